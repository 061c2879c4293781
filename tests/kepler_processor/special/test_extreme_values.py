"""The special functions near the ends of their ranges, and whatever precision the user has set."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps
from kepler_processor.special._laplace import laplace_function

alpha, z = ps.variables("alpha z")


def exactly(number):
    above, below = number.as_integer_ratio()
    return mpmath.mpf(int(above)) / int(below)


def laplace(s, j, x, count=0):
    """mpmath's own hypergeometric function, and its finite differences."""

    def coefficient(x):
        index = exactly(s)
        factor = 2 * mpmath.binomial(index + j - 1, j) * x**j
        return factor * mpmath.hyp2f1(index, index + j, j + 1, x * x)

    return mpmath.diff(coefficient, exactly(x), count)


def gauss(a, b, c):
    return ps.dependent("F", "hypergeometric", z, *map(Fraction, (a, b, c)))


def test_a_laplace_coefficient_near_one_is_an_elliptic_integral():
    with mpmath.workdps(40):
        x = mpmath.mpf(1 - 1e-7)
        exact = 4 / (mpmath.pi * x) * (mpmath.ellipk(x * x) - mpmath.ellipe(x * x))
    assert kp.laplace_coefficient(0.5, 1, 1 - 1e-7) == pytest.approx(float(exact), rel=1e-14)


@pytest.mark.parametrize(
    ("s", "j", "count"),
    [
        (0.5, 0, 0),
        (1.5, 7, 2),
        (2.5, 300, 1),
        (Fraction(1, 3), 2, 3),
        (2, 5, 1),
        (-0.5, 3, 0),
        (-0.5, 2, 3),
        (Fraction(-7, 3), 40, 0),
        (-3, 1, 1),
    ],
)
def test_laplace_coefficients_near_one(s, j, count):
    ratios = [0.3, 0.9985, 0.9995, 1 - 1e-7, 1 - 2**-53]
    with mpmath.workdps(40):
        exact = [float(laplace(s, j, x, count)) for x in ratios]
    assert kp.laplace_coefficient(s, j, ratios, count) == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize(("j", "x"), [(10**6, 1 - 1e-7), (10**6, 1 - 3e-5), (10**9, 1 - 1e-8)])
def test_high_harmonics_near_one_go_as_bessels_function(j, x):
    with mpmath.workdps(30):
        limit = 2 / mpmath.pi * mpmath.besselk(0, -j * mpmath.log(x)) / mpmath.sqrt(x)
    assert kp.laplace_coefficient(0.5, j, x) == pytest.approx(float(limit), rel=1e-9, abs=0)


def test_a_laplace_coefficient_whose_factors_leave_the_range_of_floats():
    with mpmath.workdps(40):
        exact = float(laplace(200.5, 1200, 0.5))
    assert kp.laplace_coefficient(200.5, 1200, 0.5) == pytest.approx(exact, rel=1e-13, abs=0)
    with pytest.raises(ps.PoissonError, match="past the range"):
        kp.laplace_coefficient(50.5, 1, [0.5, 1 - 1e-7])


def test_a_series_sums_its_laplace_coefficients_near_one():
    b, near, nearer = kp.laplace_symbol(1.5, 2), 1 - Fraction(1, 10**9), 1 - Fraction(1, 10**25)
    with mpmath.workdps(90):
        exact = float(laplace(1.5, 2, near))
        assert b.evaluate({alpha: near}) == pytest.approx(exact, rel=1e-13)
        assert kp.laplace_coefficient(1.5, 2, near) == pytest.approx(exact, rel=1e-13)
        rate = b.diff(alpha).evaluate({alpha: [1 - 1e-7]})
        assert rate == pytest.approx([float(laplace(1.5, 2, 1 - 1e-7, 1))], rel=1e-13)
        value = exactly(b.evaluate({alpha: nearer}, precision=250))
        assert abs(value / laplace(1.5, 2, nearer) - 1) < 1e-45


def test_a_laplace_symbol_keeps_its_indices():
    s = Fraction(1, 10**7 + 19)
    value = kp.laplace_symbol(s, 1).evaluate({alpha: 0.5})
    with mpmath.workdps(30):
        assert value == pytest.approx(float(laplace(s, 1, 0.5)), rel=1e-13, abs=0)
    j = ps.variables("j")
    family = kp.direct_part((-j, j, 0, 0, 0, 0), 0)
    for precision in (None, 100):
        with pytest.raises(ps.PoissonError, match="integer"):
            family.evaluate({alpha: Fraction(1, 2), j: Fraction(3, 2)}, precision=precision)


def test_a_precise_laplace_coefficient_whose_terms_cancel():
    value = kp.laplace_symbol(-40.5, 100).evaluate({alpha: Fraction(7, 8)}, precision=100)
    with mpmath.workdps(60):
        assert abs(exactly(value) / laplace(-40.5, 100, 0.875) - 1) < 1e-28


@pytest.mark.parametrize(
    "indices",
    [(0.5, 0.5, 1), (-0.5, 1.5, 2), (-3.5, 146.5, 151), (0.25, 0.5, 3), (-2, 3, 4), (3, 4, 2)],
)
def test_the_hypergeometric_function_near_one(indices):
    points = [0, 0.5, 0.95, 0.997, 1 - 1e-7, 1 - 1e-15]
    with mpmath.workdps(60):
        exact = [mpmath.hyp2f1(*indices, x) for x in points]
        values = gauss(*indices).evaluate({z: points})
        assert values == pytest.approx(list(map(float, exact)), rel=1e-13, abs=0)
        for x, expected in zip(points, exact, strict=True):
            value = gauss(*indices).evaluate({z: Fraction(x)}, precision=150)
            assert abs(exactly(value) / expected - 1) < 1e-40


def hansen_near_a_parabola(n, m, k, e):
    """Quadrature in E, on intervals that shrink towards the pericentre."""
    e = mpmath.mpf(e)

    def integrand(E):
        cosine, sine = mpmath.cos_sin(E)
        f = mpmath.atan2(mpmath.sqrt(1 - e**2) * sine, cosine - e)
        return (1 - e * cosine) ** (n + 1) * mpmath.cos(m * f - k * (E - e * sine))

    ends = [0, *(mpmath.pi / 2**i for i in range(32, -1, -1))]
    return mpmath.quad(integrand, ends, method="gauss-legendre") / mpmath.pi


@pytest.mark.parametrize(
    ("n", "m", "k", "gap"),
    [(-3, 2, 3, 1e-7), (-3, 0, 1, 1e-15), (2, 5, -4, 1e-12), (-6, -3, 7, 1e-10), (0, 1, 0, 1e-15)],
)
def test_hansen_values_near_a_parabola(n, m, k, gap):
    with mpmath.workdps(30):
        exact = float(hansen_near_a_parabola(n, m, k, 1 - gap))
    assert kp.hansen_value(n, m, k, 1 - gap) == pytest.approx(exact, rel=1e-14, abs=0)


def test_a_derivative_of_a_hansen_value_near_a_parabola():
    e = 1 - 1e-13
    exact = 3 * e * ((1 - e) * (1 + e)) ** -2.5  # of (1 - e^2)^(-3/2)
    assert kp.hansen_value(-3, 0, 0, e, derivative=1) == pytest.approx(exact, rel=1e-14)


@pytest.mark.parametrize(("n", "m", "k", "e"), [(2, 700, 900, 0.4), (-150, 90, 400, 0.6)])
def test_hansen_values_of_high_indices(n, m, k, e):
    E = (np.arange(20_000) + 0.5) * math.pi / 20_000
    f = np.arctan2(math.sqrt(1 - e**2) * np.sin(E), np.cos(E) - e)
    exact = np.mean((1 - e * np.cos(E)) ** (n + 1) * np.cos(m * f - k * (E - e * np.sin(E))))
    assert kp.hansen_value(n, m, k, e) == pytest.approx(exact, rel=1e-10)


def wigner_by_its_sum(l, m, j, i):
    with gmpy2.context(precision=3 * l + 100):
        s, c = gmpy2.sin_cos(gmpy2.mpfr(i) / 2)
        return sum(
            (-1) ** k
            * gmpy2.comb(l + j, k)
            * gmpy2.comb(l - j, l - m - k)
            * s ** (m - j + 2 * k)
            * c ** (2 * l - m + j - 2 * k)
            for k in range(max(0, j - m), min(l + j, l - m) + 1)
        )


@pytest.mark.parametrize(
    ("l", "m", "j", "i"),
    [(1200, 480, 0, 0.4), (2190, 1500, -600, 2.0), (2190, -900, 1000, 3.0), (1500, 700, 0, -6.5)],
)
def test_inclination_functions_whose_start_underflows(l, m, j, i):
    ratio = gmpy2.mpq(gmpy2.fac(l + m) * gmpy2.fac(l - m), gmpy2.fac(l + j) * gmpy2.fac(l - j))
    exact = pytest.approx(
        float(wigner_by_its_sum(l, m, j, i) * gmpy2.sqrt(ratio)), rel=1e-11, abs=0
    )
    assert kp.generalised_inclination_value(l, m, j, i, normalised=True) == exact
    assert kp.generalised_inclination_value(l, m, j, [1.6] * 30 + [i], normalised=True)[-1] == exact


def test_kaulas_function_where_its_factors_leave_the_range_of_floats():
    assert kp.kaula_value(1200, 480, 600, 0.4, normalised=True) == pytest.approx(0.00731, abs=1e-6)
    # F_l,l,0 is (2l - 1)!! cos^(2l)(i/2): here 1e433 times 1e-460.
    exact = mpmath.fac2(399) * mpmath.cos(mpmath.mpf(1.5)) ** 400
    assert kp.kaula_value(200, 200, 0, 3.0) == pytest.approx(float(exact), rel=1e-12, abs=0)


def numbers(bits):
    return [
        gauss(-0.5, 1.5, 2).evaluate({z: Fraction(999, 1000)}, precision=bits),
        gauss(0.5, 2.5, 3).evaluate({z: Fraction(1, 3)}, precision=bits),
        kp.laplace_symbol(0.5, 3).evaluate({alpha: Fraction(9999, 10000)}, precision=bits),
        kp.laplace_coefficient(-2.5, bits, 1 - 1e-4, 1),
        kp.hansen_value(-3, 2, bits // 10, 0.7),
        kp.kaula_value(bits, 5, 7, 0.4, normalised=True),
    ]


def test_the_users_precision_changes_nothing():
    with mpmath.workprec(10), gmpy2.context(precision=10):
        rough = numbers(137)
        assert mpmath.mp.prec == gmpy2.get_context().precision == 10
    assert rough == numbers(137)
    with mpmath.workdps(60):
        assert abs(exactly(rough[0]) / mpmath.hyp2f1(-0.5, 1.5, 2, "0.999") - 1) < 1e-38
        assert rough[3] == pytest.approx(float(laplace(-2.5, 137, 1 - 1e-4, 1)), rel=1e-13, abs=0)


def test_threads_at_different_precisions_give_the_serial_results():
    precisions, before, interval = [60, 400, 100, 250] * 3, mpmath.mp.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(numbers, precisions))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(numbers, precisions))
    assert mpmath.mp.prec == before


@pytest.mark.parametrize("s", [0.125, 0.5, 12.5])
@pytest.mark.parametrize(("j", "count"), [(0, 0), (0, 3), (1, 6), (40, 0), (40, 2)])
def test_the_bound_on_the_slope_of_a_laplace_coefficient(s, j, count):
    ratios = np.array([1e-3, 0.1, 0.5, 0.9, 0.999, 1 - 1e-6])
    value, slope = (kp.laplace_coefficient(s, j, ratios, n) for n in (count, count + 1))
    (bound,) = laplace_function.slopes([value], [ratios, s, j, count], 0)
    assert (slope <= bound).all()


def test_a_laplace_coefficient_of_a_rounded_ratio_near_one():
    a1, a2 = ps.variables("a1 a2")
    values = kp.laplace_symbol(1.5, 1, a1 / a2).evaluate({a1: [3 - 2.0**-30], a2: 3.0})
    with mpmath.workdps(40):
        exact = float(laplace(1.5, 1, 1 - Fraction(1, 3 * 2**30)))
    assert values == pytest.approx([exact], rel=1e-12)
