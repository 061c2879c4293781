"""Averaging a force that has no potential, by Hori's (1971) Lie transform of a vector field.

Gauss's equations give the field F of the elements. A generator W is a field too, and acts by

    L F = W(F) - F(W),

where W(F) is the derivative of each component of F along W. The homological equations are then

    n dW_x/dM = known_x - K_x,    n dW_M/dM = known_M + (dn/da) W_a - K_M,

for the mean anomaly M and each other element x. The disturbing function has had its own transforms
by then. So the acceleration is first carried through those, and added to the mean equations.

A field is held as one series, linear in a marker for each component. So the triangles and the
checkpoints serve as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.averaging import Averaging
from algorithms._perturbation.lie_transform import closed_lie_transform
from algorithms._perturbation.orders import NamedStages
from algorithms.orbit._flow import AXIS, ELEMENTS, MEAN_MOTION, Elements, Flow, mean_rates
from algorithms.orbit._problem import Problem
from algorithms.orbit._short_periods import AnomalyEquation
from algorithms.orbit._transforms import Transform, carried

_MARKERS = Elements(*ps.variables([f"_of_{name}" for name in Elements._fields]))


def components(field: ps.Series) -> Elements:
    return Elements(*map(field.diff, _MARKERS))


def _field(rates: Sequence[ps.Series]) -> ps.Series:
    return ps.sum_of_products(zip(rates, _MARKERS, strict=True))


def _flow(field: ps.Series, markers: Mapping[ps.Variable, ps.Variable]) -> Flow:
    """The momentum of a turning angle serves as the marker of its rate."""
    return Flow.of_elements(components(field), {x: field.diff(y) for x, y in markers.items()})


@dataclass(frozen=True)
class _Bracket:
    W: ps.Series
    along: Flow
    markers: Mapping[ps.Variable, ps.Variable]

    def __call__(self, F: ps.Series) -> ps.Series:
        if not F or not self.W:
            return ps.Series(0)
        return self.along(F) - _flow(F, self.markers)(self.W)


def averaged_acceleration(
    problem: Problem,
    hamiltonian: Sequence[ps.Series],
    earlier: Sequence[Transform],
    stages: NamedStages,
) -> tuple[list[ps.Series], Transform]:
    """Return the orders of the mean field, and the transform that leads to it."""
    last, markers = len(hamiltonian) - 1, problem.momenta
    averaging = Averaging("M", problem.e_order, list(problem.grading.weights))
    parts = _gauss_field(problem, averaging, last)
    lowest = next((k for k, x in enumerate(parts) if x), last)
    for transform in earlier:
        # The brackets are with the fields of the canonical generators.
        flows = (Flow(x.rates, {}) for x in transform.flows(last - lowest))
        fields = [_Bracket(simplify(_field(list(map(x, ELEMENTS)))), x, markers) for x in flows]
        parts = carried(parts, fields)
    for k, K in enumerate(hamiltonian):
        parts[k] += _field(mean_rates(K)) + problem.grading.part(problem.rotation, k)

    equation = AnomalyEquation(problem, averaging, last)
    flow_of = partial(_flow, markers=markers)
    field, generators = closed_lie_transform(
        "Averaging the acceleration",
        parts,
        partial(_solve, equation),
        lambda W: _Bracket(W, flow_of(W), markers),
        stages.within("acceleration"),
        simplify,
    )
    return field, Transform(generators, flow_of, equation.refusal)


def _solve(
    equation: AnomalyEquation, known: ps.Series, lower: Sequence[ps.Series]
) -> tuple[ps.Series, ps.Series | None]:
    order, of_M = len(lower) + 1, known.diff(_MARKERS.M)
    kept, slow = equation.solve(known - of_M * _MARKERS.M, order)
    if slow is not None:
        of_M += simplify(-3 * MEAN_MOTION / (2 * AXIS) * slow.diff(_MARKERS.a))
    drift, shift = equation.solve(of_M, order)
    solution = None if slow is None or shift is None else simplify(slow + shift * _MARKERS.M)
    return kept + drift * _MARKERS.M, solution


def _gauss_field(problem: Problem, averaging: Averaging, last: int) -> list[ps.Series]:
    v = problem.notation.keplerian
    given = [problem.orders(x, last, "the acceleration") for x in problem.acceleration]
    parts = []
    for k, acceleration in enumerate(zip(*given, strict=True)):
        rate = kp.gauss_equations(acceleration, v, axes=problem.axes)
        of_M = rate[v["M"]] - ps.sqrt(v["mu"] / v["a"] ** 3)
        of_i = 2 * rate[v["s"]] / v["c"]
        field = _field([rate[v["a"]], rate[v["e"]], of_i, rate[v["Omega"]], rate[v["omega"]], of_M])
        parts.append(simplify(problem.to_plain(field, averaging.deeper(last - k))))
    return parts
