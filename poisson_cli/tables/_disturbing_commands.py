"""The commands that tabulate disturbing functions."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

import typer

import kepler_processor as kp
import poisson as ps
from poisson_cli.common import _options as options
from poisson_cli.common._options import examples, indices, integers, optional_indices, switch
from poisson_cli.common._table_output import Entry, Paragraph, Table, TableOutput, exponent_cell
from poisson_cli.common._table_sizes import require_entries, try_the_largest
from poisson_cli.tables._function_tables import count_within_degrees, within_degrees

commands = typer.Typer()

_ANGLES = ["lam1", "lam2", "varpi1", "varpi2", "Omega1", "Omega2"]
_SMALL = ["e1", "e2", "s1", "s2"]


class Indirect(StrEnum):
    inner = "inner"
    outer = "outer"
    heliocentric = "heliocentric"
    jacobi = "jacobi"


def _multipliers(text: str) -> list[ps.Series]:
    try:
        return [ps.parse(piece.replace("j", " j")) for piece in text.split(",")]
    except ps.PoissonError as error:
        raise typer.BadParameter(str(error), param_hint="--argument") from None


def _spelt_argument(k: Sequence[Any], as_latex: bool) -> str:
    pieces, (spell, times) = [], (ps.Series.latex, " ") if as_latex else (str, "*")
    for multiplier, angle in zip(map(ps.Series, k), ps.angles(_ANGLES), strict=True):
        if len(multiplier) > 1:
            pieces.append(f"({spell(multiplier)}){times}{spell(angle)}")
        elif multiplier.variables:
            pieces.append(f"{spell(multiplier)}{times}{spell(angle)}")
        elif multiplier:
            pieces.append(spell(multiplier * angle))
    return " + ".join(pieces).replace("+ -", "- ")


def _planetary_entries(terms: Mapping[tuple[Any, ...], ps.Series]) -> Iterator[Paragraph]:
    for k, amplitude in terms.items():
        text, latex = (_spelt_argument(k, as_latex) for as_latex in (False, True))
        parts = amplitude.without_limits().collect(*_SMALL)
        for x in sorted(parts, key=lambda x: [x.degree(_SMALL), *(-x.degree(e) for e in _SMALL)]):
            cells = [*map(exponent_cell, k), *(int(x.degree(e)) for e in _SMALL)]
            left, left_latex = str(x), x.latex()
            if text:
                left += f"*cos({text})"
                left_latex = left_latex * (x != 1) + rf" \cos({latex})"
            yield [Entry(f"[{left}]", f"[{left_latex}]", cells, parts[x])]


def _laplace_columns(term: ps.Term) -> list[Any]:
    """The power of alpha, the Laplace coefficient, and the power of a literal multiplier."""
    powers = dict(term.powers)
    symbol = next((name for name in powers if name.startswith("b_")), "")
    # In such a name as b_3o2_jm1, o stands for /, m for - and p for +.
    _, s, j = re.sub(r"(?<=\d)o(?=\d)", "/", symbol.rstrip("'") or "__").split("_")
    of_alpha, j = powers.pop("alpha", 0), j[:1] + j[1:].replace("m", "-").replace("p", "+")
    literal = sum(n for name, n in powers.items() if name != symbol)
    return [exponent_cell(of_alpha), s, j, symbol.count("'"), literal]


@commands.command(
    epilog=examples(
        "disturbing --secular --order 4",
        "disturbing --resonance 2:1 --order 2 --indirect inner --alpha 0.63",
        "disturbing --argument 1-j,j,-1,0,0,0 --order 3 -o family.tex",
    )
)
def disturbing(
    output: TableOutput,
    order: Annotated[int, typer.Option(help="The total degree in e1, e2, s1 and s2.")],
    argument: Annotated[
        str | None,
        typer.Option(
            metavar="MULTIPLIERS", help=f"Those of {', '.join(_ANGLES)}; the first two may hold j."
        ),
    ] = None,
    resonance: Annotated[
        str | None,
        typer.Option(metavar="P:Q", help="All the terms in P lam2 - Q lam1 and its multiples."),
    ] = None,
    secular: Annotated[bool, switch("--secular", "The terms with no longitude.")] = False,
    harmonic: Annotated[
        int | None, typer.Option(help="All the terms up to this multiple of the longitudes.")
    ] = None,
    alpha: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="The inner axis over the outer; by default literal."),
    ] = None,
    indirect: Annotated[Indirect | None, typer.Option(help="Add this indirect part.")] = None,
    power: Annotated[int, typer.Option(help="The power of a2/distance.")] = 1,
) -> None:
    """The planetary disturbing function: the coefficients of a2/distance."""
    if sum(x is not None for x in (argument, resonance, secular or None, harmonic)) != 1:
        raise typer.BadParameter("give one of --argument, --resonance, --secular and --harmonic")
    if resonance is not None and not re.fullmatch(r"\d{1,9}:\d{1,9}", resonance):
        problem = f"{resonance!r} is not such as 5:2, with at most 9 digits a side"
        raise typer.BadParameter(problem, param_hint="--resonance")
    ratio, *others = [None] if alpha is None else options.numbers(alpha, "--alpha")
    if others or (indirect and power != 1):
        raise typer.BadParameter(
            "a table is for one alpha, and has an indirect part only with --power 1"
        )
    kind: Any = indirect and indirect.value
    k = None if argument is None else _multipliers(argument)

    def entries() -> Iterator[Paragraph]:
        if k is None:
            p, _, q = (resonance or "").partition(":")
            pair = (int(p), int(q)) if resonance else None
            terms = kp.disturbing_terms(
                order, resonance=pair, harmonic=harmonic, power=power, indirect=kind, alpha=ratio
            )
            return _planetary_entries(terms)
        amplitude = kp.direct_part(k, order, power=power, alpha=ratio)
        amplitude += kp.indirect_part(k, order, kind=kind, alpha=ratio) if kind else 0
        if not amplitude:
            raise ps.PoissonError(
                f"the argument has no term through the order {order}, by d'Alembert's rule of "
                "degrees" + ", or its terms are too small for floats" * (ratio is not None)
            )
        multipliers = tuple(x if x.variables else int(x.coefficient(1)) for x in k)
        return _planetary_entries({multipliers: amplitude})

    literal_columns = ["alpha", "s", "j", "derivative", "power of j"] if ratio is None else []
    table = Table(
        "The planetary disturbing function",
        rf"[x] \mbox{{ is what multiplies }} x \mbox{{ in }} "
        rf"\left(\frac{{a_2}}{{\Delta}}\right)^{{{power}}}"
        + rf"\mbox{{ and the {kind} indirect part}}" * bool(kind)
        + r", \quad s_k = \sin \frac{i_k}{2}, \quad \alpha = "
        + (r"\frac{a_1}{a_2}" if ratio is None else f"{ratio:.6g}"),
        [*_ANGLES, *_SMALL, *literal_columns, "coefficient"],
        _laplace_columns if ratio is None else lambda _: [],
        [entries],
        {"order": order, "power": power, "indirect": kind, "alpha": ratio},
    )
    output.write(table)


@commands.command(
    epilog=examples(
        "geopotential --l 2 --m 0 --order 2",
        "geopotential --l 2..3 --order 1 --standalone -o geopotential.tex",
    )
)
def geopotential(
    output: TableOutput,
    l: Annotated[str, integers("--l", "The degree, such as 2 or 2..4.")],
    order: options.Order,
    m: options.Harmonics = None,
    tilted: Annotated[
        bool, switch("--tilted", "Refer the elements to a plane inclined to the equator.")
    ] = False,
) -> None:
    """The potential of a rotating planet, in Kaula's form: the sum of mu R^l/a^(l+1) U(l, m)."""
    powers = ["e", "s", "c", *["s_eq", "c_eq"] * tilted]
    angles = ["M", "omega", "Omega", "theta", *["Omega_eq"] * tilted]
    ls, ms = indices(l, "--l"), optional_indices(m, "--m")
    require_entries(count_within_degrees(ls, m=ms))
    potential = partial(kp.geopotential, order=order, tilted=tilted)
    try_the_largest(potential, ls, ms or [0, min(max(ls), 1)])

    def entries(l: int, m: int) -> Iterator[Paragraph]:
        U = potential(l, m).subs({"mu": 1, "R": 1, "a": 1})
        yield [Entry(f"U(l={l}, m={m})", f"U_{{{l},{m}}}", (l, m), U)]

    def describe(term: ps.Term) -> list[Any]:
        factor = next(name[0] for name in term.powers if name.startswith(("C_", "S_")))
        exponents, wave = [term.powers.get(x, 0) for x in powers], "sin" if term.is_sine else "cos"
        return [factor, *exponents, wave, *(term.multipliers.get(x, 0) for x in angles)]

    table = Table(
        "The potential of a planet",
        r"U = \frac{\mu}{r} + \sum_{l,m} \frac{\mu R^l}{a^{l+1}} U_{l,m}, \qquad s = \sin "
        r"\frac{i}{2}, \qquad c = \cos \frac{i}{2}",
        ["l", "m", "factor", *powers, "function", *angles, "coefficient"],
        describe,
        [partial(entries, *x) for x in within_degrees(ls, m=ms)],
        {"order": order, "tilted": tilted},
    )
    output.write(table)
