"""Exchange of masses and states with REBOUND, which is imported only when it is needed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from poisson.internal.types import Floats
from poisson.internal.work import warn


class Snapshot(NamedTuple):
    """The planets of a simulation, with their states relative to the central body."""

    masses: Floats
    central_mass: float
    G: float
    units: Mapping[str, str] | None
    positions: Floats
    velocities: Floats


def _rebound() -> Any:
    try:
        import rebound
    except ImportError:
        raise ps.PoissonError(
            "this needs REBOUND; install the extra, poisson-series[nbody]"
        ) from None
    return rebound


def read_simulation(simulation: Any) -> Snapshot:
    """Take the first particle as the central body, and sort the others by their axes."""
    if not isinstance(simulation, _rebound().Simulation):
        raise ps.PoissonError(f"expected a rebound.Simulation, not {simulation!r}")
    particles = simulation.particles[: getattr(simulation, "N_real", simulation.N)]
    if len(particles) < 2:
        raise ps.PoissonError("the simulation needs a central body first, and at least one planet")
    masses = np.array([p.m for p in particles])
    if 0 <= simulation.N_active < len(masses):
        if simulation.testparticle_type and masses[simulation.N_active :].any():
            raise ps.PoissonError(
                "the simulation has bodies that pull on the planets but not on one another "
                "(testparticle_type 1); make them active, or give them no mass"
            )
        masses[simulation.N_active :] = 0
    if masses[0] <= masses[1:].max():
        raise ps.PoissonError(
            "the first particle must be the central body, but is not the heaviest"
        )
    if simulation._additional_forces:
        warn("the simulation has additional forces, which the system does not take over")
    r, v = (np.array([getattr(p, name) for p in particles]) for name in ("xyz", "vxyz"))
    r, v, gm = r[1:] - r[0], v[1:] - v[0], simulation.G * (masses[0] + masses[1:])
    with np.errstate(divide="ignore"):
        inverse_axes = 2 / np.linalg.norm(r, axis=1) - (v * v).sum(axis=1) / gm
    if len(unbound := np.flatnonzero(~((inverse_axes > 0) & np.isfinite(inverse_axes)))):
        raise ps.PoissonError(f"particle {unbound[0] + 1} is on no ellipse about the first")
    outward = np.argsort(-inverse_axes, kind="stable")
    units = dict(simulation.units) if all(simulation.units.values()) else None
    return Snapshot(masses[1:][outward], masses[0], simulation.G, units, r[outward], v[outward])


def simulation_of(snapshot: Snapshot) -> Any:
    """Return a simulation about the barycentre, with the central body first."""
    simulation = _rebound().Simulation()
    if snapshot.units:
        simulation.units = tuple(snapshot.units.values())
    simulation.G = snapshot.G
    simulation.add(m=snapshot.central_mass)
    for mass, r, v in zip(snapshot.masses, snapshot.positions, snapshot.velocities, strict=True):
        simulation.add(
            m=mass, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), (*r, *v), strict=True))
        )
    simulation.move_to_com()
    return simulation
