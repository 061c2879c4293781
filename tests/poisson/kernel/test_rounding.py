"""What rounding leaves of a zero is no term, and a true small term stays."""

import pickle
import random
from fractions import Fraction

import mpmath
import pytest

import poisson as ps
from poisson._kernel import native

x, y, z = ps.variables("x y z")
M, g = ps.angles("M g")

PRECISIONS = [53, 100, 1200]


def units_of(f):
    return {term.unit for term in f.terms()}


def random_series(seed, size, unit=1):
    rng = random.Random(seed)
    return ps.total(
        Fraction(rng.randint(-999, 999), rng.choice([3, 7, 11, 13]))
        * (unit * x) ** rng.randrange(4)
        * y ** rng.randrange(4)
        * rng.choice([ps.cos, ps.sin])(rng.randint(-3, 3) * M + rng.randint(0, 2) * g)
        for _ in range(size)
    )


# Each takes two series, and has terms that vanish only because different roundings should agree.
OPERATIONS = {
    "sum": lambda f, h: ps.total([f / 3, h / 7, f / 7, -10 * f / 21]),
    "product": lambda f, h: (f + z * h) * (f - z * h),
    "harmonics": lambda f, h: (f * ps.cos(9 * M) / 3) ** 2 + (f / 3 * ps.sin(9 * M)) ** 2,
    "sum of products": lambda f, h: ps.sum_of_products([(f / 3, h), (-f, h / 3), (z * f, f)]),
    "limited": lambda f, h: (f + z * h) * (f - z * h).truncate(4, x, y, z),
    "complex": lambda f, h: (f + ps.I * z * h) * (z * h / 3 + ps.I * f / 3) + z**5,
    "conjugates": lambda f, h: (f + ps.I * h) * (f - ps.I * h),
    "divisors": lambda f, h: (f + h * ps.reciprocal(1 + z)) * (f - h * ps.reciprocal(1 + z)),
    "bracket": lambda f, h: ps.bracket(f, f / 3 + z * h, [M, g], [x, y]),
    "merged powers": lambda f, h: (f * z / 3 + f * x / 7 - 10 * f * y / 21 + h / x).subs(
        {z: x, y: x}
    ),
    "merged angles": lambda f, h: (f * (ps.cos(9 * M) / 3 * 7 - 7 * ps.cos(9 * g) / 3) + z).subs(
        {g: M}
    ),
}


@pytest.mark.parametrize("bits", PRECISIONS)
@pytest.mark.parametrize("name", OPERATIONS)
def test_inexact_results_have_the_terms_of_the_exact_ones(name, bits):
    f, h = random_series(1, 20), random_series(2, 20)
    exact = OPERATIONS[name](f, h)
    rounded = OPERATIONS[name](f.with_precision(bits), h.with_precision(bits))
    assert exact and units_of(rounded) == units_of(exact)


@pytest.mark.parametrize("bits", PRECISIONS)
@pytest.mark.parametrize("unit", [Fraction(1, 10**30), 149_597_870_700])
def test_the_rule_is_free_of_units(unit, bits):
    f, h = random_series(3, 25, unit), random_series(4, 25, unit)
    for name in ("product", "sum of products"):
        rounded = OPERATIONS[name](f.with_precision(bits), h.with_precision(bits))
        assert units_of(rounded) == units_of(OPERATIONS[name](f, h))


@pytest.mark.parametrize("seed", range(6))
def test_multiple_precision_keeps_every_true_term_over_any_range(seed):
    rng = random.Random(seed)
    f, h = (
        ps.total(
            Fraction(rng.randint(-99, 99), 7) * Fraction(10) ** rng.randint(-400, 400) * term.unit
            for term in random_series(seed + k, 25).terms()
        ).with_precision(100)
        for k in (10, 20)
    )
    exact = f.with_precision(None) * h.with_precision(None)
    # Only the halves of one pair, as in sin M cos M, cancel; each other term is kept.
    lost = exact - (f * h).with_precision(None)
    kept = {term.unit: abs(term.coefficient) for term in exact.terms()}
    wrong = [t.unit for t in lost.terms() if abs(t.coefficient) * 2**99 > kept[t.unit]]
    assert not wrong


@pytest.mark.parametrize("bits", PRECISIONS)
def test_a_small_term_stays_beside_large_ones(bits):
    tiny = Fraction(1, 10**100)
    f = (1 + tiny * x + ps.cos(M) / 3).with_precision(bits)
    assert ps.total([f, -f, tiny * f]) == tiny * f
    assert float((f * f - 1).coefficient(x) / tiny) == pytest.approx(2)
    assert float(((f + y) * (f - y)).coefficient(x**2) / tiny**2) == pytest.approx(1)


@pytest.mark.parametrize("bits", PRECISIONS)
def test_a_difference_stays_from_some_dozens_of_last_places(bits):
    def difference(places):
        return (x * (1 + Fraction(places, 2 ** (bits - 1)))).with_precision(bits) - x

    assert not difference(8)
    assert difference(40).with_precision(None) == x * Fraction(40, 2 ** (bits - 1))


def test_exact_series_lose_nothing():
    close = (1 + Fraction(1, 2**200)) * x.with_precision(100).with_precision(None)
    assert close - x == x / 2**200
    assert (close + y) * (y - x) == y**2 - close * x + x * y / 2**200


def test_magnitudes_past_the_range_of_floats_drop_no_term():
    assert (1.5e308 * x - 1e308 * x).coefficient(x) == 1.5e308 - 1e308
    assert ((1.5e308 * x - 1e308 * y) * (x + y)).coefficient(x * y) == 1.5e308 - 1e308


@pytest.mark.parametrize("bits", [53, 200])
def test_roots_that_cancel_convert_with_all_their_digits(bits):
    value = ((ps.sqrt(2) - 1) ** 300 * x).with_precision(bits).with_precision(None).coefficient(x)
    with mpmath.workprec(400):
        ratio = mpmath.mpf(value.numerator) / value.denominator / (mpmath.sqrt(2) - 1) ** 300
        assert abs(ratio - 1) <= mpmath.mpf(2) ** (1 - bits)


@pytest.mark.parametrize("bits", [53, 100])
def test_threads_and_shares_change_no_bit(bits, tmp_path):
    f, h = (random_series(seed, 300).with_precision(bits) for seed in (5, 6))
    a, b = f + ps.I * z * h, z * h + ps.I * f
    results = []
    for threads in (1, 3):
        ps.set_threads(threads)
        results.append(a * b)
    assert results[0] == results[1] == ps.total(ps.sharded_product(a, b, tmp_path, shards=5))
    assert not results[0].real


def test_a_share_takes_its_cancellation_through_a_pickle():
    a, b = (0.1 * x + 0.3 * y)._body.terms, (x / 3 - 1.0 * y + 2**-52 * y)._body.terms
    share = pickle.loads(pickle.dumps(native.multiply(a, b, [], postponed=True)))
    assert (len(share), len(share.without_noise(0))) == (3, 2)


def test_a_map_that_is_the_identity_to_rounding_reverts():
    inverse = ps.revert({x: (49.0 * x + x**2).truncate(5, x) * (1 / 49)})[x]
    for n, catalan in enumerate([1, 1, 2, 5, 14]):
        assert inverse.coefficient(x ** (n + 1)) == pytest.approx(catalan / (-49) ** n, rel=1e-14)


@pytest.mark.parametrize("bits", [53, 100])
def test_a_frequency_is_zero_by_the_same_rule(bits):
    def rates(places):
        near = 1 + Fraction(places, 2 ** (bits - 1))
        return {M: ps.Series(near).with_precision(bits), g: ps.Series(1).with_precision(bits)}

    f = ps.cos(M - g)
    for factor in (1, x):
        assert not f.time_derivative({angle: factor * n for angle, n in rates(8).items()})
        with pytest.raises(ps.DivisorError):
            f.time_integral({angle: factor * n for angle, n in rates(8).items()})
    assert f.time_integral(rates(64)).time_derivative(rates(64)).equals(f)
    slow = f.time_integral({M: 1 + x / 2**200 + 0.0, g: 1.0})
    assert slow.equals(ps.sin(M - g) * 2**200 / x)
