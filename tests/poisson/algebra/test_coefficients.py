"""Complex numbers, square roots and multiple precision."""

import cmath
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import poisson as ps

x, y = ps.variables("x y")
M, g = ps.angles("M g")


def test_square_roots_reduce_themselves():
    assert ps.sqrt(2) * ps.sqrt(3) == ps.sqrt(6)
    assert ps.sqrt(Fraction(8, 27)) == 2 * ps.sqrt(6) / 9
    assert ps.sqrt(-2) * ps.sqrt(-3) == -ps.sqrt(6)
    assert ps.sqrt(-1) == ps.I and ps.I**2 == -1
    assert ps.Series(4) ** Fraction(1, 4) == ps.sqrt(2)
    assert ps.sqrt(1_000_003**2 * 1_000_033 * 1_000_037) == 1_000_003 * ps.sqrt(
        1_000_033 * 1_000_037
    )
    assert len((1 + ps.sqrt(2) + ps.I) * x) == 1


@given(st.dictionaries(st.integers(-30, 30).filter(bool), st.integers(-3, 3), max_size=4))
def test_sums_of_roots_have_exact_inverses(parts):
    number = ps.total(k * ps.sqrt(n) for n, k in parts.items())
    assert complex(number) == pytest.approx(
        sum(k * cmath.sqrt(n) for n, k in parts.items()), abs=1e-12
    )
    assert not number or number * (1 / number) == 1


def test_fractional_exponents():
    assert ps.sqrt(x) ** 2 == x and hash(ps.sqrt(x) ** 2) == hash(x)
    assert x ** Fraction(1, 2) * x ** Fraction(1, 3) == x ** Fraction(5, 6)
    assert (x ** Fraction(3, 2)).diff(x) == 3 * ps.sqrt(x) / 2
    assert (1 / ps.sqrt(x)).integrate(x) == 2 * ps.sqrt(x)
    assert (x ** Fraction(3, 2)).subs({x: 2 * y**2}) == 2 * ps.sqrt(2) * y**3


def test_the_lower_precision_wins():
    third = gmpy2.mpfr(gmpy2.mpq(1, 3), 200)
    assert (third * x + y / 7).precision == 200
    assert (third * x * x.with_precision(100)).precision == 100
    assert (third * x + 0.5).precision == 53
    kinds = [(1j, complex), (third, gmpy2.mpfr), (third * ps.I, gmpy2.mpc), (ps.I, ps.Series)]
    assert all(type((number * x).coefficient(x)) is kind for number, kind in kinds)
    assert (0.1 * x).with_precision(None) == Fraction(0.1) * x


def test_multiple_precision_products_are_rounded_once():
    f = ((1 + x / 3 + ps.I * y * ps.cos(M) / 7 + Fraction(1, 10**40) * x**2) ** 6).with_precision(
        150
    )
    assert f * f == (f.with_precision(None) ** 2).with_precision(150)


def test_precision_owes_nothing_to_gmpy2s_context():
    with gmpy2.context(precision=10), mpmath.workdps(80):
        value = (ps.sqrt(2) * ps.pi * ps.cos(M)).evaluate({M: 1}, precision=250)
        assert value.precision == 250
        assert abs(mpmath.mpf(str(value)) - mpmath.sqrt(2) * mpmath.pi * mpmath.cos(1)) < 1e-74


def test_conjugate_pairs():
    z, w = ps.conjugate_variables("z w")
    f = ((1 + 2 * ps.I) * z**2 * ps.cos(M) + x * w * ps.reciprocal(z + ps.I)) * (z + w)
    point = {"z": 0.3 + 0.4j, "x": 2.0, "M": 1.0}
    assert f.conjugate().evaluate(point) == pytest.approx(f.evaluate(point).conjugate())
    assert f.conjugate().conjugate() == f
    assert (z * w).imag == 0 and z.real == (z + w) / 2
    assert (1 + z).truncate(2, z).conjugate() == (1 + w).truncate(2, w)
    assert z.rename({w: "zbar"}).conjugate() == ps.conjugate_variables("z zbar")[1]


def test_the_exponential_form():
    f = x * ps.cos(M - 2 * g) + ps.sin(M) * ps.sin(g) + 3
    z = ps.exp(ps.I * M).to_exponential()
    assert ps.cos(M).to_exponential() == (z + 1 / z) / 2
    assert z.conjugate() == 1 / z
    form = f.to_exponential()
    assert form.equals(f) and form != f
    assert form * form == (f * f).to_exponential()
    assert form.diff(g) == f.diff(g).to_exponential()
    assert form.average(M) == 3
    assert form.integrate(M) == f.integrate(M).to_exponential()
    assert form.subs({M: M + g}) == f.subs({M: M + g}).to_exponential()
    shifted = form.truncate(3, x).subs({M: M + x})
    assert shifted.to_trigonometric() == f.truncate(3, x).subs({M: M + x})


@pytest.mark.parametrize("bits", [53, 100])
def test_an_exact_shift_of_an_angle_takes_the_precision_of_the_series(bits):
    angle = ps.angles("M")
    f = ps.cos(2 * angle).with_precision(bits)
    with mpmath.workprec(bits + 20):
        for shift, value in (1, 1), (ps.pi / 7, mpmath.pi / 7):
            expected = mpmath.cos(2 * value) * ps.cos(2 * angle) - mpmath.sin(2 * value) * ps.sin(
                2 * angle
            )
            found = f.subs({angle: angle + shift})
            assert found.precision == bits and (found - expected).norm() < 2.0 ** (2 - bits)
    assert f.subs({angle: ps.pi / 4}) == 0
