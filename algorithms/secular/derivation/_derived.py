"""The result of a derivation, and the signs that it is past its limits."""

from dataclasses import dataclass

import numpy as np

from algorithms.secular.derivation._commensurabilities import INSIDE, as_chain
from algorithms.secular.derivation._mean_variables import MeanStart
from algorithms.secular.derivation._modes import linear_modes
from algorithms.secular.derivation._planets import Complexes, Parts, resonance_name
from algorithms.secular.derivation._waves import Waves
from poisson.internal.types import Floats
from poisson.internal.work import warn

_LARGEST_LINEAR = 0.3  # of e or i at the degree 2; the next terms are then a tenth of those kept
_LARGEST_INCLINATION = 0.68  # 39.2 degrees, where Lidov and Kozai's cycles begin


@dataclass(frozen=True, eq=False)
class Derived:
    """All that a derivation finds, from which the rest follows."""

    degree: int
    mass_order: int
    tolerance: float
    is_planar: bool
    plane: Floats
    start: MeanStart
    parts: Parts

    @property
    def degree_before_last(self) -> int:
        """Only a resonance of an odd order brings terms of odd degrees."""
        orders = [abs(sum(k)) for k in self.start.planets.resonances]
        lowest_odd = min((order for order in orders if order % 2), default=self.degree + 1)
        degrees = [d for d in range(self.degree + 1) if d % 2 == 0 or d >= lowest_odd]
        return degrees[-2]


def warn_of_limits(derived: Derived) -> None:
    start = derived.start
    for near in (x for x in start.commensurabilities if x.strength > INSIDE):
        order = abs(sum(near.multipliers))
        warn(
            f"the secular motion can carry the system into {resonance_name(near.multipliers)}, "
            f"where this theory does not hold; one of the degree {order} or more can keep it"
        )
    for k in start.planets.resonances:
        if chain := as_chain(k, start.commensurabilities):
            pairs = dict(sorted(x[:2] for x in chain))
            warn(
                f"{resonance_name(k)} is the sum of two that are too strong to average over, so "
                f"its period is poor; keep those, with resonances={pairs}"
            )
    x, y = start.point[2:]
    if np.abs(y[:, None] - y).max() > _LARGEST_INCLINATION:
        warn(
            "two orbits are inclined to each other by over 39 degrees, where Lidov and Kozai's "
            "cycles can take e past the reach of the series; see ring_evolution"
        )
    elif not derived.degree_before_last:
        if max(np.abs(x).max(), np.abs(y).max()) > _LARGEST_LINEAR:
            warn(f"this degree is too low, for an e or an inclination passes {_LARGEST_LINEAR}")
    elif (shares := _shares_of_last_degree(derived)).max() > _largest_share(derived):
        warn(
            f"the last degree gives {shares.max():.0%} of the rates of planet {shares.argmax() + 1}"
            ", so the expansion has not converged; raise the degree"
        )


def _largest_share(derived: Derived) -> float:
    """At these shares, a period is wrong by some 5%. The degree 2 brings all the secular terms."""
    return 0.25 if not derived.start.planets.resonances else 0.4 if derived.degree == 2 else 0.15


def _shares_of_last_degree(derived: Derived) -> Floats:
    """Compare what it adds to dx/dt and dy/dt with those, or with their linear parts if more."""
    planets, point = derived.start.planets, derived.start.point
    small = [z for v in planets.variables.values() for z in v[2:]]
    # The further terms begin at the degree 2, and so say nothing of convergence there.
    lower = {
        x: f.truncate(max(derived.degree_before_last, 2 * (len(x) == 1)), small)
        for x, f in derived.parts.items()
    }
    whole, less = (_rates(derived, parts) for parts in (derived.parts, lower))
    modes = zip(linear_modes(planets, derived.parts), point[2:], strict=True)
    linear = sum(np.abs(mode.matrix) @ np.abs(z) for mode, z in modes)
    scales = np.maximum(np.abs(whole).sum(axis=0), linear)
    return np.asarray(np.abs(whole - less).sum(axis=0) / np.where(scales, scales, 1))


def _rates(derived: Derived, parts: Parts) -> Complexes:
    """Return i dx/dt and i dy/dt at the time 0."""
    planets = derived.start.planets
    found = np.zeros((2, len(planets.axes)), dtype=np.complex128)
    for group, f in parts.items():
        values = Waves.of(planets, group, f.without_limits()).at(derived.start.point)
        for j in planets.moved_by(group):
            slopes = [z[group.index(j)].sum() for z in (values.by_x_bar, values.by_y_bar)]
            found[:, j - 1] += 2 * np.array(slopes) / planets.actions[j - 1]
    return found
