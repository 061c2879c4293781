"""The Lie transforms that remove the short periods: the parallax first, and then the mean anomaly.

Each order of a transform has a known part, from which it keeps K and finds the generator W:

    parallax (Deprit 1981)   (df/dt) dW/df = known - K,   K = q^2 times the mean of known/q^2 over f
    mean anomaly             (dM/dt) dW/dM = known - K,   K = the mean of known over M

The first is made for the forces that fall as 1/r^2 or faster, where the orders are enough for their
products to matter. It leaves the anomaly in them only as a factor q^2, and so shortens the second.

An angle theta that turns as fast as the orbit adds nu dW/dtheta to the left side. Its terms have no
closed form: they are expanded in e, and each harmonic kM + j theta is divided by k n + j nu.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import poisson as ps
from algorithms._arguments import listed
from algorithms._closed_forms import expansions
from algorithms._closed_forms.algebra import simplify, steady_part
from algorithms._closed_forms.averaging import Averaged, Averaging, free_of
from algorithms._closed_forms.conversion import foreign_part
from algorithms._closed_forms.integrals import integral
from algorithms._closed_forms.variables import G, M, eta, log_w, mu, n, phi, q, w
from algorithms._perturbation.lie_transform import closed_lie_transform
from algorithms._perturbation.orders import NamedStages
from algorithms.orbit._flow import Flow
from algorithms.orbit._problem import Problem
from algorithms.orbit._transforms import Transform, carried
from poisson.internal import lattices
from poisson.internal.algebra import Frequencies, TermClasses

KEPLER = -((mu * eta / G) ** 2) / 2
_SPEED = mu**2 / G**3  # df/dt over q^2, and dM/dt over eta^3


@dataclass
class AnomalyEquation:
    """The homological equation of the short periods, through the order `last`."""

    problem: Problem
    averaging: Averaging  # as for the last order
    last: int
    refusal: str | None = field(default=None, init=False)

    def solve(self, known: ps.Series, order: int) -> tuple[ps.Series, ps.Series | None]:
        """Return what stays, and the solution if it has a closed form."""
        averaging = self.averaging.deeper(self.last - order)
        closed = free_of(known, [M, *self.problem.fast])
        kept, solution, refusal = averaging.of_plain(closed, self.problem.notation.to_public)
        solution /= _SPEED
        if waves := known - closed:
            resonant, periodic, _ = self._of_waves(waves, averaging)
            kept, solution = kept + resonant, solution + periodic
        if refusal and order < self.last:
            raise ps.PoissonError(f"at the order {order}, {refusal}")
        self.refusal = self.refusal or refusal
        return kept, None if refusal else solution

    def _of_waves(self, x: ps.Series, averaging: Averaging) -> Averaged:
        fast, notation = self.problem.fast, self.problem.notation
        if closed := x - steady_part(free_of(x, [w, phi, log_w])):
            reason = f"has no integral in closed form, for it holds {listed(fast) or 'M'} too"
            order = averaging.order_for(lambda: notation.to_public(closed), reason)
            x += expansions.in_mean_anomaly(closed, order) - closed
        classes = TermClasses.by_harmonic(x, [M, *fast])
        is_kept = [not any(lattices.dot(k, j) for j in self._conserved) for k in classes.keys]
        kept = classes.selected(is_kept)
        rates = {y: self.problem.grading.part(self.problem.rates[y], 0) for y in fast}
        return Averaged(kept, Frequencies({M: n, **rates}).integral(x - kept))

    @cached_property
    def _conserved(self) -> list[lattices.Vector]:
        """A harmonic stays if its fast multipliers are a combination of those of the resonances."""
        places = [self.problem.angles.index(x) for x in (M, *self.problem.fast)]
        resonances = [tuple(k[j] for j in places) for k in self.problem.resonances]
        return lattices.orthogonal(resonances, len(places))


def without_short_periods(
    problem: Problem, last: int, stages: NamedStages, *, parallax_first: bool
) -> tuple[list[ps.Series], list[Transform]]:
    """Return the orders of the mean Hamiltonian, and the transforms that lead to it."""
    # The equations are derivatives of the Hamiltonian, and so need one more power of e.
    averaging = Averaging(problem.gauge, problem.e_order, list(problem.grading.weights)).deeper(1)
    given = problem.orders(problem.R, last, "the disturbing function")
    forces = [-problem.to_plain(x, averaging.deeper(last - k)) for k, x in enumerate(given)]
    inner = [_falling_fast(x, problem.fast) for x in forces]
    outer = [simplify(x - y) for x, y in zip(forces, inner, strict=True)]
    outer = [x + problem.grading.part(problem.rotation, k) for k, x in enumerate(outer)]
    inner = [KEPLER, *map(simplify, inner[1:])]

    flow_of, transforms = partial(Flow.of_generator, momenta=problem.momenta), []
    if parallax_first:
        saved = stages.within("parallax")
        inner, generators = closed_lie_transform(
            "Removing the parallax", inner, _without_parallax, flow_of, saved, simplify
        )
        transforms.append(Transform(generators, flow_of))
        if any(outer[1:-1]):
            outer = carried(outer, transforms[0].flows(last - 1))

    equation = AnomalyEquation(problem, averaging, last)
    parts, generators = closed_lie_transform(
        "Removing the anomaly",
        [x + y for x, y in zip(inner, outer, strict=True)],
        lambda known, lower: equation.solve(known, len(lower) + 1),
        flow_of,
        stages.within("anomaly"),
        simplify,
    )
    return parts, [*transforms, Transform(generators, flow_of, equation.refusal)]


def eliminates_parallax(problem: Problem, last: int) -> bool:
    """Say whether a force that falls fast enough meets itself within these orders."""
    v = problem.notation.keplerian
    for x in problem.orders(problem.R, last // 2, "the disturbing function"):
        closed = free_of(x - foreign_part(x, v), problem.fast)
        if _falling_fast(problem.notation.to_plain(closed), problem.fast):
            return True
    return False


def _falling_fast(x: ps.Series, fast: Sequence[ps.Variable]) -> ps.Series:
    """Return the terms with a factor q^2, and nothing that the parallax's transform cannot take."""
    classes = TermClasses(free_of(x, [phi, log_w, M, *fast]), [{w: 1}])
    return classes.selected([k <= -2 for (k,) in classes.keys])


def _without_parallax(known: ps.Series, _: object) -> tuple[ps.Series, ps.Series]:
    """Every bracket keeps the factor q^2. So the integral is a Fourier series in f, and a drift."""
    by_power = integral(known, "f").periodic.coefficients(phi)
    periodic, steady = (by_power.get(k, ps.Series(0)) for k in (0, 1))
    return simplify(q**2 * steady), periodic / _SPEED
