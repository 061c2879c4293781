"""The modified Bessel function, as a dependent variable."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from support.named_functions import LANGUAGES, values_by_code, values_in_a_fresh_process

import kepler_processor  # noqa: F401
import poisson as ps

x, d = ps.variables("x d")
POINTS = [0.0, 1e-16, -1e-16, 1e-3, -0.7, 2.0, 19.3, -130.1, 699.9, 700.0]


def bessel(k, argument=x, name=None):
    return ps.dependent(name or f"I_{k}", "bessel_i", argument, k)


def expected(k):
    with mpmath.workdps(40):
        values = [float(mpmath.besseli(k, at)) for at in POINTS]
    return pytest.approx(values, rel=1e-14, abs=0)


@pytest.mark.parametrize("k", [0, 1, 2, 3, 12, 50, 51, 200, 1540])
def test_floats(k):
    assert bessel(k).evaluate({x: POINTS}) == expected(k)
    assert [bessel(k).evaluate({x: at}) for at in POINTS] == expected(k)
    assert bessel(k, 2 * x).evaluate({x: np.divide(POINTS, 2)}) == expected(k)


@pytest.mark.parametrize("k", [0, 3, 60])
@pytest.mark.parametrize("at", [Fraction(1, 10**16), Fraction(-7, 3), Fraction(700)])
def test_more_bits(k, at):
    found = bessel(k).evaluate({x: at}, precision=300)
    with mpmath.workprec(400):
        value = mpmath.besseli(k, mpmath.mpf(at.numerator) / at.denominator)
        assert abs(mpmath.mpf(str(found)) / value - 1) < 1e-89


@pytest.mark.parametrize("k", [1, 3, 19, 25, 60])
def test_ratios_outlast_an_underflow(k):
    limit = pytest.approx(1 / (2**k * math.factorial(k)), rel=1e-14, abs=0)
    assert (bessel(k) / x**k).evaluate({x: [1e-16, -1e-200]}) == limit
    assert (bessel(k) / x**k).evaluate({x: 1e-16}) == limit


def test_ratios_outlast_an_overflow():
    ratio = float(mpmath.besseli(1, 900) / mpmath.besseli(0, 900))
    assert (bessel(1) / bessel(0)).evaluate({x: 900.0}) == pytest.approx(ratio, rel=1e-14)
    with pytest.raises(ps.PoissonError, match="past the range"):
        bessel(0).evaluate({x: 900.0})
    with pytest.raises(ps.PoissonError, match="at most"):
        bessel(0).evaluate({x: 1e300})


def test_derivatives_name_the_neighbours():
    assert bessel(0).diff(x) == bessel(1)
    assert bessel(1).diff(x).diff(x) == (3 * bessel(1) + bessel(3)) / 4
    for name, pattern in [
        ("I_3", "I_{}"),
        ("I_3_moon", "I_{}_moon"),
        ("u", "I_{}_of_u"),
        ("I_30", "I_{}_of_I_30"),
    ]:
        below, above = (bessel(j, 2 * x, pattern.format(j)) for j in (2, 4))
        assert bessel(3, 2 * x, name).diff(x) == below + above


@pytest.mark.parametrize("k", [0, 1, 4, 7, 9])
def test_the_power_series(k):
    terms = range(5)
    series = ps.total(
        (x / 2) ** (k + 2 * m) / (math.factorial(m) * math.factorial(m + k)) for m in terms
    )
    assert bessel(k).truncate(7, x) == series.truncate(7, x)
    assert (bessel(k) / x**k).truncate(3, x) == (series / x**k).truncate(3, x)
    assert bessel(k, x * d + x**2).truncate(7, x) == series.subs({x: x * d + x**2}).truncate(7, x)
    assert bessel(k).subs({x: 0}) == bessel(k).evaluate({x: 0}) == int(k == 0)


def test_taylors_series_away_from_zero():
    found = bessel(0).subs({x: x + d}).truncate(2, d).without_limits()
    assert found.evaluate({x: 1.5, d: 1e-5}) == pytest.approx(
        float(mpmath.besseli(0, 1.50001)), rel=1e-14
    )


@pytest.mark.parametrize("k", [-1, Fraction(1, 2), 10**6, ps.I])
def test_a_bad_index_is_refused(k):
    u = bessel(k, name="u")
    for use in lambda: u.evaluate({x: 1.0}), lambda: u.diff(x), lambda: u.truncate(2, x):
        with pytest.raises(ps.PoissonError, match="whole number"):
            use()


def test_the_index_is_constant_and_the_argument_real():
    with pytest.raises(ps.PoissonError, match="constant whole number"):
        bessel(d, name="u").diff(d)
    with pytest.raises(ps.PoissonError, match="has no value"):
        bessel(1).evaluate({x: 1j})


def test_latex_and_sympy():
    assert bessel(3).latex() == "I_{3}"
    assert bessel(3, name="I_3_moon").latex() == r"I_{3,\mathrm{moon}}"
    assert bessel(3).to_sympy(definitions=True) == sympy.besseli(3, sympy.Symbol("x"))


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("k", [0, 3, 12, 1540])
def test_code(tmp_path, language, k):
    points = [[at] for at in POINTS]
    assert values_by_code(tmp_path, language, bessel(k), [x], points) == expected(k)


@pytest.mark.parametrize("language", LANGUAGES)
def test_code_gives_nan_for_a_bad_index(tmp_path, language):
    points = [(1.0, -1.0), (1.0, 0.5)]
    assert np.isnan(values_by_code(tmp_path, language, bessel(d, name="u"), [x, d], points)).all()


def test_a_fresh_process_finds_it(tmp_path):
    found = values_in_a_fresh_process(tmp_path, bessel(3), {"x": 2.0})
    assert found == pytest.approx([float(mpmath.besseli(3, 2))] * 2)
