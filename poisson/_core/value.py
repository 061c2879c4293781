"""The plain value of a series, on which all the layers of the engine work.

The public `Series` is a subclass at the top of the engine, which adds methods but no state. Every
value is made as that subclass, so nothing is wrapped or unwrapped on its way to a user. The layers
below import the names `Series` and `Variable` from here: to a type checker they are the public
classes, and at run time they are the plain ones, which serve for `isinstance`.

A layer calls upward only by the operators, `==`, `hash`, `complex` and the abstract methods of
`Value`. tests/project/test_layout.py holds it to that.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

from poisson._base import underflow
from poisson._base.numbers import EXACT, FLOAT, read_precision
from poisson._core import text
from poisson._terms import ring
from poisson._terms.body import Body, unit_term
from poisson._terms.remainder import Orders, Remainder
from poisson._terms.symbols import Symbol


class Value:
    """The known terms, what is known of the others, and the approximate mark."""

    # The last three stay empty until they are needed.
    __slots__ = ("_body", "_remainder", "_approximate", "_hash", "_program", "_check")  # noqa: RUF023

    _body: Body
    _remainder: Remainder | None
    _approximate: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return make, (self._body, self._remainder, self._approximate)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __len__(self) -> int:
        return len(self._body)

    def __bool__(self) -> bool:
        return bool(self._body)

    def __repr__(self) -> str:
        return leading_text(self, None)

    def _brief(self, terms: int = 4) -> str:
        return text.brief_text(self._body, self._remainder, terms)

    @property
    def precision(self) -> int | None:
        """The bits of the coefficients: 53 for floats, and None if they are exact.

        >>> (e / 3).precision, (0.5 * e).precision
        (None, 53)
        """
        return None if self._body.precision == EXACT else self._body.precision

    def with_precision(self, bits: int | None) -> Series:
        """Round the coefficients to `bits`: 53 gives floats, more gives mpfr, and None rationals.

        >>> (e / 3).with_precision(70)
        0.33333333333333333333347*e [70 bits]
        """
        precision = EXACT if bits is None else read_precision(bits)
        return make(ring.converted(self._body, precision), self._remainder, self._approximate)

    def to_float(self) -> Series:
        """Round the coefficients to floats.

        >>> (e / 4).to_float()
        0.25*e
        """
        return self.with_precision(FLOAT)

    def without_limits(self) -> Series:
        """Take the known terms as an exact series.

        >>> ((1 + e) ** 3).truncate(1, e).without_limits()
        1 + 3*e
        """
        return make(self._body, None, self._approximate)

    @abstractmethod
    def _expanded_for_limits(self, orders: Orders) -> Series:
        """Setting a limit may expand a definition, which is a substitution."""

    @abstractmethod
    def diff(self, variable: Series) -> Series:
        """A limit in a dependent variable tests its gradient."""

    @abstractmethod
    def equals(self, other: Series | int) -> bool:
        """A divisor or a gradient is tested for zero, by the relations of dependent variables."""

    @property
    @abstractmethod
    def imag(self) -> Series:
        """A root asks whether its argument is real, and conjugating a divisor takes powers."""

    @abstractmethod
    def evaluate(self, values: dict[str, Series], *, precision: int | None = None) -> object:
        """Putting floats for the variables of a definition or a divisor sums it."""

    @staticmethod
    @abstractmethod
    def _from_sympy(constant: object) -> Series:
        """An operand such as SymPy's sqrt(2) is read by the parser."""


class VariableValue(Value):
    """A value that is one variable alone."""

    __slots__ = ("_symbol",)

    _symbol: Symbol

    def __reduce__(self) -> tuple[Any, ...]:
        return variable_of, (self._symbol,)


if TYPE_CHECKING:
    from poisson._series import Series as Series
    from poisson._series import Variable as Variable
else:
    Series, Variable = Value, VariableValue

_series_class: type[Series]
_variable_class: type[Variable]


def use_classes(series_class: type[Series], variable_class: type[Variable]) -> None:
    """Name the public classes, as which all values are made."""
    global _series_class, _variable_class
    _series_class, _variable_class = series_class, variable_class


def make(body: Body, remainder: Remainder | None = None, approximate: bool = False) -> Series:
    series = object.__new__(_series_class)
    series._body = body
    series._remainder = remainder
    series._approximate = approximate
    if body.precision == FLOAT and underflow.state.loss and underflow.report():
        series._approximate = True
    return series


@lru_cache(maxsize=256)  # a derivation asks for its few dozen variables again and again
def _body_of(s: Symbol) -> Body:
    return unit_term({s: 1})


def variable_of(s: Symbol) -> Variable:
    variable = object.__new__(_variable_class)
    variable._body = _body_of(s)
    variable._remainder = None
    variable._approximate = False
    variable._symbol = s
    return variable


def leading_text(f: Value, count: int | None) -> str:
    """Return the text of a series, with dots for the terms past this many."""
    return text.series_text(f._body, f._remainder, f._approximate, count)
