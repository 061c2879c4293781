"""Brouwer's (1959) secular Hamiltonian of an oblate planet, by two of Deprit's transforms."""

import algorithms as al
import kepler_processor as kp
import poisson as ps

orbit = kp.Orbit(elements="delaunay")
l, g, h, L, G, H, mu = (orbit[name] for name in ("l", "g", "h", "L", "G", "H", "mu"))
J2, R = ps.variables("J2 R")
hamiltonian = -(mu**2) / (2 * L**2) - orbit.convert(kp.geopotential(2, 0).subs({"C_2_0": -J2}))

short = al.deprit(hamiltonian, [l, g, h], [L, G, H], parameter=J2, order=2, fast=[l])
secular = al.deprit(short.normal_form, [l, g, h], [L, G, H], parameter=J2, order=2, fast=[g])
print("K =", secular.normal_form)

k, c, x = J2 * R**2 / 2, H / G, L / G
first = -(mu**4) * k / (L * G) ** 3 * (3 * c**2 - 1) / 2
second = 3 * x**5 * (5 - 18 * c**2 + 5 * c**4) + 12 * x**6 * (1 - 3 * c**2) ** 2
second -= 15 * x**7 * (1 - 2 * c**2 - 7 * c**4)
published = -(mu**2) / (2 * L**2) + first - mu**6 * k**2 / L**10 * second / 32
assert secular.normal_form == published.truncate(2, J2)
print("This is Brouwer's Hamiltonian, term for term.")
