"""Substitutions near the identity, against the same ones made term by term in exact series."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.convergence import observed_order

import poisson as ps

x, y, eps = ps.variables("x y eps")
M = ps.angles("M")


def polynomials(lowest):
    exponents = st.tuples(
        st.integers(-3, 3), st.integers(0, 3), st.integers(0, 3), st.integers(lowest, 2)
    )
    return st.lists(exponents, min_size=1, max_size=4).map(
        lambda rows: ps.total(c * x**i * y**j * eps**k for c, i, j, k in rows)
    )


limits = st.lists(
    st.tuples(st.integers(0, 5), st.sampled_from([[eps], [x], [x, y], [x, eps], {y: 1, eps: 2}])),
    max_size=2,
)


def cut(f, chosen):
    for order, over in chosen:
        f = f.truncate(order, over)
    return f


@given(polynomials(-1), polynomials(1), polynomials(0), st.integers(0, 4), limits, limits)
def test_every_term_shown_is_right(f, first, second, order, of_f, of_shift):
    images = {x: x + first, y: y + second * eps * x}
    try:
        limited = cut(f.truncate(order, eps), of_f).subs(images | {x: cut(images[x], of_shift)})
    except ps.LimitError:
        assert of_f or of_shift
    else:
        assert limited.equals(f.subs(images))


def test_a_limit_in_the_shifted_variable_costs_an_order_for_each_of_the_shift():
    f = ((1 + x) ** 9).truncate(5, x).truncate(2, eps)
    assert f.subs({x: x + eps}) == ((1 + x + eps) ** 9).truncate(3, x).truncate(2, eps)


def test_divisors_roots_and_angles_follow_the_shift():
    f = ps.reciprocal(x - 2 * y) * ps.cos(2 * M) * x ** Fraction(1, 2) + ps.dependent("u", "log", y)
    images = {x: x + eps * ps.sin(M), y: y - eps**2 / x, M: M + eps * y}
    series = f.truncate(3, eps).subs(images)

    def error_at(small):
        point = {x: 1.3, y: 0.2, M: 0.7, eps: small}
        moved = {key: image.evaluate(point) for key, image in images.items()}
        return series.evaluate(point) - f.evaluate(moved)

    assert observed_order(error_at, 0.005) == pytest.approx(4, abs=0.1)
