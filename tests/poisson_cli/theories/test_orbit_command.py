import json
import math
from pathlib import Path

import numpy as np
import pytest
from support.compiling import compiled_output
from support.forced_orbit import gradient, integrated
from support.published_data import published

import algorithms as al
import kepler_processor as kp
import poisson as ps

EXAMPLE = Path(__file__).parents[3] / "examples" / "earth_satellite.toml"
FIELD = """A made-up planet
gravity_constant 4.0e14
radius 6.4e6
max_degree 3
end_of_head
gfc 2 0 -4.8e-4 0.0
gfc 2 1 0.0 0.0
gfc 2 2 2.4e-6 -1.4e-6
gfc 3 0 9.6e-7 0.0
gfc 3 1 0.0 0.0
gfc 3 2 0.0 0.0
gfc 3 3 0.0 0.0
"""
START = [1, 0.1, 0.2], [-0.1, 0.9, 0.4]
FROM_START = "--start 1,0.1,0.2,-0.1,0.9,0.4"
LOW = "--start-elements 7e6,0.01,50deg,0,0,0"
PUSH = 'potential = "k x"\n'
GRAVITY = '[gravity]\nfile = "field.txt"\ndegree = 3\n'


@pytest.fixture
def orbit(run, tmp_path):
    (tmp_path / "field.txt").write_text(FIELD)

    def orbit(text, line="", status=0):
        (tmp_path / "forces.toml").write_text(text, encoding="utf-8")
        return run(f"orbit forces.toml {line}", status)

    return orbit


def states(text):
    return np.loadtxt(text.splitlines()[1:], delimiter=",", ndmin=2)[:, 1:]


def assert_saved(path, expected):
    found = dict(ps.load(path))
    assert list(found) == list(expected)
    assert all(found[name].equals(expected[name]) for name in found)


def test_the_example_follows_the_integrated_orbit(run):
    mu, R, moon, a = 398600.4415, 6378.1363, 4902.8, 384400
    n, tilt = math.sqrt((mu + moon) / a**3), math.radians(23.4)

    def potential(t, x, y, z):
        r, u = np.sqrt(x * x + y * y + z * z), math.radians(40) + n * t
        along = x * math.cos(u) + (y * math.cos(tilt) + z * math.sin(tilt)) * math.sin(u)
        second = -1.08262668e-3 * (R / r) ** 2 * (3 * (z / r) ** 2 - 1) / 2
        third = 2.53265649e-6 * (R / r) ** 3 * (5 * (z / r) ** 3 - 3 * z / r) / 2
        return mu / r * (second + third) + moon * (3 * along**2 - r * r) / (2 * a**3)

    start = kp.state_from_elements([12270, 0.05, *np.radians([52, 30, 60, 0])], mu=mu)
    true, _ = integrated(gradient(potential), *start, [0, 43200, 86400], mu)
    found = states(run(f"orbit {EXAMPLE} --times 0..86400 --step 43200 --format csv"))
    assert found == pytest.approx(true, abs=3e-3)


def drag(t, r, v):
    return -1e-5 * math.exp((1 - np.linalg.norm(r)) / 0.5) * np.linalg.norm(v) * v


@pytest.mark.parametrize(
    ("text", "force"),
    [
        (
            'potential = "k (x cos psi + y sin psi)"\norder = 2\nrates = {psi = "nu"}\n'
            '[values]\nk = 1e-5\nnu = 1e-3\npsi = "30deg"',
            lambda t, r, v: (
                1e-5 * np.cos(math.pi / 6 + 1e-3 * t - np.pi / 2 * np.array([0, 1, 0])) * [1, 1, 0]
            ),
        ),
        (
            'potential = "k*exp(-r/rs)/r"\nparameter = "k"\ne_order = 6\n'
            "values = {k = 1e-5, rs = 3}",
            gradient(lambda t, *x: 1e-5 * np.exp(-(r := np.sqrt(sum(y * y for y in x))) / 3) / r),
        ),
        (
            'acceleration = ["-B*density*v^2", 0, 0]\naxes = "velocity"\nparameter = "B"\n'
            'e_order = 6\nvalues = {B = 1e-5, H = 0.5}\n[functions]\nheight = "r - 1"\n'
            'density = "exp(-height/H)"',
            drag,
        ),
        (
            'acceleration = ["k r_dot", 0, 0]\nelements = "delaunay"\ne_order = 6\n'
            "values = {k = 1e-5}",
            lambda t, r, v: 1e-5 * (r @ v) * r / (r @ r),
        ),
    ],
    ids=["turning", "yukawa", "drag", "radial"],
)
def test_formulas_follow_the_integrated_orbit(orbit, text, force):
    found = states(orbit(text, f"--times 0,7,20 --velocity --format csv {FROM_START} mu=1"))
    true, free = (np.hstack(integrated(f, *START, [0, 7, 20])) for f in (force, lambda *_: 0))
    assert abs(found - true).max() < 3e-3 * abs(free - true).max()


@pytest.mark.parametrize("order", [1, 2])
def test_a_bare_gravity_file_gives_the_states_of_the_library(orbit, run, order):
    line = f"orbit field.txt --degree 3 --order {order} --times 0,900 --velocity --format csv {LOW}"
    found = states(run(f"{line} theta=10deg theta_rate=7e-5"))
    theory = al.orbit_theory(kp.read_icgem("field.txt"), order=order)
    start = kp.state_from_elements([7e6, 0.01, math.radians(50), 0, 0, 0], mu=4e14)
    planet = theory.propagator(theta=math.radians(10), theta_rate=7e-5)
    assert found == pytest.approx(np.hstack(planet.states(*start, [0, 900])), rel=1e-12, abs=1e-6)


def test_a_published_field_at_an_epoch(run):
    path = published("icgem/eigen-6s-truncated")
    line = f"orbit {path} --degree 2 --max-m 0 --name rate_Omega"
    field = kp.read_icgem(path, degree=2, epoch="2010-06-01").truncated(2, 0)
    found = run(f"{line} --epoch 2010-06-01")
    assert found == f"{al.orbit_theory(field).equations['Omega']}\n"
    assert run(line) != found == run(f"{line} --epoch 2455348.5")


def test_a_gravity_file_is_found_beside_the_description(orbit, run, tmp_path):
    (tmp_path / "models").mkdir()
    text = GRAVITY.replace("field", "../field") + "[values]\ntheta = 0\ntheta_rate = 7e-5"
    (tmp_path / "models" / "a.toml").write_text(text)
    line = f"--degree 2 --max-m 0 --times 60 --format json {LOW}"
    found = run(f"orbit models/a.toml {line}")
    assert found == run(f"orbit field.txt {line}")
    assert list(json.loads(found)["rows"][0]) == ["time", "x", "y", "z"]


def test_a_literal_harmonic_takes_the_place_of_the_file_s(orbit):
    line = f"--max-m 0 --times 900 --format csv {LOW}"
    found = orbit(f"harmonics = [[2, 0]]\n{GRAVITY}", f"{line} C_2_0={-4.8e-4 * 5**0.5}")
    assert states(found) == pytest.approx(states(orbit(GRAVITY, line)), rel=1e-12)


def test_the_theory_is_that_of_the_library(orbit):
    text = 'Harmonics = [[2, 0]]\nOrder = 3\nElements = "Delaunay"\nperiodic_order = 2'
    orbit(text, "--order 1 -o theory.psb")
    delaunay = kp.Orbit(elements="delaunay")
    theory = al.orbit_theory(delaunay.convert(kp.geopotential(2, 0)), delaunay, parameter="C_2_0")
    assert_saved("theory.psb", theory.collection())
    offered = orbit(text, "--name none", 2).strip().partition("holds ")[2].split(", ")
    ways = (f"to_{way}_{x}" for way in ("osculating", "mean") for x in theory.corrections)
    assert set(offered) == {*theory.collection(), *ways}
    assert orbit(text, "--order 1 --name to_mean_G") == f"{theory.inverse_corrections['G']}\n"


def test_a_tide_is_averaged_over_the_other_orbit(orbit):
    orbit('order = 3\nremove = ["M\'"]\n[[body]]\nelements = {i = 0}', "--no-corrections -o t.psb")
    tide, orders = kp.third_body(2).subs({"s'": 0}), {"mu'": 2, "n'": 1}
    theory = al.orbit_theory(tide, parameter=orders, order=3, remove=["M'"])
    assert_saved("t.psb", theory.collection(corrections=False))


def test_a_formula_may_hold_the_variables_of_a_body(orbit):
    text = 'potential = "k z/rho_sun^2"\n[[body]]\nlabel = "sun"\n[[body]]\nlabel = 2'
    orbit(text, "--name rate_e -o rate.psb")
    held = ps.load("rate.psb").variables
    assert all(x in held for x in (kp.Orbit("_sun")["rho"], kp.Orbit(2)["f"], ps.variables("k")))


def test_a_resonance_stays(orbit):
    text = 'harmonics = [[2, 2]]\nresonances = ["M + omega + Omega - theta"]\ne_order = 0'
    assert "sin(2*M + 2*Omega + 2*omega - 2*theta)" in orbit(text, "--name rate_a")


def test_corrections_that_are_not_asked_for_are_not_derived(orbit, monkeypatch):
    kind = type(al.orbit_theory(kp.geopotential(2, 0), parameter="C_2_0"))
    for name in ("corrections", "inverse_corrections"):
        monkeypatch.setattr(kind, name, property(lambda _: pytest.fail("they were derived")))
    assert "to_mean" not in orbit(PUSH, "--no-corrections")
    assert orbit(PUSH, "--name rate_e")


def test_numbers_for_variables(orbit):
    text = 'potential = "k/r^2"\nvalues = {k = 3, mu = 4}'
    assert ps.parse(orbit(text, "--name rate_omega a=1 e=0")).equals(ps.parse("k/sqrt(mu)"))
    assert orbit(text, "--name rate_omega --with-values a=1 e=0 k=2").split()[0] == "1"


def test_c(orbit, run, tmp_path):
    main = """
        #include <stdio.h>
        int main(void) {
            double r[6];
            state(2, 0.4, 7e6, 0.01, 0.9, 1, r);
            for (int j = 0; j < 6; j++) printf("%.17g 0 ", r[j]);
        }
    """
    line = "orbit field.txt --degree 2 --max-m 0 --state --format c --function state"
    source = run(f"{line} --with-values") + main
    found = compiled_output(tmp_path, "cc", "main.c", source, ["-std=c99"])
    planet = al.orbit_theory(kp.read_icgem("field.txt").truncated(2, 0)).propagator()
    assert found == pytest.approx(np.ravel(planet.to_osculating((7e6, 0.01, 0.9, 0.4, 1, 2))))
    assert "_eps" not in run(line)


def test_mean_elements(orbit):
    orbit(PUSH, "--mean-elements mu=1 k=1e-6 -o mean.psb")
    point = dict(zip(["x", "y", "z", "vx", "vy", "vz"], np.ravel(START), strict=True))
    found = np.array(list(ps.evaluate(dict(ps.load("mean.psb")), point).values()))
    push = ps.variables("k") * kp.Orbit()["a"] * kp.Orbit().coordinates()[0]
    expected = al.orbit_theory(push, parameter="k").propagator(mu=1, k=1e-6).to_mean(*START)
    assert np.exp(1j * found) == pytest.approx(np.exp(1j * np.array(expected)), abs=1e-8)


def test_checkpoint(orbit, tmp_path):
    line = "--no-corrections --checkpoint work"
    assert orbit(PUSH, line) == orbit(PUSH, line)
    assert "different problem" in orbit('potential = "k z"', line, 1)


@pytest.mark.parametrize(
    ("text", "line", "status", "message"),
    [
        ("order = 2", "", 1, "there is no force"),
        ("potental = 1", "", 1, "takes no key potental"),
        ('potential = "k x +"', "", 1, "potential: line 1, column 6"),
        ('potential = "k x/b"', "", 1, "give the key parameter"),
        ('potential = "k x t"', "", 1, "cannot hold t"),
        ('potential = "k cos i"', "", 1, "sin(i/2)"),
        (PUSH + 'parameter = "K"', "", 1, "K, in parameter, is no constant"),
        (PUSH + "values = {c = 3e8}", "", 1, "c, in values, is a variable of an orbit"),
        (PUSH + "[values]\norder = 2", "", 1, "goes above the first table"),
        (PUSH + 'functions = {r = "2"}', "", 1, "r is a variable already"),
        (PUSH + 'functions = {p = "q", q = "r"}', "", 1, "q is used before"),
        (PUSH + 'rates = {psi = "nu"}', "", 1, "the rate of psi"),
        (PUSH + "elements = [1, 0, 0, 0, 0, 0]", "", 1, "[start]"),
        (PUSH + "[start]\nposition = [1, 0, 0]", "", 1, "both position and velocity"),
        ('acceleration = ["k", 0]', "", 1, "three formulas"),
        ("harmonics = [2, 0]", "", 1, "list of pairs"),
        ("harmonics = [[2, 0], [2, 0]]", "", 1, "given twice"),
        ('[[body]]\nlabel = "the Moon"', "", 1, "one word"),
        ("[[body]]\n[[body]]", "", 1, "label of its own"),
        ("[[body]]\nelements = {i = 23.4}", "", 1, "23.4deg"),
        ('[[body]]\nmu = 1\n[values]\n"mu\'" = 2', "", 1, "both in values"),
        (GRAVITY, "--degree 9", 1, "at most 3"),
        (GRAVITY, f"--times 1 {LOW}", 1, "value for theta, theta_rate"),
        (GRAVITY, "--max-m 0 --times 1 --start 7000,0,0,0,7.5,0", 1, "metres and seconds"),
        (GRAVITY, "-o field.txt", 2, "the gravity file and -o must differ"),
        (PUSH, "-o forces.toml --format text", 2, "FILE and -o must differ"),
        (PUSH, "--degree 2", 1, "for a gravity file"),
        (PUSH, "--name rate_i", 2, "no series is named rate_i"),
        (PUSH, "K=1", 2, "has no K"),
        (PUSH, "--state --mean-elements", 2, "each alone"),
        (PUSH, "--format c --function 2x", 1, "2x"),
        (PUSH, "--times 1 --state", 2, "no option of series"),
        (PUSH, "--times nan", 2, "not finite"),
        (PUSH, "--times 1 mu=1 k=0", 1, "states need --start"),
        (PUSH, "--times 1 --start 1,0,0", 2, "six numbers"),
        (PUSH, "--times 1 --start 1,0,0,0,2,0 mu=1 k=0", 1, "the start: "),
        (PUSH, FROM_START, 2, "need --times"),
    ],
)
def test_bad_input_is_refused_before_the_work(orbit, monkeypatch, text, line, status, message):
    monkeypatch.setattr(al, "orbit_theory", lambda *_, **__: pytest.fail("the work began"))
    assert message in orbit(text, line, status)


def test_a_gravity_file_needs_a_degree(orbit):
    assert "--degree" in orbit(FIELD, status=1)
