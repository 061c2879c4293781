"""What a variable is: a name, a kind and perhaps a definition."""

from __future__ import annotations

import re
import threading
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from poisson._errors import PoissonError

if TYPE_CHECKING:
    from poisson._core.value import Series

T = TypeVar("T")

PHASE = "phase"  # the function exp(i x), whose powers make up the exponential form


class Interner(Generic[T]):
    """Makes equal values one object, so that they compare and hash by identity."""

    def __init__(self) -> None:
        self._alive: WeakValueDictionary[Hashable, T] = WeakValueDictionary()
        self._lock = threading.RLock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            value = self._alive.get(key)
            if value is None:
                value = self._alive[key] = make()
            return value


class Definition(NamedTuple):
    """The variables `names` are the values of the named function at `arguments`."""

    function: str
    arguments: tuple[Series, ...]
    names: tuple[str, ...]
    angles: tuple[int, ...] = ()  # the places, among the names, of those that are angles

    def symbols(self) -> list[Symbol]:
        return [symbol(name, i in self.angles, self) for i, name in enumerate(self.names)]


class Symbol:
    """Made by `symbol` alone. `partner` names the complex conjugate of a variable that has one."""

    __slots__ = ("__weakref__", "definition", "depends_on", "is_angle", "name", "order", "partner")

    def __init__(
        self, name: str, is_angle: bool, definition: Definition | None, partner: str | None
    ) -> None:
        self.name = name
        self.is_angle = is_angle
        self.definition = definition
        self.partner = partner
        self.depends_on: frozenset[Symbol] = frozenset().union(
            *(argument._body.symbols for argument in (definition.arguments if definition else ()))
        )
        # Runs of digits count as numbers, so that I2 comes before I10.
        self.order = (re.sub(r"[0-9]+", lambda run: run[0].zfill(20), name), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return symbol, (self.name, self.is_angle, self.definition, self.partner)

    def __repr__(self) -> str:
        return self.name

    @property
    def is_phase(self) -> bool:
        return self.definition is not None and self.definition.function == PHASE

    @property
    def phase_angle(self) -> Symbol:
        """The x of exp(i x)."""
        assert self.definition is not None
        return self.definition.arguments[0]._body.frame.powers[0]

    def describe(self) -> str:
        if self.definition:
            arguments = ", ".join(map(str, self.definition.arguments))
            return f"defined as {self.definition.function}({arguments})"
        if self.partner:
            return f"the conjugate of {self.partner}"
        return "an angle" if self.is_angle else "a power variable"


_symbols: Interner[Symbol] = Interner()


def symbol(
    name: str,
    is_angle: bool = False,
    definition: Definition | None = None,
    partner: str | None = None,
) -> Symbol:
    # Equal constants of different precision are still different arguments.
    precisions = definition and tuple(a._body.precision for a in definition.arguments)
    key = (name, is_angle, definition, precisions, partner)
    return _symbols.get(key, lambda: Symbol(name, is_angle, definition, partner))


def placeholder(label: object, *, is_angle: bool = False) -> Symbol:
    """Return a working variable whose name no user's variable can have."""
    return symbol(f"<{label}>", is_angle)


def in_order(symbols: Iterable[Symbol]) -> tuple[Symbol, ...]:
    return tuple(sorted(symbols, key=lambda s: s.order))


def with_dependencies(symbols: Iterable[Symbol]) -> frozenset[Symbol]:
    direct = frozenset(symbols)
    return direct.union(*(s.depends_on for s in direct))


def require_distinct_names(symbols: Iterable[Symbol]) -> None:
    seen: dict[str, Symbol] = {}
    for s in symbols:
        other = seen.setdefault(s.name, s)
        if other is not s:
            first, second = sorted([s.describe(), other.describe()])
            raise PoissonError(
                f"two different variables are named {s.name}: one is {first}, the other "
                f"{second}; give one of them another name with rename()"
            )


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name.rstrip("'").isidentifier():
        raise PoissonError(
            f"{name!r} cannot name a variable: a name is letters, digits and underscores, "
            "starts with no digit, and may end in primes"
        )
    return normal_name(name)


def normal_name(name: str) -> str:
    """Return the one Unicode form (NFC) of the spellings that look the same."""
    return unicodedata.normalize("NFC", name)


def split_names(names: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(names, str):
        names = names.replace(",", " ").split()
    elif not isinstance(names, Iterable):
        raise PoissonError(f"names are given as text, such as 'e a', not as {names!r}")
    checked = tuple(map(checked_name, names))
    if not checked:
        raise PoissonError("no name was given")
    return checked
