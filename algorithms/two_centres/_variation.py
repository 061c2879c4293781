"""The equations for the osculating elements, by differentiating the state and the series.

They serve as those of Chepurova (1976) do, but hold at any order.

A force changes the velocity and not the position. The Jacobian of the closed-form state turns that
into the changes of p, e, i, f, phi and the node, and the derivatives of the series turn these into
those of the elements.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from algorithms.two_centres._motion import Motion, Place, kepler, turned
from algorithms.two_centres._separation import factors, nodal_state
from algorithms.two_centres._variables import COS_I, ROOT, SIN_I, e, eps, f, i, phi, theta, u
from poisson.internal.types import Floats

_ROUNDING = 2.0**-52


class Rates(NamedTuple):
    """What a force adds to the rates, in combinations that are regular at sin i = 0."""

    log_p: Any
    e: Any
    i: Any
    tilt: Any  # sin i dOmega/dt
    spin: Any  # domega/dt + cos i dOmega/dt
    M: Any
    lag: Any  # n times the rate of the time of the pericentre, t - M/n


def _gradient(x: ps.Series) -> list[ps.Series]:
    """Differentiate by log p, e, i and f, with u = 1 + e cos f."""
    by_u = x.diff(u)
    by_e, by_f = x.diff(e) + ps.cos(f) * by_u, x.diff(f) - e * ps.sin(f) * by_u
    return [-eps * x.diff(eps), by_e, x.diff(i), by_f]


@cache
def _jacobian() -> Any:
    """Return the derivatives of the state by log p, e, i, f, sin i dnode and dphi + cos i dnode."""
    state = nodal_state()
    x, y, _, vx, vy, _ = state
    by_node: list[ps.Series | int] = [-y, x, 0, -vy, vx, 0]
    # Lengths scale as p, and velocities as p^(-1/2).
    by_unit = [*state[:3], *(-v / 2 for v in state[3:])]
    entries = []
    for w, turn, scaling in zip(state, by_node, by_unit, strict=True):
        by_p, *others = _gradient(w)
        tilt = (turn - COS_I * w.diff(phi)).subs({COS_I**2: 1 - SIN_I**2}) / SIN_I
        entries += [by_p + scaling, *others, tilt, w.diff(phi)]
    return ps.evaluator(entries, [eps, e, i, f, phi, u])


class Variation:
    """The rates of the elements of one planet's intermediate orbits."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        drifts, periodic = (
            {name: x.without_limits() for name, x in group.items()}
            for group in (motion.drifts, motion.periodic)
        )
        A, _, N, _ = factors()
        entries = []
        for x in (
            f + drifts["omega"] * f,
            periodic["phi"],
            drifts["Omega"] * f + periodic["Omega"],
            (drifts["M"] * f + periodic["M"]) / ROOT**3,
            1 - e * (e + 1) * N * A / 2,
            N,
        ):
            # Each term in theta has the factor sin^2 i.
            entries += [x, *_gradient(x), x.diff(theta) / SIN_I]
        self._gradients = ps.evaluator(entries, [eps, e, i, f, theta, u])

    def rates(self, place: Place, push: Floats) -> Rates:
        """Return the rates at a place, where `push` is the acceleration over sqrt(mu/p)."""
        shape = np.shape(place.f)
        jacobian = np.moveaxis(_jacobian()(*place[:6]), 0, -1).reshape(*shape, 6, 6)
        change = np.concatenate([np.zeros_like(push), turned(push, -place.node)], axis=-1)
        try:
            solved = np.moveaxis(np.linalg.solve(jacobian, change[..., None])[..., 0], -1, 0)
        except np.linalg.LinAlgError:
            raise ps.PoissonError(too_far(place.u)) from None
        tilt, spin = solved[4:]

        table = self._gradients(*place[:4], place.theta, place.u).reshape(6, 6, *shape)
        values, changes, by_theta = table[:, 0], (table[:, 1:5] * solved[:4]).sum(1), table[:, 5]
        cos, sin = np.cos(place.i), np.sin(place.i)
        sin_theta_rate = (sin * (spin - changes[1]) - cos * tilt) / (1 + sin * by_theta[1])
        changes += by_theta * sin_theta_rate
        advance, lead, node = changes[:3]
        M, lag = _timing(place, solved, values[3:], changes[3:])
        log_p, e, i = solved[:3]
        return Rates(log_p, e, i, tilt - sin * node, spin - lead - cos * node - advance, M, lag)


def rounding_of_rates(u: Any) -> Any:
    """Return the relative error of the rates. At a small u = p/r the Jacobian is near singular."""
    return _ROUNDING / u / u


def too_far(u: Any) -> str:
    return (
        f"at {1 / np.min(u):.0e} times p from the planet the rates of the elements lose their "
        "digits to rounding; follow the motion in Cartesian coordinates there"
    )


def _timing(place: Place, solved: Floats, values: Floats, changes: Floats) -> tuple[Any, Any]:
    """Return `Rates.M` and `Rates.lag`, in a form that keeps its digits near a parabola.

    M = e_star sinh H - H + root^3 W, where e_star = 1 + (e - 1) g and root = sqrt(e^2 - 1).
    The values and the changes are those of W, g and N.
    """
    (W, g, N), (dW, dg, dN), (log_p, de, _, df) = values, changes, solved[:4]
    e, u, cos, sin = place.e, place.u, np.cos(place.f), np.sin(place.f)
    root = np.sqrt((e - 1) * (e + 1))
    sinh, log_root = root * sin / u, e * de / root**2
    K, dH = kepler(np.arcsinh(sinh), (e - 1) * g), (sin * de / root + root * df) / u
    dK = (g * de + (e - 1) * dg) * sinh + (e - 1) * (g * (e + cos) + 1 - cos) / u * dH
    return (
        dK + root**3 * (dW + 3 * W * log_root),
        3 * K * log_root - dK - root**3 * dW + 1.5 * (K + root**3 * W) * (dN / N - log_p),
    )
