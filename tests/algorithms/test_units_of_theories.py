"""Every theory and integrator gives the same motion in natural units, in SI and in cgs."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps


class Units(NamedTuple):
    """The sizes of a problem's own length and time."""

    length: float
    time: float

    @property
    def speed(self):
        return self.length / self.time

    @property
    def mu(self):
        return self.length * self.speed**2

    def of(self, position, velocity):
        return np.multiply(position, self.length), np.multiply(velocity, self.speed)

    def plain(self, position, velocity):
        return np.stack([position / self.length, velocity / self.speed])


EARTH = {"SI": Units(6378136.3, 806.81), "cgs": Units(637813630.0, 806.81)}
EARTH["au and years"] = Units(4.2635e-5, 2.5566e-5)
SUN = {"SI": Units(1.495978707e11, 5022642.9), "cgs": Units(1.495978707e13, 5022642.9)}
SUN["a galaxy in cgs"] = Units(2.5e22, 1.1e15)
SUN["cubes past floats"] = Units(1e110, 1e100)
SUN["tiny"] = Units(1e-20, 1e-12)
TIMES = np.array([0.0, 0.7, 6.0, 20.0])
PAIR = [1e-3, 3e-4], ([[1, 0, 0], [0, 3, 0.1]], [[0, 1.02, 0], [-0.57, 0, 0.03]])
BOUND = [1.1, 0, 0.1], [0, 0.7, 0.68]
zonal_theory = cache(al.zonal_theory)


def satellite(u):
    planet = zonal_theory(3, zonals=(2, 3, 4)).propagator(
        mu=u.mu, R=u.length, J2=1.0826e-3, J3=-2.5e-6, J4=-1.6e-6
    )
    rates = planet.rates(planet.to_mean(*u.of(*BOUND)))
    states = u.plain(*planet.states(*u.of(*BOUND), 100 * TIMES * u.time))
    return np.append(states, np.multiply(list(rates.values()), u.time))


def satellite_series(u):
    values = dict(zip(kp.Elements._fields, (1.2 * u.length, 0.1, 0.9, 1, 2, 3), strict=True))
    values |= {"t": 9 * u.time, "mu": u.mu, "R": u.length, "J2": 1e-3, "J20": 1e-6}
    state = np.array(ps.evaluate(list(zonal_theory(2, zonals=(2, 20)).state.values()), values))
    return u.plain(state[:3], state[3:])


def flyby(u):
    planet = al.flyby_theory(4).propagator(mu=u.mu, R=u.length, J2=0.01)
    elements = planet.to_elements(*u.of([1.3, 0, 0.2], [0.1, 1.1, 0.9]))
    later = planet.integrate(elements, 3 * u.time, lambda t, r, v: -1e-3 * v / u.time)
    rates = planet.rates(elements, np.array([1, 2, 3]) * 1e-3 * u.speed / u.time)
    rates["a"] /= u.length
    return np.concatenate(
        [
            u.plain(*planet.to_state(elements, TIMES * u.time)).ravel(),
            u.plain(*planet.to_state(later)).ravel(),
            np.multiply(list(rates.values()), u.time),
        ]
    )


def flyby_series(u):
    values = dict(zip(kp.Elements._fields, (-2 * u.length, 1.7, 0.9, 1, 2, 0.3), strict=True))
    values |= {"f": 0.5, "mu": u.mu, "c": 0.1 * u.length}
    time, *state = ps.evaluate(list(al.flyby_theory().state.values()), values)
    return np.append(u.plain(*np.reshape(state, (2, 3))), time / u.time)


def two_body(form):
    def motion(u):
        z, r, vx = ps.variables("z r vx")
        # In cgs the gradient holds r^-43, which is no float.
        R = -1e-3 * u.mu * u.length**20 * kp.legendre(20, z / r) / r**21 * (form == "cartesian")
        R += 1e-3 * u.mu * u.length**2 * (r**2 - 3 * z**2) / r**5
        drag = [-1e-3 / u.time * vx, 0, 0]
        equations = al.two_body_equations(drag, disturbing_function=R, mu=u.mu, form=form)
        unit = {"t": u.time, "s": 1 / u.speed, "E": 1}[equations.time]
        values = al.taylor_integration(equations, equations.initial(*u.of(*BOUND)), 6 * unit)(
            6 * unit
        )
        return np.append(u.plain(*equations.state(values)), equations.energy(values) / u.speed**2)

    motion.__name__ = form
    return motion


def bodies(form):
    def motion(u):
        equations = al.nbody_equations(PAIR[0], mu=u.mu, form=form)
        run = al.taylor_integration(equations, equations.initial(*u.of(*PAIR[1])), 20 * u.time)
        ephemeris = run.ephemeris("x1", tolerance=1e-12 * u.length)
        states = u.plain(*equations.state(run(TIMES * u.time)))
        return np.append(states, ephemeris.position(TIMES * u.time) / u.length)

    motion.__name__ = form
    return motion


def top(u):
    inertia = 6e27 * u.length**2
    weight = -inertia / u.time**2 * ps.variables("a33")
    equations = al.rigid_body_equations(np.array([2, 3, 4]) * inertia, force_function=weight)
    start = equations.initial([0.1, 0, 0, 1], np.array([0, 0.2, 3]) / u.time)
    attitude, spin = equations.state(
        al.taylor_integration(equations, start, 5 * u.time)(5 * u.time)
    )
    return np.append(attitude, spin * u.time)


def planets(u):
    n = np.array([0.94, 0.197]) / u.time
    theory = al.planetary_theory(PAIR[0], n, 3, mu=u.mu, tolerance=1e-2)
    found = [1e5 * u.time * theory.perihelion_frequencies, 1e5 * u.time * theory.node_frequencies]
    for method in ("birkhoff", "taylor"):
        motion = theory.motion([0, 2], [0.03, 0.02j], [0.01, 0], method=method)
        times = 1000 * TIMES * u.time
        found.append(u.plain(motion.position(times), motion.velocity(times)).ravel())
    return np.concatenate(found)


def fit_over_an_arc(u):
    theory = al.planetary_theory(
        [1e-4, 0], np.array([0.94, 0.197]) / u.time, mu=u.mu, tolerance=1e-3
    )
    return theory.fit(*u.of(*PAIR[1]), arc=50 * u.time).position(TIMES * u.time) / u.length


def moon(u):
    theory = al.planetary_theory([3e-6], [1 / u.time], mu=u.mu).with_moon(
        1, 13.37 / u.time, order=3
    )
    return theory.motion([0, 1], [0.01, 0.05]).position(TIMES * u.time) / u.length * [[1], [400]]


def coordinates(u):
    motion = al.coordinate_perturbations(
        PAIR[0], *u.of(*PAIR[1]), 20 * u.time, 2, mu=u.mu, tolerance=1e-2
    )
    return u.plain(motion.position(TIMES * u.time), motion.velocity(TIMES * u.time))


def picard(form):
    def motion(u):
        planet = 1e-3 * u.mu, *u.of([0, 3, 0.1], [-0.57, 0, 0.03])
        found = al.picard_solution(
            *u.of(*BOUND), 6 * u.time, perturbers=[planet], mu=u.mu, form=form
        )
        times = TIMES[:3] * u.time
        states = u.plain(found.position(times), found.velocity(times))
        return np.append(states, found.ephemeris().position(times) / u.length)

    motion.__name__ = f"picard_{form}"
    return motion


def rings(u):
    near = al.GaussRing(0.01 * u.mu, 4.3 * u.length, 0.1, 0.2, Omega_rate=1e-4 / u.time)
    far = al.GaussRing(100 * u.mu, 100 * u.length, hill=True)
    run = al.ring_evolution((u.length, 0.3, 0.9, 0, 1), 100 * TIMES * u.time, [near, far], mu=u.mu)
    U, force = al.gauss_ring(u.length, 0.3, np.array([0.3, 0.4, 0.1]) * u.length)
    energy = 1e4 * run.disturbing_function / u.speed**2
    return np.concatenate([run.e, run.i, energy, [U * u.length], force * u.length**2])


@cache
def in_its_own_units(problem):
    return problem(Units(1.0, 1.0))


NEAR_THE_EARTH = [satellite, satellite_series, flyby, flyby_series, top]
NEAR_THE_EARTH += map(two_body, ["cartesian", "ks", "ks-anomaly", "hansen"])
ABOUT_THE_SUN = [planets, fit_over_an_arc, moon, coordinates, rings]
ABOUT_THE_SUN += [*map(bodies, ["polynomial", "quadratic"]), *map(picard, ["chebyshev", "poisson"])]


@pytest.mark.parametrize(
    ("problem", "units"),
    [
        pytest.param(problem, units, id=f"{problem.__name__}, {name}")
        for problems, systems in ((NEAR_THE_EARTH, EARTH), (ABOUT_THE_SUN, SUN))
        for problem in problems
        for name, units in systems.items()
        if (problem.__name__, name) != ("quadratic", "cubes past floats")  # 1/r^3 is an unknown
    ],
)
def test_the_motion_does_not_depend_on_the_units(problem, units):
    assert abs(problem(units) - in_its_own_units(problem)).max() < 1e-10
