"""Declaring variables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

from poisson._core.types import (
    VariableOrTuple,
)
from poisson._core.value import Variable, variable_of
from poisson._errors import PoissonError
from poisson._terms.symbols import Symbol, split_names, symbol


def variables(names: str | Iterable[str]) -> VariableOrTuple:
    """Return power variables with these names, parted by spaces or commas.

    A lone name gives the variable itself, and several a tuple. A variable is a value: the same name
    gives the same variable anywhere.

    >>> import poisson as ps
    >>> e, a = ps.variables("e a")
    >>> (a + e) ** 2 / a
    a + 2*e + e^2/a
    """
    return one_or_tuple([symbol(name) for name in split_names(names)])


def angles(names: str | Iterable[str]) -> VariableOrTuple:
    """Return angles with these names, in the way of `variables`.

    >>> import poisson as ps
    >>> M = ps.angles("M")
    >>> ps.cos(M) ** 2
    1/2 + cos(2*M)/2
    """
    return one_or_tuple([symbol(name, is_angle=True) for name in split_names(names)])


def one_or_tuple(symbols: Sequence[Symbol]) -> VariableOrTuple:
    declared = tuple(map(variable_of, symbols))
    return cast("VariableOrTuple", declared[0] if len(declared) == 1 else declared)


def conjugate_variables(names: str | Iterable[str]) -> tuple[Variable, Variable]:
    """Return two power variables that `Series.conjugate` exchanges. All others count as real.

    >>> import poisson as ps
    >>> z, w = ps.conjugate_variables("z w")
    >>> (ps.I * z**2).conjugate()
    -1j*w^2
    """
    pair = split_names(names)
    if len(pair) != 2 or pair[0] == pair[1]:
        raise PoissonError(f"a conjugate pair has two different names, not {' '.join(pair)!r}")
    first, second = pair
    return variable_of(symbol(first, partner=second)), variable_of(symbol(second, partner=first))
