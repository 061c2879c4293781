"""How a term is laid out, whatever the notation that spells its pieces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from gmpy2 import mpz

from poisson._base.numbers import EXACT, Rational, to_number
from poisson._terms.body import Body
from poisson._terms.remainder import Remainder
from poisson._terms.rows import RawTerm, shown_terms
from poisson._terms.symbols import Symbol

Signed: TypeAlias = tuple[bool, str]  # whether a term is subtracted, and the rest of it


def digits(number: Rational) -> str:
    """Return an integer's digits. Python's own str refuses past 4,300 of them."""
    return str(mpz(number))


def joined(terms: Iterable[Signed]) -> str:
    text = "".join(f" {'-' if negative else '+'} {term}" for negative, term in terms)
    return text[3:] if text.startswith(" +") else "-" + text[3:] if text else "0"


class Notation(ABC):
    times: str

    @abstractmethod
    def name(self, s: Symbol) -> str: ...

    @abstractmethod
    def power(self, base: str, exponent: Rational) -> str: ...

    @abstractmethod
    def bracketed(self, text: str) -> str: ...

    @abstractmethod
    def inexact(self, text: str) -> str: ...

    @abstractmethod
    def root(self, radicand: int) -> str: ...

    @abstractmethod
    def wave(self, function: str, argument: str, is_simple: bool) -> str:
        """Spell cos, sin, or exp of i times an argument; a simple one is k times one angle."""

    @abstractmethod
    def assemble(
        self,
        number: tuple[str, str],
        is_imaginary: bool,
        above: Sequence[str],
        below: Sequence[str],
        waves: Sequence[str],
    ) -> str:
        """Put a term together. The number is a numerator and a denominator; either is "" for 1."""

    def terms(self, body: Body, remainder: Remainder | None = None) -> Iterator[Signed]:
        return (self.term(term, body.precision) for term in shown_terms(body, remainder))

    def term(self, term: RawTerm, precision: int) -> Signed:
        powers = [(s, n) for s, n in term.powers if not s.is_phase]
        above = [self.power(self.name(s), n) for s, n in powers if n > 0]
        below = [self.power(self.name(s), -n) for s, n in powers if n < 0]
        below += [
            self.power(self.bracketed(joined(self.terms(divisor.polynomial))), n)
            for divisor, n in term.denominator
        ]
        waves = []
        if phases := [(s.phase_angle, n) for s, n in term.powers if s.is_phase]:
            waves.append(self._wave("exp", phases))
        if term.multipliers:
            waves.append(self._wave("sin" if term.is_sine else "cos", term.multipliers))
        if len(term.parts) > 1:
            parts = joined(self._part(n, v, precision, [], [], []) for n, v in term.parts.items())
            return False, self.assemble(
                ("", ""), False, [self.bracketed(parts), *above], below, waves
            )
        ((radicand, value),) = term.parts.items()
        return self._part(radicand, value, precision, above, below, waves)

    def _part(
        self,
        radicand: int,
        value: Rational,
        precision: int,
        above: list[str],
        below: list[str],
        waves: list[str],
    ) -> Signed:
        if precision < EXACT:
            number = self.inexact(str(to_number(abs(value), 0, precision))), ""
        else:
            top, bottom = abs(value.numerator), value.denominator
            number = "" if top == 1 else digits(top), "" if bottom == 1 else digits(bottom)
        roots = [self.root(abs(radicand))] if abs(radicand) > 1 else []
        return value < 0, self.assemble(number, radicand < 0, roots + above, below, waves)

    def _wave(self, function: str, multipliers: Sequence[tuple[Symbol, int]]) -> str:
        argument = joined(
            (k < 0, self.name(s) if abs(k) == 1 else f"{abs(k)}{self.times}{self.name(s)}")
            for s, k in multipliers
        )
        return self.wave(function, argument, len(multipliers) == 1 and multipliers[0][1] > 0)
