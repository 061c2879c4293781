"""Work that could only fill the memory is refused before it does."""

import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps

e, a, x = ps.variables("e a x")
M = ps.angles("M")


@pytest.mark.parametrize("n", [10**6, 10**9, 10**18])
@pytest.mark.parametrize(
    "attempt",
    [
        lambda n: ps.exp(e.truncate(n, e)),
        lambda n: ps.sqrt((1 - e**2).truncate(n, e)),
        lambda n: ps.asin(e.truncate(n, e)),
        lambda n: 1 / (1 - e * ps.cos(M)).truncate(n, e),
        lambda n: 1 / (1.0 - e / 2 - a / 2).truncate(n, e, a),
        lambda n: (1 + e) ** n,
        lambda n: (1.0 * ps.cos(M) + x + e) ** n,
        lambda n: (3 + e).truncate(3, e) ** (n * 10**4),
        lambda n: (e**n).subs({e: 1 + a}),
        lambda n: ps.cos(n * M).subs({ps.cos(M): a}),
    ],
)
def test_the_size_of_a_result_is_foreseen(attempt, n, room):
    room(200)
    with pytest.raises(ps.MemoryBudgetError, match="would need"):
        attempt(n)


@pytest.mark.parametrize("n", [10**6, 10**18])
@pytest.mark.parametrize(
    "attempt",
    [
        lambda n: ps.cos(M).diff(M, n),
        lambda n: ps.revert({e: (e + e**2).truncate(n, e)}),
        lambda n: ps.cos(M).subs({M: M + e.truncate(n, e)}),
        lambda n: ps.cos(M).truncate(n, e).subs({M: M + e}),
        lambda n: (M**n * ps.sin(M)).integrate(M),
        lambda n: (e**n * ps.reciprocal(1 - e)).reduce(),
        lambda n: (e**-n * ps.reciprocal(1 - e) * ps.dependent("u", "sqrt", 1 - e) ** -3).reduce(),
        lambda n: ps.number_to_exponents(5, 10 * n),
    ],
)
def test_the_steps_of_a_method_are_bounded(attempt, n):
    with pytest.raises(ps.PoissonError, match="most"):
        attempt(n)


def test_a_high_order_is_no_bar_to_a_short_result():
    n = 10**12
    assert ps.sqrt(((1 + e) ** 2).truncate(n, e)) == (1 + e).truncate(n, e)
    assert ((1 + e).truncate(1, e) ** n).coefficient(e) == n
    assert (e**3).diff(e, n) == 0
    assert (x**2).truncate(n, e).subs({x: x + e}) == ((x + e) ** 2).truncate(n, e)


def test_what_fits_the_budget_is_not_refused(room):
    room(30)
    assert len(ps.exp(e.truncate(2000, e))) == 2001
    assert len(1 / (1 - e * ps.cos(M)).truncate(150, e)) == 76**2
    assert len((1 + e + a) ** 100) == 5151


def test_arrays_past_the_budget_are_refused_before_they_are_made(room):
    room(100)
    for M, e in [(range(10**9), 0.1), (np.zeros((10**5, 1)), np.zeros(10**5))]:
        with pytest.raises(ps.MemoryBudgetError, match="would need"):
            kp.solve_kepler(M, e)
