"""Options that the commands share."""

import math
import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from poisson_cli.common._table_sizes import MOST_VALUES


class Format(StrEnum):
    text = "text"
    latex = "latex"
    csv = "csv"
    json = "json"


def output_path(text: str) -> Path:
    """A dash is standard output; a file of that name is ./-"""
    return Path("/dev/stdout" if text == "-" else text)


_OUTPUT = "Output"

Order = Annotated[
    int, typer.Option("--order", help="The highest power of e to keep.", show_default=False)
]
OptionalOrder = Annotated[
    int | None, typer.Option("--order", help="Give series, through this power.")
]
Eccentricities = Annotated[
    str | None,
    typer.Option("--e", metavar="NUMBERS", help="Give numbers, at e = 0.9 or at 0.1,0.5,0.9."),
]
CheckpointOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        readable=False,
        help="Keep each finished order in this folder, and go on from what it holds.",
    ),
]
FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        help="By default, what the suffix of FILE says, or else text.",
        rich_help_panel=_OUTPUT,
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "-o",
        "--output",
        metavar="FILE",
        parser=output_path,
        help="Write to FILE: .txt, .tex, .csv or .json.",
        rich_help_panel=_OUTPUT,
    ),
]
StandaloneOption = Annotated[
    bool,
    typer.Option(
        "--standalone",
        help="Write LaTeX as a whole document for pdflatex.",
        rich_help_panel=_OUTPUT,
    ),
]

T = TypeVar("T")


def indices(text: str, option: str) -> list[int]:
    """Read integers such as "3", "-4..4" or "0,2,5..7"."""
    values: dict[int, None] = {}
    for piece in text.replace("−", "-").split(","):
        match = re.fullmatch(r"\s*([+-]?\d+)\s*(?:\.\.\s*([+-]?\d+)\s*)?", piece)
        if match is None:
            problem = f"{text!r} is not an integer, a range such as -4..4, or a list such as 0,2,5"
            raise typer.BadParameter(problem, param_hint=option)
        if re.search(r"\d{19}", piece):
            raise typer.BadParameter("an index has at most 18 digits", param_hint=option)
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            problem = f"the range {first}..{last} is empty; write {last}..{first}"
            raise typer.BadParameter(problem, param_hint=option)
        if len(values) + last - first >= MOST_VALUES:
            problem = f"{text!r} has a million values or more, and the most is {MOST_VALUES:,}"
            raise typer.BadParameter(problem, param_hint=option)
        values |= dict.fromkeys(range(first, last + 1))
    return list(values)


def _listed(text: str, option: str, read: Callable[[str], T], kind: str) -> list[T]:
    try:
        pieces = text.replace("−", "-").split(",")
        return list(dict.fromkeys(read(piece.strip()) for piece in pieces))
    except (ValueError, ZeroDivisionError, OverflowError):
        problem = f"{text!r} is not {kind}, or a list of them with commas between"
        raise typer.BadParameter(problem, param_hint=option) from None


def _number(text: str) -> float:
    return float(Fraction(text) if "/" in text else text)


def _angle(text: str) -> float:
    bare = text.removesuffix("deg").removesuffix("°")
    return _number(text) if bare == text else math.radians(_number(bare))


def numbers(text: str, option: str) -> list[float]:
    return _listed(text, option, _number, "a number such as 0.9")


def radians(text: str, option: str) -> list[float]:
    return _listed(text, option, _angle, "an angle such as 1.1 or 63.4deg")


def _fraction(text: str) -> Fraction:
    if "e" in text.lower():  # a long exponent would take for ever to write out
        raise ValueError
    return Fraction(text)


def fractions(text: str, option: str) -> list[Fraction]:
    return _listed(text, option, _fraction, "a fraction such as 3/2")


def series_or_numbers(order: int | None, values: str | None, option: str) -> int | list[float]:
    """Return the order of a table of series, or the arguments of a table of numbers."""
    if order is not None and values is None:
        return order
    if order is None and values is not None:
        return numbers(values, option)
    raise typer.BadParameter(f"give either --order, for series, or {option}, for numbers")


def format_of(suffix: str, suffixes: Mapping[str, T], chosen: T | None) -> T | None:
    """Return the format that was chosen, or else the one that the output's suffix names."""
    if chosen is None and suffix and suffix not in suffixes:
        problem = (
            f"the suffix {suffix} names no format; use {', '.join(suffixes)}, or give --format"
        )
        raise typer.BadParameter(problem, param_hint="-o")
    return chosen or suffixes.get(suffix)


def examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"poisson {line}" for line in lines)])
