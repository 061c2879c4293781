"""The Lie series of Birkhoff's method, one degree after another."""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors
from algorithms._perturbation.lattice import of_monomials
from algorithms._perturbation.lie import lie_by_orders, lie_series
from algorithms._perturbation.numbers import coarse, magnitude
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import along
from algorithms._perturbation.units import envelope, log_size, power_of_two
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.equilibria._modes import Kind
from algorithms.normalisation.results._checked import FLOAT
from poisson.internal.algebra import largest_coefficient

# What stays of the terms past the quadratic ones; and the generator and the terms of each degree.
_Degrees: TypeAlias = tuple[ps.Series, dict[int, ps.Series], dict[int, ps.Series]]

# Where the terms of a degree exceed their mean by more, as at L4, floats lose over four digits.
_MOST_CANCELLATION = 12


def normalise_at_once(
    higher: ps.Series,
    modes: ModeVariables,
    equation: HomologicalEquation,
    degree: int,
    stages: Checkpoint,
) -> _Degrees:
    """Remove the terms of each degree in turn, by a Lie series."""
    grading, stay = modes.grading, []
    generators, parts = dict[int, ps.Series](), dict[int, ps.Series]()
    rest = grading.cut(higher, degree)

    def solved(n: int) -> tuple[ps.Series, ps.Series, ps.Series]:
        """Return what stays of one degree, its generator, and the Hamiltonian after that."""
        scale = partial(_scale, parts, generators, higher, modes, n)
        kept, generator = equation.polynomial(parts[n], modes.forms, n, scale)
        if n == degree or not generator:
            return kept, generator, rest
        # The bracket of the quadratic part with the generator is just kept - part.
        field = modes.field(generator)
        first = along(field, rest, rest) + (kept - parts[n])
        return kept, generator, lie_series(rest, field, first)

    def accept(n: int, stage: tuple[ps.Series, ps.Series, ps.Series]) -> None:
        nonlocal rest
        kept, generators[n], rest = stage
        stay.append(kept)
        if n < degree:
            parts[n + 1] = grading.part(rest, n + 1)

    if degree > 2:
        parts[3] = grading.part(rest, 3)
    saved = WithDivisors(stages, [equation])
    solve_by_orders("Birkhoff's normal form", range(3, degree + 1), solved, accept, saved, "degree")
    return ps.total([higher - higher, *stay]), generators, parts


def normalise_by_degrees(
    higher: ps.Series,
    unknown: ps.Series,
    modes: ModeVariables,
    equation: HomologicalEquation,
    degree: int,
    stages: Checkpoint,
) -> _Degrees:
    """The same under a limit in a parameter, to which each degree is known as far as it may be.

    `unknown` is the generator that would remove the unknown quadratic terms.
    """
    blur = modes.field(unknown)

    def split(f: ps.Series) -> list[ps.Series]:
        parts = (modes.grading.part(f, n) for n in range(degree + 1))
        return [part + along(blur, part) if n > 2 else ps.Series(0) for n, part in enumerate(parts)]

    def solved(n: int) -> tuple[ps.Series, ps.Series, list[ps.Series]]:
        scale = partial(_scale, before, generators, higher, modes, n)
        kept, generator = equation.polynomial(parts[n], modes.forms, n, scale)
        field, first = modes.field(generator), [ps.Series(0)] * len(parts)
        first[n] = kept - parts[n]  # the bracket of the quadratic part with the generator
        moved = lie_by_orders(parts, field, n - 2), lie_by_orders(first, field, n - 2, start=2)
        return kept, generator, [a + b for a, b in zip(*moved, strict=True)]

    def accept(n: int, stage: tuple[ps.Series, ps.Series, list[ps.Series]]) -> None:
        before[n] = parts[n]
        kept, generators[n], rest = stage
        if isinstance(rest, ps.Series):  # a stage may hold the sum of the degrees
            kept, rest = kept + along(blur, kept), split(rest)
        parts[:] = rest
        if any(map(equation.is_kept, of_monomials(modes.forms, n))):  # else not even its limit
            stay.append(kept)

    parts, stay = split(higher), list[ps.Series]()
    generators, before = dict[int, ps.Series](), dict[int, ps.Series]()
    saved = WithDivisors(stages, [equation])
    solve_by_orders("Birkhoff's normal form", range(3, degree + 1), solved, accept, saved, "degree")
    return ps.total([higher - higher, *stay]), generators, before


def _scale(
    parts: Mapping[int, ps.Series],
    generators: Mapping[int, ps.Series],
    higher: ps.Series,
    modes: ModeVariables,
    n: int,
) -> ps.Series:
    """Return the envelope of the brackets that went into a degree."""
    size = partial(envelope, units=modes.units)
    action = size(modes.complex.variables[0] * modes.complex.momenta[0]).terms()[0].unit
    scale = ps.total(j * size(generators[j]) * size(parts[n + 2 - j]) for j in range(3, n)) / action
    # An odd degree may be all rounding, so its size is also taken from the growth of the even ones.
    even = max(n - 1, 4)
    first, later = size(modes.quadratic()), size(modes.grading.part(higher, even))
    if n % 2 and len(first) == len(later) == 1:
        (ratio,), steps = (later / first).terms(), Fraction(n - 2, even - 2)
        scale += first * power_of_two(log_size(ratio.coefficient) * steps) * ratio.unit**steps
    return scale


def is_suspect(
    parts: Mapping[int, ps.Series],
    kept: ps.Series,
    modes: ModeVariables,
    equation: HomologicalEquation,
) -> bool:
    """Say whether the normal form is so small beside the terms removed that digits may be lost.

    Not so if rounding decided a resonance, for more bits would take it for a true divisor.
    """
    degree = max(parts, default=2)
    if (even := degree - degree % 2) < 4 or kept.precision != FLOAT:
        return False
    sizes = {x: x * largest_coefficient(unit) for x, unit in modes.units.items()}
    whole, mean = (
        largest_coefficient(f.without_limits().subs(sizes))
        for f in (parts[even], modes.grading.part(kept, even))
    )
    if whole <= _MOST_CANCELLATION * mean:
        return False
    values = [
        coarse(magnitude(mode.eigenvalue))
        for mode in modes.modes
        if mode.kind is not Kind.CONJUGATE_FOCUS
    ]
    every = (k for n in (degree - 1, degree) for k in of_monomials(modes.forms, n))
    return all(values) and len(set(values)) == len(values) and not equation.vanishing(every)
