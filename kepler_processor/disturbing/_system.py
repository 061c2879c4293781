"""A system of planets in Poincaré's canonical variables.

With the reduced masses beta and the gravitational parameters mu, the Hamiltonian is

    H = -(the sum over planets of beta mu/(2 a))
        - the sum over pairs of G m1 m2/a2 (a2/Delta + the indirect part).

In the heliocentric frame, beta = m0 m/(m0 + m) and mu = G (m0 + m) (Laskar and Robutel 1995). In
Jacobi's, with M the mass inside a planet, beta = M m/(M + m) and mu = G m0 (M + m)/M.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, Literal

import numpy as np

import poisson as ps
from kepler_processor._arguments import Array, one_of, read_order
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.disturbing._planetary import Argument, indirect_amplitude
from kepler_processor.disturbing._selections import cosine_of, disturbing_terms
from kepler_processor.orbits._element_sets import regular_variables
from kepler_processor.orbits._motion_function import Values
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.orbits._two_body import elements_from_state, state_from_elements
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import positive_array, real_array, whole_number
from poisson.internal.types import ByVariable, Floats, Real, Reals, States
from poisson.internal.work import if_floats_suffice, require_memory

Frame = Literal["heliocentric", "jacobi"]
_ByArgument = Mapping[tuple[int, ...], ps.Series]

_NAMES = ("Lambda", "lam", "X", "Y", "U", "V")
_MOST_PLANETS = 100_000
_WIDE_BITS = 64  # for coefficients that floats cannot hold in the units given


class PlanetarySystem:
    """Planets about a central mass, from the innermost outward, numbered from 1 in their variables.

    Each has Lambda = beta sqrt(mu a), lam, and with eta = sqrt(1 - e^2),

        X - iY = sqrt(2 Lambda (1 - eta)) exp(i varpi),
        U - iV = sqrt(2 Lambda eta (1 - cos i)) exp(i Omega).

    The `frame` is "heliocentric", with barycentric momenta, or "jacobi". `betas` and `mus` are the
    reduced masses and the gravitational parameters. `central_mass` and `G`, the constant of
    gravitation, set the units. The Hamiltonians have floats for coefficients, or 64 bits where
    floats cannot hold them in these units.

    >>> import kepler_processor as kp
    >>> system = kp.PlanetarySystem([1e-3, 3e-4])
    >>> system.coordinates
    (lam1, lam2, Y1, Y2, V1, V2)
    >>> len(system.secular_hamiltonian([5.2, 9.55], 2))
    13
    """

    def __init__(
        self,
        masses: Array,
        *,
        central_mass: Real = 1.0,
        G: Real = 1.0,
        frame: Frame = "heliocentric",
    ) -> None:
        one_of(frame, "the frame", ("heliocentric", "jacobi"))
        m, m0 = positive_array(masses, "a mass"), positive_array(central_mass, "the central mass")
        gravity = positive_array(G, "G")
        if m.ndim != 1 or not len(m) or m0.ndim or gravity.ndim:
            raise ps.PoissonError("give a list of the planets' masses, one central mass and one G")
        whole_number(len(m), "the number of planets", most=_MOST_PLANETS)
        self.masses, self.central_mass, self.G, self.frame = m, float(m0), float(gravity), frame
        within = m0 + np.cumsum(m) - m if frame == "jacobi" else m0
        try:
            with np.errstate(all="raise"):
                self.betas: Floats = m * within / (within + m)
                self.mus: Floats = gravity * m0 * (within + m) / within
        except FloatingPointError:
            raise ps.PoissonError(
                "products of these masses and G are past the range of floats; choose other units"
            ) from None
        self._orbits = [Orbit(str(j + 1), elements="poincare") for j in range(len(m))]
        self.coordinates = self._variables("lam", "Y", "V")
        self.momenta = self._variables("Lambda", "X", "U")

    def _variables(self, *names: str) -> tuple[ps.Variable, ...]:
        return tuple(orbit[name] for name in names for orbit in self._orbits)

    def _matrices(self) -> tuple[Floats, Floats]:
        """Return the maps from heliocentric positions, and velocities, to those of the orbits."""
        require_memory(32 * len(self.masses) ** 2, f"the states of {len(self.masses)} planets")
        m, unit = self.masses, np.eye(len(self.masses))
        if self.frame == "jacobi":
            within = self.central_mass + np.cumsum(m) - m
            from_barycentre = unit - np.tri(len(m), k=-1) * m / within[:, None]
            return from_barycentre, from_barycentre
        return unit, (m / self.betas)[:, None] * (unit - m / (self.central_mass + m.sum()))

    def from_states(self, positions: Array, velocities: Array) -> dict[str, float | Floats]:
        """Return the variables by name, from states relative to the central body.

        The last two axes of each array are the planet, and x, y, z.
        """
        states = [real_array(x, "a state") for x in (positions, velocities)]
        if any(x.shape[-2:] != (len(self.masses), 3) for x in states):
            raise ps.PoissonError(
                f"the states should end in the shape ({len(self.masses)}, 3), not "
                f"{states[0].shape}, {states[1].shape}"
            )
        r, v = (matrix @ x for matrix, x in zip(self._matrices(), states, strict=True))
        a, e, i, node, omega, M = elements_from_state(r, v, mu=self.mus)
        action, eta = self.betas * np.sqrt(self.mus * a), np.sqrt(1 - e**2)
        eccentric = e * np.sqrt(2 * action / (1 + eta)) * np.exp(-1j * (node + omega))
        inclined = 2 * np.sqrt(action * eta) * np.sin(i / 2) * np.exp(-1j * node)
        lam = (node + omega + M) % math.tau
        values: Any = action, lam, eccentric.real, eccentric.imag, inclined.real, inclined.imag
        return {
            str(orbit[name]): x[..., j] if x.ndim > 1 else float(x[j])
            for j, orbit in enumerate(self._orbits)
            for name, x in zip(_NAMES, values, strict=True)
        }

    def to_states(self, values: ByVariable[Reals]) -> States:
        """Undo `from_states`."""
        given = {str(x): value for x, value in values.items()}
        names = [x.name for x in self._variables(*_NAMES)]
        if missing := [name for name in names if name not in given]:
            raise ps.PoissonError(f"no value is given for {missing[0]}")
        arrays = np.array(np.broadcast_arrays(*(real_array(given[name], name) for name in names)))
        by_planet = arrays.reshape(6, len(self.masses), *arrays.shape[1:])
        action, lam, X, Y, U, V = np.moveaxis(by_planet, 1, -1)
        with np.errstate(invalid="ignore", divide="ignore"):
            deficit = (X**2 + Y**2) / (2 * action)  # 1 - eta
            sine = np.sqrt((U**2 + V**2) / (4 * action * (1 - deficit)))  # sin(i/2)
        if not ((action > 0) & (deficit < 1) & (sine <= 1)).all():
            raise ps.PoissonError(
                "these values are of no ellipse: X, Y, U or V is too large for its Lambda"
            )
        varpi, node, a = np.arctan2(-Y, X), np.arctan2(-V, U), (action / self.betas) ** 2 / self.mus
        e, i = np.sqrt(deficit * (2 - deficit)), 2 * np.arcsin(sine)
        r, v = state_from_elements((a, e, i, node, varpi - node, lam - varpi), mu=self.mus)
        to_positions, to_velocities = map(np.linalg.inv, self._matrices())
        return to_positions @ r, to_velocities @ v

    def hamiltonian(
        self,
        degree: int,
        *,
        harmonic: int | None = None,
        resonances: Mapping[tuple[int, int], tuple[int, int]] | None = None,
    ) -> ps.Series:
        """Return the Keplerian part, plus `eps` times the interaction, to a degree in X, Y, U, V.

        eps counts the order in the masses, for the normalisation methods; its value is 1. The terms
        are those of `disturbing_terms` up to the harmonic, by default the secular ones, and those
        of `resonances` such as {(1, 2): (5, 2)} for planets 1 and 2. A `harmonic` cuts an infinite
        Fourier series, and marks the result approximate. In Jacobi's frame the interaction is right
        only to first order in the masses, so the result carries O(eps^2).
        """
        last, actions = read_order(degree), self._variables("Lambda")
        self._require_room(last)
        if not isinstance(resonances, Mapping | None):
            raise ps.PoissonError(
                f"resonances are a dictionary such as {{(1, 2): (5, 2)}}, not {resonances!r}"
            )
        every = [(j + 1, k + 1) for j, k in combinations(range(len(actions)), 2)]
        if others := [x for x in resonances or () if x not in every]:
            raise ps.PoissonError(
                f"a resonance is between planets (inner, outer), counted from 1, not {others[0]!r}"
            )
        common, eps = disturbing_terms(last, harmonic=harmonic), ps.variables("eps")
        resonant = {x: disturbing_terms(last, resonance=y) for x, y in (resonances or {}).items()}
        terms = {(j - 1, k - 1): common | resonant.get((j, k), {}) for j, k in every}

        def in_precision(bits: int) -> ps.Series:
            betas, mus = _numbers(self.betas, bits), _numbers(self.mus, bits)
            axes = [(x / beta) ** 2 / mu for x, beta, mu in zip(actions, betas, mus, strict=True)]
            kepler = (-(beta * mu) / (2 * a) for beta, mu, a in zip(betas, mus, axes, strict=True))
            return ps.total([*kepler, eps * self._interaction(terms, axes, actions, last)])

        hamiltonian = _in_floats_or_wider(in_precision).truncate(last, self._variables(*"XYUV"))
        if every and self.frame == "jacobi":
            hamiltonian = hamiltonian.truncate(1, eps)
        return as_approximate(hamiltonian) if every and harmonic is not None else hamiltonian

    def secular_hamiltonian(self, axes: Array, degree: int) -> ps.Series:
        """Return the mean interaction at these axes, in X, Y, U and V, ready for `birkhoff`.

        Its coordinates and momenta are the system's own, less the first of each for every planet.
        In Jacobi's frame it lacks the higher orders in the masses, and is marked approximate.
        """
        last, a, count = read_order(degree), positive_array(axes, "an axis"), len(self.masses)
        if a.shape != (count,) or (np.diff(a) <= 0).any():
            raise ps.PoissonError(
                f"give an axis for each of the {count} planets, in rising order, not {axes!r}"
            )
        self._require_room(last)
        every = combinations(range(count), 2)
        terms = {(j, k): disturbing_terms(last, alpha=a[j] / a[k]) for j, k in every}

        def in_precision(bits: int) -> ps.Series:
            sizes, actions = _numbers(a, bits), _numbers(self.betas * np.sqrt(self.mus * a), bits)
            return self._interaction(terms, sizes, actions, last)

        mean = _in_floats_or_wider(in_precision).truncate(last, self._variables(*"XYUV"))
        return as_approximate(mean) if terms and self.frame == "jacobi" else mean

    def _require_room(self, degree: int) -> None:
        """Symmetry leaves a pair over 1/32 of the monomials in its eight small variables."""
        count = len(self.masses)
        terms = math.comb(count, 2) * (1 + math.comb(degree + 8, 8) / 32)
        what = f"the Hamiltonian of {count} planets to the degree {degree}"
        require_memory(terms * (16 + count / 4), what)

    def _interaction(
        self,
        terms: Mapping[tuple[int, int], _ByArgument],
        axes: Values,
        actions: Values,
        order: int,
    ) -> ps.Series:
        """Add up the pairs, given the direct amplitudes of each by its planets and argument."""
        parts = []
        for (j, k), amplitudes in terms.items():
            bodies = [{**self._orbits[n].variables, "Lambda": actions[n]} for n in (j, k)]
            energy = self._pair_energy(j, k, amplitudes, axes, order)
            parts.append(_in_poincare_variables(energy, bodies, order))
        return ps.total(parts)

    def _pair_energy(
        self, j: int, k: int, amplitudes: _ByArgument, axes: Values, order: int
    ) -> ps.Series:
        """Return -G m1 m2/a2 times the direct and the indirect part, in Keplerian elements."""
        (m1, m2), m0 = self.masses[[j, k]].tolist(), self.central_mass
        # The momenta are beta times the velocities on the ellipses, which gives this factor.
        ratio = 1.0 if self.frame == "jacobi" else m0 / ((m0 + m1) * (m0 + m2)) ** 0.5
        share, G, inner, outer = _numbers(np.array([ratio, self.G, m1, m2]), axes[k].precision)
        waves = []
        for argument, direct in amplitudes.items():
            indirect = share * indirect_amplitude(Argument(*argument), order, self.frame, None)
            amplitude = direct.with_precision(share.precision) + indirect
            waves.append(amplitude.without_limits() * cosine_of(argument))
        total = ps.total(waves)
        # Each pair's Laplace coefficients are of another ratio, and so need their own names.
        symbols = [x.name for x in total.variables if x != pair.alpha and pair.alpha in x.variables]
        names = {x: re.sub(r"(?='|$)", f"_{j + 1}x{k + 1}", x, count=1) for x in symbols}
        total = total.rename(names).subs({pair.alpha: axes[j] / axes[k]})
        return total * (-G * inner * outer / axes[k])


def _numbers(values: Floats, bits: int | None) -> list[ps.Series]:
    return [ps.Series(x).with_precision(bits) for x in values.tolist()]


def _in_floats_or_wider(in_precision: Callable[[int], ps.Series]) -> ps.Series:
    """Work in floats, or in more bits if that fails: in cgs, powers of an action of 1e50 do."""
    result = if_floats_suffice(lambda: in_precision(53))
    return in_precision(_WIDE_BITS) if result is None else result


def _in_poincare_variables(
    f: ps.Series, bodies: Sequence[Mapping[str, ps.Series]], order: int
) -> ps.Series:
    """Return the known terms, by way of e exp(i varpi), s exp(i Omega) and their conjugates."""
    small = [body[name] for body in bodies for name in "XYUV"]
    monomials, images = dict[ps.Series, ps.Series](), dict[ps.Series, ps.Series]()
    for n, body in enumerate(bodies):
        regular = regular_variables("poincare", body, lambda x: x.truncate(order + 1, small))
        sizes, angles = pair.SMALL[n::2], pair.ANGLES[2 + n :: 2]
        for size, angle, image in zip(sizes, angles, regular, strict=True):
            z, z_bar = ps.variables(f"_{size} _{size}_bar")
            monomials |= {size: ps.sqrt(z * z_bar), pair.phase(angle): ps.sqrt(z / z_bar)}
            images |= {z: image, z_bar: image.conjugate()}
    complex_form = f.to_exponential(pair.ANGLES[2:]).subs(monomials).truncate(order, list(images))
    longitudes = {pair.ANGLES[n]: body["lam"] for n, body in enumerate(bodies)}
    return complex_form.subs(images).subs(longitudes).truncate(order, small).real.without_limits()
