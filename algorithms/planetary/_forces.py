"""The accelerations of planets and moons, each in units of the body's own n^2 a.

Relative to the central body, whose GM is 1, planet i has (Brumberg, chapter 10, §§1-2)

    r_i'' = -(1 + m_i) r_i/|r_i|^3 + sum of m_j ((r_j - r_i)/|r_j - r_i|^3 - r_j/|r_j|^3).

A moon at r from its planet feels, besides the planet's pull, the tide of each distant body at R
(chapter 10, §3): the gradient of GM/|R| times the sum of (|r|/|R|)^k P_k(cos(r, R)), from k = 2.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

import poisson as ps
from algorithms.planetary._bodies import MASS, TIDE, Body, Solution, Vector
from algorithms.planetary._distances import inverse_distance, least_distance, scalar_product
from poisson.internal.algebra import Cutoff

# The accelerations of the bodies that are being solved for, from their solutions so far.
Forces: TypeAlias = Callable[[Sequence[Solution], Mapping[Body, Cutoff]], list[Vector]]


def tidal_strength(body: Body, other: Body) -> float:
    """Return the rough size of the secular effect of one planet on another, over its mass."""
    ratio = body.axis / other.axis
    return ratio**3 if ratio < 1 else ratio**-2


def planetary_forces(known: Sequence[Solution]) -> Forces:
    """Return the forces on planets from the centre, one another, and those already solved."""

    def forces(moving: Sequence[Solution], cutoffs: Mapping[Body, Cutoff]) -> list[Vector]:
        central = {s.body: _central_pull(s, cutoffs[s.body]) for s in moving}
        parts = {body: [pull] for body, pull in central.items()}
        pairs = [*combinations(moving, 2), *((s, k) for s in moving for k in known)]
        for first, second in pairs:
            # Planets that move together have the same orders, so the finer cutoff serves both.
            sides = [(s, k) for s, k in ((first, second), (second, first)) if s.body in cutoffs]
            wanted = (
                cutoffs[s.body].for_factor_of(MASS, k.body.mass * _gain(s.body, k.body))
                for s, k in sides
            )
            cutoff = min(wanted, key=lambda cutoff: cutoff.threshold)
            if cutoff.keeps_nothing:
                continue
            direct = _inverse_square_law(first, second, cutoff)
            for sign, (s, k) in zip((1, -1), sides, strict=False):
                indirect = central.get(k.body) or _central_pull(k, cutoff)
                factor = MASS * k.body.mass / (1 + s.body.mass) * s.body.axis**2
                pulls = zip(direct, indirect, strict=True)
                parts[s.body].append([factor * (sign * x + y / k.body.axis**2) for x, y in pulls])
        return [[ps.total(x) for x in zip(*parts[s.body], strict=True)] for s in moving]

    return forces


def lunar_forces(moon: Body, planets: Sequence[Solution], cutoff: Cutoff) -> Forces:
    """Return the forces on a moon: its planet's, and the tides of the Sun and the other planets.

    With s = r.R/R^2 and t = r^2/R^2, the Legendre polynomial of degree k + 1 gives the force
    GM (R G[k] - r G[k - 1])/R^3, where the G generate (1 - 2 s + t)^(-3/2). They are Gegenbauer's
    polynomials: G[0] = 1, G[1] = 3 s, and k G[k] = (2 k + 1) s G[k - 1] - (k + 1) t G[k - 2].

    R starts from the barycentre of the pair. If the moon has the fraction f of their mass, that
    multiplies the force by (1 - f)^k - (-f)^k.
    """
    assert moon.moon
    label, _, mass_ratio, degree = moon.moon
    fraction = mass_ratio / (1 + mass_ratio)
    host = next(s for s in planets if s.body.label == label)
    tide = float(moon.frequency_of(host.body)) ** 2 / (1 + host.body.mass)
    parallax = (tide * host.body.mass) ** (1 / 3)  # the ratio of the axes, by Kepler's third law
    sources = []  # for the Sun and each planet: the strength of its tide, R, R^-2 and R^-3
    for other in [None, *(s for s in planets if s is not host and s.body.mass)]:
        inner = cutoff.for_factor_of(TIDE, tide)
        strength = TIDE * tide
        if other:
            inner = inner.for_factor_of(MASS, other.body.mass)
            strength = strength * MASS * other.body.mass
        place, reference, least = _separation(host, other)
        inverse = inverse_distance(place, reference, least, 1, inner) * (host.body.axis / least)
        place = [x / host.body.axis for x in place]
        square = inner.times(inverse, inverse)
        sources.append((strength, place, square, inner.times(square, inverse)))

    def forces(moving: Sequence[Solution], cutoffs: Mapping[Body, Cutoff]) -> list[Vector]:
        (solution,) = moving
        r, parts = solution.position, [_central_pull(solution, cutoffs[moon])]
        for strength, place, square, cube in sources:
            inner = cutoffs[moon].for_factor_of(TIDE, tide)
            if MASS in strength.variables:
                inner = inner.for_factor_of(MASS, strength.norm() / tide)
            if inner.keeps_nothing:
                continue
            s = inner.times(scalar_product(r, place, inner), square)
            t = parallax**2 * inner.times(scalar_product(r, r, inner), square)
            # `current` is G[k] divided by the parallax, which is zero in Hill's problem.
            before, current = ps.Series(1), 3 * s
            along, outward = current, before
            for k in range(2, degree if parallax else 0):
                pairs = [((2 * k + 1) * parallax * s, current), (-(k + 1) / parallax * t, before)]
                before, current = parallax * current, inner.sum_of_products(pairs) / k
                share = (1 - fraction) ** k - (-fraction) ** k
                along, outward = along + share * current, outward + share * before
            along, outward = inner.times(along, cube), -inner.times(outward, cube)
            force = [inner.dot((along, outward), x) for x in zip(place, r, strict=True)]
            parts.append([strength * f for f in force])
        return [[ps.total(x) for x in zip(*parts, strict=True)]]

    return forces


def _central_pull(solution: Solution, cutoff: Cutoff) -> Vector:
    """Return -r/|r|^3."""
    body = solution.body
    least = 1 - body.ellipse.e if body.ellipse else 1
    cube = inverse_distance(solution.position, body.reference.state[:2], least, 3, cutoff)
    return [cutoff.times(cube, x) / -(least**3) for x in solution.position]


def _inverse_square_law(first: Solution, second: Solution, cutoff: Cutoff) -> Vector:
    """Return R/|R|^3 for the vector R from the first planet to the second."""
    place, reference, least = _separation(first, second)
    cube = inverse_distance(place, reference, least, 3, cutoff)
    return [cutoff.times(cube, x / least) / least**2 for x in place]


def _separation(first: Solution, second: Solution | None) -> tuple[Vector, Vector, float]:
    """Return the vector to a second planet or the centre, its reference, and its least size."""
    ends = [(-first.body.axis, first), *([(second.body.axis, second)] if second else [])]
    place = [ps.total(a * s.state[j] for a, s in ends) for j in (0, 1)]
    reference = [ps.total(a * s.body.reference.state[j] for a, s in ends) for j in (0, 1)]
    return place, reference, least_distance(first.body, second.body if second else None)


def _gain(body: Body, other: Body) -> float:
    """Return how much larger the direct force can be than the series of size 1 that make it."""
    return (body.axis / least_distance(body, other)) ** 2
