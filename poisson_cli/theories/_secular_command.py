"""The command that derives secular and resonant theories."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson_cli.common._options import (
    examples,
    input_file,
    output_option,
    output_path,
    require_writable,
    switch,
)
from poisson_cli.common._pictures import check_picture, new_figure, write_picture
from poisson_cli.common._table_output import Entry, Table
from poisson_cli.common._times import Times
from poisson_cli.series._series_output import Destination
from poisson_cli.theories._secular_names import Names
from poisson_cli.theories._secular_report import report
from poisson_cli.theories._secular_systems import read_secular
from poisson_cli.theories._system_output import body_cells, entries_by_body
from poisson_cli.theories._theory_options import (
    Checkpoint,
    SeriesName,
    chosen_series,
    require_name,
    table_output,
)

commands = typer.Typer()

_DEGREE = "In the eccentricities and inclinations; by default the file's secular one, or 6."
_MASS_ORDER = "The order in the masses; by default the file's secular one, or 2."
_RESONANCE = "Keep a resonance, such as b,c=3:2 or 1,2,3=1,-3,2. It may be repeated."
_PLOT = "Draw e and i over --times, or else the kept resonances: .png, .pdf or .svg."


@dataclass(frozen=True)
class Settings:
    """The options that take the place of what the table [secular] says."""

    degree: Annotated[int | None, typer.Option(min=2, help=_DEGREE)] = None
    mass_order: Annotated[int | None, typer.Option(min=1, max=2, help=_MASS_ORDER)] = None
    planar: Annotated[bool, switch("--planar", "Leave the inclinations out.")] = False
    resonance: Annotated[
        list[str] | None, typer.Option(metavar="PLANETS=RATIO", help=_RESONANCE)
    ] = None

    @property
    def overrides(self) -> dict[str, Any]:
        given = {"degree": self.degree, "mass_order": self.mass_order, "planar": self.planar}
        return {key: value for key, value in given.items() if value}


@dataclass(frozen=True)
class Elements:
    """The options that make the table of --times one of elements."""

    elements: Annotated[
        bool, switch("--elements", "With --times, give the osculating elements instead.")
    ] = False
    mean: Annotated[bool, switch("--mean", "With --elements, give the mean ones.")] = False

    def check(self, times: Times) -> None:
        if self.mean and not self.elements:
            raise typer.BadParameter("--mean needs --elements")
        if self.elements and times.times is None:
            raise typer.BadParameter("--elements needs --times")
        if self.elements and times.velocity:
            raise typer.BadParameter("--elements and --velocity are two tables; ask for each alone")

    def entry(self, time: float, row: Sequence[float], body: int | str, title: str) -> Entry:
        word, letter = ("mean_elements", r"\bar{E}") if self.mean else ("elements", "E")
        latex = f"{letter}_{{{title}}}({ps.Series(time).latex()})"
        return Entry(f"{word}(time={time}, body={body})", latex, (time, body), tuple(row))


@commands.command(
    epilog=examples(
        "secular jupiter_saturn.toml --degree 2 --save slow.psb",
        "secular resonant_pair.toml --resonance b,c=3:2 --plot portrait.png",
        "secular slow.psb --times 0..1e5 --step 500 --elements --mean -o e.csv",
        "secular slow.psb --times 0..1e5 --step 500 --plot elements.png",
    )
)
def secular(
    file: Annotated[Path, input_file("The system, in TOML as for planets; or what --save wrote.")],
    settings: Settings,
    destination: Destination,
    times: Times,
    kind: Elements,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", parser=output_path, help="Save the theory.")
    ] = None,
    series: Annotated[
        bool, switch("--series", "Write the series, as any option of output does.")
    ] = False,
    name: SeriesName = None,
    plot: Annotated[
        Path | None, output_option("--plot", metavar="FILE", readable=False, help=_PLOT)
    ] = None,
    checkpoint: Checkpoint = None,
) -> None:
    """The long-term motion of planets: secular frequencies, resonances, series, or elements."""
    is_for_series = series or name is not None
    is_written = is_for_series or destination != Destination() or kind.elements or times.velocity
    require_writable("FILE, --save, --plot and -o", [file], save, plot, destination.path)
    kind.check(times)
    if (instants := times.instants()) is None:
        destination.check()
    else:
        output = table_output(destination, is_for_series)
    if plot:
        check_picture(plot, "--plot")

    source = read_secular(file, settings.overrides, settings.resonance or [], checkpoint)
    if plot and not instants and not source.resonances:
        raise typer.BadParameter(
            "it needs --times to draw the elements, or a kept resonance to draw its phase portrait",
            param_hint="--plot",
        )
    if name is not None:
        require_name(name, source.series_names())
    theory, names = source.derive(), source.names

    # No file is written until all that the options can make fail is done.
    writes = [partial(theory.save, save)] if save else []
    with names.in_messages():
        if plot:
            figure = _evolution(theory, names, instants) if instants else _portraits(theory, names)
            writes.append(partial(write_picture, figure, plot))
        if instants and (is_written or not plot):
            writes.append(partial(output.write, _table(theory, names, instants, times, kind)))
        elif is_written:
            writes.append(partial(destination.write, chosen_series(theory.collection(), name)))
    for write in writes:
        write()
    if not (plot or instants or is_written):
        print(report(theory, names, source.settings))


def _table(
    theory: al.SecularTheory, names: Names, instants: Sequence[float], times: Times, kind: Elements
) -> Table:
    if kind.elements:
        values = np.stack(theory.elements(instants, mean=kind.mean), axis=-1)
        title, letter = ("Mean elements", r"\bar{E}") if kind.mean else ("Osculating elements", "E")
        definition, columns = rf"{letter} = (a, e, i, \Omega, \omega, M)", [*kp.Elements._fields]
    else:
        values = np.concatenate(theory.states(instants)[: 1 + times.velocity], axis=-1)
        title, definition, columns = times.title, times.definition, times.columns
    listed, entry = body_cells(names.listed), kind.entry if kind.elements else times.entry
    entries = partial(entries_by_body, instants, values, [listed[j] for j in names.order], entry)
    settings = {"degree": theory.degree, "mass_order": theory.mass_order}
    return Table(title, definition, ["time", "body", *columns], None, [entries], settings)


def _evolution(theory: al.SecularTheory, names: Names, instants: Sequence[float]) -> Any:
    figure = new_figure(2)
    top, _ = theory.plot_elements(sorted(instants), axes=figure.subplots(2, sharex=True))
    for label, cell in zip(top.get_legend().get_texts(), names.outward, strict=True):
        label.set(text=f"planet {cell}" if cell.isdecimal() else cell, parse_math=False)
    return figure


def _portraits(theory: al.SecularTheory, names: Names) -> Any:
    count = len(theory.resonances)
    figure = new_figure(count, row_height=4)
    for number, k in enumerate(theory.resonances, 1):
        axes = theory.plot_resonance(number, axes=figure.add_subplot(count, 1, number))
        axes.set_title(f"The resonance {names.resonance(k)}", parse_math=False)
    return figure
