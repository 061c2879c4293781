"""Laskar's secular system: the eight planets at the second order in the masses, over 20 Myr.

Usage: python laskar.py [DEGREE [MILLIONS OF YEARS]], by default 6 and 20. It needs REBOUND, for
the planets' masses and states. The published frequencies are those of Laskar et al. (2004).
"""

import sys

import numpy as np
import rebound

import algorithms as al
import kepler_processor as kp

degree, span = [*map(int, sys.argv[1:]), *[6, 20][len(sys.argv) - 1 :]]
YEAR, RATE = 2 * np.pi, np.radians(1 / 3600) / (2 * np.pi)  # with G = 1; an arcsecond a year
G = [5.59, 7.452, 17.368, 17.916, 4.257452, 28.2450, 3.087951, 0.673021]
S = [-5.59, -7.05, -18.850, -17.755, -26.347855, -2.9925259, -0.691736]

simulation = rebound.Simulation()
simulation.add("solar system")
# The Moon turns the perihelion of the Earth-Moon barycentre by 0.0657" a year.
further = {"light_speed": 10065.32, "precession": {3: 0.0657 * RATE}}
theory = al.secular_theory(*kp.PlanetarySystem.from_rebound(simulation), degree=degree, **further)

times = np.linspace(-span * 1e6 * YEAR, 0, 256 * span)
mean, worst = theory.variables(times), 0.0
kinds = ("gXY", theory.eccentricity_modes, G), ("sUV", theory.inclination_modes, S)
for (name, x, y), modes, published in kinds:
    z = [(mean[f"{x}{j}"] - 1j * mean[f"{y}{j}"]) / mean[f"Lambda{j}"] ** 0.5 for j in range(1, 9)]
    proper = np.linalg.solve(modes, z)[-len(published) :]  # without the invariable plane
    found = [al.frequency_analysis(times, u, count=3).frequencies[0] / RATE for u in proper]
    for ours, theirs in zip(found, sorted(published, key=abs), strict=True):
        print(f'{name} = {ours:8.4f}"/yr, published {theirs:8.4f}')
        worst = max(worst, abs(ours - theirs) / max(0.02 * abs(theirs), 0.1))
assert worst < (1 if degree >= 6 and span >= 20 else 10), worst
