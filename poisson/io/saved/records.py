"""Series as a flat list of records, which refer only to earlier ones. See docs/files.md."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic, complex_forms
from poisson._base.numbers import EXACT, Rational, entry, simplest, split_square
from poisson._core.functions import function_named, is_registered
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.body import Body, Integers
from poisson._terms.frames import frame_of
from poisson._terms.labels import (
    Denominator,
    Divisor,
    denominator_table,
    divisor_of,
    labels_of,
    radicand_table,
)
from poisson._terms.remainder import INFINITY, Floor, grading_of, remainder_of
from poisson._terms.symbols import (
    PHASE,
    Definition,
    Symbol,
    checked_name,
    in_order,
    require_distinct_names,
    symbol,
)
from poisson.io.building import Packed, body_of, exact_number, typed_precision
from poisson.io.spelling import as_known

VERSION = 1
MOST_DEPTH = 50  # of definitions and divisors within one another

Fields: TypeAlias = dict[str, Any]
Saved: TypeAlias = Series | dict[str, Series]


class Record(NamedTuple):
    kind: str
    fields: Fields
    body: Body | None = None  # the terms of a sum


def require_version(version: object) -> None:
    # Programs that have one kind of number write 1 back as 1.0.
    if str(version).removesuffix(".0") != str(VERSION):
        raise PoissonError(
            f"the file has the format version {str(version)[:40]}, and this release reads up to "
            f"{VERSION}; upgrade poisson-series, unless the file is damaged"
        )


def _note_depth(s: Symbol, depths: dict[Symbol, int]) -> None:
    depths[s] = 1 + max((depths.get(x, 0) for x in s.depends_on), default=0)
    if depths[s] > MOST_DEPTH:
        raise PoissonError(
            f"definitions are nested over {MOST_DEPTH} deep, the most that a file holds; write "
            "some out with expand_definitions()"
        )


class Writer:
    """Refuses what `Reader` would, so that whatever is saved can be loaded."""

    def __init__(self) -> None:
        self._depths: dict[Symbol, int] = {}
        self.records: list[Record] = []
        self._keys: dict[Symbol, str] = {}
        self._repeats: dict[str, int] = {}
        self._sums: dict[Body, int] = {}

    def key(self, s: Symbol) -> str:
        """Declare a variable, and return its name, with a number if another has had that name."""
        if s not in self._keys:
            fields: Fields = {"angle": True} if s.is_angle else {}
            if s.partner:
                fields["conjugate"] = s.partner
            if s.definition:
                function, arguments, names, angles = s.definition
                sums = [self.sum(x._body) for x in arguments]
                _note_depth(s, self._depths)
                fields.update(function=function, arguments=sums, values=names, angles=angles)
            count = self._repeats[s.name] = self._repeats.get(s.name, 0) + 1
            self._keys[s] = s.name if count == 1 else f"{s.name}#{count}"
            self.records.append(Record("variable", {"key": self._keys[s], **fields}))
        return self._keys[s]

    def sum(self, body: Body) -> int:
        if body not in self._sums:
            frame, labels = body.frame, body.labels
            fields: Fields = {
                "precision": None if body.precision == EXACT else typed_precision(body.precision),
                "powers": list(map(self.key, frame.powers)),
                "units": frame.units,
                "angles": list(map(self.key, frame.angles)),
                "denominators": [
                    [[self.sum(d.polynomial), n] for d, n in x] for x in labels.denominators
                ],
                "radicands": list(map(str, labels.radicands)),
                "terms": len(body.terms),
            }
            self._sums[body] = len(self._sums)
            self.records.append(Record("sum", {"number": self._sums[body], **fields}, body))
        return self._sums[body]

    def series(self, f: Series, name: str | None, **more: Any) -> None:
        number = self.sum(f._body)
        fields: Fields = {"name": name, "sum": number, "approximate": f._approximate, **more}
        if past := f._remainder:
            fields["limits"] = [
                {"weights": {self.key(s): weight for s, weight in grading}, "order": str(order)}
                for grading, order in past.sorted_orders()
            ]
            floors = ((s, *past.floors[s]) for s in in_order(past.floors))
            fields["floors"] = {
                self.key(s): [None if low == -INFINITY else str(low), unit]
                for s, low, unit in floors
                if not s.name.startswith("<")
            }
        self.records.append(Record("series", fields))


def _whole(value: object, least: int) -> int:
    if type(value) is not int or entry(value) < least:
        raise ValueError(f"{value!r} is not an integer from {least} up")
    return value


class Reader:
    """`source` is the records in JSON, with whatever stands between them."""

    def __init__(self, source: str | bytes = "") -> None:
        self._source = source
        self.symbols: dict[str, Symbol] = {}
        self.series: dict[str | None, Series] = {}
        self._sums: dict[int, Body] = {}
        self._depths: dict[Symbol, int] = {}

    def saved(self) -> Saved:
        if None not in self.series:
            return {str(name): f for name, f in self.series.items()}
        if len(self.series) > 1:
            raise ValueError("a series of a collection has no name")
        return self.series[None]

    def variable(self, key: str) -> Symbol:
        return self.symbols[as_known(key, self.symbols)]

    def take(self, kind: str, fields: Fields) -> None:
        if kind == "variable":
            self.symbols[fields["key"]] = self._variable(fields["key"].partition("#")[0], fields)
        elif kind == "series" and fields["name"] not in self.series:
            self.series[fields["name"]] = self._series(fields)
        else:
            raise ValueError(f"a record of the kind {kind[:40]!r} has no place here")

    def take_sum(self, fields: Fields, rows: Integers, values: Sequence[Rational] | Packed) -> None:
        """Rows have the exponents in their units, the multipliers, the sine flag and the labels."""
        powers, angles = (list(map(self.variable, fields[x])) for x in ("powers", "angles"))
        units = (_whole(n, 1) for n in fields["units"])
        frame = frame_of(dict(zip(powers, units, strict=True)), angles)
        if frame.width != len(powers) + len(angles) + 3 or not all(s.is_angle for s in angles):
            raise ValueError("a variable is listed twice, or as an angle that it is not")
        below = list(map(self._denominator, fields["denominators"]))
        roots = list(map(_radicand, fields["radicands"]))
        labels = labels_of(denominator_table(below), radicand_table(roots))
        if rows.size and (rows[:, -3:].min() < 0 or rows[:, -3].max() > 1):
            raise ValueError("a label is out of range")
        places = [frame.power_column[s] for s in powers] + [frame.angle_column[s] for s in angles]
        ordered = np.empty(rows.shape, np.int64)
        ordered[:] = rows[:, [*np.argsort(places), -3, -2, -1]]
        listed: list[Sequence[Any]] = [below, roots]
        for column, given, table in zip((-2, -1), listed, labels.tables, strict=True):
            place = {label: index for index, label in enumerate(table)}
            renumbered = np.array([place[label] for label in given], np.int64)
            ordered[:, column] = renumbered[rows[:, column]]
        precision = precision_of(fields)
        if precision < EXACT and not {1, -1}.issuperset(roots):
            raise ValueError("floats come with no square roots")
        self._sums[fields["number"]] = body_of(frame, ordered, values, precision, labels)

    def divisor(self, number: int) -> Divisor:
        polynomial = self._sums[number]
        if len(polynomial) < 2 or polynomial.frame.angles or polynomial.has_divisors:
            raise ValueError("a divisor is no polynomial")
        return divisor_of(polynomial)

    def _denominator(self, factors: Sequence[Sequence[int]]) -> Denominator:
        return tuple(sorted({self.divisor(n): _whole(power, 1) for n, power in factors}.items()))

    def _name(self, saved: str) -> str:
        """Return the usual spelling of a name, unless another variable of the file has that."""
        if (usual := checked_name(saved)) == saved:
            return saved
        source, key = self._source, f'"key": {json.dumps(usual)}'
        is_taken = key in source if isinstance(source, str) else key.encode() in source
        return saved if is_taken else usual

    def _variable(self, name: str, fields: Fields) -> Symbol:
        if "function" not in fields:
            partner = self._name(fields["conjugate"]) if "conjugate" in fields else None
            return symbol(self._name(name), bool(fields.get("angle")), partner=partner)
        function = fields["function"]
        arguments = tuple(make(self._sums[n]) for n in fields["arguments"])
        if not isinstance(function, str):
            raise ValueError("the name of a function is not text")
        if function == PHASE:
            (angle,) = arguments[0]._body.frame.powers
            return complex_forms.phase_of(angle)
        names = tuple(map(self._name, fields["values"]))
        # A function that is not known yet is looked up only when the series comes to need it.
        rules = function_named(function) if is_registered(function) else None
        if rules and (rules.argument_count, rules.value_count) != (len(arguments), len(names)):
            raise ValueError(f"the function {function} has the wrong number of arguments or values")
        definition = Definition(function, arguments, names, tuple(fields["angles"]))
        s = definition.symbols()[names.index(self._name(name))]
        require_distinct_names([s, *s.depends_on])
        _note_depth(s, self._depths)
        return s

    def _series(self, fields: Fields) -> Series:
        body, remainder = self._sums[fields["sum"]], None
        if not isinstance(fields["name"], str | None):
            raise ValueError("a name is not text")
        if fields.get("limits"):
            orders = {}
            for limit in fields["limits"]:
                weights = {self.variable(key): _whole(n, 1) for key, n in limit["weights"].items()}
                grading, scale = grading_of(weights)
                orders[grading] = simplest(mpq(exact_number(limit["order"])) * scale)
            floors = {}
            for key, (low, unit) in fields["floors"].items():
                least = -INFINITY if low is None else simplest(mpq(exact_number(low)))
                floors[self.variable(key)] = Floor(least, _whole(unit, 0))
            remainder = remainder_of(orders, floors)
        return with_terms(make(body, remainder, bool(fields["approximate"])), body)


def with_terms(f: Series, body: Body) -> Series:
    """Put these terms under the limits and the mark of f."""
    if f._remainder:
        limited = f._remainder.limited
        require_distinct_names(body.symbols | limited)
        if arithmetic.holds_implicitly(body, limited) or any(s.is_angle for s in limited):
            raise ValueError(
                "a limited variable is an angle, or stands inside a definition or a divisor"
            )
        if len(ring.truncated(body, f._remainder.orders)) < len(body):
            raise ValueError("a term lies past the limits of its series")
    return make(body, f._remainder, f._approximate)


def precision_of(fields: Mapping[str, Any]) -> int:
    bits = fields["precision"]
    return EXACT if bits is None else typed_precision(bits)


def _radicand(text: str) -> int:
    radicand = exact_number(text)
    if radicand.denominator != 1 or not radicand or split_square(abs(radicand))[0] != 1:
        raise ValueError(f"the radicand {text[:40]} is not an integer free of squares")
    return int(radicand)
