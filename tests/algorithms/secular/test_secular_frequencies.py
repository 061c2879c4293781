"""The frequencies and states of secular theories, against REBOUND and published values."""

import math

import numpy as np
import pytest
from support import nbody
from support.nbody import ARCSECONDS_A_YEAR, giants, planets

import algorithms as al
import kepler_processor as kp
import poisson as ps


def own_frequencies(theory):
    return np.concatenate([theory.perihelion_frequencies, theory.node_frequencies[1:]])


def test_jupiter_and_saturn_meet_an_integration():
    theory = al.secular_theory(*giants(2), degree=6, mass_order=2)
    found = own_frequencies(theory) * ARCSECONDS_A_YEAR
    assert found == pytest.approx([4.0247, 28.0435, -26.0268], rel=0.005)
    assert theory.node_frequencies[0] == 0
    # The mean axes of VSOP87, and the great inequality of about 880 years.
    assert theory.axes == pytest.approx([5.2026, 9.5549], rel=1e-4)
    great = theory.commensurabilities[0]
    assert great[:3] == ((1, 2), (5, 2), (-2, 5))
    assert math.tau / great.rate / 365.25 == pytest.approx(880, rel=0.01)
    assert 1.5 < theory.last_degree.perihelion[1] * ARCSECONDS_A_YEAR < 2


@pytest.mark.slow
def test_the_four_giants_meet_an_integration():
    theory = al.secular_theory(*giants(4), degree=6, mass_order=2)
    expected = [0.6726, 3.0910, 4.2426, 28.277, -0.6924, -2.9946, -26.3276]
    assert own_frequencies(theory) * ARCSECONDS_A_YEAR == pytest.approx(expected, rel=0.007)


def errors_at(masses, periods, mass_order, frame="heliocentric"):
    system, *states = planets(masses, periods, 0.004, [0, 0.002, 0.004][: len(masses)], frame=frame)
    options = {"degree": 4, "mass_order": mass_order, "tolerance": 1e-6}
    theory = al.secular_theory(system, *states, **options)
    return np.abs(own_frequencies(theory) - nbody.frequencies(theory, *states, turns=20))


@pytest.mark.parametrize("mass_order", [1, 2])
def test_the_error_of_a_pair_falls_as_the_next_power_of_the_masses(mass_order):
    large, small = (errors_at([m, 0.7 * m], [1, 2.62], mass_order) for m in (1.2e-3, 6e-4))
    assert np.log2(large / small) == pytest.approx(mass_order + 1, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
def test_the_terms_of_three_planets_complete_the_second_order(frame):
    large, small = (errors_at([m, m, m], [1, 2.62, 7.1], 2, frame) for m in (5e-4, 2.5e-4))
    assert math.log2(large.max() / small.max()) == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(
    "mass", [1e-4, *(pytest.param(m, marks=pytest.mark.slow) for m in (3e-5, 1e-5))]
)
@pytest.mark.parametrize("ratio", [2 * 1.03, 1.5 * 1.03])
def test_a_pair_just_outside_a_resonance_meets_an_integration(ratio, mass):
    system, *states = planets([mass, mass], [1, ratio], [0.02, 0.016], [0, 0.01])
    theory = al.secular_theory(system, *states, degree=4)
    expected = nbody.frequencies(theory, *states, turns=8, samples=1024)
    assert own_frequencies(theory) == pytest.approx(expected, rel=0.005)


def test_a_weak_resonance_of_high_order_is_no_obstacle():
    """The mean motions are within 1e-5 of 17:11, whose terms the secular motion blurs."""
    system, *states = planets([1e-4, 1e-4], [1, 1.545], [0.03, 0.024], [0, 0.0])
    theory = al.secular_theory(system, *states, degree=6, planar=True)
    assert (17, 11) in [x.ratio for x in theory.commensurabilities]
    expected = nbody.frequencies(theory, *states, turns=8, samples=1024)
    assert theory.perihelion_frequencies == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
def test_the_error_of_the_states_is_of_the_second_order_and_does_not_drift(frame):
    times, errors = np.linspace(-300, 1500, 61), []
    for mass in (2e-4, 1e-4):
        system, *states = planets(
            [mass] * 3, [1, 2.62, 7.1], 0.01, [0.4, 0.41, 0.39], Omega=1, frame=frame
        )
        theory = al.secular_theory(system, *states, degree=3)
        ours, theirs = theory.states(times), nbody.integrate(system, *states, times)
        errors.append(np.abs(np.subtract(ours, theirs)).max(axis=(2, 3)))
    assert np.log2(np.max(errors[0], axis=1) / np.max(errors[1], axis=1)) == pytest.approx(
        2, abs=0.45
    )
    assert np.max(errors[1]) < 5e-5  # the short-period terms are of 2e-3


def test_the_elements_are_those_of_the_states():
    system, *states = planets([1e-4, 2e-4], [1, 2.62], 0.05, [0.4, 0.43], Omega=1)
    theory = al.secular_theory(system, *states, degree=3)
    times = np.array([[0.0, 10], [2e4, -3e4]])
    elements, mean = theory.elements(times), theory.elements(times, mean=True)
    assert elements.e.shape == (2, 2, 2) and theory.states(1.0)[0].shape == (2, 3)
    # The ellipses of the heliocentric frame go through the heliocentric positions.
    assert kp.state_from_elements(elements)[0] == pytest.approx(theory.states(times)[0], abs=1e-12)
    assert theory.states(0)[0] == pytest.approx(states[0], abs=1e-7)
    assert mean.a == pytest.approx(np.broadcast_to(theory.axes, (2, 2, 2)), rel=1e-12)
    assert 1e-5 < np.abs(elements.e - mean.e).max() < 2e-3


def test_the_first_order_and_second_degree_are_laplace_and_lagrange():
    system, *states = planets([1e-7, 2e-7, 1e-7], [1, 2.62, 7.1], 0.01, 0.01)
    theory = al.secular_theory(system, *states, degree=2, mass_order=1)
    linear = al.laplace_lagrange(system.masses, theory.axes)
    assert theory.perihelion_frequencies == pytest.approx(linear.perihelion_frequencies, rel=1e-6)
    assert theory.node_frequencies == pytest.approx(linear.node_frequencies, rel=1e-6, abs=0)
    assert theory.eccentricity_modes == pytest.approx(linear.eccentricity_modes, abs=1e-6)
    assert np.array_equal(theory.last_degree.node, theory.node_frequencies)


def test_the_frequencies_are_those_of_birkhoffs_normal_form():
    theory = al.secular_theory(*planets([1e-4, 2e-4], [1, 2.62], 0.03), degree=4, planar=True)
    form = al.birkhoff(
        theory.hamiltonian.without_limits(), theory.coordinates, theory.momenta, degree=8
    )
    start = theory.variables()
    actions = {f"I{j}": f.evaluate(start) for j, f in enumerate(form.integrals, start=1)}
    g = sorted(-rate.evaluate(actions) for rate in form.frequencies.values())
    assert theory.perihelion_frequencies == pytest.approx(g, rel=1e-7)


def test_modes_with_no_amplitude_still_have_frequencies():
    exact = al.secular_theory(*planets([1e-5, 2e-5, 1e-5], [1, 2.62, 7.1], 0), degree=4)
    nearly = al.secular_theory(*planets([1e-5, 2e-5, 1e-5], [1, 2.62, 7.1], 1e-4, 1e-4), degree=4)
    assert own_frequencies(exact) == pytest.approx(own_frequencies(nearly), rel=1e-5)


@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_test_particle_is_the_limit_of_a_small_mass(place, frame):
    found = []
    for mass in (0, 1e-13):
        masses = np.where(np.arange(3) == place, mass, 5e-4)
        system, *states = planets(masses, [1, 2.62, 7.1], 0.03, 0.02, frame=frame)
        theory = al.secular_theory(system, *states, degree=2, tolerance=1e-6)
        found.append((own_frequencies(theory), theory.states([0, 3e3])[0]))
    assert found[0][0] == pytest.approx(found[1][0], rel=1e-6)
    assert found[0][1] == pytest.approx(found[1][1], abs=2e-5)


def test_test_particles_do_not_move_one_another():
    both = al.secular_theory(*planets([0, 0, 1e-3], [1, 1.02, 4.4], 0.05, 0.02), degree=2)
    alone = al.secular_theory(
        *planets([0, 1e-3], [1, 4.4], 0.05, 0.02, pomega=[0.4, 4.6], Omega=[0, 3.4], l=[0.3, 5.5]),
        degree=2,
    )
    assert both.states(1e4)[0][0] == pytest.approx(alone.states(1e4)[0][0], abs=1e-8)


def test_relativity_turns_the_perihelion_of_mercury():
    system = kp.PlanetarySystem([1.66e-7], G=nbody.G)
    states = kp.state_from_elements(kp.Elements([0.387098], 0.20563, 0.1, 1, 2, 3), mu=nbody.G)
    theory = al.secular_theory(system, *states, light_speed=173.1446)
    assert 100 * theory.perihelion_frequencies * ARCSECONDS_A_YEAR == pytest.approx(
        [42.98], abs=0.01
    )


def test_an_oblate_body_agrees_with_the_zonal_theory():
    states = kp.state_from_elements(kp.Elements([2.0], 0.03, 0.05, 1, 2, 3))
    theory = al.secular_theory(kp.PlanetarySystem([0]), *states, J2=1e-3, radius=1)
    zonal, times = al.zonal_theory(3).propagator(mu=1, R=1, J2=1e-3), np.linspace(0, 3000, 20)
    expected = zonal.states(states[0][0], states[1][0], times)[0]
    assert theory.states(times)[0][:, 0] == pytest.approx(expected, abs=1e-5)
    assert np.array_equal(theory.plane, np.eye(3)) and theory.node_frequencies[0] < 0


def test_the_equations_are_hamiltons_and_keep_the_integrals():
    theory = al.secular_theory(*planets([1e-4, 2e-4], [1, 2.62], 0.08, [0, 0.05]), degree=4)
    values = theory.variables(np.linspace(0, 1e6, 30))
    for x, rate in al.hamilton_equations(
        theory.hamiltonian, theory.coordinates, theory.momenta
    ).items():
        assert theory.equations[x] == rate
    for f in (theory.hamiltonian, *theory.integrals):
        assert np.ptp(f.evaluate(values)) < 1e-10 * abs(f.evaluate(values)[0])
    assert theory.hamiltonian.is_approximate and len(theory.integrals) == 3
    with pytest.raises(ps.LimitError):
        theory.hamiltonian.coefficient(ps.variables("X1") ** 6)


def test_an_asteroid_near_a_secular_resonance_keeps_its_own_frequency():
    """Saturn's mode is forced in it more strongly, along the linear mode, than its own tone is."""
    system, positions, velocities = giants(2)
    asteroid = kp.state_from_elements(kp.Elements(1.9, 0.05, 0.405, 0.05, 2, 3), mu=nbody.G)
    states = (np.vstack(x) for x in zip(asteroid, (positions, velocities), strict=True))
    with_asteroid = kp.PlanetarySystem([0, *system.masses], central_mass=nbody.SUN, G=nbody.G)
    theory = al.secular_theory(with_asteroid, *states, degree=4, tolerance=1e-3)
    times = np.linspace(0, 4e6 * 365.25, 2000)
    values = theory.variables(times)
    tones = al.frequency_analysis(times, values["X1"] - 1j * values["Y1"], count=2).frequencies
    assert np.sort(theory.perihelion_frequencies)[1:] == pytest.approx(np.sort(tones), rel=3e-3)
