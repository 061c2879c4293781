"""Cutting typed text into numbers, names and signs, in whichever system's spelling."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from poisson._errors import PoissonError
from poisson.io.reading import UNKNOWN_LETTER, UNKNOWN_LETTER_ADVICE

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_PLAIN = str.maketrans(
    {
        **dict(zip(_SUPERSCRIPTS + "₀₁₂₃₄₅₆₇₈₉", "0123456789" * 2, strict=True)),
        **dict.fromkeys("−–—‐‑⁻", "-"),
        **dict.fromkeys("·×⋅∗∙", "*"),
        **dict.fromkeys("÷⁄∕", "/"),
        **dict.fromkeys("′’ʹ", "'"),
        **{"⁺": "+", "″": "''", "‴": "'''", "µ": "μ", "↑": "^"},
    }
)
_NOT_LETTERS = rf"\W\d{_SUPERSCRIPTS}{_FRACTIONS}"
_DIGITS = r"[0-9]+(?:\\\n[0-9]+)*"  # Maple and Mathematica break long numbers with a backslash
_BLANK = r"""(?:
    [^\S\n] | [\u200b\u2061\u2062] | [\\&][^\S\n]*(?:![^\n]*)?\n(?:[^\S\n]*&)?
  | \#[^\n]* | (?<![^\s])![^\n]* | %(?![^\W\d])[^\n]* | (?<![^\n])//[^\n]*
  | \(\*(?s:.*?)\*\) | /\*(?s:.*?)\*/ | \n
)*+"""
_PATTERN = rf"""(?P<blank>{_BLANK})(?:
    (?P<number>(?:{_DIGITS}(?:\.(?!\.)(?:{_DIGITS})?)?|\.{_DIGITS})(?:`+[0-9.]*)?
        (?:(?:[eEdD]|\*\^|(?<=\.[0-9])b|b(?=[+-][0-9]))[+-]?[0-9]+)?(?:_(?:dp|wp|real64|8)\b)?(?:j(?![\w']))?)
  | (?P<name>(?:DECLARED|%?(?:\\\[[A-Za-z]+\]|[^{_NOT_LETTERS}])
        (?:[^{_NOT_LETTERS}]|[0-9\u0300-\u036f])*)['′’″‴]*)
  | (?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)
  | (?P<fraction>[{_FRACTIONS}])
  | (?P<end>\Z)
  | (?P<sign>\*\*|:=|\.\.\.|(?s:.))
)"""


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    blank: str  # what stood before it


class Scanner:
    def __init__(self, text: str, declared: Iterable[str]) -> None:
        self.text = text
        odd = (name.rstrip("'") for name in declared if not re.fullmatch(r"[\w']+", name))
        spelt = [
            re.escape(name) for name in sorted(odd, key=len, reverse=True) if name.isidentifier()
        ]
        pattern = _PATTERN.replace("DECLARED", "|".join(rf"{x}(?!\w)" for x in spelt) or "(?!)")
        self._match = re.compile(pattern, re.VERBOSE).match
        self._declared = set(declared)

    def token_at(self, position: int) -> Token:
        match = self._match(self.text, position)
        assert match is not None and match.lastgroup is not None
        kind = match.lastgroup
        text = match[kind]
        if not text.isascii() and text not in self._declared:
            if text == UNKNOWN_LETTER:
                raise self.error(match.start(kind), UNKNOWN_LETTER_ADVICE)
            text = (unicodedata.normalize("NFKC", text) if kind == "fraction" else text).translate(
                _PLAIN
            )
        if kind == "name" and text.startswith("\\["):  # Mathematica's \[Omega] and \[CapitalOmega]
            letter, _, rest = text[2:].partition("]")
            letter = letter.replace("CurlyPi", "Varpi").replace("Curly", "")
            text = (
                letter.removeprefix("Capital") if letter.startswith("Capital") else letter.lower()
            ) + rest
        return Token(
            kind, "^" if text == "**" else text, match.start(kind), match.end(), match["blank"]
        )

    def error(
        self, position: int, problem: str, kind: type[PoissonError] = PoissonError
    ) -> PoissonError:
        line = self.text.count("\n", 0, position) + 1
        column = position - self.text.rfind("\n", 0, position)
        return kind(f"line {line}, column {column}: {problem}")

    def doubt(
        self,
        position: int,
        written: str,
        first: str,
        second: str,
        advice: str = "write one of those",
    ) -> PoissonError:
        return self.error(
            position, f"{written[:60]} may mean {first[:80]} or {second[:80]}; {advice}"
        )
