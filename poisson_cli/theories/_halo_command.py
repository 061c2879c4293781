"""The command that writes the table of a halo orbit."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import typer

import algorithms as al
from poisson_cli.common._options import examples
from poisson_cli.common._table_output import Paragraph, Table, TableOutput
from poisson_cli.common._times import Times
from poisson_cli.common._toml import read_number

commands = typer.Typer()

_ROWS, _MOST_ROWS = 100, 10**6


@commands.command(
    epilog=examples(
        "halo --mu 0.012150585 --point L2 --amplitude 0.03 --rows 8",
        "halo --mu 1/328901 --amplitude 8e-4 --velocity -o halo.csv",
    )
)
def halo(
    mu: Annotated[
        str, typer.Option(metavar="NUMBER", help="The smaller mass over the sum of the two.")
    ],
    amplitude: Annotated[
        float,
        typer.Option(help="Of z, over the primaries' distance; a negative one is southern."),
    ],
    output: TableOutput,
    times: Times,
    point: Annotated[str, typer.Option(metavar="L1|L2", help="The point of libration.")] = "L1",
    order: Annotated[int, typer.Option(min=3, help="Of the series in the amplitudes.")] = 15,
    rows: Annotated[
        int | None,
        typer.Option(min=1, max=_MOST_ROWS, help=f"Steps in one period; by default {_ROWS}."),
    ] = None,
) -> None:
    """A halo orbit of the restricted problem, over one period or at given times."""
    if times.times is not None and rows is not None:
        raise typer.BadParameter("give --rows or --times, but not both")
    # Without --times the table is of one period, which may have velocities but has no step.
    given = Times(times.times, times.step, times.velocity and times.times is not None).instants()
    output.checked_format()
    name: Any = point
    orbit = al.restricted_problem(ratio := read_number(mu, "--mu")).halo(
        name, amplitude, order=order
    )
    instants = given or np.linspace(0, orbit.period, (rows or _ROWS) + 1).tolist()

    def entries() -> Iterator[Paragraph]:
        states = np.concatenate(orbit.states(instants)[: 1 + times.velocity], axis=-1)
        for t, row in zip(instants, states.tolist(), strict=True):
            yield [times.entry(t, row)]

    settings = {"mu": ratio, "amplitude": amplitude, "order": order}
    settings |= {"period": orbit.period, "error": orbit.error}
    title = f"{times.title} of a halo orbit about {point.upper()}"
    output.write(
        Table(title, times.definition, ["time", *times.columns], None, [entries], settings)
    )
