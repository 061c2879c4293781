"""The value of a series that comes in parts, whose own values may cancel."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from poisson._base.numbers import EXACT, FLOAT, read_number, working_precision
from poisson._base.warnings import warn
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._numerical.evaluation import Point

# Yields a function of each part. Every call reads all the parts again.
Parts: TypeAlias = Callable[[Callable[[Series], Any]], Iterator[Any]]

_BITS_THAT_MAY_BE_LOST = 16  # fewer would catch many a point near an ordinary root
_GUARD_BITS = (128, 512, 2304)  # the last spans all floats, so what is left of a zero rounds to 0


def value_of_parts(parts: Parts, values: Point, precision: int | None) -> Any:
    """Add up the parts' values. For exact parts, sum again the points at which they cancel."""
    total, size, is_exact = _summed(parts, values, precision)
    bits = _bits_of(total, precision)
    if not is_exact or bits == EXACT:
        return total
    totals = np.array(total, ndmin=1)
    lost = np.flatnonzero(_cancels(totals, size, _BITS_THAT_MAY_BE_LOST))
    for guard in _GUARD_BITS:
        if not lost.size:
            break
        points = {name: _at(lost, value, totals.shape) for name, value in values.items()}
        try:
            better, size, _ = _summed(parts, points, bits + guard)
        except PoissonError as error:  # as for a function that has values only in floats
            warn(f"the shards' values cancel, and cannot be summed in more bits: {error}")
            break
        better = np.broadcast_to(np.asarray(better, dtype=object), lost.shape)
        with working_precision(bits):
            totals.flat[lost] = [+x if totals.dtype.kind != "f" else x.real for x in better]
        lost = lost[_cancels(better, size, guard)]
    return totals if np.ndim(total) else totals.item()


def _summed(parts: Parts, values: Point, precision: int | None) -> tuple[Any, Any, bool]:
    """Return the sum of the values, that of their sizes, and whether all the parts are exact."""
    found = parts(lambda f: (f.evaluate(values, precision=precision), f.precision is None))
    total, is_exact = next(found)
    size = _size(total)
    for value, is_exact_too in found:
        bits = min(_bits_of(total, precision), _bits_of(value, precision))
        with working_precision(FLOAT if bits == EXACT else bits):
            total, size = total + value, size + _size(value)
        is_exact &= is_exact_too
    return total, size, is_exact


def _size(value: Any) -> Any:
    with working_precision(FLOAT):
        return abs(value)


def _bits_of(value: Any, precision: int | None) -> int:
    number = None if np.ndim(value) else read_number(value)
    return number.precision if number else precision or FLOAT


def _cancels(totals: Any, sizes: Any, bits: int) -> Any:
    with working_precision(FLOAT):
        return np.asarray(sizes / 2**bits > abs(totals), dtype=bool)


def _at(places: Any, value: Any, shape: tuple[int, ...]) -> Any:
    """Pick the values at some places of the flattened result."""
    try:
        return np.broadcast_to(value, shape).flat[places] if np.ndim(value) else value
    except ValueError:  # a spare value, which no part uses
        return value
