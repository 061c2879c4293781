"""The perturbed two-body problem as an oscillator in four dimensions (Brumberg, chapter 3, §2).

With x = L(u) u, dt = r ds, F = grad R + P and h = mu/r - v^2/2 + R,

    d^2u/ds^2 = -(h - R) u/2 + r L^T F/2,    dh/dt = (partial dR/dt) - v.P.
"""

from typing import Any

import poisson as ps
from algorithms.equations._orbit import POSITION, VELOCITY, Orbit, physical, r
from algorithms.equations._polynomials import with_radius
from algorithms.equations._reading import is_number
from algorithms.equations._vectors import Values, Vector, constant_term, declare, dot, pick, root

U, W = ("u1", "u2", "u3", "u4"), ("w1", "w2", "w3", "w4")
h, inverse_nu = ps.variables("h inverse_nu")

# An escape is at hand when, at its present rate, h would reach zero within this many radians.
_ESCAPE = 1e-8


def _matrix(u: Vector) -> list[Vector]:
    """Return the first three rows of L(u). The fourth is orthogonal to du/ds."""
    a, b, c, d = u
    return [[a, -b, -c, d], [b, a, -d, -c], [c, d, a, b]]


def _to_space(u: Vector, w: Vector) -> Vector:
    return [dot(row, w) for row in _matrix(u)]


def _from_space(u: Vector, v: Vector) -> Vector:
    return [dot(column, v) for column in zip(*_matrix(u), strict=True)]


def _lift(position: Vector, radius: ps.Series) -> Vector:
    """Choose a point on the circle of u above a position, by the formula that cancels nothing."""
    x, y, z = position
    if constant_term(x) >= 0 and radius + x:
        u1 = root((radius + x) / 2)
        return [u1, y / (2 * u1), z / (2 * u1), 0]
    u2 = root((radius - x) / 2)
    return [y / (2 * u2), u2, 0, z / (2 * u2)]


def _regularised(f: ps.Series) -> ps.Series:
    """Remove the powers of 1/r if they are only apparent, as those of a drag are.

    The relation u.u = r and the bilinear one have leading terms with no common factor. So
    dividing by them gives a unique remainder, which keeps a power of 1/r only for a true pole.
    """
    if f.lowest_degree(r) >= 0:
        return f
    (u1, u2, u3, u4), (w1, w2, w3, w4) = declare(U), declare(W)
    square, bilinear = r - u2**2 - u3**2 - u4**2, u3 * w2 - u2 * w3 + u1 * w4
    reduced = f.subs({u4 * w1: bilinear}).subs({u1**2: square})
    while (further := reduced.subs({u4 * w1: bilinear}).subs({u1**2: square})) != reduced:
        reduced = further
    return reduced if reduced.lowest_degree(r) >= 0 else f


class FictitiousTime(Orbit):
    _TIME = "s"
    _OWN_NAMES: tuple[str, ...] = (*U, *W, "h")

    def _derivatives(self) -> dict[str, ps.Series]:
        u, w = declare(U), declare(W)
        pull, others = self._perturbations(w)
        forcing = (f - h * x / 2 for x, f in zip(u, pull, strict=True))
        return self._closed(dict(zip(U + W, [*w, *forcing], strict=True)) | others)

    def _perturbations(self, du_ds: Vector) -> tuple[Vector, dict[str, ps.Series]]:
        """Return the perturbation of d^2u/ds^2, and the rates by s of h, t and the auxiliaries."""
        u = declare(U)
        change = physical(_to_space(u, u), [2 * x / r for x in _to_space(u, du_ds)])
        R, auxiliary = self._R, self._auxiliary_rates
        explicit = R.diff("t") + sum(R.diff(name) * rate for name, rate in auxiliary.items())
        in_time = {"h": explicit - dot(declare(VELOCITY), self._P), "t": ps.Series(1), **auxiliary}
        force = _from_space(u, [f.subs(change) for f in self._force])
        R = R.subs(change)
        pull = [(R * x + r * f) / 2 for x, f in zip(u, force, strict=True)]
        return pull, {name: r * rate.subs(change) for name, rate in in_time.items()}

    def _closed(self, rates: dict[str, ps.Series]) -> dict[str, ps.Series]:
        regular = {name: _regularised(f) for name, f in rates.items()}
        return with_radius(regular, 2 * dot(declare(U), declare(W)))

    def _unknowns(self, given: Values) -> dict[str, Any]:
        values = super()._unknowns(given)
        position, velocity = pick(given, POSITION), pick(given, VELOCITY)
        u = _lift(position, values["r"])
        values.update(zip(U + W, [*u, *(x / 2 for x in _from_space(u, velocity))], strict=True))
        return values | {"h": -self._energy_at(position, velocity, given)}

    def _state(self, values: Values) -> tuple[Any, Any]:
        u, w = pick(values, U), pick(values, W)
        scale = 2 / dot(u, u)
        return _to_space(u, u), [scale * x for x in _to_space(u, w)]


class EccentricAnomaly(FictitiousTime):
    """The same by dE = nu ds, with nu^2 = 2h, in which the frequency is always 1/2.

    With k = 1/nu and primes for d/dE, u'' = -u/4 + k^2 (pull - h' u') and k' = -k^3 h', where the
    pull is the perturbation of d^2u/ds^2.
    """

    _TIME = "E"
    _OWN_NAMES = (*FictitiousTime._OWN_NAMES, "inverse_nu")

    def _derivatives(self) -> dict[str, ps.Series]:
        u, w, k = declare(U), declare(W), inverse_nu
        pull, by_s = self._perturbations([x / k for x in w])
        others = {name: k * rate for name, rate in by_s.items()}
        damping = k**2 * others["h"]
        forcing = (k**2 * f - x / 4 - damping * y for x, y, f in zip(u, w, pull, strict=True))
        rates = dict(zip(U + W, [*w, *forcing], strict=True)) | others | {k.name: -k * damping}
        return self._closed({name: _without_nu(f) for name, f in rates.items()})

    def _unknowns(self, given: Values) -> dict[str, Any]:
        values = super()._unknowns(given)
        if is_number(values["h"]) and values["h"].evaluate({}) <= 0:
            raise ps.PoissonError(
                f"the eccentric anomaly needs a bound orbit, but the energy is {-values['h']}; "
                "use form='ks'"
            )
        k = 1 / root(2 * values["h"])
        return values | {name: k * values[name] for name in W} | {"inverse_nu": k}

    def _state(self, values: Values) -> tuple[Any, Any]:
        position, velocity = super()._state(values)
        return position, [x / values["inverse_nu"] for x in velocity]

    def _singularity(self, values: Values) -> str | None:
        if collision := super()._singularity(values):
            return collision
        is_known = all(x.name in values for x in self["h"].variables)
        rate = self["h"].evaluate(values) if is_known else 0
        if values["h"] + _ESCAPE * min(rate, 0) > 0:
            return None
        return "the energy reaches zero, where the eccentric anomaly ends; use form='ks'"


def _without_nu(f: ps.Series) -> ps.Series:
    """Write nu, the inverse of an unknown, as 2h/nu."""
    if f.lowest_degree(inverse_nu) >= 0:
        return f
    parts = f.coefficients(inverse_nu).items()
    return ps.total(c * (inverse_nu**n if n >= 0 else (2 * h * inverse_nu) ** -n) for n, c in parts)
