"""Mercury's libration in the 3:2 spin-orbit resonance: its free period and forced amplitude."""

import numpy as np
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

# The long axis is at the angle 3M/2 + g. The mean motion is 1, and sigma is (B - A)/C.
(g, M, f), (p, eps), e, sigma = ps.angles("g M f"), ps.variables("p eps"), 0.2056, 2.2e-4
cos, sin = (x(-3, 2, 20).without_limits().subs({"e": e}) for x in (kp.radius_cos, kp.radius_sin))
V = -0.75 * sigma * (cos * ps.cos(2 * g + 3 * M) + sin * ps.sin(2 * g + 3 * M))
H = p**2 / 2 + V.average(M) + eps.truncate(4, eps) * (V - V.average(M))  # eps marks the forcing
spin = al.birkhoff(H, [g], [p], degree=6, forcing={M: 1})
rate, forced = spin.frequencies["phi1"], spin.solution[g].subs({"I1": 0, eps: 1})
print(f"The free period is {0.24085 / rate.evaluate({'I1': 0, eps: 1}):.2f} years.")
print(f"The forced amplitude is {np.degrees(forced.coefficient(ps.sin(M))) * 3600:.2f} arcseconds.")
t, near = np.linspace(0, 320, 200), (1 + e * ps.cos(f)) / (1 - e**2)  # a free period, and a/r
old = spin.to_old({"I1": 1e-6, "phi1": rate.evaluate({"I1": 1e-6, eps: 1}) * t, M: t, eps: 1})
torque = -1.5 * sigma * near**3 * ps.sin(2 * g + 3 * M - 2 * f)
field = ps.vector_field({g: p, p: torque, M: 1, f: near**2 * (1 - e**2) ** 0.5})
run = solve_ivp(field, (0, 320), [old[g][0], old[p][0], 0, 0], "DOP853", t, rtol=1e-13, atol=1e-15)
print(f"An integration differs by {(error := np.abs(run.y[0] - old[g]).max()):.0e} radians.")
assert error < 1e-10
