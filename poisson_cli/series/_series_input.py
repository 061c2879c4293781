"""Reading a series, or a collection of them, from any kind of file."""

from collections.abc import Mapping
from pathlib import Path

import poisson as ps
from poisson.internal.arguments import as_known
from poisson.internal.files import read_any
from poisson.internal.work import progress


def read_series(
    path: Path,
    variables: str | None,
    angles: str | None,
    imaginary: str | None,
    encoding: str | None,
) -> ps.Series | Mapping[str, ps.Series]:
    with progress(f"Reading {path.name}", 1):
        return read_any(
            path,
            variables=variables or (),
            angles=angles or (),
            imaginary=imaginary,
            encoding=encoding,
        )


def member(
    source: ps.Series | Mapping[str, ps.Series], name: str | None
) -> ps.Series | Mapping[str, ps.Series]:
    if name is None:
        return source
    if isinstance(source, ps.Series) or (name := as_known(name, source)) not in source:
        held = "one series with no name" if isinstance(source, ps.Series) else ", ".join(source)
        raise ps.PoissonError(f"no series is named {name}; the file holds {held}")
    return source[name]


def by_name(source: ps.Series | Mapping[str, ps.Series]) -> Mapping[str, ps.Series]:
    return {"": source} if isinstance(source, ps.Series) else source
