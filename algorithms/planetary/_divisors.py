"""Integrating by time, and reporting a commensurability that is too close."""

from collections.abc import Mapping, Sequence
from typing import Any

from gmpy2 import mpq

import poisson as ps
from algorithms.planetary._bodies import Body
from poisson.internal.algebra import TermClasses

_LARGEST_SWING = 0.5  # radians of a term's own argument; beyond that it librates, or nearly
_SLOW = 0.25


class Harmonics:
    """The arguments k . longitudes of the terms in one body's series."""

    def __init__(self, body: Body, bodies: Sequence[Body]) -> None:
        self.body, self.bodies = body, bodies
        self.frequencies = [mpq(body.frequency_of(other)) for other in bodies]

    def mean(self, f: ps.Series) -> ps.Series:
        classes = self._classes(f)
        return classes.selected([not any(k) for k in classes.keys])

    def integral(self, f: ps.Series) -> ps.Series:
        """Integrate all but the mean, by the body's own mean longitude."""
        classes = self._classes(f)
        return -ps.I * classes.weighted([self._inverse(k) if any(k) else 0 for k in classes.keys])

    def require_small(self, f: ps.Series, sizes: Mapping[ps.Variable, float]) -> None:
        """Check that no periodic term of a perturbation comes near to moving its own argument."""
        classes = self._classes(f)
        is_slow = [abs(self._frequency(k)) < _SLOW for k in classes.keys]
        largest = max((max(map(abs, k)) for k in classes.keys), default=0)
        if not any(is_slow) or classes.selected(is_slow).norm(sizes) * largest < _LARGEST_SWING:
            return
        swing, k = max(
            (part.norm(sizes) * max(map(abs, k)), k)
            for k, part, slow in zip(classes.keys, classes.parts(), is_slow, strict=True)
            if slow
        )
        if swing >= _LARGEST_SWING:
            raise self._too_close(
                k, f", and its terms move their own argument by {swing:.2g} radians"
            )

    def _classes(self, f: ps.Series) -> TermClasses:
        return TermClasses(f, [{body.phase: 1} for body in self.bodies])

    def _frequency(self, k: Sequence[int]) -> Any:
        return sum(j * n for j, n in zip(k, self.frequencies, strict=True) if j)

    def _inverse(self, k: Sequence[int]) -> Any:
        frequency = self._frequency(k)
        if abs(frequency) < 1e-14 * max(map(abs, k)):
            raise self._too_close(k, "; a larger tolerance drops its terms, if they are tiny")
        return 1 / frequency

    def _too_close(self, k: Sequence[int], effect: str) -> ps.DivisorError:
        sign = 1 if next(j for j in k if j) > 0 else -1
        combination = ps.total(
            sign * j * ps.variables(f"n{body.label}")
            for j, body in zip(k, self.bodies, strict=True)
        )
        relative = sign * self._frequency(k)
        divisor = float(relative * mpq(self.body.mean_motion))
        return ps.DivisorError(
            f"the commensurability {tuple(sign * j for j in k)} is too close for a theory without "
            f"resonant terms: the divisor {combination} is {divisor:.3g}, or {float(relative):.3g} "
            f"n{self.body.label}{effect}"
        )
