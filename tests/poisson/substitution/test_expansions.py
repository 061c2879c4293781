"""Powers, elementary functions, substitution and reversion, against numerical values."""

import math
from fractions import Fraction

import mpmath
import pytest
from support.convergence import observed_order

import poisson as ps

e, a, x, y = ps.variables("e a x y")
M, g = ps.angles("M g")
SMALL = e * ps.cos(M) + 2 * e * a + e**2 * ps.sin(M - g) / 3


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(60):
        yield


def at(f, size, **others):
    return mpmath.mpf(
        str(f.evaluate({"e": size, "a": 0.3, "M": 0.7, "g": 2.0, **others}, precision=200))
    )


@pytest.mark.parametrize("order", [3, 8])
@pytest.mark.parametrize(
    ("expand", "function"),
    [
        (lambda s: 1 / (3 + s), lambda s: 1 / (3 + s)),
        (lambda s: (1 + s) ** 1000, lambda s: (1 + s) ** 1000),
        (lambda s: (2 + s) ** Fraction(-3, 2), lambda s: (2 + s) ** -1.5),
        (lambda s: (8 + s) ** Fraction(2, 3), lambda s: mpmath.cbrt(8 + s) ** 2),
        (ps.exp, mpmath.exp),
        (lambda s: ps.log(1 + s), mpmath.log1p),
        (lambda s: ps.atan(s) + ps.atan(1 + s), lambda s: mpmath.atan(s) + mpmath.atan(1 + s)),
        (lambda s: ps.sin(2 * M + s), lambda s: mpmath.sin(1.4 + s)),
        (lambda s: ps.cos(s - g + ps.pi / 3), lambda s: mpmath.cos(s - 2 + mpmath.pi / 3)),
        (lambda s: ps.log(3 + s.with_precision(200)), lambda s: mpmath.log(3 + s)),
        (lambda s: ps.exp(3 + s.with_precision(200)), lambda s: mpmath.exp(3 + s)),
    ],
)
def test_the_error_falls_at_the_order_claimed(expand, function, order):
    series = expand(SMALL.truncate(order, e))
    assert series.limits == e.truncate(order, e).limits
    rate = observed_order(lambda size: at(series, size) - function(at(SMALL, size)), 1e-5)
    assert rate == pytest.approx(order + 1, abs=0.05)


def test_identities_under_stacked_limits():
    s = (e * ps.cos(M) + a + a * e**2).truncate(5, e).truncate(3, a)
    one = ps.Series(1).truncate_like(s)
    assert ps.exp(ps.log(1 + s)) == 1 + s
    assert ps.sin(s + M) ** 2 + ps.cos(s + M) ** 2 == one
    assert ps.atan(ps.sin(s) / ps.cos(s)) == s
    assert ((1 + s) ** Fraction(1, 3)) ** 3 == 1 + s
    assert ps.exp(ps.I * (M + s)) == ps.cos(M + s) + ps.I * ps.sin(M + s)


def test_a_power_is_expanded_about_the_leading_term():
    f = (2 * e**2 * a + e**3).truncate(6, e)
    assert ps.sqrt(f) ** 2 == f
    assert (f / f).without_limits() == 1
    assert ps.sqrt(f).coefficient(e * ps.sqrt(a)) == ps.sqrt(2)
    assert ((1 + e).truncate(2, e) ** (1 / 3)).coefficient(e) == pytest.approx(1 / 3)


def test_taylor_substitution_in_angles_and_variables_at_once():
    f = ps.cos(2 * M - g) * (a + e) ** 2 / a + M * ps.sin(g) * ps.sqrt(a)
    images = {M: g + SMALL, g: M - g + e * a, a: a + SMALL}
    series = f.truncate(5, e).subs(images)
    assert series.limits == e.truncate(5, e).limits

    def error(size):
        moved = {variable.name: at(image, size) for variable, image in images.items()}
        return at(series, size) - at(f, size, **moved)

    assert observed_order(error, 1e-5) == pytest.approx(6, abs=0.05)


def test_linear_changes_are_simultaneous():
    f = (x + 2 * y) ** 3 * ps.sin(M - 2 * g)
    changed = f.subs({x: x - y, y: x + y, M: M + g, g: M - g})
    assert changed == (3 * x + y) ** 3 * ps.sin(3 * g - M)
    assert f.subs({x: y, y: x}) == (y + 2 * x) ** 3 * ps.sin(M - 2 * g)


def test_substitution_for_powers_and_waves():
    c, s = ps.variables("c s")
    assert (e**5 + 1 / e**3 + e).subs({e**2: a}) == e * a**2 + 1 / (e * a) + e
    assert (x**3 * y**2 + x).subs({x * y: a}) == x * a**2 + x
    assert (x + ps.sqrt(x)).subs({ps.sqrt(x): y}) == y**2 + y
    limited = ps.sqrt((1 - e**2).truncate(5, e)).subs({e**2: a})
    assert limited.without_limits() == 1 - a / 2 - a**2 / 8
    assert ps.cos(3 * M).subs({ps.cos(M): c}) == 4 * c**3 - 3 * c
    assert ps.sin(3 * M).subs({ps.sin(M): s}) == 3 * s - 4 * s**3
    f = ps.sin(5 * M - g) + ps.cos(g - 4 * M) + ps.sin(g)
    rewritten = f.subs({ps.cos(M): c, ps.sin(M): s})
    assert M not in rewritten.variables
    assert rewritten.subs({c: ps.cos(M), s: ps.sin(M)}) == f


def test_reversion_gives_the_catalan_numbers():
    inverse = ps.revert({x: (x - x**2).truncate(20, x)})[x]
    catalan = ps.total(math.comb(2 * n, n) // (n + 1) * x ** (n + 1) for n in range(20))
    assert inverse == catalan.truncate(20, x)


@pytest.mark.parametrize(
    "cut",
    [
        lambda f: f.truncate(7, x, y),
        lambda f: f.truncate(7, {x: 2, y: 3}),
        lambda f: f.truncate(3, x).truncate(4, y),
    ],
)
def test_reversion_in_several_variables(cut):
    forward = {
        x: cut(x + x * y * ps.cos(M) + x**2),
        y: cut(y - x * y / 3),
        M: cut(M + x * ps.sin(M) + y),
    }
    backward = ps.revert(forward)
    for variable in forward:
        assert backward[variable].limits == forward[variable].limits
        assert forward[variable].subs(backward) == cut(variable)
        assert backward[variable].subs(forward) == cut(variable)


def test_a_map_far_from_the_identity_is_refused():
    with pytest.raises(ps.PoissonError, match="not near the identity"):
        ps.revert({x: (1 + x + x**2).truncate(4, x)})


def test_canonical_changes():
    q, p, eps = ps.variables("q p eps")

    def lie_series(f):
        total = term = f.truncate(4, eps)
        for k in range(1, 5):
            term = ps.bracket(term, eps * (q**2 * p + p**3), q, p) / k
            total += term
        return total

    change = {q: lie_series(q), p: lie_series(p)}
    assert ps.is_canonical(change, q, p)
    assert not ps.is_canonical(change | {q: change[q] + eps**4 * q}, q, p)
    assert not ps.is_canonical({x: x + y}, [x, y], [q, p])
    assert ps.is_canonical({x: x + y, p: p - q}, [x, y], [q, p])
    rotation = {q: 0.6 * q + 0.8 * p + 1e-14 * q, p: 0.6 * p - 0.8 * q}
    assert ps.is_canonical(rotation, q, p, tolerance=1e-12)
    with pytest.raises(ps.PoissonError, match="momenta"):
        ps.bracket(q, p, [q, x], [p])


@pytest.mark.parametrize(
    "function",
    [
        lambda s: 1 / (1 + s),
        lambda s: (4 + s) ** Fraction(-3, 2),
        lambda s: ps.log(1 + s),
        ps.exp,
        ps.sin,
        ps.cos,
        ps.atan,
    ],
)
@pytest.mark.parametrize("order", [2, 3, 11])
def test_one_variable_expands_as_it_does_beside_a_parameter(function, order):
    x, c = ps.variables("x c")
    small = (x**2 / 3 - c * x**3 + x**7).truncate(order, x)
    assert function(small.subs({c: 5})) == function(small).subs({c: 5})


def test_a_divisor_of_two_terms_is_factored_where_it_can_be():
    x, y = ps.variables("x y")
    for a, b in [(2 * x - 3 * y**2, 2 * x + 3 * y**2), (x * y - 2, x**2 * y**2 + 2 * x * y + 4)]:
        assert ps.reciprocal(a * b) == ps.reciprocal(a) * ps.reciprocal(b)
    assert ps.reciprocal(x**4 + 4) == ps.reciprocal(x**2 + 2 * x + 2) * ps.reciprocal(
        x**2 - 2 * x + 2
    )
    assert (ps.reciprocal(5 * x**2 - y**2) * (5 * x**2 - y**2)).equals(1)
