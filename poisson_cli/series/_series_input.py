"""Reading a series, or a collection of them, from any kind of file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

import poisson as ps
from poisson.internal.arguments import as_known
from poisson.internal.files import read_any
from poisson.internal.work import progress
from poisson_cli.common._options import input_file, input_option

Contents: TypeAlias = ps.Series | Mapping[str, ps.Series]

File = Annotated[
    Path,
    input_file("A saved series, a table of terms, typed text, or a file of VSOP87 or the IERS."),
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
_VALUES = "Such as e=0.1, M=pi/3, i=30deg, e=0.1,0.2, e=0..0.5; for a published theory, jd=2451545."
Values = Annotated[list[str] | None, typer.Argument(metavar="NAME=VALUE...", help=_VALUES)]


@dataclass(frozen=True)
class Input:
    """The options that say how a file is read."""

    name: Annotated[str | None, input_option(help="Take just this series of a collection.")] = None
    variables: Variables = None
    angles: Angles = None
    imaginary: Imaginary = None
    encoding: Annotated[
        str | None, input_option(help="That of a file in a code page, such as cp1253.")
    ] = None

    def read(self, path: Path) -> Contents:
        with progress(f"Reading {path.name}", 1):
            names = self.variables or (), self.angles or ()
            return read_any(path, *names, imaginary=self.imaginary, encoding=self.encoding)


def member(source: Contents, name: str | None) -> Contents:
    return source if name is None else named_in(source, name)


def named_in(source: Contents, name: str) -> ps.Series:
    if isinstance(source, ps.Series) or (name := as_known(name, source)) not in source:
        held = "one series with no name" if isinstance(source, ps.Series) else ", ".join(source)
        raise ps.PoissonError(f"no series is named {name}; the file holds {held}")
    return source[name]


def by_name(source: Contents) -> Mapping[str, ps.Series]:
    return {"": source} if isinstance(source, ps.Series) else source
