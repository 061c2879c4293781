"""The general planetary theory of the giant planets."""

from collections.abc import Iterator

from harness import Ratio, race
from support.giant_planets import MASSES

import algorithms as al

MEAN_MOTIONS = [30.349, 12.221, 4.2847, 2.1849]


def planetary_theory() -> Iterator[Ratio]:
    cases = [(2, 3, 1), (2, 1, 1), (2, 3, 2), (2, 5, 2), (4, 3, 1), (4, 1, 2)]
    times, _ = race(
        *(
            lambda n=n, d=d, k=k: al.planetary_theory(MASSES[:n], MEAN_MOTIONS[:n], d, k)
            for n, d, k in cases
        )
    )
    for (n, degree, order), time in zip(cases[1:], times[1:], strict=True):
        yield Ratio(
            f"{n} planets, deg {degree}, ord {order}", time, "2 planets, deg 3, ord 1", times[0]
        )
