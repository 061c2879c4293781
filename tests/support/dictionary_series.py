"""Poisson series as plain dictionaries: the obvious implementation that the kernel is held to.

A key is (exponents, multipliers, is_sine), with the first two as sorted tuples of (name, integer).
"""

from collections import Counter, defaultdict
from fractions import Fraction

import poisson as ps


def _key(counts):
    return tuple(sorted((name, n) for name, n in counts.items() if n))


def _combine(a, b, sign=1):
    counts = Counter(dict(a))
    for name, n in b:
        counts[name] += sign * n
    return _key(counts)


def collect(terms):
    """Add up (exponents, multipliers, is_sine, coefficient) items."""
    total = defaultdict(int)
    for exponents, multipliers, is_sine, value in terms:
        exponents, multipliers = _key(dict(exponents)), _key(dict(multipliers))
        if multipliers and multipliers[0][1] < 0:
            multipliers = tuple((name, -k) for name, k in multipliers)
            value = -value if is_sine else value
        if multipliers or not is_sine:
            total[exponents, multipliers, is_sine] += value
    return {key: value for key, value in total.items() if value}


def items(f):
    return [(*key, value) for key, value in f.items()]


def add(f, g):
    return collect(items(f) + items(g))


def multiply(f, g):
    terms = []
    for x, j, first_is_sine, a in items(f):
        for y, k, second_is_sine, b in items(g):
            exponents, half = _combine(x, y), a * b / 2
            is_sine = first_is_sine != second_is_sine
            of_sum = -half if first_is_sine and second_is_sine else half
            of_difference = -half if second_is_sine and not first_is_sine else half
            terms.append((exponents, _combine(j, k), is_sine, of_sum))
            terms.append((exponents, _combine(j, k, -1), is_sine, of_difference))
    return collect(terms)


def diff(f, name):
    terms = []
    for exponents, multipliers, is_sine, value in items(f):
        n, k = dict(exponents).get(name, 0), dict(multipliers).get(name, 0)
        terms.append((_combine(exponents, [(name, -1)]), multipliers, is_sine, n * value))
        terms.append((exponents, multipliers, not is_sine, k * value * (1 if is_sine else -1)))
    return collect(terms)


def within(f, limits):
    def degree(exponents, weights):
        return sum(weights.get(name, 0) * n for name, n in exponents)

    return {
        key: value
        for key, value in f.items()
        if all(degree(key[0], limit.weights) < limit.order for limit in limits)
    }


def to_series(f):
    terms = []
    for exponents, multipliers, is_sine, value in items(f):
        term = ps.Series(value)
        for name, n in exponents:
            term *= ps.variables(name) ** n
        if multipliers:
            argument = ps.total(k * ps.angles(name) for name, k in multipliers)
            term *= ps.sin(argument) if is_sine else ps.cos(argument)
        terms.append(term)
    return ps.total(terms)


def from_series(f):
    return collect(
        (term.powers, term.multipliers, term.is_sine, Fraction(term.coefficient))
        for term in f.terms()
    )
