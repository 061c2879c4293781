"""Writing a series, or a collection of them, in any of the formats."""

import sys
from contextlib import nullcontext
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import poisson as ps
from poisson.internal.display import equations_text
from poisson.internal.files import SavedFormat, replacing, write_saved
from poisson_cli.common._options import (
    Standalone,
    format_of,
    output_file,
    output_option,
    output_path,
    require_folder_of,
)
from poisson_cli.series._series_input import Contents


class SeriesFormat(StrEnum):
    text = "text"
    latex = "latex"
    saved = "saved"
    binary = "binary"
    csv = "csv"
    json = "json"
    c = "c"
    fortran = "fortran"
    numpy = "numpy"


class Grouping(StrEnum):
    harmonic = "harmonic"
    order = "order"


_ENDINGS = ".txt .tex .pst .psb .csv .json .c .f90 .py"
_SUFFIXES = dict(zip(_ENDINGS.split(), SeriesFormat, strict=True))
_FORMAT_HELP = f"One of {', '.join(SeriesFormat)}. By default, what the suffix says."
_SAVED: dict[str, SavedFormat] = {"saved": "text", "binary": "binary", "csv": "csv", "json": "json"}


@dataclass(frozen=True)
class Destination:
    """The options that say where series go, and in which format."""

    path: Annotated[Path | None, output_file(f"Write to FILE: {_ENDINGS}.", parser=output_path)] = (
        None
    )
    chosen: Annotated[
        SeriesFormat | None, output_option("--format", metavar="FORMAT", help=_FORMAT_HELP)
    ] = None
    standalone: Standalone = False
    group: Annotated[
        Grouping | None,
        output_option(help="In LaTeX, group the terms and pull out common factors."),
    ] = None
    is_table: Annotated[
        bool, output_option("--table", help="In LaTeX, write a long table of coefficients.")
    ] = False
    digits: Annotated[
        int | None, output_option(help="In LaTeX, round floats to this many figures.")
    ] = None
    function: Annotated[
        str | None, output_option(help="In code, the name of the function; by default series.")
    ] = None

    def check(self) -> None:
        """Call this first, so that no work is spent on what cannot be written."""
        if self.form is not SeriesFormat.latex and self._wants_latex:
            raise typer.BadParameter(
                "--standalone, --group, --table and --digits are for LaTeX, but the format is "
                f"{self.form}"
            )
        if self.path and self.path.suffix.lower() == ".gz" and self.form not in _SAVED:
            raise typer.BadParameter(f"the format {self.form} is not compressed", param_hint="-o")
        is_printed = self.path in (None, output_path("-"))
        if self.form is SeriesFormat.binary and is_printed and sys.stdout.isatty():
            raise typer.BadParameter("the binary format needs a file", param_hint="-o")
        require_folder_of(self.path)
        if (self.is_code and self.function) or self.digits is not None:
            self._text(ps.Series(0))  # which refuses a bad name, or a bad number of digits

    @property
    def is_code(self) -> bool:
        return self.form in (SeriesFormat.c, SeriesFormat.fortran, SeriesFormat.numpy)

    @property
    def _wants_latex(self) -> bool:
        return self.standalone or self.is_table or self.group is not None or self.digits is not None

    @property
    def form(self) -> SeriesFormat:
        suffix = Path(self.path.name.lower().removesuffix(".gz")).suffix if self.path else ""
        default = SeriesFormat.latex if self._wants_latex else SeriesFormat.text
        return format_of(suffix, _SUFFIXES, self.chosen) or default

    def write(self, series: Contents) -> None:
        if self.form in _SAVED and self.path:
            ps.save(series, self.path, format=_SAVED[self.form])
        elif self.form in _SAVED:
            write_saved(series, sys.stdout.buffer, _SAVED[self.form])
        else:
            with replacing(self.path) if self.path else nullcontext(sys.stdout) as stream:
                stream.write(self._text(series))

    def _text(self, series: Contents) -> str:
        match self.form.value:
            case "latex":
                return ps.to_latex(
                    series,
                    layout="table" if self.is_table else "equations",
                    group=self.group.value if self.group else None,
                    digits=self.digits,
                    standalone=self.standalone,
                )
            case "c" | "fortran" | "numpy" as language:
                return ps.to_code(series, language, name=self.function or "series")
        return equations_text(series)
