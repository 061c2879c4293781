"""A program written for the release cd59d03 still finds all that it uses."""

import json
import pkgutil
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import pytest
import typer
from release import public_surface
from release.public_surface import Library, command_surface, current_surface, losses

import algorithms as al
import kepler_processor as kp
import poisson as ps

RELEASED = json.loads(public_surface.RECORD.read_text(encoding="utf-8"))
# A `harmonic` that is given marks the result approximate, so the default must differ from 0. A test
# below shows that a call which leaves it out still gets the terms of harmonic 0.
RELEASED["kepler_processor.PlanetarySystem.hamiltonian(...)"] = [
    x.replace("harmonic=0", "harmonic=None")
    for x in RELEASED["kepler_processor.PlanetarySystem.hamiltonian(...)"]
]


def test_nothing_of_the_release_is_lost():
    assert losses(RELEASED, current_surface()) == []


def test_the_default_hamiltonian_of_planets_is_that_of_harmonic_zero():
    system = kp.PlanetarySystem([1e-3, 3e-4])
    default, given = system.hamiltonian(2), system.hamiltonian(2, harmonic=0)
    assert len(default) == len(given) and not default - given and not default.is_approximate


def test_the_entry_points_lead_somewhere():
    project = public_surface.project_table()
    assert callable(pkgutil.resolve_name(project["scripts"]["poisson"]))
    for name, target in project["entry-points"]["poisson.functions"].items():
        assert pkgutil.resolve_name(target).name == name


def test_removals_from_the_packages_are_seen(monkeypatch):
    monkeypatch.setattr(ps, "__all__", [x for x in ps.__all__ if x != "revert"])
    monkeypatch.delattr(ps.ShardedSeries, "__len__")
    monkeypatch.delattr(al.Normalisation, "integrals")
    monkeypatch.delattr(type(al.zonal_theory(1).propagator(mu=1, R=1, J2=1e-3)), "states")
    assert sorted(losses(RELEASED, current_surface())) == [
        "algorithms.Normalisation.integrals: gone",
        "algorithms.zonal_theory().propagator().states(...): gone",
        "poisson.ShardedSeries.__len__: gone",
        "poisson.revert(...): gone",
    ]


def lost_between(old, new):
    return "; ".join(losses(Library({"f": old}).surface, Library({"f": new}).surface))


@pytest.mark.parametrize(
    ("new", "loss"),
    [
        (lambda a, b=1, *, c=2: 0, ""),
        (lambda a=0, b=1, z=0, *, y=0, c=2, **more: 0, ""),
        (lambda a, b=1, c=2: 0, ""),
        (lambda a, b=1: 0, "c is gone"),
        (lambda x, b=1, *, c=2: 0, "a is gone"),
        (lambda a, b, *, c=2: 0, "b has lost its default 1"),
        (lambda a, b=1, *, c=3: 0, "c has lost its default 2"),
        (lambda a, z=0, b=1, *, c=2: 0, "the positions were those of a, b"),
        (lambda a, *, b=1, c=2: 0, "the positions were those of a, b"),
        (lambda a, /, b=1, *, c=2: 0, "a cannot be given by name"),
        (lambda a, b=1, *, c=2, z: 0, "z is new, and required"),
    ],
)
def test_changes_of_a_signature(new, loss):
    found = lost_between(lambda a, b=1, *, c=2: 0, new)
    assert loss in found if loss else not found


def test_changes_of_further_arguments():
    assert "*arguments are gone" in lost_between(lambda a, *more: 0, lambda a: 0)
    assert "positions" in lost_between(lambda a, *more: 0, lambda a, b=0, *more: 0)


def test_changes_of_a_class(monkeypatch):
    monkeypatch.setattr(public_surface, "is_ours", lambda x: x.__module__ == __name__)
    monkeypatch.setattr(public_surface, "assigned_attributes", lambda cls: [])

    @dataclass
    class Result:
        a: int
        b: int

    @dataclass
    class Longer(Result):
        c: int = 0

    @dataclass
    class Swapped:
        b: int
        a: int

    class Pair(NamedTuple):
        a: int
        b: int

    class Triple(NamedTuple):
        a: int
        b: int
        c: int = 0

    assert lost_between(Result, Longer) == ""
    assert "fields: they were a, b" in lost_between(Result, Swapped)
    assert lost_between(Pair, Triple) == "f unpacks: they were a, b"
    assert "'LookupError' is gone" in lost_between(KeyError, ValueError)


def test_changes_of_a_command():
    def surface(command):
        app = typer.Typer(add_completion=False)
        app.command()(command)
        return command_surface("run", typer.main.get_command(app))

    def old(file: str, order: Annotated[int, typer.Option("--order", "-n")] = 2): ...

    def wider(file: str, order: Annotated[int, typer.Option("--order", "-n")] = 2, e: int = 0): ...

    def narrower(order: Annotated[int, typer.Option("--order")]): ...

    assert losses(surface(old), surface(wider)) == []
    assert losses(surface(old), surface(narrower)) == [
        "run <1>: gone",
        "run --order: 'default 2' is gone",
        "run -n: gone",
        "run requires: --order is newly required",
    ]
