"""Checking a step by its defect, the amount by which its polynomial p fails p' = f(p).

The last terms of a series predict its error only if they are typical. They are not if they
vanish, as under a force t^30. The defect has no such blind spot, but it too may vanish at the end
of a step or at any real time, as a force does that is switched on and off smoothly. So it is also
taken at a complex time. It is a polynomial, and so is no larger along the step than on the circle
about its start.
"""

from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from algorithms.taylor._arithmetic import FloatArithmetic
from algorithms.taylor._recurrences import Recurrences

_INSIDE = 0.618  # of a step; an unknown may vanish at both ends


class DefectCheck:
    def __init__(
        self, recurrences: Recurrences, arithmetic: FloatArithmetic, tolerance: Any
    ) -> None:
        self._arithmetic, self._degree = arithmetic, max(recurrences.degree, 1)
        self._real = arithmetic.compile(recurrences)
        self._complex = arithmetic.compile(recurrences.for_complex_values())
        self._negligible = arithmetic.exp2(arithmetic.log2_negligible)
        self._rounding = arithmetic.exp2(1 - arithmetic.precision)
        self._tolerance = max(tolerance, self._rounding)

    def passes(
        self, terms: NDArray[Any], sums: NDArray[Any], slope: Any, length: Any
    ) -> NDArray[np.bool_]:
        """Say for each unknown whether the step keeps it within the tolerance.

        `sums` are those of the absolute values of the terms. `slope` is f at the end, times the
        length.
        """
        order = len(terms) - 1
        probed = _probes(order, self._arithmetic.precision) @ terms
        probed[5:7] -= self._complex.expand(probed[3:5].ravel(), length, 1)[1].reshape(2, -1)
        probed[7] -= slope
        probed = abs(probed)
        on_the_step, values, misses = probed[:3], probed[3:5], probed[5:]
        # Terms far larger than the unknown cancel, and leave their rounding in it.
        misses[2] += sums * self._rounding

        # The slope of an omitted term is about `order` times that term.
        allowed = (on_the_step.max(axis=0) + self._negligible) * (8 * order * self._tolerance)
        passes = misses.max(axis=0) < allowed
        if not passes.all():
            off_the_axis = self._rounding_of_slope(self._arithmetic.hypot(*values), sums, length)
            at_the_end = self._rounding_of_slope(on_the_step[2], sums, length)
            passes = (
                (misses[:2].max(axis=0) < allowed + off_the_axis)
                & (misses[2] < allowed + at_the_end)
                & (sums * self._rounding < allowed)
            )
        return np.asarray(passes, dtype=bool)

    def _rounding_of_slope(self, values: NDArray[Any], sums: NDArray[Any], length: Any) -> Any:
        """Bound what f loses to rounding, where each value has the rounding error of its sum."""
        bound = self._real.bound(values + sums / self._degree)
        bound = np.where(bound < np.inf, bound, 0)
        return bound * (abs(length) * self._rounding * (64 + 4 * self._degree))


@lru_cache(maxsize=16)
def _probes(order: int, precision: int) -> NDArray[Any]:
    """Return the rows of the matrix that takes the terms of p to the values that are checked.

    Rows 0 to 2 give p at u = 0, inside the step and at 1. Rows 3 to 6 give the real and imaginary
    parts of p and of p' at exp(i), where no polynomial with rational coefficients vanishes. Row 7
    gives p'(1).
    """
    with gmpy2.context(precision=precision + 32):
        turn, powers = gmpy2.exp(gmpy2.mpc(0, 1)), [gmpy2.mpc(1)]
        for _ in range(order):
            powers.append(powers[-1] * turn)
        slopes = [k * powers[k - 1] for k in range(order + 1)]
        rows = [[gmpy2.mpfr(u) ** k for k in range(order + 1)] for u in (0, _INSIDE, 1)]
        for row in (powers, slopes):
            rows += [[z.real for z in row], [z.imag for z in row]]
        rows.append([gmpy2.mpfr(k) for k in range(order + 1)])
    return np.array(rows, dtype=float if precision == 53 else object)
