"""Series as SymPy expressions. SymPy is imported only when one is asked for."""

from __future__ import annotations

from typing import Any

from poisson._base.numbers import EXACT, Rational
from poisson._core.functions import function_named
from poisson._terms.body import Body
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol


def to_sympy(body: Body, definitions: bool) -> Any:
    import sympy

    def exact(value: Rational) -> Any:
        return sympy.Rational(int(value.numerator), int(value.denominator))

    def number(value: Rational) -> Any:
        if body.precision == EXACT:
            return exact(value)
        return sympy.Float(exact(value), precision=body.precision)

    def variable(s: Symbol) -> Any:
        if s.definition and (definitions or s.is_phase or not s.definition.arguments):
            name, arguments, names, _ = s.definition
            written = [to_sympy(x._body, definitions) for x in arguments]
            return function_named(name).to_sympy(*written)[names.index(s.name)]
        return sympy.Symbol(s.name)

    variables = {s: variable(s) for s in (*body.frame.powers, *body.frame.angles)}
    divisors = {d: to_sympy(d.polynomial, definitions) for d in body.labels.divisors}
    terms = []
    for term in raw_terms(body):
        factors = [variables[s] ** exact(n) for s, n in term.powers]
        factors += [divisors[divisor] ** -n for divisor, n in term.denominator]
        if term.multipliers:
            argument = sympy.Add(*(k * variables[s] for s, k in term.multipliers))
            factors.append((sympy.sin if term.is_sine else sympy.cos)(argument))
        terms += [sympy.Mul(number(v), sympy.sqrt(n), *factors) for n, v in term.parts.items()]
    return sympy.Add(*terms)
