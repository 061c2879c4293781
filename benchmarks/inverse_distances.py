"""Jupiter and Saturn over a century: deriving the perturbations, and summing them at 500 dates."""

from collections.abc import Iterator

import numpy as np
from harness import Ratio, race, require
from support import giant_planets as giants

import algorithms as al

DATES = np.linspace(0, 100, 500)
BOUNDS = {1: 0.2, 2: 1e-2, 3: 5e-4}  # in au, by the order in the masses


def coordinate_perturbations() -> Iterator[Ratio]:
    planets = giants.MASSES[:2], *(x[:2] for x in giants.states())

    def derived(order):
        return al.coordinate_perturbations(*planets, 100, order, mu=giants.MU, tolerance=1e-3)

    (peer, *times), (true, *motions) = race(
        lambda: giants.integrate(*planets, DATES, mu=giants.MU)[0],
        *(lambda order=order: derived(order) for order in BOUNDS),
    )
    for (order, bound), time, motion in zip(BOUNDS.items(), times, motions, strict=True):
        name = f"coordinates, order {order}"
        require(abs(motion.position(DATES) - true).max() < bound, name)
        yield Ratio(name, time, "SciPy DOP853", peer)
    (time,), _ = race(lambda: motions[-1].position(DATES))
    yield Ratio("coordinates, summing", time, "SciPy DOP853", peer)
