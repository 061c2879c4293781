"""The perturbed two-body problem: what its forms share, and the Cartesian form.

    r'' = -mu r/r^3 + grad R + P

Each form chooses other unknowns. Where the radius or its inverse occurs, it is an unknown too, with
dr/dt = r.v/r or d(1/r)/dt = -r.v/r^3 (Brumberg, chapter 3).
"""

from abc import abstractmethod
from typing import Any

import poisson as ps
from algorithms.equations._equations import TOO_CLOSE, Equations, has_vanished, require_free_names
from algorithms.equations._polynomials import Polynomials, with_radius
from algorithms.equations._reading import read_positive, read_vector
from algorithms.equations._values import value_of
from algorithms.equations._vectors import Values, Vector, declare, dot, length, pick

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
STATE = POSITION + VELOCITY
r = ps.variables("r")

# The ratio of a steep attraction to the central one at which the body is taken to collide.
_OVERWHELMING = 10**6


def physical(position: Vector, velocity: Vector) -> dict[str, Any]:
    return dict(zip(STATE, [*position, *velocity], strict=True))


class Orbit(Equations):
    """r'' = -mu r/r^3 + grad R + P, in the unknowns that a subclass chooses."""

    _TIME = "t"
    _OWN_NAMES: tuple[str, ...] = ()

    def __init__(self, acceleration: Any, disturbing_function: Any, mu: Any, auxiliary: Any):
        reader = Polynomials([*STATE, "r"], auxiliary)
        self._mu = read_positive(mu, "mu")
        self._P = reader.vector(acceleration, "the acceleration")
        R = reader.force_function(disturbing_function, "the disturbing function", VELOCITY)
        gradient = (R.diff(x) + R.diff(r) * x / r for x in declare(POSITION))
        self._R, self._force = R, [p + g for p, g in zip(self._P, gradient, strict=True)]
        self._auxiliary_rates = reader.auxiliary
        require_free_names([*STATE, "r", "t", *reader.auxiliary], [self._mu])
        given = [self._mu, *reader.seen]
        require_free_names({*self._OWN_NAMES, "inverse_r", self._TIME} - {"t"}, given)
        rates = self._derivatives()
        super().__init__(rates, time=self._TIME, given=given, auxiliary=reader.auxiliary)

    @abstractmethod
    def _derivatives(self) -> dict[str, ps.Series]: ...

    def _read_state(self, position: object, velocity: object) -> dict[str, ps.Series]:
        point = read_vector(position, "the position")
        if not any(point):
            raise ps.PoissonError("the body collides with the centre: it starts there")
        return physical(point, read_vector(velocity, "the velocity"))

    def _unknowns(self, given: Values) -> dict[str, Any]:
        radius = length(pick(given, POSITION))
        return {"r": radius, "inverse_r": 1 / radius}

    def _energy(self, values: Values) -> Any:
        return self._energy_at(*self._state(values), values)

    def _energy_at(self, position: Vector, velocity: Vector, others: Values) -> Any:
        values = {**others, **physical(position, velocity), "r": length(position)}
        central = value_of(self._mu, values) / values["r"]
        return dot(velocity, velocity) / 2 - central - value_of(self._R, values)

    def _inverses(self, values: Values) -> dict[str, Any]:
        return {"inverse_r": length(self._state(values)[0])} if "inverse_r" in self._names else {}

    def _singularity(self, values: Values) -> str | None:
        if "inverse_r" not in self._names:
            return None
        position, velocity = self._state(values)
        radius = length(position)
        point = {**values, **physical(position, velocity), "r": radius}
        if has_vanished(radius, values["inverse_r"]) or self._is_falling_in(point):
            return f"the body collides with the centre: its distance is {radius:.3g} {TOO_CLOSE}"
        return None

    def _is_falling_in(self, point: Values) -> bool:
        """Say whether an attraction steeper than 1/r^2 has taken over.

        Such a fall is over so soon that the steps collapse before inverse_r loses its digits.
        """
        inward = -r * dot(declare(POSITION), self._force)
        steep = inward.select(lambda term: sum(term.powers.get(x, 0) for x in (*POSITION, "r")) < 0)
        excess = steep - _OVERWHELMING * self._mu
        return all(x.name in point for x in excess.variables) and excess.evaluate(point) > 0


class Cartesian(Orbit):
    def _derivatives(self) -> dict[str, ps.Series]:
        position, velocity = declare(POSITION), declare(VELOCITY)
        total = [f - self._mu * x / r**3 for x, f in zip(position, self._force, strict=True)]
        rates = physical(velocity, total) | self._auxiliary_rates
        return with_radius(rates, dot(position, velocity) / r)

    def _state(self, values: Values) -> tuple[Any, Any]:
        return pick(values, POSITION), pick(values, VELOCITY)
