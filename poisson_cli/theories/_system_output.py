"""What `planets` and `secular` write alike: a report's columns, and tables by time and body."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from poisson.internal.display import title_latex
from poisson.internal.types import Floats
from poisson_cli.common._table_output import Entry, Name, Paragraph


def figures(values: Iterable[float], count: int) -> list[str]:
    return [f"{x + 0.0:.{count}g}" for x in values]


def aligned(columns: Mapping[str, Sequence[str]]) -> Iterator[str]:
    padded = [
        [cell.ljust(max(map(len, [head, *cells]))) for cell in (head, *cells)]
        for head, cells in columns.items()
    ]
    return ("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def body_cells(names: Sequence[str]) -> list[int | str]:
    """A body with no name of its own is its number in the file, and any other name is text."""
    return [j if name == str(j) else Name(name) for j, name in enumerate(names, 1)]


def entries_by_body(
    instants: Sequence[float],
    values: Floats,
    cells: Sequence[int | str],
    entry: Callable[[float, Sequence[float], int | str, str], Entry],
) -> Iterator[Paragraph]:
    """`values` is as [time, body, column]."""
    titles = [title_latex(str(cell)) for cell in cells]
    for t, rows in zip(instants, values, strict=True):
        for row, cell, title in zip(rows.tolist(), cells, titles, strict=True):
            yield [entry(t, row, cell, title)]
