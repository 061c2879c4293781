"""A table, and its four formats."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import typer

import poisson as ps
from poisson.internal.display import broken_lines, latex_document, series_latex_with_breaks
from poisson.internal.files import replacing, spreadsheet_text
from poisson.internal.work import each, progress
from poisson_cli.common._options import Format, format_of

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


def write(table: Table, chosen: Format | None, path: Path | None, standalone: bool) -> None:
    """Compute the table and write it. Nothing is written unless all of it could be computed."""
    form = table_format(chosen, path, standalone)
    with replacing(path) if path else nullcontext(sys.stdout) as stream:
        # Spelling out the terms takes longer than finding them, so each step does both.
        with progress(table.title, len(table.steps)) as advance:
            spelt = []
            for paragraphs in each(partial(_spelt, replace(table, steps=()), form), table.steps):
                spelt += paragraphs
                advance()
        _assemble(spelt, table, form, standalone, stream)


def table_format(chosen: Format | None, path: Path | None, standalone: bool) -> Format:
    form = format_of(path.suffix.lower() if path else "", _SUFFIXES, chosen)
    if standalone and form not in (None, Format.latex):
        raise typer.BadParameter(
            f"it is for LaTeX, but the format is {form}", param_hint="--standalone"
        )
    return form or (Format.latex if standalone else Format.text)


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
        for term in ps.Series(entry.value).terms()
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


def _cell(number: Any) -> Any:
    """Exact numbers are text, since readers of JSON would round them."""
    if isinstance(number, float | tuple):
        return number
    is_short = (
        isinstance(number, Fraction) and max(abs(number.numerator), number.denominator) < 2**999
    )
    return str(number if is_short else ps.Series(number))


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
