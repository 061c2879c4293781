"""Theories that keep resonances, against REBOUND and the pendulum."""

import gc
import math
from functools import cache

import numpy as np
import pytest
from support import nbody
from support.nbody import planets

import algorithms as al
import kepler_processor as kp
import poisson as ps

PI = math.pi
PAIR = planets([1e-5, 2e-5], [1, 1.5], [0.04, 0.025], [0, 0.01], pomega=[0, PI], l=[0, 0.2])
CHAIN = planets(
    [1e-5, 2e-5, 1e-5], [1, 1.502, 2.256], [0.025, 0.025, 0.02], pomega=[0, PI, 0], l=[0, 0.1, 1.15]
)
THREE_TO_TWO = {(1, 2): (3, 2)}


@cache
def pair():
    return al.secular_theory(*PAIR, degree=4, resonances=THREE_TO_TWO)


@pytest.fixture(autouse=True, scope="module")
def _release_the_pair():
    """Its periodic terms would count against the small memory budgets of later tests."""
    yield
    pair.cache_clear()
    gc.collect()


def integrated_angle(system, positions, velocities, k, times):
    values = system.from_states(*nbody.integrate(system, positions, velocities, times, steps=20))
    angle = np.unwrap(sum(n * values[f"lam{j + 1}"] for j, n in enumerate(k)))
    return angle, values


def integrated_period(start, k, guess):
    """Return the period of the strongest term in the combination of Kepler's mean motions."""
    times = np.linspace(0, 20 * guess, 2000)
    values, betas = integrated_angle(*start, k, times)[1], start[0].betas
    rate = sum(n * (values[f"Lambda{j + 1}"] / betas[j]) ** -3 for j, n in enumerate(k))
    found = al.frequency_analysis(times, rate - rate.mean(), count=3).frequencies
    return math.tau / found[found > 0][0]


def test_a_resonance_that_is_not_kept_is_refused_by_name():
    with pytest.raises(ps.DivisorError, match=r"3:2 resonance.*resonances=\{\(1, 2\): \(3, 2\)\}"):
        al.secular_theory(*PAIR, degree=2)
    with pytest.raises(ps.DivisorError, match=r"\{\(1, 2\): \(3, 2\), \(2, 3\): \(3, 2\)\}"):
        al.secular_theory(*CHAIN, degree=2, resonances=THREE_TO_TWO, planar=True)
    with pytest.raises(ps.DivisorError, match=r"3:2 resonance.*Keep that one instead"):
        al.secular_theory(*PAIR, degree=2, resonances={(1, 2): (2, 1)})


def test_circular_orbits_in_a_resonance_of_the_second_order_are_refused():
    with pytest.raises(ps.DivisorError, match="3:1 resonance"):
        al.secular_theory(*planets([1e-7, 1e-7], [1, 3], 0), degree=2)


def test_the_libration_of_a_pair_meets_an_integration():
    (period,) = pair().libration_periods
    assert period == pytest.approx(integrated_period(PAIR, (-2, 3), period), rel=0.015)
    inner, outer = pair().librations
    assert str(inner.angle) == "-2*lam1 + 3*lam2 - varpi1" and inner.librates and outer.librates
    assert math.cos(inner.centre) > 0.999 and outer.centre == pytest.approx(PI, abs=0.02)
    angle, values = integrated_angle(*PAIR, (-2, 3), np.linspace(0, 40 * period, 3000))
    critical = np.unwrap(angle - np.angle(values["X1"] - 1j * values["Y1"]))
    assert inner.amplitude == pytest.approx(np.ptp(critical) / 2, rel=0.05)


@pytest.mark.slow
def test_a_higher_degree_meets_it_better():
    (period,) = al.secular_theory(*PAIR, resonances=THREE_TO_TWO).libration_periods
    assert period == pytest.approx(integrated_period(PAIR, (-2, 3), period), rel=0.002)


def test_the_librations_of_a_chain_meet_an_integration():
    kept = {(1, 2): (3, 2), (2, 3): (3, 2)}
    theory = al.secular_theory(*CHAIN, degree=4, resonances=kept, planar=True)
    for k, period in zip(theory.resonances, theory.libration_periods, strict=True):
        assert period == pytest.approx(integrated_period(CHAIN, k, period), rel=0.01)
    laplace = theory.librations[-1]
    assert str(laplace.angle) == "2*lam1 - 5*lam2 + 3*lam3"
    assert laplace.centre == pytest.approx(PI, abs=0.02)


def test_a_resonance_of_three_planets_alone_meets_an_integration():
    """Both pairs are 5% outside 2:1, and only lam1 - 3 lam2 + 2 lam3 is slow."""
    kept, masses = {(1, 2, 3): (1, -3, 2)}, [1e-4] * 3

    def derived(last_period, **options):
        start = planets(masses, [1, 2.1, last_period], 0.003, l=[0, 0, PI / 2 + 0.2])
        return start, al.secular_theory(*start, degree=2, planar=True, **options)

    period = 1 / (1.5 / 2.1 - 0.5)
    for _ in range(2):  # tune the mean motions to the resonance
        n = derived(period, resonances=kept)[1].mean_motions
        period = 1 / (1 / period - n @ [1, -3, 2] / 2)
    start, theory = derived(period, resonances=kept)
    (found,) = theory.librations
    times = np.linspace(0, 8 * found.period, 1000)
    angle = integrated_angle(*start, (1, -3, 2), times)[0]
    rate = al.frequency_analysis(times, angle - angle.mean(), count=2).frequencies.max()
    assert found.librates and found.period == pytest.approx(math.tau / rate, rel=0.05)
    assert [x.is_stable for x in theory.equilibria] == [True, False]
    with pytest.raises(ps.DivisorError, match=r"\{\(1, 2, 3\): \(1, -3, 2\)\}"):
        derived(period)


def test_an_integration_stays_at_the_stable_equilibrium():
    centre, *others = pair().equilibria
    assert centre.is_stable and list(centre.angles.values()) == pytest.approx([0, PI])
    assert not all(x.is_stable for x in others)
    times = np.linspace(0, 3 * centre.periods[-1], 600)
    angle, values = integrated_angle(PAIR[0], centre.positions, centre.velocities, (-2, 3), times)
    assert np.ptp(np.unwrap(angle - np.angle(values["X1"] - 1j * values["Y1"]))) < 0.05


def asteroid(offset, e=0.1, mass=1e-6):
    """Return a test particle at the middle of the angle of 2:1, with this offset of its period."""
    return planets([0, mass], [1, 2 / (1 + offset)], [e, 0], pomega=0, l=0)


def test_a_test_particle_has_the_period_and_the_width_of_the_pendulum():
    """Murray and Dermott, Solar System Dynamics, equations 8.47 and 8.58."""
    theory = al.secular_theory(
        *asteroid(0, 0.003, 1e-11), degree=2, resonances={(1, 2): (2, 1)}, planar=True
    )
    strength = 1e-11 * 0.749964 * 0.003  # the mass, alpha |f_d| and e
    assert theory.equilibria[0].periods == pytest.approx(
        [math.tau / (3 * strength) ** 0.5], rel=0.02
    )
    assert theory.widths == pytest.approx([(12 * strength) ** 0.5], rel=0.02)


def test_the_width_parts_libration_from_circulation():
    options = {"resonances": {(1, 2): (2, 1)}, "planar": True, "degree": 4}
    (width,) = al.secular_theory(*asteroid(0), **options).widths
    for share in (-1.06, -0.94, 0.94, 1.06):
        start = asteroid(share * width)
        (ours,) = al.secular_theory(*start, **options).librations
        angle, values = integrated_angle(*start, (-1, 2), np.linspace(0, 1e5, 500))
        critical = np.unwrap(angle - np.angle(values["X1"] - 1j * values["Y1"]))
        assert ours.librates == (np.ptp(critical) < math.tau) == (abs(share) < 1)


def test_the_resonant_variables_are_canonical_and_the_integrals_hold():
    theory = pair()
    assert [x.name for x in theory.momenta] == ["J1", "X1", "X2", "U1", "U2"]
    values = theory.variables(np.linspace(0, 2e4, 40))
    rates = al.hamilton_equations(theory.hamiltonian, theory.coordinates, theory.momenta)
    for x, rate in rates.items():
        ours = theory.equations[x].evaluate(values)
        assert ours == pytest.approx(rate.evaluate(values), abs=1e-9 * np.abs(ours).max())
    assert str(theory.integrals[0]) == "3*Lambda1 + 2*Lambda2"
    for f in (theory.hamiltonian, *theory.integrals):
        assert np.ptp(f.evaluate(values)) < 1e-8 * abs(f.evaluate(values)[0])
    assert np.ptp(values["Lambda1"]) > 1e-4 * values["Lambda1"][0]


def test_a_test_particle_in_resonance_has_canonical_equations_and_its_integral():
    theory = al.secular_theory(*asteroid(3e-4), degree=3, resonances={(1, 2): (2, 1)}, planar=True)
    values = theory.variables(np.linspace(0, 2e4, 40))
    rates = al.hamilton_equations(theory.hamiltonian, theory.coordinates, theory.momenta)
    assert [x.name for x in theory.coordinates] == ["phi1", "Y1"]
    for x, rate in rates.items():
        assert theory.equations[x].evaluate(values) == pytest.approx(
            rate.evaluate(values), abs=1e-14
        )
    assert np.ptp(theory.integrals[-1].evaluate(values)) < 1e-10 < np.ptp(values["Lambda1"]) / 1e4


def test_the_states_follow_a_libration():
    times = np.linspace(0, 1300, 30)
    assert pair().states(times)[0] == pytest.approx(nbody.integrate(*PAIR, times)[0], abs=0.015)


def test_resonances_with_a_common_factor_get_a_basis_of_their_own():
    start = planets([1e-7] * 3, [1, 2, 4], 0.02)
    theory = al.secular_theory(
        *start, degree=3, planar=True, resonances={(1, 2): (2, 1), (1, 3): (4, 1)}
    )
    plain = al.secular_theory(
        *start, degree=3, planar=True, resonances={(1, 2): (2, 1), (2, 3): (2, 1)}
    )
    assert theory.states(1e4)[0] == pytest.approx(plain.states(1e4)[0], abs=1e-7)


def test_the_portrait_holds_the_path_inside_the_separatrix():
    from matplotlib.figure import Figure

    axes = pair().plot_resonance(axes=Figure().subplots())
    angles, offsets = axes.lines[-1].get_data()
    assert np.abs(angles).max() == pytest.approx(
        math.degrees(pair().librations[0].amplitude), rel=0.1
    )
    assert np.ptp(offsets) < 2 * pair().widths[0] < np.ptp(axes.get_ylim())


def test_what_cannot_be_kept_is_named():
    far = planets([1e-5, 1e-5, 0], [1, 2.62, 7.1], 0.02)
    cases = {
        "no term below the degree 3": {"resonances": {(1, 2): (5, 2)}},
        "mass_order=2": {"resonances": {(1, 2, 3): (1, -3, 2)}, "mass_order": 1},
        "in one resonance": {"resonances": {(1, 3): (3, 1), (2, 3): (2, 1)}},
        "far from the 2:1": {"resonances": {(1, 3): (2, 1)}},
    }
    for message, options in cases.items():
        with pytest.raises(ps.PoissonError, match=message):
            al.secular_theory(*far, degree=2, **options)
    with pytest.raises(ps.PoissonError, match="keeps no resonance"):
        _ = al.secular_theory(*far, degree=2).widths
    assert isinstance(pair().equilibria[0].elements, kp.Elements)


def test_a_three_body_angle_of_two_strong_pairs_is_sent_to_the_chain():
    """As for the Galilean moons, each pair is 0.7% outside 2:1, on its forced eccentricity."""
    angles = {"pomega": [0, PI, 0], "l": [0, 0, PI / 2]}
    start = planets([4.7e-5, 2.5e-5, 7.8e-5], [1, 2.0073, 4.0441], [0.004, 0.009, 0.001], **angles)
    with pytest.warns(
        RuntimeWarning, match=r"resonances=\{\(1, 2\): \(2, 1\), \(2, 3\): \(2, 1\)\}"
    ):
        al.secular_theory(*start, degree=2, planar=True, resonances={(1, 2, 3): (1, -3, 2)})


def test_a_resonance_of_the_inclinations_is_found_among_the_angles():
    """A fast precession parts it from those of the eccentricity, as for Mimas and Tethys."""
    rate, options = 1e-3, {"degree": 4, "resonances": {(1, 2): (2, 1)}}
    start = planets([0, 1e-6], [1, 2 / (1 - rate)], 1e-4, [0.1, 0], Omega=0, l=[0.6, 0])
    options["precession"] = {1: (rate, -rate)}
    theory = al.secular_theory(*start, **options)
    pericentre, node = theory.librations
    assert node.librates and node.period > 10 * pericentre.period
    assert str(node.angle) == "-2*Omega1 - 2*lam1 + 4*lam2"
    times = np.linspace(0, 10 * node.period, 600)
    mean = theory.elements(times, mean=True)
    lam = mean.M + mean.omega + mean.Omega
    angle = np.unwrap(lam @ [-2, 4] - 2 * mean.Omega[:, 0])
    swing = al.frequency_analysis(times, angle - angle.mean(), count=2).frequencies[0]
    assert theory.libration_periods == pytest.approx([math.tau / swing], rel=1e-3)


def test_a_kept_resonance_that_only_circulates_has_no_period_of_libration():
    theory = al.secular_theory(*asteroid(0.01), degree=4, resonances={(1, 2): (2, 1)}, planar=True)
    assert math.isnan(theory.libration_periods[0])
    assert theory.librations[0].period == pytest.approx(math.tau / 0.01, rel=0.01)
