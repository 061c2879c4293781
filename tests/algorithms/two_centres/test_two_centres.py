import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.convergence import observed_order

import algorithms as al
import kepler_processor as kp
import poisson as ps

theory = cache(al.flyby_theory)
TIMES = np.linspace(0, 12, 9)
INCLINATIONS = [0, 0.7, math.asin(math.sqrt(0.8)), math.pi / 2, 2.4, math.pi]


def planet(c, order=2, mu=1):
    return theory(order).propagator(mu=mu, R=2, J2=(c / 2) ** 2)


def flyby(i, e=1.8):
    return kp.Elements(1 / (1 - e), e, i, 0.4, 1.1, -4 * (e - 1) ** 1.5)


def third_body(t, position, _):
    body = 9 * np.array([math.cos(t / 20), 0.8 * math.sin(t / 20), 0.6])
    apart = body - position
    return 0.3 * (apart / np.linalg.norm(apart) ** 3 - body / np.linalg.norm(body) ** 3)


def cartesian(c, start, times, force=lambda *_: 0, mu=1):
    def field(t, y):
        apart = y[:3] - [0, 0, 1j * c]
        return [*y[3:], *(force(t, y[:3], y[3:]) - mu * (apart / (apart @ apart) ** 1.5).real)]

    run = solve_ivp(field, (0, times[-1]), np.ravel(start), "DOP853", times, rtol=3e-14, atol=1e-15)
    return run.y.T


def error(c, order, elements, force=None):
    model = planet(c, order)
    start = model.to_state(elements)
    if force is None:
        return np.abs(np.hstack(model.states(*start, TIMES)) - cartesian(c, start, TIMES)).max()
    states = model.to_state(model.integrate(elements, TIMES, force))
    return np.abs(np.hstack(states) - cartesian(c, start, TIMES, force)).max()


@pytest.mark.parametrize("i", INCLINATIONS)
@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_error_falls_as_the_first_power_left_out(order, i):
    rate = observed_order(lambda c: error(c, order, flyby(i)), 0.2)
    assert rate == pytest.approx(order + 2, abs=0.15)


@pytest.mark.parametrize("e", [1 + 1e-10, 1.001, 40])
def test_orbits_near_a_parabola_and_near_a_line(e):
    assert error(0.03, 6, flyby(1, e)) < 1e-10


def test_a_round_planet_gives_keplers_hyperbola():
    elements = planet(0, mu=4).to_elements([0, 2, 0], [-2, 0, 2])
    assert elements == pytest.approx((-1, 3, math.pi / 4, math.pi / 2, 0, 0), abs=1e-14)


def test_states_go_to_elements_and_back():
    random = np.random.default_rng(1)
    e = 1 + 10 ** random.uniform(-3, 2, 500)
    angles = random.uniform(0.01, [[3.13], [6.2], [6.2]], (3, 500))
    elements = kp.Elements(1 / (1 - e), e, *angles, random.normal(size=500) * (e - 1) ** 1.5 * 5)
    for c in (0.03, 0.49):
        model = planet(c, mu=7)
        found = model.to_elements(*model.to_state(elements))
        np.testing.assert_allclose(found, elements, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(
    "state",
    [
        ([0, 0, 1.5], [1, 1, 0.2]),
        ([0, 0, -1.5], [0, 2, 0]),
        ([1, 1, 0], [-1, 1.5, 0]),
        ([1, 1, 0], [1, -1.5, 0]),
        ([1, 1, 1e-12], [1, -1.5, 0]),
        ([1, 0, 0], [0, 0, 2]),
    ],
)
def test_states_over_a_pole_and_in_the_equator(state):
    found = np.hstack(planet(0.05, 6).states(*state, -TIMES))
    np.testing.assert_allclose(found[0], np.ravel(state), rtol=0, atol=1e-14)
    np.testing.assert_allclose(found, cartesian(0.05, state, -TIMES), rtol=0, atol=1e-9)


def test_an_equatorial_orbit_counts_from_the_x_axis():
    model = planet(0.1)
    for i, omega in ((0, 1.5), (math.pi, 0.7)):
        assert model.to_elements(*model.to_state(flyby(i)))[2:5] == pytest.approx((i, 0, omega))


def test_arrays_broadcast_and_far_times_keep_the_energy():
    model, elements = planet(0.1), flyby(np.array([[0.3], [2.0]]))
    position, velocity = model.to_state(elements, [-1e12, 0, 1e12])
    assert position.shape == velocity.shape == (2, 3, 3)
    np.testing.assert_allclose(position[1, 1], model.to_state(flyby(2.0))[0])
    speed = model.rates(elements)["M"] ** (1 / 3)
    np.testing.assert_allclose(np.linalg.norm(position[:, ::2], axis=-1) / speed, 1e12, rtol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(velocity[:, ::2], axis=-1) / speed, 1, rtol=1e-9)
    assert model.to_state(flyby(1), [])[0].shape == (0, 3)


def test_the_constants_are_the_integrals():
    (x, y, _), (vx, vy, _) = state = planet(0.1).to_state(flyby(2))
    apart = state[0] - [0, 0, 0.1j]
    energy = state[1] @ state[1] / 2 - ((apart @ apart) ** -0.5).real
    p, values = 2.8, {"eps": 0.1 / 2.8, "e": 1.8, "i": 2}
    found = {name: x.evaluate(values) for name, x in theory(6).constants.items()}
    assert found["energy"] / p == pytest.approx(energy, rel=1e-9)
    assert found["n"] / p**1.5 == pytest.approx((2 * energy) ** 1.5, rel=1e-9)
    assert found["polar_momentum"] * p**0.5 == pytest.approx(x * vy - y * vx, rel=1e-9)


def test_the_papers_coefficients():
    eps, e = ps.variables("eps e")
    cos, sin = ps.dependent("cos_i sin_i", "cos_sin", ps.angles("i"))
    root = ps.dependent("root_e", "sqrt", e**2 - 1)
    assert theory(2).drifts["omega"].equals(eps**2 * (12 - 15 * sin**2) / 4)
    assert theory(2).constants["e_star"].equals(e * (1 + eps**2 * (e**2 - 1) * cos**2))
    assert theory(2).drifts["Omega"].equals(-3 * eps**2 * cos / 2)
    assert theory(4).drifts["M"].equals(3 * eps**4 * root**3 * (8 - 32 * sin**2 + 25 * sin**4) / 16)


def test_the_papers_auxiliary_elements():
    c, i, e, push = 0.01, 0.7, 1.8, np.array([0, 0, 1])
    model, elements, p = planet(c, 4), flyby(i)._replace(M=0.5), 1 + e

    def hatted(elements):
        (x, y, _), (vx, vy, vz) = r, v = model.to_state(elements)
        apart = r - [0, 0, 1j * c]
        distance = np.sqrt(apart @ apart)
        energy, xi = v @ v / 2 - (1 / distance).real, distance.real
        eta, polar = r[2] / xi, x * vy - y * vx
        third = ((xi * vz - eta * (r @ v)) ** 2 + polar**2) / (1 - eta**2)
        return third - 2 * energy * (c * eta) ** 2

    ratio = hatted(elements) / p - 1
    assert ratio == pytest.approx(2 * (c / p * math.cos(i)) ** 2 * (e**2 + 1), rel=1e-3)
    r, v = model.to_state(elements)
    after, before = (hatted(model.to_elements(r, v + h * push)) for h in (1e-3, -1e-3))
    expected = 2 * (v[2] * (r @ r) - r[2] * (r @ v) - c**2 * v[2])
    assert (after - before) / 2e-3 == pytest.approx(expected, abs=1e-9)


def test_generated_code_gives_the_states():
    names = {}
    arguments = [*kp.Elements._fields, "f", "mu", "c"]
    exec(ps.to_code(theory(4).state, "numpy", arguments=arguments), names)
    values = names["series"](*flyby(2), np.linspace(-2, 2, 7), 3, 0.2)
    t, *state = values.values() if isinstance(values, dict) else values
    expected = np.hstack(planet(0.2, 4, mu=3).to_state(flyby(2), t))
    np.testing.assert_allclose(np.transpose(state), expected, rtol=0, atol=1e-12)
    assert r"\theta" in ps.to_latex(theory(2).collection())


@pytest.mark.parametrize("i", INCLINATIONS[1:-1])
def test_the_rates_are_the_response_to_an_impulse(i):
    model, push = planet(0.3, mu=2), np.array([0.3, -0.5, 0.8])
    elements = flyby(i)._replace(M=np.array([-3, 0, 0.5]))
    position, velocity = model.to_state(elements)
    after, before = (
        np.array(model.to_elements(position, velocity + h * push)) for h in (1e-6, -1e-6)
    )
    forced, free = (np.array([*model.rates(elements, x).values()]) for x in (push, 0 * push))
    np.testing.assert_allclose(forced - free, (after - before) / 2e-6, rtol=0, atol=2e-8)
    assert not free[:5].any()


def test_the_rates_of_an_equatorial_orbit():
    model = planet(0.1)
    flat, tilted = (model.rates(flyby(i), [1, 2, 0]) for i in (0, 1e-7))
    assert flat["Omega"] == 0
    assert flat["omega"] == pytest.approx(tilted["omega"] + tilted["Omega"])
    with pytest.raises(ps.DivisorError, match="no node"):
        model.rates(flyby(math.pi), [0, 0, 1])


@pytest.mark.parametrize("i", [0, math.pi / 2, 2.4, math.pi])
def test_the_element_equations_meet_the_cartesian_ones_under_a_third_body(i):
    assert error(0.03, 6, flyby(i), third_body) < 1e-9


@pytest.mark.parametrize(
    ("e", "thrust"), [(1 + 1e-8, 1e-3), pytest.param(1 + 1e-10, 1e-9, marks=pytest.mark.slow)]
)
def test_the_element_equations_keep_their_digits_near_a_parabola(e, thrust):
    assert error(0.03, 6, flyby(1, e), lambda t, r, v: thrust * np.add(v, [0, 0.1, 0.2])) < 1e-9


def test_an_orbit_may_be_driven_away_from_the_least_pericentre():
    def sideways(_, position, velocity):
        return 0.003 * np.cross(np.cross(position, velocity), position)

    a, e, *_ = planet(0.4999).integrate(flyby(1), 0.1, sideways)
    assert a * (1 - e) > 1.005


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 4])
def test_the_error_of_the_element_equations_is_that_of_the_series(order):
    rate = observed_order(lambda c: error(c, order, flyby(0.7), third_body), 0.2)
    assert rate == pytest.approx(order + 2, abs=0.15)


@pytest.mark.slow
def test_a_long_arc_does_not_step_over_an_atmosphere():
    def drag(_, position, velocity):
        return -0.01 * math.exp(-4 * (np.linalg.norm(position) - 1)) * velocity

    model, elements, times = planet(0.03, 6, mu=2), flyby(1)._replace(M=-1000), [2000.0]
    true = cartesian(0.03, model.to_state(elements), times, drag, mu=2)
    found = np.hstack(model.to_state(model.integrate(elements, times, drag)))
    np.testing.assert_allclose(found, true, rtol=1e-7)


def test_no_force_leaves_the_intermediate_orbit_at_times_in_any_order():
    model, times = planet(0.1), [[1, -2], [0, 1]]
    found = model.to_state(model.integrate(flyby(1), times, lambda *_: [0, 0, 0]))
    np.testing.assert_allclose(found, model.to_state(flyby(1), times), rtol=0, atol=1e-13)


@pytest.mark.slow
def test_a_capture_is_an_error():
    with pytest.raises(ps.PoissonError, match="must stay hyperbolic"):
        planet(0.03).integrate(flyby(1), 30, lambda t, r, v: -0.1 * v)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.to_elements([1, 0, 0], [0, 1, 0.5]), "not hyperbolic"),
        (lambda m: m.states([1, 0, 0], [[0, 2, 0], [0, 1, 0]], 1), "not hyperbolic"),
        (lambda m: m.to_state((1, 0.5, 0, 0, 0, 0)), "not hyperbolic"),
        (lambda m: m.to_state((1, 2, 0, 0, 0, 0)), "a < 0"),
        (lambda m: m.to_state((-0.1, 2, 0, 0, 0, 0)), "pericentre"),
        (lambda m: m.to_elements([5, 0, 0], [-2, 0.05, 0]), "pericentre"),
        (lambda m: m.to_elements([0.05, 0, 0], [0, 20, 0]), "pericentre"),
        (lambda m: m.to_elements([5, 0, 0], [2, 0, 0]), "angular momentum"),
        (lambda m: m.to_elements([5, 0], [0, 2]), "last axis"),
        (lambda m: m.to_state((1, 2)), "the elements are"),
        (lambda m: m.to_state(flyby(1), math.nan), "finite"),
        (lambda m: m.integrate(flyby([1, 2]), 1, third_body), "one orbit"),
        (lambda m: m.integrate(flyby(1), 1, [0, 0, 1]), "function"),
        (lambda m: m.integrate(flyby(1), 1, lambda *_: 1.0), "x, y and z"),
        (lambda m: m.integrate(flyby(1), 1, third_body, tolerance=0), "tolerance"),
        (lambda _: al.flyby_theory(3), "even"),
        (lambda _: al.flyby_theory(0), "order"),
        (lambda _: theory(2).propagator(mu=1, R=1, J2=-1e-3), "oblate"),
        (lambda _: theory(2).propagator(mu=0, R=1, J2=1e-3), "mu must be positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call(planet(0.1))


def test_states_are_by_time_and_body():
    model, starts = planet(0.1), np.array([planet(0.1).to_state(flyby(i)) for i in (0.3, 0.8)])
    positions, velocities = starts.swapaxes(0, 1)
    both = np.array(model.states(positions, velocities, [[0], [1], [2], [3]]))
    assert both.shape == (2, 4, 2, 3)
    assert both[:, :, 1] == pytest.approx(np.array(model.states(*starts[1], [0, 1, 2, 3])))
    assert both[:, 3, 1] == pytest.approx(np.array(model.states(*starts[1], 3)))
