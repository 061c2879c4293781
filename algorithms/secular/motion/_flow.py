"""The numerical solution of the mean equations, in steps of the secular or resonant periods."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms.secular.derivation._modes import LinearModes
from algorithms.secular.derivation._planets import Point
from algorithms.secular.derivation._problem import LAPLACE_LIMIT, crossing_pair, eccentricities
from algorithms.secular.motion._equations import MeanEquations
from poisson.internal.types import Floats
from poisson.internal.work import progress, require_memory, warn

_TOLERANCE = 1e-10
_TYPICAL_SIZE = 0.01  # of an eccentricity or a delta, for the absolute tolerance
_MARGIN = 1.2  # over the largest amplitudes of the linear theory
_NEGLIGIBLE = 1e-4  # of the theory's tolerance, for one term of the Hamiltonian
_STAGES = 100  # of the progress bar


@dataclass(frozen=True, eq=False)
class MeanFlow:
    equations: MeanEquations
    start: Point

    @cached_property
    def initial(self) -> Floats:
        return self.equations.state_of(self.start)

    @cached_property
    def velocity(self) -> Callable[..., Any]:
        """The rates of the unknowns, from their values."""
        return ps.evaluator(list(self.equations.rates.values()), self.equations.unknowns)

    @cached_property
    def _longitude_rates(self) -> Callable[..., Any]:
        rates = [self.equations.longitude_rate(j) for j in self.equations.planets.numbers]
        return ps.evaluator(rates, self.equations.unknowns)

    @cached_property
    def mean_motions(self) -> Floats:
        """The rates of the mean longitudes at the time 0."""
        return np.asarray(self._longitude_rates(*self.initial.tolist()))

    @cached_property
    def fastest_rate(self) -> float:
        """The largest eigenvalue of the equations at the start, or the rate of a phi if more."""
        scales, size = self.equations.scales, len(self.equations.small)
        slopes = jacobian(
            lambda z: self.velocity(*(z * scales).tolist()) / scales, self.initial / scales
        )
        turning = self.velocity(*self.initial.tolist())[size : size + len(self.equations.angles)]
        return float(max(np.abs(np.linalg.eigvals(slopes)).max(), np.abs(turning).max(initial=0)))

    def states(self, times: Floats, initial: Floats | None = None) -> Floats:
        """Return the unknowns at a list of times, as [time, unknown]."""
        first = self.initial if initial is None else initial
        return self._solved(lambda y: self.velocity(*y.tolist()), first, times)

    def solution(self, times: Floats) -> tuple[Floats, Point]:
        """Return the unknowns at times of any shape, and the points with their longitudes."""
        size, n = len(self.initial), self.mean_motions

        # The longitudes go less their uniform motion, which would take all the digits.
        def rates(y: Floats) -> Floats:
            values = y[:size].tolist()
            return np.concatenate([self.velocity(*values), self._longitude_rates(*values) - n])

        found = self._solved(rates, np.concatenate([self.initial, self.start.lam]), times.ravel())
        found = found.reshape(*times.shape, found.shape[-1])
        states, lam = found[..., :size], found[..., size:] + n * times[..., None]
        # A resonant angle is known far better than the longitudes whose difference it is.
        e = self.equations
        lag = states[..., len(e.small) : len(e.small) + len(e.angles)] - lam @ e.multipliers.T
        return states, e.point_of(states, lam + lag @ e.turns)

    def _solved(self, rates: Callable[[Floats], Floats], initial: Floats, times: Floats) -> Floats:
        require_memory(400 * len(times) * len(self.start.lam), f"the planets at {len(times)} times")
        longest = np.abs(times).max(initial=0)
        if (turns := longest * self.fastest_rate / math.tau) > _bounds.SECULAR_TURNS:
            raise ps.PoissonError(
                f"the time {longest:.3g} is {turns:.2g} of the theory's shortest periods, and the "
                f"most is {_bounds.SECULAR_TURNS:.0e}; is it in the units of the system?"
            )
        found = np.tile(initial, (len(times), 1))
        for side in (times > 0, times < 0):
            if side.any():
                order = np.flatnonzero(side)[np.argsort(np.abs(times[side]), kind="stable")]
                found[order] = self._outward(rates, initial, times[order])
        self._warn_of_crossing(found)
        return found

    def _outward(self, rates: Callable[[Floats], Floats], initial: Floats, times: Floats) -> Floats:
        """Integrate to times of one sign, which are sorted by their size."""
        from scipy.integrate import DOP853

        e, end = self.equations, times[-1]
        scales = np.concatenate([e.scales, np.ones(len(initial) - len(e.scales)) / _TYPICAL_SIZE])
        first_step = min(abs(end), 0.1 / self.fastest_rate) if self.fastest_rate else abs(end)
        options = {"rtol": _TOLERANCE, "atol": _TOLERANCE * _TYPICAL_SIZE * scales}
        solver = DOP853(lambda _, y: rates(y), 0.0, initial, end, first_step=first_step, **options)
        found, sizes, done, stage = np.empty((len(times), len(initial))), np.abs(times), 0, 0
        with progress("The mean motion", _STAGES) as advance:
            while done < len(times):
                solver.step()
                self._require_valid(solver.y, solver.t, solver.status == "failed")
                if (reached := int(np.searchsorted(sizes, abs(solver.t), side="right"))) > done:
                    found[done:reached] = solver.dense_output()(times[done:reached]).T
                    done = reached
                while stage < _STAGES * solver.t / end:
                    stage += 1
                    advance()
        return found

    def _require_valid(self, y: Floats, time: float, has_failed: bool) -> None:
        size = len(self.equations.small)
        # An eccentricity or an inclination is about the length of two of these.
        lengths = np.hypot(
            *(y[:size] / self.equations.scales[:size])
            .reshape(-1, 2, len(self.start.lam))
            .swapaxes(0, 1)
        )
        if has_failed or not (lengths[0] < 1.07 * LAPLACE_LIMIT).all() or not (lengths < 1.2).all():
            raise ps.PoissonError(
                f"at the time {time:.4g} the eccentricity or the inclination of planet "
                f"{np.nan_to_num(lengths, nan=9).max(axis=0).argmax() + 1} grows past the reach of "
                "the expansion"
            )

    def _warn_of_crossing(self, found: Floats) -> None:
        e = self.equations
        points = e.point_of(found[:, : len(self.initial)], self.start.lam)
        axes = e.planets.axes * (1 + points.delta) ** 2
        if pair := crossing_pair(e.planets, axes, eccentricities(points)):
            warn(
                f"the apocentre of planet {pair[0]} comes to lie beyond the pericentre of planet "
                f"{pair[1]}; from then on the expansion diverges, and the theory does not hold"
            )


def flow_of(
    equations: MeanEquations, start: Point, modes: Sequence[LinearModes], tolerance: float
) -> MeanFlow:
    """Most terms of a large secular system are too small to matter, and are not summed."""
    if equations.angles:  # the linear modes say nothing of how far a resonance takes the planets
        return MeanFlow(equations, start)
    reach = np.max([mode.reach(z) for mode, z in zip(modes, start[2:], strict=False)], axis=0)
    sizes = np.clip(_MARGIN * reach, _TYPICAL_SIZE, 1)
    return MeanFlow(equations.pruned(sizes, modes[0].rates, _NEGLIGIBLE * tolerance), start)


def jacobian(function: Callable[[Floats], Floats], z: Floats, step: float = 1e-6) -> Floats:
    """Differentiate by central differences, for variables that are scaled to the size 1."""
    shifts = step * np.eye(len(z))
    return np.transpose([(function(z + dz) - function(z - dz)) / (2 * step) for dz in shifts])
