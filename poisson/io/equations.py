"""Series as typed text: one expression, or several as `name = expression`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache

from poisson._algebra.elementary import PI
from poisson._core.arguments import lone_symbol, visible_symbols
from poisson._core.value import Series, variable_of
from poisson._errors import PoissonError
from poisson._terms.symbols import Symbol, normal_name, symbol
from poisson.io.files.reading import FilePath
from poisson.io.parsing.typed import parse
from poisson.io.stated_names import comment_for, stated_in

# The name may have indices, as in "X(n=1, m=0, k=1) = " or "[e1*cos((1 - j)*lam1)] = ".
_EQUATION = re.compile(
    r"^[^\S\n]*+([^\s=#!%:](?:[^\n=#!%:(]++|\((?:[^()\n]++|\([^()\n]*+\))*+\))*+)\s*+:?=",
    re.MULTILINE,
)


def equations_text(series: Series | Mapping[str, Series]) -> str:
    """Return the text that `read_equations` reads."""
    named = {"": series} if isinstance(series, Series) else series
    lines, ambiguous = [], set[Symbol]()
    for name, f in named.items():
        text = str(f)
        lines.append(f"{name}{' = ' * bool(name)}{text}\n")
        # A power tells the variable I from the imaginary unit.
        is_plain = {"I": bool(re.search(r"\bI\^", text))}
        ambiguous.update(
            s
            for s in visible_symbols(f)
            if not (s.is_phase or s is PI or is_plain.get(s.name) or _reads_as_a_name(s.name))
        )
    return "".join([comment_for(ambiguous), *lines])


@cache
def _reads_as_a_name(name: str) -> bool:
    try:
        return lone_symbol(parse(name)) is symbol(name)
    except PoissonError:
        return False


def read_equations(
    text: str, path: FilePath, declared: dict[str, Symbol], imaginary: str | None
) -> Series | Mapping[str, Series]:
    variables = list(map(variable_of, (stated_in(text) | declared).values()))

    def between(start: int, end: int) -> Series:
        try:
            return parse(text[start:end], variables=variables, imaginary=imaginary)
        except PoissonError as error:
            raise type(error)(f"{path}, {_counted_from_the_top(str(error), text, start)}") from None

    bare = re.sub(
        r"\(\*.*?\*\)|/\*.*?\*/", lambda x: re.sub(r"[^\n]", " ", x[0]), text, flags=re.DOTALL
    )
    starts, named = list(_EQUATION.finditer(bare)), dict[str, Series]()
    if not starts:
        return between(0, len(text))
    if re.search(r"^\s*[^\s#!%]", bare[: starts[0].start()], re.MULTILINE):
        raise PoissonError(f"{path} has text before its first name and '='; start a comment with #")
    for match, end in zip(starts, [*(x.start() for x in starts[1:]), len(text)], strict=True):
        if (name := normal_name(match[1].rstrip())) in named:
            raise PoissonError(f"{path} has two series named {name}")
        named[name] = between(match.end(), end)
    return named


def _counted_from_the_top(message: str, text: str, start: int) -> str:
    """Turn the line and column of an error in text[start:] into those in the whole text."""
    if not (place := re.match(r"line (\d+), column (\d+)", message)):
        return message
    indent = start - text.rfind("\n", 0, start) - 1 if place[1] == "1" else 0
    line = int(place[1]) + text.count("\n", 0, start)
    return f"line {line}, column {int(place[2]) + indent}{message[place.end() :]}"
