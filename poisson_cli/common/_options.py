"""Options that the commands share, and reading the numbers in them."""

import errno
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from poisson import PoissonError
from poisson_cli.common._table_sizes import MOST_VALUES


def output_path(text: str) -> Path:
    """A dash is standard output; a file of that name is ./-"""
    return Path("/dev/stdout" if text == "-" else text)


def input_option(*flags: str, help: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Input", **more)


def output_option(*flags: str, help: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Output", **more)


def output_file(help: str, **more: Any) -> Any:
    return output_option("-o", "--output", metavar="FILE", help=help, **more)


def input_file(help: str) -> Any:
    """Typer is told not to check the file, since the readers' errors say more."""
    return typer.Argument(metavar="FILE", readable=False, help=help)


def integers(flag: str, help: str) -> Any:
    return typer.Option(flag, metavar="INTEGERS", help=help)


def switch(flag: str, help: str) -> Any:
    """An option with no value, and no --no-... form."""
    return typer.Option(flag, help=help)


RANGE = "an integer, a range such as -4..4, or a list such as 0,2,5."
Powers = Annotated[str, integers("--n", f"The power of r/a: {RANGE}")]
Multiples = Annotated[str, integers("--m", "The multiple of the anomaly, given like --n.")]
Harmonics = Annotated[str | None, integers("--m", "The harmonic's order. By default 0..l.")]
Order = Annotated[int, typer.Option(help="The highest power of e to keep.")]
Standalone = Annotated[
    bool, output_option("--standalone", help="Write LaTeX as a whole document for pdflatex.")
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


def optional_indices(text: str | None, option: str) -> list[int] | None:
    return None if text is None else indices(text, option)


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


def format_of(suffix: str, suffixes: Mapping[str, T], chosen: T | None) -> T | None:
    """Return the format that was chosen, or else the one that the output's suffix names."""
    if chosen is None and suffix and suffix not in suffixes:
        advice = f"use {', '.join(suffixes)}, or give --format"
        raise typer.BadParameter(f"the suffix {suffix} names no format; {advice}", param_hint="-o")
    return chosen or suffixes.get(suffix)


def require_folder_of(path: Path | None) -> None:
    if path and not path.parent.is_dir():
        raise PoissonError(f"cannot write {path}: there is no such folder")


def require_writable(which: str, sources: Iterable[Path], *targets: Path | None) -> None:
    """Refuse an output that would replace an input or another output. `which` names them all."""
    taken = {os.path.realpath(path) for path in sources}
    for path in filter(None, targets):
        require_folder_of(path)
        if path.is_dir():
            raise PoissonError(f"cannot write {path}: {os.strerror(errno.EISDIR)}")
        if os.path.realpath(path) in taken:
            raise typer.BadParameter(f"{which} must differ, but two are {path}")
        taken.add(os.path.realpath(path))


def examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"poisson {line}" for line in lines)])
