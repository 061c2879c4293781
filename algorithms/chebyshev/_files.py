"""The saved ephemeris: a header, a line for each series, and a checksum."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import poisson as ps
from poisson.internal.files import read_text, replacing
from poisson.internal.types import Floats

_TITLE = "poisson-series ephemeris"
_VERSION = 1


def write_ephemeris(
    path: str | os.PathLike[str], breaks: Floats, coefficients: Floats, names: tuple[str, ...]
) -> None:
    lines = list(_lines(breaks, coefficients, names))
    with replacing(path) as stream:
        stream.write(f"{_TITLE} {_VERSION}\n")
        stream.writelines(f"{line}\n" for line in lines)
        stream.write(f"sha256 {_digest(lines)}\n")


def read_ephemeris(path: str | os.PathLike[str]) -> tuple[Floats, Floats, list[Any]]:
    """Return the breaks, the coefficients and the names."""
    lines = _checked_lines(path)
    try:
        header = json.loads(lines[0])
        names, segments, degree = header["names"], header["segments"], header["degree"]
        rows = [line.split() for line in lines[1:]]
        stride = len(names) + 1
        ends = np.array([row[1:] for row in rows[::stride]], dtype=np.float64)
        del rows[::stride]
        table = np.array(rows, dtype=np.float64)
        shapes = (segments, 2), (segments * len(names), degree + 1)
        if not isinstance(names, list) or (ends.shape, table.shape) != shapes:
            raise ValueError("the lines do not agree with the header")
        if not np.array_equal(ends[1:, 0], ends[:-1, 1]):
            raise ValueError("a segment does not start where the one before it ends")
        table = table.reshape(segments, len(names), degree + 1).swapaxes(1, 2)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise ps.PoissonError(f"{path} is not laid out as an ephemeris: {error}") from None
    return np.append(ends[:, 0], ends[-1, 1]), table, names


def _lines(breaks: Floats, coefficients: Floats, names: tuple[str, ...]) -> Iterator[str]:
    segments, terms, _ = coefficients.shape
    yield json.dumps({"names": names, "segments": segments, "degree": terms - 1})
    ends = breaks.tolist()
    for start, end, table in zip(ends, ends[1:], coefficients, strict=False):
        yield f"segment {start!r} {end!r}"
        yield from (" ".join(map(repr, series)) for series in table.T.tolist())


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()


def _checked_lines(path: str | os.PathLike[str]) -> list[str]:
    """Return the lines between the title and the checksum, once they are known to be whole."""
    text = read_text(path)
    title = re.search(rf"^[ \t]*{_TITLE} ([0-9]{{1,9}})[ \t]*$", text, re.I | re.M)
    if title is None:
        raise ps.PoissonError(f"{path} is not an ephemeris: it has no line '{_TITLE} {_VERSION}'")
    if int(title[1]) != _VERSION:
        raise ps.PoissonError(
            f"{path} is an ephemeris of format {title[1]}, but this release reads format {_VERSION}"
        )
    lines = [line for raw in text[title.end() :].split("\n") if (line := raw.strip())]
    end = next((i for i, line in enumerate(lines) if line.startswith("sha256 ")), None)
    if end is None:
        raise ps.PoissonError(f"{path} is cut short: it has no line with the checksum")
    if lines[end] != f"sha256 {_digest(lines[:end])}":
        raise ps.PoissonError(f"{path} is damaged or was edited: its checksum does not match")
    if lines[end + 1 :]:
        raise ps.PoissonError(f"{path} goes on after its checksum; a file holds one ephemeris")
    return lines[:end]
