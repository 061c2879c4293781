"""Canonical pairs, the vector fields of functions on them, and the naming of new variables.

The Poisson bracket is {f, g} = sum of df/dq dg/dp - df/dp dg/dq. The field of g holds {x, g} for
each variable x, so {f, g} is the derivative of f along that field.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self, TypeAlias

import poisson as ps
from algorithms._arguments import VariableDict, require_independent
from poisson.internal.arguments import read_variables
from poisson.internal.types import SeriesLike, Variables

Field: TypeAlias = Mapping[ps.Variable, ps.Series]  # the rate, shift or image of each variable
Pair: TypeAlias = tuple[ps.Variable, ps.Variable]


class PhaseSpace(NamedTuple):
    coordinates: tuple[ps.Variable, ...]
    momenta: tuple[ps.Variable, ...]

    @classmethod
    def read(cls, coordinates: object, momenta: object, *context: ps.Series) -> Self:
        space = cls(read_variables(coordinates, *context), read_variables(momenta, *context))
        if len(space.coordinates) != len(space.momenta) or not space.momenta:
            raise ps.PoissonError(
                f"there are {len(space.coordinates)} coordinates and {len(space.momenta)} "
                "momenta; give as many of each, and at least one"
            )
        read_variables(space.variables)  # none twice
        require_independent(space.variables)
        return space

    @classmethod
    def of_variables(cls, variables: Sequence[ps.Variable]) -> Self:
        """Undo `variables`: the first half are the coordinates."""
        half = len(variables) // 2
        return cls(tuple(variables[:half]), tuple(variables[half:]))

    @property
    def variables(self) -> tuple[ps.Variable, ...]:
        return self.coordinates + self.momenta

    @property
    def pairs(self) -> list[Pair]:
        return list(zip(self.coordinates, self.momenta, strict=True))

    def joined(self, pairs: Iterable[Pair]) -> "PhaseSpace":
        return PhaseSpace(*zip(*self.pairs, *pairs, strict=True))

    def products(self, pairs: Iterable[tuple[ps.Series, ps.Series]]) -> Iterator[ps.Series]:
        """Yield the products that make up the brackets of these pairs, without their signs.

        Their size tells a true term of the brackets from the rounding of terms that cancel.
        """
        for f, g in pairs:
            for q, p in self.pairs:
                yield from (f.diff(q) * g.diff(p), f.diff(p) * g.diff(q))

    def field(self, hamiltonian: ps.Series) -> dict[ps.Variable, ps.Series]:
        """Return {x, hamiltonian} for each variable x."""
        of_coordinates = {q: hamiltonian.diff(p) for q, p in self.pairs}
        return of_coordinates | {p: -hamiltonian.diff(q) for q, p in self.pairs}

    def bracket_with(self, generator: ps.Series) -> Callable[[ps.Series], ps.Series]:
        """Return the function that takes f to {f, generator}."""
        return partial(along, self.field(generator))


def along(field: Field, f: ps.Series, within: ps.Series | None = None) -> ps.Series:
    """Return the derivative of f along a field, no further than the limits of `within`."""
    return ps.sum_of_products(((f.diff(x), rate) for x, rate in field.items()), within=within)


def numbered(stem: str, count: int, *, is_angle: bool = False) -> list[ps.Variable]:
    """Return new variables such as Q1, Q2, ..."""
    declare = ps.angles if is_angle else ps.variables
    return [declare(f"{stem}{j + 1}") for j in range(count)]


def require_unused(
    new: Iterable[ps.Variable], series: Iterable[ps.Series], old: Iterable[ps.Variable]
) -> None:
    """Check that no parameter of the series bears the name of a new variable."""
    parameters = {x.name for f in series for x in f.variables} - {x.name for x in old}
    for x in new:
        if x.name in parameters:
            raise ps.PoissonError(
                f"the parameter {x} has the name of one of the new variables; rename() it"
            )


def hamilton_equations(
    hamiltonian: SeriesLike, coordinates: Variables, momenta: Variables
) -> VariableDict[ps.Series]:
    """Return dq/dt = dH/dp for each coordinate, and then dp/dt = -dH/dq for each momentum.

    `poisson.vector_field` makes of them the function that SciPy's integrators take.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> equations = al.hamilton_equations(p**2 / 2 - ps.cos(q), [q], [p])
    >>> equations, ps.vector_field(equations)(0.0, [1.0, 2.0]).round(3)
    ({q: p, p: -sin(q)}, array([ 2.   , -0.841]))
    """
    series = ps.Series(hamiltonian)
    return VariableDict(PhaseSpace.read(coordinates, momenta, series).field(series).items())
