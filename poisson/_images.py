"""What a dependent variable becomes when its arguments change."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from poisson import _arithmetic, _columns, _dependence, _ring, _substitution
from poisson._arguments import as_series
from poisson._elementary import PI
from poisson._errors import NotRealError, PoissonError
from poisson._expansions import Small
from poisson._frames import degree_form
from poisson._functions import function_named
from poisson._numbers import EXACT, FLOAT, to_number, working_precision
from poisson._remainder import OPAQUE, Orders, Remainder, total_grading
from poisson._series import Series, make, variable_of
from poisson._symbols import Symbol, placeholder, symbol


def at_arguments(
    u: Symbol, arguments: Sequence[Series], working: Orders, precision: int = EXACT
) -> Series:
    """Return the function that defines u, at other arguments and at most this precision."""
    definition = _dependence.definition_of(u)
    if u.is_phase:
        (x,) = arguments
        bearing = {w: n for w, n in working.items() if not x._body.symbols.isdisjoint(dict(w))}
        return _dependence.expansion(u, [x if x._remainder else _arithmetic.limit(x, bearing)])
    if any(x._remainder for x in arguments):
        starts = [_start(x) for x in arguments]
        if tuple(starts) != definition.arguments:
            with suppress(PoissonError):
                return _dependence.expansion(u, arguments)
        return _by_taylor(u, starts, arguments)
    if all(x._body.is_constant for x in arguments):
        precision = min([precision, *(x._body.precision for x in arguments)])
        if precision < EXACT:
            return _number(u, arguments, precision)
    if all(x._body.symbols <= {PI} for x in arguments):
        try:
            return _dependence.expansion(u, arguments)
        except NotRealError:
            raise
        except PoissonError:
            pass  # an irrational constant stays a symbol
    return variable_of(_redefined(u, arguments))


def _redefined(u: Symbol, arguments: Sequence[Series]) -> Symbol:
    exact = tuple(make(x._body) for x in arguments)
    return symbol(u.name, u.is_angle, _dependence.definition_of(u)._replace(arguments=exact))


def _number(u: Symbol, arguments: Sequence[Series], precision: int) -> Series:
    function = function_named(_dependence.definition_of(u).function)
    scalars = [_ring.converted(x._body, precision).scalar() for x in arguments]
    numbers = [to_number(*scalar) for scalar in scalars if scalar]
    if precision == FLOAT:
        with np.errstate(all="ignore"):
            value = np.asarray(
                _dependence.own_item(u, function.evaluate(*map(np.asarray, numbers)))
            )[()]
        is_defined = bool(np.isfinite(value))
    else:
        with working_precision(precision):
            value = _dependence.own_item(u, function.evaluate_precisely(*numbers))
        is_defined = value.real.is_finite() and (not value.imag or any(x.imag for x in numbers))
    if not is_defined:
        raise PoissonError(f"{u}, {u.describe()}, has no value at {', '.join(map(str, numbers))}")
    return as_series(value)


def _start(x: Series) -> Series:
    """Return the part of x that is not small."""
    if x._remainder is None:
        return x
    form, _ = degree_form(x._body.frame, total_grading(x._remainder.orders))
    return make(_columns.selected(x._body, x._body.terms.form_values(form) <= 0))


def _by_taylor(u: Symbol, starts: Sequence[Series], arguments: Sequence[Series]) -> Series:
    """Expand about the starts, at which the function and its derivatives stay literal."""
    points = {
        i: placeholder(f"argument {i} of {u}") for i, x in enumerate(arguments) if x._remainder
    }
    literal = [variable_of(points[i]) if i in points else x for i, x in enumerate(starts)]
    pairs: list[tuple[Series, Series]] = [(variable_of(_redefined(u, literal)), as_series(1))]
    for i, point in points.items():
        step = Small(arguments[i] - starts[i], f"the expansion of {u}, {u.describe()},")
        factors = list(step.taylor_factors())
        for derivative, weight in list(pairs):
            for factor in factors:
                derivative = derivative.diff(variable_of(point))
                pairs.append((derivative, weight * factor))
    at_start = {point: starts[i] for i, point in points.items()}
    values = [(_substitution.substitute(d, at_start), weight) for d, weight in pairs]
    total = _arithmetic.sum_of_products(values)
    assert total._remainder is not None
    # The derivatives that were not taken may hold the starts' variables in any way.
    hidden = dict.fromkeys((s for x in starts for s in x._body.symbols), OPAQUE)
    remainder = Remainder(total._remainder.orders, {**total._remainder.floors, **hidden})
    return make(total._body, remainder, total._approximate)
