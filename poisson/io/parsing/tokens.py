"""Cutting typed text into numbers, names and signs, in whichever system's spelling."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from poisson._errors import PoissonError
from poisson.io.files.reading import UNKNOWN_LETTER, UNKNOWN_LETTER_ADVICE
from poisson.io.spelling import as_known

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_PLAIN = str.maketrans(
    {
        **dict(zip(_SUPERSCRIPTS + "₀₁₂₃₄₅₆₇₈₉", "0123456789" * 2, strict=True)),
        **dict.fromkeys("−–—‐‑⁻", "-"),
        **dict.fromkeys("·×⋅∗∙", "*"),
        **dict.fromkeys("÷⁄∕", "/"),
        **dict.fromkeys("′’ʹ", "'"),
        **{"⁺": "+", "″": "''", "‴": "'''", "µ": "μ", "↑": "^", "𝒪": "O"},
    }
)
_NOT_LETTERS = rf"\W\d{_SUPERSCRIPTS}{_FRACTIONS}ᐟ"
_DIGITS = r"[0-9]+(?:\\\n[0-9]+)*"  # Maple and Mathematica break long numbers with a backslash
_BLANK = r"""(?:
    [^\S\n] | [\u200b\u2061\u2062] | [\\&][^\S\n]*(?:![^\n]*)?\n(?:[^\S\n]*&)?
  | \#[^\n]* | (?<![^\s])![^\n]* | %(?![^\W\d])[^\n]* | (?<![^\n])//[^\n]*
  | \(\*(?s:.*?)\*\) | /\*(?s:.*?)\*/ | \n(?:[ ]{5}[@&])?
)"""
_DECIMAL = rf"(?:{_DIGITS}\.(?!\.)(?:{_DIGITS})?|\.{_DIGITS})"
_PATTERN = rf"""(?P<blank>{_BLANK}*+)(?:
    (?P<number>(?:
        {_DECIMAL}(?:`+[0-9.]*)?(?:(?:[eEdDb]|\*\^)[+-]?[0-9]+)?(?:_(?:[A-Za-z]\w*|4|8|16)\b)?
      | {_DIGITS}(?:`+[0-9.]*)?(?:(?:[eEdD]|\*\^)[+-]?[0-9]+)?(?:_(?:dp|wp|real64|8)\b)?
    )(?:j(?![\w']))?)
  | (?P<name>(?:DECLARED|%?(?:\\\[[A-Za-z]+\]|[^{_NOT_LETTERS}])
        (?:[^{_NOT_LETTERS}]|[0-9\u0300-\u036f]|(?<=_)\{{\w+\}})*)['′’″‴]*)
  | (?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)
  | (?P<fraction>[{_FRACTIONS}])
  | (?P<end>\Z)
  | (?P<sign>\*\*|:=|\.\.\.|(?s:.))
)"""
_BLANKS = re.compile(_BLANK, re.VERBOSE)
_CONTINUED = re.compile(r"\A[\\&]|[@&]\Z")
_TIGHT_BREAK = re.compile(r"\\\n|& *\n *&|\n {5}[@&]")
# Mathematica marks a continued line of Fortran with -, Maple with # and Maxima with a digit.
_FIXED_FORM = re.compile(r"\n {5}(?:#[^\s#]|[1-9] {3})|[-+*/(,] *\n {5}- {2}")
_MATHEMATICA = {"ImaginaryI": "%i", "ImaginaryJ": "%i", "ExponentialE": "%e"}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int
    blank: str  # what stood before it

    @property
    def starts_a_line(self) -> bool:
        """Say whether a line break with no mark of continuation stands before it."""
        return any("\n" in x and not _CONTINUED.search(x) for x in _BLANKS.findall(self.blank))


def _plain_name(text: str) -> str:
    if text.startswith("\\["):  # Mathematica's \[Omega], \[CapitalOmega] and \[CurlyPhi]
        letter, _, rest = text[2:].partition("]")
        small = _MATHEMATICA.get(letter) or letter.replace("Curly", "var").lower()
        text = (letter.removeprefix("Capital") if letter.startswith("Capital") else small) + rest
    return text.replace("{", "").replace("}", "")


class Scanner:
    def __init__(self, text: str, declared: Iterable[str]) -> None:
        self.text = text
        odd = (name.rstrip("'") for name in declared if not re.fullmatch(r"[\w']+", name))
        spelt = [re.escape(x) for x in sorted(odd, key=len, reverse=True) if x.isidentifier()]
        pattern = _PATTERN.replace("DECLARED", "|".join(rf"{x}(?!\w)" for x in spelt) or "(?!)")
        self._match = re.compile(pattern, re.VERBOSE).match
        self._declared = set(declared)

    def refuse_fixed_form(self) -> None:
        """A mark of continuation that is also a sign, a digit or a comment would be misread."""
        match = _FIXED_FORM.search(self.text)
        if not match and "**" in self.text:
            is_indented = self.text.lstrip("\n").startswith(" " * 6)
            marks = r"[*1-9]" if is_indented else r"\*|[1-9] *[A-Za-z(]"
            match = re.search(rf"\n {{5}}(?:{marks})", self.text)
        if match:
            mark = self.text.index("\n", match.start()) + 6
            raise self.error(
                mark,
                f"{self.text[mark]!r} may be fixed-form Fortran's mark of a continued line; if so "
                "put & for each such mark, and if not indent the line otherwise",
            )

    def token_at(self, position: int) -> Token:
        match = self._match(self.text, position)
        assert match is not None and match.lastgroup is not None
        kind = match.lastgroup
        text = match[kind]
        if not text.isascii() and text not in self._declared:
            if text == UNKNOWN_LETTER:
                raise self.error(match.start(kind), UNKNOWN_LETTER_ADVICE)
            text = unicodedata.normalize("NFKC", text) if kind == "fraction" else text
            text = text.translate(_PLAIN)
        if kind == "name":
            is_cut = "\n" in match["blank"] and _TIGHT_BREAK.fullmatch(match["blank"])
            if is_cut and self.text[position - 1 : position].isalnum():
                raise self.error(match.start(kind), "a name may be cut in two here; join the lines")
            text = as_known(_plain_name(text), self._declared)
        text = "^" if text == "**" else text
        return Token(kind, text, match.start(kind), match.end(), match["blank"])

    def error(
        self, position: int, problem: str, kind: type[PoissonError] = PoissonError
    ) -> PoissonError:
        line = self.text.count("\n", 0, position) + 1
        column = position - self.text.rfind("\n", 0, position)
        return kind(f"line {line}, column {column}: {problem}")

    def ambiguous(
        self, at: int, text: str, first: str, second: str, advice: str = ""
    ) -> PoissonError:
        """Return the error for text that has two readings."""
        advice = advice or "write one of those"
        return self.error(at, f"{text[:60]} may mean {first[:80]} or {second[:80]}; {advice}")
