"""One degree of freedom in Cartesian, complex and action-angle form."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import poisson as ps
from algorithms._arguments import require_independent
from algorithms._perturbation.phase_space import Pair, require_unused
from poisson.internal.algebra import is_polynomial_in, with_limit
from poisson.internal.arguments import read_variables
from poisson.internal.types import Dictionary, SeriesLike, Variables


def change_variables(series: SeriesLike, pairs: Dictionary[Variables, Variables]) -> ps.Series:
    """Rewrite a series from one form of each degree of freedom to another, given as {old: new}.

    A pair is (angle, action), or (z, z_bar) from `poisson.conjugate_variables`, or else (q, p):

        q = sqrt(2I) sin phi,  p = sqrt(2I) cos phi,  z = (p + i q)/sqrt(2) = sqrt(I) exp(i phi).

    So {q, p} = {phi, I} = 1 and {z, z_bar} = i. Limits are carried over. A series that leaves
    action and angle must be regular at I = 0, and its unknown terms are taken to be so too.

    >>> import algorithms as al, poisson as ps
    >>> (q, p, I), phi = ps.variables("q p I"), ps.angles("phi")
    >>> al.change_variables(q * p, {(q, p): (phi, I)})
    I*sin(2*phi)
    >>> al.change_variables(I, {(phi, I): ps.conjugate_variables("z z_bar")})
    z*z_bar
    """
    f = ps.Series(series)
    if not isinstance(pairs, Mapping):
        raise ps.PoissonError(f"expected a dictionary such as {{(q, p): (phi, I)}}, not {pairs!r}")
    changes = {_read_pair(old, f): _read_pair(new) for old, new in pairs.items()}
    require_unused(read_variables(list(changes.values())), [f], read_variables(list(changes)))
    is_real = not f.imag
    images: dict[ps.Series, ps.Series] = {}
    for j, (old, new) in enumerate(changes.items()):
        if old[0].is_angle and new[0].is_angle:
            images |= zip(old, new, strict=True)
            continue
        if old[0].is_angle:
            complex_pair = ps.conjugate_variables(f"_z{j} _z_bar{j}")
            f, old = out_of_polar(f, old, complex_pair, Fraction(1, 2)), complex_pair
        z = complex_form(new)
        if _is_complex(old):
            images |= {old[0]: z, old[1]: z.conjugate()}
        else:
            images |= {old[0]: ps.sqrt(2) * z.imag, old[1]: ps.sqrt(2) * z.real}
    changed = f.subs(images)
    return changed.real if is_real else changed


def _read_pair(given: object, *context: ps.Series) -> Pair:
    pair = read_variables(given, *context)
    if len(pair) != 2 or pair[1].is_angle:
        raise ps.PoissonError(f"a pair is (q, p), (z, z_bar) or (angle, action), not {given!r}")
    require_independent(pair)
    if not _is_complex((pair[0], pair[1])) and any(x.conjugate() != x for x in pair):
        raise ps.PoissonError(
            f"{pair[0]} and {pair[1]} are neither real nor each other's conjugate"
        )
    return pair[0], pair[1]


def _is_complex(pair: Pair) -> bool:
    return pair[0].conjugate() == pair[1]


def complex_form(pair: Pair) -> ps.Series:
    """Return z through a pair of any of the three forms."""
    first, second = pair
    if first.is_angle:
        return ps.sqrt(second) * ps.exp(ps.I * first)
    return first if _is_complex(pair) else (second + ps.I * first) / ps.sqrt(2)


def out_of_polar(f: ps.Series, polar: Pair, complex_pair: Pair, power: Fraction) -> ps.Series:
    """Put z for size^power exp(i angle)."""
    (angle, size), (z, z_bar) = polar, complex_pair
    if angle not in f.variables and size not in f.variables:
        return f
    images = {
        size: (z * z_bar) ** (1 / (2 * power)),
        ps.exp(ps.I * angle).to_exponential(): ps.sqrt(z / z_bar),
    }
    known = f.without_limits().to_exponential(angle).subs(images)
    if angle in known.variables or not is_polynomial_in(known, complex_pair):
        raise ps.PoissonError(
            f"the series is not regular at {size} = 0: a term with k times {angle} must have "
            f"{size**power} to the power |k|, |k| + 2 and so on"
        )
    for limit in f.limits:
        weights: dict[Any, Any] = dict(limit.weights)
        if weight := weights.pop(size.name, 0):
            weights |= dict.fromkeys(complex_pair, weight * power)
        others = {x.name: x for x in f.variables}
        known = with_limit(known, limit.order, {others.get(x, x): w for x, w in weights.items()})
    return known
