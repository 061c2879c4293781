"""The zonal theory (Roy, §10.4; Brumberg, chapter 8, §3): its result, and the call that derives it.

The Hamiltonian is

    v^2/2 - (mu/r) (1 - the sum of Jn (R/r)^n Pn(z/r)).

It is the orbit theory of that force with the perigee removed. That leaves a function of the momenta
L, G and H alone, whose derivatives are the rates of the mean angles.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import is_collection
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.orbit._corrections import NAMES, Change, Corrections
from algorithms.orbit._derivation import Derivation, derive
from algorithms.orbit._elements import Notation
from algorithms.orbit._reading import read_problem
from algorithms.orbit._state import StateMaps
from algorithms.satellite._propagator import ZonalPropagator, read_planet
from algorithms.satellite._state import (
    inclination_check,
    potential,
    secular_rates,
    state_series,
)
from poisson.internal.arguments import whole_number
from poisson.internal.display import notebook_equations
from poisson.internal.types import Real

_DELAUNAY = kp.Orbit(elements="delaunay")
_IN_STAGES = ("e", "eta", "beta", "phi", "s", "c", "G", "mu", "f", "u")
_NAMES = tuple(x for x in NAMES if x != "H")  # which has no correction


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
    _maps: StateMaps = field(kw_only=True, repr=False)

    @cached_property
    def state(self) -> Mapping[str, ps.Series]:
        """x, y, z, vx, vy and vz, from the time t and the mean elements at t = 0; for `to_code`.

        It has no value near a critical inclination, where generated code gives NaN.

        >>> import algorithms as al, poisson as ps
        >>> "void series(" in ps.to_code(al.zonal_theory(order=1).state, "c")
        True
        """
        elements = self._maps.derivation.problem.notation.elements
        one = inclination_check(self.long_period, elements, "mean")
        return {name: x * one for name, x in self._state.items()}

    @cached_property
    def _state(self) -> Mapping[str, ps.Series]:
        return state_series(self._maps)

    @cached_property
    def mean_elements(self) -> Mapping[str, ps.Series]:
        """The mean a, e, i, Omega, omega and M from x, y, z, vx, vy and vz; for `to_code`.

        The axis is calibrated by the energy. Like `state`, it checks the inclination.

        >>> import algorithms as al, poisson as ps
        >>> state = dict(x=1.2, y=0, z=0, vx=0, vy=0.7, vz=0.6, mu=1, R=1, J2=1e-3)
        >>> round(al.zonal_theory(order=2).mean_elements["a"].evaluate(state), 4)
        1.2239
        """
        # The inverse series divide by the osculating 4 - 5 sin^2 i, so that is checked too.
        found, (osculating, _) = self._maps.mean(), self._maps.of_the_state
        one = inclination_check(self.long_period, osculating, "osculating")
        one *= inclination_check(self.long_period, list(found.values()), "mean")
        return {name: x * one for name, x in found.items()}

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
        return ZonalPropagator(planet, self._state, secular_rates(self._maps), self.long_period)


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
    orbit, weights = kp.Orbit(), {f"J{n}": min(n - 1, 2) for n in degrees}
    R = potential(degrees, orbit["a"] * orbit["rho"], orbit.coordinates(power=-1))
    problem = read_problem(R, orbit, parameter=weights, remove=[orbit["omega"]])
    stages = _InPlainNames(Checkpoint.open(checkpoint, "zonal_theory", zonals=degrees))
    derivation = derive(problem, order, max(order - 1, 1), stages)

    K = derivation.limited(Notation(_DELAUNAY).to_public(derivation.hamiltonian), order)
    rates = {x: K.diff(y) for x, y in {"M": "L", "omega": "G", "Omega": "H"}.items()}
    maps = StateMaps(derivation, partial(potential, degrees))
    changes = (Change(x, derivation.periodic_order) for x in (derivation.short, derivation.long))
    public = partial(_in_elements, derivation)
    corrections = (Corrections(x, public, _NAMES) for x in (*changes, maps.forward))
    return ZonalTheory(order, degrees, K, rates, *corrections, _maps=maps)


def _read_degrees(zonals: Iterable[int]) -> tuple[int, ...]:
    if isinstance(zonals, str | Mapping) or not is_collection(zonals):
        raise ps.PoissonError(f"zonals lists degrees, such as [2, 3, 4], but is {zonals!r}")
    what, most = "the degree of a harmonic", _bounds.ZONAL_DEGREE
    return tuple(sorted({2, *(whole_number(n, what, least=2, most=most) for n in zonals)}))


def _in_elements(derivation: Derivation, x: ps.Series, order: int) -> ps.Series:
    return derivation.limited(derivation.problem.notation.in_elements(x), order)


@dataclass(frozen=True)
class _InPlainNames:
    """A checkpoint whose stages name the variables e, eta, f and so on, with no underscore."""

    checkpoint: Checkpoint

    def within(self, name: str) -> "_InPlainNames":
        return _InPlainNames(self.checkpoint.within(name))

    def stage(self, name: str, compute: Callable[[], Any]) -> Any:
        if self.checkpoint.folder is None:
            return compute()
        saved = self.checkpoint.stage(name, lambda: _renamed(compute(), "_", ""))
        return _renamed(saved, "", "_")


def _renamed(stage: Any, old: str, new: str) -> Any:
    if isinstance(stage, ps.Series):
        return stage.rename({old + x: new + x for x in _IN_STAGES})
    return [_renamed(x, old, new) for x in stage]
