"""Integrating a polynomial system by Taylor steps (Brumberg, chapter 4, §1).

`_steps.py` takes the steps. Here they are stored, and watched for a singularity of the solution.
"""

import math
import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import lowest_precision, read_by_name, read_span
from algorithms.equations._equations import Equations, largest_drift
from algorithms.equations._nbody import NBody
from algorithms.equations._orbit import Orbit
from algorithms.taylor._arithmetic import FloatArithmetic, PreciseArithmetic
from algorithms.taylor._problem import Problem, read_problem
from algorithms.taylor._steps import Step, StepCollapseError, Stepper
from algorithms.taylor._trajectory import Trajectory
from poisson.internal.types import ByVariable, Real, Reals, SeriesLike, VariableLike
from poisson.internal.work import require_memory, warn

_FIRST_REVIEW = 1024  # steps; the pace and the memory are reviewed again at each doubling
_BYTES_OF_A_TIME = 40
_LEAST_DRIFT = 1e-12  # of an inverse distance, which is measured in floats


def taylor_integration(
    equations: ByVariable[SeriesLike],
    initial: ByVariable[SeriesLike],
    span: Reals,
    *,
    tolerance: Real | None = None,
    precision: int | None = None,
    parameters: ByVariable[Real] | None = None,
    keep: Reals | None = None,
    time: VariableLike | None = None,
) -> Trajectory:
    """Integrate the polynomial system dx/dt = equations[x] from 0 to `span`, or over (start, end).

    `tolerance` bounds the error of a step relative to each unknown, and is by default the rounding
    error. The order is 1 - ln(tolerance)/2. `precision` is in bits: by default the lowest among
    the numbers given, or floats if all are exact. `parameters` gives numbers to other variables.
    With `keep`, an array of times, only the steps that hold those are stored.

    >>> import algorithms as al, poisson as ps
    >>> x, y = ps.variables("x y")
    >>> al.taylor_integration({x: y, y: -x}, {x: 0, y: 1}, 10, precision=100)(10)[x]
    mpfr('-0.5440211108893698134047476618...',100)
    """
    problem = read_problem(equations, initial, time)
    given = [*problem.initial, *problem.equations.values()]
    used = _used_parameters({} if parameters is None else parameters, given)
    if precision is None:
        precision = lowest_precision([*given, *map(ps.Series, used.values())]) or 53
    bits = _bounds.read_bits(precision, _bounds.TAYLOR_BITS)
    arithmetic = FloatArithmetic() if bits == 53 else PreciseArithmetic(bits)
    names = tuple(x.name for x in problem.equations)
    with arithmetic.context():
        start, end = read_span(span, arithmetic.number)
        recurrences = problem.recurrences.with_weights(partial(_coefficient, arithmetic, used))
        state = [
            arithmetic.number(value, f"the initial value of {name}", used)
            for name, value in zip((*names, "the time"), problem.state(start), strict=False)
        ]
        stepper = Stepper(recurrences, arithmetic, _log2_tolerance(tolerance, arithmetic))
        series_bytes = (stepper.order + 1) * arithmetic.number_bytes
        nodes = len(state) + len(recurrences.operations)
        require_memory(nodes * series_bytes, f"a step in {bits} bits", "ask for fewer")
        sign = 1 if end > start else -1
        wanted = None if keep is None else _read_kept(keep, start, end, arithmetic)
        times, kept, terms, longer = [start], list[int](), [], []
        steps = _watched_steps(stepper, np.array(state), (start, end), problem, equations, used)
        for index, step in enumerate(steps):
            times.append(step.end)
            if wanted is None or _holds_any(wanted, sign * step.start, sign * step.end):
                own = step.terms[:, : len(names)]
                if len(own) > stepper.order + 1:
                    longer.append((len(kept), own))
                kept.append(index)
                terms.append(own[: stepper.order + 1])
            if (count := index + 1) >= _FIRST_REVIEW and count.bit_count() == 1:
                _require_end_in_reach(times, end)
                # The stored steps are copied into one array at the end.
                stored = len(terms) * len(names) * series_bytes + count * _BYTES_OF_A_TIME
                require_memory(2 * stored, f"more than {count} steps", "store fewer with keep=")
    stored_steps = np.array(kept), np.stack(terms, axis=1), tuple(longer)
    motion = equations if isinstance(equations, NBody | Orbit) else None
    return Trajectory(names, np.array(times), stepper.order, *stored_steps, arithmetic, motion)


def _coefficient(arithmetic: FloatArithmetic, parameters: Mapping[Any, Any], f: ps.Series) -> Any:
    what = "a coefficient of the equations"
    number = arithmetic.number(f, what, parameters)
    if arithmetic.precision == 53 and abs(number) < sys.float_info.min:
        true = PreciseArithmetic(64).number(f, what, parameters)
        if 0 < abs(true) < sys.float_info.min:
            warn(f"{what}, {true:.3g}, is too small for floats; ask for a precision above 53 bits")
    return number


def _require_end_in_reach(times: list[Any], end: Any) -> None:
    """Refuse a span that would take too many steps, once their length is steady."""
    half = len(times) // 2
    earlier, later = abs(times[half] - times[0]), abs(times[-1] - times[half])
    if earlier / 2 < later < 2 * earlier:
        needed = half * float(abs(end - times[-1])) / float(later)
        if needed > _bounds.TAYLOR_STEPS:
            raise ps.PoissonError(
                f"the span would take about {needed:.0e} steps, and there may be at most "
                f"{_bounds.TAYLOR_STEPS}: the first {2 * half} reach {float(times[-1]):.6g}. Is "
                "the span in the unit of the equations, or are they stiff?"
            )


def _watched_steps(
    stepper: Stepper,
    state: NDArray[Any],
    span: tuple[Any, Any],
    problem: Problem,
    equations: object,
    parameters: Mapping[Any, Any],
) -> Iterator[Step]:
    """Pass the steps on, and turn a singularity into an error that names it."""

    drifts = [(0.0, "", 0.0)]

    def require_regular(time: Any) -> None:
        if isinstance(equations, Equations):
            values = {**parameters, **dict(zip(problem.equations, state, strict=False))}
            if cause := equations.explain_singularity(values):
                raise ps.PoissonError(f"at {problem.time} = {float(time):.15g}, {cause}")
            drifts.append((*largest_drift(equations, values), float(time)))

    time, longest, alarm = span[0], 0, math.inf
    try:
        for step in stepper.steps(state, *span):
            time, state, length = step.end, step.state, abs(step.end - step.start)
            longest = max(longest, length)
            # Rounding can carry a body through a collision, so each sharp fall of the step is seen.
            if length < min(alarm, longest / 64):
                require_regular(time)
                alarm = length / 4
            elif length > longest / 2:
                alarm = math.inf
            yield step
    except StepCollapseError:
        require_regular(time)
        value, x = max(zip(state, problem.equations, strict=False), key=lambda pair: abs(pair[0]))
        raise ps.PoissonError(
            f"the solution is singular at {problem.time} = {float(time):.15g}, or too fast there "
            f"for this precision: {x} has reached {float(value):.3g}"
        ) from None
    drift, name, time = max(drifts)
    if drift > max(2 ** (stepper.log2_tolerance / 2), _LEAST_DRIFT):
        warn(
            f"a close approach near {problem.time} = {time:.10g} has cost over half the digits: "
            f"{name} is off by {drift:.0e} of itself. Raise the precision, or use form='ks'"
        )


def _used_parameters(parameters: object, series: list[ps.Series]) -> dict[str, Any]:
    used = {x.name for f in series for x in f.variables}
    return {k: x for k, x in read_by_name(parameters, "the parameters").items() if k in used}


def _log2_tolerance(tolerance: Any, arithmetic: FloatArithmetic) -> float:
    if tolerance is None:
        return -arithmetic.precision
    number = arithmetic.number(tolerance, "the tolerance")
    if not 0 < number <= 0.01:
        raise ps.PoissonError(f"the tolerance must be positive and at most 0.01, not {tolerance}")
    log2 = float(arithmetic.log2(np.array([number]))[0])
    if log2 < -arithmetic.precision - 16:
        raise ps.PoissonError(
            f"the tolerance {tolerance} is far below the rounding of {arithmetic.precision} bits; "
            f"ask for precision={math.ceil(-log2)}"
        )
    return log2


def _read_kept(keep: Any, start: Any, end: Any, arithmetic: FloatArithmetic) -> list[Any]:
    """Return the times in the order in which they are met, with the sign that makes them rise."""
    times = arithmetic.array(keep, "the times to keep").ravel()
    if not len(times) or times.min() < min(start, end) or times.max() > max(start, end):
        raise ps.PoissonError(f"keep must give times within the span, {start} to {end}")
    return sorted(times if end > start else -times)


def _holds_any(times: list[Any], low: Any, high: Any) -> bool:
    first = bisect_left(times, low)
    return first < len(times) and bool(times[first] <= high)
