"""Telling where a sum in floats may have been spoilt by a factor that left their range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson._body import Body
from poisson._labels import Divisor
from poisson._symbols import Symbol

_LEAST_BITS = -1022  # the binary exponent below which floats lose digits
_MODEST_DEGREE = 64


class FloatRange:
    """Bounds, in bits, on the coefficients of some series and on the powers of their inputs."""

    def __init__(
        self,
        originals: Sequence[Body],
        rounded: Sequence[Body],
        roots: Sequence[tuple[Symbol, int]],
        divisors: Sequence[Divisor],
    ) -> None:
        place: dict[Any, int] = {x: i for i, x in enumerate([*roots, *divisors])}
        self.exponents = np.zeros((2, len(place), 1))  # the lowest and the highest
        for body in originals:
            spans = list(zip(body.frame.unit_of.items(), body.terms.ranges(), strict=False))
            below = [(d, (-n, 0)) for factors in body.labels.denominators for d, n in factors]
            for x, (low, high) in [*spans, *below]:
                if x in place:
                    span = self.exponents[:, place[x], 0]
                    span[:] = min(span[0], low), max(span[1], high)
        sizes = np.log2(np.abs(np.concatenate([[1.0], *(x.terms.floats() for x in rounded)])))
        is_whole = all(len(a) == len(b) for a, b in zip(originals, rounded, strict=True))
        self.smallest, self.largest = sizes.min() if is_whole else -np.inf, sizes.max()
        # Then only values far past any physical scale could underflow and yet matter.
        self.is_modest = bool(
            np.abs(self.exponents).max(initial=0) <= _MODEST_DEGREE
            and max(-self.smallest, self.largest) < -_LEAST_BITS / 2
        )

    def doubtful(self, powers: NDArray[Any], sums: NDArray[Any]) -> list[list[int]]:
        """Return the series and the point of each sum that overflowed, or may have underflowed."""
        with np.errstate(all="ignore"):
            bits = self.exponents * np.log2(np.abs(powers) + (powers == 0))
            lowest = self.smallest + bits.min(axis=0).sum(axis=0)
            lost = _LEAST_BITS + self.largest + bits.max(axis=0).sum(axis=0)
            matters = lost > np.maximum(np.log2(np.abs(sums)) - 53, _LEAST_BITS + 53)
        places: list[list[int]] = np.argwhere(
            ~np.isfinite(sums) | (matters & (lowest < _LEAST_BITS))
        ).tolist()
        return places
