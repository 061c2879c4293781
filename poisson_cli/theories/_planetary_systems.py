"""A planetary system in TOML or in a saved file, and its theory."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import real_number
from poisson.internal.types import Floats
from poisson.internal.work import progress
from poisson_cli.common._toml import (
    errors_in,
    read_number,
    read_numbers,
    read_tables,
    require_keys,
)
from poisson_cli.theories._states import read_list, read_state
from poisson_cli.theories._system_files import (
    OF_ANY_BODY,
    description_or_saved,
    planet_number,
    read_mu,
    read_name,
    read_planets,
    require_no_checkpoint,
)

_SETTINGS = ["degree", "mass_order", "mu", "tolerance"]
_MOON_OPTIONS = ["order", "mass_ratio", "legendre_degree"]


@dataclass(frozen=True)
class System:
    names: Sequence[str]
    theory: al.PlanetaryTheory
    motion: al.PlanetaryMotion | None


@dataclass(frozen=True)
class _Body:
    name: str
    mean_motion: float
    state: tuple[Floats, Floats] | None


def read_system(
    path: Path, overrides: Mapping[str, int], *, needs_motion: bool, checkpoint: Path | None = None
) -> System:
    """Derive, and fit if it has states, a description; or load what `save` wrote."""
    found = description_or_saved(path, _saved)
    if isinstance(found, dict):
        with errors_in(str(path)):
            return _derived({**found, **overrides}, needs_motion, checkpoint)
    if overrides:
        raise ps.PoissonError(f"{path} is a saved theory, whose degree and order cannot change")
    require_no_checkpoint(path, checkpoint)
    if needs_motion and found.motion is None:
        raise ps.PoissonError(f"{path} is a theory with no constants, so it gives no positions")
    return found


def _saved(path: Path) -> System:
    motion = None
    try:
        motion = al.PlanetaryMotion.load(path)
        theory = motion.theory
    except ps.PoissonError as error:
        if "PlanetaryTheory.load" not in str(error):
            raise
        theory = al.PlanetaryTheory.load(path)
    return System([str(j + 1) for j in range(len(theory.masses))], theory, motion)


def _derived(table: Mapping[str, Any], needs_motion: bool, checkpoint: Path | None) -> System:
    settings, mu = read_numbers(table, _SETTINGS), read_mu(table)
    method: Any = str(table["method"]).strip().lower() if "method" in table else None
    if method not in (None, "birkhoff", "taylor"):
        raise ps.PoissonError(f"the method is birkhoff or taylor, not {table['method']}")

    bodies, masses, orbits, moons = list[_Body](), list[float](), [], []
    for place, planet, mass in read_planets(table):
        with errors_in(place):
            masses.append(mass)
            orbits.append(read_list(planet, "orbit") if "orbit" in planet else None)
            bodies.append(_body(planet, mu * (1 + mass), bodies))
    planets = [body.name for body in bodies]
    for place, moon in read_tables(table, "moon"):
        require_keys(moon, place, ["planet"], [*OF_ANY_BODY, *_MOON_OPTIONS])
        with errors_in(place):
            host = planet_number(moon["planet"], planets)
            bodies.append(_body(moon, mu * masses[host - 1], bodies))
            moons.append((place, host, bodies[-1].mean_motion, read_numbers(moon, _MOON_OPTIONS)))
    states = [body.state for body in bodies if body.state]
    arc = read_numbers(table, ["arc"]).get("arc")
    if (states or needs_motion or arc is not None) and len(states) < len(bodies):
        lacking = next(body.name for body in bodies if not body.state)
        raise ps.PoissonError(
            f"a motion needs a position and velocity, or elements, for every body, but body "
            f"{lacking} has none"
        )

    with progress("Planetary theory", 1):
        mean_motions = [body.mean_motion for body in bodies[: len(planets)]]
        if states and settings.get("degree", 1) != 1 and all(x is None for x in orbits):
            # Osculating mean motions may lie on a commensurability that the true ones miss, as
            # Jupiter's and Saturn's do. The first degree has few such divisors.
            with suppress(ps.PoissonError):
                rough = al.planetary_theory(masses, mean_motions, mu=mu, tolerance=1e-3)
                fitted = rough.fit(*zip(*states[: len(planets)], strict=True), arc=arc)
                mean_motions = fitted.theory.mean_motions.tolist()
        theory = al.planetary_theory(
            masses, mean_motions, orbits=orbits, checkpoint=checkpoint, **settings
        )
        for place, host, mean_motion, options in moons:
            with errors_in(place):
                theory = theory.with_moon(host, mean_motion, checkpoint=checkpoint, **options)
        names = [body.name for body in bodies]
        if not states:
            return System(names, theory, None)
        motion = theory.fit(
            *zip(*states, strict=True), arc=arc, method=method, checkpoint=checkpoint
        )
    return System(names, motion.theory, motion)


def _body(table: Mapping[str, Any], gm: float, earlier: Sequence[_Body]) -> _Body:
    name = read_name(table, [body.name for body in earlier])
    mean_motion = None
    if "mean_motion" in table:
        given = read_number(table["mean_motion"], "mean_motion")
        mean_motion = real_number(given, "the mean motion", "positive", lambda n: n > 0)
    if not gm:  # Hill's problem, in which the moon's axis is the unit
        if mean_motion is None:
            raise ps.PoissonError("the moon of a massless planet needs the key mean_motion")
        gm = mean_motion**2
    state = read_state(table, gm)
    if mean_motion is None:
        if state is None:
            raise ps.PoissonError("give mean_motion, or position and velocity, or elements")
        mean_motion = math.sqrt(gm / kp.elements_from_state(*state, mu=gm).a ** 3)
    return _Body(name, mean_motion, state)
