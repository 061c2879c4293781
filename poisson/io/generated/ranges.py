"""The sizes of the numbers within which plain doubles can carry out a schedule."""

from __future__ import annotations

import math
from typing import NamedTuple

from poisson._errors import PoissonError
from poisson.io.generated.schedule import ONE, Schedule

_ROOM = 980  # in bits either way from 1; the rest of the range is left for adding the terms up


class SafeRanges(NamedTuple):
    """No product overflows or underflows if each base is zero, or from 1/limit to its limit.

    A base is an argument, a divisor, a root or the value of a function, known by its place.
    """

    limits: dict[int, float]
    nonzero: list[int]  # the values of functions whose zero may be an underflow


def safe_ranges(schedule: Schedule) -> SafeRanges | None:
    """Share the room of each term among its factors. None says that a coefficient is past it."""
    factors: dict[int, tuple[int, ...]] = {}
    degrees = [1] * schedule.size
    bits: dict[int, float] = {}  # that each factor of a place may take
    inner, nonzero = set[int](), []
    for step in schedule.steps:
        for place, operation in enumerate(step.operations, step.start):
            if step.kind in ("product", "inverse"):
                factors[place] = operation if step.kind == "product" else operation[:1]
                degrees[place] = sum(degrees[x] for x in factors[place])
                inner.update(factors[place])
            elif step.kind == "call":
                name, _, arguments = operation
                inner.update(arguments)
                if name in ("exp", "power"):
                    bits[place] = _ROOM
                    nonzero.append(place)

    is_past_the_range = False
    results = set(schedule.outputs) - inner
    for step in schedule.steps:
        for place, terms in enumerate(step.operations, step.start) if step.kind == "sum" else ():
            for coefficient, factor, _, shift in terms:
                # Such a term leaves the range only if the result does.
                is_linear = place in results and factor < 2 + len(schedule.inputs)
                if is_linear and shift > 1024:
                    raise PoissonError(
                        "a term of degree 0 or 1 has a coefficient past the range of floats; "
                        "rescale the series or its variables"
                    )
                is_past_the_range |= shift != 0
                if factor != ONE and not is_linear:
                    room = (_ROOM - abs(math.log2(abs(coefficient)))) / degrees[factor]
                    bits[factor] = min(room, bits.get(factor, _ROOM))
    if is_past_the_range:
        return None
    for place in sorted(factors, reverse=True):
        room = bits.pop(place, _ROOM)
        bits.update({x: min(room, bits.get(x, _ROOM)) for x in factors[place]})
    limits = {place: 2.0 ** math.floor(bits[place]) for place in sorted(bits)}
    return SafeRanges(limits, nonzero)
