"""Newcomb operators by their recurrence, which shares nothing with the series engine.

The benchmarks use it as a peer.
"""

from functools import cache

from gmpy2 import mpq


@cache
def _binomial_of_three_halves(j):
    return mpq(1) if j == 0 else _binomial_of_three_halves(j - 1) * (mpq(3, 2) - j + 1) / j


@cache
def newcomb(n, m, rho, sigma):
    if rho < 0 or sigma < 0:
        return mpq(0)
    if rho == sigma == 0:
        return mpq(1)
    if sigma == 0:
        total = 2 * (2 * m - n) * newcomb(n, m + 1, rho - 1, 0)
        return (total + (m - n) * newcomb(n, m + 2, rho - 2, 0)) / (4 * rho)
    total = (
        -2 * (2 * m + n) * newcomb(n, m - 1, rho, sigma - 1)
        - (m + n) * newcomb(n, m - 2, rho, sigma - 2)
        - (rho - 5 * sigma + 4 + 4 * m + n) * newcomb(n, m, rho - 1, sigma - 1)
    )
    tail = sum(
        (-1) ** j * _binomial_of_three_halves(j) * newcomb(n, m, rho - j, sigma - j)
        for j in range(2, min(rho, sigma) + 1)
    )
    return (total + 2 * (rho - sigma + m) * tail) / (4 * sigma)


def hansen(n, m, k, order):
    """Return the coefficient of each power of e."""
    rho, sigma = max(k - m, 0), max(m - k, 0)
    steps = range((order - rho - sigma) // 2 + 1)
    values = {rho + sigma + 2 * j: newcomb(n, m, rho + j, sigma + j) for j in steps}
    return {power: value for power, value in values.items() if value}
