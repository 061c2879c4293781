"""The commands that tabulate expansions of two-body motion."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from functools import partial
from typing import Annotated, Any, cast

import typer

import kepler_processor as kp
import poisson as ps
from poisson_cli.common._options import Multiples, Order, Powers, examples, indices, switch
from poisson_cli.common._table_output import Entry, Paragraph, Table, TableOutput, exponent_cell
from poisson_cli.common._table_sizes import require_entries, try_the_largest

commands = typer.Typer()
expand = typer.Typer(
    help="Expand a function of elliptic motion in e and the mean anomaly M.",
    epilog=examples("expand centre --order 8", "expand radius --n -3 --m 2 --order 6"),
)

_KEPLER = r"E - e \sin E = M, \qquad r = a (1 - e \cos E), \qquad r \cos f = a (\cos E - e)"

# The power variables and the angles that the coordinates hold, in each set of elements.
_COORDINATE_COLUMNS = {
    "keplerian": ("e s c", "M omega Omega"),
    "keplerian_sine": ("e sin_i", "M omega Omega"),
    "delaunay": ("e s c", "l g h"),
    "laplace": ("kappa kappa_bar zeta zeta_bar", "lam"),
    "equinoctial": ("h k p q", "lam"),
    "poincare": ("Lambda X Y U V", "lam"),
}
ElementSet = StrEnum("ElementSet", list(_COORDINATE_COLUMNS))  # type: ignore[misc]


class Anomaly(StrEnum):
    true = "true"
    eccentric = "eccentric"


def _harmonic(term: ps.Term) -> list[Any]:
    return [term.powers.get("e", 0), "sin" if term.is_sine else "cos", term.multipliers.get("M", 0)]


def _expansion(title: str, steps: Sequence[Any], order: int) -> Table:
    columns = ["series", "power", "function", "multiple", "coefficient"]
    return Table(title, _KEPLER, columns, _harmonic, steps, {"order": order})


@expand.command(epilog=examples("expand centre --order 8"))
def centre(output: TableOutput, order: Order) -> None:
    """The equation of centre, f - M."""
    steps = [lambda: [[Entry("f - M", "f - M", ["f - M"], kp.equation_of_centre(order))]]]
    output.write(_expansion("The equation of centre", steps, order))


@expand.command(epilog=examples("expand kepler --order 8 -o kepler.json"))
def kepler(output: TableOutput, order: Order) -> None:
    """The solution of Kepler's equation, E - M."""
    steps = [lambda: [[Entry("E - M", "E - M", ["E - M"], kp.eccentric_minus_mean(order))]]]
    output.write(_expansion("Kepler's equation", steps, order))


@expand.command(
    epilog=examples(
        "expand radius --order 8", "expand radius --n -1 --m 2 --anomaly eccentric --order 4"
    )
)
def radius(
    output: TableOutput,
    order: Order,
    n: Powers = "1",
    m: Multiples = "0",
    anomaly: Annotated[Anomaly, typer.Option(help="The anomaly that m multiplies.")] = Anomaly.true,
) -> None:
    """The radius r/a; or (r/a)^n times the cosine and sine of m times an anomaly."""
    ns, ms = indices(n, "--n"), indices(m, "--m")

    def entries(n: int, m: int) -> Iterator[Paragraph]:
        text, latex = ("r/a", r"\frac{r}{a}")
        if n != 1:
            text, latex = f"(r/a)^{n if n >= 0 else f'({n})'}", rf"\left({latex}\right)^{{{n}}}"
        if m == 0:
            yield [Entry(text, latex, [text], kp.radius_power(n, order))]
            return
        angle = m * ps.angles("f" if anomaly is Anomaly.true else "E")
        for name, expansion in (("cos", kp.radius_cos), ("sin", kp.radius_sin)):
            label = f"{text}*{name}({angle})"
            series = expansion(n, m, order, anomaly=anomaly.value)
            yield [Entry(label, rf"{latex} \{name}({angle.latex()})", [label], series)]

    require_entries(len(ns) * len(ms))
    try_the_largest(lambda n, m: kp.radius_cos(n, m, order, anomaly=anomaly.value), ns, ms)
    steps = [partial(entries, n, m) for n in ns for m in ms]
    output.write(_expansion("The radius vector", steps, order))


@expand.command(
    epilog=examples(
        "expand coordinates --order 3",
        "expand coordinates --order 2 --elements equinoctial --velocity",
    )
)
def coordinates(
    output: TableOutput,
    order: Annotated[int, typer.Option(help="The degree in the small elements.")],
    elements: Annotated[
        ElementSet, typer.Option(help=f"One of {', '.join(ElementSet)}.", metavar="SET")
    ] = ElementSet["keplerian"],
    power: Annotated[int, typer.Option(help="Multiply by this power of r/a.")] = 0,
    velocity: Annotated[bool, switch("--velocity", "Give the velocity over n a instead.")] = False,
) -> None:
    """The rectangular coordinates over a."""
    orbit = kp.Orbit(elements=cast(Any, elements.value))
    powers, angles = (names.split() for names in _COORDINATE_COLUMNS[elements])
    phases = {name: str(ps.exp(ps.I * orbit[name]).to_exponential()) for name in angles}

    def entries() -> Iterator[Paragraph]:
        vector = (orbit.velocities if velocity else orbit.coordinates)(order, power=power)
        for axis, series in zip("xyz", vector, strict=True):
            text = f"v{axis}/(n*a)" if velocity else f"{axis}/a"
            latex = rf"\frac{{\dot {axis}}}{{n a}}" if velocity else rf"\frac{{{axis}}}{{a}}"
            if power:
                text += f"*(r/a)^({power})"
                latex += rf"\left(\frac{{r}}{{a}}\right)^{{{power}}}"
            yield [Entry(text, latex, [text], series)]

    def describe(term: ps.Term) -> list[Any]:
        # In Laplace's variables an angle stands in a power of exp(i angle).
        multipliers = [int(term.powers.get(phases[x], term.multipliers.get(x, 0))) for x in angles]
        function = "exp" if elements == "laplace" else "sin" if term.is_sine else "cos"
        return [*(exponent_cell(term.powers.get(x, 0)) for x in powers), function, *multipliers]

    table = Table(
        f"Rectangular {'velocities' if velocity else 'coordinates'}",
        r"x + \mathrm{i} y = r \exp(\mathrm{i} \Omega) (\cos u + \mathrm{i} \cos i \sin u), "
        r"\qquad z = r \sin i \sin u, \qquad u = \omega + f",
        ["series", *powers, "function", *angles, "coefficient"],
        describe,
        [entries],
        {"order": order, "elements": elements.value},
    )
    output.write(table)


@commands.command(epilog=examples("fg --order 8", "fg --order 12 --standalone -o fg.tex"))
def fg(
    output: TableOutput, order: Annotated[int, typer.Option(help="The highest derivative by time.")]
) -> None:
    """The f and g series: the nth derivative of the position is f_n r + g_n v."""

    def entries() -> Iterator[Paragraph]:
        for name, derivatives in zip("fg", kp.fg_derivatives(order), strict=True):
            for n, series in enumerate(derivatives):
                yield [Entry(f"{name}_{n}", f"{name}_{{{n}}}", (name, n), series)]

    invariants = ["mu0", "sigma0", "epsilon0"]
    table = Table(
        "The f and g series",
        r"\mathbf{r}(t) = \sum_n (f_n \mathbf{r} + g_n \mathbf{v}) \frac{t^n}{n!}, \quad "
        r"\mu_0 = \frac{GM}{r^3}, \quad \sigma_0 = \frac{\mathbf{r} \cdot \mathbf{v}}{r^2}, \quad "
        r"\epsilon_0 = \frac{v^2}{r^2} - \mu_0",
        ["series", "n", *invariants, "coefficient"],
        lambda term: [term.powers.get(name, 0) for name in invariants],
        [entries],
        {"order": order},
    )
    output.write(table)
