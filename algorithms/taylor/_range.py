"""Watching for products that leave the range of floats on the way to a rate within it.

In centimetres, the force of the harmonic J20 holds z^20 and 1/r^43, and the second underflows.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from algorithms.taylor._arithmetic import FloatArithmetic, WideArithmetic
from algorithms.taylor._recurrences import Recurrences
from poisson.internal.types import Floats

_LOG2_RANGE = 900
_SAME = 2.0**-48


class RangeWatch:
    def __init__(self, recurrences: Recurrences) -> None:
        self._recurrences = recurrences
        weights = max((abs(math.log2(abs(w))) for w in recurrences.weights if w), default=0)
        # Between these sizes of the unknowns no monomial comes near the ends of the range.
        self._largest = math.exp2((_LOG2_RANGE - weights) / max(recurrences.degree, 1))
        self._smallest = 1 / self._largest

    def is_safe(self, sizes: Floats, length: float) -> bool:
        """Say whether floats give the rates to rounding, for unknowns of these sizes."""
        if sizes.max() < self._largest and (
            sizes.min() > self._smallest or not sizes[sizes <= self._smallest].any()
        ):
            return True
        found, true = (recurrences.bound(sizes) for recurrences in self._both)
        unseen = _SAME * (sizes + 2.0**FloatArithmetic.log2_negligible) / abs(length)
        is_same = abs(found - true) <= _SAME * self._recurrences.degree * true + unseen
        return bool((is_same | ~np.isfinite(true)).all())

    @cached_property
    def _both(self) -> list[Any]:
        return [kind().compile(self._recurrences) for kind in (FloatArithmetic, WideArithmetic)]
