"""E1: the Earth's x from VSOP87A at 20,000 dates, beside NumPy."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from harness import THREADS, Ratio, race, require

import poisson as ps

# The twelve mean longitudes at J2000, and their rates per millennium (Bretagnon and Francou 1988).
LONGITUDES = [
    (4.40260884240, 26087.9031415742),
    (3.17614669689, 10213.2855462110),
    (1.75347045953, 6283.0758499914),
    (6.20347611291, 3340.6124266998),
    (0.59954649739, 529.6909650946),
    (0.87401675650, 213.2990954380),
    (5.48129387159, 74.7815985673),
    (5.31188628676, 38.1330356378),
    (5.19846674103, 77713.7714681205),
    (1.62790523337, 84334.6615813083),
    (2.35555589827, 83286.9142695536),
    (3.81034454697, 83997.0911355954),
]


def read_x(path: Path) -> list[tuple[int, list[int], list[float]]]:
    """Return the power of time, the multipliers, and S, K, A, B, C of each term."""
    return [
        (
            int(line[4]),
            [int(line[10 + 3 * i : 13 + 3 * i]) for i in range(12)],
            [float(line[a:b]) for a, b in ((46, 61), (61, 79), (79, 97), (97, 111), (111, 131))],
        )
        for line in path.read_text().splitlines()
        if "VSOP87" not in line and line[3] == "1"
    ]


def vsop87() -> Iterator[Ratio]:
    path = Path(os.environ.get("VSOP87A_EAR", "VSOP87A.ear"))
    if not path.is_file():
        print("E1 is skipped: set VSOP87A_EAR to the path of the file VSOP87A.ear", file=sys.stderr)
        return
    rows = read_x(path)
    T, angles = ps.variables("T"), ps.angles([f"l{i}" for i in range(1, 13)])
    terms = []
    for power, multipliers, (S, K, *_) in rows:
        argument = ps.total(k * angle for k, angle in zip(multipliers, angles, strict=True))
        terms.append(T**power * (S * ps.sin(argument) + K * ps.cos(argument)))
    series = ps.total(terms)
    dates = np.linspace(-1, 1, 20_000)

    def ours() -> Any:
        values = {
            s: start + rate * dates for s, (start, rate) in zip(angles, LONGITUDES, strict=True)
        }
        return (series * 1).evaluate({T: dates, **values})  # a new series has nothing prepared

    groups = [
        np.array([numbers[2:] for n, _, numbers in rows if n == power]).T
        for power in range(1 + max(row[0] for row in rows))
    ]

    def at(t: Any) -> Any:
        return sum(t**n * (np.cos(B + C * t[:, None]) @ A) for n, (A, B, C) in enumerate(groups))

    def theirs() -> Any:
        with ThreadPoolExecutor(THREADS) as pool:  # in pieces that stay in the cache
            return np.concatenate(list(pool.map(at, np.array_split(dates, 400))))

    times, results = race(ours, theirs)
    require(bool(np.abs(results[0] - results[1]).max() < 1e-8), "E1")
    yield Ratio("E1 VSOP87 at 20,000 dates", times[0], "NumPy", times[1], 10)
