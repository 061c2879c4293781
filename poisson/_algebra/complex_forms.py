"""Conjugates, real and imaginary parts, and the exponential form."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakSet

from gmpy2 import mpq

from poisson._algebra import arithmetic, divisors
from poisson._core.arguments import all_symbols
from poisson._core.value import Series, make, variable_of
from poisson._errors import PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import IMAGINARY_UNIT, Body
from poisson._terms.symbols import PHASE, Definition, Symbol, symbol

# Definitions share their parts, so a walk that forgot them would double with each level.
_with_real_arguments: WeakSet[Symbol] = WeakSet()


def phase_of(angle: Symbol) -> Symbol:
    """Return the variable exp(i angle)."""
    name = f"exp(1j*{angle.name})"
    return symbol(name, definition=Definition(PHASE, (make(variable_of(angle)._body),), (name,)))


def partner_of(s: Symbol) -> Symbol:
    return symbol(s.partner, partner=s.name) if s.partner else s


def conjugate(f: Series) -> Series:
    remainder = f._remainder
    if remainder and any(s.partner for s in all_symbols(f)):
        remainder = remainder.renamed(partner_of)
    return make(_conjugate(f._body), remainder, f._approximate)


def _conjugate(body: Body) -> Body:
    if any(_conjugate(d.polynomial) != d.polynomial for d in body.labels.divisors):
        return divisors.with_each_part(body, _conjugate)
    for u in body.frame.dependents:
        if u.definition and u not in _with_real_arguments:
            if not all(x.equals(conjugate(x)) for x in u.definition.arguments):
                raise PoissonError(
                    f"the conjugate of {u}, {u.describe()}, is unknown: its arguments are not real"
                )
            _with_real_arguments.add(u)
    images = {
        s: {s: -1} if s.is_phase else {partner_of(s): 1}
        for s in body.frame.powers
        if s.partner or s.is_phase
    }
    if images:
        body = columns.remapped(body, images, {})
    radicands = body.labels.radicands
    if radicands[-1] > 0:
        return body
    column = [(body.frame.radical_column, 1)]
    return columns.weighted(body, column, lambda label: -1 if radicands[label] < 0 else 1)


def real_part(f: Series) -> Series:
    return arithmetic.scale(f + conjugate(f), mpq(1, 2))


def imaginary_part(f: Series) -> Series:
    return arithmetic.scale((conjugate(f) - f) * make(IMAGINARY_UNIT), mpq(1, 2))


def phase_angles(body: Body) -> list[Symbol]:
    """Return the angles that are in exponential form."""
    return [s.phase_angle for s in body.frame.powers if s.is_phase]


def to_exponential(f: Series, angles: Sequence[Symbol] = ()) -> Series:
    body = f._body
    chosen = [s for s in angles or body.frame.angles if s in body.frame.angle_column]
    if not chosen:
        return f
    periodic = columns.selected(body, columns.varies(body, chosen))
    # With t for a term turned by a right angle, term -+ i t varies as exp(+-ix).
    turned = ring.multiply(columns.turned(periodic), IMAGINARY_UNIT)
    halves = [(ring.subtract(periodic, turned), 1), (ring.add([periodic, turned]), -1)]
    phases = {s: phase_of(s) for s in chosen}
    parts = [columns.angles_to_powers(half, phases, sign) for half, sign in halves]
    result = ring.add([ring.scaled(ring.add(parts), mpq(1, 2)), ring.subtract(body, periodic)])
    return arithmetic.keeping_limits(f, result)


def to_trigonometric(f: Series, angles: Sequence[Symbol] = ()) -> Series:
    body = f._body
    phases = [
        s for s in body.frame.powers if s.is_phase and (not angles or s.phase_angle in angles)
    ]
    if not phases:
        return f
    if not body.frame.angles:
        cosines = columns.powers_to_angles(body, {s: s.phase_angle for s in phases}, sine=False)
        sines = columns.powers_to_angles(body, {s: s.phase_angle for s in phases}, sine=True)
        return arithmetic.keeping_limits(
            f, ring.add([cosines, ring.multiply(sines, IMAGINARY_UNIT)])
        )
    # Beside other harmonics, the way back passes through the exponential form of them all.
    exponential = to_exponential(make(body))
    restored = [*body.frame.angles, *(s.phase_angle for s in phases)]
    return arithmetic.keeping_limits(f, to_trigonometric(exponential, restored)._body)
