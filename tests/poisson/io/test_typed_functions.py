"""The hyperbolic and inverse functions in typed text and in SymPy's expressions."""

import mpmath
import pytest
import sympy

import poisson as ps

x, y, a, tanh = ps.variables("x y a tanh")
NAMES = ["tan", "sinh", "cosh", "tanh", "asin", "acos", "asinh", "acosh", "atanh"]


@pytest.mark.parametrize("name", NAMES)
def test_each_function_has_its_taylor_series(name):
    start, s = 1.5 if name == "acosh" else 0.25, sympy.Symbol("x")
    with mpmath.workprec(100):
        expected = list(map(float, mpmath.taylor(getattr(mpmath, name), start, 4)))
    mathematica = f"Arc{name[1:].title()}" if name[0] == "a" else name.title()
    for series in (
        ps.parse(f"{name}({start} + x)", order=4, over="x"),
        ps.parse(f"{mathematica}[{start} + x] + O[x]^5"),
        ps.from_sympy(getattr(sympy, name)(start + s), order=4, over="x"),
    ):
        assert [series.coefficient(x**n) for n in range(5)] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tanh x", x - x**3 / 3),
        ("tanh² x + tanh^2(x)", 2 * x**2),
        ("arcsin 2x", 2 * x + 4 * x**3 / 3),
        ("a*asin(x)", a * (x + x**3 / 6)),
        ("x^3/(asin(x) - x)", 6 - 27 * x**2 / 10),
        ("(1 + x)^x", 1 + x**2 - x**3 / 2),
    ],
)
def test_readings(text, expected):
    assert ps.parse(text, order=3, over="x") == expected.truncate(3, x)


def test_the_same_words_may_name_variables():
    assert ps.parse("2 tanh + tanh^2*x - tanh/y") == 2 * tanh + tanh**2 * x - tanh / y
    assert ps.parse("tanh(1 + x) + tanh y", variables="tanh") == tanh * (1 + x + y)
    assert ps.parse("acos[1] + asin[2]") == ps.total(ps.variables("acos_1 asin_2"))
    assert ps.parse("tanh [60 bits]") == tanh.with_precision(60)


@pytest.mark.parametrize("text", ["acos M", "acos(E) - a e", "asinh"])
def test_what_may_be_a_times_a_sine_is_refused(text):
    with pytest.raises(ps.PoissonError, match=r"may mean .* or a\*(sin|cos)\("):
        ps.parse(text, order=2)


def test_sympy_expands_about_a_branch_point():
    series = ps.from_sympy(sympy.acos(1 - sympy.Symbol("x")), order=2)
    assert series.without_limits() == ps.sqrt(2 * x) * (1 + x / 12)
