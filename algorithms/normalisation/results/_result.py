"""What every method returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast, overload

import gmpy2
import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict, listed, positive_number, read_by_name, read_mapping
from algorithms._perturbation.canonical_changes import CanonicalChange
from algorithms._perturbation.changes import (
    Change,
    GeneratedChange,
    Point,
    Shift,
    is_wholly_unknown,
)
from algorithms._perturbation.homological import Divisor, HomologicalEquation
from algorithms._perturbation.phase_space import Field, Pair, PhaseSpace
from algorithms.normalisation.results._charts import Chart
from algorithms.normalisation.results._linear import Substitution
from algorithms.normalisation.results._stability import Estimates, Stability, Terms, removed_terms
from poisson.internal.arguments import as_series, real_array, real_number, whole_number
from poisson.internal.display import notebook_equations
from poisson.internal.types import ByVariable, Floats, Numbers, Real, Reals, SeriesLike

if TYPE_CHECKING:  # with these defaults, a plain `Normalisation` is a complete annotation
    import typing_extensions

    Form = typing_extensions.TypeVar("Form", covariant=True, default=Any)
    Generator = typing_extensions.TypeVar("Generator", covariant=True, default=Any)
else:
    Form, Generator = TypeVar("Form"), TypeVar("Generator")

Next = TypeVar("Next")
NextGenerator = TypeVar("NextGenerator")

_MOST_SHOWN_TERMS = 200


@dataclass(frozen=True)
class Derivation:
    """What a method leaves behind, from which the parts of its result are made on demand."""

    changes: Sequence[Change]
    equations: Sequence[HomologicalEquation] = ()
    constants: Sequence[ps.Series] = ()  # of the new motion
    space: PhaseSpace | None = None  # of the normal form, if that is a Hamiltonian
    chart: Chart = field(default_factory=Chart)  # on to the variables of the normal form
    regular: PhaseSpace | None = None  # the new canonical variables, where there is a chart
    system: Field | None = None  # in the new variables, where there is a chart
    torus: Field = field(default_factory=dict)  # the new variables that are fixed on the solution
    may_have_lost_digits: bool = False  # in floats, because so much cancelled
    turns: Mapping[ps.Variable, Fraction] | None = None  # of a map, before the flow of each step

    def extended(self, pairs: Sequence[Pair]) -> Derivation:
        """Take in pairs that were parameters: a generator that holds a momentum moves its angle."""
        if not pairs or self.space is None or isinstance(self.changes[0], Shift):
            return self
        changes = [
            replace(x, space=x.space.joined(pairs)) if isinstance(x, CanonicalChange) else x
            for x in self.changes
        ]
        return replace(self, changes=changes, space=self.space.joined(pairs))


def _by_name(given: ByVariable[Numbers]) -> Point:
    return {str(x): value for x, value in given.items()}


def _as_real_as(f: ps.Series, original: ps.Series) -> ps.Series:
    """Drop the imaginary part that rounding gives to a real function."""
    return f.real if f.precision and f.imag and not original.imag else f


@dataclass(frozen=True, eq=False, repr=False)
class Normalisation(Generic[Form, Generator]):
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

    normal_form: Form
    _derivation: Derivation

    @property
    def _form(self) -> Any:
        """The normal form, of whichever kind: the space of the derivation tells."""
        return self.normal_form

    @cached_property
    def _rates(self) -> Field:
        space = self._derivation.space
        return dict(self._form if space is None else space.field(self._form))

    @cached_property
    def hamiltonian(self) -> ps.Series:
        """The new Hamiltonian in the new variables; after `birkhoff`, in Q1, P1 and so on."""
        if self._derivation.space is None:
            raise ps.PoissonError("this system is not Hamiltonian; see .system and .normal_form")
        return self._derivation.chart.to_old(self._form)

    @cached_property
    def system(self) -> VariableDict[ps.Series]:
        """The rate of each new variable, for `poisson.vector_field`."""
        if space := self._derivation.regular:
            return VariableDict(space.field(self.hamiltonian).items())
        return VariableDict((self._derivation.system or self._rates).items())

    @cached_property
    def frequencies(self) -> VariableDict[ps.Series]:
        """The rate of each angle, in the variables of the normal form."""
        torus = self._derivation.torus
        return VariableDict({x: rate.subs(torus) for x, rate in self._rates.items() if x.is_angle})

    @cached_property
    def rotation(self) -> VariableDict[ps.Series]:
        """After `birkhoff_map`, the angle by which a step turns each mode, before the flow.

        It is zero but for kept resonances, and for saddles with negative multipliers.
        """
        if self._derivation.turns is None:
            raise ps.PoissonError("only the result of birkhoff_map has a rotation")
        bits = self._form.precision or 53
        with gmpy2.context(precision=bits):
            turn = ps.Series(2 * gmpy2.const_pi()).with_precision(bits)
        return VariableDict({x: turn * share for x, share in self._derivation.turns.items()})

    @property
    def remaining(self) -> tuple[tuple[ps.Variable, ...], tuple[ps.Variable, ...]]:
        """The coordinates that the normal form still holds, and their momenta.

        The other degrees of freedom are cyclic, so `hamilton_equations(normal_form, *remaining)` is
        the reduced system, with their momenta as parameters.
        """
        if self._derivation.space is None:
            raise ps.PoissonError("this system is not Hamiltonian, and has no canonical pairs")
        pairs = [(q, p) for q, p in self._derivation.space.pairs if q in self._form.variables]
        return tuple(q for q, _ in pairs), tuple(p for _, p in pairs)

    @cached_property
    def integrals(self) -> tuple[ps.Series, ...]:
        """The formal integrals that the normal form reveals, in the old variables."""
        return tuple(self.to_old(constant) for constant in self._derivation.constants)

    @cached_property
    def old_from_new(self) -> VariableDict[ps.Series]:
        """Each old variable as a series in the new ones."""
        return VariableDict({x: self.to_new(x) for x in self._derivation.changes[0].old})

    @cached_property
    def new_from_old(self) -> VariableDict[ps.Series]:
        """Each new variable as a series in the old ones."""
        return VariableDict({x: self.to_old(x) for x in self._derivation.changes[-1].new})

    @cached_property
    def solution(self) -> VariableDict[ps.Series]:
        """Each old variable in those of the normal form, whose angles advance at `frequencies`."""
        chart, torus = self._derivation.chart, self._derivation.torus
        return VariableDict({x: chart.to_new(f).subs(torus) for x, f in self.old_from_new.items()})

    @cached_property
    def generator(self) -> Generator:
        """The generator, as the method defines it; a tuple of them if there are several steps."""
        found = [x.generator() for x in self._derivation.changes if isinstance(x, GeneratedChange)]
        return cast(Generator, found[0] if len(found) == 1 else tuple(found))

    @overload
    def to_new(self, given: SeriesLike) -> ps.Series: ...
    @overload
    def to_new(self, given: ByVariable[float]) -> VariableDict[float]: ...  # type: ignore[overload-overlap]
    @overload
    def to_new(self, given: ByVariable[Numbers]) -> VariableDict[Floats]: ...
    def to_new(self, given: SeriesLike | ByVariable[Numbers]) -> ps.Series | VariableDict[Any]:
        """Write a series through the new variables, or find the new values at a point.

        A point is a dictionary of numbers or arrays, with the parameters among them. The result
        has those too, and the actions and angles of the normal form.

        Under a limit in other variables each order is known to a degree of its own. A series then
        has a weighted limit, and a point takes every known term of every order.
        """
        if isinstance(given, Mapping):
            point = _by_name(given)
            for change in self._derivation.changes:
                point = change.point_to_new(point)
            return VariableDict(point | self._derivation.chart.point_to_new(point))
        f = original = as_series(given)
        for change in self._derivation.changes:
            f = change.to_new(f)
        return _as_real_as(f, original)

    @overload
    def to_old(self, given: SeriesLike) -> ps.Series: ...
    @overload
    def to_old(self, given: ByVariable[float]) -> VariableDict[float]: ...  # type: ignore[overload-overlap]
    @overload
    def to_old(self, given: ByVariable[Numbers]) -> VariableDict[Floats]: ...
    def to_old(self, given: SeriesLike | ByVariable[Numbers]) -> ps.Series | VariableDict[Any]:
        """Undo `to_new`. The series or point may also be in the variables of the normal form."""
        changes = [*self._derivation.changes, self._derivation.chart]
        if isinstance(given, Mapping):
            point = dict.fromkeys(map(str, self._derivation.torus), 0) | _by_name(given)
            for change in reversed(changes):
                point = change.point_to_old(point)
            return VariableDict(point)
        f = original = as_series(given)
        for change in reversed(changes):
            f = change.to_old(f)
        return _as_real_as(f, original)

    def then(
        self, following: Normalisation[Next, NextGenerator]
    ) -> Normalisation[Next, tuple[ps.Series, ...]]:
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
            if {q, p} <= set(self._form.variables):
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
            turns=second.turns or first.turns,
        )
        return Normalisation(following.normal_form, joined)

    @cached_property
    def divisors(self) -> tuple[Divisor, ...]:
        """Every divisor that was met, with its frequency as a series."""
        met = (x for equation in self._derivation.equations for x in equation.divisors())
        return tuple({divisor.argument: divisor for divisor in met}.values())

    def smallest_divisors(
        self, values: ByVariable[Numbers] | None = None, *, count: int = 5
    ) -> list[Divisor]:
        """Return the divisors nearest to zero, as numbers. Literal ones need `values`."""
        numbers = ps.evaluate([x.frequency for x in self.divisors], values or {})
        found = [Divisor(x.argument, n) for x, n in zip(self.divisors, numbers, strict=True)]
        found.sort(key=lambda divisor: np.min(np.abs(divisor.frequency)))
        return found[: whole_number(count, "the count", least=0)]

    def sizes(self, values: ByVariable[Numbers] | None = None) -> dict[int, float]:
        """Return the norm of each order of the generator, at typical values of the variables.

        The series is of use up to the order at which these stop falling. Values may be given for
        the variables of the normal form, and for parameters. One that is missing counts as 1,
        unless it stands in a divisor. An order that lies wholly past a limit is left out.
        """
        read_mapping(values or {}, "the values")
        point, chart, sizes = _by_name(values or {}), Chart(), dict[int, float]()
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

    def stability(
        self,
        radius: Real | None = None,
        *,
        time: Real | None = None,
        outer: Real | None = None,
        shape: Reals | None = None,
        values: ByVariable[Real] | None = None,
    ) -> Stability:
        """Estimate the time of stability of a `radius`, or the largest radius for a `time`.

        This is for the centres of `birkhoff` and `birkhoff_map`. A point is within the radius rho
        if Q_j^2 + P_j^2 = 2 I_j is at most (rho R_j)^2 in each mode, where the R_j are `shape`, by
        default all 1. If the normal form stops at the degree n - 1, the terms that degree n would
        remove bound |dI_j/dt| by B R_j^2 rho^n. With twice that for the higher degrees, an orbit
        takes at least

            (outer^2 - radius^2)/(4 B outer^n)

        to get from `radius` to `outer` (Giorgilli and Skokos, 1997). The result has the best n,
        and the best `outer` unless one is given. `values` gives numbers to the parameters. It is
        an estimate in floats, and no proof.

        >>> import algorithms as al, poisson as ps
        >>> q, p = ps.variables("q p")
        >>> normal = al.birkhoff((p**2 + q**2) / 2 + q**3, [q], [p], degree=8)
        >>> f"{normal.stability(0.01).time:.1e}", round(normal.stability(time=1e6).radius, 3)
        ('1.4e+08', 0.023)
        """
        if (radius is None) == (time is None):
            raise ps.PoissonError(
                "give either a radius or a time, and the estimate finds the other"
            )
        numbers = read_by_name(values or {}, "the values")
        numbers = {x: real_number(value, f"the value of {x}") for x, value in numbers.items()}
        terms = self._removed_terms(numbers) if numbers else self._removed_without_values
        count = len(self._derivation.chart.oscillators)
        ratios = real_array(
            [1] * count if shape is None else shape, "the shape", "positive", lambda x: x > 0
        )
        if ratios.shape != (count,):
            raise ps.PoissonError(
                f"the shape needs a number for each of {count} modes, not {shape!r}"
            )
        estimates = Estimates(terms, ratios)
        end = None if outer is None else positive_number(outer, "the outer radius")
        if time is None:
            return estimates.of_radius(positive_number(radius, "the radius"), end)
        return estimates.of_time(positive_number(time, "the time"), end)

    @cached_property
    def _removed_without_values(self) -> dict[int, Terms]:
        return self._removed_terms({})

    def _removed_terms(self, values: Point) -> dict[int, Terms]:
        """Return what each degree of Birkhoff's method removed, if that tells of stability."""
        derivation = self._derivation
        first, *others = derivation.changes
        is_birkhoff = isinstance(first, Shift) and not any(isinstance(x, Shift) for x in others)
        if not (is_birkhoff and derivation.regular and isinstance(others[-1], GeneratedChange)):
            raise ps.PoissonError(
                "stability is estimated only for the result of one call of birkhoff or birkhoff_map"
            )
        if derivation.chart.products:
            raise ps.PoissonError(
                "the point has a saddle or a focus, so orbits leave it at an exponential rate, "
                "and there is no time of stability"
            )
        if angles := [x for x in derivation.chart.new if x.is_angle and x in self._form.variables]:
            raise ps.PoissonError(
                f"the normal form holds {listed(angles)} in a kept resonance, and so moves the "
                "actions itself; the estimate needs a normal form in the actions alone"
            )
        orders, is_map = others[-1].orders(), derivation.turns is not None
        equation, limits = derivation.equations[-1], self._form.limits
        return removed_terms(orders, derivation.regular, equation, values, is_map, limits)

    def collection(self, *, transformation: bool = True) -> dict[str, ps.Series]:
        """Return the theory as series by name, for `poisson.save`, `to_latex` and `to_code`.

        The normal form is `K`, and the rate of each of its angles `dphi1/dt` and so on. A system
        has just its rates. Then come `generator`, followed by a step's number or a variable if
        there are several; `old x` for `old_from_new[x]`; and `new x` for `new_from_old[x]`.
        These may cost more than the normal form did, and `transformation=False` leaves them out.
        A map that has a `rotation` also gives `rotation phi1` and so on.

        >>> import algorithms as al, poisson as ps
        >>> q, p = ps.variables("q p")
        >>> list(al.birkhoff((p**2 + q**2) / 2 + q**3, [q], [p], degree=4).collection())
        ['K', 'dphi1/dt', 'generator', 'old q', 'old p', 'new Q1', 'new P1']
        """
        theory = {name: f for name, _, f in self._equations()}
        theory |= {f"d{x}/dt": rate for x, rate in self.frequencies.items()}
        if any((self._derivation.turns or {}).values()):
            theory |= _named("rotation", self.rotation)
        if transformation:
            try:
                old, new = self.old_from_new, self.new_from_old
            except ps.PoissonError as error:
                error.add_note("collection(transformation=False) leaves the transformations out")
                raise
            parts = {"generator": self.generator, "old": old, "new": new}
            theory |= (entry for name, part in parts.items() for entry in _named(name, part))
        return theory

    def _equations(self) -> list[tuple[str, str, ps.Series]]:
        """Return the left sides of the normal form, as text and as LaTeX, with the right sides."""
        if isinstance(self.normal_form, ps.Series):
            return [("K", "K", self.normal_form)]
        return [(f"d{x}/dt", rf"\frac{{d {x.latex()}}}{{d t}}", f) for x, f in self._rates.items()]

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

    def _repr_latex_(self) -> str:
        equations = {name: f for name, _, f in self._equations()}
        is_long = sum(map(len, equations.values())) > _MOST_SHOWN_TERMS
        return notebook_equations(equations) if is_long else rf"$\displaystyle {self.latex()}$"


def _named(name: str, part: Any) -> list[tuple[str, ps.Series]]:
    """Name each series in a dictionary by its variable, and in a tuple by its place from 1."""
    if isinstance(part, ps.Series):
        return [(name, part)]
    items = part.items() if isinstance(part, Mapping) else enumerate(part, start=1)
    return [entry for key, item in items for entry in _named(f"{name} {key}", item)]


# What the methods return, by the types of their normal form and their generator.
Canonical: TypeAlias = Normalisation[ps.Series, ps.Series]
InSteps: TypeAlias = Normalisation[ps.Series, ps.Series | tuple[ps.Series, ...]]
OfSystem: TypeAlias = Normalisation[VariableDict[ps.Series], VariableDict[ps.Series]]
