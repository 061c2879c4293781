from fractions import Fraction

import poisson as ps
from poisson.internal.algebra import divisors_of, with_inverses, with_simple_ratios

x, y, b = ps.variables("x y b")


def test_a_float_times_an_exact_series_gets_its_ratios_back():
    exact = (3 * x - 7 * y / 5) ** 4
    found = with_simple_ratios(0.123456789 * exact + 0.3 * b)
    factor = found.coefficient(x**4) / 81
    assert found.precision is None and found.subs({b: 0}) == factor * exact
    assert abs(factor / Fraction(0.123456789) - 1) < 2e-15


def test_floats_in_definitions_become_exact_too():
    found = with_simple_ratios(ps.dependent("u", "exp", x / 50.5))
    assert found.diff(x).precision is None


def test_a_series_stands_for_the_reciprocal_of_a_divisor():
    f = x * ps.reciprocal(1 + x) ** 2 * ps.reciprocal(2 + y) + y
    assert set(divisors_of(f)) == {1 + x, 2 + y}
    assert with_inverses(f, {1 + x: b}) == x * b**2 * ps.reciprocal(2 + y) + y


def test_deeply_shared_definitions_are_conjugated_at_once():
    pair = x, y
    for level in range(60):  # a walk without a memory would take 2^60 steps
        pair = [ps.dependent(f"u{level}_{j}", pair[0] + j * pair[1]) for j in (1, 2)]
    assert (ps.I * pair[0]).conjugate() == -ps.I * pair[0]
