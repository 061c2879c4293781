"""Which dependent variables a sum must compute from their arguments, and in what order."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from poisson._algebra import complex_forms
from poisson._core.functions import FunctionWithRoots, function_named
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._numerical.compiled_sums import CompiledSums
from poisson._terms.body import Body
from poisson._terms.symbols import Definition, Symbol, in_order


def is_computed(s: Symbol, given: Collection[Symbol]) -> bool:
    """A dependent variable follows from its arguments, unless only its own value is given."""
    if not s.definition:
        return False
    return s not in given or not _missing([x._body for x in s.definition.arguments], given)


def _missing(bodies: Sequence[Body], given: Collection[Symbol]) -> set[Symbol]:
    missing, seen, waiting = set(), set[Symbol](), list(bodies)
    while waiting:
        body = waiting.pop()
        waiting += [d.polynomial for d in body.labels.divisors]
        for s in {*body.frame.powers, *body.frame.angles} - seen:
            seen.add(s)
            if s.definition and s not in given:
                waiting += [x._body for x in s.definition.arguments]
            elif s not in given and complex_forms.partner_of(s) not in given:
                missing.add(s)
    return missing


def require_values(functions: Sequence[Series], given: Collection[Symbol]) -> None:
    if missing := _missing([f._body for f in functions], given):
        raise PoissonError(
            f"no value is given for {', '.join(map(str, in_order(missing)))}; "
            "subs() puts numbers for only some of the variables"
        )


class Computed:
    """A compiled definition. The sums use its `symbols`, which are its values at `places`."""

    def __init__(self, definition: Definition, exponential: bool) -> None:
        self.function = function_named(definition.function)
        self.arguments = CompiledSums(definition.arguments, exponential)
        self.symbols: list[Symbol] = []
        self.places: list[int] = []
        given = definition.arguments
        roots = self.function.squares(given) if isinstance(self.function, FunctionWithRoots) else {}
        # The arguments whose errors the values take on, and those of them that are no parameters.
        self.used = [j for j in range(len(given)) if j not in roots]
        varying = [j for j in self.used if not given[j]._body.is_constant]
        self.sensitive = varying if varying and definition.function != "power" else self.used
        # The arguments that are angles, whose rounding errors grow with their size.
        with_angles = [j for j in varying if any(s.is_angle for s in given[j]._body.frame.powers)]
        self.phases = varying if definition.function == "cos_sin" else with_angles


def computed_for(
    sums: CompiledSums, given: Collection[Symbol], exponential: bool = False
) -> list[Computed]:
    """List each definition that the sums need once, after those that its arguments need."""
    found: dict[Definition, Computed] = {}
    ordered, seen = [], set[Symbol]()
    # A stack in place of recursion, for definitions may be nested thousands deep.
    waiting: list[Symbol | Computed] = [*reversed(sums.symbols)]
    while waiting:
        s = waiting.pop()
        if isinstance(s, Computed):
            ordered.append(s)
        elif s.definition and s not in seen and is_computed(s, given):
            seen.add(s)
            if s.definition not in found:
                computed = found[s.definition] = Computed(s.definition, exponential)
                waiting += [computed, *computed.arguments.symbols]
            found[s.definition].symbols.append(s)
            found[s.definition].places.append(s.definition.names.index(s.name))
    return ordered
