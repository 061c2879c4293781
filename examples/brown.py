"""Brown's Hamiltonian: a quadrupole tide averaged over both orbits, to the second order.

The published form is that of Luo, Katz and Dong (2016) and Tremaine (2023), averaged over the node.
"""

import algorithms as al
import kepler_processor as kp
import poisson as ps

orbit, body = kp.Orbit(), kp.Orbit("'")
tide = kp.third_body(2).subs({body["s"]: 0})  # the other body's plane is that of reference
# The tide is of the order of n'^2. Its square is divided by n', and so is of the third order.
theory = al.orbit_theory(tide, orbit, parameter={"n'": 1, "mu'": 2}, order=3, remove=[body["M"]])
brown = theory.hamiltonian.without_limits().coefficients("mu'")[2].average(orbit["Omega"])
print("The term in mu'^2:", brown)

a, e, s, c, eta, mu = (orbit[name] for name in ("a", "e", "s", "c", "eta", "mu"))
j_z, e_z = eta * (1 - 2 * s**2), 2 * e * s * c * ps.sin(orbit["omega"])
size = ps.sqrt(a**7 / mu) / ((body["a"] * body["eta"]) ** 6 * ps.variables("n'"))
shape = j_z * (1 - j_z**2 + 24 * e**2 - 15 * e_z**2)
assert brown.equals(-9 * (1 + 2 * body["e"] ** 2 / 3) * size * shape / 64)
print("This is the published Hamiltonian, exactly.")
