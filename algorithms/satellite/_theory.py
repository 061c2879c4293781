"""The zonal theory (Roy, §10.4; Brumberg, chapter 8, §3): its result, and the call that derives it.

The Hamiltonian is

    v^2/2 - (mu/r) (1 - the sum of Jn (R/r)^n Pn(z/r)).

The transforms of `_eliminations.py` take it to a function of the momenta L, G and H alone, whose
derivatives are the rates of the mean angles. `_corrections.py` takes the elements through them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import is_collection
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.satellite._corrections import Corrections
from algorithms.satellite._eliminations import eliminate, zonal_hamiltonian
from algorithms.satellite._propagator import ZonalPropagator, read_planet
from algorithms.satellite._state import state_series
from algorithms.satellite._variables import G, beta, eta, s
from poisson.internal.algebra import with_limit
from poisson.internal.arguments import whole_number
from poisson.internal.display import notebook_equations
from poisson.internal.types import Real


@dataclass(frozen=True, eq=False)
class ZonalTheory:
    """The motion of a satellite under zonal harmonics, in closed form in the eccentricity.

    `secular_hamiltonian` is in the mean Delaunay momenta L, G and H, and `rates` holds its
    derivatives, the rates of M, omega and Omega. `corrections[x]` is the osculating x less the mean
    one, in the mean elements. It is made of two changes: `short_period` takes the elements that are
    averaged over M to the osculating ones, and `long_period` the mean elements to the averaged.

    x is one of a, e, i, Omega, omega, M; Delaunay's L and G; Hill's r, r_dot and u = omega + f; or
    turn_radial, turn_transverse, turn_normal, the small rotation of the moving axes about each.

    >>> import algorithms as al
    >>> al.zonal_theory(order=1).rates["Omega"]
    -3*H*J2*R^2*mu^4/(2*G^5*L^3) + O(J2^2)
    """

    order: int
    zonals: tuple[int, ...]
    secular_hamiltonian: ps.Series
    rates: Mapping[str, ps.Series]
    short_period: Mapping[str, ps.Series]
    long_period: Mapping[str, ps.Series]
    corrections: Mapping[str, ps.Series]

    @cached_property
    def state(self) -> Mapping[str, ps.Series]:
        """x, y, z, vx, vy and vz, from the time t and the mean elements at t = 0; for `to_code`.

        >>> import algorithms as al, poisson as ps
        >>> "void series(" in ps.to_code(al.zonal_theory(order=1).state, "c")
        True
        """
        return state_series(self.secular_hamiltonian, self.rates, self.corrections, self.zonals)

    def collection(self) -> dict[str, ps.Series]:
        """Return the Hamiltonian, the rates and both kinds of correction, for `save` or `to_latex`.

        >>> import algorithms as al
        >>> list(al.zonal_theory(order=1).collection())[:5]
        ['secular_hamiltonian', 'rate_M', 'rate_omega', 'rate_Omega', 'short_a']
        """
        groups = {"rate": self.rates, "short": self.short_period, "long": self.long_period}
        named = {f"{kind}_{x}": g for kind, group in groups.items() for x, g in group.items()}
        return {"secular_hamiltonian": self.secular_hamiltonian} | named

    def _repr_latex_(self) -> str:
        """Show the secular part alone, since the corrections would first have to be derived."""
        rates = {f"rate_{angle}": rate for angle, rate in self.rates.items()}
        return notebook_equations({"secular_hamiltonian": self.secular_hamiltonian} | rates)

    def propagator(self, *, mu: Real, R: Real, **harmonics: Real) -> ZonalPropagator:
        """Put in a planet's GM, its equatorial radius, and J2, J3, ... by name.

        >>> import algorithms as al
        >>> earth = al.zonal_theory(order=2).propagator(mu=398600.4418, R=6378.137, J2=1.08263e-3)
        >>> earth.states([7000, 0, 0], [0, 5, 5.7], 86400)[0].round(1)
        array([-4808.5, -3233.4, -4108.8])
        """
        planet = read_planet(self.zonals, mu, R, harmonics)
        return ZonalPropagator(planet, self.state, self.rates, self.long_period)


def zonal_theory(
    order: int = 2, *, zonals: Iterable[int] = (2,), checkpoint: Folder = None
) -> ZonalTheory:
    """Derive the motion in the potential -mu/r (1 - the sum of Jn (R/r)^n Pn(z/r)).

    `zonals` lists the degrees n, and 2 is always among them. The others count as of the order of
    J2^2. The secular part is right through J2^order, and the periodic corrections through
    J2^(order - 1), and at least through J2. Three Lie transforms remove the parallax (Deprit 1981),
    the mean anomaly and the argument of perigee. Each finished order of each is written to the
    folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al
    >>> al.zonal_theory(order=1).secular_hamiltonian
    -mu^2/(2*L^2) + J2*R^2*mu^4/(4*G^3*L^3) - 3*H^2*J2*R^2*mu^4/(4*G^5*L^3) + O(J2^2)
    """
    order = whole_number(order, "the order", least=1, most=_bounds.ZONAL_ORDER)
    degrees = _read_degrees(zonals)
    periodic_order = max(order - 1, 1)  # whose long-period terms need one more of the Hamiltonian
    stages = Checkpoint.open(checkpoint, "zonal_theory", zonals=degrees)
    parts, changes = eliminate(zonal_hamiltonian(degrees, periodic_order + 1), stages)

    limited = partial(_limited, degrees)
    hamiltonian = limited(_in_momenta(ps.total(parts[: order + 1])), order)
    momenta = {"M": "L", "omega": "G", "Omega": "H"}
    return ZonalTheory(
        order,
        degrees,
        hamiltonian,
        {angle: hamiltonian.diff(momentum) for angle, momentum in momenta.items()},
        *(Corrections(x, periodic_order, limited) for x in (changes[:2], changes[2:], changes)),
    )


def _read_degrees(zonals: Iterable[int]) -> tuple[int, ...]:
    if isinstance(zonals, str | Mapping) or not is_collection(zonals):
        raise ps.PoissonError(f"zonals lists degrees, such as [2, 3, 4], but is {zonals!r}")
    what, most = "the degree of a harmonic", _bounds.ZONAL_DEGREE
    return tuple(sorted({2, *(whole_number(n, what, least=2, most=most) for n in zonals)}))


def _limited(degrees: Iterable[int], x: ps.Series, order: int) -> ps.Series:
    """Declare the terms past an order unknown, where each higher harmonic counts as J2^2."""
    J2, higher = ps.variables("J2"), [ps.variables(f"J{n}") for n in degrees if n > 2]
    # Cutting off these terms tells the limit that the unknown ones divide by J2.
    beyond = ps.total((J / J2) ** (order + 1) for J in higher)
    return with_limit(x + beyond, order + 1, {J2: 1} | dict.fromkeys(higher, 2))


def _in_momenta(x: ps.Series) -> ps.Series:
    """Put in eta = G/L and s^2 = 1 - H^2/G^2."""
    L, H, square = ps.variables("L H square")
    replaced = {eta: G / L, beta: L * ps.reciprocal(L + G), square: 1 - H**2 / G**2}
    return x.subs({s: ps.sqrt(square)}).subs(replaced)
