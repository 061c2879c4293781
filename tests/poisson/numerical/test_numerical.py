"""Evaluation, and series with numerical coefficients."""

import math
import pickle
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import poisson as ps
from poisson.internal.arguments import real_array

e, a, t = ps.variables("e a t")
M, g = ps.angles("M g")
rng = np.random.default_rng(0)


@pytest.mark.parametrize("points", [0, 1, 3, 4, 16, 17, 5000])
def test_arrays_meet_numpy(points):
    f = (1 + e * ps.cos(M) + ps.sin(3 * M - g) / a) ** 5 + M * ps.sqrt(a) * ps.cos(1000 * g)
    x, y, u, v = rng.uniform(0.5, 2, (4, points))
    expected = (1 + x * np.cos(u) + np.sin(3 * u - v) / y) ** 5 + u * np.sqrt(y) * np.cos(1000 * v)
    np.testing.assert_allclose(
        f.evaluate({e: x, a: y, "M": u, "g": v, "spare": None}), expected, atol=1e-10
    )


def test_arrays_broadcast_and_may_be_complex():
    f = ps.I * e**2 * ps.cos(M) + 1 / e
    x, u = np.array([[1 + 2j], [0.5]]), np.arange(6)[::2]
    np.testing.assert_allclose(f.evaluate({e: x, M: u}), 1j * x**2 * np.cos(u) + 1 / x)


def test_several_series_at_once():
    functions = [
        ps.Series(0),
        ps.Series(2),
        e * ps.cos(M),
        ps.sqrt(e) * ps.reciprocal(1 + a),
        ps.I * a,
    ]
    values = {e: rng.random(40), a: 0.3, M: rng.random(40)}
    for together, f in zip(ps.evaluate(functions, values), functions, strict=True):
        np.testing.assert_allclose(together, f.evaluate(values))


def test_the_kind_of_the_result():
    f = e**2 * ps.cos(M) / 3
    assert f.evaluate({e: Fraction(1, 10**30), M: ps.pi}) == Fraction(-1, 3 * 10**60)
    assert type(f.evaluate({e: 1, M: 0})) is Fraction
    assert type(f.evaluate({e: 1, M: 1})) is type(f.evaluate({e: 1.0, M: 0})) is float
    assert f.evaluate({e: gmpy2.mpfr(1, 90), M: 1}).precision == 90
    assert f.with_precision(70).evaluate({e: 1, M: 1}).precision == 70
    assert [x.precision for x in f.evaluate({e: [1, 0.5], M: 1}, precision=99)] == [99, 99]
    assert f.subs({e: 3}) == 3 * ps.cos(M)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"e": 1.0}, "no value is given for M, a"),
        ({"e": 1, "M": 0}, "no value is given for a"),
        ({"e": [1, 2], "M": [1, 2, 3], "a": 1}, "do not broadcast"),
        ({"e": "1", "M": 0, "a": 1}, "must be a number"),
        ({"e": a, "M": 0, "a": 1}, "use subs"),
        ({"e": 0.0, "M": 0, "a": 1}, "divides by e"),
        ({"e": 0, "M": 0, "a": 1}, "becomes zero"),
        ({"e": 1, "M": 1j, "a": 1}, "must be real"),
        ({"e": 1, "M": 0, "a": -1.0}, "must not be negative"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(ps.PoissonError, match=message):
        (ps.sqrt(a) * ps.cos(M) / e).evaluate(values)


def test_a_vector_field_suits_scipy():
    p, k = ps.variables("p k")
    hamiltonian = p**2 / 2 - k * ps.cos(M)
    field = ps.vector_field(
        {M: hamiltonian.diff(p), p: -hamiltonian.diff(M), a: 2 * t}, parameters={k: 2}
    )
    field = pickle.loads(pickle.dumps(field))
    for vectorized in (False, True):
        path = solve_ivp(
            field, (0, 5), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-9, vectorized=vectorized
        )
        energy = ps.evaluator(hamiltonian, [M, p, k])(path.y[0], path.y[1], 2)
        np.testing.assert_allclose(energy, -2 * np.cos(1), atol=1e-7)
        assert path.y[2, -1] == pytest.approx(25)


def decaying_series():
    return ps.total(
        float(rng.normal()) * 0.3 ** (j + abs(k)) * e ** (j % 3) * ps.cos(j * M + k * g)
        for j in range(15)
        for k in range(-10, 10)
    )


def test_chopping_reports_what_it_dropped():
    f, sizes = decaying_series() * (1 + 1j), {e: 0.1}
    kept, dropped = f.chop(1e-6, sizes=sizes)
    amplitudes = [abs(term.coefficient) * 0.1 ** term.powers.get("e", 0) for term in f.terms()]
    assert len(kept) == sum(size >= 1e-6 for size in amplitudes) < len(f)
    assert dropped == pytest.approx(sum(size for size in amplitudes if size < 1e-6))
    assert kept.is_approximate and not f.chop(0).series.is_approximate
    eta = ps.dependent("eta", "sqrt", 1 - e**2)
    assert (eta * ps.reciprocal(a - 1)).norm({e: 0.6, a: 0.9}) == pytest.approx(8)


@pytest.mark.parametrize("threshold", [1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("order", [None, 1])
def test_a_chopped_product_stays_within_its_bound(threshold, order):
    f, h, sizes = decaying_series(), decaying_series(), {e: 0.2}
    f = f.truncate(order, e) if order else f
    product, dropped = ps.chopped_product(f, h, threshold, sizes=sizes)
    assert product.limits == (f * h).limits and product.is_approximate
    assert (product - f * h).norm(sizes) <= dropped < 3000 * threshold


def test_a_chopped_product_forms_no_small_pair():
    """The 100 small pairs would add up to a term above the threshold."""
    f = ps.total(1e-4 * e**k for k in range(100))
    assert (f * f).coefficient(e**99) > 5e-7
    assert not ps.chopped_product(f, f, 5e-7).series


@pytest.mark.parametrize(
    "exponent", [-1, -3, Fraction(-1, 2), Fraction(-5, 2), Fraction(1, 2), Fraction(4, 3)]
)
def test_fourier_powers_meet_direct_values(exponent):
    f = 3 - 2 * ps.cos(M - g) + ps.sin(2 * M) / 3
    points = {M: rng.uniform(0, 7, 300), g: rng.uniform(0, 7, 300)}
    expected = f.evaluate(points) ** float(exponent)
    rough = ps.fourier_power(f, exponent, 1e-3)
    for guess in (None, rough, -rough if Fraction(exponent).denominator == 2 else rough):
        power = ps.fourier_power(f, exponent, 1e-11, guess=guess)
        assert power.is_approximate and len(rough) < len(power)
        assert np.abs(power.evaluate(points) - expected).max() < 1e-11 * power.norm()


def test_a_fourier_power_of_a_nearly_constant_series():
    f = (1 + ps.cos(M) / 10**6).with_precision(200)
    power = ps.fourier_power(f, Fraction(-3, 2), 1e-57)
    assert (power**2 * f**3 - 1).norm() < 1e-56


@pytest.mark.parametrize("exponent", [Fraction(-1, 2), -1, Fraction(1, 2), Fraction(-1, 5)])
@pytest.mark.parametrize("tolerance", [0.2, 1e-2, 1e-12])
def test_a_poor_guess_does_not_pass_for_the_result(exponent, tolerance):
    f, turn = 2 + ps.cos(M), np.linspace(0, 6, 50)
    true = (2 + np.cos(turn)) ** float(exponent)
    q = Fraction(exponent).denominator
    ends = [(q + 1) ** (1 / q) * 0.9999, 1.499 ** (1 / q), 0.501 ** (1 / q)]
    for ratio in [1e-13, 1e-4, 1e-2, *ends]:
        guess = ratio * ps.fourier_power(f, exponent, 1e-8)
        power = ps.fourier_power(f, exponent, tolerance, guess=guess)
        assert np.abs(power.evaluate({M: turn}) - true).max() < tolerance * power.norm()


def test_a_fourier_power_at_multiple_precision():
    inverse = ps.fourier_power((ps.cos(M) - Fraction(5, 4)).with_precision(200), -1, 1e-50)
    # 1/(5/4 - cos M) = 4/3 + 8/3 times the sum of cos(kM)/2^k
    assert abs(gmpy2.mpq(inverse.coefficient(ps.cos(10 * M))) + gmpy2.mpq(8, 3 * 2**10)) < 1e-49


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (1 + 2 * ps.cos(M), {}, "keep away from zero"),
        (1 + ps.cos(M), {}, "keep away from zero"),
        (2 + ps.sin(M + 0.3) + ps.cos(g - 1.0), {}, "keep away from zero"),
        (1 + 1e-9 + ps.sin(M), {}, "rounding"),
        (ps.cos(M) - 2, {}, "positive"),
        (2 + ps.cos(M), {"guess": 100}, "guess is too far off"),
        (2 + ps.cos(M), {"guess": 0.3 * ps.cos(M - g)}, r"too far off: it is from -0.52 to 0.52 "),
        (2 + ps.cos(M), {"guess": 1.1}, r"from 1.1 to 1.91 times .* 0 and 1.73"),
        (2 + ps.cos(M), {"guess": 0}, "guess is too far off"),
        (2 + ps.cos(M), {"tolerance": 1e-25}, "rounding"),
        (2 + e * ps.cos(M), {}, "numbers for coefficients"),
    ],
)
def test_a_fourier_power_that_cannot_converge(f, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        ps.fourier_power(f, Fraction(-1, 2), **{"tolerance": 1e-10} | options)


def test_factors_past_the_range_of_floats():
    tiny = e**170 / math.factorial(180)
    assert tiny.evaluate({e: 60.0}) == pytest.approx(
        60**170 / math.factorial(180), rel=1e-14, abs=0
    )
    assert (e**400 / a**400).evaluate({e: [10.0, 1.0], a: [10.0, 1.0]}).tolist() == [1, 1]
    assert (e**400 * a**300).evaluate({e: 2.0**-3, a: 2.0**3}) == 2.0**-300
    with pytest.raises(ps.PoissonError, match="range of floats"):
        (e**400).evaluate({e: 10.0})


def test_exact_values_are_not_rounded_before_they_cancel():
    root = ps.dependent("root", "exp", e)
    small = Fraction(1, 10**40)
    assert ((root - 1) / e).evaluate({e: small}) == 1.0
    assert ps.reciprocal(root - 1).evaluate({e: small}) == 1e40
    with gmpy2.context(precision=400):
        expected = gmpy2.mpfr(gmpy2.sin(gmpy2.mpfr(10**60 + 1)), 60)
    assert ps.sin(M).evaluate({M: 10**60 + 1}, precision=60) == expected


def test_a_definition_that_many_others_use_is_computed_once():
    x = ps.variables("x")
    first, second = x, 1 + x
    for n in range(40):  # 2^40 paths lead from the last of these to x
        first, second = (
            ps.dependent(f"u{n}", (first + second) / 2),
            ps.dependent(f"v{n}", "sqrt", first * second),
        )
    assert first.evaluate({x: np.array([1.0])}) == pytest.approx(float(gmpy2.agm(1, 2)))


@pytest.mark.parametrize("value", [np.timedelta64(1, "h"), [np.datetime64("2020-01-01")], 1j, "1"])
def test_a_date_or_a_duration_is_no_real_number(value):
    with pytest.raises(ps.PoissonError, match="the times must be real numbers"):
        real_array(value, "the times")
