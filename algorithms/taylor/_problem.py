"""Reading a polynomial system with its initial values."""

import math
from dataclasses import dataclass
from typing import Any

import poisson as ps
from algorithms._arguments import listed, read_by_name, read_system
from algorithms.equations._equations import DatedValues
from algorithms.taylor._recurrences import Monomials, Recurrences, find_recurrences
from poisson.internal.algebra import is_polynomial_in
from poisson.internal.arguments import read_variables
from poisson.internal.work import warn


@dataclass(frozen=True)
class Problem:
    """Where the equations hold the time, it is one more unknown of the recurrences, the last."""

    equations: dict[ps.Variable, ps.Series]
    initial: list[ps.Series]
    time: ps.Variable
    recurrences: Recurrences
    epoch: float | None  # of the initial values, if they know it

    def state(self, start: Any) -> list[Any]:
        holds_time = len(self.recurrences.rates) > len(self.initial)
        if holds_time and self.epoch is not None and not math.isclose(self.epoch, float(start)):
            warn(
                f"the initial values are for t = {self.epoch:.15g}, but the solution starts at "
                f"{float(start):.15g} and the forces depend on the time; give the span as "
                "(start, end), or put t + start in the forces and leave out initial(t=)"
            )
        return [*self.initial, start][: len(self.recurrences.rates)]


def read_problem(given: object, initial: object, time: object) -> Problem:
    equations = read_system(given)
    named = getattr(given, "time", "t") if time is None else time
    times = read_variables(named, *equations.values())
    if len(times) != 1:
        raise ps.PoissonError(f"the time must be one variable, not {time!r}")
    (t,) = times
    if t.name in {x.name for x in equations}:
        raise ps.PoissonError(f"{t} is both an unknown and the time; name another with time=")
    system = dict(equations)
    if any(t in f.variables for f in equations.values()):
        system[t] = ps.Series(1)
    unknowns = list(system)
    right_sides = [monomials(x, f, unknowns) for x, f in system.items()]
    values = _initial_values(initial, [x.name for x in equations], t)
    epoch = initial.time if isinstance(initial, DatedValues) else None
    return Problem(equations, values, t, find_recurrences(right_sides), epoch)


def monomials(x: ps.Variable, f: ps.Series, unknowns: list[ps.Variable]) -> Monomials:
    known, present = f.without_limits(), [y for y in f.variables if y in unknowns]
    for y in present:
        if not is_polynomial_in(known, [y]):
            raise ps.PoissonError(
                f"the equation for {x} is not polynomial in {y}; make each reciprocal, root, sine "
                "or cosine a further unknown, with its own equation"
            )
    monomials: Monomials = {}
    by_monomial = known.collect(*present) if present else {ps.Series(1): known}
    for unit, coefficient in by_monomial.items():
        powers = unit.terms()[0].powers
        monomials[tuple(int(powers.get(y.name, 0)) for y in unknowns)] = coefficient
    if f.limits or f.is_approximate:  # the constant term carries the limit and the mark
        constant = (0,) * len(unknowns)
        monomials[constant] = monomials.get(constant, 0) + (f - known)
    return monomials


def _initial_values(given: object, names: list[str], t: ps.Variable) -> list[ps.Series]:
    values = read_by_name(given, "the initial values")
    if missing := [name for name in names if name not in values]:
        raise ps.PoissonError(f"there is no initial value for {listed(missing)}")
    if spare := [name for name in values if name not in names]:
        raise ps.PoissonError(f"there is an initial value but no equation for {listed(spare)}")
    initial = []
    for name in names:
        try:
            initial.append(ps.Series(values[name]))
        except ps.PoissonError as error:
            raise ps.PoissonError(f"the initial value of {name}: {error}") from None
        if t in initial[-1].variables:
            raise ps.PoissonError(f"the initial value of {name} depends on the time {t}")
    return initial
