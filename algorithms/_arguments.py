"""Reading the arguments that several families share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

import poisson as ps
from algorithms import _bounds
from poisson.internal.arguments import read_variables, real_array, real_number, together
from poisson.internal.types import Floats, VariableLike

T = TypeVar("T")


class VariableDict(dict[VariableLike, T]):
    """A dictionary in which a variable and its name are the same key for looking up."""

    def __missing__(self, key: object) -> T:
        for known, value in self.items():
            if str(known) == str(key):
                return value
        raise KeyError(key)


def read_mapping(given: object, what: str, *context: ps.Series) -> dict[ps.Variable, ps.Series]:
    if not isinstance(given, Mapping):
        raise ps.PoissonError(f"{what} must be a dictionary with variables as keys, not {given!r}")
    values = [ps.Series(value) for value in given.values()]
    return dict(zip(read_variables(list(given), *context, *values), values, strict=True))


def read_by_name(given: object, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ps.PoissonError(f"{what} must map names to values in a dictionary, not {given!r}")
    return {str(x): value for x, value in given.items()}


def read_system(given: object) -> dict[ps.Variable, ps.Series]:
    system = read_mapping(given, "the system")
    if not system:
        raise ps.PoissonError("the system has no equations")
    require_independent(system)
    return system


def require_independent(variables: Iterable[ps.Variable]) -> None:
    for x in variables:
        if len(x.variables) > 1:
            raise ps.PoissonError(
                f"{x} depends on other variables, so it cannot be one of the system's own"
            )


def require_among(chosen: Iterable[ps.Variable], known: Iterable[ps.Variable], what: str) -> None:
    known = list(known)
    for x in chosen:
        if x not in known:
            raise ps.PoissonError(f"{x} is not one of {what}, {listed(known)}")


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def lowest_precision(series: Iterable[ps.Series]) -> int | None:
    return min((f.precision for f in series if f.precision), default=None)


def positive_number(value: object, name: str) -> float:
    return real_number(value, name, "positive", lambda x: x > 0)


def read_relative_tolerance(value: object) -> float:
    return real_number(value, "the tolerance", "between 0 and 1", lambda x: (x > 0) & (x < 1))


def read_span(span: Any, number: Callable[[Any, str], Any] = real_number) -> tuple[Any, Any]:
    """Return the start and the end, each read by `number`. A lone time is an end, from 0."""
    ends = list(span) if isinstance(span, tuple | list) or np.ndim(span) else [0, span]
    if len(ends) != 2:
        raise ps.PoissonError(f"the span must be an end time or (start, end), not {span!r}")
    start, end = (number(time, "an end of the span") for time in ends)
    if start == end:
        raise ps.PoissonError(f"the span is empty: it starts and ends at {start}")
    return start, end


def read_times_within(given: object, span: Sequence[float]) -> Floats:
    """Read times that lie in the span, to the rounding of its ends."""
    times, (low, high) = real_array(given, "the times"), sorted(span)
    slack = 4 * np.spacing(max(abs(low), abs(high)))
    if (outside := times[(times < low - slack) | (times > high + slack)]).size:
        raise ps.PoissonError(f"the time {outside[0]} is outside the span from {low} to {high}")
    return times


def read_masses(given: object) -> Floats:
    _bounds.require_few_bodies(given)
    rule = "from 0 to below 1, that of the central body"
    masses = real_array(given, "the masses", rule, lambda x: (x >= 0) & (x < 1))
    if masses.ndim != 1 or not len(masses):
        raise ps.PoissonError(
            f"the masses must be a list with one number for each planet, not {given!r}"
        )
    return masses


def read_eccentricity(value: object, name: str = "the eccentricity") -> float:
    return real_number(value, name, "at least 0 and below 1", is_elliptic)


def is_elliptic(e: Floats) -> Any:
    return (e >= 0) & (e < 1)


def is_collection(given: object) -> bool:
    """Say whether this can be iterated over. An array of no axes is `Iterable`, but cannot be."""
    return isinstance(given, Iterable) and getattr(given, "ndim", None) != 0


def is_list_of(given: Any, *lengths: int) -> bool:
    """Say whether this is a sequence or an array, and so has an order, of one of these lengths."""
    return (isinstance(given, Sequence) or np.ndim(given) > 0) and len(given) in lengths


def read_vector(value: object, name: str) -> Floats:
    vector = real_array(value, name)
    if vector.shape != (3,):
        raise ps.PoissonError(f"{name} must be x, y and z, but has the shape {vector.shape}")
    return vector


def read_state(position: object, velocity: object) -> tuple[Floats, ...]:
    """Read positions and velocities, and broadcast them to one shape."""
    return together(read_vectors(position, "the position"), read_vectors(velocity, "the velocity"))


def read_vectors(value: object, name: str) -> Floats:
    array = real_array(value, name)
    if array.shape[-1:] != (3,):
        raise ps.PoissonError(
            f"{name} must have x, y and z along the last axis, not the shape {array.shape}"
        )
    return array
