"""Options that the commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    text = "text"
    latex = "latex"
    csv = "csv"
    json = "json"


_OUTPUT = "Output"

Order = Annotated[
    int, typer.Option("--order", help="The highest power of e to keep.", show_default=False)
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
        readable=False,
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

_MOST_INDICES = 10**6


def indices(text: str, option: str) -> list[int]:
    """Read integers such as "3", "-4..4" or "0,2,5..7"."""
    values: dict[int, None] = {}
    for piece in text.replace("−", "-").split(","):
        match = re.fullmatch(r"\s*([+-]?\d{1,18})\s*(?:\.\.\s*([+-]?\d{1,18})\s*)?", piece)
        if match is None:
            problem = f"{text!r} is not an integer, a range such as -4..4, or a list such as 0,2,5"
            raise typer.BadParameter(problem, param_hint=option)
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            problem = f"the range {first}..{last} is empty; write {last}..{first}"
            raise typer.BadParameter(problem, param_hint=option)
        if len(values) + last - first >= _MOST_INDICES:
            raise typer.BadParameter(f"{text!r} has over a million values", param_hint=option)
        values |= dict.fromkeys(range(first, last + 1))
    return list(values)
