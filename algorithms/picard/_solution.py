"""The motion that Picard's iteration has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import read_times_within
from algorithms.chebyshev._ephemeris import ChebyshevEphemeris, fitted_ephemeris
from algorithms.picard._bases import poisson_values
from algorithms.picard._segment import NAMES
from poisson.internal.types import Floats


@dataclass(frozen=True, eq=False)
class PicardSolution:
    """A motion as series on consecutive segments, the k-th from `breaks[k]` to `breaks[k + 1]`.

    `coordinates[k]` holds x, y, z, vx, vy and vz by name, in the time t since `breaks[k]`. Each is
    a NumPy `Chebyshev`, or a `Series` in t and the angle u = `frequencies[k]` t. `changes[k]` has
    the largest change of position in each iteration.

    >>> import algorithms as al, poisson as ps
    >>> circle = al.picard_solution([1, 0, 0], [0, 1, 0], (0, 3), perturbers=[], form="poisson")
    >>> x = circle.coordinates[0]["x"]
    >>> len(x), round(x.coefficient(ps.cos(ps.angles("u"))), 12), circle.frequencies
    (1, 1.0, (1.0,))
    """

    breaks: tuple[float, ...]
    coordinates: tuple[Mapping[str, Any], ...] = field(repr=False)
    frequencies: tuple[float, ...] = field(repr=False)
    changes: tuple[tuple[float, ...], ...] = field(repr=False)
    tolerance: float

    @property
    def iterations(self) -> int:
        """The number of iterations, added up over the segments."""
        return sum(map(len, self.changes))

    def position(self, times: Any) -> Floats:
        """Return the positions, with x, y and z along a last axis."""
        return self._values(NAMES[:3], times)

    def velocity(self, times: Any) -> Floats:
        """Return the velocities, with x, y and z along a last axis."""
        return self._values(NAMES[3:], times)

    def ephemeris(self, *, tolerance: Any = None) -> ChebyshevEphemeris:
        """Return a Chebyshev ephemeris of x, y and z, by default to the solution's tolerance."""
        allowed = self.tolerance if tolerance is None else tolerance
        return fitted_ephemeris(self.position, np.array(self.breaks), allowed, NAMES[:3])

    @property
    def _span(self) -> tuple[float, float]:
        return min(self.breaks), max(self.breaks)

    def _values(self, names: Sequence[str], given: Any) -> Floats:
        times = read_times_within(given, self._span)
        flat = times.ravel()
        sign = np.sign(self.breaks[-1] - self.breaks[0])
        owners = np.searchsorted(sign * np.array(self.breaks[1:-1]), sign * flat, side="right")
        values = np.empty((len(names), len(flat)))
        for k in np.unique(owners):
            series = [self.coordinates[k][name] for name in names]
            elapsed = flat[owners == k] - self.breaks[k]
            values[:, owners == k] = (
                poisson_values(series, self.frequencies[k], elapsed)
                if isinstance(series[0], ps.Series)
                else [f(elapsed) for f in series]
            )
        return values.T.reshape(*times.shape, len(names))
