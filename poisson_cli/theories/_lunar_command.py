"""The command that derives lunar theories."""

import math
from fractions import Fraction
from typing import Annotated, Any

import typer

import algorithms as al
import poisson as ps
from poisson_cli.common._options import examples, fractions, switch
from poisson_cli.common._values import assignments
from poisson_cli.series._series_output import Destination
from poisson_cli.theories import _theory_options as options
from poisson_cli.theories._theory_options import at_values, chosen_series

commands = typer.Typer()

_ARCSECONDS_IN_HALF_A_TURN = 648000


def _exact(text: str, option: str) -> Fraction:
    """Read a decimal, or a quotient of two such as 1/81.3, with no rounding."""
    above, slash, below = text.partition("/")
    try:
        (numerator,), (denominator,) = (fractions(x, option) for x in (above, below or "1"))
        if slash and not below:
            raise ValueError
        return numerator / denominator
    except (typer.BadParameter, ValueError, ZeroDivisionError):
        problem = f"{text!r} is not a number such as 0.0748 or 1/81.3"
        raise typer.BadParameter(problem, param_hint=option) from None


@commands.command(
    epilog=examples(
        "lunar --order 9 --name perigee_rate",
        "lunar --degree 2 --order 4 --standalone --group harmonic -o moon.tex",
        "lunar --degree 4 --m 0.07480133 --mass-ratio 1/81.3 -o moon.c",
    )
)
def lunar(
    destination: Destination,
    values: options.TheoryValues = None,
    degree: Annotated[
        int | None,
        typer.Option(help="Solve the main problem, through this degree in e, e', gamma and alpha."),
    ] = None,
    order: Annotated[
        int | None, typer.Option(help="Give exact series in m = n'/n, through this power.")
    ] = None,
    m: Annotated[
        str | None, typer.Option("--m", metavar="NUMBER", help="Give numbers, for this m.")
    ] = None,
    mass_ratio: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="The Moon's mass over the Earth's; by default 0."),
    ] = None,
    synodic: Annotated[
        bool, switch("--synodic", "In Hill's theory, use n'/(n - n') for m.")
    ] = False,
    precision: Annotated[
        int | None, typer.Option(metavar="BITS", help="With --m; by default floats.")
    ] = None,
    name: options.SeriesName = None,
    arcseconds: Annotated[
        bool, switch("--arcseconds", "The unit of the longitude and the latitude.")
    ] = False,
    checkpoint: options.Checkpoint = None,
) -> None:
    """The Moon: Hill's theory, or with --degree the main problem."""
    destination.check()
    if (order is None) == (m is None):
        raise typer.BadParameter("give either --order, for series in m, or --m, for numbers")
    if degree is None and (mass_ratio is not None or arcseconds):
        raise typer.BadParameter("--mass-ratio and --arcseconds need --degree")
    if degree is not None and synodic:
        raise typer.BadParameter("--synodic is for Hill's theory, which takes no --degree")
    number = None if m is None else _exact(m, "--m")
    masses = 0 if mass_ratio is None else _exact(mass_ratio, "--mass-ratio")
    given = assignments(values, precision)

    shared: dict[str, Any] = {"m": number, "precision": precision, "checkpoint": checkpoint}
    if degree is None:
        theory = al.hill_lunar_theory(order, synodic=synodic, **shared).collection()
    else:
        theory = al.lunar_theory(degree, order=order, mass_ratio=masses, **shared).collection()
    theory = at_values(theory, given, name)
    if arcseconds:
        pi = math.pi if precision is None else ps.pi.evaluate({}, precision=precision)
        for angle in ("longitude", "latitude"):
            theory[angle] = theory[angle] * _ARCSECONDS_IN_HALF_A_TURN / pi
    destination.write(chosen_series(theory, name))
