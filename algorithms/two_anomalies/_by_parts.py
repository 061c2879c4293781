"""Repeated integration by parts, for a slow perturber (Brumberg, chapter 7, §1).

Along the motion, d/d(nt) = d/dM + ratio D, where D is the derivative by the perturber's M'. Let P
be the integral by M of a function whose mean over M is zero. The inverse of that operator is then

    P - ratio D P^2 + ratio^2 D^2 P^3 - ...

The mean of the integrand depends on M' alone, and is integrated by M' and divided by the ratio.
"""

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms.two_anomalies._convergence import with_ratio_check
from algorithms.two_anomalies._motions import Motion, read_problem
from poisson.internal.arguments import whole_number
from poisson.internal.types import SeriesLike

_RATIO = ps.variables("_ratio")


def slow_perturber_integral(
    integrand: SeriesLike,
    body: kp.Orbit | ps.Series,
    perturber: kp.Orbit | ps.Series,
    *,
    ratio: SeriesLike,
    order: int,
) -> ps.Series:
    """Return the integral of F by n dt, through `order` in ratio = n'/n, exact in e and e'.

    Let <F> be the mean over the body's M, P the integral by M that leaves out the mean and has
    none itself, and D the derivative by the perturber's M'. The result is

        (integral of <F> by M') / ratio + sum over k of (-ratio D)^k P^(k + 1) F.

    Either motion may be a plain angle that advances uniformly. Other variables are constants.

    >>> import kepler_processor as kp
    >>> body, sun, nu = kp.Orbit(), ps.angles("L"), ps.variables("nu")
    >>> F = ps.sin(body["E"]) * ps.cos(sun) / body["rho"]
    >>> slow_perturber_integral(F, body, sun, ratio=nu, order=0)
    -cos(E + L)/2 - cos(E - L)/2 - e*cos(L)/2 + O(nu)
    """
    series, fast, slow, nu = read_problem(integrand, body, perturber, ratio)
    last = whole_number(order, "the order", least=0, most=_bounds.BY_PARTS_ORDER)
    _require_periodic(series, fast, slow)
    mean, term = _integral(series, fast, "the integrand")
    secular, long_period = _integral(mean, slow, "the mean of the integrand")
    terms = [term]
    for k in range(1, last + 1):
        if not slow.moves(term):
            break
        # P and D commute. P costs more, so it comes first, before D has lengthened the series.
        term = _integral(term, fast, f"the term of order {k - 1}, to reach the order {k}")[1]
        terms.append(term.diff(slow.M, k) * (-_RATIO) ** k)
    short_period = ps.total(terms)
    # Unknown terms may depend on M' where the known ones do not.
    if slow.moves(term) or series.limits:
        short_period = short_period.truncate(last, _RATIO)
    result = secular * fast.M + long_period * ps.reciprocal(nu) + short_period.subs({_RATIO: nu})
    return with_ratio_check(result, series, fast, slow, nu)


def _require_periodic(series: ps.Series, *motions: Motion) -> None:
    for motion in motions:
        orbit = motion.orbit
        for angle in [motion.M, *([orbit["E"], orbit["f"]] if orbit else [])]:
            if series.coefficients(angle).keys() - {0}:
                raise ps.PoissonError(
                    f"integration by parts needs a periodic integrand, but {angle} stands in it "
                    "as a factor"
                )


def _integral(series: ps.Series, motion: Motion, what: str) -> tuple[ps.Series, ps.Series]:
    try:
        return motion.mean_and_periodic_integral(series)
    except ps.PoissonError as error:
        raise type(error)(f"cannot integrate {what}: {error}") from None
