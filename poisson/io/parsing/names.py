"""What a typed name stands for, and the readings that the rest of the text must settle."""

import re
import unicodedata
from collections.abc import Iterable

from poisson._errors import PoissonError
from poisson._symbols import checked_name
from poisson.io.parsing.tokens import Scanner, Token
from poisson.io.parsing.tree import IMAGINARY_UNIT, Name, Node, Pi

FUNCTIONS = {
    name: name for name in ("cos", "sin", "tan", "exp", "log", "sqrt", "atan", "sinh", "cosh")
}
FUNCTIONS |= {"ln": "log", "arctan": "atan"}

_GREEK = {
    chr(code): words[3].lower().replace("lamda", "lambda")
    for code in range(ord("α"), ord("ω") + 1)
    if len(words := unicodedata.name(chr(code)).split()) == 4
}
_GREEK |= {letter.upper(): name.capitalize() for letter, name in _GREEK.items()} | {
    "ϖ": "varpi",
    "ϕ": "phi",
    "ϵ": "epsilon",
}
_SHORT = {"lambda": ["lam", "lamda"], "epsilon": ["eps"]}


def is_letter(name: str) -> bool:
    """Say whether a name is one letter, perhaps with an index, rather than a word."""
    stem = name.rstrip("'0123456789").partition("_")[0]
    return len(stem) == 1 or stem in _GREEK.values()


class Names:
    def __init__(self, scanner: Scanner, declared: Iterable[str], imaginary: str | None) -> None:
        self.scanner, self.declared, self.imaginary = scanner, set(declared), imaginary
        self.nodes: dict[str, Node] = {}
        self._doubts: list[tuple[str, PoissonError]] = []
        self._first_I: Token | None = None
        self.I_roles: set[str] = set()

    def is_declared(self, name: str) -> bool:
        return name in self.declared

    def node(self, token: Token, name: str | None = None) -> Node:
        name = name or token.text
        if name not in self.nodes:
            self.nodes[name] = self._new_node(token, name)
        return self.nodes[name]

    def _new_node(self, token: Token, name: str) -> Node:
        if name in self.declared:
            return Name(name)
        if name in (self.imaginary, "%i", "ⅈ"):
            return IMAGINARY_UNIT
        if name in ("pi", "Pi", "π", "%pi"):
            return Pi()
        if greek := _GREEK.get(name[0]):
            for spelt in (greek, *_SHORT.get(greek, ())):
                if spelt + name[1:] in self.declared:
                    return Name(spelt + name[1:])
        if (
            name.lower() in ("nan", "inf", "infinity", "oo", "zoo")
            or not name.rstrip("'").isidentifier()
        ):
            raise self.scanner.error(
                token.start, f"expected a finite number or a name, but found {name}"
            )
        if parts := self._as_product(name):
            raise self.scanner.doubt(
                token.start,
                name,
                "one variable",
                parts,
                "write the second, or list the first in `variables`",
            )
        if name == "I" and self.imaginary is None:
            self._first_I = token
        return Name(checked_name(name))

    def _as_product(self, name: str) -> str | None:
        """Return the other reading of a name that may be several run together."""
        if match := re.fullmatch(r"([^\W\d_]\d*)?(sin|cos)(\d*)([^\W\d_]\d*'*)?", name):
            factor, function, multiple, angle = match.groups("")
            if angle or factor:
                return (
                    f"{factor}"
                    f"{'*' * bool(factor)}{function}({multiple}{'*' * bool(multiple and angle)}"
                    f"{angle or '...'})"
                )
        letters = re.findall(r"[^\W\d]\d*'*", name)
        if (
            len(letters) > 1
            and "_" not in name
            and (set(letters) <= self.declared or any(x[0] in _GREEK for x in letters))
        ):
            return "*".join(letters)
        return None

    def doubt_if_used(self, name: str, token: Token, first: str, second: str) -> None:
        """Note a reading that is in doubt only if this name is also that of a variable."""
        if all(known != name for known, _ in self._doubts):
            self._doubts.append((name, self.scanner.doubt(token.start, token.text, first, second)))

    def settle(self) -> bool:
        """Raise the first doubt that stands, and say whether a bare I is the imaginary unit."""
        for name, error in self._doubts:
            if name in self.declared or name in self.nodes:
                raise error
        if self._first_I is None:
            return False
        # No algebra system writes a power of its I, and no series has a variable in an exponential.
        if len(self.I_roles) != 1:
            advice = "list I in `variables` for the first, and give imaginary='I' for the second"
            raise self.scanner.doubt(
                self._first_I.start, "I", "a variable", "the imaginary unit", advice
            )
        return self.I_roles == {"unit"}
