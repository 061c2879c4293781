"""The mean variables at the time 0, and the true mean motions.

The periodic terms need the mean motions for their divisors, and the mean motions need the mean
axes. So the osculating point is taken back through the flows of `_short_periods.py` repeatedly,
each time with the mean motions of the last result. These are Kepler's, plus the derivative of the
secular terms by Lambda.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms.secular.derivation import _commensurabilities as near
from algorithms.secular.derivation._commensurabilities import INSIDE, Commensurability
from algorithms.secular.derivation._modes import LinearModes, linear_modes
from algorithms.secular.derivation._planets import Group, Planets, Point
from algorithms.secular.derivation._problem import Problem
from algorithms.secular.derivation._second_offsets import second_offsets
from algorithms.secular.derivation._short_periods import ShortPeriods, along, generator, is_slow
from algorithms.secular.derivation._waves import Waves, significant_waves
from poisson.internal.types import Floats

_MOST_PASSES = 60
_SETTLED = 1e-12  # in the mean motions, relatively
_FASTEST_PRECESSION = 0.1  # of the mean motion
_PHASES = 24  # of the secular motion, at which the strength of a commensurability is tried
_REPORTED = 10


@dataclass(frozen=True, eq=False)
class MeanStart:
    """The mean point, whose deltas are 0 about the axes of `periodic.planets`."""

    point: Point
    divisor_motions: Floats
    secular_rates: Floats
    periodic: ShortPeriods
    commensurabilities: list[Commensurability]
    last_harmonics: dict[Group, int]

    @property
    def planets(self) -> Planets:
        return self.periodic.planets


def mean_start(problem: Problem) -> MeanStart:
    planets, all_waves = problem.planets, significant_waves(problem)
    if not any(len(x.k) for x in all_waves):
        raise ps.PoissonError(
            "nothing perturbs these orbits; a secular theory needs a planet with a mass beside "
            "another body, or a further term such as J2"
        )
    modes = linear_modes(planets, {x.group: x.secular for x in all_waves})
    rates = modes[0].rates
    _require_small(planets, [x for x in all_waves if len(x.group) == 1])
    point, n = _first_order(planets, all_waves, problem.start, rates)
    nearest = _nearest(all_waves, point, n, modes)
    offset = np.zeros(len(n))
    if problem.mass_order == 2:
        offset, more, inside = second_offsets(all_waves, _of_three(problem), point, n, rates)
        if inside:
            raise near.refusal(planets, near.as_chain(inside[0].multipliers, nearest) or inside)
        nearest = near.distinct([*nearest, *more])
    centre = point.delta - offset
    about_mean = planets.about(centre)
    slow, fast = dict[Group, ps.Series](), dict[Group, ps.Series]()
    for waves in all_waves:
        group, k = waves.group, waves.k
        is_divided = ~planets.is_kept(k) & ~near.is_blurred(k, n, rates)
        for found, is_chosen in ((slow, is_slow(group, k, n)), (fast, ~is_slow(group, k, n))):
            f = _about(planets, group, waves.classes.selected(is_chosen & is_divided), centre)
            found[group] = generator(about_mean, group, f, n)
    mean = point._replace(delta=centre)
    return MeanStart(
        mean.about(centre),
        _mean_motions(planets, all_waves, mean),
        rates,
        ShortPeriods(about_mean, slow, fast, offset / (1 + centre)),
        nearest[:_REPORTED],
        {x.group: x.last_of_second_order for x in all_waves},
    )


def _require_small(planets: Planets, further: Sequence[Waves]) -> None:
    for waves in further:
        (j,), modes = waves.group, linear_modes(planets, {waves.group: waves.secular})
        share = max(x.rates[j - 1] for x in modes) / planets.kepler_motions[j - 1]
        if share > _FASTEST_PRECESSION:
            raise ps.PoissonError(
                f"the further terms turn the orbit of planet {j} at {share:.2g} of its mean "
                "motion, which is too fast; are they in radians, and in the system's units?"
            )


def _first_order(
    planets: Planets, all_waves: Sequence[Waves], start: Point, rates: Floats
) -> tuple[Point, Floats]:
    """Return the mean point and its mean motions, or refuse a resonance that is not kept."""
    n = _mean_motions(planets, all_waves, start)
    point, inside = start, list[Commensurability]()
    left_out = [planets.is_kept(x.k) for x in all_waves]
    for count in range(_MOST_PASSES):
        slow = [is_slow(x.group, x.k, n) for x in all_waves]
        # The first pass takes the fast terms alone, for the osculating divisors mean nothing.
        for waves, omitted in zip(all_waves, left_out, strict=True) if count else ():
            strengths = near.strengths_of(waves, waves.at(point), n, rates)
            inside += near.strongest(waves.k, n, strengths * (strengths > INSIDE), _REPORTED)
            omitted |= near.is_blurred(waves.k, n, rates)  # for good, so that the passes settle
        if inside:
            raise near.refusal(planets, near.distinct(inside))
        flows = [[~a & ~b for a, b in zip(slow, left_out, strict=True)]]
        flows += [[a & ~b for a, b in zip(slow, left_out, strict=True)]] if count else []
        velocities = [partial(_velocity, all_waves, chosen, n, point.delta) for chosen in flows]
        point = along(velocities, start, -1.0)
        if not np.isfinite(point).all() or np.abs(point.delta).max() > 0.3:
            break
        n, last = _mean_motions(planets, all_waves, point), n
        if count and np.abs(n / last - 1).max() < _SETTLED:
            return point, n
    raise ps.PoissonError(
        "the mean variables do not settle, so the planets are too massive, too close or too "
        "eccentric for a series in the masses"
    )


def _mean_motions(planets: Planets, all_waves: Sequence[Waves], point: Point) -> Floats:
    n = planets.kepler_motions / (1 + point.delta) ** 3
    for waves in all_waves:
        slopes = waves.at(point).by_delta[:, planets.is_secular(waves.k)].real.sum(axis=1)
        for j in planets.moved_by(waves.group):
            n[j - 1] += slopes[waves.group.index(j)] / planets.actions[j - 1]
    return np.asarray(n)


def _velocity(
    all_waves: Sequence[Waves],
    chosen: Sequence[NDArray[np.bool_]],
    mean_motions: Floats,
    mean_delta: Floats,
    point: Point,
) -> Point:
    """Return the flow of the chosen harmonics at one point, with no expansion of the divisors."""
    planets = all_waves[0].planets
    kepler = planets.kepler_motions / (1 + point.delta) ** 3
    n = mean_motions + kepler - planets.kepler_motions / (1 + mean_delta) ** 3
    slope = -3 * kepler / (1 + point.delta)
    step = np.zeros((4, len(n)), dtype=np.complex128)
    for waves, is_chosen in zip(all_waves, chosen, strict=True):
        if not is_chosen.any():
            continue
        values, k = waves.at(point), waves.k
        over_rate = np.divide(1, k @ n, out=np.zeros(len(k)), where=is_chosen)
        for j in planets.moved_by(waves.group):
            i, turned = waves.group.index(j), k[:, j - 1] * values.h
            by_delta = values.by_delta[i] - turned * slope[j - 1] * over_rate
            slopes = -1j * by_delta, -turned, -2 * values.by_x_bar[i], -2 * values.by_y_bar[i]
            step[:, j - 1] += np.array(slopes) @ over_rate / planets.actions[j - 1]
    return Point(step[0].real, step[1].real, step[2], step[3])


def _nearest(
    all_waves: Sequence[Waves], point: Point, n: Floats, modes: Sequence[LinearModes]
) -> list[Commensurability]:
    """Find the strongest commensurabilities of the pairs, over phases of the linear modes."""
    points, random = [point], np.random.default_rng(0)
    for _ in range(0 if all_waves[0].planets.resonances else _PHASES):
        x, y = (
            mode.vectors @ (mode.amplitudes(z) * np.exp(2j * np.pi * random.random(len(z))))
            for mode, z in zip(modes, point[2:], strict=True)
        )
        points.append(point._replace(x=x, y=y))
    found = []
    for waves in all_waves:
        slow = Waves.of(
            waves.planets, waves.group, waves.classes.selected(near.can_resonate(waves.k, n))
        )
        strengths = np.max(
            [near.strengths_of(slow, slow.at(x), n, modes[0].rates) for x in points], axis=0
        )
        found += near.strongest(slow.k, n, strengths, _REPORTED)
    return near.distinct(found)


def _of_three(problem: Problem) -> list[Waves]:
    """Return the largest terms of three planets, which only Jacobi's frame has."""
    planets = problem.planets
    expansion, found = problem.expansion(planets, 2, 0), []
    for group in (x for x in expansion.groups if len(x) == 3):
        alpha = planets.axes[group[0] - 1] / planets.axes[group[2] - 1]
        last = 4 + int(np.log(1e-3) / np.log(alpha))
        terms = expansion.terms(group, harmonic=last, order=2).without_limits()
        found.append(Waves.of(planets, group, terms))
    return found


def _about(planets: Planets, group: Group, f: ps.Series, centre: Floats) -> ps.Series:
    """Write a series in the variables of an expansion whose centre is at these deltas."""
    for j in group:
        v, shift = planets.variables[j], float(centre[j - 1])
        f = f.subs({z: z * (1 + shift) ** 0.5 for z in v[2:]})
        f = f.subs({v.delta: shift + (1 + shift) * v.delta})
    return f
