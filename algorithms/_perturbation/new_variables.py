"""Naming the variables that a method brings in."""

from collections.abc import Iterable

import poisson as ps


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
