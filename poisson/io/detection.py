"""Reading a file of any kind that holds series, for the command line."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson.io.equations import read_equations
from poisson.io.files.reading import FilePath, read_bytes
from poisson.io.saved.saving import read_saved
from poisson.io.saved.term_tables import TABLES_OF_COMMANDS
from poisson.io.theories import iers, vsop87

_ROWS_OF_NUMBERS = re.compile(r"^(?:[^\S\n]*+(?:[-+]?[0-9.]++[^\S\n]*+){3,}+\n){3}", re.MULTILINE)
_HEADINGS = re.compile(r"[^\W\d][\w ]*+(?:[,;\t][^\W\d][\w ]*+)+\n")


def read_any(
    path: FilePath, *, encoding: str | None = None, **options: Any
) -> Series | Mapping[str, Series]:
    """Read a saved file, a table, a published theory, an expression, or named expressions."""
    text = read_saved(
        read_bytes(path), path, options.get("variables", ()), options.get("angles", ()), encoding
    )
    if not isinstance(text, str):
        return text
    if vsop87.HEADER.search(text):
        return vsop87.vsop87_from_text(text, path)
    if iers.HEADER.search(text.replace(";", " ")):
        return iers.iers_from_text(text, path)
    if "poisson-series format".startswith(text.strip().lower()) and len(text.strip()) != 1:
        raise PoissonError(f"{path} is empty, or is cut")
    try:
        return read_equations(text, path, options)
    except PoissonError:
        if not (_HEADINGS.match(text) or _ROWS_OF_NUMBERS.search(text, 0, 100_000)):
            raise
    raise PoissonError(
        f"{path} is a table of numbers in an unknown layout; those that are read are a table of "
        f"terms with the column 'coefficient', the files of VSOP87, and {iers.TABLES_READ}; "
        f"{TABLES_OF_COMMANDS}"
    )
