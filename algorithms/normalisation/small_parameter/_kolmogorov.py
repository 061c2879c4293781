"""Kolmogorov's construction of an invariant torus (Brumberg, chapter 8, §4).

This file finds the actions at which the unperturbed rates dH0/dI are the wanted frequencies, and
moves the origin there. `_torus.py` has the equations of the steps that follow.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import poisson as ps
from algorithms._arguments import listed, lowest_precision, read_mapping, require_among
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation import matrices
from algorithms._perturbation.canonical_changes import LieSeries
from algorithms._perturbation.changes import Shift, displacement
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors
from algorithms._perturbation.matrices import Column
from algorithms._perturbation.numbers import is_number
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field, PhaseSpace, require_unused
from algorithms._perturbation.units import is_rounding
from algorithms.normalisation._bounds import optional_bits
from algorithms.normalisation.results._checked import FLOAT, checked
from algorithms.normalisation.results._result import (
    Derivation,
    InSteps,
    Normalisation,
)
from algorithms.normalisation.small_parameter._perturbed import Perturbed
from algorithms.normalisation.small_parameter._torus import Torus, inverse_twist
from poisson.internal.algebra import exact_in, lifted
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables, Weights

_MOST_NEWTON_STEPS = 100
_ADVICE = "no torus has these frequencies, so choose others"


def kolmogorov(
    hamiltonian: SeriesLike,
    angles: Variables,
    actions: Variables,
    *,
    frequencies: SeriesLike | Iterable[SeriesLike] | ByVariable[SeriesLike],
    parameter: Weights,
    order: int,
    near: ByVariable[SeriesLike] | None = None,
    tolerance: Real = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> InSteps:
    """Find the invariant torus that has these frequencies, through an order in the parameter.

    The new variables are the angles, and delta_I for each action I. The normal form is a constant,
    plus frequencies . delta, plus terms of second degree in delta; so `solution` is the torus delta
    = 0. Each step doubles the order of the remainder, by two Lie series with the generators
    X(angles) + xi . angles and Y(angles) . delta; the result's generator is the tuple of all those.

    The unperturbed torus is found exactly if H is quadratic in the actions at order zero, or if
    `near` gives it. Otherwise Newton's iteration starts from `near`, at `precision` bits or in
    floats, which for an exact problem are checked as in `birkhoff`. For `checkpoint`, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, w, eps) = ps.angles("theta"), ps.variables("I w eps")
    >>> H = I**2 / 2 + eps * ps.cos(theta)
    >>> al.kolmogorov(H, [theta], [I], frequencies=[w], parameter=eps, order=1).solution
    {theta: theta - eps*sin(theta)/w^2 + O(eps^2), I: w - eps*cos(theta)/w + O(eps^2)}
    """
    bits = optional_bits(precision)
    problem = Perturbed(hamiltonian, angles, actions, parameter, order, bits)
    require_among(problem.space.coordinates, problem.actions, "the angles")
    wanted = _read_frequencies(frequencies, problem)
    start = read_mapping({} if near is None else near, "the point `near`", *problem.space.momenta)
    require_among(start, problem.space.momenta, "the actions")
    stages = problem.checkpoint(
        checkpoint,
        "kolmogorov",
        order=problem.order,
        precision=bits,
        frequencies=[_rounded(x, bits) for x in wanted],
        near=start,
        tolerance=tolerance,
    )
    attempt = partial(_with_torus, problem, wanted, start, tolerance)
    result = attempt(bits, stages)
    if bits or not result.normal_form.precision or lowest_precision([problem.hamiltonian, *wanted]):
        return result
    # Newton's iteration has brought floats into an exact problem.
    return checked(attempt, stages, result, is_one_change=False)


def _rounded(f: ps.Series, bits: int | None) -> ps.Series:
    return f if bits is None else lifted(f, bits)


def _with_torus(
    problem: Perturbed,
    wanted: Column,
    near: Field,
    tolerance: SeriesLike,
    bits: int | None,
    stages: Checkpoint,
) -> InSteps:
    """Shift the actions to the unperturbed torus, and take the steps there."""
    hamiltonian = _rounded(problem.hamiltonian, bits)
    near = {x: _rounded(f, bits) if f.precision else f for x, f in near.items()}
    grading, last, (turning, old) = problem.grading, problem.order, problem.space
    wanted = [_rounded(x, bits) for x in wanted]
    rates = list(problem.frequencies(grading.part(hamiltonian, 0)).values())
    origin = _unperturbed_torus([rate.without_limits() for rate in rates], old, wanted, near)
    space = PhaseSpace(turning, tuple(map(displacement, old)))
    require_unused(space.momenta, [hamiltonian], old)
    # The generators lower the degree in delta by no more than they raise that in the parameter.
    joint = Grading({**grading.weights, **dict.fromkeys(space.momenta, 1)})
    displacements = dict(zip(problem.space.variables, space.variables, strict=True))
    shift = Shift(origin, displacements, joint, last + 2)
    current = shift.to_new(hamiltonian)
    Grading.total(space.momenta).require_known(current, last + 2, "the Hamiltonian")
    if any(limit.weights.keys() <= set(map(str, space.momenta)) for limit in current.limits):
        current = joint.cut(exact_in(current, space.momenta), last + 2)
    equation = HomologicalEquation(dict(zip(turning, wanted, strict=True)), (), tolerance, _ADVICE)
    torus = Torus(grading.cut(current, last), space, grading, equation, last)
    steps, saved = range(1, last.bit_length() + 1), WithDivisors(stages, [equation])
    solve_by_orders("Kolmogorov's method", steps, torus.solve, torus.accept, saved, "step")
    generators = torus.generators or [ps.Series(0)]
    changes = [LieSeries.of_function(x, space, grading, last) for x in generators]
    derivation = Derivation([shift, *changes], [equation], space=space, torus=torus.zero)
    return Normalisation(torus.hamiltonian.reduce(), derivation)


def _read_frequencies(given: Any, problem: Perturbed) -> Column:
    angles = problem.space.coordinates
    if isinstance(given, Mapping):
        by_angle = read_mapping(given, "the frequencies", *angles)
        require_among(by_angle, angles, "the angles")
        given = [by_angle[x] for x in angles if x in by_angle]
    is_list = hasattr(given, "__iter__") and not isinstance(given, str)
    wanted = list(map(ps.Series, given if is_list else [given]))
    varying = {*problem.space.variables, *problem.grading.weights}
    if len(wanted) != len(angles) or any(x.imag or varying & set(x.variables) for x in wanted):
        raise ps.PoissonError(
            f"give a real, constant frequency for each of {listed(angles)}, not {given!r}"
        )
    return wanted


def _unperturbed_torus(
    rates: Column, actions: Sequence[ps.Variable], wanted: Column, given: Field
) -> dict[ps.Variable, ps.Series]:
    """Solve rates = wanted for the actions, by Newton's iteration from the given point."""
    twist = matrices.jacobian(rates, actions)
    is_linear = all(set(x.variables).isdisjoint(actions) for row in twist for x in row)
    if not is_linear and len(given) < len(actions):
        raise ps.PoissonError(
            f"the frequencies are not linear in the actions, so give near={{action: value}} for "
            f"each of {listed(actions)}, as a point from which to seek the torus"
        )
    point = {x: given.get(x, ps.Series(0)) for x in actions}
    for _ in range(_MOST_NEWTON_STEPS):
        errors = [rate.subs(point) - x for rate, x in zip(rates, wanted, strict=True)]
        is_close = all(is_rounding(x, wanted) for x in errors)
        if not is_linear and not is_close:
            if not all(map(is_number, errors)):
                raise ps.PoissonError("with literal parameters, `near` must give the torus exactly")
            errors = [x.with_precision(lowest_precision(errors) or FLOAT) for x in errors]
        inverse = inverse_twist([[x.subs(point) for x in row] for row in twist])
        steps = matrices.times(inverse, errors)
        point = {x: (point[x] - step).reduce() for x, step in zip(actions, steps, strict=True)}
        if is_linear or is_close:
            return point
    raise ps.PoissonError(
        f"no actions with the frequencies {listed(wanted)} were found from `near`"
    )
