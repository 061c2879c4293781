"""The motion that Picard's iteration has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

import poisson as ps
from algorithms._arguments import read_times_within
from algorithms._ellipses import fourier_series
from algorithms.chebyshev._ephemeris import ChebyshevEphemeris, fitted_ephemeris
from algorithms.picard._bases import poisson_values
from algorithms.picard._segment import NAMES
from poisson.internal.algebra import as_approximate
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Floats, Real, Reals, States


@dataclass(frozen=True, eq=False)
class PicardSolution(ShownAsEquations):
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
    coordinates: tuple[Mapping[str, Chebyshev | ps.Series], ...] = field(repr=False)
    frequencies: tuple[float, ...] = field(repr=False)
    changes: tuple[tuple[float, ...], ...] = field(repr=False)
    tolerance: float

    @property
    def iterations(self) -> int:
        """The number of iterations, added up over the segments."""
        return sum(map(len, self.changes))

    def states(self, times: Reals) -> States:
        """Return the positions and the velocities, each with x, y and z along a last axis.

        >>> import algorithms as al
        >>> circle = al.picard_solution([1, 0, 0], [0, 1, 0], 3, perturbers=[])
        >>> [x.round(6) for x in circle.states(1)]
        [array([0.540302, 0.841471, 0.      ]), array([-0.841471,  0.540302,  0.      ])]
        """
        values = self._values(NAMES, times)
        return values[..., :3], values[..., 3:]

    def position(self, times: Reals) -> Floats:
        """Return the positions, with x, y and z along a last axis."""
        return self._values(NAMES[:3], times)

    def velocity(self, times: Reals) -> Floats:
        """Return the velocities, with x, y and z along a last axis."""
        return self._values(NAMES[3:], times)

    def ephemeris(self, *, tolerance: Real | None = None) -> ChebyshevEphemeris:
        """Return a Chebyshev ephemeris of x, y and z, by default to the solution's tolerance."""
        allowed = self.tolerance if tolerance is None else tolerance
        return fitted_ephemeris(self.position, np.array(self.breaks), allowed, NAMES[:3])

    def collection(self) -> dict[str, ps.Series]:
        """Return x0, ..., vz0, start0, end0 and frequency0 for segment 0, and so on for the others.

        Poisson series are those of `coordinates`. Chebyshev series come as Fourier series, since
        T_k(cos theta) = cos(k theta), where cos theta = (2 time - start - end)/|end - start|.

        >>> import algorithms as al
        >>> circle = al.picard_solution([1, 0, 0], [0, 1, 0], 2, perturbers=[]).collection()
        >>> round(circle["x0"].evaluate({"theta": 0.0}), 9), circle["end0"]  # cos 2, at the end
        (-0.416146837, 2.0)
        """
        series: dict[str, ps.Series] = {}
        for k, coordinates in enumerate(self.coordinates):
            series |= {f"{name}{k}": _as_series(f) for name, f in coordinates.items()}
            numbers = *self.breaks[k : k + 2], self.frequencies[k]
            series |= zip(
                (f"start{k}", f"end{k}", f"frequency{k}"), map(ps.Series, numbers), strict=True
            )
        return series

    def _values(self, names: Sequence[str], given: Reals) -> Floats:
        times = read_times_within(given, (self.breaks[0], self.breaks[-1]))
        flat = times.ravel()
        sign = np.sign(self.breaks[-1] - self.breaks[0])
        owners = np.searchsorted(sign * np.array(self.breaks[1:-1]), sign * flat, side="right")
        values = np.empty((len(names), len(flat)))
        for k in np.unique(owners):
            series: list[Any] = [self.coordinates[k][name] for name in names]
            elapsed = flat[owners == k] - self.breaks[k]
            values[:, owners == k] = (
                poisson_values(series, self.frequencies[k], elapsed)
                if isinstance(series[0], ps.Series)
                else [f(elapsed) for f in series]
            )
        return values.T.reshape(*times.shape, len(names))


def _as_series(f: Chebyshev | ps.Series) -> ps.Series:
    if isinstance(f, ps.Series):
        return f
    return as_approximate(fourier_series(f.coef, ps.angles("theta")))
