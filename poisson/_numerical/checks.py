"""Checks of the values at which a series is summed, such as the condition for it to converge.

A check belongs to the series that was given it, and follows it through `subs` and `rename`. Other
results lack it, since a mean or a coefficient may converge where the whole does not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from poisson._core.arguments import variables_in
from poisson._core.value import Series, Variable, make
from poisson._errors import PoissonError


class Check(NamedTuple):
    """The test gets a number or an array for each quantity, or None for one that has no value."""

    test: Callable[..., None]
    quantities: tuple[Series | complex, ...]

    def run(self, values: Mapping[str, Any]) -> None:
        self.test(*(_value(x, values) for x in self.quantities))


def _value(quantity: Series | complex, values: Mapping[str, Any]) -> Any:
    if not isinstance(quantity, Series):
        return quantity
    if isinstance(quantity, Variable) and quantity.name in values:
        value = values[quantity.name]
    elif isinstance(quantity, Variable) and not quantity._symbol.definition:
        return None
    else:
        try:
            value = quantity.evaluate(values)
        except PoissonError:
            return None
    if isinstance(value, float) or getattr(value, "dtype", None) == np.float64:
        return value
    try:
        return np.asarray(value, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError, PoissonError):
        return None  # a spare value, which the series itself never read


def carried(f: Series, change: Callable[[Series], Series]) -> Series:
    """Substitute or rename in f, and in the quantities of its check. New numbers are tested."""
    result = change(f)
    for check in _checks_of([f]):
        try:
            changed = [change(x) if isinstance(x, Series) else x for x in check.quantities]
            result = checked_on_evaluation(result, check.test, changed)
        except PoissonError:  # the change suits the series, but not the quantities
            break
        if _numbers_in(result._check) > _numbers_in(check):
            result._check.run({})
    return result


def _numbers_in(check: Check) -> int:
    return sum(not isinstance(x, Series) for x in check.quantities)


def _quantity(x: Series | complex) -> Series | complex:
    """Return a plain number or variable where it is one, for those are quick to look up."""
    if not isinstance(x, Series) or isinstance(x, Variable):
        return x
    x = x.without_limits()
    variables = variables_in(x)
    if not variables:
        number = complex(x)
        return number if number.imag else number.real
    return next((variable for variable in variables if variable == x), x)


def checked_on_evaluation(
    f: Series, test: Callable[..., None], quantities: Iterable[Series | complex]
) -> Series:
    """Return f, which shows the values of some quantities to a test wherever it takes numbers."""
    checked = make(f._body, f._remainder, f._approximate)
    checked._check = Check(test, tuple(map(_quantity, quantities)))
    return checked


def _checks_of(functions: Iterable[Series]) -> list[Check]:
    return list(dict.fromkeys(f._check for f in functions if hasattr(f, "_check")))


def run(functions: Iterable[Series], values: Mapping[Any, Any]) -> None:
    """Run the checks of some series that were summed at these values."""
    if checks := _checks_of(functions):
        by_name = {str(x): value for x, value in values.items()}
        for check in checks:
            check.run(by_name)


def watching(
    call: Callable[..., Any], functions: Iterable[Series], names: Sequence[str]
) -> Callable[..., Any]:
    """Add their checks to a call that sums some series at the values of these variables."""
    checks = _checks_of(functions)
    return partial(_call_and_check, call, checks, names) if checks else call


def _call_and_check(
    call: Callable[..., Any], checks: list[Check], names: Sequence[str], *values: Any
) -> Any:
    result, by_name = call(*values), dict(zip(names, values, strict=True))
    for check in checks:
        check.run(by_name)
    return result
