"""The command that draws series."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import poisson as ps
from poisson.internal.display import require_matplotlib
from poisson.internal.files import replacing_bytes
from poisson_cli.common._options import examples
from poisson_cli.common._values import assignments, with_dates
from poisson_cli.series._series_input import by_name, member, read_series
from poisson_cli.series._series_options import (
    Angles,
    Encoding,
    File,
    Imaginary,
    Member,
    Values,
    Variables,
    output_option,
)

commands = typer.Typer()


class Picture(StrEnum):
    spectrum = "spectrum"
    orders = "orders"
    error = "error"


@commands.command(epilog=examples("plot theory.pst --name K --kind orders I1=0.1 -o orders.png"))
def plot(
    file: File,
    output: Annotated[
        Path,
        output_option(
            "-o",
            "--output",
            metavar="FILE",
            readable=False,
            help="The picture: .png, .pdf or .svg.",
        ),
    ],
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
    name: Member = None,
    variables: Variables = None,
    angles: Angles = None,
    imaginary: Imaginary = None,
    encoding: Encoding = None,
) -> None:
    """Draw the series of a file. It needs the extra `plot`."""
    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise typer.BadParameter("the picture is a .png, .pdf or .svg", param_hint="-o")
    if (kind is Picture.error) != (reference is not None):
        raise typer.BadParameter("--kind error and --reference go together")
    require_matplotlib()
    from matplotlib.figure import Figure

    given, source = assignments(values), read_series(file, variables, angles, imaginary, encoding)
    is_theory = isinstance(source, ps.Theory)
    point, named = (
        with_dates(source, {"jd": 2451545.0} | given if is_theory else given),
        by_name(member(source, name)),
    )
    truth = reference and read_series(reference, variables, angles, imaginary, encoding)
    figure = Figure(figsize=(7, 0.8 + 2.8 * len(named)), layout="constrained")
    for row, (title, f) in enumerate(named.items(), start=1):
        axes = figure.add_subplot(len(named), 1, row)
        axes.set_title(title, parse_math=False)
        if isinstance(truth, ps.Series | Mapping):
            other = truth if isinstance(truth, ps.Series) else member(truth, title or name or "")
            ps.plot_error(f, other, point, against="jd" if is_theory else None, axes=axes)
        elif kind is Picture.orders:
            ps.plot_orders(f, given, axes=axes)
        else:
            ps.plot_spectrum(f, point, frequencies=getattr(source, "frequencies", None), axes=axes)
    with replacing_bytes(output) as stream:
        figure.savefig(stream, format=output.suffix[1:].lower(), dpi=130)
