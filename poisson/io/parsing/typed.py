"""Reading a series as people type it."""

from __future__ import annotations

import os
import re

from poisson._base.numbers import EXACT
from poisson._core.types import Real, Variables, Weights
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson.io.building import bits_for, typed_precision
from poisson.io.files.reading import read_text
from poisson.io.parsing.declarations import read_declared, to_series
from poisson.io.parsing.expansion import PlacedError
from poisson.io.parsing.grammar import Parser
from poisson.io.parsing.names import Names
from poisson.io.parsing.tokens import Scanner
from poisson.io.stated_names import stated_in

_MARKS = re.compile(r"(?:\s\[([0-9]{2,40}) bits\])?(\s\[approximate\])?\s*\Z")


def _end_before_comments(source: str) -> int:
    lines = source.split("\n")
    while lines and lines[-1].lstrip()[:1] in ("", "#"):
        lines.pop()
    return len("\n".join(lines).rstrip())


def parse(
    text: str | os.PathLike[str],
    *,
    variables: Variables = (),
    angles: Variables = (),
    order: Real | None = None,
    over: Weights | None = None,
    exact: bool = False,
    precision: int | None = None,
    imaginary: str | None = None,
    encoding: str | None = None,
) -> Series:
    """Read a series from text, or from the file that a `pathlib.Path` names. No code is run.

    A name that stands alone in a sine or cosine is an angle, and any other a power variable, unless
    `variables` or `angles` lists it; so `parse(str(f), variables=f.variables)` returns f. What has
    no end is expanded up to an O(...) term, or through `order` in the variables `over`, by default
    all the power variables. Decimals are floats, unless `exact` is true, `precision` gives bits, or
    one has over 17 digits. `imaginary` names the imaginary unit. docs/input.md has the whole
    syntax.

    >>> import poisson as ps
    >>> ps.parse("1 − e² Cos[2M]/3 + e sin M")
    1 + e*sin(M) - e^2*cos(2*M)/3
    >>> ps.parse("sqrt(1 - e**2) + O(e^5)")
    1 - e^2/2 - e^4/8 + O(e^5)
    """
    if isinstance(text, os.PathLike):
        source, origin = read_text(text, encoding), f"{text}, "
    elif isinstance(text, str):
        source, origin = re.sub(r"\r\n?", "\n", text).removeprefix("\ufeff"), ""
    else:
        raise PoissonError(f"expected text or a Path, not the {type(text).__name__} {text!r}")
    if exact and precision is not None:
        raise PoissonError("give exact=True or a precision, but not both")
    declared = stated_in(source) | read_declared(variables, angles)
    end = _end_before_comments(source)
    marks = _MARKS.search(source, max(0, end - 80), end)
    assert marks is not None
    scanner = Scanner(source[: marks.start()] if any(marks.groups()) else source, declared)
    try:
        names = Names(scanner, declared, imaginary)
        parser = Parser(scanner, names)
        tree = parser.whole(len(scanner.text))
        unit = "I" if names.resolve() else None
        stated = precision or (marks[1] and int(marks[1]))
        bits = EXACT if exact else typed_precision(stated or bits_for(parser.decimals))
        try:
            series = to_series(tree, declared, bits, order, over, unit)
        except PlacedError as placed:
            error = placed.advising("give an order, or add such as O(e^5)")
            raise scanner.error(placed.at, str(error), type(error)) from None
    except RecursionError:
        raise PoissonError(f"{origin}the expression is nested too deeply") from None
    except PoissonError as error:
        raise type(error)(f"{origin}{error}") from None
    series = series.with_precision(bits) if stated and not exact else series
    return make(series._body, series._remainder, series._approximate or bool(marks[2]))
