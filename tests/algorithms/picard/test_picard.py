import math
import pickle
from functools import cache

import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

SUN = 0.01720209895**2  # in au and days
SCHEMES, KINDS = (1, 2, 3, 4), ("chebyshev", "poisson")


def planet(inverse_mass, *elements):
    gm = SUN / inverse_mass
    return gm, *kp.state_from_elements(elements, mu=SUN + gm)


JUPITER = planet(1047.35, 5.2026, 0.0485, 0.0227, 1.754, 4.78, 0.35)
SATURN = planet(3497.9, 9.555, 0.0555, 0.0434, 1.984, 5.92, 5.53)
MARS = planet(3098700, 1.5237, 0.0934, 0.0323, 0.865, 5.0, 0.34)
MINOR = kp.state_from_elements((2.767, 0.0785, 0.185, 1.40, 1.28, 0.11), mu=SUN)
PERIOD = math.tau * math.sqrt(2.767**3 / SUN)


def integrated(state, times, perturbers, mu=SUN):
    """Integrate the perturbers too, so that nothing is shared with the theory."""
    masses = np.array([body[0] for body in perturbers])[:, None]

    def inverse_square(x):
        return x / np.linalg.norm(x, axis=-1, keepdims=True) ** 3

    def field(_, y):
        places, velocities = y.reshape(2, -1, 3)
        x, others = places[0], places[1:]
        pulls = masses * (inverse_square(others - x) - inverse_square(others))
        own = pulls.sum(axis=0) - mu * inverse_square(x)
        return np.vstack([velocities, own, -(mu + masses) * inverse_square(others)]).ravel()

    start = np.swapaxes([state, *(body[1:] for body in perturbers)], 0, 1).ravel()
    run = solve_ivp(field, times[[0, -1]], start, "DOP853", times, rtol=3e-14, atol=1e-18)
    return run.y.T.reshape(len(times), 2, -1, 3)[:, :, 0].swapaxes(0, 1)


def solve(span=PERIOD / 4, state=MINOR, **options):
    return al.picard_solution(*state, span, **{"perturbers": [JUPITER], "mu": SUN, **options})


def assert_meets_integration(motion, state, perturbers, bound=1e-10):
    times = np.linspace(motion.breaks[0], motion.breaks[-1], 201)
    positions, velocities = integrated(state, times, perturbers)
    assert np.linalg.norm(motion.position(times) - positions, axis=1).max() < bound
    assert np.linalg.norm(motion.velocity(times) - velocities, axis=1).max() < bound / 50


@cache
def two_revolutions(scheme, form):
    # In one segment this pair ends in its own rounding noise, which differs between processors.
    segments = 2 if (scheme, form) == (1, "poisson") else 1
    return solve(2 * PERIOD, scheme=scheme, form=form, tolerance=1e-11, segments=segments)


@pytest.mark.parametrize("form", ["chebyshev", pytest.param("poisson", marks=pytest.mark.slow)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_meets_integration_over_two_revolutions(scheme, form):
    motion, times = two_revolutions(scheme, form), np.linspace(0, 2 * PERIOD, 500)
    assert_meets_integration(motion, MINOR, [JUPITER])
    other = two_revolutions(4, "chebyshev")
    assert np.abs(motion.position(times) - other.position(times)).max() < 1e-11
    assert (
        np.abs(motion.position(times) - solve(2 * PERIOD, perturbers=[]).position(times)).max()
        > 1e-3
    )


def test_the_variational_scheme_needs_the_fewest_iterations():
    *others, last = (two_revolutions(scheme, "chebyshev").iterations for scheme in SCHEMES)
    assert 4 * last <= min(others)


@pytest.mark.parametrize(("scheme", "power"), [(1, 1), (2, 1), (3, 1), (4, 2)])
def test_only_the_variational_scheme_gains_an_order_of_the_mass_in_a_step(scheme, power):
    full, half = (
        solve(perturbers=[(JUPITER[0] * share, *JUPITER[1:])], scheme=scheme).changes[0][1]
        for share in (1, 0.5)
    )
    assert math.log2(full / half) == pytest.approx(power, abs=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_both_kinds_of_series_go_through_the_same_iterates(scheme):
    first, second = (solve(scheme=scheme, form=form) for form in KINDS)
    assert first.changes[0] == pytest.approx(second.changes[0], rel=1e-3, abs=1e-12)


def test_the_series_can_be_used_by_themselves():
    chebyshev, poisson = (solve((100, 700), form=form, segments=2) for form in KINDS)
    assert chebyshev.breaks == poisson.breaks == (100, 400, 700)
    x, rate = poisson.coordinates[1]["x"], poisson.frequencies[1]
    assert isinstance(x, ps.Series) and x.is_approximate
    assert isinstance(chebyshev.coordinates[1]["x"], Chebyshev)
    at = {"t": 50.0, "u": 50 * rate}
    assert x.evaluate(at) == pytest.approx(chebyshev.coordinates[1]["x"](50), abs=1e-11)
    assert x.evaluate(at) == pytest.approx(chebyshev.position(450)[0], abs=1e-11)
    speed = x.time_derivative({"u": rate}).evaluate(at)
    assert speed == pytest.approx(chebyshev.velocity(450)[0], abs=1e-13)
    assert (pickle.loads(pickle.dumps(poisson)).position(450) == poisson.position(450)).all()


@pytest.mark.parametrize("form", KINDS)
def test_several_perturbers_backwards_from_a_julian_date(form):
    bodies = [JUPITER, SATURN, MARS]
    motion = solve((2451545, 2450045), perturbers=bodies, form=form, segments=2)
    assert_meets_integration(motion, MINOR, bodies)


@pytest.mark.parametrize("form", KINDS)
@pytest.mark.parametrize(
    "elements",
    [(2.5, 0, 0, 0, 0, 0), (2.5, 0, math.pi, 0, 0, 1), (5.2026, 0.05, 0.2, 1.754, 4.78, 1.4)],
    ids=["circular", "retrograde", "trojan"],
)
def test_no_orbit_is_singular(elements, form):
    state = kp.state_from_elements(elements, mu=SUN)
    assert_meets_integration(solve(900, state, form=form), state, [JUPITER])


def test_an_eccentric_orbit_is_cut_where_it_needs_to_be():
    state = kp.state_from_elements((2.2, 0.9, 0.5, 1, 2, 3), mu=SUN)
    motion = solve(1500, state)
    assert len(set(np.diff(motion.breaks))) > 1
    assert_meets_integration(motion, state, [JUPITER])


@pytest.mark.parametrize("form", KINDS)
def test_a_very_short_span(form):
    assert_meets_integration(solve(0.01, form=form), MINOR, [JUPITER], 1e-13)


def test_the_perturber_may_outweigh_the_central_body():
    earth, moon = 403503.0, ([384400, 0, 0], [0, 1.02, 0.09])  # in km and s
    sun, times = (1.32712e11, [1.496e8, 0, 0], [0, 29.8, 0]), np.linspace(0, 2.4e6, 20)
    motion = al.picard_solution(*moon, times[-1], perturbers=[sun], mu=earth)
    assert np.abs(motion.position(times) - integrated(moon, times, [sun], earth)[0]).max() < 1e-5


@pytest.mark.parametrize("form", KINDS)
def test_the_states_meet_integration_in_si(form):
    au, day = 1.495978707e11, 86400
    mu, times = SUN * au**3 / day**2, np.linspace(0, 400 * day, 9)
    state, jupiter = ((r * au, v * au / day) for r, v in (MINOR, JUPITER[1:]))
    perturbers = [(mu / 1047.35, *jupiter)]
    motion = al.picard_solution(*state, times[-1], perturbers=perturbers, mu=mu, form=form)
    (positions, velocities), true = motion.states(times), integrated(state, times, perturbers, mu)
    assert abs(positions - true[0]).max() < 10 and abs(velocities - true[1]).max() < 1e-6
    for given, shape in (day, ()), (times.reshape(3, 3), (3, 3)), ([], (0,)):
        assert [x.shape for x in motion.states(given)] == [(*shape, 3)] * 2


@pytest.mark.parametrize("form", KINDS)
@pytest.mark.parametrize("span", [(100, 700), (700, 100)])
def test_the_saved_collection_gives_the_motion(form, span, tmp_path):
    motion = solve(span, form=form, segments=2)
    ps.save(motion.collection(), tmp_path / "motion.psb")
    series = ps.load(tmp_path / "motion.psb")
    start, end, frequency = (float(series[f"{x}1"]) for x in ("start", "end", "frequency"))
    times = np.linspace(start, end, 7)
    at = {"t": times - start, "u": frequency * (times - start)}
    if form == "chebyshev":
        at = {"theta": np.arccos((2 * times - start - end) / abs(end - start))}
    values = ps.evaluate([series[f"{x}1"] for x in ("x", "y", "z", "vx", "vy", "vz")], at)
    assert abs(np.transpose(values) - np.hstack(motion.states(times))).max() < 1e-11
    assert series["x1"].is_approximate and "x_{0} &=" in motion._repr_latex_()


def test_a_perturber_may_follow_an_ephemeris():
    span = (1000, 1600)
    jupiter = solve(span, JUPITER[1:], perturbers=[], mu=SUN + JUPITER[0]).ephemeris()
    assert_meets_integration(
        solve(span, perturbers=[(JUPITER[0], jupiter.position)]), MINOR, [JUPITER]
    )


@pytest.mark.parametrize("span", [(128.25, 0.3), (500.1, 0.1), (-300.7, 0.1), (-77.7, 0.3)])
def test_a_perturbers_ephemeris_need_not_outlast_the_span(span):
    jupiter = solve(span, JUPITER[1:], perturbers=[], mu=SUN + JUPITER[0]).ephemeris()
    motion = solve(span, perturbers=[(JUPITER[0], jupiter.position)])
    assert motion.position(span[1]) == pytest.approx(solve(span).position(span[1]), abs=1e-11)


@pytest.mark.parametrize("form", KINDS)
def test_the_ephemeris_keeps_the_motion(form, tmp_path):
    motion = solve(-900, form=form, segments=2)
    motion.ephemeris().save(tmp_path / "minor")
    loaded = al.ChebyshevEphemeris.load(tmp_path / "minor")
    times = np.linspace(-900, 0, 77)
    assert np.abs(loaded.position(times) - motion.position(times)).max() < motion.tolerance
    assert np.abs(loaded.velocity(times) - motion.velocity(times)).max() < 1e-11
    rough = motion.ephemeris(tolerance=1e-5)
    assert rough.coefficients.size < loaded.coefficients.size


def test_times_keep_their_shape_and_stay_in_the_span():
    motion = solve(100)
    assert motion.position(0) == pytest.approx(MINOR[0], abs=1e-13)
    assert motion.velocity(np.ones((2, 5))).shape == (2, 5, 3)
    assert motion.position([]).shape == (0, 3)
    with pytest.raises(ps.PoissonError, match="outside the span"):
        motion.position([50, 101])


@pytest.mark.parametrize("segments", [None, 1])
def test_a_close_approach_is_named(segments):
    state = JUPITER[1] + 75 * JUPITER[2] + [0, 0, 0.05], 0.7 * JUPITER[2]
    with pytest.raises(ps.PoissonError, match="close approach to perturber 1 near the time"):
        solve(600, state, perturbers=[SATURN, JUPITER], segments=segments)


GRAZER = kp.state_from_elements((2.2, 0.999, 0.5, 1, 2, 3), mu=SUN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": (JUPITER[1], MINOR[1] / 2)}, "collision with perturber 0"),
        ({"state": ([2, 0, 0], [-0.001, 0, 0])}, "collision with the central body"),
        ({"state": GRAZER, "span": 900, "segments": 1}, "close approach to the central body"),
        ({"state": GRAZER, "form": "poisson"}, "close an approach to the central body"),
        ({"span": 6 * PERIOD, "scheme": 1, "segments": 1}, "stops converging"),
        ({"span": 40 * PERIOD, "segments": 1}, "do not resolve the motion"),
        ({"span": 1e-16}, "too short"),
        ({"span": (2451545, 2451545 + 1e-9), "segments": 5}, "too short"),
        ({"max_iterations": 2, "segments": 1}, "not converged at max_iterations=2"),
        ({"state": ([2, 0, 0], [0, 1, 0])}, "not elliptic"),
        ({"state": ([2, 0], [0, 1])}, "position must be x, y and z"),
        ({"span": 0}, "span"),
        ({"span": (0, 1, 2)}, "span"),
        ({"span": math.inf}, "span"),
        ({"span": 1e15}, "too many"),
        ({"scheme": 5}, "1, 2, 3 or 4"),
        ({"form": "taylor"}, "chebyshev"),
        ({"mu": -1}, "mu"),
        ({"tolerance": 0}, "tolerance"),
        ({"tolerance": 1e-17}, "lost in rounding"),
        ({"segments": 0}, "segments"),
        ({"perturbers": None}, "must be a list"),
        ({"perturbers": JUPITER}, "perturber 0 must be"),
        ({"perturbers": [(-1, *JUPITER[1:])]}, "negative"),
        ({"perturbers": [(1e-7, lambda times: times)]}, "shape"),
    ],
)
def test_errors_name_their_cause(options, message):
    with pytest.raises(ps.PoissonError, match=message):
        solve(**options)
