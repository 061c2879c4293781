"""The accelerations of planets and moons, each in units of the body's own n^2 a."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

import poisson as ps
from algorithms.planetary._bodies import MASS, TIDE, Body, Solution
from algorithms.planetary._distances import Algebra

Vector: TypeAlias = Sequence[ps.Series]
# The accelerations of the bodies that are being solved for, from their solutions so far.
Forces: TypeAlias = Callable[[Sequence[Solution], Mapping[Body, Algebra]], list[Vector]]


def tidal_strength(body: Body, other: Body) -> float:
    """Return the rough size of the secular effect of one planet on another, over its mass."""
    ratio = body.axis / other.axis
    return ratio**3 if ratio < 1 else ratio**-2


def planetary_forces(known: Sequence[Solution]) -> Forces:
    """Return the forces on planets from the centre, one another, and those already solved."""

    def forces(moving: Sequence[Solution], algebras: Mapping[Body, Algebra]) -> list[Vector]:
        central = {s.body: _central_pull(s, algebras[s.body]) for s in moving}
        parts = {body: [pull] for body, pull in central.items()}
        pairs = [*combinations(moving, 2), *((s, k) for s in moving for k in known)]
        for first, second in pairs:
            # Planets that move together have the same orders, so the finer algebra serves both.
            sides = [(s, k) for s, k in ((first, second), (second, first)) if s.body in algebras]
            algebra = min(
                (
                    algebras[s.body].beside(MASS, k.body.mass * _gain(s.body, k.body))
                    for s, k in sides
                ),
                key=lambda algebra: algebra.threshold,
            )
            if algebra.is_empty:
                continue
            direct = _inverse_square_law(first, second, algebra)
            for sign, (s, k) in zip((1, -1), sides, strict=False):
                indirect = central.get(k.body) or _central_pull(k, algebra)
                factor = MASS * k.body.mass / (1 + s.body.mass) * s.body.axis**2
                parts[s.body].append(
                    [
                        factor * (sign * x + y / k.body.axis**2)
                        for x, y in zip(direct, indirect, strict=True)
                    ]
                )
        return [[ps.total(x) for x in zip(*parts[s.body], strict=True)] for s in moving]

    return forces


def lunar_forces(moon: Body, planets: Sequence[Solution], algebra: Algebra) -> Forces:
    """Return the forces on a moon: its planet's, and the tides of the Sun and the other planets.

    With s = r.R/R^2 and t = r^2/R^2, the Legendre polynomial of degree k + 1 gives the force
    GM (R G[k] - r G[k - 1])/R^3, where the G generate (1 - 2 s + t)^(-3/2).
    """
    assert moon.moon
    label, _, mass_ratio, degree = moon.moon
    fraction = mass_ratio / (1 + mass_ratio)
    host = next(s for s in planets if s.body.label == label)
    tide = float(moon.frequency_of(host.body)) ** 2 / (1 + host.body.mass)
    parallax = (tide * host.body.mass) ** (1 / 3)
    sources = []
    for other in [None, *(s for s in planets if s is not host and s.body.mass)]:
        inner = algebra.beside(TIDE, tide)
        marker = TIDE * tide
        if other:
            inner, marker = inner.beside(MASS, other.body.mass), marker * MASS * other.body.mass
        place, reference, least = _separation(host, other)
        inverse = inner.inverse_distance(place, reference, least, 1) * (host.body.axis / least)
        place = [x / host.body.axis for x in place]
        square = inner.times(inverse, inverse)
        sources.append((marker, place, square, inner.times(square, inverse)))

    def forces(moving: Sequence[Solution], algebras: Mapping[Body, Algebra]) -> list[Vector]:
        (solution,) = moving
        r, parts = solution.position, [_central_pull(solution, algebras[moon])]
        for marker, place, square, cube in sources:
            inner = algebras[moon].beside(TIDE, tide)
            if MASS in marker.variables:
                inner = inner.beside(MASS, marker.norm() / tide)
            if inner.is_empty:
                continue
            s = inner.times(inner.dot(r, place), square)
            t = parallax**2 * inner.times(inner.dot(r, r), square)
            # G[k] is kept over one factor of the parallax, which is zero in Hill's problem.
            before, current = ps.Series(1), 3 * s
            along, outward = current, before
            for k in range(2, degree if parallax else 0):
                pairs = [((2 * k + 1) * parallax * s, current), (-(k + 1) / parallax * t, before)]
                before, current = parallax * current, inner.products(pairs) / k
                share = (1 - fraction) ** k - (-fraction) ** k
                along, outward = along + share * current, outward + share * before
            along, outward = inner.times(along, cube), -inner.times(outward, cube)
            parts.append(
                [
                    marker * inner.products([(along, X), (outward, x)])
                    for X, x in zip(place, r, strict=True)
                ]
            )
        return [[ps.total(x) for x in zip(*parts, strict=True)]]

    return forces


def _central_pull(solution: Solution, algebra: Algebra) -> Vector:
    body = solution.body
    least = 1 - body.ellipse.e if body.ellipse else 1
    cube = algebra.inverse_distance(solution.position, body.reference.state[:2], least, 3)
    return [algebra.times(cube, x) / -(least**3) for x in solution.position]


def _inverse_square_law(first: Solution, second: Solution, algebra: Algebra) -> Vector:
    """Return R/|R|^3 for the vector R from the first planet to the second."""
    place, reference, least = _separation(first, second)
    cube = algebra.inverse_distance(place, reference, least, 3)
    return [algebra.times(cube, x / least) / least**2 for x in place]


def _separation(first: Solution, second: Solution | None) -> tuple[Vector, Vector, float]:
    """Return the vector to a second planet or the centre, its reference, and its least size."""
    ends = [(-first.body.axis, first), *([(second.body.axis, second)] if second else [])]
    place = [ps.total(a * s.state[j] for a, s in ends) for j in (0, 1)]
    reference = [ps.total(a * s.body.reference.state[j] for a, s in ends) for j in (0, 1)]
    return place, reference, least_distance(first.body, second.body if second else None)


def _gain(body: Body, other: Body) -> float:
    """Return how much larger the direct force can be than the series of size 1 that make it."""
    return (body.axis / least_distance(body, other)) ** 2


def least_distance(first: Body, second: Body | None) -> float:
    def reach(body: Body, sign: int) -> float:
        return body.axis * (1 + sign * (body.ellipse.e if body.ellipse else 0))

    if second is None:
        return reach(first, -1)
    inner, outer = sorted((first, second), key=lambda body: body.axis)
    return reach(outer, -1) - reach(inner, 1)
