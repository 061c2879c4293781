"""The command that draws series."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import poisson as ps
from poisson_cli.common._options import examples, output_file
from poisson_cli.common._pictures import check_picture, new_figure, write_picture
from poisson_cli.common._values import assignments, with_dates
from poisson_cli.series._series_input import File, Input, Values, by_name, member, named_in

commands = typer.Typer()


class Picture(StrEnum):
    spectrum = "spectrum"
    orders = "orders"
    error = "error"


@commands.command(epilog=examples("plot theory.pst --name K --kind orders I1=0.1 -o orders.png"))
def plot(
    file: File,
    output: Annotated[Path, output_file("The picture: .png, .pdf or .svg.", readable=False)],
    reading: Input,
    values: Values = None,
    kind: Annotated[
        Picture, typer.Option(help="Amplitudes by argument, size by order, or the error.")
    ] = Picture.spectrum,
    reference: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", readable=False, help="The series from which the error counts."
        ),
    ] = None,
) -> None:
    """Draw the series of a file. It needs the extra `plot`."""
    if (kind is Picture.error) != (reference is not None):
        raise typer.BadParameter("--kind error and --reference go together")
    check_picture(output, "-o")

    given, source, name = assignments(values), reading.read(file), reading.name
    is_theory = isinstance(source, ps.Theory)
    point = with_dates(source, {"jd": 2451545.0} | given if is_theory else given)
    named, truth = by_name(member(source, name)), reference and reading.read(reference)
    figure = new_figure(len(named))
    for row, (title, f) in enumerate(named.items(), start=1):
        axes = figure.add_subplot(len(named), 1, row)
        axes.set_title(title, parse_math=False)
        if isinstance(truth, ps.Series | Mapping):
            other = truth if isinstance(truth, ps.Series) else named_in(truth, title or name or "")
            ps.plot_error(f, other, point, against="jd" if is_theory else None, axes=axes)
        elif kind is Picture.orders:
            ps.plot_orders(f, given, axes=axes)
        else:
            ps.plot_spectrum(f, point, frequencies=getattr(source, "frequencies", None), axes=axes)
    write_picture(figure, output)
