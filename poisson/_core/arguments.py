"""Reading the arguments of public calls: series, variables and weights."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from poisson._base.numbers import Rational, rational_number, read_number
from poisson._core.value import Series, Variable, make, variable_of
from poisson._errors import OperandError, PoissonError
from poisson._terms.body import ONE, constant
from poisson._terms.frames import Grading
from poisson._terms.remainder import grading_of
from poisson._terms.symbols import (
    Symbol,
    checked_name,
    in_order,
    normal_name,
    symbol,
    with_dependencies,
)


def operand(value: object) -> Series | None:
    """Return a series or a number as a series, and anything else as None."""
    if isinstance(value, Series):
        return value
    scalar = read_number(value)
    if scalar is not None:
        return make(constant(*scalar))
    if not _is_sympy(value, "Expr") or _is_sympy(value, "MatrixBase"):
        return None
    if not value.is_number:  # type: ignore[attr-defined]
        raise OperandError(f"{value} is an expression of SymPy's; convert it with from_sympy()")
    return make(ONE)._from_sympy(value)


def _is_sympy(value: object, kind: str) -> bool:
    """Say whether the value is of this class of SymPy, without loading that."""
    return "sympy" in sys.modules and isinstance(value, getattr(sys.modules["sympy"], kind, ()))


def name_in(value: object) -> str | None:
    """Return the name that text, or a SymPy symbol, gives."""
    if isinstance(value, str):
        return value
    return str(value) if _is_sympy(value, "Symbol") else None


def as_series(value: object) -> Series:
    series = operand(value)
    if series is None:
        raise PoissonError(
            f"expected a series or a number, not the {type(value).__name__} {value!r}"
        )
    return series


def visible_symbols(f: Series) -> frozenset[Symbol]:
    """Return the variables of the known terms and of the limits, and those they depend on."""
    if f._remainder is None:
        return f._body.symbols
    return f._body.symbols | with_dependencies(f._remainder.limited)


def all_symbols(f: Series) -> frozenset[Symbol]:
    """Return the variables of f, with those that only its unknown terms may hold."""
    return visible_symbols(f).union(f._remainder.floors if f._remainder else ())


def variables_in(f: Series) -> tuple[Variable, ...]:
    return tuple(map(variable_of, in_order(visible_symbols(f))))


def lone_symbol(value: object) -> Symbol | None:
    """Return the variable that a series consists of, if it is nothing more."""
    if isinstance(value, Variable):
        return value._symbol
    if isinstance(value, Series) and value._remainder is None and value._body.is_monomial:
        body = value._body
        if len(body.frame.powers) == 1 and body.terms.rows().tolist() == [[1, 0, 0, 0]]:
            unit = not body.frame.is_fractional and body.values() == ONE.values()
            return body.frame.powers[0] if unit else None
    return None


def as_symbol(value: object, *context: Series) -> Symbol:
    """Read a variable, or the name of one. A name that the context lacks is a power variable."""
    if (name := name_in(value)) is not None:
        known = _named(name, context) or _named(normal_name(name), context)
        return known or symbol(checked_name(name))
    found = lone_symbol(value)
    if found is None:
        raise PoissonError(f"expected a variable or its name, not {value!r}")
    for f in context:
        if found not in f._body.frame.symbols:
            for other in visible_symbols(f):
                if other.name == found.name and other is not found:
                    raise PoissonError(
                        f"two different variables are named {found.name}: the series has "
                        f"{other.describe()}, and this one is {found.describe()}; "
                        "give one of them another name with rename()"
                    )
    return found


def _named(name: str, context: Iterable[Series]) -> Symbol | None:
    for symbols_of in (visible_symbols, all_symbols):
        for f in context:
            matches = [s for s in symbols_of(f) if s.name == name]
            if matches:
                return min(matches, key=Symbol.describe)
    return None


def as_list(values: Any) -> list[Any]:
    """Read one item, or a list of them."""
    if isinstance(values, str | Series) or not isinstance(values, Iterable):
        return [values]
    return list(values)


def as_symbols(values: Any, *context: Series) -> list[Symbol]:
    """Read a variable or lists of them, none of them twice."""
    symbols = [as_symbol(v, *context) for item in as_list(values) for v in as_list(item)]
    if len(set(symbols)) < len(symbols):
        repeated = next(s for s in symbols if symbols.count(s) > 1)
        raise PoissonError(f"the variable {repeated} is given twice")
    return symbols


def as_mapping(value: object, what: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise PoissonError(f"{what} must be a dictionary with variables as keys, not {value!r}")
    return value


def by_symbol(mapping: object, what: str, *context: Series) -> dict[Symbol, Any]:
    """Read a dictionary whose keys are variables or names."""
    given = as_mapping(mapping, what)
    return dict(zip(as_symbols(list(given), *context), given.values(), strict=True))


def as_grading(over: tuple[Any, ...], f: Series) -> tuple[Grading, Rational]:
    """Read variables and dictionaries of weights; nothing at all means every power variable.

    Returns coprime weights, and the factor by which they exceed those given.
    """
    keys: list[Any] = []
    values: list[Any] = []
    for item in over:
        given = item if isinstance(item, Mapping) else dict.fromkeys(as_list(item), 1)
        keys += given.keys()
        values += given.values()
    weights = {}
    for s, value in zip(as_symbols(keys, f), values, strict=True):
        weights[s] = rational_number(value, f"the weight of {s}")
        if weights[s] <= 0:
            raise PoissonError(f"weights are positive, but {s} has the weight {value}")
    if not over:
        weights = {s: 1 for s in in_order(f._body.frame.powers) if not s.is_angle}
    return grading_of(weights) if weights else ((), 1)


def read_variables(given: Any, *context: Series) -> tuple[Variable, ...]:
    """Read a variable, a name or a list of them. Names are looked up in the context."""
    return tuple(map(variable_of, as_symbols(given, *context)))
