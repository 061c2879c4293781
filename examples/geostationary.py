"""The stable longitudes of a geostationary satellite, and its librations. Units: km and s."""

import numpy as np
from scipy.optimize import brentq

import algorithms as al
import kepler_processor as kp
import poisson as ps

orbit, theta, spin, day = kp.Orbit(), ps.angles("theta"), 7.2921158553e-5, 86400
field = {"C_2_0": -1.08262668e-3, "C_2_2": 1.57446037e-6, "S_2_2": -9.03803807e-7}
R, longitude = kp.geopotential(2, 0) + kp.geopotential(2, 2), orbit["M"] - theta
theory = al.orbit_theory(R, orbit, parameter=list(field), resonances=[longitude], e_order=2)
earth = theory.propagator(field, mu=398600.4415, R=6378.1363, theta=0, theta_rate=spin)


def at_rest(degrees):
    mean = kp.Elements(42164, 0, 0, 0, 0, np.radians(degrees))
    drift = lambda a: sum(list(earth.rates(mean._replace(a=a)).values())[3:]) - spin  # noqa: E731
    return mean._replace(a=brentq(drift, 42100, 42200))


stable = [brentq(lambda x: earth.rates(at_rest(x))["a"], x - 30, x + 30) for x in (70, 250)]
start, turn = [at_rest(stable[0] + x) for x in (1, 30)], (300 * day, 600 * day)
half = [brentq(lambda t, x=x: earth.mean_elements(x, t).a - x.a, *turn) / day for x in start]
print(f"Stable longitudes: {np.round(stable, 4)}. Librations: {2 * np.round(half, 3)} days.")
assert np.allclose(stable, [75.071, 255.071], rtol=0, atol=0.001)
assert np.allclose(2 * np.array(half), [815.541, 875.158], rtol=5e-4, atol=0)
