"""Lie series: functions carried along the flow of a generator W for a unit of time.

With the Lie derivative L f = {f, W}, the value of f at the end of the flow is

    exp(L) f = f + L f + L^2 f/2! + ...

A generator is given here by its field, {x, W} for each variable x.
"""

from collections.abc import Iterator, Sequence
from itertools import count, islice

import poisson as ps
from algorithms._perturbation.phase_space import Field, PhaseSpace, along
from poisson.internal.algebra import is_polynomial_in, limits_along_flows
from poisson.internal.types import SeriesLike, Variables
from poisson.internal.work import if_floats_suffice

# How long to look for the end of a series that no limit ends: in brackets, and in pairs of terms.
_MOST_BRACKETS = 200
_MOST_PAIRS = 200_000


def lie_series(
    f: SeriesLike, generator: SeriesLike, coordinates: Variables, momenta: Variables
) -> ps.Series:
    """Return exp(L) f = f + {f, W} + {{f, W}, W}/2 + ..., where L f = {f, W} and W is `generator`.

    This is f after the flow of W for a unit of time. So it is a canonical change of variables, and
    the generator -W undoes it. The limits of the result come from those of f and of W, and W must
    raise a limited degree. With no such limit the series must end by itself, and is then exact.

    >>> import algorithms as al, poisson as ps
    >>> q, p, eps = ps.variables("q p eps")
    >>> al.lie_series(q.truncate(3, eps), eps * (q**2 + p**2) / 2, [q], [p])  # a rotation by eps
    q + eps*p - eps^2*q/2 - eps^3*p/6 + O(eps^4)
    >>> al.lie_series(q**2, p**3 / 3, [q], [p])
    q^2 + 2*p^2*q + p^4
    """
    f, generator = ps.Series(f), ps.Series(generator)
    space = PhaseSpace.read(coordinates, momenta, f, generator)
    f, field = limits_along_flows.invariant(f, space.field(generator))
    first = along(field, f, f)
    f += first - first  # the unknown terms of the generator limit an exact f too
    terms = _terms(f, field, first)
    if not limits_along_flows.is_raised(f, field):
        terms = islice(terms, _length(f, field, first) + 1)
    return limits_along_flows.with_all_products(ps.total(terms), field)


def flowed(
    f: ps.Series, field: Field, first: ps.Series | None = None, *, depth: int = 0
) -> ps.Series:
    """Return exp(L) f through the limits of f, given that the field raises a limited degree.

    `first` is L f, if that is known. Under a second limit each bracket may cost an order, so at
    least `depth` brackets are taken, even if they have no known term.
    """
    return ps.total(_terms(f, field, along(field, f, f) if first is None else first, depth))


def _terms(f: ps.Series, field: Field, term: ps.Series, depth: int = 0) -> Iterator[ps.Series]:
    """Yield L^k f/k!, from f and L f, up to the first that has no known term."""
    yield from (f, term)
    for k in count(2):
        if not term and k > depth:
            return
        yield (term := along(field, term, f) / k)


def _length(f: ps.Series, field: Field, first: ps.Series) -> int:
    """Bound the number of terms of a series that must end by itself, or else refuse it."""
    if is_polynomial_in(f, field):
        # L obeys the product rule, so if L^(n+1) x = 0 then x counts as of degree n in f.
        degrees = dict[ps.Variable, int]()
        for x in filter(field.__contains__, f.variables):
            if (length := _length_by_trial(x + (f - f), field, field[x])) is None:
                break
            degrees[x] = length
        else:
            return int(max(f.degree(degrees) if degrees else 0, 0)) + 1
    if length := _length_by_trial(f, field, first):
        return length
    raise ps.LimitError(
        "the Lie series does not come to an end, and the generator raises no limited degree; "
        "limit f or the generator in what makes the generator small, as in f.truncate(6, eps)"
    )


def _length_by_trial(f: ps.Series, field: Field, first: ps.Series) -> int | None:
    """Count the terms L^k f/k! that are not zero, unless they go on for too long."""

    def trial() -> int | None:
        pairs, size = 0, sum(map(len, field.values()))
        for k, term in enumerate(_terms(f, field, first)):
            pairs += len(term) * size * (k > 0)
            if k > _MOST_BRACKETS or pairs > _MOST_PAIRS:
                return None
        return k

    return if_floats_suffice(trial)  # a term that underflows is not an end


def lie_by_orders(
    parts: Sequence[ps.Series], field: Field, gain: int, *, start: int = 1
) -> list[ps.Series]:
    """Return the orders of exp(L) f from those of f, where L raises the order by `gain`.

    With `start` = 2, the parts are those of L f, and the result is that of exp(L) f - f.
    """
    result = list(parts)
    for n, term in enumerate(parts):
        for k, m in enumerate(range(n + gain, len(parts), gain), start=start):
            term = along(field, term) / k
            result[m] += term
    return result
