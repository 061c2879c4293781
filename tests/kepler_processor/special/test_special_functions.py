"""The sweeps draw more cases under --hypothesis-profile=thorough."""

import cmath
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import lpmv
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps

few = settings(max_examples=settings().max_examples // 5)
indices = st.integers(-30, 30)


def hansen_by_quadrature(n, m, k, e):
    """The midpoint rule on the real E, at mpmath's precision, with points until it settles."""
    e, points, previous = mpmath.mpf(e), 2 * (abs(k) + abs(m)) + 32, math.inf
    while True:
        values = []
        for step in range(points):
            E = mpmath.pi * (2 * step + 1) / (2 * points)
            cosine, sine = mpmath.cos_sin(E)
            f = mpmath.atan2(mpmath.sqrt(1 - e**2) * sine, cosine - e)
            values.append((1 - e * cosine) ** (n + 1) * mpmath.cos(m * f - k * (E - e * sine)))
        mean = mpmath.fsum(values) / points
        if abs(mean - previous) <= 1e6 * mpmath.eps * max(map(abs, values)):
            return mean
        points, previous = 2 * points, mean


@few
@given(indices, indices, st.integers(-500, 500), st.floats(0.01, 0.99))
@example(-30, 30, 500, 0.99)
@example(30, -30, 500, 0.99)
@example(-30, 0, -500, 0.99)
@example(0, 30, 1, 0.99)
def test_hansen_values(n, m, k, e):
    with mpmath.workdps(30):
        error = abs(kp.hansen_value(n, m, k, e) - hansen_by_quadrature(n, m, k, e))
        assert error <= 1e-13 * hansen_by_quadrature(n, 0, 0, e)


@few
@given(indices, indices, st.integers(-40, 40), st.floats(-6, -1))
@example(-3, 2, -2, -3)
@example(2, 2, -1, -5)
def test_tiny_hansen_values_keep_their_relative_accuracy(n, m, shift, log_e):
    e, digits = 10**log_e, round(50 - (abs(shift) + 4) * log_e)
    with mpmath.workdps(digits):
        exact = mpmath.chop(
            hansen_by_quadrature(n, m, m + shift, e), mpmath.mpf(10) ** (10 - digits)
        )
    assert kp.hansen_value(n, m, m + shift, e) == pytest.approx(float(exact), rel=1e-13, abs=0)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(("n", "m", "k", "e"), [(-3, 2, 7, 0.9), (4, -1, 2, 1e-3), (0, 3, 0, 0.5)])
def test_derivatives_of_hansen_values(n, m, k, e, count):
    with mpmath.workdps(20):
        exact = mpmath.diff(lambda x: hansen_by_quadrature(n, m, k, x), e, count)
    assert kp.hansen_value(n, m, k, e, derivative=count) == pytest.approx(exact, rel=1e-12, abs=0)


def test_hansen_values_over_an_array_and_at_zero():
    values = kp.kaula_eccentricity_value(2, 0, 1, [[0, 0.01]], derivative=1)
    series = kp.kaula_eccentricity(2, 0, 1, 12).diff("e")
    assert values == pytest.approx(series.evaluate({"e": [[0, 0.01]]}), rel=1e-13)


@few
@given(st.integers(0, 5), st.integers(0, 100), st.floats(1e-3, 0.99), st.integers(0, 8))
@example(0, 100, 0.99, 8)
@example(5, 0, 0.99, 8)
@example(0, 0, 1e-3, 7)
def test_laplace_coefficients(whole, j, alpha, count):
    s = whole + 0.5

    def coefficient(x):
        return 2 * mpmath.binomial(s + j - 1, j) * x**j * mpmath.hyp2f1(s, s + j, j + 1, x**2)

    with mpmath.workdps(25):
        exact = float(
            mpmath.diff(lambda x: coefficient(x) / coefficient(alpha), alpha, count)
            * coefficient(alpha)
        )
    ours = kp.laplace_coefficient(s, j, alpha, count)
    assert ours == pytest.approx(exact, rel=1e-13, abs=1e-303)


@pytest.mark.parametrize(
    ("s", "j"), [(Fraction(1, 2), 0), (Fraction(3, 2), -3), (Fraction(-1, 3), 1)]
)
def test_laplace_coefficients_obey_their_definition(s, j):
    def by_quadrature(alpha):
        S = np.linspace(0, math.tau, 512, endpoint=False)
        return 2 * np.mean((1 - 2 * alpha * np.cos(S) + alpha**2) ** -float(s) * np.cos(j * S))

    assert kp.laplace_coefficient(s, j, [0.8])[0] == pytest.approx(by_quadrature(0.8))
    series = kp.laplace_series(s, j, abs(j) + 3)
    rate = observed_order(lambda x: series.evaluate({"alpha": x}) - by_quadrature(x), 0.1)
    assert rate == pytest.approx(abs(j) + 4, abs=0.1)


@pytest.mark.parametrize(("s", "j"), [(-0.5, 3), (-2.5, 100), (-20.5, 30), (-40.5, 100)])
def test_laplace_coefficients_whose_terms_cancel(s, j):
    alphas = [0.1, 0.9, 0.99]
    with mpmath.workdps(50):
        exact = [
            float(2 * mpmath.binomial(s + j - 1, j) * x**j * mpmath.hyp2f1(s, s + j, j + 1, x**2))
            for x in map(mpmath.mpf, alphas)
        ]
    assert kp.laplace_coefficient(s, j, alphas) == pytest.approx(exact, rel=1e-13, abs=0)


def test_a_laplace_symbol_has_a_taylor_series():
    a, e = ps.variables("a e")
    shifted = kp.laplace_symbol(0.5, 1).subs({"alpha": (a * (1 + e)).truncate(4, e)})
    expected = kp.laplace_coefficient(0.5, 1, 0.505)
    for series in (shifted, kp.laplace_symbol(0.5, 1, a * (1 + e)).truncate(4, e)):
        assert series.evaluate({a: 0.5, e: 0.01}) == pytest.approx(expected, rel=1e-9)


def test_a_laplace_symbol_follows_its_argument():
    a1, a2 = ps.variables("a1 a2")
    rate = kp.laplace_symbol(1.5, 2, a1 / a2).diff(a2)
    expected = -kp.laplace_coefficient(1.5, 2, 0.5, 1) / 4
    assert rate.evaluate({a1: 1.0, a2: 2.0}) == pytest.approx(expected)
    assert rate.evaluate({a1: 1, a2: 2}, precision=100) == pytest.approx(expected)


def kaula_by_triple_sum(l, m, p, i):
    """Kaula (1966), equation 3.62, normalised."""
    k, total, (cosine, sine) = (l - m) // 2, 0, mpmath.cos_sin(i)
    factorial, comb = math.factorial, math.comb
    for t in range(min(p, k) + 1):
        power, inner = l - m - 2 * t, 0
        for s in range(m + 1):
            cs = range(max(0, p - t - m + s), p - t + 1)
            signed = sum(
                (-1) ** ((c - k) % 2) * comb(power + s, c) * comb(m - s, p - t - c) for c in cs
            )
            inner += comb(m, s) * signed * cosine**s
        divisor = factorial(t) * factorial(l - t) * factorial(power) * 4 ** (l - t)
        total += inner * sine**power * factorial(2 * l - 2 * t) / divisor
    return total * mpmath.sqrt(mpmath.mpf((2 - (m == 0)) * (2 * l + 1)) / math.perm(l + m, 2 * m))


@few
@given(st.integers(0, 200), st.floats(0, 1), st.floats(0, 1), st.floats(0, math.pi))
@example(200, 0, 0.5, 1e-3)
@example(200, 0.5, 0.25, 0.1)
@example(200, 1, 1, 3.1)
@example(199, 0.1, 0.6, 1.7)
def test_normalised_inclination_functions(l, m, p, i):
    m, p = round(m * l), round(p * l)
    with mpmath.workdps(30 + l):
        exact = kaula_by_triple_sum(l, m, p, mpmath.mpf(i))
    assert kp.kaula_value(l, m, p, i, normalised=True) == pytest.approx(exact, abs=1e-13)


def harmonic(l, m, direction):
    x, y, z = direction
    return (-1) ** m * lpmv(m, l, z) * cmath.exp(1j * m * math.atan2(y, x))


def tilted(direction, i):
    x, y, z = direction
    return x, y * math.cos(i) - z * math.sin(i), y * math.sin(i) + z * math.cos(i)


@pytest.mark.parametrize("l", range(6))
def test_inclination_functions_turn_spherical_harmonics(l):
    i, u, direction = 2.2, 0.8, (0.36, 0.48, 0.8)
    point = {"s": math.sin(i / 2)}
    for m in range(l + 1):
        F = [kp.kaula_inclination(l, m, p).evaluate(point) for p in range(l + 1)]
        assert pytest.approx([kp.kaula_value(l, m, p, i) for p in range(l + 1)]) == F
        total = sum(x * cmath.exp(1j * (l - 2 * p) * u) for p, x in enumerate(F))
        expected = harmonic(l, m, tilted((math.cos(u), math.sin(u), 0), i))
        assert total * (-1j) ** ((l - m) % 2) == pytest.approx(expected)
    every = range(-l, l + 1)
    for m in every:
        A = [kp.generalised_inclination(l, m, j).evaluate(point) for j in every]
        assert pytest.approx([kp.generalised_inclination_value(l, m, j, i) for j in every]) == A
        total = sum(1j ** (j - m) * A[j + l] * harmonic(l, j, direction) for j in every)
        assert total == pytest.approx(harmonic(l, m, tilted(direction, i)))


def test_normalised_generalised_functions_are_orthonormal():
    rows = np.array(
        [
            [
                kp.generalised_inclination_value(200, m, j, 1.1, normalised=True)
                for j in range(-200, 201)
            ]
            for m in (-200, 0, 37)
        ]
    )
    assert rows @ rows.T == pytest.approx(np.eye(3), abs=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.hansen_value(1, 1, 1, 1.0), "below 1"),
        (lambda: kp.hansen_value(1, 1, 1, [0.1, -0.1]), "at least 0"),
        (lambda: kp.hansen_value(1, 1, 1, math.nan), "finite"),
        (lambda: kp.hansen_value(1, 1, 0.5, 0.1), "k"),
        (lambda: kp.laplace_coefficient(0.5, 1, 1), "alpha must be"),
        (lambda: kp.laplace_coefficient(0.5, 1, 0.5, -1), "negative"),
        (lambda: kp.laplace_symbol(0.5, 1).evaluate({"alpha": 0.5j}, precision=100), "real"),
        (lambda: kp.kaula_value(2, 3, 0, 1), "m must be from 0 to l = 2"),
        (lambda: kp.kaula_value(2, 0, 0, math.inf), "finite"),
        (lambda: kp.kaula_value(200, 200, 0, 0), "normalised=True"),
        (lambda: kp.generalised_inclination(2, 0, -3), "j must be from -2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


@pytest.mark.parametrize(("n", "m"), [(-1, 0), (0, 0), (0, -1), (2, 0), (2, 3), (3, -1), (3, 2)])
def test_derivatives_of_the_polynomial_hansen_coefficients(n, m):
    for count in range(6):
        exact = kp.hansen(n, m, 0, 12).diff("e", count).evaluate({"e": 0.3})
        assert kp.hansen_value(n, m, 0, 0.3, derivative=count) == pytest.approx(
            exact, abs=0, rel=1e-12
        )
