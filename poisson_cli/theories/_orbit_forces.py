"""The forces that a description names instead of giving their formulas: harmonics and tides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import normal_name, real_number, whole_number
from poisson_cli.common._toml import read_number, read_whole, require_keys
from poisson_cli.theories._states import read_entries

FIELD_ORDER = ps.variables("eps")  # counts the order of a gravity file's numbers; its value is 1
_DOMINANCE = 30  # of the oblateness over the other harmonics, as in al.orbit_theory


@dataclass(frozen=True)
class Force:
    """A part of R, with the default orders of its parameters, and the values that it knows."""

    R: ps.Series
    orders: Mapping[str, int]
    values: Mapping[str, float] = field(default_factory=dict)


def read_harmonics(given: Any) -> list[tuple[int, int]]:
    if not isinstance(given, list) or not all(isinstance(x, list) and len(x) == 2 for x in given):
        raise ps.PoissonError("harmonics is a list of pairs [l, m], such as [[2, 0], [2, 2]]")
    pairs = [(read_whole(l, "a degree l"), read_whole(m, "an order m")) for l, m in given]
    if twice := [list(x) for x in pairs if pairs.count(x) > 1]:
        raise ps.PoissonError(f"the harmonic {twice[0]} is given twice")
    return pairs


def harmonic(l: int, m: int) -> Force:
    return Force(kp.geopotential(l, m), {f"{x}_{l}_{m}": 1 for x in ("CS" if m else "C")})


def gravity_path(table: Mapping[str, Any], folder: Path) -> Path:
    require_keys(table, "gravity", ["file", "degree"], ["max_m", "epoch"])
    if not isinstance(table["file"], str):
        raise ps.PoissonError(f"the gravity file is a path in quotes, not {table['file']}")
    return folder / table["file"]


def gravity(
    path: Path, table: Mapping[str, Any], literal: list[tuple[int, int]], order: int
) -> Force:
    """`literal` lists the harmonics that are variables, and so take the place of the file's."""
    degree = whole_number(read_whole(table["degree"], "the degree"), "the degree", least=2)
    most = whole_number(read_whole(table.get("max_m", degree), "max_m"), "max_m", least=0)
    read = kp.read_icgem(path, degree=degree, epoch=_epoch(table.get("epoch")))
    found = read.truncated(degree, most)
    R = kp.geopotential(found)
    R -= ps.total(kp.geopotential(l, m, field=found) for l, m in literal if m <= l <= degree)
    others = np.hypot(found.C, found.S)
    others[0, 0] = others[2, 0] = 0
    if order > 1 and abs(found.C[2, 0]) > _DOMINANCE * others.max():
        oblateness = 0 if (2, 0) in literal else kp.geopotential(2, 0, field=found)
        R = oblateness + FIELD_ORDER * (R - oblateness)
    orders = {FIELD_ORDER.name: 1} if R else {}
    return Force(FIELD_ORDER * R, orders, {"mu": found.mu, "R": found.radius})


def _epoch(given: Any) -> Any:
    """A Julian date may be a decimal of TOML, or the text of an option."""
    is_number = isinstance(given, str) and given.strip().replace(".", "", 1).isdecimal()
    return float(given) if is_number or isinstance(given, Decimal) else given


@dataclass(frozen=True)
class Body:
    """Another body on a fixed ellipse. Its numbers go by their names without the label."""

    orbit: kp.Orbit
    degree: int
    numbers: Mapping[str, float]

    @property
    def zeros(self) -> dict[ps.Variable, int]:
        """A circle or an orbit in the plane of reference makes a much shorter theory."""
        return {self.orbit[x]: 0 for x in "es" if self.numbers.get(x) == 0}

    def tide(self, order: int) -> Force:
        """The tide goes as the square of the body's mean motion, which is of the first order."""
        names = {x.name: self.orbit[stem].name for stem, x in kp.Orbit("'").variables.items()}
        R = kp.third_body(self.degree).rename(names)
        values = {stem + self.orbit.label: x for stem, x in self.numbers.items()}
        return Force(R, {self.orbit["mu"].name: min(order, 2)}, values)


def read_body(table: Mapping[str, Any]) -> Body:
    require_keys(table, "a body", [], ["label", "degree", "mu", "elements", "mean_motion"])
    label = normal_name(str(table.get("label", "'")).strip())
    if not label or not f"x{label}".rstrip("'").isidentifier():
        raise ps.PoissonError(
            f'a label ends the names of variables, so it is one word such as "moon", a number, or '
            f"primes, not {label!r}"
        )
    orbit = kp.Orbit(f"_{label}" if label[0].isalpha() else label)
    numbers = read_entries(table, "elements") if "elements" in table else {}
    kp.state_from_elements([numbers.get(x, 0.5) for x in kp.Elements._fields])  # for its checks
    if "i" in numbers:
        what = 'from 0 to pi radians; degrees are written as "23.4deg"'
        i = real_number(numbers.pop("i"), "i", what, lambda x: (x >= 0) & (x <= math.pi))
        numbers["s"] = math.sin(i / 2)
    for key, stem in {"mu": "mu", "mean_motion": "n"}.items():
        if key in table:
            given = read_number(table[key], key)
            numbers[stem] = real_number(given, key, "positive", lambda x: x > 0)
    degree = read_whole(table.get("degree", 2), "the degree")
    return Body(orbit, whole_number(degree, "the degree", least=2), numbers)
