"""The kernel against the dictionary implementation, and its promises on threads and interrupts."""

import itertools
import math
import pickle
import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import dictionary_series as plain

import poisson as ps
from poisson.internal.work import SilentUnderflow

WORD_EDGES = [
    1,
    7,
    31,
    32,
    52,
    53,
    54,
    57,
    58,
    59,
    60,
    61,
    62,
    63,
    64,
    65,
    116,
    127,
    128,
    129,
    192,
    700,
]
REACHES = [1, 2, 5, 255, 2**16, 2**31 - 1, 2**31, 2**32 + 1, 2**45, 2**54]


def random_series(rng, powers, angles, reach, bits, size, fill=1.0, fractions=True):
    def number():
        magnitude = rng.choice([2**bits - 1, 2**bits, rng.getrandbits(bits) + 1])
        below = rng.choice([1, 1, 2, 3, 2**bits + 1, 6**20]) if fractions else 1
        return Fraction(rng.choice([-1, 1]) * magnitude, below)

    def row(prefix, count):
        choices = [reach, -reach, 0, 1, rng.randint(-reach, reach), rng.randint(0, reach)]
        return {f"{prefix}{i}": rng.choice(choices) for i in range(count) if rng.random() < fill}

    return plain.collect(
        (row("x", powers), row("a", angles), rng.random() < 0.5, number()) for _ in range(size)
    )


@st.composite
def operands(draw):
    count = draw(st.integers(1, 40))
    angles = draw(st.integers(0, count))
    rng = random.Random(draw(st.integers(0, 2**32)))
    reach, fill = draw(st.sampled_from(REACHES)), draw(st.sampled_from([0.1, 0.5, 1]))
    return [
        random_series(
            rng,
            count - angles,
            angles,
            reach,
            draw(st.sampled_from(WORD_EDGES)),
            draw(st.integers(0, 12)),
            fill,
            draw(st.booleans()),
        )
        for _ in range(2)
    ]


@given(operands(), st.integers(1, 5))
def test_arithmetic_meets_the_dictionary(pair, threads):
    ps.set_threads(threads)
    a, b = pair
    f, g = map(plain.to_series, pair)
    assert plain.from_series(f) == a
    assert plain.from_series(f + g) == plain.add(a, b)
    assert plain.from_series(f * g) == plain.multiply(a, b)
    assert f * g == g * f
    assert f + g - g == f
    assert hash(f + g - g) == hash(f)
    assert pickle.loads(pickle.dumps(f * g)) == f * g
    for name in ("x0", "a0"):
        assert plain.from_series(f.diff(name)) == plain.diff(a, name)


@settings(max_examples=30)
@given(
    st.integers(0, 2**32),
    st.sampled_from(
        [(1, 0), (2, 0), (4, 0), (0, 1), (0, 3), (1, 1), (2, 2), (3, 1), (9, 9), (30, 10)]
    ),
    st.sampled_from([2, 9, 300, 2**33]),
    st.sampled_from(WORD_EDGES),
    st.integers(0, 2),
    st.integers(1, 4),
)
def test_products_long_enough_to_be_sliced(seed, shape, reach, bits, limits, threads):
    ps.set_threads(threads)
    rng = random.Random(seed)
    a, b = (random_series(rng, *shape, reach, bits, rng.randint(50, 90), 0.6) for _ in range(2))
    f, g = plain.to_series(a), plain.to_series(b)
    for _ in range(limits if shape[0] else 0):
        weights = {f"x{rng.randrange(shape[0])}": rng.randint(1, 3) for _ in range(3)}
        f = f.truncate(rng.randint(0, 2 * reach), weights)
    product = f * g
    assert plain.from_series(product) == plain.within(plain.multiply(a, b), product.limits)


def multinomial_terms(coefficients, power, top):
    """The terms of (1 + sum of c_i x_i)^power through degree `top`, by the multinomial theorem."""
    terms = {}
    for exponents in itertools.product(range(top + 1), repeat=len(coefficients)):
        if sum(exponents) <= min(power, top):
            below = math.prod(map(math.factorial, (*exponents, power - sum(exponents))))
            value = math.prod(c**n for c, n in zip(coefficients, exponents, strict=True))
            key = tuple((f"x{i}", n) for i, n in enumerate(exponents) if n)
            terms[key, (), False] = Fraction(math.factorial(power), below) * value
    return terms


@pytest.mark.parametrize(
    ("coefficients", "power", "top"),
    [
        ([1, 1, 1], 22, None),
        ([1, -1, 2, 1], 9, None),
        ([1, 1], 70, None),
        ([Fraction(1, 101), Fraction(-2, 103), Fraction(1, 1009)], 16, None),
        ([Fraction(1, 11), Fraction(-2, 13), Fraction(1, 19), 3], 18, 18),
        ([2**70, -(3**30), 1], 12, None),
        ([1, 2, 3, 4, 5], 10, 10),
    ],
)
def test_dense_products_meet_the_multinomial_theorem(coefficients, power, top):
    xs = [ps.variables(f"x{i}") for i in range(len(coefficients))]
    f = (1 + ps.total(c * x for c, x in zip(coefficients, xs, strict=True))) ** power
    f = f.truncate(top, *xs) if top else f
    expected = multinomial_terms(coefficients, 2 * power, top or 2 * power)
    assert plain.from_series(f * f) == expected
    unit = f / 2 ** math.frexp(f.norm())[1]
    with SilentUnderflow():  # the least terms of one square are below 1e-500
        assert (unit.to_float() * unit.to_float() - unit * unit).norm() <= 1e-14


def sample_base():
    x, y, z = ps.variables("x y z")
    a, b, c = ps.angles("a b c")
    return 1 + x * ps.cos(a) / 2 + y * ps.sin(b) / 3 + z * ps.cos(a - c) / 5 + ps.sin(a + b + c) / 7


@pytest.mark.parametrize(
    "kind", ["plain", "limited", "fourier", "homogeneous", "complex", "laurent"]
)
def test_a_long_product_equals_the_chain_of_short_ones(kind):
    x, y, z, w, u = ps.variables("x y z w u")
    base, power = {
        "plain": (sample_base(), 6),
        "limited": (sample_base().truncate(7, {x: 2, y: 1}).truncate(4, z), 7),
        "fourier": (sample_base().subs({x: 1, y: 2, z: 3}), 7),
        "homogeneous": (x + 2 * y - z + w / 3 + u, 13),
        "complex": (1 + ps.I * x + (1 - ps.I) * y + ps.sqrt(2) * z, 12),
        "laurent": (x + 1 / x + y / 3 - 1 / y + z, 12),
    }[kind]
    chain = [base]
    for _ in range(2 * power - 1):
        chain.append(chain[-1] * base)
    assert chain[power - 1] * chain[power - 1] == chain[-1]


def test_the_thread_count_changes_no_bit():
    f = (sample_base() ** 7).to_float() * math.pi
    g = (f + 1).truncate(9, "x", "y", "z")
    results = []
    for threads in (1, 2, 3, 7):
        ps.set_threads(threads)
        values = {name: [0.1 * i for i in range(500)] for name in "xyzabc"}
        results.append((f * f, g * g, f.evaluate(values).tobytes()))
    assert all(result == results[0] for result in results)
    assert (results[0][0] - f.with_precision(None) ** 2).norm() < 1e-15 * f.norm() ** 2 * 10


def test_series_are_shared_among_threads():
    f = sample_base() ** 5
    expected = f * (f + 1)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: f * (f + 1) == expected, range(8)))


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_ends_a_product_and_other_threads_run_meanwhile(threads):
    """A Python thread sends the signal, so the kernel must have released the GIL."""
    ps.set_threads(threads)
    f = (1 + ps.total(ps.variables("x y z t"))) ** 30 * (3**4000 + ps.variables("x"))
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            f * f  # hours of work
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(f * 2) == len(f)


@given(st.integers(1, 2**900), st.integers(1, 2**900), st.integers(1, 2**400), st.booleans())
def test_common_factors_of_long_numbers_cancel(a, b, shared, negative):
    x = ps.variables("x")
    a = -a if negative else a
    f = (a * shared * x + shared) / (b * shared)
    assert f == Fraction(a, b) * x + Fraction(1, b)
    assert f.coefficient(x) == Fraction(a, b)


@given(st.integers(-(2**300), 2**300), st.integers(1, 2**300), st.integers(-1400, 700))
def test_floats_are_correctly_rounded(top, bottom, shift):
    value = Fraction(top, bottom) * Fraction(2) ** shift
    with SilentUnderflow():  # the smallest values are subnormal
        assert ps.Series(value).to_float() == float(value)


@given(st.integers(-(2**300), 2**300), st.integers(1, 2**200), st.integers(54, 260), st.booleans())
def test_multiple_precision_is_correctly_rounded(top, bottom, bits, is_tie):
    value = (
        Fraction(2 * (2 ** (bits - 1) + top % 2**40) + 1, 8) if is_tie else Fraction(top, bottom)
    )
    rounded = ps.Series(value).with_precision(bits)
    assert rounded.coefficient(1) == gmpy2.mpfr(gmpy2.mpq(value), bits)


def test_exponents_stop_with_an_error_instead_of_wrapping():
    x, M = ps.variables("x"), ps.angles("M")
    near = x ** (2**61) + 1 / x ** (2**61)
    assert (near + 1).degree(x) == 2**61
    for overflow in (
        lambda: near * near,
        lambda: x ** (2**64),
        lambda: ps.cos(2**61 * M) ** 2,
        lambda: ps.cos(2**70 * M),
        lambda: near.subs({x: x**4}),
    ):
        with pytest.raises(ps.PoissonError, match=r"2\^62"):
            overflow()


def test_floats_that_overflow_are_an_error():
    x = ps.variables("x")
    with pytest.raises(ps.PoissonError, match="range of floats"):
        (1e200 * x + 1) ** 2


def test_brumbergs_numbering():
    published = "0000 0001 0010 0100 1000 0002 0011 0020 0101 0110 0200 1001 1010 1100 2000"
    for number, digits in enumerate(published.split(), 1):
        assert ps.exponents_to_number(map(int, digits)) == number
        assert ps.number_to_exponents(number, 4) == tuple(map(int, digits))


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_numbering_follows_degree_and_then_digits(count):
    sets = sorted((s for s in itertools.product(range(6), repeat=count) if sum(s) < 6), key=sum)
    assert [ps.exponents_to_number(s) for s in sets] == list(range(1, len(sets) + 1))


@given(st.integers(1, 2**56), st.integers(1, 30))
def test_the_numbering_goes_both_ways(number, count):
    assert ps.exponents_to_number(ps.number_to_exponents(number, count)) == number


def test_numbers_too_large_are_refused():
    with pytest.raises(ps.PoissonError, match=r"2\^63"):
        ps.exponents_to_number([1000] * 20)
    with pytest.raises(ps.PoissonError, match="negative"):
        ps.exponents_to_number([1, -1])
