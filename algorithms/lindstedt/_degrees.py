"""Lindstedt's method, one degree after another.

Let D_c count the clock c in each term, and let r_c be that clock's rate, as a series in the
amplitudes. Along the solution d/dt is i times the sum of r_c D_c. So at the degree d, a component v
of the linear system, whose own rate at the origin is i k.r_0, obeys

    i (r_0.D - k.r_0) v_d + i k.r_(d-1) v_1 = N_d - i the sum of r_j.D v_(d-j), for 0 < j < d - 1.

Here N is the nonlinear part of its rate, which the lower degrees give. Terms with D = k would be
secular. They give r_(d-1), and each of the others is divided by its i (D - k).r_0.

A locked mode is given the frequency of the one that it follows, plus a detuning that is a series
too (Richardson 1980; Jorba and Masdemont 1999). Its secular terms give that series. The solution is
true where the series equals the real detuning.
"""

from collections.abc import Mapping, Sequence

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.graded import Graded, KnownParts
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.numbers import magnitude, to_nine_digits
from algorithms._perturbation.phase_space import Field
from algorithms.lindstedt._composition import Composition
from algorithms.lindstedt._modes import Component, Modes
from poisson.internal.algebra import TermClasses, is_polynomial_in, reduced
from poisson.internal.types import SeriesLike

_ADVICE = "leave a mode out with `modes`, or lock two with `resonances`; birkhoff_system keeps {k}"

_Stage = tuple[list[ps.Series], list[ps.Series], list[ps.Series]]


class Degrees:
    """Each list here holds the parts of a series, by degree."""

    def __init__(
        self,
        rates: Field,
        origin: Mapping[ps.Variable, ps.Series],
        modes: Modes,
        tolerance: SeriesLike,
    ) -> None:
        self.modes, components = modes, modes.components
        self.equation = HomologicalEquation(
            dict(zip(modes.clocks, modes.rates, strict=True)), (), tolerance, _ADVICE
        )
        self.components = [[ps.Series(0), x.first] for x in components]
        first = self._in_unknowns([x.first for x in components])
        self.unknowns = {
            x: [origin.get(x, ps.Series(0)), f] for x, f in zip(rates, first, strict=True)
        }
        self.rates = [[rate] for rate in modes.rates]
        self.detunings = {j: [ps.Series(0)] for j in modes.gaps}
        self._counted: dict[tuple[int, int, int], ps.Series] = {}
        self._known = KnownParts(reduced)
        graded = {x: self._graded(parts) for x, parts in self.unknowns.items()}
        composition = Composition(self._known, graded)
        self._forces = [composition.of(f) for f in rates.values()]

    def _graded(self, parts: Sequence[ps.Series]) -> Graded:
        """The degree that is being solved counts as zero, which leaves the nonlinear terms."""
        return Graded(self._known, lambda d: parts[d] if d < len(parts) else ps.Series(0))

    def _in_unknowns(self, components: Sequence[ps.Series]) -> list[ps.Series]:
        vectors = [x.vector for x in self.modes.components]
        return [reduced(f) for f in matrices.times(list(zip(*vectors, strict=True)), components)]

    def solve(self, d: int) -> _Stage:
        """Return the components of the degree d, and the rates and detunings of one less."""
        components = self.modes.components
        nonlinear = matrices.times([x.row for x in components], [f[d] for f in self._forces])
        rates, detunings = [ps.Series(0)] * len(self.rates), dict[int, ps.Series]()
        found = []
        for m, (x, force) in enumerate(zip(components, nonlinear, strict=True)):
            right = reduced(-ps.I * force + ps.sum_of_products(self._known_products(m, d)))
            key = tuple(x.multiple * (c == x.clock) for c in range(len(rates)))
            secular, part = self.equation.polynomial(right, self.modes.forms, d, less=key)
            found.append(part)
            if x.role == "left out":
                continue
            sign, change = (1 if x.multiple > 0 else -1), secular / x.first
            self._require_polynomial(change, x)
            if x.role == "sets":
                rates[x.clock] = change.real if x.first != x.first.conjugate() else change
            elif x.role == "locked":
                detunings[x.mode] = x.multiple * rates[x.clock] - change.real
            expected = x.multiple * rates[x.clock] - sign * detunings.get(x.mode, ps.Series(0))
            self._require_steady((change - expected) * x.first, right, x)
        return self._with_fixed_amplitudes(found), rates, list(detunings.values())

    def accept(self, d: int, stage: _Stage) -> None:
        components, rates, detunings = stage
        unknowns = self._in_unknowns(components)
        lists = [*self.components, *self.unknowns.values(), *self.rates, *self.detunings.values()]
        for parts, f in zip(lists, (*components, *unknowns, *rates, *detunings), strict=True):
            parts.append(f)
        self._known.forget(d)

    def _known_products(self, m: int, d: int) -> list[tuple[ps.Series, ps.Series]]:
        """Return the products of the lower degrees in the equation of one component, over i."""
        x, parts, pairs = self.modes.components[m], self.components[m], []
        for j in range(1, d - 1):
            clocks = (c for c, rate in enumerate(self.rates) if rate[j] or rate[j].limits)
            pairs += [(-self.rates[c][j], self._counted_by(c, m, d - j)) for c in clocks]
            if x.mode in self.detunings:
                pairs.append(
                    (self.detunings[x.mode][j] * (1 if x.multiple > 0 else -1), parts[d - j])
                )
        return pairs

    def _counted_by(self, clock: int, m: int, d: int) -> ps.Series:
        """Return D_c v_d."""
        if (clock, m, d) not in self._counted:
            classes = TermClasses(self.components[m][d], [self.modes.forms[clock]])
            self._counted[clock, m, d] = classes.weighted([n for (n,) in classes.keys])
        return self._counted[clock, m, d]

    def _with_fixed_amplitudes(self, found: list[ps.Series]) -> list[ps.Series]:
        """Add to each mode the free motion that leaves its leading unknown no such term.

        An amplitude is then exactly that of the first harmonic of that unknown.
        """
        components, found = self.modes.components, list(found)
        by_key: dict[tuple[int, int], list[int]] = {}
        for m, x in enumerate(components):
            if x.first:
                by_key.setdefault((x.clock, x.multiple), []).append(m)
        for (clock, multiple), places in by_key.items():
            key = tuple(multiple * (c == clock) for c in range(len(self.rates)))
            leads = [_lead(components[m]) for m in places]
            excess = []
            for i in leads:
                whole = ps.sum_of_products(
                    (x.vector[i], f) for x, f in zip(components, found, strict=True)
                )
                classes = TermClasses(whole, self.modes.forms)
                excess.append(classes.selected([k == key for k in classes.keys]))
            # Locked modes that share a leading unknown cannot all be fixed so, and are left alone.
            inverse = matrices.inverse([[components[m].vector[i] for m in places] for i in leads])
            for m, f in zip(
                places, matrices.times(inverse, excess) if inverse else (), strict=False
            ):
                found[m] = reduced(found[m] - f)
        return found

    def _require_polynomial(self, change: ps.Series, x: Component) -> None:
        if not is_polynomial_in(change, self.modes.amplitudes):
            raise ps.PoissonError(
                f"the locked modes force mode {x.mode + 1} even where it has no amplitude, so the "
                "solution is no power series in the amplitudes; see birkhoff_system"
            )

    def _require_steady(self, drift: ps.Series, right: ps.Series, x: Component) -> None:
        """In floats, a drift counts if it is not small beside the terms of its own amplitudes."""
        if drift.precision:
            amplitudes, least = self.modes.amplitudes, 2.0 ** (-drift.precision / 2)
            sizes = right.collect(*amplitudes)
            parts = drift.collect(*amplitudes).items()
            is_zero = all(f.norm() <= least * sizes.get(key, f).norm() for key, f in parts)
        else:
            is_zero = drift.equals(0)
        if not is_zero:
            raise ps.PoissonError(
                f"the amplitude of mode {x.mode + 1} does not stay constant, so there is no family "
                "of such solutions; birkhoff_system gives its rate, and any limit cycle"
            )


def _lead(x: Component) -> int:
    """Each eigenvector is scaled to have 1 in its leading unknown, or for a centre 1/2."""
    return next(i for i, f in enumerate(x.vector) if to_nine_digits(magnitude(f)) in (0.5, 1))
