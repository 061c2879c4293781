"""What a dependent variable becomes when its arguments change.

This is one step of a substitution, and Taylor's series for it needs substitutions in turn. So the
caller passes in the function `substitute`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.elementary import PI
from poisson._algebra.expansions import Small
from poisson._base.numbers import EXACT, FLOAT, to_number, working_precision
from poisson._core.arguments import as_series, lone_symbol
from poisson._core.definitions import definition_of, expansion, own_item
from poisson._core.functions import FunctionWithRoots, function_named
from poisson._core.value import Series, make, variable_of
from poisson._errors import (
    LimitError,
    MemoryBudgetError,
    NoExpansionError,
    NotRealError,
    PoissonError,
)
from poisson._terms import columns, ring
from poisson._terms.frames import degree_form
from poisson._terms.remainder import (
    OPAQUE,
    Orders,
    Remainder,
    limited_symbols,
    lowest_orders,
    total_grading,
)
from poisson._terms.symbols import Definition, Symbol, placeholder, symbol

Substitute: TypeAlias = Callable[[Series, Mapping[Symbol, Series]], Series]


def at_arguments(
    u: Symbol, arguments: Sequence[Series], working: Orders, substitute: Substitute
) -> Series:
    """Return the function that defines u, at other arguments."""
    if u.is_phase:
        (x,) = arguments
        relevant = {w: n for w, n in working.items() if not x._body.symbols.isdisjoint(dict(w))}
        return expansion(u, [x if x._remainder else arithmetic.limit(x, relevant)])
    if orders := lowest_orders({}, *map(arithmetic.orders_of, arguments)):
        # An exact argument is small too, if it holds a variable in which another is limited.
        arguments = [
            x if x._remainder else arithmetic.to_working_order(x, orders) for x in arguments
        ]
        return expanded(u, arguments, substitute, is_shift=True)
    return _at_exact_arguments(u, arguments)


def _at_exact_arguments(u: Symbol, arguments: Sequence[Series]) -> Series:
    arguments = _with_consistent_roots(u, arguments)
    if all(x._body.is_constant for x in arguments):
        precision = min((x._body.precision for x in arguments), default=EXACT)
        if precision < EXACT:
            return _number(u, arguments, precision)
    if all(x._body.symbols <= {PI} for x in arguments):
        try:
            return expansion(u, arguments)
        except NotRealError:
            raise
        except PoissonError:
            pass  # an irrational constant stays a symbol
    return variable_of(_redefined(u, arguments))


def expanded(
    u: Symbol, arguments: Sequence[Series], substitute: Substitute, *, is_shift: bool = False
) -> Series:
    """Return u at arguments with limits: by its own expansion, or else by Taylor's series.

    If `is_shift`, arguments that differ little from u's own leave u itself as the first term.
    """
    starts = tuple(map(_start, arguments))
    if is_shift and starts == definition_of(u).arguments:
        return _by_taylor(u, arguments, starts, substitute)
    try:
        return expansion(u, arguments)
    except (NotRealError, MemoryBudgetError):
        raise
    except PoissonError as refusal:
        moving = [start for start, x in zip(starts, arguments, strict=True) if x._remainder]
        # About zero, a function's own expansion decides, unless there is none or it lacks a limit.
        is_final = not all(moving) and not isinstance(refusal, NoExpansionError | LimitError)
        if u.is_phase or not moving or is_final:
            raise
        try:
            return _by_taylor(u, arguments, starts, substitute)
        except PoissonError:
            raise refusal from None


def _redefined(u: Symbol, arguments: Sequence[Series]) -> Symbol:
    exact = tuple(make(x._body) for x in arguments)
    return symbol(u.name, u.is_angle, definition_of(u)._replace(arguments=exact))


def _number(u: Symbol, arguments: Sequence[Series], precision: int) -> Series:
    function = function_named(definition_of(u).function)
    scalars = [ring.converted(x._body, precision).scalar() for x in arguments]
    numbers = [to_number(*scalar) for scalar in scalars if scalar]
    if precision == FLOAT:
        with np.errstate(all="ignore"):
            value = np.asarray(own_item(u, function.evaluate(*map(np.asarray, numbers))))[()]
        is_defined = bool(np.isfinite(value))
    else:
        with working_precision(precision):
            value = own_item(u, function.evaluate_precisely(*numbers))
        is_defined = value.real.is_finite() and (not value.imag or any(x.imag for x in numbers))
    if not is_defined:
        raise PoissonError(f"{u}, {u.describe()}, has no value at {', '.join(map(str, numbers))}")
    return as_series(value)


def _start(x: Series) -> Series:
    """Return the part of x that is not small."""
    if x._remainder is None:
        return x
    form, _ = degree_form(x._body.frame, total_grading(x._remainder.orders))
    return make(columns.selected(x._body, x._body.terms.form_values(form) <= 0))


def _by_taylor(
    u: Symbol, arguments: Sequence[Series], starts: Sequence[Series], substitute: Substitute
) -> Series:
    """Expand about the starts, at which the function and its derivatives stay literal."""
    starts = _with_consistent_roots(u, starts)
    roots = _squares(u, starts).keys()
    moving = [i for i, x in enumerate(arguments) if x._remainder and i not in roots]
    steps = {i: _step(u, arguments[i], starts[i]) for i in moving}
    points = {i: placeholder(f"argument {i} of {u}") for i in moving}
    literal = [variable_of(points[i]) if i in points else x for i, x in enumerate(starts)]
    for i, square in _squares(u, literal).items():
        if not square._body.symbols.isdisjoint(points.values()):  # so diff moves the root too
            points[i] = _root(f"<argument {i} of {u}>", square)
            literal[i] = variable_of(points[i])
    pairs: list[tuple[Series, Series]] = [(variable_of(_redefined(u, literal)), as_series(1))]
    # Any derivative may vanish at the start, so the terms not formed are bounded apart from them.
    tail = as_series(0)
    for i, step in steps.items():
        assert step.remainder is not None
        factors, unformed = list(step.taylor_factors()), arithmetic.unknown(step.remainder, EXACT)
        tail = arithmetic.sum_of_products(
            [*((tail, x) for x in [as_series(1), *factors]), *((unformed, x) for _, x in pairs)]
        )
        for derivative, weight in list(pairs):
            for factor in factors:
                derivative = derivatives.diff(derivative, points[i])
                pairs.append((derivative, weight * factor))
    at_start = {point: starts[i] for i, point in points.items()}
    values = [(substitute(d, at_start), weight) for d, weight in pairs]
    total = arithmetic.sum_of_products(values) + tail
    if total._remainder is None:
        return total
    # The derivatives that were not taken may hold the starts' variables in any way.
    inside = {s for x in starts for s in x._body.symbols} - total._remainder.limited
    floors = {**total._remainder.floors, **dict.fromkeys(inside, OPAQUE)}
    return make(total._body, Remainder(total._remainder.orders, floors), total._approximate)


def _step(u: Symbol, argument: Series, start: Series) -> Small:
    purpose = f"the expansion of {u}, {u.describe()},"
    if not start._body.symbols.isdisjoint(limited_symbols(arithmetic.orders_of(argument))):
        raise LimitError(f"{purpose} would start at {start._brief()}, which moves with the limit")
    return Small(argument - start, purpose)


def _squares(u: Symbol, arguments: Sequence[Series]) -> Mapping[int, Series]:
    function = function_named(definition_of(u).function)
    return function.squares(arguments) if isinstance(function, FunctionWithRoots) else {}


def _root(name: str, square: Series) -> Symbol:
    return symbol(name, definition=Definition("sqrt", (make(square._body),), (name,)))


def _with_consistent_roots(u: Symbol, arguments: Sequence[Series]) -> list[Series]:
    """Make each argument that is a root agree with its square, whatever was put for it."""
    definition, result = definition_of(u), list(arguments)
    for i, square in _squares(u, arguments).items():
        given, old = arguments[i], lone_symbol(definition.arguments[i])
        name = old.name if old else f"root_of_{definition.names[0]}"
        if lone_symbol(given) is _root(name, square):
            continue
        if min(given._body.values(), default=0) >= 0 and (given * given).equals(square):
            continue
        name += "'" * any(s.name == name for s in given._body.symbols if not s.definition)
        result[i] = _at_exact_arguments(_root(name, square), [square])
    return result
