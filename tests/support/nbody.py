"""Planetary systems in REBOUND, and frequencies measured on its integrations."""

import numpy as np
import rebound

import algorithms as al
import kepler_processor as kp

ARCSECONDS_A_YEAR = 206264.806 * 365.25  # in a radian a day

# The giant planets of Hairer, Lubich and Wanner (2006), in au, days and solar masses.
G, SUN = 2.95912208286e-4, 1.00000597682
MASSES = np.array([0.000954786104043, 0.000285583733151, 0.0000437273164546, 0.0000517759138449])
POSITIONS = np.array(
    [
        [-3.5023653, -3.8169847, -1.5507963],
        [9.0755314, -3.0458353, -1.6483708],
        [8.3101420, -16.2901086, -7.2521278],
        [11.4707666, -25.7294829, -10.8169456],
    ]
)
VELOCITIES = np.array(
    [
        [0.00565429, -0.00412490, -0.00190589],
        [0.00168318, 0.00483525, 0.00192462],
        [0.00354178, 0.00137102, 0.00055029],
        [0.00288930, 0.00114527, 0.00039677],
    ]
)


def giants(count, frame="heliocentric"):
    system = kp.PlanetarySystem(MASSES[:count], central_mass=SUN, G=G, frame=frame)
    return system, POSITIONS[:count], VELOCITIES[:count]


def planets(masses, periods, e, i=0.0, *, frame="heliocentric", **angles):
    """Return a system and its states, with varied angles. The unit of the periods is 2 pi."""
    count = len(masses)
    given = {"pomega": 0.4 + 2.1 * np.arange(count), "Omega": 1.7 * np.arange(count)}
    given |= {"l": 0.3 + 2.6 * np.arange(count), **angles, "e": e, "inc": i, "m": masses}
    simulation = rebound.Simulation()
    simulation.add(m=1)
    for j, period in enumerate(periods):
        own = {name: np.broadcast_to(x, count)[j] for name, x in given.items()}
        simulation.add(P=2 * np.pi * period, **own)
    return kp.PlanetarySystem.from_rebound(simulation, frame=frame)


def simulation_of(system, positions, velocities, steps=30):
    simulation = system.to_rebound(positions, velocities)
    if steps:
        simulation.integrator = "saba"
        simulation.dt = simulation.particles[1].P / steps
    return simulation


def integrate(system, positions, velocities, times, steps=None):
    """Return the states relative to the central body, by IAS15 or with so many steps an orbit."""
    simulation = simulation_of(system, positions, velocities, steps)
    found = np.zeros((2, len(times), simulation.N, 3))
    for j, time in enumerate(times):
        simulation.integrate(time)
        simulation.serialize_particle_data(xyz=found[0, j], vxvyvz=found[1, j])
    return tuple(found[:, :, 1:] - found[:, :, :1])


def complex_variables(system, states, first="X", second="Y"):
    """Return X - iY over the root of Lambda, as [time, planet]."""
    v, numbers = system.from_states(*states), range(1, len(system.masses) + 1)
    pairs = [(v[f"{first}{j}"] - 1j * v[f"{second}{j}"]) / v[f"Lambda{j}"] ** 0.5 for j in numbers]
    return np.transpose(pairs)


def nearest_tones(times, signals, guesses):
    """Return for each column the frequency nearest to a guess, among its strongest."""
    found = [al.frequency_analysis(times, z, count=4).frequencies for z in signals.T]
    return np.array(
        [x[np.abs(x - guess).argmin()] for x, guess in zip(found, guesses, strict=True)]
    )


def frequencies(theory, positions, velocities, turns=12, samples=4096):
    """Return g, and s without its zero. The theory gives only the span, and which tone is which."""
    g, s = theory.perihelion_frequencies, theory.node_frequencies[1:]
    times = np.linspace(0, turns * 2 * np.pi / np.abs(g).max(), samples)
    states = integrate(theory.system, positions, velocities, times, steps=12)
    x = complex_variables(theory.system, states) @ np.linalg.inv(theory.eccentricity_modes).T
    if not len(s):
        return nearest_tones(times, x, g)
    y = (
        complex_variables(theory.system, states, "U", "V")
        @ np.linalg.inv(theory.inclination_modes).T
    )
    return np.concatenate([nearest_tones(times, x, g), nearest_tones(times, y[:, 1:], s)])
