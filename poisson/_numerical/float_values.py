"""Sums and functions over arrays of floats, each value with a bound on its error.

A value that would leave the range of floats keeps a binary exponent apart. Where a bound cannot be
given it is infinite or NaN, and the point is left to `precise_values`. The caller silences NumPy's
warnings about those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from poisson._core.functions import WithSlopes
from poisson._errors import PoissonError
from poisson._numerical.compiled_sums import CompiledSums
from poisson._numerical.dependents import Computed
from poisson._terms.symbols import Symbol

ROUNDOFF = 2.0**-53
OWN_ERROR = 8 * ROUNDOFF  # the relative error that a named function is taken to have
# The rounding of a computed angle grows with the angle, like that of the time in it. Up to this
# many radians it counts as for one radian; or a long ephemeris would all be summed in more bits.
LONGEST_ANGLE = 2.0**20
_SMALLEST = 2.0**-1000
_LOG_2 = math.log(2)


class Estimate(NamedTuple):
    """(value +- error) 2^exponent. None stands for zeros."""

    value: NDArray[Any]
    error: Any = None
    exponent: Any = None

    def rows(self) -> list[Estimate]:
        exponents = [None] * len(self.value) if self.exponent is None else self.exponent
        return list(map(Estimate, self.value, self.error, exponents))


def sums(
    compiled: CompiledSums, known: Mapping[Symbol, Estimate], points: int
) -> tuple[Estimate, NDArray[np.bool_] | None]:
    """Return the sums as [series, point], and which of them may miss the tolerance, if any."""
    powers = [known[s] if n == 1 else _root(known[s], n) for s, n in compiled.roots]
    if compiled.below:
        powers += sums(compiled.below, known, points)[0].rows()
    angles = [_angle(s, known[s]) for s in compiled.angles]
    is_complex = any(x.value.dtype.kind == "c" for x in powers)
    errors = [x.error for x in (*powers, *angles)]
    exponents = [x.exponent for x in powers]
    values, bounds, scales, inaccurate = compiled.kernel.at_arrays(
        _stacked([x.value for x in powers], points, complex if is_complex else float).view(float),
        _stacked([x.value for x in angles], points, float),
        _stacked(errors, points, float) if any(x is not None for x in errors) else None,
        _stacked(exponents, points, np.int64) if any(x is not None for x in exponents) else None,
        is_complex,
    )
    if is_complex or compiled.has_imaginary:
        return Estimate(values.view(complex), bounds, scales), inaccurate
    return Estimate(values, bounds, scales), inaccurate


def _stacked(rows: Sequence[Any], points: int, kind: type) -> NDArray[Any]:
    table: NDArray[Any] = np.empty((len(rows), points), kind)
    for index, row in enumerate(rows):
        table[index] = 0 if row is None else row
    return table


def times_power_of_two(value: NDArray[Any], exponent: Any) -> NDArray[Any]:
    shift = np.clip(exponent, -5000, 5000).astype(np.intc)
    if value.dtype.kind != "c":
        return np.asarray(np.ldexp(value, shift))
    result = np.asarray(np.ldexp(value.real, shift), dtype=complex)
    result.imag = np.ldexp(value.imag, shift)
    return result


def _plain(x: Estimate) -> Estimate:
    """Take the exponent into the value. One that then leaves the range is of unknown error."""
    if x.exponent is None:
        return x
    value = times_power_of_two(x.value, x.exponent)
    is_lost = (x.exponent != 0) & ~((np.abs(value) > _SMALLEST) & np.isfinite(value))
    error = 0.0 if x.error is None else times_power_of_two(x.error, x.exponent)
    return Estimate(np.where(is_lost, 0, value), np.where(is_lost, np.inf, error))


def _radians(value: NDArray[Any]) -> Any:
    return np.minimum(np.maximum(np.abs(value), 1), LONGEST_ANGLE)


def _angle(s: Symbol, x: Estimate) -> Estimate:
    value, error, _ = _plain(x)
    if value.dtype.kind == "c":
        if value.imag.any():
            raise PoissonError(f"the angle {s} must be real")
        value = value.real
    return Estimate(value, None if error is None else error / _radians(value))


def _log_error(x: Estimate) -> Any:
    """Bound the error of log x. It is not finite if x may be zero, or across the cut."""
    if x.error is None:
        return 0.0
    error = x.error / np.maximum(np.abs(x.value) - x.error, 5e-324)
    error = np.where(error < 0.25, error, np.inf)
    if x.value.dtype.kind == "c":
        error[_may_cross_cut(x)] = np.inf
    return error


def _may_cross_cut(x: Estimate) -> Any:
    return (x.value.real < 0) & (np.abs(x.value.imag) < x.error)


def _square_root(x: Estimate) -> Estimate:
    value, error, exponent = x
    if exponent is not None:
        exponent, odd = np.divmod(exponent, 2)
        value, error = value * (1 + odd), None if error is None else error * (1 + odd)
    root = np.sqrt(value)
    size = np.abs(root)
    if error is None:
        return Estimate(root, 2 * ROUNDOFF * size, exponent)
    bound = 2 * ROUNDOFF * size + error / np.maximum(size, 5e-324)
    if root.dtype.kind == "c":
        bound[_may_cross_cut(x)] = np.inf
    return Estimate(root, bound, exponent)


def _root(x: Estimate, n: int) -> Estimate:
    if n == 2:
        return _square_root(x)
    return _power(x, Estimate(np.array([1 / n]), ROUNDOFF / n))


def _power(x: Estimate, r: Estimate) -> Estimate:
    r = _plain(r)
    base, shift, exponent = x.value, x.exponent, None
    value = base**r.value
    size = np.abs(value)
    is_far = ~((size > _SMALLEST) & (size < np.inf)) & (base != 0) & np.isfinite(base)
    if shift is not None or is_far.any():  # (m 2^n)^r = m^r 2^(n r)
        own = np.where(is_far, np.frexp(np.abs(base))[1], 0)
        shift = own if shift is None else shift + own
        base = times_power_of_two(base, -own)
        factor = _exponential(Estimate(shift * r.value * _LOG_2))
        value = base**r.value
        is_far = (np.abs(value) < _SMALLEST) & (base != 0)
        value, exponent = value * factor.value, factor.exponent
        size = np.where(is_far, np.nan, np.abs(value))
    logarithm = np.abs(np.log(np.abs(base) + (base == 0))) + np.pi * (value.dtype.kind == "c")
    if shift is not None:
        logarithm += np.abs(shift)
    # The error of r log x, with its rounding.
    error = np.abs(r.value) * (_log_error(x) + 4 * ROUNDOFF * logarithm)
    if r.error is not None:
        error += r.error * logarithm
    return Estimate(value, size * (np.expm1(error) + OWN_ERROR), exponent)


def _exponential(x: Estimate) -> Estimate:
    argument, error, _ = _plain(x)
    error, exponent = 0.0 if error is None else error, None
    is_far = (np.abs(argument.real) > 600) & np.isfinite(argument)
    if is_far.any():
        # Below 2^(-2^39) all is as good as zero, and above its inverse nothing is known.
        steps = np.where(is_far, np.rint(argument.real / _LOG_2), 0)
        exponent = np.clip(steps, -(2.0**39), 2.0**39).astype(np.int64)
        is_beyond = steps != exponent
        error = error + is_far * 4 * ROUNDOFF * np.abs(steps)
        error = np.where(is_beyond, np.where((steps < 0) & (error < -steps / 4), 1, np.inf), error)
        argument = np.where(is_beyond, 0, argument - exponent * _LOG_2)
    value = np.exp(argument)
    return Estimate(value, np.abs(value) * (np.expm1(error) + OWN_ERROR), exponent)


def _logarithm(x: Estimate) -> Estimate:
    value = np.log(x.value)
    size = np.abs(value)
    if x.exponent is not None:
        value, size = value + x.exponent * _LOG_2, size + np.abs(x.exponent)
    return Estimate(value, OWN_ERROR * size + _log_error(x))


# The functions whose arguments or values may pass the range of floats, or that have a cut.
_SCALED_RULES: dict[str, Callable[..., Estimate]] = {
    "identity": lambda x: x,
    "sqrt": _square_root,
    "power": _power,
    "exp": _exponential,
    "log": _logarithm,
}


def function_values(computed: Computed, arguments: Sequence[Estimate]) -> list[Estimate]:
    """Return the values of the variables that a definition is needed for."""
    if rule := _SCALED_RULES.get(computed.function.name):
        return [rule(*arguments)]
    plain = list(map(_plain, arguments))
    numbers = [x.value for x in plain]
    results = computed.function.evaluate(*numbers)
    values = [np.atleast_1d(results[place]) for place in computed.places]
    errors = [OWN_ERROR * np.abs(value) for value in values]
    for index in computed.sensitive:
        if not plain[index].error.any():
            continue
        changes = _changes(computed, numbers, results, index, plain[index].error)
        radians = _radians(numbers[index]) if index in computed.phases else 1
        for j, (s, change) in enumerate(zip(computed.symbols, changes, strict=True)):
            errors[j] = errors[j] + (change if s.is_angle else change / radians)
    if computed.function.name == "atan" and (z := plain[0]).value.dtype.kind == "c":
        beside_cut = Estimate(1 - np.abs(z.value.imag) + 1j * z.value.real, z.error)
        errors[0] = np.where(z.error is not None and _may_cross_cut(beside_cut), np.inf, errors[0])
    return list(map(Estimate, values, errors))


def _changes(
    computed: Computed,
    arguments: Sequence[NDArray[Any]],
    results: Sequence[Any],
    index: int,
    error: NDArray[np.float64],
) -> list[Any]:
    """Bound what the error of one argument makes of each value: by a slope, or else by a trial."""
    x = arguments[index]
    function = computed.function
    if isinstance(function, WithSlopes) and (slopes := function.slopes(results, arguments, index)):
        step = np.where(error <= 2.0**-20 * np.maximum(np.abs(x), 1), 2 * error, np.inf)
        return [step * slopes[place] for place in computed.places]
    is_known = np.isfinite(error)
    step = np.where(is_known, np.maximum(4 * error, (error > 0) * 8 * ROUNDOFF * np.abs(x)), 0)
    for direction in (-1, 1):  # first toward zero, where more functions are defined
        moved = x + direction * np.copysign(step, x.real)
        with suppress(PoissonError):
            others = function.evaluate(*arguments[:index], moved, *arguments[index + 1 :])
            return [
                np.where(is_known, np.abs(others[place] - results[place]) / 2, np.inf)
                for place in computed.places
            ]
    # An argument that cannot be moved is an index.
    return [np.where(is_known, 0, np.inf)] * len(computed.places)
