"""The perturbed two-body problem in each of its forms."""

from typing import Literal

import poisson as ps
from algorithms.equations._equations import Equations
from algorithms.equations._hansen import Hansen
from algorithms.equations._kustaanheimo_stiefel import EccentricAnomaly, FictitiousTime
from algorithms.equations._orbit import Cartesian, Orbit
from algorithms.equations._reading import Components
from poisson.internal.types import ByVariable, SeriesLike

_FORMS: dict[str, type[Orbit]] = {
    "cartesian": Cartesian,
    "ks": FictitiousTime,
    "ks-anomaly": EccentricAnomaly,
    "hansen": Hansen,
}


def two_body_equations(
    acceleration: Components | None = None,
    *,
    form: Literal["cartesian", "ks", "ks-anomaly", "hansen"] = "cartesian",
    mu: SeriesLike = 1,
    disturbing_function: SeriesLike = 0,
    auxiliary: ByVariable[SeriesLike] | None = None,
) -> Equations:
    """Return r'' = -mu r/r^3 + grad R + P as a polynomial system (Brumberg, chapter 3, §§2-3).

    The three components of the acceleration P are polynomials in the variables x, y, z, vx, vy,
    vz, r, 1/r and t. So is the disturbing function R, without the velocity. Both may hold literal
    constants, and the unknowns of `auxiliary`, which gives their derivatives by t as polynomials
    of the same kind. `energy` is v^2/2 - mu/r - R.

    "ks" is in Kustaanheimo and Stiefel's u1, ..., u4 and their derivatives w1, ..., w4 by the
    fictitious time s, where dt = r ds; h, the negative of the energy, and t are unknowns too.
    "ks-anomaly" is the same by the generalised eccentric anomaly E, where dE = sqrt(2h) ds.
    "hansen" is in X1, X2, V1, V2 in the osculating plane, and its Euler parameters q1, ..., q4.

    >>> import algorithms as al, poisson as ps
    >>> k, vx, vy, vz = ps.variables("k vx vy vz")
    >>> drag = al.two_body_equations([-k * vx, -k * vy, -k * vz], form="ks")
    >>> drag.time, drag["t"], drag["h"]
    ('s', r, 4*k*w1^2 + 4*k*w2^2 + 4*k*w3^2 + 4*k*w4^2)
    """
    if not isinstance(form, str) or form not in _FORMS:
        raise ps.PoissonError(f"the form is one of {', '.join(map(repr, _FORMS))}, not {form!r}")
    return _FORMS[form](acceleration, disturbing_function, mu, auxiliary)
