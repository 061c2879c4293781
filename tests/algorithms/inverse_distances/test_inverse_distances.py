import math
from functools import cache

import numpy as np
import pytest
from support import giant_planets as giants
from support.convergence import observed_order

import algorithms as al
import kepler_processor as kp
import poisson as ps

ORBITS = [
    (1.0, 0.1, 0.05, 0.3, 1.0, 0.4),
    (2.2, 0.08, 0.2, 1.4, 2.5, 2.0),
    (5.1, 0.05, 0.1, 4.0, 0.5, 5.0),
]
SHARES = np.array([1, 0.6, 0.8])
TIMES = np.linspace(0, 20, 41)
M1, M2 = ps.angles("M1 M2")


def system(masses, orbits=ORBITS, mu=1.0):
    states = [
        kp.state_from_elements(orbit, mu=mu * (1 + m))
        for m, orbit in zip(masses, orbits, strict=False)
    ]
    return masses, *np.swapaxes(states, 0, 1)


def circle(a):
    return a, 0, 0, 0, 0, 0


def integrated(masses, positions, velocities, times=TIMES, mu=1.0):
    equations = al.nbody_equations(list(masses), mu=mu)
    start = equations.initial(positions, velocities)
    return equations.state(al.taylor_integration(equations, start, (times[0], times[-1]))(times))


@cache
def solved(mass, order, count):
    planets = system(mass * SHARES[:count])
    tolerance = 1e-6 if order == 1 else 1e-4
    motion = al.coordinate_perturbations(*planets, TIMES[-1], order, tolerance=tolerance)
    return motion, integrated(*planets)


def rates_of_error(order, count=2):
    def miss(mass, part):
        motion, true = solved(mass, order, count)
        return abs((motion.position, motion.velocity)[part](TIMES) - true[part]).max()

    return [observed_order(lambda m, part=part: miss(m, part), 4e-4) for part in (0, 1)]


@pytest.mark.parametrize(
    ("order", "count"),
    [
        (1, 2),
        (2, 2),
        pytest.param(1, 3, marks=pytest.mark.slow),
        pytest.param(3, 2, marks=pytest.mark.slow),
        pytest.param(2, 3, marks=pytest.mark.slow),
    ],
)
def test_the_error_falls_as_the_next_power_of_the_masses(order, count):
    assert rates_of_error(order, count) == pytest.approx([order + 1] * 2, abs=0.05)


def test_jupiter_and_saturn_meet_scipy():
    planets = giants.MASSES[:2], *(x[:2] for x in giants.states())
    times = np.linspace(0, 30, 31)
    motion = al.coordinate_perturbations(*planets, 30, 2, mu=giants.MU, tolerance=1e-3)
    true = giants.integrate(*planets, times, mu=giants.MU)[0]
    errors = [abs(motion.position(times, mass_order=k) - true).max() for k in range(3)]
    assert errors[0] > 0.1 and errors[1] < errors[0] / 20 and errors[2] < errors[1] / 20


@pytest.mark.parametrize("order", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_rough_start_converges_to_the_same_result(order):
    # Three terms for circles in one plane; the pericentres are 2.6 radians apart.
    S = M1 - M2
    rough = 0.48 + 0.22 * (math.cos(2.6) * ps.cos(S) + math.sin(2.6) * ps.sin(S))
    planets = system(4e-4 * SHARES[:2])
    options = {"mass_order": order, "tolerance": 1e-8 if order == 1 else 1e-4}
    default = al.coordinate_perturbations(*planets, 20, **options)
    fine = default.inverse_distances[0]["d1_2"]
    assert (rough - fine).norm() > 0.2 * fine.norm()
    for guess in rough, 0.3, 0.85 * fine + 0.01 * ps.cos(M1), fine:
        motion = al.coordinate_perturbations(*planets, 20, guess={(1, 2): guess}, **options)
        assert (motion.inverse_distances[0]["d1_2"] - fine).norm() < 1e-8
        assert abs(motion.position(TIMES) - default.position(TIMES)).max() < 1e-10


@pytest.mark.parametrize("name", ["d0_1", "d0_2", "d1_2"])
def test_the_extra_unknowns_are_the_inverse_distances(name):
    def miss(mass):
        motion, (true, _) = solved(mass, 2, 2)
        r = np.concatenate([0 * true[:, :1], true], axis=1)
        distance = np.linalg.norm(r[:, int(name[1])] - r[:, int(name[3])], axis=-1)
        u = ps.total(order[name] for order in motion.inverse_distances)
        return abs(u.evaluate(motion.arguments(TIMES)) - 1 / distance).max()

    assert observed_order(miss, 4e-4) == pytest.approx(2, abs=0.05)


def test_each_order_is_a_poisson_series_that_starts_from_rest():
    motion, (positions, velocities) = solved(4e-4, 2, 2)
    assert [order["x1"].degree("t") for order in motion.orders] == [0, 1, 2]
    assert set(map(str, motion.orders[2]["z2"].variables)) == {"M1", "M2", "t"}
    assert motion.position(0) == pytest.approx(positions[0], abs=1e-10)
    assert motion.velocity(0) == pytest.approx(velocities[0], abs=1e-9)


def test_the_states_meet_scipy_in_si():
    mu, au, year = 1.32712e20, 1.496e11, 3.156e7
    planets = system([1e-6, 2e-6], [(a * au, *rest) for a, *rest in ORBITS], mu)
    times = np.linspace(0, year, 6)
    motion = al.coordinate_perturbations(*planets, year, mu=mu)
    true = giants.integrate(*planets, times, mu=mu)
    for first, zeroth, exact in zip(
        motion.states(times), motion.states(times, mass_order=0), true, strict=True
    ):
        assert abs(first - exact).max() < 1e-4 * abs(zeroth - exact).max()
    for given, shape in (year, ()), (times.reshape(3, 2), (3, 2)), ([], (0,)):
        assert [x.shape for x in motion.states(given)] == [(*shape, 2, 3)] * 2


def test_the_collection_is_saved_and_gives_the_motion(tmp_path):
    motion = solved(4e-4, 1, 2)[0]
    ps.save(motion.collection(), tmp_path / "planets.psb")
    values = ps.evaluate(ps.load(tmp_path / "planets.psb"), motion.arguments(TIMES))
    assert values["y2"] == pytest.approx(motion.position(TIMES)[:, 1, 1], abs=1e-13)
    assert values["vz1"] == pytest.approx(motion.velocity(TIMES)[:, 0, 2], abs=1e-13)
    assert "x_{1} &=" in motion._repr_latex_()


@pytest.mark.parametrize(
    "orbits",
    [
        [circle(1), circle(2.2)],
        [ORBITS[1], ORBITS[0]],
        [(1, 0.1, 2.8, 1, 2, 3), ORBITS[1]],
        [(1, 0.5, 0.6, 1, 2, 3), (4.3, 0.2, 0, 0, 1, 2)],
    ],
    ids=["circles in a plane", "outer planet first", "retrograde", "eccentric"],
)
def test_special_orbits_in_other_units_and_backwards(orbits):
    planets, times = system([1e-5, 2e-5], orbits, mu=39.5), np.linspace(7, 5, 21)
    motion = al.coordinate_perturbations(*planets, (7, 5), mu=39.5)
    true = integrated(*planets, times, mu=39.5)[0]
    before, after = (abs(motion.position(times, mass_order=k) - true).max() for k in (0, 1))
    assert after < 1e-3 * before


def test_bodies_without_mass_perturb_nothing_and_may_cross():
    planets = system([0, 0, 1e-4], [ORBITS[0], (1.05, 0.1, 0.05, 0.3, 3, 1), ORBITS[2]])
    motion = al.coordinate_perturbations(*planets, 20)
    assert motion.orders[1]["x1"] and not motion.orders[1]["x3"]
    assert "d1_2" not in motion.inverse_distances[0]
    assert abs(motion.position(TIMES) - integrated(*planets)[0]).max() < 1e-8


def test_one_planet_keeps_to_its_ellipse():
    planets = system([0.1], [(1, 0.7, 1, 2, 3, 4)])
    motion = al.coordinate_perturbations(*planets, 20, 2)
    assert abs(motion.position(TIMES) - integrated(*planets)[0]).max() < 1e-12
    assert abs(motion.velocity(TIMES) - integrated(*planets)[1]).max() < 1e-11
    assert motion.position(TIMES[:6].reshape(2, 3)).shape == (2, 3, 1, 3)


@pytest.mark.parametrize(
    ("outer", "message"),
    [
        ((1.5, 0.5, 0, 0, 1, 2), "orbits of planets 1 and 2 cross"),
        ((1, 0, 1, 1, 1, 2), "orbits of planets 1 and 2 cross"),
        (circle(1.25), "too near, within 0.25"),
        (circle(2 ** (2 / 3)), r"are commensurable.*M1 - 2\*M2"),
        (circle(2.002 ** (2 / 3)), r"M1 - 2\*M2.*makes a resonance within the span"),
        ((2.00000002 ** (2 / 3), 0.05, 0, 0, 0, 0), r"M1 - 2\*M2.*too few digits"),
        ((30, 0.9, 0, 0, 0, 0), "eccentricity 0.9"),
    ],
)
def test_orbits_that_the_series_cannot_hold(outer, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.coordinate_perturbations(*system([1e-3, 1e-3], [circle(1), outer]), 2000)


def test_a_near_commensurability_does_no_harm_over_a_short_span():
    planets = system([1e-4, 1e-4], [ORBITS[0], (2.0002 ** (2 / 3), 0.05, 0.1, 0, 0, 2)])
    motion, true = al.coordinate_perturbations(*planets, 20), integrated(*planets)[0]
    before, after = (abs(motion.position(TIMES, mass_order=k) - true).max() for k in (0, 1))
    assert motion.orders[1]["x1"].norm() > 1 and after < 0.02 * before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"masses": [1e-3, -1]}, "masses must be from 0"),
        ({"masses": 1e-3}, "one number for each planet"),
        ({"positions": [1, 0, 0]}, "positions must be x, y and z"),
        ({"velocities": [[0, 2, 0], [0, 0, 0.6]]}, "planet 1 has no osculating ellipse"),
        ({"velocities": np.zeros((2, 3))}, "no angular momentum"),
        ({"span": 0}, "span is empty"),
        ({"span": [0, 1, 2]}, "span must be"),
        ({"span": 1e5}, "span is too long"),
        ({"mass_order": 0}, "at least 1"),
        ({"mu": 0}, "mu must be positive"),
        ({"tolerance": 2}, "between 0 and 1"),
        ({"guess": 0.5}, "must map pairs"),
        ({"guess": {(2, 1): 0.5}}, "key of the guess"),
        ({"guess": {(1, 2): ps.cos(ps.angles("g"))}}, "only the angles M1 and M2"),
        ({"guess": {(1, 2): 50}}, "guess is too far off"),
        ({"guess": {(1, 2): 0.6}}, r"too far off: it is from 0\.\d+ to 2\.\d+ times"),
        ({"guess": {(1, 2): 0.3 * ps.cos(M1 - M2)}}, "too far off: it is from -"),
    ],
)
def test_bad_input(change, message):
    given = dict(zip(("masses", "positions", "velocities"), system([1e-3, 1e-3]), strict=True))
    with pytest.raises(ps.PoissonError, match=message):
        al.coordinate_perturbations(**given | {"span": 20} | change)


def test_no_values_past_the_span_or_the_order():
    motion = solved(4e-4, 1, 2)[0]
    with pytest.raises(ps.PoissonError, match="outside the span"):
        motion.position([1, 21])
    with pytest.raises(ps.PoissonError, match="end at the order 1"):
        motion.velocity(1, mass_order=2)
