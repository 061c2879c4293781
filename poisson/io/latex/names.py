"""Names in LaTeX."""

import re
import unicodedata

from poisson._core.functions import function_named
from poisson._errors import PoissonError
from poisson._terms.symbols import Symbol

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
_VARIANT_NAMES = "eps epsilon vartheta varpi varrho varsigma varphi phi ell"
_VARIANTS = dict(zip("εϵϑϖϱςφϕℓ", _VARIANT_NAMES.split(), strict=True))
_LIKE_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")  # these have no commands
_ESCAPES = {x: rf"\{x}" for x in "#$%&_"} | {
    x: rf"{{\ttfamily\char{ord(x)}}}" for x in '\\{}^~<>|"`'
}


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
    if both := re.fullmatch(
        r"([^_]+)_(m?[0-9]+(?:o[0-9]+)?)_([0-9]+|[a-z](?:[pm][0-9]+)?)(?:_(\w+))?", stem
    ):
        lower = both[2].replace("m", "-").replace("o", "/")  # m for minus, o for over
        upper = both[3][0] + both[3][1:].replace("p", "+").replace("m", "-")
        lower += f";{_word(both[4], 'mathrm')}" if both[4] else ""
        indexed = f"{_word(both[1], 'mathit')}_{{{lower}}}^{{({upper})}}"
        marks = primes if len(primes) < 4 else f"^{{[{len(primes)}]}}"
        return f"{{{indexed}}}{marks}" if primes else indexed
    match = re.fullmatch(r"([^_]+)_([^_]+)|([^_]*[^_0-9])([0-9]+)", stem)
    if match is None:
        return _word(stem, "mathit") + primes
    head, subscript = match[1] or match[3], match[2] or match[4]
    if head in ("sin", "cos", "tan", "log"):
        return rf"{{(\{head} {name_latex(subscript)})}}{primes}"
    return f"{_word(head, 'mathit')}_{{{_word(subscript, 'mathrm')}}}{primes}"


def symbol_latex(s: Symbol) -> str:
    """Set a variable as the function that defines it would, or else by its name."""
    if s.definition is None:
        return name_latex(s.name)
    try:
        function = function_named(s.definition.function)
    except PoissonError:  # a series from a file can be shown without its functions
        return name_latex(s.name)
    return function.latex(s.name) or name_latex(s.name)


def title_latex(title: str) -> str:
    """Set what a series is called: as a variable if it could be one, and else as plain text."""
    if title.rstrip("'").isidentifier():
        return name_latex(title)
    pieces = (f"$\\{name}$" if (name := _command_for(x)) else _ESCAPES.get(x, x) for x in title)
    return rf"\mbox{{{''.join(pieces)}}}"
