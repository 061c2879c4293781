"""A body's gravity field, in fully normalised spherical harmonics.

The potential is mu/r times the sum over l and m of

    (R/r)^l N_lm P_l^m(sin latitude) (C_lm cos m longitude + S_lm sin m longitude),

where N_lm^2 = (2 - delta_m0) (2l + 1) (l - m)!/(l + m)! (Kaula 1966, chapter 1). Each harmonic then
has the mean square 1 over the sphere, so the coefficients fit floats at every degree.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self

import gmpy2
import numpy as np

from poisson.internal.arguments import whole_number
from poisson.internal.types import Floats

_BITS = 80  # of N_lm, whose exponent passes the range of floats from the degree 150


@dataclass(frozen=True, eq=False)
class GravityField:
    """The field of a body whose GM is `mu`, with harmonics that refer to the sphere of `radius`.

    `C[l, m]` and `S[l, m]` are the fully normalised coefficients, and are zero where m > l. `name`
    is that of the model, and `tide_system` says how its C[2, 0] counts the permanent tide.
    """

    name: str
    mu: float
    radius: float
    C: Floats = field(repr=False)
    S: Floats = field(repr=False)
    tide_system: str

    def __post_init__(self) -> None:
        self.C.flags.writeable = self.S.flags.writeable = False

    @property
    def degree(self) -> int:
        """The highest degree l."""
        return len(self.C) - 1

    def truncated(self, degree: int, order: int | None = None) -> Self:
        """Keep the harmonics with l up to `degree` and m up to `order`; 0 leaves the zonal ones."""
        size = whole_number(degree, "the degree", least=0, most=self.degree) + 1
        is_kept = order is None or np.arange(size) <= whole_number(order, "the order", least=0)
        C, S = (np.where(is_kept, x[:size, :size], 0.0) for x in (self.C, self.S))
        return replace(self, C=C, S=S)


def _norm(l: int, m: int) -> Any:
    ratio = gmpy2.mpq((2 if m else 1) * (2 * l + 1), gmpy2.comb(l + m, 2 * m) * gmpy2.fac(2 * m))
    return gmpy2.sqrt(gmpy2.mpfr(ratio))


def normalised(coefficient: str, l: int, m: int) -> float:
    """Divide a decimal by N_lm. It is text, since it may lie below the range of floats."""
    with gmpy2.context(precision=_BITS):
        return float(gmpy2.mpfr(coefficient) / _norm(l, m))


def unnormalised(coefficient: float, l: int, m: int) -> Fraction:
    """Multiply by N_lm, and round to 17 digits.

    A series with this rational for a factor stays exact. That matters, since the terms of Kaula's
    functions cancel by some 70 digits at the degree 100.
    """
    with gmpy2.context(precision=_BITS):
        digits, exponent, _ = (float(coefficient) * _norm(l, m)).digits(10, 17)
    return int(digits) * Fraction(10) ** int(exponent - 17)
