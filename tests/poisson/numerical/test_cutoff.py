import poisson as ps
from poisson.internal.algebra import Cutoff

e, m = ps.variables("e m")
M = ps.angles("M")
f, g = (1 + e * ps.cos(M) + m * ps.sin(2 * M)) ** 4, (2 - e + m * e * ps.cos(M)) ** 3


def test_with_orders_a_sum_of_products_is_truncated_and_has_no_limits():
    cutoff = Cutoff(0, orders=[({m: 1}, 1)]).through({e: 1, m: 2}, 4)
    expected = (f * g + g * g).truncate(1, m).truncate(4, {e: 1, m: 2})
    assert cutoff.dot([f, g], [g, g]) == expected.without_limits()


def test_with_orders_small_pairs_may_add_up_to_a_term():
    pairs = [(0.1 * e, 0.1 * e)] * 30
    assert Cutoff(0.2, orders=[({e: 1}, 2)]).sum_of_products(pairs).coefficient(e**2) > 0.29
    assert not Cutoff(0.2).sum_of_products(pairs)


def test_a_factor_leaves_room_for_what_will_multiply_it():
    cutoff = Cutoff(1e-4, {e: 0.1}, [({e: 1, m: 2}, 5)])
    inner = cutoff.for_factor_of(m, 3e-3)
    difference = 3e-3 * m * inner.times(f, g) - cutoff.times(3e-3 * m * f, g)
    assert difference.norm() < 1e-13 and 0 < len(inner.times(f, g)) < len(cutoff.times(f, g))
    assert not inner.keeps_nothing
    assert inner.for_factor_of(m, 1).for_factor_of(m, 1).keeps_nothing


def test_without_orders_the_limits_of_the_factors_are_kept():
    limited = f.truncate(2, e)
    assert Cutoff(0).times(limited, g) == limited * g
    assert Cutoff(1e-3).times((e**3).truncate(2, e), g).limits == limited.limits
