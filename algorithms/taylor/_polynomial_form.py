"""Bringing a system to polynomial form, by further unknowns (Brumberg, chapter 4, §1).

Each factor that is no whole power of an unknown gets an equation of its own:

    (v^e)' = e v^e (1/v) v',    (1/d)' = -(1/d)^2 d',    cos' a = -a' sin a,    sin' a = a' cos a.

A dependent variable v has the rate that its derivatives give, which may hold further such factors.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import poisson as ps
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.phase_space import Field

# Past this many, the derivatives of some function are taken to bring new factors without end.
_MOST_FURTHER_UNKNOWNS = 2000
_MOST_DEPENDENT_VARIABLES = 200


class PolynomialForm:
    """The `rates` of stand-ins, each of which has a `meaning` in the variables of the system.

    The system's own variables come first.
    """

    def __init__(self, system: Field) -> None:
        self._system, self._stand_ins = system, dict[ps.Series, ps.Variable]()
        self._speeds: dict[ps.Variable, ps.Series] = {}
        self._waiting: list[tuple[ps.Series, ps.Term]] = []
        self.rates: dict[ps.Variable, ps.Series] = {}
        for x in system:
            self._stand_in(x)
        while self._waiting:
            factor, term = self._waiting.pop(0)
            self.rates[self._stand_ins[factor]] = self._rate(factor, term)
        self.meaning = {stand_in: factor for factor, stand_in in self._stand_ins.items()}

    def _stand_in(self, factor: ps.Series) -> ps.Series:
        if self._system.keys().isdisjoint(factor.variables):
            return factor
        if factor not in self._stand_ins:
            if len(self._stand_ins) > _MOST_FURTHER_UNKNOWNS + len(self._system) or len(
                self._speeds
            ) > _MOST_DEPENDENT_VARIABLES + len(self._system):
                raise ps.PoissonError(
                    f"the equations cannot be made polynomial: their derivatives bring ever more "
                    f"functions, such as {factor}; expand that kind of function first"
                )
            self._stand_ins[factor] = ps.variables(f"_w{len(self._stand_ins)}")
            self._waiting.append((factor, factor.terms()[0]))
        return self._stand_ins[factor]

    def _polynomial(self, f: ps.Series) -> ps.Series:
        """Write a function of the variables through the stand-ins."""
        f = f.to_trigonometric()
        named, terms = {x.name: x for x in f.variables}, []
        for term in f.terms():
            factors = [self._power(named[name], n) for name, n in term.powers.items()]
            factors += [self._stand_in(ps.reciprocal(d)) ** n for d, n in term.divisors.items()]
            if term.multipliers:
                wave = ps.sin if term.is_sine else ps.cos
                factors.append(self._stand_in(wave(_argument(term, named))))
            terms.append(math.prod(factors, start=ps.Series(term.coefficient)))
        return ps.total(terms)

    def _power(self, x: ps.Variable, exponent: int | Fraction) -> ps.Series:
        root = Fraction(1 if exponent > 0 else -1, exponent.denominator)
        return self._stand_in(x**root) ** abs(exponent.numerator)

    def _speed(self, x: ps.Variable) -> ps.Series:
        if x not in self._speeds:
            given = self._system.get(x)
            self._speeds[x] = self._change(x) if given is None else self._polynomial(given)
        return self._speeds[x]

    def _change(self, f: ps.Series) -> ps.Series:
        held = [x for x in self._system if x in f.variables]
        return ps.total(self._polynomial(f.diff(x)) * self._speed(x) for x in held)

    def _rate(self, factor: ps.Series, term: ps.Term) -> ps.Series:
        own, named = self._stand_ins[factor], {x.name: x for x in factor.variables}
        if term.multipliers:
            argument = _argument(term, named)
            slope = ps.cos(argument) if term.is_sine else -ps.sin(argument)
            speed = ps.total(k * self._speed(named[x]) for x, k in term.multipliers.items())
            return self._polynomial(slope) * speed
        if term.divisors:
            (divisor,) = term.divisors
            return -(own**2) * self._change(divisor)
        ((name, exponent),) = term.powers.items()
        x = named[name]
        return self._speed(x) * (1 if exponent == 1 else exponent * own * self._power(x, -1))


def _argument(term: ps.Term, named: Mapping[str, ps.Variable]) -> ps.Series:
    return combined(list(term.multipliers.values()), [named[x] for x in term.multipliers])
