"""A series of the unknowns of a system, as a quantity whose degrees are each formed once.

Sums, products and powers have the recurrences of `graded.py`. Any other function u of the unknowns
x follows from the chain rule for Euler's operator E, which multiplies each part by its degree:

    E u = the sum of du/dx Ex,    so    u_d = (1/d) the sum over j > 0 of j x_j (du/dx)_(d-j).

That needs only lower degrees of du/dx. So it serves for roots, sines and the user's own functions.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, reduce
from operator import mul
from typing import Any

import poisson as ps
from algorithms._perturbation.graded import Graded, KnownParts
from poisson.internal.algebra import reduced

_Factors = tuple[tuple[ps.Series, Any], ...]  # variables or divisors, with their exponents


class Composition:
    """`unknowns` are the graded variables, whose parts of degree 0 are the equilibrium."""

    def __init__(self, known: KnownParts, unknowns: Mapping[ps.Variable, Graded]) -> None:
        self.known, self.unknowns = known, unknowns
        self._products: dict[_Factors, Graded] = {}

    def of(self, f: ps.Series) -> Graded:
        """The limits of f, which hold only parameters, go to every part."""
        f = f.to_exponential(*(x for x in self.unknowns if x.is_angle)) if self._has_angles else f
        weights: dict[_Factors, list[ps.Series]] = {}
        for term in f.terms():
            powers: list[tuple[ps.Series, Any]] = [
                (self._variable(f, x), n) for x, n in term.powers.items()
            ]
            powers += [(divisor, -n) for divisor, n in term.divisors.items()]
            moving = tuple(sorted((x for x in powers if self._moves(x[0])), key=self._rank))
            constant = (_power(x, n) for x, n in powers if not self._moves(x))
            wave = ps.total(n * ps.angles(str(x)) for x, n in term.multipliers.items())
            factor = (ps.sin if term.is_sine else ps.cos)(wave) * term.coefficient
            weights.setdefault(moving, []).append(reduce(mul, constant, factor))
        parts = [(self._product(x), ps.total(own)) for x, own in weights.items()]
        unknown = f - f
        return Graded(
            self.known, lambda d: unknown + ps.sum_of_products((x[d], c) for x, c in parts)
        )

    @property
    def _has_angles(self) -> bool:
        return any(x.is_angle for x in self.unknowns)

    @staticmethod
    def _variable(f: ps.Series, name: object) -> ps.Variable:
        return next(x for x in f.variables if x.name == str(name))

    def _moves(self, f: ps.Series) -> bool:
        return any(x in self.unknowns for x in f.variables)

    def _rank(self, factor: tuple[ps.Series, Any]) -> tuple[bool, str]:
        """Plain unknowns come last, so that terms with the same root share its power."""
        return factor[0] in self.unknowns, str(factor[0])

    def _product(self, factors: _Factors) -> Graded:
        if factors not in self._products:
            self._products[factors] = self._new_product(factors)
        return self._products[factors]

    def _new_product(self, factors: _Factors) -> Graded:
        if not factors:
            return Graded(self.known, lambda d: ps.Series(int(d == 0)))
        *others, (base, n) = factors
        if others:
            return self._product(factors[-1:]) * self._product(tuple(others))
        if n == 1:
            return self._first_power(base)
        if n == int(n) > 0:
            return self._product(((base, n // 2),)) * self._product(((base, n - n // 2),))
        graded = self._product(((base, 1),))
        start = graded[0]
        return graded.power(Fraction(n), _power(start, n), ps.reciprocal(start))

    def _first_power(self, base: ps.Series) -> Graded:
        if not isinstance(base, ps.Variable):  # a divisor
            return self.of(base)
        return self.unknowns[base] if base in self.unknowns else self._function(base)

    def _function(self, u: ps.Variable) -> Graded:
        held = [x for x in self.unknowns if x in u.variables]
        start = reduced(u.subs({x: self.unknowns[x][0] for x in held}))

        @cache
        def scaled_rate() -> Graded:  # made late, for a derivative may hold u itself
            terms = [self.unknowns[x].times_degree() * self.of(u.diff(x)) for x in held]
            return Graded(self.known, lambda d: ps.total(term[d] for term in terms))

        return Graded(self.known, lambda d: scaled_rate()[d] / d if d else start)


def _power(f: ps.Series, n: Any) -> ps.Series:
    return ps.Series(ps.reciprocal(f) ** -n if n < 0 else f**n)
