"""What a command writes, the commands read."""

from pathlib import Path

import pytest

import poisson as ps
from poisson.internal.files import read_any

FILES = {
    "rotor.toml": (
        'hamiltonian = "I^2/2 + J + eps (1 + I) cos(theta - g) + eps cos g"\nangles = "theta g"\n'
        'actions = "I J"\nparameter = "eps"\norder = 2\n'
    ),
    "still.toml": (
        'hamiltonian = "I + eps cos theta"\nangles = "theta"\nactions = "I"\nparameter = "eps"\n'
        "order = 1\n"
    ),
    "pendulum.toml": 'hamiltonian = "p^2 - cos q"\ncoordinates = "q"\nmomenta = "p"\ndegree = 4',
    "coupled.toml": (
        'hamiltonian = "(p^2 + P^2 + x^2)/2 + 1.3 y^2 + 0.1 x y + x^3"\ncoordinates = "x y"\n'
        'momenta = "p P"\ndegree = 3\nprecision = 90'
    ),
    "pair.toml": (
        "[[planet]]\nmass = 1e-3\nmean_motion = 1\n[[planet]]\nmass = 1e-4\nmean_motion = 0.11\n"
    ),
}
OF_SERIES = [
    "satellite --order 1",
    "satellite --order 2 --zonals 2..3 --name long_e",
    "satellite --order 1 --state",
    "satellite --order 1 J2=0.001 e=0.1",
    "lunar --order 4",
    "lunar --m 0.0748 --precision 80",
    "lunar --degree 1 --order 2",
    "lunar --degree 1 --m 0.0748 --arcseconds",
    "normalise rotor.toml --method deprit",
    "normalise still.toml --method zeipel",
    "normalise pendulum.toml --method birkhoff",
    "normalise coupled.toml --method birkhoff",
    "planets pair.toml --series",
    "calc 'sqrt(2) x^(1/3) exp(%i M)/(a - 2 b)^2 + pi'",
    "calc '1/(0.5 a + b) + 1/3'",
]


def assert_same_terms(text, f):
    """Text holds no definitions, so it is read beside the variables."""
    read = ps.parse(text, variables=f.variables)
    assert read == f and read.precision == f.precision


@pytest.mark.parametrize("line", OF_SERIES)
def test_every_format_of_series_is_read_back(run, line):
    for name, text in FILES.items():
        Path(name).write_text(text)
    run(f"{line} -o theory.psb")
    saved = ps.load("theory.psb")
    named = saved if isinstance(saved, dict) else {"": saved}
    for suffix in ("pst", "csv", "json", "csv.gz"):
        run(f"convert theory.psb copy.{suffix}")
        assert ps.load(f"copy.{suffix}") == saved
        assert run(f"show copy.{suffix}") == run("show theory.psb")
    run("convert theory.psb copy.txt")
    lines = [x for x in Path("copy.txt").read_text().splitlines() if not x.startswith("#")]
    for text, f in zip(lines, named.values(), strict=True):
        assert_same_terms(text.rpartition(" = ")[2], f)
    read = read_any("copy.txt")
    assert list(read if isinstance(read, dict) else [""]) == list(named)


def test_names_that_would_be_misread_are_declared_in_the_text(run):
    (I, pi, log, x), Pi = ps.variables("I pi log x"), ps.angles("Pi")
    named = {"f": I + pi * log, "g": x * ps.cos(Pi)}
    ps.save(named, "theory.pst")
    run("convert theory.pst theory.txt")
    assert read_any("theory.txt") == named
    run("convert theory.pst --name g one.txt")
    assert ps.parse(Path("one.txt")) == named["g"]
    assert run("calc 'I^2 + pi x'") == "I^2 + pi*x\n"


OF_TABLES = [
    "hansen --n -3..-2 --m 2 --order 3",
    "hansen --n -3 --m 2 --k 1..2 --e 0.1,1e-9",
    "newcomb --n -1 --m 0..1 --order 2",
    "kaula --l 2 --normalised",
    "kaula --l 2 --inclination 1",
    "kaula --l 2 --q -1..1 --order 2",
    "laplace --s 1/2,3/2 --j 0..1 --derivative 0..1 --order 4",
    "laplace --s 1/2 --j 0 --alpha 0.5",
    "fg --order 4",
    "expand centre --order 3",
    "expand kepler --order 3",
    "expand radius --n -1..2 --m -1..1 --anomaly eccentric --order 2",
    "expand coordinates --order 2 --power -2 --velocity",
    "expand coordinates --order 2 --elements keplerian_sine",
    "expand coordinates --order 2 --elements delaunay",
    "expand coordinates --order 2 --elements equinoctial",
    "expand coordinates --order 2 --elements poincare",
    "disturbing --secular --order 2",
    "disturbing --resonance 2:1 --order 2 --indirect inner --alpha 0.63",
    "disturbing --argument 1-j,j,-1,0,0,0 --order 3",
    "geopotential --l 2 --order 1 --tilted",
]


@pytest.mark.parametrize("line", OF_TABLES)
def test_the_text_of_every_table_is_read_back(run, line):
    run(f"{line} -o table.txt")
    assert run("convert table.txt") == Path("table.txt").read_text()


@pytest.mark.parametrize("suffix", ["csv", "json"])
@pytest.mark.parametrize("line", ["expand centre --order 3", "hansen --n 1 --m 1 --e 0.5"])
def test_a_table_without_its_limits_is_not_taken_for_a_series(run, line, suffix):
    run(f"{line} -o table.{suffix}")
    assert "only its text (-o FILE.txt) is read back" in run(f"show table.{suffix}", 1)
