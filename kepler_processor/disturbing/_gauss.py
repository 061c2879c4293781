"""Gauss's form of the planetary equations, for an acceleration given by its parts (Roy, chapter 6).

S is along the radius, T is across it in the plane of the orbit and toward the motion, and W is
along the angular momentum. With rho = r/a, eta = sqrt(1 - e^2) and u = omega + f,

    da/dt = 2 (S e sin f + T eta^2/rho)/(n eta),
    de/dt = eta (S sin f + T (cos f + cos E))/(n a),
    A = eta (T (1 + rho/eta^2) sin f - S cos f)/(n a e),
    di/dt = W rho cos u/(n a eta),    sin i dOmega/dt = W rho sin u/(n a eta),
    domega/dt = A - cos i dOmega/dt,    dM/dt = n - 2 S rho/(n a) - eta A,

where A is the turning of the apse within the plane. For a part V along the velocity, and a part N
across it toward the inside of the orbit, with the speed n a w,

    da/dt = 2 V w/n,    de/dt = (2 V (e + cos f) - N rho sin f)/(n a w),
    A = (2 V sin f + N (2 e + rho cos f))/(n a e w).

The other sets of elements follow by the chain rule.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

import poisson as ps
from kepler_processor._arguments import one_of, read_order
from kepler_processor.disturbing._lagrange import Rates, in_own_elements, read_orbit, with_motion
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.orbits._variables import Variables
from poisson.internal.arguments import as_series
from poisson.internal.types import Floats, SeriesLike


class _InPlane(NamedTuple):
    """A unit acceleration in the plane: its S and T, and n a times the rates that it gives."""

    radial: ps.Series
    transverse: ps.Series
    log_a: ps.Series
    e: ps.Series
    apse: ps.Series


def gauss_equations(
    acceleration: Sequence[SeriesLike] | Floats,
    orbit: Orbit | None = None,
    *,
    axes: Literal["radial", "velocity"] = "radial",
    order: int | None = None,
) -> Rates:
    """Return the rate of each element under an acceleration, as `lagrange_equations` does.

    Its parts are radial, transverse and normal. With axes="velocity" they are along the velocity,
    across it toward the inside of the orbit, and normal; then the dependent variable `speed` is
    v/(n a) = sqrt(2/rho - 1). The Keplerian and Delaunay sets give closed forms. The equinoctial
    and Poincaré sets need an `order`, which is a degree in the eccentricity and the inclination.

    >>> import kepler_processor as kp, poisson as ps
    >>> orbit, thrust = kp.Orbit(), ps.variables("thrust")
    >>> rate = kp.gauss_equations((0, thrust, 0), orbit)[orbit["a"]]
    >>> orbit.mean(rate)
    2*a^(3/2)*eta*thrust/mu^(1/2)
    """
    orbit, last = read_orbit(orbit), None if order is None else read_order(order)
    one_of(axes, "`axes`", ("radial", "velocity"))
    if isinstance(acceleration, np.ndarray):
        acceleration = acceleration.tolist()
    if not isinstance(acceleration, list | tuple) or len(acceleration) != 3:
        raise ps.PoissonError(f"an acceleration is a list of three parts, not {acceleration!r}")
    parts = [in_own_elements(as_series(x), orbit) for x in acceleration]
    v = Orbit(orbit.label).variables
    plane = _along_radius(v) if axes == "radial" else _along_velocity(v, orbit.label)
    # The rates are linear in the parts, so those of a unit along each axis are converted alone.
    units = [*(_in_plane(v, x) for x in plane), _out_of_plane(v)]
    terms: dict[str, list[ps.Series]] = {}
    for part, unit in zip(parts, units, strict=True):
        for name, rate in _rates_of_set(orbit.elements, v, unit).items():
            terms.setdefault(name, [])
            if rate and (part or part.limits):
                terms[name].append(part * orbit.convert(rate, last))
    rates = with_motion({orbit[name]: ps.total(x) for name, x in terms.items()}, orbit)
    return {x: orbit._checked(rate, last) for x, rate in rates.items()}


def _along_radius(v: Variables) -> list[_InPlane]:
    e, eta, rho, cos, sin = v["e"], v["eta"], v["rho"], ps.cos(v["f"]), ps.sin(v["f"])
    one, zero, cos_E = ps.Series(1), ps.Series(0), rho * (e + cos) / eta**2
    return [
        _InPlane(one, zero, 2 * e * sin / eta, eta * sin, -eta * cos / e),
        _InPlane(zero, one, 2 * eta / rho, eta * (cos + cos_E), (eta + rho / eta) * sin / e),
    ]


def _along_velocity(v: Variables, label: str) -> list[_InPlane]:
    e, eta, rho, cos, sin = v["e"], v["eta"], v["rho"], ps.cos(v["f"]), ps.sin(v["f"])
    w = ps.dependent([f"speed{label}"], "sqrt", 2 / rho - 1)
    outward, forward = e * sin / (eta * w), eta / (rho * w)  # the direction of the velocity
    return [
        _InPlane(outward, forward, 2 * w, 2 * (e + cos) / w, 2 * sin / (e * w)),
        _InPlane(-forward, outward, ps.Series(0), -rho * sin / w, (2 + rho * cos / e) / w),
    ]


def _in_plane(v: Variables, unit: _InPlane) -> dict[str, ps.Series]:
    """Return the rates of the Keplerian elements, and of G and H."""
    over_speed, zero = ps.sqrt(v["a"] / v["mu"]), ps.Series(0)  # 1/(n a)
    torque = v["a"] * v["rho"] * unit.transverse
    return {
        "a": v["a"] * unit.log_a * over_speed,
        "e": unit.e * over_speed,
        "s": zero,
        "M": -(2 * v["rho"] * unit.radial + v["eta"] * unit.apse) * over_speed,
        "omega": unit.apse * over_speed,
        "Omega": zero,
        "G": torque,
        "H": torque * (1 - 2 * v["s"] ** 2),
    }


def _out_of_plane(v: Variables) -> dict[str, ps.Series]:
    """The same for a unit W. Here s = sin(i/2) and c = cos(i/2)."""
    s, c, u, zero = v["s"], v["c"], v["omega"] + v["f"], ps.Series(0)
    turn = v["rho"] / v["eta"] * ps.sqrt(v["a"] / v["mu"])  # of the plane, about the radius
    node = turn * ps.sin(u) / (2 * s * c)
    return {
        "a": zero,
        "e": zero,
        "s": turn * ps.cos(u) * c / 2,
        "M": zero,
        "omega": -(1 - 2 * s**2) * node,
        "Omega": node,
        "G": zero,
        "H": -2 * s * c * v["a"] * v["rho"] * ps.cos(u),
    }


def _rates_of_set(elements: str, v: Variables, rates: dict[str, ps.Series]) -> dict[str, ps.Series]:
    """Return the rates of a set's own elements, still written in the Keplerian ones."""
    keplerian = {name: rates[name] for name in ("a", "e", "s", "M", "omega", "Omega")}

    def rate_of(x: ps.Series) -> ps.Series:
        return ps.sum_of_products((x.diff(v[name]), rate) for name, rate in keplerian.items())

    if elements == "keplerian":
        return keplerian
    L, node = ps.sqrt(v["mu"] * v["a"]), v["Omega"]
    if elements == "delaunay":
        angles = {"l": rates["M"], "g": rates["omega"], "h": rates["Omega"]}
        return {"L": rate_of(L), "G": rates["G"], "H": rates["H"], **angles}
    varpi = v["omega"] + node
    if elements == "equinoctial":
        e, tilt = v["e"], 2 * v["s"] * v["c"]
        own = {"a": v["a"], "h": e * ps.sin(varpi), "k": e * ps.cos(varpi)}
        functions = {**own, "p": tilt * ps.sin(node), "q": tilt * ps.cos(node)}
        return {x: rate_of(f) for x, f in {**functions, "lam": v["M"] + varpi}.items()}
    # X - iY = sqrt(2 (L - G)) exp(i varpi), and U - iV = 2 s sqrt(G) exp(i Omega).
    size = ps.sqrt(L) * v["e"] * ps.dependent("_shape", "sqrt", 2 * ps.reciprocal(1 + v["eta"]))
    tilt = 2 * v["s"] * ps.sqrt(L * v["eta"])
    actions = {"Lambda": L, "X": size * ps.cos(varpi), "U": tilt * ps.cos(node)}
    others = {"lam": v["M"] + varpi, "Y": -size * ps.sin(varpi), "V": -tilt * ps.sin(node)}
    return {x: rate_of(f) for x, f in {**actions, **others}.items()}
