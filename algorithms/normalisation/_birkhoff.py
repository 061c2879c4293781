"""Birkhoff's normal form of a Hamiltonian about an equilibrium."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import gmpy2

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.normalisation._birkhoff_change import BirkhoffChange
from algorithms.normalisation._changes import Change, Shift, UnknownChange
from algorithms.normalisation._equilibrium import (
    at_best_precision,
    of_attempt,
    require_rest,
    rounded,
    with_its_limits,
)
from algorithms.normalisation._expanded_modes import expanded_modes
from algorithms.normalisation._homological import HomologicalEquation, Scale, scale_of
from algorithms.normalisation._lattice import of_monomials, read_combinations
from algorithms.normalisation._lie import lie_by_orders, lie_series
from algorithms.normalisation._mode_variables import ModeVariables
from algorithms.normalisation._new_variables import require_unused
from algorithms.normalisation._phase_space import Field, PhaseSpace, along
from algorithms.normalisation._result import Derivation, Normalisation
from poisson.internal import largest_coefficient, progress, read_precision, whole_number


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
    square roots, and else goes to floats; `precision` asks for that many bits.

    Each finished degree is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> al.birkhoff(p**2 / 2 + 1 - ps.cos(q), [q], [p], degree=6).normal_form
    I1 - I1^2/16 - I1^3/256 + O(I1^4)
    """
    given = ps.Series(hamiltonian)
    space = PhaseSpace.read(coordinates, momenta, given)
    last = whole_number(degree, "the degree", least=2)
    if given.imag or any(x.conjugate() != x for x in space.variables):
        raise ps.PoissonError(
            "the Hamiltonian and its variables must be real; "
            "change_variables() takes a complex pair to (q, p)"
        )
    shift = Shift.to_equilibrium(at, space.variables, last, given)
    resonances = list(resonances) if isinstance(resonances, Iterator) else resonances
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
        precision=None if precision is None else read_precision(precision),
    )

    def attempt(bits: int | None) -> Normalisation:
        moved = shift.to_new(rounded(given, bits))
        local = shift.small.polynomial(moved, last, "the Hamiltonian")
        return _about_the_origin(local, shift, resonances, tolerance, of_attempt(stages, bits))

    return at_best_precision(attempt, precision)


def _about_the_origin(
    hamiltonian: ps.Series, shift: Shift, resonances: Any, tolerance: object, stages: Checkpoint
) -> Normalisation:
    n = len(shift.new) // 2
    space = PhaseSpace(tuple(shift.new[:n]), tuple(shift.new[n:]))
    constant, linear, quadratic = (shift.small.part(hamiltonian, k) for k in range(3))
    require_rest(shift, space.field(linear).values(), space.field(quadratic).values())
    modes = ModeVariables(expanded_modes(quadratic, space), space)
    require_unused(
        [*modes.real.variables, *modes.actions, *modes.angles], [hamiltonian], space.variables
    )
    frequencies = {
        angle: with_its_limits(-ps.I * mode.eigenvalue, quadratic)
        for angle, mode in zip(modes.angles, modes.modes, strict=True)
    }
    equation = HomologicalEquation(
        frequencies, read_combinations(resonances, modes.angles), tolerance
    )
    higher = modes.from_old(hamiltonian - constant - linear - quadratic)
    unknown, doubt = ps.Series(0), None
    if higher.limits:  # unknown quadratic terms change the modes, and so every degree
        doubt = _unknown_divisor(equation, modes, shift.degree, higher)
        unknown = equation.polynomial(
            modes.from_old(quadratic - quadratic, 2), modes.forms, 2, scale_of()
        ).solution
        kept, generators = _normalise_by_degrees(
            higher, unknown, modes, equation, shift.degree, stages
        )
    else:
        kept, generators = _normalise(higher, modes, equation, shift.degree, stages)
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
) -> tuple[ps.Series, dict[int, ps.Series]]:
    """Return what stays of the terms past the quadratic ones, and the generator of each degree."""
    grading, stay = modes.grading, []
    generators, parts = dict[int, ps.Series](), dict[int, ps.Series]()
    rest, fields = grading.cut(higher, degree), dict[int, Field]()

    def solved(n: int) -> tuple[ps.Series, ps.Series, ps.Series]:
        """Return what stays of one degree, its generator, and the Hamiltonian after that."""
        scale = scale_of(*((rate, parts[n + 2 - j]) for j in fields for rate in fields[j].values()))
        if n % 2:
            scale = partial(_odd_scale, scale, higher, modes, n)
        kept, generator = equation.polynomial(parts[n], modes.forms, n, scale)
        if n == degree or not generator:
            return kept, generator, rest
        # The bracket of the quadratic part with the generator is just kept - part.
        field = fields[n] = modes.field(generator)
        first = along(field, rest, rest) + (kept - parts[n])
        return kept, generator, lie_series(rest, field, first)

    with progress("Birkhoff's normal form", degree - 2) as advance:
        for n in range(3, degree + 1):
            parts[n] = grading.part(rest, n)
            kept, generators[n], rest = equation.stage(stages, f"degree-{n}", solved, n)
            stay.append(kept)
            if n < degree and n not in fields and generators[n]:
                fields[n] = modes.field(generators[n])
            advance()
    return ps.total([higher - higher, *stay]), generators


def _normalise_by_degrees(
    higher: ps.Series,
    unknown: ps.Series,
    modes: ModeVariables,
    equation: HomologicalEquation,
    degree: int,
    stages: Checkpoint,
) -> tuple[ps.Series, dict[int, ps.Series]]:
    """The same under a limit in a parameter, to which each degree is known as far as it may be.

    `unknown` is the generator that would remove the unknown quadratic terms.
    """
    blur = modes.field(unknown)

    def split(f: ps.Series) -> list[ps.Series]:
        parts = (modes.grading.part(f, n) for n in range(degree + 1))
        return [part + along(blur, part) if n > 2 else ps.Series(0) for n, part in enumerate(parts)]

    def solved(n: int) -> tuple[ps.Series, ps.Series, list[ps.Series]]:
        kept, generator = equation.polynomial(parts[n], modes.forms, n, scale_of())
        field, first = modes.field(generator), [ps.Series(0)] * len(parts)
        first[n] = kept - parts[n]  # the bracket of the quadratic part with the generator
        moved = lie_by_orders(parts, field, n - 2), lie_by_orders(first, field, n - 2, start=2)
        return kept, generator, [a + b for a, b in zip(*moved, strict=True)]

    parts, stay, generators = split(higher), [], {}
    with progress("Birkhoff's normal form", degree - 2) as advance:
        for n in range(3, degree + 1):
            kept, generators[n], rest = equation.stage(stages, f"degree-{n}", solved, n)
            if isinstance(rest, ps.Series):  # a stage may hold the sum of the degrees
                kept, rest = kept + along(blur, kept), split(rest)
            parts = rest
            if any(map(equation.is_kept, of_monomials(modes.forms, n))):  # else not even its limit
                stay.append(kept)
            advance()
    return ps.total([higher - higher, *stay]), generators


def _odd_scale(scale: Scale, higher: ps.Series, modes: ModeVariables, n: int) -> Any:
    """An odd degree may be all rounding, so take its size from the growth of the even ones."""
    even = max(n - 1, 4)
    first, later = map(largest_coefficient, (modes.quadratic(), modes.grading.part(higher, even)))
    growth = gmpy2.mpq(gmpy2.rootn(later / first, even - 2)) if first else 0
    return max(scale(), first * growth ** (n - 2))
