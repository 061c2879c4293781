"""Steps where terms vanish, unknowns start from zero, or powers leave the range of floats."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

import algorithms as al
import poisson as ps

x, y, z, w, t = ps.variables("x y z w t")
BITS = [53, 120]


def relative_error(found, true):
    return abs(Fraction(*found.as_integer_ratio()) / true - 1)


def exp(number):
    with mpmath.workdps(60):
        return Fraction(str(mpmath.exp(mpmath.mpf(number.numerator) / number.denominator)))


def integral(f, end):
    return Fraction(f.integrate(t).subs({t: end}).coefficient(1))


def test_a_rate_that_vanishes_at_both_ends_is_seen():
    run = al.taylor_integration({x: 1000 * t**22 * (1 - t) * x}, {x: 1}, 1)
    assert run(1)[x] == pytest.approx(6.1202, abs=5e-5)


@pytest.mark.parametrize("bits", BITS)
@pytest.mark.parametrize("power", [3, 18, 19, 20, 22, 43, 60])
@pytest.mark.parametrize("zeros", [[1], [1, 0.5, 0.25, 0.75], [1, -1]])
def test_a_rate_may_vanish_at_any_order_and_any_times(zeros, power, bits):
    rate = 100 * t**power * math.prod(Fraction(zero) - t for zero in zeros)
    run = al.taylor_integration({x: rate * x}, {x: 1}, 1, precision=bits)
    for time in (Fraction(5, 8), Fraction(29, 32), 1):
        assert relative_error(run(time)[x], exp(integral(rate, time))) < 2.0 ** (12 - bits)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
def test_a_loose_tolerance_is_kept_too(tolerance):
    run = al.taylor_integration({x: 1000 * t**22 * (1 - t) * x}, {x: 1}, 1, tolerance=tolerance)
    assert run(1)[x] == pytest.approx(math.exp(1000 / 23 / 24), rel=100 * tolerance)


@pytest.mark.parametrize("start", [0, -3])
@pytest.mark.parametrize(("rise", "fall"), [(22, 200), (60, 60), (200, 22)])
def test_a_pulse_is_seen_at_any_step(start, rise, fall):
    # The pulse t^rise (1 - t)^fall has the area 1, and is switched by w.
    area = Fraction(math.factorial(rise) * math.factorial(fall), math.factorial(rise + fall + 1))
    equations = {x: w**rise * y**fall / area, y: -1, w: 1, z: z / 100}
    run = al.taylor_integration(equations, {x: 1, y: 1, w: 0, z: 1}, (start, start + 1))
    assert run(start + 1)[x] == pytest.approx(2, rel=1e-12)


def test_terms_may_vanish_in_the_middle_of_a_run():
    run = al.taylor_integration({x: 1000 * t**22 * (1 - t) * x}, {x: 1}, (-0.5, 1))
    rate = 1000 * t**22 * (1 - t)
    true = exp(integral(rate, 1) - integral(rate, Fraction(-1, 2)))
    assert relative_error(run(1)[x], true) < 1e-13


def test_a_vast_span_does_not_excuse_a_step():
    # x = 1/(1 + t^23)
    run = al.taylor_integration({x: -23 * t**22 * x**2, y: 0}, {x: 1, y: 0}, 1e10)
    assert run([1, 2, 1e10])[x] == pytest.approx([0.5, 1 / (1 + 2**23), 1e-230], rel=1e-12, abs=0)


@pytest.mark.parametrize("bits", BITS)
def test_the_terms_of_a_polynomial_do_not_cancel_over_a_long_step(bits):
    run = al.taylor_integration({x: 17 * y**16 / 3, y: 1}, {x: 0, y: -1}, 2, precision=bits)
    assert relative_error(run(2)[x], Fraction(2, 3)) < 2.0 ** (9 - bits)


@pytest.mark.parametrize("bits", BITS)
@pytest.mark.parametrize("power", [2, 3, 16, 17, 18, 19, 20, 21, 41, 42, 43, 150])
def test_an_unknown_may_start_as_any_power(power, bits):
    run = al.taylor_integration({x: t**power}, {x: 0}, 1, precision=bits)
    for time in (Fraction(1, 16), 1):
        true = Fraction(time ** (power + 1), power + 1)
        assert relative_error(run(time)[x], true) < 2.0 ** (8 - bits)


def test_a_start_past_the_limit_underflows_in_floats():
    assert al.taylor_integration({x: t**2500}, {x: 0}, 1)(1)[x] == pytest.approx(1 / 2501, 1e-11)


def test_a_late_start_that_grows_fast_keeps_its_relative_accuracy():
    run = al.taylor_integration({x: t**30 + 200 * x}, {x: 0}, 1)
    true = Fraction(math.factorial(30), 200**31) * exp(Fraction(200))
    assert relative_error(run(1)[x], true) < 1e-13


def chain(count):
    q, p = (ps.variables([f"{name}{j}" for j in range(count)]) for name in "qp")
    walls = [0, *q, 0]
    forces = [walls[j] - 2 * walls[j + 1] + walls[j + 2] for j in range(count)]
    equations = dict(zip([*q, *p], [*p, *forces], strict=True))
    return equations, {unknown: int(unknown == q[0]) for unknown in equations}


@pytest.mark.parametrize(
    ("count", "start", "bits"),
    [(12, 0, 53), (12, 2451545, 53), (12, 0, 70), (30, 1, 70), (120, 0, 53)],
)
def test_a_chain_of_springs_with_one_mass_displaced(count, start, bits):
    run = al.taylor_integration(*chain(count), (start, start + 10), precision=bits)
    stiffness = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    matrix = np.block([[0 * stiffness, np.eye(count)], [stiffness, 0 * stiffness]])
    for time in (0.125, 10):
        found = np.array(list(run(start + time).values()), dtype=float)
        assert abs(found - expm(matrix * time)[:, 0]).max() < 1e-13
    far = run(start + 0.125)["q11"]  # which starts as t^22/22!
    assert float(far) == pytest.approx(0.125**22 / math.factorial(22), rel=1e-2, abs=0)


def test_a_step_of_a_higher_order_serves_every_member():
    run = al.taylor_integration({x: t**30, y: x}, {x: 0, y: 0}, 2)
    again = pickle.loads(pickle.dumps(run))
    assert again.when(x, 1 / 31) == pytest.approx(1, rel=1e-14)
    assert again([[1, 1]])[y] == pytest.approx(np.full((1, 2), 1 / 31 / 32), rel=1e-14)
    assert again.ephemeris(x, tolerance=1e-6).position(1) == pytest.approx(1 / 31, abs=1e-6)


@pytest.mark.parametrize("bits", BITS)
def test_a_turn_within_a_step_is_not_taken_for_a_rise(bits):
    # x = t^3 - t, in one step
    run = al.taylor_integration({x: 3 * t**2 - 1}, {x: -6}, (-2, 2), precision=bits)
    with pytest.raises(ps.PoissonError, match=r"has the value 0\.25 more than once"):
        run.when(x, [3, 0.25])
    assert float(run.when(x, 1.875)) == pytest.approx(1.5)
    touching = al.taylor_integration({x: 3 * t**2}, {x: -1}, (-1, 2), precision=bits)
    assert abs(touching.when(x, 0)) < 1e-4


def test_an_ephemeris_does_not_step_over_a_brief_event():
    # x = 1/(1 + (t/width)^2), whose wings are below the tolerance
    run = al.taylor_integration({x: -2e12 * t * x**2}, {x: 1}, 1)
    start = {x: run(1)[x]}
    run = al.taylor_integration({x: -2e12 * t * x**2}, start, (-1, 1.7))
    assert run.ephemeris(tolerance=1e-3).position(0) == pytest.approx(run(0)[x], abs=1e-3)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_powers_may_leave_the_range_of_floats(unit):
    # x = unit (1 + t) and y = 1/x, so that z = t.
    equations = {x: unit, y: -unit * y**2, z: x**30 * y**30}
    run = al.taylor_integration(equations, {x: unit, y: 1 / unit, z: 0}, 2)
    assert run(2)[z] == pytest.approx(2, rel=1e-13)
