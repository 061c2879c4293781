"""The Hamiltonian of a system of planets with literal actions, from the disturbing function."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Protocol

import numpy as np

import poisson as ps
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.disturbing._planetary import Argument, indirect_amplitude
from kepler_processor.disturbing._selections import cosine_of, disturbing_terms
from kepler_processor.orbits._element_sets import regular_variables
from kepler_processor.orbits._motion_function import Values
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.systems._expansion import in_floats_or_wider
from poisson.internal.algebra import as_approximate
from poisson.internal.types import Floats

_ByArgument = Mapping[tuple[int, ...], ps.Series]


class _Planets(Protocol):
    masses: Floats
    betas: Floats
    mus: Floats
    central_mass: float
    G: float

    @property
    def frame(self) -> str: ...


def literal_hamiltonian(
    system: _Planets, degree: int, harmonic: int | None, resonances: object
) -> ps.Series:
    """See `PlanetarySystem.hamiltonian`."""
    orbits = [Orbit(str(j + 1), elements="poincare") for j in range(len(system.masses))]
    actions = [orbit["Lambda"] for orbit in orbits]
    if not isinstance(resonances, Mapping | None):
        raise ps.PoissonError(
            f"resonances are a dictionary such as {{(1, 2): (5, 2)}}, not {resonances!r}"
        )
    every = [(j + 1, k + 1) for j, k in combinations(range(len(actions)), 2)]
    if others := [x for x in resonances or () if x not in every]:
        raise ps.PoissonError(
            f"a resonance is between planets (inner, outer), counted from 1, not {others[0]!r}"
        )
    common, eps = disturbing_terms(degree, harmonic=harmonic), ps.variables("eps")
    resonant = {x: disturbing_terms(degree, resonance=y) for x, y in (resonances or {}).items()}

    def in_precision(bits: int) -> ps.Series:
        betas, mus = _numbers(system.betas, bits), _numbers(system.mus, bits)
        axes = [(x / beta) ** 2 / mu for x, beta, mu in zip(actions, betas, mus, strict=True)]
        kepler = (-(beta * mu) / (2 * a) for beta, mu, a in zip(betas, mus, axes, strict=True))
        parts = []
        for j, k in every:
            amplitudes = common | resonant.get((j, k), {})
            energy = _pair_energy(system, j - 1, k - 1, amplitudes, axes, degree)
            bodies = [orbits[n - 1].variables for n in (j, k)]
            parts.append(_in_poincare_variables(energy, bodies, degree))
        return ps.total([*kepler, eps * ps.total(parts)])

    small = [orbit[name] for name in "XYUV" for orbit in orbits]
    hamiltonian = in_floats_or_wider(in_precision).truncate(degree, small)
    if every and system.frame == "jacobi":
        hamiltonian = hamiltonian.truncate(1, eps)
    return as_approximate(hamiltonian) if every and harmonic is not None else hamiltonian


def _pair_energy(
    system: _Planets, j: int, k: int, amplitudes: _ByArgument, axes: Values, order: int
) -> ps.Series:
    """Return -G m1 m2/a2 times the direct and the indirect part, in Keplerian elements."""
    (m1, m2), m0 = system.masses[[j, k]].tolist(), system.central_mass
    # The momenta are beta times the velocities on the ellipses, which gives this factor.
    ratio = 1.0 if system.frame == "jacobi" else m0 / ((m0 + m1) * (m0 + m2)) ** 0.5
    share, G, inner, outer = _numbers(np.array([ratio, system.G, m1, m2]), axes[k].precision)
    waves = []
    for argument, direct in amplitudes.items():
        indirect = share * indirect_amplitude(Argument(*argument), order, system.frame, None)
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
