"""A fast path for sums at one real point, which an integrator asks for thousands of times."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from poisson._errors import PoissonError
from poisson._numerical.compiled_sums import CompiledSums
from poisson._numerical.dependents import Computed
from poisson._numerical.float_values import LONGEST_ANGLE, OWN_ERROR, ROUNDOFF
from poisson._terms.symbols import Symbol

_Sums = tuple[list[float], list[float], bool]  # values, errors, and whether all are accurate


class _Stage:
    """Compiled sums, with the places of their inputs in a list of the values known so far."""

    def __init__(self, compiled: CompiledSums, place_of: dict[Symbol, int]) -> None:
        self.kernel = compiled.kernel
        self.powers = [place_of[s] for s, _ in compiled.roots]
        self.angles = [place_of[s] for s in compiled.angles]
        self.below = _Stage(compiled.below, place_of) if compiled.below else None
        self.places = self.powers + self.angles
        self.is_exact = not (self.below or any(s.definition for s in compiled.symbols))

    def __call__(self, values: Sequence[float], errors: Sequence[float]) -> _Sums | None:
        given = [values[place] for place in self.places]
        if self.is_exact:
            return self.kernel.at_point(given, ())
        bounds = [errors[place] for place in self.places]
        count = len(self.powers)
        for index in range(count, len(given)):
            if bounds[index] and abs(given[index]) > 1:
                bounds[index] /= min(abs(given[index]), LONGEST_ANGLE)
        if self.below:
            if (divisors := self.below(values, errors)) is None:
                return None
            given[count:count], bounds[count:count], _ = divisors
        return self.kernel.at_point(given, bounds)


class SinglePoint:
    """Does what `float_values` does with arrays, and gives None if a sum may be inaccurate."""

    def __init__(
        self, sums: CompiledSums, definitions: Sequence[Computed], inputs: Sequence[Symbol]
    ) -> None:
        symbols = [*inputs, *(s for computed in definitions for s in computed.symbols)]
        place_of = {s: place for place, s in enumerate(symbols)}
        self.definitions = [(x, _Stage(x.arguments, place_of)) for x in definitions]
        self.sums = _Stage(sums, place_of)

    @classmethod
    def if_possible(
        cls, sums: CompiledSums, definitions: Sequence[Computed], inputs: Sequence[Symbol]
    ) -> SinglePoint | None:
        """Complex numbers and fractional powers are left to `float_values`."""
        stages = [sums, *(computed.arguments for computed in definitions)]
        for stage in (part for x in stages for part in x.with_divisors()):
            if stage.has_imaginary or any(n > 1 for _, n in stage.roots):
                return None
            if any(s.partner and s not in inputs for s in stage.symbols):
                return None
        return cls(sums, definitions, inputs)

    def __call__(self, given: Sequence[float]) -> list[float] | None:
        values, errors = [*given], [0.0] * len(given)
        for computed, stage in self.definitions:
            if (arguments := stage(values, errors)) is None:
                return None
            numbers, bounds, _ = arguments
            if computed.function.name == "identity":
                values += numbers
                errors += bounds
            elif computed.function.name == "sqrt" and numbers[0] > 0:
                root = math.sqrt(numbers[0])
                values.append(root)
                errors.append(2 * ROUNDOFF * root + bounds[0] / root)
            elif results := _function_values(computed, numbers, bounds):
                values += results[0]
                errors += results[1]
            else:
                return None
        sums = self.sums(values, errors)
        return sums[0] if sums and sums[2] else None


def _function_values(
    computed: Computed, arguments: list[float], bounds: list[float]
) -> tuple[list[float], list[float]] | None:
    """One call gives the values, and also those with each inexact argument moved toward zero."""
    if not math.isfinite(sum(arguments) + sum(bounds)):
        return None
    points, forgiven = [arguments], []
    for index in computed.sensitive:
        if bounds[index]:
            x, moved = arguments[index], arguments.copy()
            moved[index] -= math.copysign(max(4 * bounds[index], OWN_ERROR * abs(x)), x)
            points.append(moved)
            forgiven.append(min(max(abs(x), 1), LONGEST_ANGLE) if index in computed.phases else 1)
    try:
        with np.errstate(all="ignore"):
            results = computed.function.evaluate(*np.array(points).T.copy())
    except PoissonError:
        return None
    values, errors = [], []
    for s, place in zip(computed.symbols, computed.places, strict=True):
        value, *others = np.asarray(results[place]).ravel().tolist()
        if not isinstance(value, float) or not (1e-300 < abs(value) < 1e300 or not any(arguments)):
            return None
        error = OWN_ERROR * abs(value)
        for other, radians in zip(others, forgiven, strict=False):
            error += abs(other - value) / (2 if s.is_angle else 2 * radians)
        values.append(value)
        errors.append(error)
    return values, errors
