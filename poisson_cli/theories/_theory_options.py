"""What the commands that derive theories share."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import poisson as ps
from poisson_cli.common._options import switch
from poisson_cli.common._table_output import Format, TableOutput
from poisson_cli.series._series_input import Contents
from poisson_cli.series._series_output import Destination

TheoryValues = Annotated[
    list[str] | None,
    typer.Argument(metavar="NAME=VALUE...", help="Numbers for variables, such as e=0.05."),
]
_CHECKPOINT = "Keep each finished order in this folder, and go on from what it holds."
Checkpoint = Annotated[
    Path | None, typer.Option(metavar="FOLDER", readable=False, help=_CHECKPOINT)
]
SeriesName = Annotated[str | None, typer.Option("--name", help="Write just this series.")]
State = Annotated[
    bool, switch("--state", "Write position and velocity from mean elements, for code.")
]
MeanElements = Annotated[
    bool, switch("--mean-elements", "Write mean elements from position and velocity, for code.")
]


def require_one_map(state: bool, mean_elements: bool) -> None:
    if state and mean_elements:
        raise typer.BadParameter(
            "--state and --mean-elements are two functions; ask for each alone"
        )


def table_output(destination: Destination, is_for_series: bool) -> TableOutput:
    """Read the options of output as those of the table that --times gives."""
    path, form, standalone = destination.path, destination.chosen, destination.standalone
    is_for_series |= destination != Destination(path, form, standalone)
    if is_for_series or form not in (None, *Format):
        raise typer.BadParameter(
            f"--times gives a table, as {', '.join(Format)}, and takes no option of series"
        )
    output = TableOutput(Format(form) if form else None, path, standalone)
    output.checked_format()
    return output


def require_values(values: Mapping[str, Any], held: Collection[str]) -> None:
    for name, value in values.items():
        if name not in held:
            raise typer.BadParameter(f"the theory has no {name}; it holds {', '.join(held)}")
        if np.ndim(value):
            raise typer.BadParameter(f"{name} takes one number; `poisson eval` takes several")


def at_values(
    theory: Mapping[str, ps.Series], values: Mapping[str, Any], chosen: str | None
) -> dict[str, ps.Series]:
    """Put numbers into the chosen series, or all. The others may be singular at those numbers."""
    require_values(values, sorted({x.name for f in theory.values() for x in f.variables}))
    return {
        name: f.subs(values) if values and chosen in (None, name) else f
        for name, f in theory.items()
    }


def require_name(name: str | None, names: Collection[str]) -> None:
    if name is not None and name not in names:
        problem = f"no series is named {name}; the theory holds {', '.join(names)}"
        raise typer.BadParameter(problem, param_hint="--name")


def chosen_series(theory: Mapping[str, ps.Series], name: str | None) -> Contents:
    require_name(name, theory)
    return theory if name is None else theory[name]
