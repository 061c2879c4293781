"""Flows as series in the initial values, against closed forms and SciPy's integration."""

import math

import gmpy2
import numpy as np
import pytest
from support.convergence import observed_order
from support.flows import advance

import algorithms as al
import kepler_processor as kp
import poisson as ps

x, y, px, py, a, t = ps.variables("x y px py a t")
theta, psi = ps.angles("theta psi")
r = ps.dependent("r", "sqrt", x**2 + y**2)
KEPLER = al.hamilton_equations((px**2 + py**2) / 2 - 1 / r, [x, y], [px, py])
FORCED = {theta: y, y: -ps.sin(theta - psi) - y / 5 + ps.cos(2 * psi) * ps.reciprocal(2 + y**2)}
ORBIT = kp.Orbit()


def error_of_flow(flow, system, at, time, size, **parameters):
    moves = dict(zip(flow, size * np.array([0.9, -0.6, 0.5, 0.8]), strict=False))
    start = {z: at.get(z, 0) + moves.get(z, 0) for z in system}
    end = advance(system, start | parameters, time)
    values = start | {f"delta_{z}": move for z, move in moves.items()}
    return np.linalg.norm([f.evaluate(values) - end[str(z)] for z, f in flow.items()])


@pytest.mark.parametrize("time", [2.0, -1.0])
def test_about_an_ellipse_the_error_falls_as_the_degree(time):
    at = {x: 1.0, py: 1.1}
    flow = al.flow_map(KEPLER, time, degree=3, at=at)
    order = observed_order(lambda size: error_of_flow(flow, KEPLER, at, time, size), 0.004)
    assert order == pytest.approx(4, abs=0.2)
    assert error_of_flow(flow, KEPLER, at, time, 0) < 1e-12


def test_forcing_with_a_phase_and_a_divisor():
    at = {theta: 0.3, y: 0.2, psi: 1.0}
    flow = al.flow_map(FORCED, 3, degree=4, at=at, forcing={psi: 1.5})
    order = observed_order(lambda size: error_of_flow(flow, {**FORCED, psi: 1.5}, at, 3, size))
    assert order == pytest.approx(5, abs=0.2)


def test_forcing_through_the_true_anomaly():
    system = {x: y, y: -x / ps.dependent("d", 1 + ORBIT["e"] * ps.cos(ORBIT["f"])) + x**2}
    flow = al.flow_map(system, 3, degree=3, forcing={"M": 1}, parameters={"e": 0.2})
    whole = {**system, ORBIT["M"]: 1}
    order = observed_order(lambda size: error_of_flow(flow, whole, {}, 3, size, e=0.2))
    assert order == pytest.approx(4, abs=0.2)


def test_every_coefficient_in_many_bits():
    flow = al.flow_map({x: -(x**2)}, 3, degree=5, at={x: 1}, precision=150)[x]
    start = (1 + ps.variables("delta_x")).truncate(5, "delta_x")
    assert flow.precision == 150
    assert (flow - start / (1 + 3 * start)).norm() < 1e-42
    turn = al.flow_map({x: y, y: -x}, ps.pi / 3, degree=1, precision=150)[x]
    assert abs(turn.coefficient(x) - gmpy2.mpq(1, 2)) < 1e-43


def test_a_force_that_starts_late():
    flow = al.flow_map({x: 31 * t**30 * x}, 1, degree=1, forcing={t: 1})
    assert flow[x].coefficient(x) == pytest.approx(math.e, rel=1e-14)


def test_a_parameter_is_expanded_as_an_unknown_at_rest():
    flow = al.flow_map({x: a * x, a: 0}, 2, degree=4)[x]
    assert (flow - x * ps.exp(2 * a.truncate(3, a))).norm() < 1e-14


def test_physical_units():
    length, mu = 1.5e11, 1.3e20
    speed = math.sqrt(mu / length)
    system = al.hamilton_equations((px**2 + py**2) / 2 - mu / r, [x, y], [px, py])
    found = al.flow_map(system, 2 * length / speed, degree=3, at={x: length, py: 1.1 * speed})[x]
    plain = al.flow_map(KEPLER, 2, degree=3, at={x: 1, py: 1.1})[x]
    units = {"delta_x": length, "y": length, "px": speed, "delta_py": speed}
    back = found.subs({name: ps.variables(name) * unit for name, unit in units.items()}) / length
    assert (back - plain).norm() < 1e-13 * plain.norm()


def test_limited_equations_serve_about_their_equilibrium():
    system = {x: y, y: -ps.sin(x.truncate(3, x))}
    whole = al.flow_map({theta: y, y: -ps.sin(theta)}, 1, degree=3)[y].rename({"delta_theta": x})
    assert (al.flow_map(system, 1, degree=3)[y] - whole).norm() < 1e-15
    with pytest.raises(ps.LimitError, match="needed through degree 4"):
        al.flow_map(system, 1, degree=4)
    with pytest.raises(ps.LimitError, match="leaves the origin"):
        al.flow_map(system, 1, degree=2, at={x: 0.1})


def test_coefficients_below_the_range_of_floats_give_a_warning():
    with pytest.warns(RuntimeWarning, match="too small for floats"):
        assert al.flow_map({x: 1e-50 * x**2}, 1, degree=9)[x].is_approximate


def test_pi_within_a_function():
    system = {x: ps.dependent("s", "sqrt", ps.pi + x**2)}
    expected = math.sqrt(math.pi) * math.sinh(1)
    assert al.flow_map(system, 1, degree=1)[x].coefficient(1) == pytest.approx(expected, rel=1e-14)


def test_no_time_is_the_identity():
    assert al.flow_map({x: x**2}, 0, degree=2)[x] == (1.0 * x).truncate(2, x)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ({x: a * x}, {}, "the equations hold a"),
        ({x: x**2}, {"at": {x: 1}}, "singular at t = (1|0.99999)"),
        ({x: 1 / x}, {}, "no Taylor series"),
        ({x: x}, {"at": {y: 1}}, "y is not one of"),
        ({x: x}, {"forcing": {x: 1}}, "only one of"),
        ({x: x}, {"at": {x: a}}, "value of x"),
        ({x: ps.I * x}, {}, "must be real"),
        ({x: 1e7 * y, y: -1e7 * x}, {}, "would take about"),
    ],
)
def test_errors(system, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.flow_map(system, 2, degree=2, **options)
