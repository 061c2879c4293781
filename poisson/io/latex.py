"""Series as LaTeX, in commands that need no package."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from poisson._frames import Grading
from poisson._numbers import Rational
from poisson._symbols import Symbol
from poisson.io.notation import Notation, Signed, digits, joined

if TYPE_CHECKING:
    from poisson._series import Series

_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega varepsilon vartheta varpi varrho varsigma varphi ell"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_COMMANDS = {name: name for name in f"{_SMALL_GREEK} {_CAPITAL_GREEK}".split()} | {
    "eps": "varepsilon",
    "lam": "lambda",  # Python's way round its keyword
    "lamda": "lambda",  # Unicode's spelling
    "Lamda": "Lambda",
}
_VARIANTS = dict(
    zip(
        "εϵϑϖϱςφϕℓ",
        ["eps", "epsilon", "vartheta", "varpi", "varrho", "varsigma", "varphi", "phi", "ell"],
        strict=True,
    )
)
_LIKE_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")  # these have no commands
# A fraction with more digits than this would not fit a line, so it is written with a slash.
_WIDEST_FRACTION = 40
_DIGITS_BETWEEN_BREAKS = 10


def _command_for(character: str) -> str | None:
    words = unicodedata.name(character, "").split()
    name = _VARIANTS.get(character)
    if name is None and len(words) == 4 and words[0] == "GREEK":
        name = words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()
    return _COMMANDS.get(name or "")


def _word(word: str, font: str) -> str:
    if word in _COMMANDS:
        return "\\" + _COMMANDS[word]
    if word.isascii() and (len(word) == 1 or word.isdigit()):
        return word.replace("_", r"\_")
    if len(word) == 1 and _command_for(word):
        return f"\\{_command_for(word)}"
    pieces = []
    for character in word.translate(_LIKE_LATIN):
        if command := _command_for(character):
            pieces.append(f"{{\\{command}}}")
        elif character.isascii():
            pieces.append(character.replace("_", r"\_"))
        else:
            pieces.append(rf"\mbox{{{character}}}")
    return f"\\{font}{{{''.join(pieces)}}}"


def name_latex(name: str) -> str:
    """Set e1 and e_1 with a subscript, alpha as its letter, z_bar with a bar, a word as a word."""
    stem = name.rstrip("'")
    primes = name[len(stem) :]
    if barred := re.fullmatch(r"([^_]+)_bar([0-9]*)", stem):
        index = f"_{{{barred[2]}}}" if barred[2] else ""
        return rf"\bar{{{_word(barred[1], 'mathit')}}}{index}{primes}"
    match = re.fullmatch(r"([^_]+)_([^_]+)|([^_]*[^_0-9])([0-9]+)", stem)
    if match is None:
        return _word(stem, "mathit") + primes
    head, subscript = match[1] or match[3], match[2] or match[4]
    return f"{_word(head, 'mathit')}_{{{_word(subscript, 'mathrm')}}}{primes}"


def _breakable(number: str) -> str:
    if len(number) <= _WIDEST_FRACTION:
        return number
    step = _DIGITS_BETWEEN_BREAKS
    return r"\allowbreak ".join(
        number[start : start + step] for start in range(0, len(number), step)
    )


class _Latex(Notation):
    times = " "

    def name(self, s: Symbol) -> str:
        return name_latex(s.name)

    def power(self, base: str, exponent: Rational) -> str:
        if exponent == 1:
            return base
        return f"{{{base}}}^{{{exponent}}}" if base.endswith("'") else f"{base}^{{{exponent}}}"

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def inexact(self, text: str) -> str:
        mantissa, _, exponent = text.partition("e")
        mantissa = _breakable(mantissa)
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

    def root(self, radicand: int) -> str:
        return rf"\sqrt{{{digits(radicand)}}}"

    def wave(self, function: str, argument: str, is_simple: bool) -> str:
        if function == "exp":
            return rf"\exp \mathrm{{i}}({argument})"
        return rf"\{function} {argument}" if is_simple else rf"\{function}({argument})"

    def assemble(
        self,
        number: tuple[str, str],
        is_imaginary: bool,
        above: Sequence[str],
        below: Sequence[str],
        waves: Sequence[str],
    ) -> str:
        top, bottom = number
        above = [r"\mathrm{i}"] * is_imaginary + list(above)
        if (top.isdigit() or not top) and max(len(top), len(bottom)) > _WIDEST_FRACTION:
            long = _breakable(top or "1")
            long = rf"({long}/\allowbreak {_breakable(bottom)})" if bottom else long
            rest = self.assemble(("", ""), False, above, below, waves)
            return long if rest == "1" else f"{long} {rest}"
        if below:
            numerator = " ".join(filter(None, [top, *above])) or "1"
            factors = [rf"\frac{{{numerator}}}{{{' '.join(filter(None, [bottom, *below]))}}}"]
        else:
            factors = [rf"\frac{{{top or 1}}}{{{bottom}}}" if bottom else top, *above]
        return " ".join(filter(None, [*factors, *waves])) or "1"


_LATEX = _Latex()


def _limit(grading: Grading, order: Rational) -> str:
    roots = [_LATEX.power(_LATEX.name(s), 1 if w == 1 else f"1/{w}") for s, w in grading]
    base = roots[0] if len(roots) == 1 else f"({', '.join(roots)})"
    return f"O({_LATEX.power(base, order)})"


def signed_terms(f: Series) -> list[Signed]:
    """Return the terms, the limits, and dots if the series is approximate."""
    limits = f._remainder.sorted_orders() if f._remainder else []
    terms = [*_LATEX.terms(f._body, f._remainder), *((False, _limit(*limit)) for limit in limits)]
    return (terms or [(False, "0")]) + [(False, r"\cdots")] * f._approximate


def series_latex(f: Series) -> str:
    return joined(signed_terms(f))


def series_latex_with_breaks(f: Series) -> str:
    """Return the series with a place to break the line before each sign, for `broken_lines`."""
    first, *rest = signed_terms(f)
    signed = [rf"\allowbreak {'-' if negative else '+'} {term}" for negative, term in rest]
    return "\n".join([joined([first]), *signed])


def broken_lines(paragraphs: Iterable[Sequence[str]]) -> Iterator[str]:
    """Set each list of formulas as a paragraph, which TeX breaks to fit any column and page."""
    yield "\\par\\begingroup\n"
    yield "\\raggedright \\binoppenalty=10000 \\relpenalty=10000\n"
    yield "\\lineskiplimit=5pt \\lineskip=5pt \\parskip=4pt plus 2pt\n"
    for formulas in paragraphs:
        line = ",\\quad\n".join(rf"$\displaystyle {formula}$" for formula in formulas)
        yield f"\\noindent\\hangindent=3em\n{line}\\par\n"
    yield "\\endgroup\n"


def latex_document(body: Iterable[str]) -> Iterator[str]:
    yield "\\documentclass{article}\n"
    yield "\\addtolength{\\textwidth}{3cm} \\addtolength{\\oddsidemargin}{-1.5cm}\n"
    yield "\\addtolength{\\textheight}{3cm} \\addtolength{\\topmargin}{-1.5cm}\n"
    yield "\\begin{document}\n"
    yield from body
    yield "\\end{document}\n"
