"""The centre manifold of the Earth-Moon L1, to degree 16.

Usage: python centre_manifold.py [degree]
"""

import sys

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import algorithms as al
import poisson as ps

MU = 0.012150585
x, y, z, px, py, pz = ps.variables("x y z px py pz")
SPACE = [x, y, z], [px, py, pz]


def hamiltonian():
    """Return H in synodic variables about L1, with the Moon at x = 1."""
    gap = brentq(lambda d: (1 - MU) / (1 - d) ** 2 - MU / d**2 - (1 - MU - d), 0.1, 0.2, xtol=1e-16)
    to_earth = ps.dependent("to_earth", "sqrt", (x + (1 - gap) / gap) ** 2 + y**2 + z**2)
    to_moon = ps.dependent("to_moon", "sqrt", (x - 1) ** 2 + y**2 + z**2)
    potential = ((1 - MU) / to_earth + MU / to_moon) / gap**3 + (1 - MU - gap) / gap * x
    return (px**2 + py**2 + pz**2) / 2 + y * px - x * py - potential


def reduction(degree):
    """Mode 1 is the saddle. Keeping the angles of both centres removes only what moves I1."""
    return al.birkhoff(hamiltonian(), *SPACE, degree=degree, resonances=[(0, 1, 0), (0, 0, 1)])


def follow(equations, start, time):
    state = [start[variable.name] for variable in equations]
    orbit = solve_ivp(
        ps.vector_field(equations), (0, time), state, "DOP853", rtol=1e-13, atol=1e-14
    )
    return dict(zip(map(str, equations), orbit.y[:, -1], strict=True))


def main(degree):
    result = reduction(degree)
    manifold = result.hamiltonian.subs({"Q1": 0, "P1": 0})
    print(f"The Hamiltonian on the manifold has {len(manifold)} terms. It begins")
    print(manifold.truncate(3, "Q2", "P2", "Q3", "P3").chop(1e-12).series)

    # A Lissajous orbit by the reduced equations, and by the full ones from the same point.
    start = {"Q2": 0.1, "P2": 0.0, "Q3": 0.0, "P3": 0.15}
    end = follow(al.hamilton_equations(manifold, ["Q2", "Q3"], ["P2", "P3"]), start, 2.0)
    first, last = (result.to_old({"Q1": 0.0, "P1": 0.0, **point}) for point in (start, end))
    full = follow(al.hamilton_equations(hamiltonian(), *SPACE), first, 2.0)
    error = np.linalg.norm([full[name] - last[name] for name in full])
    print(f"After two units of time the two differ by {error:.1e} of the distance to the Moon.")
    assert error < 0.3**degree + 1e-11


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 16)
