"""Laskar's (1990) numerical analysis of fundamental frequencies.

With the time t counted from the middle of a span T, each frequency is a maximum over w of

    |the sum over the samples of (1 + cos(2 pi t/T))^2 f(t) exp(-iwt)|,

where f is the signal less the other terms. A fast Fourier transform finds the peak, Newton's method
refines it, and least squares under the same window give the amplitudes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from poisson.internal.arguments import whole_number
from poisson.internal.types import Floats, Numbers, Reals
from poisson.internal.work import require_memory

_FEWEST_SAMPLES = 16
_MOST_TERMS = 10**9
_PADDING = 8  # the transform has this many points to a sample, so that Newton's start is close
_SWEEPS = 4  # of refining every frequency again, once all the terms are found


class Spectrum(NamedTuple):
    """The signal is the sum of amplitudes * exp(i frequencies t), or for a real one its real part.

    >>> import algorithms as al, numpy as np
    >>> t = np.arange(500.0)
    >>> frequencies, amplitudes = al.frequency_analysis(t, 2j * np.exp(-0.3j * t))
    >>> frequencies.round(9), amplitudes.imag.round(9)
    (array([-0.3]), array([2.]))
    """

    frequencies: Floats
    amplitudes: NDArray[np.complex128]


def frequency_analysis(times: Reals, signal: Numbers, *, count: int = 1) -> Spectrum:
    """Return the strongest terms of a quasi-periodic signal at evenly spaced times, largest first.

    Each frequency, in radians per unit of time, is a peak of the Fourier integral under the window
    (1 + cos)^2, after the other terms are taken out. Its error falls as the sixth power of the
    span. A real signal gives frequencies from 0 up. Fewer than `count` terms come back if what is
    left is rounding, or lies too near to a frequency already found to be told from it.

    >>> import algorithms as al, numpy as np
    >>> t = np.linspace(0, 200, 1000)
    >>> signal = np.cos(1.25 * t) + np.sin(2.0 * t) / 10
    >>> al.frequency_analysis(t, signal, count=2).frequencies.round(9)
    array([1.25, 2.  ])
    """
    wanted = whole_number(count, "the count", least=1, most=_MOST_TERMS)
    fit = _Fit(*_read_samples(times, signal))
    for _ in range(wanted):
        if not fit.add_term():
            break
    for _ in range(_SWEEPS):
        for j in range(len(fit.frequencies)):
            fit.refine(j)
        fit.project()
    frequencies = np.array(fit.frequencies, dtype=np.float64)
    amplitudes = fit.amplitudes * np.exp(-1j * frequencies * fit.middle)
    order = np.argsort(-np.abs(amplitudes), kind="stable")
    return Spectrum(frequencies[order], amplitudes[order])


def _read_samples(times: Any, signal: Any) -> tuple[Floats, NDArray[Any]]:
    try:
        t = np.asarray(times, dtype=np.float64)
        values = np.asarray(signal, dtype=np.complex128 if np.iscomplexobj(signal) else np.float64)
    except (TypeError, ValueError):
        raise ps.PoissonError("the times and the signal must be arrays of numbers") from None
    if t.ndim != 1 or t.shape != values.shape or len(t) < _FEWEST_SAMPLES:
        raise ps.PoissonError(
            f"the times and the signal must be lists of one length, at least {_FEWEST_SAMPLES}; "
            f"their shapes are {t.shape} and {values.shape}"
        )
    if not (np.isfinite(t).all() and np.isfinite(values).all()):
        raise ps.PoissonError("the times and the signal must be finite")
    step = (t[-1] - t[0]) / (len(t) - 1)
    if not step or np.abs(np.diff(t) / step - 1).max() > 1e-4:
        raise ps.PoissonError("the times must be evenly spaced")
    return (t, values) if step > 0 else (t[::-1], values[::-1])


class _Fit:
    """The terms found so far, and the residual of the signal without them."""

    def __init__(self, times: Floats, signal: NDArray[Any]) -> None:
        self.middle, span = (times[0] + times[-1]) / 2, times[-1] - times[0]
        self.t, self.signal, self.is_real = times - self.middle, signal, not np.iscomplexobj(signal)
        self.resolution = math.tau / span
        self.window = (1 + np.cos(self.resolution * self.t)) ** 2
        self.frequencies: list[float] = []
        self.amplitudes = np.zeros(0, dtype=np.complex128)
        self.residual = signal

    def add_term(self) -> bool:
        """Add the strongest term of the residual, and say whether there was one."""
        size = _PADDING * len(self.t)
        # The transform and the least squares each hold some three arrays of complex numbers.
        numbers = max(size, len(self.t) * (len(self.frequencies) + 1))
        require_memory(48 * numbers, "this frequency analysis", "give fewer samples or terms")
        power = np.abs(np.fft.fft(self.window * self.residual, size))
        grid = math.tau * np.fft.fftfreq(size, self.t[1] - self.t[0])
        peak = float(grid[power.argmax()])
        peak = abs(peak) if self.is_real else peak
        if power.max() <= 1e-14 * np.abs(self.window * self.signal).sum():
            return False
        if any(abs(peak - known) < self.resolution / 2 for known in self.frequencies):
            return False
        self.frequencies.append(0.0 if self.is_real and peak < self.resolution else peak)
        self.amplitudes = np.append(self.amplitudes, 0)
        self.refine(len(self.frequencies) - 1)
        self.project()
        return True

    def refine(self, j: int) -> None:
        """Move one frequency to the peak of its own term and the residual, by Newton's method."""
        frequency = self.frequencies[j]
        if self.is_real and not frequency:
            return
        own = self.amplitudes[j] * np.exp(1j * frequency * self.t) / (2 if self.is_real else 1)
        weighted, reach = self.window * (self.residual + own), self.resolution / 2
        for _ in range(30):
            terms = weighted * np.exp(-1j * frequency * self.t)
            value, first, second = terms.sum(), terms @ self.t, terms @ self.t**2
            # Half the first and second derivatives of |value|^2 by the frequency.
            slope = (value.conjugate() * first).imag
            curvature = abs(first) ** 2 - (value.conjugate() * second).real
            if curvature >= 0:
                break
            step = float(np.clip(-slope / curvature, -reach, reach))
            frequency += step
            if abs(step) < 1e-9 * reach:
                break
        self.frequencies[j] = frequency

    def project(self) -> None:
        """Fit all the amplitudes, by least squares under the window."""
        waves = np.exp(1j * np.outer(self.t, self.frequencies))
        basis = np.hstack([waves.real, -waves.imag]) if self.is_real else waves
        weights = np.sqrt(self.window)
        solution = np.linalg.lstsq(basis * weights[:, None], self.signal * weights, rcond=None)[0]
        self.residual = self.signal - basis @ solution
        n = len(self.frequencies)
        self.amplitudes = solution[:n] + 1j * solution[n:] if self.is_real else solution
