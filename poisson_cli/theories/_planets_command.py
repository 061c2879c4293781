"""The command that derives planetary theories."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import poisson as ps
from poisson_cli.common._options import (
    examples,
    input_file,
    output_path,
    require_writable,
    switch,
)
from poisson_cli.common._table_output import Paragraph, Table
from poisson_cli.common._times import Times
from poisson_cli.series._series_output import Destination
from poisson_cli.theories._planetary_systems import System, read_system
from poisson_cli.theories._system_output import aligned, body_cells, entries_by_body, figures
from poisson_cli.theories._theory_options import Checkpoint, SeriesName, chosen_series, table_output

commands = typer.Typer()


@commands.command(
    epilog=examples(
        "planets jupiter_saturn.toml --degree 1 --mass-order 1 --save js.psb",
        "planets js.psb --function planets -o planets.c",
        "planets js.psb --times 0..1000 --step 10 -o positions.csv",
    )
)
def planets(
    file: Annotated[Path, input_file("The system, in TOML; or what --save wrote.")],
    destination: Destination,
    times: Times,
    degree: Annotated[
        int | None,
        typer.Option(min=1, help="In the eccentricities and inclinations; by default the file's."),
    ] = None,
    mass_order: Annotated[
        int | None, typer.Option(min=1, help="The order in the masses; by default the file's.")
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            parser=output_path,
            help="Save the theory, with its constants if fitted.",
        ),
    ] = None,
    series: Annotated[
        bool, switch("--series", "Write the series, as any option of output does.")
    ] = False,
    name: SeriesName = None,
    checkpoint: Checkpoint = None,
) -> None:
    """The general planetary theory: secular frequencies, series, or positions."""
    is_for_series = series or name is not None
    require_writable("FILE, --save and -o", [file], save, destination.path)
    if (instants := times.instants()) is None:
        destination.check()
    else:
        output = table_output(destination, is_for_series)

    given = {"degree": degree, "mass_order": mass_order}
    overrides = {key: value for key, value in given.items() if value is not None}
    system = read_system(file, overrides, needs_motion=bool(instants), checkpoint=checkpoint)
    if save:
        (system.motion or system.theory).save(save)
    if instants:
        output.write(_states(system, instants, times))
    elif is_for_series or destination != Destination():
        destination.write(chosen_series(system.theory.collection(), name))
    else:
        print("\n".join(_report(system)))


def _states(system: System, instants: Sequence[float], times: Times) -> Table:
    motion: Any = system.motion

    def entries() -> Iterator[Paragraph]:
        sums = [motion.position, motion.velocity] if times.velocity else [motion.position]
        states = np.concatenate([f(instants) for f in sums], axis=-1)
        return entries_by_body(instants, states, body_cells(system.names), times.entry)

    settings = {"degree": system.theory.degree, "mass_order": system.theory.mass_order}
    columns = ["time", "body", *times.columns]
    return Table(times.title, times.definition, columns, None, [entries], settings)


def _report(system: System) -> Iterator[str]:
    theory, motion = system.theory, system.motion
    fitted = f", with constants (method {motion.method})" if motion else ""
    yield f"Degree {theory.degree}, order {theory.mass_order} in the masses{fitted}\n"
    columns = {
        "body": [str(j + 1) for j in range(len(system.names))],
        "name": system.names,
        "mass": figures(theory.masses, 7),
        "mean motion": figures(theory.mean_motions, 10),
        "axis": figures(theory.axes, 10),
        "terms in p": [str(len(f)) for f in theory.p],
        "terms in w": [str(len(f)) for f in theory.w],
    }
    yield from aligned(columns)
    try:
        frequencies = {"g, linear": theory.perihelion_frequencies}
        frequencies["s, linear"] = theory.node_frequencies
        if motion and motion.method == "birkhoff":
            frequencies["g, this motion"] = motion.perihelion_frequencies
            frequencies["s, this motion"] = motion.node_frequencies
    except ps.PoissonError as error:  # the theory is sound without them, as about an ellipse
        yield f"\nNo secular frequencies: {error}"
        return
    yield "\nSecular frequencies of the modes, in the unit of the mean motions"
    yield from aligned({head: figures(x, 7) for head, x in frequencies.items()})
