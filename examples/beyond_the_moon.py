"""An Earth satellite with its apogee beyond the Moon, under the Moon's ring and the Sun's tide.

The case is the second of Vashkov'yak (2021). Units are km and years, and the plane of reference
is the ecliptic. The argument is the span in years.
"""

import math
import sys
import warnings
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import algorithms as al

YEARS = float(sys.argv[1]) if len(sys.argv) > 1 else 15
EARTH = 398600.44 * (365.25 * 86400) ** 2
NODE_RATE, PERIGEE_RATE = -math.tau / 18.6, math.tau / 8.85
MOON = al.GaussRing(
    EARTH / 81.3,
    384400,
    0.0549,
    math.radians(5.145),
    Omega=math.pi,  # the paper gives no phases; with this one omega librates, as it does there
    Omega_rate=NODE_RATE,
    omega_rate=PERIGEE_RATE - NODE_RATE,
)
SUN = al.GaussRing(EARTH * 332946, 149.598e6, hill=True)
LOW, HIGH = 42200, 500000
START = ((HIGH + LOW) / 2, (HIGH - LOW) / (HIGH + LOW), *np.radians([27, 0, 90]))
TIMES = np.linspace(0, YEARS, 600)

CASES = {
    "Moon and Sun": [MOON, SUN],
    "circular Moon and Sun": [replace(MOON, e=0), SUN],
    "Sun alone": [SUN],
}
# The true orbit meets the Moon and its resonances; like the paper, we follow the mean equations.
warnings.filterwarnings("ignore", "the mean over ring")
runs = {
    name: al.ring_evolution(START, TIMES, rings, mu=EARTH, tolerance=1e-7)
    for name, rings in CASES.items()
}

figure = Figure(figsize=(7, 4.4), layout="constrained")
labels = {"e": "$e$", "i": "$i$, degrees", "omega": "$ω$, degrees", "Omega": "$Ω$, degrees"}
for (element, label), axes in zip(labels.items(), figure.subplots(2, 2).flat, strict=True):
    axes.set(xlabel="years", ylabel=label)
    for run in runs.values():
        values = getattr(run, element)
        axes.plot(TIMES, values if element == "e" else np.degrees(np.unwrap(values)), linewidth=0.9)
figure.legend(list(runs), loc="outside upper center", ncols=3, frameon=False)
figure.savefig("beyond_the_moon.png", dpi=80)
for name, run in runs.items():
    omega = np.degrees(np.unwrap(run.omega))
    print(
        f"{name}: e from {run.e.min():.3f} to {run.e.max():.3f}, "
        f"omega from {omega.min():.0f} to {omega.max():.0f} degrees"
    )

# A circular Moon and the Sun are at rest in the frame of the node, where Jacobi's integral holds.
run = runs["circular Moon and Sun"]
jacobi = run.disturbing_function + NODE_RATE * math.sqrt(EARTH * run.a) * run.momentum[:, 2]
share = np.ptp(jacobi) / np.ptp(run.disturbing_function)
print(f"Jacobi's integral varies by {share:.0e} of the range of the disturbing function.")
assert share < 1e-4
