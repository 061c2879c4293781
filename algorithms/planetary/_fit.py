"""Fitting a theory's constants and mean motions to initial states.

A state is six numbers. With the mean motions fixed, a body has only five constants: its longitude,
and the complex alpha and beta. The sixth unknown is a stretch s of its orbit, which by Kepler's
third law multiplies

    the position by exp(s),    the velocity by exp(-s/2),    the mean motion by exp(-3 s/2).

Newton's method finds all six from one set of series. Broyden's method then changes the mean motions
until no stretch is needed. Each of its steps derives the series again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._checkpoints import Checkpoint
from algorithms._ellipses import ellipse_of
from algorithms.equations._nbody import nbody_equations
from algorithms.planetary._bodies import Body
from algorithms.planetary._derivation import as_saved, derive
from algorithms.planetary._motion import Method, Motion
from algorithms.planetary._secular import Complexes
from algorithms.planetary._system import SolvedSystem
from algorithms.taylor._integration import taylor_integration
from poisson.internal.types import Floats, States
from poisson.internal.work import require_memory

System = TypeVar("System", bound=SolvedSystem)

_MOST_DERIVATIONS = 30
_MOST_NEWTON_STEPS = 40
_DIFFERENCE = 1e-7  # the step of the finite differences in Newton's method
_NEAR = 3e-3  # a relative error of the axes, at which the longitudes can be followed over an arc


class Fit(Generic[System]):
    """Holds the latest theory and its constants, as `_first_guess` lays them out."""

    def __init__(
        self, theory: System, states: States, arc: float | None, method: Method, stages: Checkpoint
    ) -> None:
        self._theory, self._states, self._method, self._stages = theory, states, method, stages
        self._arc = None if arc is None else _Arc(theory, *states, arc)
        self._constants = _newton(theory, self._goal, _first_guess(theory._bodies, self._goal))
        self._corrections = 0

    def solve(self) -> tuple[System, list[Any]]:
        """Return the last theory, and its longitudes, alpha and beta."""
        from scipy.optimize import BroydenFirst

        # While the mean motions are far off, the longitudes cannot be followed over an arc.
        while self._arc and abs(self._constants[5]).max() >= _NEAR:
            self._correct(self._constants[5].copy())
        constants, needed = self._remaining()
        enough, last = self._theory._settings.tolerance / 1e3, math.inf
        # A stretch lessens by as much the one still needed: the first Jacobian is -1/alpha = -1.
        jacobian, total = BroydenFirst(alpha=1), np.zeros_like(needed)
        jacobian.setup(total, needed, None)
        while (size := abs(needed).max()) >= (enough if self._arc else 2e-15):
            # Terms at the threshold come and go between derivations, which leaves a floor of noise.
            if last / 4 < size < enough:
                break
            if last < math.inf:
                jacobian.update(total, needed)
            step = -jacobian.solve(needed)
            self._correct(step)
            (constants, needed), total, last = self._remaining(), total + step, size
        return self._theory, constants

    def _remaining(self) -> tuple[list[Any], Floats]:
        """Return the longitudes, alpha and beta, and the stretch that is still needed."""
        longitudes, needed = self._constants[[0, 5]]
        alpha, beta = np.split(_slow(self._constants), 2)
        if self._arc:
            motion = Motion(self._theory, longitudes, alpha, beta, self._method)
            lead, drift = self._arc.lead_on(motion)
            longitudes, needed = longitudes + lead, -drift / self._theory.mean_motions / 1.5
        return [longitudes, alpha, beta], needed

    def _correct(self, stretch: Floats) -> None:
        """Change the mean motions for this stretch, and find the series and the constants again."""
        theory, self._corrections = self._theory, self._corrections + 1
        if self._corrections > _MOST_DERIVATIONS:
            raise ps.PoissonError(
                f"the mean motions do not settle: after {_MOST_DERIVATIONS} corrections they "
                f"change by {abs(stretch).max():.1e} of themselves; the system is too near a "
                "commensurability"
            )
        rates = zip(theory._bodies, theory.mean_motions * np.exp(-1.5 * stretch), strict=True)
        bodies = [replace(body, mean_motion=float(n)) for body, n in rates]
        bodies, folder = as_saved(bodies, self._stages.subfolder(f"correction-{self._corrections}"))
        self._theory = replace(theory, _solutions=derive(theory._settings, bodies, (), folder))
        self._constants[5] -= stretch
        self._constants = _newton(self._theory, self._goal, self._constants)

    @property
    def _goal(self) -> States:
        """The given states, in the units of the series."""
        a, n = self._theory.axes[:, None], self._theory.mean_motions[:, None]
        return self._states[0] / a, self._states[1] / (a * n)


class _Arc:
    """The true motion from the initial states, at enough times to follow the longitudes."""

    def __init__(
        self, theory: SolvedSystem, positions: Floats, velocities: Floats, end: float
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

    def lead_on(self, motion: Motion) -> Floats:
        """Return the angle by which each body leads the theory's at the start, and its rate."""
        ours = motion.position(self.times)
        sines = (np.cross(ours, self.positions) * self.poles).sum(axis=-1)
        leads = np.unwrap(np.arctan2(sines, (ours * self.positions).sum(axis=-1)), axis=0)
        return np.asarray(np.polynomial.polynomial.polyfit(self.times, leads, 1))


def _slow(constants: Floats) -> Complexes:
    return np.concatenate(constants[1:3] + 1j * constants[3:5])


def _first_guess(bodies: Sequence[Body], goal: States) -> Floats:
    """Return rows of longitudes, real and imaginary parts of alpha and beta, and log stretches."""
    columns = []
    for body, position, velocity in zip(bodies, *goal, strict=True):
        a, e, i, Omega, omega, M = ellipse_of(position, velocity, 1, f"body {body.label}")
        alpha = e * np.exp(-1j * (Omega + omega))
        slow = np.array([alpha, -1j * np.sin(i / 2) * np.exp(-1j * Omega)]) * (not body.ellipse)
        columns.append([Omega + omega + M, *slow.real, *slow.imag, np.log(a)])
    return np.array(columns).T


def _newton(theory: SolvedSystem, goal: States, constants: Floats) -> Floats:
    """Correct the constants by Newton's method, until they give the states."""
    count, misses = constants.size, [np.inf]
    # The first trial is the constants themselves, and each further one changes one of them.
    nudges = _DIFFERENCE * np.eye(count, count + 1, 1).reshape(*constants.shape, -1)
    for _ in range(_MOST_NEWTON_STEPS):
        trials: Any = constants[..., None] + nudges
        stretch = np.exp(trials[5].T)[..., None]
        position = theory._sum(trials[0], _slow(trials)) * stretch - goal[0]
        velocity = theory._sum(trials[0], _slow(trials), rates=True) / np.sqrt(stretch) - goal[1]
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
