"""From a series in an orbit's elements to the plain variables of the derivation, and back.

`_closed_forms/conversion.py` does the ellipse. This adds its size and its plane: G takes the place
of a, and the sine and cosine of i that of the sine and cosine of i/2.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms import conversion
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.variables import G, c, eta, h, mu, s
from algorithms.orbit._flow import AXIS
from poisson.internal.algebra import divisors_of, unknown_part, with_inverses


def in_keplerian(x: ps.Series, orbit: kp.Orbit) -> ps.Series:
    """Write a series in Delaunay's variables through the Keplerian ones of the same label."""
    if orbit.elements == "keplerian":
        return x
    v = kp.Orbit(orbit.label).variables
    L = ps.sqrt(v["mu"] * v["a"])
    images = {"L": L, "G": L * v["eta"], "H": L * v["eta"] * (1 - 2 * v["s"] ** 2)}
    images |= {"l": v["M"], "g": v["omega"], "h": v["Omega"], "e": v["e"], "s": v["s"]}
    return x.subs({orbit[name]: image for name, image in images.items()})


@dataclass(frozen=True)
class Notation:
    """The variables of one orbit, and the names that the problem's constants have taken."""

    orbit: kp.Orbit
    taken: Collection[str] = ()

    @cached_property
    def keplerian(self) -> kp.Orbit:
        return kp.Orbit(self.orbit.label)

    def name(self, stem: str) -> str:
        """Return a name for a new variable, which no constant has."""
        name = stem + self.orbit.label
        while name in self.taken:
            name += "_"
        return name

    def to_plain(self, x: ps.Series) -> ps.Series:
        """Convert a series in the Keplerian variables. A negative power of r stays one of w."""
        v = self.keplerian
        x = conversion.to_plain(self._in_whole_inclination(x), v)
        x = x.subs({v["a"]: plain.a, v["mu"]: mu, v["Omega"]: h})
        # An odd power of a, such as a cube root, would bring one of eta.
        powers = x.coefficients(plain.a).items()
        pairs = ((y, (plain.a if 2 * k % 1 else AXIS) ** k) for k, y in powers)
        return ps.sum_of_products(pairs) + unknown_part(x)

    def _in_whole_inclination(self, x: ps.Series) -> ps.Series:
        """Use 2 sin(i/2) cos(i/2) = sin i, and 2 sin^2(i/2) = 1 - cos i = 2 - 2 cos^2(i/2)."""
        sine, cosine = self.keplerian["s"], self.keplerian["c"]
        pairs = [(unknown_part(x), ps.Series(1))]
        for k, part in x.coefficients(cosine).items():
            for j, y in part.coefficients(sine).items():
                both = min(j, k)
                if (j - k) % 2 or j % 1 or sine in y.variables:
                    raise ps.PoissonError(
                        f"the force must depend on the inclination as a function of the position "
                        f"does, through {sine}^2, {cosine}^2 and {sine}*{cosine}; but it has a "
                        f"term with {sine**j * cosine**k}"
                        + (f", and {sine} inside a function" if sine in y.variables else "")
                    )
                halves = ((1 - c) / 2) ** ((j - both) // 2) * ((1 + c) / 2) ** ((k - both) // 2)
                pairs.append((y, (s / 2) ** both * halves))
        return ps.sum_of_products(pairs)

    def to_public(self, x: ps.Series) -> ps.Series:
        """Write a plain series in the orbit's own variables."""
        v = self.orbit
        if v.elements == "delaunay":
            inverses = {y: ps.reciprocal(_in_cosine(y)) for y in divisors_of(x)}
            x = with_inverses(x, inverses)
            by_sine = ((y, _in_cosine(s**k)) for k, y in x.coefficients(s).items())
            x = ps.sum_of_products(by_sine) + unknown_part(x)
            size = {G: v["G"], plain.a: v["L"] ** 2 / v["mu"], plain.n: v["mu"] ** 2 / v["L"] ** 3}
            plane = {s: 2 * v["s"] * v["c"], c: v["H"] / v["G"], h: v["h"]}
        else:
            x, size = self._in_axis(x), {}
            plane = {s: 2 * v["s"] * v["c"], c: 1 - 2 * v["s"] ** 2, h: v["Omega"]}
        return conversion.to_public(x.subs({mu: v["mu"], **size, **plane}), v)

    @cached_property
    def elements(self) -> tuple[ps.Variable, ...]:
        """The variables a, e, i, Omega, omega and M."""
        v = {"i": ps.angles([self.name("i")]), **self.keplerian.variables}
        return tuple(v[name] for name in kp.Elements._fields)

    @cached_property
    def cos_and_sin(self) -> tuple[ps.Variable, ...]:
        """Of the inclination."""
        return ps.dependent([self.name("cos_i"), self.name("sin_i")], "cos_sin", self.elements[2])

    @cached_property
    def p(self) -> ps.Variable:
        return ps.dependent([self.name("p")], self.keplerian["a"] * self.keplerian["eta"] ** 2)

    def in_elements(self, x: ps.Series) -> ps.Series:
        """Write a plain series through `elements`, with p = a eta^2, cos_i and sin_i."""
        v = self.keplerian
        size = {G: ps.sqrt(v["mu"] * self.p), plain.a: v["a"], plain.n: self._mean_motion}
        plane = dict(zip((c, s), self.cos_and_sin, strict=True)) | {h: v["Omega"]}
        return conversion.to_public(x, v).subs({mu: v["mu"], **size, **plane})

    def elsewhere(
        self, x: ps.Series, images: Mapping[ps.Variable, ps.Series | int], place: str
    ) -> ps.Series:
        """Substitute in x. Its functions get new names, since the images may hold them too."""
        # A function with several values names them all, whether or not x holds each.
        every = *x.variables, *self.keplerian.variables.values(), *self.cos_and_sin
        moved = {y.name for y in every if y not in images and images.keys() & set(y.variables)}
        names = {y: self.name(f"{place}_{y}".replace("'", "")) for y in sorted(moved)}
        return x.rename(names).subs(images)

    def _in_axis(self, x: ps.Series) -> ps.Series:
        v = self.keplerian
        root = ps.sqrt(mu * v["a"]) * eta
        return x.subs({G: root, plain.a: v["a"], plain.n: self._mean_motion})

    @cached_property
    def _mean_motion(self) -> ps.Variable:
        v = self.keplerian
        return ps.dependent([self.name("n")], "sqrt", v["mu"] / v["a"] ** 3)


def _in_cosine(x: ps.Series) -> ps.Series:
    return x.subs({s**2: 1 - c**2}) if x.degree(s) > 1 else x
