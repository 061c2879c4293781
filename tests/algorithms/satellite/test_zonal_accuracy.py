"""The zonal propagator says when a planet or an orbit is beyond the theory, and only then."""

import math
import re
from functools import cache

import numpy as np
import pytest
from support.oblate_planet import integrated

import algorithms as al
import kepler_processor as kp
import poisson as ps

PLANETS = {
    "Earth": {2: 1.0826e-3, 3: -2.53e-6, 4: -1.62e-6},
    "Mars": {2: 1.957e-3, 3: 3.15e-5, 4: -1.54e-5},
    "Saturn": {2: 1.629e-2, 3: 0, 4: -9.36e-4},
    "Moon": {2: 2.03e-4, 3: 8.5e-6, 4: -9.6e-6},
    "Venus": {2: 4.4e-6, 3: -2.1e-6, 4: -2.1e-6},
    "even": {2: 4.4e-6, 3: 0, 4: -2.1e-6},
}
theory = cache(al.zonal_theory)


@cache
def planet(name, order=2):
    values = {f"J{n}": J for n, J in PLANETS[name].items()}
    return theory(order, zonals=(2, 3, 4)).propagator(mu=1, R=1, **values)


def elements(perigee, e, degrees):
    return kp.Elements(perigee / (1 - e), e, np.radians(degrees), 0.4, 1.0, 2.0)


def errors(name, order, *orbit):
    """Return those of the theory and of Kepler's ellipse over two turns, in units of a."""
    start = elements(*orbit)
    state, turned = kp.state_from_elements(start), np.linspace(0, 4 * math.pi, 60)
    times = turned * start.a**1.5
    true, _ = integrated(*state, times, PLANETS[name])
    paths = (
        planet(name, order).states(*state, times)[0],
        kp.state_from_elements(start._replace(M=start.M + turned))[0],
    )
    return [np.linalg.norm(path - true, axis=1).max() / start.a for path in paths]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_venus_is_refused_by_every_member(order):
    orbit, venus = elements(1.0575 * 0.99, 0.01, 80), planet("Venus", order)
    state = kp.state_from_elements(orbit)
    for call in (
        lambda: venus.states(*state, 10),
        lambda: venus.to_mean(*state),
        lambda: venus.to_osculating(orbit),
        lambda: venus.rates(orbit),
    ):
        with pytest.raises(ps.DivisorError, match="divide the higher harmonics by J2"):
            call()


@pytest.mark.parametrize(
    ("name", "order", "orbit", "cause"),
    [
        ("Moon", 2, (1.05, 0.01, 80), "long-period"),
        ("Moon", 2, (3, 0.01, 80), "long-period"),
        ("Moon", 3, (1.05, 0.01, 80), "long-period"),
        ("even", 2, (1.05, 0.3, 45), "long-period"),
        ("Earth", 2, (0.19, 0.01, 40), "so near the centre"),
    ],
)
def test_a_warning_gives_the_size_of_the_error(name, order, orbit, cause):
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        error, _ = errors(name, order, *orbit)
    (warning,) = caught
    stated = float(re.search(r"error is about (\S+) of", str(warning.message))[1])
    assert stated / 3 < error < 3 * stated


@pytest.mark.parametrize(
    ("name", "order", "orbit"),
    [
        ("Earth", 2, (1.03, 0.001, 62.4)),
        ("Earth", 3, (1.08, 0.74, 62.3)),
        ("Earth", 2, (0.5, 0.5, 40)),
        ("Mars", 2, (1.05, 0.01, 93)),
        ("Mars", 2, (1.05, 0.95, 100)),
        ("Saturn", 2, (1.05, 0.01, 80)),
        ("Moon", 3, (3, 0.01, 80)),
        ("Venus", 2, (1.05, 0.01, 0)),
    ],
)
def test_with_no_warning_the_theory_is_far_better_than_keplers_ellipse(name, order, orbit):
    error, of_kepler = errors(name, order, *orbit)
    assert error < of_kepler / 20


@pytest.mark.parametrize("order", [1, 2, 3])
def test_no_satellite_of_the_earth_raises_an_alarm(order):
    degrees = np.array([0, 5, 28.5, 51.6, 55, 61.5, 65.5, 82, 90, 98, 114, 119, 150, 180])
    perigee, e = np.meshgrid([1.02, 1.2, 4.2, 6.6, 60], [0, 0.001, 0.1, 0.74, 0.99])
    orbits = elements(perigee[..., None], e[..., None], degrees)
    assert np.isfinite(planet("Earth", order).to_osculating(orbits, 100)).all()


def test_one_bad_orbit_among_many_is_named():
    with pytest.raises(ps.DivisorError, match="i = 80 degrees"):
        planet("Venus").to_osculating(elements(1.05, 0.01, np.array([0, 80, 180])))


@pytest.mark.parametrize("J2", [0, 1e-30, -1e-3])
def test_a_sphere_and_a_prolate_body_raise_no_alarm(J2):
    state = kp.state_from_elements(elements(1.05, 0.1, 70))
    found, _ = theory(2).propagator(mu=1, R=1, J2=J2).states(*state, [0, 5])
    assert abs(found - integrated(*state, [0, 5], {2: J2})[0]).max() < 1e-11 + 20 * J2**2


@pytest.mark.slow
def test_a_high_degree_keeps_its_digits_though_its_terms_cancel():
    state, times = kp.state_from_elements(elements(1.015, 0.005, 86)), np.linspace(0, 6, 20)
    found, _ = (
        al.zonal_theory(2, zonals=[52])
        .propagator(mu=1, R=1, J2=1e-3, J52=1e-7)
        .states(*state, times)
    )
    assert abs(found - integrated(*state, times, {2: 1e-3, 52: 1e-7})[0]).max() < 3e-6
