"""Signs, roots and rounding, for coefficients that may be exact, floating or literal."""

from typing import Any

import poisson as ps
from poisson.internal.algebra import complex_rational


class NotExactError(Exception):
    """Exact arithmetic would need more than square roots of rationals."""


class DefectiveError(ps.PoissonError):
    """A linear part has too few eigenvectors, as far as the precision can tell."""


def is_number(f: ps.Series) -> bool:
    return not f.variables


def sign(f: ps.Series) -> int:
    """Return the sign of a real quantity that is not zero, taking parameters to be positive."""
    for form in (f, f.reduce()):
        if is_number(form):
            return 1 if float(form) > 0 else -1
        signs = {_sign_of_term(term) for term in form.terms()}
        if signs in ({1}, {-1}):
            return signs.pop()
    if angles := [x for x in f.variables if x.is_angle]:
        raise ps.PoissonError(
            f"the linear motion depends on the angle {angles[0]}; put a number for it, or if it "
            f"turns with the time, give birkhoff or birkhoff_system forcing={{{angles[0]}: rate}}"
        )
    raise ps.PoissonError(
        f"the linear motion depends on the sign of {f}, which its parameters leave open; put "
        "numbers for them, or write the problem through positive parameters such as its frequencies"
    )


def _sign_of_term(term: ps.Term) -> int:
    """Return 1 or -1; or 0 if a sine, a cosine or a divisor leaves the sign open."""
    signs = [
        {_sign_of_term(x) for x in divisor.terms()} for divisor, n in term.divisors.items() if n % 2
    ]
    if term.multipliers or any(found != {1} for found in signs):
        return 0
    return 1 if float(ps.Series(term.coefficient)) > 0 else -1


def root(square: ps.Series, name: str) -> ps.Series:
    """Return the root of a positive quantity; as a dependent variable if it is no series."""
    try:
        return ps.sqrt(square)
    except ps.PoissonError:
        return ps.dependent(name, "sqrt", square)


def signed_root(square: ps.Series, name: str) -> ps.Series:
    """Return the real or imaginary root of a real quantity. A number must have an exact one."""
    if not is_number(square):
        return root(square, name) if sign(square) > 0 else ps.I * root(-square, name)
    try:
        return ps.sqrt(square)
    except ps.PoissonError:
        raise NotExactError from None


def typical_value(x: ps.Series) -> complex:
    """Return a number, or a literal quantity at a point of no special kind."""
    if is_number(x):
        parts = complex_rational(x)
        return complex(*map(float, parts)) if parts else complex(x)
    if x.equals(0):
        return 0j
    free = [y for y in x.variables if len(y.variables) == 1]
    return complex(x.evaluate({y: 1 + _fraction_for(y) for y in free}))


def magnitude(x: ps.Series) -> float:
    return abs(typical_value(x))


def to_nine_digits(size: Any) -> float:
    """Round a size, so that a choice between equal ones is the same at every precision."""
    return float(f"{float(size):.8e}")


def _fraction_for(variable: ps.Variable) -> float:
    """Make of a name a number from 0 to 1. Multiples of the golden ratio spread evenly."""
    return sum(ord(letter) * 0.6180339887 * (j + 1) for j, letter in enumerate(variable.name)) % 1
