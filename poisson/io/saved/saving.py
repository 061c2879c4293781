"""Saving and loading, in whichever format the name or the contents of a file say."""

from __future__ import annotations

import gzip
import os
import re
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, TypeAlias, cast

from poisson._core.arguments import as_series
from poisson._core.types import SeriesLike, Variables
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson.io.building import Collection, read_collection
from poisson.io.files.reading import FilePath, decoded, read_bytes
from poisson.io.files.writing import as_text, replacing_bytes
from poisson.io.parsing.declarations import read_declared
from poisson.io.saved import binary_archive, spreadsheets, text_archive
from poisson.io.saved.records import Saved, Writer
from poisson.io.saved.term_tables import Table

SavedFormat: TypeAlias = Literal["text", "binary", "csv", "json"]
SUFFIXES = {".pst": "text", ".psb": "binary", ".csv": "csv", ".json": "json"}

if TYPE_CHECKING:

    class Loaded(Series, dict[str, Series]):  # type: ignore[misc]
        """A series or a dictionary of them. Only the file says which, so both uses are accepted.

        With a union, a strict script would need a test of the type after every `load`.
        """

else:
    Loaded = Saved


def save(
    series: SeriesLike | Collection, path: FilePath, *, format: SavedFormat | None = None
) -> None:
    """Write a series, or a dictionary of them by name, with all that `load` needs to restore it.

    The format is "text", "binary", or a table of terms as "csv" or "json". By default the suffix
    .psb, .csv or .json picks one of the last three, and any other the first, for which .pst is
    usual. A further .gz compresses. An existing file is replaced only by a complete one.

    >>> import poisson as ps, tempfile
    >>> f = ps.parse("1 + e cos M + O(e^2)")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ps.save({"f": f, "square": f**2}, f"{folder}/theory.pst")
    ...     ps.load(f"{folder}/theory.pst")["square"]
    1 + 2*e*cos(M) + O(e^2)
    """
    if not isinstance(path, str | os.PathLike):
        raise PoissonError(f"expected what to save and then a path, but the second is {path!r}")
    name = Path(path).name.lower()
    chosen = format or SUFFIXES.get(Path(name.removesuffix(".gz")).suffix, "text")
    if chosen not in SUFFIXES.values():
        raise PoissonError(f"the formats are {', '.join(SUFFIXES.values())}, not {format!r}")
    with replacing_bytes(path) as file:
        packing: Any = nullcontext(file)
        if name.endswith(".gz"):
            packing = gzip.GzipFile("", "wb", 6, file, mtime=0)
        with packing as stream:
            write_saved(series, stream, chosen)


def write_saved(series: object, stream: BinaryIO, format: str) -> None:
    collection = read_collection(series)
    named: dict[str | None, Series] = {None: as_series(series)} if collection is None else {}
    named.update((collection or {}).items())
    if format in ("csv", "json"):
        write = spreadsheets.write_csv if format == "csv" else spreadsheets.write_json
        with as_text(stream) as text:
            write(Table(named), text)
        return
    writer = Writer()
    for name, f in named.items():
        writer.series(f, name)
    if format == "binary":
        stream.writelines(binary_archive.binary_pieces(writer.records))
    else:
        stream.writelines(piece.encode() for piece in text_archive.text_pieces(writer.records))


def load(
    path: FilePath,
    *,
    variables: Variables = (),
    angles: Variables = (),
    encoding: str | None = None,
) -> Loaded:
    """Return the series, or the dictionary of them, in a file that `save` wrote. No code is run.

    The contents tell the format. A table from elsewhere may head its columns with bare names, if
    `variables` and `angles` list them. See `save` for an example.
    """
    found = read_saved(path, variables, angles, encoding)
    if isinstance(found, str):
        kind = "no saved series or table of terms, or its start is lost"
        raise PoissonError(
            f"{path} is {kind if found.strip() else 'empty'}; parse(pathlib.Path(...)) reads a "
            "typed expression, and read_vsop87() and read_iers() those theories"
        )
    return cast(Loaded, found)


def read_saved(
    path: FilePath, variables: object, angles: object, encoding: str | None
) -> Saved | str:
    """Return what was saved, or else the text of a file that is in none of the formats."""
    data = read_bytes(path)
    if data[:1] == binary_archive.MAGIC[:1]:
        return binary_archive.from_binary(data, path)
    text, declared = decoded(data, path, encoding), read_declared(variables, angles)
    start = text[:100_000]
    if text_archive.HEADER.search(start):
        return text_archive.from_text(text, path)
    if re.match(r'\s*(?:\{\s*"|\[\s*[{\]])', start):
        return spreadsheets.from_json(text, path, declared)
    if spreadsheets.CSV_HEADER.search(start):
        return spreadsheets.from_csv(text, path, declared)
    return text
