"""The perturbations, one order in the masses after another.

In units of planet i's own a and 1/n, with u the inverse distances and the central body as body 0,

    r_i'' = -u_0i^3 r_i + sum of m_j/(1 + m_i) (u_ij^3 (r_j - r_i) - u_0j^3 r_j)

(Babadzhanyants and Chekashkin 1990). The terms of order k are linear in order k of r_i, and give
the variational equations of its ellipse. Their force is order k - 1 of the sum, and the part of
order k of the central pull that comes from the lower orders.
"""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.orders import solve_by_orders
from algorithms.inverse_distances._pairs import Pair
from algorithms.inverse_distances._planet import Planet
from algorithms.inverse_distances._quadrature import Quadrature
from algorithms.inverse_distances._separation import Order, Separation
from algorithms.inverse_distances._vectors import ZERO, Vector, combination, t
from poisson.internal.algebra import Cutoff
from poisson.internal.work import warn

_FINEST = 1e-14  # relative to the typical size of an order; the rest is rounding
_LEAST_ROUNDING = 1e-10  # what a small divisor may always cost, in units of the semi-major axis
_LARGEST_PERTURBATION = 1.0  # in units of the semi-major axis
_POOR_PERTURBATION = 0.3  # the same, for the highest order


class Expansion:
    """`central` holds each planet's separation from the central body, and `mutual` each pair's."""

    def __init__(
        self, planets: Sequence[Planet], duration: float, order: int, tolerance: float
    ) -> None:
        self._duration, self._order = duration, order
        # What is dropped from a force builds up with the time.
        self._tolerance = tolerance / (1 + abs(duration) * max(planet.n for planet in planets))
        self._mass = max(planet.mass for planet in planets) or 1.0
        self._rates = {planet.anomaly: planet.n for planet in planets}
        self._start = {planet.anomaly: float(planet.orbit.M) for planet in planets}
        self._pairs = [Pair(p, q) for p, q in combinations(planets, 2) if p.mass or q.mass]
        finest = Cutoff(_FINEST / 1000)
        self.central = {p: Separation(p.ellipse, p.inverse_radius, finest) for p in planets}
        self.mutual: dict[Pair, Separation] = {}

    def solve(self, guesses: Mapping[tuple[int, int], ps.Series], stages: Checkpoint) -> None:
        cutoff = self._field_cutoff(0)
        for pair in self._pairs:
            find = partial(pair.inverse_distance, guesses.get(pair.labels), cutoff.threshold)
            u = stages.stage("distance-{}-{}".format(*pair.labels), find)
            self.mutual[pair] = Separation(pair.unperturbed, u, cutoff)
        orders = range(1, self._order + 1)
        solve_by_orders("Perturbations", orders, self._solve_order, self._accept, stages)

    def _solve_order(self, k: int) -> list[Order]:
        """Return order k for each planet, and then for each pair, unless no force needs that."""
        cutoff, attractions, found = self._cutoff(k), self._attractions(k - 1), {}
        largest = max(self._mass ** (self._order + 1), _LEAST_ROUNDING) / sys.float_info.epsilon
        integral = Quadrature(self._rates, self._start, self._duration, k, largest)
        for planet, radius in self.central.items():
            order = radius.next_order(cutoff)
            # With the new order left out, the central pull holds just what is not linear in it.
            force = combination([*attractions[planet], (-1.0, radius.field(cutoff, order(ZERO)))])
            response = planet.response(force, integral, cutoff)
            self._require_small(planet, response, k)
            found[planet] = order([cutoff.chop(f) for f in response])
        orders = list(found.values())
        for pair, separation in self.mutual.items() if k < self._order else ():
            D = pair.between(found[pair.first].D, found[pair.second].D)
            orders.append(separation.next_order(self._field_cutoff(k))(D))
        return orders

    def _accept(self, _: int, orders: list[Order]) -> None:
        separations = *self.central.values(), *self.mutual.values()
        for separation, order in zip(separations, orders, strict=False):
            separation.orders.append(Order(*order))

    def _cutoff(self, k: int, factor: float = 1.0) -> Cutoff:
        """Drop what stays too small for order k over the span, once multiplied by the factor."""
        relative = max(self._tolerance * self._mass ** (self._order - k), _FINEST)
        return Cutoff(relative * self._mass**k / factor, {t: abs(self._duration)})

    def _field_cutoff(self, k: int) -> Cutoff:
        """Order k of an attraction is multiplied by a mass, and goes into order k + 1."""
        return self._cutoff(k + 1, self._mass)

    def _attractions(self, k: int) -> dict[Planet, list[tuple[float, Vector]]]:
        """Return the direct and indirect pulls on each planet, as factors and fields of order k."""
        cutoff = self._field_cutoff(k)
        indirect = {p: radius.field(cutoff) for p, radius in self.central.items() if p.mass}
        forces: dict[Planet, list[tuple[float, Vector]]] = {p: [] for p in self.central}
        for pair, separation in self.mutual.items():
            direct = separation.field(cutoff)
            for planet, other, sign in (pair.first, pair.second, 1), (pair.second, pair.first, -1):
                if other.mass:
                    strength = other.mass / (1 + planet.mass) * planet.a**2
                    forces[planet].append((sign * strength / pair.unit**2, direct))
                    forces[planet].append((-strength / other.a**2, indirect[other]))
        return forces

    def _require_small(self, planet: Planet, response: Vector, k: int) -> None:
        times = np.linspace(0, self._duration, 64)
        angles = {M: self._start[M] + n * times for M, n in self._rates.items()}
        largest = max(np.abs(x).max() for x in ps.evaluate(list(response), {t: times, **angles}))
        if largest > _LARGEST_PERTURBATION:
            raise ps.PoissonError(
                f"the span is too long for powers of the time: order {k} moves planet "
                f"{planet.label} by {largest:.3g} times its semi-major axis"
            )
        if k == self._order and largest > _POOR_PERTURBATION:
            warn(
                f"the span is long for powers of the time: the last order moves planet "
                f"{planet.label} by {largest:.2g} of its semi-major axis, and the next would move "
                "it by a good part of that; take a shorter span or a higher order"
            )
