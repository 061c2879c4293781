"""The secular part of the planetary disturbing function."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from harness import Ratio, race, require

import kepler_processor as kp


def secular_part() -> Iterator[Ratio]:
    """D1. celmech writes the same sums in another form, so the values are compared."""
    from celmech import disturbing_function
    from celmech.disturbing_function import df_coefficient_Ctilde, list_secular_terms

    # celmech needs an infinite gamma at the poles; SciPy now gives NaN, which spoils 8 terms.
    disturbing_function.gamma = lambda x: math.inf if x <= 0 and x == int(x) else math.gamma(x)
    order, alpha = 8, 0.4
    wanted = list_secular_terms(0, order)
    times, (ours, theirs) = race(
        lambda: kp.disturbing_terms(order),
        lambda: [df_coefficient_Ctilde(*k, *nu, include_indirect=False) for k, nu in wanted],
    )
    laplace = cache(lambda s, j, count: kp.laplace_coefficient(s, j, alpha, count))
    point = {"e1": 0.11, "e2": 0.13, "s1": 0.17, "s2": 0.19}
    sums: dict[Any, float] = {}
    for (k, nu), table in zip(wanted, theirs, strict=True):
        value = sum(x * alpha**power * laplace(*index) for (power, index), x in table.items())
        for size, n, extra in zip(point.values(), k[2:], (*nu[2:], *nu[:2]), strict=True):
            value *= size ** (abs(n) + 2 * extra)
        key = tuple(k) if tuple(k) in ours else tuple(-n for n in k)
        sums[key] = sums.get(key, 0) + value
    agree = (
        abs(f.evaluate(point | {"alpha": alpha}) / sums[k] - 1) < 1e-9 for k, f in ours.items()
    )
    require(sums.keys() == ours.keys() and all(agree), "D1")
    yield Ratio("D1 secular part, order 8", times[0], "celmech", times[1], 20)


def secular_part_to_16() -> Iterator[Ratio]:
    times, (high, low) = race(
        lambda: kp.disturbing_terms(16), lambda: kp.disturbing_terms(8), rounds=1
    )
    require(all(high[k].equals(f) for k, f in low.items()), "the secular part")
    yield Ratio("Secular part to order 16", times[0], "ours to order 8", times[1])
