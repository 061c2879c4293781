"""Integrals by time from the start, and the small divisors that they bring.

The integral of t^j exp(i k.M) is a polynomial in t times exp(i k.M), with powers of the frequency
k.n in its denominators. A constant is added, so that it vanishes at t = 0.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import poisson as ps
from algorithms.inverse_distances._vectors import t
from poisson.internal.algebra import Frequencies, largest_coefficient

_SMALLEST_DIVISOR = 1e-9  # in units of the least mean motion
_HARMLESS = 1e-3  # a smaller term needs a multiplier over 1,000 to move its argument by a radian


@dataclass(frozen=True)
class Quadrature:
    """Integrates within one order. An amplitude above `largest` would cost too many digits."""

    rates: Mapping[ps.Variable, float]
    start: Mapping[ps.Variable, float]
    duration: float
    order: int
    largest: float

    def __call__(self, f: ps.Series) -> ps.Series:
        least = _SMALLEST_DIVISOR * min(self.rates.values())
        try:
            F = f.time_integral(self.rates, smallest_divisor=least)
        except ps.DivisorError as error:
            raise ps.DivisorError(f"the mean motions are commensurable: {error}") from None
        # By Poincaré's theorem on rank, higher powers of t come only from the dropped terms.
        F = F.truncate(self.order, t).without_limits()
        self._require_no_resonance(F)
        start: dict[ps.Variable, float] = {t: 0.0, **self.start}
        return F - float(F.evaluate(start))

    def _require_no_resonance(self, F: ps.Series) -> None:
        """A large slow term cancels against the constant, and does no harm over a short span.

        It is refused if its rounding matters, or if it makes its own argument librate in the span.
        """
        frequencies = Frequencies({M: ps.Series(n) for M, n in self.rates.items()})
        large = F.chop(_HARMLESS if self.order == 1 else self.largest, sizes={t: 0}).series
        found = frequencies.inequalities(large, lambda f: float(largest_coefficient(f)))
        for x in sorted(found, key=lambda x: -x.amplitude):
            if sum(map(bool, x.multipliers)) < 2:
                continue
            if x.amplitude > self.largest:
                harm = "leaves too few digits"
            elif x.swing > 1 and math.sqrt(x.swing) * abs(x.frequency * self.duration) > 1:
                harm = "makes a resonance within the span"
            else:
                continue
            raise ps.DivisorError(
                "the mean motions are too nearly commensurable: "
                f"{frequencies.argument(x.multipliers)} has the frequency {x.frequency:.3g}, and "
                f"its amplitude of {x.amplitude:.3g} at order {self.order} {harm}"
            )
