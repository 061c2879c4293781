"""Choosing the language, the name and the arguments of generated code."""

from __future__ import annotations

import keyword
import re
from collections.abc import Callable
from typing import Any

from poisson._arguments import as_symbols
from poisson._errors import PoissonError
from poisson._series import Series
from poisson._symbols import in_order, require_distinct_names
from poisson.io.building import read_collection
from poisson.io.generated.c import C
from poisson.io.generated.fortran import Fortran
from poisson.io.generated.python import NumPy
from poisson.io.generated.schedule import Schedule

_LANGUAGES: dict[str, Callable[..., C | Fortran | NumPy]] = {
    "c": C,
    "fortran": Fortran,
    "numpy": NumPy,
}
# C's keywords, and the names that the generated code declares or is likely to meet in math.h.
_TAKEN = (
    "auto break case char const continue default do double else enum extern float for goto if "
    "inline int long register restrict return short signed sizeof static struct switch typedef "
    "union unsigned void volatile while main a b c i j k w ends total result results numpy "
    "complex list map len range sin cos tan atan atan2 exp log sqrt pow conj conjg creal dble kind "
    "abs abort malloc free gamma y0 y1 yn j0 j1 jn nan round floor remainder"
)


def to_code(series: object, language: str, *, name: str = "series", arguments: Any = None) -> str:
    """Return the source of a standalone function that sums a series in double precision.

    The language is "c", "fortran" or "numpy". `arguments` lists the variables in the order that the
    function takes them; by default all the independent ones, by name. Dependent variables and
    divisors are computed. Given a list or a dictionary of series, it sums them all, sharing their
    powers and harmonics, and in C and Fortran fills a last argument. Fortran's is in `name`_module.

    >>> import poisson as ps
    >>> exec(ps.to_code(ps.parse("1 - e cos E"), "numpy", name="radius"))
    >>> radius(e=0.25, E=[0.0, 3.14159265])
    array([0.75, 1.25])
    """
    if language not in tuple(_LANGUAGES):
        raise PoissonError(f"the languages are {', '.join(_LANGUAGES)}, not {language!r}")
    if not isinstance(name, str) or not re.fullmatch(r"(?!x\d+_)[A-Za-z]\w{0,49}", name, re.ASCII):
        raise PoissonError(
            "the name of the function is up to 50 ASCII letters, digits and underscores, not "
            f"{name!r}"
        )
    if name.lower() in _TAKEN.split() or keyword.iskeyword(name):
        raise PoissonError(
            f"the name {name} is taken in the generated code or its language; choose another"
        )
    named = (
        {str(j): Series(f) for j, f in enumerate(series)}
        if isinstance(series, list | tuple)
        else read_collection(series)
    )
    functions = [Series(series)] if named is None else list(named.values())
    if not functions:
        raise PoissonError("there is no series to write code for")
    symbols = {s for f in functions for s in f._body.symbols}
    require_distinct_names(symbols)
    inputs = (
        in_order(s for s in symbols if not s.definition)
        if arguments is None
        else as_symbols(arguments, *functions)
    )
    outputs = None if named is None else list(named)
    return "".join(_LANGUAGES[language](Schedule(functions, inputs), name, outputs).source())
