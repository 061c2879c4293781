import errno
import io
import shutil
import signal
import subprocess
import sys
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import algorithms as al
import poisson as ps
from algorithms import _checkpoints
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.homological import HomologicalEquation
from poisson.internal.files import write_saved

SAVED = Path(__file__).parent / "saved" / "checkpoints_1"

l, g = ps.angles("l g")
L, G, eps, e, x, y, u, v = ps.variables("L G eps e x y u v")
ROTORS = L**2 / 2 + G + eps * L * (ps.cos(l) + ps.cos(l - g)) + eps**2 * ps.cos(2 * g)
ROUGH = (0.7 * ROTORS + eps * e * G * ps.cos(l) / 3 + eps**4 * e * ps.cos(l) / L).truncate(1, e)
WELLS = (x**2 + u**2) / 2 + 7 * (y**2 + v**2) / 2 + x**2 * y + x * y * v**2 / 3
CHAIN = (x**2 + 2 * y**2 + 5 * e**2 + u**2 + v**2 + G**2) / 2 + x * y / 3 + y * e + x**3
SLOW = L + eps * G**2 / 2 + eps**2 * (ps.cos(g) + G * ps.cos(l - g))
STATES = [[1, 0, 0], [0, 5, 0]], [[0, 1.005, 0], [-0.447, 0, 0.002]]


def perturbed(method, hamiltonian, **defaults):
    options = {"angles": [l, g], "actions": [L, G], "parameter": eps, "order": 3} | defaults
    return partial(method, hamiltonian=hamiltonian, **options)


def with_small_bodies(checkpoint=None, n=9.3, order=2, **options):
    theory = al.planetary_theory([1e-3], [1], tolerance=1e-2, checkpoint=checkpoint, **options)
    theory = theory.with_minor_planet(n, checkpoint=checkpoint)
    return theory.with_moon(1, 40, order=order, checkpoint=checkpoint)


def fit(checkpoint=None, velocities=STATES[1]):
    theory = al.planetary_theory([1e-4, 0], [1, 0.09], tolerance=1e-2, checkpoint=checkpoint)
    return theory.fit(STATES[0], velocities, checkpoint=checkpoint).theory


birkhoff = partial(al.birkhoff, hamiltonian=WELLS, coordinates=[x, y], momenta=[u, v], degree=5)
system = partial(al.birkhoff_system, equations={x: y, y: -x - x**2 + y**3}, degree=4)
averaging = partial(
    al.krylov_bogoliubov,
    equations={l: 1 + eps * x * ps.cos(l), x: eps * x**2 * (1 + ps.sin(2 * l))},
    parameter=eps,
    order=3,
)
# These have a folder in SAVED, which the release that brought format 1 wrote.
METHODS = {
    "birkhoff": birkhoff,
    "birkhoff_system": system,
    "zeipel": perturbed(al.zeipel, ROTORS),
    "deprit": perturbed(al.deprit, ROTORS),
    "krylov_bogoliubov": averaging,
    "kolmogorov": perturbed(al.kolmogorov, ROTORS + G**2, frequencies=[1, Fraction(13, 8)]),
    "arnold": perturbed(al.arnold, SLOW, order=4),
    "zonal_theory": partial(al.zonal_theory, order=2),
    "hill_lunar_theory": partial(al.hill_lunar_theory, order=3),
    "lunar_theory": partial(al.lunar_theory, degree=2, order=1),
    "planetary_theory": partial(al.planetary_theory, [1e-3, 1e-4], [1, 0.09], tolerance=1e-2),
    "coordinate_perturbations": partial(
        al.coordinate_perturbations, [1e-3, 0], *STATES, span=1, mass_order=2, tolerance=0.5
    ),
}
CASES = METHODS | {
    "birkhoff in 100 bits": partial(birkhoff, precision=100),
    "birkhoff falling back to floats": partial(al.birkhoff, CHAIN, [x, y, e], [u, v, G], degree=4),
    "birkhoff with a literal frequency": partial(
        al.birkhoff, (u**2 + L**2 * x**2) / 2 + x**3, [x], [u], degree=5
    ),
    "system in floats": partial(system, equations={x: y, y: -0.7 * x - 0.1 * y + (x + y) ** 2 / 3}),
    "zeipel in floats, with a limit": perturbed(al.zeipel, ROUGH),
    "hori in floats, with a limit": perturbed(al.deprit, ROUGH, form="hori"),
    "averaging in floats": partial(
        averaging, equations=al.hamilton_equations(ROUGH, [l, g], [L, G]), order=2
    ),
    "kolmogorov in floats": partial(METHODS["kolmogorov"], frequencies=[1.0, 0.618]),
    "hill in numbers": partial(al.hill_lunar_theory, m=0.01),
    "moon in floats": partial(al.lunar_theory, degree=2, m=0.06, mass_ratio=0.01),
    "minor planet and moon": with_small_bodies,
    "fit": fit,
    "zonal, third order": partial(al.zonal_theory, order=3, zonals=[3]),
    "moon, with rates": partial(al.lunar_theory, degree=4, order=0),
}
HEAVY = {"zonal_theory", "lunar_theory"}
HEAVY |= {x for x in CASES if x not in METHODS and "birkhoff" not in x}


def series_of(result):
    if not isinstance(result, al.Normalisation):
        return result.collection()
    found = [*(f for divisor in result.divisors for f in divisor)]
    for part in result.normal_form, result.generator:
        part = list(part.values()) if isinstance(part, dict) else part
        found += [part] if isinstance(part, ps.Series) else part
    return {f"entry {j}": f for j, f in enumerate(found)}


def bits_of(result):
    write_saved(series_of(result), stream := io.BytesIO(), "binary")
    return stream.getvalue()


def stages_in(folder):
    return sorted(path for path in folder.rglob("*.psb") if path.name != "problem.psb")


class Interrupted(Exception):
    pass


class Stages:
    """The files of the stages that are computed, of which no more than `most` may be."""

    def __init__(self):
        self.computed, self.most = [], None


@pytest.fixture
def stages(monkeypatch):
    seen, original = Stages(), Checkpoint.stage

    def stage(self, name, compute, *arguments):
        def watched():
            if self.folder:
                if len(seen.computed) == seen.most:
                    raise Interrupted
                seen.computed.append(self.folder / f"{self.prefix}{name}.psb")
            return compute(*arguments)

        return original(self, name, watched)

    monkeypatch.setattr(Checkpoint, "stage", stage)
    return seen


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in HEAVY)) for x in CASES]
)
def test_an_interrupted_run_resumes_to_the_same_bits(name, stages, tmp_path):
    run = CASES[name]
    expected = bits_of(run())
    assert bits_of(run(checkpoint=tmp_path)) == expected
    every = stages.computed.copy()
    assert sorted(every) == stages_in(tmp_path) and len(every) > 1

    shutil.rmtree(tmp_path)
    stages.computed = []
    for stages.most in sorted({1, len(every) - 1}):
        with pytest.raises(Interrupted):
            run(checkpoint=tmp_path)
        assert stages_in(tmp_path) == sorted(every[: stages.most])
    stages.most = None
    for _ in range(2):  # the second finds everything done
        assert bits_of(run(checkpoint=tmp_path)) == expected
        assert stages.computed == every


@pytest.mark.parametrize("name", list(METHODS)[:7])
def test_a_finished_normalisation_solves_no_equation(name, tmp_path, monkeypatch):
    expected = METHODS[name](checkpoint=tmp_path).divisors
    monkeypatch.delattr(HomologicalEquation, "periodic")
    monkeypatch.delattr(HomologicalEquation, "polynomial")
    assert METHODS[name](checkpoint=tmp_path).divisors == expected != ()


@pytest.mark.parametrize(
    ("name", "option", "low"),
    [
        ("zeipel", "order", 2),
        ("deprit", "order", 2),
        ("krylov_bogoliubov", "order", 2),
        ("birkhoff_system", "degree", 3),
        ("zeipel in floats, with a limit", "order", 2),
        ("hori in floats, with a limit", "order", 3),
        ("averaging in floats", "order", 1),
        pytest.param("moon in floats", "degree", 2, marks=pytest.mark.slow),
    ],
)
def test_another_order_reuses_the_folder(name, option, low, stages, tmp_path):
    lower, higher = (partial(CASES[name], **{option: n}) for n in (low, low + 1))
    lower(checkpoint=tmp_path)
    stages.computed = []
    assert bits_of(higher(checkpoint=tmp_path)) == bits_of(higher())
    assert bits_of(lower(checkpoint=tmp_path)) == bits_of(lower())
    assert [path.name for path in stages.computed] in (
        [f"order-{low + 1}.psb"],
        [f"degree-{low + 1}.psb"],
    )


@pytest.mark.slow
def test_the_zonal_theory_goes_on_to_a_higher_order(stages, tmp_path):
    al.zonal_theory(2, checkpoint=tmp_path)
    stages.computed = []
    assert bits_of(al.zonal_theory(3, checkpoint=tmp_path)) == bits_of(al.zonal_theory(3))
    names = [path.stem for path in stages.computed]
    assert names == ["parallax-order-3", "anomaly-order-3", "perigee-order-2"]


def test_a_system_in_floats_keeps_its_degrees_apart(tmp_path):
    for degree in 2, 3:
        CASES["system in floats"](degree=degree, checkpoint=tmp_path)
    names = [path.stem for path in stages_in(tmp_path)]
    assert names == ["to-2-order-2", "to-3-order-2", "to-3-order-3"]


@pytest.mark.parametrize(
    ("name", "change", "differs"),
    [
        ("birkhoff", {"hamiltonian": WELLS + x**4}, "hamiltonian"),
        ("birkhoff", {"hamiltonian": 1.0 * WELLS}, "hamiltonian"),
        ("birkhoff", {"degree": 6}, "degree"),
        ("birkhoff", {"coordinates": [y, x], "momenta": [v, u]}, "coordinates"),
        ("birkhoff", {"resonances": np.array([[7, -1]])}, "resonances"),
        ("birkhoff", {"precision": 80}, "precision"),
        ("birkhoff", {"tolerance": 1e-3}, "tolerance"),
        ("birkhoff_system", {"at": {x: -1}}, r"at\[x\]"),
        ("birkhoff_system", {"equations": {x: y, y: -x}}, r"equations\[y\]"),
        ("zeipel", {"fast": [l]}, "fast angles"),
        ("zeipel", {"parameter": {eps: 2}}, "parameter"),
        ("deprit", {"form": "hori"}, "form"),
        ("deprit", {"resonances": [l - g]}, "resonances"),
        ("deprit", {"hamiltonian": ROTORS + eps * L}, "hamiltonian"),
        ("krylov_bogoliubov", {"equations": {l: 1, x: eps}}, "equations"),
        ("kolmogorov", {"frequencies": [1, Fraction(21, 13)]}, r"frequencies\[1\]"),
        ("kolmogorov", {"order": 4}, "order"),
        ("arnold", {"order": 5}, "order"),
        ("zonal_theory", {"zonals": [3]}, "zonals"),
        ("hill_lunar_theory", {"order": 4}, "order"),
        ("lunar_theory", {"mass_ratio": 0.01}, "mass_ratio"),
        ("lunar_theory", {"degree": 3}, "degree"),
        ("planetary_theory", {"mass_order": 2}, "mass_order"),
        ("planetary_theory", {"orbits": [None, (0.1, 0, 0, 0)]}, r"orbits\[2\]"),
        ("coordinate_perturbations", {"span": 2}, "span"),
        ("coordinate_perturbations", {"mass_order": 3}, "mass_order"),
        ("minor planet and moon", {"n": 9.4}, r"mean_motions\[2\]"),
        ("minor planet and moon", {"order": 3}, r"moons\[3\]\[order\]"),
        ("fit", {"velocities": [[0, 1, 0], STATES[1][1]]}, "velocities"),
    ],
)
def test_a_different_problem_is_refused(name, change, differs, stages, tmp_path):
    if name in METHODS:
        shutil.copytree(SAVED / name, tmp_path, dirs_exist_ok=True)
    else:
        CASES[name](checkpoint=tmp_path)
    stages.most = len(stages.computed)
    with pytest.raises(ps.PoissonError, match=f"different problem, which differs in '.*{differs}"):
        CASES[name](checkpoint=tmp_path, **change)


def test_another_method_or_format_is_refused(tmp_path, monkeypatch):
    METHODS["zeipel"](checkpoint=tmp_path)
    with pytest.raises(ps.PoissonError, match="differs in 'method: zeipel'"):
        METHODS["deprit"](checkpoint=tmp_path)
    monkeypatch.setattr(_checkpoints, "VERSION", _checkpoints.VERSION + 1)
    with pytest.raises(ps.PoissonError, match="differs in 'checkpoint_format'"):
        METHODS["zeipel"](checkpoint=tmp_path)


@pytest.mark.parametrize("name", METHODS)
def test_the_folders_of_format_1_still_resume(name, stages, tmp_path):
    shutil.copytree(SAVED / name, tmp_path, dirs_exist_ok=True)
    finished = stages_in(tmp_path)
    found, expected = series_of(METHODS[name](checkpoint=tmp_path)), series_of(METHODS[name]())
    assert finished and len(stages.computed) == 1 and stages.computed[0] not in finished
    assert found.keys() == expected.keys()
    for key, f in expected.items():
        if f.precision is None:
            assert found[key] == f
        else:  # another machine rounded them
            assert (found[key] - f).without_limits().norm() < 1e-12


# The third file is whole but not yet in place when the process dies, with no chance to clean up.
KILLED = """
import os, runpy, signal, sys
run, synced = runpy.run_path(sys.argv[1])["CASES"]["birkhoff in 100 bits"], []
def fsync(descriptor):
    synced.append(descriptor)
    if len(synced) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
os.fsync = fsync
run(checkpoint=sys.argv[2])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGKILL")
def test_a_run_killed_while_it_writes(stages, tmp_path):
    process = subprocess.run([sys.executable, "-c", KILLED, __file__, tmp_path], timeout=120)
    assert process.returncode == -signal.SIGKILL
    assert [path.name for path in stages_in(tmp_path)] == ["100-bits-degree-3.psb"]
    assert len(list(tmp_path.glob(".*.part"))) == 1
    run = CASES["birkhoff in 100 bits"]
    assert bits_of(run(checkpoint=tmp_path)) == bits_of(run())
    assert [path.stem for path in stages.computed] == ["100-bits-degree-4", "100-bits-degree-5"]


def test_a_draft_alone_leaves_the_folder_empty(tmp_path):
    (tmp_path / ".poisson-0123456789ab.part").write_bytes(b"\x89POI")
    assert bits_of(birkhoff(checkpoint=str(tmp_path))) == bits_of(birkhoff())


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(bytes(path.stat().st_size)),
        lambda path: shutil.copy(path.with_name("order-1.psb"), path),
        lambda path: ps.save(x, path),
    ],
)
def test_a_damaged_stage_is_named_and_may_be_deleted(damage, stages, tmp_path):
    run, path = partial(METHODS["deprit"], checkpoint=tmp_path), tmp_path / "order-2.psb"
    expected = bits_of(run())
    damage(path)
    with pytest.raises(ps.PoissonError) as error:
        run()
    assert f"delete {path}," in str(error.value)
    path.unlink()
    stages.computed = []
    assert bits_of(run()) == expected and stages.computed == [path]


def test_a_damaged_problem_is_named(tmp_path):
    birkhoff(checkpoint=tmp_path)
    (tmp_path / "problem.psb").write_bytes(b"\x89POI")
    with pytest.raises(ps.PoissonError, match=r"problem\.psb: the file is cut"):
        birkhoff(checkpoint=tmp_path)


@pytest.mark.parametrize("name", METHODS)
def test_an_unusable_folder_is_reported_before_any_work(name, stages, tmp_path, monkeypatch):
    (tmp_path / "notes.txt").touch()
    for folder, message in [
        (tmp_path / "notes.txt" / "run", "cannot use the folder"),
        (tmp_path, "holds other files"),
        (True, "expected the path of a folder"),
        ("", "expected the path of a folder"),
    ]:
        with pytest.raises(ps.PoissonError, match=message):
            METHODS[name](checkpoint=folder)

    def read_only(**_):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(tempfile, "TemporaryFile", read_only)
    with pytest.raises(ps.PoissonError, match=r"cannot write in the folder .*: Read-only"):
        METHODS[name](checkpoint=shutil.copytree(SAVED / name, tmp_path / "copy"))
    assert not stages.computed
