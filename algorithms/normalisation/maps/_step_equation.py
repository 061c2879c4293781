"""The homological equation of a map.

One step of the linear map multiplies a monomial in the modes by exp(i k.omega), where k comes from
its exponents. So a term H is removed by the generator

    W = H/(exp(i k.omega) - 1).

A kept term stays in a Hamiltonian K, whose flow for a unit of time follows the rotation by
omega_0. With the detuning d = k.(omega - omega_0), that flow spreads K over the step, and

    K = H i d/(exp(i d) - 1).
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import gmpy2

import poisson as ps
from algorithms._perturbation.homological import Divisor, HomologicalEquation, Split
from algorithms._perturbation.lattice import Forms, combined
from algorithms.normalisation.equilibria._modes import Kind
from poisson.internal import lattices
from poisson.internal.algebra import TermClasses, rounding
from poisson.internal.lattices import Vector, dot
from poisson.internal.types import SeriesLike


class StepEquation(HomologicalEquation):
    """Angles with their advance in one step. Make and use it in a context of gmpy2.

    `turns` is omega_0/(2 pi), and `bits` are those of the map that can be trusted.
    """

    def __init__(
        self,
        advances: dict[ps.Variable, Any],
        kinds: Sequence[Kind],
        kept: Sequence[Vector],
        tolerance: SeriesLike,
        bits: int,
    ) -> None:
        self.precision, self.turn = gmpy2.get_context().precision, 2 * gmpy2.const_pi()
        super().__init__({x: self.series(a) for x, a in advances.items()}, kept, tolerance)
        self.advances, self.met = list(advances.values()), dict[Vector, ps.Series]()
        self.error = rounding(bits) * max(1, *map(abs, self.advances))
        self.turns = self._resonant_turns(kinds, kept)
        detunings = (
            a - self.turn * gmpy2.mpq(t) for a, t in zip(self.advances, self.turns, strict=True)
        )
        self.detunings = [d if abs(d) > self.error else gmpy2.mpc(0) for d in detunings]

    def series(self, number: Any) -> ps.Series:
        return ps.Series(number).with_precision(self.precision)

    def _resonant_turns(self, kinds: Sequence[Kind], kept: Sequence[Vector]) -> list[Fraction]:
        """Return the least rotation of the centres at which each kept k makes its whole turns.

        A saddle with negative multipliers makes half a turn.
        """
        turns = [
            Fraction(kind is Kind.SADDLE and bool(a.real), 2)
            for kind, a in zip(kinds, self.advances, strict=True)
        ]
        wanted = [self._whole_turns(dot(k, self.advances)) for k in kept]
        basis: list[list[Fraction]] = []  # of the parts of the combinations in the centres
        for k, whole in zip(kept, wanted, strict=True):
            way = [Fraction(n * (kind is Kind.CENTRE)) for n, kind in zip(k, kinds, strict=True)]
            for other in basis:
                share = dot(way, other) / dot(other, other)
                way = [x - share * y for x, y in zip(way, other, strict=True)]
            if any(way):
                step = (whole - dot(k, turns)) / dot(k, way)
                turns = [t + step * x for t, x in zip(turns, way, strict=True)]
                basis.append(way)
            if dot(k, turns) != whole or not super().is_kept(_mirrored(k, kinds)):
                raise ps.PoissonError(
                    f"the combination {k} cannot be kept: no real rotation near that of the map "
                    "is resonant in it, together with the other combinations"
                )
        return turns

    def _whole_turns(self, angle: Any) -> int:
        return int(gmpy2.floor(angle.real / self.turn + 0.5 - self.error))

    def is_kept(self, k: Vector) -> bool:
        return super().is_kept(k) and Fraction(dot(k, self.turns)).denominator == 1

    def split(self, f: ps.Series, forms: Forms, is_rounding: Callable[[ps.Series], bool]) -> Split:
        """Return K and i W for these terms. Rounding errors at a resonance go into neither."""
        classes = TermClasses(f, forms)
        kept, removed = [], []
        for k, part in zip(classes.keys, classes.parts(), strict=True):
            is_kept = self.is_kept(k)
            angle = gmpy2.mpc(dot(k, self.detunings if is_kept else self.advances))
            whole = self._whole_turns(angle)
            rest, noise = angle - whole * self.turn, self.error * sum(map(abs, k))
            if is_kept and angle == 0:
                kept.append((part, ps.Series(1)))
            elif (whole or not is_kept) and abs(rest) <= max(noise, self.tolerance):
                if not is_rounding(part):
                    raise self._whole_turn(k, abs(rest), is_kept)
            else:
                # i/(exp(i x) - 1), in a form that keeps its digits at a small x
                factor = gmpy2.exp(-0.5j * rest) / (2 * gmpy2.sin(rest / 2))
                if is_kept:
                    kept.append((part, self.series(angle * factor)))
                else:
                    removed.append((part, self.series(factor)))
                    if lattices.with_positive_lead(k) == tuple(k):
                        self.met[k] = self.series(rest)
                    else:
                        self.met.setdefault(lattices.with_positive_lead(k), self.series(-rest))
        return Split(ps.sum_of_products(kept), ps.sum_of_products(removed))

    def divisors(self) -> Iterator[Divisor]:
        """Yield each k.omega that was met, less its whole turns."""
        for k in sorted(self.met, key=lambda k: (sum(map(abs, k)), k)):
            angle = self.met[k].to_float() if self._is_in_floats else self.met[k]
            yield Divisor(combined(k, self.angles), angle)

    def _whole_turn(self, k: Vector, miss: Any, is_kept: bool) -> ps.DivisorError:
        k = lattices.with_positive_lead(k)
        bound = f", within the tolerance {float(self.tolerance):g}" if self.tolerance else ""
        advice = (
            "no flow gives such a term beside the others that are kept, so keep fewer"
            if is_kept
            else f"keep such terms by adding {k} to the list `resonances`"
        )
        return ps.DivisorError(
            f"the combination {k}, or {combined(k, self.angles)}, is resonant: its angle per step "
            f"is {float(miss):.3g} from a multiple of 2 pi{bound}, and a term has that divisor; "
            + advice
        )


def _mirrored(k: Vector, kinds: Sequence[Kind]) -> Vector:
    """Return the combination of the complex conjugate of a monomial."""
    partner = {Kind.FOCUS: 1, Kind.CONJUGATE_FOCUS: -1}
    return tuple(
        -k[j] if kind is Kind.CENTRE else k[j + partner.get(kind, 0)]
        for j, kind in enumerate(kinds)
    )
