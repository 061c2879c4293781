"""Series as plain text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

from poisson._base.numbers import EXACT, FLOAT, Rational
from poisson._core.notation import Notation, Signed, digits, joined
from poisson._terms.body import Body
from poisson._terms.frames import Grading
from poisson._terms.remainder import Remainder
from poisson._terms.symbols import Symbol

_LONGEST_BRIEF = 200


class _Text(Notation):
    times = "*"

    def name(self, s: Symbol) -> str:
        return s.name

    def power(self, base: str, exponent: Rational) -> str:
        if exponent == 1:
            return base
        is_plain = exponent.denominator == 1 and exponent >= 0
        return f"{base}^{exponent}" if is_plain else f"{base}^({exponent})"

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def inexact(self, text: str) -> str:
        return text

    def root(self, radicand: int) -> str:
        return f"sqrt({digits(radicand)})"

    def wave(self, function: str, argument: str, is_simple: bool) -> str:
        if function != "exp":
            return f"{function}({argument})"
        return f"exp(1j*{argument})" if is_simple else f"exp(1j*({argument}))"

    def assemble(
        self,
        number: tuple[str, str],
        is_imaginary: bool,
        above: Sequence[str],
        below: Sequence[str],
        waves: Sequence[str],
    ) -> str:
        top = (number[0] or "1") + "j" if is_imaginary else number[0]
        text = "*".join(filter(None, [top, *above, *waves])) or "1"
        under = [*filter(None, [number[1]]), *below]
        if len(under) > 1:
            return f"{text}/({'*'.join(under)})"
        return f"{text}/{under[0]}" if under else text


_TEXT = _Text()


def body_text(body: Body) -> str:
    return joined(_TEXT.terms(body))


def named_limit_text(weights: Mapping[str, int], order: Rational) -> str:
    """Return O(...), in which a variable of weight w is written as its w-th root."""
    roots = [name if w == 1 else f"{name}^(1/{w})" for name, w in weights.items()]
    base = roots[0] if len(roots) == 1 else f"({', '.join(roots)})"
    return f"O({_TEXT.power(base, order)})"


def limit_text(grading: Grading, order: Rational) -> str:
    return named_limit_text({s.name: weight for s, weight in grading}, order)


def _limits(remainder: Remainder | None) -> list[Signed]:
    limits = remainder.sorted_orders() if remainder else []
    return [(False, limit_text(*limit)) for limit in limits]


def series_text(
    body: Body, remainder: Remainder | None, approximate: bool, count: int | None
) -> str:
    terms = list(islice(_TEXT.terms(body, remainder), count))
    text = joined([*terms, *[(False, "...")] * (len(terms) < len(body)), *_limits(remainder)])
    precision = body.precision
    # The digits tell floats from rationals, but not one precision from another.
    if FLOAT < precision < EXACT or (
        precision == FLOAT and not body and (remainder or approximate)
    ):
        text += f" [{precision} bits]"
    return f"{text} [approximate]" if approximate else text


def brief_text(body: Body, remainder: Remainder | None, count: int) -> str:
    """Return the first few terms and the limits, for an error message."""
    length = len(body)
    if len(body.terms) > 1000:
        body = body.with_terms(body.terms.sliced(0, 1000))
    shown = joined(islice(_TEXT.terms(body, remainder), count))
    if length > count or len(shown) > _LONGEST_BRIEF:
        shown = shown[:_LONGEST_BRIEF] + " + ..."
    return joined([(False, shown)] * bool(body) + _limits(remainder))
