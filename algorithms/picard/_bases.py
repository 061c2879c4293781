"""The two kinds of series for a function on one segment, with the same few operations.

The time runs from 0 to `length`, which may be negative, and the mean motion is 1. A function is

    the sum of c_k T_k(2 t/length - 1), with the Chebyshev polynomials T_k, or
    the sum of t^j (a_jk cos ku + b_jk sin ku), with u = t/q: a Poisson series.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

import poisson as ps
from algorithms._ellipses import ROUNDING, ellipse_series, fourier_series, plane_motion
from poisson.internal.algebra import as_approximate
from poisson.internal.types import Floats

_SIZES = (16, 32, 48, 64, 96, 128, 192, 256, 384, 512)
_LARGEST_ECCENTRICITY = 0.963  # for Poisson series; the ellipse then has about 4,000 harmonics

t, u = ps.variables("t"), ps.angles("u")


class Failure(ps.PoissonError):
    """A segment cannot be done, though a shorter one might."""


class Basis(ABC):
    """Series that add and multiply by the operators, and nodes at which to sample functions."""

    time: Any
    frequency: float = 0.0

    def __init__(self, length: float) -> None:
        self.length = length
        self._sizes = iter(_SIZES)
        self.refine()

    def refine(self) -> None:
        """Take more terms, and more nodes. These are Chebyshev's extrema, in the order of time."""
        self.size = next(self._sizes, 0)
        if not self.size:
            raise Failure(f"series of degree {_SIZES[-1]} do not resolve the motion")
        self.nodes = self.length * (1 - np.cos(np.linspace(0, math.pi, 4 * self.size + 1))) / 2

    @abstractmethod
    def fit(self, values: Floats, error: float) -> list[Any] | None:
        """Return a series for each row of values at the nodes, or None if it misses by more."""

    @abstractmethod
    def ellipse(self, e: float, M: float) -> list[Any]:
        """Return x, y, vx and vy to rounding, for the mean anomaly M at the time 0."""

    @abstractmethod
    def values(self, series: Sequence[Any], times: Floats) -> Floats: ...

    @abstractmethod
    def integral(self, f: Any) -> Any:
        """Integrate from the time 0."""

    @abstractmethod
    def derivative(self, f: Any) -> Any: ...

    @abstractmethod
    def in_user_units(self, f: Any, mean_motion: float, negligible: float) -> Any:
        """Go over to the user's unit of time, and drop the terms too small to matter."""


class ChebyshevBasis(Basis):
    def __init__(self, length: float) -> None:
        super().__init__(length)
        self._domain = sorted((0.0, length))
        self.time = Chebyshev.identity(self._domain)

    def fit(self, values: Floats, error: float) -> list[Any] | None:
        """The coefficients are the cosine transform of the values at the extrema from 1 to -1."""
        from scipy.fft import dct

        coefficients = dct(values[:, ::-1] if self.length > 0 else values, 1) / (4 * self.size)
        coefficients[:, [0, -1]] /= 2
        kept, tail = np.hsplit(coefficients, [self.size + 1])
        if np.abs(tail).max() > error / 4:
            return None
        return [Chebyshev(row, self._domain) for row in kept]

    def ellipse(self, e: float, M: float) -> list[Any]:
        finer = ChebyshevBasis(self.length)
        while True:
            values = plane_motion(e, M + finer.nodes)[:4]
            # An error of rounding in the time moves a value in proportion to its slope.
            slope = np.abs(np.diff(values)).max() * finer.size
            noise = ROUNDING * (np.abs(values).max() + slope + abs(self.length))
            if series := finer.fit(values, 4 * noise):
                return series
            finer.refine()

    def values(self, series: Sequence[Any], times: Floats) -> Floats:
        return np.array([f(times) for f in series])

    def integral(self, f: Any) -> Any:
        return f.integ(lbnd=0)

    def derivative(self, f: Any) -> Any:
        return f.deriv()

    def in_user_units(self, f: Any, mean_motion: float, negligible: float) -> Any:
        return Chebyshev(f.trim(negligible).coef, f.domain / mean_motion, symbol="t")


class PoissonBasis(Basis):
    """Series in t and u = t/q, where the whole number q makes a turn of u outlast two segments.

    The ellipse is then periodic in u. Any smooth function on the segment can be continued to a
    periodic one, since half of the period is free. No divisor is smaller than 1/q, whatever the
    perturbers' mean motions are.
    """

    def __init__(self, length: float) -> None:
        self._turns = math.ceil(abs(length) / math.pi)
        self._stride = max(1, math.floor(math.pi / abs(length)))  # a short segment skips harmonics
        self.time, self.frequency = t, 1 / self._turns
        super().__init__(length)

    def refine(self) -> None:
        super().refine()
        self._analysis = _HarmonicAnalysis(self._stride, self.size + 1, self.frequency * self.nodes)

    def fit(self, values: Floats, error: float) -> list[Any] | None:
        return self._analysis.fit(values, error)

    def ellipse(self, e: float, M: float) -> list[Any]:
        if e > _LARGEST_ECCENTRICITY:
            raise ps.PoissonError(
                "the orbit makes too close an approach to the central body for series in multiples "
                'of the mean anomaly; use form="chebyshev"'
            )
        return ellipse_series(e, u, lambda *rows: rows[:4], stride=self._turns, shift=M)

    def values(self, series: Sequence[Any], times: Floats) -> Floats:
        return poisson_values(series, self.frequency, times)

    def integral(self, f: Any) -> Any:
        antiderivative = f.time_integral({u: self.frequency})
        return antiderivative - antiderivative.evaluate({t: 0.0, u: 0.0})

    def derivative(self, f: Any) -> Any:
        return f.time_derivative({u: self.frequency})

    def in_user_units(self, f: Any, mean_motion: float, negligible: float) -> Any:
        kept = f.chop(negligible, sizes={t: self.length}).series
        return as_approximate(kept.subs({t: mean_motion * t}))


def poisson_values(series: Sequence[ps.Series], frequency: float, times: Floats) -> Floats:
    values = ps.evaluate(series, {t: times, u: frequency * times})
    return np.array([np.broadcast_to(row, times.shape) for row in values])


class _HarmonicAnalysis:
    """Least squares on a part of the period, where the harmonics are far from independent.

    The singular values lost in rounding are left out, which keeps the amplitudes small. The factors
    are applied one by one, since their product, the pseudo-inverse, would lose all the digits.
    """

    def __init__(self, stride: int, count: int, angles: Floats) -> None:
        self._stride, multipliers = stride, stride * np.arange(count)
        middle = (angles[0] + angles[-1]) / 2
        self._shift = np.exp(-1j * multipliers * middle)
        # About the middle, cosines fit the even part and sines the odd, each on half the nodes.
        self._half = len(angles) // 2
        phases = np.outer(angles[self._half :] - middle, multipliers)
        self._matrices = np.cos(phases), np.sin(phases)
        self._factors = [np.linalg.svd(x, full_matrices=False) for x in self._matrices]

    def fit(self, values: Floats, error: float) -> list[ps.Series] | None:
        later, earlier = values[:, self._half :], values[:, self._half :: -1]
        parts, amplitudes = ((later + earlier) / 2, (later - earlier) / 2), []
        for part, matrix, (left, singular, right) in zip(
            parts, self._matrices, self._factors, strict=True
        ):
            keep = singular > 8 * ROUNDING * singular[0]
            found = (part @ left[:, keep] / singular[keep]) @ right[keep]
            noise = ROUNDING * np.abs(found).sum(axis=1).max()
            if np.abs(found @ matrix.T - part).max() + noise > error:
                return None
            amplitudes.append(found)
        spectra = (amplitudes[0] - 1j * amplitudes[1]) * self._shift
        return [fourier_series(c, u, self._stride) for c in spectra]
