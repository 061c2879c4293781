"""The table of a family of special functions, as series or as numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import poisson as ps
from poisson.internal.arguments import whole_number
from poisson_cli.common._table_output import Entry, Paragraph, Table
from poisson_cli.common._table_sizes import (
    require_default_range,
    require_entries,
    try_the_largest,
)

# The order of a table of series, or the arguments of a table of numbers.
OrderOrArguments: TypeAlias = int | list[float]


class Family(NamedTuple):
    """Special functions of one argument. Each callable takes the indices first."""

    title: str
    definition: str
    letter: str
    latex: Callable[..., str]
    indices: Sequence[str]
    argument: str
    series: Callable[..., ps.Series]  # through an order
    value: Callable[..., Any]  # at a list of arguments
    variables: Sequence[str] = ()  # of the series, if they are not just the argument

    def entry(self, index: Sequence[Any], value: Any, at: float | None = None) -> Entry:
        names, cells, latex = [*self.indices], [*index], self.latex(*index)
        if at is not None:
            names, cells = [*names, self.argument], [*cells, at]
            latex += f"({ps.Series(at).latex()})"
        given = ", ".join(f"{name}={x}" for name, x in zip(names, cells, strict=True))
        return Entry(f"{self.letter}({given})", latex, cells, value)

    def entries(self, index: Sequence[Any], wanted: OrderOrArguments) -> Iterator[Paragraph]:
        if isinstance(wanted, list):
            values = self.value(*index, wanted).tolist()
            yield [self.entry(index, x, at) for x, at in zip(values, wanted, strict=True)]
        else:
            yield [self.entry(index, self.series(*index, wanted))]

    def exponents(self, term: ps.Term) -> list[Any]:
        return [term.powers.get(x, 0) for x in self.variables or [self.argument]]

    def require_feasible(
        self, wanted: OrderOrArguments, count: int, *ranges: Sequence[Any], digits: float = 0
    ) -> None:
        """Refuse `count` functions that are too many, or whose indices are too large."""
        require_entries(count * (len(wanted) if isinstance(wanted, list) else 1), digits)
        compute = self.value if isinstance(wanted, list) else self.series
        try_the_largest(lambda *index: compute(*index, wanted), *ranges)

    def table(
        self, indices: Iterable[Sequence[Any]], wanted: OrderOrArguments, **settings: Any
    ) -> Table:
        steps = [partial(self.entries, index, wanted) for index in indices]
        if isinstance(wanted, list):
            columns = [*self.indices, self.argument, "value"]
            return Table(self.title, self.definition, columns, None, steps, settings)
        columns = [*self.indices, *(self.variables or ["power"]), "coefficient"]
        settings = settings or {"order": checked_order(wanted)}
        return Table(self.title, self.definition, columns, self.exponents, steps, settings)


def checked_order(order: int) -> int:
    if order >= 2**62:
        raise ps.PoissonError(f"the order must be below 2^62, but is {order}")
    return whole_number(order, "the order", least=0)


def count_within_degrees(degrees: Sequence[int], **chosen: Sequence[int] | None) -> int:
    """Count what `within_degrees` returns. Each index must suit some degree."""
    top = max(degrees)
    whole_number(min(degrees), "the degree l", least=0)
    ls, counts = np.array(degrees), np.ones(len(degrees))
    for name, values in chosen.items():
        if stray := [x for x in values or () if not 0 <= x <= top]:
            raise ps.PoissonError(f"{name} must be from 0 to l = {top}, but is {stray[0]}")
        if not values:
            require_default_range(top + 1, name)
        counts *= np.searchsorted(np.sort(values), ls, "right") if values else ls + 1
    return int(counts.sum())


def within_degrees(degrees: Sequence[int], **chosen: Sequence[int] | None) -> list[tuple[int, ...]]:
    """Combine each degree with the indices that it admits."""
    return [
        (l, *index)
        for l in degrees
        for index in product(*([x for x in xs or range(l + 1) if x <= l] for xs in chosen.values()))
    ]
