"""Integrals and means."""

from __future__ import annotations

from collections.abc import Sequence

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._substitution import dependence
from poisson._terms import columns, growth, ring
from poisson._terms.body import Body, unit_term
from poisson._terms.symbols import Symbol


def integrate(f: Series, x: Symbol) -> Series:
    f, restore = dependence.made_explicit(f, [x], "integrate")
    body = _by_angle(f._body, x) if x.is_angle else power_integral(f._body, x)
    remainder = derivatives.shifted_remainder(f, x, 1) if f._remainder else None
    return restore(make(body, remainder, f._approximate))


def power_integral(body: Body, x: Symbol) -> Body:
    """Integrate only the power of x in each term."""
    raised = ring.multiply(body, unit_term({x: 1}))
    column = raised.frame.power_column.get(x)
    if body and (column is None or not raised.column(column).all()):
        term = make(columns.by_exponent(body, x)[-1]) / make(unit_term({x: 1}))
        raise PoissonError(
            f"the integral of {term._brief()} by {x} needs the logarithm of {x}, which is no "
            "Poisson series; subtract that part, and name log with dependent()"
        )
    if column is None:
        return body
    unit = raised.frame.units[column]
    return columns.weighted(raised, [(column, 1)], lambda n: mpq(unit, n))


def _by_angle(body: Body, x: Symbol) -> Body:
    periodic, steady = periodic_and_steady(body, [x])
    parts = [power_integral(steady, x)]
    growth.require_few_steps(periodic.degree_range(((x, 1),))[1], f"integrating by parts over {x}")
    while periodic:  # by parts, until the power of x is used up
        form = [(periodic.frame.angle_column[x], 1)]
        parts.append(columns.turned(columns.weighted(periodic, form, lambda k: mpq(-1, k))))
        periodic = ring.scaled(derivatives.power_derivative(parts[-1], x), -1)
    return ring.add(parts)


def periodic_and_steady(body: Body, angles: Sequence[Symbol]) -> tuple[Body, Body]:
    varies = columns.varies(body, angles)
    return columns.selected(body, varies), columns.selected(body, ~varies)


def average(f: Series, angles: Sequence[Symbol]) -> Series:
    for s in angles:
        if not s.is_angle and s in f._body.symbols:
            raise PoissonError(f"a mean is taken over an angle, but {s} is {s.describe()}")
    f, restore = dependence.made_explicit(f, angles, "average")
    body = f._body
    for s in angles:
        if s in body.frame.power_column:
            secular = columns.selected(body, body.column(body.frame.power_column[s]))
            raise PoissonError(
                f"the secular term {make(secular)._brief(1)} grows with {s}, so it has no mean "
                f"over {s}; subtract the secular terms first"
            )
    return restore(
        arithmetic.keeping_limits(f, columns.selected(body, ~columns.varies(body, angles)))
    )
