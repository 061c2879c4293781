"""The mean motions as divisors, and the commensurabilities that are too close for the theory.

A term of amplitude A in a mean longitude moves its own argument k.lam by about A max|k|. Where that
nears a radian the argument librates, and a theory without resonant terms fails.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import poisson as ps
from algorithms._perturbation.lattice import combined
from algorithms.planetary._bodies import Body
from poisson.internal.algebra import Frequencies
from poisson.internal.lattices import with_positive_lead

_LARGEST_SWING = 0.5  # radians of a term's own argument; beyond that it librates, or nearly
_SLOW = 0.25  # a frequency, in units of the body's mean motion
_ROUNDING = Fraction(1, 2 * 10**14)  # of a ratio of mean motions, which the user gave as floats


class MeanMotions(Frequencies):
    """The rates of all the mean longitudes, in units of one body's mean motion."""

    def __init__(self, body: Body, bodies: Sequence[Body]) -> None:
        rates = {other.longitude: ps.Series(body.frequency_of(other)) for other in bodies}
        super().__init__(rates, error=_ROUNDING)
        self.body, self.bodies = body, bodies

    def require_small(self, f: ps.Series, sizes: Mapping[ps.Variable, float]) -> None:
        """Check that no periodic term of a perturbation comes near to moving its own argument."""
        if found := self.inequalities(f, lambda g: g.norm(sizes), _SLOW, _LARGEST_SWING):
            worst = max(found, key=lambda x: x.swing)
            effect = f", and its terms move their own argument by {worst.swing:.2g} radians"
            raise self.refusal(worst.multipliers, effect)

    def refusal(
        self,
        k: tuple[int, ...],
        effect: str = "; a larger tolerance drops its terms, if they are tiny",
    ) -> ps.DivisorError:
        k = with_positive_lead(k)
        divisor = combined(k, [ps.variables(f"n{body.label}") for body in self.bodies])
        relative = float(self.frequency(k))
        return ps.DivisorError(
            f"the commensurability {k} is too close for a theory without resonant terms: the "
            f"divisor {divisor} is {relative * self.body.mean_motion:.3g}, or {relative:.3g} "
            f"n{self.body.label}{effect}"
        )
