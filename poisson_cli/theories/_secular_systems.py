"""A planetary system in TOML or in a saved file, and its secular theory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import typer

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson.internal.lattices import Vector
from poisson.internal.types import Floats
from poisson.internal.work import progress
from poisson_cli.common._toml import (
    errors_in,
    in_lower_case,
    read_number,
    read_numbers,
    require_keys,
)
from poisson_cli.theories._secular_names import Names
from poisson_cli.theories._states import read_entries, read_state
from poisson_cli.theories._system_files import (
    description_or_saved,
    read_mu,
    read_name,
    read_planets,
    require_no_checkpoint,
)

_DEFAULTS = {"degree": 6, "mass_order": 2, "planar": False}
_NUMBERS = ["degree", "mass_order", "tolerance", "light_speed", "J2", "radius"]


@dataclass(frozen=True)
class Saved:
    """What --save wrote. It keeps no names, so its planets go by their numbers outward."""

    names: Names
    theory: al.SecularTheory

    @property
    def resonances(self) -> list[Vector]:
        return self.theory.resonances

    @property
    def settings(self) -> Mapping[str, Any]:
        return {}

    def series_names(self) -> list[str]:
        return list(self.theory.collection())

    def derive(self) -> al.SecularTheory:
        return self.theory


@dataclass(frozen=True)
class Described:
    """A system that has been read, with its planets outward. The long work is in `derive`."""

    path: Path
    names: Names
    system: kp.PlanetarySystem
    states: Floats
    resonances: list[Vector]
    settings: Mapping[str, Any]  # as `secular_theory` takes them
    checkpoint: Path | None

    def series_names(self) -> list[str]:
        """Return the names that `collection` can have."""
        planets, kept = range(1, len(self.names.order) + 1), range(1, len(self.resonances) + 1)
        letters = "XY" if self.settings["planar"] else "XYUV"
        moving = [f"{x}{j}" for x in letters for j in planets]
        moving += [f"{x}{a}" for x in ("phi", "J") for a in kept] + [f"lam{j}" for j in planets]
        return ["hamiltonian", *(f"rate_{x}" for x in moving)]

    def derive(self) -> al.SecularTheory:
        with errors_in(str(self.path)), self.names.in_messages(), progress("Secular theory", 1):
            return al.secular_theory(
                self.system,
                *self.states,
                resonances=self.resonances,
                checkpoint=self.checkpoint,
                **self.settings,
            )


def read_secular(
    path: Path, overrides: Mapping[str, Any], resonances: Sequence[str], checkpoint: Path | None
) -> Described | Saved:
    """`overrides` and `resonances` are those of the options, and take the place of the file's."""
    found = description_or_saved(path, al.SecularTheory.load)
    if isinstance(found, dict):
        with errors_in(str(path)):
            return _described(path, found, overrides, resonances, checkpoint)
    if overrides or resonances:
        option = next(iter(overrides), "resonance").replace("_", "-")
        raise ps.PoissonError(f"{path} is a saved theory, which --{option} cannot change")
    require_no_checkpoint(path, checkpoint)
    order = range(len(found.axes))
    return Saved(Names([str(j + 1) for j in order], order), found)


def _described(
    path: Path,
    table: Mapping[str, Any],
    overrides: Mapping[str, Any],
    resonances: Sequence[str],
    checkpoint: Path | None,
) -> Described:
    if table.get("moon"):
        raise ps.PoissonError(
            "a secular theory takes no [[moon]], for every body must orbit the central one; add "
            "the moon's mass to its planet's, give the state of their barycentre, and give the "
            "moon's effect on that orbit as the planet's key precession"
        )
    mu, (settings, frame, in_file) = read_mu(table), _settings(table.get("secular", {}))
    listed, masses, states, axes, rates = list[str](), [], [], [], {}
    for j, (place, planet, mass) in enumerate(read_planets(table)):
        with errors_in(place):
            listed.append(read_name(planet, listed))
            if (state := read_state(planet, mu * (1 + mass))) is None:
                raise ps.PoissonError("a secular theory needs position and velocity, or elements")
            axes.append(kp.elements_from_state(*state, mu=mu * (1 + mass)).a)
            if "precession" in planet:
                rates[j] = _precession(planet)
        masses.append(mass)
        states.append(state)
    if not listed:
        raise ps.PoissonError("a system needs at least one [[planet]]")

    m, by_kind = np.array(masses), np.array(states, dtype=float).swapaxes(0, 1)
    # The theory's own ellipses are not quite the osculating ones, and close axes can change places.
    order = np.argsort(np.array(axes), kind="stable")
    system = kp.PlanetarySystem(m[order], G=mu, frame=frame)
    order = order[np.argsort(_own_axes(system, by_kind[:, order]), kind="stable")]
    system, names = kp.PlanetarySystem(m[order], G=mu, frame=frame), Names(listed, order.tolist())

    settings = {**_DEFAULTS, **settings, **overrides}
    if rates:
        settings["precession"] = {n: rates[j] for n, j in enumerate(names.order, 1) if j in rates}
    kept = _of_options(names, resonances) if resonances else names.read_resonances(in_file)
    return Described(path, names, system, by_kind[:, order], kept, settings, checkpoint)


def _of_options(names: Names, resonances: Sequence[str]) -> list[Vector]:
    try:
        return names.read_resonances(resonances)
    except ps.PoissonError as error:
        raise typer.BadParameter(str(error), param_hint="--resonance") from None


def _settings(given: Any) -> tuple[dict[str, Any], Any, list[str]]:
    """Return the keywords of `secular_theory`, the frame and the resonances of [secular]."""
    if not isinstance(given, dict):
        raise ps.PoissonError("secular is one table headed [secular], in single brackets")
    table = {
        "J2" if key == "j2" else key: x for key, x in in_lower_case(given, "[secular]").items()
    }
    require_keys(table, "[secular]", [], [*_NUMBERS, "planar", "frame", "resonances"])
    with errors_in("[secular]"):
        settings = read_numbers(table, _NUMBERS)
        if not isinstance(planar := table.get("planar", False), bool):
            raise ps.PoissonError(f"planar is true or false, with no quotes, not {planar}")
        frame = str(table.get("frame", "heliocentric")).strip().lower()
        if frame not in ("heliocentric", "jacobi"):
            raise ps.PoissonError(f"the frame is heliocentric or jacobi, not {table['frame']}")
        texts = table.get("resonances", [])
        texts = [texts] if isinstance(texts, str) else texts
        if not isinstance(texts, list) or not all(isinstance(x, str) for x in texts):
            raise ps.PoissonError('resonances is a list such as ["b,c=3:2", "b,c,d=1,-3,2"]')
    return settings | {"planar": planar}, frame, texts


def _precession(planet: Mapping[str, Any]) -> tuple[float, float]:
    if not isinstance(planet["precession"], list | dict):
        return read_number(planet["precession"], "precession", is_angle=True), 0.0
    rates = read_entries(planet, "precession")
    return rates.get("varpi", 0.0), rates.get("Omega", 0.0)


def _own_axes(system: kp.PlanetarySystem, states: Floats) -> Floats:
    values = system.from_states(*states)
    actions = np.array([values[f"Lambda{j + 1}"] for j in range(len(system.masses))])
    return np.asarray((actions / system.betas) ** 2 / system.mus)
