"""Writing a series, or a collection of them, in any of the formats."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import typer

import poisson as ps
from poisson.internal.display import equations_text
from poisson.internal.files import replacing, write_saved
from poisson_cli.common._options import format_of, output_path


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


SUFFIXES = dict(
    zip(
        [".txt", ".tex", ".pst", ".psb", ".csv", ".json", ".c", ".f90", ".py"],
        SeriesFormat,
        strict=True,
    )
)
_SAVED = {"saved": "text", "binary": "binary", "csv": "csv", "json": "json"}


@dataclass(frozen=True)
class Destination:
    """Checked when it is made, so that no work is spent on what cannot be written."""

    path: Path | None
    chosen: SeriesFormat | None
    standalone: bool = False
    group: Grouping | None = None
    is_table: bool = False
    digits: int | None = None
    function: str | None = None

    def __post_init__(self) -> None:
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
        if self.path and not self.path.parent.is_dir():
            raise ps.PoissonError(f"cannot write {self.path}: there is no such folder")

    @property
    def _wants_latex(self) -> bool:
        return self.standalone or self.is_table or self.group is not None or self.digits is not None

    @property
    def form(self) -> SeriesFormat:
        suffix = Path(self.path.name.lower().removesuffix(".gz")).suffix if self.path else ""
        default = SeriesFormat.latex if self._wants_latex else SeriesFormat.text
        return format_of(suffix, SUFFIXES, self.chosen) or default

    def write(self, series: ps.Series | Mapping[str, ps.Series]) -> None:
        if self.form in _SAVED and self.path:
            ps.save(series, self.path, format=_SAVED[self.form])
        elif self.form in _SAVED:
            write_saved(series, sys.stdout.buffer, _SAVED[self.form])
        elif self.path:
            with replacing(self.path) as stream:
                stream.write(self._spelt(series))
        else:
            sys.stdout.write(self._spelt(series))

    def _spelt(self, series: ps.Series | Mapping[str, ps.Series]) -> str:
        if self.form is SeriesFormat.latex:
            layout = "table" if self.is_table else "equations"
            return ps.to_latex(
                series,
                layout=layout,
                group=self.group,
                digits=self.digits,
                standalone=self.standalone,
            )
        if self.form is not SeriesFormat.text:
            return ps.to_code(series, self.form.value, name=self.function or "series")
        return equations_text(series)
