"""Gravity fields in the format of the International Centre for Global Earth Models.

After a header, each row has a key, l, m, a pair for C and S, perhaps their errors, and its times.
With t - t0 in Julian years, a coefficient that varies is

    gfct + trnd (t - t0) + the sum of acos cos(2 pi (t - t0)/p) + asin sin(2 pi (t - t0)/p).

In version 1 only `gfct` gives t0. In version 2 every such row gives its own t0 and t1, and counts
only for t0 <= t < t1. The rows `acos` and `asin` end with the period p.
"""

import math
import os
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, TypeAlias

import numpy as np

import poisson as ps
from kepler_processor import _limits
from kepler_processor.disturbing._gravity_field import GravityField, normalised
from poisson.internal.arguments import real_number, whole_number
from poisson.internal.files import errors_at, read_text
from poisson.internal.types import Real
from poisson.internal.work import require_memory, warn

Lines: TypeAlias = Iterator[tuple[int, str]]

# The columns that follow the errors, in versions 1 and 2.
_TIME_COLUMNS = {
    "gfc": (0, 0),
    "gfct": (1, 2),
    "dot": (0, 2),
    "trnd": (0, 2),
    "acos": (1, 3),
    "asin": (1, 3),
}
_WORDED = ("modelname", "tide_system")  # the keywords whose value may be several words
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
_DATE = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:\.([0-9]{0,4}))?")
_J2000, _J2000_DAY, _YEAR = datetime(2000, 1, 1, 12), 2451545.0, 365.25
_JULIAN_DATES = 1721426, 5373484  # of the years 1 to 9999


class _Header(NamedTuple):
    name: str
    mu: float
    radius: float
    degree: int
    tide_system: str
    is_normalised: bool
    version: int


class _Row(NamedTuple):
    key: str
    harmonic: tuple[int, int]  # l and m
    values: tuple[float, float]
    times: list[str]


def read_icgem(
    path: str | os.PathLike[str],
    *,
    epoch: Real | date | np.datetime64 | str | None = None,
    degree: int | None = None,
) -> GravityField:
    """Read a gravity field from a .gfc file of either version, through `degree` if one is given.

    The coefficients come fully normalised, and mu and the radius in the file's metres and seconds.
    The terms that vary are taken at `epoch`: a Julian date, a `datetime`, or a text such as
    "2010-06-01". With no epoch they are left out.

    >>> import kepler_processor as kp
    >>> earth = kp.read_icgem("EIGEN-6S.gfc", epoch="2010-06-01", degree=4)  # doctest: +SKIP
    >>> R = kp.geopotential(earth)  # doctest: +SKIP
    """
    day = None if epoch is None else _read_epoch(epoch)
    lines = enumerate(read_text(path).split("\n"), start=1)
    with errors_at(path):
        header = _read_header(lines)
        last = header.degree if degree is None else degree
        last = whole_number(last, "the degree of this field", least=0, most=header.degree)
    require_memory(17.0 * (last + 1) ** 2, f"a field of the degree {last}")
    sums, width = _Sums(last, header.version, day), None
    for number, line in lines:
        if not (words := line.partition("#")[0].lower().split()):
            continue
        with errors_at(f"{path}, line {number}"):
            row = _read_row(words, header)
            # The errors of a rate may be left out. Those of a value show whether its row is whole.
            if row.key == "gfc" and (width := width or len(words)) != len(words):
                raise ps.PoissonError(f"the row has {len(words)} columns, and those before {width}")
            if row.harmonic[0] <= last:
                sums.add(row)
    with errors_at(path):
        C, S = sums.finished()
    return GravityField(header.name, header.mu, header.radius, C, S, header.tide_system)


def _read_header(lines: Lines) -> _Header:
    """Free text may stand among the keywords, and a sentence of it may begin with one of them."""
    given: dict[str, list[str]] = {}
    for _, line in lines:
        key, *rest = line.split() or [""]
        key = re.sub(r".*gravity_constant$", "gravity_constant", key.lower())
        if key.startswith("end_of_head"):
            break
        if key.startswith("begin_of_head"):
            given = {}
        elif rest and key in _WORDED:
            given[key] = [" ".join(rest)]
        elif rest and not "".join(rest[1:2])[:1].isalnum():  # one value, and perhaps a remark
            given.setdefault(key, []).append(rest[0])
    else:
        raise ps.PoissonError("there is no line end_of_head, so this is not an ICGEM file")
    for key in ("gravity_constant", "radius", "max_degree", "norm", "format"):
        if len(set(given.get(key, ()))) > 1:
            raise ps.PoissonError(f"the header gives the {key} as {' and '.join(given[key])}")
    found = {key: values[0] for key, values in given.items()}
    for key in ("gravity_constant", "radius", "max_degree"):
        if key not in found:
            raise ps.PoissonError(f"the header gives no {key}")

    def choice(key: str, *allowed: str) -> str:
        if (word := found.get(key, allowed[0]).lower()) not in allowed:
            raise ps.PoissonError(f"the {key} must be {' or '.join(allowed)}, not {word}")
        return word

    choice("product_type", "gravity_field")
    mu, radius = (_positive(found[key], key) for key in ("gravity_constant", "radius"))
    return _Header(
        found.get("modelname", ""),
        mu,
        radius,
        _index(found["max_degree"], "max_degree", _limits.DEGREE),
        found.get("tide_system", "unknown").lower(),
        choice("norm", "fully_normalized", "unnormalized") == "fully_normalized",
        int(choice("format", "icgem1.0", "icgem2.0")[5]),
    )


def _read_row(words: list[str], header: _Header) -> _Row:
    key = words[0]
    if key not in _TIME_COLUMNS:
        raise ps.PoissonError(f"a row begins with one of {', '.join(_TIME_COLUMNS)}, not {key!r}")
    count = _TIME_COLUMNS[key][header.version - 1]
    if len(words) - 5 - count not in (0, 2, 4):  # the errors: none, of one kind, or of two
        raise ps.PoissonError(
            f"a row {key} of version {header.version} has {5 + count}, {7 + count} or {9 + count} "
            f"columns, but this has {len(words)}"
        )
    l = _index(words[1], "the degree, by the header,", header.degree)
    m = _index(words[2], "the order", l)
    C, S = (
        float(x) if header.is_normalised else normalised(x, l, m) for x in map(_decimal, words[3:5])
    )
    if not math.isfinite(C + S):
        raise ps.PoissonError("a coefficient is past the range of floats")
    return _Row(key, (l, m), (C, S), words[len(words) - count :])


class _Variation(NamedTuple):
    key: str
    harmonic: tuple[int, int]
    start: float | None
    period: float


class _Sums:
    """The coefficients at one epoch. Rows may come in any order."""

    def __init__(self, degree: int, version: int, day: float | None) -> None:
        self._version, self._day = version, day
        self._values = np.zeros((2, degree + 1, degree + 1))
        self._is_given = np.zeros((degree + 1, degree + 1), bool)
        self._starts: dict[tuple[int, int], float] = {}  # t0 of each gfct
        self._dates: set[str] = set()
        self._variations: dict[_Variation, tuple[float, float]] = {}

    def add(self, row: _Row) -> None:
        times = list(row.times)
        period = _positive(times.pop(), "period") if row.key in ("acos", "asin") else 0.0
        start, end = [*map(_julian_date, times), None, None][:2]
        self._dates.update(times)
        if row.key == "gfct" and start:
            self._starts[row.harmonic] = start
        if start and end and self._day and not start <= self._day < end:
            return
        if row.key not in ("gfc", "gfct"):
            variation = _Variation(row.key.replace("dot", "trnd"), row.harmonic, start, period)
            if variation in self._variations:
                raise ps.PoissonError(f"the {row.key} of {row.harmonic} is given twice")
            self._variations[variation] = row.values
        elif not self._is_given[row.harmonic]:
            self._is_given[row.harmonic], self._values[:, *row.harmonic] = True, row.values
        elif end and not self._day:
            raise ps.PoissonError("the field is in pieces of time, so give an epoch")
        else:
            raise ps.PoissonError(f"the coefficient {row.harmonic} is given twice")

    def finished(self) -> np.ndarray:
        for index in self._starts:
            if not self._is_given[index]:
                raise ps.PoissonError(
                    f"no span of the coefficient {index} holds the epoch; the file's spans lie "
                    f"from {min(self._dates)} to just before {max(self._dates)}"
                )
        for row, values in self._variations.items():
            if row.harmonic not in self._starts:
                raise ps.PoissonError(f"the coefficient {row.harmonic} has {row.key}, but no gfct")
            if self._day:
                years = (self._day - (row.start or self._starts[row.harmonic])) / _YEAR
                wave = {"acos": math.cos, "asin": math.sin}.get(row.key)
                factor = wave(math.tau * years / row.period) if wave else years
                self._values[:, *row.harmonic] += np.multiply(values, factor)
        if not self._is_given[0, 0]:  # many files begin at the degree 2
            self._values[0, 0, 0] = 1
        self._warn_of_gaps()
        return self._values

    def _warn_of_gaps(self) -> None:
        gaps = np.argwhere(np.tril(~self._is_given))
        if len(gaps := gaps[gaps[:, 0] > 1]):
            warn(
                f"the file may be cut short: {len(gaps):,} coefficients are missing, the first at "
                f"{tuple(gaps[0].tolist())}, and are taken as zero"
            )


def _decimal(word: str) -> str:
    if not _DECIMAL.fullmatch(text := word.lower().replace("d", "e")):  # Fortran's exponent
        raise ps.PoissonError(f"{word!r} is not a number with a decimal point")
    return text


def _positive(word: str, what: str) -> float:
    return real_number(float(_decimal(word)), f"the {what}", "positive", lambda x: x > 0)


def _index(word: str, what: str, most: int) -> int:
    if not re.fullmatch("[0-9]{1,9}", word) or int(word) > most:
        raise ps.PoissonError(f"{what} is a whole number up to {most}, not {word!r}")
    return int(word)


def _julian_date(word: str) -> float:
    """Read yyyymmdd or yyyymmdd.hhmm. Published files have the minute 60, so it is carried."""
    try:
        if not (match := _DATE.fullmatch(word)):
            raise ValueError
        day = datetime(int(match[1]), int(match[2]), int(match[3]))
    except ValueError:
        raise ps.PoissonError(f"{word!r} is not a date such as 20050101 or 20050101.1200") from None
    hours, minutes = divmod(int((match[4] or "").ljust(4, "0")), 100)
    return _J2000_DAY + (day - _J2000 + timedelta(hours=hours, minutes=minutes)) / timedelta(1)


def _read_epoch(epoch: object) -> float:
    kinds = 'a Julian date, a datetime, or a date such as "2010-06-01"'
    if not isinstance(epoch, str | date | np.datetime64):
        first, last = _JULIAN_DATES  # which keep out a year, or a modified Julian date
        return real_number(epoch, "the epoch", kinds, lambda x: (first <= x) & (x <= last))
    try:
        moment = datetime.fromisoformat(str(epoch))
    except ValueError:
        raise ps.PoissonError(f"the epoch must be {kinds}, not {epoch!r}") from None
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return _J2000_DAY + (moment - _J2000) / timedelta(1)
