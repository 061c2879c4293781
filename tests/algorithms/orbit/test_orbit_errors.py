"""The error of a theory against numerical integration falls as the power order + 1 of the force."""

import math

import numpy as np
import pytest
from support.forced_orbit import along_radius, gradient, integrated

import algorithms as al
import kepler_processor as kp
import poisson as ps

ORBIT = kp.Orbit()
k, J2, theta = *ps.variables("k J2"), ps.angles("theta")
x, y, z = (ORBIT["a"] * axis for axis in ORBIT.coordinates())
r = ORBIT["a"] * ORBIT["rho"]
OBLATE = kp.geopotential(2, 0).subs({"C_2_0": -J2, "R": 1})
EVERY_SHAPE = [(0, 0), (0, 0.7), (0.01, math.pi), (0.7, 1)]
NEAR_CIRCLES = [(0, 0), (0.01, math.pi), (0.05, 1)]

# Each takes the coordinates and the radius, as series or as numbers.
POTENTIALS = {
    "radiation pressure": lambda x, y, z, r: (3 * x + 4 * z) / 5,
    "a galactic tide": lambda x, y, z, r: (x * x - y * z) / 3,
    "a fixed triaxial body": lambda x, y, z, r: (x * x - y * y) / r**5 / 2,
    "a dipole": lambda x, y, z, r: z / r**3,
}


def force_of(potential):
    return gradient(lambda t, x, y, z: potential(t, x, y, z, np.sqrt(x * x + y * y + z * z)))


def oblateness(x, y, z, r):
    return (1 - 3 * z * z / r**2) / (2 * r**3)


def orders_of_error(theory, values, force, shapes, size=2e-3, span=10):
    """Return the power of the size at which the error of the position falls, on each orbit."""
    times, errors = np.linspace(0, span, 25), []
    starts = [kp.state_from_elements((1 + e / 4, e, i, 0.4, 1, 2)) for e, i in shapes]
    for s in (size, size / 2):
        propagator = theory.propagator(values(s), mu=1)
        pairs = ((propagator.states(*x, times), integrated(force(s), *x, times)) for x in starts)
        errors.append([np.abs(found[0] - true[0]).max() for found, true in pairs])
    return np.log2(np.divide(*errors))


@pytest.mark.parametrize("order", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", POTENTIALS)
def test_a_potential(name, order):
    R = POTENTIALS[name]
    theory = al.orbit_theory(k * R(x, y, z, r), ORBIT, parameter=k, order=order)

    def force(s):
        return force_of(lambda t, *point: s * R(*point))

    found = orders_of_error(theory, lambda s: {k: s}, force, EVERY_SHAPE)
    assert found == pytest.approx([order + 1] * 4, abs=0.2)


def test_a_potential_whose_integral_holds_a_logarithm():
    theory = al.orbit_theory(k * z**2 / r**2, parameter=k)
    assert ORBIT["log_rho"] in theory.corrections["r_dot"].variables

    def force(s):
        return force_of(lambda t, x, y, z, r: s * z * z / r**2)

    found = orders_of_error(theory, lambda s: {k: s}, force, [(0, 0.7), (1e-6, 2), (0.7, 1)])
    assert found == pytest.approx([2] * 3, abs=0.1)


def test_an_oblate_planet_with_a_tide_of_the_same_order():
    theory = al.orbit_theory(OBLATE.subs({J2: k}) + k * z**2 / 3, parameter=k, order=2, e_order=10)

    def force(s):
        return force_of(lambda t, x, y, z, r: s * (oblateness(x, y, z, r) + z * z / 3))

    found = orders_of_error(theory, lambda s: {k: s}, force, [(0, 0.7), (0.5, 1)])
    assert found == pytest.approx([3, 3], abs=0.2)


@pytest.mark.parametrize("order", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
def test_an_acceleration(order):
    theory = al.orbit_theory(0, acceleration=(k * z, k, k * x / 3), parameter=k, order=order)

    def force(s):
        return along_radius(lambda t, r, v: (s * r[2], s, s * r[0] / 3))

    found = orders_of_error(theory, lambda s: {k: s}, force, EVERY_SHAPE, size=5e-4)
    assert found == pytest.approx([order + 1] * 4, abs=0.25)


@pytest.mark.parametrize(("weight", "e_order"), [(2, None), (1, 8)])
def test_an_acceleration_beside_a_potential(weight, e_order):
    orders = {J2: 1, k: weight}
    theory = al.orbit_theory(
        OBLATE, acceleration=(0, k, 0), parameter=orders, order=2, e_order=e_order
    )

    def force(s):
        pull = force_of(lambda t, *point: s * oblateness(*point))
        return lambda *state: pull(*state) + along_radius(lambda *_: (0, s**weight, 0))(*state)

    found = orders_of_error(theory, lambda s: {J2: s, k: s**weight}, force, [(0, 0.7), (0.3, 1)])
    assert found == pytest.approx([3, 3], abs=0.25)


def test_drag_in_an_exponential_atmosphere():
    air = ps.dependent("air", "exp", 20 * (1 - r))
    drag = -k * air * ORBIT["mu"] / ORBIT["a"] * (2 / ORBIT["rho"] - 1)
    theory = al.orbit_theory(0, acceleration=(drag, 0, 0), axes="velocity", parameter=k, e_order=6)

    def force(s):
        return lambda t, r, v: -s * np.exp(20 * (1 - np.linalg.norm(r))) * np.linalg.norm(v) * v

    found = orders_of_error(theory, lambda s: {k: s}, force, NEAR_CIRCLES, size=1e-4)
    assert found == pytest.approx([2] * 3, abs=0.1)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_slow_rotation_is_relegated(order):
    theory = al.orbit_theory(k * (x * ps.cos(theta) + y * ps.sin(theta)), parameter=k, order=order)

    def force(s):
        return lambda t, *_: s * np.array([np.cos(0.3 + 20 * s * t), np.sin(0.3 + 20 * s * t), 0])

    def values(s):
        return {k: s, theta: 0.3, "theta_rate": 20 * s}

    found = orders_of_error(theory, values, force, EVERY_SHAPE, size=5e-4)
    assert found == pytest.approx([order + 1] * 4, abs=0.25)


def sectorial(rate, size):
    def R(t, x, y, z, r):
        turn = 0.6 + 2 * rate * t
        return size * ((x * x - y * y) * np.cos(turn) + 2 * x * y * np.sin(turn)) / r**5

    return R


SECTORIAL = k * ((x * x - y * y) * ps.cos(2 * theta) + 2 * x * y * ps.sin(2 * theta)) / r**5


@pytest.mark.parametrize(
    ("rate", "options"), [(0.27, {"fast": [theta]}), (1, {"resonances": [ORBIT["M"] - theta]})]
)
def test_a_fast_rotation_and_a_resonance(rate, options):
    orders = {J2: 1, k: 2}
    theory = al.orbit_theory(OBLATE + SECTORIAL, parameter=orders, order=2, e_order=4, **options)

    def force(s):
        return force_of(lambda t, *at: s * oblateness(*at) + sectorial(rate, s * s)(t, *at))

    def values(s):
        return {J2: s, k: s * s, theta: 0.3, "theta_rate": rate}

    assert orders_of_error(theory, values, force, NEAR_CIRCLES) == pytest.approx([3] * 3, abs=0.2)


def test_a_relegated_tesseral_harmonic():
    theory = al.orbit_theory(SECTORIAL, parameter=k, order=2, e_order=6)

    def values(s):
        return {k: s, theta: 0.3, "theta_rate": 10 * s}

    found = orders_of_error(theory, values, lambda s: force_of(sectorial(10 * s, s)), NEAR_CIRCLES)
    assert found == pytest.approx([3] * 3, abs=0.2)


def perturber(s):
    elements = {"a'": 1, "e'": 0.2, "s'": 0, "Omega'": 0.2, "omega'": 0.5, "M'": 1}
    return elements | {"mu'": s * s, "n'": s}


def tide(s):
    def force(t, r, _):
        far = kp.state_from_elements((1, 0.2, 0, 0.2, 0.5, 1 + s * t))[0]
        return s * s * (3 * far * (far @ r) / (far @ far) - r) / (far @ far) ** 1.5

    return force


@pytest.mark.parametrize(("remove", "power"), [([], 4), (["M'"], 3)])
def test_an_eccentric_perturber(remove, power):
    R = kp.third_body(2).subs({"s'": 0})
    theory = al.orbit_theory(R, parameter={"n'": 1, "mu'": 2}, order=3, remove=remove)

    def values(s):
        return {name: x for name, x in perturber(s).items() if name != "s'"}

    found = orders_of_error(theory, values, tide, [(0, 0.7), (0.3, 1)], size=0.01)
    assert theory.periodic_order + 1 == power and all(found > power - 0.2)


def test_the_node_and_the_perigee_go_together():
    R = OBLATE + k * (x + z * x)
    theory = al.orbit_theory(R, parameter={J2: 1, k: 2}, order=2, remove=[("Omega", "omega")])
    assert not any(v.is_angle for v in theory.hamiltonian.variables)

    def force(s):
        return force_of(lambda t, x, y, z, r: s * oblateness(x, y, z, r) + s * s * (x + z * x))

    # Over a time of the order of 1/J2, the long periods show whether they were put back.
    shapes, errors = [(0.1, 0.3), (0.1, 2.9)], []
    for s in (2e-3, 1e-3):
        times, propagator = np.linspace(0, 0.3 / s, 20), theory.propagator(mu=1, J2=s, k=s * s)
        starts = [kp.state_from_elements((1, e, i, 0.4, 1, 2)) for e, i in shapes]
        pairs = ((propagator.states(*x, times), integrated(force(s), *x, times)) for x in starts)
        errors.append([np.abs(found[0] - true[0]).max() for found, true in pairs])
    assert np.log2(np.divide(*errors)) == pytest.approx([2, 2], abs=0.35)


def test_the_energy_calibrates_the_mean_motion_at_the_critical_inclination():
    """With periodic terms of the first order, the drift over a time 1/J2 is still of the second."""
    theory, errors = al.orbit_theory(OBLATE, parameter=J2, order=2, periodic_order=1), []
    start = kp.state_from_elements((2.5, 0.6, math.atan(2), 0.4, 1, 0))
    for s in (8e-3, 4e-3):
        times = np.linspace(0, 6 / s, 100)
        true, _ = integrated(force_of(lambda t, *at, s=s: s * oblateness(*at)), *start, times)
        errors.append(np.abs(theory.propagator(mu=1, J2=s).states(*start, times)[0] - true).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)
