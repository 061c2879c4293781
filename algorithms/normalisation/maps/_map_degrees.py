"""The Lie series that normalise a map M, one degree after another.

The change T, from the new variables to the old, and the normal form N satisfy

    M(T(z)) = T(N(z)).

The left side is M under the Lie series of the generators. The right is T under a rotation and the
Lie series of the normal form, so no series is substituted into another. If the two sides agree
below the degree n - 1, they differ there by the multipliers times the field of a Hamiltonian H_n
of degree n. `_step_equation.py` parts that into the generator W_n and the terms K_n that stay.
"""

import math
from collections.abc import Sequence
from typing import Any

import gmpy2

import poisson as ps
from algorithms._perturbation.homological import Split
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.numbers import magnitude
from algorithms._perturbation.phase_space import Field, along
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.equilibria._modes import Kind, skew
from algorithms.normalisation.maps._sizes import Sizes, growth, log_largest
from algorithms.normalisation.maps._step_equation import StepEquation
from poisson.internal.algebra import TermClasses, log_size, rounding
from poisson.internal.lattices import dot

_LEAST_BITS = 20  # that a degree must keep, or there is a warning


class MapDegrees:
    """A map, given by its `nonlinear` terms, as its normal form is found through degree `last`."""

    def __init__(
        self, nonlinear: Field, modes: ModeVariables, equation: StepEquation, last: int, bits: int
    ) -> None:
        self.modes, self.equation, self.last, self.bits = modes, equation, last, bits
        self.multipliers = self._multipliers(equation.advances)
        state, images = [modes.from_old(f) for f in nonlinear.values()], {}
        for (x, y), mode in zip(modes.complex.pairs, modes.modes, strict=True):
            images[x] = self.multipliers[x] * x + skew(state, mode.of_y) * mode.bracket
            images[y] = self.multipliers[y] * y + skew(mode.of_x, state) * mode.bracket
        pairs = list(zip(modes.complex.pairs, modes.modes, strict=True))
        roots = {z: math.log2(magnitude(mode.bracket)) / 2 for pair, mode in pairs for z in pair}
        free = [pair for pair, m in pairs if m.kind is not Kind.CENTRE]
        self.sizes = Sizes.of_map(images, roots, free)
        self.growth = growth(self.sizes.by_degree(images, last - 1))
        self.left = {z: modes.grading.cut(f, last - 1) for z, f in images.items()}  # M(T(z))
        self.change = {z: modes.grading.cut(z, last - 1) for z in images}  # T(z)
        self.kept, self.generators = ps.Series(0), dict[int, ps.Series]()
        self.errors: dict[int, float] = {}  # log2 of the rounding in each H_n

    def solve(self, n: int) -> Split:
        """Return K_n and i W_n."""
        grading, right = self.modes.grading, self._after_step(n - 1)
        field = {
            z: (grading.part(self.left[z], n - 1) - grading.part(f, n - 1)) / self.multipliers[z]
            for z, f in right.items()
        }
        hamiltonian = self._hamiltonian(field, n)
        found = self.modes.field(ps.I * hamiltonian)
        self.errors[n] = max(
            log_largest(self.sizes.scaled(field[z] - found[z])) - self.sizes.logs[z] + share
            for z, share in self._shares().items()
        )
        return self.equation.split(hamiltonian, self.modes.forms, lambda f: self._is_rounding(f, n))

    def _shares(self) -> dict[ps.Variable, float]:
        """Return log2 of each multiplier over the largest."""
        logs = {z: math.log2(magnitude(x)) for z, x in self.multipliers.items()}
        return {z: log - max(logs.values()) for z, log in logs.items()}

    def _hamiltonian(self, field: Field, n: int) -> ps.Series:
        """Return the Hamiltonian of degree n that has this field, by Euler's theorem.

        z dH/dz is each term times its power of z. The rates were divided by the multipliers, and
        so was their rounding. So they count by the squares of those, which matters at a saddle.
        """
        parts, weights = [], dict[ps.Variable, ps.Series]()
        for (x, y), mode in zip(self.modes.complex.pairs, self.modes.modes, strict=True):
            of_x = of_y = ps.Series(1)
            if mode.kind is not Kind.CENTRE:
                of_x, of_y = (
                    (self.multipliers[z] * self.multipliers[z].conjugate()).real for z in (y, x)
                )
                weights |= {x: of_x, y: of_y}
            parts.append((of_y * y * field[x] - of_x * x * field[y]) / mode.bracket)
        if not weights:
            return ps.total(parts) / n
        classes = TermClasses(ps.total(parts), [{z: 1} for z in weights])
        sums = (combined(k, list(weights.values())) + (n - sum(k)) for k in classes.keys)
        return classes.scaled([1 / x for x in sums])

    def spoilt_degree(self) -> int | None:
        """Return the first even degree that rounding has spoilt, if there is one.

        What is no Hamiltonian field is all rounding, and tells how much of that there is.
        """
        degrees = range(3, self.last + 1)
        parts = {n: self.generators[n] + self.modes.grading.part(self.kept, n) for n in degrees}
        sizes = {n: self._log_size(f) for n, f in parts.items()}
        for n in degrees[1::2]:
            rate = max(sizes[m] / (m - 2) for m in degrees[: n - 2])
            if self.errors[n] > (n - 2) * rate - _LEAST_BITS > -math.inf:
                return n
        return None

    def accept(self, n: int, stage: Split) -> None:
        kept, self.generators[n] = stage
        self.kept += kept
        if self.generators[n] and n < self.last:
            field = self.modes.field(self.generators[n])
            self.left = {z: flowed(f, field) for z, f in self.left.items()}
            self.change = {z: flowed(f, field) for z, f in self.change.items()}

    def _is_rounding(self, f: ps.Series, n: int) -> bool:
        """Compare terms of H_n with the products of lower degrees that went into them."""
        generators = ((self._log_size(g), m) for m, g in self.generators.items())
        rate = max([self.growth, *((size + math.log2(m)) / (m - 2) for size, m in generators)])
        return self._log_size(f) <= (n - 2) * rate + log_size(rounding(self.bits))

    def _log_size(self, f: ps.Series) -> float:
        """Return log2 of the size of a Hamiltonian, in the unit of action."""
        (x, y), bracket = self.modes.complex.pairs[0], self.modes.modes[0].bracket
        action = self.sizes.logs[x] + self.sizes.logs[y] - log_largest(bracket)
        return log_largest(self.sizes.scaled(f)) - action

    def _multipliers(self, angles: Sequence[Any]) -> dict[ps.Variable, ps.Series]:
        return {
            z: self.equation.series(gmpy2.exp(sign * 1j * angle))
            for pair, angle in zip(self.modes.complex.pairs, angles, strict=True)
            for z, sign in zip(pair, (1, -1), strict=True)
        }

    def _after_step(self, degree: int) -> Field:
        """Return T(N(z)) through a degree, with the normal form that is known so far."""
        modes, equation = self.modes, self.equation
        # A mode's turn commutes with the flow, unless a kept term holds its angle off resonance.
        detuned = [
            k for k in TermClasses(self.kept, modes.forms).keys if dot(k, equation.detunings) != 0
        ]
        inside = [d * any(k[j] for k in detuned) for j, d in enumerate(equation.detunings)]
        turn = self._multipliers([a - d for a, d in zip(equation.advances, inside, strict=True)])
        images = {z: factor * z for z, factor in turn.items()}
        turned = {z: modes.grading.cut(f, degree).subs(images) for z, f in self.change.items()}
        field = dict(modes.field(ps.I * self.kept))
        if not detuned:
            return {z: flowed(f, field) for z, f in turned.items()}
        for (x, y), detuning in zip(modes.complex.pairs, inside, strict=True):
            rate = equation.series(1j * detuning)
            field[x], field[y] = field[x] + rate * x, field[y] - rate * y
        fastest = degree * float(max(map(abs, inside)))
        return {
            z: _long_flow(f, field, fastest, degree, equation.precision) for z, f in turned.items()
        }


def _long_flow(f: ps.Series, field: Field, fastest: float, degree: int, bits: int) -> ps.Series:
    """Return exp(L) f, where the linear part of L multiplies no monomial by more than `fastest`.

    That series has no end. It is summed to rounding, over times so short that it does not cancel.
    Fewer than `degree` of the brackets in a term come from the nonlinear part.
    """
    steps = math.ceil(fastest / 2)
    linear, size = 0, 0.0  # size is log2 of (fastest/steps)^linear/linear!
    while size > -bits:
        linear += 1
        size += math.log2(fastest / steps / linear)
    for _ in range(steps):
        terms = [f]
        for k in range(1, linear + degree):
            terms.append(along(field, terms[-1], f) / (k * steps))
        f = ps.total(terms)
    return f
