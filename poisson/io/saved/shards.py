"""A series too large for memory, as a folder of parts."""

from __future__ import annotations

import math
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, cast

from poisson._algebra import arithmetic
from poisson._base.memory import free_memory, require_memory
from poisson._base.numbers import whole_number
from poisson._base.progress import progress
from poisson._core.arguments import as_series
from poisson._core.types import SeriesLike
from poisson._core.value import Series
from poisson._errors import MemoryBudgetError, PoissonError
from poisson._numerical.evaluation import NumberOrArray, Point
from poisson._terms import cluster
from poisson.io.files.reading import FilePath
from poisson.io.saved.saving import load, save
from poisson.io.saved.shard_values import value_of_parts
from poisson.io.saved.work_folders import PROBLEM, as_folder, claim_folder

VERSION = 1

_CONTENTS = "contents.psb"
_BYTES_FOR_EACH_TERM = 200  # to form a shard and write it, with room for long coefficients
_MOST_SHARDS = 10**6  # each is a file, numbered in six digits
_BYTES_FOR_EACH_SHARD = 2000  # to list it in the contents


def sharded_product(
    f: SeriesLike, g: SeriesLike, folder: FilePath, *, shards: int | None = None
) -> ShardedSeries:
    """Write f * g to a folder, in parts that are never all in memory.

    Within `distributed`, the workers form the shards and write them, so they must all see the
    folder under the same path. The same call finishes a run that was cut off.

    >>> import poisson as ps, tempfile
    >>> x, y = ps.variables("x y")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     product = ps.sharded_product((1 + x) ** 30, (1 + y) ** 30, folder, shards=2)
    ...     len(product), product.evaluate({x: 1, y: -2})
    (961, Fraction(1073741824, 1))
    """
    left, right = as_series(f), as_series(g)
    if shards is None:
        shards = _count_begun(folder) or _default_count(len(left) * len(right))
    count = whole_number(shards, "the number of shards", least=1, most=_MOST_SHARDS)
    require_memory(count * _BYTES_FOR_EACH_SHARD, f"a list of {count} shards", "give fewer")
    problem = {"first factor": left, "second factor": right, "shards": count}
    return _written(folder, problem, partial(_product_shard, left, right, count), count)


class ShardedSeries:
    """The sum of the series in a folder that `sharded_product` wrote. Iterate to get them in turn.

    `len` is the number of terms, and `shards` that of the parts. Each part carries the limits of
    the whole. Within `distributed`, the workers read the parts. See `sharded_product` for an
    example.
    """

    def __init__(self, folder: FilePath) -> None:
        self.folder = as_folder(folder)
        if not os.path.exists(self.folder / _CONTENTS):
            if os.path.exists(self.folder / PROBLEM):
                raise PoissonError(f"{folder} is unfinished; repeat the call that began it")
            raise PoissonError(f"{folder} is not the folder of a sharded series")
        contents = load(self.folder / _CONTENTS)
        if not isinstance(contents, Mapping) or contents.get("sharded series") != VERSION:
            raise PoissonError(f"{folder} is not a sharded series of format {VERSION}")
        names = map(_name, range(len(contents) - 1))
        self._sizes = [int(contents[x].coefficient(1)) if x in contents else -1 for x in names]

    def __repr__(self) -> str:
        return f"<ShardedSeries of {len(self)} terms in {self.shards} shards, at {self.folder}>"

    def __len__(self) -> int:
        return sum(self._sizes)

    def __iter__(self) -> Iterator[Series]:
        return map(self._shard, range(self.shards))

    @property
    def shards(self) -> int:
        """The number of parts."""
        return len(self._sizes)

    def total(self, function: Callable[[Series], SeriesLike] | None = None) -> Series:
        """Return the whole series, or the sum of a function of each shard.

        The function should be linear, or pick terms: `lambda f: f.truncate(8, x)`, for one.
        """
        function = as_series if function is None else function
        _require_function(function)
        return arithmetic.add_as_they_come(map(as_series, self._each(function)))

    def map(self, function: Callable[[Series], SeriesLike], folder: FilePath) -> ShardedSeries:
        """Write such a function of each shard to a new folder. Like terms are not collected."""
        _require_function(function)
        # Functions cannot be compared, so no other call may take this work for its own.
        problem = {"function": secrets.randbits(64)}
        return _written(folder, problem, partial(self._image, function), self.shards)

    def evaluate(self, values: Point, *, precision: int | None = None) -> NumberOrArray:
        """Add up the shards' values, as `Series.evaluate` gives them.

        Where the values of exact shards cancel, those points are summed again in more bits.
        """
        return cast(NumberOrArray, value_of_parts(self._each, values, precision))

    def _each(self, function: Callable[[Series], Any]) -> Iterator[Any]:
        return cluster.each(partial(self._image, function), range(self.shards))

    def _image(self, function: Callable[[Series], Any], index: int) -> Any:
        return function(self._shard(index))

    def _shard(self, index: int) -> Series:
        shard = load(self.folder / _name(index))
        if not isinstance(shard, Series) or len(shard) != self._sizes[index]:
            raise PoissonError(f"{self.folder / _name(index)} is not the shard that was written")
        return shard


def _name(index: int) -> str:
    return f"shard-{index:06}.psb"


def _count_begun(folder: FilePath) -> int | None:
    """The default follows the free memory, which may be another when a run is taken up again."""
    path = as_folder(folder) / PROBLEM
    problem = load(path) if os.path.exists(path) else None
    if isinstance(problem, Mapping) and "shards" in problem:
        return int(problem["shards"].coefficient(1))
    return None


def _default_count(pairs: int) -> int:
    # A shard has no more terms than pairs, and most products have far fewer.
    terms = min(4e6, max(free_memory() / _BYTES_FOR_EACH_TERM, 1))
    return max(min(math.ceil(pairs / terms), 256), min(math.ceil(pairs / 5e7), _MOST_SHARDS), 1)


def _product_shard(f: Series, g: Series, count: int, index: int) -> Series:
    try:
        return arithmetic.sum_of_products([(f, g)], share=(index, count))
    except MemoryBudgetError as error:
        raise MemoryBudgetError(
            f"one shard of {count} does not fit in the memory budget; give more `shards` and a new "
            "folder, or raise set_memory_budget()"
        ) from error


def _require_function(function: object) -> None:
    if not callable(function):
        raise PoissonError(f"expected a function of a series, not {function!r}")


def _written(
    folder: FilePath, problem: Mapping[str, object], shard: Callable[[int], object], count: int
) -> ShardedSeries:
    path = claim_folder(folder, problem)
    sizes = _sizes_of_kept(path, shard, count)
    missing = [index for index in range(count) if index not in sizes]
    with progress("Writing shards", len(missing)) as advance:
        written = cluster.each(partial(_write, path, shard), missing)
        for index, size in zip(missing, written, strict=True):
            sizes[index] = size
            advance()
    contents = {_name(index): sizes[index] for index in range(count)}
    save({"sharded series": VERSION, **contents}, path / _CONTENTS)
    return ShardedSeries(path)


def _sizes_of_kept(folder: Path, shard: Callable[[int], object], count: int) -> dict[int, int]:
    """Count the terms of the shards already written, and discard them if others would not fit them.

    Another version may cut the product elsewhere. Shards are consecutive ranges of it, so it is
    enough to form again those that border on a gap.
    """
    found = [index for index in range(count) if (folder / _name(index)).exists()]
    sizes = dict(zip(found, cluster.each(lambda j: len(_read(folder, j)), found), strict=True))
    if len(found) == count:
        return sizes
    sizes = {index: size for index, size in sizes.items() if size}  # an empty one shows no range
    covered = {-1, *sizes, count}
    borders = [index for index in sizes if not {index - 1, index + 1} <= covered]
    if not all(cluster.each(lambda j: _read(folder, j) == shard(j), borders)):
        sizes = {}
    (folder / _CONTENTS).unlink(missing_ok=True)
    for index in set(found) - set(sizes):
        (folder / _name(index)).unlink()
    return sizes


def _write(folder: Path, shard: Callable[[int], object], index: int) -> int:
    path, f = _shared_path(folder, index), as_series(shard(index))
    save(f, path)
    return len(f)


def _read(folder: Path, index: int) -> Series:
    return load(_shared_path(folder, index))


def _shared_path(folder: Path, index: int) -> Path:
    if not (folder / PROBLEM).exists():
        raise PoissonError(f"a worker does not see the folder {folder}; put it on a shared disk")
    return folder / _name(index)
