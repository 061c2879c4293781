"""Numbers in and out, and the precision that says what kind of coefficient a series has."""

from __future__ import annotations

import math
import numbers
import operator
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpc, mpfr, mpq, mpz

from poisson._errors import OperandError, PoissonError

# A precision is a number of bits. Where two meet the lower wins, so no digit is invented.
FLOAT = 53
EXACT = sys.maxsize

Rational: TypeAlias = Any  # int or mpq; degrees may also be infinite
Number: TypeAlias = Any

_ENTRY_BOUND = 2**62
_TRIAL_BOUND = 2**16


class Scalar(NamedTuple):
    """A number as exact parts, with the precision that it came in."""

    real: Rational
    imaginary: Rational
    precision: int


def read_number(value: object) -> Scalar | None:
    """Read any kind of Python, NumPy, gmpy2, mpmath or SymPy number; give None for the rest."""
    if type(value) is int or type(value) is mpq:
        return Scalar(value, 0, EXACT)
    number: Any = value
    if isinstance(value, numbers.Rational | mpz):
        return Scalar(mpq(int(number.numerator), int(number.denominator)), 0, EXACT)
    if isinstance(value, Decimal):
        return Scalar(_exact_value(value), 0, EXACT)
    if isinstance(value, mpfr | mpc):
        bits = number.precision if isinstance(value, mpfr) else min(number.precision)
    elif hasattr(value, "_mpf_") and hasattr(value, "_prec"):  # SymPy's Float
        bits = number._prec
    elif hasattr(value, "_mpi_") or hasattr(value, "_mpci_"):
        raise OperandError(f"the interval {value} is no coefficient; take its middle")
    elif hasattr(value, "context") and isinstance(value, numbers.Complex):  # mpmath
        bits = number.context.prec
    elif isinstance(value, numbers.Complex):
        bits = FLOAT
    else:
        return None
    parts = (number, 0) if isinstance(value, numbers.Real) else (number.real, number.imag)
    return Scalar(_exact_value(parts[0]), _exact_value(parts[1]), max(bits, FLOAT))


def _exact_value(value: Any) -> Rational:
    try:
        if hasattr(value, "as_integer_ratio"):
            return mpq(*value.as_integer_ratio())
        sign, mantissa, exponent, _ = value._mpf_
        if mantissa or not exponent:
            return (-1) ** sign * mpq(int(mantissa)) * mpq(2) ** exponent
    except (OverflowError, ValueError):
        pass
    raise PoissonError(f"{value} is not a finite number")


def whole_number(
    value: object, what: str, *, least: int | None = None, most: int | None = None
) -> int:
    """Return `value` as an int, or raise an error that calls it `what`.

    `most` bounds the absolute value. It stands far above real use, so that a slip of the finger
    is refused at once, and does not fill the memory.
    """
    try:
        whole = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        raise PoissonError(f"{what} must be an integer, not {value!r}") from None
    if least is not None and whole < least:
        rule = "must not be negative" if least == 0 else f"must be at least {least}"
        raise PoissonError(f"{what} {rule}, but is {short_text(whole)}")
    if most is not None and abs(whole) > most:
        size = " in absolute value" if whole < 0 else ""
        raise PoissonError(f"{what} must be at most {most}{size}, but is {short_text(whole)}")
    return whole


def short_text(whole: int) -> str:
    """Return an integer for a message, in scientific notation if it is long."""
    return str(whole) if abs(whole) < 10**30 else format(mpfr(whole), ".3e")


def read_precision(bits: object) -> int:
    precision = whole_number(bits, "the precision in bits", least=FLOAT)
    if precision > 2**30:
        raise PoissonError(f"the precision in bits must be at most 2^30, but is {precision}")
    return precision


def rational_number(value: object, what: str) -> Rational:
    """Return `value` as a rational. Of floats, only plain ones such as 1.5 are taken."""
    scalar = read_number(value)
    if scalar is not None and not scalar.imaginary:
        number = simplest(scalar.real)
        if scalar.precision == EXACT or number.denominator <= 1024:
            return number
    raise PoissonError(f"{what} must be an integer or a Fraction, not {value!r}")


def simplest(value: Rational) -> Rational:
    """Return a whole rational as an int, which is quicker to work with."""
    return int(value) if type(value) is mpq and value.denominator == 1 else value


def plain(value: Rational) -> int | Fraction:
    """Return an exponent or a degree in Python's own types."""
    return int(value) if value.denominator == 1 else fraction(value)


def fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def entry(value: Rational) -> int:
    """Return an integer that the kernel can hold in a row."""
    if not -_ENTRY_BOUND < value < _ENTRY_BOUND:
        raise PoissonError(
            "an exponent, a multiplier or a weighted degree has reached 2^62, the most that a "
            "series holds; rescale the variable"
        )
    return int(value)


def require_modest_power(base: int, exponent: Rational) -> None:
    """Refuse a power too large for GMP, which would end the process."""
    if base > 1 and abs(exponent) * int(base).bit_length() > 2**32:
        raise PoissonError(f"the power {exponent} would make a number of over 2^32 bits")


def to_float(value: Rational, error: type[PoissonError] = PoissonError) -> float:
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        raise error(
            "a number is past the range of floats; use exact coefficients or with_precision()"
        ) from None


def to_number(real: Rational, imaginary: Rational, precision: int) -> Number:
    """Return a float, complex, mpfr or mpc, as the precision and the imaginary part call for."""
    if precision == FLOAT:
        return complex(to_float(real), to_float(imaginary)) if imaginary else to_float(real)
    with working_precision(precision):
        return mpc(mpfr(real), mpfr(imaginary)) if imaginary else mpfr(real)


def working_precision(bits: int) -> Any:
    """Return a gmpy2 context that owes nothing to the caller's own."""
    return gmpy2.context(precision=bits, allow_complex=True)


def split_square(number: int) -> tuple[int, int]:
    """Write a positive integer as root**2 * rest, with rest free of squares."""
    root, rest, left = mpz(1), mpz(1), mpz(number)
    prime = mpz(2)
    while prime < _TRIAL_BOUND and prime * prime <= left and not gmpy2.is_square(left):
        left, count = gmpy2.remove(left, prime)
        root *= prime ** (count // 2)
        rest *= prime ** (count % 2)
        prime = gmpy2.next_prime(prime)
    if gmpy2.is_square(left):
        return int(root * gmpy2.isqrt(left)), int(rest)
    # With no small factor, a number below the cube of the bound is a product of two primes at most.
    if left < _TRIAL_BOUND**3 or gmpy2.is_prime(left):
        return int(root), int(rest * left)
    if left.bit_length() > 160:
        raise PoissonError(
            f"an exact square root needs the factors of a number of {len(str(left))} digits, "
            "which is too long; use with_precision(), or a variable for the root"
        )
    from sympy import factorint

    factors = factorint(int(left)).items()
    root *= math.prod(prime ** (count // 2) for prime, count in factors)
    return int(root), int(rest * math.prod(prime for prime, count in factors if count % 2))
