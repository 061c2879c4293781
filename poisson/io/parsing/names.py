"""What a typed name stands for, and the ambiguities that only the rest of the text can decide."""

import re
import unicodedata
from collections.abc import Iterable

from poisson._errors import PoissonError
from poisson._terms.symbols import checked_name
from poisson.io.parsing.tokens import Scanner, Token
from poisson.io.parsing.tree import IMAGINARY_UNIT, Name, Node, Pi

FUNCTIONS = {
    name: name for name in ("cos", "sin", "tan", "exp", "log", "sqrt", "atan", "sinh", "cosh")
}
FUNCTIONS |= {"ln": "log", "arctan": "atan", "dcos": "cos", "dsin": "sin", "dsqrt": "sqrt"}
# These are functions only before an argument, and else may name variables.
FURTHER_FUNCTIONS = {"tanh": "tanh"} | {
    prefix + name: "a" + name
    for name in ("sin", "cos", "sinh", "cosh", "tanh")
    for prefix in ("a", "arc")
}

_GREEK = {
    chr(code): words[3].lower().replace("lamda", "lambda")
    for code in range(ord("α"), ord("ω") + 1)
    if len(words := unicodedata.name(chr(code)).split()) == 4
}
_GREEK |= {letter.upper(): name.capitalize() for letter, name in _GREEK.items()}
_GREEK |= {"ϖ": "varpi", "ϕ": "phi", "ϵ": "epsilon"}
_SHORT = {"lambda": ["lam", "lamda"], "epsilon": ["eps"]}


def is_letter(name: str) -> bool:
    """Say whether a name is one letter, perhaps with an index, rather than a word."""
    stem = name.rstrip("'0123456789").partition("_")[0]
    return len(stem) == 1 or stem in _GREEK.values()


class Names:
    def __init__(self, scanner: Scanner, declared: Iterable[str], imaginary: str | None) -> None:
        self.scanner, self.declared, self.imaginary = scanner, set(declared), imaginary
        self.nodes: dict[str, Node] = {}
        self._ambiguities: dict[tuple[str, bool], PoissonError] = {}
        self.has_implicit_products = False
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
        if name in ("pi", "Pi", "PI", "π", "%pi"):
            return Pi()
        if greek := _GREEK.get(name[0]):
            for spelt in (greek, *_SHORT.get(greek, ())):
                if spelt + name[1:] in self.declared:
                    return Name(spelt + name[1:])
        is_infinite = name.lower() in ("nan", "inf", "infinity", "oo", "zoo")
        if is_infinite or not name.rstrip("'").isidentifier():
            problem = f"expected a finite number or a name, but found {name}"
            raise self.scanner.error(token.start, problem)
        if product := self._as_product(name):
            first, choice = "one variable", "the second"
            if name in ("asin", "acos", "asinh", "acosh"):
                first, choice = f"one variable, the function {name}(...)", "one of the last two"
            advice = f"write {choice}, or list the first in `variables`"
            raise self.scanner.ambiguous(token.start, name, first, product, advice)
        if name == "I" and self.imaginary is None:
            self._first_I = token
        return Name(checked_name(name))

    def _as_product(self, name: str) -> str | None:
        """Return the other reading of a name that may be several run together."""
        if match := re.fullmatch(r"([^\W\d_]\d*)?(sin|cos)(\d*)([^\W\d_]\d*'*)?", name):
            factor, function, multiple, angle = match.groups("")
            if angle or factor:
                argument = f"{multiple}{'*' * bool(multiple and angle)}{angle or '...'}"
                return f"{factor}{'*' * bool(factor)}{function}({argument})"
        letters = re.findall(r"[^\W\d]\d*'*", name)
        are_variables = set(letters) <= self.declared or any(x[0] in _GREEK for x in letters)
        return "*".join(letters) if len(letters) > 1 and "_" not in name and are_variables else None

    def ambiguous_if_used(
        self, name: str, token: Token, first: str, second: str, *, is_printed: bool = False
    ) -> None:
        """Note a reading that is ambiguous only if this name is also that of a variable.

        A form that programs print is trusted in text that, like theirs, has a * in every product.
        """
        if (name, is_printed) not in self._ambiguities:
            error = self.scanner.ambiguous(token.start, token.text, first, second)
            self._ambiguities[name, is_printed] = error

    def check_exponent(
        self, token: Token, parts: tuple[str, ...], factor: Token | None, is_in_wave: bool
    ) -> None:
        """The e of 2e-3 or 2e1 may be a name. `factor` is what follows with no operator."""
        mantissa, letter, sign, exponent = parts
        is_whole, touches = "." not in mantissa, factor is not None and not factor.blank
        readings = (
            f"{mantissa}{'.0' * is_whole}e{sign}{exponent}",
            f"{mantissa}*{letter}{f' {sign} ' if sign else ''}{exponent}",
        )
        if sign:
            is_ambiguous = is_whole and (touches or is_in_wave)
        else:
            is_ambiguous = exponent in ("1", "2") and (is_whole or factor is not None)
        if is_ambiguous and mantissa != "1":
            raise self.scanner.ambiguous(token.start, token.text, *readings)
        name = letter if sign else letter + exponent
        if (sign and touches) or (is_whole and len(exponent) == 1):
            self.ambiguous_if_used(name, token, *readings)
        elif (is_whole and mantissa != "1" and exponent[0] != "0") if sign else len(exponent) == 1:
            self.ambiguous_if_used(name, token, *readings, is_printed=True)

    def resolve(self) -> bool:
        """Raise the first real ambiguity, and say whether a bare I is the imaginary unit."""
        for (name, is_printed), error in self._ambiguities.items():
            is_used = name in self.declared or name in self.nodes
            if is_used and (self.has_implicit_products or not is_printed):
                raise error
        if self._first_I is None:
            return False
        # No algebra system writes a power of its I, and no series has a variable in an exponential.
        if len(self.I_roles) != 1:
            advice = "list I in `variables` for the first, and give imaginary='I' for the second"
            raise self.scanner.ambiguous(
                self._first_I.start, "I", "a variable", "the imaginary unit", advice
            )
        return self.I_roles == {"unit"}
