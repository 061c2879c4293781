"""The relativistic advance of the perihelion, to the second order in k = 1/c^2.

The Hamiltonian is that of a body in Schwarzschild's field and coordinates. The published advance is
that of Damour and Schäfer (1988), in the energy and the angular momentum G.
"""

import math

import algorithms as al
import kepler_processor as kp
import poisson as ps

orbit, k = kp.Orbit(elements="delaunay"), ps.variables("k")
mu, L, G = orbit["mu"], orbit["L"], orbit["G"]
r, p_r = L**2 / mu * orbit["rho"], mu / L * orbit["rho_rate"]
lapse = (1 - 2 * k * mu / r).truncate(3, k)
H = (ps.sqrt(lapse * (1 + k * (lapse * p_r**2 + G**2 / r**2))) - 1) / k
theory = al.orbit_theory(H.subs({k: 0}) - H, orbit, parameter=k, order=2)
advance = theory.equations["g"] / theory.equations["l"]  # in turns, over each revolution
print("The advance over a revolution is 2 pi times", advance)

energy = theory.hamiltonian
assert advance.equals(3 * k * mu**2 / G**2 * (1 + k * (5 * energy / 2 + 35 * mu**2 / (4 * G**2))))

sun, axis, e, days = 1.32712440e20, 5.790905e10, 0.205630, 87.9691  # Mercury, in m and s
values = {mu: sun, L: math.sqrt(sun * axis), G: math.sqrt(sun * axis * (1 - e**2))}
century = advance.evaluate(values | {k: 299792458.0**-2}) * 1296000 * 36525 / days
print(f"Mercury's perihelion gains {century:.2f} arcseconds a century.")
assert abs(century - 42.98) < 0.01
