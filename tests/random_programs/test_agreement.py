"""The tester must see a wrong term, a lost limit and a limit that claims too much."""

from fractions import Fraction as F

import pytest

import poisson as ps
from random_programs import agreement
from random_programs.twins import elementary, twin_of, variable

e, a = ps.variables("e a")
COSINE = elementary("cos", variable("e"))
SQUARE = (variable("a") + variable("e")) ** 2
POLE = twin_of(1) / (variable("a") + variable("e"))
ROOT = variable("e") + variable("e") ** F(5, 2)


def stacked(f):
    return f.truncate(1, e).truncate(1, a)


CASES = {  # the twin, a right result and a wrong one
    "a lost limit": (COSINE, ps.Series(1).truncate(1, e), ps.Series(1)),
    "too high an order": (COSINE, (1 - e**2 / 2).truncate(3, e), (1 - e**2 / 2).truncate(4, e)),
    "too high by a half": (ROOT, e.truncate(1, e), e.truncate(2, e)),
    "a missing pole": (COSINE / variable("e") ** 3, (e**-3).truncate(-2, e), 0 * e.truncate(0, e)),
    "a wrong float": (
        COSINE,
        (1 - 0.5 * e**2).truncate(2, e),
        (1 - 0.500001 * e**2).truncate(2, e),
    ),
    "a wrong digit": (SQUARE, (a + e) ** 2, (a + e) ** 2 * (1 + F(1, 10**18))),
    "the corner of two limits": (SQUARE, stacked(2 * a * e), stacked(a * e)),
    "a pole past two limits": (POLE, stacked(1 / a - e / a**2), stacked(1 / a + e / a**2)),
    "a weight": (SQUARE, (e**2).truncate(2, {e: 1, a: 2}), (e**2).truncate(2, e, a)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_right_result_passes_and_the_wrong_one_does_not(case):
    twin, right, wrong = CASES[case]
    agreement.check(right, twin, agreement.Points(0))
    with pytest.raises(agreement.Mismatch):
        agreement.check(wrong, twin, agreement.Points(0))
