"""Series as LaTeX, in commands that need no package."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from poisson._base.numbers import EXACT, Rational, whole_number
from poisson._core.notation import Notation, Signed, digits, joined
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms.frames import Grading
from poisson._terms.rows import RawTerm
from poisson._terms.symbols import Symbol
from poisson.io.latex import groups
from poisson.io.latex.names import symbol_latex
from poisson.io.latex.widths import width

BREAK = r"\allowbreak "
# A fraction with more digits than this would not fit a line, so it is written with a slash.
_WIDEST_FRACTION = 40
_DIGITS_BETWEEN_BREAKS = 10
_WIDEST_TERM = 22  # ems; it then fits beside a sign in one of two columns


def _breakable(number: str) -> str:
    if len(number) <= _WIDEST_FRACTION:
        return number
    step = _DIGITS_BETWEEN_BREAKS
    return BREAK.join(number[start : start + step] for start in range(0, len(number), step))


def _opened(factor: str) -> str:
    """Let a bracketed sum or a long argument break before its signs, and in its long numbers."""
    factor = factor.replace(r"\left(", r"\Bigl(").replace(r"\right)", r"\Bigr)")
    return factor.replace(" + ", f"{BREAK}+ ").replace(" - ", f"{BREAK}- ")


def _is_compound(base: str) -> bool:
    """Say whether a name, as the user spelt it, has a power of its own."""
    return "^" in base and not base.startswith((r"\left(", "("))


class Latex(Notation):
    """A term wider than `widest` ems is written with a slash, and with places to break it."""

    times = " "

    def __init__(
        self, names: object = None, digits: object = None, widest: float | None = None
    ) -> None:
        names = {} if names is None else names
        if not isinstance(names, Mapping) or not all(isinstance(x, str) for x in names.values()):
            raise PoissonError(
                f"`names` is a dictionary from variables to their LaTeX, not {names!r}"
            )
        self.names: dict[str, str] = {str(x): spelt for x, spelt in names.items()}
        self.digits, self.widest = 0, widest
        if digits is not None:
            self.digits = whole_number(digits, "the number of digits", least=1, most=10**9)

    def name(self, s: Symbol) -> str:
        return self.names.get(s.name) or self.names.setdefault(s.name, symbol_latex(s))

    def power(self, base: str, exponent: Rational) -> str:
        if exponent == 1:
            return base
        needs_braces = base.endswith("'") or _is_compound(base)
        return f"{{{base}}}^{{{exponent}}}" if needs_braces else f"{base}^{{{exponent}}}"

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def inexact(self, text: str) -> str:
        if self.digits:
            text = f"{Decimal(text):.{self.digits}g}"
        mantissa, _, exponent = text.partition("e")
        mantissa = _breakable(mantissa)
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def root(self, radicand: int) -> str:
        return rf"\sqrt{{{digits(radicand)}}}"

    def wave(self, function: str, argument: str, is_simple: bool) -> str:
        if function == "exp":
            return rf"\exp(\mathrm{{i}}{f' {argument}' if is_simple else f'({argument})'})"
        return rf"\{function} {argument}" if is_simple else rf"\{function}({argument})"

    def assemble(
        self,
        number: tuple[str, str],
        is_imaginary: bool,
        above: Sequence[str],
        below: Sequence[str],
        waves: Sequence[str],
    ) -> str:
        above = [r"\mathrm{i}"] * is_imaginary + list(above)
        text = self._as_fraction(number, above, below, waves)
        is_short = not self.widest or len(text) < self.widest / 1.3  # no character is wider
        if is_short or not any(map(self._is_too_wide, text.split(BREAK))):
            return text
        over, under = (
            [_breakable(n), *map(_opened, rest)]
            for n, rest in zip(number, ([*above, *waves], below), strict=True)
        )
        top, bottom = (BREAK.join(filter(None, factors)) for factors in (over, under))
        return f"({top or 1})/{BREAK}({bottom})" if bottom else top

    def _is_too_wide(self, *formulas: str) -> bool:
        return bool(self.widest and sum(map(width, formulas)) > self.widest)

    def _as_fraction(
        self,
        number: tuple[str, str],
        above: Sequence[str],
        below: Sequence[str],
        waves: Sequence[str],
    ) -> str:
        top, bottom = number
        if (top.isdigit() or not top) and max(len(top), len(bottom)) > _WIDEST_FRACTION:
            long = _breakable(top or "1")
            long = rf"({long}/\allowbreak {_breakable(bottom)})" if bottom else long
            rest = self._as_fraction(("", ""), above, below, waves)
            return long if rest == "1" else f"{long} {rest}"
        if below:
            numerator = " ".join(filter(None, [top, *above])) or "1"
            factors = [rf"\frac{{{numerator}}}{{{' '.join(filter(None, [bottom, *below]))}}}"]
        else:
            factors = [rf"\frac{{{top or 1}}}{{{bottom}}}" if bottom else top, *above]
        return " ".join(filter(None, [*factors, *waves])) or "1"

    def signed_terms(self, f: Series, group: str | None = None) -> Iterator[Signed]:
        """Yield the terms, the limits, and dots if the series is approximate."""
        precision = f._body.precision
        for factor, inside in groups.groups(f, group):
            yield self._group(factor, inside, precision) if inside else self.term(factor, precision)
        if not f and not f._remainder:
            yield False, "0"
        yield from self.tail(f)

    def tail(self, f: Series) -> Iterator[Signed]:
        for limit in f._remainder.sorted_orders() if f._remainder else ():
            yield False, self.limit(*limit)
        if f._approximate:
            yield False, r"\cdots"

    def _group(self, factor: RawTerm, inside: Sequence[RawTerm], precision: int) -> Signed:
        phases = tuple(x for x in factor.powers if x[0].is_phase)
        others = tuple(x for x in factor.powers if x not in phases)
        front = factor._replace(powers=others, multipliers=())
        back = RawTerm({1: 1}, phases, factor.multipliers, factor.is_sine, ())
        (is_negative, before), (_, after) = self.term(front, EXACT), self.term(back, EXACT)
        sum_inside = self.joined(self.term(term, precision) for term in inside)
        before, after = ("" if x == "1" else x for x in (before, after))
        pieces = rf"\Bigl({sum_inside}\Bigr)".split(BREAK)
        left = BREAK if before and self._is_too_wide(before, pieces[0]) else " "
        right = BREAK if after and self._is_too_wide(after, pieces[-1]) else " "
        return is_negative, f"{before}{left}{BREAK.join(pieces)}{right}{after}".strip(" ")

    def joined(self, terms: Iterable[Signed]) -> str:
        """Join terms, with a place to break the line before each sign if lines are to be broken."""
        if not self.widest:
            return joined(terms)
        first, *rest = terms
        return "\n".join(
            [joined([first]), *(f"{BREAK}{'-' if minus else '+'} {x}" for minus, x in rest)]
        )

    def limit(self, grading: Grading, order: Rational) -> str:
        roots = [self.power(self.name(s), 1 if w == 1 else f"1/{w}") for s, w in grading]
        base = roots[0] if len(roots) == 1 else f"({', '.join(roots)})"
        text = f"O({self.power(base, order)})"
        return text.replace(", ", f",{BREAK}") if self._is_too_wide(text) else text


def series_latex(f: Series, group: str | None, names: object, digits: object) -> str:
    return joined(Latex(names, digits).signed_terms(f, group))


def series_latex_with_breaks(f: Series) -> str:
    """Return the series with places to break the line, for `broken_lines`."""
    notation = Latex(widest=_WIDEST_TERM)
    return notation.joined(notation.signed_terms(f))


def broken_lines(paragraphs: Iterable[Sequence[str]]) -> Iterator[str]:
    """Set each list of formulas as a paragraph, which TeX breaks to fit any column and page."""
    yield "\\par\\begingroup\n"
    yield "\\raggedright \\binoppenalty=10000 \\relpenalty=10000\n"
    yield "\\lineskiplimit=5pt \\lineskip=5pt \\parskip=4pt plus 2pt\n"
    for formulas in paragraphs:
        line = ",\\quad\n".join(rf"$\displaystyle {formula}$" for formula in formulas)
        yield f"\\noindent\\hangindent=3em\n{line}\\par\n"
    yield "\\endgroup\n"


def latex_document(body: Iterable[str], packages: Sequence[str] = ()) -> Iterator[str]:
    yield "\\documentclass{article}\n"
    yield from (f"\\usepackage{package}\n" for package in packages)
    yield "\\addtolength{\\textwidth}{3cm} \\addtolength{\\oddsidemargin}{-1.5cm}\n"
    yield "\\addtolength{\\textheight}{3cm} \\addtolength{\\topmargin}{-1.5cm}\n"
    yield "\\begin{document}\n"
    yield from body
    yield "\\end{document}\n"
