"""Poisson brackets."""

from __future__ import annotations

from itertools import combinations

from poisson._algebra import arithmetic, derivatives
from poisson._core.arguments import as_series, as_symbols, by_symbol
from poisson._core.types import (
    ByVariable,
    SeriesLike,
    Variables,
)
from poisson._core.value import Series, variable_of
from poisson._errors import LimitError, PoissonError
from poisson._numerical.chopping import norm
from poisson._substitution import relations
from poisson._terms.symbols import Symbol


def bracket(f: SeriesLike, g: SeriesLike, coordinates: Variables, momenta: Variables) -> Series:
    """Return {f, g}, the sum over the pairs (q, p) of df/dq dg/dp - df/dp dg/dq.

    So {q, p} = 1, and df/dt = {f, H}. Coordinates may be angles.

    >>> import poisson as ps
    >>> q, p = ps.variables("q p")
    >>> ps.bracket(q**2, (p**2 + q**2) / 2, [q], [p])
    2*p*q
    """
    left, right = as_series(f), as_series(g)
    return _bracket(left, right, _conjugate_pairs(coordinates, momenta, left, right))


def _conjugate_pairs(
    coordinates: Variables, momenta: Variables, *context: Series
) -> list[tuple[Symbol, Symbol]]:
    qs, ps = as_symbols(coordinates, *context), as_symbols(momenta, *context)
    if len(qs) != len(ps):
        raise PoissonError(f"there are {len(qs)} coordinates but {len(ps)} momenta")
    for s in qs + ps:
        if s in qs and s in ps:
            raise PoissonError(f"{s} is both a coordinate and a momentum")
        if not s.depends_on.isdisjoint(qs + ps):
            raise PoissonError(f"{s} depends on another of the coordinates and momenta")
    return list(zip(qs, ps, strict=True))


def _bracket(f: Series, g: Series, pairs: list[tuple[Symbol, Symbol]]) -> Series:
    products = []
    for q, p in pairs:
        products.append((derivatives.diff(f, q), derivatives.diff(g, p)))
        products.append((-derivatives.diff(f, p), derivatives.diff(g, q)))
    return arithmetic.sum_of_products(products)


def is_canonical(
    mapping: ByVariable[SeriesLike],
    coordinates: Variables,
    momenta: Variables,
    *,
    old_coordinates: Variables | None = None,
    old_momenta: Variables | None = None,
    tolerance: float = 0,
) -> bool:
    """Say whether a change of variables keeps all the Poisson brackets, within its limits.

    `mapping` gives old variables as series in `coordinates` and `momenta`; one that it leaves out
    stays itself. The old variables have the same names unless they are listed. With floats,
    `tolerance` is the norm below which a bracket counts as right.

    >>> import poisson as ps
    >>> q, p, I = ps.variables("q p I")
    >>> phi = ps.angles("phi")
    >>> ps.is_canonical({q: q + p**2}, [q], [p])
    True
    >>> polar = {q: ps.sqrt(2 * I) * ps.sin(phi), p: ps.sqrt(2 * I) * ps.cos(phi)}
    >>> ps.is_canonical(polar, [phi], [I], old_coordinates=[q], old_momenta=[p])
    True
    """
    context = [as_series(image) for image in by_symbol(mapping, "the map").values()]
    new = _conjugate_pairs(coordinates, momenta, *context)
    old = new
    if old_coordinates is not None or old_momenta is not None:
        old = _conjugate_pairs(old_coordinates or [], old_momenta or [])
    if len(old) != len(new):
        raise PoissonError(f"there are {len(old)} old pairs of variables but {len(new)} new ones")
    given = dict(zip((s.name for s in by_symbol(mapping, "the map")), context, strict=True))
    images = {s: given.pop(s.name, variable_of(s)) for pair in old for s in pair}
    if given:
        raise PoissonError(
            f"the map gives {next(iter(given))}, which is none of the old coordinates and momenta; "
            "list those as old_coordinates and old_momenta"
        )
    for a, b in combinations(images, 2):
        error = _bracket(images[a], images[b], new) - ((a, b) in old)
        if any(order <= 0 for order in arithmetic.orders_of(error).values()):
            raise LimitError(f"the map is known to too low an order to show {{{a}, {b}}}")
        if not (norm(relations.reduce(error), None) <= tolerance if tolerance else error.equals(0)):
            return False
    return True
