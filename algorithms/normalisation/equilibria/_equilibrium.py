"""What the two normalisations about an equilibrium share: checking the point, and the precision."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.changes import Shift
from algorithms._perturbation.numbers import DefectiveError, NotExactError, is_number
from algorithms._perturbation.phase_space import Field
from algorithms._perturbation.units import force_at_rest
from algorithms.normalisation.results._checked import FLOAT, NotConvergedError, checked
from algorithms.normalisation.results._result import Normalisation
from poisson.internal.algebra import largest_coefficient, lifted, log_size, with_limit
from poisson.internal.types import SeriesLike
from poisson.internal.work import warn

# In floats the rates at the point must vanish to this share of the bits, as after a root search.
_BITS_AT_REST = 0.7

# From a whole series to those of its terms that are being judged.
Selection: TypeAlias = Callable[[ps.Series], ps.Series]


@dataclass(eq=False)
class EquilibriumProblem(ABC):
    """A problem as the user gave it, which can be normalised at any precision."""

    given: Mapping[str, ps.Series]  # the Hamiltonian or the rates, by what errors call them
    shift: Shift
    resonances: object
    tolerance: SeriesLike

    def __post_init__(self) -> None:
        if isinstance(self.resonances, Iterator):  # they are read again at each precision
            self.resonances = list(self.resonances)

    @abstractmethod
    def rates(self, local: Sequence[ps.Series]) -> Field:
        """Return the equations of motion, from the given series in the displacements."""

    @abstractmethod
    def attempt(self, bits: int | None, stages: Checkpoint) -> Normalisation:
        """Normalise in so many bits, or else in the coefficients as they were given."""

    def solve(
        self, bits: int | None, folder: Folder, method: str, **problem: object
    ) -> Normalisation:
        """Work in the bits asked; or else as given, and in more bits where floats lose digits."""
        problem |= {"at": self.shift.origin, "resonances": self.resonances}
        stages = Checkpoint.open(
            folder, method, **problem, tolerance=self.tolerance, precision=bits
        )
        if bits is not None:
            return self.attempt(bits, stages.within(f"{bits}-bits"))
        try:
            result = self.attempt(None, stages)
        except NotExactError:
            return self._checked(stages)
        if result._derivation.may_have_lost_digits and result.normal_form.precision == FLOAT:
            try:
                return self._checked(stages, result)
            except (ps.DivisorError, DefectiveError, NotConvergedError) as error:
                warn(f"the floats may have lost digits, and more bits did not help: {error}")
        return result

    def _checked(self, stages: Checkpoint, rough: Normalisation | None = None) -> Normalisation:
        return checked(self.attempt, stages, rough)

    def _local(self) -> list[ps.Series]:
        """Return the given series as polynomials in the displacements."""
        shift = self.shift
        moved = {what: shift.to_new(f) for what, f in self.given.items()}
        local = [shift.small.polynomial(f, shift.degree, what) for what, f in moved.items()]
        return [_with_plain_limits(f, shift) for f in local]

    def _lifted(self, bits: int) -> Self:
        origin = {x: lifted(f, bits) if f.precision else f for x, f in self.shift.origin.items()}
        given = {what: lifted(f, bits) for what, f in self.given.items()}
        return replace(self, given=given, shift=replace(self.shift, origin=origin))

    def _require_rest(self, local: Sequence[ps.Series], select: Selection = ps.Series) -> None:
        moving = self._moving(local, select)
        for old, x in self.shift.displacements.items():
            if x in moving:
                raise ps.PoissonError(
                    f"the point is no equilibrium: the rate of {old} there is {moving[x]}; "
                    "give the equilibrium as at={variable: value}, to all its digits"
                )

    def _moving(self, local: Sequence[ps.Series], select: Selection = ps.Series) -> Field:
        """Return the rates at the point that are more than rounding."""
        small = self.shift.small
        lowest = self.rates([small.exact(f, 1) for f in local])
        rates = {x: small.part(f, 0) for x, f in lowest.items()}
        moving = {x: rate for x, rate in rates.items() if not rate.equals(0)}
        if bits := lowest_precision([*moving.values(), *self.shift.origin.values()]):
            bits = lowest_precision([*self.given.values(), *self.shift.origin.values()]) or bits
            shares = self._forces(local, select) if moving else {}
            moving = {
                x: rate
                for x, rate in moving.items()
                if not rate.precision or shares[x] > -_BITS_AT_REST * min(bits, rate.precision)
            }
        return moving

    def _forces(self, local: Sequence[ps.Series], select: Selection) -> dict[ps.Variable, float]:
        """Measure the rates at the point against the terms through degree 4."""
        small, degree = self.shift.small, 4
        if self.shift.degree < degree:
            with suppress(ps.PoissonError):  # the series may go no further
                further = replace(self.shift, degree=degree)
                local = [select(small.cut(further.to_new(f), degree)) for f in self.given.values()]
        rates = self.rates([small.cut(f, degree).without_limits() for f in local])
        offsets = {
            self.shift.displacements[x]: log_size(largest_coefficient(value))
            for x, value in self.shift.origin.items()
            if value and is_number(value)
        }
        return force_at_rest(rates, offsets)


class AboutEquilibrium(EquilibriumProblem):
    """A problem that does not hold the time."""

    @abstractmethod
    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Normalisation:
        """Normalise the given series, as polynomials in the displacements."""

    def attempt(self, bits: int | None, stages: Checkpoint) -> Normalisation:
        problem = self if bits is None else self._lifted(bits)
        local = problem._local()
        self._require_rest(local)
        return problem.normalise(local, stages)


def _with_plain_limits(f: ps.Series, shift: Shift) -> ps.Series:
    """Read a limit that counts the variables too as the one that it gives at the last degree."""
    names = {x.name for x in shift.new}
    if all(names.isdisjoint(limit.weights) for limit in f.limits):
        return f
    plain = f.without_limits()
    for limit in f.limits:
        heaviest = max(limit.weights.get(name, 0) for name in names)
        parameters = {name: n for name, n in limit.weights.items() if name not in names}
        plain = with_limit(plain, limit.order - heaviest * shift.degree, parameters)
    return plain


def with_limits_of(eigenvalue: ps.Series, linear: ps.Series) -> ps.Series:
    """Give an eigenvalue of the known terms the limits that they have in parameters.

    A constant needs none: the unknown terms go on with the rest of the problem.
    """
    limited = {name for limit in linear.limits for name in limit.weights}
    if is_number(eigenvalue) or limited.isdisjoint(map(str, eigenvalue.variables)):
        return eigenvalue
    return eigenvalue.truncate_like(linear)
