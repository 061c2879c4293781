"""States and harmonics keep their digits near a parabola, and in any units."""

import math

import mpmath
import numpy as np
import pytest

import kepler_processor as kp

# The astronomical unit, and the Sun's GM, in au and days, in SI and in cgs.
UNITS = [(1.0, 2.959e-4), (1.495978707e11, 1.327e20), (1.495978707e13, 1.327e26)]


def distance(first, second):
    return max(
        np.linalg.norm(x - y) / np.linalg.norm(x) for x, y in zip(first, second, strict=True)
    )


def comet(gap, f):
    """The state at a true anomaly, with the pericentre at 1, by way of no mean anomaly."""
    e, tilt = 1 - gap, np.array([[1, 0, 0], [0, 0.8, 0.6]])
    position = (1 + e) / (1 + e * math.cos(f)) * np.array([math.cos(f), math.sin(f)])
    return position @ tilt, np.array([-math.sin(f), e + math.cos(f)]) / math.sqrt(1 + e) @ tilt


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("f", [-2.0, -0.5, -1e-3, 0.5, 2.0])
def test_a_comet_is_as_good_inbound_as_outbound(gap, f):
    state = comet(gap, f)
    elements = kp.elements_from_state(*state)
    assert distance(state, kp.state_from_elements(elements)) < 5e-16 / gap
    assert (elements.M < 0) == (f < 0)


@pytest.mark.parametrize(("e", "M"), [(0.5, -1e-9), (0.998, -1e-6), (1 - 1e-7, -1e-4), (0, -1)])
def test_any_other_mean_anomaly_is_within_a_turn(e, M):
    state = kp.state_from_elements((1, e, 0.3, -1, -2 if e else 0, M))
    found = kp.elements_from_state(*state)
    assert found[3:] == pytest.approx([x % math.tau for x in (-1, -2 if e else 0, M)], abs=1e-7)


def test_many_turns_cost_a_state_no_digits():
    M, omega = 1e12 + 0.25, -3e10
    with mpmath.workdps(40):
        reduced = [float(mpmath.fmod(x, 2 * mpmath.pi)) for x in (omega, M)]
    far, near = (kp.state_from_elements((1, 0.6, 0.3, 1, *x)) for x in ((omega, M), reduced))
    assert distance(far, near) < 1e-14


@pytest.mark.parametrize(("au", "mu"), UNITS)
def test_elements_are_the_same_in_any_units(au, mu):
    given = kp.Elements(5.2, 0.7, 0.4, 1, 2, 3)
    position, velocity = kp.state_from_elements(given._replace(a=5.2 * au), mu=mu)
    scaled = position / au, velocity / math.sqrt(mu / au)
    assert distance(scaled, kp.state_from_elements(given)) < 1e-14
    found = kp.elements_from_state(position, velocity, mu=mu)
    assert found._replace(a=found.a / au) == pytest.approx(given, rel=1e-13)


@pytest.mark.parametrize("radius", [4.26e-5, 6.378e6, 6.378e8])
@pytest.mark.parametrize("interior", [False, True])
def test_harmonics_are_the_same_in_any_units(radius, interior):
    position = np.array([0.6, -0.7, 0.8])
    plain, scaled = (
        kp.solid_harmonics(x, 25, interior=interior) for x in (position, position * radius)
    )
    for (l, m), parts in scaled.items():
        in_radii = np.array(parts) * radius ** (-l if interior else l + 1)
        assert in_radii == pytest.approx(plain[l, m], abs=1e-10 * math.hypot(*plain[l, m]))


def test_harmonics_that_underflow_say_so():
    with pytest.warns(RuntimeWarning, match="units of the body's radius"):
        kp.solid_harmonics([4e6, 4e6, 4e6], 70)
    with pytest.warns(RuntimeWarning, match=r"r\^-37 "):
        kp.solid_harmonic_gradients([4e8, 4e8, 4e8], 35)
    with pytest.warns(RuntimeWarning, match=r"r\^80 "):
        kp.solid_harmonics([3e-5, 0, 3e-5], 80, interior=True)
    assert kp.solid_harmonics([0, 0, 0], 80, interior=True)[80, 0] == (0, 0)


@pytest.mark.parametrize(("radius", "mu"), [(4.26e-5, 8.9e-10), (6.378e6, 4e14), (6.378e8, 4e20)])
def test_the_geopotential_is_the_same_in_any_units(radius, mu):
    harmonic = kp.geopotential(40, 38)
    point = {"C_40_38": 1e-60, "S_40_38": 2e-60, "e": 0.02, "s": 0.3}
    point |= {"M": 1.0, "omega": 2.0, "Omega": 0.3, "theta": 0.1}
    plain = harmonic.evaluate(point | {"R": 1.0, "mu": 1.0, "a": 1.1})
    scaled = harmonic.evaluate(point | {"R": radius, "mu": mu, "a": 1.1 * radius})
    assert scaled * radius / mu == pytest.approx(plain, rel=1e-10, abs=0)
