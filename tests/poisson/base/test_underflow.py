"""A coefficient that is too small for floats is right, or gives a warning and the mark."""

import threading
from fractions import Fraction

import mpmath
import pytest

import poisson as ps
from poisson.internal.work import SilentUnderflow

x, y, t = ps.variables("x y t")
M = ps.angles("M")
TEN = Fraction(10)
small = 1 + 1e-200 * x

LOSSES = {
    "power": lambda: (1.5e11 + x).truncate(30, x) ** -3,
    "product": lambda: small * small,
    "harmonics": lambda: (1 + 1e-200 * x * ps.cos(M)) ** 2,
    "limited product": lambda: small.truncate(2, x) * small,
    "complex product": lambda: (1 + 1e-200j * x) ** 2,
    "monomial": lambda: small * (1e-200 * y),
    "number": lambda: small * 1e-200,
    "exact number": lambda: small / 10**200,
    "subnormal": lambda: small * 1e-110,
    "subnormal product": lambda: small * (1 + 1e-110 * y),
    "sum with exact": lambda: 1.0 + x / 10**400,
    "conversion": lambda: (1 + x / 10**400).to_float(),
    "conversion of more bits": lambda: (1 + x / 10**320).with_precision(100).to_float(),
    "constant": lambda: ps.Series(0.5) ** 2000,
    "exp": lambda: ps.exp(1e-100 * x.truncate(5, x)),
    "sin": lambda: ps.sin(1e-100 * x.truncate(5, x)),
    "log": lambda: ps.log(small.truncate(2, x)),
    "bracket": lambda: ps.bracket(small, 1e-200 * y + x * y, [x], [y]),
    "number for a variable": lambda: (1.0 + x**4 * y).subs({x: 1e-100}),
    "series for a variable": lambda: (1 + x**2).subs({x: 1e-200 * (1 + y)}),
    "time integral": lambda: (small * ps.cos(M)).time_integral({M: 1e200}),
    "time derivative": lambda: (small * ps.cos(M)).time_derivative({M: 1e-200}),
    "integral": lambda: (5e-324 * x**2).integrate(x),
    "fourier power": lambda: ps.fourier_power(1e150 * (2 + ps.cos(M)), -2, 1e-12),
}


@pytest.mark.parametrize("name", LOSSES)
def test_a_lost_term_gives_one_warning_and_the_mark(name):
    with pytest.warns(RuntimeWarning, match="too small for floats") as caught:
        result = LOSSES[name]()
    assert result.is_approximate and [warning.filename for warning in caught] == [__file__]
    assert not (1.0 + x).is_approximate


def test_the_terms_that_fit_are_right():
    with pytest.warns(RuntimeWarning):
        f = (1.5e11 + x).truncate(30, x) ** -3
    for n in (0, 10, 24):
        expected = (n + 1) * (n + 2) / 2 * (-1) ** n * Fraction(1.5e11) ** (-3 - n)
        assert f.coefficient(x**n) == pytest.approx(expected, rel=1e-13, abs=0)


IN_RANGE = {
    "exact factor": (lambda: 1e300 * x * TEN**-400, 1e-100),
    "exact divisor": (lambda: 1e300 * x / 10**400, 1e-100),
    "large exact factor": (lambda: 1e-300 * x * 10**400, 1e100),
    "exact series": (lambda: x / 10**400 * 1e300, 1e-100),
    "large exact series": (lambda: 10**400 * x * 1e-300, 1e100),
    "exact by floats": (lambda: (x + y) / 10**400 * (1e300 + 1e300 * y), 1e-100),
    "sum": (lambda: x / 10**400 + 2.0 * x, 2),
    "one pair of many": (lambda: (1e-200 * x + 1e100) * (1e-200 + 1e-100 * x), 1),
    "one product of many": (
        lambda: ps.bracket(1e-200 * x * y + t * x, 1e-200 * x + 1e-5 * M, [M, y], [t, x]),
        -1e-5,
    ),
    "complex": (lambda: ((1 + 1e-200j) * x * (1 + 1e-200j)).real, 1),
    "past the limit": (
        lambda: (small.truncate(1, x) - 1) * 1e100 + small.truncate(1, x) * small,
        1e-100,
    ),
    "number for a variable": (lambda: (1e300 * x * y**4).subs({y: 1e-100}), 1e-100),
    "large number for a variable": (lambda: (1e-300 * x * y**4).subs({y: 1e100}), 1e100),
    "exact subnormal": (lambda: (2.0**-1000 * x) * 2.0**-70 + y, 2.0**-1070),
    "exact subnormal converted": (lambda: (x / 2**1070).to_float(), 2.0**-1070),
}


@pytest.mark.parametrize("name", IN_RANGE)
def test_a_result_within_the_range_is_right_and_silent(name):
    operation, expected = IN_RANGE[name]
    result = operation()
    assert result.precision == 53 and not result.is_approximate
    assert result.coefficient(x) == pytest.approx(expected, rel=1e-15, abs=0)


def test_more_bits_have_no_bounds():
    f = (1.5e11 + x).with_precision(64).truncate(30, x) ** -3
    assert len(f) == 31 and not f.is_approximate


def test_a_warning_raised_as_an_error_leaves_no_trace():
    with pytest.raises(RuntimeWarning):
        small * small
    assert not (2 * small).is_approximate


def test_a_silent_block_belongs_to_its_own_thread():
    results = []

    def lose():
        with pytest.warns(RuntimeWarning):
            results.append(small * small)

    with SilentUnderflow() as underflow:
        (thread := threading.Thread(target=lose)).start()
        thread.join()
        assert results[0].is_approximate and not underflow.happened
        assert not (small * small).is_approximate and underflow.happened


@pytest.mark.parametrize("threads", [1, 3])
def test_one_lost_term_is_seen_in_a_large_product(threads):
    ps.set_threads(threads)
    f = (1.0 + x + y + t) ** 16 + 1e-200 * x**20
    with pytest.warns(RuntimeWarning):
        assert (f * f).is_approximate


def test_amplitudes_are_free_of_units():
    f, sizes = 10**120 * x**6 / y**9, {x: 2e43, y: 8e42}
    expected = float(10**120 * Fraction(2e43) ** 6 / Fraction(8e42) ** 9)
    assert f.norm(sizes) == pytest.approx(expected, rel=1e-14, abs=0)
    assert (1 + f).chop(1e-7, sizes=sizes).series == 1 + f
    assert (x**4 / 10**400).norm({x: 1e100}) == pytest.approx(1)
    g = 1e300 * (3 + 4j) * ps.reciprocal(x + y) ** 4
    assert g.norm({x: 1e100, y: 1e100}) == pytest.approx(5e-100 / 16, rel=1e-14, abs=0)
    root = ps.sqrt(2) - 1
    assert (root**50 * x).norm() == pytest.approx(float(root) ** 50, rel=1e-13, abs=0)


def laplace(s, j, alpha):
    leading = 2 * mpmath.rf(s, j) / mpmath.factorial(j) * alpha**j
    return leading * mpmath.hyp2f1(s, s + j, j + 1, alpha**2)


@pytest.mark.parametrize(("unit", "tolerance"), [(1, 1e-15), (TEN**-400, 1e-14), (TEN**400, 1e-14)])
@pytest.mark.parametrize("exponent", [Fraction(-1), Fraction(-1, 2), Fraction(-3, 2)])
def test_a_fourier_power_keeps_its_last_digits_in_any_units(exponent, unit, tolerance):
    square = (Fraction(5, 4) - ps.cos(M)) * unit**2
    power = ps.fourier_power(square.with_precision(53 if unit == 1 else 64), exponent, tolerance)
    power = power * Fraction(unit) ** int(-2 * exponent)
    with mpmath.workdps(30):
        s, half = -mpmath.mpf(float(exponent)), mpmath.mpf(0.5)
        errors = [
            float(power.coefficient(ps.cos(j * M))) - laplace(s, j, half) / (1 if j else 2)
            for j in range(len(power) + 9)
        ]
    assert sum(map(abs, errors)) < tolerance * power.norm()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.fourier_power(2 + ps.cos(M), -(10**9), 1e-9), "at most 1000000"),
        (lambda: ps.fourier_power(2 + ps.cos(M), Fraction(1, 10**9), 1e-9), "at most 1000000"),
        (lambda: ps.fourier_power(2 + ps.cos(M), -1, TEN**-400), "at least 1e-280"),
        (lambda: ps.fourier_power(2 + ps.cos(M), -5000, 1e-3), "range of floats"),
        (lambda: ps.fourier_power(0, -1, 1e-9), "keep away from zero"),
    ],
)
def test_a_fourier_power_out_of_reach_is_refused(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
