"""The part of `_native` that sums series at numbers."""

from collections.abc import Sequence

from poisson._kernel._native import _Floats, _Integers

class Evaluator:
    def __init__(
        self,
        monomials: Sequence[_Integers],
        harmonics: Sequence[_Integers],
        terms: _Integers,
        coefficients: _Floats,
        outputs: int,
        /,
    ) -> None:
        """Monomials and harmonics are sparse rows: (starts, inputs, exponents).

        `terms` has four rows: the output, the monomial, the harmonic, and 1 for a sine.
        """
    def run(self, powers: _Floats, angles: _Floats, is_complex: bool, /) -> _Floats:
        """Arrays are [row, point]; complex powers and results are viewed as pairs of floats."""
