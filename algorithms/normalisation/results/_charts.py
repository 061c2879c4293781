"""The variables in which a normal form is best read, beside the regular ones behind them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import gmpy2
import numpy as np

import poisson as ps
from algorithms._arguments import listed
from algorithms._perturbation.changes import Change, Point, moved
from algorithms._perturbation.phase_space import Field, Pair
from algorithms.normalisation.results._pairs import change_variables, complex_form, out_of_polar


class Oscillator(NamedTuple):
    """A canonical pair (Q, P) with its angle and action, or (u, u_bar) with angle and amplitude."""

    regular: Pair
    polar: Pair
    is_canonical: bool

    def images(self) -> dict[ps.Variable, ps.Series]:
        """Return the regular variables through the polar ones."""
        angle, size = self.polar
        if self.is_canonical:
            values = ps.sqrt(2 * size) * ps.sin(angle), ps.sqrt(2 * size) * ps.cos(angle)
        else:
            values = size * ps.exp(ps.I * angle), size * ps.exp(-ps.I * angle)
        return dict(zip(self.regular, values, strict=True))

    def polar_values(self, point: Point) -> Point:
        z, (angle, size) = complex_form(self.regular).evaluate(point), self.polar
        if not isinstance(z, gmpy2.mpc):
            z = np.asarray(z, dtype=np.complex128)
            phase, modulus = np.angle(z), np.abs(z) ** (1 + self.is_canonical)
            return {angle.name: _plain(phase), size.name: _plain(modulus)}
        with gmpy2.context(precision=z.precision[0]):
            return {angle.name: gmpy2.phase(z), size.name: abs(z) ** (1 + self.is_canonical)}


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


@dataclass(frozen=True, eq=False)
class Chart(Change):
    """From regular variables, as the old ones, to polar variables."""

    oscillators: Sequence[Oscillator] = ()
    products: Field = field(default_factory=dict)  # actions with no angle, such as Q P at a saddle

    def __post_init__(self) -> None:
        self.__dict__.update(
            old=tuple(x for each in self.oscillators for x in each.regular),
            new=tuple(x for each in self.oscillators for x in each.polar),
        )

    def to_new(self, f: ps.Series) -> ps.Series:
        images = {x: image for each in self.oscillators for x, image in each.images().items()}
        if set(f.variables).isdisjoint(images):
            return f
        return f.subs(images) if f.imag else f.subs(images).real

    def to_old(self, f: ps.Series) -> ps.Series:
        present = set(f.variables)
        if products := {x: value for x, value in self.products.items() if x in present}:
            f = f.subs(products)
        needed = [each for each in self.oscillators if not present.isdisjoint(each.polar)]
        if canonical := {each.polar: each.regular for each in needed if each.is_canonical}:
            f = change_variables(f, canonical)
        for each in needed:
            if not each.is_canonical:
                f = out_of_polar(f, each.polar, each.regular, Fraction(1))
        return f

    def constants(self, still: Iterable[ps.Variable]) -> list[ps.Series]:
        """Return the integrals that variables at rest give: an amplitude is regular as a square."""
        return [x**2 if x in self.new else x for x in still if not x.is_angle]

    def measured_by(self, values: Point) -> tuple["Chart", Point]:
        """Return the chart of just those oscillators whose actions have values, and the values.

        Where the action of a saddle or focus has a value, its Q and P get the root of that.
        """
        roots = {
            x.name: abs(values[action.name]) ** 0.5
            for action, product in self.products.items()
            if action.name in values
            for x in product.variables
        }
        return Chart([x for x in self.oscillators if x.polar[1].name in values]), roots | values

    def point_to_new(self, point: Point) -> Point:
        polar = {n: x for each in self.oscillators for n, x in each.polar_values(point).items()}
        gone = {x.name for x in self.old}
        return {n: x for n, x in moved(point, (), self.products).items() if n not in gone} | polar

    def point_to_old(self, point: Point) -> Point:
        for each in self.oscillators:
            if all(x.name in point for x in each.polar):
                found = moved(point, each.polar, each.images())
                _require_agreement(point, found, each)
                given = {x.name: point[x.name] for x in each.regular if x.name in point}
                point = found | given
        return {name: x for name, x in point.items() if name not in map(str, self.products)}


def _require_agreement(given: Mapping[str, Any], found: Point, oscillator: Oscillator) -> None:
    names = [x.name for x in oscillator.regular]
    size = sum(np.abs(np.asarray(found[name], dtype=np.complex128)) for name in names)
    for name in filter(given.__contains__, names):
        a, b = (np.asarray(point[name], dtype=np.complex128) for point in (given, found))
        if np.any(np.abs(a - b) > 1e-9 * size):
            raise ps.PoissonError(
                f"the point gives {name}, and also {listed(oscillator.polar)}, "
                "which disagree with it; give only one pair"
            )
