"""A dictionary by the names of variables, in which the variables themselves also find items."""

from typing import TYPE_CHECKING, Any, TypeVar

from poisson._terms.symbols import Symbol, normal_name

Value = TypeVar("Value")


def _name(key: Any) -> Any:
    if isinstance(key, str):
        return normal_name(key)
    symbol = getattr(key, "_symbol", None)
    return symbol.name if isinstance(symbol, Symbol) else key


class ByName(dict[str, Value]):
    __slots__ = ()

    if TYPE_CHECKING:

        def __getitem__(self, key: object) -> Value: ...

    def __missing__(self, key: Any) -> Value:
        if not dict.__contains__(self, name := _name(key)):
            raise KeyError(key)
        return self[name]

    def __contains__(self, key: object) -> bool:
        return dict.__contains__(self, key) or dict.__contains__(self, _name(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401
