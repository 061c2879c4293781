"""Roots of systems and inverses of maps, against numerical roots and known series."""

import math
from fractions import Fraction

import mpmath as mp
import pytest
from scipy import optimize

import poisson as ps

a, b, e, x, y, z = ps.variables("a b e x y z")
E, M, g = ps.angles("E M g")


def test_keplers_equation_gives_bessels_series():
    found = ps.solve([(E - e * ps.sin(E) - M).truncate(12, e)], {E: M})[E]
    bessel = ps.total(  # the sum of (2/n) J_n(n e) sin(n M)
        Fraction(2 * (-1) ** k, n * math.factorial(k) * math.factorial(n + k))
        * (n * e / 2) ** (n + 2 * k)
        * ps.sin(n * M)
        for n in range(1, 13)
        for k in range(7)
    )
    assert found == (M + bessel).truncate(12, e)


@pytest.mark.parametrize("over", [[x], [x, z]])
def test_a_limit_in_the_unknown_gives_lamberts_function(over):
    found = ps.solve((x * ps.exp(x.truncate(9, x))).truncate(9, over) - z, {x: 0})[x]
    lambert = ps.total(Fraction((-n) ** (n - 1), math.factorial(n)) * z**n for n in range(1, 10))
    assert found == lambert.truncate(9, z)


def ring_of_five(u, small):
    return [
        (k + 2) * (u[k] ** 2 - 1) + u[k - 1] * u[k - 2] - 1 + small * u[k - 3] ** (k + 1)
        for k in range(5)
    ]


def test_five_unknowns_err_at_the_rate_of_their_limit():
    u = ps.variables("u0 u1 u2 u3 u4")
    found = ps.solve([f.truncate(6, e) for f in ring_of_five(u, e)], dict.fromkeys(u, 1))

    def errors(small):
        root = mp.findroot(lambda *v: ring_of_five(v, mp.mpf(1) / small), [1] * 5)
        values = [found[v].without_limits().subs({e: Fraction(1, small)}) for v in u]
        return [mp.mpf(str(v)) - r for v, r in zip(values, root, strict=True)]

    with mp.workdps(50):
        for coarse, fine in zip(errors(1000), errors(2000), strict=True):
            assert float(coarse / fine) == pytest.approx(2**7, rel=0.05)


r = ps.dependent("r", "sqrt", x**2 + y**2)
SYSTEMS = {
    "weighted": (lambda n: [(x**3 - 1 + a * x + e).truncate(n, {e: 1, a: 2})], {x: 1}),
    "stacked": (lambda n: [(x**3 - 1 + a * x + e).truncate(n, e).truncate(n - 1, a)], {x: 1}),
    "unlike": (
        lambda n: [(x - e * y**2 - 1).truncate(n, e), (y - a * x**2 - 2).truncate(n, a)],
        {x: 1, y: 2},
    ),
    "heavy unknown": (lambda n: [(x - e + x**2 + x**3 + x**4).truncate(n, {x: 2, e: 1})], {x: 0}),
    "light unknown": (lambda n: [(x - e**2 + x**3 + e * x**2).truncate(n, x)], {x: 0}),
    "unknown and parameter": (
        lambda n: [(x - a - e + x**3 + e**3 + x**5).truncate(n, x).truncate(n, e)],
        {x: 0},
    ),
    "common factor": (lambda n: [(e * (x - 1) + e**2 * x**3 + e**4).truncate(n, e)], {x: 1}),
    "small root": (lambda n: [(x**2 - e**2 + e**3 + e**4 * x).truncate(n + 1, e)], {x: e}),
    "small divisor": (lambda n: [(x - e + e**4 / x**2 + e**5 / x).truncate(n + 2, e)], {x: e}),
    "distance": (
        lambda n: [(125 * y / r**3 - 4 + e * x).truncate(n, e), y - 4 - e / r],
        {x: 3, y: 4},
    ),
    "divisor": (lambda n: [(x - a + e * ps.reciprocal(x + b)).truncate(n, e)], {x: a}),
    "a sum divides": (lambda n: [(x - a - b - e / x).truncate(n, e)], {x: a + b}),
    "two weights": (
        lambda n: [(x - e + a * x + x**2).truncate(n, {a: 2, e: 1}).truncate(n + 1, x, a, e)],
        {x: 0},
    ),
    "angles": (
        lambda n: [(E - M - x * ps.sin(E)).truncate(n, e), (x - e * ps.cos(E)).truncate(n + 2, e)],
        {E: M, x: 0},
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("order", [2, 3, 4])
def test_every_term_shown_agrees_with_a_higher_order(name, order):
    equations, start = SYSTEMS[name]
    low, high = ps.solve(equations(order), start), ps.solve(equations(8), start)
    for unknown in start:
        assert low[unknown]
        assert high[unknown].without_limits().equals(low[unknown])
        assert len(high[unknown]) > len(low[unknown])


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_root_is_the_numerical_one(name):
    equations, start = SYSTEMS[name]
    found = ps.solve(equations(8), start)
    values = {"e": 1e-4, "a": 2e-4, "b": 1.5, "M": 0.7}
    point = [found[u].evaluate(values) for u in start]

    def residuals(*v):
        at = values | {u.name: float(n) for u, n in zip(start, v, strict=True)}
        return [f.evaluate(at) for f in equations(20)]

    root = optimize.root(lambda v: residuals(*v), [1.001 * p for p in point], tol=1e-13).x
    assert point == pytest.approx(root, rel=1e-10, abs=0)


def test_each_unknown_has_its_own_limit():
    equations = [(x**2 - 1 - e).truncate(2, e), (y - e**3 * x - y**2 * e).truncate(9, e)]
    found = ps.solve([*equations, (z - e - z**2).truncate(7, e)], {x: 1, y: 0, z: 0})
    assert found[x] == (1 + e / 2 - e**2 / 8).truncate(2, e)
    assert found[y] == (e**3 + e**4 / 2 - e**5 / 8).truncate(5, e)
    assert found[z].limits == z.truncate(7, e).limits


def test_roots_and_literal_parameters_stay_exact():
    found = ps.solve((x**2 - 2 - e).truncate(6, e), {x: ps.sqrt(2)})[x]
    assert found == ps.sqrt((2 + e).truncate(6, e))
    found = ps.solve(((x - a) * (x - b) - e).truncate(2, e), {"x": a})["x"]
    gap = ps.reciprocal(a - b)
    assert found == (a + e * gap - e**2 * gap**3).truncate(2, e)


def test_radiation_moves_the_triangular_point_whatever_the_masses():
    """With the first mass weakened by 1 - e, the distances are (1 - e)^(1/3) and 1."""
    other = ps.dependent("other", "sqrt", (x - 1) ** 2 + y**2)
    potential = (1 - a) * (1 - e) / r + a / other + ((x - a) ** 2 + y**2) / 2
    forces = [potential.diff(v).truncate(6, e) for v in (x, y)]
    found = ps.solve(forces, {x: Fraction(1, 2), y: ps.sqrt(3) / 2})
    assert found[x] == (1 - e).truncate(6, e) ** Fraction(2, 3) / 2
    assert found[y] ** 2 == 2 * found[x] - found[x] ** 2


def test_an_imaginary_root_gets_no_real_part_from_its_start():
    found = ps.solve((x**2 + 1 - e).truncate(2, e), {x: 0.01 + 1.1j})[x]
    assert found == (1j * (1 - e / 2 - e**2 / 8)).truncate(2, e)


def test_the_unknown_terms_remember_what_they_divide_by():
    found = ps.solve((a * x - e - x**2).truncate(2, e), {x: 0})[x]
    with pytest.raises(ps.LimitError):
        found.subs({a: e})


def test_exact_equations_take_the_limit_of_the_start():
    assert ps.solve(x**2 - 1 - e, {x: (1 + e).truncate(7, e)})[x] == ps.sqrt((1 + e).truncate(7, e))


def test_a_finite_root_needs_no_limit():
    assert ps.solve([a * x + y - 1, x - y], {x: 0, y: 0})[x] == ps.reciprocal(1 + a)
    assert ps.solve(x**2 - (1 + e + e**3) ** 2, {x: 1}) == {x: 1 + e + e**3}
    assert ps.solve([x - a, y - x**3], {x: 0, y: 0}) == {x: a, y: a**3}
    assert ps.solve((x + x**2).truncate(3, x), {x: 0}) == {x: 0}


@pytest.mark.parametrize("metre", [1.0, 1e-11, 1e9])
def test_floats_are_refined_in_any_units(metre):
    """A circular orbit of one day about an oblate Earth: its radius x and its speed y."""
    mu, radius, n = 3.986004418e14 * metre**3, 6378137.0 * metre, 7.292115e-5
    equations = [
        (y**2 / x - mu / x**2 * (1 + 1.5 * e * radius**2 / x**2)).truncate(5, e),
        y - n * x,
    ]
    found = ps.solve(equations, {x: 4e7 * metre, y: 3e3 * metre})
    with mp.workdps(30):
        kepler = mp.cbrt(mp.mpf(mu) / mp.mpf(n) ** 2)
        ratio = mp.findroot(lambda q: q**3 - 1 - 1.5 * 0.01 * (radius / kepler / q) ** 2, 1)
    assert found[x].precision == 53
    assert found[x].evaluate({e: 0.01}) == pytest.approx(float(kepler * ratio), rel=1e-14, abs=0)


def test_a_float_start_is_refined_to_the_bits_of_the_equation():
    found = ps.solve((x**3 - 2 - e).with_precision(200).truncate(3, e), {x: 1.26})[x]
    with mp.workprec(220):
        assert abs(mp.mpf(str(found.coefficient(e**2))) + mp.cbrt(2) / 36) < 1e-58


def test_the_first_term_of_a_small_root_is_refined():
    found = ps.solve((x**3 - 3 * e**3 - 3 * e**4).truncate(6, e), {x: 1.4 * e})[x]
    expected = [3 ** (1 / 3) * c for c in (1, 1 / 3, -1 / 9, 5 / 81)]
    assert [term.coefficient for term in found.terms()] == pytest.approx(expected, rel=1e-14)


def test_a_parameter_of_the_jacobian_is_not_taken_for_small():
    found = ps.solve((a * x + x**2 - a * z).truncate(2, x), {x: 0})[x]
    assert found == (z - z**2 / a).truncate(2, z)


def test_an_angle_in_floats_is_refined():
    found = ps.solve((E - (0.3 + e) * ps.sin(E) - 1).truncate(8, e), {E: 1.2})[E]
    root = mp.findroot(lambda u: u - 0.31 * mp.sin(u) - 1, 1.2)
    assert found.evaluate({e: 0.01}) == pytest.approx(float(root), rel=1e-14)


def test_a_zero_of_the_refined_start_is_no_term():
    equations = [(x**2 + y - 2 + e).truncate(2, e), y * (1 + x) + y**2 - e]
    assert ps.solve(equations, {x: 1.4, y: 0.01})[y].lowest_degree(e) == 1


def test_the_approximate_mark_spreads():
    rough = ps.exp(a.truncate(2, a)).subs({a: 0.5})
    assert "approximate" in repr(ps.solve((x - rough * e).truncate(2, e), {x: 0})[x])


@pytest.mark.parametrize(
    ("equations", "start", "message"),
    [
        ((x**2 - e).truncate(4, e), {x: 0}, "singular"),
        ((x**2 + e * x - e).truncate(4, e), {x: 0}, "singular"),
        ((x**2 + e * x - e**2).truncate(4, e), {x: 0}, "singular"),
        ([(x + y - e).truncate(3, e), 2 * x + 2 * y + x**2], {x: 0, y: 0}, "singular"),
        (((x - 0.1) ** 2 - e).truncate(4, e), {x: 0.1}, "singular"),
        (((x - 0.1) ** 2 - e).truncate(4, e), {x: 0.11}, "no simple root"),
        (((x - 0.1) ** 2 - e).truncate(4, e), {x: 0.10000001}, "singular"),
        ((x**2 - 2 * e**2).truncate(4, e), {x: e}, "does not solve the lowest order"),
        ((x**2 - 2 - e).truncate(4, e), {x: 1}, "does not solve the lowest order"),
        ((x**2 + 1 - e).truncate(4, e), {x: 1.5}, "does not solve the lowest order"),
        ((x**2 - 2 - a - e).truncate(4, e), {x: 1.4}, "does not solve the lowest order"),
        (x**2 - 1 - e, {x: 1}, "no limit"),
        (E - e * ps.sin(E) - M, {E: M}, "no limit"),
        ((x - 1 + x**2).truncate(4, x), {x: 0}, "does not solve the lowest order"),
        ((x - 1 - e).truncate(4, x), {x: 1}, "small"),
        ((x - e + e**3 / x**2).truncate(2, e), {x: e}, "vouched"),
        ((x - 1 - e + e**3 * ps.reciprocal(x - 1) ** 2).truncate(2, e), {x: 1}, "vouched"),
        ([x, y], {x: 0}, "one equation for each unknown"),
        (x - e, {x: x}, "holds the unknown"),
        (r - 1, {r: 1}, "cannot be an unknown"),
        (x - e, [x], "dictionary"),
    ],
)
def test_what_has_no_series_is_refused(equations, start, message):
    with pytest.raises(ps.PoissonError, match=message):
        ps.solve(equations, start)


def test_a_scaled_map_reverts_to_a_square_root():
    found = ps.revert({x: (2 * x + x**2).truncate(9, x)})[x]
    assert found == ps.sqrt((1 + x).truncate(9, x)) - 1


MAPS = {
    "rotation": lambda n: {
        x: (y + x**2 + y**4).truncate(n, x, y),
        y: (x * y - x).truncate(n, x, y),
    },
    "literal": lambda n: {x: (a * x + y + y**3).truncate(n, x, y), y: x + b * y + x**2},
    "weighted": lambda n: {
        x: (2 * x + y + x**4).truncate(n, {x: 1, y: 2}),
        y: (3 * y + x**2 + y**2).truncate(n, {x: 1, y: 2}),
    },
    "parameter": lambda n: {x: (3 * x + 1 + e * x**2).truncate(n, e)},
    "stacked": lambda n: {x: (2 * x + e * x + x**3).truncate(n, x).truncate(n, e)},
    "shifted": lambda n: {x: (x + e + x**3).truncate(n, x, e)},
    "angles": lambda n: {
        M: (M + g + e * ps.sin(M)).truncate(n, e),
        g: (M + 2 * g + e * ps.cos(g)).truncate(n, e),
    },
    "floats": lambda n: {
        x: (1e9 * y + x**2).truncate(n, x, y),
        y: (x / 2 + y**2).truncate(n, x, y),
    },
}


@pytest.mark.parametrize("name", MAPS)
def test_a_map_with_any_linear_part_is_undone(name):
    low, high = ps.revert(MAPS[name](3)), ps.revert(MAPS[name](6))
    values = {"x": 1e-3, "y": 2e-4, "e": 1e-3, "a": 2, "b": 3, "M": 0.4, "g": 1.1}
    point = values | {u.name: f.evaluate(values) for u, f in high.items()}
    for u, f in MAPS[name](12).items():
        assert f.evaluate(point) == pytest.approx(values[u.name], rel=1e-11, abs=0)
        assert low[u]
        assert high[u].without_limits().equals(low[u])


def test_an_exact_map_with_a_finite_inverse_reverts():
    assert ps.revert({x: 2 * x + y**2, y: y - 1}) == {x: (x - (y + 1) ** 2) / 2, y: y + 1}


@pytest.mark.parametrize(
    "mapping",
    [
        {x: (x**2).truncate(4, x)},
        {x: (x + y + x**2).truncate(3, x, y), y: 2 * x + 2 * y},
        {x: (x + y + e * x**2).truncate(3, e), y: x + y},
    ],
)
def test_a_singular_linear_part_is_refused(mapping):
    with pytest.raises(ps.PoissonError, match="linear part of the map is singular"):
        ps.revert(mapping)


def test_a_system_of_rates_is_solved_for_its_equilibrium():
    x, v, e = ps.variables("x v e")
    found = ps.solve({x: v, v: (1 - x + e).truncate(2, e)}, {x: 1, v: 0})
    assert found[x].equals(1 + e) and found[v].equals(0)
