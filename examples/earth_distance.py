"""The square of the Earth's distance from the Sun, as a product of VSOP87's series.

Usage: python earth_distance.py FOLDER, where the folder holds VSOP87A.ear and VSOP87B.ear.
"""

import sys
from pathlib import Path

import numpy as np

import poisson as ps

if len(sys.argv) != 2:
    sys.exit(__doc__)
rectangular, spherical = (ps.read_vsop87(Path(sys.argv[1]) / f"VSOP87{v}.ear") for v in "AB")

square = ps.total(f * f for f in rectangular.values())
short, dropped = square.chop(1e-13)
print(
    f"x^2 + y^2 + z^2 has {len(square):,} terms, of which {len(short):,} are above 1e-13. The "
    "largest:"
)
print(short.chop(1e-4).series)

dates = 2451545.0 - np.linspace(0, 900 * 365.25, 1000)
error = np.abs(
    np.sqrt(short.evaluate(rectangular.arguments(dates))) - spherical.evaluate(dates)["r"]
).max()
print(f"Over the last 900 years its root is within {error:.1e} au of the radius of VSOP87B.")
assert error < 2e-8

rate = rectangular["x"].time_derivative(rectangular.frequencies, time=rectangular.time)
velocity = rate.evaluate(rectangular.arguments(2451545.0)) / rectangular.days_per_unit
print(f"At J2000, dx/dt = {velocity:.10f} au a day.")
assert abs(velocity - -0.0172076240) < 1e-9  # the check value published with the theory
