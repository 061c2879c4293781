"""Numerical motion under zonal harmonics, with mu = R = 1."""

import math

import numpy as np
from scipy.integrate import solve_ivp


def integrated(position, velocity, times, harmonics):
    """Return positions and velocities. `harmonics` maps each degree to its J."""
    top = max(harmonics)

    def field(_, state):
        x, y, z, *speed = state.tolist()
        r = math.sqrt(x * x + y * y + z * z)
        sine, outward, upward = z / r, -1.0, 0.0
        before, legendre, slope = 1.0, sine, 1.0
        for n in range(2, top + 1):
            slope = n * legendre + sine * slope
            before, legendre = legendre, ((2 * n - 1) * sine * legendre - (n - 1) * before) / n
            size = harmonics.get(n, 0) / r**n
            outward += size * ((n + 1) * legendre + sine * slope)
            upward -= size * slope
        return [*speed, outward * x / r**3, outward * y / r**3, (outward * sine + upward) / r**2]

    start, span = [*position, *velocity], (0, times[-1])
    run = solve_ivp(field, span, start, "DOP853", times, rtol=3e-14, atol=1e-16)
    return np.split(run.y.T, 2, axis=1)
