import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support.convergence import observed_order

import algorithms as al
import kepler_processor as kp
import poisson as ps

m, e, e_sun, gamma, alpha = ps.variables("m e e' gamma alpha")
D, l, l_sun, F = ps.angles("D l l' F")
SMALL = e, e_sun, gamma, alpha
ARCSECOND = math.pi / 648000
MOON, HILLS_M = 0.07480133, 0.080848933808312
START = {"D": 0.7, "l": 2.1, "l'": -0.9, "F": 0.4}
HEAVY = Fraction(1, 4)  # a mass ratio whose effect cannot hide

theory = cache(al.lunar_theory)
hill = cache(al.hill_lunar_theory)


def test_hills_series():
    assert hill(9).perigee_rate == ps.parse(
        "3/4 m^2 + 225/32 m^3 + 4071/128 m^4 + 265493/2048 m^5 + 12822631/24576 m^6"
        "+ 1273925965/589824 m^7 + 66702631253/7077888 m^8 + 29726828924189/679477248 m^9"
    ).truncate(9, m)
    assert hill(7).node_rate == ps.parse(
        "-3/4 m^2 + 9/32 m^3 + 273/128 m^4 + 9797/2048 m^5 + 199273/24576 m^6 + 6657733/589824 m^7"
    ).truncate(7, m)


def test_hills_numbers():
    found = hill(m=HILLS_M, synodic=True)
    numbers = [float(f) for f in (found.c, found.g, found.amplitudes[1], found.amplitudes[-1])]
    published = [1.071583277416012, 1.085171426558188, 0.00151570747956276, -0.0086957469615398]
    assert numbers == pytest.approx(published, rel=0, abs=1e-14)


@pytest.mark.parametrize("order", [0, 1, 2, 5])
def test_every_term_of_hills_theory_stays_at_a_higher_order(order):
    higher = hill(9).collection()
    for name, f in hill(order).collection().items():
        assert f == higher[name].truncate(order, m)


@pytest.mark.slow
def test_hills_series_of_order_30_meet_numbers_of_high_precision():
    value = Fraction(1, 100)
    series, numbers = hill(30, synodic=True), hill(m=value, synodic=True, precision=200)
    for name in ("c", "g", "scale"):
        f = getattr(series, name).without_limits()
        error = abs(float(getattr(numbers, name) - f.evaluate({"m_hill": value})))
        assert error < abs(f.coefficient(ps.variables("m_hill") ** 30)) * value**30


def test_the_amplitudes_of_elp():
    moon = theory(4, m=MOON, mass_ratio=1 / 81.3)
    values = moon.constants(22639.550 * ARCSECOND, 18461.400 * ARCSECOND)
    values |= {"e'": 0.01670862, "alpha": 0.00257188}
    longitude, latitude = (f.subs(values) / ARCSECOND for f in (moon.longitude, moon.latitude))
    arguments = [l, 2 * D - l, 2 * D, 2 * l, l_sun, 2 * F, D]
    published = [22639.550, 4586.431, 2369.912, 769.023, -666.442, -411.603, -124.988]
    assert [longitude.coefficient(ps.sin(x)) for x in arguments] == pytest.approx(
        published, abs=0.1
    )
    assert latitude.coefficient(ps.sin(F)) == pytest.approx(18461.400, abs=1e-6)


def integrated(values, ratio, mass_ratio, state, times):
    """Newton's equations, with the Sun on its ellipse about the centre of mass."""
    share, axis, ecc = float(mass_ratio / (1 + mass_ratio)), 1 / values["alpha"], values["e'"]

    def field(t, y):
        mean = values["l'"] + ratio * t
        E = brentq(lambda E: E - ecc * math.sin(E) - mean, mean - 1, mean + 1, xtol=1e-15)
        place = complex(math.cos(E) - ecc, math.sqrt(1 - ecc**2) * math.sin(E))
        place *= axis * np.exp(-1j * values["l'"])
        sun, r = np.array([place.real, place.imag, 0]), y[:3]
        on_moon, on_earth, earth = (
            x / np.linalg.norm(x) ** 3 for x in (sun - (1 - share) * r, sun + share * r, -r)
        )
        return [*y[3:], *(earth + ratio**2 * axis**3 * (on_moon - on_earth))]

    span = (0, times[-1])
    return solve_ivp(field, span, state, "DOP853", times, rtol=1e-13, atol=1e-13).y[:3].T


def error_against_integration(moon, ratio, size):
    values = START | {"e": size, "e'": 0.8 * size, "gamma": 0.9 * size, "alpha": size, "m": ratio}
    times = np.linspace(0, 20, 41)
    truth = integrated(values, ratio, HEAVY, np.ravel(moon.states(values)), times)
    return np.abs(moon.position(values, times) - truth).max()


@pytest.mark.parametrize(
    ("degree", "ratio"),
    [(0, MOON), (1, MOON), (2, MOON), (3, MOON), (4, MOON), (5, MOON), (2, -0.1)],
)
def test_the_error_against_integration_falls_with_the_degree(degree, ratio):
    moon = theory(degree, m=ratio, mass_ratio=HEAVY)
    size = (0.001, 0.001, 0.008, 0.008, 0.008, 0.016)[degree]  # errors far above the rounding
    rate = observed_order(lambda x: error_against_integration(moon, ratio, x), size)
    assert rate == pytest.approx(degree + 1, abs=0.25)


@pytest.mark.slow
def test_literal_m_approaches_numerical_m_at_the_rate_of_its_limit():
    literal = theory(3, order=3, mass_ratio=HEAVY).collection()

    def error(value, name):
        numerical = getattr(theory(3, m=value, mass_ratio=HEAVY), name).without_limits()
        return (literal[name].without_limits().subs({m: value}) - numerical).norm()

    for name in literal:
        assert observed_order(lambda x, name=name: error(x, name), 0.002) == pytest.approx(
            4, abs=0.1
        )


@pytest.mark.parametrize(
    ("degree", "order"),
    [(0, 0), (1, 0), (1, 3), (2, 2), (3, 1), pytest.param(4, 2, marks=pytest.mark.slow)],
)
def test_the_limits_are_those_asked_for_and_true(degree, order):
    higher = theory(max(degree, 3), order=3, mass_ratio=HEAVY).collection()
    for name, f in theory(degree, order=order, mass_ratio=HEAVY).collection().items():
        through = degree - 1 if "rate" in name and degree in (2, 4) else degree
        assert f == higher[name].truncate(through, *SMALL).truncate(order, m)
        assert sorted(limit.order for limit in f.limits) == sorted([through + 1, order + 1])


def test_the_rates_of_degree_zero_are_hills():
    moon = theory(0, order=7)
    assert moon.perigee_rate.without_limits() == hill(7).perigee_rate.without_limits()
    assert moon.node_rate.without_limits() == hill(7).node_rate.without_limits()


def test_what_was_cut_off_holds_every_angle():
    assert theory(1, order=0).latitude.diff(l).limits


@pytest.mark.slow
def test_floats_agree_with_higher_precision():
    precise = theory(2, m=MOON, mass_ratio=HEAVY, precision=80).longitude
    assert precise.precision == 80
    assert (precise - theory(2, m=MOON, mass_ratio=HEAVY).longitude).norm() < 1e-11


def slope(position, values, times, step=0.02):
    weights = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / (840 * step)
    return weights @ position(values, np.add.outer(times, step * np.arange(-4, 5)))


@pytest.mark.parametrize("options", [{"m": MOON}, {"order": 2}, {"m": MOON, "precision": 80}])
def test_velocities_are_the_slopes_of_the_positions(options):
    moon, times = theory(2, mass_ratio=HEAVY, **options), np.linspace(-9, 30, 7)
    values = START | {m: MOON, e: 0.1, e_sun: 0.05, gamma: 0.2, alpha: 0.03}
    positions, velocities = moon.states(values, times)
    assert np.array_equal(positions, moon.position(values, times))
    assert velocities == pytest.approx(slope(moon.position, values, times), abs=1e-10)


@pytest.mark.parametrize(
    ("options", "value", "error"),
    [
        ({"m": MOON}, {}, 1e-11),
        ({"m": MOON / (1 - MOON), "synodic": True, "precision": 70}, {}, 1e-11),
        ({"order": 9}, {m: MOON}, 1e-6),
        ({"order": 9, "synodic": True}, {"m_hill": MOON / (1 - MOON)}, 1e-7),
    ],
)
def test_the_variation_orbit_obeys_hills_equations_on_fixed_axes(options, value, error):
    def field(t, y):
        r, sun = y[:3], np.array([math.cos(MOON * t), math.sin(MOON * t), 0])
        return [*y[3:], *(MOON**2 * (3 * (r @ sun) * sun - r) - r / np.linalg.norm(r) ** 3)]

    times = np.linspace(0, 10, 11)
    found = np.hstack(hill(**options).states(value | {D: 0.7}, times))
    true = solve_ivp(field, (0, 10), found[0], "DOP853", times, rtol=1e-13, atol=1e-14).y.T
    assert np.abs(found - true).max() < error


def test_the_moons_states_in_metres_and_seconds():
    """Scaled by a and n a, the states follow Newton's equations in SI."""
    gm, n = 4.035e14, 2.6617e-6
    a, values = (gm / n**2) ** (1 / 3), START | dict.fromkeys(SMALL, 0) | {e: 0.002, gamma: 0.002}

    def field(t, y):
        r, sun = y[:3], np.array([math.cos(MOON * n * t), math.sin(MOON * n * t), 0])
        tide = (MOON * n) ** 2 * (3 * (r @ sun) * sun - r)
        return [*y[3:], *(tide - gm * r / np.linalg.norm(r) ** 3)]

    seconds = np.linspace(0, 2e6, 5)
    positions, velocities = theory(4, m=MOON, mass_ratio=HEAVY).states(values, n * seconds)
    found = np.hstack([a * positions, n * a * velocities])
    true = solve_ivp(field, (0, 2e6), found[0], "DOP853", seconds, rtol=1e-13, atol=1e-9).y.T
    assert (np.abs(found - true).max(axis=0) < [0.01] * 3 + [1e-7] * 3).all()


def test_the_shapes_of_states():
    values = START | dict.fromkeys([m, *SMALL], 0.05)
    for model in (theory(0, order=0), theory(1, order=3), hill(0), hill(5)):
        assert [x.shape for x in model.states(values)] == [(3,)] * 2
        assert [x.shape for x in model.states(values, [])] == [(0, 3)] * 2
        many = model.states(values | {m: [0.01, 0.05]}, [[0], [1], [2]])
        assert np.shape(many) == (2, 3, 2, 3)
        assert np.array(many)[:, 2, 1] == pytest.approx(np.array(model.states(values, 2)))


def test_bad_values_for_the_variation_orbit():
    with pytest.raises(ps.PoissonError, match="no value is given for m_hill, D"):
        hill(2, synodic=True).states({m: 0.1})
    with pytest.raises(ps.PoissonError, match="as in the derivation"):
        hill(m=MOON).states({m: 0.1, D: 0})
    with pytest.warns(kp.DivergenceWarning, match="m is past"):
        hill(2, synodic=True).states({"m_hill": 0.2, D: 0})
    hill(2, synodic=True).states({"m_hill": 0.19, D: 0})  # which is m = 0.16


def test_positions_broadcast():
    moon, values = theory(1, order=3), START | dict.fromkeys([m, *SMALL], 0.05)
    many = moon.position(values | {e: [[0.01], [0.05]]}, [0, 1, 2])
    assert many.shape == (2, 3, 3)
    assert many[1, 2] == pytest.approx(moon.position(values, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either an order"),
        ({"order": 2, "m": 0.1}, "either an order"),
        ({"order": -1}, "the order"),
        ({"order": 2.5}, "the order"),
        ({"m": 0}, "not 0"),
        ({"m": math.nan}, "finite"),
        ({"m": "0.1"}, "real"),
        ({"m": 0.9}, "disturbs"),
        ({"m": 1e-200}, "too small"),
        ({"m": 0.1, "precision": 5000}, "at most"),
        ({"order": 2, "precision": 100}, "numerical m"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.hill_lunar_theory(**options)
    with pytest.raises(ps.PoissonError, match=message):
        al.lunar_theory(1, **options)


@pytest.mark.slow
def test_a_resonant_m():
    with pytest.raises(ps.DivisorError, match="resonant with a term of degree 4"):
        al.lunar_theory(4, m=-0.5)  # D + 3l' stands still


def test_bad_input_to_the_main_problem():
    moon, values = theory(1, m=MOON, mass_ratio=HEAVY), START | dict.fromkeys(SMALL, 0.05)
    for call, message in [
        (lambda: al.lunar_theory(-1, order=2), "the degree"),
        (lambda: al.lunar_theory(1, order=2, mass_ratio=-1), "mass ratio"),
        (lambda: moon.position(START), "no value is given for e, e', gamma, alpha"),
        (lambda: moon.position([0.1]), "map names"),
        (lambda: moon.position(values | {e: 1.5}), "between -1 and 1"),
        (lambda: moon.position(values | {m: 0.1}), "as in the derivation"),
        (lambda: moon.position(values | {e: [0, 0.1]}, [0, 1, 2]), "broadcast"),
        (lambda: moon.position(values, math.inf), "finite"),
        (lambda: moon.constants(22639.55, 18461.4), "from 0 to 1"),
    ]:
        with pytest.raises(ps.PoissonError, match=message):
            call()
