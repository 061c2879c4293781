"""A Molniya orbit at the critical inclination under J2 to J4, the Moon and the Sun, for a year.

The check integrates the same zonal harmonics with the whole pull of both bodies. Units: km and s.
"""

import numpy as np
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

mu, radius, C = 398600.4415, 6378.1363, {2: -1.082627e-3, 3: 2.533e-6, 4: 1.62e-6}
names, times = ("mu", "n", "a", "e", "s", "Omega", "omega", "M"), np.arange(366) * 86400.0
bodies = {"1": (4902.8, 2.6617e-6, 384400, 0.0549, 0.22, 0.2, 1, 2)}  # the Moon; s is sin(i/2)
bodies["2"] = 1.32712e11, 1.991e-7, 1.496e8, 0.0167, 0.203, 0, 4.94, 0
R = sum(kp.geopotential(l, 0) for l in C)
for j, degree in ("1", 5), ("2", 2):
    R += kp.third_body(degree).rename({f"{x}'": x + j for x in kp.Orbit().variables})
orders = {"C_2_0": 1, "C_3_0": 2, "C_4_0": 2, "mu1": 2, "mu2": 2}
values = {x + j: y for j in bodies for x, y in zip(names, bodies[j], strict=True)}
values |= {"mu": mu, "R": radius} | {f"C_{l}_0": C[l] for l in C}
start = kp.state_from_elements((26554, 0.72, np.arctan(2), 1, 4.71, 0), mu=mu)
found = al.orbit_theory(R, parameter=orders, order=2).propagator(values).states(*start, times)[0]

r, v = (np.array([ps.variables(f"{x}x{j} {x}y{j} {x}z{j}") for j in "012"]) for x in "rv")
U = mu * sum(C.get(l, l == 0) * radius**l * kp.solid_harmonics(r[0], 4)[l, 0][0] for l in range(5))
others = {}
for j, (gm, n, a, e, s, *angles) in enumerate(bodies.values(), start=1):
    d, far = (ps.dependent(f"d{k}{j}", "sqrt", x @ x) for k, x in enumerate([r[j] - r[0], r[j]]))
    U += gm * (1 / d - r[j] @ r[0] / far**3)
    others |= al.hamilton_equations(v[j] @ v[j] / 2 - n**2 * a**3 / far, r[j], v[j])
    start += kp.state_from_elements((a, e, 2 * np.arcsin(s), *angles), mu=n**2 * a**3)
field = ps.vector_field(al.hamilton_equations(v[0] @ v[0] / 2 - U, r[0], v[0]) | others)
true = solve_ivp(field, times[[0, -1]], np.ravel(start), "DOP853", times, rtol=1e-12, atol=1e-9).y
print(f"The largest error is {(error := np.linalg.norm(found - true[:3].T, axis=1).max()):.1f} km.")
assert error < 10
