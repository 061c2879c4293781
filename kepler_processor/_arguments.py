"""Checking the arguments of the Keplerian processor."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2
from numpy.typing import NDArray

import poisson as ps
from kepler_processor import _limits
from poisson.internal.algebra import complex_rational, powers_within_limits
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.types import Floats, Reals

# For overloads: an array gives an array, and a number gives a float.
Array: TypeAlias = NDArray[Any] | Sequence[Reals]


def read_order(order: object) -> int:
    return whole_number(order, "the order", least=0, most=_limits.ORDER)


def read_any_order(order: object) -> int:
    """Read an order that costs no work, and need only fit in a limit."""
    return whole_number(order, "the order", least=0, most=2**62 - 1)


def read_harmonic(harmonic: object) -> int:
    return whole_number(harmonic, "the harmonic", least=0, most=_limits.DEGREE)


def order_for_limits(small: ps.Series) -> int:
    """Return the order at which a power series of this argument reaches the argument's limits."""
    if small == 0:
        return 0
    if not small.limits:
        raise ps.LimitError(f"only a limit in {small} makes it a series")
    try:
        return powers_within_limits(small)
    except ps.LimitError:
        raise ps.LimitError(f"{small} is not small in the limited variables") from None


def one_of(value: object, what: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ps.PoissonError(f"{what} is one of {', '.join(map(repr, choices))}, not {value!r}")


def index_within(value: object, name: str, low: int, degree: int) -> int:
    index = whole_number(value, name, most=max(degree, 2**63))
    if not low <= index <= degree:
        raise ps.PoissonError(f"{name} must be from {low} to l = {degree}, but is {index}")
    return index


def fraction_of_one(value: object, name: str) -> Floats:
    """Read numbers from 0 to below 1."""
    return real_array(value, name, "at least 0 and below 1", lambda x: (x >= 0) & (x < 1))


def exact_fraction_of_one(value: Any, name: str) -> Any:
    """Read one number of any precision as a rational, which may be too near 1 for a float."""
    parts = complex_rational(ps.Series(value))
    if parts is None or parts[1]:
        raise ps.PoissonError(f"{name} must be real numbers, not {value!r}")
    if not 0 <= parts[0] < 1:
        raise ps.PoissonError(f"{name} must be at least 0 and below 1, but is {value}")
    return gmpy2.mpq(parts[0])


def rational_index(index: Any) -> Any:
    """Recover the rational index of a function, such as 1/3, from its rounded value."""
    try:
        exact = gmpy2.mpq(*index.as_integer_ratio())
    except (AttributeError, OverflowError, ValueError):
        raise ps.PoissonError(f"an index must be a real and finite number, not {index}") from None
    if exact.denominator <= 1024:
        return exact
    simple = gmpy2.mpq(Fraction(int(exact.numerator), int(exact.denominator)).limit_denominator())
    bits = getattr(index, "precision", 53)
    return simple if abs(simple - exact) * 2 ** (bits - 1) <= abs(exact) else exact


def eccentricities(value: object) -> Floats:
    return fraction_of_one(value, "the eccentricity of an ellipse")
