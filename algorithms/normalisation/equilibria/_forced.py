"""What the two normalisations of a forced problem share: reading it about its equilibrium.

Without its small parameters, the problem must be at rest at the point, and its linear motion must
be autonomous. That motion gives the modes and the divisors. All else is a perturbation.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.homological import periodic_form
from algorithms._perturbation.phase_space import Field
from algorithms.normalisation.equilibria._equilibrium import EquilibriumProblem
from algorithms.normalisation.equilibria._forced_change import Displacement
from algorithms.normalisation.equilibria._forced_truncation import Truncation
from algorithms.normalisation.results._checked import checked
from algorithms.normalisation.results._result import Normalisation
from poisson.internal.algebra import is_polynomial_in, lifted
from poisson.internal.display import leading_text


@dataclass(eq=False)
class Forced(EquilibriumProblem):
    forcing: Field

    force_degree: ClassVar[int]  # of the terms that displace the equilibrium

    @abstractmethod
    def normalise(
        self, known: Sequence[ps.Series], truncation: Truncation, stages: Checkpoint
    ) -> Normalisation:
        """Normalise the known terms, which are polynomials in the displacements."""

    def solve(
        self, bits: int | None, folder: Folder, method: str, **problem: object
    ) -> Normalisation:
        for x, value in self.shift.origin.items():
            if not self.forcing.keys().isdisjoint(value.variables):
                raise ps.PoissonError(
                    f"the point `at` must be constant, but its {x} is {value}; give the "
                    "equilibrium without the forcing, and the forced solution is found from it"
                )
        problem |= {"forcing angles": list(self.forcing), "forcing": self.forcing}
        return super().solve(bits, folder, method, **problem)

    def attempt(self, bits: int | None, stages: Checkpoint) -> Normalisation:
        problem, shift = self if bits is None else self._lifted(bits), self.shift
        local = problem._local()
        truncation = Truncation.of([*local, *self.forcing.values()])
        known = self._known(local, truncation)
        unperturbed = list(map(truncation.unperturbed, known))
        self._require_autonomous(unperturbed)
        self._require_rest(unperturbed, truncation.unperturbed)
        forces = [shift.small.part(f, self.force_degree) for f in known]
        forces = [f - truncation.unperturbed(f) for f in forces]
        if not any(forces) or not self._moving(known):
            known = [f - shift.small.part(f, self.force_degree) for f in known]
            return problem.normalise(known, truncation, stages)
        return problem.normalise(*problem._displaced(forces, truncation), stages)

    def _displaced(
        self, forces: Sequence[ps.Series], truncation: Truncation
    ) -> tuple[list[ps.Series], Truncation]:
        """Expand as far as the forced solution brings terms down to the degree asked."""
        forces, degree, small = [f for f in forces if f], self.shift.degree, self.shift.small
        m = int(min(map(truncation.small.lowest, forces)))
        further = replace(self.shift, degree=degree + truncation.last // m)
        local = [small.cut(further.to_new(f), further.degree) for f in self.given.values()]
        truncation = replace(truncation, forced_order=m)
        for f in local:
            truncation = truncation.lowered_by(f, forces, degree, self.shift.new)
        known = self._known(local, truncation)
        at_rest = (truncation.unperturbed(small.part(f, self.force_degree)) for f in known)
        return [f - rounding for f, rounding in zip(known, at_rest, strict=True)], truncation

    def _known(self, local: Sequence[ps.Series], truncation: Truncation) -> list[ps.Series]:
        """Return the known terms, as polynomials in the small parameters and Fourier series."""
        known = [
            periodic_form(f.truncate_like(truncation.unknown), list(self.forcing), what)
            for what, f in zip(self.given, local, strict=True)
        ]
        for f in (*known, *self.forcing.values()):
            for x in truncation.small.weights:
                if not is_polynomial_in(f.without_limits(), [x]):
                    raise ps.PoissonError(
                        f"a forced problem must be a power series in its small parameter {x}, "
                        "with no negative or fractional power of it"
                    )
        return [f.without_limits() for f in known]

    def _require_autonomous(self, unperturbed: Sequence[ps.Series]) -> None:
        for what, f in zip(self.given, unperturbed, strict=True):
            for degree in (self.force_degree, self.force_degree + 1):
                part = self.shift.small.part(f, degree)
                if not (forced := part - part.average(*self.forcing)).equals(0):
                    raise ps.LimitError(
                        f"{what} has forced terms of degree {degree} with no small parameter, "
                        f"{leading_text(forced, 3)}; limit the problem in a parameter that they "
                        "hold, as in truncate(6, eps), or multiply them by one and put 1 for it "
                        "in the results"
                    )

    def _lifted(self, bits: int) -> Self:
        forcing = {x: lifted(rate, bits) for x, rate in self.forcing.items()}
        return replace(super()._lifted(bits), forcing=forcing)

    def _checked(self, stages: Checkpoint, rough: Normalisation | None = None) -> Normalisation:
        """Check the forced solution by itself, so that a point is shifted by all its terms."""
        result = checked(self.attempt, stages, rough, is_one_change=False)
        changes = list(result._derivation.changes)
        if isinstance(step := next(changes[1].steps()), Displacement):
            changes[1] = replace(step, solution={x: changes[1].to_new(x) - x for x in step.old})
        return Normalisation(result.normal_form, replace(result._derivation, changes=changes))
