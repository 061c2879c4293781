"""The commands and their arguments."""

from enum import StrEnum
from typing import Annotated

import typer

import poisson as ps
from poisson_cli import _tables
from poisson_cli._options import FormatOption, Order, OutputOption, StandaloneOption, indices
from poisson_cli._output import write


def _examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"poisson {line}" for line in lines)])


app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=_examples(
        "hansen --n -3 --m 2 --order 12",
        "newcomb --n -4..4 --m 0..4 --order 8 -o newcomb.csv",
        "expand centre --order 8 --format latex",
    ),
)
expand = typer.Typer(
    help="Expand a function of elliptic motion in e and the mean anomaly M.",
    epilog=_examples("expand centre --order 8", "expand radius --n -3 --m 2 --order 6"),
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


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"poisson {ps.__version__}")
        raise typer.Exit


@app.callback()
def poisson(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Exact series and tables of celestial mechanics, as text, LaTeX, CSV or JSON."""


@app.command(
    epilog=_examples(
        "hansen --n -3 --m 2 --order 12 --k 0..4",
        "hansen --n -3..3 --m 0..3 --order 20 --standalone -o hansen.tex",
    )
)
def hansen(
    n: Powers,
    m: Multiples,
    order: Order,
    k: Annotated[
        str | None,
        typer.Option(
            "--k",
            metavar="INTEGERS",
            help="The multiple of M. By default, all within the order of m.",
        ),
    ] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Hansen coefficients: (r/a)^n exp(imf) is the sum of X(n, m, k) exp(ikM)."""
    ks = None if k is None else indices(k, "--k")
    write(_tables.hansen(indices(n, "--n"), indices(m, "--m"), ks, order), form, output, standalone)


@app.command(epilog=_examples("newcomb --n -4..4 --m 0..4 --order 8"))
def newcomb(
    n: Powers,
    m: Multiples,
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """Newcomb operators: the coefficients of e^(rho+sigma) in X(n, m, k = m+rho-sigma)."""
    write(_tables.newcomb(indices(n, "--n"), indices(m, "--m"), order), form, output, standalone)


app.add_typer(expand, name="expand")


@expand.command(epilog=_examples("expand centre --order 8"))
def centre(
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The equation of centre, f - M."""
    write(_tables.centre(order), form, output, standalone)


@expand.command(epilog=_examples("expand kepler --order 8 -o kepler.json"))
def kepler(
    order: Order,
    form: FormatOption = None,
    output: OutputOption = None,
    standalone: StandaloneOption = False,
) -> None:
    """The solution of Kepler's equation, E - M."""
    write(_tables.kepler(order), form, output, standalone)


@expand.command(
    epilog=_examples(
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
    table = _tables.radius(indices(n, "--n"), indices(m, "--m"), anomaly.value, order)
    write(table, form, output, standalone)
