"""The loop that every derivation shares: one order after another, each solved once and saved."""

from collections.abc import Callable, Iterable, Sized
from functools import partial
from typing import Protocol, TypeVar

from poisson.internal.work import progress

T = TypeVar("T")


class Stages(Protocol):
    """Where finished orders are kept, as in a `Checkpoint`."""

    def stage(self, name: str, compute: Callable[[], T], /) -> T: ...


class NamedStages(Stages, Protocol):
    """Stages that several steps of one derivation share, each under a name of its own."""

    def within(self, name: str, /) -> "NamedStages": ...


def solve_by_orders(
    title: str,
    orders: Iterable[int],
    solve: Callable[[int], T],
    accept: Callable[[int, T], object],
    stages: Stages,
    name: str = "order",
) -> None:
    """Solve each order in turn, and show the progress under a title.

    `solve(n)` states the equations of order n, given the lower orders, and returns their solution
    as series in nested lists. `accept(n, solution)` makes that solution known to the higher orders.
    An order that an earlier run saved, as the stage "name-n", is read instead of solved. So all
    that the higher orders need must pass through `accept`.
    """
    with progress(title, len(orders) if isinstance(orders, Sized) else 1) as advance:
        for n in orders:
            accept(n, stages.stage(f"{name}-{n}", partial(solve, n)))
            advance()
