"""The change from mean to osculating variables, at the first order in the masses.

Let N be the terms of the interaction that are not kept, and S the same with each harmonic divided
by its rate nu = k.n. The change is the flow of the Hamiltonian -iS for a unit of time:

    d(lam) = -(i/Lambda) dS/d(delta),    d(delta) = (i/Lambda) dS/d(lam),
    dx = -(2/Lambda) dS/d(x_bar),        dy = -(2/Lambda) dS/d(y_bar).

The fast terms move the axes by enough to change a small divisor wholly. So the slow harmonics have
a flow of their own, which acts on the mean variables, and the fast ones act on its result.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms.secular.derivation._planets import Group, Parts, Planets, Point
from poisson.internal.algebra import Cutoff
from poisson.internal.types import Floats

_SLOW = 0.25  # a slow harmonic's rate is under this part of its slowest planet's mean motion

Velocity = Callable[[Point], Point]


def is_slow(group: Group, k: NDArray[np.int64], n: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.abs(k @ n) < _SLOW * n[group[-1] - 1])


def along(velocities: Iterable[Velocity], point: Point, time: float) -> Point:
    """Follow each flow in turn by the midpoint rule, whose error is of the third order."""
    for velocity in velocities:
        point = point.moved(velocity(point.moved(velocity(point), time / 2)), time)
    return point


def generator(planets: Planets, group: Group, f: ps.Series, n: Floats) -> ps.Series:
    """Divide each harmonic by its rate, through the second degree in the deltas.

    With the rate nu + u(delta), S = (f - u S)/nu gains a degree at each pass.
    """
    variables = [planets.variables[j] for j in group]
    cutoff = Cutoff(0).through({v.delta: 1 for v in variables}, 2)

    def over_rates(g: ps.Series) -> ps.Series:
        classes, k = planets.harmonics(g)
        return classes.times_floats(1 / (k @ n))

    found = step = over_rates(f)
    for _ in range(2):
        classes, k = planets.harmonics(
            step.truncate(1, [v.delta for v in variables]).without_limits()
        )
        pairs = [  # n varies as (1 + delta)^-3
            (classes.times_floats(k[:, j - 1] * planets.kepler_motions[j - 1]), 3 * d - 6 * d**2)
            for j, d in zip(group, (v.delta for v in variables), strict=True)
        ]
        step = over_rates(cutoff.sum_of_products(pairs))
        found += step
    return found


@dataclass(frozen=True, eq=False)
class ShortPeriods:
    """The generators S of the slow and of the fast harmonics.

    `offset` is what the second order adds to each delta at the time 0. It is taken out of the mean
    axes, since it would bias the mean motions, and is put back here as a constant.
    """

    planets: Planets
    slow: Parts
    fast: Parts
    offset: Floats

    def restored(self, mean: Point) -> Point:
        return along(self._velocities, mean._replace(delta=mean.delta + self.offset), 1.0)

    @cached_property
    def _velocities(self) -> list[Velocity]:
        return [_SeriesVelocity(self.planets, x) for x in (self.slow, self.fast) if any(x.values())]

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "_velocities"}


class _SeriesVelocity:
    """The flow of a generator, at many points at once."""

    def __init__(self, planets: Planets, parts: Parts) -> None:
        slopes = []
        for j, v in planets.variables.items():
            S = planets.acting_on(j, parts) / float(planets.actions[j - 1])
            classes, k = planets.harmonics(S)
            by_lam = classes.times_floats(k[:, j - 1])  # over i
            slopes += [S.diff(v.delta), by_lam, S.diff(v.x_bar), S.diff(v.y_bar)]
        self._sums = ps.evaluator(slopes, [z for v in planets.variables.values() for z in v])

    def __call__(self, point: Point) -> Point:
        lam, delta, x, y = (np.moveaxis(z, -1, 0) for z in point)
        by_planet = zip(lam.real % (2 * np.pi), delta, x, x.conj(), y, y.conj(), strict=True)
        sums = np.asarray(self._sums(*(z for own in by_planet for z in own)))
        by_delta, by_lam, by_x_bar, by_y_bar = (np.moveaxis(sums[i::4], 0, -1) for i in range(4))
        return Point(by_delta.imag, -by_lam.real, -2 * by_x_bar, -2 * by_y_bar)
