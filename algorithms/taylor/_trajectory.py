"""The dense output of a Taylor integration."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms._arguments import ByVariable, is_collection, listed
from algorithms.chebyshev._ephemeris import ChebyshevEphemeris
from algorithms.taylor._arithmetic import FloatArithmetic


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A solution as one Taylor polynomial for each step. Call it with a time or an array of them.

    `names` are the unknowns, `times` the start and the end of every step, and `order` the degree of
    the polynomials. Values are floats, or mpfr if the integration had more than 53 bits.

    >>> import algorithms as al, poisson as ps
    >>> x = ps.variables("x")
    >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
    >>> growth([0, 1])[x]
    array([1.        , 2.71828183])
    """

    names: tuple[str, ...]
    times: NDArray[Any] = field(repr=False)
    order: int
    _kept: NDArray[np.intp] = field(repr=False)
    _terms: NDArray[Any] = field(repr=False)  # [power, kept step, unknown]
    _arithmetic: FloatArithmetic = field(repr=False)

    def __call__(self, times: Any) -> dict[Any, Any]:
        """Return each unknown at these times, by variable or name."""
        values = self._values(times, list(range(len(self.names))))
        columns = np.moveaxis(values, -1, 0) if values.ndim > 1 else values.tolist()
        return ByVariable(zip(self.names, columns, strict=True))

    def when(self, unknown: Any, values: Any) -> Any:
        """Return the times at which an unknown that only rises, or only falls, has these values.

        >>> import algorithms as al, poisson as ps
        >>> x = ps.variables("x")
        >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
        >>> round(growth.when(x, 2), 12)
        0.69314718056
        """
        (column,) = self._columns([unknown])
        self._require_every_step("when()")
        terms = self._terms[:, :, column]
        with self._arithmetic.context():
            goals = self._arithmetic.array(values, f"the values of {unknown}")
            marks = np.append(terms[0], terms[::-1, -1].sum())
            if not ((np.diff(marks) > 0).all() or (np.diff(marks) < 0).all()):
                raise ps.PoissonError(f"{unknown} neither only rises nor only falls")
            steps = _locate(marks, goals.ravel(), f"the range of {unknown}")
            terms, sign = terms[:, steps], 1 if marks[-1] > marks[0] else -1
            fraction, half = goals.ravel() * 0, self._arithmetic.exp2(-1)
            for _ in range(self._arithmetic.precision):
                short = sign * (_horner(terms, fraction + half) - goals.ravel()) <= 0
                fraction, half = np.where(short, fraction + half, fraction), half / 2
            start, end = self.times[steps], self.times[steps + 1]
            times = (start + fraction * (end - start)).reshape(goals.shape)
        return times if times.ndim else times.item()

    def ephemeris(self, unknowns: Any = None, *, tolerance: float) -> ChebyshevEphemeris:
        """Return these unknowns, or all, as Chebyshev series within an absolute tolerance.

        >>> import algorithms as al, poisson as ps
        >>> x = ps.variables("x")
        >>> growth = al.taylor_integration({x: x}, {x: 1}, 3)
        >>> growth.ephemeris([x], tolerance=1e-12).velocity(1.0)
        array([2.71828183])
        """
        self._require_every_step("an ephemeris")
        if isinstance(unknowns, str | ps.Series) or not (
            unknowns is None or is_collection(unknowns)
        ):
            unknowns = str(unknowns).split()
        columns = self._columns(self.names if unknowns is None else list(unknowns))
        span = np.sort(self.times[[0, -1]])
        return ChebyshevEphemeris.fit(
            lambda times: self._values(np.clip(times, *span), columns).astype(float),
            (float(span[0]), float(span[1])),
            tolerance=tolerance,
            names=[self.names[column] for column in columns],
        )

    def _values(self, times: Any, columns: list[int]) -> NDArray[Any]:
        with self._arithmetic.context():
            given = self._arithmetic.array(times, "the times")
            steps = _locate(self.times, given.ravel(), "the span of the integration")
            rows = np.searchsorted(self._kept, steps).clip(max=len(self._kept) - 1)
            if (dropped := self._kept[rows] != steps).any():
                raise ps.PoissonError(
                    f"the time {given.ravel()[dropped][0]} is not among those kept"
                )
            start, end = self.times[steps], self.times[steps + 1]
            fraction = ((given.ravel() - start) / (end - start))[:, None]
            values = fraction * 0
            for terms in self._terms[::-1]:
                values = values * fraction + terms[rows[:, None], columns]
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


def _locate(marks: NDArray[Any], values: NDArray[Any], what: str) -> NDArray[np.intp]:
    """Return the interval of the rising or falling marks that holds each value."""
    sign = 1 if marks[-1] > marks[0] else -1
    outside = (sign * values < sign * marks[0]) | (sign * values > sign * marks[-1])
    if outside.any():
        raise ps.PoissonError(f"{values[outside][0]} is outside {what}, {marks[0]} to {marks[-1]}")
    return np.asarray(np.searchsorted(sign * marks[1:-1], sign * values))
