"""The start of Newton's method: its Jacobian, its error, and the refinement of one in floats."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._algebra.selection import largest_coefficient
from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, make
from poisson._errors import DivisorError, LimitError, PoissonError, SingularError
from poisson._substitution import matrices
from poisson._substitution.equations import Point, System, product, substituted, times, value_at
from poisson._substitution.matrices import Matrix, reduced
from poisson._terms import columns, ring
from poisson._terms.body import unit_term

# A simple root doubles the good bits at each step. These many steps may come before the first is.
_FIRST_STEPS = 6


class Start(NamedTuple):
    system: System  # each equation is divided so that its derivatives begin at the degree 0
    point: Point
    inverse: Matrix  # of the Jacobian's part of degree 0
    error: Rational  # the point is right below this degree
    loss: Rational  # an error of degree n changes the Jacobian from the degree n - loss


def singular() -> SingularError:
    return SingularError(
        "the start is singular: the Jacobian there has no inverse at the lowest order, so it does "
        "not pick one root; scale the unknowns by powers of the small variables, or give a start "
        "with the first term of the root that you want"
    )


def examined(system: System, point: Point, bound: Rational) -> Start:
    """Check that Newton's method converges from this point. No term is sought past the bound."""
    system, is_scaled = _normalised(system, point, bound)
    settled = None  # through this degree the residuals are nothing but rounding
    while True:
        inverse = lowest_inverse(system, point)
        residuals = system.lowest_terms(system.known, point, bound, settled)
        error = min(bound, *map(system.degree, residuals))
        if error > 0 and (steady := _steady_degree(system, point, error)) > 0:
            break
        if is_scaled and not any(point.values()):
            raise singular()
        is_inexact = system.bits < EXACT and (settled is None or settled <= 0 < error)
        settled = max(error, 0)
        nearer = refined(system, point, settled) if is_inexact else None
        if nearer is None:
            raise unsolved(system, residuals) if any(residuals) else singular()
        point = nearer
    if system.bits < EXACT:
        _require_clear_of_rounding(system, point, inverse)
    point = {s: make(arithmetic.limit(x, system.below(error))._body) for s, x in point.items()}
    return Start(system, point, inverse, error, error - steady)


def _steady_degree(system: System, point: Point, error: Rational) -> Rational:
    """Return the degree below which an error of this degree cannot change the Jacobian."""
    near = system.below(error)
    around = {s: arithmetic.limit(x, near) for s, x in point.items()}
    try:
        values = [
            arithmetic.limit(substituted(d, around), near) for r in system.jacobian for d in r
        ]
    except (LimitError, DivisorError):
        return 0
    return min(arithmetic.orders_of(value)[system.total] for value in values)


def _require_clear_of_rounding(system: System, point: Point, inverse: Matrix) -> None:
    """Refuse a double root that rounding has split, which it does at half the digits."""
    inner = {s for f in system.known for s in f._body.inner_symbols}
    for s, x in point.items():
        if x and not s.is_angle and s not in inner:
            moved = {**point, s: x * (1 + mpq(16, 2 ** (system.bits // 2)))}
            if (
                _distance_from_identity(product(inverse, _lowest_jacobian(system, moved), {}))
                > 0.25
            ):
                raise singular()


def _normalised(system: System, point: Point, bound: Rational) -> tuple[System, bool]:
    """Divide each equation by the small monomial with which its derivatives begin."""
    equations, is_scaled = [], False
    for f, row in zip(system.equations, system.jacobian, strict=True):
        values = system.lowest_terms(row, point, bound)
        if not any(values):
            raise singular()
        first = min(values, key=system.degree)
        exponents = system.split(first, system.degree(first))[0]._body.lowest_exponents()
        factor = {s: -n for s, n in exponents.items() if n and s in system.small}
        equations.append(f * make(unit_term(factor)) if factor else f)
        is_scaled |= bool(factor)
    return (System(equations, system.unknowns, system.gradings) if is_scaled else system), is_scaled


def _lowest_part(system: System, f: Series, point: Point, degree: Rational = 0) -> Series:
    return reduced(system.split(value_at(f, point, system.below(degree + 1)), degree)[0])


def _lowest_jacobian(system: System, point: Point) -> Matrix:
    return [[_lowest_part(system, d, point) for d in row] for row in system.jacobian]


def lowest_inverse(system: System, point: Point) -> Matrix:
    jacobian = _lowest_jacobian(system, point)
    is_plain = all(d._body.symbols.isdisjoint(system.small) for row in jacobian for d in row)
    inverse = matrices.inverse(jacobian) if is_plain else None
    if inverse is None:
        raise singular()
    return inverse


def unsolved(system: System, residuals: Sequence[Series]) -> PoissonError:
    """Return the error for a start that leaves these residuals, of which one is not zero."""
    index = min(range(len(residuals)), key=lambda i: system.degree(residuals[i]))
    left = system.split(residuals[index], system.degree(residuals[index]))[0]
    advice = "give the root of that order, as a float if it is irrational"
    if system.bits < EXACT:
        advice = "Newton's method finds no simple root near it, so the root is far or singular"
    return PoissonError(
        f"the start does not solve the lowest order: equation {index + 1} leaves {left._brief()}, "
        f"which is not small enough; {advice}"
    )


def refined(system: System, start: Point, degree: Rational = 0) -> Point | None:
    """Return the inexact root through this degree that lies near the start, if there is one.

    The steps are taken in twice the bits, so that rounding cannot hide their convergence. Each
    unknown is measured against its own sizes on the way, so the units do not matter.
    """
    bits = system.bits
    wide = 2 * bits + 32
    system = System(
        [f.with_precision(wide) for f in system.known], system.unknowns, system.gradings
    )
    point = {s: x.with_precision(wide) for s, x in start.items()}
    first = lowest_inverse(system, point)
    sizes = dict.fromkeys(point, mpq(0))
    for _ in range(_FIRST_STEPS + bits.bit_length()):
        jacobian = _lowest_jacobian(system, point)
        inverse = matrices.inverse(jacobian)
        if inverse is None or _distance_from_identity(product(first, jacobian, {})) >= 1:
            return None
        residuals = [_lowest_part(system, f, point, degree) for f in system.known]
        steps = dict(zip(point, times(inverse, residuals, {}), strict=True))
        for s, step in steps.items():
            sizes[s] = max(sizes[s], largest_coefficient(system.split(point[s], degree)[0]))
            point[s] = point[s] - step
            # Steps in literal parameters would go on to ever longer formulas.
            if len(point[s]) > len(start[s]) + 1 or step._body.has_divisors:
                return None
        noise = {s: size / 2 ** (bits + 8) for s, size in sizes.items()}
        if all(largest_coefficient(step) <= noise[s] for s, step in steps.items()):
            return {s: _rounded(*system.split(x, degree), noise[s], bits) for s, x in point.items()}
    return None


def _rounded(low: Series, high: Series, noise: Rational, bits: int) -> Series:
    """Round a refined value, less what Newton's steps left of a zero."""
    if low._body.is_monomial:  # the real or the imaginary part alone may be that zero
        low = make(columns.selected(low._body, [abs(x) > noise for x in low._body.values()]))
    x = low + high if largest_coefficient(low) > noise else high
    return make(ring.converted(x._body, bits))


def _distance_from_identity(matrix: Sequence[Sequence[Series]]) -> float:
    """Measure J(start)^-1 J by its eigenvalues, which have no units. Literal entries pass."""
    if not all(x._body.is_constant for row in matrix for x in row):
        return 0.0
    numbers = np.array([[complex(x) for x in row] for row in matrix])
    return float(np.abs(np.linalg.eigvals(numbers) - 1).max())
