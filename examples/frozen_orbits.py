"""Frozen orbits of a lunar orbiter 100 km up, whose e and perigee stand still. Units: m and s.

Give a lunar field in ICGEM's format, such as GrazLGM300c.gfc. Its zonal harmonics to the degree 12
are used. The check integrates the motion in that field for 60 days.
"""

import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import algorithms as al
import kepler_processor as kp
import poisson as ps

field = kp.read_icgem(sys.argv[1]).truncated(12, 0)
moon, a, r = al.orbit_theory(field).propagator(), field.radius + 100e3, ps.variables("x y z")
C = {l: field.C[l, 0] * np.sqrt(2 * l + 1) * field.radius**l for l in range(13)}
U = field.mu * sum(C[l] * x[0] for (l, m), x in kp.solid_harmonics(r, 12).items() if not m)
motion = ps.vector_field(al.hamilton_equations(ps.parse("u^2 + v^2 + w^2") / 2 - U, r, [*"uvw"]))


def mean(x, degrees):  # x is e sin omega, with the perigee at 90 or 270 degrees
    return a, abs(x), np.radians(degrees), 0, np.copysign(np.pi / 2, x), 0


for i in (10, 30, 70, 90):
    x = brentq(lambda x, i=i: x * moon.rates(mean(x, i))["omega"], -0.05, 0.051)
    start, span = np.ravel(moon.to_osculating(mean(x, i))), (0, 60 * 86400)
    end = moon.to_mean(*solve_ivp(motion, span, start, "DOP853", rtol=1e-9).y[:, -1].reshape(2, 3))
    moved = abs(end.e * np.exp(1j * end.omega) - 1j * x)
    print(f"i = {i}: e sin omega = {x:.5f}, and the eccentricity vector moves {moved:.0e}")
    assert moved < 0.01 * abs(x)
