"""An upper estimate of how wide TeX will set a formula, in ems of Computer Modern."""

import re

_TOKEN = re.compile(r"\\[A-Za-z]+|\\?.", re.DOTALL)
_WIDTHS = {
    **dict.fromkeys([" ", "\n", r"\mathrm", r"\mathit", r"\mbox", r"\bar", r"\allowbreak"], 0.0),
    **dict.fromkeys("0123456789/", 0.5),
    **dict.fromkeys("()[].,'", 0.46),
    **dict.fromkeys("+-", 1.23),
    **dict.fromkeys("mwMW", 1.1),
    **dict.fromkeys([r"\cos", r"\sin", r"\exp"], 1.87),
    **dict.fromkeys([r"\left", r"\right", r"\Bigl", r"\Bigr"], 0.35),
    r"\cdots": 1.7,
    r"\sqrt": 1.0,
    r"\cdot": 0.75,
}


def width(formula: str) -> float:
    tokens = _TOKEN.findall(formula)[::-1]

    def item() -> float:
        token = tokens.pop()
        if token == "{":
            total = 0.0
            while tokens and tokens[-1] != "}":
                total += item()
            del tokens[-1:]
            return total
        if token == r"\frac" and tokens:
            return max(item(), item() if tokens else 0) + 0.25
        if token in ("^", "_") and tokens:
            return 0.8 * item() + 0.06
        return _WIDTHS.get(token, 0.92 if token.lstrip("\\")[:1].isupper() else 0.66)

    total = 0.0
    while tokens:
        total += item()
    return total
