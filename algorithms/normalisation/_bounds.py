"""The largest problems that the normalisations take, and quick estimates of their memory.

An estimate counts far fewer terms than a general problem has, so that it refuses none that fits.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms._bounds import read_bits
from algorithms._perturbation.grading import ORDER, Grading
from algorithms._perturbation.matrices import blocks
from poisson.internal.algebra import is_polynomial_in
from poisson.internal.arguments import whole_number
from poisson.internal.work import require_memory

BITS = 10**8

_BYTES_OF_A_SERIES = 200
_BYTES_OF_A_ROW = 16
_NEGLIGIBLE_BYTES = 10**7  # for which no closer look at the terms is worth its time


def read_order(value: object, what: str, least: int) -> int:
    return whole_number(value, what, least=least, most=ORDER)


def optional_bits(precision: object) -> int | None:
    return None if precision is None else read_bits(precision, BITS)


def require_room_for_degree(
    series: Sequence[ps.Series],
    modes: Sequence[Sequence[ps.Variable]],
    linear: int,
    degree: int,
    bits: int | None,
) -> None:
    """Count the monomials in those modes that the terms above the degree `linear` couple."""
    size = _bytes_of_a_term(series, degree, bits)

    def estimate(group: Iterable[int]) -> float:
        m = sum(len(modes[j]) for j in group)
        return _combinations(degree, m) / 2.0 ** min(m, 1000) * size  # symmetries thin them out

    if estimate(range(len(modes))) < _NEGLIGIBLE_BYTES:
        return
    variables = [x for mode in modes for x in mode]
    met = set()
    for term in (term for f in series for term in f.terms()):
        is_plain = is_polynomial_in(term.unit, variables)
        if not is_plain or sum(term.powers.get(x.name, 0) for x in variables) > linear:
            held = set(term.unit.variables)
            met.add(frozenset(j for j, mode in enumerate(modes) if not held.isdisjoint(mode)))
    groups = blocks(lambda i, j: any({i, j} <= each for each in met), len(modes))
    nonlinear = (group for group in groups if any(group[0] in each for each in met))
    require_memory(
        max(map(estimate, nonlinear), default=size * len(variables) ** 2),
        f"a normal form of degree {degree}",
        "ask for a lower degree or precision",
    )


def require_room_for_order(
    series: Sequence[ps.Series], grading: Grading, order: int, bits: int | None = None
) -> None:
    """Count the brackets of the orders, and the harmonics that the lowest periodic terms make."""
    size, table = _bytes_of_a_term(series, order, bits), _BYTES_OF_A_SERIES * order**2 / 2
    angles = list(dict.fromkeys(x.name for f in series for x in f.variables if x.is_angle))
    total = table + _combinations(order, len(angles) + 1) * size
    if total > _NEGLIGIBLE_BYTES:
        lowest, rank = _lowest_harmonics(series, grading, angles)
        total = table + _combinations(order // lowest, rank + 1) / 2.0 ** min(rank, 1000) * size
    require_memory(total, f"a normalisation of order {order}", "ask for a lower order or precision")


def _lowest_harmonics(
    series: Sequence[ps.Series], grading: Grading, angles: Sequence[str]
) -> tuple[int, int]:
    """Return the first order with periodic terms, and the most of its arguments that combine."""
    found: dict[int, set[tuple[int, ...]]] = {}
    for term in (term for f in series for term in f.terms() if term.multipliers):
        order = sum(term.powers.get(x.name, 0) * weight for x, weight in grading.weights.items())
        row = tuple(term.multipliers.get(name, 0) for name in angles)
        found.setdefault(max(int(order), 1), set()).add(row)
    if not found:
        return 1, 0
    rows = np.array(sorted(found[min(found)]), dtype=np.float64)
    groups = blocks(lambda i, j: (rows[:, i] * rows[:, j]).any(), len(angles))
    return min(found), max(int(np.linalg.matrix_rank(rows[:, group])) for group in groups)


def _combinations(degree: int, count: int) -> float:
    """Return the number of monomials up to a degree in this many variables."""
    log = math.lgamma(degree + count + 1) - math.lgamma(degree + 1) - math.lgamma(count + 1)
    return math.exp(min(log, 600))


def _bytes_of_a_term(series: Sequence[ps.Series], order: int, bits: int | None) -> float:
    """An exact coefficient gains a few bits with each order."""
    return _BYTES_OF_A_ROW + (bits or lowest_precision(series) or 4 * order) / 8
