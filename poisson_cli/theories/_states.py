"""A body's state or its elements, as a description in TOML gives them."""

from collections.abc import Mapping
from typing import Any

import kepler_processor as kp
import poisson as ps
from poisson_cli.common._toml import read_number, require_keys

_LISTS = {
    "position": ["x", "y", "z"],
    "velocity": ["x", "y", "z"],
    "elements": ["a", "e", "i", "Omega", "omega", "M"],
    "orbit": ["e", "i", "Omega", "varpi"],
    "precession": ["varpi", "Omega"],
}
_ANGLES = {"i", "Omega", "omega", "varpi", "M"}


def read_state(table: Mapping[str, Any], gm: float) -> Any:
    match [key for key in ("position", "velocity", "elements") if key in table]:
        case []:
            return None
        case ["elements"]:
            return kp.state_from_elements(read_list(table, "elements"), mu=gm)
        case ["position", "velocity"]:
            return read_list(table, "position"), read_list(table, "velocity")
    raise ps.PoissonError("a state is both position and velocity, or else elements")


def read_list(table: Mapping[str, Any], key: str) -> list[float]:
    """Read a list, or a table of the same entries by name."""
    if isinstance(table[key], dict):
        require_keys(table[key], f"the table {key}", _LISTS[key], [])
    return list(read_entries(table, key).values())


def read_entries(table: Mapping[str, Any], key: str) -> dict[str, float]:
    """Read a whole list, or a table of any of its entries."""
    given, names = table[key], _LISTS[key]
    if isinstance(given, list) and len(given) == len(names):
        given = dict(zip(names, given, strict=True))
    if not isinstance(given, dict):
        raise ps.PoissonError(f"{key} is the list [{', '.join(names)}]")
    require_keys(given, f"the table {key}", [], names)
    return {
        name: read_number(given[name], f"{name}, in {key},", is_angle=name in _ANGLES)
        for name in names
        if name in given
    }
