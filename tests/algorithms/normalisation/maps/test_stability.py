"""The estimate of stability, against the true drift of the actions."""

import dataclasses
import math

import numpy as np
import pytest

import algorithms as al
import poisson as ps

q, p, x, y, px, py, a = ps.variables("q p x y px py a")
theta = ps.angles("theta")
PAIRS = [x, y, q], [px, py, p]
WELLS = (px**2 + x**2) / 2 + (py**2 + y**2) * 0.3090169 - (p**2 + q**2) * 0.1357913
H = WELLS + x**2 * y - y**3 / 3 + q * x * y + q**3 / 2
CUBIC = (p**2 + q**2) / 2 + q**3


def points_on_the_edge(count, radius):
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, (count, 3000))
    point = {f"phi{j + 1}": phase for j, phase in enumerate(phases)}
    return point | {f"I{j + 1}": radius**2 / 2 for j in range(count)}


def allowed_rate(found):
    return (found.outer**2 - found.radius**2) / 2 / found.time


def test_the_first_remainder_of_a_cubic_by_hand():
    """q^3 = rho^3 (3 sin phi - sin 3 phi)/4 has the size rho^3, and moves I at 3 rho^3/2."""
    found = al.birkhoff(CUBIC, [q], [p], degree=3).stability(0.01, outer=0.02)
    assert found.remainder == pytest.approx(2 * 0.02**3)
    assert allowed_rate(found) == pytest.approx(2 * 1.5 * 0.02**3)
    assert (found.degree, found.wants_higher_degree) == (2, True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.time = 0


def test_the_true_rates_of_three_actions_are_a_little_below_the_estimate():
    found = al.birkhoff(H, *PAIRS, degree=6).stability(1e-4)
    stopped = al.birkhoff(H, *PAIRS, degree=found.degree)
    old, field = (
        stopped.to_old(points_on_the_edge(3, found.outer)),
        al.hamilton_equations(H, *PAIRS),
    )
    rates = [f.without_limits().time_derivative(field) for f in stopped.integrals]
    true = max(np.abs(f.homogeneous_part(found.degree + 1).evaluate(old)).max() for f in rates)
    assert allowed_rate(found) / 20 < true < allowed_rate(found)


def test_the_true_steps_of_two_actions_are_a_little_below_the_estimate():
    potential = x**2 / 3 + y**2 + x * y / 5 + x**3 / 3 - x * y**2
    kicked = {px: px - potential.diff(x), py: py - potential.diff(y)}
    images = {x: x + kicked[px], y: y + kicked[py], **kicked}
    found = al.birkhoff_map(images, [x, y], [px, py], degree=6).stability(0.002)
    stopped = al.birkhoff_map(images, [x, y], [px, py], degree=found.degree)
    old = stopped.to_old(points_on_the_edge(2, found.outer))
    steps = [f.without_limits().subs(images) - f.without_limits() for f in stopped.integrals]
    true = max(np.abs(f.homogeneous_part(found.degree + 1).evaluate(old)).max() for f in steps)
    assert allowed_rate(found) / 20 < true < allowed_rate(found)


def test_a_forced_hamiltonian_against_the_true_rate_of_its_action():
    forced, forcing = (p**2 + q**2) / 2 + q**3 * ps.cos(theta), {theta: 2.718}
    found = al.birkhoff(forced, [q], [p], degree=5, forcing=forcing).stability(1e-3)
    stopped = al.birkhoff(forced, [q], [p], degree=found.degree, forcing=forcing)
    old = stopped.to_old(points_on_the_edge(1, found.outer) | {"theta": np.arange(3000.0)})
    field = al.hamilton_equations(forced, [q], [p]) | forcing
    rate = stopped.integrals[0].without_limits().time_derivative(field)
    true = np.abs(rate.homogeneous_part(found.degree + 1, q, p).evaluate(old)).max()
    assert allowed_rate(found) / 20 < true < allowed_rate(found)


def test_the_best_degree_falls_as_the_radius_grows():
    c, s = math.cos(1.32), math.sin(1.32)
    henon = {q: c * q + s * (p + q**2), p: -s * q + c * (p + q**2)}
    result = al.birkhoff_map(henon, [q], [p], degree=30)
    near, middle, far = map(result.stability, (0.01, 0.35, 0.6))
    assert near.wants_higher_degree and not far.wants_higher_degree
    assert near.degree >= middle.degree > far.degree
    assert near.time > middle.time > far.time


@pytest.mark.parametrize("outer", [None, 0.01])
def test_the_radius_for_a_time_is_the_largest(outer):
    result = al.birkhoff(H, *PAIRS, degree=6)
    found = result.stability(time=100, outer=outer, shape=[1, 2, 0.5])
    again = result.stability(found.radius * 1.001, outer=outer, shape=[1, 2, 0.5])
    assert found.time == pytest.approx(100) and again.time < 100


def test_a_shape_only_scales_the_radius_if_it_is_even():
    result = al.birkhoff(H, *PAIRS, degree=5)
    assert result.stability(1e-3, shape=[2] * 3).time == pytest.approx(result.stability(2e-3).time)


@pytest.mark.parametrize("degree", [8, 9])
def test_degrees_that_are_all_but_empty_promise_nothing(degree):
    even = p**2 / 2 - ps.cos(theta)
    exact = al.birkhoff(even, [theta], [p], degree=degree).stability(0.1)
    near = al.birkhoff(even + 1e-13 * theta**3, [theta], [p], degree=degree).stability(0.1)
    assert exact.time < near.time * 1.001 < 1e3 * exact.time
    assert exact.wants_higher_degree and near.wants_higher_degree


def test_physical_units():
    length, action, second = 1.5e11, 4e15, 5e6
    scaled = CUBIC.subs({q: q / length, p: p * length / action}) * action / second
    plain = al.birkhoff(CUBIC, [q], [p], degree=10).stability(time=1e9)
    found = al.birkhoff(scaled, [q], [p], degree=10).stability(time=1e9 * second)
    assert found.radius == pytest.approx(plain.radius * math.sqrt(action))
    assert found.remainder == pytest.approx(plain.remainder * action / second, rel=1e-6, abs=0)


def test_checked_floats_more_bits_and_parameters_agree():
    def coupled(size):
        return (px**2 + py**2 + x**2 + 3 * y**2) / 2 + x * y / 5 + size * x**3

    def time(hamiltonian, values=None, **options):
        result = al.birkhoff(hamiltonian, [x, y], [px, py], degree=6, **options)
        return result.stability(0.001, values=values).time

    others = [time(coupled(2), precision=150), time(coupled(2.0)), time(coupled(a), {a: 2})]
    assert others == pytest.approx([time(coupled(2))] * 3)


def test_a_literal_frequency():
    literal = al.birkhoff((p**2 + a**2 * q**2) / 2 + q**3, [q], [p], degree=6)
    numerical = al.birkhoff((p**2 + 9 * q**2) / 2 + q**3, [q], [p], degree=6)
    assert literal.stability(0.1, values={a: 3}).time == pytest.approx(
        numerical.stability(0.1).time
    )
    with pytest.raises(ps.PoissonError, match="needs numbers for a"):
        literal.stability(0.1)


def test_results_for_which_it_has_no_meaning():
    resonant = (px**2 + x**2) / 2 + py**2 + y**2 + x**2 * y
    cases = {
        "saddle": al.birkhoff(p * q + q**3, [q], [p], degree=4),
        "kept resonance": al.birkhoff(resonant, [x, y], [px, py], degree=4, resonances=[(2, -1)]),
        "no term was removed": al.birkhoff(p**2 + q**2, [q], [p], degree=4),
        "only for": al.deprit(p**2 + a * ps.cos(theta), [theta], [p], parameter=a, order=1),
        "one call of birkhoff": al.birkhoff_system({q: p, p: -q - q**3}, degree=3),
    }
    for message, result in cases.items():
        with pytest.raises(ps.PoissonError, match=message):
            result.stability(0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a radius or a time"),
        ({"radius": 1, "time": 1}, "either a radius or a time"),
        ({"radius": -1}, "radius must be positive"),
        ({"radius": 1, "outer": 0.5}, "must be larger"),
        ({"radius": 1, "shape": [1, 1]}, "each of 1 modes"),
        ({"time": 1e30, "outer": 0.1}, "no radius"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.birkhoff(CUBIC, [q], [p], degree=4).stability(**options)
