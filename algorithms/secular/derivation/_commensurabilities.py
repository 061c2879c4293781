"""How near the planets are to a resonance, and the refusal of one that is not kept.

A harmonic h exp(i k.lam), with its conjugate, is the pendulum -A J^2/2 + 2|h| cos(k.lam). If its
argument turns at the rate nu, it swings about the uniform motion by 2A|h|/nu^2 radians. That is
its `strength`. At 1/4, nu is the half-width of the resonance, and no series in the masses holds.

The pericentres and nodes in h turn too, which splits a harmonic into lines. One of a high order
whose nu is within that splitting has no true divisor. If it is too weak to hold the planets against
their secular motion, it is left out of the theory.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms.secular.derivation._planets import Planets, resonance_entry, resonance_name
from algorithms.secular.derivation._waves import Values, Waves
from poisson.internal.lattices import Vector
from poisson.internal.types import Floats

INSIDE = 0.25
_STRONG = 0.02  # with more, a resonance of three planets alone has its period wrong by over 5%


class Commensurability(NamedTuple):
    """A combination of the mean longitudes that turns slowly.

    `planets` and `ratio` are as in `resonances=`, and `multipliers` has an integer for each planet.
    `rate` is that of the combination. `strength` is the angle in radians by which it swings about
    its uniform motion, at the worst phase of the secular motion; a resonance begins at 0.25.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([1, 1.65], 0.02, 0.01, [0, 2], [1, 3], 0))
    >>> theory = al.secular_theory(kp.PlanetarySystem([1e-5, 1e-5]), *states, degree=2)
    >>> theory.commensurabilities[0][:3]
    ((1, 2), (2, 1), (-1, 2))
    """

    planets: tuple[int, ...]
    ratio: Vector
    multipliers: Vector
    rate: float
    strength: float

    def __str__(self) -> str:
        name = resonance_name(self.multipliers)
        return f"{name}: period {math.tau / abs(self.rate):.4g}, strength {self.strength:.2g}"


def commensurability(k: Sequence[int], n: Floats, strength: float) -> Commensurability:
    """Take out a common factor, and let the outermost planet count forward."""
    divisor = math.gcd(*k) * (1 if next(x for x in reversed(k) if x) > 0 else -1)
    lowest = tuple(int(x) // divisor for x in k)
    return Commensurability(*resonance_entry(lowest), lowest, float(n @ lowest), float(strength))


def can_resonate(k: NDArray[np.int64], n: Floats) -> NDArray[np.bool_]:
    """Say for each harmonic whether its mean motions cancel, to within a tenth of the largest."""
    return np.asarray(np.abs(k @ n) < 0.1 * (np.abs(k) * n).max(axis=1, initial=0))


def strongest(
    k: NDArray[np.int64], n: Floats, strengths: Floats, count: int
) -> list[Commensurability]:
    """Return the strongest different combinations, among those that are near a resonance."""
    chosen = np.flatnonzero((can_resonate(k, n) & (strengths > 0)) | (strengths > INSIDE))
    chosen = chosen[np.argsort(-strengths[chosen], kind="stable")[: 8 * count]]
    return distinct(commensurability(k[i].tolist(), n, strengths[i]) for i in chosen)[:count]


def distinct(found: Iterable[Commensurability]) -> list[Commensurability]:
    """Keep the strongest multiple of each, and put the strongest first."""
    by_multipliers: dict[Vector, Commensurability] = {}
    for x in sorted(found, key=lambda x: -x.strength):
        by_multipliers.setdefault(x.multipliers, x)
    return list(by_multipliers.values())


def splittings(k: NDArray[np.int64], rates: Floats) -> Floats:
    """Return how far the secular motion, at these rates of the planets, can move each divisor."""
    return np.asarray(np.abs(k.sum(axis=1)) * (rates * (k != 0)).max(axis=1, initial=0))


def is_blurred(k: NDArray[np.int64], n: Floats, rates: Floats) -> NDArray[np.bool_]:
    """Say for each harmonic whether it is of a high order, and its divisor within its splitting."""
    return np.asarray((np.abs(k.sum(axis=1)) > 2) & (np.abs(k @ n) < 2 * splittings(k, rates)))


def strengths_of(waves: Waves, values: Values, n: Floats, rates: Floats) -> Floats:
    """Return the strength of each harmonic, or 0 for one that is kept."""
    planets, k, splitting = waves.planets, waves.k, splittings(waves.k, rates)
    order, nu = np.abs(k.sum(axis=1)), np.maximum(np.abs(k @ n), 1e-14 * n.max())
    nu = np.where(is_blurred(k, n, rates), 2 * splitting, nu)
    h = np.abs(values.h)
    # The first order acts on circles too, by the eccentricity that it forces, 2|dh/dx|/(Lambda nu).
    for j in planets.moved_by(waves.group):
        slopes = sum(np.abs(z[waves.group.index(j)]) ** 2 for z in values[2:])
        h = h + 2 * slopes / (planets.actions[j - 1] * nu)
    # So does the second, which makes them unstable within some 5 times the pair's secular rate.
    on_circles = np.maximum(splitting, 5 * waves.secular_rate * (order == 2)) * (order <= 2)
    shares = k * np.isin(planets.numbers, planets.moved_by(waves.group))
    strengths = np.maximum(2 * planets.curvatures(shares) * h, on_circles**2) / nu**2
    return np.where(planets.is_kept(k), 0.0, strengths)


def as_chain(k: Vector, nearest: Sequence[Commensurability]) -> list[Commensurability]:
    """Return two strong commensurabilities of pairs that combine to this one of three planets.

    Its terms are then a series in their strengths, of which the second order has only the first.
    """
    pairs = [x for x in nearest if len(x.planets) == 2]
    for first, second in combinations(pairs if np.count_nonzero(k) == 3 else [], 2):
        spans = np.linalg.matrix_rank([first.multipliers, second.multipliers, k]) == 2
        if spans and first.strength > _STRONG:
            return [first, second]
    return []


def refusal(planets: Planets, found: Sequence[Commensurability]) -> ps.PoissonError:
    """Name the resonances to keep, with those that are kept already."""
    first = found[0]
    if len(first.planets) < 3 and not (
        len(first.planets) == 2 and first.ratio[0] > first.ratio[1] > 0
    ):
        return ps.PoissonError(
            f"planet {first.planets[-1]} is perturbed so strongly that no series in the masses "
            "holds; the planets are too close for their masses"
        )
    # Of a pair's resonances, only one can be kept.
    entries = dict(map(resonance_entry, planets.resonances))
    orders = {resonance_entry(k)[0]: abs(sum(k)) for k in planets.resonances}
    if abs(sum(first.multipliers)) > orders.get(first.planets, math.inf):
        return ps.PoissonError(
            f"{resonance_name(first.multipliers)} is strong too, beside the one that is kept. The "
            "orbits come so near each other that the expansion fails, or the resonances overlap"
        )
    if first.planets in entries:
        return ps.DivisorError(
            f"{resonance_name(first.multipliers)} is as near as the one that is kept, or nearer. "
            "Keep that one instead; if they overlap, the motion is chaotic, and no theory holds"
        )
    for x in found:
        if len(x.planets) == len(first.planets) and sum(x.multipliers) + (len(x.planets) > 2):
            entries.setdefault(x.planets, x.ratio)
    return ps.DivisorError(
        f"the system is in or at the edge of {resonance_name(first.multipliers)}, where no mean "
        f"over that angle holds; keep it, with resonances={dict(sorted(entries.items()))}"
    )
