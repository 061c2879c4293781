"""The command that derives the theory of an orbit under any small forces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import kepler_processor as kp
import poisson as ps
from poisson.internal.work import progress
from poisson_cli.common._options import (
    examples,
    input_file,
    input_option,
    require_writable,
    switch,
)
from poisson_cli.common._table_output import Paragraph, Table
from poisson_cli.common._times import Times
from poisson_cli.common._values import assignments
from poisson_cli.series._series_input import Contents
from poisson_cli.series._series_output import Destination
from poisson_cli.theories import _theory_options as options
from poisson_cli.theories._orbit_forces import FIELD_ORDER
from poisson_cli.theories._orbit_problems import OrbitProblem, read_problem

commands = typer.Typer()

_COORDINATES = ["x", "y", "z", "vx", "vy", "vz"]
_RATES = {"keplerian": ["a", "e", "s", "M", "omega", "Omega"], "delaunay": [*"LGHlgh"]}
_CORRECTED = [*kp.Elements._fields, "L", "G", "H", "r", "r_dot", "u"]
_CORRECTED += ["turn_radial", "turn_transverse", "turn_normal"]


@dataclass(frozen=True)
class _Orders:
    order: Annotated[
        int | None,
        typer.Option(min=1, help="In the small parameters; by default the file's, or 1."),
    ] = None
    e_order: Annotated[
        int | None, typer.Option(min=0, help="In e, for the terms that have no closed integral.")
    ] = None
    periodic_order: Annotated[
        int | None, typer.Option(min=1, help="Of the periodic terms, if lower than the order.")
    ] = None


@dataclass(frozen=True)
class _Field:
    degree: Annotated[
        int | None, input_option(min=2, help="The last degree l to take of a gravity file.")
    ] = None
    max_m: Annotated[
        int | None, input_option(min=0, help="The last order m; 0 leaves the zonal harmonics.")
    ] = None
    epoch: Annotated[
        str | None,
        input_option(metavar="DATE", help="Of harmonics that vary: 2010-06-01, or a Julian date."),
    ] = None


@dataclass(frozen=True)
class _Start:
    start: Annotated[
        str | None, input_option(metavar="NUMBERS", help="x,y,z,vx,vy,vz at the time 0.")
    ] = None
    start_elements: Annotated[
        str | None,
        input_option(
            metavar="NUMBERS",
            help="Or the osculating a,e,i,Omega,omega,M; an angle may be 63.4deg.",
        ),
    ] = None

    def as_table(self) -> dict[str, list[str]] | None:
        """Return what the table [start] would hold."""
        given = _given(self)
        if len(given) > 1:
            raise typer.BadParameter("give --start or --start-elements, but not both")
        for key, text in given.items():
            if len(parts := text.split(",")) != 6:
                problem = f"it takes six numbers with commas between, but {text!r} has {len(parts)}"
                raise typer.BadParameter(problem, param_hint=f"--{key.replace('_', '-')}")
            if key == "start":
                return {"position": parts[:3], "velocity": parts[3:]}
            return {"elements": parts}
        return None


@dataclass(frozen=True)
class _Choice:
    """The options that say which series are written."""

    state: options.State = False
    mean_elements: options.MeanElements = False
    name: options.SeriesName = None
    corrections: Annotated[
        bool, typer.Option(help="Derive and write the periodic corrections too.")
    ] = True
    with_values: Annotated[
        bool, switch("--with-values", "Put the file's numbers for the constants into the series.")
    ] = False

    def check(self, problem: OrbitProblem, given: Mapping[str, Any]) -> None:
        options.require_one_map(self.state, self.mean_elements)
        if (self.state or self.mean_elements) and not self.corrections:
            raise typer.BadParameter("--state and --mean-elements are made of the corrections")
        elements = list(kp.Elements._fields)
        if self.state:
            names, variables = _COORDINATES, elements
        elif self.mean_elements:
            names, variables = elements, _COORDINATES
        else:
            moving = [*_RATES[problem.orbit.elements], *problem.turning]
            names = ["hamiltonian", *(f"rate_{x}" for x in moving)]
            if self.corrections:
                names += [f"to_{way}_{x}" for way in ("osculating", "mean") for x in _CORRECTED]
            variables = [x for x in problem.orbit.variables if x != "mu"]
        options.require_name(self.name, names)
        options.require_values(given, [*problem.constants, *variables])

    def series(self, theory: Any) -> Any:
        """Return the series by name, and derive no more than is asked for."""
        if self.state or self.mean_elements:
            return theory.state if self.state else theory.mean_elements
        if self.name and self.name.startswith("to_"):
            _, way, x = self.name.split("_", 2)
            found = theory.corrections if way == "osculating" else theory.inverse_corrections
            return {self.name: found[x]}
        mean = theory.collection(corrections=False)
        try:
            return theory.collection() if self.corrections and not self.name else mean
        except ps.PoissonError as error:
            raise type(error)(f"{error}; --no-corrections leaves the periodic terms out") from None


@commands.command(
    epilog=examples(
        "orbit earth_satellite.toml --no-corrections",
        "orbit earth_satellite.toml --times 0..86400 --step 600 -o r.csv",
        "orbit field.gfc --degree 3 --max-m 0 --state -o state.c",
    )
)
def orbit(
    file: Annotated[Path, input_file("The forces, in TOML; or a gravity file of ICGEM.")],
    destination: Destination,
    orders: _Orders,
    field: _Field,
    choice: _Choice,
    times: Times,
    initial: _Start,
    values: options.TheoryValues = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """An orbit under any small forces: its theory, code, or a table of states."""
    given, start = assignments(values), initial.as_table()
    if (instants := times.instants()) is not None:
        output = options.table_output(destination, choice != _Choice())
    elif start:
        raise typer.BadParameter("--start and --start-elements need --times")
    else:
        destination.check()
    require_writable("FILE and -o", [file], destination.path)
    problem = read_problem(file, _given(orders), _given(field))
    if problem.gravity_file:
        require_writable("the gravity file and -o", [problem.gravity_file], destination.path)
    if instants is None:
        destination.write(_series(problem, choice, given, destination.is_code, checkpoint))
    else:
        output.write(_states(problem, given, start, instants, times, checkpoint))


def _given(group: object) -> dict[str, Any]:
    return {key: value for key, value in vars(group).items() if value is not None}


def _series(
    problem: OrbitProblem,
    choice: _Choice,
    given: Mapping[str, Any],
    is_code: bool,
    checkpoint: Path | None,
) -> Contents:
    choice.check(problem, given)
    values: dict[str, Any] = {}
    if choice.with_values:
        values = {x: y for x, y in problem.known_values(given).items() if x not in problem.turning}
    elif problem.gravity_file and (is_code or choice.state or choice.mean_elements):
        values = {FIELD_ORDER.name: 1}
    theory = problem.theory(checkpoint)
    with progress("Series", 1):
        named = choice.series(theory)
    held = {x.name for f in named.values() for x in f.variables}
    values = {name: x for name, x in {**values, **given}.items() if name in held}
    return options.chosen_series(options.at_values(named, values, choice.name), choice.name)


def _states(
    problem: OrbitProblem,
    given: Mapping[str, Any],
    start: Mapping[str, Any] | None,
    instants: Sequence[float],
    times: Times,
    checkpoint: Path | None,
) -> Table:
    options.require_values(given, problem.constants)
    values = problem.all_values(given)
    first = problem.first_state(start, values)
    theory = problem.theory(checkpoint)
    with progress("States", 1):
        states = np.hstack(theory.propagator(values).states(*first, instants))

    def entries() -> Iterator[Paragraph]:
        rows = states[:, : len(times.columns)].tolist()
        return ([times.entry(t, row)] for t, row in zip(instants, rows, strict=True))

    settings = {"order": theory.order, "periodic_order": theory.periodic_order}
    return Table(times.title, times.definition, ["time", *times.columns], None, [entries], settings)
