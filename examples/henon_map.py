"""The twist of Hénon's map through degree 12, against the rotation number of its iterates."""

import numpy as np

import algorithms as al
import poisson as ps

q, p = ps.variables("q p")
c, s = np.cos(2 * np.pi * 0.2114), np.sin(2 * np.pi * 0.2114)
henon = {q: c * q + s * (p + q**2), p: -s * q + c * (p + q**2)}  # a kick, and then a rotation
normal = al.birkhoff_map(henon, [q], [p], degree=12)
print("angle per step:", normal.frequencies["phi1"])
predicted = normal.frequencies["phi1"].evaluate(normal.to_new({q: 0.04, p: 0.0})) / (2 * np.pi)

orbit = [0.04j]  # p + i q
for _ in range(10_000):
    orbit.append((c + 1j * s) * (orbit[-1] + orbit[-1].imag ** 2))
# A mean with smooth weights converges faster than any power of the number of steps.
u = (np.arange(10_000) + 0.5) / 10_000
turns = np.angle(np.divide(orbit[1:], orbit[:-1])) / (2 * np.pi)
measured = np.average(turns, weights=np.exp(-1 / (u * (1 - u))))
print(f"rotation number at q = 0.04: {predicted:.14f}, and measured {measured:.14f}")
assert abs(predicted - measured) < 1e-10
