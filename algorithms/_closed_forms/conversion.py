"""From the closed forms of a `kp.Orbit` to the plain variables, and back.

Only the ellipse itself is converted: its eccentricity, its anomalies and its argument of perigee.
In Delaunay's set L becomes G/eta, so that no two of the variables left are tied to one another.
"""

from collections.abc import Iterable
from functools import cache

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.variables import beta, e, eta, f, log_w, phi, u, w
from poisson.internal.algebra import TermClasses, divisors_of, unknown_part, with_inverses

MOVING = ("f", "E", "rho", "rho_rate", "phi", "log_rho")

_INVERSES = {
    1 + eta: beta,
    1 - eta: (1 + eta) / e**2,
    1 + e: (1 - e) / eta**2,
    1 - e: (1 + e) / eta**2,
}
_eccentric = ps.angles("_eccentric")


def anomaly_of(orbit: kp.Orbit) -> ps.Variable:
    return orbit["M" if orbit.elements == "keplerian" else "l"]


def perigee_of(orbit: kp.Orbit) -> ps.Variable:
    return orbit["omega" if orbit.elements == "keplerian" else "g"]


def orbits_in(series: Iterable[ps.Series], angles: Iterable[ps.Variable]) -> list[kp.Orbit]:
    """Return the orbits whose closed forms the series hold, and whose anomalies are among these."""
    held = {x for g in series for x in g.variables}
    orbits = (orbit_of(x) for x in angles)
    return [x for x in orbits if x is not None and any(x[name] in held for name in MOVING)]


def orbit_of(angle: ps.Variable) -> kp.Orbit | None:
    """Return the orbit of which an angle of this name would be the mean anomaly."""
    letter, label = angle.name[0], angle.name[1:]
    try:
        return {"M": kp.Orbit(label), "l": kp.Orbit(label, elements="delaunay")}.get(letter)
    except ps.PoissonError:
        return None


def holding(x: ps.Series, variables: Iterable[ps.Variable]) -> ps.Series:
    """Return the terms that have a power or a multiple of any of these variables."""
    held = x.variables
    classes = TermClasses(x, [{y: 1} for y in variables if y in held])
    return classes.selected(list(map(any, classes.keys)))


def grows_with_radius(x: ps.Series, orbit: kp.Orbit) -> bool:
    """Say whether some terms are to be integrated in the eccentric anomaly."""
    held = x.variables
    return orbit["E"] in held or (orbit["rho"] in held and x.degree(orbit["rho"]) > 0)


def foreign_part(x: ps.Series, orbit: kp.Orbit) -> ps.Series:
    """Return the terms that move with the anomaly, but are no closed forms.

    They hold another function of it, such as a root or an exponential, or a divisor.
    """
    anomaly, own = anomaly_of(orbit), [orbit[name] for name in MOVING]
    others = [y for y in x.variables if anomaly in y.variables and y not in (*own, anomaly)]
    zeros = {y: ps.Series(0) for y in divisors_of(x) if anomaly in y.variables}
    closed = with_inverses(x, zeros)
    closed -= holding(closed, others)
    for y in own[2:]:
        if y in closed.variables:
            parts = closed.coefficients(y).items()
            # Only r may divide, since the others vanish somewhere on the orbit.
            odd = [(k, z) for k, z in parts if k % 1 or (k < 0 and y != orbit["rho"])]
            closed -= ps.total(z * y**k for k, z in odd)
    return x - closed


def to_plain(x: ps.Series, orbit: kp.Orbit) -> ps.Series:
    """Convert a series with no foreign part. A negative power of r stays one of w."""
    for angle in (anomaly_of(orbit), orbit["f"], orbit["E"]):
        if angle in x.variables and x.degree({angle: 1}) > 0:
            raise ps.PoissonError(
                f"a closed form must be periodic, but one has {angle} outside a sine or cosine"
            )
    perigee = perigee_of(orbit)
    if hiding := [y for y in x.variables if perigee in y.variables and y != perigee]:
        raise ps.PoissonError(
            f"beside closed forms, {perigee} must stand in plain sines and cosines, but "
            f"{hiding[0]} depends on it"
        )
    x = x.subs(_plain_images(orbit))
    if any(k % 1 for y in (e, eta) for k in x.coefficients(y)):
        raise ps.PoissonError(
            f"a closed form takes only whole powers of {orbit['e']} and {orbit['eta']}"
            + (f", and so of {orbit['L']}" if orbit.elements == "delaunay" else "")
        )
    if _eccentric in x.variables:
        cosine, sine = (e + ps.cos(f)) * w, eta * ps.sin(f) * w
        x = x.subs({ps.cos(_eccentric): cosine, ps.sin(_eccentric): sine})
    return with_inverses(x, _INVERSES)


@cache
def _plain_images(orbit: kp.Orbit) -> dict[ps.Variable, ps.Series]:
    images = {
        "e": e,
        "eta": eta,
        "f": f,
        "E": _eccentric,
        "rho": eta**2 * w,
        "rho_rate": plain.sigma / eta,
        "phi": phi,
        "log_rho": log_w + 2 * plain.log_eta - plain.log_mid,
        "log_eta": plain.log_eta,
        "log_mid": plain.log_mid,
    }
    if orbit.elements == "delaunay":
        images["L"] = orbit["G"] / eta
    angles = {anomaly_of(orbit): plain.M, perigee_of(orbit): plain.omega}
    return {orbit[name]: image for name, image in images.items()} | angles


def to_public(x: ps.Series, orbit: kp.Orbit) -> ps.Series:
    """Undo `to_plain`. High powers of eta would cancel in floats at a small e, so they become e."""
    if orbit.elements == "keplerian":
        by_eta = (
            (y, eta ** (m % 2) * (1 - e**2) ** (m // 2) if m > 0 else eta**m)
            for m, y in x.coefficients(eta).items()
        )
        x = ps.sum_of_products(by_eta) + unknown_part(x)
    return x.subs(_public_images(orbit))


@cache
def _public_images(orbit: kp.Orbit) -> dict[ps.Variable, ps.Series]:
    root = orbit["eta"] if orbit.elements == "keplerian" else orbit["G"] / orbit["L"]
    return {
        e: orbit["e"],
        eta: root,
        beta: ps.reciprocal(1 + root),
        f: orbit["f"],
        u: orbit["f"] + perigee_of(orbit),
        plain.M: anomaly_of(orbit),
        w: orbit["rho"] / root**2,
        phi: orbit["phi"],
        log_w: orbit["log_rho"] - 2 * orbit["log_eta"] + orbit["log_mid"],
        plain.log_eta: orbit["log_eta"],
        plain.log_mid: orbit["log_mid"],
    }
