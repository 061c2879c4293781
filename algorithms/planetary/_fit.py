"""Fitting a theory's constants and mean motions to initial states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._ellipses import ellipse_of
from algorithms.equations._nbody import nbody_equations
from algorithms.planetary._bodies import Body
from algorithms.planetary._motion import PlanetaryMotion
from algorithms.planetary._secular import Complexes
from algorithms.planetary._system import States
from algorithms.taylor._integration import taylor_integration
from poisson.internal.types import Floats
from poisson.internal.work import require_memory

if TYPE_CHECKING:
    from algorithms.planetary._theory import Method, PlanetaryTheory

_MOST_DERIVATIONS = 30
_MOST_NEWTON_STEPS = 40
_DIFFERENCE = 1e-7
_NEAR = 3e-3  # a relative error of the axes, at which the longitudes can be followed over an arc


def fitted(
    theory: PlanetaryTheory,
    positions: Floats,
    velocities: Floats,
    arc: float | None,
    method: Method,
) -> PlanetaryMotion:
    """Find the constants, and by Broyden's method the mean motions, that give these states.

    With the mean motions fixed, one constant is lacking for each body. A stretch of its orbit by
    Kepler's third law stands in, and the series are derived again until none is needed.
    """
    count, tolerance = len(positions), theory._settings.tolerance
    path = None if arc is None else _Arc(theory, positions, velocities, arc)
    inverse_slope, constants, last, step = np.eye(count), None, None, np.zeros(count)
    for _ in range(_MOST_DERIVATIONS):
        axes, n = theory.axes[:, None], theory.mean_motions
        goal = positions / axes, velocities / (axes * n[:, None])
        guess = _first_guess(theory._bodies, goal) if constants is None else constants
        constants = _meeting(theory._states, goal, guess)
        longitudes, stretch, slow = constants[0], constants[5].copy(), np.split(_slow(constants), 2)
        is_following = path is not None and (last is not None or abs(stretch).max() < _NEAR)
        if path and is_following:
            lead, drift = path.lead_on(theory.motion(longitudes, *slow, method=method))
            longitudes, stretch = longitudes + lead, -drift / n / 1.5
        size = abs(stretch).max()
        # Terms at the threshold come and go between derivations, which leaves a floor of noise.
        is_noise = last is not None and abs(last).max() / 4 < size < tolerance / 1e3
        if size < (tolerance / 1e3 if path else 2e-15) or is_noise:
            return theory.motion(longitudes, *slow, method=method)
        if last is not None:
            expected = inverse_slope @ (last - stretch)
            inverse_slope += np.outer(step - expected, step @ inverse_slope) / (step @ expected)
        step, last = inverse_slope @ stretch, stretch if is_following or not path else None
        constants[5] -= step
        bodies = zip(theory._bodies, (n * np.exp(-1.5 * step)).tolist(), strict=True)
        theory = theory._for([replace(body, mean_motion=rate) for body, rate in bodies])
    raise ps.PoissonError(
        f"the mean motions do not settle: after {_MOST_DERIVATIONS} corrections they change by "
        f"{size:.1e} of themselves; the system is too near a commensurability"
    )


class _Arc:
    """The true motion from the initial states, at enough times to follow the longitudes."""

    def __init__(
        self, theory: PlanetaryTheory, positions: Floats, velocities: Floats, end: float
    ) -> None:
        if any(body.moon for body in theory._bodies):
            raise ps.PoissonError("a theory with a moon is fitted to the states alone, with no arc")
        turns = abs(end) * float(theory.mean_motions.max()) / math.tau
        if turns > _bounds.ARC_REVOLUTIONS:
            raise ps.PoissonError(
                f"the arc must hold at most {_bounds.ARC_REVOLUTIONS} revolutions, but holds "
                f"{turns:.3g}; is it in the unit of the mean motions?"
            )
        equations = nbody_equations(theory.masses, mu=theory._settings.mu)
        # Uneven times, so that no periodic term can pass for a slow one.
        count = 200 + int(abs(end) * theory.mean_motions.max() / 50)
        # A step is kept for each time, with some 21 floats for each unknown, and then copied.
        require_memory(count * len(equations) * 21 * 16, "this arc", "take a shorter one")
        self.times = end * (np.arange(count) + np.random.default_rng(0).random(count)) / count
        run = taylor_integration(
            equations, equations.initial(positions, velocities), end, keep=self.times
        )
        self.positions, true_velocities = equations.state(run(self.times))
        self.poles = np.cross(self.positions, true_velocities)
        self.poles /= np.linalg.norm(self.poles, axis=-1, keepdims=True)

    def lead_on(self, motion: PlanetaryMotion) -> Floats:
        """Return the angle by which each body leads the theory's at the start, and its rate."""
        ours = motion.position(self.times)
        sines = (np.cross(ours, self.positions) * self.poles).sum(axis=-1)
        leads = np.unwrap(np.arctan2(sines, (ours * self.positions).sum(axis=-1)), axis=0)
        return np.asarray(np.polynomial.polynomial.polyfit(self.times, leads, 1))


def _slow(constants: Floats) -> Complexes:
    return np.concatenate(constants[1:3] + 1j * constants[3:5])


def _first_guess(bodies: Sequence[Body], goal: tuple[Floats, Floats]) -> Floats:
    """Return rows of longitudes, real and imaginary parts of alpha and beta, and log stretches."""
    columns = []
    for body, position, velocity in zip(bodies, *goal, strict=True):
        a, e, i, Omega, omega, M = ellipse_of(position, velocity, 1, f"body {body.label}")
        slow = np.array(
            [e * np.exp(-1j * (Omega + omega)), -1j * np.sin(i / 2) * np.exp(-1j * Omega)]
        )
        slow *= not body.ellipse
        columns.append([Omega + omega + M, *slow.real, *slow.imag, np.log(a)])
    return np.array(columns).T


def _meeting(states: States, goal: tuple[Floats, Floats], constants: Floats) -> Floats:
    """Correct the constants by Newton's method, until they give the states."""
    count, misses = constants.size, [np.inf]
    nudges = np.hstack([np.zeros((count, 1)), _DIFFERENCE * np.eye(count)]).reshape(
        *constants.shape, -1
    )
    for _ in range(_MOST_NEWTON_STEPS):
        trials: Any = constants[..., None] + nudges
        stretch = np.exp(trials[5].T)[..., None]
        position = states(trials[0], _slow(trials)) * stretch - goal[0]
        velocity = states(trials[0], _slow(trials), rates=True) / np.sqrt(stretch) - goal[1]
        miss = np.concatenate([position, velocity], axis=-1).reshape(count + 1, count)
        misses.append(abs(miss[0]).max())
        if misses[-2] / 4 <= misses[-1] < 1e-12:
            return constants
        correction = np.linalg.lstsq((miss[1:] - miss[0]).T / _DIFFERENCE, miss[0], rcond=None)[0]
        constants = constants - correction.reshape(constants.shape)
        if abs(_slow(constants)).max() > 1:
            break
    worst = abs(miss[0]).reshape(-1, 6).max(axis=1).argmax() + 1
    raise ps.PoissonError(
        f"no constants give the state of body {worst}: its orbit is too eccentric or inclined for "
        "series about its reference orbit; start from an ellipse near it, with orbits="
    )
