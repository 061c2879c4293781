"""The command itself: its own options, and the list of its subcommands."""

from typing import Annotated

import typer

import poisson as ps
from poisson_cli.common._option_groups import add_shared_options
from poisson_cli.common._options import examples
from poisson_cli.common._scheduler import Scheduler, on_cluster
from poisson_cli.series import _plot_command, _series_commands
from poisson_cli.tables import _disturbing_commands, _expansion_commands, _function_commands
from poisson_cli.theories import (
    _halo_command,
    _lunar_command,
    _normalise_command,
    _orbit_command,
    _planets_command,
    _satellite_command,
    _secular_command,
)

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples(
        "hansen --n -3 --m 2 --order 12",
        "newcomb --n -4..4 --m 0..4 --order 8 -o newcomb.csv",
        "expand centre --order 8 --format latex",
    ),
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"poisson {ps.__version__}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", help="Show the version.", callback=_print_version, is_eager=True
)


@app.callback()
def poisson(
    context: typer.Context, version: Annotated[bool, _VERSION] = False, scheduler: Scheduler = None
) -> None:
    """Exact series and tables of celestial mechanics, as text, LaTeX, CSV or JSON."""
    context.with_resource(on_cluster(scheduler))


app.add_typer(_function_commands.commands)
app.add_typer(_expansion_commands.commands)
app.add_typer(_expansion_commands.expand, name="expand")
app.add_typer(_disturbing_commands.commands)
app.add_typer(_series_commands.commands)
app.add_typer(_plot_command.commands)
app.add_typer(_normalise_command.commands)
app.add_typer(_satellite_command.commands)
app.add_typer(_orbit_command.commands)
app.add_typer(_halo_command.commands)
app.add_typer(_lunar_command.commands)
app.add_typer(_planets_command.commands)
app.add_typer(_secular_command.commands)
add_shared_options(app)
