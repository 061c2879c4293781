"""The terms of the Hamiltonian that couple two or three planets, numbered from 1 outward.

In the heliocentric frame a pair gives exactly -G m1 m2/Delta + p1.p2/m0.

In Jacobi's, planet j is at r_j + S from the central body, where S is the sum over the planets k
inside it of c_k r_k, and c_k is m_k over the mass out to k. Beside its ellipse it has the energy

    G m0 m_j (1/r_j - 1/|r_j + S|) = G m0 m_j (r_j.S/r_j^3 - 3 (r_j.S)^2/(2 r_j^5) + S^2/(2 r_j^3)),

to the second order in the masses. Planets 1 and 3 are r_3 - (1 - c_1) r_1 + c_2 r_2 apart, if
planet 2 lies between them. The factor 1 - c_1 is kept whole, and the part of planet 2 gives

    G m1 m3 c_2 r_2.(r_3 - r_1)/Delta^3.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import poisson as ps
from kepler_processor.systems._complex_orbit import (
    Degrees,
    complex_orbit,
    cosine_between,
    renumbered,
    variables_of,
)
from kepler_processor.systems._distances import DistancePower, with_harmonics

Harmonics = Collection[tuple[int, int]]


class Body(NamedTuple):
    """A test particle has the `mass` 1, so that its terms are per unit of its mass."""

    mass: float
    axis: float
    momentum: float  # beta n a
    share: float  # c, in the units of `mass`
    nearness: float  # 1 - c in Jacobi's frame, and 1 in the heliocentric one


class Constants(NamedTuple):
    G: float
    central_mass: float
    is_jacobi: bool


def pair_terms(
    inner: Body, outer: Body, constants: Constants, inverse: DistancePower, harmonics: Harmonics
) -> ps.Series:
    """Return the terms of the first order in the masses."""
    (G, m0, is_jacobi), alpha = constants, inner.axis / outer.axis
    size, degrees = G * outer.mass / outer.axis, inverse.degrees
    direct = inverse.terms(inner.nearness * alpha, -size * inner.mass, harmonics)
    if not any(k2 for _, k2 in harmonics):  # the indirect part has no mean over the outer orbit
        return direct
    if is_jacobi:
        indirect = _legendre_term(1, degrees) * (size * m0 * inner.share * alpha)
    else:
        indirect = _velocities(degrees) * (inner.momentum / m0 * outer.momentum)
    return direct + with_harmonics(indirect, harmonics)


def jacobi_pair_terms(
    inner: Body, outer: Body, constants: Constants, degrees: Degrees, harmonics: Harmonics
) -> ps.Series:
    """Return the terms of the second order: the quadrupole of the central body's own motion."""
    size = -constants.G * outer.mass / outer.axis * constants.central_mass * inner.share
    ratio = (1 - inner.nearness) * (inner.axis / outer.axis) ** 2
    return with_harmonics(_legendre_term(2, degrees) * (size * ratio), harmonics)


def jacobi_triple_terms(
    bodies: list[Body], constants: Constants, inverse_cube: DistancePower, harmonics: Harmonics
) -> ps.Series:
    """Return the terms of three planets, from these harmonics of 1/Delta^3."""
    (first, middle, last), degrees = bodies, inverse_cube.degrees
    alpha, size = first.axis / last.axis, constants.G * last.mass / last.axis
    size *= middle.share * middle.axis / last.axis
    cube = renumbered(inverse_cube.terms(alpha, size * first.mass, harmonics), (1, 3))
    with_first, with_last, tide = _of_three(degrees)
    between = ps.sum_of_products([(cube, with_last - alpha * with_first)], within=degrees.within(3))
    return between.without_limits() - tide * (size * constants.central_mass * first.share * alpha)


@lru_cache(maxsize=4)
def _velocities(degrees: Degrees) -> ps.Series:
    """Return v1.v2/(n1 a1 n2 a2). A velocity is the mean motion times the derivative by lam."""
    inner, outer = (complex_orbit(j, 2, degrees) for j in (1, 2))
    product = inner.radius * outer.radius * cosine_between(inner, outer)
    turned = product.diff(variables_of(1).lam).diff(variables_of(2).lam)
    return _known(turned * inner.mean_motion * outer.mean_motion, degrees, 2)


@lru_cache(maxsize=4)
def _legendre_term(n: int, degrees: Degrees) -> ps.Series:
    """Return P_n(cos psi) r1^n/r2^(n+1) for n = 1 or 2, with the axes as units."""
    inner, outer = (complex_orbit(j, 2, degrees) for j in (1, 2))
    cosine = cosine_between(inner, outer)
    polynomial = cosine if n == 1 else (3 * cosine**2 - 1) / 2
    return _known(polynomial * inner.radius**n * outer.radius ** (-n - 1), degrees, 2)


@lru_cache(maxsize=2)
def _of_three(degrees: Degrees) -> list[ps.Series]:
    """Return r2.r1, r2.r3 and (3 r3.r1 r3.r2/r3^2 - r1.r2)/r3^3, with the axes as units."""
    one, two, three = (complex_orbit(j, 3, degrees) for j in (1, 2, 3))
    inner, outer = cosine_between(one, two), cosine_between(two, three)
    radii = one.radius * two.radius
    tide = (3 * cosine_between(one, three) * outer - inner) * radii * three.radius**-3
    return [_known(f, degrees, 3) for f in (inner * radii, outer * two.radius * three.radius, tide)]


def _known(f: ps.Series, degrees: Degrees, count: int) -> ps.Series:
    return (f + degrees.within(count)).without_limits().to_float()
