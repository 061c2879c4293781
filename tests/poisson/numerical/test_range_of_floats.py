"""A sum at floats is the same in any units: nothing overflows or underflows on the way."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

import poisson as ps
from poisson._numerical import precise_values

x, y = ps.variables("x y")
M = ps.angles("M")
mp = mpmath.mp.clone()
mp.prec = 200


def of(function, *arguments):
    return ps.dependent("u", function, *arguments)


# Each has a value near 1, or at least within range, at x = 2e43 and y = 8e42.
FAR = {
    "powers": (10**120 * x**6 / y**9, lambda x, y: 10**120 * x**6 / y**9),
    "a float coefficient": (1e120 * x**6 / y**9, lambda x, y: 1e120 * x**6 / y**9),
    "harmonics": (
        (x**9 * ps.cos(M) + x**8 * y * ps.sin(2 * M)) / y**9,
        lambda x, y: (x**9 * mp.cos(1) + x**8 * y * mp.sin(2)) / y**9,
    ),
    "a small coefficient": (x**12 / 10**520 + 1, lambda x, y: x**12 / 10**520 + 1),
    "a large coefficient": (
        ps.sqrt(3) * 10**520 / y**12,
        lambda x, y: mp.sqrt(3) * 10**520 / y**12,
    ),
    "a divisor": (x**10 * ps.reciprocal(x**10 + y**10), lambda x, y: x**10 / (x**10 + y**10)),
    "a name": (ps.dependent("u", x**10 + y**10) / y**10, lambda x, y: (x**10 + y**10) / y**10),
    "a root": (of("sqrt", x**9 + y**9), lambda x, y: mp.sqrt(x**9 + y**9)),
    "a small root": (of("sqrt", x**-21) * y**10, lambda x, y: mp.sqrt(x**-21) * y**10),
    "a float in a definition": (of("sqrt", 1.5 / x**9), lambda x, y: mp.sqrt(1.5 / x**9)),
    "a power": (
        of("power", x**2 + y**2, Fraction(-21, 2)) * x**21,
        lambda x, y: (x**2 + y**2) ** -10.5 * x**21,
    ),
    "a fractional power": (
        ps.dependent("u", x**10 + y**10) ** Fraction(1, 3),
        lambda x, y: mp.cbrt(x**10 + y**10),
    ),
    "a logarithm": (of("log", x**20), lambda x, y: 20 * mp.log(x)),
    "an exponential": (of("exp", -400 * x / y) * x**10, lambda x, y: mp.exp(-400 * x / y) * x**10),
    "an argument": (of("atan", x**9 / y**9), lambda x, y: mp.atan(x**9 / y**9)),
    "complex terms": ((x + ps.I * y) ** 9 / y**9, lambda x, y: (x / y + 1j) ** 9),
}
POINTS = [(2e43, 8e42), (2.1e43, 9e42)]


def expected_of(case):
    return [complex(FAR[case][1](mp.mpf(a), mp.mpf(b))) for a, b in POINTS]


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("case", FAR)
def test_factors_in_cgs(case, monkeypatch):
    f, expected = FAR[case][0], expected_of(case)
    precise = f.evaluate({x: 2e43, y: 8e42, M: 1}, precision=100)
    assert complex(precise) == close(expected[0], 1e-15)
    monkeypatch.delattr(precise_values, "Pass")  # floats must do it all
    a, b = np.tile(POINTS, (10, 1)).T
    assert f.evaluate({x: a, y: b, M: 1.0}) == close(expected * 10)
    assert f.evaluate({x: a + 0j, y: b, M: 1.0}) == close(expected * 10)
    assert ps.evaluator(f, [x, y, M])(2e43, 8e42, 1.0) == close(expected[0])
    field = ps.vector_field({x: f}, parameters={y: 8e42, M: 1})
    assert field(0.0, [2e43]) == close(expected[:1])


def test_a_change_of_units_by_a_power_of_two_changes_no_bit():
    f = (x + y / 3) ** 12 * ps.cos(M) / y**12 + ps.reciprocal(x**7 + y**7) * x**7
    a, b = np.random.default_rng(0).uniform(1, 2, (2, 50))
    expected = f.evaluate({x: a, y: b, M: 1.0})
    for unit in (2.0**-1000, 2.0**-87, 2.0**87, 2.0**1000):
        np.testing.assert_array_equal(f.evaluate({x: a * unit, y: b * unit, M: 1.0}), expected)


def test_the_ends_of_the_range():
    assert (x * y**2).evaluate({x: 5e-324, y: 1e200}) == close(5e-324 * 1e200 * 1e200)
    assert (x**3 / y**2).evaluate({x: [1.7e308], y: 1.7e308}) == close([1.7e308])
    assert (x * ps.sin(M) / 10**100).evaluate({x: 1e300, M: 1e-300}) == close(1e-100)
    assert (x**2 * ps.sin(M) + y).evaluate({x: 1e300, y: 1e-300, M: 0.0}) == 1e-300
    assert (x * y).evaluate({x: [1e-300], y: 10**400}) == close([1e100])
    assert (x**2).evaluate({x: 1e-200}) == of("exp", x).evaluate({x: -1e30}) == 0
    for f in (x**2, of("exp", x)):
        with pytest.raises(ps.PoissonError):
            f.evaluate({x: 1e200})


def test_huge_exponents():
    n, near = 10**15, 1 + 2.0**-50
    assert (x**n).evaluate({x: near}) == close(float(mp.mpf(near) ** n))
    assert (x**n / y**n).evaluate({x: [3.0], y: 3.0}) == close([1])
    assert (x**n).evaluate({x: 0.3}) == (x**n).evaluate({x: Fraction(1, 3)}) == 0
    for value in (3.0, 3):
        with pytest.raises(ps.PoissonError, match="range of floats"):
            (x**n).evaluate({x: value})


def test_a_precision_past_the_memory_is_refused():
    ps.set_memory_budget("300 MB")
    try:
        with pytest.raises(ps.MemoryBudgetError):
            (x / 3).evaluate({x: 1}, precision=2**30)
    finally:
        ps.set_memory_budget(None)


def test_arrays_that_broadcast_past_the_memory_are_refused():
    line = np.zeros(10**6)
    for options in ({}, {"precision": 80}):
        with pytest.raises(ps.MemoryBudgetError, match="sums at 1000000000000 points"):
            (x * y).evaluate({x: line, y: line[:, None]}, **options)


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_a_spectrum_in_any_units(scale):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    f = scale * x * (3 * ps.cos(M) + 4 * ps.sin(M) + ps.sin(2 * M))
    axes = ps.plot_spectrum(f, {x: 2.0}, axes=figure.subplots())
    assert axes.lines[0].get_ydata() == close([10 * scale, 2 * scale])
