"""The file of a planetary system, in what `planets` and `secular` read alike.

Each command passes over the keys that only the other uses, so that one file serves both.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import poisson as ps
from poisson.internal.arguments import normal_name, real_number
from poisson_cli.common._toml import errors_in, read_number, read_tables, read_toml, require_keys

OF_ANY_BODY = ["name", "mean_motion", "position", "velocity", "elements"]
_OF_A_SYSTEM = ["degree", "mass_order", "mu", "tolerance", "method", "arc", "moon", "secular"]
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")

T = TypeVar("T")


def description_or_saved(path: Path, load: Callable[[Path], T]) -> dict[str, Any] | T:
    """Return the top table of a description, or else what `load` reads from a saved file."""
    try:
        table = read_toml(path)
    except ps.PoissonError as not_toml:
        if path.suffix.lower() == ".toml":
            raise
        try:
            return load(path)
        except ps.PoissonError as error:
            raise (not_toml if "is no saved series" in str(error) else error) from None
    with errors_in(str(path)):
        require_keys(table, "a system", ["planet"], _OF_A_SYSTEM)
    return table


def require_no_checkpoint(saved: Path, checkpoint: Path | None) -> None:
    if checkpoint:
        raise ps.PoissonError(f"{saved} is a saved theory, so there is no work for --checkpoint")


def read_mu(table: Mapping[str, Any]) -> float:
    return real_number(read_number(table.get("mu", 1), "mu"), "mu", "positive", lambda x: x > 0)


def read_planets(table: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Yield each planet's place in the file, its table and its mass."""
    for place, planet in read_tables(table, "planet"):
        require_keys(planet, place, ["mass"], [*OF_ANY_BODY, "orbit", "precession"])
        with errors_in(place):
            given, what = (
                read_number(planet["mass"], "mass"),
                "from 0 to below 1, that of the central body",
            )
            mass = real_number(given, "the mass", what, lambda m: (m >= 0) & (m < 1))
        yield place, planet, mass


def read_name(body: Mapping[str, Any], earlier: Sequence[str]) -> str:
    name = body.get("name", str(len(earlier) + 1))
    if not isinstance(name, str) or not name.strip() or _CONTROL.search(name):
        raise ps.PoissonError(f"a name is one line of text in quotes, not {name!r}")
    name = normal_name(name)
    if name in earlier:
        raise ps.PoissonError(f"another body has the name {name}")
    return name


def planet_number(given: Any, names: Sequence[str]) -> int:
    """Return the number in the file of the planet with this name, or else with this number."""
    if isinstance(given, str) and (name := normal_name(given)) in names:
        return names.index(name) + 1
    if str(given) in map(str, range(1, len(names) + 1)):
        return int(given)
    raise ps.PoissonError(
        f"planet is a number from 1 to {len(names)} or one of the names "
        f"{', '.join(names)}, not {given}"
    )
