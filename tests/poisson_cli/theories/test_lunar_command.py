from fractions import Fraction

import pytest
from support.typesetting import typeset

import algorithms as al
import poisson as ps


def test_hills_series(run):
    assert run("lunar --order 3 --name perigee_rate") == "3*m^2/4 + 225*m^3/32 + O(m^4)\n"
    assert "c = 1 + m_hill - 3*m_hill^2/4 + O(m_hill^3)\n" in run("lunar --order 2 --synodic")


def test_hills_number(run):
    assert run("lunar --m 0.080848933808312 --synodic --name c").startswith("1.07158327741601")


def test_a_saved_theory_is_that_of_the_library(run):
    run("lunar --degree 1 --order 3 --mass-ratio 1/81.3 -o moon.pst")
    theory = al.lunar_theory(1, order=3, mass_ratio=Fraction(10, 813))
    assert dict(ps.load("moon.pst")) == theory.collection()


def test_the_evection_in_arcseconds(run):
    run(
        "lunar --degree 3 --m 0.07480133 --mass-ratio 1/81.3 --name longitude --arcseconds "
        'e=0.0549005 "e\'=0.01670862" gamma=0.044887 alpha=0.00257188 -o longitude.pst'
    )
    evection = ps.load("longitude.pst").coefficient(ps.parse("sin(2D - l)"))
    assert evection == pytest.approx(4586.431, abs=0.1)


def test_arcseconds_keep_the_precision(run):
    run("lunar --degree 0 --m 0.01 --precision 80 --arcseconds --name longitude -o longitude.pst")
    assert ps.load("longitude.pst").precision == 80


def test_generated_code_gives_the_same_numbers(run):
    code = {}
    exec(run("lunar --degree 1 --order 2 --name distance --format numpy --function r"), code)
    distance = al.lunar_theory(1, order=2).distance
    held = distance.without_limits().variables
    expected = distance.evaluate(dict.fromkeys(held, 0.1))
    assert code["r"](*[0.1] * len(held)) == pytest.approx(expected)


@pytest.mark.parametrize("options", ["--order 4", "--degree 1 --order 2 --group harmonic"])
def test_latex_compiles(run, tmp_path, options):
    typeset(run(f"lunar {options} --standalone"), tmp_path)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("", 2, "either --order"),
        ("--order 2 --m 0.07", 2, "either --order"),
        ("--order 2 --mass-ratio 0.01", 2, "need --degree"),
        ("--order 2 --degree 1 --synodic", 2, "Hill's theory"),
        ("--m moon", 2, "not a number"),
        ("--m 1/0", 2, "not a number"),
        ("--m 1/", 2, "not a number"),
        ("--m 0.1,0.2", 2, "not a number"),
        ("--order 2 --name height", 2, "no series is named height"),
        ("--order 2 e=0.1", 2, "has no e"),
        ("--order 2 m=0.1,0.2", 2, "one number"),
        ("--order 2 -o moon.doc", 2, "names no format"),
        ("--order -1", 1, "the order"),
        ("--m 0.9", 1, "disturbs"),
        ("--order 2 --precision 100", 1, "numerical m"),
    ],
)
def test_bad_usage(run, options, status, message):
    assert message in run(f"lunar {options}", status)
