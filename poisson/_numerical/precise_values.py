"""Sums in as many bits as their cancellation calls for.

Each pass works in ball arithmetic, so it knows how many digits it has kept. The points that have
too few go on to a pass with more bits.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from numpy.typing import NDArray

from poisson._algebra import complex_forms
from poisson._base.memory import require_memory
from poisson._base.numbers import FLOAT, Number, working_precision
from poisson._base.warnings import warn
from poisson._core.value import make
from poisson._errors import DivisorError, PoissonError
from poisson._numerical import balls as _balls
from poisson._numerical.balls import UNKNOWN, Ball, Rule, may_be_zero, rounding, size_of, widened
from poisson._numerical.compiled_sums import EXACT_RADIUS, UNKNOWN_RADIUS, CompiledSums
from poisson._numerical.dependents import Computed
from poisson._terms.symbols import Symbol

# Returns the values of the inputs at the points of these numbers, in this many bits.
Inputs: TypeAlias = Callable[[Sequence[int], int], dict[Symbol, list[Ball]]]

# The fourth is enough to tell that a sum of terms near 1 is below the least float.
_GUARD_BITS = (64, 192, 448, 1216, 2624, 8192, 32768, 131072)
# What may still be zero with this many guard bits is zero: a divisor, or a sum at high precision.
_BITS_FOR_A_ZERO = 2624
_BELOW_ALL_FLOATS = -1078
_FEWEST_BITS_UNWARNED = 20
# Functions that gmpy2 computes by one correctly rounded operation.
_ROUNDED = ("sqrt", "power", "exp", "log", "atan", "cos_sin", "pi")


def rounded_sums(
    sums: CompiledSums,
    definitions: Sequence[Computed],
    inputs: Inputs,
    wanted: NDArray[np.bool_],
    bits: int,
    *,
    real_roots: bool = True,
) -> Iterator[tuple[int, int, Number]]:
    """Yield (series, point, value) for each sum wanted, as a float or an mpfr of `bits`.

    Without `real_roots`, a fractional power of a negative number takes its principal value.
    """
    rough = [x.function.name for x in definitions if not _balls.has_precise_values(x.function)]
    has_few_digits = False
    for points in _stretches(np.flatnonzero(wanted.any(axis=0)), len(sums.symbols)):
        waiting = wanted[:, points]
        for guard in _GUARD_BITS:
            working = -(-(bits + guard) // 64) * 64
            if working > 2**16:
                terms = sum(len(body.terms) for body in sums.bodies)
                require_memory((3 * terms + 50) * working / 8, f"a sum in {working} bits")
            places = np.argwhere(waiting.T).tolist()
            numbers, found = points.tolist(), []
            with working_precision(working):
                known = inputs(numbers, working)
                run = Pass(known, len(points), working, real_roots, rough=bits == FLOAT)
                run.compute(definitions)
                balls = run.sums(sums, np.ascontiguousarray(waiting))
            for (point, index), (x, radius) in zip(places, balls, strict=True):
                if radius == UNKNOWN_RADIUS:
                    if guard >= _BITS_FOR_A_ZERO:
                        raise run.suspected or _too_much_cancellation()
                    continue
                size = size_of(x)
                if radius > size - bits - 3 and radius != EXACT_RADIUS:
                    if max(size, radius) < _BELOW_ALL_FLOATS and (
                        bits == FLOAT or (guard >= _BITS_FOR_A_ZERO and may_be_zero((x, radius)))
                    ):
                        x = mpfr(0)
                    elif rough and guard > _GUARD_BITS[1]:
                        has_few_digits |= radius > size - _FEWEST_BITS_UNWARNED
                    elif not (rough and radius < size - 35):
                        continue
                waiting[index, point] = False
                found.append((index, numbers[point], x))
            with working_precision(bits):
                found = [(index, point, _as_number(x, bits)) for index, point, x in found]
            yield from found
            is_left = waiting.any(axis=0)
            if not is_left.any():
                break
            points, waiting = points[is_left], waiting[:, is_left]
        else:
            raise _too_much_cancellation()
    if has_few_digits:
        warn(
            f"terms cancel, so that a sum may have under six digits right; the function {rough[0]} "
            "has values only in floats, and needs evaluate_precisely() to give more"
        )


def _too_much_cancellation() -> PoissonError:
    return PoissonError(
        f"the terms cancel by more than {_GUARD_BITS[-1]} bits at these values; give exact values, "
        "or expand the series about them"
    )


def _stretches(points: NDArray[np.intp], rows: int) -> Iterator[NDArray[np.intp]]:
    """The first are short, so that a point with no value is soon met."""
    start, length = 0, 32
    while start < len(points):
        yield points[start : start + length]
        start, length = start + length, min(4 * length, 32 + 20_000 // (rows + 1))


def past_the_range() -> PoissonError:
    return PoissonError(
        "the sum is past the range of floats; evaluate() with a precision above 53 bits can hold it"
    )


def _as_number(x: Any, bits: int) -> Number:
    x = _balls.real_if_possible(x)
    if bits > FLOAT:
        return +x
    number = _balls.as_python(x)
    if cmath.isinf(number):
        raise past_the_range()
    return number


def _each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Map over the points. An input is often the same at all of them."""
    results, last, result = [], None, None
    for item in items:
        if item != last:
            last, result = item, function(item)
        results.append(result)
    return results


class Pass:
    """Sums at some points, within a gmpy2 context of `bits`. `known` holds a ball for each point.

    With `rough`, a function that has values only in floats gives those. `suspected` is the error to
    raise if a result stays unknown however many bits are taken.
    """

    def __init__(
        self,
        known: Mapping[Symbol, list[Ball]],
        points: int,
        bits: int,
        real_roots: bool,
        rough: bool,
    ) -> None:
        self.known, self.points, self.bits = dict(known), points, bits
        self.real_roots, self.rough = real_roots, rough
        self.suspected: PoissonError | None = None
        self._waves: dict[Symbol, list[Any]] = {}
        for s, balls in known.items():
            if s.partner:
                conjugates = [(x.conjugate() if type(x) is mpc else x, r) for x, r in balls]
                self.known.setdefault(complex_forms.partner_of(s), conjugates)

    def compute(self, definitions: Sequence[Computed]) -> None:
        for computed in definitions:
            rows = self._rows(computed.arguments)
            if computed.function.name != "identity":
                rows = self._function_values(computed, rows)
            self.known.update(zip(computed.symbols, rows, strict=True))

    def _function_values(self, computed: Computed, rows: list[list[Ball]]) -> list[list[Ball]]:
        function, s = computed.function, computed.symbols[0]
        evaluate, bits = function.evaluate_precisely, self.bits
        if self.rough and not _balls.has_precise_values(function):
            evaluate, bits = _balls.through_floats(function), FLOAT
            rows = [list(map(_balls.in_floats, row)) for row in rows]

        has_cut = function.name in ("sqrt", "power", "log")
        is_complex = any(type(x) is mpc for row in rows for x, _ in row)
        # The cut of atan z is on the imaginary axis. In w = i z it is on the real one.
        is_turned = function.name == "atan" and is_complex

        def needed(*arguments: Any) -> list[Any]:
            if is_turned:
                arguments = (-1j * mpc(arguments[0]),)
            if has_cut and is_complex:
                arguments = mpc(arguments[0]), *arguments[1:]
            values = evaluate(*arguments)
            return [values[place] for place in computed.places]

        rule = Rule(needed, computed.used, bits, function.name in _ROUNDED)

        def at(balls: Sequence[Ball]) -> list[Ball]:
            if function.name == "sqrt" and (root := _balls.positive_root(balls[0], bits)):
                return [root]
            if has_cut and self._is_undecided(balls[0]):
                return [UNKNOWN]
            if is_turned:
                w, radius = 1j * mpc(balls[0][0]), balls[0][1]
                if self._is_undecided((mpc(1 - abs(w.real), w.imag), radius)):
                    return [UNKNOWN]
                balls = [_balls.from_parts((w.real, radius), (w.imag, radius))]
            if function.name == "atan2":
                balls = self._settled_on_the_cut(*balls)
            values = rule(balls, stays_real=has_cut)
            if values:
                return values
            where = ", ".join(_brief(x) for x, _ in balls)
            error = PoissonError(
                f"{s}, {s.describe()}, has no value where that is taken of {where}"
            )
            return [self._unknown(error, is_sure=values is None)] * len(computed.places)

        points = list(zip(*rows, strict=True)) if rows else [()] * self.points
        return list(map(list, zip(*_each(at, points), strict=True)))

    def _is_undecided(self, ball: Ball) -> bool:
        """A root or a logarithm waits for more bits to tell the side of its cut."""
        return self.bits < _BITS_FOR_A_ZERO and _balls.may_cross_cut(ball)

    def _settled_on_the_cut(self, y: Ball, x: Ball) -> list[Ball]:
        """Where atan2 may jump, an argument that may be zero waits for more bits, and then is."""

        def settled(ball: Ball) -> Ball:
            if ball[1] in (EXACT_RADIUS, UNKNOWN_RADIUS) or not may_be_zero(ball):
                return ball
            return UNKNOWN if self.bits < _BITS_FOR_A_ZERO else (mpfr(0), EXACT_RADIUS)

        may_jump = may_be_zero(y) and (may_be_zero(x) or x[0].real < 0)
        return [settled(y), settled(x)] if may_jump else [y, x]

    def _unknown(self, error: PoissonError, is_sure: bool) -> Ball:
        if is_sure:
            raise error
        self.suspected = self.suspected or error
        return UNKNOWN

    def _rows(self, compiled: CompiledSums) -> list[list[Ball]]:
        count = len(compiled.bodies)
        balls = self.sums(compiled, None) if count else []
        return [balls[index::count] for index in range(count)]

    def sums(self, compiled: CompiledSums, wanted: NDArray[np.bool_] | None) -> list[Ball]:
        """Return the sums wanted, or all, point by point."""
        powers = [self._root(s, n) for s, n in compiled.roots]
        if compiled.below:
            powers += self._rows(compiled.below)
        is_complex = any(type(x) is mpc for row in powers for x, _ in row)
        rows: list[Any] = []
        for index, exponent in compiled.kernel.leaves():
            row = powers[index] if exponent > 0 else self._inverses(compiled, index, powers[index])
            rows.append(_each(lambda x: (*x[0].real.as_mantissa_exp(), x[1]), row))
            if is_complex:
                rows.append(_each(lambda x: (*x[0].imag.as_mantissa_exp(), x[1]), row))
        for s in compiled.angles:
            rows += self._wave(s)
        parts = compiled.precise(self.bits).sum(rows, self.points, is_complex, wanted)
        balls = [_balls.from_kernel(*x) for x in parts[::2]]
        if is_complex or compiled.has_imaginary:
            imaginary = (_balls.from_kernel(*x) for x in parts[1::2])
            balls = list(map(_balls.from_parts, balls, imaginary))
        denominators = [gmpy2.mpz(body.terms.denominator) for body in compiled.bodies]
        if wanted is None:
            denominators *= self.points
        else:
            denominators = [denominators[index] for index in np.nonzero(wanted.T)[1].tolist()]
        return list(map(self._divided, balls, denominators))

    def _divided(self, ball: Ball, denominator: Any) -> Ball:
        x, radius = ball
        if denominator == 1 or radius == UNKNOWN_RADIUS:
            return ball
        quotient = x / mpfr(denominator, max(denominator.bit_length(), 2))
        radius -= denominator.bit_length() - 1
        return quotient, widened(radius, rounding(quotient, self.bits))

    def _root(self, s: Symbol, n: int) -> list[Ball]:
        if n == 1:
            return self.known[s]

        def root(x: Any) -> list[Any]:
            if n == 2:
                return [gmpy2.sqrt(x)]
            if type(x) is mpfr and x >= 0:
                return [gmpy2.rootn(x, n)]
            with working_precision(self.bits + 64):  # so that the rounding of 1/n is negligible
                value = mpc(x) ** (1 / mpfr(n))
            return [+value]

        rule = Rule(root, [0], self.bits, is_rounded=True)
        error = PoissonError(f"{s} stands to a fractional power, so its value must not be negative")

        def at(ball: Ball) -> Ball:
            if n == 2 and (value := _balls.positive_root(ball, self.bits)):
                return value
            if self._is_undecided(ball):
                return UNKNOWN
            values = rule([ball], self.real_roots)
            return values[0] if values else self._unknown(error, is_sure=values is None)

        return _each(at, self.known[s])

    def _inverses(self, compiled: CompiledSums, index: int, row: list[Ball]) -> list[Ball]:
        def inverse(ball: Ball) -> Ball:
            x, radius = ball
            if not may_be_zero(ball):  # the error of 1/x is at most 2 r/x^2
                value = 1 / x
                return value, widened(radius - 2 * size_of(x) + 3, rounding(value, self.bits))
            if index < len(compiled.roots):
                message = f"the series divides by {compiled.roots[index][0]}, which is zero here"
            else:
                divisor = make(compiled.divisors[index - len(compiled.roots)].polynomial)
                message = f"the divisor {divisor} is zero at these values"
            return self._unknown(DivisorError(message), is_sure=radius == EXACT_RADIUS)

        return _each(inverse, row)

    def _wave(self, s: Symbol) -> list[Any]:
        """Return the rows of the cosine and the sine, as the kernel takes them."""

        def wave(ball: Ball) -> list[tuple[int, ...]]:
            x, radius = _balls.real_if_possible(ball[0]), ball[1]
            if type(x) is mpc:
                raise PoissonError(f"the angle {s} must be real")
            if size_of(x) > 2**20:
                raise PoissonError(f"the angle {s} must be below 2^(2^20)")
            return [
                (*y.as_mantissa_exp(), widened(radius, rounding(y, self.bits)))
                for y in (gmpy2.cos(x), gmpy2.sin(x))
            ]

        if s not in self._waves:
            self._waves[s] = list(zip(*_each(wave, self.known[s]), strict=True))
        return self._waves[s]


def _brief(x: Any) -> str:
    return format(x, ".16g") if x and abs(size_of(x)) > 1000 else str(_balls.as_python(x))
