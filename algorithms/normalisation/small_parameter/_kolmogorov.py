"""Kolmogorov's construction of an invariant torus (Brumberg, chapter 8, §4)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import poisson as ps
from algorithms._arguments import listed, lowest_precision, read_mapping, require_among
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation import matrices
from algorithms._perturbation.changes import Shift, displacement
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors, scale_of
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.lie import LieSeries, lie_series
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.new_variables import require_unused
from algorithms._perturbation.numbers import is_number
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field, PhaseSpace
from algorithms._perturbation.units import is_rounding
from algorithms.normalisation._bounds import optional_bits
from algorithms.normalisation.results._checked import FLOAT, checked
from algorithms.normalisation.results._result import Derivation, Normalisation
from algorithms.normalisation.small_parameter._perturbed import Perturbed, mean_of
from poisson.internal.algebra import exact_in, lifted

_MOST_NEWTON_STEPS = 100
_ADVICE = "no torus has these frequencies, so choose others"


def kolmogorov(
    hamiltonian: object,
    angles: Any,
    actions: Any,
    *,
    frequencies: Any,
    parameter: Any,
    order: int,
    near: Mapping[Any, Any] | None = None,
    tolerance: object = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> Normalisation:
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
    given = ps.Series(hamiltonian)
    problem = Perturbed.read(given, angles, actions, parameter, order, bits)
    require_among(problem.space.coordinates, problem.actions, "the angles")
    wanted = _read_frequencies(frequencies, problem)
    start = read_mapping({} if near is None else near, "the point `near`", *problem.space.momenta)
    require_among(start, problem.space.momenta, "the actions")
    stages = problem.checkpoint(
        checkpoint,
        "kolmogorov",
        given,
        order=problem.order,
        precision=bits,
        frequencies=[_rounded(x, bits) for x in wanted],
        near=start,
        tolerance=tolerance,
    )
    result = _with_torus(problem, wanted, start, tolerance, bits, stages)
    if bits or not result.normal_form.precision or lowest_precision([problem.hamiltonian, *wanted]):
        return result
    # Newton's iteration has brought floats into an exact problem.
    again = partial(_again, problem, wanted, start, tolerance)
    return checked(again, stages, result, is_one_change=False)


def _rounded(f: ps.Series, bits: int | None) -> ps.Series:
    return f if bits is None else lifted(f, bits)


def _again(
    problem: Perturbed,
    wanted: Column,
    near: Field,
    tolerance: object,
    bits: int,
    stages: Checkpoint,
) -> Normalisation:
    return _with_torus(problem, wanted, near, tolerance, bits, stages.within(f"{bits}-bits"))


def _with_torus(
    problem: Perturbed,
    wanted: Column,
    near: Field,
    tolerance: object,
    bits: int | None,
    stages: Checkpoint,
) -> Normalisation:
    problem = replace(problem, hamiltonian=_rounded(problem.hamiltonian, bits))
    near = {x: _rounded(f, bits) if f.precision else f for x, f in near.items()}
    grading, last, (turning, old) = problem.grading, problem.order, problem.space
    wanted = [_rounded(x, bits) for x in wanted]
    rates = list(problem.frequencies(grading.part(problem.hamiltonian, 0)).values())
    origin = _unperturbed_torus([rate.without_limits() for rate in rates], old, wanted, near)
    space = PhaseSpace(turning, tuple(map(displacement, old)))
    require_unused(space.momenta, [problem.hamiltonian], old)
    # The generators lower the degree in delta by no more than they raise that in the parameter.
    joint = Grading({**grading.weights, **dict.fromkeys(space.momenta, 1)})
    shift = Shift(
        origin, dict(zip(problem.space.variables, space.variables, strict=True)), joint, last + 2
    )
    current = shift.to_new(problem.hamiltonian)
    Grading.total(space.momenta).require_known(current, last + 2, "the Hamiltonian")
    if any(limit.weights.keys() <= set(map(str, space.momenta)) for limit in current.limits):
        current = joint.cut(exact_in(current, space.momenta), last + 2)
    equation = HomologicalEquation(dict(zip(turning, wanted, strict=True)), (), tolerance, _ADVICE)
    torus = _Torus(grading.cut(current, last), space, grading, equation)
    steps, saved = range(1, last.bit_length() + 1), WithDivisors(stages, [equation])
    solve_by_orders(
        "Kolmogorov's method",
        steps,
        lambda n: torus.step(min(2**n - 1, last)),
        torus.accept,
        saved,
        "step",
    )
    changes = [
        LieSeries.of_function(generator, space, grading, last)
        for generator in torus.generators or [ps.Series(0)]
    ]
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


def _inverse_twist(twist: Matrix) -> Matrix:
    inverse = matrices.inverse(twist)
    if inverse is None:
        raise ps.PoissonError(
            "the twist is degenerate: the second derivatives of the unperturbed part by the "
            f"actions, {twist}, have no inverse, so the frequencies cannot be held fixed; arnold() "
            "takes a degenerate system, and `near` another point to start from"
        )
    return inverse


def _unperturbed_torus(
    rates: Column, actions: Sequence[ps.Variable], wanted: Column, given: Field
) -> dict[ps.Variable, ps.Series]:
    """Solve rates = wanted for the actions."""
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
        inverse = _inverse_twist([[x.subs(point) for x in row] for row in twist])
        steps = matrices.times(inverse, errors)
        point = {
            x: (value - step).reduce()
            for (x, value), step in zip(point.items(), steps, strict=True)
        }
        if is_linear or is_close:
            return point
    raise ps.PoissonError(
        f"no actions with the frequencies {listed(wanted)} were found from `near`"
    )


class _Torus:
    """H = constant + frequencies . p + A(q) + B(q) . p + p . C(q) p/2 + ..., as A and B go."""

    def __init__(
        self,
        hamiltonian: ps.Series,
        space: PhaseSpace,
        grading: Grading,
        equation: HomologicalEquation,
    ) -> None:
        self.hamiltonian, self.space, self.grading, self.equation = (
            hamiltonian,
            space,
            grading,
            equation,
        )
        self.first = hamiltonian
        self.zero: Field = dict.fromkeys(space.momenta, ps.Series(0))
        self.generators: list[ps.Series] = []
        self.inverse = _inverse_twist(self._twist(0))
        self._clear(0)

    def step(self, order: int) -> tuple[ps.Series, list[ps.Series]]:
        """Remove A and B through an order, given that they start past half of it.

        Return the new Hamiltonian, and the two generators that led to it.
        """
        angles, momenta = self.space
        wave = self._solution(self._at_torus(self.hamiltonian, order))
        twist, drift = self._twist(order), self._drift(order)
        pull = matrices.times(twist, [wave.diff(q) for q in angles])
        target = [self._mean(b - c, order) for b, c in zip(drift, pull, strict=True)]
        # The mean twist is its first order and small terms, which an iteration takes in.
        mean_twist, translation = (
            [[self._mean(x, order) for x in row] for row in twist],
            [ps.Series(0)] * len(angles),
        )
        for _ in range(order // 2 + 1):
            reached = matrices.times(mean_twist, translation)
            errors = [
                self.grading.exact(a - b, order) for a, b in zip(target, reached, strict=True)
            ]
            translation = [
                (x + y).reduce()
                for x, y in zip(translation, matrices.times(self.inverse, errors), strict=True)
            ]
        self._apply(wave + combined(translation, angles))
        self._apply(combined(list(map(self._solution, self._drift(order), momenta)), momenta))
        self._clear(order)
        return self.hamiltonian, self.generators[-2:]

    def accept(self, n: int, step: tuple[ps.Series, list[ps.Series]]) -> None:
        self.hamiltonian, self.generators[2 * (n - 1) :] = step

    def _apply(self, generator: ps.Series) -> None:
        self.generators.append(generator)
        self.hamiltonian = lie_series(self.hamiltonian, self.space.field(generator))

    def _solution(self, f: ps.Series, p: ps.Variable | None = None) -> ps.Series:
        """Divide A, or else the factor of p in B . p, by the frequencies."""
        products = self.space.products((x, self.first) for x in self.generators)
        terms = (g if p is None else g.diff(p) for g in products)
        return self.equation.periodic(f, scale_of(terms)).solution

    def _at_torus(self, f: ps.Series, order: int) -> ps.Series:
        return self.grading.exact(self.grading.cut(f, order).subs(self.zero), order)

    def _mean(self, f: ps.Series, order: int) -> ps.Series:
        return self.grading.exact(mean_of(f, self.space.coordinates), order)

    def _drift(self, order: int) -> Column:
        rates = zip(self.space.momenta, self.equation.frequencies, strict=True)
        return [
            self._at_torus(self.hamiltonian.diff(p), order) - frequency for p, frequency in rates
        ]

    def _twist(self, order: int) -> Matrix:
        rates = [self.grading.cut(self.hamiltonian, order).diff(p) for p in self.space.momenta]
        return [
            [self._at_torus(x, order) for x in row]
            for row in matrices.jacobian(rates, self.space.momenta)
        ]

    def _clear(self, order: int) -> None:
        """Remove what should have cancelled, for divisors and rounding could hide a zero."""
        free = self._at_torus(self.hamiltonian, order)
        self.hamiltonian -= (
            free - self._mean(free, order) + combined(self._drift(order), self.space.momenta)
        )
