"""What the columns of the kernel's rows stand for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from poisson._base.numbers import Rational, entry
from poisson._errors import PoissonError
from poisson._terms.symbols import (
    Interner,
    Symbol,
    in_order,
    require_distinct_names,
    with_dependencies,
)

Form: TypeAlias = list[tuple[int, int]]  # (column, weight) pairs
Grading: TypeAlias = tuple[tuple[Symbol, int], ...]  # a weighted degree


class Frame:
    """The columns: exponents, multipliers, the sine flag, the divisor and the radical labels.

    A column of exponents counts in steps of 1/unit. An angle that also stands as a power has a
    column of each sort. Made by `frame_of` alone.
    """

    def __init__(
        self, powers: tuple[Symbol, ...], units: tuple[int, ...], angles: tuple[Symbol, ...]
    ) -> None:
        self.powers = powers
        self.units = units
        self.angles = angles
        self.unit_of = dict(zip(powers, units, strict=True))
        self.power_column = {s: column for column, s in enumerate(powers)}
        self.angle_column = {s: len(powers) + column for column, s in enumerate(angles)}
        self.sine_column = len(powers) + len(angles)
        self.divisor_column = self.sine_column + 1
        self.radical_column = self.sine_column + 2
        self.width = self.sine_column + 3
        self.is_fractional = any(unit != 1 for unit in units)
        self.dependents = tuple(s for s in in_order({*powers, *angles}) if s.definition)
        self.symbols = with_dependencies(powers + angles)
        self.inner_symbols = frozenset[Symbol]().union(*(s.depends_on for s in self.dependents))
        require_distinct_names(self.symbols)

    def __reduce__(self) -> tuple[Any, ...]:
        return frame_of, (self.unit_of, self.angles)

    def last_columns(self) -> list[Form]:
        """Return the forms that carry over the sine flag and the labels."""
        return [[(column, 1)] for column in range(self.sine_column, self.width)]


_frames: Interner[Frame] = Interner()


def frame_of(units: Mapping[Symbol, int], angles: Iterable[Symbol] = ()) -> Frame:
    powers = in_order(units)
    key = (powers, tuple(int(units[s]) for s in powers), in_order(set(angles)))
    return _frames.get(key, lambda: Frame(*key))


NO_VARIABLES = frame_of({})


@lru_cache(maxsize=4096)
def merged(a: Frame, b: Frame) -> Frame:
    units = {s: math.lcm(a.unit_of.get(s, 1), b.unit_of.get(s, 1)) for s in a.powers + b.powers}
    return frame_of(units, a.angles + b.angles)


@lru_cache(maxsize=4096)
def embedding(source: Frame, target: Frame) -> list[Form]:
    """Return the target's columns as forms in the source's. Columns that it lacks are dropped."""
    columns: list[Form] = [
        [(source.power_column[s], entry(unit // source.unit_of[s]))] if s in source.unit_of else []
        for s, unit in target.unit_of.items()
    ]
    columns += [
        [(source.angle_column[s], 1)] if s in source.angle_column else [] for s in target.angles
    ]
    return columns + source.last_columns()


@lru_cache(maxsize=4096)
def degree_form(frame: Frame, grading: Grading) -> tuple[Form, int]:
    """Return a form, and the integer by which its value exceeds the weighted degree as a factor."""
    present = [(s, weight) for s, weight in grading if s in frame.unit_of]
    scale = math.lcm(*(frame.unit_of[s] for s, _ in present))
    form = [(frame.power_column[s], entry(w * scale // frame.unit_of[s])) for s, w in present]
    return form, scale


def require_whole_secular_power(s: Symbol, exponent: Rational) -> None:
    if s.is_angle and (exponent < 0 or exponent.denominator != 1):
        raise PoissonError(
            f"the angle {s} would stand to the power {exponent}; outside a sine or cosine an "
            "angle takes only whole powers that are not negative"
        )
