"""The separation of fast and slow variables in rectangular coordinates (Brumberg, chapter 9).

A state is a series in exp(i longitudes) and in slow variables alpha and beta. Each step takes the
terms of one more order by which the state fails the equations of motion. It resolves that defect
into the parts F along the four modes of the reference orbit, which obey

    xi' = F_xi - 3/2 eta,    eta' = F_eta,    alpha' = F_alpha,    beta' = F_beta.

The periodic part of each right side is integrated, and added to the state. Its mean is added to the
rate of the mean longitude, of alpha or of beta. So no secular term arises.

The mean of eta, a change of the orbit's size, is left free by these equations. On the intermediate
orbit, where alpha = beta = 0, it keeps the mean motion: eta = 2/3 F_xi. Elsewhere it keeps the
action J constant, and since J goes as the square root of the size, eta = -2 δJ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.orders import solve_by_orders
from algorithms.planetary._bodies import MASS, Body, Solution, Vector, perturbation
from algorithms.planetary._divisors import MeanMotions
from algorithms.planetary._forces import Forces
from poisson.internal.algebra import Cutoff
from poisson.internal.work import SilentUnderflow

SMALLEST_SIZE = 0.01  # of alpha and beta, at which a theory must still make sense


@dataclass(frozen=True)
class Separation:
    """The problem of some bodies that move one another, in the field of others already solved."""

    cutoffs: Mapping[Body, Cutoff]
    known: Sequence[Solution]
    forces: Forces
    weights: Mapping[ps.Variable, int]  # of the orders that the steps count
    steps: int

    @property
    def bodies(self) -> list[Body]:
        return sorted([*self.cutoffs, *(s.body for s in self.known)], key=lambda body: body.label)

    def solve(self, stages: Checkpoint) -> list[Solution]:
        solutions = [self._linear_solution(body) for body in self.cutoffs]

        def accept(_: int, found: list[tuple[Vector, Vector]]) -> None:
            solutions[:] = (Solution(x, *own) for x, own in zip(self.cutoffs, found, strict=True))

        orders, step = range(1, self.steps + 1), partial(self._step, solutions)
        with SilentUnderflow():  # such terms are far below the threshold
            solve_by_orders("Separating the variables", orders, step, accept, stages)
        return solutions

    def _linear_solution(self, body: Body) -> Solution:
        zero, (alpha, _, beta, _) = ps.Series(0), body.slow
        start = Solution(body, body.reference.state, [zero] * 3)
        return _displaced(start, [zero, zero, alpha, beta], self.cutoffs[body])

    def _step(self, solutions: list[Solution], order: int) -> list[tuple[Vector, Vector]]:
        """Return the state and the rates of each body, right to one more order."""
        cutoffs = {body: x.through(self.weights, order) for body, x in self.cutoffs.items()}
        every, improved = [*self.known, *solutions], []
        for solution, acceleration in zip(solutions, self.forces(solutions, cutoffs), strict=True):
            cutoff = cutoffs[solution.body]
            # The lower orders, carried along by the secular system, fail r' = v and v' = force by:
            drift = [_slow_derivative(x, solution.body, every, cutoff) for x in solution.state]
            defect = [-drift[0], -drift[1], acceleration[0] - drift[2], acceleration[1] - drift[3]]
            defect = [x.homogeneous_part(order, self.weights) for x in defect]
            if order == 1:  # the linear solution is already in the state
                defect = [perturbation(x) for x in defect]
            action = _action(solution, solutions, cutoff).homogeneous_part(order, self.weights)
            improved.append(self._corrected(solution, defect, action, cutoff))
        return [(s.state, s.rates) for s in improved]

    def _corrected(
        self, solution: Solution, defect: list[ps.Series], action: ps.Series, cutoff: Cutoff
    ) -> Solution:
        """Remove the defect, by the equations of the modes at the head of this file."""
        body, frequencies = solution.body, MeanMotions(solution.body, self.bodies)
        defect = [*defect, defect[0].conjugate(), defect[2].conjugate()]
        along, size, shape, tilt = (cutoff.dot(row, defect) for row in body.reference.to_modes)
        longitudes, slow = frequencies.angles, [x for other in self.bodies for x in other.slow]
        action = action.average(longitudes)
        mean_size = along.average(longitudes).homogeneous_part(0, *slow) * 2 / 3
        mean_size -= 2 * (action - action.homogeneous_part(0, *slow))
        eta = frequencies.integral(size) + mean_size
        driving = [along - 3 * eta / 2, shape, tilt]
        xi, alpha, beta = map(frequencies.integral, driving)
        for mode in (xi, alpha, beta):
            frequencies.require_small(perturbation(mode), dict.fromkeys(slow, SMALLEST_SIZE))
        means = [perturbation(x.average(longitudes)) for x in driving]
        # By the choice of eta, the longitude has no constant rate but the mean motion.
        means[0] = (means[0] - means[0].homogeneous_part(0, *slow)).real
        rates = [rate + mean for rate, mean in zip(solution.rates, means, strict=True)]
        return _displaced(replace(solution, rates=rates), [xi, eta, alpha, beta], cutoff)


def _displaced(solution: Solution, modes: list[ps.Series], cutoff: Cutoff) -> Solution:
    """Add a variation, given by its modes, to the state."""
    modes = [*modes, modes[2].conjugate(), modes[3].conjugate()]
    changes = (cutoff.dot(row, modes) for row in solution.body.reference.from_modes)
    return replace(solution, state=[x + dx for x, dx in zip(solution.state, changes, strict=True)])


def _slow_derivative(
    f: ps.Series, body: Body, solutions: Sequence[Solution], cutoff: Cutoff
) -> ps.Series:
    """Return the rate of f that comes from the secular system, in the body's unit of time."""
    present = set(f.variables)
    return cutoff.sum_of_products(
        (f.diff(x), rate * body.frequency_of(solution.body))
        for solution in solutions
        for x, rate in solution.flow.items()
        if rate and x in present
    )


def _action(solution: Solution, together: Sequence[Solution], cutoff: Cutoff) -> ps.Series:
    """Return the sum of momentum . d(position)/d(longitude), over the body's own m n a^2.

    Only its mean over the body's longitude is formed. Its mean over the other longitudes too is the
    action J: Poincaré's integral invariant for one turn of that longitude. Holding J constant fixes
    the slow changes of the orbit's size. The equations of motion would give those only from the
    next order in the masses, through a secular divisor.
    """
    body = solution.body

    def mean_product(momentum: Vector, position: Vector) -> ps.Series:
        horizontal, vertical = (x.diff(body.longitude) for x in position)
        pairs = (momentum[0], horizontal.conjugate()), (momentum[1], vertical)
        mean = ps.sum_of_products(pairs, within=cutoff.within, average=body.longitude)
        return cutoff.chop(mean.without_limits()).real

    if not body.mass:
        return mean_product(solution.state[2:], solution.position)
    # With heliocentric positions go barycentric momenta: m (v - the velocity of the barycentre).
    velocities = [
        [x * (s.body.axis / body.axis) * body.frequency_of(s.body) for x in s.state[2:]]
        for s in together
    ]
    masses = [s.body.mass for s in together]
    barycentre = [
        MASS * ps.sum_of_products(zip(masses, x, strict=True)) / (1 + sum(masses))
        for x in zip(*velocities, strict=True)
    ]
    return ps.total(
        mean_product(
            [
                (x - y) * (s.body.mass / body.mass)
                for x, y in zip(velocity, barycentre, strict=True)
            ],
            [x * (s.body.axis / body.axis) for x in s.position],
        )
        for s, velocity in zip(together, velocities, strict=True)
    )
