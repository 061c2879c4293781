"""The kernel's work on packed rows, and the sorting of terms into classes, against NumPy's rows."""

from collections import Counter

import numpy as np
import pytest

import poisson as ps
from poisson._kernel import native
from poisson.internal.algebra import TermClasses

POWERS, ANGLES = 3, 2
SINE, WIDTH = POWERS + ANGLES, POWERS + ANGLES + 3
# Keys of one word and of several, and sizes within one stretch of the kernel and past it.
SHAPES = [(1, 6), (2, 40), (6, 9000), (2**20, 600), (2**57, 9000)]


def random_terms(reach, size):
    rng = np.random.default_rng([reach, size])
    rows = rng.integers(-reach, reach + 1, (size, WIDTH))
    rows[:, POWERS] *= rng.integers(0, 2, size)
    rows[:, SINE:] = rng.integers(0, [2, 1, 4], (size, 3))
    return native.exact_terms(POWERS, rows, rng.integers(1, 99, size).tolist(), 1), rng


def require_equal(terms, rows, numerators):
    expected = Counter()
    for row, numerator in zip(rows.tolist(), numerators, strict=True):
        sign = np.sign(next(filter(None, row[POWERS:SINE]), 0))
        row[POWERS:SINE] = [sign * k for k in row[POWERS:SINE]]
        expected[tuple(row)] += numerator * (sign if row[SINE] else 1)
    found = terms.rows()
    assert list(zip(map(tuple, found.tolist()), terms.numerators(), strict=True)) == sorted(
        pair for pair in expected.items() if pair[1]
    )
    assert terms.ranges() == list(zip(found.min(axis=0), found.max(axis=0), strict=True))


@pytest.mark.parametrize(("reach", "size"), SHAPES)
def test_forms_of_the_columns(reach, size):
    terms, rng = random_terms(reach, size)
    rows, numerators = terms.rows(), terms.numerators()
    mixing = np.eye(WIDTH, dtype=np.int64)
    mixing[:SINE, :SINE] = rng.integers(-2, 3, (SINE, SINE))
    forms = [list(enumerate(weights)) for weights in mixing.tolist()]
    images = rows @ mixing.T
    for form, values in zip(forms, images.T, strict=True):
        assert terms.form_values(form).tolist() == values.tolist()
        assert terms.form_range(form) == (values.min(), values.max())
    require_equal(terms.repacked(POWERS, ANGLES, forms), images, numerators)
    raised = rng.integers(0, POWERS, len(rows))
    images[np.arange(len(rows)), raised] += 1
    require_equal(terms.repacked(POWERS, ANGLES, forms, raised), images, numerators)


@pytest.mark.parametrize(("reach", "size"), SHAPES)
@pytest.mark.parametrize("column", [0, POWERS, WIDTH - 1])
def test_a_new_column(reach, size, column):
    terms, rng = random_terms(reach, size)
    rows = terms.rows()
    rows[:, column] = entries = rng.integers(-1, 3, len(rows))
    require_equal(terms.with_column(column, entries), rows, terms.numerators())


@pytest.mark.parametrize(("reach", "size"), SHAPES)
def test_rows_that_differ_only_in_the_last_label_share_a_number(reach, size):
    terms, _ = random_terms(reach, size)
    distinct, places = np.unique(terms.rows()[:, :-1], axis=0, return_inverse=True)
    assert terms.numbers_without_last_label().tolist() == places.ravel().tolist()
    assert terms.count_without_last_label() == len(distinct)


@pytest.mark.parametrize("distance", [1, 3, 31, 32, 33, 500])
def test_floats_add_in_their_given_order_however_far_from_sorted(distance):
    rng = np.random.default_rng(distance)
    rows = np.zeros((3000, 4), dtype=np.int64)
    rows[:, 0] = np.arange(3000) // 3 + rng.integers(0, 2, 3000)
    rows[::100, 0] -= distance // 3
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-8, 8, 3000)
    sums = np.bincount(rows[:, 0] - rows[:, 0].min(), values)
    assert native.float_terms(1, rows, values).floats().tolist() == sums[sums != 0].tolist()


@pytest.mark.parametrize("step", [1, 1000])
def test_classes_are_the_same_whether_counted_or_sorted(step):
    x, y = ps.variables("x y")
    f = (x**step + y**-step + 2) ** 6
    classes = TermClasses(f, [{x: 1}, {x: -1, y: 1}])
    pairs = sorted((i * step, -(i + j) * step) for i in range(7) for j in range(7 - i))
    assert classes.keys == pairs
    for (i, k), part in zip(pairs, classes.parts(), strict=True):
        unit = x**i * y ** (i + k)
        assert part == f.coefficient(unit) * unit


def test_a_sparse_row_may_list_an_exponent_of_zero():
    monomials = [np.array(x, np.int64) for x in ([0, 2], [0, 1], [3, 0])]  # x^3 y^0
    harmonics = [np.array(x, np.int64) for x in ([0, 0], [], [])]
    terms = np.zeros((6, 1), np.int64)
    evaluator = native.Evaluator(monomials, harmonics, terms, np.array([5.0]), 1, 2, 0)
    evaluator.tolerance = 1e-12
    sums, errors, is_accurate = evaluator.at_point([2.0, 7.0], [])
    assert (sums, is_accurate) == ([40.0], True)
    assert 0 < errors[0] < 1e-12


@pytest.mark.parametrize(
    ("value", "above", "below", "expected"),
    [(2.0**1023, 3.0, 4.0, 3 * 2.0**1021), (2.0**-1000 / 3, 2.0**-70, 2.0**-70, 2.0**-1000 / 3)],
)
def test_only_the_result_of_a_scaling_must_fit_floats(value, above, below, expected):
    scaled = native.float_constant(value).scaled_floats([(above, below, 0)])
    assert (scaled.floats().tolist(), scaled.take_underflow()) == ([expected], False)
