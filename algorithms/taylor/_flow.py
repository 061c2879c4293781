"""The flow of a system over a time, as a series in the initial values.

The steps are those of Taylor's method, but each unknown is a series in the displacements from the
starting point, cut at a degree. So one integration solves the variational equations of every order.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import gmpy2

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import (
    VariableDict,
    listed,
    lowest_precision,
    read_mapping,
    read_system,
    require_among,
    require_independent,
)
from algorithms._perturbation.changes import Shift
from algorithms._perturbation.grading import ORDER, Grading
from algorithms._perturbation.phase_space import Field
from algorithms.taylor._arithmetic import FloatArithmetic, PreciseArithmetic
from algorithms.taylor._polynomial_form import PolynomialForm
from algorithms.taylor._problem import monomials
from algorithms.taylor._recurrences import Recurrences, find_recurrences
from poisson.internal.algebra import as_approximate, exact_in, largest_coefficient, lifted, log_size
from poisson.internal.arguments import whole_number
from poisson.internal.types import ByVariable, Real, SeriesLike
from poisson.internal.work import SilentUnderflow, require_memory, warn

_MOST_STEPS = 10**6  # each takes milliseconds at the least
_FIRST_REVIEW = 256  # steps; their pace is reviewed again at each doubling
_MOST_GROWTH = 8  # of a step over the one before
_NEAR_UNDERFLOW = 2.0**-800


def flow_map(
    equations: ByVariable[SeriesLike],
    time: SeriesLike,
    *,
    degree: int,
    at: ByVariable[SeriesLike] | None = None,
    forcing: ByVariable[SeriesLike] | None = None,
    parameters: ByVariable[Real] | None = None,
    precision: int | None = None,
) -> VariableDict[ps.Series]:
    """Return each variable of dx/dt = equations[x] after `time`, as a series in the initial values.

    The series is x(time) = the sum of c_k (x(0) - x_0)^k through `degree`, about the origin or the
    point x_0 = `at`, which need not be an equilibrium. A variable that is an angle, or is not zero
    at that point, stands in it through its displacement, such as delta_q.

    `forcing` gives the constant rates of further variables, such as an angle through which the
    equations depend on the time. They start at zero, or at their values in `at`. The equations may
    hold sines, roots, divisors and dependent variables; `parameters` gives numbers to the rest. The
    coefficients are right to the rounding of `precision` bits in each step: by default the lowest
    among the numbers given, or floats if all are exact.

    >>> import algorithms as al, poisson as ps
    >>> x = ps.variables("x")
    >>> al.flow_map({x: x**2}, 2, degree=3)[x]  # x/(1 - 2 x)
    1.0*x + 2.0*x^2 + 4.0*x^3 + O(x^4)
    """
    system, last = read_system(equations), whole_number(degree, "the degree", least=1, most=ORDER)
    read = partial(_optional_mapping, context=[*system, *system.values()])
    rates = read(forcing, "the forcing")
    start = _optional_mapping(at, "the point `at`", [*system, *rates])
    values = read(parameters, "the parameters")
    require_independent(rates)
    require_among(start, [*system, *rates], "the variables")
    if twice := [x for x in (*rates, *values) if x in system or (x in rates and x in values)]:
        raise ps.PoissonError(
            f"{twice[0]} can be only one of an unknown, a forcing and a parameter"
        )
    if any(f.imag or x.conjugate() != x for x, f in system.items()):
        raise ps.PoissonError("the equations and their variables must be real")
    given = [
        ps.Series(time),
        *(f for each in (system, rates, start, values) for f in each.values()),
    ]
    bits = lowest_precision(given) or 53 if precision is None else precision
    bits = _bounds.read_bits(bits, _bounds.TAYLOR_BITS)
    arithmetic = FloatArithmetic() if bits == 53 else PreciseArithmetic(bits)
    numbers = {x: arithmetic.number(f, f"the value of {x}") for x, f in values.items()}

    def number(f: SeriesLike, what: str) -> ps.Series:
        return ps.Series(arithmetic.number(f, what, numbers)).with_precision(bits)

    origin = {x: number(f, f"the value of {x} in `at`") for x, f in start.items()}
    own = {x: f for x, f in origin.items() if x in system}
    shift = Shift.to_equilibrium(own, list(system), last, *system.values())
    whole = {x: _known_terms(x, f, system, shift) for x, f in system.items()}
    whole |= {x: number(f, f"the rate of {x}") for x, f in rates.items()}
    _require_values(whole, numbers)
    form = PolynomialForm(whole)
    right_sides = [monomials(x, form.rates[x], list(form.meaning)) for x in form.meaning]
    weight = partial(number, what="a coefficient of the equations")
    recurrences = find_recurrences(right_sides).with_weights(weight)
    state = {x: origin.get(x, ps.Series(0)) + shift.displacements.get(x, 0) for x in whole}
    flow = _Flow(recurrences, list(form.meaning.values()), numbers, shift.small, last, bits)
    with SilentUnderflow() as underflow:  # the last terms of a step may vanish, and do no harm
        end = flow.after(state, gmpy2.mpq(arithmetic.number(time, "the time", numbers)))
    is_approximate = any(f.is_approximate or exact_in(f, system).limits for f in system.values())
    sizes = (abs(term.coefficient) for f in end.values() for term in f.terms())
    if underflow.happened and min(sizes, default=0) < _NEAR_UNDERFLOW:
        warn("terms of the flow are too small for floats; ask for a precision above 53 bits")
        is_approximate = True
    return VariableDict({x: as_approximate(end[x]) if is_approximate else end[x] for x in system})


def _optional_mapping(given: object, what: str, context: Sequence[ps.Series]) -> Field:
    return read_mapping({} if given is None else given, what, *context)


def _known_terms(x: ps.Variable, f: ps.Series, system: Field, shift: Shift) -> ps.Series:
    """Drop the limits of a rate. One in the unknowns holds only about an equilibrium at zero."""
    if any(y.name in limit.weights for limit in f.limits for y in system):
        small = Grading.total(system)
        if shift.origin or any(small.part(g, 0) for g in system.values()):
            raise ps.LimitError(
                f"the equation for {x} is known only to {listed(f.limits)}, which says nothing of "
                "an orbit that leaves the origin; use its without_limits() if that is meant"
            )
        small.require_known(f, shift.degree, f"the equation for {x}")
    return f.without_limits()


def _require_values(system: Field, numbers: Mapping[ps.Variable, Any]) -> None:
    held = dict.fromkeys(x for f in system.values() for x in f.variables if len(x.variables) == 1)
    for x in (x for x in held if x not in system and x not in numbers):
        try:
            x.evaluate({})  # as a constant such as pi can
        except ps.PoissonError:
            raise ps.PoissonError(
                f"the equations hold {x}; give it a number in `parameters`, a rate in `forcing`, "
                "or the equation of rate 0 to expand in it"
            ) from None


class _Flow:
    """Taylor steps on series. `factors` are the unknowns of the recurrences, in the variables."""

    def __init__(
        self,
        recurrences: Recurrences,
        factors: Sequence[ps.Series],
        numbers: Mapping[ps.Variable, Any],
        small: Grading,
        degree: int,
        bits: int,
    ) -> None:
        self.recurrences, self.small, self.degree, self.bits = recurrences, small, degree, bits
        self.factors = [lifted(f, bits) for f in factors]
        self.numbers: dict[Any, Any] = {ps.pi: gmpy2.const_pi(bits), **numbers}
        self.order = math.ceil(1 + bits * math.log(2) / 2)
        # In the first step the terms of a high degree start late, and a force such as t^30 too.
        self.first_order = max(self.order, 2 * recurrences.degree + 2) + 2 * degree
        nodes, count = len(factors) + len(recurrences.operations), len(small.weights)
        terms = math.comb(degree + count, count) // 2 ** min(count, degree)  # a low estimate
        size = float(min(nodes * self.first_order * terms * (16 + bits // 8), 10**300))
        require_memory(size, f"a flow of degree {degree}", "ask for a lower degree or precision")

    def after(self, start: Field, time: Any) -> Field:
        state = {
            x: self.small.cut(f, self.degree).with_precision(self.bits) for x, f in start.items()
        }
        done, unit, count, reviewed = gmpy2.mpq(0), time, 0, gmpy2.mpq(0)
        while done != time:
            order = self.order if count else self.first_order
            step = ps.Series(unit).with_precision(self.bits)
            terms = self.recurrences.expand(self._values(state), step, order, ps.sum_of_products)
            log = min(self._log_length(x) for x in terms[: len(self.small.weights)])
            share = gmpy2.mpq(2.0 ** min(log, math.log2(_MOST_GROWTH)))
            share = min(share, (time - done) / unit)
            powers = [ps.Series(share**k).with_precision(self.bits) for k in range(order + 1)]
            sums = (ps.sum_of_products(zip(powers, x, strict=True)) for x in terms)
            state = dict(zip(state, sums, strict=False))
            done, count = done + share * unit, count + 1
            unit = gmpy2.mpq(float(share * unit))
            if done != time and abs(unit) <= abs(done) * 2**-40:
                raise ps.PoissonError(
                    f"the orbit of the point is singular at t = {float(done):.10g}"
                )
            if count >= _FIRST_REVIEW and count.bit_count() == 1:
                _require_end_in_reach(count, reviewed, done, time)
                reviewed = done
        return state

    def _values(self, state: Field) -> list[ps.Series]:
        """Form the further unknowns anew in each step, so that they cannot drift."""
        known, found = {**self.numbers, **state}, list(state.values())
        for f in self.factors[len(state) :]:
            try:
                value = f.subs({x: known[x] for x in f.variables if x in known})
                self.small.require_known(value, self.degree, "its value")
                found.append(self.small.cut(lifted(value, self.bits), self.degree))
                self.small.polynomial(found[-1], self.degree, "its value")
            except ps.PoissonError as error:
                raise ps.PoissonError(f"{f} has no Taylor series on this orbit: {error}") from None
        return found

    def _log_length(self, terms: Sequence[ps.Series]) -> float:
        """Return log2 of the step that keeps the last two terms a rounding below an early one.

        Each degree of the unknown is judged by itself, so that no unit matters.
        """
        found, half = math.inf, len(terms) // 2
        for n in range(self.degree + 1):
            parts = ((k, self.small.part(f, n)) for k, f in enumerate(terms))
            sizes = [(k, log_size(largest_coefficient(f))) for k, f in parts if f]
            if early := [(j, size) for j, size in sizes if j <= half]:
                for k, late in (x for x in sizes[-2:] if x[0] > half):
                    found = min(found, max((x - late - self.bits) / (k - j) for j, x in early))
        return found


def _require_end_in_reach(count: int, earlier: Any, done: Any, time: Any) -> None:
    """Refuse a time that would take too many steps, once their length is steady."""
    if earlier and done / earlier > 1.5 and (needed := float(count * time / done)) > _MOST_STEPS:
        raise ps.PoissonError(
            f"the flow would take about {needed:.0e} steps, and there may be at most "
            f"{_MOST_STEPS}. Is the time in the unit of the equations, or are they stiff?"
        )
