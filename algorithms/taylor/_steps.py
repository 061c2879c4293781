"""Taking Taylor steps, with the order and the length that a tolerance calls for.

For a tolerance eps the order is p = 1 - ln(eps)/2 (Jorba and Zou, Experimental Mathematics 14,
2005). The length h of a step is the largest for which, in each unknown,

    |x_k| h^k <= eps max |x_j| h^j,    for k = p - 1 and p, with the maximum over j < p - 1.

A step that then fails the check of `_defect.py` is halved.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms import _bounds
from algorithms.taylor._arithmetic import FloatArithmetic, WideArithmetic
from algorithms.taylor._defect import DefectCheck
from algorithms.taylor._range import RangeWatch
from algorithms.taylor._recurrences import Recurrences
from poisson.internal.types import Floats

_USUAL_ZERO = 2  # the order of the zero of an unknown that starts from rest


class Step(NamedTuple):
    """x = the sum of terms[k] u^k, where u runs from 0 at the start to 1 at the end."""

    start: Any
    end: Any
    terms: NDArray[Any]
    state: NDArray[Any]  # at the end


class StepCollapseError(Exception):
    """No step that the time can resolve meets the tolerance."""


class _Expansion(NamedTuple):
    """The series are in time / unit, a power of two near the step, to keep within range."""

    series: NDArray[Any]
    unit: Any

    @property
    def order(self) -> int:
        return len(self.series) - 1


class Stepper:
    def __init__(
        self, recurrences: Recurrences, arithmetic: FloatArithmetic, log2_tolerance: float
    ) -> None:
        # The least work for a unit of time (Jorba and Zou 2005): each term is e^2 below the last.
        self.order = max(math.ceil(1 - log2_tolerance * math.log(2) / 2), 6)
        self._recurrences, self.log2_tolerance = recurrences, log2_tolerance
        self._rounding = arithmetic.exp2(1 - arithmetic.precision)
        self._watch = RangeWatch(recurrences) if arithmetic.precision == 53 else None
        self._work_in(arithmetic)

    def steps(self, state: NDArray[Any], start: Any, end: Any) -> Iterator[Step]:
        time, carry = start, state * 0
        expansion = self._expand(state, self._unit_near(end - start), self.order)
        while time != end:
            step, expansion, carry = self._step(expansion, time, end, carry)
            yield step
            time = step.end

    def _step(
        self, expansion: _Expansion, time: Any, end: Any, carry: NDArray[Any]
    ) -> tuple[Step, _Expansion, NDArray[Any]]:
        """Return the step, the expansion at its end, and the rounding error of the state there."""
        state = expansion.series[0]
        expansion, length = self._planned(expansion, time)
        while True:
            goal = end if abs(length) >= abs(end - time) else time + length
            if goal != end and abs(length) <= 16 * self._rounding * abs(time):
                raise StepCollapseError
            length, (series, unit) = goal - time, expansion
            terms = series * ((length / unit) ** np.arange(len(series)))[:, None]
            sums = abs(terms).sum(axis=0)
            if self._has_widened(sums, length):
                expansion, length = self._planned(self._expand(state, unit, self.order), time)
                continue
            # Kahan's summation: the rounding error of the state goes into the next step.
            increment = terms[:0:-1].sum(axis=0) + carry
            reached = state + increment
            following = self._expand(reached, self._unit_near(length), self.order)
            slope = following.series[1] * (length / following.unit)
            passes = self._check.passes(terms, sums, slope, length)
            if passes.all():
                return Step(time, goal, terms, reached), following, increment - (reached - state)
            # An unknown that moves, and yet has no term, starts later than the series reach.
            if (~passes & (sums == 0)).any() and (order := self._raised(expansion.order)):
                expansion, length = self._planned(self._expand(state, unit, order), time)
            else:
                length /= 2

    def _planned(self, expansion: _Expansion, time: Any) -> tuple[_Expansion, Any]:
        """Bring an expansion within range and to a sufficient order, and propose a length.

        An unknown that starts as t^k needs k more orders, to be as accurate as the others.
        """
        state = expansion.series[0]
        while True:
            (series, unit), order = expansion, expansion.order
            logs = self._arithmetic.log2(series)
            if not logs.max() < math.inf:
                if not self._has_widened(abs(state), unit):
                    if time + unit == time or not unit / 2**16:
                        raise StepCollapseError
                    unit = unit / 2 ** (16 * self.order // order or 1)
            elif (wanted := self.order + self._late_start(logs)) > order and self._raised(order):
                order = max(wanted, order + (order - self.order) // 2)
            else:
                return expansion, unit * self._arithmetic.exp2(self._log2_length(logs))
            expansion = self._expand(state, unit, order)

    def _late_start(self, logs: Floats) -> int:
        """Return the highest power of the time that an unknown starts with, if it is unusual."""
        if logs[0].min() > -math.inf:
            return 0
        is_term = logs > self._arithmetic.log2_negligible
        # An unknown that is tiny but not zero is decaying, or far ahead of a wave; skip it.
        power = int((is_term.argmax(axis=0) * (logs[0] == -math.inf)).max())
        return power if power > _USUAL_ZERO else 0

    def _raised(self, order: int) -> int:
        """Return the next order to try, or 0 if a shorter step must make the unknown underflow."""
        if order < self.order + _bounds.TAYLOR_LATE_START:
            return min(2 * order, self.order + _bounds.TAYLOR_LATE_START)
        if self._arithmetic.precision == 53:
            return 0
        raise ps.PoissonError(
            "an unknown starts from zero as too high a power of the time: with more than 53 bits "
            f"it may be at most {_bounds.TAYLOR_LATE_START}"
        )

    def _log2_length(self, logs: Floats) -> float:
        """Keep each unknown's last two terms a tolerance below the largest of the others.

        So the step does not depend on the units of the unknowns or of the time.
        """
        sizes = np.maximum(logs[:-2], self._arithmetic.log2_negligible)
        lengths = (sizes - (logs[-2:, None] - self.log2_tolerance)) / _gaps(len(logs) - 1)
        return min(float(lengths.max(axis=1).min()), 1024)

    def _has_widened(self, sizes: NDArray[Any], length: Any) -> bool:
        """Go over to numbers of a wider range, if at these sizes a product leaves floats."""
        if self._watch is None or self._watch.is_safe(sizes, length):
            return False
        self._watch = None
        self._work_in(WideArithmetic())
        return True

    def _work_in(self, arithmetic: FloatArithmetic) -> None:
        self._arithmetic, self._compiled = arithmetic, arithmetic.compile(self._recurrences)
        tolerance = arithmetic.exp2(self.log2_tolerance)
        self._check = DefectCheck(self._recurrences, arithmetic, tolerance)

    def _expand(self, state: NDArray[Any], unit: Any, order: int) -> _Expansion:
        return _Expansion(self._compiled.expand(state, unit, order), unit)

    def _unit_near(self, length: Any) -> Any:
        unit = self._arithmetic.power_of_two_near(length)
        return unit if length > 0 else -unit


@cache
def _gaps(order: int) -> Floats:
    """Return by how much each of the last two powers exceeds each of the others."""
    return np.subtract.outer([order - 1.0, order], np.arange(order - 1))[:, :, None]
