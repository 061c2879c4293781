"""Systems to and from REBOUND."""

import sys

import numpy as np
import pytest
import rebound

import kepler_processor as kp
import poisson as ps


def simulation():
    found = rebound.Simulation()
    found.units = "yr", "AU", "Msun"
    found.add(m=0.8, x=3.0, vy=-1.0)
    found.add(m=1e-3, a=5.0, e=0.1, inc=0.2, Omega=1.0, omega=2.0, M=3.0)
    found.add(m=1e-5, a=1.0, e=0.05, primary=found.particles[0])
    found.add(m=1e-9, a=2.5, primary=found.particles[0])
    return found


def test_the_way_back_keeps_the_units_and_the_orbits():
    first = simulation()
    system, positions, velocities = kp.PlanetarySystem.from_rebound(first)
    assert list(system.masses) == [1e-5, 1e-9, 1e-3] and system.central_mass == 0.8
    second = system.to_rebound(positions, velocities)
    assert second.units == first.units and second.G == first.G == system.G
    assert np.abs(second.com().xyz).max() < 1e-15
    for old, new in ((1, 3), (2, 1), (3, 2)):
        a, b = (
            s.particles[j].orbit(primary=s.particles[0]) for s, j in ((first, old), (second, new))
        )
        assert [b.a, b.e, b.inc] == pytest.approx([a.a, a.e, a.inc], abs=1e-13)


def test_the_frame_of_jacobi_has_the_inclinations_of_rebound():
    system, *states = kp.PlanetarySystem.from_rebound(simulation(), frame="jacobi")
    values, orbit = system.from_states(*states), system.to_rebound(*states).particles[3].orbit()
    momentum = values["Lambda3"] - (values["X3"] ** 2 + values["Y3"] ** 2) / 2
    assert momentum / system.betas[2] == pytest.approx(orbit.h)
    assert 1 - (values["U3"] ** 2 + values["V3"] ** 2) / (2 * momentum) == pytest.approx(
        np.cos(orbit.inc)
    )


def test_bodies_past_the_active_ones_are_test_particles():
    given = simulation()
    given.N_active = 3
    assert list(kp.PlanetarySystem.from_rebound(given)[0].masses) == [1e-5, 0, 1e-3]
    given.testparticle_type = 1
    with pytest.raises(ps.PoissonError, match="testparticle_type"):
        kp.PlanetarySystem.from_rebound(given)


def test_additional_forces_are_not_dropped_in_silence():
    given = simulation()
    given.additional_forces = lambda _: None
    with pytest.warns(RuntimeWarning, match="additional forces"):
        kp.PlanetarySystem.from_rebound(given)


def test_what_is_no_planetary_system_is_refused(monkeypatch):
    flyby, binary = simulation(), simulation()
    flyby.add(m=0, a=-1, e=2)
    binary.add(m=2, a=50)
    cases = {"particle 4 is on no ellipse": flyby, "not the heaviest": binary}
    cases |= {"at least one planet": rebound.Simulation(), "rebound.Simulation": "file.bin"}
    for message, given in cases.items():
        with pytest.raises(ps.PoissonError, match=message):
            kp.PlanetarySystem.from_rebound(given)
    monkeypatch.setitem(sys.modules, "rebound", None)
    with pytest.raises(ps.PoissonError, match=r"poisson-series\[nbody\]"):
        kp.PlanetarySystem([1e-3]).to_rebound([[1, 0, 0]], [[0, 1, 0]])
