"""The separation of fast and slow variables in rectangular coordinates (Brumberg, chapter 9).

A state is a series in slow variables alpha, beta and in exp(i longitudes). Each step takes the
terms of one more order by which it fails the equations of motion, and resolves them into the modes
of the reference orbit. Their periodic part is integrated into the state. Their mean is the rate of
a slow variable, or of the longitude.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms.planetary._bodies import MASS, Body, Solution, perturbation
from algorithms.planetary._distances import Algebra, Weights
from algorithms.planetary._divisors import Harmonics
from algorithms.planetary._forces import Forces, Vector
from poisson.internal.work import SilentUnderflow, progress

SMALLEST_SIZE = 0.01  # of alpha and beta, at which a theory must still make sense


@dataclass(frozen=True)
class Separation:
    """The problem of some bodies that move one another, in the field of others already solved."""

    algebras: Mapping[Body, Algebra]
    known: Sequence[Solution]
    forces: Forces
    weights: Weights
    steps: int

    @property
    def bodies(self) -> list[Body]:
        return sorted([*self.algebras, *(s.body for s in self.known)], key=lambda body: body.label)

    def solve(self, stages: Checkpoint) -> list[Solution]:
        solutions = [self._linear_solution(body) for body in self.algebras]
        # What underflows is far below the threshold at which terms are dropped.
        with progress("Separating the variables", self.steps) as advance, SilentUnderflow():
            for order in range(1, self.steps + 1):
                found = stages.stage(f"order-{order}", self._step, solutions, order)
                solutions = [Solution(x, *own) for x, own in zip(self.algebras, found, strict=True)]
                advance()
        return solutions

    def _linear_solution(self, body: Body) -> Solution:
        zero, (alpha, _, beta, _) = ps.Series(0), body.slow
        start = Solution(body, body.reference.state, [zero] * 3)
        return _displaced(start, [zero, zero, alpha, beta], self.algebras[body])

    def _step(self, solutions: list[Solution], order: int) -> list[tuple[Vector, Vector]]:
        """Return the state and the rates of each body, right to one more order."""
        algebras = {body: x.through(self.weights, order) for body, x in self.algebras.items()}
        accelerations = self.forces(solutions, algebras)
        improved = []
        for solution, acceleration in zip(solutions, accelerations, strict=True):
            body, algebra = solution.body, algebras[solution.body]
            drift = [
                _slow_derivative(x, body, [*self.known, *solutions], algebra)
                for x in solution.state
            ]
            defect = [-drift[0], -drift[1], acceleration[0] - drift[2], acceleration[1] - drift[3]]
            defect = [x.homogeneous_part(order, self.weights) for x in defect]
            if order == 1:  # the linear solution is already in the state
                defect = [perturbation(x) for x in defect]
            action = _action(solution, solutions, algebra).homogeneous_part(order, self.weights)
            improved.append(self._corrected(solution, defect, action, algebra))
        return [(s.state, s.rates) for s in improved]

    def _corrected(
        self, solution: Solution, defect: list[ps.Series], action: ps.Series, algebra: Algebra
    ) -> Solution:
        body, harmonics = solution.body, Harmonics(solution.body, self.bodies)
        conjugates = [defect[0].conjugate(), defect[2].conjugate()]
        along, size, shape, tilt = algebra.transform(
            body.reference.to_modes, [*defect, *conjugates]
        )
        # The mean size keeps the action constant, and on the intermediate orbit the mean motion.
        slow = [x for other in self.bodies for x in other.slow]
        action = harmonics.mean(action)
        mean_size = harmonics.mean(along).homogeneous_part(0, *slow) * 2 / 3
        mean_size -= 2 * (action - action.homogeneous_part(0, *slow))
        eta = harmonics.integral(size) + mean_size
        driving = [along - 3 * eta / 2, shape, tilt]
        xi, alpha, beta = map(harmonics.integral, driving)
        for mode in (xi, alpha, beta):
            harmonics.require_small(perturbation(mode), dict.fromkeys(slow, SMALLEST_SIZE))
        means = [perturbation(harmonics.mean(x)) for x in driving]
        means[0] = (means[0] - means[0].homogeneous_part(0, *slow)).real
        rates = [rate + mean for rate, mean in zip(solution.rates, means, strict=True)]
        return _displaced(replace(solution, rates=rates), [xi, eta, alpha, beta], algebra)


def _displaced(solution: Solution, modes: list[ps.Series], algebra: Algebra) -> Solution:
    conjugates = [modes[2].conjugate(), modes[3].conjugate()]
    changes = algebra.transform(solution.body.reference.from_modes, [*modes, *conjugates])
    return replace(solution, state=[x + dx for x, dx in zip(solution.state, changes, strict=True)])


def _slow_derivative(
    f: ps.Series, body: Body, solutions: Sequence[Solution], algebra: Algebra
) -> ps.Series:
    present = set(f.variables)
    return algebra.products(
        (f.diff(x), rate * body.frequency_of(solution.body))
        for solution in solutions
        for x, rate in solution.flow.items()
        if rate and x in present
    )


def _action(solution: Solution, together: Sequence[Solution], algebra: Algebra) -> ps.Series:
    """Return the sum of momentum . d(position)/d(longitude), over the body's own m n a^2.

    Only the terms free of that longitude are formed. Their mean over the others is
    Poincaré's invariant of a turn of that longitude. Holding it constant fixes the slow changes of
    the orbit's size, which the equations of motion would give only from the next order in the
    masses, through a secular divisor.
    """
    body = solution.body

    def tangent(s: Solution) -> list[ps.Series]:
        return [x.diff(body.longitude) * s.body.axis / body.axis for x in s.position]

    if not body.mass:
        slopes = [x.diff(body.longitude) for x in solution.position]
        return algebra.mean_dot(solution.state[2:], slopes, body.phase)
    momenta = [
        [
            x * (s.body.mass * s.body.axis / body.axis) * body.frequency_of(s.body)
            for x in s.state[2:]
        ]
        for s in together
    ]
    central = [
        MASS * ps.total(x) / (1 + sum(s.body.mass for s in together))
        for x in zip(*momenta, strict=True)
    ]
    return ps.total(
        algebra.mean_dot(
            [(x - s.body.mass * y) / body.mass for x, y in zip(momentum, central, strict=True)],
            tangent(s),
            body.phase,
        )
        for s, momentum in zip(together, momenta, strict=True)
    )
