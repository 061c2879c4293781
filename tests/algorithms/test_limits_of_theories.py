"""Where a method does not hold, it says so; and an independent solution bears that out."""

import math
import pickle
import shutil
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps


def true_positions(masses, positions, velocities, times):
    equations = al.nbody_equations(masses)
    run = al.taylor_integration(equations, equations.initial(positions, velocities), times[-1])
    return equations.state(run(times))[0]


@pytest.mark.slow
@pytest.mark.parametrize("start", [86_400, -50_000])
def test_a_flyby_feels_a_brief_burn_far_from_the_planet(start):
    mu, state = 398600.0, ([7000, 0, 0], [0, 9, 8])
    earth = al.flyby_theory().propagator(mu=mu, R=6378, J2=0)

    def burn(t, position, velocity):
        return np.array([0, 0, 1e-4]) * (start <= t <= start + 600)

    y, ends = np.ravel(state), sorted([0, start, start + 600, 2 * start], key=abs)
    for begin, end, push in zip(ends, ends[1:], (0, 1e-4, 0), strict=False):

        def field(_, y, push=push):
            return [*y[3:], *(np.array([0, 0, push]) - mu * y[:3] / np.linalg.norm(y[:3]) ** 3)]

        y = solve_ivp(field, (begin, end), y, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    later = earth.integrate(earth.to_elements(*state), 2 * start, burn, tolerance=1e-9)
    assert abs(earth.to_state(later)[0] - y[:3]).max() < 1  # the burn moves it by thousands of km


def test_picards_iteration_feels_a_pass_between_its_nodes():
    # A light body dashes by, well outside its Hill sphere.
    gm, miss, speed, when = 1e-10, 2e-3, 30.0, 1.013
    meeting = np.array([math.cos(when), math.sin(when), 0])

    def place(times):
        return meeting * (1 + miss) + np.outer(times - when, [0, 0, speed])

    def end(mass):
        motion = al.picard_solution(
            [1, 0, 0], [0, 1, 0], 2, perturbers=[(mass, place)], tolerance=3e-10
        )
        return motion.position(2)

    def field(t, y):
        body = place(np.array([t]))[0]
        pulls = [x / np.linalg.norm(x) ** 3 for x in (y[:3], body - y[:3], body)]
        return [*y[3:], *(gm * (pulls[1] - pulls[2]) - pulls[0])]

    y = [1, 0, 0, 0, 1, 0]
    for span in (0, when), (when, 2):
        y = solve_ivp(field, span, y, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    assert abs(end(0) - y[:3]).max() > 2e-9
    assert abs(end(gm) - y[:3]).max() < 3e-10


@pytest.mark.parametrize("power", [0.4, 0.5, 0.7])
@pytest.mark.parametrize("place", [0.3217, 0.5, 0.77])
def test_an_ephemeris_keeps_its_tolerance_at_a_cusp(place, power):
    def cusp(times):
        return abs(times - place) ** power

    ephemeris = al.ChebyshevEphemeris.fit(cusp, 1, tolerance=1e-3)
    times = place + np.outer([1, -1], np.logspace(-14, -0.7, 5000)).ravel()
    assert abs(ephemeris.position(times)[:, 0] - cusp(times)).max() < 1.03e-3


def test_an_ephemeris_does_not_forget_an_event_that_one_trial_met():
    def blip(times):  # at the middle node of the first trial
        return np.exp(-(((times - 0.5) / 1e-6) ** 2))

    assert al.ChebyshevEphemeris.fit(blip, 1, tolerance=1e-6).position(0.5) == pytest.approx(
        1, 2e-6
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"e": 0.7}, "Laplace limit"),
        ({"e'": [0.1, 0.7]}, "Laplace limit"),
        ({"gamma": 0.4}, "39 degrees"),
        ({"alpha": 0.95}, "as far as the Sun"),
        ({"m": 0.2}, "m is past"),
    ],
)
def test_the_moon_is_not_placed_in_silence_where_its_series_diverge(change, cause):
    values = {"e": 0.055, "e'": 0.017, "gamma": 0.045, "alpha": 0.0026, "m": 0.075}
    values |= {"D": 0, "l": 0, "l'": 0, "F": 0}
    with pytest.warns(kp.DivergenceWarning, match=cause):
        al.lunar_theory(1, order=1).position(values | change)


@cache
def pair(degree):
    return al.planetary_theory([1e-5, 1e-5], [1, 0.4373], degree, tolerance=1e-2)


@pytest.mark.parametrize("slow", [{"alpha": [0.16, -0.16]}, {"beta": [0.15, -0.15]}])
def test_planets_too_eccentric_or_inclined_for_their_gap_are_warned_of(slow):
    with pytest.warns(kp.DivergenceWarning, match="bodies 1 and 2"):
        pair(1).motion([0, 1], **slow)
    assert pair(1).motion([0, 1], **{name: np.divide(x, 2) for name, x in slow.items()})


def test_slow_variables_that_grow_are_checked_at_every_time():
    # A minor planet near a secular resonance with an eccentric pair.
    theory = al.planetary_theory([1e-5, 0], [1, 0.4373], tolerance=1e-2)
    motion = theory.motion([0, 1], [0.13, -0.05])
    assert np.isfinite(motion.position(100)).all()
    with pytest.warns(kp.DivergenceWarning, match="bodies 1 and 2"):
        motion.position(math.pi / theory.perihelion_frequencies[1])


def test_a_body_that_leaves_its_ellipse_is_warned_of_and_then_refused():
    theory = al.planetary_theory(
        [1e-3, 0], [0.05, 1], orbits=[None, (0.4, 0.2, 0, 0)], tolerance=0.01
    )
    motion = theory.motion([0, 1])
    assert np.isfinite(motion.position(1e4)).all()
    with pytest.warns(RuntimeWarning, match="body 2 is far from the ellipse"):
        motion.position(3e5)
    with pytest.raises(ps.PoissonError, match="the series diverge for alpha"):
        motion.position(np.linspace(0, 3e6, 20))


def test_a_fit_needs_a_degree_as_high_as_its_order():
    theory = al.planetary_theory([1e-5, 0], [1, 0.09], 1, 2, tolerance=0.1)
    with pytest.warns(RuntimeWarning, match="right only to that order"):
        theory.fit([[1, 0, 0], [0, 5, 0]], [[0, 1, 0], [-0.447, 0, 0]])


def test_an_unstable_moon_and_moons_that_pull_one_another_are_warned_of():
    with pytest.warns(kp.DivergenceWarning, match="unstable"):
        al.planetary_theory([0], [0.19]).with_moon(1, 1, order=2)
    one = al.planetary_theory([1e-6], [0.01]).with_moon(1, 1, order=1, mass_ratio=0.01)
    with pytest.warns(RuntimeWarning, match="mutual pull"):
        one.with_moon(1, 3, order=1)


@pytest.mark.parametrize("nudge", [2e-16, 1e-9])
def test_a_fit_resumes_from_mean_motions_that_were_rounded_otherwise(tmp_path, nudge):
    def fitted(folder):
        theory = al.planetary_theory([1e-4, 0], [1, 0.09], tolerance=1e-2, checkpoint=folder)
        states = [[1, 0, 0], [0, 5, 0]], [[0, 1, 0], [-0.447, 0, 0]]
        return theory.fit(*states, checkpoint=folder).theory.mean_motions

    first = fitted(tmp_path)
    for later in (tmp_path / "fit").glob("correction-[2-9]"):
        shutil.rmtree(later)
    for path in (tmp_path / "fit").glob("correction-1/**/problem.psb"):
        entries = dict(ps.load(path))
        ps.save(entries | {"mean_motions[1]": entries["mean_motions[1]"] * (1 + nudge)}, path)
    assert fitted(tmp_path) == pytest.approx(first, rel=1e-5)


def test_coordinates_over_a_long_span_are_warned_of():
    masses, state = [1e-3, 1e-3], ([[1, 0, 0], [0, 3, 0]], [[0, 1.02, 0], [-0.57, 0, 0.03]])
    with pytest.warns(RuntimeWarning, match="the span is long"):
        motion = al.coordinate_perturbations(masses, *state, 800, tolerance=1e-2)
    times = np.linspace(0, 800, 40)
    assert abs(motion.position(times) - true_positions(masses, *state, times)).max() > 0.03


@pytest.mark.parametrize(
    ("orbit", "ring", "cause"),
    [
        ((1, 0.1, 0.1, 0, 0), (1e-3, 2 ** (2 / 3)), "2:1 resonance"),
        ((1, 0.2, 0.1, 0, 0), (1e-3, 3 ** (-2 / 3)), "3:1 resonance"),
        ((1, 0.1, 0.3, 0, 0), (1e-3, 1), "1:1 resonance"),
        ((1, 0.5, 0.02, 0, 0), (1e-3, 1.55), "Hill sphere"),
        ((1, 0.1, 0.1, 0, 0), (3e5, 150), "tide at the apocentre"),
        ((1, 0.1, 0.1, 0, 0), (1000, 38), "within one revolution"),
    ],
)
def test_a_ring_warns_of_what_the_mean_leaves_out(orbit, ring, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        al.ring_evolution(orbit, 1, al.GaussRing(*ring))


def test_ceres_and_the_moon_raise_no_alarm():
    ceres = al.ring_evolution((2.767, 0.08, 0.18, 0, 0), 1e4, al.GaussRing(1e-3, 5.2, 0.05))
    moon = al.ring_evolution((1, 0.055, 0.09, 0, 0), 10, al.GaussRing(328900, 389.2, 0.017))
    assert ceres.e < 0.2 and moon.e < 0.06


def test_integration_by_parts_warns_of_a_perturber_that_is_not_slow():
    body, sun, nu = kp.Orbit(), ps.angles("L"), ps.variables("nu")
    integrand = ps.cos(body["E"] - 2 * sun) / body["rho"]
    with pytest.warns(kp.DivergenceWarning, match="0.5 or more"):
        al.slow_perturber_integral(integrand, body, sun, ratio=0.6, order=1)
    integral = al.slow_perturber_integral(integrand, body, sun, ratio=nu, order=3)
    point = {"e": 0, "M": 1, "L": 0}
    assert integral.evaluate(point | {nu: 0.01}) == pytest.approx(math.sin(1) / 0.98, 1e-6)
    with pytest.warns(kp.DivergenceWarning, match="not slow"):
        integral.evaluate(point | {nu: 0.6})
    assert pickle.loads(pickle.dumps(integral)) == integral


def test_hansens_device_warns_past_the_laplace_limit_of_the_perturber_alone():
    body, sun, (u, w) = kp.Orbit(), kp.Orbit("1"), ps.angles("u w")
    integrand = ps.cos(body["E"] - sun["E"])
    integral = al.hansen_integral(
        integrand, body, sun, ratio=Fraction(5, 13), order=2, angles=(u, w)
    )
    assert math.isfinite(integral.evaluate({u: 1, w: 2, "e": 0.9, "e1": 0.1}))
    with pytest.warns(kp.DivergenceWarning, match="perturber's eccentricity"):
        integral.evaluate({u: 1, w: 2, "e": 0.1, "e1": 0.7})


def test_initial_values_of_another_time_are_warned_of():
    equations = al.two_body_equations([ps.variables("t") / 1000, 0, 0])
    start = pickle.loads(pickle.dumps(equations.initial([1, 0, 0], [0, 1, 0], t=5)))
    assert al.taylor_integration(equations, start, (5, 6))(5)["x"] == 1
    with pytest.warns(RuntimeWarning, match="for t = 5, but the solution starts at 0"):
        al.taylor_integration(equations, start, 6)
    with pytest.warns(RuntimeWarning, match="for t = 5"):
        al.taylor_solution(equations, start, 2)


@pytest.mark.parametrize("equations", [al.two_body_equations, lambda: al.nbody_equations([0])])
def test_a_close_approach_that_costs_half_the_digits_is_warned_of(equations):
    equations, state = equations(), np.array([[1, 0, 0], [0, 0.0016, 0.0012]])
    start = equations.initial(*(state if "x" in equations else state[:, None]))
    with pytest.warns(RuntimeWarning, match="over half the digits"):
        run = al.taylor_integration(equations, start, 2)
    elements = kp.elements_from_state(*state)
    true, _ = kp.state_from_elements(elements._replace(M=elements.M + 2 / elements.a**1.5))
    assert abs(equations.state(run(2))[0] - true).max() > 1e-9


def test_the_rates_of_a_flyby_are_right_or_warned_of_far_out():
    planet, push = al.flyby_theory().propagator(mu=1, R=1, J2=0), np.array([1.0, 2, 3])
    near, far = ((-1, 3, 0.5, 0.2, 0.3, M) for M in (1e5, 1e8))
    # By the energy, da/dt = 2 a^2 v.F
    assert planet.rates(near, push)["a"] == pytest.approx(2 * planet.to_state(near)[1] @ push, 1e-6)
    assert planet.rates(far)["a"] == 0
    with pytest.warns(RuntimeWarning, match="lose their digits"):
        planet.rates(far, push)
    with pytest.warns(RuntimeWarning, match="lose their digits"):
        planet.integrate((*far[:5], 1e6), 1e3, lambda t, r, v: 1e-11 * push, tolerance=1e-9)
    with pytest.raises(ps.PoissonError, match="lose their digits"):
        planet.integrate(far, 10, lambda t, r, v: 1e-9 * push)


def test_terms_that_underflow_below_the_tolerance_go_in_silence():
    state = [[1, 0, 0], [0, 3, 0]], [[0, 1, 0], [-0.57, 0, 0.03]]
    circle = [math.cos(3), math.sin(3), 0]
    short = al.coordinate_perturbations([1e-170] * 2, *state, 3, 2, tolerance=0.1)
    long = al.planetary_theory([1e-170] * 2, [1, 0.09], 1, 2, tolerance=0.1).motion([0, 0])
    assert short.position(3)[0] == pytest.approx(circle)
    assert long.position(3)[0] == pytest.approx(circle)


def test_a_coefficient_too_small_for_floats_is_warned_of():
    x, y = ps.variables("x y")
    problem = {x: y**2 / 10**400, y: 0}, {x: 0, y: 10**200}, 1
    with pytest.warns(RuntimeWarning, match="too small for floats"):
        al.taylor_integration(*problem)
    assert float(al.taylor_integration(*problem, precision=64)(1)[x]) == pytest.approx(1)


def test_a_long_run_stops_at_the_memory_budget():
    unknowns = ps.variables([f"x{j}" for j in range(40)])
    equations = dict.fromkeys(unknowns, -unknowns[1]) | {unknowns[1]: unknowns[0]}
    ps.set_memory_budget("10 MB")
    with pytest.raises(ps.MemoryBudgetError, match="keep="):
        al.taylor_integration(equations, dict.fromkeys(unknowns, 2), 1e4)


def test_a_libration_that_sets_in_later_is_warned_of():
    # A minor planet beside the 2:1 resonance starts on a circle, and is forced out of it.
    theory = al.planetary_theory([1e-5, 0], [1, 2.003], tolerance=1e-2)
    motion = theory.motion([0, 1], [0.03, 0])
    assert np.isfinite(motion.position(100)).all()
    with pytest.warns(RuntimeWarning, match=r"of these times, the commensurability \(2, -1\)"):
        motion.position(math.pi / theory.perihelion_frequencies[1])
