"""A system about its equilibrium, taken through Lindstedt's method at one or more precisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.numbers import NotExactError
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field
from algorithms.lindstedt._degrees import Degrees
from algorithms.lindstedt._modes import Modes, read_modes
from algorithms.normalisation.equilibria._equilibrium import AboutEquilibrium
from algorithms.normalisation.equilibria._system_modes import SystemInModes
from algorithms.normalisation.results._checked import FLOAT, Runs
from poisson.internal.algebra import exact_in, reduced
from poisson.internal.work import require_memory

KINDS = ("unknown", "frequency", "exponent", "condition")

# Every series of a result by its kind and its variable, so that all can be checked together.
Named: TypeAlias = dict[tuple[str, ps.Variable], ps.Series]


@dataclass(eq=False)
class Problem(AboutEquilibrium):
    """The shift goes to the first degree only. The higher ones come from the given rates, whole."""

    degree: int
    modes: object

    def series(self, bits: int | None, stages: Checkpoint) -> Named:
        found: Any
        try:
            found = self.attempt(bits, stages)
        except NotExactError:  # floats are then our choice, so they are checked in more bits
            found = Runs(self.attempt).converged(lambda run, _: run, FLOAT, stages)[0]
        return dict(found)

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return dict(zip(self.shift.new, local, strict=True))

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Any:
        system, old = SystemInModes(self.rates(local), self.shift.small), self.shift.old
        if limited := [x for x in system.eigenvalues.values() if x.limits]:
            raise ps.LimitError(
                f"the eigenvalue {limited[0]} has a limit, so the divisors are not all known; take "
                "the equations without_limits(), or use birkhoff_system"
            )
        modes = read_modes(system, self.modes, self.resonances)
        _require_room(modes, self.degree, len(old))
        rates = {x: exact_in(f, old) for x, f in zip(old, self.given.values(), strict=True)}
        degrees = Degrees(rates, self.shift.origin, modes, self.tolerance)
        orders = range(2, self.degree + 1)
        solve_by_orders(
            "Lindstedt's method", orders, degrees.solve, degrees.accept, stages, "degree"
        )
        return self._named(degrees, ps.total(f - f for f in rates.values()))

    def _named(self, degrees: Degrees, unknown: ps.Series) -> Named:
        """`unknown` has the limits in parameters, which the first degree has not met."""
        modes, grading = degrees.modes, Grading.total(degrees.modes.amplitudes)

        def whole(parts: Sequence[ps.Series], factor: ps.Series | int = 1) -> ps.Series:
            f = reduced(ps.total(parts).to_trigonometric() * factor).real
            return grading.cut(f, len(parts) - 1) + unknown

        named: Named = {("amplitude", x): ps.Series(0) for x in modes.amplitudes}
        named |= {("unknown", x): whole(parts) for x, parts in degrees.unknowns.items()}
        for x in modes.components:
            rate, clock = degrees.rates[x.clock], modes.clocks[x.clock]
            if isinstance(u := x.first, ps.Variable):
                named["exponent", u] = whole(rate, ps.I * x.multiple)
            elif x.role == "sets":
                named["frequency", clock] = whole(rate)
            elif x.role == "locked":
                named["condition", ps.angles(f"phi{x.mode + 1}")] = (
                    whole(degrees.detunings[x.mode]) - modes.gaps[x.mode]
                )
        return named


def _require_room(modes: Modes, degree: int, unknowns: int) -> None:
    """Count the monomials in the modes' variables, of which symmetries may leave a part."""
    count, terms = (
        len(modes.amplitudes) + sum(x.is_angle for form in modes.forms for x in form),
        1.0,
    )
    for j in range(1, count + 1):
        terms *= (degree + j) / (2 * j)
    require_memory(32 * unknowns * terms, f"Lindstedt's series to the degree {degree}")
