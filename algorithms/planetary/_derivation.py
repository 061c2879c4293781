"""Setting up each body's problem, in the order in which the bodies act on one another.

The planets with mass are solved together. A minor planet or a moon disturbs no other body, so it is
then solved alone, in their field. Each problem has its orders, its least amplitude, and its own
folder in a checkpoint.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from pathlib import Path

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.planetary._bodies import MASS, TIDE, Body, Solution
from algorithms.planetary._distances import least_distance
from algorithms.planetary._forces import lunar_forces, planetary_forces, tidal_strength
from algorithms.planetary._separation import Separation
from poisson.internal.algebra import Cutoff

TYPICAL_SIZE = 0.1  # of alpha and beta, in weighing terms
_SAME_MEAN_MOTION = 1e-12  # a relative difference that is only rounding
_CLOSEST = 0.02  # of two orbits, over the outer axis; the series grow as the inverse of this


@dataclass(frozen=True)
class Settings:
    degree: int
    mass_order: int
    mu: float
    tolerance: float


def derive(
    settings: Settings,
    bodies: Sequence[Body],
    known: Sequence[Solution] = (),
    checkpoint: Folder = None,
) -> tuple[Solution, ...]:
    """Solve the planets with mass together, then each other body in their field."""
    _require_apart([body for body in bodies if not body.moon])
    solved = {s.body: s for s in known}
    massive = [body for body in bodies if body.mass]
    shared = open_checkpoint(checkpoint, "planetary_theory", settings, massive)
    # Every folder is claimed first, so that one of another problem is refused before any work.
    own = {
        body: open_checkpoint(
            shared.subfolder(f"body-{body.label}"),
            "massless body",
            settings,
            [x for x in bodies if body.depends_on(x)],
        )
        for body in bodies
        if not body.mass and body not in solved
    }
    if massive and massive[0] not in solved:
        solved |= zip(massive, _separate(settings, massive, [], shared), strict=True)
    for body in bodies:
        if body not in solved:
            sources = [s for x, s in solved.items() if body.depends_on(x)]
            (solved[body],) = _separate(settings, [body], sources, own[body])
    return tuple(solved[body] for body in bodies)


def open_checkpoint(
    folder: Folder, method: str, settings: Settings, bodies: Sequence[Body], **more: object
) -> Checkpoint:
    described = {
        "masses": {x.label: x.mass for x in bodies},
        "mean_motions": {x.label: x.mean_motion for x in bodies},
        "orbits": {x.label: x.ellipse._asdict() for x in bodies if x.ellipse},
        "moons": {x.label: x.moon._asdict() for x in bodies if x.moon},
    }
    return Checkpoint.open(folder, method, **asdict(settings), **described, **more)


def as_saved(bodies: list[Body], folder: Folder) -> tuple[list[Body], Folder]:
    """Return the bodies with the mean motions of an earlier run, and the folder if it can serve.

    A fit computes its mean motions, and another machine or version rounds them otherwise.
    """
    saved = {}
    for body in bodies if folder is not None else ():
        path = Path(folder or "", "" if body.mass else f"body-{body.label}", "problem.psb")
        entries = ps.load(path) if path.exists() else None
        if isinstance(entries, Mapping) and (name := f"mean_motions[{body.label}]") in entries:
            saved[body] = float(entries[name])
    if any(abs(n / body.mean_motion - 1) > _SAME_MEAN_MOTION for body, n in saved.items()):
        return bodies, None
    return [replace(body, mean_motion=saved.get(body, body.mean_motion)) for body in bodies], folder


def is_displaced(body: Body, bodies: Sequence[Body]) -> bool:
    """Say whether alpha = beta = 0 fails to be at rest in the secular system."""
    return bool(body.ellipse) or any(other.mass and other.ellipse for other in bodies)


def _separate(
    settings: Settings, moving: list[Body], known: list[Solution], stages: Checkpoint
) -> list[Solution]:
    """Choose the orders and the least amplitudes for these bodies, and solve for them."""
    bodies, moon = [*moving, *(s.body for s in known)], moving[0].moon
    perturbers = {body: [x for x in bodies if x.mass and x != body] for body in moving}
    degree = settings.degree
    mass_order = settings.mass_order if any(perturbers.values()) else 0
    slow = {x: 1 for body in bodies for x in body.slow}
    steady = {x: 1 for body in bodies if not is_displaced(body, bodies) for x in body.slow}
    orders: list[tuple[dict[ps.Variable, int], int]] = [({MASS: 1}, mass_order)]
    if steady:
        orders.append((steady, degree))
    # The slow rates of a displaced body have constant terms. Differentiating along them lowers the
    # degree by 1 and raises the order in the masses by 1. So a mass must weigh more than a degree.
    mass_weight = 1 if steady == slow else 2
    if steady != slow:
        orders.append(({**slow, MASS: 1}, degree + mass_order))
    weights, steps = {**slow, MASS: mass_weight}, degree + mass_weight * mass_order
    sizes = dict.fromkeys(slow, TYPICAL_SIZE)
    smallest = settings.tolerance * TYPICAL_SIZE**degree
    if moon:
        host = next(body for body in bodies if body.label == moon.planet)
        threshold = smallest * float(moving[0].frequency_of(host)) ** 2
        cutoffs = {moving[0]: Cutoff(threshold, sizes, [*orders, ({TIDE: 1}, moon.order)])}
        forces = lunar_forces(moving[0], known, cutoffs[moving[0]])
        weights, steps = {**weights, TIDE: 1}, steps + moon.order
        return Separation(cutoffs, known, forces, weights, steps).solve(stages)
    smallest *= max(body.mass for body in bodies) ** max(mass_order - 1, 0)
    strengths = {
        body: max((x.mass * tidal_strength(body, x) for x in others), default=0)
        for body, others in perturbers.items()
    }
    cutoffs = {body: Cutoff(smallest * x, sizes, orders) for body, x in strengths.items()}
    return Separation(cutoffs, known, planetary_forces(known), weights, steps).solve(stages)


def _require_apart(planets: Sequence[Body]) -> None:
    for first, second in combinations(planets, 2):
        gap = least_distance(first, second) / max(first.axis, second.axis)
        if gap >= _CLOSEST or not (first.mass or second.mass):
            continue
        j, k = first.label, second.label
        if first.ellipse or second.ellipse:
            raise ps.PoissonError(
                f"the orbits of planets {j} and {k} overlap in distance from the centre, or come "
                f"within {_CLOSEST:.0%} of it"
            )
        raise ps.DivisorError(
            f"planets {j} and {k} are too close to the commensurability (1, -1): the divisor "
            f"n{j} - n{k} is {first.mean_motion - second.mean_motion:.3g}"
        )
