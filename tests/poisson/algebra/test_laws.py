"""Algebraic laws, for every kind of coefficient and every form of term."""

import cmath
import pickle

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support.random_series import KINDS, A, B, series_of, x, y, z

import poisson as ps

pytestmark = pytest.mark.parametrize("kind", KINDS)
quick = settings(max_examples=settings().max_examples // 5)
POINT = {"x": 0.7, "y": 1.3, "z": 0.9, "A": 0.4, "B": -2.1}


def draw(data, kind, count, **options):
    return [data.draw(series_of(kind, **options)) for _ in range(count)]


def close(a, b, scale):
    return cmath.isclose(a, b, abs_tol=1e-11 * (1 + scale))


@quick
@given(data=st.data())
def test_ring_laws(kind, data):
    f, g, h = draw(data, kind, 3)
    assert f * g == g * f
    assert (f + g) + h == f + (g + h)
    assert (f * g) * h == f * (g * h)
    assert f * (g + h) == f * g + f * h
    assert f - f == 0
    assert f**3 == f * f * f
    assert hash(f * g) == hash(g * f)
    assert pickle.loads(pickle.dumps(f * g)) == f * g


@quick
@given(data=st.data())
def test_the_product_rule(kind, data):
    f, g = draw(data, kind, 2)
    for variable in (x, y, A):
        assert (f * g).diff(variable).equals(f.diff(variable) * g + f * g.diff(variable))
    assert f.diff(x).diff(A).equals(f.diff(A).diff(x))


@quick
@given(data=st.data())
def test_jacobis_identity(kind, data):
    f, g, h = draw(data, kind, 3)

    def bracket(a, b):
        return ps.bracket(a, b, [A, y], [x, z])

    assert bracket(f, g) == -bracket(g, f)
    assert ps.total(
        bracket(a, bracket(b, c)) for a, b, c in ((f, g, h), (g, h, f), (h, f, g))
    ).equals(0)


@quick
@given(data=st.data())
def test_evaluation_commutes_with_arithmetic(kind, data):
    f, g = draw(data, kind, 2)
    a, b = f.evaluate(POINT), g.evaluate(POINT)
    scale = (1 + f.norm(POINT)) * (1 + g.norm(POINT))
    assert close((f + g).evaluate(POINT), a + b, scale)
    assert close((f * g).evaluate(POINT), a * b, scale)
    assert close(f.conjugate().evaluate(POINT), a.conjugate(), scale)
    assert close(f.real.evaluate(POINT), a.real, scale)
    assert close(f.imag.evaluate(POINT), a.imag, scale)
    assert close(f.to_exponential(B).evaluate(POINT), a, scale)
    assert close(f.reduce().evaluate(POINT), a, scale)
    assert close(complex(f.evaluate(POINT, precision=120)), a, scale)
    assert close(f.subs({x: 0.7, A: 0.4}).evaluate(POINT), a, scale)
    assert close(
        f.rename({x: "y", y: "x", A: "w"}).evaluate(POINT | {"x": 1.3, "y": 0.7, "w": 0.4}),
        a,
        scale,
    )
    moved = f.subs({x: y**2, y: 2 * x * z, A: B - 2 * A + ps.pi / 2})
    at = {"x": 0.25, "y": 0.7**0.5, "z": 2.6, "A": 1.0, "B": 0.2}
    images = {"x": 0.7, "y": 1.3, "z": 2.6, "A": cmath.pi / 2 - 1.8, "B": 0.2}
    assert close(moved.evaluate(at), f.evaluate(images), 10 * f.norm(images))


@settings(max_examples=settings().max_examples // 20)
@given(data=st.data())
def test_values_and_derivatives_meet_sympys(kind, data):
    (f,) = draw(data, kind, 1)
    expression = f.to_sympy(definitions=True)
    point = {sympy.Symbol(name): value for name, value in POINT.items()}
    assert close(f.evaluate(POINT), complex(expression.subs(point)), f.norm(POINT))
    for name in "xA":
        expected = complex(expression.diff(name).subs(point))
        assert close(f.diff(name).evaluate(POINT), expected, 10 * f.norm(POINT))


@quick
@given(data=st.data())
def test_the_parts_add_up(kind, data):
    (f,) = draw(data, kind, 1)
    assert ps.total(term.coefficient * term.unit for term in f.terms()) == f
    assert all(f.coefficient(term.unit) == term.coefficient for term in f.terms())
    assert len(f.terms()) == len(f)
    for over in ([A], [B], [x, B], [z, y]):
        assert ps.total(key * part for key, part in f.collect(*over).items()) == f
    assert f.to_exponential().to_trigonometric() == f.to_trigonometric()
    assert f.real + ps.I * f.imag == f


@quick
@given(data=st.data())
def test_integrals_differentiate_back(kind, data):
    (f,) = draw(data, kind, 1, lowest=0)
    n, t = ps.variables("n t")
    for variable in (A, B):
        assert (
            f.integrate(variable).diff(variable) - f
        ).to_trigonometric().expand_definitions().reduce().norm(POINT) < 1e-12
    for rates in ({A: 4, B: 1}, {A: n, B: 2}):
        back = (f * t).time_integral(rates).time_derivative(rates) - f * t
        assert abs(back.evaluate(POINT | {"n": 0.37, "t": 1.1})) < 1e-9 * (1 + f.norm(POINT))


@quick
@given(data=st.data())
def test_reversion_undoes_its_map(kind, data):
    eps = ps.variables("eps")
    f, g = draw(data, kind, 2, lowest=0)
    forward = {x: (x + eps * f).truncate(2, eps), B: (B + eps * g).truncate(2, eps)}
    backward = ps.revert(forward)
    for first, second in ((forward, backward), (backward, forward)):
        for variable in forward:
            error = first[variable].subs(second) - variable
            assert error.limits == forward[x].limits
            assert error.equals(0) or error.norm(POINT) < 1e-13 * (
                f.norm(POINT) + g.norm(POINT)
            ) ** 2 * bool(f.precision)
