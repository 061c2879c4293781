"""Whether the series of a planetary theory converge at given values of the slow variables.

There are two expansions to watch: that of each orbit in its eccentricity and inclination, and that
of each inverse distance about its value on the reference orbits.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._bounds import LARGEST_STABLE_RATIO
from algorithms._ellipses import LAPLACE_LIMIT
from algorithms.planetary._bodies import Body
from algorithms.planetary._distances import least_distance
from algorithms.planetary._secular import Complexes
from poisson.internal.work import warn

_RIGHT_ANGLE = 0.5  # the beta of an orbit at right angles to the plane
_LARGEST_DEPARTURE = 0.25  # of alpha from an ellipse, over 1 - e; and of 2 beta


def require_convergence(slow: Complexes) -> None:
    """Refuse values at which even the series of the two-body problem diverge."""
    alpha, beta = np.split(np.abs(slow), 2)
    for name, values, bound in ("alpha", alpha, LAPLACE_LIMIT), ("beta", beta, _RIGHT_ANGLE):
        if (largest := values.max(initial=0)) >= bound:
            raise ps.PoissonError(
                f"the series diverge for {name} over {bound}, and it is {largest:.3g}"
            )


def warn_of_moon(moon: Body, bodies: Sequence[Body]) -> None:
    assert moon.moon
    planet = moon.moon.planet
    if (ratio := bodies[planet - 1].mean_motion / moon.mean_motion) > LARGEST_STABLE_RATIO:
        warn(
            f"the planet's mean motion is {ratio:.3g} of the moon's; past {LARGEST_STABLE_RATIO} "
            "the moon's orbit is unstable, and the series in the tides diverge",
            kp.DivergenceWarning,
        )
    siblings = [body.moon for body in bodies if body.moon and body.moon.planet == planet]
    if siblings and any(x.mass_ratio for x in (moon.moon, *siblings)):
        warn(f"the moons of planet {planet} have mass, but the theory leaves out their mutual pull")


def warn_of_divergence(bodies: Sequence[Body], slow: Complexes) -> None:
    """`slow` holds every alpha and then every beta, as [variable, time]."""
    alpha, beta = (dict(zip(bodies, rows, strict=True)) for rows in np.split(slow, 2))
    for body in bodies:
        if body.ellipse:
            sizes = np.maximum(abs(alpha[body]) / (1 - body.ellipse.e), 2 * abs(beta[body]))
            if sizes.max(initial=0) > _LARGEST_DEPARTURE:
                warn(
                    f"body {body.label} is far from the ellipse that its series start from, with "
                    f"alpha = {abs(alpha[body]).max():.2g} and beta = {abs(beta[body]).max():.2g}, "
                    "so they are inaccurate; derive a theory about its ellipse at that time"
                )
    for first, second in combinations([body for body in bodies if not body.moon], 2):
        if not (first.mass or second.mass):
            continue
        # The inverse distance is expanded about the starting orbits. For complex values the radius
        # ranges over a (1 +- 2e) (Sundman 1901), and the height over 2 a beta.
        radial = 2 * (first.axis * abs(alpha[first]) + second.axis * abs(alpha[second]))
        vertical = 2 * (first.axis * second.axis) ** 0.5 * abs(beta[first] - beta[second])
        if np.hypot(radial, vertical).max(initial=0) >= least_distance(first, second):
            warn(
                f"bodies {first.label} and {second.label} are too eccentric or inclined for the "
                "gap between their orbits, so the series diverge and a higher degree will not "
                "help; start from ellipses near their orbits, or integrate numerically",
                kp.DivergenceWarning,
            )
