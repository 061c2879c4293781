"""The part of `_native` that sums series at numbers."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from poisson._kernel._native import _Floats, _Integers

_Flags: TypeAlias = NDArray[np.bool_]
_Ball: TypeAlias = tuple[int, int, int]  # (m, exponent, radius) is m 2^exponent +- 2^radius

class Evaluator:
    tolerance: float  # a sum in floats is inaccurate if its relative error may exceed this

    def __init__(
        self,
        monomials: Sequence[_Integers],
        harmonics: Sequence[_Integers],
        terms: _Integers,
        coefficients: _Floats,
        outputs: int,
        powers: int,
        angles: int,
        /,
    ) -> None:
        """Monomials and harmonics are sparse rows: (starts, inputs, exponents).

        `terms` has six rows: twice the output, plus 1 if the term is imaginary; the monomial; the
        harmonic; 1 for a sine; a power of two that multiplies the coefficient; and the times that
        it has been rounded, or if negative, the roundings that its bound is to leave out. The terms
        come in the order of the first two rows.
        """
    def at_arrays(
        self,
        powers: _Floats,
        angles: _Floats,
        errors: _Floats | None,
        exponents: _Integers | None,
        is_complex: bool,
        /,
    ) -> tuple[_Floats, _Floats, _Integers | None, _Flags | None]:
        """Return the sums, their errors, their binary exponents, and which of them are inaccurate.

        Arrays are [row, point], and None stands for zeros. Complex numbers are viewed as pairs of
        floats. The errors given are those of the powers and then the angles.
        """
    def at_point(
        self, values: Sequence[float], errors: Sequence[float], /
    ) -> tuple[list[float], list[float], bool] | None:
        """Return real sums, their errors, and whether all are accurate; None if out of range.

        The values are the powers and then the angles. No errors stand for zeros.
        """
    def leaves(self) -> list[tuple[int, int]]:
        """The powers that a precise sum must be given, as (input, 1 or -1)."""
    def precise(self, coefficients: Sequence[_Ball], words: int, /) -> PreciseEvaluator: ...

class PreciseEvaluator:
    def sum(
        self,
        inputs: Sequence[Sequence[_Ball]],
        points: int,
        is_complex: bool,
        wanted: _Flags | None,
        /,
    ) -> list[_Ball]:
        """Return the real and imaginary parts of each sum wanted, point by point.

        The rows of `inputs` are the leaves: each power, in two parts if `is_complex`, and then the
        cosine and sine of each angle. `wanted` is [output, point], or None for all.
        """
