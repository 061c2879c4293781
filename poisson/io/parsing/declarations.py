"""Deciding which names are angles, and taking a tree to the order that was asked."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from poisson._algebra import arithmetic, truncation
from poisson._base.numbers import rational_number
from poisson._core.arguments import as_list, as_series, as_symbols
from poisson._core.types import Real
from poisson._core.value import Series, variable_of
from poisson._errors import PoissonError
from poisson._terms.remainder import lowest_orders
from poisson._terms.symbols import Symbol, normal_name, require_distinct_names, split_names, symbol
from poisson.io.parsing import tree
from poisson.io.parsing.expansion import Expansion, PlacedError, limit_of
from poisson.io.parsing.tree import WAVES, Call, Name, Node, Order, Product, Sum, terms_of, walk
from poisson.io.parsing.working_order import expanded_to
from poisson.io.spelling import as_known


def read_declared(variables: object, angles: object) -> dict[str, Symbol]:
    """A bare name is a power variable in the first list, and an angle in the second."""
    symbols = []
    for given, is_angle in ((variables, False), (angles, True)):
        for item in as_list(given):
            if isinstance(item, str):
                symbols += [symbol(name, is_angle) for name in split_names(item)]
            elif hasattr(item, "is_Symbol"):
                symbols.append(symbol(normal_name(str(item)), is_angle))
            else:
                symbols += as_symbols(item)
    require_distinct_names(symbols)
    return {s.name: s for s in symbols}


def _summands(node: Node) -> Iterator[tuple[list[str], bool]]:
    """For each term that is a product of names and numbers: the names, and if it is imaginary."""
    for term in terms_of(node):
        names, is_imaginary, inner = [], False, list[tuple[list[str], bool]]()
        for factor, side in term.factors:
            if isinstance(factor, Name) and side > 0:
                names.append(factor.name)
            elif isinstance(factor, tree.Number):
                is_imaginary ^= factor.is_imaginary
            elif isinstance(factor, Sum | Product) and side > 0 and not inner:
                inner = list(_summands(factor)) or [(["", ""], False)]
            else:
                break
        else:
            for more, turned in inner or [([], False)]:
                yield names + more, is_imaginary ^ turned


def _angle_names(calls: list[Call], imaginary: str | None) -> set[str]:
    """Those that stand alone, but for a number, in a sine, a cosine or an imaginary exponent."""
    found = set()
    for call in calls:
        for names, is_imaginary in _summands(call.argument):
            if imaginary in names:
                names, is_imaginary = [x for x in names if x != imaginary], not is_imaginary
            if len(names) == 1 and is_imaginary == (call.function == "exp"):
                found.add(names[0])
    return found


def _outside_waves(root: Node) -> set[str]:
    """Return the names that stand in a root, a divisor or a function that takes no angle."""
    found = set[str]()
    for node in walk(root):
        inner: list[Node] = []
        if isinstance(node, Sum | Product):
            inner = [x for term in terms_of(node) for x, side in term.factors if side < 0]
        elif isinstance(node, tree.Power):
            exponent = tree.constant_value(node.exponent)
            is_whole = exponent is not None and exponent >= 0 and exponent.denominator == 1
            inner = [] if is_whole else [node.base]
        elif isinstance(node, tree.Foreign) or (
            isinstance(node, Call) and node.function not in WAVES
        ):
            inner = [node]
        for part in set(inner):
            found |= {x.name for x in walk(part, into_waves=False) if isinstance(x, Name)}
    return found


def to_series(
    root: Node,
    declared: dict[str, Symbol],
    precision: int,
    order: Real | None,
    over: Any,
    imaginary: str | None = None,
) -> Series:
    """`imaginary` is a name in the tree that stands for the imaginary unit."""
    nodes = list(walk(root))
    orders = [x for x in nodes if isinstance(x, Order)]
    names = {x.name for x in nodes if isinstance(x, Name)}.union(*(x.weights for x in orders))
    if over is not None and order is None:
        raise PoissonError("`over` says which variables an order counts, but no order is given")
    listed = () if over is None else split_names(over) if isinstance(over, str) else as_list(over)
    small = over if isinstance(over, dict) else dict.fromkeys(listed, 1)
    small = {as_known(str(x), declared): weight for x, weight in small.items()}
    calls = [x for x in nodes if isinstance(x, Call) and x.function in WAVES]
    angles = _angle_names(calls, imaginary) - set(small).union(*(x.weights for x in orders))
    if angles - declared.keys():
        angles -= _outside_waves(root)  # as the e of cos(M + e)/(1 - e)
    symbols: dict[str, Symbol | None] = {
        name: None if name == imaginary else declared.get(name) or symbol(name, name in angles)
        for name in (*names, *small)
    }
    phases = [s.phase_angle for s in declared.values() if s.is_phase]
    wanted = lowest_orders({}, *(limit_of(x, symbols) for x in tree.stated_orders(root)))

    expansion_at = partial(Expansion, symbols, phases, precision)
    if order is None:
        return expanded_to(wanted, root, expansion_at)
    if over is None:
        small = {x: 1 for x, s in symbols.items() if s and not s.is_angle and not s.definition}
    weights = {variable_of(s): weight for name, weight in small.items() if (s := symbols[name])}
    if not weights:
        rational_number(order, "the order")
        try:
            return expansion_at({}).series(root)
        except PlacedError:
            # The order of tan(x) can count nothing but x.
            if over is None and (guessed := sorted(angles - declared.keys())):
                with suppress(PlacedError, PoissonError):
                    return to_series(root, declared, precision, order, guessed, imaginary)
            raise
    asked = arithmetic.orders_of(truncation.truncate(as_series(0), order, (weights,)))
    return expanded_to(lowest_orders(wanted, asked), root, expansion_at).truncate(order, weights)
