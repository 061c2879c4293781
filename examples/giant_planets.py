"""The secular frequencies of the four giant planets, and a picture beside an integration.

It needs REBOUND and Matplotlib, and writes giant_planets.png.
"""

import numpy as np
import rebound

import algorithms as al
import kepler_processor as kp

YEAR, RATE = 2 * np.pi, np.radians(1 / 3600) / (2 * np.pi)  # with G = 1; an arcsecond a year
simulation = rebound.Simulation()
simulation.add("outer solar system")
if simulation.N > 5:  # some releases of REBOUND have Pluto in it
    simulation.remove(5)
simulation.integrator, simulation.dt = "whfast", 0.4 * YEAR
theory = al.secular_theory(*kp.PlanetarySystem.from_rebound(simulation), degree=6, mass_order=2)

print('g ("/yr)    ', (theory.perihelion_frequencies / RATE).round(3))
print("of degree 6 ", (theory.last_degree.perihelion / RATE).round(3))
print('s ("/yr)    ', (theory.node_frequencies / RATE).round(3))
print(*theory.commensurabilities[:4], sep="\n")
top, _ = theory.plot_elements(np.linspace(0, 3e5 * YEAR, 600), simulation)
top.figure.savefig("giant_planets.png")

# The picture's lines come in pairs: the theory's mean e, and the integration's osculating one.
ours, theirs = np.reshape([line.get_ydata() for line in top.lines], (4, 2, -1)).swapaxes(0, 1)
assert np.abs(ours - theirs).mean() < 0.003
