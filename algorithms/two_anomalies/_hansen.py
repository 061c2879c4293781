"""Hansen's change of variable (Brumberg, chapter 7, §1).

Let u be the body's eccentric or true anomaly, and lag = M - u, a series in e and u. The angle
w = M' - ratio lag is linear in u, with dw = ratio du. So the integral of F by n dt is that of

    F(M = u + lag, M' = w + ratio lag) (1 + d lag/du)

by u, in which a term in ju + kw takes the divisor j + k ratio.
"""

from collections.abc import Sequence
from typing import Literal

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms.two_anomalies._convergence import with_eccentricity_check
from algorithms.two_anomalies._motions import Motion, is_plain_angle, read_problem
from poisson.internal.arguments import whole_number
from poisson.internal.types import SeriesLike

_TIME = ps.variables("_time")


def hansen_integral(
    integrand: SeriesLike,
    body: kp.Orbit,
    perturber: kp.Orbit | ps.Series,
    *,
    ratio: SeriesLike,
    order: int,
    angles: Sequence[ps.Series],
    anomaly: Literal["eccentric", "true"] = "eccentric",
) -> ps.Series:
    """Return the integral of F by n dt, through total degree `order` in e and e', for any n'/n.

    The result is written in the two plain `angles` (u, w). u is the body's "eccentric" or "true"
    anomaly, and w = M' + ratio (u - M), so that dw = ratio du. The integrand may hold them too.
    The perturber may be a plain angle that advances uniformly. Other variables are constants.

    >>> import kepler_processor as kp
    >>> body, (u, w, L) = kp.Orbit(), ps.angles("u w L")
    >>> F = ps.cos(L) / body["rho"]
    >>> hansen_integral(F, body, L, ratio=2, order=1, angles=(u, w))
    sin(w)/2 - e*sin(u + w)/3 - e*sin(u - w) + O(e^2)
    """
    series, first, second, nu = read_problem(integrand, body, perturber, ratio)
    if first.orbit is None:
        raise ps.PoissonError(f"the body must be an Orbit, not the angle {body}")
    u, w = _read_angles(angles, first, second)
    last = whole_number(order, "the order", least=0, most=_bounds.HANSEN_ORDER)
    small = first.eccentricities + second.eccentricities
    # Truncation writes the anomalies, radii and so on through M and M'.
    given, series = series, series.truncate(last, small)
    # A negative power of e in the integrand needs as many more orders of the lag.
    poles = max(0, -int(series.lowest_degree(small) // 1)) if series else 0
    lag = kp.anomaly_difference("mean", anomaly, last + poles)
    lag = lag.subs({"e": first.orbit["e"], {"eccentric": "E", "true": "f"}.get(anomaly, "M"): u})
    lag = lag.without_limits().truncate(last + poles, small)
    changed = series.subs({first.M: u + lag, second.M: w + nu * lag}) * (1 + lag.diff(u))
    return with_eccentricity_check(_linear_integral(changed, u, w, nu), given, second)


def _linear_integral(series: ps.Series, u: ps.Series, w: ps.Series, nu: ps.Series) -> ps.Series:
    """Integrate by u, where dw = nu du and the other angles stand still."""
    still = [x for x in series.variables if x not in (u, w) and x.is_angle]
    rates = {u: ps.Series(1), w: nu} | {x: ps.Series(0) for x in still if is_plain_angle(x)}
    steady = series.select(lambda term: {str(u), str(w)}.isdisjoint(term.multipliers))
    # A harmonic of the still angles is a constant factor, not a resonance.
    parts = [
        harmonic * factor.time_integral(rates, time=_TIME).subs({_TIME: u})
        for harmonic, factor in (steady.collect(*still) if still else {1: steady}).items()
    ]
    return ps.total([(series - steady).time_integral(rates, time=_TIME), *parts])


def _read_angles(angles: Sequence[ps.Series], *motions: Motion) -> tuple[ps.Series, ps.Series]:
    pair = list(angles) if isinstance(angles, Sequence) else []
    if len(pair) != 2 or not all(map(is_plain_angle, pair)) or pair[0] == pair[1]:
        raise ps.PoissonError(
            f"angles must be two different plain angles, as ps.angles('u w') gives, not {angles!r}"
        )
    for motion in motions:
        taken = motion.orbit.variables.values() if motion.orbit else [motion.M]
        if clash := {str(x) for x in pair} & {str(x) for x in taken}:
            raise ps.PoissonError(f"the name {min(clash)} is in use; Hansen's angles need new ones")
    return pair[0], pair[1]
