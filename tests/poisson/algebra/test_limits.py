"""Every term shown is right: what a low order gives must be what a high order gives, cut back."""

import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import poisson as ps

e, a, b = ps.variables("e a b")
M, g = ps.angles("M g")
eta = ps.dependent("eta", "sqrt", 1 - e**2 + a * e)

GRADINGS = [{e: 1}, {e: 1}, {a: 1}, {e: 1, a: 1}, {e: 1, a: 2}, {e: 2, b: 1}]
FORMS = {
    "polynomial": [1],
    "laurent": [1, 1, 1, 1 / e, 1 / a, e / b],
    "fractional": [1, 1, ps.sqrt(e), ps.sqrt(a), a ** Fraction(-1, 2)],
    "hidden": [
        1,
        1,
        eta,
        1 / eta,
        ps.reciprocal(1 + e),
        ps.reciprocal(b - a),
        ps.reciprocal(b + 2),
    ],
    "complex": [1, ps.I, ps.sqrt(2), ps.cos(M).to_exponential()],
}


class Computation:
    """One random computation, which takes the same choices at any order."""

    def __init__(self, seed, form, extra):
        self.rng = random.Random(seed)
        self.factors = FORMS[form]
        self.extra = extra
        self.gradings = self.rng.sample(GRADINGS, self.rng.choice([1, 1, 2, 3]))

    def exact(self):
        rng, terms = self.rng, []
        for _ in range(rng.randint(1, 4)):
            term = rng.choice([1, -1, 2, Fraction(1, 3)]) * ps.Series(rng.choice(self.factors))
            for variable in (e, a, b):
                term *= variable ** rng.choice([0, 0, 0, 1, 1, 2, 3])
            terms.append(term * rng.choice([1, 1, 1, ps.cos(M), ps.sin(M - g)]))
        return ps.total(terms)

    def cut(self, f):
        for weights in self.rng.sample(self.gradings, self.rng.randint(1, len(self.gradings))):
            f = f.truncate(self.rng.randint(0, 3) + self.extra, weights)
        return f

    def small(self, depth):
        return self.cut(self.rng.choice([e, a, e * a, e**2]) * self.series(depth))

    def image(self, variable, depth):
        return self.rng.choice(
            [
                lambda: self.rng.choice(
                    [e, a, b, e**2, 2 * a * e, 1 / a, e + a, e + e**2, b**2 + e, 0]
                ),
                lambda: variable + self.small(depth),
                lambda: variable * (1 + self.small(depth)),
                lambda: self.small(depth),
                self.exact,
            ]
        )()

    def series(self, depth):
        rng = self.rng
        if depth <= 0:
            return self.cut(self.exact()) if rng.random() < 0.8 else self.exact()

        def inner():
            return self.series(depth - 1)

        def small():
            return self.small(depth - 2)

        def substitution():
            variables = rng.sample([e, a, b], rng.randint(1, 2))
            return inner().subs({v: self.image(v, depth - 2) for v in variables})

        variable = rng.choice([e, a, b])
        return rng.choice(
            [
                lambda: inner() + inner(),
                lambda: inner() * inner(),
                lambda: inner() * inner(),
                lambda: inner() ** 2,
                lambda: inner() / (variable * (2 + small())),
                lambda: inner() / (1 + variable),
                lambda: inner().diff(rng.choice([e, a, M])),
                lambda: inner().integrate(rng.choice([e, a, M])),
                lambda: inner().average(M),
                lambda: self.cut(inner()),
                lambda: (
                    (variable**2 * (4 + small()))
                    ** rng.choice([-2, Fraction(1, 2), Fraction(-3, 2)])
                ),
                lambda: rng.choice([ps.exp, ps.atan, ps.sin, ps.cos])(small()),
                lambda: ps.log(1 + small()) * ps.cos(M + small()),
                lambda: ps.reciprocal(b + 3 + small()),
                lambda: ps.bracket(inner(), inner(), [M, a], [e, b]),
                lambda: inner().subs({M: M + g + small(), g: g + rng.choice([0, e, a])}),
                lambda: inner().subs({variable**2: self.image(variable, depth - 2)}),
                lambda: inner().subs({ps.cos(M): self.image(b, depth - 2)}),
                lambda: ps.revert({variable: variable * (1 + small()), M: M + small()})[variable],
                lambda: inner().time_integral(
                    {M: rng.choice([1, e, 1 + e]), g: rng.choice([3, 1 + e**2])}
                ),
                substitution,
                substitution,
                substitution,
            ]
        )()


def compare(seed, form):
    """Return how many terms the two orders could be held to each other on."""
    try:
        low = Computation(seed, form, 0).series(2)
        high = Computation(seed, form, 4).series(2)
        difference = low - high
    except ps.PoissonError:  # a refusal shows no wrong term
        return 0
    if difference.is_approximate:  # marked as such, it promises nothing
        return 0
    assert difference.equals(0), f"{low}\nbut at a higher order\n{high.truncate_like(low)}"
    return len(low.truncate_like(difference))


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=2 * settings().max_examples)
@given(seed=st.integers(0, 2**32))
def test_a_low_order_agrees_with_a_high_one(form, seed):
    compare(seed, form)


@pytest.mark.parametrize("form", FORMS)
def test_the_comparison_is_not_won_by_refusing(form):
    assert sum(compare(seed, form) > 0 for seed in range(100)) >= 20


def orders(f):
    return {tuple(limit.weights.items()): limit.order for limit in f.limits}


def test_each_operation_derives_its_limit():
    f = (1 - e * ps.cos(M) / 2).truncate(10, e)
    assert str(f) == "1 - e*cos(M)/2 + O(e^11)"
    expected = {
        10: [f.diff(e), f / e],
        11: [f * f, 1 / f, f.diff(M), f.diff(a), f.truncate(20, e), f + e**30, f / (1 + e), f * a],
        12: [f.integrate(e), (f - 1) ** 2, ps.sqrt(e**2 * f)],
        13: [f * e**2],
        22: [f.subs({e: e**2})],
    }
    for order, results in expected.items():
        assert [orders(result) for result in results] == [{(("e", 1),): order}] * len(results)
    assert f * 0 == 0
    assert f - f != 0
    assert not f - f


def test_weights_and_stacked_limits():
    f = (1 + e + a) ** 8
    assert {tuple(t.powers.items()) for t in f.truncate(2, {e: 1, a: 2}).terms()} == {
        (),
        (("e", 1),),
        (("e", 2),),
        (("a", 1),),
    }
    assert f.truncate(4, {e: 2}) == f.truncate(2, e) == f.truncate(1, {e: Fraction(1, 2)})
    assert f.truncate(2, a).truncate(3, e) == f.truncate(3, e).truncate(2, a)
    assert len(f.truncate(2, a).truncate(3, e)) == 12
    assert str(ps.sqrt(e).truncate(1, e)) == "e^(1/2) + O(e^(3/2))"


def test_what_was_cut_off_counts_too():
    product = (a + e).truncate(0, e) * (a + e).truncate(0, a)
    assert not product
    with pytest.raises(ps.LimitError):
        product.coefficient(a * e)
    f = (1 + e**2 / a).truncate(1, e)
    assert f.subs({a: e**2}) == ps.Series(0).truncate(0, e) / e
    assert orders(f.subs({a: e})) == {(("e", 1),): 1}


def test_a_limit_follows_its_variable():
    x, y = ps.variables("x y")
    f = ps.exp(e.truncate(3, e))
    assert f.subs({e: x}) == f.rename({e: "x"}) == ps.exp(x.truncate(3, x))
    assert f.subs({e: x + y}) == ps.exp((x + y).truncate(3, x, y))
    assert f.subs({e: x / ps.sqrt(y)}) == ps.exp((x / ps.sqrt(y)).truncate(3, x))
    assert f.subs({e: 0}) == 1
    assert (f * a).truncate(2, a, e).subs({e: 0}) == a.truncate(2, a)


def test_a_number_for_a_limited_variable_is_approximate():
    f = ps.exp(e.truncate(2, e)).subs({e: Fraction(1, 2)})
    assert str(f) == "13/8 [approximate]"
    assert f != Fraction(13, 8)
    assert all(h.is_approximate for h in (f * a, a + f, (f * a).diff(a), a.subs({a: f}), f**2))
    assert not (1 + a).truncate(2, e).subs({a: 3}).is_approximate


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: 1 / (1 + e), "no limit"),
        (lambda: ps.sqrt(1 + e), "no limit"),
        (lambda: ps.exp(e), "no limit"),
        (lambda: ps.cos(M + e), "limit"),
        (lambda: ps.cos(M).subs({M: M + e}), "no limit"),
        (lambda: ps.revert({e: e + e**2}), "no limit"),
        (lambda: ps.exp((a + e).truncate(2, e)), "not small"),
        (lambda: (1 + e).truncate(2, e).coefficient(e**3), "past the limit"),
        (lambda: (1 + e).truncate(2, e).homogeneous_part(3, e), "past the limit"),
        (lambda: (1 + e).truncate(2, e).subs({e: 1 + a}), "no term can be vouched for"),
        (lambda: (1 + e * a).truncate(2, e).subs({a: 1 / e}), "no term can be vouched for"),
        (lambda: 1 / (e**5).truncate(2, e), "no term is known"),
    ],
)
def test_what_cannot_be_known_is_refused(attempt, message):
    with pytest.raises(ps.LimitError, match=message):
        attempt()
