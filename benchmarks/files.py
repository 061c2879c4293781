"""Saving, loading and parsing: the time for a term at a million terms, beside that at 100,000."""

import random
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from harness import Ratio, race, require

import poisson as ps


def series_of(thousands: int) -> ps.Series:
    rng, (x, y, z), (a, b) = random.Random(1), ps.variables("x y z"), ps.angles("a b")

    def number() -> Fraction:
        return Fraction(rng.randint(1, 10**6), rng.choice([1, 3, 16, 35]))

    monomials = ps.total(
        number() * x**i * y**j * z**k for i in range(10) for j in range(10) for k in range(10)
    )
    return monomials * ps.total(
        number() * ps.cos((1 + n // 30) * a + (n % 30 - 15) * b) for n in range(thousands)
    )


def files() -> Iterator[Ratio]:
    small, large = series_of(100), series_of(1000)

    def compared(name: str, operation: Callable[[ps.Series], Any], gives_it_back: bool) -> Ratio:
        times, results = race(lambda: operation(large), lambda: operation(small), rounds=1)
        require(not gives_it_back or results == [large, small], name)
        return Ratio(f"{name}, 10^6 terms", times[0], "10 times 10^5 terms", 10 * times[1], 0.6)

    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("psb", "pst", "csv"):

            def path(f: ps.Series, suffix: str = suffix) -> Path:
                return Path(folder) / f"{len(f)}.{suffix}"

            yield compared(f"Save .{suffix}", lambda f, path=path: f.save(path(f)), False)
            yield compared(f"Load .{suffix}", lambda f, path=path: ps.load(path(f)), True)
    texts = {len(f): str(f) for f in (small, large)}
    yield compared("Parse", lambda f: ps.parse(texts[len(f)]), True)


def generated_code() -> Iterator[Ratio]:
    """The time to compile 100,000 terms, beside ten times that for 10,000."""
    sizes = series_of(100), series_of(10)
    with tempfile.TemporaryDirectory() as folder:
        for language, compiler, suffix in (("c", "cc", "c"), ("fortran", "gfortran", "f90")):
            if not shutil.which(compiler):
                continue
            paths = [Path(folder) / f"{len(f)}.{suffix}" for f in sizes]
            for f, path in zip(sizes, paths, strict=True):
                path.write_text(ps.to_code(f, language))
            commands = ([compiler, "-O2", "-c", path] for path in paths)
            times, _ = race(*(partial(subprocess.check_call, x, cwd=folder) for x in commands))
            yield Ratio(
                f"{compiler} -O2, 10^5 terms", times[0], "10 times 10^4 terms", 10 * times[1]
            )
