"""Splitting a closed form into its mean over the anomaly and the integral of the rest.

This is the homological equation of a Keplerian motion. Terms with no closed integral are expanded
in e if the caller gave an order for that, and otherwise named in an error that offers one.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._closed_forms import conversion, expansions
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.conversion import MOVING, anomaly_of, holding
from algorithms._closed_forms.integrals import Gauge, Integral, integral
from algorithms._closed_forms.variables import eta, log_w, phi
from poisson.internal.algebra import TermClasses, as_approximate, divisors_of, with_inverses
from poisson.internal.arguments import whole_number

Shown: TypeAlias = Callable[[ps.Series], ps.Series]  # writes terms as the user would, for an error

# The variables of the satellite's own ellipse step aside while another body's is at work.
_ASIDE = {x.name: f"_own{x.name}" for x in plain.OF_AN_ELLIPSE}


class Averaged(NamedTuple):
    """A series is its `mean` plus the derivative of `integral`, unless there is a `refusal`."""

    mean: ps.Series
    integral: ps.Series
    refusal: str | None = None


@dataclass(frozen=True)
class Averaging:
    """How closed forms are integrated: where the integral has no mean, and how far to expand."""

    gauge: Gauge
    e_order: int | None
    parameters: Sequence[ps.Variable]  # the terms of each product of these are judged apart

    def deeper(self, more: int) -> Self:
        """Each derivative of an expansion loses a power of e, so early orders must go further."""
        return self if self.e_order is None else replace(self, e_order=self.e_order + more)

    def order_for(self, terms: Callable[[], ps.Series], reason: str) -> int:
        """Return the order in e, or else offer one for these terms."""
        if self.e_order is None:
            raise ps.PoissonError(_offer(terms(), reason))
        return self.e_order

    def of_plain(self, x: ps.Series, shown: Shown) -> Averaged:
        """Average a canonical form. The integral is over M, and divided by eta^3."""
        found = integral(x, self.gauge)
        if not found.with_constant and not found.with_slope:
            return Averaged(found.mean, found.periodic)
        found = _with_relations(found)
        if not found.resisting:
            return Averaged(found.mean, found.periodic)
        mean = found.whole_mean()
        if self.e_order is None:
            terms = shown(found.resisting)
            if mean is None:
                raise ps.PoissonError(_offer(terms, "has no mean over the anomaly in closed form"))
            return Averaged(mean, found.periodic, _offer(terms, "has no integral in closed form"))
        expanded = found.with_constant
        if found.with_slope:
            # Such terms are singular at e = 0, so the regular ones that led to them are expanded.
            forms = [{y: 1} for y in self.parameters]
            products = set(TermClasses(found.with_slope, forms).keys)
            classes = TermClasses(holding(x, [phi, log_w]), forms)
            expanded = classes.selected([key in products for key in classes.keys])
            found = integral(x - expanded, self.gauge)
            expanded += found.with_constant
        rest = integral(expansions.in_true_anomaly(expanded, self.e_order), self.gauge)
        if mean is None:
            mean = as_approximate(found.mean + rest.mean)
        return Averaged(mean, as_approximate(found.periodic + rest.periodic))

    def closed(self, x: ps.Series, orbit: kp.Orbit) -> ps.Series:
        """Expand those terms of a public series that are no closed forms."""
        if not (foreign := conversion.foreign_part(x, orbit)):
            return x
        if orbit["e"] not in foreign.variables or _is_of_another_ellipse(foreign, orbit):
            raise ps.PoissonError(
                f"the term {_first(foreign)} depends on {anomaly_of(orbit)}, but not through the "
                f"closed forms of its orbit; if a value was put for {orbit['e']}, put it in "
                "afterwards"
            )
        expansions.require_functions_of_radius(foreign, orbit)
        order = self.order_for(lambda: foreign, "has no integral in closed form")
        return x - foreign + expansions.in_eccentric_anomaly(foreign, orbit, order)

    def of_public(self, x: ps.Series, orbit: kp.Orbit, shown: Shown = ps.Series) -> Averaged:
        """Average a series in an orbit's own variables, and integrate it over the mean anomaly."""

        def public(y: ps.Series) -> ps.Series:
            return conversion.to_public(y, orbit).rename({v: k for k, v in _ASIDE.items()})

        y = conversion.to_plain(self.closed(x, orbit).rename(_ASIDE), orbit)
        y = y if divisors_of(y) else y.reduce()  # by the relations of the inclination
        mean, periodic, refusal = self.of_plain(simplify(y), lambda z: shown(public(z)))
        return Averaged(public(mean), public(simplify(eta**3 * periodic)), refusal)

    def in_fourier_series(
        self, x: ps.Series, orbit: kp.Orbit, shown: Shown = ps.Series
    ) -> ps.Series:
        """Expand a public series in the mean anomaly, since other angles move as well."""
        reason = f"has no integral in closed form, for another angle moves with {anomaly_of(orbit)}"
        order = self.order_for(lambda: shown(x), reason)
        y = conversion.to_plain(self.closed(x, orbit).rename(_ASIDE), orbit)
        y = conversion.to_public(expansions.in_mean_anomaly(y, order), orbit)
        return y.rename({v: k for k, v in _ASIDE.items()})

    def separated(
        self,
        x: ps.Series,
        orbits: Iterable[kp.Orbit],
        rates: Mapping[ps.Variable, ps.Series],
        shown: Shown = ps.Series,
    ) -> tuple[Averaged, ps.Series]:
        """Integrate by time the terms in which only the anomaly of one of these orbits moves.

        `rates` has every angle that moves. The other terms are returned as Fourier series in those.
        """
        means, integrals, refusal = [], [], None
        for orbit in orbits:
            if not rates.get(anomaly := anomaly_of(orbit)):
                continue
            own = x - free_of(x, [anomaly])
            others = [y for y in rates if y != anomaly]
            alone = free_of(own, others)
            mixed = own - alone
            x -= alone
            alone -= (explicit := holding(alone, [anomaly]))
            x, mixed = x + explicit, mixed + explicit
            if alone:
                found = self.of_public(alone, orbit, shown)
                means.append(found.mean)
                integrals.append(found.integral * ps.reciprocal(rates[anomaly]))
                refusal = refusal or found.refusal
            if closed := mixed - free_of(mixed, [orbit[name] for name in MOVING]):
                x += self.in_fourier_series(closed, orbit, shown) - closed
        require_harmonics(x, [y for y, rate in rates.items() if rate])
        return Averaged(ps.total(means), ps.total(integrals), refusal), x


def read_e_order(given: object) -> int | None:
    if given is None:
        return None
    return whole_number(given, "e_order", least=0, most=_bounds.ECCENTRICITY_ORDER)


def require_harmonics(x: ps.Series, angles: Sequence[ps.Variable]) -> None:
    """Refuse a function that hides one of these angles from a count of the multipliers."""
    for y in x.variables:
        if hidden := [angle for angle in angles if angle in y.variables and angle != y]:
            raise ps.PoissonError(
                f"{y} depends on {hidden[0]}, but is neither a Fourier series in it nor one of the "
                "closed forms of an Orbit with a literal eccentricity; expand it first"
            )


def free_of(x: ps.Series, variables: Sequence[ps.Variable]) -> ps.Series:
    """Return the terms that depend on none of these, even through definitions and divisors."""
    zeros = {y: ps.Series(0) for y in divisors_of(x) if not set(variables).isdisjoint(y.variables)}
    x = with_inverses(x, zeros)
    return x - holding(x, [y for y in x.variables if not set(variables).isdisjoint(y.variables)])


def _is_of_another_ellipse(x: ps.Series, orbit: kp.Orbit) -> bool:
    own = {orbit[name].name: orbit[name] for name in MOVING}
    return any(own.get(y.name, y) != y for y in x.variables)


def _with_relations(found: Integral) -> Integral:
    """Apply the relations of the other dependent variables, under which these terms may vanish."""
    with_constant, with_slope = (x.reduce() for x in (found.with_constant, found.with_slope))
    return found._replace(with_constant=with_constant, with_slope=with_slope)


def _first(x: ps.Series) -> ps.Series:
    term = x.terms()[0]
    return term.unit * ps.Series(term.coefficient)


def _offer(terms: ps.Series, reason: str) -> str:
    more = f" (with {len(terms) - 1} more)" if len(terms) > 1 else ""
    return (
        f"the term {_first(terms)}{more} {reason}; give an order in the eccentricity, such as "
        "e_order=8, and such terms alone are expanded"
    )
