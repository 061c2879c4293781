"""The decay of a and e in an exponential atmosphere (Roy, §10.6), over 30 days. Units: km and s."""

import numpy as np
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

orbit, (B, r0, H) = kp.Orbit(), ps.variables("B r0 H")  # B is C_D A/(2 m), times the density at r0
a, rho, mu = orbit["a"], orbit["rho"], orbit["mu"]
drag = -B * ps.dependent("density", "exp", (r0 - a * rho) / H) * mu / a * (2 / rho - 1)
theory = al.orbit_theory(0, acceleration=(drag, 0, 0), axes="velocity", parameter=B, e_order=5)
print("da/dt =", theory.equations["a"], "\nde/dt =", theory.equations["e"])

air = theory.propagator(mu=398600.4, B=2e-10, r0=6678.0, H=50.0)
start, span = kp.state_from_elements((6800, 0.02, 1, 0, 0, 0), mu=398600.4), (0, 30 * 86400)
first = air.to_mean(*start)
last = air.mean_elements(first, span[1])


def newton(_, y):
    r, v = np.linalg.norm(y[:3]), np.linalg.norm(y[3:])
    return [*y[3:], *(-398600.4 * y[:3] / r**3 - 2e-10 * np.exp((6678 - r) / 50) * v * y[3:])]


end = solve_ivp(newton, span, np.ravel(start), "DOP853", rtol=1e-11, atol=1e-9).y[:, -1]
true = air.to_mean(end[:3], end[3:])
print(f"a falls to {last.a:.3f} and e to {last.e:.6f}; integrated, {true.a:.3f} and {true.e:.6f}")
assert abs(last.a - true.a) < 1e-4 * (first.a - true.a) and abs(last.e - true.e) < 1e-6
