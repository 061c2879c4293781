import re

import numpy as np
import pytest
from hypothesis import given
from support.series_kinds import any_series, showcase
from support.typesetting import typeset

import kepler_processor as kp
import poisson as ps
from poisson._core.value import make
from poisson._terms.rows import RawTerm
from poisson.io.latex.groups import groups

e, a = ps.variables("e a")
M, g = ps.angles("M g")


def difficult():
    many, angles = (
        ps.variables([f"W_{j}" for j in range(25)]),
        ps.angles([f"Omega{j}" for j in range(14)]),
    )
    return {
        **showcase(),
        "centre": kp.equation_of_centre(24),
        "a rather long title, 100% {plain} & $text_^\\~": kp.Orbit(
            "1", elements="laplace"
        ).coordinates(3)[0],
        "wide": (
            ps.cos(ps.total(12 * x for x in angles)) * ps.reciprocal(ps.total(many))
            + many[0] * ps.total([1]) * np.prod(many)
        ).truncate(1, e),
        "huge": 7**300 * e / 3**250 + ps.total(many).truncate(1, many),
        "many": (1 + e * ps.cos(M) + a * ps.sin(M - g)).to_float() ** 9 / 7,
    }


def test_groups_pull_out_their_common_factors():
    f = -6 * e**2 * a * ps.cos(M) / 5 + 9 * e**4 * ps.cos(M) / 5 + e**2 * ps.sin(g)
    assert (
        f.latex(group="harmonic")
        == r"-\frac{3}{5} e^{2} \Bigl(2 a - 3 e^{2}\Bigr) \cos M + e^{2} \sin g"
    )
    assert (
        f.truncate(2, e).latex(group="order")
        == r"e^{2} \Bigl(\sin g - \frac{6}{5} a \cos M\Bigr) + O(e^{3})"
    )


@given(any_series())
def test_groups_multiply_back_to_the_series(f):
    def series(term: RawTerm):
        return make(term.unit()) * make(term.constant(f._body.precision))

    for by in ("harmonic", "order"):
        total = ps.total(
            series(factor) * (ps.total(map(series, inside)) if inside else 1)
            for factor, inside in groups(f, by)
        )
        assert not total - f.without_limits()


def test_names_and_digits():
    assert (kp.laplace_symbol(1.5, 2) ** 2).latex() == "{b_{3/2}^{(2)}}^{2}"
    f = 0.123456789 * e**2 * ps.variables("lam_1'") + 9.87654e-9 * ps.cos(M)
    assert (
        f.latex(names={e: "e^*", "M": r"\ell"}, digits=3)
        == r"9.88 \cdot 10^{-9} \cos \ell + 0.123 {e^*}^{2} \lambda_{1}'"
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"group": "harmonic", "digits": 5}, {"group": "order"}, {"layout": "table"}],
    ids=str,
)
def test_documents_fit_their_pages(tmp_path, options):
    assert re.search(
        r"\(\d+ pages", typeset(ps.to_latex(difficult(), standalone=True, **options), tmp_path)
    )


def test_equations_fit_one_of_two_columns(tmp_path):
    fragment = ps.to_latex(difficult(), group="harmonic", width=22)
    typeset(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{amsmath}}\begin{{document}}{fragment}\end{{document}}",
        tmp_path,
    )


def test_a_notebook_shows_the_start_of_a_long_series():
    assert (1 + e)._repr_latex_() == r"$\displaystyle 1 + e$"
    shown = ((1 + e) ** 2000).truncate(1039, e).with_precision(64)._repr_latex_()
    assert shown.endswith(r"\cdots (\mbox{1,000 more terms}) + O(e^{1040})$")


def test_plots_draw_the_numbers_of_the_series():
    f = (3 * e * ps.cos(M) + 4 * e * ps.sin(M) + e**2 * ps.cos(M - 2 * g)).truncate(2, e)
    spectrum = ps.plot_spectrum(f, {e: 0.1}, frequencies={M: 1, g: 2})
    assert spectrum.lines[0].get_xydata() == pytest.approx(np.array([[1, 0.5], [3, 0.01]]))
    assert [text.get_text() for text in spectrum.texts] == ["M", "M - 2*g"]
    assert ps.plot_orders(f, {e: 0.1}).lines[0].get_xydata() == pytest.approx(
        np.array([[1, 0.7], [2, 0.01]])
    )
    error = ps.plot_error(f.truncate(1, e), f, {e: [0.1, 0.2], M: 0, g: 0})
    assert error.lines[0].get_xydata() == pytest.approx(np.array([[0.1, 0.01], [0.2, 0.04]]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: e.latex(group="size"), "'harmonic' or"),
        (lambda: ps.to_latex(e, layout="poster"), "layout"),
        (lambda: ps.to_latex(e, width=3), "at least 15"),
        (lambda: ps.to_latex(e, digits=0), "digits"),
        (lambda: ps.plot_spectrum(e * ps.cos(M)), "e has none"),
        (lambda: ps.plot_spectrum(ps.cos(M), frequencies={}), "M has no frequency"),
        (lambda: ps.plot_orders(0), "zero"),
        (lambda: ps.plot_error(e, [1, 2, 3], {e: [1, 2]}), "one length"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
