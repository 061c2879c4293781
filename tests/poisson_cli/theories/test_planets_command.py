import csv
import io
import json
import math
import tomllib
from pathlib import Path

import erfa
import numpy as np
import pytest
from support import giant_planets
from support.typesetting import typeset

import algorithms as al
import kepler_processor as kp
import poisson as ps

EXAMPLE = Path(__file__).parents[3] / "examples" / "jupiter_saturn.toml"

PAIR = """
[[planet]]
name = "inner"
mass = "1/1000"
mean_motion = 1

[[planet]]
mass = 3e-4
mean_motion = 0.29
"""
FITTED = """
degree = 2
mu = 4
tolerance = 1e-3

[[planet]]
name = "inner"
mass = 1e-5
position = [1, 0, 0.002]
velocity = [0.004, 2, 0]

[[planet]]
name = "outer"
mass = 0
elements = {a = 2.7, e = 0.003, i = "0.2deg", Omega = 1, omega = 2, M = "90°"}
"""
CIRCLE = "[[planet]]\nmass = 0\nelements = [1, 0, 0, 0, 0, 0]\n"
MOON = """
[[planet]]
name = "Earth"
mass = 0
mean_motion = 0.0748013

[[moon]]
planet = "Earth"
mean_motion = 1
"""


@pytest.fixture
def planets(run):
    def planets(description, options="", status=0):
        Path("system.toml").write_text(description, encoding="utf-8")
        return run(f"planets system.toml {options}", status)

    return planets


def frequencies(report):
    return np.loadtxt(report.partition("Secular")[2].splitlines()[2:], ndmin=2).T


def test_the_report_is_of_the_librarys_theory(planets):
    report, theory = planets(PAIR), al.planetary_theory([1e-3, 3e-4], [1, 0.29])
    number, name, *figures = report.splitlines()[3].split()
    assert (number, name) == ("1", "inner")
    expected = [1e-3, 1, 1.001 ** (1 / 3), len(theory.p[0]), len(theory.w[0])]
    assert list(map(float, figures)) == pytest.approx(expected)
    linear = [theory.perihelion_frequencies, theory.node_frequencies]
    assert frequencies(report) == pytest.approx(np.array(linear))


def test_options_override_the_file(planets):
    report = planets("degree = 5\nmass_order = 4\n" + CIRCLE, "--degree 2 --mass-order 1")
    assert report.startswith("Degree 2, order 1 in the masses")


def test_an_integer_may_be_in_quotes(planets):
    assert planets('degree = "2"\n' + CIRCLE).startswith("Degree 2,")


def test_a_name_that_the_terminal_cannot_show(planets, monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert "ascii lacks" in planets(CIRCLE + "name = 'Églé'", status=1)


def test_a_file_as_windows_saves_it(planets, run):
    Path("system.txt").write_bytes(
        PAIR.replace("mass", "Mass").replace("\n", "\r\n").encode("utf-16")
    )
    assert run("planets system.txt") == planets(PAIR)


def test_a_moon_of_a_massless_planet_has_hills_perigee(planets):
    assert frequencies(planets(MOON))[0, 1] == pytest.approx(0.0085726, abs=1e-6)


def test_a_moons_state_is_about_its_planet(planets):
    planet = CIRCLE.replace("mass = 0", "mass = 1e-3")
    moon = "[[moon]]\nplanet = 1\norder = 3\nposition = [0.005, 0, 0]\nvelocity = [0, 0.447, 0]"
    row = json.loads(planets(planet + moon, "--times 0 --format json"))["rows"][1]
    assert list(row.values()) == pytest.approx([0, 2, 0.005, 0, 0], abs=1e-10)


def test_a_reference_orbit_reaches_the_library(planets):
    description = '[[planet]]\nmass = 0\nmean_motion = 1\norbit = [0.3, "45deg", 1, 2]'
    assert "No secular frequencies" in planets(description, "--save t.pst")
    theory = al.planetary_theory([0], [1], orbits=[(0.3, math.pi / 4, 1, 2)])
    assert al.PlanetaryTheory.load("t.pst").p == theory.p


def test_the_series_are_written_from_a_description_or_a_saved_theory(planets, run):
    planets(PAIR, "-o series.psb --save theory.pst")
    collection = al.planetary_theory([1e-3, 3e-4], [1, 0.29]).collection()
    assert dict(ps.load("series.psb")) == collection
    assert run("planets theory.pst --name rate_k2") == f"{collection['rate_k2']}\n"
    assert "x1 = " in planets(CIRCLE, "--series")
    assert "orbit(" in planets(CIRCLE, "--format c --function orbit")
    assert "cannot change" in run("planets theory.pst --degree 2", 1)
    assert "no constants" in run("planets theory.pst --times 0", 1)
    assert "no planetary theory" in run("planets series.psb", 1)


def test_positions_follow_an_integration(planets, run):
    planets(FITTED, "--times 0..20 --step 10 --velocity -o states.csv --save motion.psb")
    head, *rows = csv.reader(Path("states.csv").read_text().splitlines())
    assert head == ["time", "body", "x", "y", "z", "vx", "vy", "vz"]
    assert [row[:2] for row in rows[:3]] == [["0.0", "inner"], ["0.0", "outer"], ["10.0", "inner"]]
    found = np.array([row[2:] for row in rows], dtype=float).reshape(3, 2, 6)
    r, v = kp.state_from_elements([2.7, 0.003, math.radians(0.2), 1, 2, math.pi / 2], mu=4)
    start = [[1, 0, 0.002], r], [[0.004, 2, 0], v]
    expected = giant_planets.integrate([1e-5, 0], *start, [0, 10, 20], mu=4)
    assert found == pytest.approx(np.concatenate(expected, axis=-1), abs=2e-6)

    assert (al.PlanetaryMotion.load("motion.psb").position(20) == found[2, :, :3]).all()
    again = json.loads(run("planets motion.psb --times 20 --format json"))["rows"]
    assert again[1] == pytest.approx(dict(zip(head, [20, 2, *found[2, 1, :3]], strict=False)))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("0..0.3 --step 0.1", [0, 0.1, 0.2, 0.3]),
        ("1..-1.5", [1, 0, -1]),
        ("2..2", [2]),
        ("-3,1/2", [-3, 0.5]),
    ],
)
def test_times(planets, times, expected):
    rows = json.loads(planets(CIRCLE, f"--format json --times {times}"))["rows"]
    assert [row["time"] for row in rows] == expected
    assert [row["y"] for row in rows] == pytest.approx(np.sin(expected))


@pytest.mark.parametrize("name", ["=1+1", "433", r"-a_b & 5% \input{x}, $"])
def test_a_name_stays_text(planets, name, tmp_path):
    named = f"{CIRCLE}name = '{name}'"
    assert (
        list(csv.reader(planets(named, "--times 0 --format csv").splitlines()))[1][1] == f"'{name}"
    )
    assert json.loads(planets(named, "--times 0 --format json"))["rows"][0]["body"] == name
    assert planets(named, "--times 0").startswith(f"position(time=0.0, body={name}) = (1.0")
    typeset(planets(named, "--times 1 --velocity --standalone"), tmp_path)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("", "needs the key planet"),
        ("degree = ", "is not TOML"),
        ("order = 2" + PAIR, "takes no key order"),
        (PAIR + "degree = 2", "planet 2 takes no key degree"),
        (PAIR + "Mass = 0", "the key mass twice"),
        ("degree = 1.5" + PAIR, "degree"),
        ("degree = true" + PAIR, "degree is a number"),
        ("mu = -1\n" + CIRCLE, "mu"),
        ("method = 'euler'" + PAIR, "birkhoff or taylor"),
        ("[planet]\nmass = 0", "double brackets"),
        ("[[planet]]\nmean_motion = 1", "planet 1 needs the key mass"),
        ("[[planet]]\nmass = 0", "planet 1: give mean_motion"),
        (PAIR.replace("1/1000", "1/0"), "planet 1: mass is a number"),
        (PAIR.replace("1/1000", "1047"), "planet 1: the mass"),
        (PAIR.replace("0.29", "0.5"), "commensurability (1, -2)"),
        (PAIR + "name = 'inner'", "another body has the name"),
        (PAIR + 'name = "a\\nb"', "one line of text"),
        (PAIR + "position = [1, 0, 0]", "both position and velocity"),
        (PAIR + "elements = [2, 0, 0, 0, 0, 0]", "body inner has none"),
        (PAIR + "elements = {a = 2}", "needs the key e"),
        (PAIR + "orbit = [0.1]", "orbit is the list [e, i, Omega, varpi]"),
        (PAIR + "orbit = ['1deg', 0, 0, 0]", "e, in orbit, is a number"),
        (MOON.replace('planet = "Earth"', "planet = 2"), "moon 1: planet is a number from 1 to 1"),
        (MOON.replace("mean_motion = 1", ""), "needs the key mean_motion"),
        (MOON + "mass_ratio = 1.5", "moon 1: the mass ratio"),
    ],
)
def test_a_bad_description_gets_one_line(planets, description, message):
    error = planets(description, status=1)
    assert message in error and "system.toml" in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--step 2", 2, "need --times"),
        ("--times 0..1 --step 0", 2, "positive"),
        ("--times 0,1 --step 1", 2, "for a range"),
        ("--times 0..1..2", 2, "not a range"),
        ("--times 0..1e9", 2, "a million"),
        ("--times 0 --name x1", 2, "no option of series"),
        ("--times 0 --format c", 2, "gives a table"),
        ("--times 0 -o table.c", 2, "names no format"),
        ("--times 0", 1, "body inner has none"),
        ("--name x3", 2, "no series is named"),
        ("--save system.toml", 2, "must differ"),
        ("--save nowhere/theory.pst", 1, "no such folder"),
    ],
)
def test_bad_options(planets, options, status, message):
    assert message in planets(PAIR, options, status)


def test_a_bad_description_by_another_name_is_still_blamed_as_toml(run):
    Path("system.txt").write_text("degree = ")
    assert "is not TOML" in run("planets system.txt", 1)


def test_the_example_has_the_published_states_in_the_ecliptic():
    described = tomllib.loads(EXAMPLE.read_text())
    turn = erfa.rx(erfa.obl80(2451545.0, 0.0), np.eye(3))
    for key, published in zip(("position", "velocity"), giant_planets.states(), strict=True):
        given = np.array([planet[key] for planet in described["planet"]])
        # The example's are from VSOP87, and these from a rougher theory.
        assert given == pytest.approx(published[:2] @ turn.T, abs=0.01)
    assert described["mu"] == pytest.approx(giant_planets.MU, rel=1e-14)


@pytest.mark.slow
def test_the_example_runs_although_its_osculating_orbits_are_resonant(planets):
    # Those of an integration over 300,000 years; the third degree misses g6 by 7%.
    found = frequencies(planets(EXAMPLE.read_text(encoding="utf-8"))) * 648000 / math.pi
    assert found[-2] == pytest.approx([4.028, 28.002], rel=0.08)
