"""A secular theory as series, for the formats of `poisson.save` and for a checkpoint."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import read_relative_tolerance
from algorithms._checkpoints import flattened, nested
from algorithms.secular.derivation._commensurabilities import commensurability
from algorithms.secular.derivation._derived import Derived
from algorithms.secular.derivation._mean_variables import MeanStart
from algorithms.secular.derivation._planets import Group, Planets, Point
from algorithms.secular.derivation._short_periods import ShortPeriods
from poisson.internal.arguments import positive_array, whole_number
from poisson.internal.lattices import Vector, completed
from poisson.internal.types import Floats

VERSION = 1

FilePath: TypeAlias = str | PathLike[str]

_MARK = "secular_theory"
_UNIT = "unit of "


def start_as_lists(start: MeanStart) -> list[Any]:
    (lam, _, x, y), periodic = start.point, start.periodic
    columns = [start.planets.axes, lam, x.real, x.imag, y.real, y.imag]
    columns += [start.divisor_motions, start.secular_rates, periodic.offset]
    near = [[x.strength, x.rate, *x.multipliers] for x in start.commensurabilities]
    groups = [
        [g, last, periodic.slow[g], periodic.fast[g]] for g, last in start.last_harmonics.items()
    ]
    return [columns, near, groups]


def start_from_lists(
    system: kp.PlanetarySystem, resonances: Sequence[Vector], lists: Sequence[Any]
) -> MeanStart:
    columns, near, groups = lists
    count = len(system.masses)
    axes, lam, p, q, u, v, n, rates, offset = _numbers(columns, (9, count))
    planets = Planets(system, positive_array(axes, "an axis"), resonances)
    slow, fast, last = {}, {}, {}
    for numbers, harmonic, *generators in groups:
        group = _group(planets, numbers, generators)
        (slow[group], fast[group]), last[group] = generators, _whole(harmonic)
    found = []
    for strength, rate, *k in near:
        item = commensurability(_vector(k, count), n, float(strength))
        found.append(item._replace(rate=float(rate)))
    point = Point(lam, np.zeros(count), p + 1j * q, u + 1j * v)
    return MeanStart(point, n, rates, ShortPeriods(planets, slow, fast, offset), found, last)


def save_theory(derived: Derived, path: FilePath, format: Any) -> None:
    planets = derived.start.planets
    system = planets.system
    named = {
        _MARK: VERSION,
        "degree": derived.degree,
        "mass_order": derived.mass_order,
        "tolerance": derived.tolerance,
        "planar": int(derived.is_planar),
        "jacobi": int(system.frame == "jacobi"),
        "G": system.G,
        "central_mass": system.central_mass,
        "masses": system.masses,
        "resonances": planets.resonances,
        "plane": derived.plane,
        "start": start_as_lists(derived.start),
        "hamiltonian": list(derived.parts.items()),
    }
    named |= {_UNIT + kind: name for kind, name in (system.units or {}).items()}
    entries = dict(x for name, value in named.items() for x in flattened(name, value))
    ps.save(entries, path, format=format)


def load_theory(path: FilePath) -> Derived:
    entries = ps.load(path)
    if not isinstance(entries, Mapping) or _MARK not in entries:
        raise ps.PoissonError(f"{path} holds series, but no secular theory; poisson.load reads it")
    if entries[_MARK] != VERSION:
        raise ps.PoissonError(
            f"{path} holds a secular theory of format {entries[_MARK]}, and this version of the "
            f"program reads format {VERSION}"
        )
    try:
        return _from_entries(entries)
    except KeyError as error:
        raise ps.PoissonError(f"{path} lacks the entry {error.args[0]}") from None
    except (ps.PoissonError, TypeError, ValueError) as error:
        raise ps.PoissonError(f"{path} is not a sound secular theory: {error}") from None


def _from_entries(entries: Mapping[str, ps.Series]) -> Derived:
    masses = [float(x) for x in nested(entries, "masses")]
    system = kp.PlanetarySystem(
        masses,
        central_mass=float(entries["central_mass"]),
        G=float(entries["G"]),
        frame="jacobi" if entries["jacobi"] else "heliocentric",
    )
    units = [x.removeprefix(_UNIT).split(": ", 1) for x in entries if x.startswith(_UNIT)]
    system.units = dict(units) or None
    resonances = [_vector(k, len(masses)) for k in nested(entries, "resonances")]
    if completed(resonances, len(masses)) is None:
        raise ps.PoissonError("its resonances are not independent")
    start = start_from_lists(system, resonances, nested(entries, "start"))
    parts = {_group(start.planets, g, [f]): f for g, f in nested(entries, "hamiltonian")}
    return Derived(
        whole_number(_whole(entries["degree"]), "the degree", least=2, most=_bounds.SECULAR_DEGREE),
        whole_number(_whole(entries["mass_order"]), "the order in the masses", least=1, most=2),
        read_relative_tolerance(float(entries["tolerance"])),
        bool(entries["planar"]),
        _numbers(nested(entries, "plane"), (3, 3)),
        start,
        parts,
    )


def _whole(x: Any) -> int:
    if not float(x).is_integer():
        raise ps.PoissonError(f"{x} is not a whole number")
    return int(float(x))


def _vector(given: Sequence[Any], count: int) -> Vector:
    k = tuple(map(_whole, given))
    if len(k) != count or np.count_nonzero(k) < 2:
        raise ps.PoissonError(f"{k} is no resonance of {count} planets")
    return k


def _numbers(rows: Sequence[Sequence[Any]], shape: tuple[int, int]) -> Floats:
    return np.array([[float(x) for x in row] for row in rows]).reshape(shape)


def _group(planets: Planets, numbers: Sequence[Any], series: Sequence[ps.Series]) -> Group:
    count = len(planets.axes)
    group = tuple(
        whole_number(_whole(j), "a planet's number", least=1, most=count) for j in numbers
    )
    own = {z for j in group for z in planets.variables[j]}
    for f in series:
        if strays := [x for x in f.variables if len(x.variables) == 1 and x not in own]:
            raise ps.PoissonError(f"the terms of the planets {group} hold {strays[0]}")
    return group
