"""Choosing the language, the name and the arguments of generated code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from poisson._core.arguments import as_series, as_symbols
from poisson._core.types import SeriesLike, Variables
from poisson._errors import PoissonError
from poisson._terms.symbols import in_order, require_distinct_names
from poisson.io.building import Collection, read_collection
from poisson.io.generated.c import C
from poisson.io.generated.fortran import Fortran
from poisson.io.generated.languages import Language
from poisson.io.generated.names import read_name
from poisson.io.generated.python import NumPy
from poisson.io.generated.schedule import Schedule

_LANGUAGES: dict[str, type[Language]] = {"c": C, "fortran": Fortran, "numpy": NumPy}


def to_code(
    series: SeriesLike | Sequence[SeriesLike] | Collection,
    language: Literal["c", "fortran", "numpy"],
    *,
    name: str = "series",
    arguments: Variables | None = None,
) -> str:
    """Return the source of a standalone function that sums a series in double precision.

    The language is "c", "fortran" or "numpy". `arguments` lists the variables in the order that the
    function takes them; by default all the independent ones, by name. Dependent variables and
    divisors are computed. Given a list or a dictionary of series, it sums them all, sharing their
    powers and harmonics, and in C and Fortran fills a last argument. Fortran's is in `name`_module.
    The code gives the same results in any units, but it cannot make up for terms that cancel.

    >>> import poisson as ps
    >>> exec(ps.to_code(ps.parse("1 - e cos E"), "numpy", name="radius"))
    >>> radius(e=0.25, E=[0.0, 3.14159265])
    array([0.75, 1.25])
    """
    if language not in tuple(_LANGUAGES):
        raise PoissonError(f"the languages are {', '.join(_LANGUAGES)}, not {language!r}")
    read_name(name)
    if isinstance(series, list | tuple):
        series = {str(j): f for j, f in enumerate(series)}
    named = read_collection(series)
    functions = [as_series(series)] if named is None else list(named.values())
    if not functions:
        raise PoissonError("there is no series to write code for")
    symbols = {s for f in functions for s in f._body.symbols}
    require_distinct_names(symbols)
    free = in_order(s for s in symbols if not s.definition)
    inputs = free if arguments is None else as_symbols(arguments, *functions)
    outputs = None if named is None else list(named)
    return "".join(_LANGUAGES[language](Schedule(functions, inputs), name, outputs).source())
