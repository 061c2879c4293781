"""Three planets in a chain of 3:2 resonances: their librations, beside an integration.

It needs REBOUND and Matplotlib, and writes resonant_chain.png.
"""

import numpy as np
import rebound

import algorithms as al
import kepler_processor as kp

simulation = rebound.Simulation()
simulation.add(m=1)
simulation.add(m=1e-5, P=1, e=0.025, pomega=0, l=0)
simulation.add(m=2e-5, P=1.502, e=0.025, pomega=np.pi, l=0.1)
simulation.add(m=1e-5, P=2.256, e=0.02, pomega=0, l=1.15)
start, kept = kp.PlanetarySystem.from_rebound(simulation), {(1, 2): (3, 2), (2, 3): (3, 2)}
theory = al.secular_theory(*start, degree=4, resonances=kept, planar=True)
for x in theory.librations:
    print(f"{x.angle}: {np.degrees(x.centre):.0f} +- {np.degrees(x.amplitude):.0f} degrees")
print("half-widths", theory.widths, "\nsmall oscillations", theory.equilibria[0].periods)
theory.plot_resonance(1).figure.savefig("resonant_chain.png")

times, ratios = np.linspace(0, 6000, 2000), []
for time in times:
    simulation.integrate(time)
    ratios.append(np.exp(np.diff(np.log([p.P for p in simulation.particles[1:]]))) - 1.5)
for ours, ratio in zip(theory.libration_periods, np.transpose(ratios), strict=True):
    theirs = 2 * np.pi / al.frequency_analysis(times, ratio - ratio.mean()).frequencies[0]
    print(f"period of libration {ours:.1f}, by integration {theirs:.1f}")
    assert abs(ours / theirs - 1) < 0.01
