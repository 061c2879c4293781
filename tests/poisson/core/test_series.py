"""Series as values, their calculus, and bad input."""

import copy
import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
import sympy

import poisson as ps
from poisson._base.threads import usable_cores

e, a = ps.variables("e a")
M, g = ps.angles("M g")


@pytest.mark.parametrize(
    "half", [Fraction(1, 2), gmpy2.mpq(1, 2), sympy.Rational(1, 2), Decimal("0.5")]
)
def test_exact_numbers_stay_exact_on_either_side(half):
    assert half * e == e * half == e / 2
    assert half + e == e + half == (1 + 2 * e) / 2
    assert half / e == 1 / (2 * e)
    assert (e * half).precision is None


@pytest.mark.parametrize("two", [2, gmpy2.mpz(2), np.int32(2), sympy.Integer(2)])
def test_any_integer_will_do(two):
    assert (two * e) ** two == 4 * e**2
    assert (e**3).truncate(two, e) == (e**3).truncate(2, e)


@pytest.mark.parametrize(
    "half", [0.5, np.float64(0.5), np.float32(0.5), mpmath.mpf(0.5), sympy.Float(0.5)]
)
def test_floats_give_floats(half):
    assert half * e == e * half == (e / 2).to_float()
    assert type((half * e).coefficient(e)) is float


@pytest.mark.parametrize("number", [0, 3, -1, 10**40, Fraction(-2, 3), 0.1, 2.0, 1j, 0.5 - 2j])
def test_constants_agree_with_pythons_numbers(number):
    constant = e + number - e
    assert constant == number
    assert hash(constant) == hash(number)
    assert constant != number + 1
    assert constant.truncate(3, e) != number
    assert complex(constant) == complex(number)


def test_values():
    f = (1 + e * ps.cos(M)).truncate(4, e)
    assert ps.variables("e") == e == a * e / a
    assert {e: 1}[a * e / a] == 1
    assert ps.angles("e") != e
    assert f != f.without_limits() and f != f.truncate(3, e) and f != "f" and f != math.nan
    assert f.equals(f.truncate(3, e)) and f.equals(f + e**5) and not f.equals(f + e**4)
    assert copy.deepcopy(f) == f
    assert not ps.Series() and len(ps.Series(0)) == 0
    assert (f * a / a).variables == (M, e)
    with pytest.raises(AttributeError):
        f.limits = ()


def test_a_pickle_opens_in_a_fresh_process():
    eta = ps.dependent("eta", "sqrt", 1 - e**2)
    f = (eta * ps.reciprocal(1 + eta) * ps.sqrt(-2) * ps.cos(M) * (1 + a) ** 3).truncate(1, a)
    script = (
        "import pickle, sys; f = pickle.load(sys.stdin.buffer); "
        "sys.stdout.buffer.write(pickle.dumps((f.diff('e'), f.evaluate(dict(e=0.6, a=1, M=0)))))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(f))
    derivative, value = pickle.loads(output)
    assert derivative == f.diff(e)
    assert value == pytest.approx(0.8 / 1.8 * 4j * math.sqrt(2))


def test_trigonometry():
    assert ps.sin(g - M) == -ps.sin(M - g)
    assert ps.sin(M) ** 2 + ps.cos(M) ** 2 == 1
    assert ps.cos(0 * M) == 1 and ps.sin(M - M) == 0
    assert ps.sin(M - g).coefficient(ps.sin(g - M)) == -1
    assert ps.sin(3 * M).subs({M: M + ps.pi / 2}) == -ps.cos(3 * M)
    assert ps.cos(M - g).subs({g: M}) == 1
    for twelfths in range(-30, 30):
        assert float(ps.cos(twelfths * ps.pi / 12)) == pytest.approx(
            math.cos(twelfths * math.pi / 12)
        )
    assert ps.cos(M + 0.3).evaluate({M: 0.4}) == pytest.approx(math.cos(0.7))


@pytest.mark.parametrize("power", range(5))
def test_secular_terms_integrate_by_parts(power):
    f = M**power * (2 + e * ps.sin(3 * M - g) + ps.cos(g))
    integral = f.integrate(M)
    assert integral.diff(M) == f
    values = {"e": 0.3, "g": 0.7}
    area = mpmath.quad(lambda t: f.evaluate(values | {"M": float(t)}), [0, 1, 2])
    ends = integral.evaluate(values | {"M": [0.0, 2.0]})
    assert ends[1] - ends[0] == pytest.approx(float(area))


def test_means_and_degrees():
    f = (1 + e * ps.cos(M) + a**2 / e * ps.cos(M - g)) ** 2
    assert f.average(M) == 1 + e**2 / 2 + a**4 / e**2 / 2 + a**2 * ps.cos(g)
    assert f.average() == f.average(M, g) == f.average(g).average(M)
    assert (g * ps.cos(M) ** 2).average(M) == g / 2
    assert (f.degree(e), f.lowest_degree(e), f.degree({a: 3, e: 1}), f.degree()) == (2, -2, 10, 2)
    assert (ps.Series(0).degree(e), ps.Series(0).lowest_degree(e)) == (-math.inf, math.inf)
    assert ps.sqrt(e).degree(e) == Fraction(1, 2)


def test_selections():
    f = ((1 + e * ps.cos(M) + a * ps.sin(g)) ** 3).truncate(2, e, a)
    assert ps.total(f.homogeneous_part(n, e, a) for n in range(3)) == f.without_limits()
    assert f.harmonic(g - M).without_limits() == -3 * a * e * ps.sin(M - g)
    assert f.harmonic(0, M) == f.average(M)
    assert f.select(lambda term: term.is_sine) == f.select(lambda term: term.powers.get("a") == 1)
    assert f.coefficients(e)[1] == (3 * ps.cos(M) * (1 + 2 * a * ps.sin(g))).truncate(1, a)
    assert f.coefficient(ps.variables("other")) == 0


def test_renaming():
    f = (e * ps.sin(M - 2 * g) + a**2).truncate(3, {e: 1, a: 2})
    assert f.rename({e: a, a: e, M: "w"}) == (a * ps.sin(ps.angles("w") - 2 * g) + e**2).truncate(
        3, {a: 1, e: 2}
    )
    other = ps.angles("e")
    assert len(e * ps.cos(other).rename({other: "e1"})) == 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: e + ps.angles("e"), "two different variables are named e.*rename"),
        (lambda: e * ps.cos(ps.angles("e")), "two different variables are named e"),
        (lambda: ps.cos(M).diff(ps.variables("M")), "two different variables are named M"),
        (lambda: a.truncate(2, e) * ps.cos(ps.angles("e")), "two different variables are named e"),
        (lambda: ps.reciprocal(1 + e) + ps.angles("e"), "two different variables are named e"),
        (lambda: ps.cos(M / 2), "rescale the angle"),
        (lambda: ps.cos(M).subs({M: g / 3}), "rescale the angle"),
        (lambda: (M * ps.cos(M)).average(M), "secular term"),
        (lambda: e.average(e), "only an angle has a mean"),
        (lambda: (1 + a / e).integrate(e), "logarithm"),
        (lambda: (1 / e).integrate(e), "logarithm"),
        (lambda: ps.sqrt((e + a).truncate(3, e, a)), "no leading term"),
        (lambda: ps.sqrt((2 + ps.cos(M)).truncate(3, e)), "no leading term"),
        (lambda: (1 + e).truncate(-1, e), "negative"),
        (lambda: e.diff(e, -1), "negative"),
        (lambda: e.truncate(3), "which variables"),
        (lambda: e.truncate(3, {e: 0}), "weights are positive"),
        (lambda: e.truncate(3, M), "angle"),
        (lambda: e.truncate("3", e), "order"),
        (lambda: e.truncate(3, e, e), "twice"),
        (lambda: e.diff(2 * e), "expected a variable"),
        (lambda: e / 0, "division by zero"),
        (lambda: e / (a - a), "division by zero"),
        (lambda: (1 / e).subs({e: 0}), "becomes zero"),
        (lambda: (a / e).subs({a: 0, e: 0}), "becomes zero"),
        (lambda: 1 / M, "whole powers"),
        (lambda: e**a, "exponent"),
        (lambda: e**0.123456, "Fraction"),
        (lambda: e * math.inf, "not a finite number"),
        (lambda: ps.cos(M + 1), "irrational"),
        (lambda: ps.exp((1 + e).truncate(2, e)), "irrational.*precision"),
        (lambda: ps.Series(2) ** Fraction(1, 3), "irrational"),
        (lambda: ps.Series(2) ** 10**12, "bits"),
        (lambda: ps.log(e.truncate(2, e)), "no constant term"),
        (lambda: ps.cos("M"), "expected a series"),
        (lambda: ps.variables("a-b"), "cannot name"),
        (lambda: ps.variables(""), "no name"),
        (lambda: (e * a).rename({e: "a"}), "both be named"),
        (lambda: e.coefficient(1 + e), "single"),
        (lambda: e.subs({1 + e: a}), "a key is"),
        (lambda: e.subs([e]), "dictionary"),
        (lambda: ps.set_threads(0), "at least 1"),
        (lambda: float(e), "not a constant"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(ps.PoissonError, match=message):
        attempt()


def test_threads_respect_a_containers_quota(tmp_path):
    free = usable_cores(tmp_path)
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert usable_cores(tmp_path) == free
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    assert usable_cores(tmp_path) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs processor affinity")
def test_threads_default_to_the_cores_allowed():
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "
        "import poisson; print(poisson.get_threads())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1\n"


def test_the_exponential_form_is_taken_apart_by_its_angles():
    f = (1 + e * ps.cos(M) + ps.sin(2 * M - g)).to_exponential()
    assert f.harmonic(M) == (e * ps.cos(M)).to_exponential()
    assert len(f.collect()) == len(f.collect(M)) == 5
    assert ps.total(key * part for key, part in f.collect(M).items()) == f
    assert ps.cos(2 * M).to_exponential().subs({ps.cos(M): a}) == 2 * a**2 - 1


def test_huge_counts_end_at_once():
    assert e.diff(e, 10**12) == 0
    assert (1 + e).truncate(1, e) ** 10**400 == (1 + 10**400 * e).truncate(1, e)
    with pytest.raises(ps.PoissonError, match=r"2\^62"):
        (1 + e) ** 10**30
