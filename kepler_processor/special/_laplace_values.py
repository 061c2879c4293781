"""Laplace coefficients as numbers, from b_s^j = 2 (s)_j/j! alpha^j F(s, s + j; j + 1; alpha^2).

A derivative is that power series, differentiated term by term. Near alpha = 1 it is instead a sum
of derivatives of F, each a hypergeometric function with an expansion in 1 - alpha^2.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

import poisson as ps
from kepler_processor import _limits
from kepler_processor.special import _gauss, _gauss_floats
from kepler_processor.special._gauss import Rational
from poisson.internal.arguments import whole_number
from poisson.internal.types import Floats

_UNDERFLOW = -1100  # the exponent below which a float is zero
_DEEPEST = 10**8  # and at multiple precision, well within the range of gmpy2


class Laplace(NamedTuple):
    """The derivative number `count` of b_s^j, for j >= 0."""

    s: Rational
    j: int
    count: int  # type: ignore[assignment]

    @property
    def start(self) -> int:
        """The number of terms that the derivative takes off."""
        return max(0, (self.count - self.j + 1) // 2)

    @property
    def lowest_power(self) -> int:
        return self.j + 2 * self.start - self.count

    @property
    def vanishes(self) -> bool:
        return _gauss.is_pole(self.s) and self.j + self.start > -self.s

    def pairs(self) -> _gauss.Pairs:
        """Return the ratio of the terms in alpha^2, as `_gauss` takes it."""
        s, j, i = self.s, self.j, self.start
        pairs = [(s + i, i + 1), (s + j + i, j + i + 1)]
        if self.count:  # alpha^p gains the factor p!/(p - count)!, and p goes in steps of 2
            p = j + 2 * i
            pairs += [(mpq(p + k, 2), mpq(p + k - self.count, 2)) for k in (1, 2)]
        return pairs

    def first_coefficient(self) -> Any:
        s, j, i = self.s, self.j, self.start
        factors = _gauss.binomial_coefficient(s, i) * _gauss.binomial_coefficient(s, j + i)
        return 2 * factors * math.perm(j + 2 * i, self.count)

    def functions(self) -> Iterator[tuple[Any, int, tuple[Rational, Rational, int]]]:
        """Write it as a sum of a factor, a power of alpha, and F(a, b; c; alpha^2).

        The derivative of alpha^p F^(k) is p alpha^(p-1) F^(k) + 2 alpha^(p+1) F^(k+1), and F^(k) is
        (a)_k (b)_k/(c)_k F(a + k, b + k; c + k).
        """
        s, j, weights = self.s, self.j, [mpfr(1)]
        for done in range(self.count):
            neighbours = enumerate(zip([*weights, 0], [0, *weights], strict=True))
            weights = [(j - done + 2 * k) * own + 2 * lower for k, (own, lower) in neighbours]
        factor = 2 * _gauss.binomial_coefficient(s, j)
        for k, weight in enumerate(weights):
            if weight and factor:
                yield weight * factor, j - self.count + 2 * k, (s + k, s + j + k, j + 1 + k)
            factor *= mpq((s + k) * (s + j + k)) / (j + 1 + k)


def _require_within_limits(b: Laplace, alpha: Any) -> None:
    whole_number(b.j, "the index j of a Laplace coefficient", most=_limits.INDEX)
    whole_number(b.count, "the order of the derivative", most=_limits.DERIVATIVE)
    if abs(b.s) > _limits.INDEX or abs(b.s) * mpq(alpha) > _limits.EXPONENT:
        raise ps.PoissonError(
            f"for a Laplace coefficient as a number, |s| must be at most {_limits.INDEX}, and "
            f"|s| alpha at most {_limits.EXPONENT}"
        )


def precise_value(b: Laplace, alpha: Rational, bits: int, *, negligible: int | None = None) -> Any:
    """Return the value at an exact alpha, right to so many bits."""
    _require_within_limits(b, alpha)
    depth = math.log2(int(alpha.denominator)) - math.log2(int(alpha.numerator) or 1)
    if b.lowest_power * depth > _DEEPEST:
        raise ps.PoissonError(f"alpha^{b.j} is below 2^-{_DEEPEST}, the least that can be summed")

    def add_up() -> _gauss.Sum:
        x, z = mpfr(alpha), alpha**2
        last = b.s + b.count, b.s + b.j + b.count, b.j + 1 + b.count  # of the highest derivative
        if _gauss.is_near_one(*last, z) and not _gauss.is_pole(b.s) and b.count * (1 - z) < 1:
            sums = [(k * x**power, _gauss.gauss(*abc, z)) for k, power, abc in b.functions()]
        else:
            sums = [(b.first_coefficient() * x**b.lowest_power, _gauss.series(b.pairs(), mpfr(z)))]
        return sum(k * total for k, (total, _) in sums), sum(abs(k) * n for k, (_, n) in sums)

    return mpfr(0) if b.vanishes else _gauss.to_precision(add_up, bits, negligible=negligible)


def float_value(b: Laplace, alpha: Rational) -> float:
    """Return the value at an exact alpha, rounded; it is infinite past the range of floats."""
    _require_within_limits(b, alpha)
    if not b.vanishes and 0 < float(alpha) < 1:
        if _overflows(b, float(alpha)):
            return math.inf
        if _underflows(b, float(alpha)):
            return 0.0
    value = precise_value(b, alpha, 53, negligible=_UNDERFLOW)
    with gmpy2.context():
        return float(value)


def float_values(b: Laplace, alphas: Floats) -> Any:
    """Return the values along one axis; one past the range of floats is infinite."""
    largest = float(alphas.max(initial=0))
    _require_within_limits(b, largest)
    if b.vanishes:
        return np.zeros_like(alphas)
    if largest and abs(b.s) + b.count > 16 and _overflows(b, largest):
        return np.full_like(alphas, np.inf)
    with np.errstate(all="ignore"):
        if 1 - largest**2 >= _gauss_floats.NEAR_ONE:
            values = _by_power_series(b, alphas)
        else:
            values, is_near = np.empty_like(alphas), 1 - alphas**2 < _gauss_floats.NEAR_ONE
            values[is_near] = _about_one(b, alphas[is_near])
            values[~is_near] = _by_power_series(b, alphas[~is_near])
    for place in np.flatnonzero(~np.isfinite(values)):
        values[place] = float_value(b, mpq(float(alphas[place])))
    return values


@lru_cache(maxsize=4096)
def _first_coefficient(b: Laplace) -> tuple[float, int]:
    """Return it as a mantissa and a power of two, since it may be past the range of floats."""
    with gmpy2.context(precision=80):
        exponent, mantissa = gmpy2.frexp(b.first_coefficient())
        return float(mantissa), int(exponent)


def _by_power_series(b: Laplace, alphas: Floats) -> Any:
    """Sum the series in alpha^2. The result is NaN where floats lose its digits."""
    # Dekker's split gives what the square loses to rounding.
    squares, spread = alphas * alphas, alphas * (2.0**27 + 1)
    high = spread - (spread - alphas)
    lost = (high * high - squares) + (alphas - high) * (alphas + high)
    pairs, powers = b.pairs(), alphas**b.lowest_power
    if uses_euler := -50 < b.s < 0 < b.j and not (b.count or _gauss.is_pole(b.s)):
        # Euler's F(a, b; c; z) = (1 - z)^(c-a-b) F(c - a, c - b; c; z) has positive terms.
        pairs = Laplace(1 - b.s, b.j, 0).pairs()
    sums, sizes = _gauss_floats.power_series(pairs, squares, lost / (squares + 1e-300))
    if uses_euler:
        sums = sizes = sums * ((1 - alphas) * (1 + alphas)) ** float(1 - 2 * b.s)
    mantissa, exponent = _first_coefficient(b)
    values = np.ldexp(mantissa * sums * powers, exponent)
    is_accurate = _gauss_floats.is_accurate(sums, sizes) & (powers > 1e-290)
    if is_accurate.all():
        return values
    is_zero = exponent + np.log2(sizes) + b.lowest_power * np.log2(alphas) < _UNDERFLOW
    return np.where(is_accurate, values, np.where(is_zero, 0.0, np.nan))


def _about_one(b: Laplace, alphas: Floats) -> Any:
    """Sum the series in 1 - alpha^2. The result is NaN where floats lose its digits."""
    w, totals = (1 - alphas) * (1 + alphas), np.zeros((2, len(alphas)))
    with gmpy2.context(precision=80):
        functions = list(b.functions())
    for factor, power, indices in functions:
        totals += alphas**power * np.array(_gauss_floats.series_about_one(*indices, w, factor))
    return np.where(_gauss_floats.is_accurate(*totals), totals[0], np.nan)


def _log_term(b: Laplace, i: int, alpha: float) -> float:
    """Return the logarithm of the size of the term i of the power series, for s not a pole."""
    s, power = float(b.s), b.j + 2 * i
    binomials = sum(math.lgamma(s + n) - math.lgamma(s) - math.lgamma(n + 1) for n in (i, b.j + i))
    falling = math.lgamma(power + 1) - math.lgamma(power - b.count + 1)
    return binomials + falling + (power - b.count) * math.log(alpha)


def _overflows(b: Laplace, alpha: float) -> bool:
    """Say whether one term is past the range of floats, and no other can cancel it."""
    if _gauss.is_pole(mpq(float(b.s))) or b.start < -b.s:
        return False
    return any(_log_term(b, b.start + (1 << k) - 1, alpha) > 720 for k in range(40))


def _underflows(b: Laplace, alpha: float) -> bool:
    """Say whether alpha^j takes the value below the range of floats, for a large j.

    With S = |s| + 1, the terms of b are below those of 2 (j + 1)^S alpha^j (1 - alpha^2)^(-2S).
    Cauchy's estimate on a circle of the radius d about alpha then bounds the derivative.
    """
    S, d = float(abs(b.s)) + 1, max(alpha * (1 - alpha) / 2, 1e-300)
    on_circle = S * math.log(b.j + 1) + b.j * math.log(alpha + d)
    on_circle -= 2 * S * math.log((1 - alpha) / 2)
    return on_circle + math.lgamma(b.count + 1) - b.count * math.log(d) < _UNDERFLOW * math.log(2)
