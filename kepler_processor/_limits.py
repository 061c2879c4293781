"""The largest orders, degrees and indices, and quick estimates of the memory that they need.

The limits stand far above real use. Each estimate is low on purpose, so that it refuses only what
cannot fit; the engine's own count of memory stops the rest.
"""

import math

from poisson.internal.work import require_memory

ORDER = 10_000  # of an expansion, whose cost grows with the fourth power of it, or faster
DEGREE = 500_000  # of a polynomial, and the last harmonic of a Fourier series
RECURRENCE = 10**8  # the steps of a recurrence in floats
INDEX = 10**9  # of a Hansen or a Laplace coefficient, as a number
EXPONENT = 100_000  # of (|n| + |m|) e or |s| alpha there; the terms grow as its exponential
DERIVATIVE = 10_000  # of a Laplace coefficient, as a number

_TERM = 16  # bytes, for a key and the shortest coefficient


def require_terms(count: float, what: str, *, bits: float = 0) -> None:
    """Refuse a result of at least so many terms, with coefficients of so many bits."""
    require_memory(count * (_TERM + bits / 8), what)


def factorial_bits(n: int) -> float:
    return math.lgamma(n + 1) / math.log(2)


def require_elliptic(order: int, index: int = 0) -> None:
    """A series in e and M has order^2/4 terms, over the common denominator order!.

    Its numerators are polynomials of that degree in an index, such as the power of r/a.
    """
    bits = max(factorial_bits(order), order * (abs(index).bit_length() - 1))
    require_terms(order**2 / 4, f"a series in e and M through the order {order}", bits=bits)
