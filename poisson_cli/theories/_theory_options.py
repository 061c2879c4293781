"""What the commands that derive theories share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import poisson as ps
from poisson_cli.series._series_input import Contents

TheoryValues = Annotated[
    list[str] | None,
    typer.Argument(metavar="NAME=VALUE...", help="Numbers for variables, such as e=0.05."),
]
_CHECKPOINT = "Keep each finished order in this folder, and go on from what it holds."
Checkpoint = Annotated[
    Path | None, typer.Option(metavar="FOLDER", readable=False, help=_CHECKPOINT)
]
SeriesName = Annotated[str | None, typer.Option("--name", help="Write just this series.")]


def at_values(
    theory: Mapping[str, ps.Series], values: Mapping[str, Any], chosen: str | None
) -> dict[str, ps.Series]:
    """Put numbers into the chosen series, or all. The others may be singular at those numbers."""
    held = sorted({x.name for f in theory.values() for x in f.variables})
    for name, value in values.items():
        if name not in held:
            raise typer.BadParameter(f"the theory has no {name}; it holds {', '.join(held)}")
        if np.ndim(value):
            raise typer.BadParameter(f"{name} takes one number; `poisson eval` takes several")
    return {
        name: f.subs(values) if values and chosen in (None, name) else f
        for name, f in theory.items()
    }


def chosen_series(theory: Mapping[str, ps.Series], name: str | None) -> Contents:
    if name is not None and name not in theory:
        problem = f"no series is named {name}; the theory holds {', '.join(theory)}"
        raise typer.BadParameter(problem, param_hint="--name")
    return theory if name is None else theory[name]
