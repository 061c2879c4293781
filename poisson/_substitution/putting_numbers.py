"""Putting floats into an exact series, without losing the digits of terms that cancel.

Each coefficient of the result is a sum. It is formed at the precision of the numbers, and compared
with the same sum under scrambled coefficients, in which nothing cancels. If some digits were lost,
the substitution is made again in more bits.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from gmpy2 import mpq

from poisson._base.numbers import EXACT, FLOAT, Rational
from poisson._core.arguments import as_series
from poisson._core.value import Series, make
from poisson._errors import FloatOverflowError, MemoryBudgetError, PoissonError
from poisson._substitution.images import Substitute
from poisson._substitution.rounded_coefficients import scrambled, uneven_step
from poisson._terms import columns, ring
from poisson._terms.body import Body, unit_term
from poisson._terms.labels import Divisor
from poisson._terms.remainder import Orders
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol, in_order, placeholder

Images = Mapping[Symbol, Series]
Apply = Callable[[Body, Images, Orders], Series]

_TOLERATED_LOSS = 10  # bits of a coefficient
_GUARD_BITS = (200, 2600)
_INPUT_NOISE = 4  # bits of the numbers given, which rounding may have touched


def with_numbers_summed(body: Body, images: Images, substitute: Substitute, apply: Apply) -> Body:
    """Put in the images that are numbers, wherever that makes a whole factor a number.

    Definitions and divisors that hold other variables too are left for the general substitution.
    So is everything if no number is coarser than the body, or if some factor has no value.
    `substitute` and `apply` come from the substitution, of which this is the first step.
    """
    if all(g._body.precision >= body.precision for g in images.values()):
        return body
    job = _Numbers(body, images, apply)
    if job.precision >= body.precision:
        return body
    try:
        # A divisor that becomes zero is left for the error that names it.
        has_no_pole = all(substitute(make(d.polynomial), job.numbers) for d in job.divisors)
        return job.result() if has_no_pole else body
    except (MemoryBudgetError, FloatOverflowError):
        raise
    except PoissonError:
        return body


class _Numbers:
    def __init__(self, body: Body, images: Images, apply: Apply) -> None:
        self.apply = apply
        self.images = images
        self.numbers = {s: g for s, g in images.items() if g._body.is_constant and not g._remainder}
        held = in_order({*body.frame.powers, *body.frame.angles})
        self.plain = [s for s in held if s in self.numbers]
        self.dependents = [
            s for s in held if s not in images and self._are_all_numbers(s.depends_on)
        ]
        self.divisors = [
            d for d in sorted(body.labels.divisors) if self._are_all_numbers(d.symbols)
        ]
        used = set(self.plain).union(
            *(s.depends_on for s in self.dependents), *(d.symbols for d in self.divisors)
        )
        self.numbers = {s: g for s, g in self.numbers.items() if s in used}
        self.precision = min([EXACT, *(g._body.precision for g in self.numbers.values())])
        self.original = body

    def _are_all_numbers(self, symbols: frozenset[Symbol]) -> bool:
        """Say whether numbers are put for all the independent variables here, and for no other."""
        independent = {s for s in symbols if not s.definition}
        given = symbols & self.images.keys()
        return bool(given) and given == independent and independent <= self.numbers.keys()

    def result(self) -> Body:
        body = self._with_placeholders()
        if values := self._values_in_own_precision():
            result = self._at(body, values, self.precision)
            no_terms_merged = len(result.terms) == len(body.terms) and not body.frame.angles
            if no_terms_merged or _keeps_digits(
                result,
                self._at(_scrambled(body, self.precision), values, self.precision),
                _TOLERATED_LOSS,
            ):
                return result
        for guard in _GUARD_BITS:
            bits = self.precision + guard
            values = self._values(self.numbers, bits)
            result, scale = (
                self._at(body, values, bits),
                self._at(_scrambled(body, bits), values, bits),
            )
            if _keeps_digits(result, scale, guard):
                break
        moved = self._at(body, self._values(self._perturbed(bits), bits), bits)
        return ring.converted(_without_noise(result, moved), self.precision)

    def _at(self, body: Body, values: Images, bits: int) -> Body:
        return self.apply(ring.converted(body, bits), values, {})._body

    def _placeholders(self) -> dict[Symbol | Divisor, Symbol]:
        factors: list[Symbol | Divisor] = [*self.plain, *self.dependents, *self.divisors]
        return {
            x: placeholder(f"number {i}", is_angle=isinstance(x, Symbol) and x.is_angle)
            for i, x in enumerate(factors)
        }

    def _with_placeholders(self) -> Body:
        """Put a variable, which no definition holds, for each factor that becomes a number."""
        body, names = self.original, self._placeholders()
        renamed = {s: {names[s]: 1} for s in (*self.plain, *self.dependents)}
        body = columns.remapped(body, renamed, renamed)
        if not self.divisors:
            return body
        parts = []
        for denominator, numerator in columns.by_denominator(body).items():
            powers = {names[d]: n for d, n in denominator if d in names}
            left = tuple((d, n) for d, n in denominator if d not in names)
            parts.append(ring.multiply(numerator, unit_term(powers, denominator=left)))
        return ring.add(parts)

    def _values(self, numbers: Images, bits: int) -> dict[Symbol, Series]:
        inner = [make(unit_term({s: 1})) for s in self.dependents]
        inner += [make(unit_term(denominator=((d, 1),))) for d in self.divisors]
        point = {s.name: g for s, g in numbers.items()}
        found = [f.evaluate(point, precision=bits) for f in inner]
        values = [*(numbers[s] for s in self.plain), *map(as_series, found)]
        return {
            s: g.with_precision(bits)
            for s, g in zip(self._placeholders().values(), values, strict=True)
        }

    def _values_in_own_precision(self) -> dict[Symbol, Series] | None:
        """Return the factors at the precision of the numbers, unless that may have spoilt one."""
        with suppress(PoissonError):
            values = self._values(self.numbers, self.precision)
            inner = list(values.values())[len(self.plain) :]
            if all(sum(map(abs, g._body.values())) > sys.float_info.min for g in inner):
                return values
        return None

    def _perturbed(self, bits: int) -> Images:
        """Move each inexact number towards zero, by a different part of its own noise."""
        moved = {}
        for i, (s, g) in enumerate(self.numbers.items()):
            noise = mpq(2**_INPUT_NOISE, 2**g.precision) if g.precision else 0
            moved[s] = g.with_precision(bits) * (1 - uneven_step(i) * noise)
        return moved


def without_rounding(work: Callable[[Series], Series], f: Series) -> Series:
    """Do a linear operation exactly on the numbers that f holds, and round the result once.

    It is for work whose steps cancel much more than its result does.
    """
    bits = f._body.precision
    if bits == EXACT:
        return work(f)
    exact = f.with_precision(None)
    result = work(exact)
    scale = work(make(scrambled(exact._body), f._remainder))._body
    moved = ring.add([result._body, ring.scaled(scale, mpq(2**_INPUT_NOISE, 2**bits))])
    kept = _without_noise(result._body, moved)
    return make(kept, result._remainder, result._approximate).with_precision(bits)


def _scrambled(body: Body, bits: int) -> Body:
    return scrambled(ring.converted(body, bits))


def _keeps_digits(result: Body, scale: Body, loss: int) -> bool:
    """Say whether every term is there, and smaller than its scale by at most these bits."""
    same = result.frame is scale.frame and result.labels.tables == scale.labels.tables
    if not same or not np.array_equal(result.terms.rows(), scale.terms.rows()):
        return False
    if result.precision == FLOAT:
        return bool((abs(result.terms.floats()) >= abs(scale.terms.floats()) / 2**loss).all())
    pairs = zip(result.values(), scale.values(), strict=True)
    return all(abs(value) * 2**loss >= abs(size) for value, size in pairs)


def _without_noise(result: Body, moved: Body) -> Body:
    """Drop what the rounding of the numbers themselves has left of a zero, as in 3*0.1 - 0.3."""
    changes: dict[Any, Rational] = {
        (term[1:], radicand): abs(value)
        for term in raw_terms(ring.subtract(moved, result))
        for radicand, value in term.parts.items()
    }
    keep = [
        abs(value) > changes.get((term[1:], radicand), 0)
        for term in raw_terms(result)
        for radicand, value in term.parts.items()
    ]
    return columns.selected(result, keep)
