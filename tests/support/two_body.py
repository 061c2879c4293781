"""Two-body motion by numerical integration, and each set of elements from its definition."""

import cmath
import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation


def propagate(position, velocity, time, mu=1.0):
    def field(_, y):
        return [*y[3:], *(-mu * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    start = [*position, *velocity]
    end = solve_ivp(field, (0, time), start, method="DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
    return end[:3], end[3:]


def state(e, i, Omega, omega, M):
    """The state for a = GM = 1, integrated from the pericentre."""
    turn = Rotation.from_euler("ZXZ", [Omega, i, omega])
    speed = math.sqrt((1 + e) / (1 - e))
    return propagate(turn.apply([1 - e, 0, 0]), turn.apply([0, speed, 0]), M)


def values(elements, e, i, Omega, omega, M, label="", L=1.3):
    varpi, lam = Omega + omega, Omega + omega + M
    G = L * math.sqrt(1 - e**2)
    H = G * math.cos(i)
    angles = {"M": M, "omega": omega, "Omega": Omega}
    kappa, zeta = e * cmath.exp(1j * M), math.sin(i) * cmath.exp(1j * (M + omega)) / 2j
    eccentric = math.sqrt(2 * (L - G)) * cmath.exp(-1j * varpi)
    inclined = math.sqrt(2 * (G - H)) * cmath.exp(-1j * Omega)
    sets = {
        "keplerian": {"e": e, "s": math.sin(i / 2), **angles},
        "keplerian_sine": {"e": e, "sin_i": math.sin(i), **angles},
        "delaunay": {"L": L, "G": G, "H": H, "l": M, "g": omega, "h": Omega},
        "laplace": {
            "kappa": kappa,
            "kappa_bar": kappa.conjugate(),
            "zeta": zeta,
            "zeta_bar": zeta.conjugate(),
        },
        "equinoctial": {
            "h": e * math.sin(varpi),
            "k": e * math.cos(varpi),
            "p": math.sin(i) * math.sin(Omega),
            "q": math.sin(i) * math.cos(Omega),
        },
        "poincare": {
            "Lambda": L,
            "X": eccentric.real,
            "Y": eccentric.imag,
            "U": inclined.real,
            "V": inclined.imag,
        },
    }
    return {name + label: x for name, x in (sets[elements] | {"lam": lam}).items()}
