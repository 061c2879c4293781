"""Expansions of elliptic motion."""

from collections.abc import Iterator
from typing import Any

import sympy
from harness import Ratio, race, require
from support import newcomb_recurrence

import kepler_processor as kp
import poisson as ps


def hansen_table() -> Iterator[Ratio]:
    order = 30
    indices = [
        (n, m, k)
        for n in range(-10, 11)
        for m in range(11)
        for k in range(m - order, m + order + 1)
    ]
    times, (ours, theirs) = race(
        lambda: [kp.hansen(*index, order) for index in indices],
        lambda: [newcomb_recurrence.hansen(*index, order) for index in indices],
    )
    as_tables = [{term.powers.get("e", 0): term.coefficient for term in f.terms()} for f in ours]
    require(as_tables == theirs, "the Hansen table")
    yield Ratio("Hansen table to e^30", times[0], "Newcomb's recurrence", times[1], 1)


def equation_of_centre() -> Iterator[Ratio]:
    """The peer uses d(f - M)/dM = sqrt(1 - e^2) (a/r)^2, and leaves out the product by the root."""
    order = 100
    times, (centre, table) = race(
        lambda: kp.equation_of_centre(order),
        lambda: {k: newcomb_recurrence.hansen(-2, 0, k, order) for k in range(1, order + 1)},
    )
    e, M = ps.variables("e"), ps.angles("M")
    rate = ps.total(
        2 * v * e**p * ps.cos(k * M) for k, row in table.items() for p, v in row.items()
    )
    require(
        centre.diff(M) == (rate * ps.sqrt((1 - e**2).truncate(order, e))).truncate(order, e),
        "the equation of centre",
    )
    yield Ratio("Equation of centre, e^100", times[0], "Newcomb's recurrence", times[1])


def fg_series() -> Iterator[Ratio]:
    order = 100
    ring, mu, sigma, epsilon = sympy.ring("mu0 sigma0 epsilon0", sympy.ZZ)
    rates = {
        mu: -3 * mu * sigma,
        sigma: epsilon - 2 * sigma**2,
        epsilon: -sigma * (mu + 2 * epsilon),
    }

    def by_time(polynomial: Any) -> Any:
        return sum((polynomial.diff(x) * rate for x, rate in rates.items()), ring.zero)

    def in_the_ring() -> tuple[list[Any], list[Any]]:
        f, g = [ring.one], [ring.zero]
        for n in range(order):
            f.append(by_time(f[n]) - mu * g[n])
            g.append(by_time(g[n]) + f[n])
        return f, g

    times, (ours, theirs) = race(lambda: kp.fg_derivatives(order), in_the_ring)
    for series, polynomials in zip(ours, theirs, strict=True):
        table = {
            tuple(term.powers.get(str(x), 0) for x in rates): term.coefficient
            for term in series[order].terms()
        }
        require(
            table == {key: int(x) for key, x in polynomials[order].items()}, "the f and g series"
        )
    yield Ratio("f and g to order 100", times[0], "SymPy ring", times[1])
