"""A planetary theory as named series, for the formats of `poisson.save`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, fields
from os import PathLike
from typing import Any, TypeAlias

import poisson as ps
from algorithms.planetary._bodies import MASS, TIDE, Moon, Solution
from algorithms.planetary._derivation import Settings
from algorithms.planetary._reading import read_moon, read_planets, read_settings
from algorithms.planetary._reference import Ellipse
from poisson.internal.arguments import whole_number

VERSION = 1

FilePath: TypeAlias = str | PathLike[str]

_MARK = "planetary_theory"
_STATE = ("horizontal", "vertical", "horizontal_rate", "vertical_rate")
_RATES = ("lam_rate", "alpha_rate", "beta_rate")
_SETTINGS = [field.name for field in fields(Settings)]


def as_entries(settings: Settings, solutions: Sequence[Solution]) -> dict[str, ps.Series]:
    entries: dict[str, Any] = {_MARK: VERSION, "bodies": len(solutions)}
    entries |= zip(_SETTINGS, astuple(settings), strict=True)
    for s in solutions:
        own: dict[str, Any] = {"mass": s.body.mass, "mean_motion": s.body.mean_motion}
        own |= s.body.ellipse._asdict() if s.body.ellipse else {}
        own |= s.body.moon._asdict() if s.body.moon else {}
        own |= zip((*_STATE, *_RATES), (*s.state, *s.rates), strict=True)
        entries |= {f"{name}{s.body.label}": value for name, value in own.items()}
    return {name: ps.Series(value) for name, value in entries.items()}


@contextmanager
def entries_in(path: FilePath) -> Iterator[Mapping[str, ps.Series]]:
    """Yield what a file holds, and blame the file for whatever is wrong with that."""
    entries = ps.load(path)
    if not isinstance(entries, Mapping) or _MARK not in entries:
        raise ps.PoissonError(
            f"{path} holds series, but no planetary theory; poisson.load reads it"
        )
    if entries[_MARK] != VERSION:
        raise ps.PoissonError(
            f"{path} holds a planetary theory of format {entries[_MARK]}, and this version of the "
            f"program reads format {VERSION}"
        )
    try:
        yield entries
    except KeyError as error:
        raise ps.PoissonError(f"{path} lacks the entry {error.args[0]}") from None
    except ps.PoissonError as error:
        raise ps.PoissonError(f"{path} is not a sound planetary theory: {error}") from None


def from_entries(entries: Mapping[str, ps.Series]) -> tuple[Settings, tuple[Solution, ...]]:
    def number(name: str) -> int | float:
        value = float(entries[name])
        return int(value) if value.is_integer() else value

    settings, solutions = read_settings(*map(number, _SETTINGS)), list[Solution]()
    for label in range(1, whole_number(number("bodies"), "the number of bodies", least=1) + 1):
        n = number(f"mean_motion{label}")
        if f"planet{label}" in entries:
            planet, *options = (number(f"{name}{label}") for name in Moon._fields)
            body = read_moon([s.body for s in solutions], planet, n, *options)
        else:
            has_ellipse = f"e{label}" in entries
            orbit = [number(f"{x}{label}") for x in Ellipse._fields] if has_ellipse else None
            (body,) = read_planets([number(f"mass{label}")], [n], [orbit], first=label)
        state, rates = ([entries[f"{name}{label}"] for name in names] for names in (_STATE, _RATES))
        solutions.append(Solution(body, state, rates))
    own = {MASS, TIDE, *(x for s in solutions for x in (s.body.phase, *s.flow))}
    for f in (f for s in solutions for f in (*s.state, *s.rates)):
        if strays := [x for x in f.variables if x not in own]:
            raise ps.PoissonError(
                f"its series hold {strays[0]}, which belongs to none of its bodies"
            )
    return settings, tuple(solutions)
