"""What the second order adds to the axes at one point, and the resonances that it brings.

After the flows of `_short_periods.py`, the Hamiltonian has at the second order

    P = [R, S] + [N_fast, S_fast]/2 + [N_slow, S_fast] + [N_slow, S_slow]/2,

where R is what is kept of the first order, and the bracket is that of `_brackets.py`. Each
harmonic q of P that is not kept adds -q_j P_q/(Lambda q.n) to delta. As a series, P would be vast.
At one point it is a sum over the pairs of harmonics that share a planet.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algorithms.secular.derivation._commensurabilities import (
    INSIDE,
    Commensurability,
    is_blurred,
    splittings,
    strongest,
)
from algorithms.secular.derivation._planets import Complexes, Planets, Point
from algorithms.secular.derivation._short_periods import is_slow
from algorithms.secular.derivation._waves import Waves
from poisson.internal.types import Floats

_MOST_HARMONICS = 500  # of each planet; only the largest are paired
_REPORTED = 5
_KEPT, _SLOW, _FAST = range(3)


class _Harmonics(NamedTuple):
    """Those that hold one planet, with the derivatives by its variables, one to a column."""

    k: NDArray[np.int64]
    kind: NDArray[np.int64]
    particle: NDArray[np.int64]  # the number of the test particle in it, or 0
    values: Complexes  # the rows of `Values`


class SecondOffsets(NamedTuple):
    delta: Floats
    nearest: list[Commensurability]
    inside: list[Commensurability]


def second_offsets(
    all_waves: Sequence[Waves], of_three: Sequence[Waves], point: Point, n: Floats, rates: Floats
) -> SecondOffsets:
    """`of_three` are the second-order terms of Jacobi's frame, and `rates` the secular ones."""
    planets = all_waves[0].planets
    found = [(x.k, x.at(point).h, planets.particles_in(x.group)) for x in of_three]
    pieces = [(k, h * (k[:, p[0] - 1] != 0) if p else h) for k, h, p in found]
    for j, harmonics in _by_planet(planets, all_waves, point, n, rates):
        pieces.append(_collected(*_pairs(planets, j, harmonics, point, n)))
    q, P = _collected(*map(np.concatenate, zip(*pieces, strict=True)))
    q, P = q[~planets.is_kept(q)], P[~planets.is_kept(q)]

    nu, shares = q @ n, planets.shares(q)
    # The secular motion changes the mean motions a little, so it blurs even the order 0.
    least = np.maximum(2 * splittings(q, rates), 0.2 * (rates * (q != 0)).max(axis=1, initial=0))
    strengths = 2 * planets.curvatures(shares) * np.abs(P) / np.maximum(np.abs(nu), least) ** 2
    is_divided = (np.abs(nu) > least) & (strengths <= INSIDE)
    delta = -(P[is_divided].real / nu[is_divided]) @ shares[is_divided] / planets.actions
    of_three_planets = np.count_nonzero(q, axis=1) > 2
    nearest = strongest(q, n, strengths * (of_three_planets | (strengths > INSIDE)), _REPORTED)
    inside = strongest(q, n, strengths * (strengths > INSIDE) * of_three_planets, _REPORTED)
    return SecondOffsets(delta, nearest, inside)


def _by_planet(
    planets: Planets, all_waves: Sequence[Waves], point: Point, n: Floats, rates: Floats
) -> Iterator[tuple[int, _Harmonics]]:
    values = [waves.at(point) for waves in all_waves]
    for j in planets.numbers:
        # The shift of the mean motion belongs to the divisors, and so is taken out of R.
        shift = n[j - 1] - planets.kepler_motions[j - 1] / (1 + point.delta[j - 1]) ** 3
        column = np.array([[0, -shift * planets.actions[j - 1], 0, 0, 0, 0]], dtype=complex).T
        rows = [(np.zeros((1, len(n)), dtype=np.int64), [_KEPT], [0], column.T)]
        for waves, (h, *slopes) in zip(all_waves, values, strict=True):
            if j in waves.group:
                kind = np.where(is_slow(waves.group, waves.k, n), _SLOW, _FAST)
                kind[planets.is_kept(waves.k) | is_blurred(waves.k, n, rates)] = _KEPT
                particle = np.full(len(h), sum(planets.particles_in(waves.group)))
                own = np.array([h, *(z[waves.group.index(j)] for z in slopes)])
                rows.append((waves.k, kind, particle, own.T))  # type: ignore[arg-type]
        k, kind, particle, table = map(np.concatenate, zip(*rows, strict=True))
        with np.errstate(divide="ignore", invalid="ignore"):
            sizes = np.where(kind == _KEPT, np.inf, np.abs(table).sum(axis=1) / np.abs(k @ n))
        # A test particle's terms are in other units, so the largest of each are taken.
        chosen = np.concatenate(
            [
                np.flatnonzero(particle == p)[np.argsort(-sizes[particle == p])[:_MOST_HARMONICS]]
                for p in np.unique(particle)
            ]
        )
        yield j, _Harmonics(k[chosen], kind[chosen], particle[chosen], table[chosen].T)


def _pairs(
    planets: Planets, j: int, harmonics: _Harmonics, point: Point, n: Floats
) -> tuple[NDArray[np.int64], Complexes]:
    """Return the harmonic and the value of each pair's bracket in the variables of planet j."""
    k, kind, particle, (h, by_delta, *small) = harmonics
    own, is_generator = k[:, j - 1], kind != _KEPT
    over_rate = np.divide(1, k @ n, out=np.zeros(len(k)), where=is_generator)
    slope = -3 * planets.kepler_motions[j - 1] / (1 + point.delta[j - 1]) ** 4  # of n by delta
    left = np.array([own * h, -by_delta, -2 * small[0], 2 * small[1], -2 * small[2], 2 * small[3]])
    right = [by_delta - h * own * slope * over_rate, own * h, *(small[i] for i in (1, 0, 3, 2))]
    right = np.array(right) * over_rate / planets.actions[j - 1]

    has_particle = particle > 0
    is_wanted = (kind[:, None] <= kind) & is_generator
    if not planets.particles_in([j]):  # a planet does not pass on the pull of a test particle
        is_wanted &= ~(has_particle[:, None] & has_particle)
    first, second = np.nonzero(is_wanted)
    P = np.einsum("ij,ij->j", left[:, first], right[:, second])
    P *= np.where(kind[first] == kind[second], 0.5, 1.0)
    q, owner = k[first] + k[second], np.maximum(particle[first], particle[second])
    moves_something = (owner == 0) | (q[np.arange(len(q)), owner - 1] != 0)
    return q[moves_something], P[moves_something]


def _collected(q: NDArray[np.int64], P: Complexes) -> tuple[NDArray[np.int64], Complexes]:
    """Add the values of equal harmonics, which are told by a linear hash that wraps round."""
    weights = np.random.default_rng(0).integers(2**62, size=q.shape[1])
    _, places, classes = np.unique(q @ weights, return_index=True, return_inverse=True)
    real, imaginary = (np.bincount(classes, part, len(places)) for part in (P.real, P.imag))
    return q[places], real + 1j * imaginary
