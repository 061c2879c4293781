"""The tangent, the hyperbolic functions and the inverse functions, and powers by a series."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpq

from poisson._algebra import arithmetic, branches, constants, elementary, powers
from poisson._algebra.elementary import PI, function_of_constant, split_constant
from poisson._algebra.expansions import Small
from poisson._base.numbers import EXACT, Rational
from poisson._core.arguments import as_series
from poisson._core.types import (
    SeriesLike,
)
from poisson._core.value import Series, make, variable_of
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.body import ONE, ZERO, Body
from poisson._terms.symbols import Definition, symbol


def tan(argument: SeriesLike) -> Series:
    """Return sin/cos, for a constant plus a small series.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.tan(e.truncate(5, e))
    e + e^3/3 + 2*e^5/15 + O(e^6)
    """
    x = as_series(argument)
    if angles := elementary.split_argument(x).multipliers:
        raise PoissonError(
            f"the tangent of the angle {next(iter(angles))} is no Poisson series; write s/c, with "
            "c, s = dependent('c s', 'cos_sin', angle)"
        )
    cosine, sine = elementary.cos_and_sin(x)
    return sine / cosine


def _cosh_and_sinh(x: Series, name: str) -> tuple[Series, Series]:
    number, rest = split_constant(x)
    if any(s.is_angle or s is PI for s in rest._body.frame.powers):  # cosh(iM) = cos M
        up, down = elementary.exp(rest), elementary.exp(-rest)
        cosine, sine = (up + down) / 2, (up - down) / 2
    else:
        cosine, sine = Small(rest, lambda: f"{name} of {x._brief()}").cosh_and_sinh()
    if not number:
        return cosine, sine
    if number.precision == EXACT:
        raise constants.irrational(f"{name}({make(number)})")
    c, s = (make(function_of_constant(f, number, {})) for f in ("cosh", "sinh"))
    return c * cosine + s * sine, s * cosine + c * sine


def cosh(series: SeriesLike) -> Series:
    """Return (exp(f) + exp(-f))/2, for an f of the kind that `exp` takes.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.cosh(e.truncate(4, e))
    1 + e^2/2 + e^4/24 + O(e^5)
    """
    return _cosh_and_sinh(as_series(series), "cosh")[0]


def sinh(series: SeriesLike) -> Series:
    """Return (exp(f) - exp(-f))/2, for an f of the kind that `exp` takes.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.sinh(e.truncate(3, e))
    e + e^3/6 + O(e^4)
    """
    return _cosh_and_sinh(as_series(series), "sinh")[1]


def tanh(series: SeriesLike) -> Series:
    """Return tanh(c + s) = t + T sech(c)^2/(1 + t T), with t = tanh c, T = tanh s and s small.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.tanh(e.truncate(5, e))
    e - e^3/3 + 2*e^5/15 + O(e^6)
    """
    return arithmetic.in_full_range(_tanh, as_series(series))


def _tanh(x: Series) -> Series:
    number, rest = split_constant(x)
    cosine, sine = Small(rest, lambda: f"tanh of {x._brief()}").cosh_and_sinh()
    if not number:
        return sine / cosine
    start = make(function_of_constant("tanh", number, {}))
    slope = make(constants.numerically(lambda c: gmpy2.cosh(c) ** -2, number))
    return start + slope * sine / (cosine + start * sine)


def asin(series: SeriesLike) -> Series:
    """Return asin(c + s), the integral of (1 - x^2)^(-1/2), for a number c and a small series s.

    For an exact result, c is the sine of a multiple of pi/12.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.asin(e.truncate(5, e))
    e + e^3/6 + 3*e^5/40 + O(e^6)
    """
    return _inverse("asin", as_series(series), -1, mpq(-1, 2))


def acos(series: SeriesLike) -> Series:
    """Return pi/2 - asin(f).

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.acos(e.truncate(3, e))
    pi/2 - e - e^3/6 + O(e^4)
    """
    return _inverse("acos", as_series(series), -1, mpq(-1, 2))


def asinh(series: SeriesLike) -> Series:
    """Return asinh(c + s), the integral of (1 + x^2)^(-1/2), for a number c and a small series s.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.asinh(e.truncate(3, e))
    e - e^3/6 + O(e^4)
    """
    return _inverse("asinh", as_series(series), 1, mpq(-1, 2))


def acosh(series: SeriesLike) -> Series:
    """Return acosh(c + s), the integral of (x^2 - 1)^(-1/2), for c > 1 and a small series s.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> round(ps.acosh((1.25 + e).truncate(1, e)).coefficient(e), 12)
    1.333333333333
    """
    return _inverse("acosh", as_series(series), -1, mpq(-1, 2))


def atanh(series: SeriesLike) -> Series:
    """Return atanh(c + s), the integral of 1/(1 - x^2), for a number c and a small series s.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.atanh(e.truncate(3, e))
    e + e^3/3 + O(e^4)
    """
    return _inverse("atanh", as_series(series), -1, -1)


def _inverse(name: str, x: Series, sign: int, exponent: Rational) -> Series:
    """Expand a function whose derivative is a constant times (1 + sign x^2)^exponent."""
    return arithmetic.in_full_range(lambda x: _by_integral(name, x, sign, exponent), x)


def _by_integral(name: str, x: Series, sign: int, exponent: Rational) -> Series:
    number, rest = split_constant(x)
    purpose = f"{name} of {x._brief()}"
    small = Small(rest, purpose)
    real, imaginary, _ = branches.parts_of(number)
    along, across = (imaginary, real) if sign > 0 else (real, imaginary)  # the axis of the cuts
    if not across and (along < 1 if name == "acosh" else abs(along) > 1):
        raise PoissonError(f"{purpose} starts on the branch cut, where {name} has two values")
    start = make(function_of_constant(name, number, _exact_values(name, number)))
    if small.remainder is None:
        return start + rest
    if not across and abs(along) == 1:
        raise PoissonError(f"{purpose} starts at a branch point, where {name} has no Taylor series")
    c = make(number)
    base = 1 + c * c if sign > 0 else (1 - c) * (1 + c)
    if name == "acosh":  # the product of two roots, for the principal value
        slope = (c - 1) ** exponent * (c + 1) ** exponent
    else:
        slope = base**exponent * (-1 if name == "acos" else 1)
    # 1 + sign (c + s)^2 = base (1 + sign (2 c s + s^2)/base)
    ratio = sign / base
    integral = small.integral_of_power((2 * c * ratio)._body, ratio._body, exponent)
    return arithmetic.add([start, integral * slope])


def _exact_values(name: str, number: Body) -> dict[Body, Body]:
    if name not in ("asin", "acos") or number.precision < EXACT:
        return {ONE if name == "acosh" else ZERO: ZERO}
    turns = [mpq(k, 12) for k in (range(-6, 7) if name == "asin" else range(13))]
    pi = variable_of(PI)._body
    return {constants.cos_and_sin_of_pi_times(x)[name == "asin"]: ring.scaled(pi, x) for x in turns}


def general_power(base: Series, exponent: Series) -> Series:
    """Return base^exponent for any exponent: base^c exp((exponent - c) log base), c a number."""
    number, rest = split_constant(exponent)
    scalar = number.scalar()
    if scalar is None or scalar.imaginary:
        number, rest = ZERO, exponent
    elif not rest and rest._remainder is None:
        return powers.power_by(base, exponent)
    precision = min(base._body.precision, exponent._body.precision)
    if precision < EXACT:
        base = base.with_precision(precision)
    try:
        varying = elementary.exp(rest * _logarithm(base))
    except PoissonError as error:
        raise type(error)(
            f"with the exponent {exponent._brief()}, f**g is exp(g*log(f)), and {error}"
        ) from None
    return varying * powers.power_by(base, make(number))


def _logarithm(base: Series) -> Series:
    """As `log`, but the logarithm of a positive rational stays a symbol, such as log_2."""
    number, _ = split_constant(base)
    value = number.scalar()
    if number.precision < EXACT or not value or value.imaginary or value.real <= 0 or number == ONE:
        return elementary.log(base)
    name = f"log_{value.real}".replace("/", "o")
    constant = symbol(name, definition=Definition("log", (make(number),), (name,)))
    return variable_of(constant) + elementary.log(base / make(number))
