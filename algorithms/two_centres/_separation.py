"""The separated motion in closed form, in units of p and mu (Chepurova 1976, formulas 1 to 4).

In the spheroidal coordinates of x + iy = sqrt((xi^2 + eps^2)(1 - eta^2)) exp(iw) and z = xi eta,
the force function is xi/(xi^2 + eps^2 eta^2).

With u = p/xi = 1 + e cos f, eta = sin i sin phi and dt = (xi^2 + eps^2 eta^2) dtau, the two
quartics of the problem factor, and leave

    (df/dtau)^2 = N (1 + A u + B u^2),    (dphi/dtau)^2 = N (Q + (e^2 - 1) eps^2 eta^2).

The energy is N (e^2 - 1)/2. With k = (e^2 - 1) eps^2, matching the powers of u and eta gives

    Q = (S + 4 eps^2)/(S + 4 eps^2 sin^2 i),    S = (1 + k)(1 + k sin^2 i),
    B = eps^2 Q sin^2 i,    A = 2 (B - eps^2)/(1 + k),    N = 2/(2 + (e^2 - 1) A).
"""

from functools import cache
from typing import NamedTuple

import poisson as ps
from algorithms.two_centres._variables import COS_I, ETA, FOCAL, SIN_I, e, eps, f, phi, u


class Factors(NamedTuple):
    A: ps.Series
    B: ps.Series
    N: ps.Series
    Q: ps.Series


def _quotient(name: str, above: ps.Series | int, below: ps.Series) -> ps.Series:
    return ps.dependent(name, above / ps.dependent(f"{name}_divisor", below))


@cache
def factors() -> Factors:
    shared = (1 + FOCAL) * (1 + FOCAL * SIN_I**2)
    Q = _quotient("Q", shared + 4 * eps**2, shared + 4 * eps**2 * SIN_I**2)
    B = eps**2 * SIN_I**2 * Q
    A = _quotient("A", 2 * (B - eps**2), 1 + FOCAL)
    return Factors(A, B, _quotient("N", 2, 2 + (e**2 - 1) * A), Q)


@cache
def nodal_state() -> tuple[ps.Series, ...]:
    """Return the position and the velocity in eps, e, i, f, phi and u, with x towards the node.

    u is kept apart from f, because 1 + e cos f cancels far from the planet.
    """
    A, B, N, Q = factors()
    radial = ps.dependent("f_rate", "sqrt", 1 + A * u + B * u**2)
    polar = ps.dependent("phi_rate", "sqrt", Q + FOCAL * ETA**2)
    at_pole = ps.dependent("phi_rate_at_pole", "sqrt", Q + FOCAL)
    widening = ps.dependent("widening", "sqrt", 1 + eps**2 * u**2)
    clock = ps.dependent("root_N", "sqrt", N) / ps.dependent("metric", 1 + (eps * u * ETA) ** 2)
    # The node is the longitude less atan(cos i tan phi), and so is regular at the poles.
    node_rate = COS_I * (
        FOCAL / ps.dependent("phi_rates", at_pole + polar) - at_pole * (eps * u / widening) ** 2
    )
    x, y = ps.cos(phi), COS_I * ps.sin(phi)
    climb = e * ps.sin(f) * radial
    velocity = (
        climb * x / widening + u * widening * (polar * x.diff(phi) - node_rate * y),
        climb * y / widening + u * widening * (polar * y.diff(phi) + node_rate * x),
        climb * ETA + u * polar * ETA.diff(phi),
    )
    return widening * x / u, widening * y / u, ETA / u, *(clock * v for v in velocity)
