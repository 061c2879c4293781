"""One body's orbit, in a chosen set of elements (Brumberg, chapter 2).

Everything is first written in the Keplerian elements, as a series in e or in closed form, and then
converted to the orbit's own set by `_element_sets`.
"""

from dataclasses import dataclass, field
from typing import Literal

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import one_of, read_any_order, read_order
from kepler_processor.orbits import _element_sets, _elliptic
from kepler_processor.orbits._closed_form import ClosedForm
from kepler_processor.orbits._convergence import within_laplace_limit
from kepler_processor.orbits._variables import SMALL, ElementSet, Variables, variables_of
from poisson.internal.algebra import TermClasses, without_rounding
from poisson.internal.arguments import read_variables, whole_number
from poisson.internal.types import SeriesLike

Vector = tuple[ps.Series, ps.Series, ps.Series]
Element = Literal["a", "e", "i", "M", "omega", "Omega", "L", "G", "H", "l", "g", "h"]

# The coordinates through an order have at least order^power/divisor terms.
_GROWTH = {
    "keplerian": (2, 1),
    "delaunay": (2, 1),
    "keplerian_sine": (3, 4),
    "laplace": (3, 2),
    "equinoctial": (4, 8),
    "poincare": (4, 8),
}


@dataclass(frozen=True, init=False)
class Orbit:
    """A Keplerian orbit as series. The label ends each variable's name, to keep two bodies apart.

    `elements` is "keplerian", "keplerian_sine", "delaunay", "laplace", "equinoctial" or "poincare";
    docs/kepler.md defines the variables of each. `orbit["e"]` is the variable of that name. An
    order is a degree in the eccentricity, together with the inclination where the set expands in
    it. With no order, the Keplerian and Delaunay sets give closed forms.

    >>> import kepler_processor as kp
    >>> kp.Orbit("1", elements="equinoctial").coordinates(1)[2]
    -p1*cos(lam1) + q1*sin(lam1) + O((h1, k1, p1, q1)^2)
    """

    label: str = ""
    elements: ElementSet = field(default="keplerian", kw_only=True)

    def __init__(self, label: str | int = "", *, elements: ElementSet = "keplerian") -> None:
        one_of(elements, "the set of elements", tuple(SMALL))
        if not isinstance(label, str):
            label = str(whole_number(label, "a label that is not text"))
        if label in SMALL:
            raise ps.PoissonError(f"the first argument is a label; write elements={label!r}")
        variables_of(elements, label)  # refuses a label that makes no names
        vars(self).update(label=label, elements=elements)  # the class is frozen

    @property
    def variables(self) -> Variables:
        """The variables, by their names without the label.

        >>> list(Orbit(elements="poincare").variables)
        ['mu', 'Lambda', 'X', 'Y', 'U', 'V', 'lam']
        """
        return variables_of(self.elements, self.label)

    def __getitem__(self, name: str) -> ps.Variable:
        one_of(name, f"a variable of the {self.elements} elements", tuple(self.variables))
        return self.variables[name]

    @property
    def _keplerian(self) -> Variables:
        return variables_of("keplerian", self.label)

    def convert(self, series: SeriesLike, order: int | None = None) -> ps.Series:
        """Rewrite a series in this body's Keplerian elements through this orbit's own, to an order.

        A series with none of this body's variables is read as unlabelled, and takes the label. For
        the sets that are regular at e = i = 0, it must obey d'Alembert's rule.

        >>> import kepler_processor as kp
        >>> kp.Orbit("2", elements="equinoctial").convert(kp.radius_power(1, 1), 1)
        1 - h2*sin(lam2) - k2*cos(lam2) + O((h2, k2)^2) + O((h2, k2, p2, q2)^2)
        """
        f = ps.Series(series)
        if set(f.variables).isdisjoint(self._keplerian.values()):
            f = self._labelled(f)
        e = self._keplerian["e"]
        expands = SMALL[self.elements][1] or any(x != e and e in x.variables for x in f.variables)
        read = read_order if expands else read_any_order
        checked = None if order is None else read(order)
        return _element_sets.convert(f, self.elements, self.label, checked)

    def _labelled(self, series: ps.Series) -> ps.Series:
        return series.rename({name: name + self.label for name in self._keplerian})

    def coordinates(self, order: int | None = None, *, power: int = 0) -> Vector:
        """Return (x, y, z)/a times (r/a)^power (Brumberg's COORD).

        x + iy = r (c^2 exp i(Omega + u) + s^2 exp i(Omega - u)) and z = 2 r s c sin u, where
        u = omega + f, s = sin(i/2) and c = cos(i/2).

        >>> Orbit().coordinates()[2]
        2*c*rho*s*sin(f + omega)
        """
        n = whole_number(power, "the power of r/a") + 1
        if order is None:
            rho, f = self._keplerian["rho"], self._keplerian["f"]
            return self._in_space(rho**n * ps.cos(f), rho**n * ps.sin(f), order)
        order = self._read_order(order)
        plane = _elliptic.radius_cos(n, 1, order), _elliptic.radius_sin(n, 1, order)
        return self._in_space(self._labelled(plane[0]), self._labelled(plane[1]), order)

    def velocities(self, order: int | None = None, *, power: int = 0) -> Vector:
        """Return the velocity over n a, times (r/a)^power. n is the mean motion.

        Along the axes of the ellipse it is (-sin f, e + cos f)/eta.

        >>> Orbit(elements="keplerian_sine").velocities(1)[2]
        sin_i*cos(M + omega) + O((e, sin_i)^2)
        """
        n, v = whole_number(power, "the power of r/a"), self._keplerian
        if order is None:
            radius, cosine, sine = (v["rho"] ** n * x for x in (1, ps.cos(v["f"]), ps.sin(v["f"])))
        else:
            order = self._read_order(order)
            radius, cosine = (self._labelled(_elliptic.radius_cos(n, m, order)) for m in (0, 1))
            sine = self._labelled(_elliptic.radius_sin(n, 1, order))
        return self._in_space(-sine / v["eta"], (v["e"] * radius + cosine) / v["eta"], order)

    def _read_order(self, order: object) -> int:
        last, (power, divisor) = read_order(order), _GROWTH[self.elements]
        what = f"a vector in the {self.elements} elements through the order {last}"
        _limits.require_terms(last**power / divisor, what, bits=last)
        return last

    def _in_space(self, along: ps.Series, across: ps.Series, order: int | None) -> Vector:
        """Turn a vector from the axes of the ellipse to those of reference."""
        v = self._keplerian
        s, node = v["s"], ps.exp(ps.I * v["Omega"])
        if SMALL[self.elements][1] and order is not None:
            # A limit in the total degree of e and s implies the one in e, and so replaces it.
            along, across = (x.without_limits().truncate(order, v["e"], s) for x in (along, across))
        from_node = (along + ps.I * across) * ps.exp(ps.I * v["omega"])
        level = node * ((1 - s**2) * from_node + s**2 * from_node.conjugate())
        x, y, z = (
            self._checked(_element_sets.convert(part, self.elements, self.label, order), order)
            for part in (level.real, level.imag, 2 * s * v["c"] * from_node.imag)
        )
        return x, y, z

    def _checked(self, f: ps.Series, order: int | None) -> ps.Series:
        """Add the check of the Laplace limit, unless the variables are not in proportion to e."""
        if order is None or self.elements == "poincare":
            return f
        names = ("kappa",) if self.elements == "laplace" else SMALL[self.elements][0]
        return within_laplace_limit(f, *(self[name] for name in names))

    def diff(self, series: SeriesLike, element: Element) -> ps.Series:
        """Return a partial derivative of a series in Keplerian elements, closed or not.

        The element is one of a, e, i, M, omega and Omega, with the others of those fixed, or one of
        Delaunay's L, G, H, l, g and h likewise; L = sqrt(mu a), G = L eta and H = G cos i.

        >>> orbit = Orbit()
        >>> orbit.diff(orbit["rho"], "e"), orbit.diff(orbit["e"], "G")
        (-cos(f), -eta/(a^(1/2)*e*mu^(1/2)))
        """
        v = self._own_keplerian("differentiated")
        a, e, s, eta = v["a"], v["e"], v["s"], v["eta"]
        L = ps.sqrt(v["mu"] * a)
        # The derivatives of the variables by each element, from a = L^2/mu, e^2 = 1 - G^2/L^2 and
        # s^2 = (1 - H/G)/2.
        rates: dict[str, dict[str, ps.Series | int]] = {
            **{name: {name: 1} for name in ("a", "e", "M", "omega", "Omega")},
            "i": {"s": v["c"] / 2},
            "L": {"a": 2 * a / L, "e": eta**2 / (L * e)},
            "G": {"e": -eta / (L * e), "s": (1 - 2 * s**2) / (4 * s * L * eta)},
            "H": {"s": -1 / (4 * s * L * eta)},
            "l": {"M": 1},
            "g": {"omega": 1},
            "h": {"Omega": 1},
        }
        one_of(element, "the element", tuple(rates))
        return ps.total(ps.Series(series).diff(v[name]) * x for name, x in rates[element].items())

    def mean(self, series: SeriesLike) -> ps.Series:
        """Return the mean over M of a closed form, valid for every e < 1.

        Terms may hold whole powers of rho and rho_rate, sines and cosines of f and E, and one
        factor phi = f - M or log_rho.

        >>> orbit = Orbit()
        >>> orbit.mean(ps.cos(orbit["f"]) / orbit["rho"] ** 4)
        e/eta^5
        """
        form = ClosedForm(self._own_keplerian("averaged"))
        return without_rounding(form.mean, self._read_closed_form(series, "rho"))

    def integrate(self, series: SeriesLike) -> ps.Series:
        """Return an integral over M of a closed form, by Jefferys's algorithm.

        It is the mean times M, plus sines and cosines of f and of E, plus multiples of phi = f - M
        and log_rho. Terms with a factor phi are taken by parts, where that ends in closed form.

        >>> orbit = Orbit()
        >>> orbit.integrate(1 / orbit["rho"] ** 3)
        M/eta^3 + e*sin(f)/eta^3 + phi/eta^3
        """
        form = ClosedForm(self._own_keplerian("integrated"))
        return without_rounding(form.integral, self._read_closed_form(series, "rho"))

    def simplify(self, series: SeriesLike) -> ps.Series:
        """Write a closed form through rho and at most one factor rho_rate, without f or E.

        >>> orbit = Orbit()
        >>> orbit.simplify(orbit["rho"] * ps.cos(orbit["f"]) - ps.cos(orbit["E"]))
        -e
        """
        form = ClosedForm(self._own_keplerian("simplified"))
        return without_rounding(form.simplify, self._read_closed_form(series))

    def _read_closed_form(self, series: SeriesLike, *powers: str) -> ps.Series:
        """Read a closed form, and refuse multiples of f or E, or powers, too large to expand."""
        f, v = ps.Series(series), self._keplerian
        if not f:
            return f
        present = f.variables
        sizes = [
            int(max(n, -n))
            for x in (v[name] for name in (*powers, "rho_rate", "f", "E"))
            if x in present
            for n in f.without_limits().coefficients(x)
        ]
        if anomalies := [v[name] for name in ("f", "E") if v[name] in present]:
            forms = [{x: 1} for x in read_variables(anomalies)]
            sizes += [abs(k) for key in TermClasses(f, forms).keys for k in key]
        what = "a power of r/a or of its rate, or a multiple of f or E, in a closed form"
        size = whole_number(max(sizes, default=0), what, most=_limits.ORDER)
        _limits.require_terms(size**2 / 8, f"a closed form of the degree {size}", bits=size)
        return f

    def _own_keplerian(self, done: str) -> Variables:
        if self.elements != "keplerian":
            raise ps.PoissonError(
                f"a series is {done} in the keplerian elements, not the {self.elements} ones; "
                "do that first, and then convert() it"
            )
        return self._keplerian


def mutual_cosine(first: Orbit, second: Orbit, order: int | None = None) -> ps.Series:
    """Return the cosine of the angle between two bodies, seen from the centre (Brumberg's COSH).

    The order is the total degree in the small variables of both. The sets "keplerian" and
    "keplerian_sine", for either body, give Brumberg's four variants; any other set will do too.

    >>> import kepler_processor as kp
    >>> kp.mutual_cosine(*(kp.Orbit(n, elements="equinoctial") for n in "12"), 0)
    cos(lam1 - lam2) + O((h1, h2, k1, k2, p1, p2, q1, q2))
    """
    if not isinstance(first, Orbit) or not isinstance(second, Orbit) or first.label == second.label:
        raise ps.PoissonError("the two bodies must be Orbits with different labels")
    if order is not None:
        order = read_order(order)
        expands_in_i = SMALL[first.elements][1] and SMALL[second.elements][1]
        count = order**6 / 1000 if expands_in_i else order**4 / 24
        _limits.require_terms(count, f"the cosine through the order {order}", bits=order)
    directions = [list(orbit.coordinates(order, power=-1)) for orbit in (first, second)]
    if order is not None:
        small = [o[name] for o in (first, second) for names in SMALL[o.elements] for name in names]
        directions = [[x.without_limits().truncate(order, small) for x in d] for d in directions]
    cosine = ps.total(x * y for x, y in zip(*directions, strict=True))
    return cosine if order is None else cosine.truncate(order, small)
