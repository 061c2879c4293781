"""The zonal theory: its derivation, with all the corrections, and its propagator."""

from collections.abc import Iterator

import numpy as np
from harness import Ratio, race, require
from support.oblate_planet import integrated

import algorithms as al
import kepler_processor as kp


def zonal_theory() -> Iterator[Ratio]:
    cases = [(2, 2), (1, 2), (3, 2), (3, 4), (4, 2), (2, 20)]
    times, theories = race(
        *(
            lambda n=n, top=top: al.zonal_theory(n, zonals=range(2, top + 1)).collection()
            for n, top in cases
        )
    )
    require(theories[4]["rate_M"].equals(theories[0]["rate_M"]), "the zonal theory")
    for (order, top), time in zip(cases[1:], times[1:], strict=True):
        yield Ratio(f"Satellite, order {order}, J{top}", time, "ours to order 2", times[0])


def propagation() -> Iterator[Ratio]:
    earth = al.zonal_theory(3, zonals=[3, 4]).propagator(mu=1, R=1, J2=1e-3, J3=-2e-6, J4=-2e-6)
    start, dates = kp.state_from_elements((1.11, 0.01, 0.9, 0.4, 1, 2)), np.linspace(0, 3200, 10000)
    times, (ours, theirs) = race(
        lambda: earth.states(*start, dates)[0],
        lambda: integrated(*start, dates, {2: 1e-3, 3: -2e-6, 4: -2e-6})[0],
    )
    require(np.abs(ours - theirs).max() < 1e-6, "the propagator")
    yield Ratio("10^4 states in 30 days", times[0], "SciPy DOP853", times[1])
