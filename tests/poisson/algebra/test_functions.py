"""Elementary functions of series, their branches, and powers by a series."""

import cmath
from fractions import Fraction

import gmpy2
import mpmath
import pytest

import poisson as ps

e, a, x = ps.variables("e a x")
M = ps.angles("M")

mp = mpmath.MPContext()
mp.dps = 50

NAMES = ["tan", "sinh", "cosh", "tanh", "asin", "acos", "asinh", "acosh", "atanh", "log", "atan"]
STARTS = [0, 0.3, -0.7, 1.5, 0.2 + 0.4j, -2 - 1j, -0.5 + 3j]


def has_real_series(name, start):
    if isinstance(start, complex):
        return True
    inside = {"acosh": start > 1, "log": start > 0}
    return inside.get(name, abs(start) < 1 or name not in ("asin", "acos", "atanh"))


@pytest.mark.parametrize(
    ("name", "start"), [(f, c) for f in NAMES for c in STARTS if has_real_series(f, c)]
)
def test_coefficients_meet_mpmath(name, start):
    series = getattr(ps, name)((start + x - x**2 / 3).truncate(5, x))
    true = mp.taylor(lambda x: getattr(mp, name)(start + x - x**2 / 3), 0, 5)
    assert series.limits == x.truncate(5, x).limits
    parts = series.coefficients(x)
    found = [complex(parts.get(k, 0)) for k in range(6)]
    assert found == pytest.approx([complex(c) for c in true], rel=1e-12, abs=1e-14)


@pytest.mark.parametrize(
    ("function", "inverse"),
    [(ps.tan, ps.atan), (ps.sin, ps.asin), (ps.sinh, ps.asinh), (ps.tanh, ps.atanh)],
)
def test_inverses_are_exact_under_two_limits(function, inverse):
    small = (e * ps.cos(M) + a * e + a / 2).truncate(3, e).truncate(2, a)
    assert function(inverse(small)) == inverse(function(small)) == small


def test_exact_values_stay_exact():
    small = x.truncate(3, x)
    assert ps.sin(ps.asin(Fraction(1, 2) + small)) == Fraction(1, 2) + small
    assert ps.cos(ps.acos(small - ps.sqrt(2) / 2)) == small - ps.sqrt(2) / 2
    assert (ps.acos(-1), ps.acosh(1), ps.tan(ps.pi / 3)) == (ps.pi, 0, ps.sqrt(3))
    assert ps.tan(ps.pi / 2 + small) == (x / 3 - 1 / x).truncate(1, x)
    assert ps.cosh(ps.I * M) == ps.cos(M)


def test_digits_are_kept_near_zero_far_out_and_at_multiple_precision():
    small = x.truncate(1, x)
    assert ps.sinh(1e-10 + small).coefficient(1) == pytest.approx(1e-10, rel=1e-15)
    assert ps.tanh(30.0 + small).coefficient(x) == pytest.approx(float(mp.sech(30) ** 2), 1e-14, 0)
    slope = ps.asin(gmpy2.mpfr("0.25", 150) + small).coefficient(x)
    assert abs(mp.mpf(str(slope)) - 4 / mp.sqrt(15)) < 1e-43


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ps.asin((2.0 + x).truncate(1, x)), "branch cut"),
        (lambda: ps.acosh((0.5 + x).truncate(1, x)), "branch cut"),
        (lambda: ps.asinh((2j + x).truncate(1, x)), "branch cut"),
        (lambda: ps.asin((1 - x).truncate(1, x)), "branch point"),
        (lambda: ps.atan((1j + x).truncate(1, x)), "infinite"),
        (lambda: ps.atanh(1.0), "infinite"),
        (lambda: ps.sinh(1), r"sinh\(1\) is irrational"),
        (lambda: ps.tan(M), "no Poisson series"),
        (lambda: ps.cosh(x), "no limit"),
        (lambda: 2**x, "no limit"),
    ],
)
def test_what_has_no_series_says_why(attempt, message):
    with pytest.raises(ps.PoissonError, match=message):
        attempt()


@pytest.mark.parametrize(
    "attempt",
    [
        lambda small: ps.sqrt(-1 - ps.I * small),
        lambda small: (-a + 1j * small) ** Fraction(-3, 2),
        lambda small: ps.log(-2.0 - ps.I * small),
        lambda small: ps.atan(2j + small),
        lambda small: ps.sqrt(e).subs({e: ps.I * small - 4}),
        lambda small: ps.dependent("u", "sqrt", ps.I * x - 1) + small,
        lambda small: ps.sqrt(small * ps.conjugate_variables("z w")[0] - 1),
    ],
)
def test_an_expansion_that_leaves_a_cut_warns(attempt):
    with pytest.warns(RuntimeWarning, match="starts on the branch cut") as caught:
        attempt(x.truncate(3, x))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("series", "function"),
    [
        (lambda: ps.sqrt((-1 - x).truncate(6, x)), lambda x: cmath.sqrt(-1 - x)),
        (lambda: ps.log((-1.0 + x).truncate(6, x)), lambda x: cmath.log(-1 + x)),
        (lambda: (-8 + x).truncate(6, x) ** (1 / 3), lambda x: (-8 + x) ** (1 / 3)),
        (lambda: (-8 + x).truncate(6, x) ** 0.123456, lambda x: (-8 + x) ** 0.123456),
    ],
)
@pytest.mark.parametrize("point", [0.01, -0.01])
def test_a_series_along_a_cut_is_the_principal_value(series, function, point):
    assert series().evaluate({x: point}) == pytest.approx(function(point), rel=1e-13)


def test_floats_anywhere_in_a_substitution_allow_irrational_values():
    for third in (1 / 3, Fraction(1, 3)):
        assert float((1.5 * e**third).subs({e: 2})) == pytest.approx(1.5 * 2 ** (1 / 3), rel=1e-15)
    value = (a * e ** Fraction(2, 3) * ps.cos(M)).subs({e: 2, M: 1, a: 0.5})
    assert complex(value) == pytest.approx(0.5 * 2 ** (2 / 3) * cmath.cos(1), rel=1e-15)
    with pytest.raises(ps.PoissonError, match="irrational"):
        (e ** Fraction(1, 3)).subs({e: 2})


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: 2**x,
        lambda x: 2.5 ** (1 - x),
        lambda x: (3 + x) ** (2 + x),
        lambda x: (1 + x) ** x,
    ],
)
def test_powers_by_a_series_meet_mpmath(formula):
    parts = formula(x.truncate(4, x)).coefficients(x)
    true = [float(c) for c in mp.taylor(formula, 0, 4)]
    assert [float(parts.get(k, 0)) for k in range(5)] == pytest.approx(true, rel=1e-13, abs=1e-15)


def test_an_exact_power_by_a_series_is_exact():
    assert (2 ** x.truncate(2, x)).precision is None
    assert 2 ** ps.Series(3) == 8
    assert ((1 + x).truncate(3, x) ** a).subs({a: 5}) == (1 + x).truncate(3, x) ** 5


def test_an_approximate_exponent_marks_the_power():
    assert (x ** (1 + e).truncate(1, e).subs({e: 1})).is_approximate


@pytest.mark.parametrize(
    ("formula", "start", "step"),
    [
        (lambda m, x: x**2.5, 1e100, 1.0),
        (lambda m, x: x**3.5, 1e-70, 1.0),
        (lambda m, x: 1e200 / x, 1e70, 1.0),
        (lambda m, x: m.exp(x), 500.0, 1e-100),
        (lambda m, x: m.log(x), 1e200, 1e160),
        (lambda m, x: m.asinh(x), 1e200, 1e160),
    ],
)
def test_only_the_result_need_lie_in_the_range_of_floats(formula, start, step):
    series = formula(ps, (start + step * x).truncate(5, x))
    with mp.workdps(400):
        true = mp.taylor(lambda x: formula(mp, start + step * x), 0, 5, chop=False)[5]
    assert series.coefficient(x**5) == pytest.approx(float(true), rel=1e-12, abs=0)


def test_a_substitution_may_pass_beyond_the_range_of_floats():
    value = (1e-200 * x**2 * e**2).subs({x: 1e-100, e: 1e200})
    assert float(value) == pytest.approx(1, rel=1e-14) and not value.is_approximate


def test_a_series_lost_to_underflow_keeps_its_limit():
    with pytest.warns(RuntimeWarning, match="too small"):
        lost = ps.exp(-1000.0 + x.truncate(1, x))
    assert lost.is_approximate and lost.limits == x.truncate(1, x).limits
