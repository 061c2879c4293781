"""Reading the descriptions that are written in TOML."""

import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import poisson as ps
from poisson.internal.arguments import normal_name
from poisson.internal.files import read_text

_WHOLE = {
    "degree",
    "order",
    "mass_order",
    "legendre_degree",
    "precision",
    "e_order",
    "periodic_order",
}
_MOST_DIGITS = 100
# TOML's own comments and strings come first, so that nothing inside them is changed.
_TOKEN = re.compile(
    r"""
    (?P<kept> \#[^\n]* | "{3}(?:[^\\]|\\.)*?"{3,5} | '{3}.*?'{3,5}
            | "(?:[^"\\\n]|\\.)*+" | '[^'\n]*+' )
  | [“”„](?P<double>[^“”"\n]*+)[“”"] | ‘(?P<single>[^\n]*?)’(?=\s*(?:[,\]}\#\n]|\Z))
  | (?P<minus>[−–]) | [^\S\n\t ] | \u200b
    """,
    re.VERBOSE | re.DOTALL,
)


def _as_meant(token: re.Match[str]) -> str:
    """Undo what a word processor or a web page does to blanks, quotes and minus signs."""
    kind = token.lastgroup
    if kind in ("double", "single"):
        return json.dumps(token[kind], ensure_ascii=False)
    return token[0] if kind == "kept" else "-" if kind == "minus" else " "


def read_toml(path: Path) -> dict[str, Any]:
    """Return the top table, with its keys in lower case and its decimals as they were typed."""
    text = _TOKEN.sub(_as_meant, read_text(path))
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except ArithmeticError:
        raise ps.PoissonError(f"{path} has a number whose exponent has over 18 digits") from None
    except (tomllib.TOMLDecodeError, ValueError, RecursionError) as error:
        raise ps.PoissonError(f"{path} is not TOML: {error}") from None
    return in_lower_case(table, str(path))


@contextmanager
def errors_in(place: str) -> Iterator[None]:
    try:
        yield
    except ps.PoissonError as error:
        raise type(error)(f"{place}: {error}") from None


def in_lower_case(table: Mapping[str, Any], owner: str) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise ps.PoissonError(f"{owner} has the key {key.lower()} twice")
        lowered[key.lower()] = value
    return lowered


def require_keys(
    table: Mapping[str, Any], owner: str, needed: Sequence[str], optional: Sequence[str]
) -> None:
    known = [*needed, *optional]
    if strays := [key for key in table if key not in known]:
        raise ps.PoissonError(f"{owner} takes no key {strays[0]}; its keys are {', '.join(known)}")
    if missing := [key for key in needed if key not in table]:
        raise ps.PoissonError(f"{owner} needs the key {missing[0]}")


def read_tables(table: Mapping[str, Any], kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    given = table.get(kind, [])
    if not isinstance(given, list) or not all(isinstance(x, dict) for x in given):
        raise ps.PoissonError(f"each {kind} is a table headed [[{kind}]], in double brackets")
    for number, own in enumerate(given, 1):
        yield f"{kind} {number}", in_lower_case(own, f"{kind} {number}")


def read_names(table: Mapping[str, Any], key: str) -> list[str]:
    given = table[key]
    names = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(names, list | dict) or not all(isinstance(name, str) for name in names):
        raise ps.PoissonError(f'the key {key} holds names, such as ["q1", "q2"], not {given!r}')
    return [normal_name(name.strip()) for name in names]


def read_orders(table: Mapping[str, Any], key: str) -> dict[str, int]:
    """Read names, which are of the first order, or a table of the order of each."""
    names, given = read_names(table, key), table[key]
    orders = given.values() if isinstance(given, dict) else [1] * len(names)
    return {x: read_whole(n, f"the order of {x}") for x, n in zip(names, orders, strict=True)}


def read_by_name(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Read a table whose keys are variables, and so keep their case. It may be absent."""
    if not isinstance(given := table.get(key, {}), dict):
        raise ps.PoissonError(f"the key {key} is a table such as {{q = 1}}, not {given!r}")
    return {normal_name(name): value for name, value in given.items()}


def read_numbers(table: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """Read those of the keys that the table has."""
    return {
        key: (read_whole if key in _WHOLE else read_number)(table[key], key)
        for key in keys
        if key in table
    }


def read_whole(given: Any, what: str) -> int:
    """Read an integer, which may stand in quotes or be written as 8.0 or 1e3."""
    with suppress(ArithmeticError):
        number = Decimal(str(given).replace("−", "-").strip())
        if number.is_finite() and number == number.to_integral_value():
            if number.adjusted() >= _MOST_DIGITS:
                raise ps.PoissonError(f"{what} must have at most {_MOST_DIGITS} digits")
            return int(number)
    raise ps.PoissonError(f"{what} is a number such as 2, with no fraction, not {given}")


def read_number(given: Any, what: str, *, is_angle: bool = False) -> float:
    """Read a number or a quotient, in quotes or not."""
    if isinstance(given, str | int | Decimal) and not isinstance(given, bool):
        text = str(given).replace("−", "-").strip()
        if re.fullmatch(r"[-+]?[0-9]{1,15}", text):
            return int(text)
        bare = text.removesuffix("deg").removesuffix("°") if is_angle else text
        above, slash, below = bare.partition("/")
        with suppress(ValueError, ZeroDivisionError):
            if math.isfinite(value := float(above) / float(below if slash else 1)):
                return value if bare == text else math.radians(value)
    example = '"1.3deg"' if is_angle else '"1/1047.35"'
    raise ps.PoissonError(f"{what} is a number such as 0.02 or {example}, not {given}")
