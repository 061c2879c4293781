"""Series as tables with a row for each term, and back. CSV and JSON hold the same columns."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from poisson._algebra import arithmetic
from poisson._base.numbers import EXACT, Rational, to_number
from poisson._core.arguments import as_series
from poisson._core.text import body_text
from poisson._core.value import Series, variable_of
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.labels import Denominator, Divisor, denominator_product
from poisson._terms.rows import RawTerm, raw_terms, shown_terms
from poisson._terms.symbols import Symbol, checked_name, in_order, normal_name, symbol
from poisson.io.building import Builder, bits_for, exact_number
from poisson.io.files.reading import UNKNOWN_LETTER, UNKNOWN_LETTER_ADVICE
from poisson.io.parsing.typed import parse
from poisson.io.saved.records import VERSION, Reader, Saved, Writer, require_version, with_terms
from poisson.io.saved.text_archive import take_term_lines, term_lines
from poisson.io.spelling import as_known

_ZERO = RawTerm({1: 0}, (), (), False, ())  # the one row of a series with no terms
_KEYWORDS = ("series", "coefficient", "function", "divisor", "details")
TABLES_OF_COMMANDS = (
    "a table from a command such as `poisson hansen` or `poisson expand` is for other programs, "
    "and only its text (-o FILE.txt) is read back"
)
REMARKS = re.compile(r"(?:remark|comment|note|description)s?", re.IGNORECASE)
_VARIABLE_COLUMN = re.compile(r"(power|multiple)[ _]+of[ _]+(.+)", re.IGNORECASE)
_DECIMALS = re.compile(
    r"(?<![\w.])(?:(?:[0-9]++\.[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[0-9]++[eEdD][-+]?[0-9]+)"
)


class Table:
    """The columns, the rows, and as `details` whatever of the series the rows cannot hold."""

    def __init__(self, named: Mapping[str | None, Series]) -> None:
        self.named, writer = named, Writer()
        for name, f in named.items():
            keys = [writer.key(s) for s in in_order(f._body.symbols)]
            # The text of a divisor does not tell its precision, if that is not the series'.
            odd = [
                writer.sum(d.polynomial)
                for d in sorted(f._body.labels.divisors)
                if d.polynomial.precision not in (EXACT, f._body.precision)
            ]
            limits = arithmetic.keeping_limits(f, ring.scaled(f._body, 0))
            writer.series(limits, name, variables=keys, **({"divisors": odd} if odd else {}))
        records = [
            [kind, fields | ({} if body is None else {"lines": list(term_lines(body))})]
            for kind, fields, body in writer.records
        ]
        self.details = {"version": VERSION, "records": records}
        self._powers = in_order({s: None for f in named.values() for s in f._body.frame.powers})
        self._angles = in_order({s: None for f in named.values() for s in f._body.frame.angles})
        self._has_divisors = any(f._body.has_divisors for f in named.values())
        self.columns = [
            *["series"] * (None not in named),
            "coefficient",
            *(f"power of {writer.key(s)}" for s in self._powers),
            *["function"] * bool(self._angles),
            *(f"multiple of {writer.key(s)}" for s in self._angles),
            *["divisor"] * self._has_divisors,
        ]

    def rows(self) -> Iterator[list[Any]]:
        for name, f in self.named.items():
            for term in shown_terms(f._body, f._remainder) if f else [_ZERO]:
                powers, multipliers = dict(term.powers), dict(term.multipliers)
                exponents = (powers.get(s, 0) for s in self._powers)
                row = [*[name] * (name is not None), _coefficient(term, f._body.precision)]
                row += [n if type(n) is int else str(n) for n in exponents]
                if self._angles:
                    row.append("sin" if term.is_sine else "cos")
                    row += [multipliers.get(s, 0) for s in self._angles]
                if self._has_divisors:
                    below = ((body_text(d.polynomial), n) for d, n in term.denominator)
                    row.append("*".join(f"({x})" + f"^{n}" * (n > 1) for x, n in below) or "1")
                yield row


def _coefficient(term: RawTerm, precision: int) -> str | float:
    if term.parts.keys() != {1}:
        return body_text(term.constant(precision))
    number = term.parts[1] if precision == EXACT else to_number(term.parts[1], 0, precision)
    return number if isinstance(number, float) else str(number)


def _strange_column(cell: str, header: Sequence[str]) -> PoissonError:
    advice = (
        f"head it 'power of {cell}' or 'multiple of {cell}', list it in `variables` or `angles`, "
        "or head it 'remarks' to skip it"
    )
    if header[-1] in ("coefficient", "value"):
        advice += f"; {TABLES_OF_COMMANDS}"
    return PoissonError(f"the column {cell!r} is not understood; {advice}")


class TableReader:
    def __init__(self, header: Sequence[str], details: Any, declared: Mapping[str, Symbol]) -> None:
        self._reader = Reader(json.dumps(details))
        self._variables: dict[str | None, list[Symbol]] = {}
        self._stated_divisors: dict[str | None, dict[str, Divisor]] = {}
        self._has_details = details is not None
        if details is not None:
            self._take_details(details)
        self._symbols = self._reader.symbols if self._has_details else dict(declared)
        self._places: dict[str, int] = {}
        self._powers: list[tuple[int, Symbol]] = []
        self._angles: list[tuple[int, Symbol]] = []
        self._read_header([cell.strip() for cell in header])
        self._builders = {name: Builder() for name in self._reader.series}
        self._decimals: dict[str | None, list[str]] = defaultdict(list)
        self._name_above: str | None = None
        self._integers: dict[str, Rational] = {"": 0}
        self._divisors: dict[tuple[str | None, str], RawTerm] = {}

    def _take_details(self, details: Any) -> None:
        require_version(details["version"])
        for kind, fields in details["records"]:
            if kind == "sum":
                take_term_lines(self._reader, fields, fields["lines"])
            else:
                self._reader.take(kind, fields)
            if kind == "series":
                name = fields["name"]
                self._variables[name] = list(map(self._reader.variable, fields["variables"]))
                divisors = map(self._reader.divisor, fields.get("divisors", ()))
                self._stated_divisors[name] = {body_text(d.polynomial): d for d in divisors}

    def _read_header(self, header: Sequence[str]) -> None:
        matches = list(map(_VARIABLE_COLUMN.fullmatch, header))
        angles = {normal_name(x[2]) for x in matches if x and x[1].lower() == "multiple"}
        for place, (cell, match) in enumerate(zip(header, matches, strict=True)):
            if UNKNOWN_LETTER in cell:
                raise PoissonError(UNKNOWN_LETTER_ADVICE)
            if cell.lower() in _KEYWORDS and cell.lower() not in self._places:
                self._places[cell.lower()] = place
            elif match or (cell := as_known(cell, self._symbols)) in self._symbols:
                s = self._symbol(match, angles) if match else self._symbols[cell]
                is_multiple = match[1].lower() == "multiple" if match else s.is_angle
                columns = self._angles if is_multiple else self._powers
                if any(s is known for _, known in columns) or (is_multiple and not s.is_angle):
                    raise PoissonError(
                        f"the column {cell!r} is repeated, or is of the wrong kind for {s}"
                    )
                columns.append((place, s))
            elif cell and not REMARKS.fullmatch(cell):
                raise _strange_column(cell[:40], header)
        if "coefficient" not in self._places or (self._angles and "function" not in self._places):
            raise PoissonError(
                "a table needs the column 'coefficient', and with angles 'function' too"
            )

    def _symbol(self, match: re.Match[str], angles: set[str]) -> Symbol:
        key = as_known(match[2], self._symbols)
        is_recased = not match[0][: match.start(2)][1:].islower()
        alike = [known for known in self._symbols if known.casefold() == key.casefold()]
        may_differ = is_recased or self._has_details
        if (len(alike) == 1 and may_differ) or (key in alike and not is_recased):
            return self._symbols[key if key in alike else alike[0]]
        if is_recased:
            raise PoissonError(
                f"the heading {match[0]!r} has had its letter case changed, so its variable may be "
                f"{key.lower()} or {key.upper()}; write 'power of' and 'multiple of' in small "
                "letters, or list the variables"
            )
        return symbol(checked_name(key), key in angles)

    def take(self, cells: Sequence[str]) -> None:
        places = self._places
        name = self._series_of(cells[places["series"]] if "series" in places else "")
        function = cells[places["function"]].lower() if "function" in places else "cos"
        powers = [(s, n) for place, s in self._powers if (n := self._exponent(cells[place]))]
        multipliers = [(s, n) for place, s in self._angles if (n := self._exponent(cells[place]))]
        if function not in ("cos", "sin") and (function or multipliers):
            raise PoissonError(f"the function is cos or sin, not {function[:40]!r}")
        if any(type(n) is not int for _, n in multipliers):
            raise PoissonError("a multiple of an angle is an integer")
        divisor = self._inverse(name, cells[places["divisor"]] if "divisor" in places else "")
        factors = (*powers, *divisor.powers), multipliers, function == "sin", divisor.denominator
        for radicand, value in self._parts(name, cells[places["coefficient"]]).items():
            self._builders[name].add(value * divisor.parts[1], *factors, radicand)

    def _series_of(self, cell: str) -> str | None:
        """A blank cell stands for the name above it, as a spreadsheet exports merged cells."""
        name = cell or self._name_above
        if name and not name.isascii() and name not in self._builders:
            name = name if name.isprintable() else " ".join(name.split())
            name = as_known(name, [x for x in self._builders if x])
        if name is None and self._has_details and len(self._builders) == 1:
            (name,) = self._builders
        if name not in self._builders:
            if name and UNKNOWN_LETTER in name:
                raise PoissonError(UNKNOWN_LETTER_ADVICE)
            if name and re.search(r"[\x00-\x1f\x7f]", name):
                raise PoissonError(f"the name {name[:40]!r} holds a control character")
            if (name is None) if self._has_details else (None in self._builders):
                raise PoissonError("the first row has no name under 'series'; fill that in")
            if self._has_details:
                raise PoissonError(
                    f"the series {name!r} is not among those that the table declares"
                )
            self._builders[name] = Builder()
        self._name_above = name
        return name

    def _exponent(self, cell: str) -> Rational:
        if cell not in self._integers:
            number = exact_number(cell)
            self._integers[cell] = int(number) if number.denominator == 1 else number
            if "/" not in cell and number.denominator > 16:
                raise PoissonError(f"write the exponent {cell} as a fraction")
        return self._integers[cell]

    def _precision(self, name: str | None) -> int | None:
        return self._reader.series[name]._body.precision if self._has_details else None

    def _parts(self, name: str | None, cell: str) -> Mapping[int, Rational]:
        if re.search(r"\.|[0-9][eEdD]", cell):
            if self._precision(name) == EXACT:
                raise PoissonError(
                    f"the series is exact, but its coefficient {cell[:40]} is a decimal, as if a "
                    "spreadsheet had rounded it; import the column as text"
                )
            if not self._has_details:
                is_compound = "j" in cell or "sqrt" in cell
                self._decimals[name] += _DECIMALS.findall(cell) if is_compound else [cell]
        if "j" not in cell and "sqrt" not in cell:
            return {1: exact_number(cell)}
        number = parse(cell, exact=True)
        if not number._body.is_constant or number._remainder:
            raise PoissonError(f"the coefficient {cell[:40]} is not a number")
        return number._body.radical_parts()

    def _inverse(self, name: str | None, cell: str) -> RawTerm:
        if (name, cell) not in self._divisors:
            self._decimals[name] += _DECIMALS.findall(cell)
            rest, stated = self._without_stated_divisors(name, cell)
            in_columns = [s for _, s in (*self._powers, *self._angles)]
            known = self._variables.get(name, {*in_columns, *self._symbols.values()})
            bits = None if self._precision(name) == EXACT else self._precision(name)
            inverse = parse(f"1/({rest or 1})", variables=map(variable_of, known), precision=bits)
            terms = list(raw_terms(inverse._body))
            is_one_term = len(terms) == 1 and not inverse._remainder
            if not is_one_term or terms[0].multipliers or terms[0].parts.keys() != {1}:
                raise PoissonError(
                    f"the divisor {cell[:60]} is no product of polynomials in their normal form"
                )
            whole = denominator_product(terms[0].denominator, stated)
            self._divisors[name, cell] = terms[0]._replace(denominator=whole)
        return self._divisors[name, cell]

    def _without_stated_divisors(self, name: str | None, cell: str) -> tuple[str, Denominator]:
        """Part the factors that the details hold from the text of the others."""
        powers = {}
        for text, divisor in self._stated_divisors.get(name, {}).items():
            factor = rf"(?:^|(?<=\*))\({re.escape(text)}\)(?:\^([1-9][0-9]*))?(?=\*|$)"
            if text in cell and (match := re.search(factor, cell)):
                powers[divisor] = int(match[1] or 1)
                cell = f"{cell[: match.start()]}1{cell[match.end() :]}"
        return cell, tuple(sorted(powers.items()))

    def saved(self) -> Saved:
        if not self._has_details and "series" not in self._places:
            self._builders.setdefault(None, Builder())
        for name, builder in self._builders.items():
            decimals = self._decimals[name]
            precision = self._precision(name) or (bits_for(decimals) if decimals else EXACT)
            body = builder.body(EXACT if builder.has_roots else precision)
            body = ring.converted(body, precision) if builder.has_roots else body
            limits = self._reader.series.get(name, as_series(0))
            self._reader.series[name] = with_terms(limits, body)
        return self._reader.saved()
