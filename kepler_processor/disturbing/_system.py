"""A system of planets in Poincaré's canonical variables."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

import poisson as ps
from kepler_processor._arguments import one_of, read_order
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.disturbing._planetary import Argument, indirect_amplitude
from kepler_processor.disturbing._selections import cosine_of, disturbing_terms
from kepler_processor.orbits._element_sets import regular_variables
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.orbits._two_body import Elements, elements_from_state, state_from_elements
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.types import Floats
from poisson.internal.work import if_floats_suffice, require_memory

_NAMES = ("Lambda", "lam", "X", "Y", "U", "V")
_MOST_PLANETS = 100_000
_WIDE_BITS = 64  # for coefficients that floats cannot hold in the units given


class PlanetarySystem:
    """Planets about a central mass, from the innermost outward, numbered from 1 in their variables.

    Each has Lambda = beta sqrt(mu a), lam, X - iY = sqrt(2 Lambda (1 - eta)) exp(i varpi), and U -
    iV = sqrt(2 Lambda eta (1 - cos i)) exp(i Omega). The `frame` is "heliocentric", with
    barycentric momenta, or "jacobi". `betas` and `mus` are the reduced masses and the gravitational
    parameters. `central_mass` and `G`, the constant of gravitation, set the units. The Hamiltonians
    have floats for coefficients, or 64 bits where floats cannot hold them in these units.

    >>> import kepler_processor as kp
    >>> system = kp.PlanetarySystem([1e-3, 3e-4])
    >>> system.coordinates
    (lam1, lam2, Y1, Y2, V1, V2)
    >>> len(system.secular_hamiltonian([5.2, 9.55], 2))
    13
    """

    def __init__(
        self, masses: Any, *, central_mass: float = 1.0, G: float = 1.0, frame: str = "heliocentric"
    ) -> None:
        one_of(frame, "the frame", ("heliocentric", "jacobi"))
        m, m0, gravity = (
            real_array(x, name, "positive", lambda x: x > 0)
            for x, name in ((masses, "a mass"), (central_mass, "the central mass"), (G, "G"))
        )
        if m.ndim != 1 or not len(m) or m0.ndim or gravity.ndim:
            raise ps.PoissonError("give a list of the planets' masses, one central mass and one G")
        whole_number(len(m), "the number of planets", most=_MOST_PLANETS)
        self.masses, self.central_mass, self.G, self.frame = m, float(m0), float(gravity), frame
        within = m0 + np.cumsum(m) - m if frame == "jacobi" else m0
        try:
            with np.errstate(all="raise"):
                self.betas = m * within / (within + m)
                self.mus = gravity * m0 * (within + m) / within
        except FloatingPointError:
            raise ps.PoissonError(
                "products of these masses and G are past the range of floats; choose other units"
            ) from None
        self._orbits = [Orbit(str(j + 1), elements="poincare") for j in range(len(m))]
        self.coordinates = tuple(
            orbit[name] for name in ("lam", "Y", "V") for orbit in self._orbits
        )
        self.momenta = tuple(orbit[name] for name in ("Lambda", "X", "U") for orbit in self._orbits)

    def _matrices(self) -> tuple[Floats, Floats]:
        """Return the maps from heliocentric positions, and velocities, to those of the orbits."""
        require_memory(32 * len(self.masses) ** 2, f"the states of {len(self.masses)} planets")
        m, unit = self.masses, np.eye(len(self.masses))
        if self.frame == "jacobi":
            inside = (
                unit
                - np.tril(np.ones_like(unit), -1)
                * m
                / (self.central_mass + np.cumsum(m) - m)[:, None]
            )
            return inside, inside
        return unit, (m / self.betas)[:, None] * (unit - m / (self.central_mass + m.sum()))

    def from_states(self, positions: Any, velocities: Any) -> dict[str, Any]:
        """Return the variables by name, from states relative to the central body.

        The last two axes of each array are the planet, and x, y, z.
        """
        states = [real_array(x, "a state") for x in (positions, velocities)]
        if any(x.shape[-2:] != (len(self.masses), 3) for x in states):
            raise ps.PoissonError(
                f"the states should end in the shape ({len(self.masses)}, 3), not "
                f"{states[0].shape}, {states[1].shape}"
            )
        a, e, i, node, omega, M = elements_from_state(
            *(matrix @ x for matrix, x in zip(self._matrices(), states, strict=True)), mu=self.mus
        )
        action, eta = self.betas * np.sqrt(self.mus * a), np.sqrt(1 - e**2)
        eccentric = e * np.sqrt(2 * action / (1 + eta)) * np.exp(-1j * (node + omega))
        inclined = 2 * np.sqrt(action * eta) * np.sin(i / 2) * np.exp(-1j * node)
        values = (
            action,
            (node + omega + M) % (2 * np.pi),
            eccentric.real,
            eccentric.imag,
            inclined.real,
            inclined.imag,
        )
        return {
            str(orbit[name]): x[..., j] if x.ndim > 1 else float(x[j])
            for j, orbit in enumerate(self._orbits)
            for name, x in zip(_NAMES, values, strict=True)
        }

    def to_states(self, values: Mapping[Any, Any]) -> tuple[Floats, Floats]:
        """Undo `from_states`."""
        given, names = (
            {str(x): value for x, value in values.items()},
            [str(orbit[name]) for name in _NAMES for orbit in self._orbits],
        )
        if missing := [name for name in names if name not in given]:
            raise ps.PoissonError(f"no value is given for {missing[0]}")
        arrays = np.array(np.broadcast_arrays(*(real_array(given[name], name) for name in names)))
        action, lam, X, Y, U, V = np.moveaxis(
            arrays.reshape(6, len(self.masses), *arrays.shape[1:]), 1, -1
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            deficit = (X**2 + Y**2) / (2 * action)
            sine = np.sqrt((U**2 + V**2) / (4 * action * (1 - deficit)))
        if not ((action > 0) & (deficit < 1) & (sine <= 1)).all():
            raise ps.PoissonError(
                "these values are of no ellipse: X, Y, U or V is too large for its Lambda"
            )
        varpi, node, a = np.arctan2(-Y, X), np.arctan2(-V, U), (action / self.betas) ** 2 / self.mus
        elements = Elements(
            a,
            np.sqrt(deficit * (2 - deficit)),
            2 * np.arcsin(sine),
            node,
            varpi - node,
            lam - varpi,
        )
        positions, velocities = (
            np.linalg.inv(matrix) @ x
            for matrix, x in zip(
                self._matrices(), state_from_elements(elements, mu=self.mus), strict=True
            )
        )
        return positions, velocities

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
        last, actions = read_order(degree), [orbit["Lambda"] for orbit in self._orbits]
        self._require_room(last)
        if not isinstance(resonances, Mapping | None):
            raise ps.PoissonError(
                f"resonances are a dictionary such as {{(1, 2): (5, 2)}}, not {resonances!r}"
            )
        every = [(j + 1, k + 1) for j, k in combinations(range(len(actions)), 2)]
        if strays := [x for x in resonances or () if x not in every]:
            raise ps.PoissonError(
                f"a resonance is between planets (inner, outer), counted from 1, not {strays[0]!r}"
            )
        common, eps = disturbing_terms(last, harmonic=harmonic), ps.variables("eps")
        resonant = {x: disturbing_terms(last, resonance=y) for x, y in (resonances or {}).items()}

        def in_precision(bits: int) -> ps.Series:
            betas, mus = _numbers(self.betas, bits), _numbers(self.mus, bits)
            axes = [(x / beta) ** 2 / mu for x, beta, mu in zip(actions, betas, mus, strict=True)]
            kepler = ps.total(
                -(beta * mu) / (2 * a) for beta, mu, a in zip(betas, mus, axes, strict=True)
            )
            interaction = ps.total(
                self._interaction(
                    j - 1, k - 1, common | resonant.get((j, k), {}), axes, actions, last
                )
                for j, k in every
            )
            return ps.total([kepler, eps * interaction])

        count = len(actions)
        hamiltonian = _in_floats_or_wider(in_precision).truncate(
            last, self.coordinates[count:], self.momenta[count:]
        )
        if every and self.frame == "jacobi":
            hamiltonian = hamiltonian.truncate(1, eps)
        return as_approximate(hamiltonian) if every and harmonic is not None else hamiltonian

    def secular_hamiltonian(self, axes: Any, degree: int) -> ps.Series:
        """Return the mean interaction at these axes, in X, Y, U and V, ready for `birkhoff`.

        Its coordinates and momenta are the system's own, less the first of each for every planet.
        In Jacobi's frame it lacks the higher orders in the masses, and is marked approximate.
        """
        last, a, count = (
            read_order(degree),
            real_array(axes, "an axis", "positive", lambda x: x > 0),
            len(self.masses),
        )
        if a.shape != (count,) or (np.diff(a) <= 0).any():
            raise ps.PoissonError(
                f"give an axis for each of the {count} planets, in rising order, not {axes!r}"
            )
        self._require_room(last)
        terms = {
            (j, k): disturbing_terms(last, alpha=a[j] / a[k])
            for j, k in combinations(range(count), 2)
        }

        def in_precision(bits: int) -> ps.Series:
            sizes, actions = _numbers(a, bits), _numbers(self.betas * np.sqrt(self.mus * a), bits)
            return ps.total(
                self._interaction(j, k, x, sizes, actions, last) for (j, k), x in terms.items()
            )

        mean = _in_floats_or_wider(in_precision).truncate(
            last, self.coordinates[count:], self.momenta[count:]
        )
        return as_approximate(mean) if terms and self.frame == "jacobi" else mean

    def _require_room(self, degree: int) -> None:
        """Symmetry leaves a pair over 1/32 of the monomials in its eight small variables."""
        count = len(self.masses)
        terms = math.comb(count, 2) * (1 + math.comb(degree + 8, 8) / 32)
        what = f"the Hamiltonian of {count} planets to the degree {degree}"
        require_memory(terms * (16 + count / 4), what)

    def _interaction(
        self,
        j: int,
        k: int,
        terms: Mapping[tuple[int, ...], ps.Series],
        axes: Sequence[ps.Series],
        actions: Sequence[ps.Series],
        order: int,
    ) -> ps.Series:
        (inner, outer), m0 = self.masses[[j, k]].tolist(), self.central_mass
        ratio = 1.0 if self.frame == "jacobi" else m0 / ((m0 + inner) * (m0 + outer)) ** 0.5
        share, gravity = _numbers(np.array([ratio, self.G]), axes[k].precision)
        inner, outer = _numbers(self.masses[[j, k]], axes[k].precision)
        total = ps.total(
            (
                x.with_precision(share.precision)
                + share * indirect_amplitude(Argument(*argument), order, self.frame, None)
            ).without_limits()
            * cosine_of(argument)
            for argument, x in terms.items()
        )
        # Each pair's Laplace coefficients are of another ratio, and so need their own names.
        symbols = [x.name for x in total.variables if x != pair.alpha and pair.alpha in x.variables]
        total = total.rename(
            {x: re.sub(r"(?='|$)", f"_{j + 1}x{k + 1}", x, count=1) for x in symbols}
        )
        total = total.subs({pair.alpha: axes[j] / axes[k]}) * (-gravity * inner * outer / axes[k])
        return _in_poincare_variables(
            total, [{**self._orbits[n].variables, "Lambda": actions[n]} for n in (j, k)], order
        )


def _numbers(values: Floats, bits: int | None) -> list[ps.Series]:
    return [ps.Series(x).with_precision(bits) for x in values.tolist()]


def _in_floats_or_wider(in_precision: Callable[[int], ps.Series]) -> ps.Series:
    """In cgs an action is 1e50, and its powers soon leave the range of floats."""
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
        for size, angle, image in zip(
            pair.SMALL[n::2], pair.ANGLES[2 + n :: 2], regular, strict=True
        ):
            z, z_bar = ps.variables(f"_{size} _{size}_bar")
            monomials |= {size: ps.sqrt(z * z_bar), pair.phase(angle): ps.sqrt(z / z_bar)}
            images |= {z: image, z_bar: image.conjugate()}
    complex_form = f.to_exponential(pair.ANGLES[2:]).subs(monomials).truncate(order, list(images))
    longitudes = {pair.ANGLES[n]: body["lam"] for n, body in enumerate(bodies)}
    return complex_form.subs(images).subs(longitudes).truncate(order, small).real.without_limits()
