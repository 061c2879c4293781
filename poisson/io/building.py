"""Building a series from many terms at once, and reading the numbers in them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
from gmpy2 import lcm, mpq, mpz
from numpy.typing import NDArray

from poisson._base.numbers import FLOAT, Rational, entry, to_float, whole_number
from poisson._core.arguments import as_series
from poisson._core.types import Dictionary, SeriesLike, VariableLike
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._kernel import native
from poisson._terms.body import Body, Integers, canonical_form, over_one_denominator
from poisson._terms.frames import Frame, frame_of, require_whole_secular_power
from poisson._terms.labels import Denominator, Labels, denominator_table, labels_of, radicand_table
from poisson._terms.symbols import Symbol, require_distinct_names

Exponents: TypeAlias = Iterable[tuple[Symbol, Rational]]


@runtime_checkable
class HasCollection(Protocol):
    def collection(self) -> Mapping[str, Series]: ...


# Series by name, or a theory that gives them. A variable may stand for its name.
Collection: TypeAlias = Dictionary[VariableLike, SeriesLike] | HasCollection

MOST_DIGITS = 10**6
MOST_BITS = 2**36  # of all the coefficients of a series together

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]{1,1000}))?")


def _integer(text: str) -> Rational:
    """Read digits. Python's own int refuses past 4,300 of them."""
    if not text.isascii() or not text.lstrip("+-").isdigit():
        raise ValueError(f"{text[:40]!r} is not an integer")
    return mpz(text, 10)


def exact_number(text: str) -> Rational:
    """Read p, p/q or a decimal, exactly. Anything else is a ValueError."""
    top, slash, bottom = text.partition("/")
    if slash and top.lstrip("+-").isdigit():
        if not (denominator := _integer(bottom)):
            raise ValueError(f"{text[:40]!r} divides by zero")
        return mpq(_integer(top), denominator)
    match = _DECIMAL.fullmatch(text)
    if not match or not (match[2] or match[3]):
        raise ValueError(f"{text[:40]!r} is not a number")
    sign, whole, fraction, exponent = match.groups("")
    shift = int(exponent or 0) - len(fraction)
    if abs(shift) > MOST_DIGITS:
        raise PoissonError(f"the number {text[:40]} would have over {MOST_DIGITS:,} digits")
    mantissa = _integer(sign + whole + fraction)
    return mantissa * mpz(10) ** shift if shift >= 0 else mpq(mantissa, mpz(10) ** -shift)


def bits_for(decimals: Iterable[str]) -> int:
    """Return a precision that loses none of the digits of these decimals."""
    mantissas = (re.split("[a-zA-Z*]", text)[0] for text in decimals if len(text) > 18)
    digits = max((len(re.sub(r"\D", "", text).strip("0")) for text in mantissas), default=0)
    return FLOAT if digits <= 17 else math.ceil(digits * math.log2(10)) + 1


def typed_precision(bits: object) -> int:
    """Read a precision that a file or a text states."""
    return whole_number(bits, "the precision in bits", least=FLOAT, most=4 * MOST_DIGITS)


def _affordable_denominator(values: Sequence[Rational]) -> int:
    """Return the least common denominator, but give up as soon as it is too long."""
    denominator = mpz(1)
    for own in {value.denominator for value in values}:
        if denominator % own:
            denominator = lcm(denominator, own)
            if denominator.bit_length() * len(values) > MOST_BITS:
                raise PoissonError(
                    "over their common denominator the coefficients would take more than "
                    f"{MOST_BITS >> 33} GiB; give them as decimals"
                )
    return int(denominator)


class Packed(NamedTuple):
    """Coefficients as one array: floats, or rows of words in two's complement."""

    values: NDArray[Any]
    denominator: int


def body_of(
    frame: Frame,
    rows: Integers,
    values: Sequence[Rational] | Packed,
    precision: int,
    labels: Labels,
) -> Body:
    """Make a body of rows from outside. The values may be floats, if that is the precision."""
    require_distinct_names(frame.symbols | labels.symbols)
    rows = np.ascontiguousarray(rows, dtype=np.int64)
    if rows.size:
        entry(max(-int(rows.min()), int(rows.max())))
        for s, column in frame.power_column.items():
            if s.is_angle:
                require_whole_secular_power(s, int(rows[:, column].min()))
                require_whole_secular_power(s, mpq(1, frame.unit_of[s]))
    if precision == FLOAT:
        terms = native.float_terms(len(frame.powers), rows, _floats(values))
    elif isinstance(values, Packed):
        terms = native.exact_terms_of_words(len(frame.powers), rows, *values)
    else:
        scaled = over_one_denominator(values, _affordable_denominator(values))
        terms = native.exact_terms(len(frame.powers), rows, *scaled)
    return canonical_form(frame, terms, precision, labels)


def _floats(values: Sequence[Rational] | Packed) -> NDArray[np.float64]:
    if isinstance(values, Packed):
        floats = np.array(values.values, dtype=np.float64)
    else:
        floats = np.array([x if type(x) is float else to_float(x) for x in values], np.float64)
        if any(values[index] for index in np.flatnonzero(floats == 0).tolist()):
            raise PoissonError(
                "a coefficient is too small for a float; rescale the variables, write it as a "
                "fraction, or give a precision"
            )
    if not np.isfinite(floats).all():
        raise PoissonError("a coefficient is not a finite number")
    return floats


class Builder:
    """Gathers terms one by one, in constant time each, and makes a body of them at the end."""

    def __init__(self) -> None:
        self.values: list[Rational] = []
        self._labels: list[tuple[bool, Denominator, int]] = []
        # For each variable, the numbers of the terms that hold it, and its exponents there.
        self._powers: dict[Symbol, tuple[list[int], list[Rational]]] = {}
        self._angles: dict[Symbol, tuple[list[int], list[Rational]]] = {}

    def add(
        self,
        value: Rational,
        powers: Exponents = (),
        multipliers: Exponents = (),
        is_sine: bool = False,
        denominator: Denominator = (),
        radicand: int = 1,
    ) -> None:
        """A variable may come more than once; its exponents then add up."""
        index = len(self.values)
        self.values.append(value)
        self._labels.append((is_sine, denominator, radicand))
        for columns, pairs in ((self._powers, powers), (self._angles, multipliers)):
            for s, n in pairs:
                places, entries = columns.get(s) or columns.setdefault(s, ([], []))
                if places and places[-1] == index:
                    entries[-1] += n
                else:
                    places.append(index)
                    entries.append(n)

    @property
    def has_roots(self) -> bool:
        return any(abs(radicand) > 1 for *_, radicand in self._labels)

    def body(self, precision: int) -> Body:
        denominators = {s: {int(n.denominator) for n in x} for s, (_, x) in self._powers.items()}
        units = {s: entry(math.lcm(*own)) for s, own in denominators.items()}
        frame = frame_of(units, self._angles)
        if len(self.values) * frame.width > MOST_BITS // 64:
            size = f"{len(self.values):,} terms in {frame.sine_column:,} variables"
            raise PoissonError(f"{size} are too many to hold")
        rows = np.zeros((len(self.values), frame.width), dtype=np.int64)
        for columns, place, scales in (
            (self._powers, frame.power_column, units),
            (self._angles, frame.angle_column, {}),
        ):
            for s, (places, entries) in columns.items():
                scaled = {n: entry(n * scales.get(s, 1)) for n in set(entries)}
                rows[places, place[s]] = [scaled[n] for n in entries]
        distinct = set(self._labels)
        labels = labels_of(
            denominator_table(x[1] for x in distinct), radicand_table(x[2] for x in distinct)
        )
        below, roots = ({x: index for index, x in enumerate(table)} for table in labels.tables)
        numbers = {x: (x[0], below[x[1]], roots[x[2]]) for x in distinct}
        if self.values:
            rows[:, frame.sine_column :] = [numbers[x] for x in self._labels]
        return body_of(frame, rows, self.values, precision, labels)


def read_collection(given: object) -> dict[str, Series] | None:
    """Check a dictionary of series by name, or a theory's; return None for anything else."""
    if isinstance(given, HasCollection):
        given = given.collection()
    if not isinstance(given, Mapping):
        return None
    collection = {}
    for key, value in given.items():
        name = str(key) if isinstance(key, Series) else key
        if not isinstance(name, str) or not name.isprintable() or name != name.strip() or not name:
            raise PoissonError(
                f"a series is named by one line of text with no blank at its ends, not {key!r}"
            )
        if name in collection:
            raise PoissonError(f"two series are named {name}")
        collection[name] = as_series(value)
    return collection
