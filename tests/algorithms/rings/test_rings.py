"""The Gauss ring against quadrature; the evolution against series and unaveraged motion."""

import math
import re
from dataclasses import replace
from functools import cache

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.convergence import observed_order

import algorithms as al
import kepler_processor as kp
import poisson as ps

ECCENTRICITIES = [0.0, 1e-15, 1e-8, 1e-3, 0.2056, 0.7, 0.99]

# The mean equations are tried with masses that make them quick, though no true orbit obeys them.
heavy_rings = pytest.mark.filterwarnings("ignore:the mean over ring")


def by_trapezoids(a, e, points, count=4096):
    E = (np.arange(count) + 0.5) * math.tau / count
    ring = a * np.stack([np.cos(E) - e, math.sqrt(1 - e * e) * np.sin(E), 0 * E], axis=-1)
    between = ring - points[:, None]
    distance, weight = np.linalg.norm(between, axis=-1), (1 - e * np.cos(E)) / count
    force = np.einsum("nk,nki->ni", weight / distance**3, between)
    return (weight / distance).sum(axis=1), force, distance.min(axis=1)


def by_precise_quadrature(a, e, point, nearest, distance):
    """Gauss's rule in 40 digits, on arcs that grow from the anomaly of the nearest approach."""
    with mpmath.workdps(40):
        a, e, x, y, z = map(mpmath.mpf, (a, e, *map(float, point)))
        b, sums = a * mpmath.sqrt(1 - e * e), [0] * 4
        graded = np.geomspace(distance / 4, 0.2, 2 - round(1.5 * math.log(distance)))
        ends = [0, *graded, *np.linspace(0.4, math.pi, 12)]
        for low, high in zip(map(mpmath.mpf, ends), [*ends[1:-1], mpmath.pi], strict=False):
            for node, weight in zip(*np.polynomial.legendre.leggauss(16), strict=True):
                for side in (1, -1):
                    cos, sin = mpmath.cos_sin(
                        nearest + side * (low + (high - low) * (1 + node) / 2)
                    )
                    d = (a * (cos - e) - x, b * sin - y, -z)
                    square = sum(c * c for c in d)
                    term = (high - low) * weight * (1 - e * cos) / mpmath.sqrt(square)
                    parts = (term, *(term * c / square for c in d))
                    sums = [s + part for s, part in zip(sums, parts, strict=True)]
        U, *force = (float(s / (4 * mpmath.pi)) for s in sums)
    return U, np.array(force)


def error_of(result, U, force, floor=0.0):
    size = np.maximum(np.linalg.norm(force, axis=-1), floor)
    misses = np.linalg.norm(result[1] - force, axis=-1) / size
    return max(np.abs(result[0] / U - 1).max(), misses.max())


def places(name, e):
    """Points for a ring with a = 1."""
    random, b, t = np.random.default_rng(5), math.sqrt(1 - e * e), np.linspace(-2, 2, 21)
    cloud = random.normal(size=(200, 3))
    hyperbola = np.stack([e * np.cosh(t) - e, 0 * t, b * np.sinh(t)], axis=-1)
    hyperbola = np.concatenate([hyperbola, hyperbola * [-1, 1, 1] - [2 * e, 0, 0]])
    return {
        "random": cloud,
        "plane": cloud * [1, 1, 0],
        "apsidal plane": cloud * [1, 0, 1],
        "axes": np.concatenate(
            [np.outer(t, axis) - [c, 0, 0] for axis in np.eye(3) for c in (0, e)]
        ),
        "foci and centre": np.outer([0, -1, -2], [e, 0, 0]),
        "hyperbola": np.concatenate([hyperbola + d * cloud[:42] for d in (0, 1e-14, 1e-8, 1e-4)]),
        "far": cloud * np.geomspace(10, 1e60, 200)[:, None],
    }[name]


PLACES = ["random", "plane", "apsidal plane", "axes", "foci and centre", "hyperbola", "far"]


def error_in(name, e):
    points = places(name, e)
    U, force, distance = by_trapezoids(1.0, e, points)
    clear = distance > 0.009
    # Where the pulls of the two sides cancel, the quadrature itself has only an absolute accuracy.
    floor = 0.01 * U[clear] / distance[clear]
    return error_of(al.gauss_ring(1, e, points[clear]), U[clear], force[clear], floor)


@pytest.mark.parametrize("e", ECCENTRICITIES)
@pytest.mark.parametrize("name", PLACES)
def test_the_ring_meets_quadrature(name, e):
    assert error_in(name, e) < 1e-11


def error_near(e, distance):
    a, b, errors = 1.7, math.sqrt(1 - e * e), []
    for E, turn in ((0.0, 0.0), (0.9, 1.0), (2.5, 0.5), (4.0, 0.3)):
        normal = np.array([b * math.cos(E), math.sin(E), 0])
        offset = normal / np.linalg.norm(normal) * math.cos(math.pi * turn)
        offset[2] = round(math.sin(math.pi * turn), 12)
        point = a * (np.array([math.cos(E) - e, b * math.sin(E), 0]) + distance * offset)
        true = by_precise_quadrature(a, e, point, E, distance)
        errors.append(error_of(al.gauss_ring(a, e, point), *true))
    return max(errors)


@pytest.mark.parametrize(
    ("e", "distance"),
    [(0, 1e-2), (0, 1e-13), (1e-9, 1e-8), (0.5, 1e-4), (0.5, 1e-12), (0.99, 1e-7)],
)
def test_no_digits_are_lost_near_the_ring(e, distance):
    assert error_near(e, distance) < 1e-11


@pytest.mark.parametrize("e", [*ECCENTRICITIES, 1 - 1e-9])
def test_the_force_near_the_focus_is_the_tide_to_full_relative_accuracy(e):
    U, force = al.gauss_ring(2, e, [0, 0, 0])
    assert pytest.approx(0.5, rel=1e-11) == U and not force.any()
    point, b = np.array([3e-30, -1e-30, 2e-30]), 2 * math.sqrt((1 - e) * (1 + e))
    tide = point * [0.5, 0.5, -1] / b**3
    assert al.gauss_ring(2, e, point)[1] == pytest.approx(tide, rel=1e-13, abs=0)


def test_arguments_broadcast_and_any_unit_of_length_serves():
    points = np.random.default_rng(1).normal(size=(4, 1, 3))
    U, force = al.gauss_ring([1, 2], [0.1, 0.6], points)
    assert U.shape == (4, 2) and force.shape == (4, 2, 3)
    for unit in (1, 1e-120, 1e120):
        one, pull = al.gauss_ring(2 * unit, 0.6, points[3, 0] * unit)
        assert isinstance(one, float)
        assert error_of((one * unit, pull * unit**2), U[3, 1], force[3, 1]) < 1e-14
    assert al.gauss_ring(1, 0.5, [0, 1e300, 0])[0] * 1e300 == pytest.approx(1)
    assert al.gauss_ring(1, 0.5, np.empty((0, 3)))[1].shape == (0, 3)


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_a_point_on_the_ring_is_refused(e):
    for E in np.linspace(0, math.tau, 37):
        point = [3 * (math.cos(E) - e), 3 * math.sqrt((1 - e) * (1 + e)) * math.sin(E), 0]
        with pytest.raises(ps.PoissonError, match="is on the ring"):
            al.gauss_ring(3, e, [[0, 0, 1], point])


START = (1.0, 0.4, 0.9, 0.3, 1.1)
TILTED = al.GaussRing(1.0, 30.0, 0.5, 0.3, 2.0, 0.7)


@cache
def legendre_equations(degree):
    """The mean of a2/Delta, and its derivatives by the satellite's elements."""
    mean = kp.legendre_expansion(degree, averaged=True).without_limits()
    return [mean, *(mean.diff(name) for name in ("e1", "s1", "Omega1", "varpi1"))]


def by_legendre(degree, ring, span):
    """Integrate Lagrange's equations in e, s = sin(i/2), Omega and varpi, for a = mu = 1."""
    fixed = {"alpha": 1 / ring.a, "e2": ring.e, "s2": math.sin(ring.i / 2), "Omega2": ring.Omega}
    fixed["varpi2"] = ring.Omega + ring.omega
    names = ["e1", "s1", "Omega1", "varpi1"]
    evaluate = ps.evaluator(legendre_equations(degree), [*names, *fixed])

    def rates(_, y):
        _, by_e, by_s, by_node, by_varpi = evaluate(*y, *fixed.values()) * ring.mu / ring.a
        e, s, eta = y[0], y[1], math.sqrt(1 - y[0] ** 2)
        return [
            -eta / e * by_varpi,
            -(2 * s * s * by_varpi + by_node) / (4 * s * eta),
            by_s / (4 * s * eta),
            eta / e * by_e + s * by_s / (2 * eta),
        ]

    _, e, i, node, omega = START
    first = [e, math.sin(i / 2), node, node + omega]
    e, s, node, varpi = solve_ivp(rates, (0, span), first, "DOP853", rtol=1e-12, atol=1e-14).y[
        :, -1
    ]
    function = (evaluate(*first, *fixed.values())[0] - 1) * ring.mu / ring.a
    return np.array([e, 2 * math.asin(s), node, varpi - node]), function


def misses_of_legendre(degree, alpha, hill=False):
    ring = replace(TILTED, a=1 / alpha, mu=alpha**-3, hill=hill)
    run = al.ring_evolution(START, [0, 1], ring, tolerance=1e-12)
    true, function = by_legendre(degree, ring, 1)
    miss = np.array([run.e, run.i, run.Omega, run.omega])[:, 1] - true
    return np.abs(np.sin(miss / 2)).max() * 2, run.disturbing_function[0] - function


@pytest.mark.parametrize(
    "degree", [2, 3, *(pytest.param(n, marks=pytest.mark.slow) for n in (4, 5))]
)
@heavy_rings
def test_the_evolution_meets_the_averaged_legendre_expansion(degree):
    misses = cache(lambda alpha: misses_of_legendre(degree, alpha))
    for part in (0, 1):
        order = observed_order(lambda alpha, part=part: misses(alpha)[part], 0.01)
        assert order == pytest.approx(degree - 1, abs=0.15)


@heavy_rings
def test_hills_approximation_is_the_quadrupole():
    assert np.abs(misses_of_legendre(2, 0.01, hill=True)).max() < 1e-10


@pytest.mark.parametrize("alpha", [1e-6, 1e-9, 1e-12])
@heavy_rings
def test_the_disturbing_function_of_a_distant_ring_keeps_its_digits(alpha):
    ring = replace(TILTED, a=1 / alpha, mu=alpha**-3)
    full, tide = (
        al.ring_evolution(START, 0, replace(ring, hill=hill)).disturbing_function
        for hill in (False, True)
    )
    assert full == pytest.approx(tide, rel=2 * alpha, abs=0)


@pytest.mark.parametrize("a", [4, 15, 25, 40])
@heavy_rings
def test_the_disturbing_function_meets_a_double_quadrature(a):
    orbit = kp.state_from_elements((*START, np.arange(64) * math.tau / 64))[0]
    true = by_trapezoids(a, 0.5, orbit, count=64)[0].mean() - 1 / a
    found = al.ring_evolution(START, 0, al.GaussRing(1, a, 0.5)).disturbing_function
    assert found == pytest.approx(true, rel=1e-10, abs=0)


def miss_of_unaveraged(mass):
    """Return the miss in e and h after a fixed secular time, and how far they have moved."""
    start, body = (1.0, 0.3, 1.0, 0.4, 1.2, 0.0), (2.3, 0.2, 0.2, 1.0, 2.0, 0.5)
    span = 0.5 / mass

    def field(_, y):
        r, other = y[:3], y[3:6]
        to_r, to_other, between = (x / (x @ x) ** 1.5 for x in (r, other, other - r))
        return np.concatenate([y[6:], mass * (between - to_other) - to_r, -(1 + mass) * to_other])

    states = zip(kp.state_from_elements(start), kp.state_from_elements(body, mu=1 + mass))  # noqa: B905
    first = np.concatenate([x for pair in states for x in pair])
    times = np.linspace(0, span, 400)
    y = solve_ivp(field, (0, span), first, "DOP853", times, rtol=1e-10, atol=1e-11).y.T
    r, v = y[:, :3], y[:, 6:9]
    h = np.cross(r, v)
    true = np.hstack([np.cross(v, h) - r / np.linalg.norm(r, axis=1, keepdims=True), h])
    run = al.ring_evolution(start, times, al.GaussRing(mass, *body[:5]))
    mean = np.hstack([run.eccentricity_vector, run.momentum])
    return np.abs(mean - true).max(), np.abs(true[-1] - true[0]).max()


@pytest.mark.slow
def test_the_evolution_meets_unaveraged_motion_to_the_order_of_the_mass():
    (coarse, _), (fine, moved) = miss_of_unaveraged(4e-4), miss_of_unaveraged(1e-4)
    assert math.log(coarse / fine, 4) == pytest.approx(1, abs=0.2)
    assert fine < moved / 30


@pytest.mark.parametrize(
    "start", [(1, 0.5, 1.2, 0, 1.5), (0.3, 0.2, 2.5, 1, 2), (4, 0.3, 0.7, 1, 2)]
)
@heavy_rings
def test_fixed_rings_conserve_the_disturbing_function(start):
    rings = [al.GaussRing(0.01, 1.3, 0.1, 0.1, 1, 2), al.GaussRing(1, 20, 0.3, hill=True)]
    run = al.ring_evolution(start, np.linspace(0, 100, 5), rings)
    assert np.ptp(run.disturbing_function) < 1e-11 < 1e-3 < np.ptp(run.momentum, axis=0).max()


def test_a_ring_that_turns_about_the_pole_conserves_jacobis_integral():
    ring = al.GaussRing(0.3, 9, 0.3, 0.4, 1, 2, Omega_rate=-0.004)
    run = al.ring_evolution((3, 0.3, 0.7, 0, 1), np.linspace(0, 1000, 5), ring, mu=5)
    jacobi = run.disturbing_function + ring.Omega_rate * math.sqrt(15) * run.momentum[:, 2]
    assert np.ptp(jacobi) < 1e-8 * np.ptp(run.disturbing_function)


@heavy_rings
def test_a_ring_that_turns_in_its_plane_conserves_the_like_integral():
    ring = al.GaussRing(0.3, 9, 0.3, 0.4, 0, 2, omega_rate=0.004)
    run = al.ring_evolution((3, 0.3, 0.7, 0, 1), np.linspace(0, 1000, 5), ring, mu=5)
    along_pole = math.sqrt(15) * run.momentum @ [0, -math.sin(0.4), math.cos(0.4)]
    jacobi = run.disturbing_function + ring.omega_rate * along_pole
    assert np.ptp(jacobi) < 1e-7 * np.ptp(run.disturbing_function)


@pytest.mark.parametrize("i", [0, math.pi])
def test_a_circular_equatorial_start_follows_the_linear_theory(i):
    alpha, mass, small = 0.5, 1e-3, 1e-5
    b1, b2 = (kp.laplace_coefficient(1.5, j, alpha) for j in (1, 2))
    rate, times = math.cos(i) * mass * alpha**2 * b1 / 4, np.linspace(0, 20000, 7)
    run = al.ring_evolution((1, 0, i, 0, 0), times, al.GaussRing(mass, 1 / alpha, small, small))
    forced = small * b2 / b1 * (1 - np.exp(1j * rate * times))
    tilt = -1j * small * math.cos(i) * (1 - np.exp(-1j * rate * times))
    assert run.eccentricity_vector @ [1, 1j, 0] == pytest.approx(forced, abs=1e-11)
    assert run.momentum @ [1, 1j, 0] == pytest.approx(tilt, abs=1e-11)


@heavy_rings
def test_a_polar_orbit_goes_through_the_radial_one():
    sun = al.GaussRing(1e6, 100, hill=True)
    run = al.ring_evolution((1, 0.3, math.pi / 2, 0, 0.7), np.linspace(0, 4, 400), sun)
    assert run.e.max() > 0.9999 and run.e[-1] < 0.9
    assert np.ptp(run.disturbing_function) < 1e-8


def test_times_come_in_any_order_shape_and_sign():
    run = al.ring_evolution((*START, 2.0), [[3000, 0], [-2000, 1000]], [TILTED])
    assert run.e.shape == (2, 2) and run.momentum.shape == (2, 2, 3)
    elements = np.array([run.e, run.i, run.Omega, run.omega])
    assert elements[:, 0, 1] == pytest.approx(START[1:], abs=1e-14)
    later = al.ring_evolution((1, *elements[:, 1, 0]), 5000, TILTED)
    assert [later.e, later.i, later.Omega, later.omega] == pytest.approx(elements[:, 0, 0], 1e-9)
    assert al.ring_evolution(START, [], TILTED).e.shape == (0,)


@pytest.mark.parametrize(
    "start",
    [
        (1, 0.5, 0, 0, 0),
        (1, 0, 0, 0, 0),
        (1, 0, 0.5, 0, 0),
        (2, 0.5, 1, 0, 0),
        (1 + 1e-12, 0, 0, 0, 0),
    ],
)
def test_an_orbit_that_crosses_a_ring_is_refused(start):
    with pytest.raises(ps.PoissonError, match=r"crosses ring 1 \(a = 1\) at the start"):
        al.ring_evolution(start, 0, [TILTED, al.GaussRing(1e-3, 1)])


@pytest.mark.parametrize("mass", [0, 1e-7])
def test_a_later_crossing_is_refused_with_its_time(mass):
    # The ring turns until its radius on the line of nodes, 0.9375/(1 + cos(t/100)/4), is 1.
    ring = al.GaussRing(mass, 1, 0.25, omega_rate=0.01)
    with pytest.raises(ps.PoissonError, match="crosses ring 0") as refusal:
        al.ring_evolution((1, 0, 1, 0, 0), 300, ring)
    time = float(re.search(r"time ([\d.]+)", str(refusal.value))[1])
    assert time == pytest.approx(100 * math.acos(0.25), rel=1e-3)


@pytest.mark.slow
def test_a_later_crossing_in_the_plane_is_refused():
    ring = al.GaussRing(1e-6, 1.5, 0.3, omega_rate=0.01)
    al.ring_evolution((1, 0.3, 0, 0, 0), 20, ring)
    with pytest.raises(ps.PoissonError, match=r"crosses ring 0 .* near the time"):
        al.ring_evolution((1, 0.3, 0, 0, 0), 300, ring)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.gauss_ring(0, 0.1, [0, 0, 1]), "axis must be positive"),
        (lambda: al.gauss_ring(1, 1, [0, 0, 1]), "below 1"),
        (lambda: al.gauss_ring(1, 0, [0, 1]), "last axis"),
        (lambda: al.gauss_ring(1, 0, [0, 1, math.nan]), "finite"),
        (lambda: al.gauss_ring([1, 2], 0, np.ones((3, 3))), "broadcast"),
        (lambda: al.gauss_ring(1e-200, 0, [0, 0, 1e-200]), "range of floats"),
        (lambda: al.GaussRing(-1, 1), "mu must be at least 0"),
        (lambda: al.GaussRing(1, 1, Omega_rate="fast"), "Omega_rate"),
        (lambda: al.GaussRing(1, 1, hill="no"), "True or False"),
        (lambda: al.ring_evolution(START[:4], 1, TILTED), "the elements are"),
        (lambda: al.ring_evolution((1, 1, 0, 0, 0), 1, TILTED), "below 1"),
        (lambda: al.ring_evolution(START, 1, []), "one GaussRing or more"),
        (lambda: al.ring_evolution(START, 1, [(1, 2)]), "one GaussRing or more"),
        (lambda: al.ring_evolution(START, 1, TILTED, mu=0), "mu must be positive"),
        (lambda: al.ring_evolution(START, 1, TILTED, tolerance=0), "tolerance"),
        (lambda: al.ring_evolution(START, 1, al.GaussRing(1, 1.3, hill=True)), "start, so Hill"),
        (lambda: al.ring_evolution(START, 9, al.GaussRing(1, 1.45, hill=True)), "time .* Hill"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
