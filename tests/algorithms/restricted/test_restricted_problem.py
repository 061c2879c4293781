"""The restricted problem, against an integration of its equations in the plain form."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

MOON, SUN = 0.012150585, 3.0404e-6
problem = cache(al.restricted_problem)


def acceleration(mu, r, v):
    pulls = (
        m * (r - [x, 0, 0]) / math.dist(r, [x, 0, 0]) ** 3 for m, x in ((1 - mu, -mu), (mu, 1 - mu))
    )
    return np.array([r[0] + 2 * v[1], r[1] - 2 * v[0], 0]) - sum(pulls)


def integrate(mu, position, velocity, time):
    def rates(_, s):
        return [*s[3:], *acceleration(mu, s[:3], s[3:])]

    return solve_ivp(
        rates, (0, time), [*position, *velocity], "DOP853", rtol=2.3e-14, atol=1e-17
    ).y[:, -1]


def error_of(mu, orbit, time):
    return np.abs(integrate(mu, *orbit.states(0), time)[:3] - orbit.states(time)[0]).max()


@pytest.mark.parametrize("mu", [0.5, MOON, SUN, 1e-12])
def test_the_five_points_are_at_rest(mu):
    points = problem(mu).points
    assert (
        points["L3"][0] < -mu < points["L1"][0] < 1 - mu < points["L2"][0] and points["L4"][1] > 0
    )
    for r in points.values():
        assert np.abs(acceleration(mu, r, np.zeros(3))).max() < 1e-14


@pytest.mark.parametrize("name", ["L1", "L2", "L3", "L4"])
def test_the_series_of_a_point_errs_at_the_next_order(name):
    def error(mu):
        values = {"mu": mu, "hill": (mu / 3) ** (1 / 3)}
        return abs(problem(mu).point_series(name, 4).evaluate(values) - problem(mu).points[name][0])

    if name == "L4":
        assert error(0.1) < 1e-16
    else:  # hill halves when mu falls by 8
        masses = (0.04, 0.02) if name == "L3" else (8e-6, 1e-6)
        assert math.log2(error(masses[0]) / error(masses[1])) == pytest.approx(5, abs=0.15)


def test_the_values_at_the_earth_moon_l1():
    """The frequencies of Jorba and Masdemont's expansion, in units of the distance to the Moon."""
    gap = 1 - MOON - problem(MOON).points["L1"][0]
    rates = problem(MOON).lindstedt("L1", 3, modes=[3, 4]).frequencies.values()
    found = [
        [f.coefficient(1), *(f.coefficient(ps.parse(f"{A}^2")) * gap**2 for A in ("A3", "A4"))]
        for f in rates
    ]
    expected = [[2.33438588, -4.08309693, -0.08237549], [2.26883109, -0.91453179, -0.32871397]]
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-8)
    assert problem(MOON).halo("L1", 0, order=25).period == pytest.approx(2.74299407, abs=1e-8)


@pytest.mark.parametrize(("mu", "amplitude"), [(MOON, 0.005), (SUN, 0.001)])
@pytest.mark.parametrize("name", ["L1", "L2"])
def test_the_error_of_a_halo_falls_with_the_order(mu, amplitude, name):
    orbits = [problem(mu).halo(name, amplitude, order=order) for order in (25, 15, 9, 3)]
    errors = np.array([error_of(mu, x, x.period / 2) for x in orbits])
    assert errors[0] < 1e-12 and (errors[1:] > 100 * errors[:-1]).all()
    assert all(0.05 < x.error / error < 20 for x, error in zip(orbits[1:], errors[1:], strict=True))


@pytest.mark.parametrize("name", ["L1", "L2"])
def test_the_amplitude_of_a_halo_is_its_first_harmonic_and_its_sign_the_side(name):
    north, south = (problem(MOON).halo(name, size) for size in (0.02, -0.02))
    times = np.arange(64) * north.period / 64
    z = north.states(times)[0][:, 2]
    assert abs(np.fft.rfft(z)[1]) / 32 == pytest.approx(0.02, rel=1e-12) and z.max() > -z.min()
    assert south.states(times)[0] == pytest.approx(north.states(times)[0] * [1, 1, -1])
    constants = problem(MOON).jacobi_constant(*north.states(times))
    assert np.ptp(constants) < 1e-7
    assert north.collection()["x"].evaluate({"phi3": 0.0}) == pytest.approx(north.states(0)[0][0])


FAMILIES = {
    "lyapunov L1": lambda p, s, n: p.lyapunov("L1", s / 10, order=n),
    "lyapunov L3": lambda p, s, n: p.lyapunov("L3", s, order=n),
    "short L4": lambda p, s, n: p.lyapunov("L4", s, order=n),
    "long L5": lambda p, s, n: p.lyapunov("L5", s / 10, order=n, family="long"),
    "vertical L2": lambda p, s, n: p.vertical("L2", s / 3, order=n),
    "lissajous L1": lambda p, s, n: p.lissajous("L1", (s / 20, s / 10), order=n, phases=(1, 2)),
    "lissajous L4": lambda p, s, n: p.lissajous("L4", (s / 4, s / 8, s / 2), order=n),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_errs_at_the_next_order(family):
    errors = [
        error_of(MOON, FAMILIES[family](problem(MOON), size, 4), 1.3) for size in (0.02, 0.01)
    ]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.2)


def test_an_orbit_on_the_stable_manifold_tends_to_its_lyapunov_orbit():
    series, origin = problem(MOON).lindstedt("L2", 9, modes=[1, 2, 3]), problem(MOON).points["L2"]
    start = series.motion({"A3": 0.005, "u2": 0.004}, 0.0)
    state = np.array(list(start.values()))
    end = integrate(MOON, state[:3] + origin, state[3:], 3.0)[:3] - origin
    bounded = series.motion({"A3": 0.005}, 3.0)
    assert 1e-6 < np.abs(end - [bounded[x] for x in "xyz"]).max() < 1e-5


def test_an_amplitude_past_the_reach_is_refused_or_warned_of():
    with pytest.raises(ps.PoissonError, match=r"nearer primary is only 0\.1509"):
        problem(MOON).halo("L1", 15000)
    with pytest.raises(ps.PoissonError, match="past the reach"):
        problem(MOON).lyapunov("L1", 0.1, order=3)
    with pytest.warns(RuntimeWarning, match="near the reach"):
        problem(MOON).halo("L1", 0.11)


def test_the_hamiltonian_is_jacobis_constant_and_tisserands_parameter_is_its_limit():
    mu, orbit = 1e-9, kp.Elements(2.5, 0.4, 0.3, 1, 2, 3)
    r, v = kp.state_from_elements(orbit)
    rotating = v - np.cross([0, 0, 1], r)
    constant = problem(mu).jacobi_constant(r, rotating)
    values = dict(zip(("x", "y", "z", "px", "py", "pz"), (*r, *v), strict=True))
    assert -2 * problem(mu).hamiltonian.evaluate(values) == pytest.approx(constant, rel=1e-14)
    assert problem(mu).tisserand(*orbit[:3]) == pytest.approx(constant, abs=1e-8)


@pytest.mark.parametrize("mu", [0.3, MOON, SUN])
def test_the_curves_of_zero_velocity_open_at_each_point_in_turn(mu):
    levels = [problem(mu).jacobi_constant(r, [0, 0, 0]) for r in problem(mu).points.values()][:4]
    between = [levels[0] + 0.1, *np.convolve(levels, [0.5, 0.5], "valid"), levels[3] - 0.1]
    for constant, count in zip(between, (3, 2, 1, 2, 0), strict=True):
        curves = problem(mu).zero_velocity_curves(constant)
        assert len(curves) == count
        for curve in curves:
            found = problem(mu).jacobi_constant(np.pad(curve, [(0, 0), (0, 1)]), [0, 0, 0])
            assert found == pytest.approx(constant, rel=1e-11) and curve[0] == pytest.approx(
                curve[-1]
            )


def test_an_expansion_errs_at_the_next_degree_and_is_exact_at_l4():
    exact = al.restricted_problem(Fraction(1, 100))
    for name in ("L2", "L4"):
        series, (x, y, _) = exact.expansion(name, 4), exact.points[name]

        def error(size, series=series, x=x, y=y):
            steps = dict(
                zip(
                    ("x", "y", "z", "px", "py", "pz"),
                    size * np.array([1, 2, 3, 1, 2, 3]),
                    strict=True,
                )
            )
            whole = {
                n: step + {"x": x, "y": y, "px": -y, "py": x}.get(n, 0) for n, step in steps.items()
            }
            return abs(series.evaluate(steps) - exact.hamiltonian.evaluate(whole))

        assert math.log2(error(2e-3) / error(1e-3)) == pytest.approx(5, abs=0.15)
    assert series.precision is None


def test_the_normal_form_has_the_frequencies_of_the_lindstedt_series():
    for name in ("L1", "L4"):
        normal = problem(MOON).normal_form(name, 2)
        ours = sorted(abs(f.coefficient(1)) for f in normal.frequencies.values())
        rates = problem(MOON).lindstedt(name, 1)
        theirs = [
            f.coefficient(1)
            for f in (*rates.frequencies.values(), *list(rates.exponents.values())[:1])
        ]
        assert ours == pytest.approx(sorted(theirs), rel=1e-12)


def test_the_elliptic_equations_are_those_of_three_bodies():
    from support import nbody

    mu, e, last = 0.1, 0.3, 2.0
    system = kp.PlanetarySystem([0, mu], central_mass=1 - mu)

    def inertial(f, state):
        """Return the states of the particle and the small primary, relative to the large one."""
        x, y, z, px, py, pz = state
        r, rate = (1 - e**2) / (1 + e * math.cos(f)), (1 + e * math.cos(f)) ** 2 / (1 - e**2) ** 1.5
        turn = np.array([[math.cos(f), -math.sin(f), 0], [math.sin(f), math.cos(f), 0], [0, 0, 1]])
        places, momenta = (
            np.array([[x + mu, y, z], [1, 0, 0]]),
            np.array([[px, py + mu, pz], [0, 1, 0]]),
        )
        stretch = e * math.sin(f) / (1 + e * math.cos(f))
        return r * places @ turn.T, r * rate * (momenta + stretch * places) @ turn.T

    start = [0.3, 0.1, 0.1, -0.1, 1.3, 0.1]
    field = ps.vector_field(al.restricted_problem(mu, e=e).equations, time="f")
    end = solve_ivp(field, (0, last), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    E = 2 * math.atan(((1 - e) / (1 + e)) ** 0.5 * math.tan(last / 2))
    expected = nbody.integrate(system, *inertial(0, start), [E - e * math.sin(E)])[0][0]
    assert inertial(last, end)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.restricted_problem(0.7), "smaller mass"),
        (lambda: al.restricted_problem(0), "smaller mass"),
        (lambda: al.restricted_problem(0.1, e=1), "eccentricity"),
        (lambda: al.restricted_problem(ps.variables("x")), "other names"),
        (lambda: al.restricted_problem(ps.variables("mu")).points, "needs a number for mu"),
        (lambda: al.restricted_problem(0.1, e=0.1).halo("L1", 0.01), "circular problem"),
        (lambda: problem(MOON).halo("L6", 0.01), "one of L1"),
        (lambda: problem(MOON).halo("L3", 0.01), "L1 and L2"),
        (lambda: problem(MOON).lyapunov("L1", 0.01, family="long"), "no 'long' one"),
        (lambda: problem(0.3).lyapunov("L4", 0.01), "0 families"),
        (lambda: problem(MOON).lissajous("L1", 0.01), "2 centres"),
        (lambda: problem(MOON).lissajous("L1", (0.001, 0.001), order=3).period, "no period"),
        (lambda: problem(MOON).expansion("L1", 2, e_order=2), "elliptic"),
        (lambda: problem(MOON).tisserand(1, 2, 0), "negative past 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
