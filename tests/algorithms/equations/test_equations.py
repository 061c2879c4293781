import math
import pickle
from fractions import Fraction
from functools import cache

import gmpy2
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import ellipj
from support import giant_planets

import algorithms as al
import kepler_processor as kp
import poisson as ps

FORMS = ("cartesian", "ks", "ks-anomaly", "hansen")
NBODY_FORMS = ("polynomial", "quadratic")
x, y, z, vx, vy, vz, r, t, k = ps.variables("x y z vx vy vz r t k")
POSITION, VELOCITY = (x, y, z), (vx, vy, vz)


def dop853(rates, start, times):
    run = solve_ivp(rates, (times[0], times[-1]), start, "DOP853", times, rtol=3e-14, atol=1e-16)
    return run.y.T


def follow(equations, start, times, span):
    """Return the unknowns at physical times; the span is in the form's own time."""
    if equations.time == "t":
        return al.taylor_integration(equations, start, (times[0], times[-1]))(times)
    run = al.taylor_integration(equations, start, span)
    return run(run.when("t", times))


def states(equations, values):
    return np.concatenate(equations.state(values), axis=-1)


def miss(found, true):
    return np.abs(np.asarray(found - true, dtype=float)).max()


# N bodies

MASSES = [0.02, 0.0, 0.005, 0.0]
ORBITS = [(1.0, 0.2, 0.3), (1.9, 0.1, 0.8), (3.1, 0.3, 0.1), (0.5, 0.05, 2.0)]


@pytest.mark.parametrize("form", NBODY_FORMS)
def test_n_bodies_meet_an_independent_integration_and_keep_their_energy(form):
    pairs = [kp.state_from_elements((*o, n, 2 * n, 3 * n), mu=2) for n, o in enumerate(ORBITS)]
    start, times = np.swapaxes(pairs, 0, 1), np.linspace(0, 10, 21)
    equations = al.nbody_equations(MASSES, form=form, mu=2)
    values = follow(equations, equations.initial(*start), times, None)
    true = giant_planets.integrate(MASSES, *start, times, mu=2)
    assert miss(np.array(equations.state(values)), true) < 1e-10
    energy = equations.energy(values)
    assert np.ptp(energy) < 1e-13 * abs(energy[0])


def test_the_energy_is_that_about_the_barycentre():
    equations = al.nbody_equations([1], mu=3)
    # Each of two equal bodies moves at half the relative speed.
    start = equations.initial([[3, 4, 0]], [[0, 0, 2]])
    assert equations.energy(start) == 1 - Fraction(3, 5)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_degrees_and_sizes_of_the_n_body_forms(count):
    pairs = count * (count + 1) // 2
    for form, degree, each in ("polynomial", 5, 1), ("quadratic", 2, 11):
        equations = al.nbody_equations([1] * count, form=form)
        assert max(f.degree() for f in equations.values()) == degree
        assert len(equations) == 6 * count + each * pairs
        assert all(f.precision is None for f in equations.values())


def test_both_forms_give_the_same_series_in_literal_masses():
    masses, solutions = ps.variables("m1 m2"), []
    for form in NBODY_FORMS:
        equations = al.nbody_equations(masses, form=form, mu=ps.variables("mu"))
        start = equations.initial([[1, 0, 0], [0, 2, 1]], [[0, 1, 0], [Fraction(1, 2), 0, 0]])
        solutions.append(al.taylor_solution(equations, start, order=4))
    assert all(solutions[1][name] == f for name, f in solutions[0].items())
    assert set(masses) < set(solutions[0]["x1"].variables)


@pytest.mark.parametrize("form", NBODY_FORMS)
def test_a_collision_names_its_bodies(form):
    equations = al.nbody_equations([0, 1, 1], form=form)
    rest = np.zeros((3, 3))
    start = equations.initial([[0, 0, 9.0], [5, 0.3, 0], [5, -0.3, 0]], rest)
    assert equations.explain_singularity(start) is None
    with pytest.raises(ps.PoissonError, match="bodies 2 and 3 collide"):
        al.taylor_integration(equations, start, 2)
    with pytest.raises(ps.PoissonError, match="bodies 1 and 3 collide"):
        equations.initial([[1, 0, 0], [2, 0, 0], [1, 0, 0]], rest)
    with pytest.raises(ps.PoissonError, match="body 2 collides with the central body"):
        equations.initial([[1, 0, 0], [0, 0, 0], [2, 0, 0]], rest)


# Two bodies

J, PUSH, DRAG = 1e-10, 1e-4, 1e-5
NEEDLE = kp.state_from_elements((1, 0.999, 0.7, 0.4, 1.1, 3.0))
NEEDLE_TIMES = np.linspace(0, 6 * math.pi, 40)


def needle_equations(form):
    R = PUSH * z + J * (r**2 - 3 * z**2) / r**5
    return al.two_body_equations([-DRAG * v for v in VELOCITY], disturbing_function=R, form=form)


@cache
def needle_by_dop853():
    def rates(_, state):
        p, v, d = state[:3], state[3:], np.linalg.norm(state[:3])
        oblate = J / d**5 * (p * (15 * p[2] ** 2 / d**2 - 3) - [0, 0, 6 * p[2]])
        return [*v, *(-p / d**3 + oblate + [0, 0, PUSH] - DRAG * v)]

    return dop853(rates, np.concatenate(NEEDLE), NEEDLE_TIMES)


@pytest.mark.parametrize("form", FORMS)
def test_a_perturbed_orbit_of_eccentricity_0_999_is_the_same_in_every_form(form):
    equations = needle_equations(form)
    found = states(equations, follow(equations, equations.initial(*NEEDLE), NEEDLE_TIMES, 21))
    assert miss(found, needle_by_dop853()) < 1e-7


@pytest.mark.slow
def test_the_regular_forms_keep_their_digits_at_eccentricity_0_999():
    times, cartesian = NEEDLE_TIMES[:15], needle_equations("cartesian")
    start = cartesian.initial(*NEEDLE, precision=90)
    true = states(cartesian, al.taylor_integration(cartesian, start, 7, precision=90)(times))
    for form in "ks", "ks-anomaly":
        equations = needle_equations(form)
        assert (
            miss(states(equations, follow(equations, equations.initial(*NEEDLE), times, 9)), true)
            < 1e-12
        )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "inclination", [1.1, *(pytest.param(i, marks=pytest.mark.slow) for i in (0, math.pi))]
)
def test_an_inclined_orbit_under_every_kind_of_force(form, inclination):
    """A third body on a circle, by auxiliary unknowns; a potential in t and r; and a drag."""
    X, Y, d = ps.variables("X Y d")
    n, gm, mu = 0.25, 0.01, 2
    apart = (x - X) * (vx + n * Y) + (y - Y) * (vy - n * X) + z * vz
    equations = al.two_body_equations(
        [
            gm * d**3 * (b - a) - v / r / 500
            for a, b, v in zip(POSITION, (X, Y, 0), VELOCITY, strict=True)
        ],
        disturbing_function=(t * z + X * r) / 1000,
        auxiliary={X: -n * Y, Y: n * X, d: -(d**3) * apart},
        form=form,
        mu=mu,
    )

    def third(time):
        return 3 * np.array([math.cos(n * time), math.sin(n * time), 0])

    def rates(time, state):
        p, v, radius = state[:3], state[3:], np.linalg.norm(state[:3])
        pull = gm * (third(time) - p) / np.linalg.norm(third(time) - p) ** 3
        gradient = (np.array([0, 0, time]) + third(time)[0] * p / radius) / 1000
        return [*v, *(-mu * p / radius**3 + pull + gradient - v / radius / 500)]

    position, velocity = kp.state_from_elements((1, 0.3, inclination, 0.4, 1.1, 2), mu=mu)
    times = np.linspace(2, 14, 13)
    own = {X: third(2)[0], Y: third(2)[1], d: 1 / np.linalg.norm(third(2) - position)}
    values = follow(equations, equations.initial(position, velocity, t=2, auxiliary=own), times, 20)
    assert miss(states(equations, values), dop853(rates, [*position, *velocity], times)) < 1e-11


@pytest.mark.parametrize("form", FORMS)
def test_a_potential_keeps_the_energy(form):
    equations = al.two_body_equations(disturbing_function=k * z**2 / r**3, form=form)
    given = {k: 0.01}
    start = equations.initial([1, 0, 1], [0, 0.5, 0], parameters=given)
    values = al.taylor_integration(equations, start, 10, parameters=given)(np.arange(10))
    energy = 0.125 - 2**-0.5 - 0.01 * 2**-1.5
    assert miss(equations.energy(values, parameters=given), energy) < 1e-13


@pytest.mark.parametrize("form", FORMS)
def test_the_maps_invert_each_other_on_every_branch(form):
    equations = al.two_body_equations([0, 0, k], form=form, mu=40)
    points = [
        *np.random.default_rng(1).normal(size=(30, 6)),
        [-1, 0, 0, 0, 1, 0],
        [-1, 0, 0, 0, -1, 0],
    ]
    for point in np.array(points):
        start = equations.initial(point[:3], point[3:])
        assert list(start) == [unknown.name for unknown in equations]
        assert miss(states(equations, start), point) < 1e-14


@pytest.mark.parametrize("form", FORMS)
def test_the_maps_keep_the_kind_of_number(form):
    equations = al.two_body_equations([0, 0, k], form=form, mu=3)
    position, velocity = [1, 2, 2], [0, Fraction(1, 3), Fraction(1, 2)]
    exact = [-3, 0, 0], [0, Fraction(3, 5), Fraction(4, 5)]
    assert states(equations, equations.initial(*exact)).tolist() == [*exact[0], *exact[1]]
    assert {type(v) for v in equations.initial(position, [0, 0.5, 0]).values()} == {float}
    with gmpy2.context(precision=200):
        long = equations.initial([gmpy2.mpfr(1), 2, 2], velocity)
    assert long == equations.initial(position, velocity, precision=200)
    back = states(equations, {name: np.array([v, v]) for name, v in long.items()})
    assert back.shape == (2, 6) and {v.precision for v in back.flat} == {200}
    misses = [gmpy2.mpq(a) - b for a, b in zip(back[1], position + velocity, strict=True)]
    assert max(map(abs, misses)) < 1e-58


@pytest.mark.parametrize("bits", [53, 100])
def test_pi_is_a_number_at_a_precision(bits):
    equations = al.two_body_equations(form="ks-anomaly", mu=4 * ps.pi**2)
    start = equations.initial([1, 0, 0], [0, 2 * ps.pi, 0], precision=bits)
    assert abs(start["inverse_nu"] * 2 * math.pi - 1) < 1e-15
    assert ps.Series(start["inverse_nu"]).precision == bits


@pytest.mark.parametrize("form", FORMS)
def test_parameters_are_put_into_a_literal_state(form):
    equations = al.two_body_equations([0, 0, k], form=form)
    start = equations.initial([k, 0, 0], [0, k / 4, 1 / k], parameters={k: -2.0})
    assert start == equations.initial([-2.0, 0, 0], [0, -0.5, -0.5])


def test_a_literal_radius_may_lie_on_the_negative_axis():
    equations = al.two_body_equations(form="ks")
    assert equations.state(equations.initial([-k, 0, 0], [0, 1, 0]))[0].tolist() == [-k, 0, 0]


def test_the_anomaly_is_the_eccentric_one_for_a_literal_eccentricity():
    e, E = ps.variables("e E")
    equations = al.two_body_equations(form="ks-anomaly")
    small = e.truncate(4, e)
    start = equations.initial([1 - small, 0, 0], [0, ps.sqrt((1 + small) / (1 - small)), 0])
    solution = al.taylor_solution(equations, start, order=5)
    assert solution["t"].equals(E - e * (E - E**3 / 6 + E**5 / 120))
    assert len(solution["t"]) == 4
    assert equations.state(solution)[0][0].equals(1 - e - E**2 / 2 + E**4 / 24)


@pytest.mark.parametrize("form", ["ks", "ks-anomaly"])
def test_a_fall_with_drag_passes_through_the_centre(form):
    equations = al.two_body_equations([-v / 100 for v in VELOCITY], form=form)
    assert "inverse_r" not in equations
    run = al.taylor_integration(equations, equations.initial([0.6, 0, 0.8], [0, 0, 0]), 4.4)
    position = equations.state(run(np.linspace(0, 4.4, 400)))[0]
    radii = position @ [0.6, 0, 0.8]
    assert miss(position, np.outer(radii, [0.6, 0, 0.8])) < 1e-14
    assert 0 <= radii.min() < 1e-4 and radii[-1] > 0.3


def test_fictitious_time_serves_a_hyperbola():
    equations, times = al.two_body_equations(form="ks"), np.linspace(0, 5, 6)
    values = follow(equations, equations.initial([1, 0, 0], [0, 1.5, 1.0]), times, 3)
    true = giant_planets.integrate([0], [1, 0, 0], [0, 1.5, 1], times)[0, :, 0]
    assert miss(equations.state(values)[0], true) < 1e-12


@pytest.mark.parametrize(
    ("form", "acceleration", "R", "speed", "cause"),
    [
        ("cartesian", None, 0, 0, "collides with the centre"),
        *((form, None, r**-3 / 3, 0.5, "collides with the centre") for form in FORMS),
        ("ks", [-c / r**8 / 1000 for c in POSITION], 0, 0.1, "collides with the centre"),
        ("ks-anomaly", [v / 10 for v in VELOCITY], 0, 1, "energy reaches zero"),
        ("hansen", [0, -3, x * z], 0, 1, "angular momentum vanishes"),
    ],
)
def test_a_singularity_is_named(form, acceleration, R, speed, cause):
    equations = al.two_body_equations(acceleration, disturbing_function=R, form=form)
    start = equations.initial([1, 0, 0], [0, speed, 0])
    assert equations.explain_singularity(start) is None
    with pytest.raises(ps.PoissonError, match=cause):
        al.taylor_integration(equations, start, 30)


def test_a_pass_lost_to_a_loose_tolerance_is_not_called_only_a_collision():
    equations = al.two_body_equations()
    with pytest.raises(ps.PoissonError, match="too close for the tolerance"):
        al.taylor_integration(equations, equations.initial(*NEEDLE), 100, tolerance=1e-5)


def test_a_spare_parameter_does_not_stop_a_close_pass():
    equations = al.two_body_equations()
    start = equations.initial(*NEEDLE)
    run = al.taylor_integration(equations, start, 4, parameters={k: np.ones(2)})
    assert run(4) == al.taylor_integration(equations, start, 4)(4)


# The rigid body


def test_a_free_body_follows_jacobis_functions_and_keeps_its_momentum_in_space():
    (A, B, C), w1, w3 = (2, 3, 4), 0.9, 1.1
    w2 = w1 * math.sqrt(A * (C - A) / (B * (C - B)))
    rate = w3 * math.sqrt((C - B) * (C - A) / (A * B))
    times = np.linspace(0, 30, 61)
    sn, cn, dn, _ = ellipj(rate * times, (B - A) * A * w1**2 / ((C - B) * C * w3**2))
    equations = al.rigid_body_equations([A, B, C])
    start = equations.initial([1, 2, 3, 4], [w1, 0, w3])
    q, omega = equations.state(follow(equations, start, times, None))
    assert miss(omega, np.transpose([w1 * cn, w2 * sn, w3 * dn])) < 1e-13
    assert np.ptp(Rotation.from_quat(q).apply(omega * [A, B, C]), axis=0).max() < 1e-13
    assert miss(np.linalg.norm(q, axis=1), 1) < 1e-14


def test_a_heavy_top_with_a_torque_meets_the_equations_of_its_matrix():
    moments, centre = np.array([2, 3, 4]), np.array([0.3, -0.2, 0.5])
    height = sum(c * a for c, a in zip(centre, ps.variables("a31 a32 a33"), strict=True))
    omega1, a12, b = ps.variables("omega1 a12 b")
    equations = al.rigid_body_equations(
        moments, [-omega1 / 10, t * a12 / 50, b], force_function=-height, auxiliary={b: -b}
    )

    def rates(time, state):
        matrix, omega = state[:9].reshape(3, 3), state[9:]
        torque = [-omega[0] / 10, time * matrix[0, 1] / 50, math.exp(-time)]
        total = np.cross(moments * omega, omega) + np.cross(centre, -matrix[2]) + torque
        return [*np.cross(matrix, omega).flat, *total / moments]

    matrix, omega = Rotation.from_rotvec([0.3, 1, -2]).as_matrix(), [0.5, -1, 2]
    times = np.linspace(0, 10, 11)
    true = dop853(rates, [*matrix.flat, *omega], times)
    values = follow(equations, equations.initial(matrix, omega, auxiliary={b: 1}), times, None)
    q, omega = equations.state(values)
    assert miss(Rotation.from_quat(q).as_matrix().reshape(-1, 9), true[:, :9]) < 1e-12
    assert miss(omega, true[:, 9:]) < 1e-12
    assert miss(equations.energy(values), omega**2 @ moments / 2 + true[:, 6:9] @ centre) < 1e-12


def test_literal_moments_give_eulers_equations():
    A, B, C, omega2, omega3 = ps.variables("A B C omega2 omega3")
    assert al.rigid_body_equations([A, B, C])["omega1"].equals((B - C) / A * omega2 * omega3)
    assert al.rigid_body_equations([A + B, B, C])["omega1"].equals(
        (B - C) * ps.reciprocal(A + B) * omega2 * omega3
    )


# The common type, and bad input


def test_equations_are_a_mapping_that_pickles_and_serves_scipy():
    equations = al.two_body_equations(form="ks-anomaly")
    copy = pickle.loads(pickle.dumps(equations))
    assert isinstance(copy, al.Equations) and copy == equations and copy.time == "E"
    assert equations["u1"] == equations[ps.variables("u1")] and "x" not in equations
    start = copy.initial([1.0, 0, 0], [0, 1, 0])
    end = dop853(ps.vector_field(copy, time=copy.time), list(start.values()), [0, math.pi])[-1]
    assert miss(states(copy, dict(zip(copy, end, strict=True))), [-1, 0, 0, 0, -1, 0]) < 1e-12


def start_of(form, position=(1, 0, 0), velocity=(0, 1, 0), **options):
    return al.two_body_equations(form=form).initial(position, velocity, **options)


def attitude(given):
    return al.rigid_body_equations([1, 2, 3]).initial(given, [0, 0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.nbody_equations([]), "at least one body"),
        (lambda: al.nbody_equations(1), "must be a list"),
        (lambda: al.nbody_equations([-1]), "not be negative"),
        (lambda: al.nbody_equations([1j]), "must be real"),
        (lambda: al.nbody_equations([1], mu=0), "mu must be positive"),
        (lambda: al.nbody_equations([1], form="cubic"), "the form"),
        (lambda: al.nbody_equations([ps.variables("x1")]), "the name x1"),
        (lambda: al.nbody_equations([1, 1]).initial([[1, 0, 0]], [[0, 1, 0]]), "length 2"),
        (lambda: al.nbody_equations([1]).state({"x1": 1}), "lack y1"),
        (lambda: al.two_body_equations().state(start_of("cartesian") | {"x": None}), "real number"),
        (lambda: al.two_body_equations(form="polar"), "the form"),
        (lambda: al.two_body_equations([x, y]), "length 3"),
        (lambda: al.two_body_equations([1 / x, 0, 0]), "not a polynomial in x"),
        (lambda: al.two_body_equations([ps.sqrt(r), 0, 0]), "not a polynomial in r"),
        (lambda: al.two_body_equations([ps.cos(ps.angles("t")), 0, 0]), "not a polynomial in t"),
        (lambda: al.two_body_equations([x.truncate(2, x), 0, 0]), "without_limits"),
        (lambda: al.two_body_equations(disturbing_function=vx), "velocity"),
        (lambda: al.two_body_equations(auxiliary={x: 1}), "x cannot be an auxiliary"),
        (lambda: al.two_body_equations(auxiliary={"h": 1}, form="ks"), "the name h"),
        (lambda: al.two_body_equations([ps.variables("s"), 0, 0], form="ks"), "the name s"),
        (
            lambda: al.two_body_equations(auxiliary={k: 1}).initial([1, 0, 0], [0, 1, 0]),
            "value of k",
        ),
        (lambda: start_of("ks", auxiliary={k: 1}), "k is not an auxiliary"),
        (lambda: start_of("ks", position=(0, 0, 0)), "collides"),
        (lambda: start_of("ks", position=(math.nan, 0, 0)), "the position: nan"),
        (lambda: start_of("ks", position=(1, 1, 0)), "precision="),
        (lambda: start_of("ks-anomaly", velocity=(0, 2, 0)), "bound orbit"),
        (lambda: start_of("hansen", velocity=(2, 0, 0)), "radial"),
        (lambda: al.rigid_body_equations([1, 0, 1]), "must be positive"),
        (lambda: attitude([0, 0, 0, 0]), "not be zero"),
        (lambda: attitude(-np.eye(3)), "not a rotation"),
        (lambda: attitude(2 * np.eye(3)), "not a rotation"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


@pytest.mark.parametrize("attitude", [[0, 0, 0, 1], [[1, 0, 0], [0, 1, 0], [0, 0, 1]]])
@pytest.mark.parametrize("name", ["a11", "a23", "q4", "omega1"])
def test_a_parameter_may_be_named_as_a_part_of_the_state(attitude, name):
    top = al.rigid_body_equations([2, 2, 1])
    start = top.initial(attitude, [0, 0, ps.variables(name)], parameters={name: 5})
    assert list(start.values()) == [0, 0, 0, 1, 0, 0, 5]
