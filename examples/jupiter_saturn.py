"""The secular frequencies of Jupiter and Saturn: by the general planetary theory, and measured.

A plot goes to jupiter_saturn.png. Arguments give the highest degree, and the years to integrate.
"""

import math
import sys
import time
import warnings

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import least_squares

import algorithms as al
import kepler_processor as kp

MU, ARCSECONDS = (0.01720209895 * 365.25) ** 2, 648000 / math.pi  # au and Julian years
MASSES = np.array([1 / 1047.3486, 1 / 3497.898])
# Ecliptic states at J2000, from VSOP87A (Bretagnon and Francou 1988).
POSITIONS = [
    [4.0011740268, 2.9385810077, -0.1017837501],
    [6.4064068573, 6.5699929449, -0.3690768029],
]
VELOCITIES = 365.25 * np.array(
    [[-0.0045683226, 0.0064432013, 0.0000755806], [-0.0042923542, 0.0038903162, 0.0001029504]]
)
top = int(sys.argv[1]) if len(sys.argv) > 1 else 5
years = float(sys.argv[2]) if len(sys.argv) > 2 else 300_000
times, ARC = np.linspace(0, years, 4000), 2000


def vectors(positions, velocities):
    """Return e exp(i varpi) and sin(i) exp(i Omega), as [time, planet]."""
    orbits = [
        kp.elements_from_state(positions[:, j], velocities[:, j], mu=MU * (1 + m))
        for j, m in enumerate(MASSES)
    ]
    return (
        np.transpose([x.e * np.exp(1j * (x.Omega + x.omega)) for x in orbits]),
        np.transpose([np.sin(x.i) * np.exp(1j * x.Omega) for x in orbits]),
    )


def measured(signals, combinations, guess):
    """Fit tones at these combinations of frequencies, under a window that hides the fast terms."""
    window = np.sin(np.pi * times / years)[:, None] ** 2

    def misfit(frequencies):
        tones = window * np.exp(1j * np.outer(times, combinations @ frequencies / ARCSECONDS))
        left = tones @ np.linalg.lstsq(tones, window * signals, rcond=None)[0] - window * signals
        return np.concatenate([left.real, left.imag]).ravel()

    return least_squares(misfit, guess, xtol=1e-12, gtol=1e-15).x


equations = al.nbody_equations(MASSES, mu=MU)
run = al.taylor_integration(equations, equations.initial(POSITIONS, VELOCITIES), years, keep=times)
true = equations.state(run(times))
apses, nodes = vectors(*true)

rows, motions, n = {}, {}, [0.5297, 0.2133]
for degree, order in [(1, 1), (3, 1), *((d, 2) for d in range(1, top + 1, 2))]:
    start = time.perf_counter()
    theory = al.planetary_theory(MASSES, n, degree, order, mu=MU, tolerance=1e-4)
    seconds = time.perf_counter() - start
    with warnings.catch_warnings():  # one row shows what a degree below the order gives
        warnings.filterwarnings("ignore", "the planets give one another")
        motion = motions[degree, order] = theory.fit(POSITIONS, VELOCITIES, arc=ARC)
    n, terms = motion.theory.mean_motions, sum(map(len, theory.p + theory.w))
    rows[degree, order] = ARCSECONDS * np.array(
        [*motion.perihelion_frequencies, motion.node_frequencies[1]]
    )
    g5, g6, s6 = rows[degree, order]
    early = times <= 2 * ARC
    miss = np.linalg.norm(motion.position(times[early]) - true[0][early], axis=-1).max()
    print(
        f"degree {degree}, order {order}: g5 = {g5:.4f}, g6 = {g6:.4f}, s6 = {s6:.4f} arcsec/year; "
        f"{terms} terms in {seconds:.1f} s; within {miss:.2g} au for {2 * ARC} years"
    )

g5, g6 = measured(apses, np.array([[1, 0], [0, 1], [-1, 2]]), rows[top, 2][:2])
(s6,) = measured(nodes, np.array([[0], [1]]), rows[top, 2][2:])
print(f"integration:       g5 = {g5:.4f}, g6 = {g6:.4f}, s6 = {s6:.4f} arcsec/year")

figure = Figure(figsize=(7, 3.8), layout="constrained")
axes = figure.add_subplot(
    xlabel="thousands of years", ylabel="Saturn's eccentricity", ylim=(0, 0.11)
)
axes.plot(times / 1e3, abs(apses[:, 1]), color="0.75", linewidth=4, label="numerical integration")
for degree, order in (1, 1), (top, 2):
    motion = motions[degree, order]
    e = abs(vectors(motion.position(times), motion.velocity(times))[0][:, 1])
    axes.plot(times / 1e3, e, linewidth=0.6, label=f"degree {degree}, order {order}")
axes.legend(loc="upper center", ncols=3, frameon=False)
figure.savefig("jupiter_saturn.png", dpi=110)

first, second = (abs(rows[key] - [g5, g6, s6]) for key in ((1, 1), (top, 2)))
assert (second[:2] < first[:2] * (0.1 if top >= 5 else 0.9)).all(), (first, second)
