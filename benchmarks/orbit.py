"""Orbit theories: a high order of one force, two forces together, and a propagator's long steps."""

import math
from collections.abc import Iterator

import numpy as np
from harness import Ratio, race, require
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

J2, k = ps.variables("J2 k")
OBLATE = kp.geopotential(2, 0).subs({"C_2_0": -J2})


def high_order() -> Iterator[Ratio]:
    (time,), (theory,) = race(lambda: al.zonal_theory(12), rounds=1)
    lower = al.zonal_theory(4).secular_hamiltonian
    require(theory.secular_hamiltonian.equals(lower), "the twelfth order")
    yield Ratio("J2 to order 12", time, "three minutes", 180, target=1)


def oblateness_and_tide() -> Iterator[Ratio]:
    R = OBLATE + kp.third_body(2)
    times, _ = race(
        lambda: al.orbit_theory(R, parameter={J2: 1, "mu'": 2}, order=2).collection(),
        lambda: al.orbit_theory(R, parameter=[J2, "mu'"], order=2).collection(corrections=False),
    )
    for name, time in zip(("J2 and a smaller tide", "J2 and an equal tide"), times, strict=True):
        yield Ratio(name, time, "half a minute", 30, target=1)


def long_steps() -> Iterator[Ratio]:
    """A thousand turns at the critical inclination, where the mean equations are integrated."""
    orbit, values = kp.Orbit(), {"mu": 1, "R": 1, "J2": 1e-3, "k": 1e-8}
    tide = k * (orbit["a"] * orbit.coordinates()[0]) ** 2
    theory = al.orbit_theory(OBLATE + tide, parameter={J2: 1, k: 2}, order=2)
    propagator = theory.propagator(values)

    r, v = np.array(ps.variables("x y z")), np.array(ps.variables("u v w"))
    harmonics = kp.solid_harmonics(list(r), 2)
    U = harmonics[0, 0][0] - J2 * harmonics[2, 0][0] + k * r[0] ** 2
    field = ps.vector_field(al.hamilton_equations(v @ v / 2 - U, r, v), parameters=values)
    start = kp.state_from_elements((4.16, 0.72, math.atan(2), 1, 4.71, 0))
    dates = np.linspace(0, 1000 * math.tau * 4.16**1.5, 10000)
    span, tolerances = dates[[0, -1]], {"rtol": 1e-12, "atol": 1e-13}
    times, (ours, theirs) = race(
        lambda: propagator.states(*start, dates)[0],
        lambda: solve_ivp(field, span, np.ravel(start), "DOP853", dates, **tolerances).y[:3].T,
    )
    require(np.abs(ours - theirs).max() < 1e-3, "the propagator")
    yield Ratio("10^4 states in 1,000 turns", times[0], "SciPy DOP853", times[1])
