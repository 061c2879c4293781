"""Long sums, taken in one step."""

from collections.abc import Iterable

from poisson._algebra import arithmetic
from poisson._core.arguments import as_series
from poisson._core.value import Series


def total(series: Iterable[object]) -> Series:
    """Return the sum of many series in one pass. Python's `sum` would copy each partial sum.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.total(e**k / k for k in range(1, 4))
    e + e^2/2 + e^3/3
    """
    return arithmetic.add_as_they_come(map(as_series, series))


def total_in_most_bits(series: Iterable[Series]) -> Series:
    """Add series of which some were widened, since floats could not hold their coefficients."""
    parts = list(series)
    bits = max((f.precision or 0 for f in parts), default=0)
    return total(f.with_precision(bits) if f.precision else f for f in parts)
