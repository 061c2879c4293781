"""A halo orbit about the Earth-Moon L2, and how its error falls with the order of its series."""

import numpy as np
from scipy.integrate import solve_ivp

import algorithms as al
import poisson as ps

problem = al.restricted_problem(0.012150585)
field, errors = ps.vector_field(problem.equations), []
for order in (5, 10, 15, 20, 25):
    orbit = problem.halo("L2", 8000 / 384400, order=order)  # 8,000 km in z
    (start, end), (velocity, _) = orbit.states([0, orbit.period / 2])
    state = [*start, *(velocity + np.cross([0, 0, 1], start))]  # the momenta
    run = solve_ivp(field, (0, orbit.period / 2), state, "DOP853", rtol=2.3e-14, atol=1e-16)
    errors.append(np.abs(run.y[:3, -1] - end).max())
    print(f"order {order:2}: period {orbit.period:.10f}, error after half of it {errors[-1]:.0e}")
assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-11
