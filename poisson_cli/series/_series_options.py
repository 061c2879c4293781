"""Options of the commands that read or write series."""

from pathlib import Path
from typing import Annotated, Any

import typer

from poisson_cli.common._options import output_path
from poisson_cli.series._series_output import SUFFIXES, Grouping, SeriesFormat


def input_option(*flags: str, help: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Input", **more)


def output_option(*flags: str, help: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Output", **more)


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        readable=False,
        help="A saved series, a table of terms, typed text, or a file of VSOP87 or the IERS.",
    ),
]
Member = Annotated[
    str | None, input_option("--name", help="Take just this series of a collection.")
]
Variables = Annotated[
    str | None, input_option("--variables", metavar="NAMES", help="Names that are power variables.")
]
Angles = Annotated[
    str | None, input_option("--angles", metavar="NAMES", help="Names that are angles.")
]
Imaginary = Annotated[
    str | None, input_option("--imaginary", metavar="NAME", help="The name of the imaginary unit.")
]
Encoding = Annotated[
    str | None, input_option("--encoding", help="That of a file in a code page, such as cp1253.")
]
Output = Annotated[
    Path | None,
    output_option(
        "-o",
        "--output",
        metavar="FILE",
        parser=output_path,
        help=f"Write to FILE: {' '.join(SUFFIXES)}.",
    ),
]
Format = Annotated[
    SeriesFormat | None,
    output_option(
        "--format",
        metavar="FORMAT",
        help=f"One of {', '.join(SeriesFormat)}. By default, what the suffix says.",
    ),
]
Group = Annotated[
    Grouping | None,
    output_option("--group", help="In LaTeX, group the terms and pull out common factors."),
]
AsTable = Annotated[
    bool, output_option("--table", help="In LaTeX, write a long table of coefficients.")
]
Digits = Annotated[
    int | None, output_option("--digits", help="In LaTeX, round floats to this many figures.")
]
FunctionName = Annotated[
    str | None,
    output_option("--function", help="In code, the name of the function; by default series."),
]
Values = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="NAME=VALUE...",
        help=(
            "Such as e=0.1, M=pi/3, i=30deg, e=0.1,0.2, e=0..0.5; for a published theory, "
            "jd=2451545."
        ),
    ),
]
