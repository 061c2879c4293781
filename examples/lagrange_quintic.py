"""The distances of L1 and L2 from the smaller mass, as exact series in h = (mu/3)^(1/3)."""

from scipy.optimize import brentq

import poisson as ps

ORDER, MU = 20, 0.01215  # the Moon's share of the mass of the Earth and the Moon
h, rho = ps.variables("h rho")
mu = 3 * h**3

for name, s in (("L1", -1), ("L2", 1)):
    # Lagrange's quintic. Its lowest terms are 3 rho^3 - 3 h^3, so the root begins with h.
    quintic = rho**5 + s * (3 - mu) * rho**4 + (3 - 2 * mu) * rho**3 - mu * (1 + s * rho) ** 2
    distance = ps.solve(quintic, {rho: h.truncate(ORDER, h)})[rho]
    print(f"{name}: rho = {distance}")

    def force(r, s=s):  # along the axis, in the rotating frame
        return 1 - MU + s * r - (1 - MU) / (1 + s * r) ** 2 - s * MU / r**2

    error = distance.evaluate({h: (MU / 3) ** (1 / 3)}) - brentq(force, 0.01, 0.5, xtol=1e-16)
    print(f"For the Moon it differs from a numerical root by {error:.1e}.")
    assert abs(error) < 1e-14
