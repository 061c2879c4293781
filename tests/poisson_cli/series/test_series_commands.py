import math
from itertools import pairwise
from pathlib import Path

import pytest
from support.published_data import published
from support.typesetting import typeset

import algorithms as al
import kepler_processor as kp
import poisson as ps

ROTOR = (
    'hamiltonian = "I^2/2 + eps cos theta"\nangles = "theta"\nactions = ["I"]\nparameter = "eps"\n'
    "order = 2\n"
)
RESONANT = """method = "birkhoff"
hamiltonian = "(px^2 + x^2)/2 + py^2 + y^2 + k x^2 y/sqrt(1 + y)"
coordinates = ["x", "y"]
momenta = ["px", "py"]
degree = 4
resonances = ["2 phi1 - phi2"]
values = {k = "1/3"}
"""


def test_calc(run):
    assert run("calc '1/(1 - e)' --order 2") == "1 + e + e^2 + O(e^3)\n"
    assert run("calc '-e cos M + 0.5' --exact") == "1/2 - e*cos(M)\n"
    assert "double f(double x1_e)" in run("calc e^2 --format c --function f")


def test_a_series_goes_through_every_format(run):
    run("expand centre --order 6 -o 0.txt")
    files = ["0.txt", "1.pst", "2.csv.gz", "3.psb", "4.json", "5.txt"]
    for source, target in pairwise(files):
        run(f"convert {source} {target}")
    assert Path("5.txt").read_text() == Path("0.txt").read_text()
    assert (
        run("show 3.psb --terms 1")
        == "# 12 terms, exact, in M (angle), e\nf - M = 2*e*sin(M) + ... + O(e^7)\n"
    )
    expected = kp.equation_of_centre(6).evaluate({"e": [0.1, 0.2], "M": math.pi / 6})
    printed = run("eval 4.json e=0.1,0.2 M=30deg").partition("=")[2].split(",")
    assert list(map(float, printed)) == pytest.approx(expected)
    run("hansen --n -3 --m 2 --order 2 -o table.txt")
    assert run("eval table.txt --name 'X(n=-3, m=2, k=2)' e=1/2") == "3/8\n"


def test_a_published_theory(run):
    file = published("vsop87/VSOP87A.ear")
    assert run(f"eval {file} jd=2451545").startswith("x = -0.17713545")
    run(f"plot {file} --name z -o z.svg")
    assert "<svg" in Path("z.svg").read_text()


def test_plots(run):
    for order in (3, 9):
        run(f"expand centre --order {order} -o {order}.txt")
    for options in ("e=0.1", "--kind orders e=0.1", "--kind error --reference 9.txt e=0.1 M=0..pi"):
        run(f"plot 3.txt {options} -o picture.png")
        assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["zeipel", "deprit"])
def test_normalise_with_a_parameter(run, tmp_path, method):
    Path("rotor.toml").write_bytes(ROTOR.replace("\n", "\r\n").encode("utf-16"))
    assert (
        run(f"normalise rotor.toml --method {method} --no-transformation")
        == "K = I^2/2 + eps^2/(4*I^2) + O(eps^3)\n"
    )
    run(f"normalise rotor.toml --method {method} -o theory.pst")
    assert list(ps.load("theory.pst")) == [
        "K",
        "generator",
        "old theta",
        "old I",
        "new theta",
        "new I",
    ]
    typeset(run(f"normalise rotor.toml --method {method} --standalone"), tmp_path)


def test_normalise_about_an_equilibrium(run):
    Path("problem.toml").write_text(RESONANT)
    run("normalise problem.toml -o theory.psb")
    hamiltonian = ps.parse("(px^2 + x^2)/2 + py^2 + y^2 + x^2 y (1 - y/2)/3")
    expected = al.birkhoff(hamiltonian, ["x", "y"], ["px", "py"], degree=4, resonances=[(2, -1)])
    theory = ps.load("theory.psb")
    assert (theory["K"], theory["old x"]) == (expected.normal_form, expected.old_from_new["x"])


def test_decimals_are_read_at_the_precision_of_the_problem(run):
    Path("problem.toml").write_text(
        'hamiltonian = "p^2/2 + cos q + 0.1 k"\ncoordinates = "q"\nmomenta = "p"\ndegree = 2\n'
        'at = {q = "pi"}\nprecision = 150\ntolerance = 1e-9\n'
        "values = {k = 0.1000000000000000000001}"
    )
    run("normalise problem.toml --method birkhoff -o theory.pst")
    error = ps.load("theory.pst")["K"].subs({"I1": 0}) + ps.parse("99/100 - 1/10^23")
    assert abs(error.evaluate({})) < 1e-40


@pytest.mark.parametrize(
    ("contents", "line", "status", "message"),
    [
        ("", "show missing", 1, "cannot read missing"),
        ("", "show file", 1, "empty"),
        ("f = 1\ng = 1 + * x", "show file", 1, "file, line 2, column 9"),
        ("f = 1", "show file --name g", 1, "holds f"),
        ("x + y", "eval file x=1", 1, "no value is given for y"),
        ("x", "eval file x", 2, "name=value"),
        ("x", "eval file x=y", 2, "not a number"),
        ("x", "eval file x=0,30,60deg", 2, "30 would be in radians"),
        (RESONANT.replace("{k =", "{K ="), "normalise file", 1, "K, in values, is no parameter"),
        (RESONANT.replace('"1/3"', "true"), "normalise file", 1, "not True"),
        (RESONANT + 'exact = "true"', "normalise file", 1, "no quotes"),
        ("x", "convert file out.doc", 2, "suffix .doc"),
        ("x", "convert file out.csv --standalone", 2, "for LaTeX"),
        ("x", "plot file -o out.png --kind error", 2, "--reference"),
        ("", "calc '(1+x+y)^1000000000'", 1, "terms"),
        ("", "calc 'sqrt(1 + x)'", 1, "no end"),
        (ROTOR, "normalise file", 1, "--method"),
        (ROTOR, "normalise file --method birkhoff", 1, "takes no key angles"),
        (
            ROTOR.replace("order = 2", ""),
            "normalise file --method deprit",
            1,
            "needs the key order",
        ),
        ("order = ", "normalise file --method deprit", 1, "not TOML"),
        (RESONANT.replace("resonances", "#"), "normalise file", 1, "(2, -1)"),
    ],
    ids=lambda x: str(x)[:20],
)
def test_bad_input_gives_one_line(run, tmp_path, contents, line, status, message):
    Path("file").write_text(contents)
    error = run(line, status)
    assert message in error and error.count("\n") == 1
    assert len(list(tmp_path.iterdir())) == 1
