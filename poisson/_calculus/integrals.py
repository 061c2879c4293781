"""Integrals and means."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.term_classes import TermClasses
from poisson._core.value import Series, make, variable_of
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
    if has_plain_harmonics([f._body], angles) and not f._body.inner_symbols.isdisjoint(angles):
        classes = TermClasses.by_harmonic(f, list(map(variable_of, angles)))
        return classes.selected([not any(k) for k in classes.keys])
    f, restore = purely_periodic(f, angles, "average")
    return restore(
        arithmetic.keeping_limits(f, columns.selected(f._body, ~columns.varies(f._body, angles)))
    )


def has_plain_harmonics(bodies: Sequence[Body], angles: Sequence[Symbol]) -> bool:
    """Say whether the angles stand only in sines and cosines, or else only in exponentials."""
    if any(s.definition for s in angles) or not all(
        x.opaque_symbols.isdisjoint(angles) and x.frame.unit_of.keys().isdisjoint(angles)
        for x in bodies
    ):
        return False
    return all(x.inner_symbols.isdisjoint(angles) for x in bodies) or all(
        x.frame.angle_column.keys().isdisjoint(angles) for x in bodies
    )


def purely_periodic(
    f: Series, angles: Sequence[Symbol], verb: str
) -> tuple[Series, Callable[[Series], Series]]:
    """Write f with these angles in sines and cosines alone, or refuse. Also return the way back."""
    for s in angles:
        if not s.is_angle and s in f._body.symbols:
            raise PoissonError(f"only an angle has a mean and harmonics, but {s} is {s.describe()}")
    f, restore = dependence.made_explicit(f, angles, verb)
    for s in angles:
        if (column := f._body.frame.power_column.get(s)) is not None:
            secular = columns.selected(f._body, f._body.column(column))
            raise PoissonError(
                f"the secular term {make(secular)._brief(1)} grows with {s}, so it has no mean "
                f"over {s}; subtract the secular terms first"
            )
    return f, restore
