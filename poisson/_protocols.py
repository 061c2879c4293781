"""How a series answers Python's and NumPy's own calls, where that takes more than a line."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from gmpy2 import mpq

from poisson._algebra import elementary, further_functions
from poisson._base.numbers import EXACT, FLOAT, fraction, to_number
from poisson._core.arguments import visible_symbols
from poisson._core.value import Series
from poisson._errors import OperandError, PoissonError

_ALIGNMENT = re.compile(r"(.?[<>^])?([1-9][0-9]*)?s?", re.DOTALL)
_GUARD_BITS = 128
_UFUNCS = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"


def give_numpy_its_methods(public: type[Series]) -> None:
    """np.cos(f) calls f.cos(), on a series and on each item of an array of them."""
    for name in _UFUNCS.split():
        function = getattr(elementary, name, None) or getattr(further_functions, name)
        setattr(public, f"arc{name[1:]}" if name[0] == "a" else name, _as_method(function))


def _as_method(function: Callable[[Series], Series]) -> Callable[[Series], Series]:
    @wraps(function)
    def method(f: Series) -> Series:
        result = function(f)
        # NumPy would warn of any flag that the work has left in the processor; a ufunc clears them.
        np.add(0.0, 0.0)
        return result

    return method


def as_complex(f: Series) -> complex:
    _require_constant(f)
    return complex(f.evaluate({}, precision=FLOAT))


def as_float(f: Series) -> float:
    value = as_complex(f)
    if value.imag:
        raise PoissonError(f"{f._brief()} is not real; use complex()")
    return value.real


def as_int(f: Series) -> int:
    """Cut towards zero, as int() does with any number."""
    _require_constant(f)
    scalar = f._body.scalar()
    if scalar is not None and not scalar.imaginary:
        return int(fraction(scalar.real))
    bits = int(abs(as_float(f))).bit_length() + _GUARD_BITS
    return int(fraction(mpq(f.evaluate({}, precision=bits))))


def formatted(f: Series, specification: str) -> str:
    """Align the text of any series, and format a constant as the number that it is."""
    if _ALIGNMENT.fullmatch(specification):
        return format(str(f), specification)
    try:
        _require_constant(f)
        return format(_number(f, specification), specification)
    except (PoissonError, ValueError):
        raise OperandError(
            f"the format {specification!r} does not suit {f._brief()}: a series takes a width and "
            "an alignment, and only a constant takes the format of a number"
        ) from None


def _number(f: Series, specification: str) -> Any:
    scalar = f._body.scalar()
    if scalar is not None and FLOAT < scalar.precision < EXACT:
        return to_number(*scalar)
    if specification[-1] in "dxXob" and f == as_int(f):
        return as_int(f)
    value = as_complex(f)
    return value if value.imag else value.real


def _require_constant(f: Series) -> None:
    if any(not s.definition for s in visible_symbols(f)):
        raise PoissonError(f"{f._brief()} is not a constant; use evaluate()")


def refuse_sympify(caller: str) -> object:
    """Refuse to become a SymPy object, so that SymPy's numbers defer to our operators."""
    if caller == "_do_eq_sympify":  # SymPy's == does not catch a refusal
        return object()
    raise sys.modules["sympy"].SympifyError("a Series; convert it with to_sympy()")
