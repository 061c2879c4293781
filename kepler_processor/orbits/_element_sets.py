"""From Keplerian elements to the other sets (Brumberg's TRIPOL and REPOLY, and their kin).

By d'Alembert's rule, a function that is regular at e = i = 0 is a power series in e exp(i varpi),
s exp(i Omega) and their conjugates, where s = sin(i/2), and is periodic in the mean longitude. So
a series is first written in those, which are then expanded in the new set (docs/kepler.md).
"""

from collections.abc import Callable, Mapping
from fractions import Fraction

import poisson as ps
from kepler_processor.orbits._variables import SMALL, Variables, variables_of

# e exp(i varpi) and s exp(i Omega), with their conjugates, and the longitude of the pericentre.
_ECCENTRIC = ps.variables("_eccentric _eccentric_bar")
_INCLINED = ps.variables("_inclined _inclined_bar")
_VARPI = ps.angles("_varpi")


def convert(series: ps.Series, elements: str, label: str, order: int | None) -> ps.Series:
    """Rewrite a series in the labelled Keplerian variables."""
    old, new = variables_of("keplerian", label), variables_of(elements, label)
    if order is not None:
        series = series.truncate(order, old["e"], *([old["s"]] if SMALL[elements][1] else []))
    if elements == "keplerian":
        return series
    if elements == "delaunay":
        return _to_delaunay(series, old, new)
    if order is None:
        raise ps.PoissonError(
            f"the {elements} elements need an order, for they have no closed form"
        )
    kept = {"e", "s"} if elements == "poincare" else {"e", "s", "a", "mu"}
    for name in (name + label for name in old if name not in kept):
        if any(name in limit.weights for limit in series.limits):
            raise ps.LimitError(
                f"a limit in {name} does not carry over to the {elements} elements; "
                "use without_limits()"
            )
    if elements == "keplerian_sine":
        # A negative power brings later terms down to the order.
        depth = order + 1 - sum(min(series.lowest_degree(old[x]), 0) for x in "es")
        sine = new["sin_i"].truncate(depth, new["sin_i"])
        known = series.without_limits().subs({old["s"]: sine * _half_secant(sine**2)})
        return _with_limits_of(series, known, elements, label)
    regular = _in_regular_variables(series.without_limits(), old, new["lam"])
    small = [new[name] for pair in SMALL[elements] for name in pair]
    eccentric, inclined = regular_variables(elements, new, lambda x: x.truncate(order + 1, small))
    images = dict(zip(_ECCENTRIC, (eccentric, eccentric.conjugate()), strict=True))
    images |= zip(_INCLINED, (inclined, inclined.conjugate()), strict=True)
    if elements == "poincare":
        images[old["a"]] = new["Lambda"] ** 2 / new["mu"]
    known = regular.truncate(order, _ECCENTRIC, _INCLINED).subs(images)
    known = known.to_exponential(new["lam"]) if elements == "laplace" else known
    return _with_limits_of(series, known, elements, label)


def _to_delaunay(series: ps.Series, old: Variables, new: Variables) -> ps.Series:
    same = {"e": "e", "s": "s", "M": "l", "omega": "g", "Omega": "h"}
    images = {old[name]: new[other] for name, other in same.items()}
    return series.subs({**images, old["a"]: new["L"] ** 2 / new["mu"]})


def _half_secant(sine_squared: ps.Series) -> ps.Series:
    """Return sin(i/2)/sin i, for a direct orbit."""
    return (2 + 2 * ps.sqrt(1 - sine_squared)) ** Fraction(-1, 2)


def regular_variables(
    elements: str, v: Mapping[str, ps.Series], cut: Callable[[ps.Series], ps.Series]
) -> tuple[ps.Series, ps.Series]:
    """Return e exp(i varpi) and s exp(i Omega). `cut` sets the limit that a root is expanded to.

    In Poincaré's set, (X^2 + Y^2)/2 = Lambda - G is the deficit of angular momentum. So
    e^2 = deficit (2 Lambda - deficit)/Lambda^2, and U^2 + V^2 = 4 G s^2.
    """
    if elements == "poincare":
        action = v["Lambda"]
        deficit = cut(v["X"] ** 2 + v["Y"] ** 2) / 2
        eccentric = (v["X"] - ps.I * v["Y"]) * ps.sqrt(action - deficit / 2) / action
        return eccentric, (v["U"] - ps.I * v["V"]) / (2 * ps.sqrt(action - deficit))
    if elements == "laplace":
        turn = ps.exp(ps.I * v["lam"]).to_exponential()
        eccentric, tilt = v["kappa_bar"] * turn, -2 * ps.I * v["zeta_bar"] * turn
    else:
        eccentric, tilt = v["k"] + ps.I * v["h"], v["q"] + ps.I * v["p"]
    return cut(eccentric), tilt * _half_secant(cut(tilt * tilt.conjugate()))


def _in_regular_variables(series: ps.Series, old: Variables, longitude: ps.Series) -> ps.Series:
    node = old["Omega"]
    series = series.subs({old["M"]: longitude - _VARPI, old["omega"]: _VARPI - node})
    images: dict[ps.Series, ps.Series] = {}
    for size, angle, (z, z_bar) in ((old["e"], _VARPI, _ECCENTRIC), (old["s"], node, _INCLINED)):
        images[size] = ps.sqrt(z * z_bar)
        images[ps.exp(ps.I * angle).to_exponential()] = ps.sqrt(z / z_bar)
    regular = series.to_exponential(_VARPI, node).subs(images)
    for size, point, pair in ((old["e"], "pericentre", _ECCENTRIC), (old["s"], "node", _INCLINED)):
        exponents = [n for z in pair for n in regular.coefficients(z)]
        is_polynomial = all(n >= 0 and n.denominator == 1 for n in exponents)
        if not is_polynomial or {_VARPI, node} & set(regular.variables):
            raise ps.PoissonError(
                f"the series is not regular at {size} = 0: by d'Alembert's rule, a term with k "
                f"times the longitude of the {point} must have {size} to the power |k|, |k| + 2 "
                "and so on"
            )
    return regular


def _with_limits_of(series: ps.Series, known: ps.Series, elements: str, label: str) -> ps.Series:
    """Put the limits in e and s on the new small variables, in which a term has the same degree."""
    small = [[x + label for x in names] for names in SMALL[elements]]
    replacing = dict(zip(("e" + label, "s" + label), small, strict=True))
    named: dict[str, ps.Series] = {x.name: x for x in (*series.variables, *known.variables)}
    named |= {name + label: x for name, x in variables_of(elements, label).items()}
    result = known.without_limits()
    for limit in series.limits:
        weights = {
            named[x]: w for name, w in limit.weights.items() for x in replacing.get(name, [name])
        }
        # truncate() would round a fractional order up, so the remainder is multiplied up to it.
        x, weight = next(iter(weights.items()))
        remainder = ps.Series(0).truncate(0, weights) * x ** Fraction(limit.order - 1, weight)
        result = result.truncate_like(remainder)
    return result
