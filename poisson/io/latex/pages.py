"""Series laid out for a paper: as equations broken into lines and pages, or as long tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from poisson._base.numbers import EXACT
from poisson._core.arguments import as_series
from poisson._core.notation import joined
from poisson._core.types import ByVariable, SeriesLike
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms.frames import Frame
from poisson._terms.rows import RawTerm, shown_terms
from poisson.io.building import Collection, read_collection
from poisson.io.latex import groups, widths
from poisson.io.latex.formulas import BREAK, Latex, latex_document
from poisson.io.latex.groups import UNIT
from poisson.io.latex.names import title_latex

_LINES_IN_A_BLOCK = 300  # amsmath holds a whole block in memory, twice
_MARGIN = 2.6  # for the indent of equations that are set flush left
_NARROWEST = 15
_COLUMN_GAP = 1.2


def to_latex(
    series: SeriesLike | Collection,
    *,
    layout: Literal["equations", "table"] = "equations",
    group: Literal["harmonic", "order"] | None = None,
    names: ByVariable[str] | None = None,
    digits: int | None = None,
    width: float = 34,
    standalone: bool = False,
) -> str:
    r"""Return a series, or a dictionary of them by name, as LaTeX broken into lines and pages.

    The layout "equations" needs the package amsmath, and "table" needs longtable; `standalone`
    gives a whole document. `width` is that of the text in ems: 34 fits the class article, and 22
    one of two columns. `group` is "harmonic" or "order", and pulls the common factor out of each
    group. `names` gives your own LaTeX for variables and series. `digits` rounds floats to that
    many figures.

    >>> import poisson as ps
    >>> centre = ps.parse("2 e sin M - e^3 sin(M)/4 + O(e^4)")
    >>> print(ps.to_latex({"phi": centre}, group="harmonic"))
    \begingroup\allowdisplaybreaks
    \begin{align*}
    \phi ={}& e \Bigl(2 - \frac{1}{4} e^{2}\Bigr) \sin M + O(e^{4})
    \end{align*}
    \endgroup
    """
    if layout not in ("equations", "table"):
        raise PoissonError(f"the layout is 'equations' or 'table', not {layout!r}")
    if not isinstance(width, int | float) or not width >= _NARROWEST:
        raise PoissonError(f"the width is a number of ems, at least {_NARROWEST}, not {width!r}")
    collection, pieces = read_collection(series), list[str]()
    laid_out = _table if layout == "table" else _equation
    for name, f in ({"": as_series(series)} if collection is None else collection).items():
        notation = Latex(names, digits)
        title = name and (notation.names.get(name) or title_latex(name))
        pieces += laid_out(f, title, notation, group, width)
    packages = ["[fleqn]{amsmath}", "{longtable}"]
    return "".join(latex_document(pieces, packages) if standalone else pieces)


def _equation(
    f: Series, title: str, notation: Latex, group: str | None, width: float
) -> Iterator[str]:
    indent = widths.width(title) + 1.4 if title else 0
    is_above = indent > width / 4  # a long title gets a line of its own
    room = width - (0 if is_above else indent) - _MARGIN
    notation.widest = room - 2.5
    lines, used = [[f"{title} ="]] if is_above else [], room
    for piece in notation.joined(notation.signed_terms(f, group)).replace("\n", "").split(BREAK):
        size = widths.width(piece)
        if used + size > room or not lines:
            lines.append([])
            used = 0
        lines[-1].append(piece.strip())
        used += size
    heads = [f"{title} ={{}}" if title and not is_above else "", *[""] * len(lines)]
    yield "\\begingroup\\allowdisplaybreaks\n"
    for start in range(0, len(lines), _LINES_IN_A_BLOCK):
        if start and heads[0]:
            heads[start] = rf"\phantom{{{heads[0]}}}"
        end = min(start + _LINES_IN_A_BLOCK, len(lines))
        rows = (f"{heads[j]}& {' '.join(lines[j])}" for j in range(start, end))
        # A star keeps a title on the page of its first line.
        block = " \\\\\n".join(rows).replace("\\\\\n", "\\\\*\n", is_above and not start)
        yield "\\begin{align*}\n" + block + "\n\\end{align*}\n"
    yield "\\endgroup\n"


def _table(
    f: Series, title: str, notation: Latex, group: str | None, width: float
) -> Iterator[str]:
    terms, frame = list(shown_terms(f._body, f._remainder)), f._body.frame
    groups.require_grouping(group)
    if group == "harmonic":
        terms.sort(key=groups.harmonic_key)

    def factors(term: RawTerm) -> str:
        return notation.term(term._replace(parts={1: 1}), EXACT)[1]

    def number(term: RawTerm) -> str:
        return joined([notation.term(term, f._body.precision)])

    header = [
        factors(UNIT._replace(powers=((s, 1),))) if s.is_phase else notation.name(s)
        for s in frame.powers
    ]
    header += [*[""] * bool(frame.angles), *map(notation.name, frame.angles), r"\mbox{coefficient}"]
    rows = [[*_indices(x, frame), number(x._replace(powers=(), multipliers=()))] for x in terms]
    sizes = [max(map(widths.width, set(column))) for column in zip(header, *rows, strict=True)]
    if sum(sizes) + _COLUMN_GAP * len(sizes) <= width:
        columns, start = "r" * len(header), r"$\displaystyle "
    else:  # two columns that break their own lines
        half = width / 2 - _COLUMN_GAP
        notation.widest = half - 2
        header, columns = [r"\mbox{term}", header[-1]], f"p{{{half:.1f}em}}" * 2
        start = r"\raggedright\binoppenalty=10000 $\displaystyle "
        rows = [[factors(x), number(UNIT._replace(parts=x.parts))] for x in terms]

    def line(cells: Sequence[str]) -> str:
        return " & ".join(f"{start}{cell}$" for cell in cells) + "\\tabularnewline[2ex]\n"

    def across(formula: str) -> str:
        return f"\\multicolumn{{{len(header)}}}{{l}}{{${formula}$}}\\tabularnewline\n"

    yield (
        f"\\begin{{longtable}}{{{columns}}}\n{across(title) if title else ''}\\hline\n"
        f"{line(header)}\\hline\\noalign{{\\vskip 1ex}}\\endhead\n"
    )
    yield from map(line, rows)
    yield "\\hline\n\\end{longtable}\n"
    notation.widest = width - 3
    if tail := list(notation.tail(f)):
        yield f"\\noindent Not shown: ${notation.joined(tail)}$.\\par\n"


def _indices(term: RawTerm, frame: Frame) -> list[str]:
    powers, multipliers = dict(term.powers), dict(term.multipliers)
    wave = [r"\sin" if term.is_sine else r"\cos"] if frame.angles else []
    exponents = [str(powers.get(s, 0)) for s in frame.powers]
    return [*exponents, *wave, *(str(multipliers.get(s, 0)) for s in frame.angles)]
