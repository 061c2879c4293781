"""What the release cd59d03 saved opens whole, and what it began can be finished."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from release import saved_work
from release.saved_work import DERIVATIONS, FACTORS, FORMATS, SAVED, TIMES, M, moving

import algorithms as al
import poisson as ps

VALUES = json.loads((SAVED / "values.json").read_text(encoding="utf-8"))


def assert_agree(found, expected, tolerance=1e-11):
    """Exact series are equal. Floats may be rounded in another way, or held in more bits."""
    if expected.precision is None:
        assert found == expected
        return
    assert (found.limits, found.is_approximate) == (expected.limits, expected.is_approximate)
    if expected.precision >= 100 and found.precision == expected.precision:
        tolerance = tolerance**2
    known, difference = expected.without_limits(), (found - expected).without_limits()
    if any(term.divisors for term in known.terms()):  # rounded divisors cancel only in value
        point = {x: 0.23 + 0.05 * j for j, x in enumerate(known.variables)}
        sizes = {x: value for x, value in point.items() if not x.is_angle}
        assert abs(difference.evaluate(point)) <= tolerance * known.norm(sizes)
    else:
        assert difference.norm() <= tolerance * known.norm()


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_lone_series(suffix):
    assert ps.load(SAVED / f"lone.{suffix}") == saved_work.lone_series()


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_kind_of_series_means_what_it_meant(suffix):
    loaded, built = ps.load(SAVED / f"collection.{suffix}.gz"), saved_work.collection()
    assert list(loaded) == list(built)
    for name, f in loaded.items():
        values = pytest.approx(VALUES[name]["values"], rel=1e-12, abs=1e-14)
        assert saved_work.facts_of(f) == VALUES[name] | {"values": values}, name
        assert_agree(f, built[name])  # so its variables are those that a program makes today


def test_an_ephemeris():
    ephemeris, times = al.ChebyshevEphemeris.load(SAVED / "wave.txt"), np.linspace(0, 9, 50)
    assert ephemeris.names == ("x", "y") and ephemeris.span == (0, 9)
    assert abs(ephemeris.position(times) - saved_work.wave(times)).max() < 2e-12


def test_a_planetary_theory_and_its_motion():
    theory = al.PlanetaryTheory.load(SAVED / "theory.psb")
    for motion in moving(theory), al.PlanetaryMotion.load(SAVED / "motion.json.gz"):
        assert abs(motion.position(TIMES) - VALUES["positions"]).max() < 1e-11


def test_finished_shards():
    f, g = FACTORS["floats"]
    assert_agree(ps.ShardedSeries(SAVED / "shards" / "whole").total(), f * g)
    assert_agree(ps.ShardedSeries(SAVED / "shards" / "mean").total(), (f * g).average(M))


def files_in(folder):
    """A file that was written again has another inode or time."""
    return {x: (x.stat().st_ino, x.stat().st_mtime_ns) for x in folder.rglob("*.psb")}


@pytest.mark.parametrize("name", FACTORS)
def test_half_finished_shards(name, tmp_path):
    folder = shutil.copytree(SAVED / "shards" / f"half_{name}", tmp_path / name)
    begun, (f, g) = files_in(folder), FACTORS[name]
    store = ps.sharded_product(f, g, folder)
    assert store.shards == 4 and len(store) == len(f * g)
    assert_agree(store.total(), f * g)
    assert begun.items() < files_in(folder).items()


def series_of(result):
    if not isinstance(result, al.Normalisation):
        return result.collection()
    found = {}
    for name in "normal_form", "generator", "old_from_new":
        part = getattr(result, name)
        part = [part] if isinstance(part, ps.Series) else part
        pairs = part.items() if hasattr(part, "items") else enumerate(part)
        found |= {f"{name}[{key}]": f for key, f in pairs}
    return found


@pytest.fixture
def loaded(monkeypatch):
    """The paths that `load` is given."""
    paths, load = set(), ps.load
    monkeypatch.setattr(ps, "load", lambda path: paths.add(Path(path)) or load(path))
    return paths


@pytest.mark.parametrize("name", DERIVATIONS)
def test_a_half_finished_derivation_goes_on_from_its_stages(name, loaded, tmp_path):
    folder = shutil.copytree(SAVED / "checkpoints" / name, tmp_path / name)
    begun, (derive, _) = files_in(folder), DERIVATIONS[name]
    resumed, unbroken = derive(checkpoint=folder), derive()
    assert {x for x in begun if x.name != "problem.psb"} <= loaded
    assert begun.items() < files_in(folder).items()
    found, expected = series_of(resumed), series_of(unbroken)
    assert found.keys() == expected.keys()
    for key, f in expected.items():
        assert_agree(found[key], f, 1e-9)
    if isinstance(unbroken, al.Normalisation):
        met, needed = ({x.argument for x in result.divisors} for result in (resumed, unbroken))
        # The release also divided terms that were only what rounding had left of a zero.
        is_exact = all(f.precision is None for f in expected.values())
        assert met == needed if is_exact else met >= needed
