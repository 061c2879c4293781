"""Expansions in the eccentricity, for the terms that have no integral in closed form.

Each result is exact in form, and marked approximate. A limit in e would expand every other term
too. There are three expansions, each in the anomaly that suits its terms:

- in the true anomaly, for powers of f - M and log r. With b = e/(1 + eta), which is below e,
  phi = -2 sum of (-b)^k (1/k + eta) sin kf, and w = (1 + 2 sum of (-b)^k cos kf)/eta;
- in the eccentric anomaly, for other functions of r. An exponential is not expanded, since its
  argument may be large: exp(x cos E) = I_0(x) + 2 sum of I_k(x) cos kE (Roy, §10.6);
- in the mean anomaly, for terms that also hold another angle which moves as fast.
"""

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms import conversion
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.variables import G, beta, e, eta, f, log_w, phi, w
from poisson.internal.algebra import TermClasses, as_approximate, divisors_of, exact_in

_b = ps.variables("_b")
_E = ps.angles("_E")
_SCRATCH = kp.Orbit("_of_expansion")


def in_true_anomaly(x: ps.Series, order: int) -> ps.Series:
    """Return q^2 times a trigonometric polynomial in f, which equals x through e^order."""
    depth = order - min(int(x.lowest_degree(e)), 0)
    waves = [(k, 2 * (-_b) ** k, ps.cos(k * f), ps.sin(k * f)) for k in range(1, depth + 1)]
    unknown = ps.Series(0).truncate(depth, _b)
    images = {
        w: ps.total([1, unknown, *(b * cos for _, b, cos, _ in waves)]) / eta,
        phi: -ps.total([unknown, *(b * (1 + k * eta) / k * sin for k, b, _, sin in waves)]),
        log_w: ps.total([unknown, *(b * cos / k for k, b, cos, _ in waves)]),
    }
    known = exact_in((x * w**2).subs(images), [_b]).subs({_b: beta * e})
    return as_approximate(simplify(known / w**2))


def in_mean_anomaly(x: ps.Series, order: int) -> ps.Series:
    """Return the Fourier series of x in M, through e^order at a fixed axis."""
    public = conversion.to_public(x.subs({G: G * eta}), _SCRATCH)
    known = exact_in(public.truncate(order, _SCRATCH["e"]), [_SCRATCH["e"]])
    return as_approximate(simplify(conversion.to_plain(known, _SCRATCH).subs({G: G / eta})))


def in_eccentric_anomaly(x: ps.Series, orbit: kp.Orbit, order: int) -> ps.Series:
    """Return a closed form for a public series that is none, through e^order.

    Its mean is the sum of Bessel functions times powers of e, and has each of those terms whole.
    """
    own = kp.Orbit(orbit.label)
    same = {orbit["e"]: own["e"], orbit["eta"]: own["eta"], conversion.anomaly_of(orbit): own["M"]}
    x = x.subs(same) if orbit != own else x
    exponentials = exponentials_in(x, own)
    pieces = []
    for unit, factor in x.collect(*exponentials).items() if exponentials else [(ps.Series(1), x)]:
        series = _times_radius(factor, own, order)
        if unit != 1:
            # Enough harmonics for the mean to be whole, and for `order` of the others.
            reach = max((abs(k) for (k,) in TermClasses(series, [{_E: 1}]).keys), default=0)
            series *= _bessel_series(unit, own, reach + order)
            classes = TermClasses(series, [{_E: 1}])
            series = classes.selected([abs(k) <= max(reach, order) for (k,) in classes.keys])
        pieces.append(series.subs({_E: own["E"]}) / own["rho"])
    back = {new: old for old, new in same.items()}
    return as_approximate(ps.total(pieces).subs(back) if orbit != own else ps.total(pieces))


def require_functions_of_radius(x: ps.Series, orbit: kp.Orbit) -> None:
    """Refuse a function that still moves on a circle: no expansion in e makes it a closed form."""
    own = [conversion.anomaly_of(orbit), *(orbit[name] for name in conversion.MOVING)]
    for y in (*x.variables, *divisors_of(x)):
        if own[0] in y.variables and y not in own:
            try:
                moves = (
                    own[0] in y.diff(own[0]).subs({orbit["e"]: 0}).expand_definitions().variables
                )
            except ps.PoissonError:
                moves = True
            if moves:
                raise ps.PoissonError(
                    f"{y} has no series in {orbit['e']} with finitely many harmonics: a function "
                    "other than the closed forms may depend on the anomaly only through r or "
                    "dr/dt, and must be smooth on a circle. Expand it first, as in Legendre's "
                    "polynomials"
                )


def exponentials_in(x: ps.Series, orbit: kp.Orbit) -> list[ps.Variable]:
    """Return the dependent variables that are exp(A + B r), with constants of the orbit A and B."""
    anomaly, own = conversion.anomaly_of(orbit), [orbit[name] for name in conversion.MOVING]
    found = []
    for y in x.variables:
        if anomaly in y.variables and y not in (*own, anomaly) and not y.is_angle:
            slope = y.diff(anomaly) / (y * orbit["rho_rate"])
            if anomaly not in slope.variables:
                found.append(y)
    return found


def bessel_argument(exponential: ps.Series, orbit: kp.Orbit) -> ps.Series:
    """Return the x of exp(A + B rho) = exp(A + B) exp(x cos E), which is -B e."""
    return -orbit["e"] * exponential.diff(orbit["rho"]) / exponential


def _bessel_series(exponential: ps.Series, orbit: kp.Orbit, harmonics: int) -> ps.Series:
    x, (term,) = bessel_argument(exponential, orbit), exponential.terms()
    tail = "".join(f"_{y}" + (f"{k}" if k != 1 else "") for y, k in term.powers.items())
    tail = tail.replace("-", "m").replace("/", "o")
    waves = (
        ps.dependent([f"I_{k}{tail}"], "bessel_i", x, k) * ps.cos(k * _E) * (2 if k else 1)
        for k in range(harmonics + 1)
    )
    at_the_axis = exponential.subs({orbit["rho"]: 1}).rename({y: f"{y}_0" for y in term.powers})
    return at_the_axis * ps.total(waves)


def _times_radius(x: ps.Series, orbit: kp.Orbit, order: int) -> ps.Series:
    """Return x dM/dE as a trigonometric polynomial in E."""
    small, before = orbit["e"], set(x.variables)
    expanded = (x * orbit["rho"]).truncate(order, small)
    # In a Taylor series a function keeps its name, but stands for its value on a circle.
    names = {y.name for y in before}
    moved = {y: f"{y}_0" for y in expanded.variables if y not in before and y.name in names}
    in_E = expanded.rename(moved).subs({orbit["M"]: _E - small * ps.sin(_E)})
    return exact_in(in_E, [small])
