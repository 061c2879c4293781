"""A secular theory in other units and axes, saved, resumed, exported, drawn and misused."""

import pickle
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation
from support import nbody
from support.nbody import planets

import algorithms as al
import kepler_processor as kp
import poisson as ps
from algorithms.secular.derivation import _second_order

SYSTEM, POSITIONS, VELOCITIES = START = planets(
    [1e-4, 0, 2e-4], [1, 2.22, 7.3], 0.02, [0, 0.02, 0.03]
)
RESONANT = planets(
    [1e-5, 2e-5], [1, 1.5], [0.03, 0.02], pomega=[0, np.pi], l=[0, 0.2], frame="jacobi"
)
SAVED = Path(__file__).parents[1] / "saved"
OPTIONS = {"degree": 2, "tolerance": 1e-3}
TIMES = np.array([0, 50, 4e3])


@cache
def theory():
    return al.secular_theory(*START, **OPTIONS, light_speed=300)


@pytest.mark.parametrize("units", [(1.496e13, 1.989e33, 5.02e6), (1e-9, 1e-20, 1e8)])
@pytest.mark.parametrize("kept", [None, {(1, 2): (3, 2)}])
def test_the_result_does_not_depend_on_the_units(units, kept):
    def results(length, mass, time):
        given, r, v = RESONANT if kept else START
        system = kp.PlanetarySystem(
            given.masses * mass, central_mass=mass, G=length**3 / (mass * time**2)
        )
        options = {
            "resonances": kept,
            "planar": True,
            "degree": 4,
            "light_speed": 300 * length / time,
        }
        found = al.secular_theory(system, r * length, v * length / time, **options)
        if kept:
            periods = [*found.libration_periods, *found.equilibria[0].periods]
            numbers = [*np.divide(periods, time), *found.widths]
        else:
            numbers = found.perihelion_frequencies * time
        return [*numbers, *found.states(TIMES * time)[0].ravel() / length]

    assert results(*units) == pytest.approx(results(1, 1, 1), rel=1e-6, abs=1e-12)


def test_the_result_does_not_depend_on_the_axes():
    turn = Rotation.from_rotvec([2.0, -1.0, 0.5]).as_matrix()
    turned = al.secular_theory(
        SYSTEM, POSITIONS @ turn, VELOCITIES @ turn, **OPTIONS, light_speed=300
    )
    assert turned.node_frequencies == pytest.approx(theory().node_frequencies, rel=1e-8)
    assert turned.states(TIMES)[0] == pytest.approx(theory().states(TIMES)[0] @ turn, abs=1e-8)


@pytest.mark.parametrize("suffix", ["psb", "json", "csv", "txt"])
def test_a_saved_theory_opens_whole(suffix, tmp_path):
    theory().save(path := tmp_path / f"theory.{suffix}")
    loaded = al.SecularTheory.load(path)
    assert loaded.collection() == theory().collection()
    assert loaded.commensurabilities == theory().commensurabilities and repr(loaded) == repr(
        theory()
    )
    assert np.array_equal(loaded.states(TIMES), theory().states(TIMES))


def test_a_resonant_theory_is_saved_and_pickled_with_its_units(tmp_path):
    simulation = RESONANT[0].to_rebound(*RESONANT[1:])
    simulation.update_units(("au", "yr2pi", "msun"))
    start = kp.PlanetarySystem.from_rebound(simulation, frame="jacobi")
    first = al.secular_theory(*start, degree=4, resonances={(1, 2): (3, 2)}, planar=True)
    first.save(tmp_path / "pair.psb")
    expected = first.states(TIMES)
    for other in (al.SecularTheory.load(tmp_path / "pair.psb"), pickle.loads(pickle.dumps(first))):
        assert np.array_equal(other.states(TIMES), expected)
        assert np.array_equal(other.libration_periods, first.libration_periods)
        assert other.system.to_rebound(*other.states(0)).units == simulation.units


def test_a_file_and_a_checkpoint_of_format_1_still_give_the_motion(tmp_path):
    """The files may never change."""
    system = kp.PlanetarySystem([1e-5, 2e-5])
    states = [[0.96, 0, 0], [1.34, 0.1, 0]], [[0, 1.04, 0], [-0.06, 0.85, 0]]
    options = {"degree": 3, "planar": True, "resonances": {(1, 2): (3, 2)}, "tolerance": 1e-2}
    folder = shutil.copytree(SAVED / "secular_checkpoint_1", tmp_path / "resumed")
    with pytest.warns(RuntimeWarning, match="raise the degree"):  # it is low, to keep them small
        resumed = al.secular_theory(system, *states, **options, checkpoint=folder)
    times = [0, 100.0]
    expected = nbody.integrate(system, *states, times)[0]
    for saved in (al.SecularTheory.load(SAVED / "secular_theory_1.psb"), resumed):
        assert saved.states(times)[0] == pytest.approx(expected, abs=2e-3)


def test_a_damaged_file_is_named(tmp_path):
    theory().save(path := tmp_path / "theory.psb")
    entries = ps.load(path)
    changes = {
        "format 2": {"secular_theory": 2},
        "not a sound secular theory": {"masses[0]": -1},
        "whole number": {"degree": 2.5},
        "hold z": {"hamiltonian[0][1]": ps.variables("z")},
    }
    for message, change in changes.items():
        ps.save(entries | change, path)
        with pytest.raises(ps.PoissonError, match=message):
            al.SecularTheory.load(path)
    for message, name in (("lacks the entry G", "G"), ("no secular theory", "secular_theory")):
        ps.save({key: f for key, f in entries.items() if key != name}, path)
        with pytest.raises(ps.PoissonError, match=message):
            al.SecularTheory.load(path)


def test_an_interrupted_derivation_resumes(tmp_path, monkeypatch):
    part, done = _second_order._Derivation.part, []

    def counted(self, group, meetings):
        done.append(group)
        if len(done) == 4:
            raise KeyboardInterrupt
        return part(self, group, meetings)

    expected = theory()
    monkeypatch.setattr(_second_order._Derivation, "part", counted)
    with pytest.raises(KeyboardInterrupt):
        al.secular_theory(*START, **OPTIONS, light_speed=300, checkpoint=tmp_path)
    resumed = al.secular_theory(*START, **OPTIONS, light_speed=300, checkpoint=tmp_path)
    assert len(done) == len(set(done)) + 1
    assert resumed.collection() == expected.collection()
    assert np.array_equal(resumed.states(TIMES), expected.states(TIMES))
    for change in ({"light_speed": 301}, {"degree": 3}, {"planar": True}, {"mass_order": 1}):
        with pytest.raises(ps.PoissonError, match="different problem"):
            al.secular_theory(
                *START, **{**OPTIONS, "light_speed": 300, **change}, checkpoint=tmp_path
            )


def test_the_equations_become_code_and_latex():
    rates, space = {f"rate_{x}": f for x, f in theory().equations.items()}, {}
    names = sorted({x.name for f in rates.values() for x in f.variables})
    exec(ps.to_code(rates, "numpy", name="rates", arguments=names), space)
    step, values = 1.0, theory().variables(0.0)
    found = space["rates"](*(values[x] for x in names))
    around = theory().variables([-step, step])
    expected = [np.diff(around[str(x)])[0] / (2 * step) for x in theory().equations]
    assert list(found.values() if isinstance(found, dict) else found) == pytest.approx(
        expected, rel=1e-5, abs=0
    )
    assert "X_{1}" in ps.to_latex(theory().collection()) and "X_{1}" in theory()._repr_latex_()


def test_a_plot_sets_the_theory_beside_an_integration():
    times = np.linspace(0, 2e4, 40)
    simulation = nbody.simulation_of(*START)
    plain = al.secular_theory(*START, **OPTIONS)
    for integration in (simulation, nbody.integrate(*START, times, steps=30)):
        top, bottom = plain.plot_elements(times, integration, axes=Figure().subplots(2))
        for panel, tolerance in ((top, 2e-3), (bottom, 0.05)):
            curves = np.array([line.get_ydata() for line in panel.lines])
            assert curves[::2] == pytest.approx(curves[1::2], abs=tolerance) and len(curves) == 6
    assert simulation.t == 0
    with pytest.raises(ps.PoissonError, match=r"shape \(40, 3, 3\)"):
        plain.plot_elements(times, np.zeros((2, 39, 3, 3)))


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        (([1e-3], POSITIONS, VELOCITIES), {}, "must be a PlanetarySystem"),
        ((SYSTEM, POSITIONS[:2], VELOCITIES[:2]), {}, "of 3 planets"),
        ((SYSTEM, POSITIONS[::-1], VELOCITIES[::-1]), {}, "from the innermost outward"),
        ((SYSTEM, POSITIONS, 6.28 * VELOCITIES), {}, "planet 1 has no osculating ellipse"),
        (START, {"degree": 1}, "the degree"),
        (START, {"mass_order": 3}, "order in the masses"),
        (START, {"light_speed": 10}, "speed of light"),
        (START, {"J2": 1e-3, "radius": 2}, "reaches the axis"),
        (START, {"precession": {1: 1.0}}, "in radians"),
        (START, {"tolerance": 0}, "tolerance"),
        (planets([0.3, 1e-3], [1, 30], 0.1), {}, "at most 0.1"),
        (planets([1e-4, 1e-4], [1, 300], [0.7, 0]), {}, "Laplace limit"),
        (planets([1e-4, 1e-4], [1, 1.7], 0.2), {}, "apocentre of planet 1"),
        (planets([1e-6, 1e-3], [1, 30], 0.1, [3.0, 0]), {}, "over 60 degrees"),
        (planets([1e-9, 1e-9], [1, 1.004], 0), {}, "so close"),
        (planets([3e-3, 3e-3], [1, 1.2], 0), {"planar": True}, "too close|resonance"),
        (planets([1e-3], [1], 0.1), {}, "nothing perturbs"),
        (planets([0, 0], [1, 2.6], 0.1), {}, "nothing perturbs"),
    ],
)
def test_bad_input_is_named(start, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.secular_theory(*start, **{"degree": 2, **options})


def test_a_theory_past_its_reach_says_so():
    with pytest.warns(RuntimeWarning, match="has not converged"):
        al.secular_theory(
            *planets([1e-6, 1e-6], [1, 2.72], 0.27, pomega=[0, 3]), degree=4, planar=True
        )
    with pytest.warns(RuntimeWarning, match="degree is too low"):
        al.secular_theory(*planets([1e-6, 1e-6], [1, 31.3], 0.4), degree=2)
    with pytest.warns(RuntimeWarning, match="Lidov and Kozai"):
        kozai = al.secular_theory(*planets([0, 1e-3], [1, 31.3], 0.05, [1.0, 0]), degree=4)
    with pytest.raises(ps.PoissonError, match="planet 1 grows past the reach"):
        kozai.states(1e8)
    with pytest.raises(ps.PoissonError, match="in the units of the system"):
        theory().states(1e16)
