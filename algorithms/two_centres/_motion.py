"""The series in numbers: from elements to a place on the orbit, and from a state to elements.

The place at a given M follows from the analogue of Kepler's equation, which Newton's method solves
for the hyperbolic anomaly H:

    M = e_star sinh H - H + drifts["M"] f + periodic["M"].

In the other direction, the energy, the polar momentum and the third integral of the two centres
give p, e and i in closed form. The coordinates give f and phi, and the series the three angles.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from algorithms.two_centres._separation import factors, nodal_state
from algorithms.two_centres._variables import e, eps, f, i, phi, theta, u
from poisson.internal.types import Floats, States

Named = Mapping[str, ps.Series]

LEAST_PERICENTRE = 2  # in units of c; the series diverge near 1
_ROUNDING = 8 * np.finfo(np.float64).eps
_MOST_ITERATIONS = 100
# sinh x - x over x^3, in powers of x^2, to full precision for x below 1.
_SINH_EXCESS = [1 / math.factorial(2 * k + 3) for k in reversed(range(9))]


class Orbit(NamedTuple):
    """Elements with p in place of a, as arrays of one shape."""

    p: Any
    e: Any
    i: Any
    Omega: Any
    omega: Any
    M: Any


class Place(NamedTuple):
    """The arguments of `nodal_state`, then the other two angles."""

    eps: Any
    e: Any
    i: Any
    f: Any
    phi: Any
    u: Any
    theta: Any
    node: Any


@cache
def _closed_forms() -> tuple[Any, Any]:
    nodal = ps.evaluator(list(nodal_state()), [eps, e, i, f, phi, u])
    return ps.evaluator(list(factors()), [eps, e, i]), nodal


def turned(vector: Floats, angle: Any) -> Floats:
    """Turn about the planet's axis."""
    x, y, z = np.moveaxis(vector, -1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack(np.broadcast_arrays(x * cos - y * sin, x * sin + y * cos, z), axis=-1)


def normalised(orbit: Orbit) -> Orbit:
    """Put Omega and omega in [0, 2 pi), with Omega = 0 for an equatorial orbit."""
    is_flat = np.sin(orbit.i) <= _ROUNDING
    omega = np.where(is_flat, orbit.omega + np.cos(orbit.i) * orbit.Omega, orbit.omega)
    # A tiny negative angle rounds to a whole turn, which the second remainder takes off.
    Omega, omega = (x % math.tau % math.tau for x in (np.where(is_flat, 0.0, orbit.Omega), omega))
    return orbit._replace(Omega=Omega, omega=omega)


def _anomaly(H: Floats, e: Floats) -> tuple[Floats, Floats]:
    """Return f and u, without cancellation near a parabola or an asymptote."""
    true = 2 * np.arctan(np.sqrt((e + 1) / (e - 1)) * np.tanh(H / 2))
    return true, (e - 1) * (e + 1) / (e - 1 + 2 * e * np.sinh(H / 2) ** 2)


def kepler(H: Floats, excess: Floats) -> Any:
    """Return (1 + excess) sinh H - H, without cancellation at a small H."""
    sinh = np.sinh(H)
    return excess * sinh + np.where(np.abs(H) < 1, H**3 * np.polyval(_SINH_EXCESS, H**2), sinh - H)


def _excess(e: Floats, A: Floats, N: Floats) -> Any:
    """Return e_star - 1 = e N - 1, without cancellation near a parabola."""
    return (e - 1) * (1 - e * (e + 1) * N * A / 2)


class Motion:
    """The intermediate orbits of one planet."""

    def __init__(self, drifts: Named, periodic: Named, mu: float, c: float) -> None:
        self.drifts, self.periodic, self.mu, self.c = drifts, periodic, mu, c
        self._factors, self._nodal = _closed_forms()
        self._drifts = ps.evaluator(list(drifts.values()), [eps, e, i])
        self._periodic = ps.evaluator(list(periodic.values()), [eps, e, i, f, theta])

    def is_clear(self, p: Any, e: Any) -> bool:
        return bool(np.all(p / (1 + e) > LEAST_PERICENTRE * self.c))

    def too_close(self) -> ps.PoissonError:
        return ps.PoissonError(
            f"the pericentre must be more than {LEAST_PERICENTRE} c = "
            f"{LEAST_PERICENTRE * self.c:g} from the centre, or the series fail. Check that the "
            "orbit is in the units of mu and R"
        )

    def mean_motion(self, orbit: Orbit) -> Any:
        p, e, i = orbit[:3]
        N = self._factors(self.c / p, e, i)[2]
        return np.sqrt(self.mu / p) / p * (N * (e - 1) * (e + 1)) ** 1.5

    def place(self, orbit: Orbit) -> Place:
        """Solve the analogue of Kepler's equation."""
        p, e, i, Omega, omega, M = orbit
        shape = self.c / p, e, i
        A, B, N, _ = self._factors(*shape)
        omega_drift, node_drift, M_drift = self._drifts(*shape)
        excess, size = _excess(e, A, N), np.abs(M)
        # e_star sinh H - H is convex and exceeds H^3/6. Both starts lie above its root, from where
        # Newton's steps fall to the root without overshooting.
        cubic = np.cbrt(6 * size)
        H = np.copysign(np.minimum(cubic, np.arcsinh((size + cubic) / (1 + excess))), M)
        for _ in range(_MOST_ITERATIONS):
            f, u = _anomaly(H, e)
            theta = omega + f + omega_drift * f
            lead, node_wave, M_wave = self._periodic(*shape, f, theta)
            metric = 1 + (shape[0] * u * np.sin(i) * np.sin(theta + lead)) ** 2
            slope = N * (e - 1) * (e + 1) * metric / (u * np.sqrt(1 + A * u + B * u**2))
            step = (kepler(H, excess) + M_drift * f + M_wave - M) / slope
            if (np.abs(step) <= _ROUNDING * (np.abs(H) + np.sqrt((e - 1) / (e + 1)))).all():
                return Place(*shape, f, theta + lead, u, theta, Omega + node_drift * f + node_wave)
            H = H - step
        raise ps.PoissonError("Kepler's equation of the intermediate orbit did not converge")

    def state(self, p: Any, place: Place) -> States:
        nodal, p = np.moveaxis(self._nodal(*place[:6]), 0, -1), np.asarray(p)[..., None]
        position, velocity = turned(nodal[..., :3], place.node), turned(nodal[..., 3:], place.node)
        return position * p, velocity * np.sqrt(self.mu / p)

    def orbit(self, position: Floats, velocity: Floats) -> Orbit:
        """Take p, e and i from the three integrals, and the angles from the series."""
        c, r, v = self.c, position, velocity / math.sqrt(self.mu)
        z, vz, square, outward = r[..., 2], v[..., 2], (r * r).sum(-1), (r * v).sum(-1)
        if (square <= (LEAST_PERICENTRE * c) ** 2).any():
            raise self.too_close()
        half = (square - c**2) / 2
        xi = np.sqrt(half + np.hypot(half, c * z))
        eta, momentum = z / xi, np.cross(r, v)
        force_function = xi / (xi**2 + (c * eta) ** 2)
        energy = (v * v).sum(-1) / 2 - force_function
        if (energy <= 0).any():
            raise ps.PoissonError("the state is not hyperbolic: its speed is not above escape")
        third = (momentum**2).sum(-1) + c**2 * (2 * force_function * eta**2 - vz**2)
        polar, focal = momentum[..., 2], 2 * energy * c**2
        p, e = self._conic(energy, third, polar)

        # at_pole is (dphi/dtau)^2 at eta = 1, and across is sin i cos phi.
        at_pole = (third + focal + np.sqrt((third + focal) ** 2 - 4 * focal * polar**2)) / 2
        across = (xi * vz - eta * outward) / np.sqrt(at_pole - focal * (1 - eta**2))
        i = np.arctan2(np.hypot(eta, across), polar / np.sqrt(at_pole))
        phi = np.arctan2(eta, across)
        shape, u = (c / p, e, i), p / xi
        A, B, N, _ = self._factors(*shape)
        climb = (outward + c**2 * eta * vz / xi) / np.sqrt(p * N * (1 + A * u + B * u**2))
        H = np.arcsinh(np.sqrt((e - 1) * (e + 1)) * climb / e)
        f, u = _anomaly(H, e)

        # Over a pole the position does not show the node, but the velocity does.
        pairs = zip((r, v), self.state(p, Place(*shape, f, phi, u, 0.0, 0.0)), strict=True)
        turn = sum(
            (x[..., 0] + 1j * x[..., 1])
            * (y[..., 0] - 1j * y[..., 1])
            / (np.linalg.norm(x, axis=-1) * np.linalg.norm(y, axis=-1))
            for x, y in pairs
        )
        theta = phi
        for _ in range(_MOST_ITERATIONS):
            lead, node_wave, M_wave = self._periodic(*shape, f, theta)
            if (np.abs(phi - lead - theta) <= _ROUNDING).all():
                break
            theta = phi - lead
        omega_drift, node_drift, M_drift = self._drifts(*shape)
        Omega = np.angle(turn) - node_drift * f - node_wave
        M = kepler(H, _excess(e, A, N)) + M_drift * f + M_wave
        return normalised(Orbit(p, e, i, Omega, theta - f - omega_drift * f, M))

    def _conic(self, energy: Floats, third: Floats, polar: Floats) -> tuple[Floats, Floats]:
        """Return p and e, for mu = 1, by factoring the quartic in w = 1/xi.

        (1 + c^2 w^2)(2 energy + 2 w - third w^2) + c^2 polar^2 w^4
            = (2 energy + 2 m w - g w^2)(1 + A w + B w^2)
        """
        if (third <= 0).any():
            raise self.too_close()
        square, m, g = self.c**2, np.ones_like(third), third
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ITERATIONS):
                B = square * (third - polar**2) / g
                A = 2 * (m * B - square) / g
                m, last = 1 - energy * A, g
                g = third + 2 * energy * (B - square) + 2 * m * A
                if (np.abs(g - last) <= _ROUNDING * g).all():
                    break
            else:
                raise self.too_close()
            p, e = g / m, np.sqrt(1 + 2 * energy * g / m**2)
        if not self.is_clear(p, e):
            raise self.too_close()
        if (e <= 1).any():
            raise ps.PoissonError("the state is not hyperbolic: its eccentricity rounds to 1")
        return p, e
