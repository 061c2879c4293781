"""Sizes of the terms of a map that do not depend on the units, by which rounding is judged."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.phase_space import Field, Pair
from poisson.internal.algebra import best_units, largest_coefficient, log_size, power_of_two

# A map must be fixed and symplectic to this share of its bits, as after a numerical integration.
TRUSTED_SHARE = 0.7


def log_largest(f: ps.Series) -> float:
    """Return log2 of the largest coefficient."""
    return log_size(largest_coefficient(f)) if f else -math.inf


@dataclass(frozen=True)
class Sizes:
    """A unit for each variable and parameter, as a whole power of 2."""

    logs: Mapping[ps.Variable, int]
    grading: Grading

    @classmethod
    def of_map(cls, images: Field, logs: Mapping[ps.Variable, float], free: Iterable[Pair]) -> Self:
        """Complete the units of the linear part, so that the nonlinear terms are most even.

        The linear part says nothing of the parameters, of the size of an action, or of q/p in the
        pairs that are `free`, such as that of a saddle.
        """
        grading = Grading.total(images)
        others = dict.fromkeys(x for f in images.values() for x in f.variables if x not in images)
        directions = [dict.fromkeys(images, 1), *({q: 1, p: -1} for q, p in free)]
        directions += [{x: 1} for x in others if not x.is_angle and len(x.variables) == 1]
        nonlinear = {x: f - grading.exact(f, 1) for x, f in images.items()}
        last = min(grading.lowest(f) for f in nonlinear.values()) + 1
        rows, sizes = [], []
        for x, f in nonlinear.items():
            for term in grading.exact(f, last).terms() if f else ():
                powers = {y: float(term.powers.get(y.name, 0)) for y in (*images, *others)}
                powers[x] -= 1
                rows.append([sum(n * powers[y] for y, n in way.items()) for way in directions])
                size = log_largest(ps.Series(term.coefficient))
                sizes.append(size + sum(powers[y] * log for y, log in logs.items()))
        found = dict(logs)
        for way, step in zip(directions, best_units(rows, sizes, len(directions)), strict=True):
            found |= {x: found.get(x, 0) + n * step for x, n in way.items()}
        return cls({x: round(log) for x, log in found.items()}, grading)

    def scaled(self, f: ps.Series) -> ps.Series:
        held = set(f.variables)
        return f.subs({x: x * power_of_two(log) for x, log in self.logs.items() if x in held})

    def by_degree(self, images: Field, last: int) -> dict[int, float]:
        """Return log2 of the largest term of each degree in a map or a field, from degree 1."""
        scaled = {x: self.scaled(f) for x, f in images.items()}
        return {
            n: max(log_largest(self.grading.part(f, n)) - self.logs[x] for x, f in scaled.items())
            for n in range(1, last + 1)
        }


def growth(sizes: Mapping[int, float]) -> float:
    """Return log2 of the most that the terms grow with each degree, beside the linear ones."""
    return max(((x - sizes[1]) / (n - 1) for n, x in sizes.items() if n > 1), default=-math.inf)
