"""The largest orders, degrees and counts that the theories take.

Each is far above real use, and past what a machine could finish in hours. So a slip of the finger
is refused at once, and does not fill the memory. The pages of the manual state the same numbers.
"""

from collections.abc import Sized
from contextlib import suppress

import poisson as ps
from poisson.internal.arguments import whole_number

ORBIT_ORDER = ZONAL_ORDER = 50
ECCENTRICITY_ORDER = 200
ZONAL_DEGREE = 2000
FLYBY_ORDER = 200

LUNAR_DEGREE = 100
LUNAR_ORDER = 1000  # in m, or in the tides on a moon
LUNAR_BITS = 900  # thresholds are floats
LEGENDRE_DEGREE = 1000
LARGEST_STABLE_RATIO = 0.163  # n'/n of a direct orbit of a moon; Hill's m is then 0.195

BODIES = 10_000
PLANETARY_DEGREE = 200
MASS_ORDER = 100
ELLIPSE_HARMONICS = 10**6
ARC_REVOLUTIONS = 10**8

SECULAR_PLANETS = 200
SECULAR_DEGREE = 30
SECULAR_HARMONIC = 1000
SECULAR_TURNS = 10**7

HANSEN_ORDER = 1000
BY_PARTS_ORDER = 100_000

TAYLOR_ORDER = 200_000
TAYLOR_BITS = 500_000
TAYLOR_LATE_START = 2000  # the power of the time with which an unknown leaves zero
TAYLOR_STEPS = 10**10
STATE_BITS = 10**8

CHEBYSHEV_DEGREE = 20_000
PICARD_SEGMENTS = 500_000
PICARD_REVOLUTIONS = 10**6
RING_TURNS = 10**7


def read_bits(precision: object, most: int) -> int:
    return whole_number(precision, "the precision in bits", least=53, most=most)


def require_few_bodies(masses: object) -> None:
    """Count a list before it is read, since reading a vast one takes long."""
    if isinstance(masses, range):  # whose length may be too large for len()
        masses = masses[: BODIES + 1]
    with suppress(TypeError):  # an array of no axes has no length
        if isinstance(masses, Sized) and len(masses) > BODIES:
            raise ps.PoissonError(f"the number of masses must be at most {BODIES}")
