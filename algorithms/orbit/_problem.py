"""The forces on an orbit, the order of each, and the angles that turn with the time.

The Hamiltonian is

    -mu^2/(2 L^2) - R + the sum of nu Theta,

where Theta is the momentum of an angle that turns at the rate nu. If nu is a small parameter, its
term counts as a perturbation. Each order then takes one more step of the relegation of Deprit,
Palacián and Deprit (2001), and the angle stays in the mean Hamiltonian.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import (
    listed,
)
from algorithms._closed_forms import conversion
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.averaging import Averaging, require_harmonics
from algorithms._closed_forms.integrals import Gauge
from algorithms._perturbation.grading import Grading
from algorithms.orbit._elements import Notation
from poisson.internal.lattices import Vector


@dataclass(frozen=True, eq=False)
class Problem:
    """The series are exact, and in the Keplerian variables."""

    notation: Notation
    grading: Grading
    R: ps.Series
    acceleration: Sequence[ps.Series] = ()  # none, or its three parts
    axes: Literal["radial", "velocity"] = "radial"
    rates: Mapping[ps.Variable, ps.Series] = field(default_factory=dict)
    fast: Sequence[ps.Variable] = ()  # the turning angles that go with the mean anomaly
    removals: Sequence[Sequence[ps.Variable]] = ()  # the angles of each later transform
    resonances: Sequence[Vector] = ()  # by the multipliers of `angles`
    e_order: int | None = None
    precision: int | None = None  # of the floats that were given

    @cached_property
    def angles(self) -> list[ps.Variable]:
        """The mean anomaly, the perigee, the node and the turning angles, in plain variables.

        Once the short periods are gone, the multiplier of u is that of the perigee.
        """
        return [plain.M, plain.u, plain.h, *self.rates]

    def shown(self, angle: ps.Variable) -> ps.Variable:
        """Return the user's own variable for one of `angles`."""
        return dict(zip(self.angles, own_angles(self.notation.orbit), strict=False)).get(
            angle, angle
        )

    @cached_property
    def momenta(self) -> dict[ps.Variable, ps.Variable]:
        return {x: ps.variables(f"_momentum{j}") for j, x in enumerate(self.rates, start=1)}

    @cached_property
    def rotation(self) -> ps.Series:
        """The sum of nu Theta."""
        return ps.total(self.rates[x] * momentum for x, momentum in self.momenta.items())

    @cached_property
    def perturbers(self) -> list[kp.Orbit]:
        """The other bodies whose closed forms the forces hold, and whose anomalies turn."""
        return conversion.orbits_in([self.R, *self.acceleration], self.rates)

    @cached_property
    def constants(self) -> list[ps.Variable]:
        """What needs a value: mu, the constants of the forces, and the turning angles."""
        v = self.notation.keplerian
        rates = map(self.notation.in_elements, self.rates.values())
        held = {x for y in (self.R, *self.acceleration, *rates) for x in y.variables}
        free = [x for x in held - set(v.variables.values()) if x.variables == (x,) and x != ps.pi]
        return [v["mu"], *sorted(free, key=str)]

    @cached_property
    def has_other_functions(self) -> bool:
        """Whether a force holds a function of the anomaly that is none of the closed forms."""
        forces = self.R, *self.acceleration
        is_foreign = any(conversion.foreign_part(x, self.notation.keplerian) for x in forces)
        return is_foreign or (bool(self.acceleration) and self.axes == "velocity")

    @cached_property
    def gauge(self) -> Gauge:
        """Where the generators have no mean: over M if a force grows with r, and else over f."""
        v = self.notation.keplerian
        return "M" if conversion.grows_with_radius(self.R, v) else "f"

    def require_function_of_position(self) -> None:
        """Compare R on two orbits through one point, at values of no special kind."""
        v, rng = self.notation.keplerian, np.random.default_rng(0)
        values: dict[ps.Variable, Any] = {x: rng.uniform(0.2, 0.4) for x in self.constants}
        position, velocities = [0.5, 0.4, 0.3], [[-0.4, 0.5, 0.3], [0.3, -0.2, -0.6]]
        elements = kp.elements_from_state(position, velocities, mu=0.5)._asdict()
        elements |= {"s": np.sin(elements.pop("i") / 2), "mu": 0.5}
        values |= {v[name]: x for name, x in elements.items()}
        try:
            first, second = np.broadcast_to(self.R.without_limits().evaluate(values), 2)
        except ps.PoissonError:  # a function of the force has no value at such numbers
            return
        if abs(first - second) > 1e-11 * abs(first):
            raise ps.PoissonError(
                "the disturbing function depends on the velocity, so the theory's variables are "
                "momenta, and it has no states; give that force as an `acceleration`"
            )

    def orders(self, x: ps.Series, last: int, what: str) -> list[ps.Series]:
        """Return the orders of a force from 0, in closed form but for its functions of r."""
        known = self.grading.polynomial(x, last, what)
        if unperturbed := self.grading.part(known, 0):
            raise ps.PoissonError(
                f"{what} must vanish with the small parameters {listed(self.grading.weights)}, "
                f"but it has the term {unperturbed.terms()[0].unit}"
            )
        return [self.grading.part(known, n) for n in range(last + 1)]

    def to_plain(self, x: ps.Series, averaging: Averaging) -> ps.Series:
        """Convert one order of a force, and expand what is no closed form."""
        x = averaging.closed(x, self.notation.keplerian)
        for orbit in self.perturbers:
            if (anomaly := conversion.anomaly_of(orbit)) in self.fast and anomaly in x.variables:
                x = averaging.in_fourier_series(x, orbit)
        require_harmonics(x, [self.notation.keplerian["Omega"], *self.fast])
        return self.notation.to_plain(x)

    def identity(self) -> dict[str, object]:
        """Return all on which the stages of a checkpoint depend."""
        return {
            "orbit": f"label ({self.notation.orbit.label})",
            "disturbing function": self.R,
            "acceleration": self.acceleration,
            "axes": self.axes,
            "parameter": self.grading.weights,
            "rates": self.rates,
            "fast angles": self.fast,
            "angles to remove": self.removals,
            "resonances": self.resonances,
            "e_order": self.e_order,
        }


def own_angles(orbit: kp.Orbit) -> list[ps.Variable]:
    return [orbit[x] for x in (("M", "omega", "Omega") if orbit.elements == "keplerian" else "lgh")]
