"""A row is (exponents..., multipliers..., sine, divisor label, radical label), all integers.

Inexact terms that cancel are dropped by the rule of terms/cancellation.hpp. Floats always follow
it, and integers do if they are given a `precision`. A result that is `postponed` keeps all its
terms and tracks their cancellation, through repacking, scaling and rounding, until `add`,
`without_noise` or `with_noise`.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from poisson._kernel._evaluator import Evaluator as Evaluator

_Integers: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Form: TypeAlias = Sequence[tuple[int, int]]  # (column, weight) pairs
_Limits: TypeAlias = Sequence[tuple[_Form, int]]  # each form must stay below its bound

NOISE_BITS: int  # a sum below 2^(NOISE_BITS - precision) of its contributions is no term

class Terms:
    """Immutable sorted rows, with floats or with numerators over one denominator."""

    @property
    def floating(self) -> bool: ...
    @property
    def denominator(self) -> int: ...
    @property
    def bits(self) -> int:
        """No numerator exceeds 2^bits in size."""
    def __len__(self) -> int: ...
    def uses_every_variable(self) -> bool: ...
    def fits_floats(self) -> bool:
        """Whether every coefficient is well within the range of floats."""
    def take_underflow(self) -> bool:
        """Say, once, whether a float has lost digits to underflow on the way to these terms."""
    def ranges(self) -> list[tuple[int, int]]:
        """The least and the greatest entry of each column."""
    def form_range(self, form: _Form, /) -> tuple[int, int]: ...
    def form_values(self, form: _Form, /) -> _Integers: ...
    def rows(self) -> _Integers: ...
    def numerators(self) -> list[int]: ...
    def words(self) -> NDArray[np.uint64]:
        """The numerators in two's complement, a row for each, with the lowest word first."""
    def floats(self) -> _Floats:
        """The coefficients, correctly rounded."""
    def find(self, prefix: Sequence[int], /) -> tuple[int, int]:
        """The stretch of terms whose rows begin so."""
    def count_without_last_label(self) -> int: ...
    def numbers_without_last_label(self) -> _Integers:
        """Number the rows from 0, and alike where only their last labels differ."""
    def equals(self, other: Terms, /) -> bool: ...
    def digest(self) -> int: ...
    def truncated(self, limits: _Limits, /) -> Terms: ...
    def sliced(self, begin: int, end: int, /) -> Terms: ...
    def selected(self, keep: NDArray[np.bool_], /) -> Terms: ...
    def partitioned(self, classes: _Integers, count: int, /) -> list[Terms]: ...
    def turned(self) -> Terms:
        """Add a right angle to every argument."""
    def shifted(self, offsets: _Form, /) -> Terms:
        """Add constants to columns of exponents."""
    def repacked(
        self,
        powers: int,
        angles: int,
        columns: Sequence[_Form],
        /,
        raised: _Integers | None = None,
        precision: int = 0,
    ) -> Terms:
        """Make each new column a linear form in the old ones, and collect like terms.

        Before that, term i gains 1 in the new column of exponents raised[i].
        """
    def with_column(self, column: int, entries: _Integers, /, precision: int = 0) -> Terms: ...
    def times_form(self, form: _Form, /) -> Terms: ...
    def scaled(
        self, numerators: Sequence[int], denominator: int, /, classes: _Integers | None = None
    ) -> Terms:
        """Multiply term i by numerators[classes[i]] / denominator."""
    def scaled_floats(
        self, factors: Sequence[tuple[float, float, int]], /, classes: _Integers | None = None
    ) -> Terms:
        """A factor (a, b, n) is a / b * 2^n."""
    def without_noise(self, precision: int, /) -> Terms: ...
    def with_noise(self) -> Terms:
        """End the tracking of cancellation, and keep every term."""
    def rounded(self, precision: int, /) -> Terms: ...
    def to_floating(self) -> Terms: ...

class Recurrences:
    """x' = f(x) in floats. Nodes are the unknowns, the constant 1, then the operations."""

    def __init__(
        self, operations: Sequence[tuple[Sequence[int], Sequence[float]]], rates: Sequence[int], /
    ) -> None:
        """An operation is a sum, (nodes, weights), or with no weights a product of two nodes."""
    def expand(self, state: _Floats, unit: float, order: int, /) -> _Floats:
        """The Taylor coefficients of x in time / unit, as [power, unknown]."""
    def bound(self, sizes: _Floats, /) -> _Floats:
        """f with every weight made positive."""

def exact_terms(
    powers: int, rows: _Integers, numerators: Sequence[int], denominator: int, /
) -> Terms: ...
def exact_terms_of_words(
    powers: int, rows: _Integers, numerators: NDArray[np.uint64], denominator: int, /
) -> Terms: ...
def float_terms(powers: int, rows: _Integers, values: _Floats, /) -> Terms: ...
def exact_constant(numerator: int, denominator: int, /) -> Terms: ...
def float_constant(value: float, /) -> Terms: ...
def add(operands: Sequence[Terms], /, precision: int = 0, postponed: bool = False) -> Terms: ...
def multiply(
    a: Terms,
    b: Terms,
    limits: _Limits,
    /,
    index: int = 0,
    count: int = 1,
    precision: int = 0,
    postponed: bool = False,
) -> Terms:
    """Labels add like exponents. Pairs past a limit are not formed.

    The result is one of `count` shares of the product, which have no row in common.
    """

def count_pairs(a: Terms, b: Terms, limits: _Limits, /) -> float: ...
def set_budget(size: int, whole_process: bool, /) -> None: ...
def get_budget() -> int: ...
def memory_in_use() -> float: ...
def require_room(size: float, /) -> None:
    """Raise the budget's error unless so many more bytes would fit."""

def set_threads(count: int, /) -> None: ...
def get_threads() -> int: ...
def number_of(exponents: Sequence[int], /) -> int: ...
def exponents_of(number: int, count: int, /) -> list[int]: ...
