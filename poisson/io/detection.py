"""Reading a file of any kind that holds series, for the command line."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from poisson._errors import PoissonError
from poisson._series import Series
from poisson.io.parsing.typed import parse
from poisson.io.reading import FilePath, read_bytes
from poisson.io.saving import read_saved
from poisson.io.theories import iers, vsop87

# The name may have indices, as in "X(n=1, m=0, k=1) = ".
_EQUATION = re.compile(
    r"^[^\S\n]*([^\s=#!%:][^\n=#!%:(]*?(?:\([^()\n]*\)[^\n=#!%:(]*?)*)\s*:?=", re.MULTILINE
)

_ROWS_OF_NUMBERS = re.compile(r"^(?:[^\S\n]*+(?:[-+]?[0-9.]++[^\S\n]*+){3,}+\n){3}", re.MULTILINE)


def read_any(
    path: FilePath, *, encoding: str | None = None, **options: Any
) -> Series | Mapping[str, Series]:
    """Read a saved file, a table, a published theory, an expression, or named expressions."""
    text = read_saved(
        read_bytes(path), path, options.get("variables", ()), options.get("angles", ()), encoding
    )
    if not isinstance(text, str):
        return text
    if vsop87.HEADER.search(text):
        return vsop87.vsop87_from_text(text, path)
    if iers.HEADER.search(text.replace(";", " ")):
        return iers.iers_from_text(text, path)
    if "poisson-series format".startswith(text.strip().lower()) and len(text.strip()) != 1:
        raise PoissonError(f"{path} is empty, or is cut")
    try:
        return _typed(text, path, options)
    except PoissonError:
        if not _ROWS_OF_NUMBERS.search(text, 0, 100_000):
            raise
    raise PoissonError(
        f"{path} is a table of numbers in an unknown layout; those that are read are a table of "
        f"terms with the column 'coefficient', the files of VSOP87, and {iers.TABLES_READ}"
    )


def _typed(text: str, path: FilePath, options: Mapping[str, Any]) -> Series | Mapping[str, Series]:
    """Read one expression, or several as `name = expression`."""
    bare = re.sub(
        r"\(\*.*?\*\)|/\*.*?\*/", lambda x: re.sub(r"[^\n]", " ", x[0]), text, flags=re.DOTALL
    )
    starts, named = list(_EQUATION.finditer(bare)), dict[str, Series]()
    if not starts:
        return _parsed(text, 0, len(text), path, options)
    if re.search(r"^\s*[^\s#!%]", bare[: starts[0].start()], re.MULTILINE):
        raise PoissonError(f"{path} has text before its first name and '='; start a comment with #")
    for match, end in zip(starts, [*(x.start() for x in starts[1:]), len(text)], strict=True):
        if match[1] in named:
            raise PoissonError(f"{path} has two series named {match[1]}")
        named[match[1]] = _parsed(text, match.end(), end, path, options)
    return named


def _parsed(text: str, start: int, end: int, path: FilePath, options: Mapping[str, Any]) -> Series:
    try:
        return parse(text[start:end], **options)
    except PoissonError as error:
        line, column = text.count("\n", 0, start), start - text.rfind("\n", 0, start) - 1

        def in_the_file(place: re.Match[str]) -> str:
            return (
                f"line {int(place[1]) + line}, column {int(place[2]) + column * (place[1] == '1')}"
            )

        problem = re.sub(r"\Aline (\d+), column (\d+)", in_the_file, str(error))
        raise type(error)(f"{path}, {problem}") from None
