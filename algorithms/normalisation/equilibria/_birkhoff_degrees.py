"""The Lie series of Birkhoff's method, one degree after another.

Let H_n be the terms of degree n that the lower degrees have left. The homological equation

    K_n = H_n + {H_2, W_n}

gives the terms K_n that stay, and the generator W_n. Then H becomes exp(L) H, with L f = {f, W_n}.
H_2 is kept out of that series, since its bracket with W_n is known to be K_n - H_n.
"""

from fractions import Fraction
from functools import partial
from typing import TypeAlias

import poisson as ps
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lattice import of_monomials
from algorithms._perturbation.lie import flowed, lie_by_orders
from algorithms._perturbation.numbers import magnitude, to_nine_digits
from algorithms._perturbation.phase_space import along
from algorithms._perturbation.units import envelope
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.results._checked import FLOAT
from poisson.internal.algebra import largest_coefficient, log_size, power_of_two

# H - H_2. Under a limit in a parameter it is the list of its degrees, each with a limit of its own.
_Rest: TypeAlias = ps.Series | list[ps.Series]

# Where the terms of a degree exceed their mean by more, as at L4, floats lose over four digits.
MOST_CANCELLATION = 12


class Degrees:
    """The terms past the quadratic ones, `higher`, as their degrees through `last` are normalised.

    `unknown` is the generator that would remove the unknown quadratic terms.
    """

    def __init__(
        self,
        higher: ps.Series,
        unknown: ps.Series,
        modes: ModeVariables,
        equation: HomologicalEquation,
        last: int,
    ) -> None:
        self.higher, self.modes, self.equation, self.last = higher, modes, equation, last
        self.uncertainty = partial(along, modes.field(unknown))
        self.rest: _Rest = self._split(higher) if higher.limits else modes.grading.cut(higher, last)
        self.kept = higher - higher  # the sum of the K_n
        self.parts, self.generators = dict[int, ps.Series](), dict[int, ps.Series]()  # H_n and W_n

    def solve(self, n: int) -> tuple[ps.Series, ps.Series, _Rest]:
        """Return K_n, W_n, and the Hamiltonian after the Lie series."""
        rest, part, scale = self.rest, self._part(n), partial(self._scale, n)
        kept, generator = self.equation.polynomial(part, self.modes.forms, n, scale)
        if isinstance(rest, list):
            field, first = self.modes.field(generator), [ps.Series(0)] * len(rest)
            first[n] = kept - part
            moved = lie_by_orders(rest, field, n - 2), lie_by_orders(first, field, n - 2, start=2)
            rest = [a + b for a, b in zip(*moved, strict=True)]
        elif generator and n < self.last:
            field = self.modes.field(generator)
            rest = flowed(rest, field, along(field, rest, rest) + (kept - part))
        return kept, generator, rest

    def accept(self, n: int, stage: tuple[ps.Series, ps.Series, _Rest]) -> None:
        self._part(n)
        kept, self.generators[n], self.rest = stage
        if self.higher.limits:
            if isinstance(self.rest, ps.Series):  # a saved stage may hold the sum of the degrees
                kept, self.rest = kept + self.uncertainty(kept), self._split(self.rest)
            if not any(map(self.equation.is_kept, of_monomials(self.modes.forms, n))):
                return  # not even an unknown term stays, so the limit of this degree does not count
        self.kept += kept

    def _part(self, n: int) -> ps.Series:
        """Return H_n, and remember it from before its Lie series."""
        if n not in self.parts:
            rest = self.rest
            self.parts[n] = rest[n] if isinstance(rest, list) else self.modes.grading.part(rest, n)
        return self.parts[n]

    def _split(self, f: ps.Series) -> list[ps.Series]:
        parts = (self.modes.grading.part(f, n) for n in range(3, self.last + 1))
        return [ps.Series(0)] * 3 + [part + self.uncertainty(part) for part in parts]

    def _scale(self, n: int) -> ps.Series:
        """Return the envelope of the brackets that went into a degree, to tell rounding by."""
        modes, size = self.modes, partial(envelope, units=self.modes.units)
        action = size(modes.complex.variables[0] * modes.complex.momenta[0]).terms()[0].unit
        sizes = (j * size(self.generators[j]) * size(self.parts[n + 2 - j]) for j in range(3, n))
        scale = ps.total(sizes) / action
        # An odd degree may be all rounding, so its size is also interpolated from the even ones.
        even = max(n - 1, 4)
        first, later = size(modes.quadratic()), size(modes.grading.part(self.higher, even))
        if n % 2 and len(first) == len(later) == 1:
            (ratio,), steps = (later / first).terms(), Fraction(n - 2, even - 2)
            scale += first * power_of_two(log_size(ratio.coefficient) * steps) * ratio.unit**steps
        return scale

    def may_have_lost_digits(self) -> bool:
        """Say whether the normal form is so small beside the terms removed that floats may not do.

        Not so if rounding decided a resonance, for more bits would take it for a true divisor.
        """
        modes, last = self.modes, self.last
        if (even := last - last % 2) < 4 or self.kept.precision != FLOAT:
            return False
        sizes = {x: x * largest_coefficient(unit) for x, unit in modes.units.items()}
        parts = self.parts[even], modes.grading.part(self.kept, even)
        whole, mean = (largest_coefficient(f.without_limits().subs(sizes)) for f in parts)
        if whole <= MOST_CANCELLATION * mean:
            return False
        values = [to_nine_digits(magnitude(x)) for x in modes.eigenvalues]
        every = (k for n in (last - 1, last) for k in of_monomials(modes.forms, n))
        return (
            all(values) and len(set(values)) == len(values) and not self.equation.vanishing(every)
        )
