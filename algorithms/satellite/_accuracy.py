"""Judging whether the zonal theory suits a planet and an orbit.

The theory is in powers of J2 (R/p)^2, and of each (Jn/J2) (R/p)^(n - 2), which the long-period
terms hold. What it omits of them all shows in one number: the corrected state misses the mean
energy. Against numerical integration, the periodic error of the position is about five times that
defect, in units of the semi-major axis and of the potential.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms.satellite._state import energy_defect
from poisson.internal.types import Floats
from poisson.internal.work import warn

_ERROR_PER_DEFECT = 5
_POOR = 0.5  # the error over the harmonics' share of the potential, which is their periodic effect
_USELESS = 100  # the same; Kepler's ellipse is off by 10 to 40 such shares after two turns
_HARMLESS, _GROSS = 1e-9, 0.01  # errors below which there is no warning, and no refusal
_LARGEST_SHARE = 0.025  # Saturn's is 0.017; beyond this the drift spoils even the first turns
_PERIGEES = 0.3 + np.linspace(0, math.tau, 5, endpoint=False)[:, None, None]
_ECCENTRIC_ANOMALIES = np.array([0.0, 1.0, 2.5])[:, None]


class Accuracy:
    """Lengths are in units of R, and mu is 1."""

    def __init__(
        self, state: Mapping[str, ps.Series], arguments: Sequence[str], J: Mapping[int, float]
    ) -> None:
        self._state, self._arguments, self._J = state, arguments, J

    def check(self, elements: kp.Elements, *, may_warn: bool = True) -> None:
        """Warn of an orbit that the theory follows poorly, and refuse one that it cannot follow."""
        if not self._J[2]:
            return
        a, e, i = (np.ravel(x) for x in np.broadcast_arrays(*elements[:3]))
        share, rivalry = self._small_quantities(a, e)
        # This overstates the long-period terms several times, so the rest need no closer look.
        divisor = np.clip(np.abs(4 - 5 * np.sin(i) ** 2), 1e-9, 1)
        is_suspect = ((rivalry + 3 * share) / divisor) ** 2 > _POOR * share
        if not is_suspect.any():
            return
        a, e, i, share, rivalry = (x[is_suspect] for x in (a, e, i, share, rivalry))
        error = self._periodic_error(a, e, i)
        is_useless = error > np.maximum(_USELESS * share, _GROSS)
        is_poor = (error > np.maximum(_POOR * share, _HARMLESS)) | (share > _LARGEST_SHARE)
        if not is_poor.any():
            return
        k = int(np.where(is_useless if is_useless.any() else is_poor, error, -1).argmax())
        facts = (
            f"at a = {a[k]:.4g} R, e = {e[k]:.3g} and i = {math.degrees(i[k]):.4g} degrees, its "
            f"periodic error is about {error[k]:.0e} of a, where the harmonics are "
            f"{share[k]:.0e} of the potential"
        )
        if share[k] > _LARGEST_SHARE:
            cause = "the harmonics are no small perturbation so near the centre"
        else:
            cause = "the long-period terms, which divide the higher harmonics by J2, are too large"
        if is_useless[k]:
            raise ps.DivisorError(
                f"the zonal theory fails, for {cause}: {facts}. Integrate this orbit numerically"
            )
        if may_warn:
            warn(
                f"the zonal theory is inaccurate, for {cause}: {facts}. Check it against a higher "
                "order, or integrate this orbit numerically"
            )

    def _small_quantities(self, a: Floats, e: Floats) -> tuple[Any, Any]:
        """Return the sum of |Jn| (R/p)^n, and a bound on the higher harmonics' pull over J2's."""
        perigee, p = a * (1 - e), a * (1 - e * e)
        with np.errstate(over="ignore"):
            share = sum(abs(J) / p**n for n, J in self._J.items())
            higher = sum(n * abs(J) / perigee ** (n - 2) for n, J in self._J.items() if n > 2)
        return share, np.zeros_like(a) + higher / abs(self._J[2])

    def _periodic_error(self, a: Floats, e: Floats, i: Floats) -> Any:
        M = _ECCENTRIC_ANOMALIES - e * np.sin(_ECCENTRIC_ANOMALIES)
        defect = self._defect(a, e, i, 0.0, _PERIGEES, M, 0.0, 1.0, 1.0, *self._J.values())
        radius = 1 - e * np.cos(_ECCENTRIC_ANOMALIES)
        return _ERROR_PER_DEFECT * np.abs(defect * radius).max(axis=(0, 1, 2))

    @cached_property
    def _defect(self) -> Any:
        return ps.evaluator([energy_defect(self._state)], self._arguments)
