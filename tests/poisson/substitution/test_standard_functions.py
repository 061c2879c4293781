"""The named functions atan2 and where_positive."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from support.named_functions import LANGUAGES, values_by_code, values_in_a_fresh_process

import poisson as ps

x, y, d = ps.variables("x y d")
M = ps.angles("M")
c, s = ps.dependent("c s", "cos_sin", M)
NOISE, TINY = c**2 + s**2 - 1, x / 10**60


def angle(y, x):
    return ps.dependent("Omega", "atan2", y, x, angles="Omega")


Omega, checked = angle(y, x), ps.dependent("W", "where_positive", y, 1 - x**2)
PLANE = [(b, a) for b in (-2.0, -1e-200, -0.0, 0.0, 0.5) for a in (-3.0, -0.0, 0.0, 1e-200, 1.0)]
ANGLES = [float(mpmath.atan2(*point)) for point in PLANE]


def test_atan2_in_floats():
    expected = pytest.approx(ANGLES, rel=1e-15, abs=0)
    assert ps.evaluator(Omega, [y, x])(*np.transpose(PLANE)) == expected
    assert [Omega.evaluate({y: b, x: a}) for b, a in PLANE] == expected


@pytest.mark.parametrize("point", [(1, -3), (-1, -3), (0, -1), (0, 0), (0, 2), (-1, 0)])
def test_atan2_in_more_bits(point):
    found = Omega.evaluate({y: Fraction(point[0], 7), x: Fraction(point[1], 7)}, precision=200)
    with mpmath.workprec(250):
        assert abs(mpmath.mpf(str(found)) - mpmath.atan2(*point)) < 1e-58


@pytest.mark.parametrize(
    ("above", "along", "quarters"),
    [
        (x - 1, x**2 - 1, 0),
        (NOISE, 2 * x * NOISE, 0),
        (NOISE, y, 0),
        (y, NOISE, 0),
        (NOISE, x, 0),
        (NOISE, -x, 4),
        (NOISE - TINY, -x, -4),
        (y, NOISE - TINY, 4),
        (NOISE + TINY, NOISE - TINY, 3),
    ],
)
def test_atan2_where_rounding_hides_the_side(above, along, quarters):
    u, value = angle(above, along), quarters * math.pi / 4
    for f, expected in (u, value), (ps.cos(u) + 2 * ps.sin(u), np.cos(value) + 2 * np.sin(value)):
        expected = pytest.approx(expected, abs=1e-14)
        assert f.evaluate({x: 1.0, y: 0.0, M: np.linspace(0.1, 1, 20)}) == expected
        assert f.evaluate({x: 1.0, y: 0.0, M: 0.3}) == expected
        assert float(f.evaluate({x: 1, y: 0, M: 1}, precision=100)) == expected


def test_atan2_takes_only_real_arguments():
    assert Omega.evaluate({y: np.array([1 + 0j]), x: 1.0}) == pytest.approx(math.pi / 4)
    with pytest.raises(ps.PoissonError, match="has no value"):
        Omega.evaluate({y: 1j, x: 1.0})


def test_derivatives_of_atan2():
    inverse = ps.reciprocal(x**2 + y**2)
    assert (Omega.diff(y), Omega.diff(x)) == (x * inverse, -y * inverse)
    assert Omega.subs({y: y + d}).truncate(1, d).without_limits() == Omega + d * x * inverse
    assert Omega.subs({y: y + d.truncate(1, d)}).without_limits() == Omega + d * x * inverse


def test_atan2_of_angles_has_derivatives():
    found = angle(ps.sin(M), x + ps.cos(M)).diff(M).diff(x).evaluate({x: 0.3, M: 2.0})
    expected = mpmath.diff(
        lambda m, a: mpmath.atan2(mpmath.sin(m), a + mpmath.cos(m)), (2, 0.3), (1, 1)
    )
    assert found == pytest.approx(float(expected), rel=1e-13)


@pytest.mark.parametrize("language", LANGUAGES)
def test_code_for_atan2(tmp_path, language):
    found = values_by_code(tmp_path, language, Omega + ps.cos(Omega), [y, x], PLANE)
    assert found == pytest.approx(ANGLES + np.cos(ANGLES), rel=1e-14)


def test_where_positive_is_its_value():
    assert checked.evaluate({y: [-2.0, 0.0], x: [0.5, 1 - 2**-53]}).tolist() == [-2, 0]
    assert checked.evaluate({y: Fraction(1, 3), x: 0}) == Fraction(1, 3)
    assert checked.evaluate({y: 3, x: Fraction(1, 3)}, precision=200) == 3
    assert checked.subs({x: 0}).expand_definitions() == y
    assert checked.truncate(2, x).expand_definitions() == y.truncate(2, x)
    assert (checked.diff(y), checked.diff(x)) == (1, 0)


@pytest.mark.parametrize("at", [1.0, 2.0, [0.5, -1.5], 1, Fraction(4, 3)])
@pytest.mark.parametrize("precision", [None, 100])
def test_where_positive_has_no_value_elsewhere(at, precision):
    with pytest.raises(ps.PoissonError, match="has no value"):
        checked.evaluate({y: 1, x: at}, precision=precision)


@pytest.mark.parametrize("at", np.linspace(0.1, 1, 8).tolist())
def test_a_margin_is_not_decided_by_rounding(at):
    point = {x: 1.0, M: at}
    assert ps.dependent("W", "where_positive", x, NOISE + TINY).evaluate(point) == 1
    for margin in NOISE, NOISE - TINY:
        with pytest.raises(ps.PoissonError, match="has no value"):
            ps.dependent("W", "where_positive", x, margin).evaluate(point)


@pytest.mark.parametrize("language", LANGUAGES)
def test_code_for_where_positive(tmp_path, language):
    points = [(3.0, 0.5), (3.0, 1.0), (3.0, -2.0), (0.0, 2.0), (-1.0, 0.0), (1e200, 2.0)]
    found = values_by_code(tmp_path, language, 1 + checked * y**2, [y, x], points)
    np.testing.assert_array_equal(found, [28, np.nan, np.nan, np.nan, 0, np.nan])


def test_sympy_forms():
    assert Omega.to_sympy(definitions=True) == sympy.atan2(*sympy.symbols("y x"))
    assert angle(0, 0).to_sympy(definitions=True) == 0
    form = checked.to_sympy(definitions=True)
    assert (form.subs({"x": 0, "y": 2}), form.subs({"x": 1, "y": 2})) == (2, sympy.nan)


def test_both_are_saved_and_pickled(tmp_path):
    found = values_in_a_fresh_process(tmp_path, checked * ps.sin(Omega), {"x": 0.6, "y": 0.8})
    assert found == pytest.approx([0.64, 0.64])
