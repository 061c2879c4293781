"""The type that every system of equations of motion shares (Brumberg, chapter 3).

A system is made polynomial by further unknowns, such as d = 1/r with the equation d' = -d^3 r.v.
So it has more unknowns than the physical state has components, and keeps the maps between the two.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import lowest_precision
from algorithms.equations._reading import Components, by_name, is_number, read_series
from algorithms.equations._values import apply, as_number, rounded, value_of
from algorithms.equations._vectors import Values
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import ByVariable, Floats, Real, Reals, SeriesLike, States, VariableLike

# An inverse that is integrated has lost its digits when it is this far from the true one.
_LOST = 1e-3
TOO_CLOSE = "(or the pass is too close for the tolerance and the precision)"


class DatedValues(dict[str, Any]):
    """Initial values that know their time, so that a solution from another one can be warned of."""

    def __init__(self, values: Mapping[str, Any], time: float) -> None:
        super().__init__(values)
        self.time = time


class Equations(Mapping[ps.Variable, ps.Series], ShownAsEquations):
    """A polynomial system {unknown: derivative}, with the maps to and from the physical state.

    It comes from `nbody_equations`, `two_body_equations` or `rigid_body_equations`. An unknown's
    name will do as a key.

    >>> import algorithms as al
    >>> planet = al.nbody_equations([0])
    >>> planet.time, planet["vx1"]
    ('t', -d0_1^3*x1)
    >>> start = planet.initial([[3, 4, 0]], [[0, 0.5, 0]])
    >>> start["d0_1"], planet.state(start)[0]
    (0.2, array([[3., 4., 0.]]))
    """

    def __init__(
        self,
        _rates: Mapping[str, ps.Series],  # private: only the three functions make equations
        *,
        time: str,
        given: Iterable[ps.Series],
        auxiliary: Iterable[str] = (),
    ) -> None:
        self._rates: dict[Any, ps.Series] = {ps.variables(x): f for x, f in _rates.items()}
        self._names = tuple(_rates)
        self._time = time
        self._auxiliary = tuple(auxiliary)
        self._given = tuple(given)

    @property
    def time(self) -> str:
        """The name of the independent variable."""
        return self._time

    def __getitem__(self, unknown: VariableLike) -> ps.Series:
        is_name = isinstance(unknown, str) and unknown in self._names
        return self._rates[ps.variables(str(unknown)) if is_name else unknown]

    def __iter__(self) -> Iterator[ps.Variable]:
        return iter(self._rates)

    def __len__(self) -> int:
        return len(self._rates)

    def __repr__(self) -> str:
        return f"<Equations in {self.time} for {', '.join(self._names)}>"

    def collection(self) -> dict[str, ps.Series]:
        """Return the derivative of each unknown by `time`, for `save`, `to_latex` and `to_code`.

        >>> import algorithms as al
        >>> al.two_body_equations().collection()["rate_vx"]
        -inverse_r^3*x
        """
        return {f"rate_{x}": rate for x, rate in self.items()}

    def initial(
        self,
        position: Components | Sequence[Components],
        velocity: Components | Sequence[Components],
        /,
        *,
        t: SeriesLike = 0,
        auxiliary: ByVariable[SeriesLike] | None = None,
        parameters: ByVariable[SeriesLike] | None = None,
        precision: int | None = None,
    ) -> dict[str, SeriesLike]:
        """Return the unknowns, by name and in order, for a physical state at the physical time t.

        For a rigid body the state is the attitude and the angular velocity. `auxiliary` holds the
        values of your own unknowns, and `parameters` numbers for literal constants. The result
        has the lowest precision among the numbers given here and to the equations, or `precision`
        bits. Exact numbers give fractions, or constant series where a square root remains.
        """
        own = by_name(auxiliary, "the auxiliary values")
        if missing := [name for name in self._auxiliary if name not in own]:
            raise ps.PoissonError(f"auxiliary= lacks the initial value of {', '.join(missing)}")
        if spare := [name for name in own if name not in self._auxiliary]:
            raise ps.PoissonError(f"{', '.join(spare)} is not an auxiliary unknown")
        constants = by_name(parameters, "the parameters")
        others = constants | own | {"t": t}
        given = {name: read_series(x, f"the value of {name}") for name, x in others.items()}
        state = self._read_state(position, velocity)
        if precision is None:
            bits = lowest_precision([*self._given, *given.values(), *state.values()])
        else:
            bits = _bounds.read_bits(precision, _bounds.STATE_BITS)
        # A parameter may have the name of a part of the state.
        numbers = {name: rounded(given[name], bits) for name in constants}
        given = {name: rounded(x, bits) for name, x in (given | state).items()}
        if numbers:
            # Before any root is taken, which would take a literal to be positive.
            given = {name: value_of(x, numbers) for name, x in given.items()}
        values = given | self._unknowns(given)
        start = {name: as_number(rounded(ps.Series(values[name]), bits)) for name in self._names}
        if self.time == "t" and given["t"] and is_number(given["t"]):
            return DatedValues(start, float(given["t"]))
        return start

    def state(self, values: ByVariable[Reals | ps.Series]) -> States:
        """Return the position and the velocity, or the attitude and the angular velocity.

        The values of the unknowns are numbers, series or arrays that broadcast. Their axes come
        first in the results, and the components last. Exact, multiple-precision and literal values
        give arrays of objects.
        """
        known = self._read_values(values)
        return apply(lambda x: self._state(x)[0], known), apply(lambda x: self._state(x)[1], known)

    def energy(
        self, values: ByVariable[Reals | ps.Series], *, parameters: ByVariable[Reals] | None = None
    ) -> Floats:
        """Return the energy, from the physical state and not from the redundant unknowns.

        Give `t` among the values or the parameters if a force function depends on it. Arrays of
        values give an array, and one point gives one number or series.
        """
        others = by_name(parameters, "the parameters")
        if "t" in (given := by_name(values, "the values")):
            others["t"] = given["t"]
        energy: Floats = apply(self._energy, others | self._read_values(values))
        return energy

    def explain_singularity(self, values: ByVariable[Real]) -> str | None:
        """Say what is singular at one point, such as which bodies collide; None if nothing is."""
        known = by_name(values, "the values") | self._read_values(values)
        try:
            point = {name: np.float64(float(x)) for name, x in known.items()}
        except (TypeError, ValueError):
            raise ps.PoissonError("a singularity is explained at one point of numbers") from None
        with np.errstate(all="ignore"):
            return self._singularity(point)

    def _read_values(self, values: object) -> dict[str, Any]:
        given = by_name(values, "the values")
        if missing := [name for name in self._names if name not in given]:
            raise ps.PoissonError(f"the values lack {', '.join(missing)}")
        return {name: given[name] for name in self._names}

    @abstractmethod
    def _read_state(self, position: object, velocity: object) -> dict[str, ps.Series]:
        """Name the components of a physical state."""

    @abstractmethod
    def _unknowns(self, given: Values) -> dict[str, Any]:
        """Return the unknowns that are not themselves among those components."""

    @abstractmethod
    def _state(self, values: Values) -> tuple[Any, Any]: ...

    @abstractmethod
    def _energy(self, values: Values) -> Any: ...

    def _singularity(self, values: Values) -> str | None:
        return None

    def _inverses(self, values: Values) -> dict[str, Any]:
        """Return the true distance for each unknown that stands for an inverse distance."""
        return {}


def largest_drift(equations: Equations, values: Mapping[Any, Any]) -> tuple[float, str]:
    """Return the largest relative error of an integrated inverse, and the name of that unknown."""
    point = {name: np.float64(float(x)) for name, x in equations._read_values(values).items()}
    with np.errstate(all="ignore"):
        errors = [(abs(r * point[d] - 1), d) for d, r in equations._inverses(point).items()]
    return max(errors, default=(0, ""))


def has_vanished(size: float, inverse: float) -> bool:
    """Say whether a quantity is too near zero for the unknown that stands for its inverse.

    The equation of an inverse keeps the absolute error made where the quantity was large. So the
    two disagree near zero, whatever the units and the precision.
    """
    return not abs(size * inverse - 1) < _LOST


def require_free_names(taken: Iterable[str], given: Iterable[ps.Series]) -> None:
    if clash := sorted(set(taken) & {x.name for f in given for x in f.variables}):
        raise ps.PoissonError(
            f"the equations use the name {', '.join(clash)} themselves; rename your variable"
        )
