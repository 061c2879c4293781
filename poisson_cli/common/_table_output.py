"""A table, and its four formats."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

import poisson as ps
from poisson.internal.arguments import as_series
from poisson.internal.display import broken_lines, latex_document, series_latex_with_breaks
from poisson.internal.files import replacing, spreadsheet_text
from poisson.internal.work import each, progress
from poisson_cli.common._options import (
    Standalone,
    format_of,
    output_file,
    output_option,
    output_path,
)


class Format(StrEnum):
    text = "text"
    latex = "latex"
    csv = "csv"
    json = "json"


_SUFFIXES = {".txt": Format.text, ".tex": Format.latex, ".csv": Format.csv, ".json": Format.json}


class Name(str):
    """An index in a user's own words, which a spreadsheet must take as text."""


@dataclass(frozen=True)
class Entry:
    """One equation, with the first columns of its rows."""

    text: str
    latex: str
    indices: Sequence[float | str]
    value: ps.Series | Fraction | float | tuple[float, ...]  # a tuple fills several columns


Paragraph = Sequence[Entry]  # entries that LaTeX may set on one line


@dataclass(frozen=True)
class Table:
    title: str
    definition: str  # in LaTeX
    columns: Sequence[str]
    # The columns of a term between the indices and the coefficient. None if each value is a number.
    describe: Callable[[ps.Term], Sequence[Any]] | None
    steps: Sequence[Callable[[], Iterable[Paragraph]]]
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class TableOutput:
    """The options that say where a table goes, and in which format."""

    chosen: Annotated[
        Format | None,
        output_option("--format", help="By default, what the suffix of FILE says, or else text."),
    ] = None
    path: Annotated[
        Path | None, output_file("Write to FILE: .txt, .tex, .csv or .json.", parser=output_path)
    ] = None
    standalone: Standalone = False

    def checked_format(self) -> Format:
        form = format_of(self.path.suffix.lower() if self.path else "", _SUFFIXES, self.chosen)
        if self.standalone and form not in (None, Format.latex):
            problem = f"it is for LaTeX, but the format is {form}"
            raise typer.BadParameter(problem, param_hint="--standalone")
        return form or (Format.latex if self.standalone else Format.text)

    def write(self, table: Table) -> None:
        """Compute the table and write it. Nothing is written unless all could be computed."""
        form, spelt = self.checked_format(), []
        # Spelling out the terms takes longer than finding them, so each step does both.
        run_step = partial(_spelt, replace(table, steps=()), form)
        with replacing(self.path) if self.path else nullcontext(sys.stdout) as stream:
            with progress(table.title, len(table.steps)) as advance:
                for paragraphs in each(run_step, table.steps):
                    spelt += paragraphs
                    advance()
            _assemble(spelt, table, form, self.standalone, stream)


def _spelt(table: Table, form: Format, step: Callable[[], Iterable[Paragraph]]) -> list[list[Any]]:
    return [_spell(paragraph, table, form) for paragraph in step()]


def _spell(paragraph: Paragraph, table: Table, form: Format) -> list[Any]:
    if form is Format.text:
        return [f"{entry.text} = {_cell(entry.value)}\n" for entry in paragraph]
    if form is Format.latex:
        return [f"{entry.latex} = {_latex(entry.value)}" for entry in paragraph]
    if table.describe is None:
        return [_row(entry, form) for entry in paragraph]
    return [
        [*entry.indices, *table.describe(term), _cell(term.coefficient)]
        for entry in paragraph
        for term in as_series(entry.value).terms()
    ]


def _latex(value: Any) -> str:
    if isinstance(value, tuple):
        return "(" + r", \allowbreak ".join(map(_latex, value)) + ")"
    return series_latex_with_breaks(ps.Series(value))


def _row(entry: Entry, form: Format) -> list[Any]:
    indices = [
        spreadsheet_text(x) if form is Format.csv and isinstance(x, Name) else x
        for x in entry.indices
    ]
    values = entry.value if isinstance(entry.value, tuple) else [entry.value]
    return [*indices, *map(_cell, values)]


def exponent_cell(n: object) -> int | str:
    """A whole exponent or multiplier is a number, and a fraction or a formula is text."""
    return n if isinstance(n, int) else str(n)


def _cell(number: Any) -> Any:
    """Exact numbers are text, since readers of JSON would round them."""
    if isinstance(number, float | tuple):
        return number
    if isinstance(number, Fraction) and max(abs(number.numerator), number.denominator) < 2**999:
        return str(number)
    return str(ps.Series(number))  # Python refuses to print a very long integer


def _assemble(
    spelt: list[list[Any]], table: Table, form: Format, standalone: bool, stream: TextIO
) -> None:
    items = (item for paragraph in spelt for item in paragraph)
    if form is Format.text:
        stream.writelines(items)
    elif form is Format.csv:
        csv.writer(stream, lineterminator="\n").writerows([table.columns, *items])
    elif form is Format.json:
        head = json.dumps({"title": table.title, **table.settings}, indent=2).removesuffix("\n}")
        rows = ",\n".join(
            f"    {json.dumps(dict(zip(table.columns, row, strict=True)))}" for row in items
        )
        stream.write(f'{head},\n  "rows": [\n{rows}\n  ]\n}}\n')
    elif standalone:
        heading = [f"\\section*{{{table.title}}}\n", f"\\[ {table.definition} \\]\n"]
        stream.writelines(latex_document([*heading, *broken_lines(spelt)]))
    else:
        stream.writelines([f"% {table.title}: ${table.definition}$\n", *broken_lines(spelt)])
