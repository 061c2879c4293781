"""A limit of validity, as users see it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from poisson._base.numbers import plain
from poisson._core.text import named_limit_text
from poisson._terms.by_name import ByName
from poisson._terms.remainder import Remainder


@dataclass(frozen=True, repr=False)
class Limit:
    """Terms of weighted degree `order` or more may be unknown.

    The weights are coprime positive integers, by the name of the variable.

    >>> import poisson as ps
    >>> e, a = ps.variables("e a")
    >>> (limit,) = (e + a).truncate(6, {e: 1, a: 2}).limits
    >>> limit, limit.weights, limit.order
    (O((a^(1/2), e)^7), {'a': 2, 'e': 1}, 7)
    """

    weights: Mapping[str, int]
    order: int | Fraction

    def __hash__(self) -> int:
        return hash((frozenset(self.weights.items()), self.order))

    def __repr__(self) -> str:
        return named_limit_text(self.weights, self.order)


def limits_of(remainder: Remainder | None) -> tuple[Limit, ...]:
    limits = remainder.sorted_orders() if remainder else []
    return tuple(Limit(ByName((s.name, w) for s, w in grading), plain(n)) for grading, n in limits)
