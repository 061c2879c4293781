"""Reading the arguments that the methods share, and naming the variables that they bring in."""

from collections.abc import Iterable, Mapping
from typing import Any

import poisson as ps
from poisson.internal import read_variables


class ByVariable(dict[Any, Any]):
    """A dictionary in which a variable and its name are the same key for looking up."""

    def __missing__(self, key: object) -> Any:
        for known, value in self.items():
            if str(known) == str(key):
                return value
        raise KeyError(key)


def read_mapping(given: object, what: str, *context: ps.Series) -> dict[ps.Variable, ps.Series]:
    if not isinstance(given, Mapping):
        raise ps.PoissonError(f"{what} must be a dictionary with variables as keys, not {given!r}")
    values = [ps.Series(value) for value in given.values()]
    return dict(zip(read_variables(list(given), *context, *values), values, strict=True))


def read_system(given: object) -> dict[ps.Variable, ps.Series]:
    system = read_mapping(given, "the system")
    if not system:
        raise ps.PoissonError("the system has no equations")
    require_independent(system)
    return system


def require_independent(variables: Iterable[ps.Variable]) -> None:
    for x in variables:
        if len(x.variables) > 1:
            raise ps.PoissonError(
                f"{x} depends on other variables, so it cannot be one of the system's own"
            )


def require_among(chosen: Iterable[ps.Variable], known: Iterable[ps.Variable], what: str) -> None:
    known = list(known)
    for x in chosen:
        if x not in known:
            raise ps.PoissonError(f"{x} is not one of {what}, {listed(known)}")


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def numbered(stem: str, count: int, *, is_angle: bool = False) -> list[ps.Variable]:
    declare = ps.angles if is_angle else ps.variables
    return [declare(f"{stem}{j + 1}") for j in range(count)]


def require_unused(
    new: Iterable[ps.Variable], series: Iterable[ps.Series], old: Iterable[ps.Variable]
) -> None:
    """Check that no parameter of the series bears the name of a new variable."""
    parameters = {x.name for f in series for x in f.variables} - {x.name for x in old}
    for x in new:
        if x.name in parameters:
            raise ps.PoissonError(
                f"the parameter {x} has the name of one of the new variables; rename() it"
            )
