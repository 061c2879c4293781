"""The kept part of a Poisson bracket, from only those pairs of harmonics whose sum is kept.

In complex variables {f, g} = i [f, g]. With D = -i d/d(lam), each planet adds to [f, g]

    (Df dg/d(delta) - df/d(delta) Dg - 2 (df/dx dg/d(x_bar) - df/d(x_bar) dg/dx)
     - the same in y)/Lambda.

Harmonics that differ by a kept one form a coset, and a coset meets only its opposite.
"""

from typing import TypeAlias

import poisson as ps
from algorithms.secular.derivation._planets import Planets
from poisson.internal.algebra import Cutoff, TermClasses
from poisson.internal.lattices import Vector

ByCoset: TypeAlias = dict[Vector, ps.Series]


def by_coset(planets: Planets, f: ps.Series) -> ByCoset:
    longitudes = [v.lam for v in planets.variables.values()]
    forms = [dict(zip(longitudes, row, strict=True)) for row in planets.fast_forms.tolist()]
    classes = TermClasses(f, forms)
    return dict(zip(classes.keys, classes.parts(), strict=True)) if f else {}


def kept_bracket(planets: Planets, j: int, N: ByCoset, S: ByCoset, cutoff: Cutoff) -> ps.Series:
    """Return planet j's part of <[N, S]>, without the kept harmonics of N and S themselves.

    N is real and S is imaginary, so of two opposite cosets one gives the conjugate of the other.
    """
    cosets = [key for key in N if key > _opposite(key) and _opposite(key) in S]
    if not cosets:
        return ps.Series(0)
    left = _slopes(planets, j, ps.total(N[key] for key in cosets))
    right = _slopes(planets, j, ps.total(S[_opposite(key)] for key in cosets))
    pairs = []
    for i, factor in enumerate((1, -1, -2, 2, -2, 2)):
        partners = by_coset(planets, right[i ^ 1])  # each variable with its conjugate
        own = by_coset(planets, left[i] * float(factor / planets.actions[j - 1]))
        pairs += [(f, partners[_opposite(k)]) for k, f in own.items() if _opposite(k) in partners]
    half = cutoff.sum_of_products(pairs)
    return half + half.conjugate()


def _slopes(planets: Planets, j: int, f: ps.Series) -> list[ps.Series]:
    """Return Df, and the derivatives by delta, x, x_bar, y and y_bar."""
    classes, k = planets.harmonics(f)
    return [classes.times_floats(k[:, j - 1]), *map(f.diff, planets.variables[j][1:])]


def _opposite(key: Vector) -> Vector:
    return tuple(-n for n in key)
