"""Divisors and cancellations in typed text and in SymPy's expressions."""

import mpmath
import pytest
import sympy

import poisson as ps

x, a, b, e = ps.variables("x a b e")
i = ps.angles("i")
cos_i, sin_i = ps.dependent("cos_i sin_i", "cos_sin", i)
eta = ps.dependent("eta", "sqrt", 1 - e**2)


@pytest.mark.parametrize(
    "divisor",
    [1 - 5 * cos_i**2, a + sin_i * eta, 1 + ps.dependent("u", "exp", ps.cos(i)), cos_i + 0.25],
    ids=str,
)
def test_a_divisor_may_hold_a_function_of_an_angle(tmp_path, divisor):
    f = x * ps.cos(2 * i) * ps.reciprocal(divisor) ** 2
    for series in (f, f.truncate(3, x)):
        assert ps.parse(str(series), variables=series.variables) == series
        for suffix in ("csv", "json"):
            series.save(path := tmp_path / f"series.{suffix}")
            assert ps.load(path) == series
    assert ps.from_sympy(f.to_sympy(), variables=f.variables) == f


def test_a_cancellation_in_a_divisor():
    expected = (6 + 3 * x**2 / 10).truncate(2, x)
    assert ps.parse("x^3/(x - sin(x))", order=2, over="x") == expected
    assert ps.parse("x^3/(x - sin(x)) + O(x^3)") == expected


CANCELLING = [
    "x**7/(sin(tan(x)) - tan(sin(x)))",
    "log(6*(x - sin(x))/x**3)",
    "exp((x - sin(x))/x**3 - 1/6)",
    "atan(x**3/(x - sin(x)) - 6)",
    "sqrt(24*(cos(x) - 1 + x**2/2))/x**2",
    "1/(x*(1/(x - sin(x)) - 6/x**3))",
    "sin(x)**5/(x**5 + x**6)",
    "x**40/(exp(x**20) - 1 - x**20 - x**41)",
    "sqrt(x**60 + x**61)/x**30",
]


@pytest.mark.parametrize("order", [0, 3])
@pytest.mark.parametrize("text", CANCELLING)
def test_any_cancellation_is_expanded_to_the_order(text, order):
    symbol = sympy.Symbol("x")
    expression = sympy.sympify(text)
    series = ps.parse(text, order=order, over="x")
    assert ps.from_sympy(expression, order=order, over="x") == series
    assert str(series).endswith(f"O(x^{order + 1})" if order else "O(x)")
    # At x = 1e-8 a wrong term of this order would stand far above the first that is left out.
    with mpmath.workprec(2000):
        small = mpmath.mpf(10) ** -8
        ours = sympy.lambdify(symbol, series.to_sympy(), "mpmath")(small)
        error = sympy.lambdify(symbol, expression, "mpmath")(small) - ours
        assert abs(error) < 1000 * small ** (order + 1)


def test_a_cancellation_beside_other_variables():
    assert ps.parse("x^3/(a x - a sin(x) + b x^3)", order=1, over="x") == (
        6 * ps.reciprocal(a + 6 * b)
    ).truncate(1, x)
    assert ps.parse("e^6/(1 - eta - e^2/2 - e^4/8)", order=2, variables=eta) == (
        16 - 10 * e**2
    ).truncate(2, e)
    s = sympy.Symbol("x")
    bessel = ps.from_sympy(s**3 / (s - 2 * sympy.besselj(1, s)), order=2)
    assert bessel == (8 + x**2 / 3).truncate(2, x)


def test_what_rounding_leaves_of_a_cancellation_does_not_lead():
    series = ps.parse("x^4/(cos(0.1 x) - 1 + 0.005 x^2)", order=0)
    assert series.coefficient(1) == pytest.approx(24 / 0.1**4, rel=1e-13)


def test_an_underflow_marks_the_result():
    with pytest.warns(RuntimeWarning, match="too small for floats"):
        assert str(ps.parse("(1e-200 x + a)^2")).endswith("[approximate]")


def test_an_order_with_nothing_else_to_count_counts_the_argument():
    assert ps.parse("tan(x)", order=3) == (x + x**3 / 3).truncate(3, x)
    assert ps.parse("sin(i)", order=3) == ps.sin(i)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/(exp(x) exp(-x) - 1)", "may be zero"),
        ("1/(sin(M + x sin M)^2 + cos(M + x sin M)^2 - 1)", "may be zero"),
        ("1/(x - sin(x) + O(x^3))", "no term is known"),
    ],
)
def test_a_divisor_that_shows_no_term_is_refused(text, message):
    with pytest.raises(ps.LimitError, match=message):
        ps.parse(text, order=2, over="x")


def test_an_inner_limit_is_not_passed():
    assert ps.parse("(x + x^2 + O(x^3))/x", order=5) == (1 + x).truncate(1, x)
