"""Timing, and the report."""

import gc
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

THREADS = 2


@dataclass(frozen=True)
class Ratio:
    """How many times better we do than a peer in the same run."""

    name: str
    ours: float
    peer: str
    theirs: float
    target: float | None = None
    unit: str = "s"

    @property
    def is_met(self) -> bool:
        return self.target is None or self.theirs / self.ours >= self.target

    def __str__(self) -> str:
        verdict = "" if self.target is None else f"target {self.target:.2g}"
        return (
            f"{self.name:<26}{self.ours:>9.4g} {self.unit:<3}{self.peer:<22}"
            f"{self.theirs:>9.4g} {self.unit:<3}{self.theirs / self.ours:>8.2f}  "
            f"{verdict}{'' if self.is_met else ' MISSED'}"
        )


def clear_caches() -> None:
    for name, module in list(sys.modules.items()):
        if name.split(".")[0] in ("poisson", "kepler_processor", "algorithms", "support"):
            for value in list(vars(module).values()):
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


def race(*operations: Callable[[], Any], rounds: int = 3) -> tuple[Sequence[float], Sequence[Any]]:
    """Return the best time and the result of each. They take turns, to meet the same load."""
    best, results = [float("inf")] * len(operations), [None] * len(operations)
    for _ in range(rounds):
        for index, operation in enumerate(operations):
            results[index] = None
            clear_caches()
            gc.collect()
            start = time.perf_counter()
            results[index] = operation()
            best[index] = min(best[index], time.perf_counter() - start)
    return best, results


def require(agreement: bool, name: str) -> None:
    if not agreement:
        raise SystemExit(f"{name}: the results disagree")
