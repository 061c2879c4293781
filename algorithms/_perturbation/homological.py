"""The homological equation, which every method solves: each term is divided by its frequency.

Given f, and angles theta with the frequencies omega, find what stays and a solution W of

    omega . dW/dtheta = f - kept

(Brumberg, chapter 8). The term A exp(i k.theta) stays if k is a combination of those that are to be
kept, and otherwise gives A exp(i k.theta)/(i k.omega) to W. About an equilibrium the same holds for
monomials in the modes: there k comes from the exponents, and omega holds the eigenvalues.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

import poisson as ps
from algorithms._arguments import listed, lowest_precision
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation import lattice
from algorithms._perturbation.lattice import Forms, combined
from algorithms._perturbation.numbers import typical_value
from algorithms._perturbation.units import Units, envelope, is_rounding, is_within
from poisson.internal import lattices
from poisson.internal.algebra import (
    Frequencies,
    TermClasses,
    complex_rational,
    largest_coefficient,
    may_hold,
    rounding,
)
from poisson.internal.lattices import Vector, dot
from poisson.internal.types import SeriesLike

# The envelope of what went into some terms, asked for only if a divisor vanishes.
Scale: TypeAlias = Callable[[], ps.Series]

T = TypeVar("T")

_ADVICE = "keep such terms by adding {k} to the list `resonances`"
_TIME = ps.variables("_time")


class Divisor(NamedTuple):
    """An integer combination of angles, the `argument`, and its `frequency`.

    >>> import algorithms as al, poisson as ps
    >>> (l, g), (L, G, eps) = ps.angles("l g"), ps.variables("L G eps")
    >>> H = L**2 / 2 + G + eps * ps.cos(2 * l - g)
    >>> al.deprit(H, [l, g], [L, G], parameter=eps, order=1).divisors
    (Divisor(argument=-g + 2*l, frequency=-1 + 2*L),)
    """

    argument: ps.Series
    frequency: Any


class Split(NamedTuple):
    kept: ps.Series
    solution: ps.Series


class HomologicalEquation:
    """Angles with their frequencies, and the combinations of them whose terms are to stay."""

    def __init__(
        self,
        frequencies: Mapping[ps.Variable, ps.Series],
        kept: Sequence[Vector] = (),
        tolerance: SeriesLike = 0,
        advice: str = "",
        units: Units | None = None,
    ) -> None:
        self.angles, self.frequencies = list(frequencies), list(frequencies.values())
        self.conserved = lattices.orthogonal(kept, len(self.angles))
        self.tolerance = _read_tolerance(tolerance)
        self.advice, self.units, self._is_in_floats = advice, units, False
        # Every eigenvalue of a matrix has the rounding error of the largest.
        size = max(map(largest_coefficient, self.frequencies), default=0)
        are_numbers = None not in map(complex_rational, self.frequencies)
        error = rounding(lowest_precision(self.frequencies)) * size if are_numbers else 0
        self._exact = Frequencies(frequencies, error=error)
        self._divisors = Frequencies(frequencies, self.tolerance, error)
        self._verdicts: dict[Vector, str] = {}

    def divisors(self) -> Iterator[Divisor]:
        met = {lattices.with_positive_lead(k) for k, x in self._verdicts.items() if x == "removed"}
        for k in sorted(met, key=_simplicity):
            frequency = combined(k, self.frequencies)
            yield Divisor(
                combined(k, self.angles), frequency.to_float() if self._is_in_floats else frequency
            )

    def in_floats(self) -> Self:
        """Return this equation, with its divisors rounded to floats."""
        other = copy.copy(self)
        other._is_in_floats = True
        return other

    def periodic(self, f: ps.Series, scale: Scale = ps.Series) -> Split:
        """Solve frequencies . d(solution)/d(angles) = f - kept, for a solution of zero mean."""
        classes = TermClasses.by_harmonic(f, self.angles)
        is_kept, is_removed = self._sort(f, classes, classes.keys, scale)
        return Split(classes.selected(is_kept), self._integral(classes.selected(is_removed)))

    def polynomial(
        self,
        f: ps.Series,
        forms: Forms,
        degree: int,
        scale: Scale = ps.Series,
        less: Vector | None = None,
    ) -> Split:
        """Divide each monomial by k . frequencies, where k is the forms of its exponents."""
        classes = TermClasses(f, forms)
        keys = classes.keys
        if less is not None:
            keys = [tuple(a - b for a, b in zip(k, less, strict=True)) for k in keys]
        is_kept, is_removed = self._sort(f, classes, keys, scale)
        removed = [k if wanted else None for k, wanted in zip(keys, is_removed, strict=True)]
        solution = self._divisors.divided(classes, removed)
        if not self._divisors.are_numbers:
            solution += self._unknown_monomials(f, forms, degree, less)
        return Split(classes.selected(is_kept), solution)

    def meet(self, k: Vector) -> None:
        """Count a divisor whose terms were integrated in closed form, or refuse it if zero."""
        if self._verdicts.setdefault(k, self._verdict(k)) == "resonant":
            raise self._resonance(k)

    def vanishing(self, combinations: Iterable[Vector]) -> Vector | None:
        """Return the simplest of these that is not kept, but whose known frequency is zero."""
        # Values at a point of no special kind spare most combinations the sum of their series.
        values = [typical_value(x) for x in self.frequencies]
        near = 1e-6 * max(map(abs, values))
        found = (k for k in combinations if abs(dot(k, values)) <= near)
        found = (k for k in found if not self.is_kept(k) and self._vanishes(k, self._exact))
        return min(map(lattices.with_positive_lead, found), key=_simplicity, default=None)

    def past_the_limit(self, k: Vector, limits: Iterable[ps.Limit]) -> str:
        """Word the refusal for a combination whose frequency is unknown."""
        return (
            f"the frequency of the combination {k}, or {combined(k, self.angles)}, lies wholly "
            f"past the limit {listed(limits)}, and the unknown terms may have it as a divisor; "
            "expand the problem further, or " + (self.advice or _ADVICE).format(k=k)
        )

    def unknown_divisor(self, f: ps.Series) -> str | None:
        """Say why the unknown terms of a periodic f cannot be divided, if they cannot."""
        n, unknown = len(self.angles), f - f
        for j, (x, rate) in enumerate(zip(self.angles, self.frequencies, strict=True)):
            k = lattices.unit(j, n)
            if not rate and rate.limits and may_hold(unknown, x) and not self.is_kept(k):
                return self.past_the_limit(k, rate.limits)
        return None

    def _unknown_monomials(
        self, f: ps.Series, forms: Forms, degree: int, less: Vector | None
    ) -> ps.Series:
        """Return the limits of a solution: unknown terms may have any divisor of their degree."""
        unknown, limited = f - f, {name for limit in f.limits for name in limit.weights}
        if limited.isdisjoint(str(x) for rate in self.frequencies for x in rate.variables):
            return unknown
        every = lattice.of_monomials(forms, degree, less)
        inverses = (self._divisors.inverse(k) for k in every if self._verdict(k) == "removed")
        return unknown + ps.sum_of_products((unknown, x) for x in inverses)

    def _integral(self, f: ps.Series) -> ps.Series:
        context = [f, *self.frequencies]
        rates = {x: ps.Series(0) for g in context for x in g.variables if x.is_angle}
        rates = {x: zero for x, zero in rates.items() if len(x.variables) == 1}
        rates |= zip(self.angles, self.frequencies, strict=True)
        # A slow angle has no divisor of its own, so its unknown frequency only limits the others.
        slow = [x for j, x in enumerate(self.angles) if not any(c[j] for c in self.conserved)]
        if still := [x for x in slow if not rates[x] and rates[x].limits]:
            unknown = ps.total(rates[x] for x in still)
            rates |= {x: ps.Series(0) if x in still else rates[x] + unknown for x in self.angles}
        # No secular term is asked for, not even among the unknown ones.
        return f.time_integral(rates, time=_TIME).subs({_TIME: 0})

    def _sort(
        self, f: ps.Series, classes: TermClasses, keys: Sequence[Vector], scale: Scale
    ) -> tuple[list[bool], list[bool]]:
        """Say which classes stay and which go. Rounding errors at a resonance do neither."""
        self._verdicts |= {k: self._verdict(k) for k in keys if k not in self._verdicts}
        verdicts = [self._verdicts[k] for k in keys]
        if "resonant" in verdicts:
            parts = zip(keys, verdicts, classes.parts(), strict=True)
            bound = None
            for k, part in ((k, part) for k, verdict, part in parts if verdict == "resonant"):
                if f.precision is None:
                    is_zero = part.equals(0)
                else:
                    bound = bound or scale() + envelope(f, self.units)
                    size = envelope(part.reduce(), self.units)
                    is_zero = is_within(size, rounding(f.precision), bound)
                if not is_zero:
                    raise self._resonance(lattices.with_positive_lead(k))
        return [x == "kept" for x in verdicts], [x == "removed" for x in verdicts]

    def is_kept(self, k: Vector) -> bool:
        return not any(dot(k, c) for c in self.conserved)

    def _verdict(self, k: Vector) -> str:
        if self.is_kept(k):
            return "kept"
        return "resonant" if self._vanishes(k, self._divisors) else "removed"

    def _vanishes(self, k: Vector, divisors: Frequencies) -> bool:
        """A literal frequency in floats is also compared, term by term, with what went into it."""
        if divisors.is_resonant(k):
            return True
        if divisors.are_numbers or lowest_precision(self.frequencies) is None:
            return False
        parts = (sum(map(abs, k)) * x for x in self.frequencies)
        return is_rounding(divisors.frequency(k), parts)

    def _resonance(self, k: Vector) -> ps.DivisorError:
        frequency = combined(k, self.frequencies)
        bound = f", within the tolerance {float(self.tolerance):g}" if self.tolerance else ""
        return ps.DivisorError(
            f"the combination {k}, or {combined(k, self.angles)}, is resonant: its frequency is "
            f"{frequency}{bound}, and a term to be removed has that divisor; "
            + (self.advice or _ADVICE).format(k=k)
        )


class WithDivisors(NamedTuple):
    """The stages of a checkpoint, each saved with the divisors that it was the first to meet."""

    checkpoint: Checkpoint
    equations: Sequence[HomologicalEquation]  # of which a stage solves the last

    def stage(self, name: str, compute: Callable[[], T], /) -> T:
        if self.checkpoint.folder is None:
            return compute()
        verdicts = self.equations[-1]._verdicts

        def with_divisors() -> tuple[T, list[Vector]]:
            before = len(verdicts)
            result = compute()
            return result, [k for k, x in list(verdicts.items())[before:] if x == "removed"]

        result, met = self.checkpoint.stage(name, with_divisors)
        for k in met:
            verdicts[tuple(int(ps.Series(j).coefficient(1)) for j in k)] = "removed"
        return result


def periodic_form(
    f: ps.Series, angles: Sequence[ps.Variable], what: str, anomalies: Sequence[ps.Variable] = ()
) -> ps.Series:
    """Return f with these angles only in plain sines and cosines, where multipliers can be read.

    The functions of the `anomalies` alone may stay, as closed forms.
    """
    f, plain = f.to_trigonometric(), set(angles) - set(anomalies)
    dependents = [x for x in f.variables if x not in angles and plain.intersection(x.variables)]
    for x in dependents:
        try:
            f = f.expand_definitions(x) if x in f.variables else f
        except ps.PoissonError:
            raise ps.PoissonError(
                f"{what} holds {x}, which depends on the angles but is no finite Fourier series; "
                "expand it first, with truncate()"
            ) from None
    moving = (x for x in f.variables if x.is_angle and not set(x.variables).isdisjoint(anomalies))
    for angle in (*angles, *moving):
        if f.degree({angle: 1}) > 0:
            raise ps.PoissonError(
                f"{what} must be periodic, but has {angle} outside a sine or cosine"
            )
    return f


def _simplicity(k: Vector) -> tuple[int, Vector]:
    return sum(map(abs, k)), k


def _read_tolerance(tolerance: SeriesLike) -> Any:
    number = complex_rational(ps.Series(tolerance))
    if number is None or number[1] or number[0] < 0:
        raise ps.PoissonError(f"the tolerance is a number that is not negative, not {tolerance!r}")
    return number[0]


def scale_of(series: Iterable[ps.Series], units: Units | None = None) -> Scale:
    """Bound the terms that went into a sum. The series are formed only if that is needed."""
    return cache(lambda: ps.total(envelope(f, units) for f in series))
