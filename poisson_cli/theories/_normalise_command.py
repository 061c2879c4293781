"""The command that brings a Hamiltonian to normal form."""

from pathlib import Path
from typing import Annotated

import typer

from poisson.internal.work import progress
from poisson_cli.common._options import CheckpointOption, StandaloneOption, examples
from poisson_cli.series._series_options import Digits, Format, Group, Output
from poisson_cli.series._series_output import Destination
from poisson_cli.theories import _problems

commands = typer.Typer()


@commands.command(
    epilog=examples(
        "normalise pendulum.toml --method birkhoff -o theory.pst",
        "normalise pendulum.toml --method birkhoff --no-transformation",
    )
)
def normalise(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            readable=False,
            help=(
                "The problem, in TOML: hamiltonian, and coordinates, momenta, degree; or angles, "
                "actions, parameter, order."
            ),
        ),
    ],
    method: Annotated[
        _problems.Method | None, typer.Option(help="By default, the file's key `method`.")
    ] = None,
    transformation: Annotated[
        bool, typer.Option(help="Write the generator and both transformations too.")
    ] = True,
    checkpoint: CheckpointOption = None,
    output: Output = None,
    form: Format = None,
    standalone: StandaloneOption = False,
    group: Group = None,
    digits: Digits = None,
) -> None:
    """Bring a Hamiltonian to normal form, and write the theory."""
    destination = Destination(output, form, standalone, group, digits=digits)
    result = _problems.normalised(file, method, checkpoint)
    with progress("Transformations", 1):
        theory = _problems.as_collection(result, transformation)
    destination.write(theory)
