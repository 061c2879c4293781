"""Giving variables other names, inside definitions, divisors and limits too."""

from __future__ import annotations

from collections.abc import Mapping

from poisson._algebra import complex_forms, divisors
from poisson._core.arguments import all_symbols, by_symbol, lone_symbol, visible_symbols
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._terms import columns
from poisson._terms.body import Body
from poisson._terms.symbols import Definition, Symbol, checked_name, in_order, symbol


def rename(f: Series, mapping: object) -> Series:
    names = {}
    for s, new in by_symbol(mapping, "the new names", f).items():
        variable = lone_symbol(new)
        if variable and s in all_symbols(f) and variable.is_angle != s.is_angle:
            raise PoissonError(f"{s} is {s.describe()}, but {variable} is {variable.describe()}")
        names[s.name] = variable.name if variable else checked_name(new)
    renaming = _Renaming(names)
    taken: dict[str, Symbol] = {}
    for s in in_order(visible_symbols(f)):
        other = taken.setdefault(renaming.symbol(s).name, s)
        if other is not s:
            raise PoissonError(
                f"{other} and {s} would both be named {renaming.symbol(s)}; "
                "use subs() to make two variables one"
            )
    remainder = f._remainder and f._remainder.renamed(renaming.symbol)
    return make(renaming.body(f._body), remainder, f._approximate)


class _Renaming:
    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names
        self.symbols: dict[Symbol, Symbol] = {}

    def name(self, name: str) -> str:
        return self.names.get(name, name)

    def symbol(self, s: Symbol) -> Symbol:
        if s not in self.symbols:
            self.symbols[s] = self._renamed(s)
        return self.symbols[s]

    def _renamed(self, s: Symbol) -> Symbol:
        if s.is_phase:
            return complex_forms.phase_of(self.symbol(s.phase_angle))
        definition = s.definition and Definition(
            s.definition.function,
            tuple(make(self.body(x._body)) for x in s.definition.arguments),
            tuple(map(self.name, s.definition.names)),
            s.definition.angles,
        )
        partner = s.partner and self.name(s.partner)
        names = definition.names if definition else (self.name(s.name), partner)
        if len(set(names)) < len(names):
            raise PoissonError(f"{s}, {s.describe()}, would share its name with its own partner")
        return symbol(self.name(s.name), s.is_angle, definition, partner)

    def body(self, body: Body) -> Body:
        if not body.has_divisors:
            frame = body.frame
            powers = {s: {self.symbol(s): 1} for s in frame.powers}
            return columns.remapped(body, powers, {s: {self.symbol(s): 1} for s in frame.angles})
        return divisors.with_each_part(body, self.body)
