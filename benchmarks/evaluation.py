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


def amplitudes_of_x(path: Path) -> list[tuple[int, list[float]]]:
    """Return the power of time, and A, B and C, of each term."""
    return [
        (int(line[4]), [float(line[a:b]) for a, b in ((79, 97), (97, 111), (111, 131))])
        for line in path.read_text().splitlines()
        if "VSOP87" not in line and line[3] == "1"
    ]


def vsop87() -> Iterator[Ratio]:
    path = Path(os.environ.get("POISSON_DATA", "data")) / "vsop87" / "VSOP87A.ear"
    if not path.is_file():
        print("E1 is skipped: there is no vsop87/VSOP87A.ear under POISSON_DATA", file=sys.stderr)
        return
    rows, earth = amplitudes_of_x(path), ps.read_vsop87(path)
    dates = np.linspace(-1, 1, 20_000)

    def ours() -> Any:
        fresh = earth["x"] * 1  # a new series has nothing prepared
        return fresh.evaluate(earth.arguments(2451545.0 + earth.days_per_unit * dates))

    groups = [
        np.array([numbers for n, numbers in rows if n == power]).T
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
