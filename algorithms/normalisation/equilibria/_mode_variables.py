"""The complex variables x and y of the normal modes, and the ways from them to real ones.

With a scale s that makes {Q, P} = 1:

    centre:  x = s (Q - i P),  y = s (Q + i P),      I = (Q^2 + P^2)/2;
    saddle:  x = s Q,          y = s P,              I = Q P;
    focus:   x = Q1 + i Q2,    y = (P1 - i P2)/2,    x y = (I1 + i I2)/2.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.numbers import magnitude, root
from algorithms._perturbation.phase_space import Field, PhaseSpace, numbered
from algorithms._perturbation.units import Units
from algorithms.normalisation.equilibria._modes import Kind, Mode, skew
from algorithms.normalisation.results._charts import Chart, Oscillator
from algorithms.normalisation.results._linear import substituted_part
from poisson.internal.algebra import TermClasses, power_of_two, with_limit
from poisson.internal.lattices import Vector, with_positive_lead


class ModeVariables:
    """The user's `old` variables, the `complex` x and y, and the `real` Q and P, of some modes."""

    def __init__(self, modes: Sequence[Mode], old: PhaseSpace) -> None:
        n = len(modes)
        self.modes, self.old = modes, old
        self.complex = PhaseSpace(tuple(numbered("_x", n)), tuple(numbered("_y", n)))
        self.real = PhaseSpace(tuple(numbered("Q", n)), tuple(numbered("P", n)))
        self.actions, self.angles = numbered("I", n), numbered("phi", n, is_angle=True)
        self.grading = Grading.total(self.complex.variables)
        self.forms = [{x: 1, y: -1} for x, y in self.complex.pairs]
        self.frequencies = {
            x: -ps.I * m.eigenvalue for x, m in zip(self.angles, modes, strict=True)
        }
        # Of a focus and its conjugate, only the first.
        self.eigenvalues = [m.eigenvalue for m in modes if m.kind is not Kind.CONJUGATE_FOCUS]
        self._brackets = [-ps.I * mode.bracket for mode in modes]

    @cached_property
    def units(self) -> Units:
        """The size of each complex variable at one action, the same for all the modes."""
        roots = [power_of_two(math.log2(magnitude(mode.bracket)) / 2) for mode in self.modes]
        unit = ps.variables("_root_of_action")
        return {
            x: root * unit
            for pair, root in zip(self.complex.pairs, roots, strict=True)
            for x in pair
        }

    def field(self, generator: ps.Series) -> Field:
        """Return the field of generator/i; with that factor, centres need no complex number."""
        field = {}
        for (x, y), bracket in zip(self.complex.pairs, self._brackets, strict=True):
            field[x], field[y] = generator.diff(y) * bracket, generator.diff(x) * -bracket
        return field

    def from_old(self, f: ps.Series, degree: int | None = None) -> ps.Series:
        vectors = [*(mode.of_x for mode in self.modes), *(mode.of_y for mode in self.modes)]
        rows = zip(self.old.variables, zip(*vectors, strict=True), strict=True)
        images = {x: combined(row, self.complex.variables) for x, row in rows}
        return substituted_part(f, degree, images, self.complex.variables)

    def to_old(self, f: ps.Series, degree: int | None = None) -> ps.Series:
        images, state = {}, list[ps.Series](self.old.variables)
        for (x, y), mode in zip(self.complex.pairs, self.modes, strict=True):
            images[x] = skew(state, mode.of_y) * mode.bracket
            images[y] = skew(mode.of_x, state) * mode.bracket
        return substituted_part(f, degree, images, self.old.variables)

    def _real_images(self, j: int) -> tuple[ps.Series, ps.Series]:
        """Return x and y of a mode through Q and P."""
        kind, (Q, P) = self.modes[j].kind, self.real.pairs[j]
        if kind is Kind.CENTRE:
            return self._scale(j) * (Q - ps.I * P), self._scale(j) * (Q + ps.I * P)
        if kind is Kind.SADDLE:
            return self._scale(j) * Q, self._scale(j) * P
        first, i = (j, ps.I) if kind is Kind.FOCUS else (j - 1, -ps.I)
        (Q1, P1), (Q2, P2) = self.real.pairs[first : first + 2]
        return Q1 + i * Q2, (P1 - i * P2) / 2

    def _scale(self, j: int) -> ps.Series:
        is_centre = self.modes[j].kind is Kind.CENTRE
        return root(self._brackets[j] / 2 if is_centre else self.modes[j].bracket, f"scale{j + 1}")

    def to_real(self, f: ps.Series, degree: int | None = None) -> ps.Series:
        images: dict[ps.Variable, ps.Series] = {}
        for j, pair in enumerate(self.complex.pairs):
            images |= zip(pair, self._real_images(j), strict=True)
        return substituted_part(f, degree, images, self.real.variables)

    def from_real(self, f: ps.Series, degree: int | None = None) -> ps.Series:
        # In a linear canonical change, the brackets of one side give those of the other.
        images = dict.fromkeys(self.real.variables, ps.Series(0))
        for j, (x, y) in enumerate(self.complex.pairs):
            of_x, of_y = (self.real.field(image) for image in self._real_images(j))
            inverse = ps.reciprocal(self.modes[j].bracket)
            images = {
                z: image + (of_y[z] * x - of_x[z] * y) * inverse for z, image in images.items()
            }
        return substituted_part(f, degree, images, self.complex.variables)

    def _product(self, j: int) -> ps.Series:
        """Return x y in the actions."""
        kind = self.modes[j].kind
        if kind in (Kind.CENTRE, Kind.SADDLE):
            bracket = self._brackets[j] if kind is Kind.CENTRE else self.modes[j].bracket
            return self.actions[j] * bracket
        first, i = (j, ps.I) if kind is Kind.FOCUS else (j - 1, -ps.I)
        return (self.actions[first] + i * self.actions[first + 1]) / 2

    def chart(self) -> Chart:
        """Return the way from Q and P to the actions, and to the angles of the centres."""
        oscillators, products = [], {}
        for j, (mode, (Q, P)) in enumerate(zip(self.modes, self.real.pairs, strict=True)):
            if mode.kind is Kind.CENTRE:
                oscillators.append(Oscillator((Q, P), (self.angles[j], self.actions[j]), True))
            elif mode.kind is Kind.SADDLE:
                products[self.actions[j]] = Q * P
            elif mode.kind is Kind.FOCUS:
                Q2, P2 = self.real.pairs[j + 1]
                products |= {self.actions[j]: Q * P + Q2 * P2, self.actions[j + 1]: Q2 * P - Q * P2}
        return Chart(oscillators, products)

    def constants(self, conserved: Sequence[Vector]) -> list[ps.Series]:
        """Return the combinations of actions that the kept terms leave constant."""
        kinds, constants = [mode.kind for mode in self.modes], dict[ps.Series, None]()
        for c in conserved:
            # The sum of c x y/{x, y} is constant, and so are its real and imaginary parts.
            real, imaginary = [0] * len(c), [0] * len(c)
            for j, kind in enumerate(kinds):
                if kind is Kind.FOCUS:
                    real[j], imaginary[j + 1] = c[j] + c[j + 1], c[j] - c[j + 1]
                elif kind is Kind.SADDLE:
                    real[j] = 2 * c[j]
                elif kind is Kind.CENTRE:
                    imaginary[j] = -2 * c[j]
            for k in filter(any, (real, imaginary)):
                least = with_positive_lead(tuple(n // math.gcd(*k) for n in k))
                constants[combined(least, self.actions)] = None
        return list(constants)

    def quadratic(self) -> ps.Series:
        return ps.total(
            mode.eigenvalue * ps.reciprocal(mode.bracket) * x * y
            for mode, (x, y) in zip(self.modes, self.complex.pairs, strict=True)
        )

    def normal_form(
        self, kept: ps.Series, degree: int, *, is_forced: bool = False
    ) -> tuple[ps.Series, PhaseSpace]:
        """Add the quadratic part to these terms, and write them in actions where they can be."""
        pairs, total = self.complex.pairs, self.quadratic() + kept
        keys = TermClasses(total, self.forms).keys
        images, weights = dict[ps.Series, ps.Series](), dict[ps.Variable, int]()
        polar = list(zip(self.angles, self.actions, strict=True))
        for j, (x, y) in enumerate(pairs):
            action, phase = self.actions[j], ps.exp(ps.I * self.angles[j]).to_exponential()
            if not any(k[j] for k in keys):  # x and y stand only in powers of their product
                images[x], images[y] = self._product(j), ps.Series(1)
            elif self.modes[j].kind is Kind.CENTRE:
                size = self._scale(j) * ps.sqrt(2 * action)
                images[x], images[y] = -ps.I * size * phase, ps.I * size / phase
            else:
                images[x], images[y] = self._real_images(j)
                polar[j] = self.real.pairs[j]
            weights |= {action: 2} if polar[j][0].is_angle else dict.fromkeys(polar[j], 1)
        known = total.subs(images).to_trigonometric().real.reduce()
        # One oscillator has no terms of odd degree; other modes or a forcing could bring them.
        is_even = len(pairs) == 1 and not is_forced and bool(self.modes[0].eigenvalue)
        order = degree + 1 + (is_even and degree % 2 == 0)
        return with_limit(known, order, weights), PhaseSpace(*zip(*polar, strict=True))
