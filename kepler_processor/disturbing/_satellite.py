"""The disturbing functions of a satellite (Brumberg, chapter 5).

Both are sums of spherical harmonics. Kaula's formula writes one in the orbit's elements:

    P_l^m(sin latitude) exp(i m longitude) = the sum over p of F_lmp exp(i((l - 2p) u + m Omega)),

times -i if l - m is odd, where u = omega + f. The addition theorem splits P_l(cos psi) of a tide
into the harmonics of the two bodies, with the weights (2 - delta_m0) (l - m)!/(l + m)!.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import index_within, read_order
from kepler_processor.disturbing._gravity_field import GravityField, unnormalised
from kepler_processor.disturbing._harmonics import solid_harmonics
from kepler_processor.orbits import _elliptic
from kepler_processor.orbits._convergence import within_laplace_limit, within_radius, within_sundman
from kepler_processor.orbits._orbit import Orbit, mutual_cosine
from kepler_processor.special._inclination import generalised_inclination, kaula_inclination
from kepler_processor.special._polynomials import legendre
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import whole_number
from poisson.internal.types import SeriesLike

Coefficient: TypeAlias = ps.Series | Fraction | int
Coefficients: TypeAlias = tuple[Coefficient, Coefficient]

_ORBIT, _THIRD, _EQUATOR = Orbit(), Orbit("'"), Orbit("_eq")


def _radius_phase(n: int, m: int, order: int | None) -> ps.Series:
    if order is None:
        return _ORBIT["rho"] ** n * ps.exp(ps.I * m * _ORBIT["f"])
    return _elliptic.radius_phase(n, m, order).to_trigonometric()


def _kaula_harmonic(l: int, m: int, node: ps.Series, order: int | None) -> ps.Series:
    """Return (a/r)^(l+1) P_l^m exp(i m longitude), for an orbit whose node is at this longitude."""
    if m < 0:
        opposite = _kaula_harmonic(l, -m, node, order).conjugate()
        return opposite * (-1 if m % 2 else 1) / math.perm(l - m, -2 * m)
    pairs = []
    for p in range(l + 1):
        phase = ps.exp(ps.I * ((l - 2 * p) * _ORBIT["omega"] + m * node))
        pairs.append((kaula_inclination(l, m, p) * phase, _radius_phase(-l - 1, l - 2 * p, order)))
    return ps.sum_of_products(pairs) * (-ps.I) ** ((l - m) % 2)


def geopotential(
    l: int | GravityField | None = None,
    m: int | None = None,
    order: int | None = None,
    *,
    tilted: bool = False,
    field: GravityField | None = None,
) -> ps.Series:
    """Return a harmonic of a rotating planet's potential in Kaula's form, for Orbit().

    It is mu R^l/r^(l+1) P_l^m(sin latitude) (C_l_m cos m longitude + S_l_m sin m longitude), with
    coefficients that are not normalised; so J2 = -C_2_0. The prime meridian is at the angle
    `theta`. The order is the degree in e; with none it is in closed form. If `tilted`, the elements
    refer to a plane on which the equator has its ascending node at `Omega_eq`, and the inclination
    2 asin `s_eq`; theta then counts from that node.

    A `field` from `read_icgem` puts in its numbers for C_l_m and S_l_m. A field in place of l and m
    gives the sum of all its harmonics, less mu/r. In both cases mu and R stay literal.

    >>> import kepler_processor as kp
    >>> kp.geopotential(2, 0, 0).average("M").reduce().without_limits()
    -C_2_0*R^2*mu/(2*a^3) + 3*C_2_0*R^2*mu*s^2/a^3 - 3*C_2_0*R^2*mu*s^4/a^3
    """
    last = None if order is None else read_order(order)
    harmonics = _read_harmonics(l, m, field)
    _require_room([n for n, _ in harmonics], [k for _, k in harmonics], last, tilted)
    potential = ps.total(
        _harmonic(*index, *pair, last, tilted) for index, pair in harmonics.items()
    )
    return potential if last is None else within_laplace_limit(potential, _ORBIT["e"])


def _require_room(degrees: ArrayLike, orders: ArrayLike, order: int | None, tilted: bool) -> None:
    l, m = np.asarray(degrees, float), np.asarray(orders, float)
    count = np.sum(l * (l - m + 1) / 2 * (l**2 / 4 if tilted else 1)) * (1 + (order or 0) ** 2 / 4)
    top = int(l.max(initial=0))
    _limits.require_terms(count, f"the harmonic of the degree {top}", bits=top)


def _read_harmonics(l: object, m: object, field: object) -> dict[tuple[int, int], Coefficients]:
    """Return C and S, not normalised, for each degree and order that is asked for."""
    if l is None:
        l, field = field, None
    if isinstance(l, GravityField):
        if m is not None or field is not None:
            raise ps.PoissonError(
                "a whole field takes no m; choose its harmonics with its truncated(), and give the "
                "degree in e as order="
            )
        degrees, orders = np.nonzero((l.C != 0) | (l.S != 0))
        # Refuse a large field now, before the work on each of its coefficients.
        _require_room(degrees, orders, None, False)
        indices = zip(degrees.tolist(), orders.tolist(), strict=True)
        harmonics = {index: _of_field(l, *index) for index in indices if index[0]}
        return harmonics | ({} if l.C[0, 0] == 1 else {(0, 0): (_of_field(l, 0, 0)[0] - 1, 0)})
    if not isinstance(field, GravityField | None):
        raise ps.PoissonError(f"the field must be one that read_icgem returns, not {field!r}")
    l = whole_number(l, "the degree l", least=0, most=field.degree if field else _limits.DEGREE)
    m = index_within(m, "m", 0, l)
    C, S = _of_field(field, l, m) if field else ps.variables(f"C_{l}_{m} S_{l}_{m}")
    return {(l, m): (C, S)}


def _of_field(field: GravityField, l: int, m: int) -> tuple[Fraction, Fraction]:
    return unnormalised(field.C[l, m], l, m), unnormalised(field.S[l, m], l, m)


def _harmonic(
    l: int, m: int, C: Coefficient, S: Coefficient, order: int | None, tilted: bool
) -> ps.Series:
    if tilted:  # seen from the equator, the plane of reference has the opposite inclination
        node, tilt = _ORBIT["Omega"] - _EQUATOR["Omega"], {"s": -_EQUATOR["s"], "c": _EQUATOR["c"]}
        js = range(-l, l + 1)
        weights = {j: generalised_inclination(l, m, j).subs(tilt) * ps.I ** (j - m) for j in js}
        harmonic = ps.sum_of_products((weights[j], _kaula_harmonic(l, j, node, order)) for j in js)
    else:
        harmonic = _kaula_harmonic(l, m, _ORBIT["Omega"], order)
    turned = harmonic * ps.exp(-ps.I * m * ps.angles("theta"))
    angular = turned.real * C + turned.imag * S * bool(m)
    return angular * _ORBIT["mu"] * ps.variables("R") ** l / _ORBIT["a"] ** (l + 1)


def third_body(
    degree: int, order: int | None = None, *, position: Sequence[SeriesLike] | None = None
) -> ps.Series:
    """Return the tide of a distant body on Orbit(): mu'/r' times the sum of (r/r')^l P_l(cos psi).

    l runs from 2 to the degree. The body moves on Orbit("'"), and the order is the total degree in
    e and e'; with none the result is in closed form. Or its `position` is given as three series,
    and the order is the degree in e. The later degrees are cut off, so it is marked approximate.

    >>> import kepler_processor as kp
    >>> tide = kp.third_body(2, 0).subs({"s": 0, "s'": 0})
    >>> tide.average("M").without_limits()
    a^2*mu'/(4*a'^3) [approximate]
    """
    top = whole_number(degree, "the degree", least=2, most=_limits.ORDER)
    last = None if order is None else read_order(order)
    count = top**6 / 8 if position is None else top**4 / 24
    _limits.require_terms(count, f"the tide through the degree {top}", bits=top)
    axis, terms = _ORBIT["a"], []
    if position is not None:
        near = solid_harmonics([axis * x for x in _ORBIT.coordinates(last)], top, interior=True)
        is_list = isinstance(position, list | tuple)
        far = solid_harmonics(list(map(ps.Series, position)) if is_list else position, top)
        for (l, m), parts in near.items():
            weight = Fraction(2 if m else 1, math.perm(l + m, 2 * m)) * (l >= 2)
            pairs = ((x * weight, ps.Series(y)) for x, y in zip(parts, far[l, m], strict=True))
            terms.append(ps.sum_of_products(pairs))
        tide = as_approximate(_THIRD["mu"] * ps.total(terms))
        return tide if last is None else within_laplace_limit(tide, _ORBIT["e"])
    cosine = mutual_cosine(_ORBIT, _THIRD, last)
    for l in range(2, top + 1):
        own, other = (_radius_phase(n, 0, last).without_limits() for n in (l, -l - 1))
        radii = (own * other.rename({x: f"{x}'" for x in _ORBIT.variables})).truncate_like(cosine)
        terms.append(legendre(l, cosine) * radii * axis**l / _THIRD["a"] ** (l + 1))
    tide = as_approximate(_THIRD["mu"] * ps.total(terms))
    if last is None:
        return within_radius(tide, axis * _ORBIT["rho"], _THIRD["a"] * _THIRD["rho"])
    return within_sundman(tide, axis / _THIRD["a"], _ORBIT["e"], _THIRD["e"])
