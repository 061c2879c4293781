"""The modes of a system that need not be Hamiltonian, and the system in their variables.

The state is the sum of u_j v_j over the eigenvectors v_j of the linear part. A real eigenvalue has
one real variable u, and a conjugate pair has u and u_bar.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import count
from typing import Any, NamedTuple

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._perturbation import lattice, matrices
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lattice import Forms
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.numbers import magnitude, sign, to_nine_digits, typical_value
from algorithms._perturbation.phase_space import Field, numbered, require_unused
from algorithms._perturbation.units import envelope, is_within
from algorithms.normalisation.equilibria._eigenvalues import (
    eigenspaces,
    may_differ_by_release,
    units_of,
)
from algorithms.normalisation.equilibria._equilibrium import with_limits_of
from algorithms.normalisation.results._charts import Chart, Oscillator
from algorithms.normalisation.results._linear import Substitution
from poisson.internal import lattices
from poisson.internal.algebra import power_of_two, reduced, rounding
from poisson.internal.types import SeriesLike


class SystemMode(NamedTuple):
    eigenvalue: ps.Series
    vectors: Sequence[Column]  # one for a real mode; else one and its mirror image
    unit: ps.Series  # of its amplitude; see `Units`


class SystemInModes:
    """A system in the variables u of its modes, where its `linear` part is diagonal."""

    def __init__(self, given: Field, grading: Grading) -> None:
        old, rates = list(given), list(given.values())
        constant, linear = ([grading.part(rate, k) for rate in rates] for k in (0, 1))
        matrix = matrices.jacobian([rate.without_limits() for rate in linear], old)
        modes = list(_modes(matrix, [old.index(x.conjugate().variables[0]) for x in old]))
        self.angles, sizes = numbered("phi", len(modes), is_angle=True), numbered("A", len(modes))
        self.groups = list[Sequence[ps.Variable]]()  # the one or two variables of each mode
        self.eigenvalues, self.units = (
            dict[ps.Variable, ps.Series](),
            dict[ps.Variable, ps.Series](),
        )
        oscillators = []
        for j, (value, vectors, unit) in enumerate(modes):
            pair, value = (
                ps.conjugate_variables(f"u{j + 1} u_bar{j + 1}"),
                with_limits_of(value, ps.total(linear)),
            )
            self.groups.append(pair if len(vectors) > 1 else [ps.variables(f"u{j + 1}")])
            self.eigenvalues |= zip(self.groups[j], (value, value.conjugate()), strict=False)
            self.units |= dict.fromkeys(self.groups[j], unit)
            if len(vectors) > 1:
                oscillators.append(Oscillator(pair, (self.angles[j], sizes[j]), False))
        new, self.chart = list(self.units), Chart(oscillators)
        require_unused([*new, *self.angles, *sizes], rates, old)
        forward = list(zip(*(v for mode in modes for v in mode.vectors), strict=True))
        if (backward := matrices.inverse(forward)) is None:
            raise ps.PoissonError(
                "the linear part cannot be diagonalised: its eigenvectors are dependent"
            )
        self.change = Substitution(
            dict(zip(old, matrices.times(forward, new), strict=True)),
            dict(zip(new, matrices.times(backward, old), strict=True)),
        )
        parts = zip(rates, constant, linear, strict=True)
        nonlinear = matrices.times(backward, [self.change.to_new(f - a - b) for f, a, b in parts])
        self.linear = {u: value * u for u, value in self.eigenvalues.items()}
        self.system = {u: self.linear[u] + f.reduce() for u, f in zip(new, nonlinear, strict=True)}
        values, leading = [mode.eigenvalue for mode in modes], (mode.vectors[0] for mode in modes)
        self.may_differ_by_release = may_differ_by_release(values, leading)

    def equation(
        self, resonances: object, tolerance: SeriesLike, forcing: Field | None = None
    ) -> tuple[HomologicalEquation, Forms]:
        """Give each mode an angle, whose multiplier in a monomial is a form in its exponents."""
        angles = [*self.angles, *(forcing or ())]
        frequencies, forms, kept = {}, [], lattice.read_combinations(resonances, angles)
        for j, (angle, group) in enumerate(zip(self.angles, self.groups, strict=True)):
            value = self.eigenvalues[group[0]]
            frequencies[angle] = value.imag if len(group) > 1 else -ps.I * value
            forms.append(dict(zip(group, (1, -1), strict=False)))
            if len(group) == 1 and not value and not self.system[group[0]].limits:
                kept.append(lattices.unit(j, len(angles)))
        for angle, rate in (forcing or {}).items():
            frequencies[angle] = rate
            forms.append({angle: 1})
        # A damped oscillation adds its real part once for each factor, of either kind.
        for j, group in enumerate(self.groups, start=1):
            if len(group) > 1 and (damping := self.eigenvalues[group[0]].real):
                frequencies[ps.angles(f"decay{j}")] = -ps.I * damping
                forms.append(dict.fromkeys(group, 1))
                kept = [(*k, 0) for k in kept]
        return HomologicalEquation(frequencies, kept, tolerance, units=self.units), forms

    def in_polar_form(self, rates: Field) -> VariableDict[ps.Series]:
        """Put u = A exp(i phi), so that du/dt exp(-i phi) = dA/dt + i A dphi/dt."""
        chart = self.chart
        polar = VariableDict(
            {u: chart.to_new(f).real for u, f in rates.items() if u not in chart.old}
        )
        for (u, _), (angle, size), _ in chart.oscillators:
            turning = chart.to_new(rates[u]) * ps.exp(-ps.I * angle)
            polar[size], polar[angle] = turning.real, turning.imag / size
        return polar

    def relative_size(self, rates: Mapping[ps.Variable, Sequence[ps.Series]]) -> ps.Series:
        """Return the envelope of all the rates, each divided by the unit of its variable."""
        return ps.total(envelope(f, self.units) / self.units[u] for u in rates for f in rates[u])

    def constants(self, polar: Mapping[Any, ps.Series], rates: Field) -> list[ps.Series]:
        """Return the integrals from the variables whose `polar` rates are no more than rounding."""
        units = self.units | {A: self.units[u] for (u, _), (_, A), _ in self.chart.oscillators}
        size = cache(partial(self.relative_size, {u: [f] for u, f in rates.items()}))

        def is_at_rest(x: ps.Variable) -> bool:
            if (f := polar[x]) and f.precision:
                return is_within(envelope(f, units), rounding(f.precision), size() * units[x])
            return f.equals(0)

        return self.chart.constants(x for x in polar if not x.is_angle and is_at_rest(x))


def _modes(matrix: Matrix, mirrors: Sequence[int]) -> Iterator[SystemMode]:
    """Yield the modes of each coupled block. `mirrors` has the place of each conjugate variable."""
    n, names = len(matrix), (f"root{j}" for j in count(1))
    serial = count()

    def mirrored(vector: Column) -> Column:
        return [vector[j].conjugate() for j in mirrors]

    for places in matrices.blocks(lambda i, j: matrix[i][j], n):
        mirror_places = sorted(mirrors[j] for j in places)
        if mirror_places < places:
            continue
        block = [[matrix[i][j] for j in places] for i in places]
        spaces, units = eigenspaces(block, names), units_of(block)
        for value, vectors in sorted(spaces, key=lambda x: _rank(x.value)):
            for short in vectors:
                vector = matrices.with_unit_lead(short, 1, units)
                name = f"_unit{places[0]}" if units else f"_own{next(serial)}"
                unit: ps.Series = ps.variables(name)
                if units:  # coupled modes have one dimension, once the matrix is balanced
                    size = max(magnitude(x) / y for x, y in zip(vector, units, strict=True))
                    unit *= power_of_two(-math.log2(size))
                vector = [
                    vector[places.index(j)] if j in places else ps.Series(0) for j in range(n)
                ]
                if mirror_places != places:
                    yield SystemMode(value, [vector, mirrored(vector)], unit)
                elif not value.imag:
                    real = [
                        reduced(x + y) / 2 for x, y in zip(vector, mirrored(vector), strict=True)
                    ]
                    is_lost = max(map(magnitude, real)) < 0.01 * max(map(magnitude, vector))
                    yield SystemMode(value, [[ps.I * x for x in vector] if is_lost else real], unit)
                elif sign(value.imag) > 0:
                    share = 2 if all(mirrors[j] == j for j in places) else 1
                    vector = [x / share for x in vector]
                    yield SystemMode(value, [vector, mirrored(vector)], unit)


def _rank(value: ps.Series) -> tuple[float, float]:
    """Order eigenvalues by falling size, and equal ones by their real parts."""
    size = magnitude(value)
    return -(to_nine_digits(size) if value.precision else size), -typical_value(value).real
