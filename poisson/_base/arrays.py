"""Checking numerical arguments, and shaping results like them."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poisson._base.memory import require_memory
from poisson._errors import PoissonError

Floats: TypeAlias = NDArray[np.float64]
# Positions and velocities, each as [time, axis] or [time, body, axis].
States: TypeAlias = tuple[Floats, Floats]


def real_array(
    value: Any, name: str, rule: str = "", obeys: Callable[[Floats], Any] = np.isfinite
) -> Floats:
    """Read a number or an array, all of it finite and within the rule."""
    if isinstance(value, range):  # which NumPy reads by way of a list of Python's integers
        require_memory(56 * min(abs(value.stop - value.start) // abs(value.step), 2**99), name)
    try:
        if np.asarray(value).dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise PoissonError(f"{name} must be real numbers, not {value!r}") from None
    if not np.isfinite(array).all():
        raise PoissonError(f"{name} must be finite, but is {array[~np.isfinite(array)][0]}")
    if not obeys(array).all():
        raise PoissonError(f"{name} must be {rule}, but is {array[~obeys(array)][0]}")
    return array


def positive_array(value: object, name: str) -> Floats:
    return real_array(value, name, "positive", lambda x: x > 0)


def real_number(
    value: Any, name: str, rule: str = "", obeys: Callable[[Floats], Any] = np.isfinite
) -> float:
    """Read one finite number within the rule."""
    array = real_array(value, name, rule, obeys)
    if array.ndim:
        raise PoissonError(f"{name} must be one number, but has the shape {array.shape}")
    return float(array)


def together(*arrays: Floats) -> tuple[Floats, ...]:
    """Broadcast arrays to one shape, if a result of that shape would fit in memory."""
    try:
        views = tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise PoissonError(
            f"the shapes {shapes} do not broadcast; to pair each of one with each of another, give "
            "the first as a column"
        ) from None
    if views:
        require_memory(8.0 * views[0].size, f"an array of the shape {views[0].shape}")
    return views


def as_result(array: NDArray[Any], what: str = "the result") -> Any:
    """Return floats: one for a number, and an array for an array."""
    with np.errstate(over="ignore"):
        floats = np.asarray(array).astype(np.float64)
    if not np.isfinite(floats).all():
        raise PoissonError(f"{what} is past the range of floats")
    return float(floats) if floats.ndim == 0 else floats
