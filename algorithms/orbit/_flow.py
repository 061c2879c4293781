"""Derivatives of closed forms along a flow: that of a generator, or of given rates of the elements.

Poisson brackets are taken in Hill's variables (Brumberg, chapter 8, §3). The coordinates are r, u
and the node h, and their momenta are dr/dt, G and H = G c. The closed forms depend on r and dr/dt
only through

    kappa = e cos f = G^2/(mu r) - 1,    sigma = e sin f = G (dr/dt)/mu.

So Hamilton's equations for a generator W give, with the derivatives of W at fixed kappa and sigma,

    {kappa, W} = -(q^2 dW/dsigma + 2q dW/du)/G,    {sigma, W} = (q^2 dW/dkappa - sigma dW/du)/G,

and the chain rule gives the bracket of each variable, and of any function of them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import poisson as ps
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.variables import (
    G,
    M,
    a,
    beta,
    c,
    e,
    eta,
    f,
    h,
    i,
    log_eta,
    log_mid,
    log_w,
    mu,
    n,
    omega,
    phi,
    q,
    s,
    sigma,
    u,
    w,
)
from algorithms.equations._rotations import turning

# The quaternion, scalar last, that turns the fixed axes to the radial, transverse and normal ones.
FRAME = ps.variables("_frame1 _frame2 _frame3 _frame4")
AXIS, MEAN_MOTION = G**2 / (mu * eta**2), mu**2 * eta**3 / G**3

_COS, _SIN, _KAPPA = ps.cos(f), ps.sin(f), q - 1
# The derivatives of phi = f - M: q^2 dphi/dkappa, q^2 dphi/dsigma and G dphi/dG.
_Q2_PHI_BY_KAPPA = -sigma * (q**2 * beta + eta)
_Q2_PHI_BY_SIGMA = q**2 * _KAPPA * beta + 2 * eta * q
_G_PHI_BY_G = -sigma * (1 + q) * beta

_Slopes: TypeAlias = Mapping[ps.Variable, ps.Series | int]
# The derivatives of the other letters by eta, by kappa, by G and by H.
_BY_ETA: _Slopes = {
    eta: 1,
    beta: -(beta**2),
    log_w: beta,
    log_mid: beta,
    log_eta: 1 / eta,
    a: -2 * a / eta,
    n: 3 * n / eta,
}
_BY_KAPPA = {w: -(w**2), log_w: -w}
_BY_G: _Slopes = {G: 1, a: 2 * a / G, n: -3 * n / G}
_BY_H = {c: 1 / G, s: -c / (s * G), i: -1 / (s * G)}


class Elements(NamedTuple):
    """A series for each Keplerian element."""

    a: ps.Series
    e: ps.Series
    i: ps.Series
    Omega: ps.Series
    omega: ps.Series
    M: ps.Series


ELEMENTS = Elements(AXIS, e, i, h, omega, f - phi)


def _chain(x: ps.Series, slopes: _Slopes) -> ps.Series:
    held = x.variables
    return ps.sum_of_products((x.diff(y), slope) for y, slope in slopes.items() if y in held)


def _by_e(x: ps.Series) -> ps.Series:
    return simplify(x.diff(e) - e / eta * _chain(x, _BY_ETA))


def _by_G(x: ps.Series) -> ps.Series:
    """At a fixed H, which turns the plane."""
    return simplify(_chain(x, _BY_G) - c * _chain(x, _BY_H))


# The derivative by each coordinate of a flow, with the others fixed. M is f - phi.
_SLOPES: dict[str, Callable[[ps.Series], ps.Series]] = {
    "e": _by_e,
    "f": lambda x: x.diff(f) + x.diff(M),
    "phi": lambda x: x.diff(phi) - x.diff(M),
    "kappa": lambda x: _chain(x, _BY_KAPPA),
    "u": lambda x: x.diff(u),
    "h": lambda x: x.diff(h),
    "G": _by_G,
    "H": lambda x: _chain(x, _BY_H),
}


@dataclass(frozen=True, eq=False)
class Flow:
    """The `rates` of the coordinates, and of `others` such as a turning angle or its momentum."""

    rates: Mapping[str, ps.Series]
    others: Mapping[ps.Variable, ps.Series]

    def __call__(self, x: ps.Series) -> ps.Series:
        """Return the rate of x, not yet in canonical form."""
        if not x:
            return x
        held = x.variables
        others = {**self.others, **(self._frame if set(FRAME) & set(held) else {})}
        pairs = [(_SLOPES[name](x), rate) for name, rate in self.rates.items() if rate]
        return ps.sum_of_products(
            [*pairs, *((x.diff(y), z) for y, z in others.items() if y in held)]
        )

    def __neg__(self) -> "Flow":
        return Flow({y: -z for y, z in self.rates.items()}, {y: -z for y, z in self.others.items()})

    @cached_property
    def _frame(self) -> dict[ps.Variable, ps.Series]:
        node, tilt = self.rates["h"], self(i)
        turn = (
            s * ps.sin(u) * node + ps.cos(u) * tilt,
            s * ps.cos(u) * node - ps.sin(u) * tilt,
            self.rates["u"] + c * node,
        )
        return dict(zip(FRAME, turning(FRAME, list(map(simplify, turn))), strict=True))

    @classmethod
    def of_generator(cls, W: ps.Series, momenta: Mapping[ps.Variable, ps.Variable]) -> Self:
        """Take x to {x, W}. `momenta` has the momentum of each turning angle."""
        by = {name: slope(W) for name, slope in _SLOPES.items()}
        by_kappa = simplify(_COS * by["e"] - _SIN * by["f"] / e + by["kappa"])
        by_sigma = simplify(_SIN * by["e"] + _COS * by["f"] / e)
        by_u, by_phi = by["u"], by["phi"]
        kappa_rate = simplify(-(q**2 * by_sigma + _Q2_PHI_BY_SIGMA * by_phi + 2 * q * by_u) / G)
        sigma_rate = simplify((q**2 * by_kappa + _Q2_PHI_BY_KAPPA * by_phi - sigma * by_u) / G)
        rates = {
            "e": _COS * kappa_rate + _SIN * sigma_rate,
            "f": (_COS * sigma_rate - _SIN * kappa_rate) / e,
            "phi": (_Q2_PHI_BY_SIGMA * by_kappa - _Q2_PHI_BY_KAPPA * by_sigma - _G_PHI_BY_G * by_u)
            / G,
            # At fixed r and dr/dt, G moves q = G^2/(mu r) and sigma = G (dr/dt)/mu.
            "u": by["G"] + (2 * q * by_kappa + sigma * by_sigma + _G_PHI_BY_G * by_phi) / G,
            "h": by["H"],
        }
        others = {"kappa": kappa_rate, "G": -by_u, "H": -by["h"]}
        of_momenta = {momentum: -W.diff(angle) for angle, momentum in momenta.items()}
        return cls({name: simplify(x) for name, x in rates.items()} | others, of_momenta)

    @classmethod
    def of_elements(cls, rate: Elements, others: Mapping[ps.Variable, ps.Series]) -> Self:
        """Take x to its rate, given those of the elements."""
        of_f = q**2 / eta**3 * rate.M + _SIN * (1 + q) / eta**2 * rate.e
        of_G = G * (rate.a / (2 * AXIS) - e * rate.e / eta**2)
        rates = {
            "e": rate.e,
            "f": of_f,
            "phi": of_f - rate.M,
            "kappa": _COS * rate.e - sigma * of_f,
            "u": rate.omega + of_f,
            "h": rate.Omega,
            "G": of_G,
            "H": c * of_G - G * s * rate.i,
        }
        return cls({name: simplify(x) for name, x in rates.items()}, others)


def delaunay_slope(x: ps.Series, variable: str) -> ps.Series:
    """Differentiate a function of the elements, free of the closed forms, by L, G, H, l, g or h."""
    if variable in "lgh":
        return x.diff({"l": M, "g": u, "h": h}[variable])
    if variable == "H":
        return simplify(_chain(x, _BY_H))
    # From e^2 = 1 - G^2/L^2.
    by_L = _by_e(x) * eta**3 / (G * e)
    return simplify(by_L if variable == "L" else _by_G(x) - by_L / eta)


class SlowBracket:
    """The bracket with a generator, among functions that are free of the closed forms.

    Delaunay's variables then take fewer and smaller products than Hill's.
    """

    def __init__(self, W: ps.Series, momenta: Mapping[ps.Variable, ps.Variable]) -> None:
        self._W, self._slopes = W, {x: delaunay_slope(W, x) for x in "gh"}
        self._of_momenta = {momentum: -W.diff(angle) for angle, momentum in momenta.items()}

    def __call__(self, x: ps.Series) -> ps.Series:
        pairs = [(x.diff(momentum), rate) for momentum, rate in self._of_momenta.items()]
        for angle, action in ("lL", "gG", "hH"):
            if slope := delaunay_slope(x, angle):
                if action not in self._slopes:
                    self._slopes[action] = delaunay_slope(self._W, action)
                pairs.append((slope, self._slopes[action]))
            if slope := self._slopes.get(angle, ps.Series(0)):
                pairs.append((delaunay_slope(x, action), -slope))
        return ps.sum_of_products(pairs)


def mean_rates(K: ps.Series) -> Elements:
    """Return Hamilton's equations for the elements, under a function free of the closed forms."""
    L, (of_L, of_G, of_H) = G / eta, (-delaunay_slope(K, angle) for angle in "lgh")
    shape = 2 * AXIS * of_L / L, eta * (eta * of_L - of_G) / (L * e), (c * of_G - of_H) / (G * s)
    return Elements(*map(simplify, shape), *(delaunay_slope(K, action) for action in "HGL"))


def regular_rates(rate: Elements) -> list[ps.Series]:
    """Return combinations that divide by neither e nor sin i.

    They are the rates of log a; of e, and e times that of the apse within the plane; of i, and
    sin i times that of the node; and of the mean longitude within the plane.
    """
    apse = rate.omega + c * rate.Omega
    return list(
        map(simplify, (rate.a / AXIS, rate.e, e * apse, rate.i, s * rate.Omega, rate.M + apse))
    )
