"""The command that derives the theory of an artificial satellite."""

from typing import Annotated

import typer

import algorithms as al
from poisson.internal.work import progress
from poisson_cli.common._options import examples, indices, integers
from poisson_cli.common._values import assignments
from poisson_cli.series._series_output import Destination
from poisson_cli.theories import _theory_options as options
from poisson_cli.theories._theory_options import at_values, chosen_series

commands = typer.Typer()


@commands.command(
    epilog=examples(
        "satellite --order 3 --name secular_hamiltonian",
        "satellite --zonals 2..4 --standalone --group harmonic -o zonal.tex",
        "satellite --order 3 --state --function propagate -o propagate.c",
        "satellite --order 3 --mean-elements --function to_mean -o to_mean.c",
    )
)
def satellite(
    destination: Destination,
    values: options.TheoryValues = None,
    order: Annotated[int, typer.Option(help="The power of J2 in the secular part.")] = 2,
    zonals: Annotated[
        str, integers("--zonals", "The degrees of the harmonics, such as 2..4.")
    ] = "2",
    state: options.State = False,
    mean_elements: options.MeanElements = False,
    name: options.SeriesName = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """The satellite of an oblate planet, in closed form in the eccentricity."""
    destination.check()
    options.require_one_map(state, mean_elements)
    given = assignments(values)
    theory = al.zonal_theory(order, zonals=indices(zonals, "--zonals"), checkpoint=checkpoint)
    with progress("Corrections", 1):
        if state or mean_elements:
            collection = theory.state if state else theory.mean_elements
        else:
            collection = theory.collection()
    destination.write(chosen_series(at_values(collection, given, name), name))
