"""Series as text, LaTeX and SymPy expressions."""

from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support.random_series import KINDS, series_of
from support.typesetting import typeset

import poisson as ps

e, a = ps.variables("e a")
M, g = ps.angles("M g")

EXAMPLES = [
    (ps.Series(0), "0", "0"),
    (-e / 2 + 3, "3 - e/2", r"3 - \frac{1}{2} e"),
    (
        -3 * e / (4 * a**2) * ps.sin(M - 2 * g),
        "-3*e*sin(M - 2*g)/(4*a^2)",
        r"-\frac{3 e}{4 a^{2}} \sin(M - 2 g)",
    ),
    (1.5e-20 * e ** Fraction(3, 2), "1.5e-20*e^(3/2)", r"1.5 \cdot 10^{-20} e^{3/2}"),
    (
        (1 - ps.sqrt(-3) / 2) * e,
        "(1 - 1j*sqrt(3)/2)*e",
        r"\left(1 - \frac{1}{2} \mathrm{i} \sqrt{3}\right) e",
    ),
    (ps.reciprocal(1 - 5 * a**2), "1/(1 - 5*a^2)", r"\frac{1}{\left(1 - 5 a^{2}\right)}"),
    ((1 / e).truncate(-1, e), "1/e + O(e^0)", r"\frac{1}{e} + O(e^{0})"),
    (e.truncate(1, e).subs({e: 1}), "1 [approximate]", r"1 + \cdots"),
]


@pytest.mark.parametrize(("f", "text", "latex"), EXAMPLES)
def test_examples(f, text, latex):
    assert (str(f), f.latex()) == (text, latex)


@given(st.data(), st.sampled_from(list(KINDS)))
def test_sympy_reads_the_text_as_the_same_function(data, kind):
    f = data.draw(series_of(kind))
    names = {variable.name: sympy.Symbol(variable.name) for variable in f.variables}
    point = {symbol: 0.3 + 0.17 * index for index, symbol in enumerate(names.values())}
    read = complex(sympy.sympify(str(f).partition(" [")[0], names).subs(point))
    assert read == pytest.approx(complex(f.to_sympy().subs(point)), rel=1e-9, abs=1e-9)


def test_integers_of_any_length_print():
    assert str(10**5000 * e) == "1" + "0" * 5000 + "*e"


def test_any_name_is_typeset_as_text(tmp_path):
    names = [
        "e1",
        "e'",
        "alpha_2",
        "Omega",
        "ϖ1",
        "λ''",
        "Α",
        "a_b_c",
        "_",
        "x_",
        "input",
        "é",
        "δa",
        "x_par",
    ]
    spelt = [(variable**2).latex() for variable in ps.variables(names)]
    assert spelt[:5] == [
        "e_{1}^{2}",
        "{e'}^{2}",
        r"\alpha_{2}^{2}",
        r"\Omega^{2}",
        r"\varpi_{1}^{2}",
    ]
    formulas = [
        *spelt,
        *(latex for _, _, latex in EXAMPLES),
        ps.cos(M - g).to_exponential().latex(),
    ]
    body = "\n\n".join(f"${formula}$" for formula in formulas)
    typeset(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", tmp_path)
