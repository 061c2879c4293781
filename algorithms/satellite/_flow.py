"""Poisson brackets of closed forms, taken in Hill's variables (Brumberg, chapter 8, §3).

The coordinates are r, u and the node h, and their momenta are dr/dt, G and H = G c. The closed
forms depend on r and dr/dt only through

    kappa = e cos f = G^2/(mu r) - 1,    sigma = e sin f = G (dr/dt)/mu.

So Hamilton's equations for a generator W give, with the derivatives of W at fixed kappa and sigma,

    {kappa, W} = -(q^2 dW/dsigma + 2q dW/du)/G,    {sigma, W} = (q^2 dW/dkappa - sigma dW/du)/G,

and the chain rule gives the bracket of each variable, and of any function of them.
"""

from collections.abc import Mapping
from functools import partial

import poisson as ps
from algorithms._perturbation.phase_space import along
from algorithms._perturbation.triangles import Flow
from algorithms.equations._rotations import turning
from algorithms.satellite._algebra import simplify
from algorithms.satellite._variables import G, beta, c, e, eta, f, phi, q, s, sigma, u

h, i = ps.variables("h i")
# The quaternion, scalar last, that turns the fixed axes to the radial, transverse and normal ones.
FRAME = ps.variables("frame1 frame2 frame3 frame4")

_kappa = q - 1
# The derivatives of phi = f - M: q^2 dphi/dkappa, q^2 dphi/dsigma and G dphi/dG.
_Q2_PHI_BY_KAPPA = -sigma * (q**2 * beta + eta)
_Q2_PHI_BY_SIGMA = q**2 * _kappa * beta + 2 * eta * q
_G_PHI_BY_G = -sigma * (1 + q) * beta


def flow_of(generator: ps.Series) -> Flow:
    """Return the function that takes x to {x, generator}."""
    W, cos, sin = generator, ps.cos(f), ps.sin(f)
    by_e = W.diff(e) - e / eta * (W.diff(eta) - beta**2 * W.diff(beta))
    by_kappa = simplify(cos * by_e - sin * W.diff(f) / e)
    by_sigma = simplify(sin * by_e + cos * W.diff(f) / e)
    by_u, by_phi = W.diff(u), W.diff(phi)

    # At fixed r and dr/dt, G moves q = G^2/(mu r) and sigma = G (dr/dt)/mu.
    about_normal = simplify(
        W.diff(G) + (2 * q * by_kappa + sigma * by_sigma + _G_PHI_BY_G * by_phi) / G
    )
    kappa_rate = simplify(-(q**2 * by_sigma + _Q2_PHI_BY_SIGMA * by_phi + 2 * q * by_u) / G)
    sigma_rate = simplify((q**2 * by_kappa + _Q2_PHI_BY_KAPPA * by_phi - sigma * by_u) / G)
    e_rate = simplify(cos * kappa_rate + sin * sigma_rate)
    eta_rate = simplify(-e * e_rate / eta)
    h_rate, i_rate = -c * W.diff(s) / (s * G), -c * by_u / (s * G)
    field = {
        e: e_rate,
        eta: eta_rate,
        beta: simplify(-(beta**2) * eta_rate),
        f: simplify((cos * sigma_rate - sin * kappa_rate) / e),
        phi: simplify(
            (_Q2_PHI_BY_SIGMA * by_kappa - _Q2_PHI_BY_KAPPA * by_sigma - _G_PHI_BY_G * by_u) / G
        ),
        u: simplify(about_normal - c * h_rate),
        G: -by_u,
        h: h_rate,
        i: i_rate,
        s: simplify(c * i_rate),
        c: -s * i_rate,
    }
    about_radius = s * ps.sin(u) * h_rate + ps.cos(u) * i_rate
    about_track = s * ps.cos(u) * h_rate - ps.sin(u) * i_rate
    field.update(zip(FRAME, turning(FRAME, [about_radius, about_track, about_normal]), strict=True))
    return partial(_rate, field)  # which pickles, as a closure would not


def _rate(field: Mapping[ps.Variable, ps.Series], x: ps.Series) -> ps.Series:
    return simplify(along(field, x))
