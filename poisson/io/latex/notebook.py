"""What a notebook shows of a series or of a theory: as much as fits a screen."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice

from poisson._core.notation import joined
from poisson._core.value import Series
from poisson.io.latex.formulas import Latex
from poisson.io.latex.names import title_latex

_TERMS_OF_A_SERIES = 40
_TERMS_OF_AN_EQUATION = 6
_EQUATIONS = 12


def _first_terms(f: Series, count: int) -> str:
    """Set a long series by its first terms, its length and its limits."""
    notation = Latex()
    if len(f) <= count:
        return notation.joined(notation.signed_terms(f))
    more = (False, rf"\cdots (\mbox{{{len(f) - count:,} more terms}})")
    limits = islice(notation.tail(f), len(f._remainder.orders) if f._remainder else 0)
    return joined([*islice(notation.signed_terms(f), count), more, *limits])


def notebook_series(f: Series) -> str:
    return rf"$\displaystyle {_first_terms(f, _TERMS_OF_A_SERIES)}$"


def notebook_equations(collection: Mapping[str, Series]) -> str:
    """Set the first few series as `name = first terms`, and say how many more there are."""
    rows = [
        f"{title_latex(name)} &= {_first_terms(f, _TERMS_OF_AN_EQUATION)}"
        for name, f in islice(collection.items(), _EQUATIONS)
    ]
    if len(collection) > _EQUATIONS:
        rows.append(rf"& \cdots (\mbox{{{len(collection) - _EQUATIONS:,} more series}})")
    return r"$\displaystyle \begin{aligned} " + r" \\ ".join(rows) + r" \end{aligned}$"


class ShownAsEquations:
    """A theory, which a notebook shows by the series of its `collection`."""

    def collection(self) -> Mapping[str, Series]:
        raise NotImplementedError

    def _repr_latex_(self) -> str:
        return notebook_equations(self.collection())
