"""Orbits about a point of libration of the circular problem, from Lindstedt's series.

With U = (x^2 + y^2)/2 + (1 - mu)/r1 + mu/r2, the equations in the rotating axes are

    x'' - 2y' = dU/dx,    y'' + 2x' = dU/dy,    z'' = dU/dz.

They are written about the point, so that a small distance to a primary keeps its digits.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

import poisson as ps
from algorithms._perturbation.phase_space import Field
from algorithms.lindstedt._series import SLOWEST_FALL, LindstedtSeries, fall_of
from algorithms.restricted._points import Place
from poisson.internal.arguments import real_array
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Floats, Reals, States
from poisson.internal.work import warn

STATE: tuple[ps.Variable, ...] = ps.variables("x y z vx vy vz")
LEAST_JUDGED_ORDER = 11  # a lower order is cut from this one, whose terms show whether they fall

_LARGEST_TAIL = 0.01  # of the orbit's size


def local_equations(mu: float, at: Place) -> Field:
    """Return the rates of the displacements from a point, and of the velocities."""
    x, y, z, vx, vy, vz = STATE
    pulls = [at.x + x + 2 * vy, at.y + y - 2 * vx, ps.Series(0)]
    for name, mass, offset in (("r1", 1 - mu, at.from_large), ("r2", mu, at.from_small)):
        vector = offset + x, at.y + y, z
        r = ps.dependent(name, "sqrt", ps.total(c * c for c in vector))
        pulls = [pull - mass * c / r**3 for pull, c in zip(pulls, vector, strict=True)]
    return dict(zip(STATE, (vx, vy, vz, *pulls), strict=True))


@dataclass(frozen=True, eq=False)
class LibrationOrbit(ShownAsEquations):
    """A periodic or quasi-periodic orbit about a point of libration, in the rotating axes.

    `amplitudes` are those of the first harmonics, by the name of the mode's amplitude, and
    `frequencies` are those of its angles. `error` estimates what the series leaves out of a
    position. `series` is the whole family, as displacements from the point.

    >>> import algorithms as al
    >>> orbit = al.restricted_problem(0.012150585).halo("L1", 0.02)
    >>> round(orbit.period, 6), orbit.states(orbit.period / 4)[0].round(5)
    (2.746138, array([ 0.84327, -0.05964,  0.0029 ]))
    """

    amplitudes: Mapping[str, float]
    frequencies: Floats
    error: float
    series: LindstedtSeries = field(repr=False)
    _origin: Floats = field(repr=False)
    _phases: Floats = field(repr=False)

    @property
    def period(self) -> float:
        """The period. A Lissajous orbit has none, and asking is an error."""
        if len(self.frequencies) > 1:
            raise ps.PoissonError("a Lissajous orbit has no period; see its frequencies")
        return float(math.tau / self.frequencies[0])

    def collection(self) -> dict[str, ps.Series]:
        """Return x, y, z, vx, vy and vz as Fourier series, and the rates of their angles."""
        solution, rates = self.series.solution, self.series.frequencies
        named = {str(x): f.subs(self.amplitudes) for x, f in solution.items()}
        named |= {name: named[name] + float(x) for name, x in zip("xy", self._origin, strict=False)}
        return named | {f"d{x}/dt": f.subs(self.amplitudes) for x, f in rates.items()}

    def states(self, times: Reals) -> States:
        """Return the positions and the velocities in the rotating axes, as [time, axis]."""
        t = real_array(times, "the times")
        turning = zip(self.series.frequencies, self.frequencies, self._phases, strict=True)
        point = {**self.amplitudes, **{str(x): phase + rate * t for x, rate, phase in turning}}
        sums = ps.evaluate(list(self.series.solution.values()), point)
        found = np.stack([x + 0 * t for x in sums], axis=-1)
        return found[..., :3] + self._origin, found[..., 3:]


def orbit_of(
    judged: LindstedtSeries, series: LindstedtSeries, at: Place, sizes: Floats, phases: Floats
) -> LibrationOrbit:
    """`judged` is the same family to at least `LEAST_JUDGED_ORDER`."""
    amplitudes = {str(x): float(size) for x, size in zip(series.amplitudes, sizes, strict=True)}
    if np.abs(sizes).max() >= at.distance:
        raise past_reach(f"the nearer primary is only {at.distance:.4g} from the point")
    # The terms of one order and harmonic are added first, for they cancel in good part.
    mark = ps.variables("_order")
    images = {name: size * mark for name, size in amplitudes.items()}
    orders = [
        judged.solution[x].without_limits().subs(images).coefficients(mark) for x in STATE[:3]
    ]
    norms = [
        max(ps.Series(f.get(d, 0)).norm() for f in orders) for d in range(1, judged.degree + 1)
    ]
    if (fall := fall_of(norms)) >= 1:
        raise past_reach("its terms grow with the order")
    # The next two orders are at hand, or else follow from the last two.
    left_out = sum(norms[series.degree :]) if series.degree < judged.degree - 1 else 0.0
    tail = sum(norms[-2:]) * fall / (1 - fall)
    error = left_out + tail
    if fall > SLOWEST_FALL or tail > _LARGEST_TAIL * norms[0]:
        warn(
            f"this amplitude is near the reach of the series, whose terms fall only by {fall:.2f} "
            f"in two orders; the positions may be wrong by {error:.1g}"
        )
    frequencies = np.array(ps.evaluate(list(series.frequencies.values()), amplitudes), dtype=float)
    return LibrationOrbit(amplitudes, frequencies, error, series, np.array([at.x, at.y, 0]), phases)


def past_reach(reason: str) -> ps.PoissonError:
    return ps.PoissonError(
        f"this amplitude is past the reach of the series: {reason}. Amplitudes are in units of the "
        "distance between the primaries"
    )


def halo_amplitudes(series: LindstedtSeries, height: float, distance: float) -> Floats:
    """Return the amplitudes in x and z, with the sign that puts the larger height on that side.

    That in x is the least root of the condition that the two frequencies are equal.
    """
    in_plane, vertical = series.amplitudes
    condition = (
        series.conditions[0]
        .without_limits()
        .subs({vertical: height, in_plane: distance * in_plane})
    )
    powers = condition.coefficients(in_plane)
    roots = np.roots([float(powers.get(n, 0)) for n in range(series.degree, -1, -1)])
    real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0) & (roots.real < 1)]
    if not len(real):
        raise past_reach("no amplitude in x gives the two motions one frequency")
    sizes = np.array([real.min() * distance, height])
    point = {
        in_plane: sizes[0],
        vertical: abs(height),
        **dict.fromkeys(series.frequencies, np.array([0, math.pi])),
    }
    heights = series.solution["z"].evaluate(point)
    return np.asarray(sizes * [1, 1 if heights.sum() >= 0 else -1])
