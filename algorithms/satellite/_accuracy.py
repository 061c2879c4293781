"""Checking whether the zonal theory suits a planet and an orbit.

The theory is in powers of J2 (R/p)^2, and of each (Jn/J2) (R/p)^(n - 2), which the long-period
terms hold. What it omits of them all shows in one number: the corrected state misses the mean
energy. Against numerical integration, the periodic error of the position is about five times that
defect, in units of the semi-major axis and of the potential.

The long-period terms also divide by 4 - 5 sin^2 i, which vanishes at the critical inclinations.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms.orbit._accuracy import LEAST_TRIAL_ECCENTRICITY
from algorithms.satellite._state import (
    LARGEST_LONG_PERIOD_TERM,
    NEAR_CRITICAL,
    Named,
    at_planet,
    energy_defect,
    long_period_terms,
)
from poisson.internal.types import Floats
from poisson.internal.work import warn

_CRITICAL = math.degrees(math.asin(math.sqrt(4 / 5)))

_ERROR_PER_DEFECT = 5
_POOR = 0.5  # the error over the harmonics' share of the potential, which is their periodic effect
_USELESS = 100  # the same; Kepler's ellipse is off by 10 to 40 such shares after two turns
_HARMLESS, _GROSS = 1e-9, 0.01  # errors below which there is no warning, and no refusal
_LARGEST_SHARE = 0.025  # Saturn's is 0.017; beyond this the drift spoils even the first turns
_PERIGEES = 0.3 + np.linspace(0, math.tau, 5, endpoint=False)[:, None, None]
_ECCENTRIC_ANOMALIES = np.array([0.0, 1.0, 2.5])[:, None]


class Accuracy:
    """The checks for one planet. Lengths are in units of R, and mu is 1."""

    def __init__(self, state: Named, long_period: Named, J: Mapping[int, float]) -> None:
        self._state, self._J = state, J
        self._long_period = at_planet(long_period_terms(long_period), J)

    def require_not_critical(self, elements: kp.Elements) -> None:
        """Refuse an orbit whose long-period terms the critical divisor has made large."""
        a, e, i, divisor = _with_divisor(elements)
        is_near = divisor < NEAR_CRITICAL
        if not is_near.any() or not self._J[2]:
            return
        a, e, i, divisor = a[is_near], e[is_near], i[is_near], divisor[is_near]
        sizes = np.full_like(a, math.inf)
        if divisor.min() > 1e-9:
            trial_e = np.maximum(e, LEAST_TRIAL_ECCENTRICITY)
            perigees = np.linspace(0, math.tau, 16, endpoint=False)[:, None]
            terms = self._long_period(a, trial_e, i, 0.0, perigees, 1.0, 0.0)
            sizes = np.abs(terms).max(axis=(0, 1))
        if sizes.max() > LARGEST_LONG_PERIOD_TERM:
            worst = np.where(sizes > LARGEST_LONG_PERIOD_TERM, divisor, math.inf).argmin()
            raise ps.DivisorError(
                f"the inclination {math.degrees(i[worst]):.4f} degrees is too near a critical one "
                f"({_CRITICAL:.4f} or {180 - _CRITICAL:.4f}): the perigee all but stands still, "
                f"and the long-period terms, which divide by 4 - 5 sin^2 i = {divisor[worst]:.1e}, "
                "are not small. orbit_theory has no such limit, since it keeps the perigee"
            )

    def check(self, elements: kp.Elements, *, may_warn: bool = True) -> None:
        """Warn of an orbit that the theory follows poorly, and refuse one that it cannot follow."""
        if not self._J[2]:
            return
        a, e, i, divisor = _with_divisor(elements)
        share, higher = self._small_quantities(a, e)
        # This overstates the long-period terms several times, so the rest need no closer look.
        is_suspect = ((higher + 3 * share) / divisor.clip(1e-9, 1)) ** 2 > _POOR * share
        if not is_suspect.any():
            return
        a, e, i, share, higher = (x[is_suspect] for x in (a, e, i, share, higher))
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

    def _small_quantities(self, a: Floats, e: Floats) -> tuple[Floats, Floats]:
        """Return the sum of |Jn| (R/p)^n, and a bound on the higher harmonics' pull over J2's."""
        perigee, p = a * (1 - e), a * (1 - e * e)
        with np.errstate(over="ignore"):
            share = sum(abs(J) / p**n for n, J in self._J.items())
            higher = sum(n * abs(J) / perigee ** (n - 2) for n, J in self._J.items() if n > 2)
        return np.asarray(share), np.zeros_like(a) + higher / abs(self._J[2])

    def _periodic_error(self, a: Floats, e: Floats, i: Floats) -> Floats:
        M = _ECCENTRIC_ANOMALIES - e * np.sin(_ECCENTRIC_ANOMALIES)
        defect = self._defect(a, e, i, 0.0, _PERIGEES, M, 0.0)
        radius = 1 - e * np.cos(_ECCENTRIC_ANOMALIES)
        return np.asarray(_ERROR_PER_DEFECT * np.abs(defect * radius).max(axis=(0, 1, 2)))

    @cached_property
    def _defect(self) -> Callable[..., Floats]:
        return at_planet([energy_defect(self._state)], self._J)


def _with_divisor(elements: kp.Elements) -> tuple[Floats, ...]:
    """Return a, e, i and |4 - 5 sin^2 i|, as flat arrays."""
    a, e, i = map(np.ravel, np.broadcast_arrays(*elements[:3]))
    return a, e, i, np.abs(4 - 5 * np.sin(i) ** 2)
