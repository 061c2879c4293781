import math
import pickle
import random
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from scipy.special import ellipj
from support import giant_planets as giants

import algorithms as al
import poisson as ps
from algorithms.taylor._problem import read_problem

x, y, z, t, a, b, eps = ps.variables("x y z t a b eps")
DUFFING = {x: y, y: -x - x**3}


def assert_solves(equations, initial, solution, order):
    known = {unknown: solution[unknown].without_limits() for unknown in equations}
    for unknown, f in equations.items():
        defect = known[unknown].diff(t) - ps.Series(f).subs(known)
        assert not defect.truncate(order - 1, t)
        assert known[unknown].subs({t: 0}) == ps.Series(initial[unknown])
        assert [(dict(n.weights), n.order) for n in solution[unknown].limits] == [
            ({"t": 1}, order + 1)
        ]


def test_the_tangent_has_its_published_coefficients():
    tangent = al.taylor_solution({x: 1 + x**2}, {x: 0}, order=15)[x]
    assert tangent.coefficient(t**9) == Fraction(62, 2835)
    assert tangent.coefficient(t**15) == Fraction(929569, 638512875)


@pytest.mark.parametrize("seed", range(12))
def test_the_series_solve_a_random_system(seed):
    rng = random.Random(seed)

    def polynomial():
        return ps.total(
            rng.choice([1, -2, Fraction(1, 3), a])
            * math.prod(rng.choices([x, y, z, t], k=rng.randrange(5)))
            for _ in range(rng.randrange(7))
        )

    equations = {unknown: polynomial() for unknown in (x, y, z)}
    initial = {x: Fraction(1, 2), y: rng.choice([0, b]), z: -1}
    assert_solves(equations, initial, al.taylor_solution(equations, initial, 4), 4)


def test_initial_values_may_be_the_unknowns_themselves_or_hold_angles():
    flow = al.taylor_solution(DUFFING, {x: x, y: y}, 6)
    assert_solves(DUFFING, {x: x, y: y}, flow, 6)
    assert ps.bracket(flow[x], flow[y], [x], [y]).equals(1)
    start = {x: a * ps.cos(ps.angles("g")), y: ps.sqrt(2)}
    assert_solves(DUFFING, start, al.taylor_solution(DUFFING, start, 5), 5)


@pytest.mark.parametrize("bits", [53, 200])
def test_rounded_numbers_keep_their_precision(bits):
    exact = al.taylor_solution(DUFFING, {x: Fraction(1, 3), y: 0})["x"]
    start = ps.Series(Fraction(1, 3)).with_precision(bits)
    rounded = al.taylor_solution(DUFFING, {x: start, y: 0})["x"]
    assert rounded.precision == bits
    assert 0 < (rounded.with_precision(None) - exact).norm() < 2.0 ** (2 - bits)


def test_the_error_of_the_series_falls_at_its_order():
    series = al.taylor_solution(DUFFING, {x: 1, y: 0}, 9)[x]
    errors = [series.evaluate({t: h}) - ellipj(math.sqrt(2) * h, 0.25)[1] for h in (0.2, 0.1)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(10, abs=0.1)


def test_a_limit_in_a_parameter_reaches_the_solution():
    whole = al.taylor_solution({x: y, y: -x - eps * x**3 + eps**2 * x**2}, {x: 1, y: 0}, 6)[x]
    cut = al.taylor_solution({x: y, y: (-x - eps * x**3).truncate(1, eps)}, {x: 1, y: 0}, 6)[x]
    assert cut.equals(whole) and cut.coefficient(eps * t**6) == whole.coefficient(eps * t**6) != 0
    with pytest.raises(ps.LimitError):
        cut.coefficient(eps**2 * t**2)


def test_products_are_shared():
    equations = al.nbody_equations([1, 2, 3, 4])
    operations = read_problem(equations, dict.fromkeys(equations, 0), None).recurrences.operations
    terms = sum(map(len, equations.values()))
    assert sum(not weights for _, weights in operations) < terms * 3 // 4


def test_a_high_degree_needs_no_deep_recursion():
    f = ps.total(x**k for k in range(1200))
    assert al.taylor_solution({x: f}, {x: 1}, 1)[x].coefficient(t) == 1200


@pytest.mark.parametrize(
    ("equations", "initial", "message"),
    [
        ({x: 1 / x}, {x: 1}, "for x is not polynomial in x"),
        ({x: y, y: ps.sqrt(x)}, {x: 1, y: 0}, "for y is not polynomial in x"),
        ({x: ps.reciprocal(1 + t)}, {x: 1}, "not polynomial in t"),
        ({"g": ps.sin(ps.angles("g"))}, {"g": 1}, "not polynomial in g"),
        (DUFFING, {x: 1}, "no initial value for y"),
        ({x: x}, {x: 1, y: 0}, "no equation for y"),
        ({x: x}, {x: t}, "depends on the time"),
        ({x: x}, {x: None}, "initial value of x"),
        ({x: x}, [1], "dictionary"),
        ({t: 1}, {t: 0}, "both an unknown and the time"),
        ({}, {}, "no equations"),
    ],
)
def test_a_bad_problem_is_named(equations, initial, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.taylor_solution(equations, initial)
    with pytest.raises(ps.PoissonError, match=message):
        al.taylor_integration(equations, initial, 1)


def test_limits_that_do_not_carry_over_are_refused():
    with pytest.raises(ps.LimitError, match="without_limits"):
        al.taylor_solution({x: (x + x**2).truncate(2, x)}, {x: 1})
    with pytest.raises(ps.LimitError, match="negative degree"):
        al.taylor_solution({x: x.truncate(2, eps)}, {x: 1 / eps})


@pytest.mark.parametrize("end", [30, -30])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-11, None])
def test_dense_output_meets_the_elliptic_function(tolerance, end):
    times = np.linspace(0, end, 500).reshape(20, 25)
    run = al.taylor_integration(DUFFING, {x: 1, y: 0}, end, tolerance=tolerance)
    error = abs(run(times)[x] - ellipj(math.sqrt(2) * times, 0.25)[1]).max()
    assert error < 200 * (tolerance or 2e-16)
    assert tolerance is None or error > tolerance / 1e4


@pytest.mark.parametrize(("length", "period"), [(1e-30, 1e25), (1e40, 1e-25)])
def test_steps_do_not_depend_on_units(length, period):
    plain = al.taylor_integration(DUFFING, {x: 1, y: 0}, 10)
    scaled = {x: y, y: -(x + x**3 / length**2) / period**2}
    run = al.taylor_integration(scaled, {x: length, y: 0}, 10 * period)
    assert len(run.times) == len(plain.times)
    assert run(10 * period)[x] / length == pytest.approx(plain(10)[x], abs=1e-13)


@pytest.mark.parametrize(("power", "precision"), [(2, 53), (6, 53), (40, 53), (6, 80), (29, 60)])
def test_vanishing_last_terms_do_not_pass_for_convergence(power, precision):
    rate = (power + 1) * t**power
    run = al.taylor_integration({x: rate * x, y: rate}, {x: 1, y: 0}, 1, precision=precision)(1)
    assert abs(run[x] - gmpy2.context(precision=100).exp(1)) < 2.0 ** (8 - precision)
    assert abs(run[y] - 1) < 2.0 ** (8 - precision)


def test_rest_and_polynomial_motion_take_one_step():
    run = al.taylor_integration(
        {x: y, y: -a, z: z}, {x: 0, y: b, z: 0}, (1, 101), parameters={a: 2, b: 3}
    )
    assert run.times.tolist() == [1, 101] and run(11) == {"x": -70, "y": -17, "z": 0}


def test_a_kepler_orbit_at_50_digits_closes_to_45():
    equations = al.nbody_equations([0])
    start = equations.initial([[Fraction(2, 5), 0, 0]], [[0, Fraction(6, 5), Fraction(8, 5)]])
    with gmpy2.context(precision=167):
        period = 2 * gmpy2.const_pi()
    end = al.taylor_integration(equations, start, period, precision=167)(period)
    misses = [abs(gmpy2.mpq(end[name]) - gmpy2.mpq(value)) for name, value in start.items()]
    assert 0 < max(misses) < 1e-45


@pytest.mark.parametrize("years", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_giant_planets_meet_dop853_and_keep_their_energy(years):
    equations = al.nbody_equations(giants.MASSES, mu=giants.MU)
    times = np.linspace(0, years, 101)
    values = al.taylor_integration(equations, equations.initial(*giants.states()), years)(times)
    tight, loose = (
        giants.integrate(giants.MASSES, *giants.states(), times, mu=giants.MU, tolerance=tolerance)[
            0
        ]
        for tolerance in (giants.TIGHTEST, 4 * giants.TIGHTEST)
    )
    # DOP853's error is proportional to its tolerance, so a third of this difference.
    assert abs(equations.state(values)[0] - tight).max() < abs(loose - tight).max()
    energy = equations.energy(values)
    assert abs(energy / energy[0] - 1).max() < 1e-13


def test_a_blow_up_and_a_collision_are_named():
    with pytest.raises(
        ps.PoissonError, match=r"singular at t = (1|0\.99999999\d+),.* x has reached"
    ):
        al.taylor_integration({y: 1, x: x**2}, {x: 1, y: 0}, 2)
    with pytest.raises(ps.PoissonError, match=r"singular at t = 70\d\."):
        al.taylor_integration({x: x}, {x: 1}, 1000)
    for form in ("polynomial", "quadratic"):
        for radius in (1.0, 1.1, 1.3, 1.7):
            equations = al.nbody_equations([0], form=form)
            fall = f"{math.pi * math.sqrt(radius**3 / 8):.9f}"[:5]
            with pytest.raises(ps.PoissonError, match=f"t = {fall}.*body 1 collides"):
                al.taylor_integration(
                    equations, equations.initial([[radius, 0, 0]], [[0, 0, 0]]), 4
                )


@pytest.mark.parametrize("precision", [53, 100])
def test_when_solves_keplers_equation(precision):
    M, c, s = ps.variables("M c s")
    equations = {M: 1 - c / 2, c: -s, s: c}
    run = al.taylor_integration(equations, {M: 0, c: 1, s: 0}, -7, time="E", precision=precision)
    means = np.array([0, -0.25, -6.0])
    anomalies = run.when(M, means)
    assert abs(anomalies.astype(float) - np.sin(anomalies.astype(float)) / 2 - means).max() < 1e-14
    assert abs(run(anomalies)[M] - means).max() < 2.0 ** (5 - precision)
    with pytest.raises(ps.PoissonError, match="neither only rises"):
        run.when(c, 0)
    with pytest.raises(ps.PoissonError, match="outside the range of M"):
        run.when(M, 1)


def test_only_the_steps_asked_for_are_kept():
    whole = al.taylor_integration(DUFFING, {x: 1, y: 0}, -100)
    times = [0, -100, whole.times[7], -33.3]
    thin = pickle.loads(
        pickle.dumps(al.taylor_integration(DUFFING, {x: 1, y: 0}, -100, keep=times))
    )
    assert (thin(times)[x] == whole(times)[x]).all()
    assert len(pickle.dumps(thin)) < len(pickle.dumps(whole)) / 10
    with pytest.raises(ps.PoissonError, match="not among those kept"):
        thin(-50)
    with pytest.raises(ps.PoissonError, match="needs every step"):
        thin.ephemeris(tolerance=1e-9)


def test_an_ephemeris_gives_positions_and_velocities():
    run = al.taylor_integration(DUFFING, {x: 1, y: 0}, 20)
    ephemeris, times = run.ephemeris(x, tolerance=1e-12), np.linspace(0, 20, 333)
    assert abs(ephemeris.position(times)[:, 0] - run(times)[x]).max() < 1e-12
    assert abs(ephemeris.velocity(times)[:, 0] - run(times)[y]).max() < 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": 0}, "span is empty"),
        ({"span": (1, 2, 3)}, "end time or"),
        ({"span": math.inf}, "end of the span"),
        ({"tolerance": 0}, "positive"),
        ({"tolerance": 1e-40}, "precision=133"),
        ({"parameters": {}}, r"coefficient of the equations.*\ba\b"),
        ({"parameters": {a: 1j}}, "one real number"),
        ({"keep": [2]}, "within the span"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.taylor_integration({x: a * x}, {x: 1}, **{"span": 1, "parameters": {a: 1}, **options})
