"""Summing series at floats: first in floats, then in more bits where the error may be large."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpc, mpfr
from numpy.typing import NDArray

from poisson._algebra import complex_forms
from poisson._base.memory import require_memory
from poisson._base.numbers import EXACT, FLOAT, Number, working_precision
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._numerical import balls as _balls
from poisson._numerical import float_values, precise_values
from poisson._numerical.balls import Ball
from poisson._numerical.compiled_sums import EXACT_RADIUS, CompiledSums
from poisson._numerical.dependents import computed_for, require_values
from poisson._numerical.float_values import ROUNDOFF, Estimate
from poisson._numerical.single_point import SinglePoint
from poisson._substitution.rounded_coefficients import RoundedCoefficients, Summing
from poisson._terms.symbols import Symbol

# A sum is done again if the bound on its relative error exceeds the tolerance. The bound takes all
# roundings at their worst, so the more terms there are, the further it stands above the true error.
_TOLERANCE_PER_TERM, _WIDEST_TOLERANCE = 2.0**-38, 2.0**-30
_MOST_INPUT_VALUES = 1 << 21  # held at once; thousands of divisors would otherwise fill the memory


def broadcast(symbols: Sequence[Symbol], arrays: Sequence[NDArray[Any]]) -> Sequence[NDArray[Any]]:
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(f"{s} {x.shape}" for s, x in zip(symbols, arrays, strict=True) if x.ndim)
        raise PoissonError(f"the shapes of the values do not broadcast: {shapes}") from None


def require_room(points: int, bytes_each: int) -> None:
    if points * bytes_each > 2**24:
        require_memory(points * bytes_each, f"sums at {points} points", "take fewer at a time")


def _numeric(s: Symbol, value: object) -> NDArray[Any]:
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = array.astype(np.complex128)
            array = array if array.imag.any() else array.real
    except OverflowError:
        raise PoissonError(
            f"the value of {s} is past the range of floats; evaluate() takes one exact number of "
            "any size"
        ) from None
    except (TypeError, ValueError):
        array = np.asarray("")
    if array.dtype.kind not in "biufc" or value is None:
        raise PoissonError(f"the value of {s} must be a number or an array of them, not {value!r}")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


class Program:
    """Sums series at values of the inputs; the result has a first axis along the series."""

    def __init__(
        self,
        functions: Sequence[Series],
        inputs: Sequence[Symbol],
        exponential: bool = False,
        *,
        is_checked: bool = True,
    ) -> None:
        self._is_checked = is_checked and any(f._body.precision < EXACT for f in functions)
        self.functions = [make(f._body) for f in functions]
        self.inputs = tuple(inputs)
        require_values(functions, self.inputs)
        self.sums = CompiledSums(self.functions, exponential, is_final=True)
        self.definitions = computed_for(self.sums, self.inputs, exponential)
        self._single = SinglePoint.if_possible(self.sums, self.definitions, self.inputs)
        stages = [self.sums, *(x.arguments for x in self.definitions)]
        kernels = [part for x in stages for part in x.with_divisors()]
        terms = sum(len(body.terms) for x in kernels for body in x.bodies)
        for x in kernels:
            x.kernel.tolerance = min(max(terms, 4) * _TOLERANCE_PER_TERM, _WIDEST_TOLERANCE)
        rows = max(len(x.symbols) + len(x.divisors) for x in stages) + 2 * len(stages)
        self._stretch = max(64, min(_MOST_INPUT_VALUES // rows, 1 << 16))

    @cached_property
    def _rounded(self) -> RoundedCoefficients:
        def summing(functions: Sequence[Series]) -> Summing:
            program = Program(functions, self.inputs, is_checked=False)
            return lambda *point: program.at_arrays(*point).reshape(len(functions), -1)

        return RoundedCoefficients(self.functions, summing)

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.functions, self.inputs)

    def __call__(self, *values: Any) -> NDArray[Any]:
        if len(values) != len(self.inputs):
            raise PoissonError(
                f"expected {len(self.inputs)} values, for {', '.join(map(str, self.inputs))}, "
                f"but got {len(values)}"
            )
        if self._single and all(isinstance(value, float) for value in values):
            sums = self._single(values)
            if sums is not None:
                return np.array(sums)
        return self.at_arrays(dict(zip(self.inputs, values, strict=True)), {})

    def at_arrays(
        self, values: Mapping[Symbol, Any], constants: Mapping[Symbol, Series]
    ) -> NDArray[Any]:
        """Sum at floats or arrays of them, and at constants that no float holds exactly."""
        given = [_numeric(s, x) for s, x in values.items()]
        shapes = {x.shape for x in given if x.ndim}
        if len(shapes) > 1:
            given = list(broadcast(list(values), given))
        shape = next((x.shape for x in given if x.ndim), ())
        points = math.prod(shape)
        copies = sum(x.ndim and not x.flags.c_contiguous for x in given)
        require_room(points, 16 * len(self.functions) + 8 * copies)
        flat = {s: x.reshape(-1) for s, x in zip(values, given, strict=True)}
        estimates = {s: _estimate(x) for s, x in constants.items()}
        pieces, inaccurate = [], None
        with np.errstate(all="ignore"):
            for start in range(0, max(points, 1), self._stretch):
                end = min(start + self._stretch, points)
                known = {s: Estimate(x if len(x) == 1 else x[start:end]) for s, x in flat.items()}
                piece, flags = self._in_floats(known | estimates, end - start)
                pieces.append(piece)
                if flags is not None:
                    if inaccurate is None:
                        inaccurate = np.zeros((len(piece), points), dtype=np.bool_)
                    inaccurate[:, start:end] = flags
        sums = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
        if inaccurate is not None:
            sums = self._summed_again(sums, inaccurate, flat, constants)
        return sums.reshape((len(self.functions), *shape))

    def _in_floats(
        self, known: dict[Symbol, Estimate], points: int
    ) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        for s, x in list(known.items()):
            if s.partner and complex_forms.partner_of(s) not in known:
                known[complex_forms.partner_of(s)] = x._replace(value=x.value.conj())
        for computed in self.definitions:
            arguments = float_values.sums(computed.arguments, known, points)[0].rows()
            values = float_values.function_values(computed, arguments)
            known.update(zip(computed.symbols, values, strict=True))
        (sums, _, exponents), inaccurate = float_values.sums(self.sums, known, points)
        if exponents is not None:
            sums = float_values.times_power_of_two(sums, exponents)
            if (np.isinf(sums) if inaccurate is None else np.isinf(sums) & ~inaccurate).any():
                raise precise_values.past_the_range()
        return sums, inaccurate

    def _summed_again(
        self,
        sums: NDArray[Any],
        inaccurate: NDArray[np.bool_],
        arrays: Mapping[Symbol, NDArray[Any]],
        constants: Mapping[Symbol, Series],
    ) -> NDArray[Any]:
        points = np.flatnonzero(inaccurate.any(axis=0))
        given = {s: x.take(points, mode="clip") for s, x in arrays.items()}  # or its one value
        wanted = inaccurate[:, points]
        is_finite = np.ones(len(points), dtype=np.bool_)
        for x in given.values():
            is_finite &= np.isfinite(x)

        def inputs(chosen: Sequence[int], bits: int) -> dict[Symbol, list[Ball]]:
            balls = {s: [_ball(x, bits)] * len(chosen) for s, x in constants.items()}
            for s, x in given.items():
                number = mpc if x.dtype.kind == "c" else mpfr
                balls[s] = [(number(y), EXACT_RADIUS) for y in x[chosen].tolist()]
            return balls

        for index, point, value in precise_values.rounded_sums(
            self.sums, self.definitions, inputs, wanted & is_finite, FLOAT
        ):
            if isinstance(value, complex) and sums.dtype.kind != "c":
                sums = sums.astype(complex)
            sums[index, points[point]] = value
        if self._is_checked and is_finite.any():
            finite = {s: x[is_finite] for s, x in given.items()}
            self._rounded.check(sums[:, points[is_finite]], finite, constants)
        # A NaN or an infinity stays as it is in the series that hold it, and spoils no other.
        for index in np.flatnonzero((wanted & ~is_finite).any(axis=1)).tolist():
            f = self.functions[index]
            used = {*f._body.symbols, *map(complex_forms.partner_of, f._body.symbols)}
            own = {s: x for s, x in given.items() if s in used}
            chosen = wanted[index] & ~is_finite & np.isfinite(list(own.values())).all(axis=0)
            if chosen.any():
                alone = Program([f], [*own, *constants])
                values = alone.at_arrays({s: x[chosen] for s, x in own.items()}, constants)
                sums[index, points[chosen]] = values[0]
        return sums

    def at_constants(
        self, constants: Mapping[Symbol, Series], bits: int, *, real_roots: bool
    ) -> list[Number]:
        """Sum at one point, to this many bits."""

        def inputs(_: object, working: int) -> dict[Symbol, list[Ball]]:
            return {s: [_ball(x, working)] for s, x in constants.items()}

        wanted = np.ones((len(self.functions), 1), dtype=np.bool_)
        found = precise_values.rounded_sums(
            self.sums, self.definitions, inputs, wanted, bits, real_roots=real_roots
        )
        results = [value for _, _, value in sorted(found)]
        if self._is_checked:
            self._rounded.check(np.array([[float(abs(x))] for x in results]), {}, constants)
        return results


def _ball(constant: Series, bits: int) -> Ball:
    """Work out a constant, such as 1/3 or pi/2, within a context of this many bits."""
    scalar = constant._body.scalar()
    if scalar is not None and not scalar.imaginary:
        x = mpfr(scalar.real)
        return x, EXACT_RADIUS if x == scalar.real else _balls.size_of(x) - bits
    sums = CompiledSums([constant])
    run = precise_values.Pass({}, 1, bits, real_roots=True, rough=True)
    run.compute(computed_for(sums, ()))
    x, radius = run.sums(sums, None)[0]
    return _balls.real_if_possible(x), radius


def _estimate(constant: Series) -> Estimate:
    with working_precision(128):
        x, radius = _ball(constant, 128)
        size = _balls.size_of(x)
        exponent = size if x and abs(size) > 900 else 0
        x = _balls.scaled(x, -exponent)
        value = np.array([_balls.as_python(x)])
    error = 0 if radius == EXACT_RADIUS else 2.0 ** max(min(radius - exponent, 1000), -1000)
    exponents = np.array([exponent]) if exponent else None
    return Estimate(value, 2 * ROUNDOFF * np.abs(value) + error, exponents)
