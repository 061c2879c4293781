"""The doubly averaged potential of a hierarchical triple through the octupole, exact in e and i."""

import math

import numpy as np

import kepler_processor as kp
import poisson as ps

e1, s1, alpha = ps.variables("e1 s1 alpha")
omega, Omega = ps.angles("omega Omega")

# The outer orbit is the plane of reference, and longitudes count from its pericentre.
mean = kp.legendre_expansion(3, averaged=True)
mean = mean.subs(
    {"s2": 0, "varpi2": 0, "Omega2": 0, "varpi1": omega + Omega, "Omega1": Omega}
).reduce()
print("H = -G m1 m2/a2 (1 + alpha^2 quadrupole + alpha^3 octupole), with s1 = sin(i/2):")
parts = mean.coefficients(alpha)
for name, part in (("quadrupole", parts[2]), ("octupole", parts[3])):
    print(name)
    for wave, factor in part.collect().items():
        print(f"  {wave}: {factor}")

# A circular inner orbit turns unstable where the term in e1^2 vanishes at omega = pi/2.
threshold = parts[2].subs({"e2": 0, omega: ps.pi / 2}).coefficients(e1)[2]
in_cos_i = threshold.subs({s1**2: (1 - ps.variables("cos_i")) / 2})
at_fixed_momentum = (
    in_cos_i
    + parts[2].subs({"e2": 0, e1: 0}).subs({s1**2: (1 - ps.variables("cos_i")) / 2}).diff("cos_i")
    * ps.variables("cos_i")
    / 2
)
print("A circular orbit turns unstable where", at_fixed_momentum, "= 0, at 39.2 degrees.")
assert (at_fixed_momentum * 4).equals(15 * ps.variables("cos_i") ** 2 / 2 - ps.Series(9) / 2)

grid = np.linspace(0, math.tau, 200, endpoint=False)
inner = kp.state_from_elements((0.01, 0.7, 1.1, 0.4, 2.0, grid[:, None]))[0]
outer = kp.state_from_elements((1.0, 0.5, 0.0, 0.0, 0.0, grid))[0]
numerical = np.mean(1 / np.linalg.norm(inner - outer, axis=-1))
point = {alpha: 0.01, e1: 0.7, "e2": 0.5, s1: math.sin(0.55), Omega: 0.4, omega: 2.0}
error, octupole = mean.evaluate(point) - numerical, parts[3].evaluate(point) * 0.01**3
print(
    f"At alpha = 0.01 the octupole is {octupole:.1e}, and a numerical mean differs by {error:.1e}."
)
assert abs(error) < abs(octupole) / 10
