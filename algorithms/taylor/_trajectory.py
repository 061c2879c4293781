"""The dense output of a Taylor integration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, overload

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray

import poisson as ps
from algorithms._arguments import VariableDict, is_collection, listed
from algorithms.chebyshev._ephemeris import ChebyshevEphemeris, fitted_ephemeris
from algorithms.equations._equations import Equations
from algorithms.taylor._arithmetic import FloatArithmetic
from poisson.internal.types import Floats, Real, Reals, States, VariableLike, Variables

Several = Sequence[Reals] | NDArray[np.generic]  # to mypy, an array is also a `Real`


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A solution as one Taylor polynomial for each step. Call it with a time or an array of them.

    `names` are the unknowns, `times` the start and the end of every step, and `order` the degree of
    the polynomials, but for a step in which an unknown leaves zero as a high power of the time.
    Values are floats, or mpfr if the integration had more than 53 bits.

    >>> import algorithms as al, poisson as ps
    >>> x = ps.variables("x")
    >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
    >>> growth([0, 1])[x]
    array([1.        , 2.71828183])
    """

    names: tuple[str, ...]
    times: Floats = field(repr=False)
    order: int
    _kept: NDArray[np.intp] = field(repr=False)
    _terms: NDArray[Any] = field(repr=False)  # [power, kept step, unknown]
    # The kept steps of a higher order, each with all its terms as [power, unknown].
    _longer: tuple[tuple[int, NDArray[Any]], ...] = field(repr=False)
    _arithmetic: FloatArithmetic = field(repr=False)
    _equations: Equations | None = field(repr=False)  # if they give positions and velocities

    @overload
    def __call__(self, times: Several) -> VariableDict[Floats]: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, times: Real) -> VariableDict[float]: ...
    def __call__(self, times: Reals) -> VariableDict[Floats] | VariableDict[float]:
        """Return each unknown at these times, by variable or name."""
        values = self._values(times, list(range(len(self.names))))
        columns = np.moveaxis(values, -1, 0) if values.ndim > 1 else values.tolist()
        return VariableDict(zip(self.names, columns, strict=True))

    def states(self, times: Reals) -> States:
        """Return the positions and velocities at these physical times, in every form of equations.

        They are [time, axis] for `two_body_equations`, or [time, body, axis] for `nbody_equations`.

        >>> import algorithms as al
        >>> kepler = al.two_body_equations(form="ks")
        >>> run = al.taylor_integration(kepler, kepler.initial([1, 0, 0], [0, 1, 0]), 10)
        >>> run.states(1)[0].round(6)
        array([0.540302, 0.841471, 0.      ])
        """
        if (equations := self._equations) is None:
            raise ps.PoissonError(
                "states() needs nbody_equations or two_body_equations. Call the trajectory with "
                "the times to get its unknowns; for a rigid body, pass those to equations.state()"
            )
        return equations.state(self(times if equations.time == "t" else self.when("t", times)))

    @overload
    def when(self, unknown: VariableLike, values: Several) -> Floats: ...  # type: ignore[overload-overlap]
    @overload
    def when(self, unknown: VariableLike, values: Real) -> float: ...
    def when(self, unknown: VariableLike, values: Reals) -> Floats | float:
        """Return the times at which an unknown that only rises, or only falls, has these values.

        >>> import algorithms as al, poisson as ps
        >>> x = ps.variables("x")
        >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
        >>> round(growth.when(x, 2), 12)
        0.69314718056
        """
        (column,) = self._columns([unknown])
        self._require_every_step("when()")
        terms = self._all_terms(column)
        with self._arithmetic.context():
            goals = self._arithmetic.array(values, f"the values of {unknown}")
            marks = np.append(terms[0], terms[::-1, -1].sum())
            if not ((np.diff(marks) > 0).all() or (np.diff(marks) < 0).all()):
                raise ps.PoissonError(f"{unknown} neither only rises nor only falls")
            steps = _locate(marks, goals.ravel(), f"the range of {unknown}")
            sign = 1 if marks[-1] > marks[0] else -1
            rising = sign * goals.ravel()
            for high, low in _setbacks(sign * terms, self._arithmetic):
                if (is_met_again := (low <= rising) & (rising <= high)).any():
                    raise ps.PoissonError(
                        f"{unknown} neither only rises nor only falls, and has the value "
                        f"{float(goals.ravel()[is_met_again][0])} more than once"
                    )
            # Bisect each step, which gives one more bit of the time at each pass.
            terms = terms[:, steps]
            fraction, half = goals.ravel() * 0, self._arithmetic.exp2(-1)
            for _ in range(self._arithmetic.precision):
                short = sign * (_horner(terms, fraction + half) - goals.ravel()) <= 0
                fraction, half = np.where(short, fraction + half, fraction), half / 2
            start, end = self.times[steps], self.times[steps + 1]
            times: Floats = (start + fraction * (end - start)).reshape(goals.shape)
        return times if times.ndim else times.item()

    def ephemeris(
        self, unknowns: Variables | None = None, *, tolerance: Reals
    ) -> ChebyshevEphemeris:
        """Return these unknowns, or all, as Chebyshev series within an absolute tolerance.

        >>> import algorithms as al, poisson as ps
        >>> x = ps.variables("x")
        >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
        >>> growth.ephemeris([x], tolerance=1e-12).velocity(1.0)
        array([2.71828183])
        """
        self._require_every_step("an ephemeris")
        chosen: Any = self.names if unknowns is None else unknowns
        is_text = isinstance(chosen, str | ps.Series) or not is_collection(chosen)
        columns = self._columns(str(chosen).split() if is_text else list(chosen))
        span = np.sort(self.times[[0, -1]])
        return fitted_ephemeris(
            lambda times: self._values(np.clip(times, *span), columns).astype(float),
            self.times.astype(float),
            tolerance,
            [self.names[column] for column in columns],
        )

    def _all_terms(self, column: int) -> NDArray[Any]:
        """Return the terms of one unknown as [power, kept step], to the highest order of any."""
        terms = self._terms[:, :, column]
        if self._longer:
            extra = max(len(own) for _, own in self._longer) - len(terms)
            terms = np.vstack([terms, np.tile(terms[0] * 0, (extra, 1))])
            for row, own in self._longer:
                terms[: len(own), row] = own[:, column]
        return terms

    def _values(self, times: Any, columns: list[int]) -> NDArray[Any]:
        with self._arithmetic.context():
            given = self._arithmetic.array(times, "the times")
            flat = given.ravel()
            steps = _locate(self.times, flat, "the span of the integration")
            rows = np.searchsorted(self._kept, steps).clip(max=len(self._kept) - 1)
            if (dropped := self._kept[rows] != steps).any():
                raise ps.PoissonError(f"the time {flat[dropped][0]!s} is not among those kept")
            start, end = self.times[steps], self.times[steps + 1]
            fraction = ((flat - start) / (end - start))[:, None]
            values = fraction * 0
            for terms in self._terms[::-1]:
                values = values * fraction + terms[rows[:, None], columns]
            for row, own in self._longer:
                values[rows == row] = _horner(own[:, columns], fraction[rows == row])
        return np.reshape(values, (*given.shape, len(columns)))

    def _columns(self, unknowns: Sequence[Any]) -> list[int]:
        for x in unknowns:
            if str(x) not in self.names:
                raise ps.PoissonError(f"{x} is not one of the unknowns, {listed(self.names)}")
        return [self.names.index(str(x)) for x in unknowns]

    def _require_every_step(self, what: str) -> None:
        if len(self._kept) < len(self.times) - 1:
            raise ps.PoissonError(f"{what} needs every step; integrate without keep=")


def _horner(terms: NDArray[Any], u: NDArray[Any]) -> Any:
    return np.polynomial.polynomial.polyval(u, terms, tensor=False)


def _setbacks(terms: NDArray[Any], arithmetic: FloatArithmetic) -> Iterator[tuple[Any, Any]]:
    """Yield the values between which an unknown falls within a step, though it rises over each."""
    slopes = terms[1:] * np.arange(1, len(terms))[:, None]
    for step in np.flatnonzero(slopes[0] <= abs(slopes[1:]).sum(axis=0)):
        own, slope = terms[:, step], slopes[:, step]
        scaled = (slope / abs(slope).max()).astype(float)
        series = Chebyshev.interpolate(partial(_horner, scaled), len(scaled) - 1, (0, 1))
        turns = np.unique(np.clip([0, *series.trim(1e-14).roots().real, 1], 0, 1))
        path = _horner(own, arithmetic.array(turns, "the turning points"))
        # A slope that only touches zero may dip by the error of the step.
        rounding = abs(own).sum() * arithmetic.exp2(-arithmetic.precision)
        error = 64 * (rounding + abs(own[-1]))
        yield from ((high, low) for high, low in pairwise(path) if high - low > error)


def _locate(marks: NDArray[Any], values: NDArray[Any], what: str) -> NDArray[np.intp]:
    """Return the interval of the rising or falling marks that holds each value."""
    sign = 1 if marks[-1] > marks[0] else -1
    outside = (sign * values < sign * marks[0]) | (sign * values > sign * marks[-1])
    if outside.any():
        raise ps.PoissonError(
            f"{values[outside][0]!s} is outside {what}, {marks[0]!s} to {marks[-1]!s}"
        )
    return np.asarray(np.searchsorted(sign * marks[1:-1], sign * values))
