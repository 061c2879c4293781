"""The mean elements whose osculating state is a given one, by iteration.

Each miss of the position and velocity is added to the state on the mean ellipse. That state is the
unknown, because it is regular where the elements are not.
"""

import math
from collections.abc import Callable

import numpy as np

import kepler_processor as kp
import poisson as ps
from poisson.internal.types import Floats, States

_MOST_ITERATIONS = 60


def mean_elements_of(
    position: Floats, velocity: Floats, osculating: Callable[[kp.Elements], States], mu: float
) -> kp.Elements | None:
    """Invert `osculating` to rounding, or return None if the iteration does not converge."""
    wanted = np.stack([position, velocity])
    sizes = np.linalg.norm(wanted, axis=-1, keepdims=True)
    guess, last = wanted, math.inf
    elements = kp.elements_from_state(*guess, mu=mu)
    for _ in range(_MOST_ITERATIONS):
        miss = wanted - np.stack(osculating(elements))
        error = np.abs(miss / sizes).max(initial=0)
        if error < 4e-16 or last <= error < 1e-10:
            return elements
        guess, last = guess + miss, error
        try:
            elements = kp.elements_from_state(*guess, mu=mu)
        except ps.PoissonError:
            break
    return None
