"""The frequencies at L4 of the elliptic restricted problem through e^8, for the Sun and Jupiter."""

import numpy as np
from scipy.integrate import solve_ivp

import algorithms as al
import poisson as ps

MU, E = 9.5387536e-4, 0.0484
problem = al.restricted_problem(MU, e=E)
frequencies = problem.normal_form("L4", 2, planar=True, e_order=8).frequencies
series = [f.subs({"I1": 0, "I2": 0}) for f in frequencies.values()]
print(*series, sep="\n")

# The monodromy matrix of the equations, as they are, has the eigenvalues exp(2 pi i frequency).
(x, y, _), variables = problem.points["L4"], [ps.variables(n) for n in ("x", "y", "px", "py")]
point = {"x": x, "y": y, "z": 0, "px": -y, "py": x, "pz": 0}
slopes = [problem.equations[a].diff(b).subs(point) for a in variables for b in variables]
matrix = ps.evaluator(slopes, "f")
run = solve_ivp(
    lambda f, M: (matrix(f).reshape(4, 4) @ M.reshape(4, 4)).ravel(),
    (0, 2 * np.pi), np.eye(4).ravel(), "DOP853", rtol=2.3e-14, atol=1e-16,
)  # fmt: skip
multipliers = np.linalg.eigvals(run.y[:, -1].reshape(4, 4))
errors = [np.abs(multipliers - np.exp(2j * np.pi * f.evaluate({"e": E}))).min() for f in series]
print(f"At e = {E} they differ from the monodromy matrix by {max(errors):.0e}.")
assert max(errors) < 1e-10
