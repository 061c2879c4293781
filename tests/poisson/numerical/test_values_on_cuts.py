"""On a branch cut a dependent variable has its principal value, whatever the sign of a zero."""

import mpmath
import numpy as np
import pytest

import poisson as ps

x, y = ps.variables("x y")
PRECISIONS = pytest.mark.parametrize("precision", [None, 100])


@PRECISIONS
@pytest.mark.parametrize("value", [-3.1, -0.7, 0.7, 3.1])
@pytest.mark.parametrize("argument", [ps.I * x, -ps.I * x / 3, -ps.I / x, ps.I * ps.sqrt(2) * x**3])
def test_the_arctangent_on_the_imaginary_axis(argument, value, precision):
    expected = complex(mpmath.atan(argument.evaluate({x: value})))
    found = ps.dependent("u", "atan", argument).evaluate({x: value}, precision=precision)
    assert complex(found) == pytest.approx(expected)


@PRECISIONS
@pytest.mark.parametrize("height", [-2, 2])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_side_of_the_cut_is_found_where_terms_cancel(side, height, precision):
    # The real part is side * y^2, from terms that are 10^40 times as large.
    real = side * (ps.dependent("c", "exp", y) - 1 - y)
    u = ps.dependent("u", "atan", real + height * ps.I)
    assert complex(u.evaluate({y: 1e-20}, precision=precision)).real == pytest.approx(
        side * np.pi / 2
    )


@PRECISIONS
@pytest.mark.parametrize("name", ["log", "sqrt"])
@pytest.mark.parametrize("sign", [-1, 1])
def test_roots_and_logarithms_take_the_upper_side(sign, name, precision):
    u = ps.dependent("u", name, -x / 3 + sign * ps.I * (x - y))
    expected = complex(getattr(mpmath, name)(-0.7 / 3))
    assert complex(u.evaluate({x: 0.7, y: 0.7}, precision=precision)) == pytest.approx(expected)


@PRECISIONS
@pytest.mark.parametrize("side", [-1, 1])
def test_a_logarithm_finds_its_side_where_terms_cancel(side, precision):
    u = ps.dependent("u", "log", side * ps.I * (ps.dependent("c", "exp", y) - 1 - y) - 2)
    found = complex(u.evaluate({y: 1e-20}, precision=precision))
    assert found == pytest.approx(complex(np.log(2), side * np.pi))
