"""The conditions for the two devices to converge, checked where a result takes numbers."""

import math
from functools import partial
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import LAPLACE_LIMIT
from algorithms.two_anomalies._motions import Motion
from poisson.internal.algebra import TermClasses, checked_on_evaluation
from poisson.internal.arguments import read_variables
from poisson.internal.work import warn

_HIGHEST_DEGREE = 4  # in the eccentricities, at which the leading harmonics are looked for


def with_ratio_check(
    result: ps.Series, integrand: ps.Series, fast: Motion, slow: Motion, ratio: ps.Series
) -> ps.Series:
    """The divisor of jM + kM' is expanded in k ratio/j, which must be below 1."""
    test = partial(_check_ratio, _largest_ratio(integrand, fast, slow))
    if ratio.variables:
        return checked_on_evaluation(result, test, [ratio])
    test(float(ratio.without_limits()))
    return result


def with_eccentricity_check(result: ps.Series, integrand: ps.Series, motion: Motion) -> ps.Series:
    if motion.orbit is None or not motion.is_closed_form(integrand):
        return result
    return checked_on_evaluation(result, _check_eccentricity, motion.eccentricities)


def _largest_ratio(integrand: ps.Series, fast: Motion, slow: Motion) -> float:
    """Return the least |j/k| among the harmonics of the lowest degree that have both."""
    small = fast.eccentricities + slow.eccentricities
    forms = [{angle: 1} for angle in read_variables([fast.M, slow.M])]
    for degree in range(_HIGHEST_DEGREE + 1 if small else 1):
        try:
            leading = integrand.truncate(degree, small) if small else integrand
        except ps.PoissonError:
            continue
        harmonics = TermClasses(leading.without_limits(), forms).keys
        if ratios := [abs(j / k) for j, k in harmonics if j and k]:
            return float(min(ratios))
    return math.inf


def _check_ratio(largest: float, ratio: Any) -> None:
    if ratio is not None and np.any(np.abs(ratio) >= largest):
        warn(
            "the perturber is not slow: integration by parts diverges for this integrand at a "
            f"ratio of the mean motions of {largest:.3g} or more; use hansen_integral()",
            kp.DivergenceWarning,
        )


def _check_eccentricity(e: Any) -> None:
    if e is not None and np.any(np.abs(e) > LAPLACE_LIMIT):
        warn(
            f"the perturber's eccentricity is past the Laplace limit, {LAPLACE_LIMIT}, so this "
            "series diverges and more orders will not help",
            kp.DivergenceWarning,
        )
