"""The commands that tabulate special functions."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Annotated, Any

import typer

import kepler_processor as kp
import poisson as ps
from poisson_cli.common import _options as options
from poisson_cli.common._options import RANGE, examples, indices, integers, optional_indices, switch
from poisson_cli.common._table_output import Entry, Paragraph, Table, TableOutput
from poisson_cli.common._table_sizes import factorial_digits, require_default_range, require_entries
from poisson_cli.tables._function_tables import (
    Family,
    OrderOrArguments,
    checked_order,
    count_within_degrees,
    within_degrees,
)

commands = typer.Typer()

OptionalOrder = Annotated[int | None, typer.Option(help="Give series, through this power.")]
Eccentricities = Annotated[
    str | None,
    typer.Option("--e", metavar="NUMBERS", help="Give numbers, at e = 0.9 or at 0.1,0.5,0.9."),
]

_HANSEN = (
    r"\left(\frac{r}{a}\right)^{n} \exp(\mathrm{i} m f) = "
    r"\sum_k X_{k}^{n,m}(e) \exp(\mathrm{i} k M)"
)
_NEWCOMB = r"X_{k}^{n,m}(e) = \sum_{\rho - \sigma = k - m} X_{\rho,\sigma}^{n,m} e^{\rho + \sigma}"
_LAPLACE = (
    r"(1 - 2 \alpha \cos S + \alpha^2)^{-s} = "
    r"\frac{1}{2} \sum_{j=-\infty}^{\infty} b_{s}^{(j)}(\alpha) \cos j S"
)


def _kaula_definition(normalised: bool = False, *, in_half_angles: bool = False) -> str:
    bar = r"\bar " * normalised
    return (
        r"\begin{array}{c} \displaystyle "
        rf"\left(\frac{{a}}{{r}}\right)^{{l+1}} {bar}P_{{l}}^{{m}}(\sin \phi) "
        r"\exp(\mathrm{i} m \lambda) = (-\mathrm{i})^{(l-m) \bmod 2} "
        rf"\sum_{{p,q}} {bar}F_{{lmp}}(i) G_{{lpq}}(e) \exp(\mathrm{{i}} \psi), \\[3ex] "
        r"\psi = (l - 2p) \omega + (l - 2p + q) M + m \Omega"
        + r", \qquad s = \sin(i/2), \qquad c = \cos(i/2)" * in_half_angles
        + r" \end{array}"
    )


def _order_or_arguments(order: int | None, values: str | None, option: str) -> OrderOrArguments:
    if order is not None and values is None:
        return order
    if order is None and values is not None:
        return options.numbers(values, option)
    raise typer.BadParameter(f"give either --order, for series, or {option}, for numbers")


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
    output: TableOutput,
    n: options.Powers,
    m: options.Multiples,
    order: OptionalOrder = None,
    e: Eccentricities = None,
    k: Annotated[
        str | None,
        integers(
            "--k", "The multiple of M. By default, all within the order of m, or 10 with --e."
        ),
    ] = None,
) -> None:
    """Hansen coefficients: (r/a)^n exp(imf) is the sum of X(n, m, k) exp(ikM)."""
    wanted = _order_or_arguments(order, e, "--e")
    ns, ms, ks = indices(n, "--n"), indices(m, "--m"), optional_indices(k, "--k")

    def latex(n: int, m: int, k: int) -> str:
        return f"X_{{{k}}}^{{{n},{m}}}"

    X = Family("Hansen coefficients", _HANSEN, "X", latex, "nmk", "e", kp.hansen, kp.hansen_value)
    reach = 10 if isinstance(wanted, list) else checked_order(wanted)
    if not ks:
        require_default_range(2 * reach + 1, "k")
    count = len(ns) * len(ms) * (len(ks) if ks else 2 * reach + 1)
    # By default half of the series have over reach/4 terms; but (r/a)^0 is 1.
    is_full = not (ks or isinstance(wanted, list) or {*ns, *ms} == {0})
    digits = is_full * reach / 8 * factorial_digits(reach // 2)
    X.require_feasible(wanted, count, ns, ms, ks or ms, digits=digits)
    chosen = [(n, m, k) for n in ns for m in ms for k in ks or range(m - reach, m + reach + 1)]
    output.write(X.table(chosen, wanted))


@commands.command(epilog=examples("newcomb --n -4..4 --m 0..4 --order 8"))
def newcomb(
    output: TableOutput, n: options.Powers, m: options.Multiples, order: options.Order
) -> None:
    """Newcomb operators: the coefficients of e^(rho+sigma) in X(n, m, k = m+rho-sigma)."""
    ns, ms = indices(n, "--n"), indices(m, "--m")
    count = len(ns) * len(ms) * math.comb(checked_order(order) + 2, 2)
    require_entries(count, 0 if {*ns, *ms} == {0} else factorial_digits(order // 2))

    def entry(n: int, m: int, rho: int, sigma: int) -> Entry:
        text = f"X(n={n}, m={m}, rho={rho}, sigma={sigma})"
        latex = f"X_{{{rho},{sigma}}}^{{{n},{m}}}"
        return Entry(text, latex, (n, m, rho, sigma), kp.newcomb(n, m, rho, sigma))

    def entries(n: int, m: int) -> Iterator[Paragraph]:
        for degree in range(order + 1):
            yield [entry(n, m, degree - sigma, sigma) for sigma in range(degree + 1)]

    columns = ["n", "m", "rho", "sigma", "coefficient"]
    steps = [partial(entries, n, m) for n in ns for m in ms]
    output.write(Table("Newcomb operators", _NEWCOMB, columns, None, steps, {"order": order}))


@commands.command(
    epilog=examples(
        "kaula --l 2..4",
        "kaula --l 50 --m 3 --inclination 63.4deg --normalised",
        "kaula --l 2 --q -2..2 --order 6",
    )
)
def kaula(
    output: TableOutput,
    l: Annotated[str, integers("--l", f"The degree: {RANGE}")],
    m: options.Harmonics = None,
    p: Annotated[str | None, integers("--p", "By default 0..l.")] = None,
    inclination: Annotated[
        str | None,
        typer.Option(metavar="ANGLES", help="Give F as numbers: at 1.1 radians, or at 63.4deg."),
    ] = None,
    normalised: Annotated[
        bool, switch("--normalised", "Normalise F fully, as in geodesy.")
    ] = False,
    q: Annotated[str | None, integers("--q", "Give G in place of F; add --order or --e.")] = None,
    order: OptionalOrder = None,
    e: Eccentricities = None,
) -> None:
    """Kaula's functions: F(l, m, p) of s = sin(i/2) and c = cos(i/2), or G(l, p, q) of e."""
    ls, p_values = indices(l, "--l"), optional_indices(p, "--p")
    if q is None:
        _refuse("it is for the eccentricity functions, which --q asks for", order=order, e=e)
        angles = None if inclination is None else options.radians(inclination, "--inclination")
        output.write(_kaula_F(ls, optional_indices(m, "--m"), p_values, angles, normalised))
    else:
        reason = "it is for the inclination functions, but --q asks for those of eccentricity"
        _refuse(reason, m=m, inclination=inclination, normalised=normalised)
        wanted = _order_or_arguments(order, e, "--e")
        output.write(_kaula_G(ls, p_values, indices(q, "--q"), wanted))


def _kaula_F(
    ls: list[int],
    ms: list[int] | None,
    p_values: list[int] | None,
    inclinations: list[float] | None,
    normalised: bool,
) -> Table:
    letter = r"\bar F" if normalised else "F"
    F = Family(
        f"Kaula's {'normalised ' * normalised}inclination functions",
        _kaula_definition(normalised, in_half_angles=not inclinations),
        "F",
        lambda l, m, p: f"{letter}_{{{l},{m},{p}}}",
        "lmp",
        "inclination",
        lambda l, m, p, _: kp.kaula_inclination(l, m, p, normalised=normalised),
        partial(kp.kaula_value, normalised=normalised),
        "sc",
    )
    wanted = inclinations or 0  # the polynomials are whole, and take no order
    count, lowest = count_within_degrees(ls, m=ms, p=p_values), [0, min(max(ls), 1)]
    # A whole table of polynomials has some l/4 terms an entry, each of over l/2 digits.
    digits = 0 if inclinations or ms or p_values else max(min(ls), max(ls) / 2) ** 2 / 8
    F.require_feasible(wanted, count, ls, ms or lowest, p_values or lowest, digits=digits)
    return F.table(within_degrees(ls, m=ms, p=p_values), wanted, normalised=normalised)


def _kaula_G(
    ls: list[int], p_values: list[int] | None, qs: list[int], wanted: OrderOrArguments
) -> Table:
    def latex(l: int, p: int, q: int) -> str:
        return f"G_{{{l},{p},{q}}}"

    series, value = kp.kaula_eccentricity, kp.kaula_eccentricity_value
    title = "Kaula's eccentricity functions"
    G = Family(title, _kaula_definition(), "G", latex, "lpq", "e", series, value)
    count = count_within_degrees(ls, p=p_values) * len(qs)
    G.require_feasible(wanted, count, ls, p_values or [0, min(max(ls), 1)], qs)
    return G.table([(*index, q) for index in within_degrees(ls, p=p_values) for q in qs], wanted)


@commands.command(
    epilog=examples(
        "laplace --s 1/2,3/2 --j 0..4 --alpha 0.63 --derivative 0..2",
        "laplace --s 3/2 --j 1 --order 9",
    )
)
def laplace(
    output: TableOutput,
    s: Annotated[str, typer.Option("--s", metavar="FRACTIONS", help="Such as 1/2 or 1/2,3/2.")],
    j: Annotated[str, integers("--j", f"The harmonic: {RANGE}")],
    order: OptionalOrder = None,
    alpha: Annotated[
        str | None, typer.Option(metavar="NUMBERS", help="Give numbers, at 0.63 or at 0.5,0.63.")
    ] = None,
    derivative: Annotated[str, integers("--derivative", "How many times, by alpha.")] = "0",
) -> None:
    """Laplace coefficients: (1 - 2 alpha cos S + alpha^2)^-s is the sum of b(s, j) cos(jS)/2."""
    wanted = _order_or_arguments(order, alpha, "--alpha")
    counts = indices(derivative, "--derivative")
    exponents, js = options.fractions(s, "--s"), indices(j, "--j")

    def latex(s: str, j: int, count: int) -> str:
        operator = {0: "", 1: "D "}.get(count, f"D^{{{count}}} ")
        return f"{operator}b_{{{s}}}^{{({j})}}"

    def series(s: str | Fraction, j: int, count: int, order: int) -> ps.Series:
        return kp.laplace_series(Fraction(s), j, order, derivative=count)

    def value(s: str | Fraction, j: int, count: int, alpha: list[float]) -> Any:
        return kp.laplace_coefficient(Fraction(s), j, alpha, count)

    definition = _LAPLACE + r", \qquad D = \frac{d}{d \alpha}" * any(counts)
    names = ["s", "j", "derivative"]
    b = Family("Laplace coefficients", definition, "b", latex, names, "alpha", series, value)
    b.require_feasible(wanted, len(exponents) * len(js) * len(counts), exponents, js, counts)
    output.write(b.table(product(map(str, exponents), js, counts), wanted))
