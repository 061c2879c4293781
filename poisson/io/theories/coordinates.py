"""From the coordinates of a published theory to rectangular positions and velocities.

Each kind of coordinates c needs only its position x(c). The velocity is the derivative of that
along the coordinates' rates, and is found by a complex step:

    x(c + i h dc/dt) = x + i h dx/dt + O(h^2).

No two values are subtracted, so h may be tiny, and the velocity is right to rounding. The
functions must therefore be analytic: no absolute values, and no arctan2.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson._base.arrays import Floats, States
from poisson._errors import PoissonError

_STEP = 2.0**-100
_MOST_ITERATIONS = 50


class Coordinates(NamedTuple):
    """The names of some series, and the function of their values that gives x, y and z."""

    names: Sequence[str]
    position: Callable[..., Sequence[Any]]

    def states(self, values: Floats, rates: Floats) -> States:
        """The arrays have a first axis along the names."""
        stepped = np.stack(self.position(*(values + 1j * _STEP * rates)), axis=-1)
        return stepped.real.copy(), stepped.imag / _STEP


def rectangular(x: Any, y: Any, z: Any) -> Sequence[Any]:
    return x, y, z


def spherical(longitude: Any, latitude: Any, distance: Any) -> Sequence[Any]:
    projected = distance * np.cos(latitude)
    return projected * np.cos(longitude), projected * np.sin(longitude), distance * np.sin(latitude)


def elliptic(a: Any, l: Any, k: Any, h: Any, q: Any, p: Any) -> Sequence[Any]:
    """l is the mean longitude, k + ih = e exp(i varpi), and q + ip = sin(I/2) exp(i Omega).

    In the eccentric longitude F = E + varpi, Kepler's equation is F - k sin F + h cos F = l. The
    position in the orbit's plane is X + iY = a [exp(iF) - (k + ih) (1 + i e sin E/(1 + eta))],
    with eta = sqrt(1 - e^2). It is then turned by I about the line of nodes.
    """
    eta_squared, cosine_squared = 1 - k * k - h * h, 1 - q * q - p * p
    if np.any(eta_squared.real <= 0) or np.any(cosine_squared.real <= 0):
        raise PoissonError("the elements are not those of an ellipse; take dates nearer to J2000")
    # Newton's method, from the start E = M + 0.85 e sign(sin M), which suits every eccentricity.
    F = l + 0.85 * np.hypot(k.real, h.real) * np.sign((k * np.sin(l) - h * np.cos(l)).real)
    for _ in range(_MOST_ITERATIONS):
        step = (F - k * np.sin(F) + h * np.cos(F) - l) / (1 - k * np.cos(F) - h * np.sin(F))
        F = F - step
        if np.all(abs(step) <= 1e-14 * (1 + abs(l))):
            break
    shift = (k * np.sin(F) - h * np.cos(F)) / (1 + np.sqrt(eta_squared))
    X, Y = a * (np.cos(F) - k + h * shift), a * (np.sin(F) - h - k * shift)
    lift = 2 * (q * Y - p * X)
    return X + p * lift, Y - q * lift, np.sqrt(cosine_squared) * lift
