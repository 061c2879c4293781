"""The commands that make tables of special functions and of elliptic motion."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from poisson_cli.common._options import (
    Eccentricities,
    FormatOption,
    OptionalOrder,
    Order,
    OutputOption,
    StandaloneOption,
    examples,
    fractions,
    indices,
    radians,
    series_or_numbers,
)
from poisson_cli.common._table_output import write
from poisson_cli.tables import _expansion_commands, _function_tables

commands = typer.Typer()
expand = typer.Typer(
    help="Expand a function of elliptic motion in e and the mean anomaly M.",
    epilog=examples("expand centre --order 8", "expand radius --n -3 --m 2 --order 6"),
)

_RANGE = "an integer, a range such as -4..4, or a list such as 0,2,5."
Powers = Annotated[str, typer.Option("--n", metavar="INTEGERS", help=f"The power of r/a: {_RANGE}")]
Multiples = Annotated[
    str,
    typer.Option("--m", metavar="INTEGERS", help="The multiple of the anomaly, given like --n."),
]


class Anomaly(StrEnum):
    true = "true"
    eccentric = "eccentric"


class ElementSet(StrEnum):
    keplerian = "keplerian"
    keplerian_sine = "keplerian_sine"
    delaunay = "delaunay"
    laplace = "laplace"
    equinoctial = "equinoctial"
    poincare = "poincare"


def _integers(option: str, meaning: str) -> Any:
    return typer.Option(option, metavar="INTEGERS", help=meaning)


def _chosen(text: str | None, option: str) -> list[int] | None:
    return None if text is None else indices(text, option)


def _refuse(reason: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None and value is not False:
            raise typer.BadParameter(reason, param_hint=f"--{name}")


@commands.command(
    epilog=examples(
        "hansen --n -3 --m 2 --order 12 --k 0..4",
        "hansen --n -3..3 --m 0..3 --order 20 --standalone -o hansen.tex",
        "hansen --n -3 --m 2 --k 0..4 --e 0.9",
    )
)
def hansen(
    n: Powers,
    m: Multiples,
    order: OptionalOrder = None,
    e: Eccentricities = None,
    k: Annotated[
        str | None,
        typer.Option(
            "--k",
            metavar="INTEGERS",
            help="The multiple of M. By default, all within the order of m, or 10 with --e.",
        ),
    ] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Hansen coefficients: (r/a)^n exp(imf) is the sum of X(n, m, k) exp(ikM)."""
    wanted = series_or_numbers(order, e, "--e")
    table = _function_tables.hansen(indices(n, "--n"), indices(m, "--m"), _chosen(k, "--k"), wanted)
    write(table, form, output, standalone)


@commands.command(epilog=examples("newcomb --n -4..4 --m 0..4 --order 8"))
def newcomb(
    n: Powers,
    m: Multiples,
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Newcomb operators: the coefficients of e^(rho+sigma) in X(n, m, k = m+rho-sigma)."""
    write(
        _function_tables.newcomb(indices(n, "--n"), indices(m, "--m"), order),
        form,
        output,
        standalone,
    )


@commands.command(
    epilog=examples(
        "kaula --l 2..4",
        "kaula --l 50 --m 3 --inclination 63.4deg --normalised",
        "kaula --l 2 --q -2..2 --order 6",
    )
)
def kaula(
    l: Annotated[str, _integers("--l", f"The degree: {_RANGE}")],
    m: Annotated[str | None, _integers("--m", "The harmonic's order. By default 0..l.")] = None,
    p: Annotated[str | None, _integers("--p", "By default 0..l.")] = None,
    inclination: Annotated[
        str | None,
        typer.Option(metavar="ANGLES", help="Give F as numbers: at 1.1 radians, or at 63.4deg."),
    ] = None,
    normalised: Annotated[
        bool, typer.Option("--normalised", help="Normalise F fully, as in geodesy.")
    ] = False,
    q: Annotated[str | None, _integers("--q", "Give G in place of F; add --order or --e.")] = None,
    order: OptionalOrder = None,
    e: Eccentricities = None,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Kaula's functions: F(l, m, p) of s = sin(i/2) and c = cos(i/2), or G(l, p, q) of e."""
    ls, p_values = indices(l, "--l"), _chosen(p, "--p")
    if q is None:
        _refuse("it is for the eccentricity functions, which --q asks for", order=order, e=e)
        angles = None if inclination is None else radians(inclination, "--inclination")
        table = _function_tables.kaula_inclination(
            ls, _chosen(m, "--m"), p_values, angles, normalised
        )
    else:
        reason = "it is for the inclination functions, but --q asks for those of eccentricity"
        _refuse(reason, m=m, inclination=inclination, normalised=normalised)
        wanted = series_or_numbers(order, e, "--e")
        table = _function_tables.kaula_eccentricity(ls, p_values, indices(q, "--q"), wanted)
    write(table, form, output, standalone)


@commands.command(
    epilog=examples(
        "laplace --s 1/2,3/2 --j 0..4 --alpha 0.63 --derivative 0..2",
        "laplace --s 3/2 --j 1 --order 9",
    )
)
def laplace(
    s: Annotated[str, typer.Option("--s", metavar="FRACTIONS", help="Such as 1/2 or 1/2,3/2.")],
    j: Annotated[str, _integers("--j", f"The harmonic: {_RANGE}")],
    order: OptionalOrder = None,
    alpha: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Give numbers, at 0.63 or at 0.5,0.63.")
    ] = None,
    derivative: Annotated[str, _integers("--derivative", "How many times, by alpha.")] = "0",
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Laplace coefficients: (1 - 2 alpha cos S + alpha^2)^-s is the sum of b(s, j) cos(jS)/2."""
    wanted = series_or_numbers(order, alpha, "--alpha")
    counts = indices(derivative, "--derivative")
    table = _function_tables.laplace(fractions(s, "--s"), indices(j, "--j"), counts, wanted)
    write(table, form, output, standalone)


@commands.command(epilog=examples("fg --order 8", "fg --order 12 --standalone -o fg.tex"))
def fg(
    order: Annotated[int, typer.Option("--order", help="The highest derivative by time.")],
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The f and g series: the nth derivative of the position is f_n r + g_n v."""
    write(_expansion_commands.fg(order), form, output, standalone)


@expand.command(epilog=examples("expand centre --order 8"))
def centre(
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The equation of centre, f - M."""
    write(_expansion_commands.centre(order), form, output, standalone)


@expand.command(epilog=examples("expand kepler --order 8 -o kepler.json"))
def kepler(
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The solution of Kepler's equation, E - M."""
    write(_expansion_commands.kepler(order), form, output, standalone)


@expand.command(
    epilog=examples(
        "expand radius --order 8", "expand radius --n -1 --m 2 --anomaly eccentric --order 4"
    )
)
def radius(
    order: Order,
    n: Powers = "1",
    m: Multiples = "0",
    anomaly: Annotated[Anomaly, typer.Option(help="The anomaly that m multiplies.")] = Anomaly.true,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The radius r/a; or (r/a)^n times the cosine and sine of m times an anomaly."""
    table = _expansion_commands.radius(indices(n, "--n"), indices(m, "--m"), anomaly.value, order)
    write(table, form, output, standalone)


@expand.command(
    epilog=examples(
        "expand coordinates --order 3",
        "expand coordinates --order 2 --elements equinoctial --velocity",
    )
)
def coordinates(
    order: Annotated[int, typer.Option("--order", help="The degree in the small elements.")],
    elements: Annotated[
        ElementSet, typer.Option(help=f"One of {', '.join(ElementSet)}.", metavar="SET")
    ] = ElementSet.keplerian,
    power: Annotated[int, typer.Option(help="Multiply by this power of r/a.")] = 0,
    velocity: Annotated[
        bool, typer.Option("--velocity", help="Give the velocity over n a instead.")
    ] = False,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The rectangular coordinates over a."""
    table = _expansion_commands.coordinates(elements.value, power, velocity, order)
    write(table, form, output, standalone)
