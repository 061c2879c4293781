"""The ephemeris: its arrays, and their values at any time."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

import poisson as ps
from algorithms._arguments import is_collection, listed
from algorithms.chebyshev._files import read_ephemeris, write_ephemeris
from algorithms.chebyshev._fitting import Fitter, scaled_time
from poisson.internal.arguments import real_array
from poisson.internal.types import Floats, Reals, States, Variables

_DEGREE, _MOST_SEGMENTS = 16, 100_000
_NUMBERS_AT_ONCE = 2**17  # coefficients gathered for one block of times, to stay in the cache


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ChebyshevEphemeris:
    """Functions of time, each a Chebyshev series on every segment between two breaks.

    On segment s, component j is the sum of coefficients[s, k, j] T_k(x), where x runs from -1 at
    breaks[s] to 1 at breaks[s + 1]. Falling breaks are turned round, with their series.

    >>> line = ChebyshevEphemeris([0, 4], [[[1], [2]]], ["x"])
    >>> line.position([0, 3]).tolist(), line.velocity(3).tolist()
    ([[-1.0], [2.0]], [1.0])
    """

    breaks: Floats
    coefficients: Floats
    names: tuple[str, ...]

    def __init__(self, breaks: Reals, coefficients: Reals, names: Variables | None = None) -> None:
        ends = real_array(breaks, "the breaks").copy()
        table = real_array(coefficients, "the coefficients").copy()
        if ends.ndim != 1 or len(ends) < 2:
            raise ps.PoissonError(
                f"the breaks must be a list of two or more times, but have the shape {ends.shape}"
            )
        if table.ndim != 3 or len(table) != len(ends) - 1 or not table.size:
            raise ps.PoissonError(
                f"with {len(ends)} breaks the coefficients must have the shape "
                f"({len(ends) - 1}, degree + 1, components), not {table.shape}"
            )
        if ends[0] > ends[-1]:
            ends, table = ends[::-1].copy(), table[::-1].copy()
            table[:, 1::2] *= -1
        if (stalls := np.flatnonzero(np.diff(ends) <= 0)).size:
            raise ps.PoissonError(
                f"the breaks must all rise or all fall, but do not at {ends[stalls[0]]}"
            )
        ends.flags.writeable = table.flags.writeable = False
        object.__setattr__(self, "breaks", ends)
        object.__setattr__(self, "coefficients", table)
        object.__setattr__(self, "names", _read_names(names, table.shape[2]))

    @classmethod
    def fit(
        cls,
        function: Callable[[Floats], Reals],
        span: Reals,
        *,
        tolerance: Reals,
        names: Variables | None = None,
        degree: int = _DEGREE,
        max_segments: int = _MOST_SEGMENTS,
    ) -> ChebyshevEphemeris:
        """Approximate a function on segments that are each about as long as the tolerance allows.

        `function` takes an array of times to one of shape (times, components). `span` is the end
        time, from 0, or (start, end). `tolerance` is the absolute error allowed in the values:
        one number, or one for each component.

        >>> wave = ChebyshevEphemeris.fit(np.sin, 20, tolerance=1e-12)
        >>> bool(abs(wave.position(7)[0] - np.sin(7)) < 1e-12)
        True
        """
        fitter = Fitter(function, span, tolerance, degree)
        labels = _read_names(names, fitter.components)
        return cls(*fitter.segments(max_segments), labels)

    @property
    def span(self) -> tuple[float, float]:
        """The earliest and the latest time."""
        return float(self.breaks[0]), float(self.breaks[-1])

    def position(self, times: Reals) -> Floats:
        """Return the components at the times, on a last axis."""
        return self._values(self.coefficients, times)

    def velocity(self, times: Reals) -> Floats:
        """Return the derivatives of the components by time, on a last axis."""
        return self._values(self._rate_coefficients, times)

    def states(self, times: Reals) -> States:
        """Return the positions and velocities, from the components that are named x, y and z.

        They are [time, axis]; or [time, body, axis], for components such as x1, y1, z1, x2, ...
        The velocities are the components vx, vy, vz (or vx1, ...) if the ephemeris has them all,
        and else the derivatives of the positions.

        >>> line = ChebyshevEphemeris([0, 2], [[[1, 0, 0], [0, 3, 0]]], "x y z")
        >>> line.states(2)
        (array([1., 3., 0.]), array([0., 3., 0.]))
        """
        bodies = [x[1:] for x in self.names if x[:1] == "x" and f"y{x[1:]}" in self.names]
        place, speed = (np.array([[v + x + j for x in "xyz"] for j in bodies]) for v in ("", "v"))
        if not bodies or not np.isin(place, self.names).all():
            raise ps.PoissonError(
                "states() needs components named x, y, z, or x1, y1, z1, x2, ... for several "
                f"bodies, not {listed(self.names)}; name them so, or call position() and velocity()"
            )
        if bodies == [""]:  # a lone x, y, z has no axis of bodies
            place, speed = place[0], speed[0]
        values, columns = self.position(times), np.vectorize(self.names.index)
        if np.isin(speed, self.names).all():
            return values[..., columns(place)], values[..., columns(speed)]
        return values[..., columns(place)], self.velocity(times)[..., columns(place)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a text file from which `load` recovers every bit."""
        write_ephemeris(path, self.breaks, self.coefficients, self.names)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> ChebyshevEphemeris:
        """Read what `save` wrote. A cut or damaged file is an error."""
        contents = read_ephemeris(path)
        try:
            return cls(*contents)
        except ps.PoissonError as error:
            raise ps.PoissonError(f"{path}: {error}") from None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ChebyshevEphemeris):
            return NotImplemented
        return (
            self.names == other.names
            and np.array_equal(self.breaks, other.breaks)
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __hash__(self) -> int:
        return hash((self.names, self.span, self.coefficients.shape))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.breaks, self.coefficients, self.names)  # read-only again

    def __repr__(self) -> str:
        segments, terms, _ = self.coefficients.shape
        return (
            f"<ChebyshevEphemeris of {', '.join(self.names)} from {self.span[0]:.12g} to "
            f"{self.span[1]:.12g}: {segments} segment{'s' * (segments > 1)} of degree {terms - 1}>"
        )

    @cached_property
    def _rate_coefficients(self) -> Floats:
        by_x = np.asarray(chebyshev.chebder(self.coefficients, axis=1), dtype=np.float64)
        return by_x * (2 / np.diff(self.breaks))[:, None, None]

    def _values(self, table: Floats, times: Reals) -> Floats:
        given = real_array(times, "the times")
        flat, (first, last) = given.ravel(), self.span
        if (outside := flat[(flat < first) | (flat > last)]).size:
            raise ps.PoissonError(
                f"the time {outside[0]} is outside the ephemeris, which runs from {first} to {last}"
            )
        values = np.empty((flat.size, len(self.names)))
        block = max(1, _NUMBERS_AT_ONCE // table[0].size)
        for start in range(0, flat.size, block):
            t = flat[start : start + block]
            s = np.searchsorted(self.breaks[1:-1], t, side="right")
            x = scaled_time(t, self.breaks[s], self.breaks[s + 1])
            series = table[s].swapaxes(0, 1)
            values[start : start + block] = chebyshev.chebval(x[:, None], series, tensor=False)
        return values.reshape(*given.shape, len(self.names))


def fitted_ephemeris(
    function: Callable[[Floats], Reals], breaks: Floats, tolerance: object, names: Iterable[str]
) -> ChebyshevEphemeris:
    """Fit a motion that was found piece by piece, with a check in each piece, however brief."""
    middles = (breaks[:-1] + breaks[1:]) / 2
    fitter = Fitter(function, breaks[[0, -1]], tolerance, _DEGREE, middles)
    return ChebyshevEphemeris(*fitter.segments(_MOST_SEGMENTS), names)


def _read_names(names: Variables | None, components: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{j + 1}" for j in range(components))
    if isinstance(names, str | ps.Series):
        names = str(names).replace(",", " ").split()
    given = list(names) if is_collection(names) else None
    if given is None or not all(isinstance(name, str | ps.Series) for name in given):
        raise ps.PoissonError(f"the names must be a list of strings or variables, not {names!r}")
    labels = tuple(str(name) for name in given)
    if len(labels) != components:
        raise ps.PoissonError(f"there are {components} components, but {len(labels)} names")
    if len(set(labels)) < components:
        repeated = next(name for name in labels if labels.count(name) > 1)
        raise ps.PoissonError(f"the name {repeated!r} is given twice")
    return labels
