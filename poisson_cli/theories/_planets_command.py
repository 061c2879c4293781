"""The command that derives planetary theories."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import poisson as ps
from poisson.internal.display import title_latex
from poisson.internal.types import Floats
from poisson_cli.common._options import (
    examples,
    input_file,
    numbers,
    output_path,
    require_folder_of,
    switch,
)
from poisson_cli.common._table_output import Entry, Format, Name, Paragraph, Table, TableOutput
from poisson_cli.series._series_output import Destination
from poisson_cli.theories._planetary_systems import System, read_system
from poisson_cli.theories._theory_options import Checkpoint, SeriesName, chosen_series

commands = typer.Typer()

_MOST_TIMES = 10**6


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
    times: Annotated[
        str | None,
        typer.Option(metavar="NUMBERS", help="Give positions, at 0,2.5,10 or over 0..100."),
    ] = None,
    step: Annotated[
        float | None, typer.Option(help="Between the times of a range; by default 1.")
    ] = None,
    velocity: Annotated[
        bool, switch("--velocity", "With --times, give the velocities too.")
    ] = False,
    series: Annotated[
        bool, switch("--series", "Write the series, as any option of output does.")
    ] = False,
    name: SeriesName = None,
    checkpoint: Checkpoint = None,
) -> None:
    """The general planetary theory: secular frequencies, series, or positions."""
    path, form, standalone = destination.path, destination.chosen, destination.standalone
    is_for_series = series or name is not None or destination != Destination(path, form, standalone)
    _require_writable(file, save, path)
    if times is None:
        if step is not None or velocity:
            raise typer.BadParameter("--step and --velocity need --times")
        destination.check()
    else:
        if is_for_series or form not in (None, *Format):
            raise typer.BadParameter(
                f"--times gives a table, as {', '.join(Format)}, and takes no option of series"
            )
        output = TableOutput(Format(form) if form else None, path, standalone)
        output.checked_format()
        instants = _times(times, step)

    given = {"degree": degree, "mass_order": mass_order}
    overrides = {key: value for key, value in given.items() if value is not None}
    system = read_system(file, overrides, needs_motion=times is not None, checkpoint=checkpoint)
    if save:
        (system.motion or system.theory).save(save)
    if times is not None:
        output.write(_states(system, instants, velocity))
    elif is_for_series or path or form or standalone:
        destination.write(chosen_series(system.theory.collection(), name))
    else:
        print("\n".join(_report(system)))


def _require_writable(source: Path, *targets: Path | None) -> None:
    taken = {source.resolve()}
    for path in filter(None, targets):
        require_folder_of(path)
        if path.resolve() in taken:
            raise typer.BadParameter(f"FILE, --save and -o must differ, but two are {path}")
        taken.add(path.resolve())


def _times(text: str, step: float | None) -> list[float]:
    if ".." not in text:
        if step is not None:
            raise typer.BadParameter("it is for a range such as 0..100", param_hint="--step")
        return numbers(text, "--times")
    ends = [x for end in text.split("..") for x in numbers(end, "--times")]
    if len(ends) != 2 or "..." in text or not all(map(math.isfinite, ends)):
        raise typer.BadParameter(f"{text!r} is not a range such as 0..100", param_hint="--times")
    (first, last), size = ends, 1.0 if step is None else step
    if not 0 < size < math.inf:
        raise typer.BadParameter(f"it must be positive, not {size:g}", param_hint="--step")
    if abs(last - first) / size >= _MOST_TIMES:
        raise typer.BadParameter(f"{text!r} has over a million steps", param_hint="--times")
    # Decimal sums, so that three steps of 0.1 are 0.3 and reach the end of 0..0.3.
    start, stride = Fraction(str(first)), Fraction(str(math.copysign(size, last - first)))
    count = (Fraction(str(last)) - start) // stride
    return [float(start + j * stride) for j in range(count + 1)]


def _states(system: System, times: Sequence[float], with_velocity: bool) -> Table:
    motion: Any = system.motion
    columns = ["x", "y", "z", "vx", "vy", "vz"][: 6 if with_velocity else 3]
    letter = r"(\mathbf{r}, \mathbf{v})" if with_velocity else r"\mathbf{r}"
    cells = [j if name == str(j) else Name(name) for j, name in enumerate(system.names, 1)]
    titles = [title_latex(name) for name in system.names]

    def entries() -> Iterator[Paragraph]:
        sums = [motion.position, motion.velocity] if with_velocity else [motion.position]
        states = np.concatenate([f(times) for f in sums], axis=-1).tolist()
        for t, rows in zip(times, states, strict=True):
            at = ps.Series(t).latex()
            for cell, title, row in zip(cells, titles, rows, strict=True):
                for_latex = f"{letter}_{{{title}}}({at})"
                text = f"{'state' if with_velocity else 'position'}(time={t}, body={cell})"
                yield [Entry(text, for_latex, (t, cell), tuple(row))]

    rate = r", \qquad \mathbf{v} = \dot{\mathbf{r}}"
    definition = r"\mathbf{r} = (x, y, z)" + rate * with_velocity
    title = "Positions and velocities" if with_velocity else "Positions"
    settings = {"degree": system.theory.degree, "mass_order": system.theory.mass_order}
    return Table(title, definition, ["time", "body", *columns], None, [entries], settings)


def _report(system: System) -> Iterator[str]:
    theory, motion = system.theory, system.motion
    fitted = f", with constants (method {motion.method})" if motion else ""
    yield f"Degree {theory.degree}, order {theory.mass_order} in the masses{fitted}\n"
    columns = {
        "body": [str(j + 1) for j in range(len(system.names))],
        "name": system.names,
        "mass": _figures(theory.masses, 7),
        "mean motion": _figures(theory.mean_motions, 10),
        "axis": _figures(theory.axes, 10),
        "terms in p": [str(len(f)) for f in theory.p],
        "terms in w": [str(len(f)) for f in theory.w],
    }
    yield from _aligned(columns)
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
    yield from _aligned({head: _figures(x, 7) for head, x in frequencies.items()})


def _figures(values: Floats, count: int) -> list[str]:
    return [f"{x + 0.0:.{count}g}" for x in values]


def _aligned(columns: dict[str, Sequence[str]]) -> Iterator[str]:
    padded = [
        [cell.ljust(max(map(len, [head, *cells]))) for cell in (head, *cells)]
        for head, cells in columns.items()
    ]
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))
