"""The saved format as readable text."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from poisson._base.numbers import EXACT, FLOAT, to_number
from poisson._errors import PoissonError
from poisson._terms.body import Body
from poisson.io.building import exact_number
from poisson.io.files.reading import errors_at
from poisson.io.saved import records
from poisson.io.saved.records import VERSION, Fields, Reader, Record, Saved

HEADER = re.compile(
    r"^[^\S\n]*poisson-series[^\S\n]+format[^\S\n]+(\S+)[^\S\n]*$", re.IGNORECASE | re.MULTILINE
)
_CHUNK = 10_000


def text_pieces(listed: Iterable[Record]) -> Iterator[str]:
    yield f"poisson-series format {VERSION}\n"
    digest = hashlib.sha256()
    for kind, fields, body in listed:
        heading = f"{kind} {json.dumps(fields)}\n"
        for piece in (heading, *(_chunks(term_lines(body)) if body else ())):
            digest.update(piece.encode())
            yield piece
    yield f"sha256 {digest.hexdigest()}\n"


def _chunks(lines: Iterator[str]) -> Iterator[str]:
    while chunk := list(islice(lines, _CHUNK)):
        yield "\n".join(chunk) + "\n"


def _has_labels(denominators: Sequence[object], radicands: Sequence[object]) -> bool:
    return len(denominators) > 1 or len(radicands) > 1


def term_lines(body: Body) -> Iterator[str]:
    """The coefficient; the exponents; cos or sin and the multipliers; the two labels, if any."""
    frame, rows = body.frame, body.terms.rows()
    if body.precision == FLOAT:
        numbers: Iterator[str] = map(repr, body.terms.floats().tolist())
    elif body.precision == EXACT:
        numbers = map(str, body.values())
    else:
        numbers = (str(to_number(x, 0, body.precision)) for x in body.values())
    count, end = len(frame.powers), frame.sine_column
    columns = [map(str, column) for column in rows.T.tolist()]
    waves = [map(("cos", "sin").__getitem__, rows[:, end].tolist())] if frame.angles else []
    labels = columns[end + 1 :] if _has_labels(*body.labels.tables) else []
    lines = zip(numbers, *columns[:count], *waves, *columns[count:end], *labels, strict=True)
    return map(" ".join, lines)


def take_term_lines(reader: Reader, fields: Fields, lines: Sequence[str]) -> None:
    count, angles = len(fields["powers"]), len(fields["angles"])
    has_labels = _has_labels(fields["denominators"], fields["radicands"])
    width = 1 + count + bool(angles) + angles + 2 * has_labels
    words = " ".join(lines).split()
    if len(lines) != fields["terms"] or len(words) != width * len(lines):
        raise ValueError(f"a sum should have {fields['terms']} lines of {width} items")
    rows = np.zeros((len(lines), count + angles + 3), dtype=np.int64)
    # A line has cos or sin before the multipliers, and a row has its flag after them.
    places = [*range(count), *[-3] * bool(angles), *range(count, count + angles), -2, -1]
    for item, place in zip(range(1, width), places, strict=False):
        column = words[item::width]
        is_wave = angles and item == count + 1
        rows[:, place] = list(map({"cos": 0, "sin": 1}.__getitem__ if is_wave else int, column))
    number = float if records.precision_of(fields) == FLOAT else exact_number
    reader.take_sum(fields, rows, list(map(number, words[::width])))


def from_text(text: str, path: object) -> Saved:
    header = HEADER.search(text)
    assert header is not None
    lines = text[header.end() :].split("\n")
    lines = list(filter(None, (x.strip() if "{" in x else " ".join(x.split()) for x in lines)))
    with errors_at(path):
        records.require_version(header[1])
        word, _, stated = lines.pop().lower().partition(" ") if lines else ("", "", "")
        if word != "sha256":
            raise PoissonError("the file is cut or added to: its last line is not the checksum")
        if stated != hashlib.sha256("".join(line + "\n" for line in lines).encode()).hexdigest():
            raise PoissonError("the file has been altered or cut: its checksum does not match")
        reader, position = Reader(text), 0
        while position < len(lines):
            kind, _, rest = lines[position].partition(" ")
            fields, position = json.loads(rest), position + 1
            if kind == "sum":
                take_term_lines(reader, fields, lines[position : position + fields["terms"]])
                position += fields["terms"]
            else:
                reader.take(kind, fields)
        return reader.saved()
