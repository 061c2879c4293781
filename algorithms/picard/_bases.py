"""The two kinds of series for a function on one segment, with the same few operations.

The time runs from 0 to `length`, which may be negative, and the mean motion is 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.polynomial import Chebyshev

import poisson as ps
from poisson.internal.algebra import TermClasses, as_approximate
from poisson.internal.types import Floats

ROUNDING = float(np.finfo(np.float64).eps)
_SIZES = (16, 32, 48, 64, 96, 128, 192, 256, 384, 512)
_MOST_SAMPLES = 2**14  # of the ellipse, in one revolution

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
        self._abscissae = -np.cos(np.linspace(0, math.pi, 4 * self.size + 1))
        self.nodes = self.length * (1 + self._abscissae) / 2

    @abstractmethod
    def fit(self, values: Floats, error: float) -> list[Any] | None:
        """Return a series for each row of values at the nodes, or None if it misses by more."""

    @abstractmethod
    def periodic(self, function: Callable[[Floats], Floats]) -> list[Any]:
        """Return, to rounding, a series for each row of a function of the period 2 pi."""

    @abstractmethod
    def values(self, series: Sequence[Any], times: Floats) -> Floats: ...

    @abstractmethod
    def integral(self, f: Any) -> Any:
        """Integrate from the time 0."""

    @abstractmethod
    def derivative(self, f: Any) -> Any: ...

    @abstractmethod
    def finished(self, f: Any, mean_motion: float, negligible: float) -> Any:
        """Go over to the user's unit of time, and drop the terms too small to matter."""


def _cosine_transform(values: Floats) -> Floats:
    """Return the Chebyshev coefficients of each row of values at the extrema from 1 to -1."""
    degree = values.shape[1] - 1
    coefficients: Floats = np.fft.rfft(np.hstack([values, values[:, -2:0:-1]])).real / degree
    coefficients[:, [0, -1]] /= 2
    return coefficients


class ChebyshevBasis(Basis):
    def __init__(self, length: float) -> None:
        super().__init__(length)
        self._domain = sorted((0.0, length))
        self.time = Chebyshev.identity(self._domain)

    def _coefficients(self, values: Floats) -> Floats:
        return _cosine_transform(values[:, ::-1] if self.length > 0 else values)

    def fit(self, values: Floats, error: float) -> list[Any] | None:
        kept, tail = np.hsplit(self._coefficients(values), [self.size + 1])
        if np.abs(tail).max() > error / 4:
            return None
        return [Chebyshev(row, self._domain) for row in kept]

    def periodic(self, function: Callable[[Floats], Floats]) -> list[Any]:
        finer = ChebyshevBasis(self.length)
        while True:
            values = function(finer.nodes)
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

    def finished(self, f: Any, mean_motion: float, negligible: float) -> Any:
        return Chebyshev(f.trim(negligible).coef, f.domain / mean_motion, symbol="t")


class PoissonBasis(Basis):
    """Series in t and u = t/q, where the whole number q makes a turn of u outlast two segments.

    So the ellipse is periodic in u, while any smooth function on the segment has room to close up
    into a periodic one. No divisor is smaller than 1/q, whatever the perturbers' mean motions are.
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

    def periodic(self, function: Callable[[Floats], Floats]) -> list[Any]:
        count = 32
        while count <= _MOST_SAMPLES:
            spectra = np.fft.rfft(function(math.tau * np.arange(count) / count)) / count
            spectra[:, 1:] *= 2
            if np.abs(spectra[:, count // 4 :]).max() < 16 * ROUNDING:
                top = np.flatnonzero(np.abs(spectra).max(axis=0) > ROUNDING / 2)[-1] + 1
                harmonics = _Harmonics(self._turns, int(top))
                return [harmonics.series(row.real, -row.imag) for row in spectra]
            count *= 2
        raise ps.PoissonError(
            "the orbit makes too close an approach to the central body for series in multiples of "
            'the mean anomaly; use form="chebyshev"'
        )

    def values(self, series: Sequence[Any], times: Floats) -> Floats:
        return poisson_values(series, self.frequency, times)

    def integral(self, f: Any) -> Any:
        antiderivative = f.time_integral({u: self.frequency})
        return antiderivative - antiderivative.evaluate({t: 0.0, u: 0.0})

    def derivative(self, f: Any) -> Any:
        return f.time_derivative({u: self.frequency})

    def finished(self, f: Any, mean_motion: float, negligible: float) -> Any:
        kept = f.chop(negligible, sizes={t: self.length}).series
        return as_approximate(kept.subs({t: mean_motion * t}))


def poisson_values(series: Sequence[ps.Series], frequency: float, times: Floats) -> Floats:
    values = ps.evaluate(series, {t: times, u: frequency * times})
    return np.array([np.broadcast_to(row, times.shape) for row in values])


def _sums_of_waves(angle: ps.Series, count: int) -> tuple[ps.Series, ps.Series]:
    """Return the sums of cos(k angle) and of sin(k angle) for k below the count, by doubling."""
    if count == 1:
        return ps.Series(1), ps.Series(0)
    half = count // 2
    cosines, sines = _sums_of_waves(angle, half)
    c, s = ps.cos(half * angle), ps.sin(half * angle)
    cosines, sines = cosines * (1 + c) - sines * s, sines * (1 + c) + cosines * s
    if count % 2:
        return cosines + ps.cos(2 * half * angle), sines + ps.sin(2 * half * angle)
    return cosines, sines


class _Harmonics:
    """Makes Fourier series in 0, 1, 2, ... times stride * u out of arrays of amplitudes."""

    def __init__(self, stride: int, count: int) -> None:
        self._stride = stride
        sums = _sums_of_waves(stride * u, count)
        self._templates = [TermClasses(f.to_float(), [{u: 1}]) for f in sums]

    def series(self, cosines: Floats, sines: Floats) -> ps.Series:
        return ps.total(
            terms.weighted([mpq(amplitudes[k // self._stride]) for (k,) in terms.keys])
            for terms, amplitudes in zip(self._templates, (cosines, sines), strict=True)
        )


class _HarmonicAnalysis:
    """Least squares on a part of the period, where the harmonics are far from independent.

    The singular values lost in rounding are left out, which keeps the amplitudes small. The factors
    are applied one by one, since their product, the pseudo-inverse, would lose all the digits.
    """

    def __init__(self, stride: int, count: int, angles: Floats) -> None:
        self._harmonics, multipliers = _Harmonics(stride, count), stride * np.arange(count)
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
        return [self._harmonics.series(row.real, -row.imag) for row in spectra]
