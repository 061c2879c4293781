"""Series in the hands of Python, NumPy, SymPy and mpmath."""

import pickle
import unicodedata
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import poisson as ps

e, x = ps.variables("e x")
M = ps.angles("M")
SMALL = e.truncate(3, e)


@pytest.mark.parametrize(
    "name", ["sin", "cos", "tan", "exp", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh"]
)
def test_numpys_functions_take_series_and_arrays_of_them(name):
    theirs, ours = getattr(np, name.replace("a", "arc", name[0] == "a")), getattr(ps, name)
    assert theirs(SMALL) == ours(SMALL)
    assert list(theirs(np.array([SMALL, -SMALL]))) == [ours(SMALL), ours(-SMALL)]


def test_numpy_is_left_no_flag_to_warn_of():
    assert np.arccosh(SMALL + 0.5j) == ps.acosh(SMALL + 0.5j)


def test_numpys_roots_logarithms_and_norms():
    assert np.cos(M) == ps.cos(M)
    assert np.sqrt(1 + SMALL) ** 2 == np.exp(np.log(1 + SMALL)) == 1 + SMALL
    assert np.linalg.norm([3 * (1 + SMALL) * ps.cos(M), 3 * (1 + e) * ps.sin(M)]) == 3 + 3 * SMALL


def test_sympys_constants_are_operands():
    assert e * sympy.sqrt(2) == sympy.sqrt(2) * e == 2 * e / sympy.sqrt(2) == ps.sqrt(2) * e
    assert sympy.I - e + sympy.pi == ps.I - e + ps.pi
    with pytest.raises(ps.PoissonError, match="irrational"):
        e * sympy.E


def test_sympys_symbols_name_variables():
    symbol = sympy.Symbol("x")
    assert (x**2).subs({symbol: 2}) == (x**2).evaluate({symbol: 2}) == (x**2).subs(x, 2) == 4
    assert (x**2).diff(symbol) == 2 * x
    with pytest.raises(ps.PoissonError, match="from_sympy"):
        x.subs({x: symbol})


@pytest.mark.parametrize("other", [sympy.Symbol("x"), sympy.sin(1), sympy.oo, sympy.Eq(1, 2)])
def test_a_series_equals_no_expression(other):
    assert (x == other) is (other == x) is False
    assert x != other and x not in [other]


def test_an_interval_is_no_number():
    interval = mpmath.iv.mpf([1, 2])
    for attempt in (lambda: x * interval, lambda: x + interval, lambda: x.subs({x: interval})):
        with pytest.raises(TypeError, match="interval"):
            attempt()
    assert (x == interval) is False


def test_int_cuts_a_constant_towards_zero():
    values = [ps.Series(3), ps.Series(-7) / 2, -100 * ps.pi, ps.Series(10**30 + 1), ps.Series(2.5)]
    assert list(map(int, values)) == [3, -3, -314, 10**30 + 1, 2]
    assert int(ps.sqrt(2) * 10**30) == sympy.integer_nthroot(2 * 10**60, 2)[0]
    for f in (e, ps.I, 1 + SMALL - e):
        with pytest.raises(ps.PoissonError):
            int(f)


def test_formats():
    assert f"{1 + e:>7}|{e:*<3}|{e}" == "  1 + e|e**|e"
    assert f"{ps.pi:.3f} {ps.Series(3):03d} {ps.Series(Fraction(1, 8)):.1e}" == "3.142 003 1.2e-01"
    with pytest.raises(TypeError, match="only a constant"):
        f"{e:.3f}"


def test_a_caret_is_told_its_cure():
    for attempt in (lambda: e ^ 2, lambda: 2 ^ e):
        with pytest.raises(ps.PoissonError, match=r"write e\*\*2"):
            attempt()


def test_a_variable_finds_its_own_exponent_multiplier_and_weight():
    (term,) = (e**2 * ps.cos(3 * M)).terms()
    assert (term.powers.get(e), term.powers.get(x, 0), term.multipliers[M]) == (2, 0, 3)
    assert e in term.powers and x not in term.powers and term.powers == {"e": 2}
    assert pickle.loads(pickle.dumps(term.powers))[e] == 2
    assert SMALL.limits[0].weights[e] == 1
    with pytest.raises(KeyError):
        term.powers[x]


def test_a_name_is_the_same_in_either_unicode_form():
    composed, decomposed = (unicodedata.normalize(form, "ā") for form in ("NFC", "NFD"))
    mean = ps.variables(composed)
    assert ps.variables(decomposed) == mean
    assert (mean**2).diff(decomposed) == 2 * mean
    assert mean.terms()[0].powers[decomposed] == 1
