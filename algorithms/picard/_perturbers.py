"""The perturbing bodies: their places, their pull, and close approaches to them.

A perturber at p gives a body at x the acceleration GM ((p - x)/|p - x|^3 - p/|p|^3) relative to the
central body. Its Hill radius is |p| (GM/(3 mu))^(1/3).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import is_collection, read_vector
from algorithms._ellipses import ellipse_of, mean_motion
from poisson.internal.arguments import real_array, real_number
from poisson.internal.types import Floats, Reals

# (GM, position, velocity), or (GM, function of time).
PerturberLike: TypeAlias = Sequence[Reals | Callable[[Floats], Reals]]


@dataclass(frozen=True)
class Perturber:
    """`place` takes times since the start, and gives x, y and z along the last axis."""

    name: str
    gm: float
    place: Callable[[Floats], Floats]


def read_perturbers(given: Any, mu: float, span: tuple[float, float]) -> list[Perturber]:
    if not is_collection(given):
        raise ps.PoissonError(f"the perturbers must be a list, not {given!r}")
    return [_read(entry, f"perturber {k}", mu, span) for k, entry in enumerate(given)]


def _read(entry: Any, name: str, mu: float, span: tuple[float, float]) -> Perturber:
    count = len(entry) if isinstance(entry, Sequence) else 0
    if count != 3 and not (count == 2 and callable(entry[1])):
        raise ps.PoissonError(
            f"{name} must be (GM, position, velocity) or (GM, function of time), not {entry!r}"
        )
    gm = real_number(entry[0], f"the GM of {name}")
    if gm < 0:
        raise ps.PoissonError(f"the GM of {name} must not be negative, but is {gm}")

    def from_function(times: Floats) -> Floats:
        # Rounding can put the last node past the span, where an ephemeris may end too.
        dates = np.clip(span[0] + times, min(span), max(span))
        places = real_array(entry[1](dates), f"the position of {name}")
        if places.shape != (len(times), 3):
            raise ps.PoissonError(
                f"the function of {name} must give the shape {(len(times), 3)} for "
                f"{len(times)} times, not {places.shape}"
            )
        if not places.any(axis=1).all():
            raise ps.PoissonError(f"{name} is in collision with the central body")
        return places

    if count == 2:
        return Perturber(name, gm, from_function)
    position = read_vector(entry[1], f"the position of {name}")
    velocity = read_vector(entry[2], f"the velocity of {name}")
    orbit = ellipse_of(position, velocity, mu + gm, name)
    rate = mean_motion(mu + gm, float(orbit.a))

    def on_ellipse(times: Floats) -> Floats:
        return kp.state_from_elements(orbit._replace(M=orbit.M + rate * times))[0]

    return Perturber(name, gm, on_ellipse)


def pull(x: Floats, mass: float, place: Floats) -> Any:
    """Return the direct and indirect acceleration, with x, y and z along the first axis."""
    apart = place - x
    return mass * (apart / (apart**2).sum(axis=0) ** 1.5 - place / (place**2).sum(axis=0) ** 1.5)


def closest_approach(x: Floats, mass: float, place: Floats) -> tuple[float, float, float]:
    """Return the least distance in Hill radii, that distance, and its place among the nodes.

    The relative path is taken as straight between nodes, so that a fast passage is not missed. The
    radius is cut to a quarter of the orbit's, or every satellite would be inside the Sun's.
    """
    distances, fractions, _ = _passes(x - place)
    ratios = distances / (np.linalg.norm(place[:, :-1], axis=0) * min((mass / 3) ** (1 / 3), 0.25))
    k = int(ratios.argmin())
    return float(ratios[k]), float(distances[k]), k + float(fractions[k])


def impulse_between_nodes(x: Floats, mass: float, place: Floats, times: Floats) -> float:
    """Return the change of velocity from passes so swift that they fall between two nodes.

    A straight pass at the distance b and the speed v gives 2 GM/(b v).
    """
    distances, _, chords = _passes(x - place)
    is_swift = chords > distances
    speeds = chords[is_swift] / np.abs(np.diff(times))[is_swift]
    with np.errstate(divide="ignore"):
        return float((2 * mass / (distances[is_swift] * speeds)).sum())


def _passes(apart: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each chord between two nodes its least distance, where that is, and its length."""
    first, step = apart[:, :-1], np.diff(apart)
    squares = np.maximum((step**2).sum(axis=0), np.finfo(np.float64).tiny)
    fractions = np.clip(-(first * step).sum(axis=0), 0, squares) / squares
    return np.linalg.norm(first + fractions * step, axis=0), fractions, np.sqrt(squares)
