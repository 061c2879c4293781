"""Hénon and Heiles's potential: level curves of the formal integral over a surface of section.

Usage: python henon_heiles.py [picture.png]. It needs the extra `plot`.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import algorithms as al
import poisson as ps

ENERGY, DEGREE = 1 / 16, 10

x, y, px, py = ps.variables("x y px py")
H = (px**2 + py**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3

# The two frequencies are equal, so the terms in phi1 - phi2 stay, and I1 + I2 is an integral.
result = al.birkhoff(H, [x, y], [px, py], degree=DEGREE, resonances=[(1, -1)])
# It differs from the energy only from the fourth degree, and that difference tells orbits apart.
integral = result.integrals[0] - H
print(result.normal_form.truncate(2, "I1", "I2"))


def on_the_section(height, speed):
    """Complete points of the plane x = 0 with the px >= 0 that the energy gives."""
    square = 2 * (ENERGY - H.evaluate({x: 0.0, px: 0.0, y: height, py: speed}))
    return {x: 0.0, y: height, px: np.sqrt(np.where(square >= 0, square, np.nan)), py: speed}


def crossing(_, state):
    return state[0]


crossing.direction = 1
equations = al.hamilton_equations(H, [x, y], [px, py])
starts = [(height, 0.0) for height in (-0.25, -0.1, 0.02, 0.15, 0.2)]
starts += [(0.0, speed) for speed in (-0.25, -0.12, 0.12, 0.25, 0.33)]
axes = Figure(figsize=(6, 6), layout="constrained").subplots()
levels, spreads = [], []
for start in starts:
    point = on_the_section(*start)
    state = [float(point[variable]) for variable in equations]
    field = ps.vector_field(equations)
    orbit = solve_ivp(field, (0, 600), state, "DOP853", events=crossing, rtol=1e-8, atol=1e-10)
    hits = dict(zip(equations, orbit.y_events[0].T, strict=True))
    axes.plot(hits[y], hits[py], "k.", markersize=2)
    levels.append(integral.evaluate(point))
    spreads.append(np.ptp(integral.evaluate(hits)))

grid = np.meshgrid(np.linspace(-0.35, 0.45, 400), np.linspace(-0.4, 0.4, 400))
values = integral.evaluate(on_the_section(*grid))
axes.contour(
    *grid,
    values,
    np.unique(np.round(levels, 12)),
    colors="tab:red",
    linewidths=0.6,
    linestyles="solid",
)
axes.set(
    xlabel="$y$", ylabel="$p_y$", title=f"Energy 1/16: the integral to degree {DEGREE}, and orbits"
)
axes.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "henon_heiles.png", dpi=130)

share = max(spreads) / np.ptp(levels)
print(f"Along an orbit the integral varies by at most {share:.2%} of its range over the orbits.")
assert share < 0.02
