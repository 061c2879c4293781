"""Poisson brackets of closed forms, taken in Hill's variables r, u, h and their momenta."""

from collections.abc import Mapping, Sequence
from functools import partial

import poisson as ps
from algorithms._perturbation.phase_space import along
from algorithms._perturbation.triangles import Flow, HoriTriangle
from algorithms.satellite._algebra import G, beta, c, e, eta, f, normal, phi, q, s, sigma, u

h, i = ps.variables("h i")
# The unit quaternion that turns the fixed axes to the radial, transverse and normal directions.
FRAME = ps.variables("frame0 frame1 frame2 frame3")

_kappa = q - 1
# phi = f - M as a function of kappa and sigma, the components of e along and across the radius.
_Q2_PHI_BY_KAPPA = -sigma * (q**2 * beta + eta)
_Q2_PHI_BY_SIGMA = q**2 * _kappa * beta + 2 * eta * q
_G_PHI_BY_G = -sigma * (1 + q) * beta


def flow_of(generator: ps.Series) -> Flow:
    """Return the function that takes x to {x, generator}."""
    W, cos, sin = generator, ps.cos(f), ps.sin(f)
    by_e = W.diff(e) - e / eta * (W.diff(eta) - beta**2 * W.diff(beta))
    by_kappa = normal(cos * by_e - sin * W.diff(f) / e)
    by_sigma = normal(sin * by_e + cos * W.diff(f) / e)
    by_u, by_phi = W.diff(u), W.diff(phi)

    # At fixed r and dr/dt, G moves q = G^2/(mu r) and sigma = G (dr/dt)/mu.
    about_normal = normal(
        W.diff(G) + (2 * q * by_kappa + sigma * by_sigma + _G_PHI_BY_G * by_phi) / G
    )
    kappa_rate = normal(-(q**2 * by_sigma + _Q2_PHI_BY_SIGMA * by_phi + 2 * q * by_u) / G)
    sigma_rate = normal((q**2 * by_kappa + _Q2_PHI_BY_KAPPA * by_phi - sigma * by_u) / G)
    e_rate = normal(cos * kappa_rate + sin * sigma_rate)
    eta_rate = normal(-e * e_rate / eta)
    h_rate, i_rate = -c * W.diff(s) / (s * G), -c * by_u / (s * G)
    field = {
        e: e_rate,
        eta: eta_rate,
        beta: normal(-(beta**2) * eta_rate),
        f: normal((cos * sigma_rate - sin * kappa_rate) / e),
        phi: normal(
            (_Q2_PHI_BY_SIGMA * by_kappa - _Q2_PHI_BY_KAPPA * by_sigma - _G_PHI_BY_G * by_u) / G
        ),
        u: normal(about_normal - c * h_rate),
        G: -by_u,
        h: h_rate,
        i: i_rate,
        s: normal(c * i_rate),
        c: -s * i_rate,
    }
    about_radius = s * ps.sin(u) * h_rate + ps.cos(u) * i_rate
    about_track = s * ps.cos(u) * h_rate - ps.sin(u) * i_rate
    field |= _turning(about_radius / 2, about_track / 2, about_normal / 2)
    return partial(_rate, field)  # which pickles, as a closure would not


def _rate(field: Mapping[ps.Variable, ps.Series], x: ps.Series) -> ps.Series:
    return normal(along(field, x))


def _turning(x: ps.Series, y: ps.Series, z: ps.Series) -> dict[ps.Variable, ps.Series]:
    """Return the rates of the frame: its product with the quaternion (0, x, y, z)."""
    q0, q1, q2, q3 = FRAME
    return {
        q0: -q1 * x - q2 * y - q3 * z,
        q1: q0 * x + q2 * z - q3 * y,
        q2: q0 * y + q3 * x - q1 * z,
        q3: q0 * z + q1 * y - q2 * x,
    }


def carried(parts: Sequence[ps.Series], changes: Sequence[Sequence[Flow]]) -> list[ps.Series]:
    """Take the orders of a function of the old variables through Lie series, one after another."""
    for flows in changes:
        triangle = HoriTriangle(parts[0], flows)
        parts = [parts[0], *(triangle.extend(part) for part in parts[1:])]
    return list(parts)
