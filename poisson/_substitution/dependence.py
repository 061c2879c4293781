"""Dependent variables, and the rule that keeps limits true beside them.

A series never holds a limited variable implicitly, inside a definition or a divisor. Otherwise
eta + O(e^3), with eta = sqrt(1 - e^2), would have a term -e^2/2 within its limit that it does not
show. So wherever such a factor meets a limit in one of its variables, the factor is expanded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from poisson._algebra import arithmetic, complex_forms, elementary
from poisson._algebra.divisors import reciprocal
from poisson._core.arguments import as_series, visible_symbols
from poisson._core.declarations import one_or_tuple
from poisson._core.definitions import closed_form, definition_of, expansion
from poisson._core.functions import function_named
from poisson._core.types import (
    SeriesLike,
    VariableOrTuple,
)
from poisson._core.value import Series, make
from poisson._errors import LimitError, PoissonError
from poisson._substitution import substitution
from poisson._substitution.images import expanded
from poisson._terms import columns, ring
from poisson._terms.labels import Divisor
from poisson._terms.remainder import Orders, limited_symbols, total_grading
from poisson._terms.symbols import (
    Definition,
    Symbol,
    in_order,
    require_distinct_names,
    split_names,
)


def dependent(
    names: str | Iterable[str],
    function: str | SeriesLike,
    *arguments: SeriesLike,
    angles: str | Iterable[str] = (),
) -> VariableOrTuple:
    """Declare variables that stand for the values of a named function of exact series.

    The engine knows "sqrt", "power", "exp", "log", "atan", "atan2", "where_positive" and "cos_sin",
    which has two values; `register_function` adds others. With a series in place of the function,
    the variable is a name for that series. `angles` repeats those names that are angles. As with
    `variables`, a lone name gives no tuple.

    >>> import poisson as ps
    >>> e, i = ps.variables("e"), ps.angles("i")
    >>> eta = ps.dependent("eta", "sqrt", 1 - e**2)
    >>> eta.diff(e), eta.truncate(2, e), (eta**2 + e**2).reduce()
    (-e/eta, 1 - e^2/2 + O(e^3), 1)
    >>> c, s = ps.dependent("c s", "cos_sin", i)
    >>> (c * s).diff(i)
    c^2 - s^2
    """
    if not isinstance(function, str):
        return dependent(names, "identity", function, *arguments, angles=angles)
    rules, checked = function_named(function), split_names(names)
    if len(arguments) != rules.argument_count or len(set(checked)) != rules.value_count:
        raise PoissonError(
            f"the function {function} takes {rules.argument_count} argument(s) and gives "
            f"{rules.value_count} value(s), but has {len(arguments)} argument(s) and "
            f"{len(set(checked))} different name(s) here"
        )
    series = [as_series(argument) for argument in arguments]
    for f in series:
        if f._remainder or f._approximate:
            raise PoissonError(f"a definition is made of exact series, but {f._brief()} is not one")
    angle_names = split_names(angles) if angles else ()
    if strays := set(angle_names) - set(checked):
        raise PoissonError(f"the angle {min(strays)} is not among the names being declared")
    places = tuple(i for i, name in enumerate(checked) if name in angle_names)
    symbols = Definition(function, tuple(make(f._body) for f in series), checked, places).symbols()
    require_distinct_names([*symbols, *symbols[0].depends_on])
    return one_or_tuple(symbols)


def expanded_for_limits(f: Series, orders: Orders) -> Series:
    """Set these limits, and expand the definitions and divisors that hold their variables."""
    limited = limited_symbols(orders)
    targets = [u for u in f._body.frame.dependents if not limited.isdisjoint(u.depends_on)]
    divisors = [d for d in f._body.labels.divisors if not limited.isdisjoint(d.symbols)]

    def attempt(working: Orders) -> Series:
        # A factor must go as far above its own start as the limit lies above the lowest term.
        depths = {w: n - min(0, f._body.degree_range(w)[0]) for w, n in working.items()}
        images = {}
        for u in targets:
            arguments = [arithmetic.to_working_order(x, depths) for x in definition_of(u).arguments]
            images[u] = expanded(u, arguments, substitution.substitute)
        for u in images.keys() & limited_symbols({**arithmetic.orders_of(f), **orders}):
            if arithmetic.lowest_degree(images[u], total_grading(working)) <= 0:
                x = in_order(limited & u.depends_on)[0]
                raise LimitError(
                    f"a limit in {u}, {u.describe()}, and a limit in {x} cannot both hold: {u} is "
                    f"not small where {x} is; drop one of them with without_limits()"
                )
        inverses = {d: _expanded_inverse(d, depths) for d in divisors}
        pairs = [
            (substitution.apply(numerator, images, working), substitution.over(below, inverses))
            for below, numerator in columns.by_denominator(f._body).items()
        ]
        return arithmetic.sum_of_products(pairs, working)

    known = arithmetic.limit(arithmetic.with_guard_orders(orders, attempt), orders)
    return known + arithmetic.keeping_limits(f, ring.scaled(f._body, 0))


def _expanded_inverse(divisor: Divisor, orders: Orders) -> Series:
    polynomial = make(divisor.polynomial)
    try:
        return reciprocal(arithmetic.to_working_order(polynomial, orders))
    except PoissonError as error:
        raise type(error)(f"the divisor {polynomial} cannot be expanded: {error}") from None


def expand_definitions(f: Series, symbols: Sequence[Symbol]) -> Series:
    """Put their closed forms for these dependent variables, or for all that have one."""
    for u in symbols:
        if not u.definition:
            raise PoissonError(f"{u} has no definition to expand: it is {u.describe()}")
    if symbols:
        return substitution.substitute(
            f, {u: expansion(u, definition_of(u).arguments) for u in symbols}
        )
    while True:
        forms = {u: closed_form(u) for u in visible_symbols(f) if u.definition and not u.is_phase}
        images = {u: form for u, form in forms.items() if form is not None}
        for u in images.keys() & f._body.frame.angles:  # its sine must be finite as well
            if elementary.split_argument(images[u]).rest:
                del images[u]
        if not images:
            return f
        f = substitution.substitute(f, images)


def _require_nothing_moves_with(x: Symbol, f: Series, verb: str) -> None:
    """Refuse the angles on which x depends, and their other functions: f moves with M, and so r."""
    angles = {s for s in x.depends_on if s.is_angle}
    for s in in_order(f._body.direct_symbols) if angles else ():
        if s in angles or (s != x and x not in s.depends_on and s.depends_on & angles):
            raise PoissonError(
                f"cannot {verb} over {x} while {s} moves with it; write {s} through {x} first"
            )


def made_explicit(
    f: Series, moving: Sequence[Symbol], verb: str
) -> tuple[Series, Callable[[Series], Series]]:
    """Write out the dependent variables that vary with the moving ones, or raise an error.

    Exponentials become sines and cosines. The function that is also returned turns them back.
    """
    symbols = visible_symbols(f)
    for x in moving:
        _require_nothing_moves_with(x, f, verb)
        if x.definition and not x.is_angle and not x.depends_on.isdisjoint(f._body.direct_symbols):
            raise PoissonError(f"cannot {verb} by {x} beside the variables that it depends on")
    if f._body.inner_symbols.isdisjoint(moving) and not any(s.definition for s in symbols):
        return f, lambda result: result
    phases: list[Symbol] = []
    while varying := [u for u in visible_symbols(f) if not u.depends_on.isdisjoint(moving)]:
        u = max(in_order(varying), key=lambda s: len(s.depends_on))
        if u.is_phase:
            phases.append(u.phase_angle)
            f = complex_forms.to_trigonometric(f, phases[-1:])
            continue
        try:
            f = substitution.substitute(f, {u: expansion(u, definition_of(u).arguments)})
        except PoissonError:
            x = in_order(u.depends_on.intersection(moving))[0]
            raise PoissonError(
                f"cannot {verb} over {x}: the series holds {u}, {u.describe()}, which depends on "
                f"{x} and is no finite series; truncate() expands it in a small variable"
            ) from None
    for x in moving:
        _require_nothing_moves_with(x, f, verb)  # a definition, written out, may have brought it
    for divisor in sorted(f._body.labels.divisors):
        if held := in_order(divisor.symbols.intersection(moving)):
            raise PoissonError(
                f"cannot {verb} over {held[0]}, which stands in the divisor "
                f"{make(divisor.polynomial)}; truncate() expands that in a small variable"
            )
    return f, lambda result: complex_forms.to_exponential(result, phases) if phases else result
