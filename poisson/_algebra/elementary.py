"""Elementary functions of series."""

from __future__ import annotations

from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic, branches, constants, powers
from poisson._algebra.expansions import Small
from poisson._base.numbers import EXACT, Number, Rational
from poisson._core.arguments import as_series
from poisson._core.types import (
    SeriesLike,
)
from poisson._core.value import Series, make, variable_of
from poisson._errors import LimitError, PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import IMAGINARY_UNIT, ONE, ZERO, Body, constant, unit_term
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Definition, Symbol, symbol

PI = symbol("pi", definition=Definition("pi", (), ("pi",)))


class Argument(NamedTuple):
    """The argument of a sine or cosine: angles, a constant shift, and a rest that must be small."""

    multipliers: dict[Symbol, int]
    number: Body
    half_turns: Rational
    rest: Series

    @property
    def is_shifted(self) -> bool:
        return bool(self.number or self.half_turns)

    def shift_cos_and_sin(self, multiple: int = 1) -> tuple[Body, Body]:
        """Return the cosine and sine of a multiple of the constant shift."""
        precision = self.rest._body.precision
        turns = self.half_turns * multiple
        if not self.number and (precision == EXACT or (turns * 2).denominator == 1):
            return constants.cos_and_sin_of_pi_times(mpq(turns))
        if precision == EXACT:
            raise constants.irrational(f"the cosine or sine of {make(self.number) * multiple}")

        def angle(number: Number) -> Number:
            return number * multiple + turns * gmpy2.const_pi()

        cosine = constants.numerically(lambda x: gmpy2.cos(angle(x)), self.number)
        return cosine, constants.numerically(lambda x: gmpy2.sin(angle(x)), self.number)


def split_argument(x: Series) -> Argument:
    number, rest = split_constant(x)
    angular, rest = _split_angles(rest)
    multipliers, half_turns = {}, 0
    for term in raw_terms(angular):
        ((s, exponent),) = term.powers
        multiple = term.parts[1] if term.parts.keys() == {1} and exponent == 1 else None
        if s is PI and multiple is not None:
            half_turns = multiple
        elif s is PI:
            raise constants.irrational(f"the cosine or sine of {x._brief()}")
        elif multiple is None or multiple.denominator != 1:
            raise _fractional_multiplier(s, make(term.constant(angular.precision)), multiple)
        else:
            multipliers[s] = int(multiple)
    return Argument(multipliers, number, half_turns, rest)


def _fractional_multiplier(s: Symbol, shown: Series, multiple: Rational | None) -> PoissonError:
    advice = "declare a new angle for the whole multiple"
    if multiple is not None and multiple.denominator <= 1024:
        advice = (
            f"rescale the angle: declare u = angles('u') for {s}/{multiple.denominator}, and put "
            f"{multiple.denominator}*u for {s}, as in f.subs({{{s}: {multiple.denominator} * u}})"
        )
    return PoissonError(
        f"{s} has the multiplier {shown} in a sine or cosine, but multipliers are integers; "
        + advice
    )


def cos_and_sin(argument: SeriesLike) -> tuple[Series, Series]:
    x = as_series(argument)
    parts = split_argument(x)
    if parts.rest._remainder is None and parts.rest:
        raise _endless_angle(parts.rest)
    cosine, sine = Small(parts.rest, lambda: f"the sine or cosine of {x._brief()}").cos_and_sin()
    turns = [parts.shift_cos_and_sin()] if parts.is_shifted else []
    if parts.multipliers:
        turns.append((unit_term((), parts.multipliers), unit_term((), parts.multipliers, True)))
    for c, s in ((make(c), make(s)) for c, s in turns):
        cosine, sine = cosine * c - sine * s, sine * c + cosine * s
    return cosine, sine


def _endless_angle(rest: Series) -> PoissonError:
    return LimitError(
        f"{rest._brief()} is no integer combination of angles, so its sine or cosine has no end; "
        "declare angles with angles(), or give a small series a limit, as in f.truncate(10, e)"
    )


def cos(argument: SeriesLike) -> Series:
    """Return the cosine of integer multiples of angles, plus a constant, plus a small series.

    The constant is a multiple of pi/12 if the result is to be exact. The small series needs a
    limit, and is expanded by cos(x + s) = cos x cos s - sin x sin s.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> M, g = ps.angles("M g")
    >>> ps.cos(g - 2 * M + ps.pi / 2)
    sin(2*M - g)
    >>> ps.cos(M + e.truncate(2, e))
    cos(M) - e*sin(M) - e^2*cos(M)/2 + O(e^3)
    """
    return cos_and_sin(argument)[0]


def sin(argument: SeriesLike) -> Series:
    """Return the sine of an argument of the kind that `cos` takes.

    >>> import poisson as ps
    >>> M, g = ps.angles("M g")
    >>> ps.sin(M) * ps.cos(g)
    sin(M + g)/2 + sin(M - g)/2
    """
    return cos_and_sin(argument)[1]


def sqrt(series: SeriesLike) -> Series:
    """Return series^(1/2), taking the variables of the leading term to be positive.

    >>> import poisson as ps
    >>> e, I = ps.variables("e I")
    >>> ps.sqrt((1 - e**2).truncate(4, e))
    1 - e^2/2 - e^4/8 + O(e^5)
    >>> ps.sqrt(2 * I) * ps.sqrt(3)
    sqrt(6)*I^(1/2)
    """
    return powers.power(as_series(series), mpq(1, 2))


def exp(series: SeriesLike) -> Series:
    """Return the sum of s^k/k! for a small series s, which may come with i times some angles.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> ps.exp(e.truncate(3, e))
    1 + e + e^2/2 + e^3/6 + O(e^4)
    >>> ps.exp(2 * ps.I * M)
    cos(2*M) + 1j*sin(2*M)
    """
    return arithmetic.in_full_range(_exp, as_series(series))


def _exp(x: Series) -> Series:
    number, rest = split_constant(x)
    factor = make(function_of_constant("exp", number, {ZERO: ONE}))
    turning, rest = _split_angles(rest)
    if turning:
        angle = -make(turning) * make(IMAGINARY_UNIT)
        if angle.imag:
            raise PoissonError(
                f"exp({make(turning)}) is no Poisson series: an angle or pi must come times ps.I"
            )
        cosine, sine = cos_and_sin(angle)
        factor *= cosine + sine * make(IMAGINARY_UNIT)
    return Small(rest, lambda: f"the exponential of {x._brief()}").exp() * factor


def log(series: SeriesLike) -> Series:
    """Return log(c + s) = log c + s/c - (s/c)^2/2 + ..., for a number c and a small series s.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.log((1 + e).truncate(3, e))
    e - e^2/2 + e^3/3 + O(e^4)
    """
    return arithmetic.in_full_range(_log, as_series(series))


def _log(x: Series) -> Series:
    number, rest = split_constant(x)
    if not number:
        raise PoissonError(
            f"the logarithm of {x._brief()} has no constant term to expand about; divide the "
            "series by its leading term, or name the logarithm with dependent()"
        )
    ratio = Small(rest / make(number), lambda: f"the logarithm of {x._brief()}")
    start = make(function_of_constant("log", number, {ONE: ZERO}))
    if branches.is_negative(number):
        branches.warn_if_it_leaves_the_cut(rest, f"the logarithm of {x._brief()}")
    return ratio.log_of_one_plus() + start


def atan(series: SeriesLike) -> Series:
    """Return atan(c + s) = atan c + u - u^3/3 + ..., where u = s/(1 + c(c + s)) and s is small.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> ps.atan(e.truncate(5, e))
    e - e^3/3 + e^5/5 + O(e^6)
    """
    return arithmetic.in_full_range(_atan, as_series(series))


def _atan(x: Series) -> Series:
    number, rest = split_constant(x)
    purpose = f"the arctangent of {x._brief()}"
    eighth_turn = (variable_of(PI) / 4)._body
    exact_values = {ZERO: ZERO, ONE: eighth_turn, constant(-1): ring.scaled(eighth_turn, -1)}
    start = make(function_of_constant("atan", number, exact_values))
    small = Small(rest, purpose)
    real, imaginary, _ = branches.parts_of(number)
    if not real and abs(imaginary) > 1:
        branches.warn_if_it_leaves_the_cut(rest * make(IMAGINARY_UNIT), purpose)
    if number:
        small = Small(rest / (1 + make(number) * x), purpose)
    return small.atan() + start


def split_constant(x: Series) -> tuple[Body, Series]:
    terms = x._body.terms
    number = x._body.with_terms(terms.sliced(*terms.find([0] * (x._body.frame.width - 1))))
    return number, arithmetic.keeping_limits(x, ring.subtract(x._body, number))


def _split_angles(x: Series) -> tuple[Body, Series]:
    """Part the terms that are a constant times one angle, or times pi, from the rest."""
    body = x._body
    special = [column for column, s in enumerate(body.frame.powers) if s.is_angle or s is PI]
    if not special:
        return ZERO, x
    rows = body.terms.rows()[:, :-1]
    is_angular = (np.count_nonzero(rows, axis=1) == 1) & (rows[:, special] == 1).any(axis=1)
    rest = arithmetic.keeping_limits(x, columns.selected(body, ~is_angular))
    return columns.selected(body, is_angular), rest


def function_of_constant(name: str, number: Body, exact_values: dict[Body, Body]) -> Body:
    if number.precision < EXACT:
        return constants.numerically(getattr(gmpy2, name), number, name)
    if number not in exact_values:
        raise constants.irrational(f"{name}({make(number)})")
    return exact_values[number]
