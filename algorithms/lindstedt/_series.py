"""Lindstedt's series: the call that derives them, and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict, listed, read_by_name, read_system
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.changes import Shift
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.numbers import sign
from algorithms.lindstedt._problem import KINDS, Problem
from algorithms.normalisation._bounds import optional_bits, read_order
from poisson.internal.arguments import real_array, real_number, whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import ByVariable, Floats, Real, Reals, SeriesLike
from poisson.internal.work import warn

SLOWEST_FALL = 0.7  # of the terms over two degrees, past which a sum is doubtful
_UNMET = 1e-6  # of a condition, beside its terms


@dataclass(frozen=True, eq=False)
class LindstedtSeries(ShownAsEquations):
    """A family of solutions about an equilibrium, as series in the `amplitudes`, through `degree`.

    A centre j has the amplitude Aj, and the angle phij that turns at its rate in `frequencies`. A
    real mode has the variable uj, which grows as exp(rate t) at its rate in `exponents`. `solution`
    gives each unknown in those. With locked modes it holds only where all `conditions` are zero.

    >>> import algorithms as al, poisson as ps
    >>> x, v = ps.variables("x v")
    >>> al.lindstedt({x: v, v: x - x**2}, degree=3).unstable_manifold[x]
    u1 - u1^2/3 + u1^3/12 + O(u1^4)
    """

    degree: int
    amplitudes: tuple[ps.Variable, ...]
    solution: VariableDict[ps.Series] = field(repr=False)
    frequencies: VariableDict[ps.Series]
    exponents: VariableDict[ps.Series]
    conditions: tuple[ps.Series, ...] = field(repr=False)

    @property
    def stable_manifold(self) -> VariableDict[ps.Series]:
        """The solutions that tend to the bounded ones: those with no growing mode."""
        return self._without(1)

    @property
    def unstable_manifold(self) -> VariableDict[ps.Series]:
        """The solutions that leave the bounded ones: those with no decaying mode."""
        return self._without(-1)

    def _without(self, direction: int) -> VariableDict[ps.Series]:
        zero = dict.fromkeys(self.amplitudes, 0)
        signs = {u: sign(f.subs(zero).without_limits()) for u, f in self.exponents.items()}
        gone = {u: 0 for u, found in signs.items() if found == direction}
        return VariableDict({x: f.subs(gone) for x, f in self.solution.items()})

    def truncated(self, degree: int) -> "LindstedtSeries":
        """Return the same family through a lower degree."""
        last = whole_number(degree, "the degree", least=1, most=self.degree)
        solution, frequencies, exponents = (
            VariableDict({x: f.truncate(n, self.amplitudes) for x, f in named.items()})
            for named, n in (
                (self.solution, last),
                (self.frequencies, last - 1),
                (self.exponents, last - 1),
            )
        )
        conditions = tuple(f.truncate(last - 1, self.amplitudes) for f in self.conditions)
        return LindstedtSeries(last, self.amplitudes, solution, frequencies, exponents, conditions)

    def collection(self) -> dict[str, ps.Series]:
        """Return the unknowns, the rates and the conditions, for `save`, `to_latex` or `to_code`.

        >>> import algorithms as al, poisson as ps
        >>> x, v = ps.variables("x v")
        >>> list(al.lindstedt({x: v, v: -x - x**3}, degree=3).collection())
        ['x', 'v', 'dphi1/dt']
        """
        named = {str(x): f for x, f in self.solution.items()}
        named |= {f"d{x}/dt": f for x, f in self.frequencies.items()}
        named |= {f"exponent {u}": f for u, f in self.exponents.items()}
        return named | {f"condition {j}": f for j, f in enumerate(self.conditions, start=1)}

    def sizes(self, values: ByVariable[Real]) -> dict[int, float]:
        """Return the largest norm of each degree among the unknowns, each over its own largest.

        The sum is of use while these fall, and the last two estimate its relative error. An
        amplitude that is not given is 0.
        """
        point = dict.fromkeys(map(str, self.amplitudes), 0) | read_by_name(values, "the values")
        norms = np.array([[f.norm(point) for f in parts] for parts in self._degrees])
        largest = norms.max(axis=1, keepdims=True)
        return dict(
            enumerate((norms / np.where(largest, largest, 1)).max(axis=0).tolist(), start=1)
        )

    @cached_property
    def _degrees(self) -> list[list[ps.Series]]:
        degrees = range(1, self.degree + 1)
        return [
            [f.homogeneous_part(d, self.amplitudes) for d in degrees]
            for f in self.solution.values()
        ]

    def motion(self, values: ByVariable[Real], times: Reals) -> VariableDict[Floats]:
        """Return each unknown at these times, from the amplitudes, angles and parameters at time 0.

        An amplitude or an angle that is not given is 0. Past the reach of the series, it warns.

        >>> import algorithms as al, poisson as ps
        >>> x, v = ps.variables("x v")
        >>> al.lindstedt({x: v, v: -x - x**3}, degree=9).motion({"A1": 0.1}, [0, 10])[x].round(6)
        array([ 0.100031, -0.081804])
        """
        t, given = real_array(times, "the times"), read_by_name(values, "the values")
        own = [*map(str, self.amplitudes), *map(str, self.frequencies)]
        held = {x.name for f in self.solution.values() for x in f.variables}
        if strays := [name for name in given if name not in {*own, *held}]:
            raise ps.PoissonError(f"the solution has no {strays[0]}; it is in {listed(own)}")
        start: dict[str, Any] = dict.fromkeys(own, 0.0)
        start |= {name: real_number(x, name) for name, x in given.items()}
        for f in self.conditions:
            if abs(f.evaluate(start)) > _UNMET * f.norm(start):
                raise ps.PoissonError(
                    "locked modes make a solution only where `conditions` are zero, but at these "
                    f"amplitudes one is {abs(f.evaluate(start)) / f.norm(start):.1g} of its terms, "
                    f"and may be at most {_UNMET}"
                )
        later = {
            str(x): start[str(x)] + float(f.evaluate(start)) * t
            for x, f in self.frequencies.items()
        }
        for u, f in self.exponents.items():
            growth = float(f.evaluate(start)) * t if start[str(u)] else 0 * t
            later[str(u)] = start[str(u)] * np.exp(np.minimum(growth, 300))
        self._warn_of_reach(
            start | {str(u): np.abs(later[str(u)]).max(initial=0) for u in self.exponents}
        )
        found = ps.evaluate(list(self.solution.values()), start | later)
        return VariableDict(
            {x: np.asarray(y + 0 * t) for x, y in zip(self.solution, found, strict=True)}
        )

    def _warn_of_reach(self, point: Mapping[str, Any]) -> None:
        if fall_of(list(self.sizes(point).values())) > SLOWEST_FALL:
            warn(
                "the last degrees of the series hardly fall at these amplitudes, so the sum is "
                "doubtful; sizes() shows them"
            )


def fall_of(sizes: Sequence[float]) -> float:
    """Return the ratio of the last terms to those two degrees before; parity may skip one."""
    steps = max(1, min(len(sizes) // 2 - 1, 3))
    last, earlier = sum(sizes[-2:]), sum(sizes[-2 - 2 * steps : -2 * steps])
    return float((last / earlier) ** (1 / steps)) if earlier and len(sizes) > 2 else 0.0


def lindstedt(
    equations: ByVariable[SeriesLike],
    *,
    degree: int,
    at: ByVariable[SeriesLike] | None = None,
    modes: Sequence[int] | int | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> LindstedtSeries:
    """Find the periodic and quasi-periodic solutions of {variable: rate} about an equilibrium.

    They are series in the amplitudes through `degree`, whose frequencies are chosen to leave no
    secular term. The first unknown that takes part in centre j has exactly Aj cos(phij) for its
    first harmonic. Real modes give the stable and unstable manifolds of those solutions.

    The modes are numbered as by `birkhoff_system`, and `modes` takes only some. A resonance such as
    (0, 1, -1) locks a centre to an earlier one, in phase, as in a halo orbit. The rates may hold
    angles, divisors and dependent variables. For `at`, `tolerance`, `precision` and `checkpoint`,
    see `birkhoff`.

    >>> import algorithms as al, poisson as ps
    >>> x, v = ps.variables("x v")
    >>> duffing = al.lindstedt({x: v, v: -x - x**3}, degree=5)
    >>> duffing.frequencies
    {phi1: 1 + 3*A1^2/8 - 15*A1^4/256 + O(A1^5)}
    >>> duffing.solution[x].truncate(3, "A1")
    A1*cos(phi1) + A1^3*cos(3*phi1)/32 + O(A1^4)
    """
    given, last = read_system(equations), read_order(degree, "the degree", 1)
    if any(x.conjugate() != x or f.imag for x, f in given.items()):
        raise ps.PoissonError("the system must be real; birkhoff_system takes complex variables")
    for x, f in given.items():
        Grading.total(given).require_known(f, last, f"the rate of {x}")
    shift = Shift.to_equilibrium(at, list(given), 1, *given.values())
    bits, rates = optional_bits(precision), {f"the rate of {x}": f for x, f in given.items()}
    problem = Problem(rates, shift, resonances, tolerance, last, modes)
    identity: dict[str, object] = {
        "variables": list(given),
        "equations": given,
        "at": shift.origin,
        "modes": modes,
    }
    identity |= {"resonances": problem.resonances, "tolerance": tolerance, "precision": bits}
    named = problem.series(bits, Checkpoint.open(checkpoint, "lindstedt", **identity))

    def of_kind(wanted: str) -> VariableDict[ps.Series]:
        return VariableDict({x: f for (kind, x), f in named.items() if kind == wanted})

    amplitudes = tuple(x for kind, x in named if kind == "amplitude")
    solution, frequencies, exponents, conditions = map(of_kind, KINDS)
    return LindstedtSeries(
        last, amplitudes, solution, frequencies, exponents, tuple(conditions.values())
    )
