"""A published theory: its series, and its angles as functions of the date."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from poisson._algebra.sums import total
from poisson._base.arrays import States
from poisson._calculus.motion import time_derivative
from poisson._core.declarations import angles, variables
from poisson._core.types import Reals
from poisson._core.value import Series, Variable
from poisson._errors import PoissonError
from poisson._numerical.evaluation import NumberOrArray, evaluate
from poisson.io.latex.notebook import ShownAsEquations
from poisson.io.theories.coordinates import Coordinates

_J2000 = 2451545.0


class Theory(Mapping[str, Series], ShownAsEquations):
    """Series by name, as `read_vsop87` and `read_iers` return them, in the units of their file.

    `time` is the variable that counts from J2000, in units of `days_per_unit` days. `frequencies`
    has the rate of each angle per that unit, for `Series.time_derivative(theory.frequencies,
    time=theory.time)`. `title` says which theory the file holds.
    """

    def __init__(
        self,
        title: str,
        series: Mapping[str, Series],
        time: str,
        days_per_unit: int,
        polynomials: Mapping[str, Sequence[float]],
        *,
        coordinates: Coordinates | None = None,
    ) -> None:
        self.title, self.days_per_unit = title, days_per_unit
        self.time: Variable = variables(time)
        self.frequencies: dict[Variable, Series] = {
            angles(name): total(n * x * self.time ** (n - 1) for n, x in enumerate(terms) if n)
            for name, terms in polynomials.items()
        }
        self._series, self._polynomials, self._coordinates = dict(series), polynomials, coordinates

    def __getitem__(self, name: str) -> Series:
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name} ({len(f)} terms)" for name, f in self.items())
        return f"Theory({self.title}: {sizes})"

    def collection(self) -> dict[str, Series]:
        """Return the series by name, for `save`, `to_latex` and `to_code`."""
        return dict(self._series)

    def arguments(self, jd: Reals) -> dict[str, NumberOrArray]:
        """Return the time and the angles at Julian dates in dynamical time, for `evaluate`."""
        try:
            t = (np.asarray(jd, dtype=np.float64) - _J2000) / self.days_per_unit
        except (TypeError, ValueError):
            t = np.array(math.nan)
        if not np.isfinite(t).all():
            raise PoissonError(f"a Julian date is a finite number or an array of them, not {jd!r}")
        found: dict[str, Any] = {self.time.name: t}
        for name, terms in self._polynomials.items():
            found[name] = np.polyval(terms[::-1], t) % math.tau
        return {name: x if np.ndim(x) else x.item() for name, x in found.items()}

    def evaluate(self, jd: Reals) -> dict[str, NumberOrArray]:
        """Sum each series at Julian dates. A longitude is not reduced to one turn."""
        return evaluate(self._series, self.arguments(jd))

    def states(self, jd: Reals) -> States:
        """Return the positions and velocities at Julian dates, with x, y, z on the last axis.

        They are in the theory's frame and unit of length, and the velocities are per day. Those
        are the derivatives of the positions, from the derivatives of the series. In a frame of
        date they therefore include its precession. A theory of nutation has no states.

        >>> import poisson as ps
        >>> position, velocity = ps.read_vsop87("VSOP87B.ear").states(2451545.0)  # doctest: +SKIP
        >>> position[:2].round(6), velocity[:2].round(6)  # doctest: +SKIP
        (array([-0.177135,  0.967242]), array([-0.017208, -0.003159]))
        """
        if self._coordinates is None:
            raise PoissonError(
                f"{self.title} is not the motion of a body, so it has no states; evaluate() sums "
                "its series"
            )
        names, point = self._coordinates.names, self.arguments(jd)
        if missing := [name for name in names if name not in self]:
            raise PoissonError(
                f"states need the series {', '.join(names)}, but the file of {self.title} lacks "
                f"{', '.join(missing)}; read a whole file"
            )
        sums = evaluate([*(self[x] for x in names), *(self._rates[x] for x in names)], point)
        # A series that is constant gives one number for all the dates.
        table = np.array([np.broadcast_to(x, np.shape(point[self.time.name])) for x in sums], float)
        return self._coordinates.states(
            table[: len(names)], table[len(names) :] / self.days_per_unit
        )

    @cached_property
    def _rates(self) -> dict[str, Series]:
        return {x: time_derivative(f, self.frequencies, self.time) for x, f in self.items()}


class Blocks:
    """Checks the number of terms under each header against the number that it states."""

    def __init__(self) -> None:
        self._stated = self._found = self._line = 0
        self._seen: set[object] = set()

    def open(self, key: object, count: int, line: int) -> None:
        self.close()
        if key in self._seen:
            raise PoissonError("this header repeats an earlier one")
        self._seen.add(key)
        self._stated, self._found, self._line = count, 0, line

    def count_term(self) -> None:
        self._found += 1

    def close(self) -> None:
        if self._found != self._stated:
            raise PoissonError(
                f"the header on line {self._line} states {self._stated} terms, but {self._found} "
                "follow it"
            )
