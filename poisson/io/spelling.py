"""Names that Unicode can spell in several ways, as é is one character or e and an accent."""

from collections.abc import Collection

from poisson._terms.symbols import normal_name


def as_known(name: str, known: Collection[str]) -> str:
    """Return the spelling that this name has among the known ones, or else the usual one."""
    if name.isascii() or name in known:
        return name
    usual = normal_name(name)
    return usual if usual in known else next((x for x in known if normal_name(x) == usual), usual)
