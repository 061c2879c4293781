"""Terms of the Hamiltonian that hold one planet alone: relativity, oblateness, and the user's own.

Each is a disturbing function R per unit of the planet's mass, and the Hamiltonian gains -beta R.

- Relativity is R = 3 (mu/(c r))^2, whose mean turns the pericentre at Einstein's rate (Nobili and
  Roxburgh 1986). It is not right for the mean motion, which errs by the order of mu/(a c^2).
- The central body's oblateness is R = -mu J2 radius^2 P_2(z/r)/r^3.
- A given precession adds -(rate of varpi) (X^2 + Y^2)/2 - (rate of Omega) (U^2 + V^2)/2.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import poisson as ps
from kepler_processor.disturbing._satellite import geopotential
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.systems._complex_orbit import Degrees, renumbered, variables_of
from poisson.internal.algebra import TermClasses
from poisson.internal.arguments import real_array, real_number, whole_number
from poisson.internal.types import Floats, Real, Reals, SeriesLike

_ORBIT, _POINCARE = Orbit(), Orbit(elements="poincare")
_FASTEST = 0.05  # of the speed of light


@dataclass(frozen=True)
class FurtherTerms:
    """The disturbing functions, and the rates of varpi and Omega, by the planet's number."""

    common: ps.Series
    potentials: Mapping[int, ps.Series]
    precession: Mapping[int, tuple[float, float]]

    @classmethod
    def read(
        cls,
        axes: Floats,
        speeds: Floats,
        light_speed: Real | None = None,
        J2: Real | None = None,
        radius: Real | None = None,
        precession: Mapping[int, Reals] | None = None,
        potentials: Mapping[int, SeriesLike] | None = None,
    ) -> Self:
        common, count = ps.Series(0), len(axes)
        if light_speed is not None:
            c = real_number(light_speed, "the speed of light", "positive", lambda x: x > 0)
            if speeds.max() > _FASTEST * c:
                raise ps.PoissonError(
                    f"a planet moves at {speeds.max() / c:.2g} of the speed of light, and the "
                    f"most is {_FASTEST}; is light_speed in the system's units?"
                )
            common += 3 * (_ORBIT["mu"] / (c * _ORBIT["a"] * _ORBIT["rho"])) ** 2
        if (J2 is None) != (radius is None):
            raise ps.PoissonError("J2 and the radius of the central body must be given together")
        if J2 is not None:
            size = real_number(radius, "the radius", "positive", lambda x: x > 0)
            if size >= axes.min():
                raise ps.PoissonError(
                    f"the radius {size:g} of the central body reaches the axis {axes.min():g}; "
                    "is it in the system's units?"
                )
            common += geopotential(2, 0).subs({"C_2_0": -real_number(J2, "J2"), "R": size})
        own = {j: _potential(R, j) for j, R in _by_planet(potentials, "potentials", count)}
        rates = {j: _rates(x) for j, x in _by_planet(precession, "precession", count)}
        return cls(common, own, rates)

    def acts_on(self, j: int) -> bool:
        return bool(self.common or self.potentials.get(j) or j in self.precession)

    def terms(self, j: int, beta: float, mu: float, axis: float, degrees: Degrees) -> ps.Series:
        """Return all the terms of planet j, whatever their harmonic."""
        v, action = variables_of(1), beta * math.sqrt(mu * axis)
        R = self.common + self.potentials.get(j, 0)
        energy = -beta * _in_complex_variables(R, mu, axis, degrees) if R else ps.Series(0.0)
        _require_symmetric(energy, j)
        apse, node = self.precession.get(j, (0.0, 0.0))
        node = 0.0 if degrees.is_planar else node
        energy -= action / 2 * (apse * v.x * v.x_bar + node * v.y * v.y_bar)
        return renumbered((energy + degrees.within(1)).without_limits(), (j,))


def _by_planet(given: object, name: str, count: int) -> Iterator[tuple[int, Any]]:
    if not isinstance(given, Mapping | None):
        raise ps.PoissonError(f"{name} is a dictionary by the number of the planet, not {given!r}")
    for key, value in (given or {}).items():
        yield whole_number(key, f"the number of a planet in {name}", least=1, most=count), value


def _rates(given: object) -> tuple[float, float]:
    rates = real_array(given, "a precession")
    if rates.shape not in ((), (2,)):
        raise ps.PoissonError(
            f"a precession is the rate of varpi, or the rates of varpi and Omega, not {given!r}"
        )
    return (float(rates[0]), float(rates[1])) if rates.ndim else (float(rates), 0.0)


def _potential(given: SeriesLike, j: int) -> ps.Series:
    R = ps.Series(given)
    if others := [x for x in R.variables if len(x.variables) == 1 and not _is_element(x)]:
        raise ps.PoissonError(
            f"the potential of planet {j} holds {others[0]}; write it in the elements of Orbit(), "
            "with no label, and put numbers for its constants"
        )
    return R


def _is_element(x: ps.Variable) -> bool:
    return x in _ORBIT.variables.values() or x == ps.pi


def _in_complex_variables(R: ps.Series, mu: float, axis: float, degrees: Degrees) -> ps.Series:
    """Expand R in the variables of planet 1, with the axis and mu as the units of the work."""
    v, p, zero = variables_of(1), _POINCARE, degrees.within(1)
    # Exact work leaves no rounding where the symmetries give a zero.
    units: dict[Any, Any] = {_ORBIT["a"]: Fraction(axis) * _ORBIT["a"], _ORBIT["mu"]: Fraction(mu)}
    scaled = R.with_precision(None).subs(units)
    expanded = p.convert(scaled, degrees.small)
    small = [p[name] for name in "XYUV"]
    if any(limit.order <= degrees.small for limit in expanded.limits):
        raise ps.LimitError(
            f"a potential is known only to {expanded.limits[0]}, and is needed through the degree "
            f"{degrees.small}; give it in closed form, or to a higher order"
        )
    y = 0 if degrees.is_planar else v.y
    images: dict[Any, Any] = {
        p["mu"]: 1,
        p["Lambda"]: 1 + v.delta + zero if degrees.action else 1,
        p["lam"]: v.lam,
    }
    for (real, imaginary), z in ((small[:2], v.x), (small[2:], ps.Series(y))):
        images |= {real: z.real, imaginary: -z.imag}
    return (
        (expanded.without_limits().subs(images).to_exponential() + zero).without_limits().to_float()
    )


def _require_symmetric(energy: ps.Series, j: int) -> None:
    """The planets' own terms are unchanged by a turn about z, and by a reflection in each plane."""
    v = variables_of(1)
    forms = [{v.lam: 1, v.x: 1, v.x_bar: -1, v.y: 1, v.y_bar: -1}, {v.y: 1, v.y_bar: 1}]
    if any(turn or degree % 2 for turn, degree in TermClasses(energy, forms).keys) or any(
        isinstance(term.coefficient, complex) for term in energy.terms()
    ):
        raise ps.PoissonError(
            f"the potential of planet {j} must be symmetric about the z axis and about the plane "
            "z = 0, as those of J2 and of a disc are; orbit_theory takes any force on one orbit"
        )
