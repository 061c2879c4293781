"""The command that brings a Hamiltonian to normal form."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import typer

from poisson.internal.work import progress
from poisson_cli.common._options import examples, input_file, require_writable
from poisson_cli.series._series_output import Destination
from poisson_cli.theories import _problems
from poisson_cli.theories._theory_options import Checkpoint

commands = typer.Typer()


_PROBLEM = (
    "The problem, in TOML: hamiltonian, and coordinates, momenta, degree; or angles, actions, "
    "parameter, order."
)


@dataclass(frozen=True)
class _Destination(Destination):
    """This command has no --table and no --function."""

    is_table: bool = field(default=False, init=False)
    function: str | None = field(default=None, init=False)


@commands.command(
    epilog=examples(
        "normalise pendulum.toml --method birkhoff -o theory.pst",
        "normalise pendulum.toml --method birkhoff --no-transformation",
    )
)
def normalise(
    file: Annotated[Path, input_file(_PROBLEM)],
    destination: _Destination,
    method: Annotated[
        _problems.Method | None, typer.Option(help="By default, the file's key `method`.")
    ] = None,
    transformation: Annotated[
        bool, typer.Option(help="Write the generator and both transformations too.")
    ] = True,
    checkpoint: Checkpoint = None,
) -> None:
    """Bring a Hamiltonian to normal form, and write the theory."""
    destination.check()
    require_writable("FILE and -o", [file], destination.path)
    result = _problems.normalised(file, method, checkpoint)
    with progress("Transformations", 1):
        theory = _problems.as_collection(result, transformation)
    destination.write(theory)
