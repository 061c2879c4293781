"""Dividing by frequencies, and judging small divisors. Every theory does both here.

Angles theta advance at constant rates omega. A harmonic with the multipliers k then has the
frequency k.omega, and

    the integral of exp(i k.theta) dt = exp(i k.theta) / (i k.omega).

A combination k is resonant if its frequency is zero, or cannot be told from zero.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import mul
from typing import NamedTuple

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.divisors import reciprocal
from poisson._algebra.term_classes import TermClasses
from poisson._base.numbers import EXACT, Rational
from poisson._calculus import harmonics
from poisson._calculus.harmonics import Multipliers
from poisson._core.value import Series, Variable, make
from poisson._errors import DivisorError
from poisson._kernel import native
from poisson._terms import columns, ring
from poisson._terms.body import IMAGINARY_UNIT, constant, over_one_denominator


class Inequality(NamedTuple):
    """A periodic term of a perturbation, whose amplitude is in radians."""

    multipliers: Multipliers
    frequency: float
    amplitude: float

    @property
    def swing(self) -> float:
        """How far the term moves its own argument. Near a radian, that argument may librate."""
        return self.amplitude * max(map(abs, self.multipliers))


class Frequencies:
    """The rates of some angles: numbers, complex numbers or series.

    A frequency counts as zero if it is within `tolerance`, or within the errors of its rates.
    Those are each rate's own rounding, unless a larger absolute `error` is given for all.
    """

    def __init__(
        self, rates: Mapping[Variable, Series], tolerance: Rational = 0, error: Rational = 0
    ) -> None:
        self.angles, self.rates, self.tolerance = list(rates), dict(rates), tolerance
        self.precision = min((rate._body.precision for rate in rates.values()), default=EXACT)
        self.inverses: dict[Multipliers, Series] = {}
        numbers = [None if rate._remainder else rate._body.scalar() for rate in rates.values()]
        self._literal = [j for j, number in enumerate(numbers) if number is None]
        # Numerical rates are kept as integers over one denominator, so that k.omega is exact.
        parts = [part for x in numbers for part in ((x.real, x.imaginary) if x else (0, 0))]
        numerators, self._denominator = over_one_denominator(parts)
        self._real, self._imaginary = numerators[::2], numerators[1::2]
        # The same share is taken for rounding as in the rule that drops terms which cancel.
        share = 0 if self.precision == EXACT else mpq(1, 1 << (self.precision - native.NOISE_BITS))
        self._errors = [
            max(error * self._denominator, share * (abs(x) + abs(y)))
            for x, y in zip(self._real, self._imaginary, strict=True)
        ]

    @property
    def are_numbers(self) -> bool:
        return not self._literal

    def argument(self, k: Multipliers) -> Series:
        """Return k.theta."""
        return _combination(k, self.angles)

    def frequency(self, k: Multipliers) -> Series:
        """Return k.omega."""
        return _combination(k, self.rates.values())

    def is_resonant(self, k: Multipliers) -> bool:
        if not any(k[j] for j in self._literal):
            square = _dot(k, self._real) ** 2 + _dot(k, self._imaginary) ** 2
            error = _dot([abs(n) for n in k], self._errors)
            return square <= error**2 or self._is_tolerated(mpq(square, self._denominator**2))
        frequency = self.frequency(k)
        if frequency.equals(0):
            return True
        is_number = self.tolerance and all(s.definition for s in frequency._body.symbols)
        return bool(is_number) and self._is_tolerated(
            mpq(abs(complex(frequency.without_limits()))) ** 2
        )

    def _is_tolerated(self, square: Rational) -> bool:
        return bool(square <= self.tolerance**2)

    def refusal(self, k: Multipliers) -> DivisorError:
        """Word the error for a resonant term. A theory may put it in its own words."""
        bound = f", below {float(self.tolerance):g}" if self.tolerance else ""
        return DivisorError(
            f"the argument {self.argument(k)} has the frequency {self.frequency(k)}{bound}, so its "
            "terms cannot be integrated as periodic ones; take them out with harmonic(), and treat "
            "them as resonant"
        )

    def derivative(self, f: Series) -> Series:
        """Return omega . df/dtheta."""
        slopes = (derivatives.diff(f, angle._symbol) for angle in self.angles)
        return arithmetic.sum_of_products(zip(slopes, self.rates.values(), strict=True))

    def integral(self, f: Series, largest: Series | None = None) -> Series:
        """Integrate the periodic terms by time, and leave out the mean.

        The angles stand all in sines and cosines, or all in exponentials. `largest` bounds
        1/frequency for the unknown terms, as in `Series.scale_harmonics`.
        """
        if harmonics.is_exponential(f, self.angles):
            turned = ring.multiply(f._body, ring.scaled(IMAGINARY_UNIT, -1))
        else:  # a quarter of a turn back takes cos to sin, and sin to -cos
            turned = ring.scaled(columns.turned(f._body), -1)
        classes = TermClasses.by_harmonic(arithmetic.keeping_limits(f, turned), self.angles)
        result = self.divided(classes, [k if any(k) else None for k in classes.keys])
        return result if largest is None else result + harmonics.unknown_part(f) * largest

    def divided(self, classes: TermClasses, keys: Sequence[Multipliers | None]) -> Series:
        """Divide each class of terms by the frequency of its key, or drop it if it has none."""
        used = [k for k in keys if k]
        if any(k[j] for j in self._literal for k in used):
            zero = make(constant(0, 0, EXACT))
            return classes.scaled([self.inverse(k) if k else zero for k in keys])
        self._require_no_resonance(used)
        scale, real = self._denominator, [_dot(k, self._real) if k else 0 for k in keys]
        if any(self._imaginary):  # 1/(x + iy) = (x - iy)/(x^2 + y^2)
            pairs = zip(real, (_dot(k, self._imaginary) if k else 0 for k in keys), strict=True)
            ratios = [(mpq(scale, x * x + y * y or 1), x, y) for x, y in pairs]
            factors = [r * x for r, x, _ in ratios], [-r * y for r, _, y in ratios]
        else:
            factors = [x and mpq(scale, x) for x in real], []
        result = classes.weighted(*factors, precision=self.precision)
        is_approximate = any(
            rate._approximate and any(k[j] for k in used)
            for j, rate in enumerate(self.rates.values())
        )
        return make(result._body, result._remainder, result._approximate or is_approximate)

    def _require_no_resonance(self, keys: Sequence[Multipliers]) -> None:
        """Check numerical frequencies. Most are far from zero, and need no closer look."""
        reach = max((max(map(abs, k)) for k in keys), default=0)
        safe = math.ceil(max(reach * sum(self._errors), self.tolerance * self._denominator))
        for k in keys:
            if abs(_dot(k, self._real)) <= safe and self.is_resonant(k):
                raise self.refusal(k)

    def inverse(self, k: Multipliers) -> Series:
        """Return 1/(k.omega). A literal sum stays in the denominator."""
        if k not in self.inverses:
            if self.is_resonant(k):
                raise self.refusal(k)
            # The multiples of one combination share the work.
            common = math.gcd(*k)
            self.inverses[k] = (
                self.inverse(tuple(n // common for n in k)) / common
                if common > 1 and not self.tolerance
                else reciprocal(self.frequency(k))
            )
        return self.inverses[k]

    def inequalities(
        self,
        f: Series,
        amplitude: Callable[[Series], float],
        slower_than: float = math.inf,
        least_swing: float = 0,
    ) -> list[Inequality]:
        """Return the slow periodic terms of f that have at least this swing. The rates are real.

        `amplitude` measures a series, and is no smaller for a sum than for any part of it.
        """
        classes = TermClasses.by_harmonic(f, self.angles)
        rates = [_dot(k, self._real) / self._denominator for k in classes.keys]
        is_slow = [abs(x) < slower_than for x in rates]
        reach = max((max(map(abs, k)) for k in classes.keys), default=0)
        if not any(is_slow) or amplitude(classes.selected(is_slow)) * reach < least_swing:
            return []
        found = (
            Inequality(k, float(rate), amplitude(part))
            for k, rate, part in zip(classes.keys, rates, classes.parts(), strict=True)
            if any(k) and abs(rate) < slower_than
        )
        return [x for x in found if x.swing >= least_swing]


def _dot(k: Sequence[int], numbers: Sequence[Rational]) -> Rational:
    return sum(map(mul, k, numbers))


def _combination(k: Multipliers, series: Iterable[Series]) -> Series:
    return arithmetic.add_as_they_come(x * n for n, x in zip(k, series, strict=True) if n)
