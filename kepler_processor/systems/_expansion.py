"""The Hamiltonian of a system of planets, expanded about given axes, part by part."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

import poisson as ps
from kepler_processor._arguments import read_harmonic
from kepler_processor.systems import _couplings
from kepler_processor.systems._complex_orbit import (
    Degrees,
    PlanetVariables,
    renumbered,
    variables_of,
)
from kepler_processor.systems._couplings import Body, Constants
from kepler_processor.systems._distances import DistancePower
from kepler_processor.systems._further_terms import FurtherTerms
from poisson.internal.algebra import TermClasses, as_approximate
from poisson.internal.arguments import whole_number
from poisson.internal.lattices import Vector, dot, orthogonal
from poisson.internal.types import Floats
from poisson.internal.work import if_floats_suffice, require_memory

_WIDE_BITS = 64  # for coefficients that floats cannot hold in the units given


@dataclass(frozen=True, eq=False)
class Expansion:
    """A Hamiltonian about fixed `axes`, in complex variables, for a theory of your own.

    With `actions` for the Lambdas at those axes, each planet has delta = Lambda/action - 1,
    x = (X - iY)/sqrt(action) and y = (U - iV)/sqrt(action), which `variables` gives by its number.
    So x is about e exp(i varpi), and dx/dt = -(2i/action) dH/d(x_bar). The coefficients are real.
    `mean_motions` are Kepler's, and `resonances` are the multipliers of the longitudes.

    >>> import kepler_processor as kp
    >>> expansion = kp.PlanetarySystem([1e-3, 3e-4]).expansion([1, 2], 2, action_degree=0)
    >>> expansion.groups, len(expansion.terms((1, 2)))
    ([(1, 2)], 9)
    """

    axes: Floats
    actions: Floats
    mean_motions: Floats
    resonances: list[Vector]
    _masses: Floats = field(repr=False)
    _betas: Floats = field(repr=False)
    _constants: Constants = field(repr=False)
    _degrees: Degrees = field(repr=False)
    _further: FurtherTerms = field(repr=False)

    @cached_property
    def variables(self) -> dict[int, PlanetVariables]:
        """The variables of each planet, by its number from 1."""
        return {j + 1: variables_of(j + 1) for j in range(len(self.axes))}

    @cached_property
    def groups(self) -> list[tuple[int, ...]]:
        """The planets, pairs and triples that have terms. Test particles do not meet."""
        planets = list(self.variables)
        found: list[tuple[int, ...]] = [(j,) for j in planets if self._further.acts_on(j)]
        for size in (2, 3) if self._constants.is_jacobi else (2,):
            found += [x for x in combinations(planets, size) if self._particles_in(x) < 2]
        return found

    def _particles_in(self, planets: Iterable[int]) -> int:
        return sum(not self._masses[j - 1] for j in planets)

    def terms(
        self, planets: Sequence[int], *, harmonic: int | None = None, order: int = 1
    ) -> ps.Series:
        """Return the terms that hold just these planets, of this order in the masses.

        They are the secular and the resonant ones, and all with no longitude multiplied by more
        than `harmonic`. One planet has its Keplerian energy at the order 0, and its further terms
        at the order 1. Only Jacobi's frame has terms of the order 2. With a test particle they are
        per unit of its mass.
        """
        count = len(self.axes)
        group = tuple(
            whole_number(j, "the number of a planet", least=1, most=count) for j in planets
        )
        if not group or list(group) != sorted(set(group)):
            raise ps.PoissonError(f"list different planets, from the innermost; not {planets!r}")
        top = None if harmonic is None else read_harmonic(harmonic)
        order = whole_number(order, "the order in the masses", least=0, most=2)
        f = self._known_terms(group, top, order) if self._particles_in(group) < 2 else ps.Series(0)
        limited = self._limited(f.to_float(), [self.variables[j] for j in group])
        return as_approximate(limited) if top is not None or self._is_cut(group) else limited

    def _is_cut(self, group: tuple[int, ...]) -> bool:
        """Three planets may have a resonance of the order 0, whose multiples have no end."""
        return len(group) == 3 and bool(orthogonal([*self._fast_forms(group), (1, 1, 1)], 3))

    def _limited(self, f: ps.Series, planets: Sequence[PlanetVariables]) -> ps.Series:
        f = f.truncate(self._degrees.small, [x for v in planets for x in v[2:]])
        return f.truncate(self._degrees.action, [v.delta for v in planets])

    def _known_terms(self, group: tuple[int, ...], top: int | None, order: int) -> ps.Series:
        constants, degrees, j = self._constants, self._degrees, group[0] - 1
        bodies = [self._bodies[k - 1] for k in group]
        kind = len(group), order
        if kind == (1, 0):  # -beta mu/(2a), in which a varies as Lambda^2
            action = 1 + self.variables[j + 1].delta
            factor = action.truncate(degrees.action, self.variables[j + 1].delta) ** -2
            return factor.without_limits() * float(-self.mean_motions[j] * self.actions[j] / 2)
        if kind == (1, 1):
            axis, beta = float(self.axes[j]), float(self._betas[j])
            mu = float((self.mean_motions[j] * axis) ** 2 * axis)
            return self._selected(self._further.terms(j + 1, beta, mu, axis, degrees), group, top)
        if kind == (2, 1) or (kind == (2, 2) and constants.is_jacobi):
            inner, outer = bodies
            harmonics = self._pair_harmonics(group, top)
            if order == 1:
                f = _couplings.pair_terms(inner, outer, constants, self._inverse, harmonics)
            else:
                f = _couplings.jacobi_pair_terms(inner, outer, constants, degrees, harmonics)
            return renumbered(f, group)
        if kind == (3, 2) and constants.is_jacobi:
            # The middle planet's position shifts a multiplier by at most the degree and one.
            multiples = (degrees.small + 1) * max((max(k) for k in self.resonances), default=0)
            box = self._box(max(top or 0, multiples) + degrees.small + 1)
            f = _couplings.jacobi_triple_terms(bodies, constants, self._inverse_cube, box)
            return self._selected(renumbered(f, group), group, top)
        return ps.Series(0)

    @cached_property
    def _inverse(self) -> DistancePower:
        return DistancePower(1, self._degrees)

    @cached_property
    def _inverse_cube(self) -> DistancePower:
        return DistancePower(3, self._degrees)

    @cached_property
    def _bodies(self) -> list[Body]:
        m, (_, m0, is_jacobi) = self._masses, self._constants
        weights, within = np.where(m > 0, m, 1.0), m0 + np.cumsum(m)
        nearness = 1 - m / within if is_jacobi else np.ones(len(m))
        columns = weights, self.axes, self.actions / self.axes, weights / within, nearness
        return [Body(*row) for row in np.transpose(columns).tolist()]

    def _fast_forms(self, group: tuple[int, ...]) -> list[Vector]:
        """A harmonic of these planets is secular or resonant if it is orthogonal to all these."""
        return [tuple(f[j - 1] for j in group) for f in orthogonal(self.resonances, len(self.axes))]

    def _box(self, top: int) -> set[tuple[int, int]]:
        """Return a pair's harmonics. One whose multipliers add up to d starts at the degree d."""
        degree = self._degrees.small
        terms = (top + 1) * (degree + 1) ** (3 if self._degrees.is_planar else 6) / 1000
        require_memory(16 * terms + 200 * top * degree, f"a pair of planets to the harmonic {top}")
        return {
            (k1, k2)
            for k1 in range(-top, top + 1)
            for k2 in range(max(-top, -k1 - degree), min(top, degree - k1) + 1)
        }

    def _pair_harmonics(self, group: tuple[int, ...], top: int | None) -> set[tuple[int, int]]:
        found = self._box(top or 0)
        for k1, k2 in orthogonal(self._fast_forms(group), 2):
            most = self._degrees.small // abs(k1 + k2)
            found |= {(n * k1, n * k2) for n in range(-most, most + 1)}
        return found

    def _selected(self, f: ps.Series, group: tuple[int, ...], top: int | None) -> ps.Series:
        forms = self._fast_forms(group)
        classes = TermClasses.by_harmonic(f, [self.variables[j].lam for j in group])
        return classes.selected(
            [
                max(map(abs, k)) <= (top or 0) or not any(dot(k, x) for x in forms)
                for k in classes.keys
            ]
        )

    def to_real(self, f: ps.Series) -> ps.Series:
        """Write a real function of these variables in X, Y, U, V, dLambda, and sines and cosines.

        dLambda is Lambda less the action at the given axis.

        >>> import kepler_processor as kp
        >>> expansion = kp.PlanetarySystem([0.0, 1e-3]).expansion([16, 36], 2)
        >>> v = expansion.variables[1]
        >>> expansion.to_real(v.x * v.x_bar + v.delta)
        0.25*dLambda1 + 0.25*X1^2 + 0.25*Y1^2
        """
        f = ps.Series(f)
        held = [j for j, v in self.variables.items() if not set(v).isdisjoint(f.variables)]
        images: dict[ps.Series, ps.Series] = {}
        sizes: dict[ps.Variable, float] = {}
        for j in held:
            v, action = self.variables[j], float(self.actions[j - 1])
            dLambda, X, Y, U, V = ps.variables(f"dLambda{j} X{j} Y{j} U{j} V{j}")
            images |= {v.x: X - ps.I * Y, v.x_bar: X + ps.I * Y, v.delta: dLambda}
            images |= {v.y: U - ps.I * V, v.y_bar: U + ps.I * V}
            sizes |= {dLambda: action, **dict.fromkeys((X, Y, U, V), action**0.5)}
        real = f.subs(images).to_trigonometric().real

        def in_precision(bits: int) -> ps.Series:
            scales = {x: x / ps.Series(size).with_precision(bits) for x, size in sizes.items()}
            return (real.with_precision(bits) if bits > 53 else real).subs(scales)

        return in_floats_or_wider(in_precision)


def in_floats_or_wider(in_precision: Callable[[int], ps.Series]) -> ps.Series:
    """Work in floats, or in more bits if that fails: in cgs, powers of an action of 1e50 do."""
    result = if_floats_suffice(lambda: in_precision(53))
    return in_precision(_WIDE_BITS) if result is None else result
