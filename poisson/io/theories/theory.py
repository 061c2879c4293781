"""A published theory: its series, and its angles as functions of the date."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from poisson._algebra.sums import total
from poisson._core.declarations import angles, variables
from poisson._core.value import Series, Variable
from poisson._errors import PoissonError
from poisson._numerical.evaluation import evaluate

_J2000 = 2451545.0


class Theory(Mapping[str, Series]):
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
    ) -> None:
        self.title, self.days_per_unit = title, days_per_unit
        self.time: Variable = variables(time)
        self.frequencies: dict[Variable, Series] = {
            angles(name): total(n * x * self.time ** (n - 1) for n, x in enumerate(terms) if n)
            for name, terms in polynomials.items()
        }
        self._series, self._polynomials = dict(series), polynomials

    def __getitem__(self, name: str) -> Series:
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        return (
            f"Theory({self.title}: "
            f"{', '.join(f'{name} ({len(f)} terms)' for name, f in self.items())})"
        )

    def arguments(self, jd: Any) -> dict[str, Any]:
        """Return the time and the angles at Julian dates in dynamical time, for `evaluate`."""
        try:
            t = (np.asarray(jd, dtype=np.float64) - _J2000) / self.days_per_unit
        except (TypeError, ValueError):
            t = np.array(math.nan)
        if not np.isfinite(t).all():
            raise PoissonError(f"a Julian date is a finite number or an array of them, not {jd!r}")
        found = {
            name: np.polyval(terms[::-1], t) % math.tau for name, terms in self._polynomials.items()
        }
        return {
            name: x if np.ndim(x) else float(x) for name, x in {self.time.name: t, **found}.items()
        }

    def evaluate(self, jd: Any) -> dict[str, Any]:
        """Sum each series at Julian dates. A longitude is not reduced to one turn."""
        return dict(zip(self, evaluate(list(self.values()), self.arguments(jd)), strict=True))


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
