"""What the definition of a dependent variable says: its function's values, sign and expansion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from poisson._core.arguments import as_series
from poisson._core.functions import function_named
from poisson._core.value import Series, variable_of
from poisson._errors import NotRealError, PoissonError
from poisson._terms.symbols import (
    Definition,
    Symbol,
)


def definition_of(u: Symbol) -> Definition:
    assert u.definition is not None
    return u.definition


def family(u: Symbol) -> list[Series]:
    """Return all the values of the function that defines u."""
    return [variable_of(s) for s in definition_of(u).symbols()]


def own_item(u: Symbol, items: Sequence[Any]) -> Any:
    """Pick u's item from what its function gives for all its values."""
    return items[definition_of(u).names.index(u.name)]


def counts_as_positive(s: Symbol) -> bool:
    """Say whether a root of an even power of s may drop the absolute value."""
    if s.definition is None:
        return not s.is_angle
    name, _, names, _ = s.definition
    return names.index(s.name) in function_named(name).positive_values


def expansion(u: Symbol, arguments: Sequence[Series]) -> Series:
    """Return u as a series, at these arguments."""
    try:
        value = as_series(own_item(u, function_named(definition_of(u).function).expand(*arguments)))
    except PoissonError as error:
        raise type(error)(f"{u}, {u.describe()}, cannot be expanded: {error}") from None
    # Conjugation takes a function of real arguments to be real.
    is_complex = value._body.labels.radicands[-1] < 0 and not u.is_phase
    if is_complex and value.imag and not any(x.imag for x in arguments):
        where = ", ".join(x._brief() for x in arguments)
        raise NotRealError(f"{u}, {u.describe()}, has no real value at {where}")
    return value


def closed_form(u: Symbol) -> Series | None:
    """Return u as a finite series, if it is one."""
    try:
        return expansion(u, definition_of(u).arguments)
    except PoissonError:
        return None
