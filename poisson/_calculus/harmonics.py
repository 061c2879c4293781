"""Work on a series harmonic by harmonic: scaling each one, and the mean of a product."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from types import CodeType
from typing import TypeAlias

from poisson._algebra import arithmetic, complex_forms
from poisson._algebra.term_classes import TermClasses
from poisson._calculus import integrals
from poisson._core.arguments import as_list, as_series, as_symbols, visible_symbols
from poisson._core.types import SeriesLike, Variables
from poisson._core.value import Series, Variable, make, variable_of
from poisson._errors import DivisorError, LimitError, PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import IMAGINARY_UNIT, Body
from poisson._terms.remainder import OPAQUE, Remainder
from poisson._terms.symbols import Symbol, in_order, require_distinct_names

Multipliers: TypeAlias = tuple[int, ...]

_CONTAINERS = (list, tuple, dict)


def is_exponential(f: Series, angles: Iterable[Variable]) -> bool:
    """Say whether any of these angles stands in an exponential."""
    return not {x._symbol for x in angles}.isdisjoint(complex_forms.phase_angles(f._body))


def unknown_part(f: Series) -> Series:
    """Return the remainder of f, with no known term."""
    return arithmetic.keeping_limits(f, ring.scaled(f._body, 0))


def scale_harmonics(
    f: Series, factor: Callable[..., SeriesLike], angles: Sequence[Symbol], largest: object
) -> Series:
    """Multiply each exp(i k.theta) by factor(*k).

    Write E and O for the even and the odd part of the factor in k. For x = k.theta + anything,
    cos x becomes E cos x + i O sin x, and sin x becomes E sin x - i O cos x.
    """
    _require_function_of(factor, angles)
    is_plain = integrals.has_plain_harmonics([f._body], angles)
    f, restore = (f, None) if is_plain else integrals.purely_periodic(f, angles, "find harmonics")
    variables = list(map(variable_of, angles))
    classes = TermClasses.by_harmonic(f, variables)
    factors = {k: _factor_at(factor, k) for k in classes.keys}
    if is_exponential(f, variables):
        result = classes.scaled(list(factors.values()))
    else:
        factors |= {k: _factor_at(factor, k) for k in map(_opposite, factors) if k not in factors}
        pairs = {k: (factors[k], factors[_opposite(k)]) for k in classes.keys}
        result = classes.scaled([x if x == y else (x + y) / 2 for x, y in pairs.values()])
        if odd := {k: (y - x) / 2 * make(IMAGINARY_UNIT) for k, (x, y) in pairs.items() if x != y}:
            turned = arithmetic.keeping_limits(f, columns.turned(f._body))
            classes = TermClasses.by_harmonic(turned, variables)
            result += classes.scaled([odd.get(k, as_series(0)) for k in classes.keys])
    if f._remainder:
        found = [*factors.values(), *_named_by(factor, set())]
        if largest is None or not any(x._body.symbols for x in factors.values()):
            found += _samples(factor, len(angles))
        result += _unknown_harmonics(f, found, largest)
    return restore(result) if restore else result


def _require_function_of(factor: object, angles: Sequence[Symbol]) -> None:
    if not callable(factor):
        raise PoissonError(f"the factor must be a function of the multipliers, not {factor!r}")
    if not angles:
        raise PoissonError("name the angles whose multipliers the factor takes, in its order")
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(factor).bind(*angles)
    except TypeError:
        raise PoissonError(
            f"the factor must take {len(angles)} multipliers, one for each angle"
        ) from None


def _opposite(k: Multipliers) -> Multipliers:
    return tuple(-n for n in k)


def _factor_at(factor: Callable[..., SeriesLike], k: Multipliers) -> Series:
    try:
        return as_series(factor(*k))
    except ZeroDivisionError as error:
        raise DivisorError(f"the factor divides by zero at the multipliers {k}: {error}") from error


def _samples(factor: Callable[..., SeriesLike], count: int) -> Iterator[Series]:
    """Try each angle alone, and all together, to find the variables that the factor may hold."""
    alone = [[int(i == j) for i in range(count)] for j in range(count)]
    for k in (*alone, range(2, count + 2)):
        with suppress(ArithmeticError, LookupError, ValueError, PoissonError):
            yield as_series(factor(*k))


def _named_by(value: object, seen: set[int]) -> Iterator[Series]:
    """Yield the series that a function names. It may use them at multipliers not tried."""
    if isinstance(value, Series):
        yield value
    elif id(value) not in seen and (inspect.isfunction(value) or isinstance(value, _CONTAINERS)):
        seen.add(id(value))
        if isinstance(value, _CONTAINERS):
            parts = list(value.values() if isinstance(value, dict) else value)
        else:
            parts = [value.__defaults__, *map(value.__globals__.get, _names_in(value.__code__))]
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # the cell has no value yet
                    parts.append(cell.cell_contents)
        for part in parts:
            yield from _named_by(part, seen)


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(x) for x in code.co_consts if isinstance(x, CodeType))
    return set(code.co_names).union(*inner)


def _unknown_harmonics(f: Series, factors: Iterable[Series], largest: object) -> Series:
    """Bound what becomes of the unknown terms, which may have any multipliers."""
    assert f._remainder is not None
    held = {s for x in factors for s in visible_symbols(x)}
    if largest is None and (small := in_order(held & f._remainder.limited)):
        raise LimitError(
            f"the factor holds {small[0]}, in which the series is limited, and at the multipliers "
            f"of the unknown terms it may be of any order in {small[0]}; give the largest that it "
            f"can be, such as largest=1 or largest=1/{small[0]}"
        )
    unknown = unknown_part(f) * as_series(1 if largest is None else largest)
    if unknown._remainder is None:
        return unknown
    orders, floors = unknown._remainder
    # Other variables of the factors may stand in the unknown terms in any way, divisors included.
    floors = {**floors, **dict.fromkeys(held - f._remainder.limited, OPAQUE)}
    return arithmetic.unknown(Remainder(orders, floors), unknown._body.precision)


def sum_of_products(
    pairs: Iterable[tuple[SeriesLike, SeriesLike]],
    *,
    within: Series | None = None,
    average: Variables | bool | None = None,
) -> Series:
    """Return f1*g1 + f2*g2 + ... for the pairs (f, g), and form no term that the sum cannot keep.

    The sum is cut at the limits of the series `within`, as by `truncate_like`. `average` takes its
    mean over these angles, or over all if it is True; then only the terms whose arguments cancel
    are multiplied.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> f = 1 + e * ps.cos(M)
    >>> ps.sum_of_products([(f, f), (e, e)], within=e.truncate(1, e))
    1 + 2*e*cos(M) + O(e^2)
    >>> ps.sum_of_products([(f, f)], average=M)
    1 + e^2/2
    """
    factors = _read_pairs(pairs)
    if not isinstance(within, Series | None):
        raise PoissonError(f"within takes a series, for its limits, not {within!r}")
    cap = None if within is None else arithmetic.orders_of(within)
    if average is None or average is False:
        return arithmetic.sum_of_products(factors, cap)
    context = [f for pair in factors for f in pair]
    every = {s for f in context for s in f._body.symbols if s.is_angle and not s.definition}
    angles = in_order(every) if average is True else as_symbols(average, *context)
    if not _are_plain(factors, angles):
        real = partial(complex_forms.to_trigonometric, angles=angles)
        real_factors = [(real(f), real(g)) for f, g in factors]
        # What else holds an angle, such as a power of r, may cancel only in the whole product.
        if not _are_plain(real_factors, angles):
            return integrals.average(arithmetic.sum_of_products(factors, cap), angles)
        factors = real_factors
    partners = partial(_cancelling_parts, list(map(variable_of, angles)))
    return integrals.average(arithmetic.sum_of_products(factors, cap, partners=partners), angles)


def _are_plain(pairs: Iterable[tuple[Series, Series]], angles: Sequence[Symbol]) -> bool:
    return integrals.has_plain_harmonics([f._body for pair in pairs for f in pair], angles)


def _read_pairs(pairs: Iterable[tuple[SeriesLike, SeriesLike]]) -> list[tuple[Series, Series]]:
    given = as_list(pairs)
    for pair in given:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise PoissonError(f"expected a list of pairs such as (f, g), but found {pair!r}")
    return [(as_series(f), as_series(g)) for f, g in given]


def _cancelling_parts(angles: Sequence[Variable], a: Body, b: Body) -> Iterator[tuple[Body, Body]]:
    """Yield each harmonic of one factor with the harmonics of the other that can cancel it."""
    require_distinct_names(a.symbols | b.symbols)
    yield ring.scaled(a, 0), ring.scaled(b, 0)  # so that even an empty sum has their precision
    first, second = (TermClasses.by_harmonic(make(x), angles) for x in (a, b))
    partners = dict(zip(second.keys, second.parts(), strict=True))
    # cos(k.theta) holds both exp(i k.theta) and exp(-i k.theta).
    is_real = not is_exponential(make(a), angles)
    for k, part in zip(first.keys, first.parts(), strict=True):
        for wanted in dict.fromkeys([_opposite(k), k] if is_real else [_opposite(k)]):
            if wanted in partners:
                yield part._body, partners[wanted]._body
