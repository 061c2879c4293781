"""Sums at floats whose terms cancel, against mpmath."""

from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps
from poisson._numerical import precise_values

e, x, y, t = ps.variables("e x y t")
M, g = ps.angles("M g")
eta = ps.dependent("eta", "sqrt", 1 - e**2)
mp = mpmath.mp.clone()
mp.prec = 1500


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture
def second_sums(monkeypatch):
    """Record the bits and the number of points of each pass in multiple precision."""
    passes, original = [], precise_values.Pass

    def recording(known, points, bits, *others, **options):
        passes.append((bits, points))
        return original(known, points, bits, *others, **options)

    monkeypatch.setattr(precise_values, "Pass", recording)
    return passes


@pytest.mark.parametrize("k", [2, 4, 12])
def test_the_mean_of_a_multiple_of_the_true_anomaly(k):
    """It is (-e/(1 + eta))^k (1 + k eta), in which nothing cancels."""
    orbit = kp.Orbit()
    mean, sizes = orbit.mean(ps.cos(k * orbit["f"])), np.geomspace(1e-20, 0.9, 120)
    root = np.sqrt(1 - sizes**2)
    expected = (sizes / (1 + root)) ** k * (1 + k * root)
    assert mean.evaluate({"e": sizes}) == close(expected)
    one_by_one = ps.evaluator(mean, ["e"])
    assert [one_by_one(size) for size in sizes.tolist()] == close(expected)
    assert ps.vector_field({"e": mean})(0.0, sizes[95:96]) == close(expected[95:96])
    if k == 4:
        assert mean.evaluate({"e": 1e-4}) == close(3.125e-17, 1e-7)


@pytest.mark.parametrize("n", [10, pytest.param(20, marks=pytest.mark.slow)])
def test_the_mean_of_a_high_zonal_harmonic_meets_quadrature(n):
    from scipy.special import eval_legendre

    a, size, tilt = 1 + 100 / 1738, 0.02, np.radians(85)
    f = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    r = a * (1 - size**2) / (1 + size * np.cos(f))
    potential = -eval_legendre(n, np.sin(tilt) * np.sin(f + np.pi / 2)) / r ** (n + 1)
    expected = np.mean(potential * (r / a) ** 2) / np.sqrt(1 - size**2)
    point = {
        f"C_{n}_0": -1,
        "mu": 1,
        "R": 1,
        "a": a,
        "e": size,
        "i": tilt,
        "s": np.sin(tilt / 2),
        "c": np.cos(tilt / 2),
        "omega": np.pi / 2,
    }
    assert kp.Orbit().mean(kp.geopotential(n, 0)).evaluate(point) == close(expected)
    assert n != 20 or expected == close(0.00224331, 1e-5)


def of(function, *arguments):
    return ps.dependent("u", function, *arguments)


SMALL = {
    "a power": ((1 - x) ** 9 - 1, lambda x: (1 - x) ** 9 - 1),
    "harmonics": (1 - ps.cos(M), lambda x: 1 - mp.cos(x)),
    "a secular term": (M - ps.sin(M), lambda x: x - mp.sin(x)),
    "a high multiple": (
        ps.sin(1001 * M) - 1001 * ps.sin(M),
        lambda x: mp.sin(1001 * x) - 1001 * mp.sin(x),
    ),
    "a rounded root": (1 - eta, lambda x: 1 - mp.sqrt(1 - x**2)),
    "a divisor": (ps.reciprocal(1 - eta), lambda x: 1 / (1 - mp.sqrt(1 - x**2))),
    "a float over a divisor": (
        1.5 * ps.reciprocal(1 - eta),
        lambda x: 1.5 / (1 - mp.sqrt(1 - x**2)),
    ),
    "an argument": (of("sqrt", 1 - eta), lambda x: mp.sqrt(1 - mp.sqrt(1 - x**2))),
    "a logarithm": (of("log", 1 + x), lambda x: mp.log(1 + x)),
    "an exponential": (of("exp", x) - 1 - x, lambda x: mp.exp(x) - 1 - x),
    "a cube root": (of("power", 1 + x, Fraction(1, 3)) - 1, lambda x: mp.cbrt(1 + x) - 1),
    "an arctangent": (of("atan", eta - 1), lambda x: mp.atan(mp.sqrt(1 - x**2) - 1)),
    "an angle": (
        ps.sin(ps.dependent("u", 1 - eta, angles="u")),
        lambda x: mp.sin(1 - mp.sqrt(1 - x**2)),
    ),
    "a fractional power": (
        ps.dependent("u", 1 + x) ** Fraction(2, 5) - 1,
        lambda x: (1 + x) ** (mp.mpf(2) / 5) - 1,
    ),
    "square roots": (
        ps.sqrt(2) * of("exp", x) - ps.dependent("v", "sqrt", 2 + x),
        lambda x: mp.sqrt(2) * mp.exp(x) - mp.sqrt(2 + x),
    ),
    "complex terms": (
        ps.cos(M) + ps.I * ps.sin(M) - 1 - ps.I * M,
        lambda x: mp.expj(x) - 1 - 1j * x,
    ),
    "a complex argument": (of("exp", ps.I * x) - 1 - ps.I * x, lambda x: mp.expj(x) - 1 - 1j * x),
    "a Laplace coefficient": (
        kp.laplace_symbol(0.5, 0, x / 3) - 2,
        lambda x: 4 * mp.ellipk(x**2 / 9) / mp.pi - 2,
    ),
    "float coefficients": (0.5 - 0.5 * eta, lambda x: (1 - mp.sqrt(1 - x**2)) / 2),
    "multiple precision": ((1 - eta).with_precision(100), lambda x: 1 - mp.sqrt(1 - x**2)),
}


@pytest.mark.parametrize("case", SMALL)
def test_cancellation_at_a_small_value(case):
    (f, twin), sizes = SMALL[case], np.geomspace(1e-60, 0.5, 61)
    expected = [complex(twin(mp.mpf(size))) for size in sizes.tolist()]
    assert f.evaluate(dict.fromkeys("exM", sizes)) == close(expected)
    values = ps.evaluator(f, ["e", "x", "M"])
    assert [values(size, size, size) for size in sizes.tolist()] == close(expected)
    precise = f.evaluate(dict.fromkeys("exM", 1e-30), precision=200)
    exact = twin(mp.mpf(1e-30))
    assert abs(mp.mpc(str(precise.real), str(precise.imag)) - exact) < 1e-58 * abs(exact)


def test_complex_values_that_cancel():
    z = 1 + 1j + np.geomspace(1e-12, 1, 30)
    f = (x - 1 - ps.I) ** 7 / x
    assert f.evaluate({x: z}) == close((z - 1 - 1j) ** 7 / z)


def test_exact_values_beside_floats_are_not_rounded():
    assert (x - y).evaluate({x: [1.0], y: 1 + Fraction(1, 10**30)}) == close([-1e-30])
    assert (x * ps.sin(M)).evaluate({x: 2.0, M: ps.pi}) == 0


@pytest.mark.parametrize("seed", range(6))
def test_random_series_beside_their_zeros(seed):
    """The error stays within the tolerance at every distance from a zero."""
    random = np.random.default_rng(seed)
    rows = [
        (Fraction(int(random.integers(-99, 99)), 7), *random.integers(-6, 7, 4).tolist())
        for _ in range(4**seed // 3 + 2)
    ]
    f = ps.total(c * x**p * eta**q * ps.cos(j * M + k * g) for c, p, q, j, k in rows)

    def twin(size):
        with mp.workprec(200):
            root = mp.sqrt(1 - mp.mpf(0.3) ** 2)
            return mp.fsum(
                c.numerator
                * mp.mpf(size) ** p
                * root**q
                * mp.cos(j * mp.mpf(0.7) + 2 * k)
                / c.denominator
                for c, p, q, j, k in rows
            )

    level, sizes = float(twin(0.9)), 0.9 + np.geomspace(1e-16, 0.1, 16)
    values = (f - Fraction(level)).evaluate({x: sizes, e: 0.3, M: 0.7, g: 2.0})
    assert values == close([float(twin(size) - level) for size in sizes.tolist()], 1e-10)


def test_true_zeros_are_zero(second_sums):
    many = np.linspace(0.1, 0.9, 200)
    assert not (e * ps.sin(M) + x * ps.cos(M)).evaluate({e: many, M: 0.0, x: 0.0}).any()
    assert not second_sums
    assert not ((x**3 - y**3) / 3).evaluate({x: many, y: many}).any()
    assert max(second_sums)[0] <= 256
    assert not ps.sin(M - g).evaluate({M: many, g: many}).any()
    assert not (eta**2 + e**2 - 1).evaluate({e: many}).any()
    assert not of("sqrt", eta**2 + e**2 - 1).evaluate({e: many[:5]}).any()
    assert not ps.vector_field({x: y, y: x - x**3})(0.0, [1.0, 0.0]).any()
    with pytest.raises(ps.DivisorError, match="is zero"):
        ps.reciprocal(eta**2 + x**2 - 1).evaluate({e: many, x: many})


def test_a_periodic_series_is_seldom_summed_again(second_sums):
    angles = np.random.default_rng(0).uniform(0, 7, 50_000)
    kp.equation_of_centre(12).evaluate({"e": 0.1, "M": angles})
    turning = ps.dependent("u", M + t / 3, angles="u")
    (ps.sin(turning) + ps.cos(2 * turning) / 3).evaluate({M: 1.0, t: 1e5 * angles})
    assert sum(points for _, points in second_sums) < 100


def test_an_angle_of_very_many_turns_keeps_its_phase():
    turning = ps.dependent("u", t / 3, angles="u")
    assert ps.sin(turning).evaluate({t: 1e20}) == close(float(mp.sin(mp.mpf(1e20) / 3)))
    for k in (10**15 + 1, 10**18 + 1):
        assert ps.sin(k * M).evaluate({M: 0.7}) == close(float(mp.sin(k * mp.mpf(0.7))))


def test_a_nan_spoils_only_the_series_that_hold_it():
    first, second = ps.evaluate([1 - eta, x], {e: [1e-9, np.nan], x: [np.nan, 1.0]})
    assert first[0] == close(5e-19) and np.isnan([first[1], second[0]]).all()


def test_neither_the_threads_nor_the_other_points_change_a_bit():
    f = (1 - eta) ** 6 * ps.cos(3 * M) + (1 - ps.cos(M)) ** 5
    sizes, threads = np.geomspace(1e-5, 0.9, 3000), ps.get_threads()
    try:
        results = []
        for count in (1, 3):
            ps.set_threads(count)
            results.append(f.evaluate({e: sizes, M: sizes}))
    finally:
        ps.set_threads(threads)
    np.testing.assert_array_equal(*results)
    singly = [f.evaluate({e: size, M: size}) for size in sizes[::50].tolist()]
    np.testing.assert_array_equal(singly, results[0][::50])


def test_the_global_precision_plays_no_part():
    with gmpy2.context(precision=10, emax=20, emin=-20):
        assert (1 - eta).evaluate({e: 1e-9}) == close(5e-19)
        assert (x / 3).evaluate({x: 10**40}, precision=53) == close(1e40 / 3, 1e-15)


def test_a_function_with_values_only_in_floats_warns_when_they_cancel():
    class Cosh(ps.Function):
        name = "cosh_in_floats"

        def evaluate(self, x):
            return [np.cosh(x)]

    ps.register_function(Cosh())
    u = of("cosh_in_floats", x)
    assert (u - 1).evaluate({x: 1e-3}) == close(2 * np.sinh(5e-4) ** 2, 1e-8)
    assert (u * ps.reciprocal(1 - eta)).evaluate({x: 1.0, e: 1e-9}) == close(2e18 * np.cosh(1))
    with pytest.warns(RuntimeWarning, match="cosh_in_floats has values only in floats"):
        (u - 1).evaluate({x: 1e-7})


def test_the_amplitudes_of_a_spectrum_keep_their_digits():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    f = (1 - eta) / e**2 * (3 * ps.cos(M) + 4 * ps.I * ps.sin(M)) + ps.sqrt(2) * e * ps.sin(M - g)
    axes = ps.plot_spectrum(f, {e: 1e-9}, axes=figure.subplots())
    assert axes.lines[0].get_ydata() == close([2.5, 2**0.5 * 1e-9])


def test_a_root_beside_its_cut_takes_the_right_side():
    root = of("sqrt", -3 * ps.cos(M) + ps.I * (1 - eta) * x)
    for side in (1, -1):
        value = root.evaluate({M: 1, e: Fraction(1, 10**50), x: side}, precision=60)
        assert complex(value) == close(side * 1j * np.sqrt(3 * np.cos(1)))
    power = of("power", ps.I * x, Fraction(1, 3))
    assert complex(power.evaluate({x: 8j}, precision=60)) == close(1 + 3**0.5 * 1j)


def test_a_long_series_of_floats_is_right_to_its_norm_and_is_summed_once(second_sums):
    f, sizes = ((1 - x / 3) ** 80).to_float(), np.linspace(2, 4, 50)
    error = np.abs(f.evaluate({x: sizes}) - (1 - sizes / 3) ** 80)
    assert (error < 1e-14 * (1 + sizes / 3) ** 80).all() and not second_sums
    divided = (f * ps.reciprocal(1 - eta)).evaluate({x: -3.0, e: 1e-9})
    assert divided == close(2.0**80 * 2e18)
