"""Descriptions as word processors, web pages and other programs leave them."""

from pathlib import Path

import pytest

PROBLEM = """method = "birkhoff"
hamiltonian = "(px^2 + x^2)/2 + py^2 + y^2 + é x^2 y"  # it's “resonant”
coordinates = ["x", "y"]
momenta = ["px", "py"]
degree = 4
tolerance = 0.001
resonances = [[2, -1]]
values = {"é" = 3}
"""
SYSTEM = "degree = 1\n[[planet]]\nname = 'a’s'\nmass = 0\nelements = [1, 0.1, 0, 0, -1, 0]\n"
CHANGES = [
    (" ", "\xa0"),
    (" = ", "\u202f=\u2009"),
    ("-1", "−1"),
    ("degree = 4", 'degree = "4"'),
    ("degree = 4", "degree = 4.0"),
    ("degree = 1", 'degree = " 1"'),
    ("degree = 1", "degree = 1.0"),
    ("0.001", '"1e-3"'),
    ("[[2, -1]]", '[["2", -1.0]]'),
    ('"é"', '"e\u0301"'),
    ('["x", "y"]', "[“x”, ‘y’]"),
]


@pytest.mark.parametrize(("old", "new"), CHANGES)
def test_a_description_is_read_as_meant(run, old, new):
    for text, line in (
        (PROBLEM, "normalise file.toml --no-transformation"),
        (SYSTEM, "planets file.toml --times 1"),
    ):
        if old in text:
            results = []
            for version in (text, text.replace(old, new)):
                Path("file.toml").write_text(version, encoding="utf-8")
                results.append(run(line))
            assert results[0] == results[1]


def test_what_stands_in_quotes_is_kept(run):
    Path("file.toml").write_text(SYSTEM.replace("a’s", "“a”\xa0−1"), encoding="utf-8")
    assert "body=“a”\xa0−1)" in run("planets file.toml --times 1")


@pytest.mark.parametrize("degree", ["4.5", '"four"', "true", "nan", "[4]"])
def test_a_degree_is_whole(run, degree):
    Path("file.toml").write_text(PROBLEM.replace("= 4", f"= {degree}"), encoding="utf-8")
    assert "degree is a number such as 2, with no fraction" in run("normalise file.toml", 1)
