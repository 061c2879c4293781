"""The perturbations, one order in the masses after another."""

import sys
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms.inverse_distances._planet import Planet
from algorithms.inverse_distances._quadrature import Quadrature
from algorithms.inverse_distances._separation import Order, Pair, Separation
from algorithms.inverse_distances._vectors import ZERO, Cutoff, Vector, combination, t
from poisson.internal.work import warn

_FINEST = 1e-14  # relative to the typical size of an order; the rest is rounding
_LEAST_ROUNDING = 1e-10  # what a small divisor may always cost, in units of the semi-major axis
_LARGEST_PERTURBATION = 1.0  # in units of the semi-major axis
_POOR_PERTURBATION = 0.3  # the same, for the highest order


class Expansion:
    """`central` holds each planet's separation from the central body, and `mutual` each pair's."""

    def __init__(
        self,
        planets: Sequence[Planet],
        duration: float,
        order: int,
        tolerance: float,
        guesses: Mapping[tuple[int, int], ps.Series],
        stages: Checkpoint,
    ) -> None:
        self._planets, self._duration = planets, duration
        # What is dropped from a force builds up with the time.
        self._tolerance = tolerance / (1 + abs(duration) * max(planet.n for planet in planets))
        self._order = order
        self._mass = max(planet.mass for planet in planets) or 1.0
        self._rates = {planet.anomaly: planet.n for planet in planets}
        self._start = {planet.anomaly: float(planet.orbit.M) for planet in planets}
        pairs = [Pair(p, q) for p, q in combinations(planets, 2) if p.mass or q.mass]
        finest = Cutoff(_FINEST / 1000, abs(duration))
        self.central = {p: Separation(p.ellipse, p.inverse_radius, finest) for p in planets}
        self.mutual = {
            pair: pair.unperturbed(guesses.get(pair.labels), self._field_cutoff(0), stages)
            for pair in pairs
        }
        for k in range(1, order + 1):
            found = stages.stage(f"order-{k}", self._add_order, k)
            for separation, newest in zip(self._reaching(k), found, strict=True):
                separation.restore(k, newest)

    def _reaching(self, k: int) -> list[Separation]:
        """Return the separations that are needed through order k."""
        return [*self.central.values(), *(self.mutual.values() if k < self._order else ())]

    def _cutoff(self, k: int) -> Cutoff:
        relative = max(self._tolerance * self._mass ** (self._order - k), _FINEST)
        return Cutoff(relative * self._mass**k, abs(self._duration))

    def _field_cutoff(self, k: int) -> Cutoff:
        """Order k of an attraction is multiplied by a mass, and goes into order k + 1."""
        return Cutoff(self._cutoff(k + 1).threshold / self._mass, abs(self._duration))

    def _add_order(self, k: int) -> list[Order]:
        cutoff, forces = self._cutoff(k), self._attractions(k - 1)
        largest = max(self._mass ** (self._order + 1), _LEAST_ROUNDING) / sys.float_info.epsilon
        integral = Quadrature(self._rates, self._start, self._duration, k, largest)
        for planet, radius in self.central.items():
            # With the new order left out, the central pull holds just what is not linear in it.
            radius.extend(ZERO, cutoff)
            force = combination([*forces[planet], (-1.0, radius.field(cutoff))])
            radius.retract()
            response = planet.response(force, integral, cutoff)
            self._require_small(planet, response, k)
            radius.extend([cutoff.chop(f) for f in response], cutoff)
        if k < self._order:
            for pair, separation in self.mutual.items():
                ends = (self.central[planet].vectors[k] for planet in (pair.first, pair.second))
                separation.extend(pair.between(*ends), self._field_cutoff(k))
        return [separation.newest() for separation in self._reaching(k)]

    def _attractions(self, k: int) -> dict[Planet, list[tuple[float, Vector]]]:
        """Return the direct and indirect pulls on each planet, as factors and fields of order k."""
        cutoff = self._field_cutoff(k)
        indirect = {p: radius.field(cutoff) for p, radius in self.central.items() if p.mass}
        forces: dict[Planet, list[tuple[float, Vector]]] = {p: [] for p in self._planets}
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
