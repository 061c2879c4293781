"""The homological equation of a problem that holds the closed forms of a `kp.Orbit`.

The terms in which only an orbit's anomaly moves are averaged and integrated in closed form
(`_closed_forms`). All others are Fourier series, or are expanded into them, and are divided by
their frequencies as in any other problem.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.averaging import Averaging, free_of, read_e_order
from algorithms._closed_forms.conversion import (
    anomaly_of,
    foreign_part,
    grows_with_radius,
    orbits_in,
    to_plain,
    to_public,
)
from algorithms._closed_forms.integrals import Gauge
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, Scale, Split
from algorithms._perturbation.orders import Stages
from poisson.internal import lattices
from poisson.internal.algebra import with_simple_ratios

T = TypeVar("T")


class ClosedForms:
    """The orbits of a problem, if any. A `refusal` says why its last generator is missing."""

    def __init__(
        self,
        given: Sequence[ps.Series],
        angles: Iterable[ps.Variable],
        grading: Grading,
        e_order: object,
        gauge: Gauge | None = None,
    ) -> None:
        self.orbits = orbits_in(given, angles)
        self.anomalies = list(map(anomaly_of, self.orbits))
        self.refusal: str | None = None
        self._precision = lowest_precision(given) if self.orbits else None
        for orbit in self.orbits:
            for limit in (x for f in given for x in f.limits if orbit["e"].name in x.weights):
                raise ps.PoissonError(f"closed forms cannot stand beside the limit {limit}")
        grows = any(grows_with_radius(f, x) for x in self.orbits for f in given)
        gauge = gauge or ("M" if grows else "f")
        self._averaging = Averaging(gauge, read_e_order(e_order), list(grading.weights))

    def exact(self, f: ps.Series) -> ps.Series:
        """Closed forms rest on identities that rounding would spoil, so floats are made exact."""
        return with_simple_ratios(f) if self.orbits else f

    def rounded(self, f: ps.Series) -> ps.Series:
        return f.with_precision(self._precision) if self._precision else f

    def tidied(self, f: ps.Series) -> ps.Series:
        """Return a mean in canonical form. The engine's own relations would divide it by e."""
        for orbit in self.orbits:
            if orbit.elements == "keplerian" and not foreign_part(f, orbit):
                f = to_public(simplify(to_plain(f, orbit)), orbit)
        return self.rounded(f)

    def choices(self, order: int) -> dict[str, object]:
        """Return what a checkpoint must know. Each order is expanded as far as the last needs."""
        e_order = self._averaging.e_order
        return {"e_order": e_order, "order": order} if self.orbits and e_order is not None else {}

    def solve(
        self, equation: HomologicalEquation, known: ps.Series, scale: Scale, orders_left: int
    ) -> Split:
        """With no orders left, a solution that has no closed form is left out."""
        if not self.orbits:
            return equation.periodic(known, scale)
        angles = equation.angles
        units = {x: lattices.unit(j, len(angles)) for j, x in enumerate(angles)}
        removed = [x for x in angles if not equation.is_kept(units[x])]
        rates = {x: f for x, f in zip(angles, equation.frequencies, strict=True) if f}
        stays = free_of(known, removed)
        found, waves = self._averaging.deeper(orders_left).separated(
            known - stays, self.orbits, rates
        )
        for x in self.anomalies:
            if x in removed and (x in found.integral.variables or x in waves.variables):
                equation.meet(units[x])
        if found.refusal and orders_left:
            raise ps.PoissonError(found.refusal)
        self.refusal = self.refusal or found.refusal
        kept, solution = equation.periodic(waves + found.mean, scale)
        return Split(kept + stays, solution + found.integral)

    def stages(self, stages: Stages) -> Stages:
        return _WhileSolved(stages, self) if self.orbits else stages

    def change_refusal(self) -> str | None:
        return self.refusal and f"the change of variables is not known, for {self.refusal}"


class _Unsolved(Exception):
    pass


@dataclass(frozen=True)
class _WhileSolved:
    """Stages that leave out an order without a generator, since a later run might build on it."""

    stages: Stages
    forms: ClosedForms

    def stage(self, name: str, compute: Callable[[], T], /) -> T:
        def solved() -> Any:
            result = compute()
            if self.forms.refusal:
                raise _Unsolved(result)
            return result

        try:
            return cast(T, self.stages.stage(name, solved))
        except _Unsolved as error:
            return cast(T, error.args[0])
