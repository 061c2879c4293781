"""Floats put into an exact series by `subs` give coefficients that keep their digits."""

import math
from fractions import Fraction

import gmpy2
import mpmath
import pytest

import kepler_processor as kp
import poisson as ps

e, a, x, y = ps.variables("e a x y")
M, g = ps.angles("M g")
ORBIT = kp.Orbit()

mp = mpmath.MPContext()
mp.dps = 60


def close(value):
    return pytest.approx(float(value), rel=1e-12, abs=0)


def mean_cosine(j, e):
    """The mean of cos jf over the mean anomaly."""
    eta = mp.sqrt(1 - mp.mpf(e) ** 2)
    return (-e / (1 + eta)) ** j * (1 + j * eta)


@pytest.mark.parametrize("j", [2, 4, 12])
@pytest.mark.parametrize("value", [0.5, 0.02, 1e-4, 1e-12])
def test_a_closed_form_at_a_small_eccentricity(j, value):
    f = ORBIT.mean(ps.cos(j * ORBIT["f"])) * a * ps.cos(g) + e
    result = f.subs({e: value})
    assert result.precision == 53 and not result.is_approximate
    assert result.coefficient(a * ps.cos(g)) == close(mean_cosine(j, value))
    assert result.coefficient(1) == value


def test_an_exact_number_beside_a_float_and_a_series():
    f = (ORBIT.mean(ps.cos(4 * ORBIT["f"])) * a * (1 + x) ** 3).truncate(1, x)
    result = f.subs({e: Fraction(1, 10**4), a: 2.0, x: x + x**2})
    assert result.limits == f.limits
    assert result.coefficient(x) == close(6 * mean_cosine(4, mp.mpf(10) ** -4))


def test_multiple_precision_keeps_all_its_bits():
    value = gmpy2.mpfr(2, 120) ** -20
    result = ORBIT.mean(ps.cos(4 * ORBIT["f"])).subs({e: gmpy2.mpfr(value, 120)})
    assert result.precision == 120
    assert abs(mp.mpf(str(result.coefficient(1))) / mean_cosine(4, 2.0**-20) - 1) < 1e-32


def test_polynomials_angles_and_divisors():
    assert ((x - 1) ** 20 * a).subs({x: 1.125}).coefficient(a) == close(0.125**20)
    wave = (1 - ps.cos(M)) * ps.cos(g)
    assert wave.subs({M: 1e-6}).coefficient(ps.cos(g)) == close(1 - mp.cos(1e-6))
    pole = a * ps.reciprocal(1 - ORBIT["eta"]) * ps.reciprocal(a + e)
    (term,) = pole.subs({e: 1e-5}).terms()
    true = 1 / (1 - mp.sqrt(1 - mp.mpf(1e-5) ** 2)) / (2 + mp.mpf(1e-5))
    assert term.coefficient * term.unit.evaluate({a: 2.0}) == close(2 * true)


def test_a_definition_that_keeps_a_variable_takes_the_float_as_it_is():
    f = (ORBIT["rho"] * (e - 1) ** 20).subs({e: 0.875})
    assert f.coefficient(ORBIT["rho"].subs({e: 0.875})) == close(0.125**20)


def test_a_definition_may_pass_beyond_the_range_of_floats():
    u = ps.dependent("u", "sqrt", 1.5 / x**9)
    assert float(u.subs({x: 2e43})) == close(mp.sqrt(1.5 / mp.mpf(2e43) ** 9))


def test_a_zero_stays_a_zero():
    assert not ((3 * x - y) * a).subs({x: 0.1, y: 0.3})
    assert not (ORBIT["eta"] ** 2 + e**2 - 1).subs({e: 0.3})
    assert (ps.sin(M) * a + e).subs({M: math.pi}).coefficient(e) == 1
    with pytest.raises(ps.DivisorError):
        ps.reciprocal(3 * x - y).subs({x: 0.1, y: 0.3})
