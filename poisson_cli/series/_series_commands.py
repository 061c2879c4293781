"""The commands that show, convert, sum and expand series."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import poisson as ps
from poisson.internal.arguments import whole_number
from poisson.internal.display import leading_text
from poisson.internal.work import progress
from poisson_cli.common._options import examples, input_option, output_path
from poisson_cli.common._values import assignments, require_printable, spelt, with_dates
from poisson_cli.series import _series_input as options
from poisson_cli.series._series_input import File, Input, Values, by_name, member
from poisson_cli.series._series_output import Destination

commands = typer.Typer()

_MOST_BITS = 4 * 10**6  # as in typed text


@commands.command(epilog=examples("show theory.pst", "show theory.pst --name K --terms 100"))
def show(
    file: File,
    reading: Input,
    terms: Annotated[int, typer.Option(min=0, help="The most terms to show of each series.")] = 20,
) -> None:
    """Show what a file holds: each series, with its size, its variables and its first terms."""
    source = reading.read(file)
    if isinstance(source, ps.Theory):
        print(f"# {source.title}")
    for title, f in by_name(member(source, reading.name)).items():
        kind = {None: "exact", 53: "floats"}.get(f.precision, f"{f.precision} bits")
        names = [f"{x} (angle)" if x.is_angle else x.name for x in f.variables]
        variables = f", in {', '.join(names)}" if names else ""
        print(f"# {len(f):,} term{'s' * (len(f) != 1)}, {kind}{variables}")
        print(f"{title}{' = ' * bool(title)}{leading_text(f, min(terms, len(f)))}")


@commands.command(
    epilog=examples(
        "convert theory.pst theory.csv",
        "convert theory.pst --name K --format fortran --function energy",
        "convert theory.pst -o theory.tex --group harmonic --standalone",
    )
)
def convert(
    file: File,
    reading: Input,
    destination: Destination,
    target: Annotated[
        Path | None, typer.Argument(metavar="[OUTPUT]", parser=output_path, help="The same as -o.")
    ] = None,
) -> None:
    """Write the series of a file in another format, as LaTeX, or as code."""
    if target and destination.path:
        raise typer.BadParameter("give the output once, either by itself or after -o")
    destination = replace(destination, path=target or destination.path)
    destination.check()
    destination.write(member(reading.read(file), reading.name))


@commands.command("eval", epilog=examples("eval theory.pst --name K I1=0.1,0.2"))
def evaluate(
    file: File,
    reading: Input,
    values: Values = None,
    precision: Annotated[
        int | None, typer.Option(metavar="BITS", help="Work with this many bits.")
    ] = None,
) -> None:
    """Sum the series of a file at given values."""
    if precision is not None:
        whole_number(precision, "the precision in bits", most=_MOST_BITS)
    point, source = assignments(values, precision), reading.read(file)
    named = by_name(member(source, reading.name))
    if precision is None:
        require_printable(named.values(), point)
    sums = ps.evaluate(list(named.values()), with_dates(source, point), precision=precision)
    for title, value in zip(named, sums, strict=True):
        print(f"{title}{' = ' * bool(title)}{spelt(value)}")


@commands.command(
    epilog=examples(
        "calc '(1 + e cos M)^3'", "calc 'sin(M + e sin M)/sqrt(1 - e^2)' --order 4 --group harmonic"
    )
)
def calc(
    *,
    expression: Annotated[
        str,
        typer.Argument(metavar="EXPRESSION", help="As typed, or pasted from an algebra system."),
    ],
    order: Annotated[int | None, typer.Option(help="Expand through this degree.")] = None,
    over: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="The variables that the order counts; by default all but the angles.",
        ),
    ] = None,
    exact: Annotated[
        bool, input_option("--exact", help="Read decimals as exact fractions.")
    ] = False,
    variables: options.Variables = None,
    angles: options.Angles = None,
    imaginary: options.Imaginary = None,
    destination: Destination,
) -> None:
    """Expand an expression as a Poisson series."""
    destination.check()
    with progress("Expanding", 1):
        series = ps.parse(
            expression,
            variables=variables or (),
            angles=angles or (),
            order=order,
            over=over,
            exact=exact,
            imaginary=imaginary,
        )
    destination.write(series)
