"""Checking the arguments of the Keplerian processor."""

import poisson as ps
from poisson.internal import Floats, powers_within_limits, real_array, whole_number


def read_order(order: object) -> int:
    checked = whole_number(order, "the order", least=0)
    if checked >= 2**62:
        raise ps.PoissonError(f"the order must be below 2^62, but is {checked}")
    return checked


def order_to_fill(small: ps.Series) -> int:
    """Return the order at which a power series of this argument reaches the argument's limits."""
    if small == 0:
        return 0
    if not small.limits:
        raise ps.LimitError(f"only a limit in {small} makes it a series")
    try:
        return powers_within_limits(small)
    except ps.LimitError:
        raise ps.LimitError(f"{small} is not small in the limited variables") from None


def one_of(value: object, what: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ps.PoissonError(f"{what} is one of {', '.join(map(repr, choices))}, not {value!r}")


def index_within(value: object, name: str, low: int, degree: int) -> int:
    index = whole_number(value, name)
    if not low <= index <= degree:
        raise ps.PoissonError(f"{name} must be from {low} to l = {degree}, but is {index}")
    return index


def fraction_of_one(value: object, name: str) -> Floats:
    return real_array(value, name, "at least 0 and below 1", lambda x: (x >= 0) & (x < 1))


def eccentricities(value: object) -> Floats:
    return fraction_of_one(value, "the eccentricity of an ellipse")
