"""Work on numbers too long for the memory budget is refused before GMP can end the process."""

import gmpy2
import pytest

import poisson as ps

x = ps.variables("x")
M, g = ps.angles("M g")


def powers(count):
    return ps.total(x**k for k in range(count))


def harmonics(count):
    return ps.total(ps.cos(k * M + g) for k in range(count))


@pytest.mark.parametrize(
    "work",
    [
        lambda: (1 + x**10**9).subs({x: 3}),
        lambda: (powers(1000) * x**10**6).subs({x: 3}),
        lambda: (ps.sqrt(2) * x).with_precision(2**30),
        lambda: (powers(1000) / 3).with_precision(10**7),
        lambda: harmonics(3000).time_integral({M: 3**100, g: 1}),
    ],
)
def test_long_numbers_are_refused(work):
    ps.set_memory_budget("100 MB")
    try:
        with pytest.raises(ps.MemoryBudgetError):
            work()
    finally:
        ps.set_memory_budget(None)


def test_arithmetic_in_a_million_bits():
    bits = 10**6
    with gmpy2.context(precision=bits):
        root, tiny = gmpy2.sqrt(2), gmpy2.exp2(-1000) / 3
        assert (root * x + tiny * x).coefficient(x) == root + tiny
