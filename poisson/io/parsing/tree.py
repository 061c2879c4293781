"""An expression before its names have a kind. `at` is a place in the text, for errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq

from poisson._base.numbers import Rational


@dataclass(slots=True, eq=False)
class Number:
    value: Rational
    is_inexact: bool = False
    is_imaginary: bool = False


@dataclass(slots=True, eq=False)
class Name:
    name: str


@dataclass(slots=True, eq=False)
class Pi:
    pass


@dataclass(slots=True, eq=False)
class Product:
    """A rational times factors, each of which multiplies (1) or divides (-1)."""

    number: Rational
    factors: list[tuple[Node, int]]
    at: int = 0
    is_inexact: bool = False


@dataclass(slots=True, eq=False)
class Sum:
    terms: list[Product]


@dataclass(slots=True, eq=False)
class Power:
    base: Node
    exponent: Node
    at: int = 0


@dataclass(slots=True, eq=False)
class Call:
    """`otherwise` expands the function where the engine cannot."""

    function: str
    argument: Node
    at: int = 0
    otherwise: Foreign | None = None


@dataclass(slots=True, eq=False)
class Order:
    """The unknown terms, from this degree in these weighted names."""

    weights: dict[str, Rational]
    degree: Rational


@dataclass(slots=True, eq=False)
class Foreign:
    """A function that another library can expand, given the weights of names and a degree."""

    text: str
    names: list[Node]
    expansion: Callable[[dict[str, int], int], Node]


Node: TypeAlias = Number | Name | Pi | Product | Sum | Power | Call | Order | Foreign

WAVES = ("sin", "cos", "tan", "exp")
IMAGINARY_UNIT = Number(1, is_imaginary=True)


def walk(root: Node, *, into_waves: bool = True) -> Iterator[Node]:
    """Yield each node but the products in sums, once, however often it is shared."""
    seen, pending = {root}, [root]
    while pending:
        node = pending.pop()
        yield node
        children: list[Node] | set[Node] = []
        if isinstance(node, Sum | Product):
            terms = node.terms if isinstance(node, Sum) else [node]
            children = {factor for term in terms for factor, _ in term.factors}
        elif isinstance(node, Power):
            children = [node.base, node.exponent]
        elif isinstance(node, Call) and (into_waves or node.function not in WAVES):
            children = [node.argument]
        elif isinstance(node, Foreign):
            children = node.names
        pending += [child for child in children if child not in seen]
        seen.update(children)


def terms_of(node: Node) -> list[Product]:
    if isinstance(node, Sum):
        return node.terms
    return [node if isinstance(node, Product) else Product(1, [(node, 1)])]


def stated_orders(root: Node) -> list[Order]:
    """Return the O terms of the whole sum, which limit all of it."""
    alone = (term.factors[0][0] for term in terms_of(root) if len(term.factors) == 1)
    return [factor for factor in alone if isinstance(factor, Order)]


def constant_value(node: Node) -> Rational | None:
    """Return the value of a plain rational, such as -3/2."""
    if isinstance(node, Number):
        return None if node.is_imaginary else node.value
    terms = terms_of(node) if isinstance(node, Sum | Product) else []
    if len(terms) != 1:
        return None
    value = terms[0].number
    for factor, side in terms[0].factors:
        number = constant_value(factor)
        if number is None or (side < 0 and not number):
            return None
        value = value * number if side > 0 else mpq(value) / number
    return value
