"""Summing the lunar series, and their derivatives by time, at given times.

The arguments D, l, l' and F advance at constant rates. So the derivative of a series f is the sum,
over the arguments, of the rate of each times the partial derivative of f by it.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import read_by_name
from algorithms._bounds import LARGEST_STABLE_RATIO
from algorithms._ellipses import LAPLACE_LIMIT
from algorithms.lunar._variables import SMALL
from poisson import PoissonError, Series, Variable
from poisson.internal.arguments import real_array, together
from poisson.internal.types import Floats
from poisson.internal.work import warn

_KOZAI_LIMIT = 0.3357  # sin(i/2) at cos^2 i = 3/5


class Instants:
    """The values of a theory's variables at some times, from the user's values at time 0.

    The series `m` is n'/n, `small` are the theory's other constants, and `rates` has its arguments.
    """

    def __init__(
        self,
        values: object,
        times: object,
        m: Series,
        small: Sequence[Variable],
        rates: Mapping[Variable, Series],
    ) -> None:
        given = read_by_name(values, "the values")
        constants, angles = [x.name for x in (*small, *m.variables)], [x.name for x in rates]
        if missing := [name for name in (*constants, *angles) if name not in given]:
            raise PoissonError(f"no value is given for {', '.join(missing)}")
        if "m" in given and not m.variables:
            own = float(m)
            real_array(given["m"], "m", f"{own}, as in the derivation", lambda x: x == own)
        numbers = {
            name: real_array(given[name], name, "between -1 and 1", lambda x: abs(x) < 1)
            for name in constants
        } | {name: real_array(given[name], name) for name in angles}
        self.m, *speeds = ps.evaluate([m, *rates.values()], numbers)
        _warn_of_divergence(numbers, self.m if m.variables else 0)
        self.times, *arrays = together(real_array(times, "the times"), *numbers.values())
        self.start = dict(zip(numbers, arrays, strict=True))
        self._rates = dict(zip(angles, speeds, strict=True))
        self.now = self.start | {x: self.start[x] + self._rates[x] * self.times for x in angles}

    def derivative(self, f: Series) -> Floats:
        partials = ps.evaluate([f.diff(angle) for angle in self._rates], self.now)
        return np.asarray(sum(map(np.multiply, self._rates.values(), partials)))


def vectors(x_plus_iy: ArrayLike, z: ArrayLike) -> Floats:
    return np.stack(np.broadcast_arrays(np.real(x_plus_iy), np.imag(x_plus_iy), z), axis=-1)


def _warn_of_divergence(numbers: Mapping[str, Floats], m: Floats | float) -> None:
    e, e_sun, gamma, alpha = (np.abs(numbers.get(x.name, 0)).max(initial=0) for x in SMALL)
    if max(e, e_sun) > LAPLACE_LIMIT:
        cause = f"an eccentricity is past the Laplace limit, {LAPLACE_LIMIT}"
    elif gamma > _KOZAI_LIMIT:
        cause = "past an inclination of 39 degrees a near-circular orbit is unstable"
    elif alpha * (1 + e) >= 1 - e_sun:
        cause = "the Moon gets as far as the Sun"
    elif np.abs(m).max(initial=0) > LARGEST_STABLE_RATIO:
        cause = f"m is past {LARGEST_STABLE_RATIO}, where the perigee's rate is singular"
    else:
        return
    warn(f"the series of the lunar theory diverge at these values: {cause}", kp.DivergenceWarning)
