"""The limit cycle of x'' + x = eps (1 - x^2) x', by Krylov and Bogoliubov's averaging."""

import math

from scipy.integrate import solve_ivp

import algorithms as al
import poisson as ps

ORDER = 7
phi, (r, eps, x, v) = ps.angles("phi"), ps.variables("r eps x v")

# x = r sin phi and x' = r cos phi
force = eps * (1 - (r * ps.sin(phi)) ** 2) * r * ps.cos(phi)
system = {r: force * ps.cos(phi), phi: 1 - force * ps.sin(phi) / r}
averaged = al.krylov_bogoliubov(system, parameter=eps, order=ORDER)

# The cycle is where the mean radius stands still.
radius = ps.solve([averaged.system[r] / eps], {r: 2})[r]
frequency = averaged.frequencies[phi].subs({r: radius})
print("mean radius:", radius)
print("frequency:  ", frequency)
print("x =", averaged.to_new(r * ps.sin(phi)).subs({r: radius}).truncate(2, eps))


def rising(_, state):
    return state[0]


rising.direction = 1
small = 0.2
field = ps.vector_field({x: v, v: -x + small * (1 - x**2) * v})
(times,) = solve_ivp(
    field, (0, 150), [2, 0], "DOP853", events=rising, rtol=1e-12, atol=1e-12
).t_events
error = math.tau / (times[-1] - times[-2]) - frequency.evaluate({eps: small})
print(f"At eps = {small} the frequency differs from an integration by {error:.1e}.")
assert abs(error) < 1e-9
