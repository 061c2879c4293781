import csv
import io
import json
import math
import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from support.typesetting import typeset

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson.internal.work import warn

MU = 4
INNER, OUTER = [1, 0.03, 0.02, 0.5, 1, 2], [2.3, 0.04, 0.01, 2, 3, 1]
B, C = [1, 0.02, 0.01, 0, 0, 0], [1.31, 0.02, 0.01, 0, 3.1, 3.2]


def planet(name, mass, elements, more=""):
    named = f"name = {json.dumps(name)}\n" if name else ""
    return f"[[planet]]\n{named}mass = {mass}\nelements = {elements}\n{more}\n"


def system(*planets, secular="degree = 2", top=""):
    return f"mu = {MU}\n{top}\n[secular]\n{secular}\n" + "".join(planets)


# Each lists the outer planet first.
PLANETS = planet("outer", 2e-5, OUTER), planet("inner", 1e-5, INNER)
RESONANT = planet("c", 1e-5, C), planet("b", 1e-5, B)
PAIR, KEPT = system(*PLANETS), system(*RESONANT, secular='degree = 2\nresonances = ["b,c=3:2"]')


def derived(masses, elements, frame="heliocentric", **options):
    states = kp.state_from_elements(np.array(elements).T, mu=MU * (1 + np.array(masses)))
    return al.secular_theory(
        kp.PlanetarySystem(masses, G=MU, frame=frame), *states, **{"degree": 2} | options
    )


@cache
def pair():
    return derived([1e-5, 2e-5], [INNER, OUTER])


@pytest.fixture
def secular(run):
    def secular(description, options="", status=0):
        Path("system.toml").write_text(description, encoding="utf-8")
        return run(f"secular system.toml {options}", status)

    return secular


@pytest.fixture
def no_derivation(monkeypatch):
    monkeypatch.setattr(al, "secular_theory", lambda *_, **__: pytest.fail("the work began"))


@pytest.fixture
def asked(monkeypatch):
    """What the command asks of the library, which then refuses."""
    keywords = {}

    def record(*_, **given):
        keywords.update(given)
        raise ps.PoissonError("enough")

    monkeypatch.setattr(al, "secular_theory", record)
    return keywords


@pytest.fixture
def figures(monkeypatch):
    drawn, figure = [], pytest.importorskip("matplotlib.figure").Figure
    save = figure.savefig
    monkeypatch.setattr(figure, "savefig", lambda x, *a, **k: drawn.append(x) or save(x, *a, **k))
    return drawn


def table(report, head):
    """Return the columns of the report's table whose first heading is this."""
    lines = re.search(rf"(?ms)^{head}  .*?(?=\n\n|\Z)", report)[0].splitlines()
    return {x[0]: x[1:] for x in zip(*(re.split("  +", line) for line in lines), strict=True)}


def near(cells, values, rel):
    return np.array(cells, dtype=float) == pytest.approx(np.array(values), rel=rel, abs=1e-300)


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def test_the_report_has_the_theory_of_the_planets_sorted_outward(secular):
    report, theory = secular(PAIR, "--degree 4"), derived([1e-5, 2e-5], [INNER, OUTER], degree=4)
    assert report.startswith("Degree 4, order 2 in the masses, heliocentric frame\n")
    bodies, modes = table(report, "body"), table(report, "mode")
    assert bodies["name"] == ("inner", "outer") and bodies["mass"] == ("1e-05", "2e-05")
    assert near(bodies["mean axis"], theory.axes, 1e-9)
    assert near(bodies["mean motion"], theory.mean_motions, 1e-9)
    assert modes["mode"] == ("g1", "g2", "s1", "s2")
    frequencies = [*theory.perihelion_frequencies, *theory.node_frequencies]
    assert near(modes["frequency"], frequencies, 1e-6)
    assert near(modes["last degree added"], np.concatenate(theory.last_degree), 0.06)
    found, first = table(report, "commensurability"), theory.commensurabilities[0]
    assert found["commensurability"][0] == "inner,outer={}:{}".format(*first.ratio)
    assert near(found["period"][0], math.tau / abs(first.rate), 1e-5)
    assert near(found["strength"][0], first.strength, 0.06)


def test_relativity_and_a_precession_turn_the_right_test_particle(secular):
    description = system(
        planet("far", 0, [3, 0.01, 0, 0, 0, 0], 'precession = "1e-3deg"'),
        planet("near", 0, [1, 0.01, 0, 0, 0, 0]),
        secular="degree = 2\nlight_speed = 1e3\nplanar = true",
    )
    report = secular(description)
    assert "planar\nWith light_speed = 1000, the precession of far\n" in report
    einstein = [3 * MU**1.5 / (1e6 * a**2.5) for a in (1, 3)]
    expected = sorted([einstein[0], einstein[1] + math.radians(1e-3)])
    assert near(sorted(map(float, table(report, "mode")["frequency"])), expected, 1e-3)


def test_every_setting_reaches_the_library(secular):
    settings = {"mass_order": 1, "tolerance": 1e-3, "light_speed": 1e4, "J2": 1e-3, "radius": 0.01}
    lines = ["degree = 2", "frame = 'Jacobi'", *(f"{x} = {y}" for x, y in settings.items())]
    outer = planet("outer", 2e-5, OUTER, "precession = [1e-5, -2e-5]")
    secular(system(outer, PLANETS[1], secular="\n".join(lines)), "-o found.psb")
    theory = derived(
        [1e-5, 2e-5], [INNER, OUTER], "jacobi", precession={2: (1e-5, -2e-5)}, **settings
    )
    found, at = ps.load("found.psb"), theory.variables()
    assert list(found) == list(theory.collection())
    for name, f in theory.collection().items():
        assert found[name].evaluate(at) == pytest.approx(f.evaluate(at), rel=1e-8, abs=0)


def test_the_defaults_are_not_the_general_theorys_and_options_come_first(secular, asked):
    general = "degree = 3\nmass_order = 1\ntolerance = 0.1\narc = 5\nmethod = 'taylor'\n"
    secular(general + planet("b", 1e-5, B, "mean_motion = 7\norbit = [0.1, 0, 0, 0]"), status=1)
    assert (asked["degree"], asked["mass_order"], asked.get("tolerance")) == (6, 2, None)
    secular(KEPT, "--degree 3 --mass-order 1 --planar --resonance b,c=4:3", status=1)
    found = [asked[x] for x in ("degree", "mass_order", "planar", "resonances")]
    assert found == [3, 1, True, [(-3, 4)]]


def test_planets_passes_over_the_secular_keys(secular, run):
    Path("plain.toml").write_text(f"mu = {MU}\n" + "".join(PLANETS))
    secular(PAIR + "precession = 1e-6", "--name hamiltonian")
    assert run("planets system.toml") == run("planets plain.toml")


def test_test_particles_on_one_osculating_axis_are_put_in_the_theorys_order(secular):
    swarm = [planet("", 0, [2.3, 0.01, 0, 0, 0, M]) for M in (0, 3, 1, 5)]
    report = secular(system(*swarm, PLANETS[1], secular="degree = 2\nmass_order = 1"))
    first, *others = table(report, "body")["name"]
    assert first == "inner" and sorted(others) == ["1", "2", "3", "4"]


def test_a_table_of_states_begins_with_the_files(secular):
    head, *rows = rows_of(secular(PAIR, "--times 0,500 --velocity --format csv"))
    assert head == ["time", "body", "x", "y", "z", "vx", "vy", "vz"]
    assert [x[:2] for x in rows] == [[t, x] for t in ("0.0", "500.0") for x in ("inner", "outer")]
    found = np.array([x[2:] for x in rows], dtype=float).reshape(2, 2, 6)
    assert found == pytest.approx(np.concatenate(pair().states([0, 500]), axis=-1), abs=1e-9)
    given = kp.state_from_elements(OUTER, mu=MU * (1 + 2e-5))
    assert found[0, 1] == pytest.approx(np.concatenate(given), abs=1e-5)


@pytest.mark.parametrize("mean", [False, True])
def test_a_table_of_elements(secular, mean):
    found = json.loads(secular(PAIR, "--times 700 --format json --elements" + " --mean" * mean))
    assert found["title"] == ("Mean elements" if mean else "Osculating elements")
    for name, values in pair().elements(700, mean=mean)._asdict().items():
        assert [row[name] for row in found["rows"]] == pytest.approx(values, abs=1e-9)


def test_names_stay_text(secular):
    description = system(planet("", 2e-5, OUTER), planet("=a_$%", 1e-5, INNER))
    assert [x[1] for x in rows_of(secular(description, "--times 0 --format csv"))[1:]] == [
        "'=a_$%",
        "1",
    ]
    rows = json.loads(secular(description, "--times 0 --format json"))["rows"]
    assert [row["body"] for row in rows] == ["=a_$%", 1]
    assert r"\mbox{=a\_\$\%}" in secular(description, "--times 0 --elements --format latex")


def test_a_table_of_elements_is_typeset(secular, tmp_path):
    description = system(PLANETS[0], planet("a_$%", 1e-5, INNER))
    typeset(secular(description, "--times 0,1 --elements --mean --standalone"), tmp_path)


def test_a_saved_theory_gives_the_same_and_cannot_change(secular, run):
    unnamed = system(planet("", 1e-5, INNER), planet("", 2e-5, OUTER))
    assert secular(unnamed, "--save slow.psb") == run("secular slow.psb")
    assert near(al.SecularTheory.load("slow.psb").axes, pair().axes, 1e-12)
    for options in ("--times 0..2", "--name rate_X1", "--format c --function rates"):
        assert run(f"secular slow.psb {options}") == secular(unnamed, options)
    for option in ("--degree 3", "--mass-order 1", "--planar", "--resonance 1,2=3:1"):
        assert f"{option.split()[0]} cannot change" in run(f"secular slow.psb {option}", 1)
    assert "no work for --checkpoint" in run("secular slow.psb --checkpoint work", 1)
    secular(unnamed, "-o series.psb")
    assert "no secular theory" in run("secular series.psb", 1)


def test_a_checkpoint(secular):
    expected = secular(PAIR, "--series --checkpoint work")
    assert list(Path("work").iterdir())
    assert secular(PAIR, "--series --checkpoint work") == expected
    assert "different problem" in secular(PAIR, "--planar --checkpoint work", status=1)


def test_the_report_of_a_resonance(secular):
    report, theory = secular(KEPT), derived([1e-5, 1e-5], [B, C], resonances={(1, 2): (3, 2)})
    assert "Keeping b,c=3:2" in report and "g1" not in report
    kept, angles, still = (table(report, x) for x in ("resonance", "angle", "kind"))
    assert near(kept["libration period"], theory.libration_periods, 1e-4)
    assert near(kept["half-width"], theory.widths, 1e-3)
    assert angles["angle"][0] == "theta1 = -2*lam1 + 3*lam2 - varpi1"
    assert angles["motion"] == ("librates", "librates")
    assert [round(float(x)) % 360 for x in angles["centre"]] == [0, 180]
    assert near(angles["amplitude"], np.degrees([x.amplitude for x in theory.librations]), 0.01)
    assert [x == "stable" for x in still["kind"]] == [x.is_stable for x in theory.equilibria]
    assert near(still["e2"][0], theory.equilibria[0].elements.e[1], 1e-3)


def test_each_series_can_be_asked_for_by_name(secular):
    secular(KEPT, "--planar -o all.psb")
    listed = secular(KEPT, "--planar --name K", status=2).partition("holds ")[2]
    assert set(listed.strip().split(", ")) == set(ps.load("all.psb"))


@pytest.mark.parametrize(
    ("names", "spelt"),
    [(("c", "b"), "b,c"), (("", ""), "2,1"), (("planet 1", "it's, b"), "2,planet 1")],
)
def test_the_refusal_of_a_resonance_says_how_to_keep_it(secular, names, spelt):
    planets = planet(names[0], 1e-5, C), planet(names[1], 1e-5, B)
    error = secular(system(*planets), status=1)
    assert f"the resonance {spelt}=3:2" in error and "{" not in error
    option, key = re.search(r"with (--resonance .*) or with (.*) under", error).groups()
    assert shlex.split(option) == ["--resonance", f"{spelt}=3:2"]
    by_option = secular(system(*planets), f"--name rate_J1 {option}")
    assert secular(system(*planets, secular=f"degree = 2\n{key}"), "--name rate_J1") == by_option


def test_the_refusal_of_a_wrong_resonance_names_the_right_one(secular):
    assert "b,c=3:2" in secular(KEPT, "--resonance b,c=2:1", status=1)


def test_the_librarys_chains_and_warnings_are_in_the_users_words(secular, monkeypatch):
    def refuse(*_, **__):
        warn("the apocentre of planet 1 passes planets 2 and 3")
        raise ps.DivisorError(
            "the (1, -3, 2) resonance of planets 1, 2 and 3; with "
            "resonances={(1, 2): (2, 1), (1, 2, 3): (1, -3, 2)}"
        )

    monkeypatch.setattr(al, "secular_theory", refuse)
    with pytest.warns(RuntimeWarning, match="planet b passes planets c and d"):
        error = secular(system(planet("d", 1e-5, OUTER), *RESONANT), status=1)
    assert "the resonance b,c,d=1,-3,2; with --resonance b,c=2:1 --resonance b,c,d=1,-3,2" in error


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["b,c=3:2", "c,b=2:3", " 3 , 2 = 6 : 4 ", "c,b=−3,2"], [(-2, 3, 0)]),
        (["b,c,d=1,-3,2", "1,3,c=2,1,-3"], [(1, -3, 2)]),
        (["b,c=3:2", "1,2=2:1"], [(-2, 3, 0), (0, -1, 2)]),
    ],
)
def test_the_spellings_of_a_resonance(secular, asked, texts, expected):
    options = " ".join(f"--resonance {shlex.quote(x)}" for x in texts)
    secular(system(planet("d", 1e-5, OUTER), *RESONANT), options, status=1)
    assert asked["resonances"] == expected


def test_the_picture_of_the_elements_has_the_names_as_text(secular, figures):
    description = system(planet("_$\\x$", 2e-5, OUTER), planet("", 1e-5, INNER))
    assert secular(description, "--times 2000,0,1000 --plot e.png") == ""
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")
    top = figures[0].axes[0]
    assert [x.get_text() for x in top.get_legend().get_texts()] == ["planet 2", "_$\\x$"]
    assert near(top.lines[1].get_ydata(), pair().elements([0, 1e3, 2e3], mean=True).e[:, 1], 1e-8)
    assert secular(PAIR, "--times 0,1 --plot e.pdf --elements").count("elements(") == 4


def test_the_phase_portrait(secular, figures):
    assert secular(KEPT, "--planar --plot portrait.svg") == ""
    assert [x.get_title() for x in figures[0].axes] == ["The resonance b,c=3:2"]
    assert "<svg" in Path("portrait.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (PAIR + "[[moon]]\nplanet = 1", "add the moon's mass"),
        (PAIR + "[[planet]]\nmass = 0\nmean_motion = 1", "planet 3: a secular theory needs"),
        (PAIR + "[[planet]]\nmass = 0\nposition = [9, 0, 0]\nvelocity = [0, 9, 0]", "planet 3: "),
        (PAIR + "precession = [1]", "planet 2: precession is the list [varpi, Omega]"),
        (PAIR + "precession = 'fast'", "planet 2: precession is a number"),
        (PAIR + "J2 = 1", "planet 2 takes no key j2"),
        ("planet = []", "at least one"),
        (PAIR.replace("[secular]", "[[secular]]"), "single brackets"),
        (system(*PLANETS, secular="order = 2"), "[secular] takes no key order"),
        (system(*PLANETS, secular="degree = 2.5"), "[secular]: degree is a number"),
        (system(*PLANETS, secular="planar = 'no'"), "true or false"),
        (system(*PLANETS, secular="frame = 'ecliptic'"), "heliocentric or jacobi"),
        (system(*PLANETS, secular="resonances = [[1, 2]]"), "resonances is a list such as"),
        (system(*PLANETS, secular="resonances = 'b,c=3:2'"), "names outer, inner, not b"),
    ],
)
def test_a_bad_description_gets_one_line(secular, no_derivation, description, message):
    error = secular(description, status=1)
    assert message in error and "system.toml" in error and error.count("\n") == 1


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (system(planet("big", 0.5, OUTER), PLANETS[1]), "planet big has 0.5 of the central mass"),
        (system(planet("", 1e-5, [9, 0.7, 0, 0, 0, 0]), PLANETS[1]), "planet 1 has the eccentr"),
        (system(*PLANETS, secular="J2 = 1e-3"), "J2 and the radius"),
        (system(*PLANETS, secular="mass_order = 3"), "the order in the masses"),
    ],
)
def test_what_the_library_refuses_names_the_planet_of_the_file(secular, description, message):
    assert message in secular(description, status=1)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--degree 1", 2, "--degree"),
        ("--mass-order 3", 2, "--mass-order"),
        ("--elements", 2, "needs --times"),
        ("--times 0 --mean", 2, "needs --elements"),
        ("--times 0 --elements --velocity", 2, "two tables"),
        ("--times 0 --series", 2, "no option of series"),
        ("--name rate_X3", 2, "no series is named"),
        ("--digits 0", 1, "digits"),
        ("--plot e.png", 2, "needs --times"),
        ("--times 0 --plot e.jpg", 2, ".png, .pdf or .svg"),
        ("--times 0 --plot nowhere/e.png", 1, "no such folder"),
        ("--save system.toml", 2, "must differ"),
        ("--save .", 1, "directory"),
        ("--times 0 --plot e.png --save e.png", 2, "must differ"),
        ("--resonance 3:2", 2, "write b,c=3:2"),
        ("--resonance 1,2=1.5", 2, "write b,c=3:2"),
        ("--resonance 1,3=3:2", 2, "from 1 to 2"),
        ("--resonance 1,outer=3:2", 2, "each named once"),
        ("--resonance 1,2=1,-3,2", 2, "2 planets and 3 numbers"),
        ("--resonance 1,2=3,2", 2, "both signs"),
        ("--resonance 1,2=3:0", 2, "may be 0"),
        ("--resonance 1,2=1:1", 2, "share an orbit"),
        ("--resonance inner,outer=3,-2", 2, "the outer planet is the slower"),
        ("--resonance 1,2=3:2 --resonance 1,2=2:1", 2, "have inner,outer=3:2 already"),
    ],
)
def test_bad_options_are_refused_before_the_work(secular, no_derivation, options, status, message):
    if "--plot" in options:
        pytest.importorskip("matplotlib")
    assert message in secular(PAIR, options, status)
    assert [x.name for x in Path().iterdir()] == ["system.toml"]


def test_a_time_out_of_reach_overwrites_nothing(secular):
    for name in ("slow.psb", "table.csv"):
        Path(name).write_text("earlier work")
    assert "the time" in secular(PAIR, "--times 1e30 --save slow.psb -o table.csv", status=1)
    assert Path("slow.psb").read_text() == Path("table.csv").read_text() == "earlier work"
