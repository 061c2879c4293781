"""What every method returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict, listed, read_mapping
from algorithms._perturbation.changes import (
    Change,
    GeneratedChange,
    Point,
    Shift,
    is_wholly_unknown,
)
from algorithms._perturbation.homological import Divisor, HomologicalEquation
from algorithms._perturbation.lie import CanonicalChange
from algorithms._perturbation.phase_space import Field, PhaseSpace
from algorithms.normalisation.results._charts import Chart
from algorithms.normalisation.results._linear import Substitution
from algorithms.normalisation.results._pairs import Pair
from poisson.internal.arguments import whole_number

_MOST_SHOWN_TERMS = 200


@dataclass(frozen=True)
class Derivation:
    """What a method leaves behind, from which the parts of its result are made on demand."""

    changes: Sequence[Change]
    equations: Sequence[HomologicalEquation] = ()
    constants: Sequence[ps.Series] = ()  # of the new motion
    space: PhaseSpace | None = None  # of the normal form, if that is a Hamiltonian
    chart: Chart = field(
        default_factory=Chart
    )  # from the new variables to those of the normal form
    regular: PhaseSpace | None = None  # the new canonical variables, where there is a chart
    system: Field | None = None  # in the new variables, where there is a chart
    torus: Field = field(
        default_factory=dict
    )  # values of new variables, for the one solution found
    is_suspect: bool = False  # if so much cancelled that floats may have lost their digits

    def extended(self, pairs: Sequence[Pair]) -> Derivation:
        """Take in pairs that were parameters: a generator that holds a momentum moves its angle."""
        if not pairs or self.space is None or isinstance(self.changes[0], Shift):
            return self
        changes = [
            replace(x, space=x.space.joined(pairs)) if isinstance(x, CanonicalChange) else x
            for x in self.changes
        ]
        return replace(self, changes=changes, space=self.space.joined(pairs))


def _as_real_as(f: ps.Series, original: ps.Series) -> ps.Series:
    """Drop the imaginary part that rounding gives to a real function."""
    return f.real if f.precision and f.imag and not original.imag else f


@dataclass(frozen=True, eq=False, repr=False)
class Normalisation:
    """A simpler system, and the change of variables that leads to it. The methods return these.

    `normal_form` is the new Hamiltonian; for a system without one, it is the dictionary of the new
    rates. Everything else is computed when first asked for. In the dictionaries, a name will do for
    its variable.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.deprit(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=2)
    >>> rotor.normal_form, rotor.frequencies["theta"]
    (I^2/2 + eps^2/(4*I^2) + O(eps^3), I - eps^2/(2*I^3) + O(eps^3))
    >>> rotor.to_new(I).truncate(1, eps)
    I - eps*cos(theta)/I + O(eps^2)
    >>> round(rotor.to_old({theta: 0.0, I: 1.0, eps: 0.001})[I], 5)
    0.999
    """

    normal_form: Any
    _derivation: Derivation

    @cached_property
    def _rates(self) -> Field:
        space = self._derivation.space
        rates: Field = self.normal_form if space is None else space.field(self.normal_form)
        return rates

    @cached_property
    def hamiltonian(self) -> ps.Series:
        """The new Hamiltonian in the new variables; after `birkhoff`, in Q1, P1 and so on."""
        if self._derivation.space is None:
            raise ps.PoissonError("this system is not Hamiltonian; see .system and .normal_form")
        return self._derivation.chart.to_old(self.normal_form)

    @cached_property
    def system(self) -> dict[ps.Variable, ps.Series]:
        """The rate of each new variable, for `poisson.vector_field`."""
        if space := self._derivation.regular:
            return VariableDict(space.field(self.hamiltonian))
        return VariableDict(self._derivation.system or self._rates)

    @cached_property
    def frequencies(self) -> dict[ps.Variable, ps.Series]:
        """The rate of each angle, in the variables of the normal form."""
        torus = self._derivation.torus
        return VariableDict({x: rate.subs(torus) for x, rate in self._rates.items() if x.is_angle})

    @property
    def remaining(self) -> tuple[tuple[ps.Variable, ...], tuple[ps.Variable, ...]]:
        """The coordinates that the normal form still holds, and their momenta.

        The other degrees of freedom are cyclic, so `hamilton_equations(normal_form, *remaining)` is
        the reduced system, with their momenta as parameters.
        """
        if self._derivation.space is None:
            raise ps.PoissonError("this system is not Hamiltonian, and has no canonical pairs")
        pairs = [
            pair for pair in self._derivation.space.pairs if pair[0] in self.normal_form.variables
        ]
        return tuple(q for q, _ in pairs), tuple(p for _, p in pairs)

    @cached_property
    def integrals(self) -> tuple[ps.Series, ...]:
        """The formal integrals that the normal form reveals, in the old variables."""
        return tuple(self.to_old(constant) for constant in self._derivation.constants)

    @cached_property
    def old_from_new(self) -> dict[ps.Variable, ps.Series]:
        """Each old variable as a series in the new ones."""
        return VariableDict({x: self.to_new(x) for x in self._derivation.changes[0].old})

    @cached_property
    def new_from_old(self) -> dict[ps.Variable, ps.Series]:
        """Each new variable as a series in the old ones."""
        return VariableDict({x: self.to_old(x) for x in self._derivation.changes[-1].new})

    @cached_property
    def solution(self) -> dict[ps.Variable, ps.Series]:
        """Each old variable in those of the normal form, whose angles advance at `frequencies`."""
        chart, torus = self._derivation.chart, self._derivation.torus
        return VariableDict({x: chart.to_new(f).subs(torus) for x, f in self.old_from_new.items()})

    @property
    def _generated(self) -> list[GeneratedChange]:
        return [
            change for change in self._derivation.changes if isinstance(change, GeneratedChange)
        ]

    @cached_property
    def generator(self) -> Any:
        """The generator, as the method defines it; a tuple of them if there are several steps."""
        generators = tuple(change.generator() for change in self._generated)
        return generators[0] if len(generators) == 1 else generators

    def to_new(self, given: Any) -> Any:
        """Write a series through the new variables, or find the new values at a point.

        A point is a dictionary of numbers or arrays, with the parameters among them. The result
        has those too, and the actions and angles of the normal form.

        Under a limit in other variables each order is known to a degree of its own. A series then
        has a weighted limit, and a point takes every known term of every order.
        """
        if isinstance(given, Mapping):
            point = self._read_point(given)
            for change in self._derivation.changes:
                point = change.point_to_new(point)
            return VariableDict(point | self._derivation.chart.point_to_new(point))
        f = original = ps.Series(given)
        for change in self._derivation.changes:
            f = change.to_new(f)
        return _as_real_as(f, original)

    def to_old(self, given: Any) -> Any:
        """Undo `to_new`. The series or point may also be in the variables of the normal form."""
        changes = [*self._derivation.changes, self._derivation.chart]
        if isinstance(given, Mapping):
            point = self._read_point(
                {**dict.fromkeys(map(str, self._derivation.torus), 0), **given}
            )
            for change in reversed(changes):
                point = change.point_to_old(point)
            return VariableDict(point)
        f = original = ps.Series(given)
        for change in reversed(changes):
            f = change.to_old(f)
        return _as_real_as(f, original)

    @staticmethod
    def _read_point(given: Mapping[Any, Any]) -> Point:
        return {str(x): value for x, value in given.items()}

    def then(self, following: Normalisation) -> Normalisation:
        """Join this with a normalisation of its normal form, into one from first to last.

        The second may leave out cyclic pairs. `zeipel`, `deprit`, `arnold` and `resonant_variables`
        are then extended to them; after other methods they pass unchanged, and have no rates.
        """
        if not isinstance(following, Normalisation):
            raise ps.PoissonError(f"expected the result of a normalisation, not {following!r}")
        first, second = self._derivation, following._derivation
        changes, wanted = list(first.changes), set(second.changes[0].old)
        constants, space = first.constants, first.space
        if not wanted.isdisjoint(first.chart.new):
            changes.append(first.chart)
        else:
            constants, space = list(map(first.chart.to_old, constants)), first.regular or space
        known = [*changes[-1].new, *first.changes[-1].new]
        if not wanted <= {*known, *first.chart.products}:
            raise ps.PoissonError(
                f"the second normalisation starts from {listed(second.changes[0].old)}, but the "
                f"first ends in {listed(dict.fromkeys(known))}"
            )
        left = [pair for pair in (space.pairs if space else ()) if wanted.isdisjoint(pair)]
        for q, p in left:
            if {q, p} <= set(self.normal_form.variables):
                raise ps.PoissonError(
                    f"the second normalisation takes {q} and {p} for constants, but they move "
                    "under the normal form; list them among its variables"
                )
        second = second.extended(left)
        untouched = [x for x in constants if wanted.isdisjoint(x.variables)]
        joined = replace(
            second,
            changes=(*changes, *second.changes),
            equations=(*first.equations, *second.equations),
            constants=(*untouched, *second.constants),
        )
        return Normalisation(following.normal_form, joined)

    @cached_property
    def divisors(self) -> tuple[Divisor, ...]:
        """Every divisor that was met, with its frequency as a series."""
        met = (
            divisor for equation in self._derivation.equations for divisor in equation.divisors()
        )
        return tuple({divisor.argument: divisor for divisor in met}.values())

    def smallest_divisors(
        self, values: Mapping[Any, Any] | None = None, *, count: int = 5
    ) -> list[Divisor]:
        """Return the divisors nearest to zero, as numbers. Literal ones need `values`."""
        numbers = ps.evaluate([x.frequency for x in self.divisors], values or {})
        found = [Divisor(x.argument, n) for x, n in zip(self.divisors, numbers, strict=True)]
        found.sort(key=lambda divisor: np.min(np.abs(divisor.frequency)))
        return found[: whole_number(count, "the count", least=0)]

    def sizes(self, values: Mapping[Any, Any] | None = None) -> dict[int, float]:
        """Return the norm of each order of the generator, at typical values of the variables.

        The series is of use up to the order at which these stop falling. Values may be given for
        the variables of the normal form, and for parameters. One that is missing counts as 1,
        unless it stands in a divisor. An order that lies wholly past a limit is left out.
        """
        read_mapping(values or {}, "the values")
        point, chart, sizes = self._read_point(values or {}), Chart(), dict[int, float]()
        steps = [step for change in self._derivation.changes for step in change.steps()]
        for change in reversed([*steps, self._derivation.chart]):
            if isinstance(change, Chart):
                chart, point = change.measured_by(point)
            elif isinstance(change, Substitution):
                point |= {
                    x.name: image.evaluate(point)
                    for x, image in change.forward.items()
                    if all(y.name in point for y in image.variables)
                }
            elif isinstance(change, GeneratedChange):
                for n, parts in change.orders().items():
                    if not all(map(is_wholly_unknown, parts)):
                        size = sum(chart.to_new(f).norm(point) for f in parts)
                        sizes[n] = sizes.get(n, 0.0) + size
        return dict(sorted(sizes.items()))

    def _equations(self) -> list[tuple[str, str, ps.Series]]:
        if isinstance(self.normal_form, ps.Series):
            return [("K", "K", self.normal_form)]
        return [
            (f"d{x}/dt", rf"\frac{{d {x.latex()}}}{{d t}}", rate)
            for x, rate in self.normal_form.items()
        ]

    def latex(self) -> str:
        """Return the normal form as equations for math mode."""
        lines = [f"{left} = {series.latex()}" for _, left, series in self._equations()]
        rows = " \\\\[1ex]\n".join(rf"\displaystyle {line}" for line in lines)
        return lines[0] if len(lines) == 1 else f"\\begin{{array}}{{l}}\n{rows}\n\\end{{array}}"

    def __repr__(self) -> str:
        equations = (
            f"{left} = {series if len(series) <= _MOST_SHOWN_TERMS else f'({len(series)} terms)'}"
            for left, _, series in self._equations()
        )
        return f"Normalisation({', '.join(equations)})"

    def _repr_latex_(self) -> str | None:
        is_long = sum(len(series) for *_, series in self._equations()) > _MOST_SHOWN_TERMS
        return None if is_long else rf"$\displaystyle {self.latex()}$"
