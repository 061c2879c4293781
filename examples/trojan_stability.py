"""The region about Jupiter's L4 that is stable for the age of the solar system."""

import math
import sys

import algorithms as al
import poisson as ps

degree, mu = int(sys.argv[1]) if sys.argv[1:] else 20, 9.5387536e-4
theta, (r, p_r, p_theta) = ps.angles("theta"), ps.variables("r p_r p_theta")
# Polar coordinates about the Sun, in which the long, curved region of libration is nearly straight.
distance = ps.dependent("distance", "sqrt", r**2 + 1 - 2 * r * ps.cos(theta))
H = (p_r**2 + p_theta**2 / r**2) / 2 - p_theta - (1 - mu) / r
H += mu * (r * ps.cos(theta) - 1 / distance)
L4 = {r: 1, theta: math.pi / 3, p_theta: 1}
normal = al.birkhoff(H, [r, theta], [p_r, p_theta], degree=degree, at=L4, precision=53)

age = 4.57e9 * 2 * math.pi / 11.862  # Jupiter's year is 2 pi
found = normal.stability(time=age)
print(f"sqrt(2 I) < {found.radius:.4f} in both modes lasts for the age of the solar system")
print(found)
print("From the paper of Giorgilli and Skokos (1997): about 0.029, at degree 35.")
assert 0.029 / 3 < found.radius < 0.029 * 2 and normal.stability(found.radius).time > 0.999 * age
