"""Reading a file of any kind that holds series, for the command line."""

from __future__ import annotations

import re
from collections.abc import Mapping

from poisson._core.types import Variables
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson.io.equations import read_equations
from poisson.io.files.reading import FilePath
from poisson.io.parsing.declarations import read_declared
from poisson.io.saved.saving import read_saved
from poisson.io.saved.term_tables import TABLES_OF_COMMANDS
from poisson.io.theories import iers, vsop87

_ROWS_OF_NUMBERS = re.compile(r"^(?:[^\S\n]*+(?:[-+]?[0-9.]++[^\S\n]*+){3,}+\n){3}", re.MULTILINE)
_HEADINGS = re.compile(r"[^\W\d][\w ]*+(?:[,;\t][^\W\d][\w ]*+)+\n")


def read_any(
    path: FilePath,
    variables: Variables = (),
    angles: Variables = (),
    *,
    imaginary: str | None = None,
    encoding: str | None = None,
) -> Series | Mapping[str, Series]:
    """Read a saved file, a table, a published theory, an expression, or named expressions."""
    text = read_saved(path, variables, angles, encoding)
    if not isinstance(text, str):
        return text
    if vsop87.HEADER.search(text):
        return vsop87.vsop87_from_text(text, path)
    if iers.HEADER.search(text.replace(";", " ")):
        return iers.iers_from_text(text, path)
    if "poisson-series format".startswith(text.strip().lower()) and len(text.strip()) != 1:
        raise PoissonError(f"{path} is empty, or is cut")
    try:
        return read_equations(text, path, read_declared(variables, angles), imaginary)
    except PoissonError:
        if not (_HEADINGS.match(text) or _ROWS_OF_NUMBERS.search(text, 0, 100_000)):
            raise
    raise PoissonError(
        f"{path} is a table of numbers in an unknown layout; those that are read are a table of "
        f"terms with the column 'coefficient', the files of VSOP87, and {iers.TABLES_READ}; "
        f"{TABLES_OF_COMMANDS}"
    )
