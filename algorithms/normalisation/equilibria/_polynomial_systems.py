"""Birkhoff's normalisation of systems that need not be Hamiltonian (Brumberg, chapter 4, §2)."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import poisson as ps
from algorithms._arguments import VariableDict, lowest_precision, read_system
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation import matrices
from algorithms._perturbation.changes import Change, Shift, UnknownChange
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, Split, WithDivisors
from algorithms._perturbation.lattice import Forms, of_monomials, read_combinations, unit
from algorithms._perturbation.near_identity import Sides, normalise_system
from algorithms._perturbation.new_variables import numbered, require_unused
from algorithms._perturbation.numbers import rounding
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.units import Units, envelope, is_rounding, is_within
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation.equilibria._eigenvalues import is_a_free_choice
from algorithms.normalisation.equilibria._equilibrium import (
    AboutEquilibrium,
    read_resonances,
    with_its_limits,
)
from algorithms.normalisation.equilibria._system_modes import system_modes
from algorithms.normalisation.results._charts import Chart, Oscillator
from algorithms.normalisation.results._linear import Substitution
from algorithms.normalisation.results._result import Derivation, Normalisation


def birkhoff_system(
    equations: Mapping[Any, Any],
    *,
    degree: int,
    at: Mapping[Any, Any] | None = None,
    resonances: Any = (),
    tolerance: object = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> Normalisation:
    """Bring `equations`, given as {variable: rate}, to normal form about an equilibrium.

    The system is real, or is in `poisson.conjugate_variables`, whose conjugate equations may be
    left out; a pair of those may have a zero frequency. An oscillating mode j gets the new
    variables uj and u_barj, with uj = Aj exp(i phij), and the normal form holds the rates of Aj and
    phij. A mode with a real eigenvalue gets the real variable uj. The generator is the dictionary
    of the nonlinear shifts. The first old variable that takes part in a mode has the amplitude Aj.
    For the rest, see `birkhoff`.

    >>> import algorithms as al, poisson as ps
    >>> x, y = ps.variables("x y")
    >>> duffing = al.birkhoff_system({x: y, y: -x - x**3}, degree=3)
    >>> duffing.frequencies
    {phi1: 1 + 3*A1^2/8 + O(A1^3)}
    >>> duffing.solution[x]
    A1*cos(phi1) - 3*A1^3*cos(phi1)/16 + A1^3*cos(3*phi1)/32 + O(A1^4)
    """
    given, last = (
        _with_conjugates(read_system(equations)),
        read_order(degree, "the degree", 1),
    )
    shift = Shift.to_equilibrium(at, list(given), last, *given.values())
    if any(x.conjugate() != x for x in shift.origin):
        raise ps.PoissonError("`at` moves only real variables; shift complex ones with subs()")
    resonances = read_resonances(resonances)
    bits = optional_bits(precision)
    require_room_for_degree(list(given.values()), [[x] for x in given], 1, last, bits)
    stages = Checkpoint.open(
        checkpoint,
        "birkhoff_system",
        variables=list(given),
        equations=given,
        at=shift.origin,
        resonances=resonances,
        tolerance=tolerance,
        precision=bits,
    )
    rates = {f"the rate of {x}": rate for x, rate in given.items()}
    return _System(rates, shift, resonances, tolerance).at_best_precision(bits, stages)


class _System(AboutEquilibrium):
    def rates(self, local: Sequence[ps.Series]) -> Field:
        return dict(zip(self.shift.new, local, strict=True))

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Normalisation:
        rates = self.rates(local)
        return _about_the_origin(rates, self.shift, self.resonances, self.tolerance, stages)


def _with_conjugates(system: Field) -> Field:
    whole = dict(system)
    pairs = {
        x: ps.variables(f"_{min(x.name, str(x.conjugate()))}")
        for f in system.values()
        for x in f.variables
        if x.conjugate() != x and len(x.variables) == 1
    }
    for x, rate in system.items():
        mirror, expected = x.conjugate().variables[0], rate.conjugate()
        if not is_rounding(whole.setdefault(mirror, expected) - expected, [expected], pairs):
            raise ps.PoissonError(
                f"the rate of {mirror} must be the conjugate of that of {x}; "
                "declare complex variables with poisson.conjugate_variables()"
            )
    return whole


def _about_the_origin(
    system: Field, shift: Shift, resonances: Any, tolerance: object, stages: Checkpoint
) -> Normalisation:
    old = list(system)
    constant, linear = ([shift.small.part(rate, k) for rate in system.values()] for k in (0, 1))
    matrix = matrices.jacobian([rate.without_limits() for rate in linear], old)
    modes = list(system_modes(matrix, [old.index(x.conjugate().variables[0]) for x in old]))
    angles, amplitudes = numbered("phi", len(modes), is_angle=True), numbered("A", len(modes))
    groups: list[Sequence[ps.Variable]] = [
        ps.conjugate_variables(f"u{j} u_bar{j}")
        if len(mode.vectors) > 1
        else [ps.variables(f"u{j}")]
        for j, mode in enumerate(modes, start=1)
    ]
    new = [u for group in groups for u in group]
    require_unused([*new, *angles, *amplitudes], system.values(), old)
    forward = [list(row) for row in zip(*(v for mode in modes for v in mode.vectors), strict=True)]
    backward = matrices.inverse(forward)
    if backward is None:
        raise ps.PoissonError(
            "the linear part cannot be diagonalised: its eigenvectors are dependent"
        )
    to_modes = Substitution(
        dict(zip(old, matrices.times(forward, new), strict=True)),
        dict(zip(new, matrices.times(backward, old), strict=True)),
    )
    nonlinear = [
        to_modes.to_new(rate - a - b)
        for rate, a, b in zip(system.values(), constant, linear, strict=True)
    ]
    eigenvalues: dict[ps.Variable, ps.Series] = {}
    for mode, group in zip(modes, groups, strict=True):
        value = with_its_limits(mode.eigenvalue, ps.total(linear))
        eigenvalues |= zip(group, (value, value.conjugate()), strict=False)
    unperturbed = {u: value * u for u, value in eigenvalues.items()}
    in_modes = {
        u: unperturbed[u] + f.reduce()
        for u, f in zip(new, matrices.times(backward, nonlinear), strict=True)
    }
    uncertain = {u for u, f in in_modes.items() if f.limits}
    equation, forms = _equation(groups, eigenvalues, uncertain, angles, resonances, tolerance)
    equation.units = units = {
        u: mode.unit for mode, group in zip(modes, groups, strict=True) for u in group
    }
    doubt = _unknown_divisor(equation, forms, in_modes, shift.degree)

    def solve(known: Field, degree: int, sides: Sides) -> dict[ps.Variable, Split]:
        splits, relative = {}, cache(partial(_relative_size, sides, units))
        for u, f in known.items():
            less = tuple(form.get(u, 0) for form in forms)
            kept, solution = equation.polynomial(
                f, forms, degree, partial(_times, relative, units[u]), less
            )
            splits[u] = Split(kept, -ps.I * solution)
        return splits

    unknown: Field = {}
    if uncertain:
        # Unknown linear terms change the modes and their rates, and so every degree.
        splits = solve({u: f - f for u, f in in_modes.items()}, 1, {})
        unknown = {u: split.solution for u, split in splits.items()}
        higher = {u: f - unperturbed[u] for u, f in in_modes.items()}
        for u, f in higher.items():
            in_modes[u] += along(unknown, f) + ps.total(unknown[u] * g for g in higher.values())
    if is_a_free_choice([mode.eigenvalue for mode in modes], (mode.vectors[0] for mode in modes)):
        stages = stages.within("balanced")
    if lowest_precision(in_modes.values()):  # the rounding of the lower degrees depends on the last
        stages = stages.within(f"to-{shift.degree}")
    rates, near = normalise_system(
        in_modes,
        unperturbed,
        Grading.total(new),
        range(2, shift.degree + 1),
        solve,
        WithDivisors(stages, [equation]),
    )
    change: Change = UnknownChange(new, new, doubt) if doubt else replace(near, linear=unknown)
    rates = {u: rate + (in_modes[u] - in_modes[u]) for u, rate in rates.items()}
    polar = zip(groups, angles, amplitudes, strict=True)
    chart = Chart(
        [Oscillator((u[0], u[1]), (angle, size), False) for u, angle, size in polar if len(u) > 1]
    )
    normal_form = _in_polar_form(rates, chart)
    constants = chart.constants(_still(normal_form, rates, chart, units))
    derivation = Derivation(
        [shift, to_modes, change], [equation], constants, chart=chart, system=rates
    )
    return Normalisation(normal_form, derivation)


def _unknown_divisor(
    equation: HomologicalEquation, forms: Forms, system: Field, degree: int
) -> str | None:
    """Look for a frequency that lies wholly past a limit. Unknown terms over it need not be small.

    Raise an error if they can reach the normal form, and else return the one for the change.
    """
    uncertain = [j for j, form in enumerate(forms) if any(system[u].limits for u in form)]
    for n, u in product(range(1, degree + 1), system if uncertain else ()):
        every = of_monomials(forms, n, tuple(form.get(u, 0) for form in forms))
        if k := equation.vanishing(k for k in every if any(k[j] for j in uncertain)):
            reason = equation.past_the_limit(k, ps.total(system.values()).limits)
            if n < degree:
                raise ps.LimitError(reason)
            return reason
    return None


def _relative_size(rates: Sides, units: Units) -> ps.Series:
    """Return the envelope of all the rates, each divided by the unit of its variable."""
    return ps.total(envelope(f, units) / units[u] for u, series in rates.items() for f in series)


def _times(size: Callable[[], ps.Series], unit: ps.Series) -> ps.Series:
    return size() * unit


def _still(normal_form: Field, rates: Field, chart: Chart, units: Units) -> list[ps.Variable]:
    """List the variables whose rates are no more than rounding."""
    units = {**units, **{size: units[u] for (u, _), (_, size), _ in chart.oscillators}}
    size = cache(partial(_relative_size, {u: [f] for u, f in rates.items()}, units))
    return [
        x
        for x, f in normal_form.items()
        if not x.is_angle
        and (
            is_within(envelope(f, units), rounding(f.precision), size() * units[x])
            if f and f.precision
            else f.equals(0)
        )
    ]


def _equation(
    groups: Sequence[Sequence[ps.Variable]],
    eigenvalues: Field,
    uncertain: Set[ps.Variable],
    angles: Sequence[ps.Variable],
    resonances: Any,
    tolerance: object,
) -> tuple[HomologicalEquation, list[dict[ps.Variable, int]]]:
    """Give each mode an angle, whose multiplier in a monomial is a form in its exponents."""
    frequencies, forms, kept = {}, [], read_combinations(resonances, angles)
    for angle, group in zip(angles, groups, strict=True):
        value = eigenvalues[group[0]]
        frequencies[angle] = value.imag if len(group) > 1 else -ps.I * value
        forms.append(dict(zip(group, (1, -1), strict=False)))
        if len(group) == 1 and not value and group[0] not in uncertain:
            kept.append(unit(len(forms) - 1, len(angles)))
    # A damped oscillation adds its real part once for each factor, of either kind.
    damped = [
        (j, group)
        for j, group in enumerate(groups, start=1)
        if len(group) > 1 and eigenvalues[group[0]].real
    ]
    for j, group in damped:
        frequencies[ps.angles(f"decay{j}")] = -ps.I * eigenvalues[group[0]].real
        forms.append(dict.fromkeys(group, 1))
    kept = [k + (0,) * len(damped) for k in kept]
    return HomologicalEquation(frequencies, kept, tolerance), forms


def _in_polar_form(rates: Field, chart: Chart) -> VariableDict[ps.Series]:
    polar = VariableDict(
        {u: chart.to_new(rate).real for u, rate in rates.items() if u not in chart.old}
    )
    for (u, _), (angle, size), _ in chart.oscillators:
        turning = chart.to_new(rates[u]) * ps.exp(-ps.I * angle)
        polar[size], polar[angle] = turning.real, turning.imag / size
    return polar
