"""A slip of the finger is refused before any work, with the limit."""

import re
import shlex
from pathlib import Path

import pytest

import kepler_processor as kp
import poisson as ps
from poisson_cli import main

BIRKHOFF = (
    'method = "birkhoff"\nhamiltonian = "p^2 + q^2 + q^3"\ncoordinates = "q"\nmomenta = "p"\n'
)
DEPRIT = (
    'method = "deprit"\nhamiltonian = "I^2 + eps cos M"\nangles = "M"\nactions = "I"\n'
    'parameter = "eps"\n'
)
PAIR = "[[planet]]\nmass = 1e-3\nmean_motion = 1\n[[planet]]\nmass = 1e-4\nmean_motion = 0.11\n"
LINES = [
    "hansen --n 1 --m 1 --order @",
    "hansen --n -3 --m 1 --k 1 --order @",
    "hansen --n 1 --m 1 --k 1..@ --e 0.5",
    "hansen --n 1,@ --m 1 --e 0.5",
    "newcomb --n 1 --m 1 --order @",
    "kaula --l @",
    "kaula --l 2,@ --m 1 --p 1",
    "kaula --l @ --m 1 --inclination 1",
    "kaula --l @ --q 0 --order 2",
    "kaula --l 2 --q 1 --order @",
    "laplace --s 1/2 --j 1 --order @",
    "laplace --s 1/2 --j 1 --derivative 0,@ --alpha 0.5",
    "fg --order @",
    "expand centre --order @",
    "expand kepler --order @",
    "expand radius --order @",
    "expand coordinates --order @",
    "disturbing --secular --order @",
    "disturbing --harmonic @ --order 2",
    "geopotential --l @ --order 1",
    "geopotential --l 2 --order @",
    "satellite --order @",
    "satellite --zonals 2..@",
    "lunar --order @",
    "lunar --degree @ --m 0.07",
    "lunar --m 0.07 --precision @",
    "calc 'sin(M + e sin M)' --order @",
    "calc '(1 + x)^@'",
    "calc 1e@0",
    "calc '0.1 [@0 bits]'",
    "calc 0.1 --digits @0000",
]
FILES = [
    ("normalise file", BIRKHOFF + "degree = @"),
    ("normalise file", BIRKHOFF + 'degree = "@"'),
    ("normalise file", BIRKHOFF + "degree = 4\nprecision = @000"),
    ("normalise file", DEPRIT + "order = @"),
    ("planets file", "degree = @\n" + PAIR),
    ("planets file --mass-order @", PAIR),
    ("planets file --times 0..@", PAIR),
    ("eval file --precision @0", "pi"),
    ("eval file x=3", "x^(1000*@)"),
    ("show file", "coefficient\n1e@0"),
    ("show file", "coefficient,divisor\n1,(a + b)^@ + 1"),
]


@pytest.mark.parametrize("size", [10**6, 10**9, 10**30], ids=["1e6", "1e9", "1e30"])
@pytest.mark.parametrize(("line", "text"), [*((line, "") for line in LINES), *FILES])
def test_a_vast_number_is_refused_with_the_limit(capsys, monkeypatch, tmp_path, line, text, size):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text(text.replace("@", str(size)))
    assert main(shlex.split(line.replace("@", str(size)))) in (1, 2)
    printed, error = capsys.readouterr()
    assert not printed and error.count("\n") == 1
    assert re.search(r"most|over (1,|a million)|2\^62", error)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("hansen --n 1..1000 --m 1..1000 --k 1..1000 --order 2", 1, "1,000,000,000 entries"),
        ("hansen --n 1..1000 --m 1..4000 --k 0 --e 0.1,0.2,0.3", 1, "12,000,000 entries"),
        ("kaula --l 0..400 --inclination 1", 1, "21,574,201 entries"),
        ("laplace --s 1/2,3/2 --j 0..9999 --derivative 0..999 --order 2", 1, "20,000,000 entries"),
        ("expand radius --n 1..9999 --m 1..9999 --order 2", 1, "the most is 10,000,000"),
        ("geopotential --l 2..9999 --order 2", 1, "the most is 10,000,000"),
        ("hansen --n 1 --m 1 --k 0..1000000000 --order 2", 2, "the most is 999,999"),
        (f"hansen --n {10**30} --m 1 --order 2", 2, "at most 18 digits"),
    ],
)
def test_ranges_multiply(run, line, status, message):
    assert message in run(line, status)


@pytest.mark.parametrize(
    "line", ["kaula --l 400", "newcomb --n 1 --m 1 --order 1500", "hansen --n 1 --m 1 --order 2000"]
)
def test_a_table_past_the_memory_budget_is_refused(run, line):
    ps.set_memory_budget("500 MB")
    try:
        assert "the table would need" in run(line, 1)
    finally:
        ps.set_memory_budget(None)


def test_the_largest_entry_is_tried_first(run, monkeypatch):
    calls, value = [], kp.hansen_value
    monkeypatch.setattr(kp, "hansen_value", lambda *given: calls.append(given) or value(*given))
    run("hansen --n 0..20000 --m 1 --k 1 --e 0.5", 1)
    assert len(calls) == 1


def test_large_numbers_that_cost_little_are_taken(run):
    assert run("hansen --n 1000000 --m 0 --k 1 --order 1").endswith("= -500000*e + O(e^2)\n")
    Path("file").write_text("x")
    assert run(f"show file --terms {10**30}").endswith("x\n")
