"""Summing series at numbers and arrays (Brumberg's EVALUE)."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from poisson._algebra import constants as _constants
from poisson._algebra.complex_forms import partner_of
from poisson._base.numbers import EXACT, FLOAT, read_precision, to_number
from poisson._core.arguments import as_list, as_mapping, as_series, as_symbol, as_symbols, operand
from poisson._core.types import ByVariable, Numbers, Real, SeriesLike, VariableLike, Variables
from poisson._core.value import Series
from poisson._errors import DivisorError, MemoryBudgetError, PoissonError
from poisson._numerical import checks
from poisson._numerical.dependents import is_computed, require_values
from poisson._numerical.program import Program, broadcast, require_room
from poisson._substitution import substitution
from poisson._terms.symbols import Symbol, in_order, normal_name

# Python's Fraction would take days to reduce a longer one, so the sum is then given as a float.
_MOST_BITS_OF_A_FRACTION = 2**29

Key = TypeVar("Key")
Point = ByVariable[Series | Numbers]

if TYPE_CHECKING:

    class NumberOrArray(NDArray[Any], float, Fraction):  # type: ignore[misc]
        """A sum, whose kind depends on the values and on the series' coefficients.

        A type checker cannot see the coefficients, so it is told to accept the uses of each kind.
        """

else:
    NumberOrArray = Fraction | float | complex | np.ndarray


@overload
def evaluate(
    series: SeriesLike, values: Point, *, precision: int | None = None
) -> NumberOrArray: ...
@overload
def evaluate(  # type: ignore[overload-overlap]
    series: Mapping[Key, SeriesLike], values: Point, *, precision: int | None = None
) -> dict[Key, NumberOrArray]: ...
@overload
def evaluate(
    series: Iterable[SeriesLike], values: Point, *, precision: int | None = None
) -> list[NumberOrArray]: ...
def evaluate(
    series: SeriesLike | Mapping[Key, SeriesLike] | Iterable[SeriesLike],
    values: Point,
    *,
    precision: int | None = None,
) -> NumberOrArray | dict[Key, NumberOrArray] | list[NumberOrArray]:
    """Sum several series at once, sharing their powers and harmonics.

    A list of series gives a list, and a dictionary a dictionary. See `Series.evaluate` for the
    rest.

    >>> import poisson as ps
    >>> r, M = ps.variables("r"), ps.angles("M")
    >>> ps.evaluate({"x": r * ps.cos(M), "y": r * ps.sin(M)}, {r: 2.0, M: 0.0})
    {'x': 2.0, 'y': 0.0}
    """
    if isinstance(series, Mapping):
        results = evaluate(list(series.values()), values, precision=precision)
        return dict(zip(series, results, strict=True))
    is_single = operand(series) is not None
    functions = [as_series(f) for f in ([series] if is_single else as_list(series))]
    point = as_mapping(values, "the values")
    sums = _sums(functions, point, precision)
    checks.run(functions, point)
    return sums[0] if is_single else sums


def _sums(
    functions: Sequence[Series], values: Mapping[Any, Any], precision: int | None
) -> list[Any]:
    given = _values_by_symbol(functions, values)
    numbers = {s: x for s, value in given.items() if (x := _constant(s, value)) is not None}
    bits = min([EXACT] + [x._body.precision for x in (*functions, *numbers.values())])
    if not given and any(isinstance(x, float | np.ndarray | list) for x in values.values()):
        bits = FLOAT  # a series that happens to be constant answers in kind
    if precision is not None:
        bits = read_precision(precision)
    if len(numbers) < len(given) and FLOAT < bits < EXACT and precision is not None:
        return _at_each_point(functions, given, bits)
    if len(numbers) == len(given) and bits > FLOAT:
        require_values(functions, given.keys())
        if bits < EXACT:
            return _rounded(_program_for(functions, tuple(numbers)), numbers, bits)
        return [_at_exact_numbers(f, numbers) for f in functions]
    return _in_floats(functions, given, numbers)


def _in_floats(
    functions: Sequence[Series], given: Mapping[Symbol, Any], numbers: Mapping[Symbol, Series]
) -> list[Any]:
    floats = {
        s: x if isinstance(x, float) or s not in numbers else _exact_float(numbers[s])
        for s, x in given.items()
    }
    constants = {s: x for s, x in numbers.items() if floats[s] is None}
    program = _program_for(functions, tuple(given))
    if constants:
        sums = program.at_arrays({s: x for s, x in floats.items() if s not in constants}, constants)
    else:
        sums = program(*floats.values())
    return [x.item() if x.ndim == 0 else x for x in sums]


def _exact_float(number: Series) -> float | complex | None:
    """Return a constant as a float or a complex number, if that changes nothing."""
    scalar = number._body.scalar()
    if scalar is None or max(abs(scalar.real), abs(scalar.imaginary)) > sys.float_info.max:
        return None
    value: float | complex = to_number(scalar.real, scalar.imaginary, FLOAT)
    return value if (value.real, value.imag) == scalar[:2] else None


def _rounded(program: Program, numbers: Mapping[Symbol, Series], bits: int) -> list[Any]:
    if any(s.is_angle and _is_complex(x) for s, x in numbers.items()):
        program = Program(program.functions, program.inputs, exponential=True)
    return program.at_constants(numbers, bits, real_roots=False)


def _is_complex(number: Series) -> bool:
    return any(n < 0 for n in number._body.labels.radicands)


def _at_exact_numbers(f: Series, numbers: Mapping[Symbol, Series]) -> Any:
    """Return a Fraction if the sum is rational, and otherwise round it once."""
    arguments = (x for s in f._body.symbols if s.definition for x in s.definition.arguments)
    bits = min((x._body.precision for x in arguments), default=EXACT)
    given = {s: x.without_limits() for s, x in numbers.items() if not is_computed(s, numbers)}
    given = {partner_of(s): x.conjugate() for s, x in given.items() if s.partner} | given
    if bits == EXACT and _bits_of_powers(f, given) <= _MOST_BITS_OF_A_FRACTION:
        try:
            value = _constants.number_in(substitution.substitute(f.without_limits(), given)._body)
            if isinstance(value, Fraction):
                return value
        except (DivisorError, MemoryBudgetError):
            raise
        except PoissonError:
            pass  # the sum is irrational
    program = _program_for([f], tuple(numbers))
    return program.at_constants(numbers, FLOAT if bits == EXACT else bits, real_roots=True)[0]


def _bits_of_powers(f: Series, numbers: Mapping[Symbol, Series]) -> float:
    """Estimate the bits of the longest power of a rational value."""
    bits = 0.0
    for (s, unit), span in zip(f._body.frame.unit_of.items(), f._body.terms.ranges(), strict=False):
        if s in numbers and (scalar := numbers[s]._body.scalar()):
            largest = max(abs(int(scalar.real.numerator)), int(scalar.real.denominator))
            bits = max(bits, max(map(abs, span)) / unit * math.log2(largest))
    return bits


def _program_for(functions: Sequence[Series], inputs: tuple[Symbol, ...]) -> Program:
    if len(functions) != 1:
        return Program(functions, inputs)
    program: Program | None = getattr(functions[0], "_program", None)
    if program is None or program.inputs != inputs:
        program = functions[0]._program = Program(functions, inputs)
    return program


def _values_by_symbol(functions: Sequence[Series], values: object) -> dict[Symbol, Any]:
    """Pick out the values that the series can use."""
    used = frozenset[Symbol]().union(*(f._body.symbols for f in functions))
    by_name: dict[str, Any] = {}
    for key, value in as_mapping(values, "the values").items():
        name = normal_name(key) if isinstance(key, str) else as_symbol(key, *functions).name
        if name in by_name:
            raise PoissonError(f"the variable {name} is given twice")
        by_name[name] = value
    usable = in_order(used | set(map(partner_of, used)))
    return {s: by_name[s.name] for s in usable if s.name in by_name}


def _constant(s: Symbol, value: object) -> Series | None:
    """Read one number. An array gives None."""
    try:
        number = operand(value)
    except PoissonError as error:
        raise PoissonError(f"the value of {s}: {error}") from None
    if number is not None and any(not x.definition for x in number._body.symbols):
        raise PoissonError(f"the value of {s} is the series {number._brief()}; use subs() for that")
    return number


def _at_each_point(
    functions: Sequence[Series], given: Mapping[Symbol, Any], bits: int
) -> list[Any]:
    arrays = broadcast(list(given), [np.asarray(x, dtype=object) for x in given.values()])
    require_room(arrays[0].size, len(functions) * (100 + bits // 8))
    results = [np.empty(arrays[0].shape, dtype=object) for _ in functions]
    program = _program_for(functions, tuple(given))
    for index in np.ndindex(arrays[0].shape):
        pairs = zip(given, arrays, strict=True)
        point = {s: _constant(s, as_series(array[index])) or as_series(0) for s, array in pairs}
        for result, value in zip(results, _rounded(program, point, bits), strict=True):
            result[index] = value
    return results


def evaluator(
    series: SeriesLike | Iterable[SeriesLike], variables: Variables | Iterable[Variables]
) -> Callable[..., NumberOrArray]:
    """Prepare one series, or a list of them, for repeated sums in floats.

    The function returned takes a number or an array for each variable, in order. For a list it
    returns an array with a first axis along the list.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> radius = ps.evaluator(1 - e * ps.cos(M), [e, M])
    >>> radius(0.25, 0.0), radius([0.0, 0.5], 0.0)
    (0.75, array([1. , 0.5]))
    """
    functions = [as_series(f) for f in as_list(series)]
    program = Program(functions, as_symbols(variables, *functions))
    call = program if operand(series) is None else partial(_only_sum, program)
    return checks.watching(call, functions, [s.name for s in program.inputs])


def _only_sum(program: Program, *values: Any) -> Any:
    result = program(*values)[0]
    return result.item() if result.ndim == 0 else result


def vector_field(
    equations: ByVariable[SeriesLike],
    *,
    time: VariableLike = "t",
    parameters: ByVariable[SeriesLike] | None = None,
) -> Callable[[Real, Numbers], NDArray[Any]]:
    """Return the f(t, y) that SciPy's integrators take, where dy/dt = equations[y].

    The state y holds the keys of `equations`, in order. `parameters` gives numbers to other
    variables.

    >>> import poisson as ps
    >>> q, p, k = ps.variables("q p k")
    >>> field = ps.vector_field({q: p, p: -k * q}, parameters={k: 4})
    >>> field(0.0, [1.0, 0.5])
    array([ 0.5, -4. ])
    """
    functions = [as_series(f) for f in as_mapping(equations, "the equations").values()]
    keys = list(equations.keys())
    state = as_symbols(keys, *functions)
    fixed = _values_by_symbol(functions, parameters or {})
    if (clock := as_symbol(str(time), *functions)).name in [s.name for s in state]:
        raise PoissonError(
            f"{clock} is the time, and cannot be in the state too; name another time with time="
        )
    inputs = as_symbols([time, *keys, *(s.name for s in fixed if s not in state)], *functions)
    constants = [_only_sum(Program([as_series(fixed[s])], ())) for s in inputs[len(state) + 1 :]]
    program = checks.watching(Program(functions, inputs), functions, [s.name for s in inputs])
    return partial(_rates, program, constants)


def _rates(program: Callable[..., Any], constants: list[complex], t: Any, y: Any) -> Any:
    return program(t, *y, *constants)
