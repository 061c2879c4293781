"""The theory of a flyby (Chepurova 1976): its result, and the call that derives it.

Two fixed centres of half the planet's mass, at z = +-ic, have the force function

    U = Re mu/sqrt(x^2 + y^2 + (z - ic)^2),

in which the motion separates. `_separation.py` has what is known in closed form, and
`_quadratures.py` expands the rest in c/p.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import poisson as ps
from algorithms import _bounds
from algorithms.two_centres._propagator import FlybyPropagator
from algorithms.two_centres._quadratures import quadratures
from algorithms.two_centres._separation import factors, nodal_state
from algorithms.two_centres._variables import ROOT, e, eps, f, phi, theta, u
from poisson.internal.arguments import whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Real


@dataclass(frozen=True, eq=False)
class FlybyTheory(ShownAsEquations):
    """Hyperbolic motion about two fixed centres at z = +-ic, as series in eps = c/p.

    The spheroidal coordinates are xi = p/(1 + e cos f) = a (1 - e cosh H) and
    eta = sin i sin phi, and the longitude is node + atan(cos i tan phi), where

        theta   = omega + f + drifts["omega"] f
        phi     = theta + periodic["phi"]
        node    = Omega + drifts["Omega"] f + periodic["Omega"]
        M + n t = e_star sinh H - H + drifts["M"] f + periodic["M"]

    The series are in eps, e and i, and the periodic ones in f and theta too. `constants` holds
    e_star, n, energy and polar_momentum, in units of p and mu.

    >>> import algorithms as al
    >>> al.flyby_theory().drifts["Omega"]
    -3*cos_i*eps^2/2 + O(eps^4)
    """

    order: int
    constants: Mapping[str, ps.Series]
    drifts: Mapping[str, ps.Series]
    periodic: Mapping[str, ps.Series]

    @cached_property
    def state(self) -> Mapping[str, ps.Series]:
        """t, x, y, z, vx, vy and vz, from the anomaly f, the elements, mu and c; for `to_code`.

        >>> import algorithms as al, poisson as ps
        >>> "void series(" in ps.to_code(al.flyby_theory().state, "c")
        True
        """
        a, c, mu = ps.variables("a c mu")
        Omega, omega, M = ps.angles("Omega omega M")
        p = ps.dependent("p", a * (1 - e**2))
        speed, inverse = ps.dependent("speed", "sqrt", mu / p), ps.dependent("u", 1 + e * ps.cos(f))
        known: dict[ps.Series, ps.Series] = {eps: ps.dependent("eps", c / p), u: inverse}

        def put(x: ps.Series) -> ps.Series:
            return x.without_limits().subs(known)

        def angle(name: str, x: ps.Series) -> ps.Series:
            return ps.dependent(name, put(x), angles=name)

        known[theta] = angle("theta", omega + f + self.drifts["omega"] * f)
        known[phi] = angle("phi", theta + self.periodic["phi"])
        node = angle("node", Omega + self.drifts["Omega"] * f + self.periodic["Omega"])
        H = ps.dependent("H", "log", (e + ps.cos(f) + ROOT * ps.sin(f)) / inverse)
        N = factors().N
        kepler = put(N * e * ROOT * ps.sin(f) / u) - H  # e_star sinh H - H
        mean = kepler + put(self.drifts["M"] * f + self.periodic["M"])
        motion = speed / p * put(ROOT * ps.dependent("root_N", "sqrt", N)) ** 3
        state = {"t": (mean - M) / motion}
        nodal = [put(x) for x in nodal_state()]
        for prefix, unit, (x, y, z) in (("", p, nodal[:3]), ("v", speed, nodal[3:])):
            turned = x * ps.cos(node) - y * ps.sin(node), x * ps.sin(node) + y * ps.cos(node), z
            state |= {prefix + axis: unit * w for axis, w in zip("xyz", turned, strict=True)}
        return state

    def collection(self) -> dict[str, ps.Series]:
        """Return the constants, the drifts and the periodic terms, for `save` or `to_latex`.

        >>> import algorithms as al
        >>> list(al.flyby_theory().collection())[3:6]
        ['polar_momentum', 'drift_omega', 'drift_Omega']
        """
        groups = {"drift": self.drifts, "periodic": self.periodic}
        named = {f"{kind}_{x}": g for kind, group in groups.items() for x, g in group.items()}
        return {**self.constants, **named}

    def propagator(self, *, mu: Real, R: Real, J2: Real) -> FlybyPropagator:
        """Put in a planet's GM, its equatorial radius and J2, which give c = R sqrt(J2).

        >>> import algorithms as al
        >>> earth = al.flyby_theory().propagator(mu=398600.4418, R=6378.137, J2=1.08263e-3)
        >>> earth.states([7000, 0, 0], [0, 9, 8], 3600)[0].round()
        array([-7990., 21740., 19313.])
        """
        return FlybyPropagator(self.drifts, self.periodic, mu, R, J2)


def flyby_theory(order: int = 2) -> FlybyTheory:
    """Derive the hyperbolic intermediate orbit (Chepurova 1976) through (c/p)^order.

    The force function is the real part of mu/sqrt(x^2 + y^2 + (z - ic)^2). It has a planet's J2
    when c = R sqrt(J2), and then J4 = -J2^2. The order is even.

    >>> import algorithms as al
    >>> al.flyby_theory(order=2).drifts["omega"]
    3*eps^2 - 15*eps^2*sin_i^2/4 + O(eps^4)
    """
    order = whole_number(order, "the order", least=2, most=_bounds.FLYBY_ORDER)
    if order % 2:
        raise ps.PoissonError(
            f"the order must be even, as the series are in powers of (c/p)^2, but is {order}"
        )
    return FlybyTheory(order, *quadratures(order))
