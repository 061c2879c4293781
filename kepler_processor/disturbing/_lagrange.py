"""Lagrange's planetary equations, and the perturbations of first order (Roy, chapter 6).

For a disturbing function R, a canonical angle q and its action p obey

    dp/dt = dR/dq,    dq/dt = -dR/dp,

and the anomaly or longitude gains the mean motion n. The other sets follow by the chain rule. To
first order, each rate is integrated along the unperturbed orbit; the anomaly also gains the
integral of dn/da times the periodic perturbation of a.
"""

from typing import NamedTuple, TypeAlias

import poisson as ps
from kepler_processor._arguments import one_of
from kepler_processor.orbits._motion_function import NAMES
from kepler_processor.orbits._orbit import Element, Orbit
from poisson.internal.arguments import read_variables
from poisson.internal.display import notebook_equations
from poisson.internal.types import ByVariable, SeriesLike

Rates: TypeAlias = dict[ps.Series, ps.Series]

# The action or axis, and the angle that advances at the mean motion.
_FAST = {
    "keplerian": ("a", "M"),
    "equinoctial": ("a", "lam"),
    "delaunay": ("L", "l"),
    "poincare": ("Lambda", "lam"),
}
_PAIRS = {"delaunay": ("l L", "g G", "h H"), "poincare": ("lam Lambda", "Y X", "V U")}
_DELAUNAY: list[tuple[Element, Element]] = [("L", "M"), ("G", "omega"), ("H", "Omega")]


class Perturbations(NamedTuple):
    """For each element, its secular rate beyond the mean motion, and its periodic perturbation."""

    secular: Rates
    periodic: Rates

    def collection(self) -> dict[str, ps.Series]:
        """Return the rates and the periodic parts by name, for `save`, `to_latex` or `to_code`.

        >>> import kepler_processor as kp
        >>> list(kp.first_order_perturbations(kp.geopotential(2, 0)).collection())[4:8]
        ['secular_omega', 'secular_Omega', 'periodic_a', 'periodic_e']
        """
        return {f"{kind}_{x}": f for kind, part in self._asdict().items() for x, f in part.items()}

    def _repr_latex_(self) -> str:
        return notebook_equations(self.collection())


def read_orbit(orbit: Orbit | None) -> Orbit:
    orbit = Orbit() if orbit is None else orbit
    if not isinstance(orbit, Orbit):
        raise ps.PoissonError(f"expected an Orbit, not {orbit!r}")
    one_of(orbit.elements, "the set of elements of the planetary equations", tuple(_FAST))
    return orbit


def _read(given: SeriesLike, orbit: Orbit | None) -> tuple[ps.Series, Orbit]:
    orbit, R = read_orbit(orbit), ps.Series(given)
    if "alpha" in {x.name for x in R.variables}:
        raise ps.PoissonError(
            "the function holds alpha, which varies with the axes; put a1/a2 for it with subs()"
        )
    return in_own_elements(R, orbit), orbit


def in_own_elements(R: ps.Series, orbit: Orbit) -> ps.Series:
    """Refuse the Keplerian variables in another set, and write out the longitudes in their own."""
    keplerian = Orbit(orbit.label)
    lam, varpi = ps.angles([f"lam{orbit.label}", f"varpi{orbit.label}"])
    if orbit.elements == "keplerian":
        longitude = keplerian["omega"] + keplerian["Omega"]
        R = R.subs({lam: longitude + keplerian["M"], varpi: longitude})
    own = {x for variable in orbit.variables.values() for x in variable.variables}
    foreign = {*keplerian.variables.values(), varpi} - own
    if others := [x for x in R.variables if x in foreign]:
        raise ps.PoissonError(
            f"the series depends on {others[0]}, which is none of the {orbit.elements} elements; "
            "convert() it first"
        )
    return R


def _mean_motion(orbit: Orbit) -> ps.Series:
    mu, size = orbit["mu"], orbit[_FAST[orbit.elements][0]]
    return mu**2 / size**3 if orbit.elements in _PAIRS else ps.sqrt(mu / size**3)


def lagrange_equations(disturbing_function: SeriesLike, orbit: Orbit | None = None) -> Rates:
    """Return the rate of each element under an acceleration that is the gradient of this function.

    The orbit, by default Orbit(), says whose elements and which: "keplerian" (a, e, s = sin(i/2),
    M, omega, Omega), "delaunay", or the non-singular "equinoctial" and "poincare". In the first the
    function may be in closed form, or in the longitudes lam and varpi. `poisson.vector_field` takes
    the result.

    >>> import kepler_processor as kp
    >>> orbit = kp.Orbit()
    >>> kp.lagrange_equations(orbit["e"] ** 2)[orbit["omega"]]
    2*eta/(a^(1/2)*mu^(1/2))
    """
    R, orbit = _read(disturbing_function, orbit)
    return with_motion(_perturbing_rates(R, orbit), orbit)


def with_motion(rates: Rates, orbit: Orbit) -> Rates:
    """Add the mean motion to the rate of the anomaly or longitude."""
    fast = orbit[_FAST[orbit.elements][1]]
    return rates | {fast: rates[fast] + _mean_motion(orbit)}


def _perturbing_rates(R: ps.Series, orbit: Orbit) -> Rates:
    if orbit.elements in _PAIRS:
        pairs = [[orbit[name] for name in pair.split()] for pair in _PAIRS[orbit.elements]]
        return {p: R.diff(q) for q, p in pairs} | {q: -R.diff(p) for q, p in pairs}
    if orbit.elements == "equinoctial":
        return _equinoctial(R, orbit)
    # Delaunay's equations, with the derivatives of a, e and s by his actions.
    of_actions, rates = {action: orbit.diff(R, angle) for action, angle in _DELAUNAY}, Rates()
    for x in (orbit[name] for name in "aes"):
        rates[x] = ps.total(orbit.diff(x, action) * rate for action, rate in of_actions.items())
    return rates | {orbit[angle]: -orbit.diff(R, action) for action, angle in _DELAUNAY}


def _equinoctial(R: ps.Series, orbit: Orbit) -> Rates:
    """The rates of a, h, k, p, q and lam, each over L = sqrt(mu a). Here |q + ip| is sin i."""
    a, h, k, p, q, _ = elements = [orbit[name] for name in ("a", "h", "k", "p", "q", "lam")]
    by_a, by_h, by_k, by_p, by_q, by_lam = map(R.diff, elements)
    eta = ps.dependent([f"eta{orbit.label}"], "sqrt", 1 - h**2 - k**2)
    cos_i = ps.dependent([f"cos_i{orbit.label}"], "sqrt", 1 - p**2 - q**2)
    shape, tilt = eta * ps.reciprocal(1 + eta), cos_i / eta * ps.reciprocal(1 + cos_i)
    outward, turning = tilt * (p * by_p + q * by_q), tilt * (by_lam + k * by_h - h * by_k)
    times_L = [
        2 * a * by_lam,
        eta * by_k - h * shape * by_lam + k * outward,
        -eta * by_h - k * shape * by_lam - h * outward,
        cos_i / eta * by_q - p * turning,
        -cos_i / eta * by_p - q * turning,
        -2 * a * by_a + shape * (h * by_h + k * by_k) + outward,
    ]
    return {x: rate / ps.sqrt(orbit["mu"] * a) for x, rate in zip(elements, times_L, strict=True)}


def first_order_perturbations(
    disturbing_function: SeriesLike,
    orbit: Orbit | None = None,
    *,
    frequencies: ByVariable[SeriesLike] | None = None,
) -> Perturbations:
    """Integrate `lagrange_equations` along the unperturbed motion.

    The orbit's anomaly or longitude advances at its mean motion, and its other angles stand still,
    unless `frequencies` says otherwise; that must give a rate, perhaps 0, for every other angle.
    The terms with no moving angle are the secular ones. A function in closed form may have no other
    moving angle, and its periodic parts are those of `Orbit.integrate`, whose mean need not be
    zero.

    >>> import kepler_processor as kp
    >>> oblate = kp.geopotential(2, 0).subs({"C_2_0": -1, "R": 1, "mu": 1})
    >>> rates = kp.first_order_perturbations(oblate).secular
    >>> rates[kp.Orbit()["Omega"]].subs({"mu": 1, "a": 1})
    -3/(2*eta^4) + 3*s^2/eta^4
    """
    R, orbit = _read(disturbing_function, orbit)
    (size, anomaly), n = (orbit[name] for name in _FAST[orbit.elements]), _mean_motion(orbit)
    rates, given = _perturbing_rates(R, orbit), dict(frequencies or {})  # type: ignore[call-overload]
    speeds = {x: ps.Series(0) for x in rates if x.variables[0].is_angle} | {anomaly: n}
    speeds |= zip(read_variables(list(given), R), map(ps.Series, given.values()), strict=True)
    for x in R.variables:
        if x.is_angle and len(x.variables) == 1 and x not in speeds:
            raise ps.PoissonError(
                f"the angle {x} has no frequency; give it in `frequencies`, as 0 if it stands still"
            )
    moving = [x for x, speed in speeds.items() if speed]
    is_closed = orbit.elements == "keplerian" and any(orbit[name] in R.variables for name in NAMES)
    if is_closed and moving != [anomaly]:
        raise ps.PoissonError(
            f"a closed form is integrated with only {anomaly} moving; give the function an order"
        )

    def mean(f: ps.Series) -> ps.Series:
        return orbit.mean(f) if is_closed else f.average(*moving)

    def integral(f: ps.Series) -> ps.Series:
        if is_closed:
            return orbit.integrate(f) * ps.reciprocal(speeds[anomaly])
        return f.time_integral(speeds, time="_time")

    secular = {x: mean(rate) for x, rate in rates.items()}
    periodic = {x: integral(rate - secular[x]) for x, rate in rates.items()}
    periodic[size] -= mean(periodic[size])
    periodic[anomaly] += integral(n.diff(size) * periodic[size])
    return Perturbations({x: rate.reduce() for x, rate in secular.items()}, periodic)
