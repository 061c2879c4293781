"""Closed forms with float coefficients keep their digits, or say that they have not."""

from fractions import Fraction

import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps

ORBIT = kp.Orbit()
e, f, rho, mu, M, omega = (ORBIT[name] for name in ("e", "f", "rho", "mu", "M", "omega"))
x, y = ps.variables("x y")
GM = 3.986004418e14


def mean_by_quadrature(function, power, eccentricity):
    """dM = rho^2 df/eta, and 1/rho = (1 + e cos f)/eta^2."""
    anomaly, square = np.linspace(0, 2 * np.pi, 256, endpoint=False), 1 - eccentricity**2
    inverse = (1 + eccentricity * np.cos(anomaly)) / square
    return np.mean(function(anomaly) * inverse ** (power - 2)) / square**0.5


@pytest.mark.parametrize(("n", "eccentricity"), [(6, 1e-3), (8, 1e-3), (20, 0.3)])
def test_a_zonal_mean_in_physical_units(n, eccentricity):
    term = GM * kp.legendre(n, Fraction(4, 5) * ps.sin(f + omega)) / rho ** (n + 1)
    legendre = np.polynomial.Legendre.basis(n)
    true = GM * mean_by_quadrature(lambda f: legendre(0.8 * np.sin(f + 0.7)), n + 1, eccentricity)
    mean = ORBIT.mean(term)
    assert mean.precision == 53
    assert mean.evaluate({e: eccentricity, omega: 0.7}) == pytest.approx(true, rel=1e-11)


def test_a_mean_that_is_zero_has_no_false_poles():
    assert not ORBIT.mean(0.1 * ps.cos(8 * f) / rho**9)
    assert not ORBIT.mean(0.1 * ps.cos(f) + 0.2 * ps.cos(f) + 0.3 * e)


def test_an_integral_in_floats_is_the_exact_one_rounded():
    term, point = ps.cos(8 * f + omega) / rho**9, {e: 1e-3, M: 1.1, omega: 0.7}
    true = GM * ORBIT.integrate(term).evaluate(point)
    assert ORBIT.integrate(GM * term).evaluate(point) == pytest.approx(true, rel=1e-12)


def test_a_number_put_for_e_too_early_is_named():
    with pytest.raises(ps.PoissonError, match="a value was put for e"):
        ORBIT.mean((1 / rho**3).subs({e: 0.3}))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda mean: mean.evaluate({e: 1e-3}),
        lambda mean: mean.evaluate({e: np.linspace(0.9, 1e-3, 50)}),
        lambda mean: mean.evaluate({e: Fraction(1, 1000)}, precision=100),
        lambda mean: ps.evaluator([e, mean], [e])(1e-3),
        lambda mean: (mean * (1 + x + y) ** 8).evaluate({e: 1e-3, x: 0.1, y: 0.2}),
        lambda _: kp.legendre(50, x).to_float().evaluate({x: 0.99}),
    ],
)
def test_a_sum_left_with_no_digits_warns(attempt):
    mean = (mu * ORBIT.mean(ps.cos(8 * f))).subs({mu: 0.1})
    with pytest.warns(RuntimeWarning, match="rounding of its coefficients"):
        attempt(mean)


def test_passing_through_zero_gives_no_warning():
    assert abs((0.1 * x - 0.3 * y).evaluate({x: 3.0, y: 1.0})) < 1e-16
    assert abs((0.1 * (x - 0.3) ** 2).evaluate({x: 0.3})) < 1e-17
    assert (0.1 - 0.1 * ps.cos(M)).evaluate({M: 0.0}) == 0
    mean = 0.1 * ORBIT.mean(ps.cos(4 * f))
    eta = 0.75**0.5
    assert mean.evaluate({e: 0.5}) == pytest.approx(0.1 * (0.5 / (1 + eta)) ** 4 * (1 + 4 * eta))
