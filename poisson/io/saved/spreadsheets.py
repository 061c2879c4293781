"""Tables of terms as CSV and as JSON."""

from __future__ import annotations

import csv
import io
import json
import re
import threading
import warnings
from collections.abc import Mapping
from typing import Any, TextIO

from poisson._errors import PoissonError
from poisson._terms.symbols import Symbol
from poisson.io.files.reading import errors_at
from poisson.io.saved.records import Saved
from poisson.io.saved.term_tables import REMARKS, Table, TableReader

CSV_HEADER = re.compile(
    r"""^(?:[^\n]*?([,;\t|]))??[ "']*coefficient[ "']*(?:([,;\t|])|$)""",
    re.IGNORECASE | re.MULTILINE,
)
# A spreadsheet would run these as formulas, or read them as numbers; an apostrophe keeps them text.
_NOT_TEXT = re.compile(r"[=+\-@'0-9.＝＋－＠]|(?:true|false)\Z", re.IGNORECASE)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")
_field_limit = threading.Lock()


def spreadsheet_text(name: str) -> str:
    return "'" + name if _NOT_TEXT.match(name) else name


def write_csv(table: Table, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*table.columns, "details"])
    details = json.dumps(table.details, separators=(",", ":"))
    for row in table.rows():
        if table.columns[0] == "series":
            row[0] = spreadsheet_text(row[0])
        writer.writerow([*row, details])
        details = ""


def write_json(table: Table, stream: TextIO) -> None:
    stream.write(f'{{\n  "details": {json.dumps(table.details)},\n  "rows": [')
    for index, row in enumerate(table.rows()):
        cells = dict(zip(table.columns, row, strict=True))
        stream.write(f"{',' * bool(index)}\n    {json.dumps(cells)}")
    stream.write("\n  ]\n}\n")


def _csv_rows(text: str, delimiter: str, first_line: int) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    with _field_limit:  # the limit belongs to the whole process, and an integer may be long
        limit = csv.field_size_limit(2**31 - 1)
        try:
            return [(first_line + reader.line_num, x) for x in reader if any(map(str.strip, x))]
        except csv.Error as error:
            raise ValueError(error) from None
        finally:
            csv.field_size_limit(limit)


def from_csv(text: str, path: object, declared: Mapping[str, Symbol]) -> Saved:
    start = CSV_HEADER.search(text)
    assert start is not None
    delimiter = start[2] or start[1] or ("," if '"' in text else ";")
    with errors_at(path):
        first_line = text.count("\n", 0, start.start())
        (_, header), *rows = _csv_rows(text[start.start() :], delimiter, first_line)
        words = [cell.strip().lower() for cell in header]
        reader = TableReader(header, _with_integers(_details(words, rows)), declared)
        if not rows and words != ["series", "coefficient", "details"]:  # an empty collection
            raise PoissonError("the table has a header but no rows")
        place = words.index("coefficient")
        coefficients = [row[place].strip() for _, row in rows if len(row) > place]
        _require_one_decimal_mark(coefficients)
    if "details" not in words and delimiter != ",":
        _warn_of_thousands(coefficients, "." if delimiter == ";" else ",", path)
    # A first column with no heading numbers the rows, as pandas and R write it.
    unnamed = [place for place, word in enumerate(words) if place and not word]
    optional = [word in ("", "details") or bool(REMARKS.fullmatch(word)) for word in words]
    verbatim = [word == "series" or x for word, x in zip(words, optional, strict=True)]
    filled = max(place for place, is_optional in enumerate(optional) if not is_optional) + 1
    for line, row in rows:
        with errors_at(f"{path}, line {line}"):
            if row == header:
                continue
            if len(row) < filled or any(cell.strip() for cell in row[len(words) :]):
                raise PoissonError(f"the row has {len(row)} cells, and the header {len(words)}")
            if any(row[place].strip() for place in unnamed if place < len(row)):
                raise PoissonError("the row has a value in a column with no heading")
            cells = [cell.strip().removeprefix("'") for cell in row]
            cells += [""] * (len(words) - len(cells))
            for j, cell in enumerate(cells[: len(words)]):
                if not (verbatim[j] or (cell.isascii() and "," not in cell)):
                    cells[j] = _plain(cell, delimiter)
            reader.take(cells)
    with errors_at(path):
        return reader.saved()


def _may_part_thousands(mark: str, cell: str) -> bool:
    return mark in cell and bool(re.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", cell))


def _require_one_decimal_mark(cells: list[str]) -> None:
    for mark, other in (",.", ".,"):
        if any(other in cell and mark not in cell for cell in cells):
            for cell in cells:
                if _may_part_thousands(mark, cell):
                    raise PoissonError(
                        f"the coefficients have both points and commas, so the one in {cell} may "
                        "part thousands; write them all with a decimal point alone"
                    )


def _warn_of_thousands(cells: list[str], mark: str, path: object) -> None:
    """Where semicolons part the cells, points often part thousands; and so do commas with tabs."""
    marked = [cell for cell in cells if mark in cell]
    if marked and all(_may_part_thousands(mark, cell) for cell in marked):
        warnings.warn(
            f"{path}: {marked[0]} is read as a decimal, but its {mark!r} may part thousands; if "
            f"so write {marked[0].replace(mark, '')}, and if not {marked[0]}0",
            stacklevel=4,
        )


def _plain(cell: str, delimiter: str) -> str:
    if "," in cell and ("." in cell or (delimiter == "," and _THOUSANDS.fullmatch(cell))):
        raise PoissonError(
            f"the comma in {cell[:40]} may be a decimal one or may part thousands; write the "
            "number with a point alone"
        )
    return cell.replace("−", "-").replace(",", ".")


def _details(words: list[str], rows: list[tuple[int, list[str]]]) -> Any:
    if "details" not in words or not rows:
        return None
    place = words.index("details")
    column = (row[place].strip() for _, row in rows if len(row) > place)
    cells = {cell for cell in column if cell and cell.lower() != "details"}
    if len(cells) != 1:
        raise PoissonError(
            "just one row should have `details`, which hold the limits and the definitions; "
            "restore that row, or delete the column to take the terms as they stand"
        )
    try:
        return json.loads(cells.pop(), parse_float=_Number)
    except ValueError:
        raise PoissonError(
            "the cell of `details` is cut or altered; restore it, or delete the column to take the "
            "terms as they stand"
        ) from None


class _Number(str):
    """The digits of a JSON number, which may be more than Python's own reader takes or keeps."""


def _with_integers(value: Any) -> Any:
    """The numbers of the details are integers, though another program may write 1 as 1.0."""
    if isinstance(value, dict):
        return {key: _with_integers(x) for key, x in value.items()}
    if isinstance(value, list):
        return list(map(_with_integers, value))
    is_whole = isinstance(value, _Number) and re.fullmatch(r"-?[0-9]+(\.0+)?", value)
    return int(value.partition(".")[0]) if is_whole else value


def from_json(text: str, path: object, declared: Mapping[str, Symbol]) -> Saved:
    with errors_at(path):
        document = json.loads(text, parse_int=_Number, parse_float=_Number, parse_constant=str)
        if isinstance(document, list):
            document = {"rows": document}
        parts = {key.lower(): x for key, x in document.items()}
        rows = parts["rows"]
        header = list({key: None for row in rows for key in row}) or ["series", "coefficient"]
        reader = TableReader(header, _with_integers(parts.get("details")), declared)
    for number, row in enumerate(rows, start=1):
        with errors_at(f"{path}, row {number}"):
            if not all(isinstance(x, str | None) for x in row.values()):
                raise PoissonError("a value is neither a number nor text")
            reader.take([(row.get(key) or "").strip() for key in header])
    with errors_at(path):
        return reader.saved()
