"""A comment that declares those names of a text which would be misread, such as I or Pi."""

import re
from collections.abc import Iterable

from poisson._terms.symbols import Symbol, split_names, symbol

_COMMENT = re.compile(r"^# poisson-series (variables|angles): (.+)", re.MULTILINE)


def comment_for(symbols: Iterable[Symbol]) -> str:
    listed: dict[str, set[str]] = {"variables": set(), "angles": set()}
    for s in symbols:
        listed["angles" if s.is_angle else "variables"].add(s.name)
    return "".join(
        f"# poisson-series {kind}: {' '.join(sorted(names))}\n"
        for kind, names in listed.items()
        if names
    )


def stated_in(text: str) -> dict[str, Symbol]:
    return {
        name: symbol(name, kind == "angles")
        for kind, names in _COMMENT.findall(text, 0, 100_000)
        for name in split_names(names)
    }
