"""Brumberg's numbering of exponent sets (chapter 1, section 3)."""

from collections.abc import Iterable

from poisson._base.numbers import entry, whole_number
from poisson._errors import PoissonError
from poisson._kernel import native

_MOST_EXPONENTS = 10**6


def exponents_to_number(exponents: Iterable[int]) -> int:
    """Return the number of a set of exponents, counted from 1.

    Sets go by total degree, and within a degree as numbers whose digits are the exponents. With
    L(n, k) = C(n + k - 1, k), and s_r the sum of the last r of the m exponents, the number is
    L(m + 1, s_m) less the sum of L(r + 1, s_r - 1) for r from 1 to m - 1. The kernel addresses the
    terms of dense products by it.

    >>> import poisson as ps
    >>> ps.exponents_to_number([1, 0, 0, 1])
    12
    """
    checked = [entry(whole_number(n, "an exponent", least=0)) for n in exponents]
    return native.number_of(checked) + 1


def number_to_exponents(number: int, count: int) -> tuple[int, ...]:
    """Return the set of `count` exponents to which `exponents_to_number` gives this number.

    >>> import poisson as ps
    >>> ps.number_to_exponents(12, 4)
    (1, 0, 0, 1)
    """
    number = whole_number(number, "the number of a set", least=1)
    if number >= 2**63:
        raise PoissonError(f"the numbers of exponent sets stay below 2^63, but this is {number}")
    count = whole_number(count, "the count of exponents", least=1, most=_MOST_EXPONENTS)
    return tuple(native.exponents_of(number - 1, count))
