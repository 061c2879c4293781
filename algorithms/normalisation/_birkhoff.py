"""Birkhoff's normal form of a Hamiltonian about an equilibrium."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.normalisation._birkhoff_change import BirkhoffChange
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation._changes import Change, Shift, UnknownChange
from algorithms.normalisation._checked import FLOAT
from algorithms.normalisation._eigenvalues import is_a_free_choice
from algorithms.normalisation._equilibrium import AboutEquilibrium, read_resonances, with_its_limits
from algorithms.normalisation._expanded_modes import expanded_modes
from algorithms.normalisation._homological import HomologicalEquation
from algorithms.normalisation._lattice import of_monomials, read_combinations
from algorithms.normalisation._lie import lie_by_orders, lie_series
from algorithms.normalisation._mode_variables import ModeVariables
from algorithms.normalisation._modes import Kind
from algorithms.normalisation._new_variables import require_unused
from algorithms.normalisation._numbers import coarse, magnitude
from algorithms.normalisation._phase_space import Field, PhaseSpace, along
from algorithms.normalisation._result import Derivation, Normalisation
from algorithms.normalisation._units import envelope, log_size, power_of_two
from poisson.internal import largest_coefficient, progress

# What stays of the terms past the quadratic ones; and the generator and the terms of each degree.
_Degrees: TypeAlias = tuple[ps.Series, dict[int, ps.Series], dict[int, ps.Series]]

# Where the terms of a degree exceed their mean by more, as at L4, floats lose over four digits.
_MOST_CANCELLATION = 12


def birkhoff(
    hamiltonian: object,
    coordinates: Any,
    momenta: Any,
    *,
    degree: int,
    at: Mapping[Any, Any] | None = None,
    resonances: Any = (),
    tolerance: object = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> Normalisation:
    """Bring a Hamiltonian to normal form through a degree, about the origin or the point `at`.

    The new variables are Q1, P1 and so on, and the normal form is in their actions I1, I2, ... At a
    centre, Q = sqrt(2I) sin phi and P = sqrt(2I) cos phi; at a saddle, I = Q P. Pairs that the
    quadratic part does not couple keep their order; coupled ones come saddles first, and then by
    falling frequency. The parts of the generator act as Lie series in turn, from degree 3 up.

    Each of the `resonances` has an integer for each mode, and terms that combine them stay. Any
    other term whose divisor is zero, or no larger than `tolerance`, raises a `DivisorError`.
    Parameters are taken to be positive. An exact Hamiltonian stays so if its eigenvalues need only
    square roots. Otherwise the result is in floats, found in as many more bits as they need;
    `precision` asks for just that many bits, unchecked.

    Each finished degree is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> al.birkhoff(p**2 / 2 + 1 - ps.cos(q), [q], [p], degree=6).normal_form
    I1 - I1^2/16 - I1^3/256 + O(I1^4)
    """
    given = ps.Series(hamiltonian)
    space = PhaseSpace.read(coordinates, momenta, given)
    last = read_order(degree, "the degree", 2)
    if given.imag or any(x.conjugate() != x for x in space.variables):
        raise ps.PoissonError(
            "the Hamiltonian and its variables must be real; "
            "change_variables() takes a complex pair to (q, p)"
        )
    shift = Shift.to_equilibrium(at, space.variables, last, given)
    resonances = read_resonances(resonances)
    bits = optional_bits(precision)
    require_room_for_degree([given], space.pairs, 2, last, bits)
    stages = Checkpoint.open(
        checkpoint,
        "birkhoff",
        hamiltonian=given,
        coordinates=space.coordinates,
        momenta=space.momenta,
        degree=last,
        at=shift.origin,
        resonances=resonances,
        tolerance=tolerance,
        precision=bits,
    )
    problem = _Hamiltonian({"the Hamiltonian": given}, shift, resonances, tolerance)
    return problem.at_best_precision(bits, stages)


class _Hamiltonian(AboutEquilibrium):
    @property
    def space(self) -> PhaseSpace:
        new = tuple(self.shift.new)
        return PhaseSpace(new[: len(new) // 2], new[len(new) // 2 :])

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return self.space.field(local[0])

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Normalisation:
        return _about_the_origin(local[0], self, stages)


def _about_the_origin(
    hamiltonian: ps.Series, problem: _Hamiltonian, stages: Checkpoint
) -> Normalisation:
    shift, space = problem.shift, problem.space
    constant, linear, quadratic = (shift.small.part(hamiltonian, k) for k in range(3))
    modes = ModeVariables(expanded_modes(quadratic, space), space)
    require_unused(
        [*modes.real.variables, *modes.actions, *modes.angles], [hamiltonian], space.variables
    )
    frequencies = {
        angle: with_its_limits(-ps.I * mode.eigenvalue, quadratic)
        for angle, mode in zip(modes.angles, modes.modes, strict=True)
    }
    equation = HomologicalEquation(
        frequencies,
        read_combinations(problem.resonances, modes.angles),
        problem.tolerance,
        units=modes.units,
    )
    values = [mode.eigenvalue for mode in modes.modes if mode.kind is not Kind.CONJUGATE_FOCUS]
    if is_a_free_choice(values, (mode.of_x for mode in modes.modes)):
        stages = stages.within("balanced")
    higher = modes.from_old(hamiltonian - constant - linear - quadratic)
    unknown, doubt = ps.Series(0), None
    if higher.limits:  # unknown quadratic terms change the modes, and so every degree
        doubt = _unknown_divisor(equation, modes, shift.degree, higher)
        unknown = equation.polynomial(
            modes.from_old(quadratic - quadratic, 2), modes.forms, 2
        ).solution
        kept, generators, parts = _normalise_by_degrees(
            higher, unknown, modes, equation, shift.degree, stages
        )
    else:
        kept, generators, parts = _normalise(higher, modes, equation, shift.degree, stages)
    normal_form, polar = modes.normal_form(kept, shift.degree)
    change: Change = BirkhoffChange(modes, generators, unknown, shift.degree)
    if doubt:
        change = UnknownChange(change.old, change.new, doubt)
    derivation = Derivation(
        changes=[shift, change],
        equations=[equation],
        constants=modes.constants(equation.conserved),
        space=polar,
        chart=modes.chart(),
        regular=modes.real,
        is_suspect=_is_suspect(parts, kept, modes, equation),
    )
    return Normalisation(constant + normal_form, derivation)


def _unknown_divisor(
    equation: HomologicalEquation, modes: ModeVariables, degree: int, higher: ps.Series
) -> str | None:
    """Look for a frequency that lies wholly past a limit. Unknown terms over it need not be small.

    Raise an error if they can reach the normal form, and else return the one for the change.
    """
    for n in range(2, degree + 1):
        if k := equation.vanishing(of_monomials(modes.forms, n)):
            reason = equation.past_the_limit(k, higher.limits)
            # With no resonance kept, a term comes back only in a bracket with one like itself.
            has_resonances = len(equation.conserved) < len(k)
            if degree >= (n + 1 if has_resonances else max(2 * n - 2, 4)):
                raise ps.LimitError(reason)
            return reason
    return None


def _normalise(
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

    with progress("Birkhoff's normal form", degree - 2) as advance:
        for n in range(3, degree + 1):
            parts[n] = grading.part(rest, n)
            kept, generators[n], rest = equation.stage(stages, f"degree-{n}", solved, n)
            stay.append(kept)
            advance()
    return ps.total([higher - higher, *stay]), generators, parts


def _normalise_by_degrees(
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

    parts, stay, generators, before = split(higher), [], {}, {}
    with progress("Birkhoff's normal form", degree - 2) as advance:
        for n in range(3, degree + 1):
            before[n] = parts[n]
            kept, generators[n], rest = equation.stage(stages, f"degree-{n}", solved, n)
            if isinstance(rest, ps.Series):  # a stage may hold the sum of the degrees
                kept, rest = kept + along(blur, kept), split(rest)
            parts = rest
            if any(map(equation.is_kept, of_monomials(modes.forms, n))):  # else not even its limit
                stay.append(kept)
            advance()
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


def _is_suspect(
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
