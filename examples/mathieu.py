"""Mathieu's equation x'' + (a - 2q cos 2t) x = 0: its exponent, and its first two tongues."""

from math import cos, pi

from scipy.integrate import solve_ivp

import algorithms as al
import poisson as ps

(x, p, a, d, q), theta = ps.variables("x p a d q"), ps.angles("theta")
H, forcing = (p**2 + (a - 2 * q * ps.cos(theta)) * x**2) / 2, {theta: 2}
stable = al.birkhoff(H.subs({a: 2}).truncate(8, q), [x], [p], degree=2, forcing=forcing)
cases = [(ps.Series(2), stable.frequencies["phi1"].subs({"I1": 0}))]
for n in (1, 2):  # At an edge of a tongue, 2 phi1 - n theta stands still at 0 or at pi.
    near = H.subs({a: n**2 + d}).truncate(8, d, q)
    tongue = al.birkhoff(near, [x], [p], degree=2, forcing=forcing, resonances=[(2, -n)])
    rate = tongue.frequencies["phi1"].subs({"I1": 0, theta: 0})
    edges = rate.subs({"phi1": 0}), 2 * rate.average("phi1") - rate.subs({"phi1": 0})
    cases += [(n**2 + ps.solve(edge - n, {d: 0})[d], ps.Series(n)) for edge in edges]
for value, exponent in cases:  # The monodromy matrix has cos(pi exponent) on its diagonal.
    print(f"At a = {value}\n    the exponent is {exponent}")
    system = {**al.hamilton_equations(H, [x], [p]), **forcing}
    field = ps.vector_field(system, parameters={a: value.evaluate({q: 0.1}), q: 0.1})
    entry = solve_ivp(field, (0, pi), [1, 0, 0], "DOP853", rtol=1e-13, atol=1e-13).y[0, -1]
    assert abs(entry - cos(pi * exponent.evaluate({q: 0.1}))) < 1e-10
