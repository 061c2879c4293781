"""The theory of an orbit under any small force: its result, and the call that derives it.

`_problem.py` states the Hamiltonian. The transforms of `_short_periods.py`, `_accelerations.py` and
`_long_periods.py` take it to the mean one, and `_corrections.py` takes the elements through them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import VariableDict, read_by_name
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.algebra import simplify
from algorithms._perturbation.lattice import Combinations
from algorithms.orbit import _gravity
from algorithms.orbit._corrections import REGULAR, Corrections
from algorithms.orbit._derivation import Derivation, derive
from algorithms.orbit._flow import AXIS
from algorithms.orbit._propagator import OrbitPropagator
from algorithms.orbit._reading import read_problem
from algorithms.orbit._state import StateMaps
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import whole_number
from poisson.internal.display import notebook_equations
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables, Weights


@dataclass(frozen=True, eq=False)
class OrbitTheory:
    """The mean motion of an orbit, and the periodic terms that lead to it and from it.

    The mean motion is right through `order`, and the periodic terms through `periodic_order`. The
    series are in the orbit's own variables. Each is derived when it is first read.

    >>> import algorithms as al, kepler_processor as kp, poisson as ps
    >>> orbit, k = kp.Orbit(), ps.variables("k")
    >>> al.orbit_theory(k / (orbit["a"] * orbit["rho"]) ** 2, orbit, parameter=k).equations["omega"]
    k/(a^(5/2)*eta^2*mu^(1/2)) + O(k^2)
    """

    order: int
    periodic_order: int
    _maps: StateMaps = field(repr=False)
    _defaults: Mapping[str, float] = field(repr=False)

    @property
    def _derivation(self) -> Derivation:
        return self._maps.derivation

    @cached_property
    def hamiltonian(self) -> ps.Series:
        """The mean of v^2/2 - mu/r - R. An acceleration has no part in it."""
        return self._derivation.public(self._derivation.hamiltonian, self.order, is_mean=True)

    @cached_property
    def equations(self) -> VariableDict[ps.Series]:
        """The rate of each mean element, and of each angle that turns; for `vector_field`.

        The elements are those of `kp.lagrange_equations`: a, e, s = sin(i/2), M, omega and Omega,
        or Delaunay's.
        """
        d = self._derivation
        v, rate = d.problem.notation.orbit, d.rates
        if v.elements == "keplerian":
            found = {"a": rate.a, "e": rate.e, "s": rate.i, "M": rate.M}
            found |= {"omega": rate.omega, "Omega": rate.Omega}
        else:
            G, eta = plain.G, plain.eta
            of_L = G / eta * rate.a / (2 * AXIS)
            of_G = eta * of_L - G * plain.e * rate.e / eta**2
            actions = map(simplify, (of_L, of_G, plain.c * of_G - G * plain.s * rate.i))
            found = dict(zip("LGHlgh", (*actions, rate.M, rate.omega, rate.Omega), strict=True))
        rates = {v[name]: d.public(x, self.order, is_mean=True) for name, x in found.items()}
        if v.elements == "keplerian":
            rates[v["s"]] *= v["c"] / 2  # ds/dt = (cos(i/2)/2) di/dt
        turning = {x: d.problem.notation.to_public(y) for x, y in d.problem.rates.items()}
        return VariableDict((rates | turning).items())

    @cached_property
    def corrections(self) -> Mapping[str, ps.Series]:
        """The osculating x less the mean one, in the mean elements.

        x is one of a, e, i, Omega, omega, M; Delaunay's L, G, H; Hill's r, r_dot and u = omega + f;
        or turn_radial, turn_transverse, turn_normal, the small rotation of the moving axes about
        each. Those of r, r_dot, G and the turns are regular at e = 0 and at sin i = 0.
        """
        return Corrections(self._maps.forward, self._derivation.public)

    @cached_property
    def inverse_corrections(self) -> Mapping[str, ps.Series]:
        """The mean x less the osculating one, in the osculating elements."""
        return Corrections(self._maps.backward, self._derivation.public)

    @cached_property
    def state(self) -> Mapping[str, ps.Series]:
        """x, y, z, vx, vy and vz from the mean a, e, i, Omega, omega and M; for `to_code`."""
        self._derivation.problem.require_function_of_position()
        return self._marked(self._maps.osculating({}))

    @cached_property
    def mean_elements(self) -> Mapping[str, ps.Series]:
        """The mean a, e, i, Omega, omega and M from x, y, z, vx, vy and vz; for `to_code`."""
        self._derivation.problem.require_function_of_position()
        return self._marked(self._maps.mean())

    def _marked(self, named: Mapping[str, ps.Series]) -> dict[str, ps.Series]:
        """The orders past the theory's are left out of these, and no limit can say so."""
        return {name: as_approximate(x) for name, x in named.items()}

    def collection(self, *, corrections: bool = True) -> dict[str, ps.Series]:
        """Return the theory by name, for `save`, `to_latex` or `to_code`.

        It has the Hamiltonian, the rates, and the regular corrections both ways. Those may cost
        more than the rest did, and `corrections=False` leaves them out.

        >>> import algorithms as al, kepler_processor as kp
        >>> list(al.orbit_theory(kp.geopotential(2, 0), parameter="C_2_0").collection())[:9]
        ['hamiltonian', 'rate_a', 'rate_e', 'rate_s', 'rate_M', 'rate_omega', 'rate_Omega', ...]
        """
        named = {"hamiltonian": self.hamiltonian}
        named |= {f"rate_{x}": rate for x, rate in self.equations.items()}
        if corrections:
            try:
                ways = {"osculating": self.corrections, "mean": self.inverse_corrections}
                named |= {f"to_{way}_{x}": found[x] for way, found in ways.items() for x in REGULAR}
            except ps.PoissonError as error:
                error.add_note("collection(corrections=False) leaves the periodic terms out")
                raise
        return named

    def _repr_latex_(self) -> str:
        return notebook_equations(self.collection(corrections=False))

    def propagator(
        self, values: ByVariable[Real] | None = None, /, **more: Real
    ) -> OrbitPropagator:
        """Put in a number for mu and for every constant of the forces, in one system of units.

        An angle that turns takes its value at time 0. A name such as e' goes in the dictionary.

        >>> import algorithms as al, kepler_processor as kp
        >>> theory = al.orbit_theory(kp.geopotential(2, 0), parameter="C_2_0", order=2)
        >>> earth = theory.propagator(mu=398600.4418, R=6378.137, C_2_0=-1.08263e-3)
        >>> earth.states([7000, 0, 0], [0, 5, 5.7], 86400)[0].round(1)
        array([-4808.5, -3233.4, -4108.8])
        """
        given = read_by_name({} if values is None else values, "the values")
        if twice := given.keys() & more.keys():
            raise ps.PoissonError(f"the value of {min(twice)} is given twice")
        return OrbitPropagator(self._maps, {**self._defaults, **given, **more})


def orbit_theory(
    R: SeriesLike | _gravity.GravityField | None,
    orbit: kp.Orbit | None = None,
    *,
    parameter: Weights | None = None,
    order: int = 1,
    acceleration: Sequence[SeriesLike] | None = None,
    axes: Literal["radial", "velocity"] = "radial",
    rates: ByVariable[SeriesLike] | None = None,
    fast: Variables = (),
    remove: Variables | Iterable[Variables] = (),
    resonances: Combinations = (),
    e_order: int | None = None,
    periodic_order: int | None = None,
    checkpoint: Folder = None,
) -> OrbitTheory:
    """Derive the motion under the acceleration grad R, in closed form in the eccentricity.

    R is in the closed forms of `orbit`, by default Orbit(), or it is a field from `read_icgem`.
    `acceleration` adds a force by its three parts, along the `axes` of `kp.gauss_equations`.
    `parameter` is the small variable, a list of them, or a dictionary of their orders.

    `rates` gives the rate of each angle that turns with the time. Such an angle is slow beside the
    orbit, and its rate is a small parameter, unless it is listed in `fast`. Lie transforms remove
    the mean anomaly and the fast angles, and then each angle of `remove` in turn. Terms stay whose
    arguments are combinations of the `resonances`, such as M + omega + Omega - theta.

    Terms with no closed integral are expanded through e^e_order. The periodic terms go through
    `periodic_order`: by default the order, less what dividing by a slow rate costs. Each finished
    order is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, kepler_processor as kp, poisson as ps
    >>> orbit, J2 = kp.Orbit(elements="delaunay"), ps.variables("J2")
    >>> R = orbit.convert(kp.geopotential(2, 0).subs({"C_2_0": -J2}))
    >>> al.orbit_theory(R, orbit, parameter=J2).equations["h"]
    -3*H*J2*R^2*mu^4/(2*G^5*L^3) + O(J2^2)
    """
    order = whole_number(order, "the order", least=1, most=_bounds.ORBIT_ORDER)
    if periodic_order is not None:
        periodic_order = whole_number(periodic_order, "periodic_order", least=1, most=order)
    defaults: dict[str, float] = {}
    given: Any = R
    if isinstance(R, _gravity.GravityField):
        given, parameter, defaults = _gravity.forces_of(R, orbit, parameter, order)
    problem = read_problem(
        given,
        orbit,
        parameter=parameter,
        acceleration=acceleration,
        axes=axes,
        rates=rates,
        fast=fast,
        remove=remove,
        resonances=resonances,
        e_order=e_order,
    )
    stages = Checkpoint.open(checkpoint, "orbit_theory", **problem.identity())
    derivation = derive(problem, order, periodic_order, stages)
    return OrbitTheory(order, derivation.periodic_order, StateMaps(derivation), defaults)
