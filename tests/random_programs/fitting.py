"""Twins of the operations that are defined term by term: integrals, and keys that are no variables.

In the chosen variables the operand is a finite sum of known shapes, so its values at as many nodes
give their amplitudes, and each shape is then treated by its formula. The shapes are read from our
series, but cannot hide an error: a missing one spoils the amplitudes of the others. Unknown terms
of other shapes add to the amplitudes only what is as small as they are.
"""

import random
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from random_programs.points import TooCostly, mp, number, power
from random_programs.twins import Twin

_MOST_SHAPES = 24
_GUARD_BITS = 96  # for what the inverse matrix loses


class Shape(NamedTuple):
    """Powers, times a cosine or sine. Exponents and multipliers go with a tuple of names."""

    exponents: tuple
    multipliers: tuple
    is_sine: bool = False

    def monomial(self, values):
        return mp.fprod(power(x, n) for x, n in zip(values, self.exponents, strict=True) if n)

    def phase(self, values):
        return mp.fdot(self.multipliers, values)

    def at(self, values):
        return self.monomial(values) * (mp.sin if self.is_sine else mp.cos)(self.phase(values))


def shapes_of(terms, names):
    """Return the shapes of terms that are given as pairs of their powers and their multipliers."""
    shapes = set()
    for powers, multipliers in terms:
        exponents = tuple(Fraction(powers.get(name, 0)) for name in names)
        k = tuple(multipliers.get(name, 0) for name in names)
        k = max(k, tuple(-n for n in k))
        shapes |= {Shape(exponents, k, is_sine) for is_sine in {False, any(k)}}
    return tuple(sorted(shapes))


@lru_cache(maxsize=512)
def _nodes_and_inverse(shapes, bits):
    if len(shapes) > _MOST_SHAPES:
        raise TooCostly
    draw = random.Random(0)
    nodes = [[mp.mpf(draw.uniform(0.5, 2)) for _ in shape.exponents] for shape in shapes]
    size = len(shapes)
    rows = [
        [shape.at(node) for shape in shapes] + [mp.mpf(i == j) for j in range(size)]
        for i, node in enumerate(nodes)
    ]
    for i in range(size):  # Gauss and Jordan's elimination; mpmath's matrices are too slow
        rows[i:] = sorted(rows[i:], key=lambda row: -abs(row[i]))
        pivot = [x / rows[i][i] for x in rows[i]]
        rows = [
            [x - row[i] * y if y else x for x, y in zip(row, pivot, strict=True)] for row in rows
        ]
        rows[i] = pivot
    return nodes, [row[size:] for row in rows]


def _termwise(source, twin, names, shapes, rule, relative=None):
    """Add up rule(shape, point). The nodes of `relative` are multiples of its value."""

    def value(point):
        with mp.workprec(mp.prec + _GUARD_BITS):
            nodes, inverse = _nodes_and_inverse(shapes, mp.prec)
            scales = [point[name] if name == relative else 1 for name in names]
            samples = [
                twin(point.moved({x: n * s for x, n, s in zip(names, node, scales, strict=True)}))
                for node in nodes
            ]
            return mp.fsum(
                mp.fdot(row, samples) / shape.monomial(scales) * rule(shape, point)
                for shape, row in zip(shapes, inverse, strict=True)
            )

    return Twin(source, value, [twin], calls=2 * len(shapes))


def integral(source, twin, terms, time, rates, near):
    """Integrate along the flow on which `time` has the rate 1, and the angles have these rates."""
    names = tuple(dict.fromkeys([time, *rates]))

    def rule(shape, point):
        values = [point[name] for name in names]
        speeds = [1, *(rates[name](point) for name in names[1:])]
        frequency = mp.fdot(shape.multipliers, speeds)
        if abs(frequency) > mp.ldexp(1, -mp.prec // 2):
            return _periodic_integral(shape, values, speeds, frequency)
        return _steady_integral(shape, values, speeds)

    relative = time if near and time not in rates else None
    return _termwise(source, twin, names, shapes_of(terms, names), rule, relative)


def _slopes(polynomial, speeds):
    """Differentiate along the flow a list of pairs of a number and a shape."""
    return [
        (c * number(n) * speed, shape._replace(exponents=(*before[:i], n - 1, *before[i + 1 :])))
        for c, shape in polynomial
        for before in [shape.exponents]
        for i, (n, speed) in enumerate(zip(before, speeds, strict=True))
        if n and speed
    ]


def _periodic_integral(shape, values, speeds, frequency):
    """By parts: the integral of P cos(u) is P sin(u)/w + P' cos(u)/w^2 - P'' sin(u)/w^3 - ..."""
    phase = shape.phase(values) - (mp.pi if shape.is_sine else mp.pi / 2)
    polynomial, total = [(1 / frequency, shape)], 0
    while polynomial:
        total += mp.fsum(c * s.monomial(values) for c, s in polynomial) * mp.cos(phase)
        polynomial = [(c / frequency, s) for c, s in _slopes(polynomial, speeds)]
        phase += mp.pi / 2
    return total


def _steady_integral(shape, values, speeds):
    """By parts, from t = 0: the integral of t^p Q is t^(p + 1) Q/(p + 1), less one with Q'."""
    polynomial, total = [(1, shape)], 0
    while polynomial:
        polynomial = [
            (c / number(p + 1), s._replace(exponents=(p + 1, *others)))
            for c, s in polynomial
            for p, *others in [s.exponents]
        ]
        total += mp.fsum(c * s.at(values) for c, s in polynomial)
        polynomial = [(-c, s) for c, s in _slopes(polynomial, [0, *speeds[1:]])]
    return total


def with_monomial_replaced(source, twin, terms, key, image):
    """Each term gives up as many whole powers of the monomial `key` as it holds, of either sign."""
    names = tuple(key)

    def rule(shape, point):
        ratios = [n / key[name] for name, n in zip(names, shape.exponents, strict=True)]
        count = max(int(min(ratios)), 0) + min(int(max(ratios)), 0)
        rest = [n - count * key[name] for name, n in zip(names, shape.exponents, strict=True)]
        left = shape._replace(exponents=rest).monomial([point[name] for name in names])
        return left * image(point) ** count

    return _termwise(source, twin, names, shapes_of(terms, names), rule)


def with_wave_replaced(source, twin, terms, angle, is_sine, image):
    """Write harmonics in the sine and cosine, with the one that stays to the power 0 or 1."""

    def rule(shape, point):
        (k,), given = shape.multipliers, image(point)
        kept = mp.cos(point[angle]) if is_sine else mp.sin(point[angle])
        # (c + is)^k, where the square of the one that stays is 1 - given^2.
        total = 0
        for j in range(shape.is_sine, k + 1, 2):
            of_given, of_kept = (j, k - j) if is_sine else (k - j, j)
            factor = given**of_given * (1 - given**2) ** (of_kept // 2) * kept ** (of_kept % 2)
            total += (-1) ** (j // 2) * mp.binomial(k, j) * factor
        return total * shape.monomial([point[angle]])

    return _termwise(source, twin, (angle,), shapes_of(terms, (angle,)), rule)
