"""The parts of an expansion, added up to one Hamiltonian in the real variables."""

import poisson as ps
from kepler_processor.systems._expansion import Expansion
from poisson.internal.algebra import as_approximate, total_in_most_bits
from poisson.internal.types import Floats
from poisson.internal.work import progress


def moves(group: tuple[int, ...], masses: Floats) -> bool:
    """Say whether a group's terms count. Where there are test particles, only theirs do."""
    return bool(masses.all()) or any(not masses[j - 1] for j in group)


def whole_hamiltonian(
    expansion: Expansion, masses: Floats, is_jacobi: bool, harmonic: int | None
) -> ps.Series:
    """See `PlanetarySystem.hamiltonian`."""
    eps, degrees, planets = ps.variables("eps"), expansion._degrees, expansion.variables
    fixed = {v.delta: 0 for j, v in planets.items() if not moves((j,), masses)}
    groups = [x for x in expansion.groups if moves(x, masses)]
    # The dLambda of a planet on a fixed ellipse serves only to turn its longitude.
    parts = [
        expansion.terms([j], order=0).without_limits()
        if moves((j,), masses)
        else v.delta * float(expansion.mean_motions[j - 1] * expansion.actions[j - 1])
        for j, v in planets.items()
    ]
    parts = list(map(expansion.to_real, parts))
    with progress("The Hamiltonian", len(groups)) as advance:
        for group in groups:
            for order in (1, 2) if is_jacobi else (1,):
                f = expansion.terms(group, harmonic=harmonic, order=order).without_limits()
                parts.append(eps**order * expansion.to_real(f.subs(fixed) if fixed else f))
            advance()
    names = "XY" if degrees.is_planar else "XYUV"
    whole = total_in_most_bits(parts).truncate(
        degrees.small, [f"{x}{j}" for x in names for j in planets]
    )
    whole = whole.truncate(degrees.action, [f"dLambda{j}" for j in planets])
    if is_jacobi and len(planets) > 1:
        whole = whole.truncate(2, eps)
    is_cut = any(map(expansion._is_cut, groups)) or (harmonic is not None and bool(groups))
    return as_approximate(whole) if is_cut else whole
