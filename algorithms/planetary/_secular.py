"""The secular system, and its solution by Birkhoff's method or by Taylor steps.

With z for all the alpha and beta, the system is z' = -i A z + terms of the third degree and above.
The real matrix A is that of Laplace and Lagrange at the first order in the masses. In its
eigenvectors V, Birkhoff's method finds a change of variables

    z = V (y + shift(y, conjugate y)),    after which    y_j' = -i nu_j(|y|^2) y_j.

So each y_j turns at a constant rate. The drift of a mean longitude is then a sum of terms
A exp(-i nu t), each of which has the integral A t exp(-i nu t/2) sin(nu t/2)/(nu t/2).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import Scale, Split
from algorithms._perturbation.near_identity import displaced
from algorithms._perturbation.phase_space import Field
from algorithms._perturbation.systems import normalise_system
from algorithms.planetary._bodies import Body, Solution, unmarked
from algorithms.taylor._integration import taylor_integration
from poisson.internal.algebra import Frequencies, TermClasses, largest_coefficient
from poisson.internal.types import Floats

Complexes = NDArray[np.complexfloating[Any, Any]]

# A divisor counts as zero at this fraction of the frequencies in it. Its terms must then be below
# 100 times this fraction of the largest term of their degree.
_RESONANT = 1e-6
_ADVICE = "use method='taylor'"


class Modes(NamedTuple):
    """alpha or beta = vectors @ y, where each y turns as exp(-i frequency t)."""

    frequencies: Floats
    vectors: Floats


@dataclass(frozen=True, eq=False)
class SecularSystem:
    """Arrays of slow variables hold every alpha, then every beta. Rates are in the user's units."""

    solutions: Sequence[Solution]
    degree: int

    @property
    def bodies(self) -> list[Body]:
        return [s.body for s in self.solutions]

    @cached_property
    def variables(self) -> list[ps.Variable]:
        return [body.slow[j] for j in (0, 2) for body in self.bodies]

    @cached_property
    def rates(self) -> list[ps.Series]:
        return [_rate(s, j) for j in (1, 2) for s in self.solutions]

    @cached_property
    def drifts(self) -> list[ps.Series]:
        """The rates of the longitudes, less the mean motions."""
        return [_rate(s, 0) for s in self.solutions]

    def require_equilibrium(self) -> None:
        if any(body.ellipse for body in self.bodies):
            raise ps.PoissonError(
                "about a fixed ellipse the secular system has no equilibrium, and so no "
                f"frequencies or normal form; {_ADVICE}, or start from circles"
            )

    @cached_property
    def modes(self) -> tuple[Modes, Modes]:
        self.require_equilibrium()
        count = len(self.solutions)
        matrix = np.array(
            [[-complex(f.coefficient(x)).imag for x in self.variables] for f in self.rates]
        )
        apses, nodes = _diagonalised(matrix[:count, :count]), _diagonalised(matrix[count:, count:])
        nodes.frequencies[0] = 0  # the tilt of the whole system, which only dropped terms move
        return apses, nodes

    @cached_property
    def normal_form(self) -> "NormalForm":
        return NormalForm(self)

    def integrated(self, start: Complexes, times: Floats) -> tuple[Complexes, Floats]:
        """Return the slow variables and the drifts of the longitudes, as [variable, time]."""
        values = np.concatenate([start.real, start.imag, np.zeros(len(self.drifts))])
        initial = dict(zip(self._real_system, values, strict=True))
        results = np.outer(values, np.ones_like(times))
        for side in (times > 0, times < 0):
            if side.any():
                end = times[side][abs(times[side]).argmax()]
                run = taylor_integration(self._real_system, initial, end, keep=times[side])
                results[:, side] = list(run(times[side]).values())
        real, imaginary, drifts = np.split(results, [len(start), 2 * len(start)])
        return real + 1j * imaginary, drifts

    @cached_property
    def _real_system(self) -> Field:
        """The system in the real and imaginary parts, with the drifts of the longitudes."""
        real, imaginary, drifts = (
            [ps.variables(f"{stem}{j}") for j in range(len(self.variables))]
            for stem in ("real", "imaginary", "drift")
        )
        parts = zip(real, imaginary, strict=True)
        images = with_conjugates(self.variables, [x + ps.I * y for x, y in parts])
        rates = [f.subs(images) for f in self.rates]
        return {
            **{x: f.real for x, f in zip(real, rates, strict=True)},
            **{x: f.imag for x, f in zip(imaginary, rates, strict=True)},
            **{x: f.subs(images).real for x, f in zip(drifts, self.drifts, strict=False)},
        }


class Oscillation(NamedTuple):
    """A solution y = amplitudes exp(-i frequencies t), and the drifts of the longitudes."""

    amplitudes: Complexes
    frequencies: Floats
    drifts: Sequence[tuple[Complexes, Floats]]  # for each body, the same for the terms of its drift


class NormalForm:
    """The secular system in variables that only turn, at rates that depend on their sizes."""

    def __init__(self, system: SecularSystem) -> None:
        apses, nodes = system.modes
        self.frequencies = np.concatenate([apses.frequencies, nodes.frequencies])
        blank = np.zeros_like(apses.vectors)
        self.vectors = np.block([[apses.vectors, blank], [blank, nodes.vectors]])
        pairs = [ps.conjugate_variables(f"y{j} y_bar{j}") for j in range(len(self.frequencies))]
        self.variables = [y for y, _ in pairs]
        self.forms = [{y: 1, conjugate: -1} for y, conjugate in pairs]
        self._divisors = Frequencies(
            dict(zip(self.variables, map(ps.Series, self.frequencies), strict=True))
        )
        grading = Grading.total(y for pair in pairs for y in pair)

        images = with_conjugates(system.variables, _times(self.vectors, self.variables))
        nonlinear = [(f - f.homogeneous_part(1)).subs(images) for f in system.rates]
        linear = [-ps.I * y * n for y, n in zip(self.variables, self.frequencies, strict=True)]
        whole = map(ps.Series.__add__, linear, _times(np.linalg.inv(self.vectors), nonlinear))
        rates, change = normalise_system(
            with_conjugates(self.variables, list(whole)),
            with_conjugates(self.variables, linear),
            grading,
            range(2, system.degree + 1),
            self._solve,
        )
        self._shifts = ps.evaluator(
            [change.shifts[y] for y in self.variables], list(grading.weights)
        )
        self._turning = [ps.I * rates[y].without_limits() / y for y in self.variables]
        self._drifts = [
            displaced(grading.cut(f.subs(images), system.degree), change.shifts, system.degree)
            for f in system.drifts
        ]

    def oscillation(self, start: Complexes) -> Oscillation:
        """Find the y that give these slow variables at the time 0, by iteration."""
        goal = amplitudes = np.linalg.solve(self.vectors, start)
        for _ in range(200):
            shift = self._shift(amplitudes)
            miss, amplitudes = abs(goal - shift - amplitudes).max(), goal - shift
            if abs(shift).max() > abs(goal).max() / 2 or miss <= 1e-15 * abs(goal).max():
                break
        if miss > 1e-14 * abs(goal).max() or abs(shift).max() > abs(goal).max() / 2:
            raise ps.DivisorError(
                "Birkhoff's series for the secular system do not converge at these eccentricities "
                f"and inclinations, which are too large or near a secular resonance; {_ADVICE}"
            )
        values = with_conjugates(self.variables, list(amplitudes))
        frequencies = np.array(ps.evaluate(self._turning, values), dtype=complex).real
        drifts = []
        for f in self._drifts:
            classes = TermClasses(f.without_limits(), self.forms)
            terms = np.array([part.evaluate(values) for part in classes.parts()], dtype=complex)
            drifts.append((terms, np.reshape(classes.keys, (-1, len(frequencies))) @ frequencies))
        return Oscillation(amplitudes, frequencies, drifts)

    def at(self, oscillation: Oscillation, times: Floats) -> tuple[Complexes, Floats]:
        """Return the slow variables and the drifts of the longitudes, as [variable, time]."""
        y = oscillation.amplitudes[:, None] * np.exp(-1j * np.outer(oscillation.frequencies, times))
        drifts = []
        for amplitudes, frequencies in oscillation.drifts:
            half = np.outer(frequencies, times) / 2
            drifts.append(times * (amplitudes @ (np.exp(-1j * half) * np.sinc(half / np.pi))).real)
        return self.vectors @ (y + self._shift(y)), np.array(drifts)

    def _shift(self, y: Complexes) -> Complexes:
        return np.asarray(self._shifts(*(x for row in y for x in (row, row.conj()))))

    def _solve(self, known: Field, _: int, __: Scale) -> dict[ps.Variable, Split]:
        largest = float(max(map(largest_coefficient, known.values())))
        splits = [self._split(known[y], j, largest) for j, y in enumerate(self.variables)]
        kept, shifts = (with_conjugates(self.variables, x) for x in zip(*splits, strict=True))
        return {y: Split(kept[y], shifts[y]) for y in kept}

    def _split(self, f: ps.Series, mode: int, largest: float) -> Split:
        """Keep the terms that turn with this mode, and divide the rest by their frequencies."""
        classes, turns = TermClasses(f, self.forms), self.frequencies != 0
        keys = np.reshape(classes.keys, (-1, len(turns))) - np.eye(len(turns), dtype=int)[mode]
        multipliers = list(map(tuple, keys.astype(int).tolist()))
        divisors, is_kept = keys @ self.frequencies, ~keys[:, turns].any(axis=1)
        is_resonant = abs(divisors) <= _RESONANT * (abs(keys) @ abs(self.frequencies))
        # The symmetry under rotations makes some divisors vanish, and their terms with them.
        for k in np.flatnonzero(is_resonant & ~is_kept):
            if classes.selected(list(np.arange(len(keys)) == k)).norm() > 100 * _RESONANT * largest:
                raise ps.DivisorError(
                    f"the secular frequencies of the perihelia and the nodes have the "
                    f"commensurability {multipliers[k]}, with the divisor "
                    f"{divisors[k]:.3g}; {_ADVICE}"
                )
        periodic = [None if zero else k for k, zero in zip(multipliers, is_resonant, strict=True)]
        kept = classes.selected(list(is_kept & turns[mode]))
        return Split(kept, ps.I * self._divisors.divided(classes, periodic))


def with_conjugates(
    variables: Sequence[ps.Variable], values: Sequence[Any]
) -> dict[ps.Variable, Any]:
    """Map each variable to its value, and its conjugate to the conjugate value."""
    whole: dict[ps.Variable, Any] = {}
    for x, value in zip(variables, values, strict=True):
        whole |= {x: value, x.conjugate().variables[0]: value.conjugate()}
    return whole


def _rate(solution: Solution, which: int) -> ps.Series:
    rate = unmarked(solution.rates[which])
    return rate * solution.body.mean_motion if rate else ps.Series(0)


def _times(matrix: Floats, vector: Sequence[ps.Series]) -> list[ps.Series]:
    return [ps.total(f * c for c, f in zip(row, vector, strict=True) if c) for row in matrix]


def _diagonalised(matrix: Floats) -> Modes:
    frequencies, vectors = np.linalg.eig(matrix)
    if np.iscomplexobj(frequencies) or np.linalg.cond(vectors) > 1e10:
        raise ps.DivisorError(
            f"the linear secular system has the frequencies {frequencies}, which are not real and "
            f"distinct: it is at a secular resonance, or too near a commensurability; {_ADVICE}"
        )
    order = np.argsort(abs(frequencies), kind="stable")
    return Modes(frequencies[order] + 0.0, vectors[:, order])
