"""Cutting a span into the longest segments on which interpolation meets a tolerance.

On each segment the series interpolates the function at the extrema of T_degree, and the error is
checked between them. The coefficients come from a linear solve at the times as floats hold them. A
cosine transform would assume the exact nodes, and so turn the rounding of a Julian date into error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import read_span
from poisson.internal.arguments import positive_array, real_array, whole_number
from poisson.internal.types import Floats
from poisson.internal.work import require_memory

_SURVEY = 1000  # times across the whole span, so that no long segment steps over a brief event
_CHECKS = 4  # intervals into which the checks cut the gap between two nodes
_MARGIN = 0.8  # of the tolerance, for the error between the checks
_MOST_ZOOMS = 12
_NEAR_ENOUGH = 1.03  # a ratio of lengths, or of errors, at which a search stops


def scaled_time(times: Floats, start: Floats | float, end: Floats | float) -> Floats:
    """Map a segment onto [-1, 1], by differences that stay exact at a distant epoch."""
    return ((times - start) - (end - times)) / (end - start)


class _Trial(NamedTuple):
    end: float
    coefficients: Floats
    excess: float  # the largest ratio of an error to what is allowed
    worst: float  # the time of that error


class Fitter:
    def __init__(
        self,
        function: Callable[[Floats], object],
        span: object,
        tolerance: object,
        degree: int,
        landmarks: ArrayLike = (),
    ) -> None:
        if not callable(function):
            raise ps.PoissonError(f"expected a function of an array of times, not {function!r}")
        self.function = function
        self.degree = whole_number(degree, "the degree", least=1, most=_bounds.CHEBYSHEV_DEGREE)
        # The polynomials at every check, and the copies that solving makes of those at the nodes.
        floats = ((_CHECKS + 2) * self.degree + _SURVEY) * self.degree
        require_memory(8 * floats, f"a fit of degree {self.degree}", "take a lower degree")
        self.first, self.last = sorted(read_span(span))
        self.grid = (1 + chebyshev.chebpts2(_CHECKS * self.degree + 1)) / 2
        # Multiples of the golden ratio are evenly spread, yet in step with no period.
        spread = np.sort(np.arange(_SURVEY) * (np.sqrt(5) - 1) / 2 % 1)
        self.survey_times = np.union1d(self.first + (self.last - self.first) * spread, landmarks)
        self.components = 0
        self.survey = self._sample(self.survey_times)
        self.components = self.survey.shape[1]
        self.tolerance = self._read_tolerance(tolerance)
        # Below this length two nodes could round to one time.
        self.shortest = float(8 * self.degree**2 * np.spacing(max(-self.first, self.last)))
        if self.last - self.first < self.shortest:
            raise ps.PoissonError(
                f"the span from {self.first} to {self.last} holds too few floats for the degree "
                f"{self.degree}; count the time from a nearer epoch"
            )

    def segments(self, max_segments: int) -> tuple[list[float], list[Floats]]:
        most = whole_number(max_segments, "max_segments", least=1)
        breaks, length = [self.first], self.last - self.first
        table: list[Floats] = []
        while (start := breaks[-1]) < self.last:
            if len(table) == most:
                raise ps.PoissonError(
                    f"{most} segments of degree {self.degree} reach only from {self.first} to "
                    f"{start}, short of {self.last}; raise the tolerance, degree or max_segments"
                )
            trial = self._longest(start, length)
            # A sliver at the end would have poor velocities, so the last two share what is left.
            if 0 < self.last - trial.end < (trial.end - start) / 4:
                half = self._trial(start, (start + self.last) / 2)
                trial = half if half.excess <= 1 else trial
            if self._has_a_peak_between_checks(start, trial):
                continue
            length = trial.end - start
            breaks.append(trial.end)
            table.append(trial.coefficients)
        return breaks, table

    def _longest(self, start: float, length: float) -> _Trial:
        """Bracket the longest good segment, from a guess at its length."""
        best, good, bad = None, 0.0, np.inf
        while True:
            length = min(max(length, self.shortest), self.last - start)
            is_last = self.last - start - length < self.shortest
            trial = self._trial(start, self.last if is_last else start + length)
            if trial.excess <= 1:
                best, good = trial, length
            else:
                bad = length
            if best is not None and (best.end == self.last or bad <= good * _NEAR_ENOUGH**2):
                return best
            if bad <= self.shortest:
                raise ps.PoissonError(
                    f"the tolerance cannot be met at the time {start}, even on a segment of length "
                    f"{length:.2g}: the function jumps or is singular there, or its noise is above "
                    "the tolerance"
                )
            if best is not None and bad < np.inf:
                length = np.sqrt(good) * np.sqrt(bad)
                continue
            # The error of a smooth function goes as the length to the power degree + 1.
            factor = max(trial.excess, 1e-30) ** (-1 / (self.degree + 1))
            length *= max(factor, _NEAR_ENOUGH) if best else min(factor, 1 / _NEAR_ENOUGH)

    def _trial(self, start: float, end: float) -> _Trial:
        """Interpolate at the extrema of T_degree, which take in both ends, and check between."""
        times = np.minimum(start + (end - start) * self.grid, end)
        times[-1] = end
        values = self._sample(times)
        inside = slice(*np.searchsorted(self.survey_times, [start, end]))
        nodes = slice(0, len(times), _CHECKS)
        times = np.concatenate([times, self.survey_times[inside]])
        values = np.concatenate([values, self.survey[inside]])
        basis = chebyshev.chebvander(scaled_time(times, start, end), self.degree)
        change = values - values[0]
        coefficients = np.linalg.solve(basis[nodes], change[nodes])
        error = np.abs(basis @ coefficients - change) + np.spacing(np.abs(values))
        coefficients[0] += values[0]
        excess = (error / self.tolerance).max(axis=1) / _MARGIN
        if excess.max() > 1:
            self._remember(start, times[: len(self.grid)], values[: len(self.grid)])
        return _Trial(end, coefficients, float(excess.max()), float(times[excess.argmax()]))

    def _has_a_peak_between_checks(self, start: float, trial: _Trial) -> bool:
        """Sample ever more finely about the largest error, which peaks sharply at a cusp."""
        time, reach = trial.worst, 2 * (trial.end - start) / len(self.grid)
        for _ in range(_MOST_ZOOMS):
            times = np.clip(time + reach * np.linspace(-1, 1, 17), start, trial.end)
            values = self._sample(times)
            fitted = chebyshev.chebval(scaled_time(times, start, trial.end), trial.coefficients).T
            errors = (np.abs(fitted - values) / self.tolerance).max(axis=1)
            k = int(errors.argmax())
            if errors[k] > 1:
                return self._remember(start, times, values)
            if errors[k] <= _NEAR_ENOUGH * errors[max(k - 1, 0) : k + 2].min():
                break
            time, reach = float(times[k]), reach / 8
        return False

    def _remember(self, start: float, times: Floats, values: Floats) -> bool:
        """Add the samples of a failed trial to the survey, and say whether any is new there.

        Otherwise a shorter trial could step over a brief event that a longer one has met.
        """
        first = np.searchsorted(self.survey_times, start)
        before = len(self.survey_times) - first
        merged = np.concatenate([self.survey_times[first:], times])
        self.survey_times, order = np.unique(merged, return_index=True)
        self.survey = np.concatenate([self.survey[first:], values])[order]
        return bool(len(order) > before)

    def _sample(self, times: Floats) -> Floats:
        returned = self.function(times.copy())
        what = f"the function's values between the times {times[0]} and {times[-1]}"
        values = real_array(returned, what)
        table = values[:, None] if values.ndim == 1 else values
        width = self.components or (table.shape[-1] if table.ndim else 1)
        if table.shape != (len(times), width) or not width:
            raise ps.PoissonError(
                f"for {len(times)} times the function must return the shape "
                f"({len(times)}, {self.components or 'components'}), not {values.shape}"
            )
        return table.copy()

    def _read_tolerance(self, tolerance: object) -> Floats:
        given = positive_array(tolerance, "the tolerance")
        if given.shape not in ((), (self.components,)):
            raise ps.PoissonError(
                f"the tolerance must be one number, or one for each of the {self.components} "
                f"components, but has the shape {given.shape}"
            )
        each = np.broadcast_to(given, self.components)
        sizes = np.abs(self.survey).max(axis=0)
        for allowed, size in zip(each, sizes, strict=True):
            if allowed < 4 * np.spacing(size):
                raise ps.PoissonError(
                    f"the tolerance {allowed:g} is too fine for floats as large as {size:.3g}, "
                    f"which are {np.spacing(size):.2g} apart; it must be at least four times that"
                )
        return each
