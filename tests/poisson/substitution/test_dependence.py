"""Dependent variables and literal divisors."""

import math
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import optimize, special

import poisson as ps

e, a, b, n1, n2, t, eps = ps.variables("e a b n1 n2 t eps")
M, g, i = ps.angles("M g i")
eta = ps.dependent("eta", "sqrt", 1 - e**2)
beta = ps.dependent("beta", e * ps.reciprocal(1 + eta))
c, s = ps.dependent("c s", "cos_sin", i)


class EllipticIntegrals(ps.Function):
    name = "test_elliptic"
    value_count = 2

    def evaluate(self, m):
        return special.ellipk(m), special.ellipe(m)

    def derivative(self, values, arguments, index):
        (K, E), (m,) = values, arguments
        return (E * ps.reciprocal(1 - m) - K) * ps.reciprocal(2 * m), (E - K) * ps.reciprocal(2 * m)


class EccentricAnomaly(ps.Function):
    name = "test_eccentric_anomaly"
    argument_count = 2

    def evaluate(self, M, e):
        return [optimize.newton(lambda E: E - e * np.sin(E) - M, M, tol=1e-14)]

    def derivative(self, values, arguments, index):
        (E,), (_, e) = values, arguments
        radius = ps.dependent("rho", 1 - e * ps.cos(E))
        return [(ps.sin(E) if index else 1) / radius]

    def expand(self, M, e):
        u = ps.angles("u")
        return [ps.revert({u: u - e * ps.sin(u)})[u].subs({u: M})]


ps.register_function(EllipticIntegrals())
ps.register_function(EccentricAnomaly())
K, second_kind = ps.dependent("K E2", "test_elliptic", a**2)
E = ps.dependent("E", "test_eccentric_anomaly", M, e, angles="E")
POINT = {"e": 0.3, "a": 0.4, "b": 1.7, "M": 0.9, "i": 2.2}


@pytest.mark.parametrize(
    "f",
    [
        eta**3 / e + 1 / eta,
        beta**2 * ps.cos(M),
        c**2 * s / (a * s**3),
        K**2 * second_kind,
        ps.sin(2 * E - M) * eta + E,
        ps.reciprocal(1 - 5 * c**2) ** 2 * ps.reciprocal(a + eta),
        ps.dependent("u", "power", 1 + a * e, Fraction(-2, 3)),
        ps.dependent("u", "power", 1 + a * e, Fraction(-1, 3)),
        ps.dependent("u", "exp", a * ps.cos(M)),
        ps.dependent("u", "log", a + eta) * ps.dependent("v", "atan", a / e),
    ],
    ids=str,
)
def test_the_chain_rule_meets_differences(f):
    for name in "eaMi":
        values = f.evaluate(POINT | {name: POINT[name] + np.array([-2, -1, 1, 2]) * 1e-4})
        slope = np.broadcast_to(values, 4) @ [1, -8, 8, -1] / 12e-4
        assert f.diff(name).evaluate(POINT) == pytest.approx(slope, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    "zero",
    [
        eta**2 + e**2 - 1,
        1 / eta - eta - e**2 / eta,
        1 / eta**2 + 1 / e**2 - 1 / (e * eta) ** 2,
        beta - (1 - eta) / e,
        e * beta**2 - 2 * beta + e,
        beta.diff(e) - beta / (e * eta),
        c**4 - s**4 - ps.cos(2 * i),
        (1 - c) / s - s * ps.reciprocal(1 + c),
        ps.reciprocal(a * (a + b)) + ps.reciprocal(b * (a + b)) - 1 / (a * b),
        ps.reciprocal(1 - e**2) - 1 / eta**2,
        ps.reciprocal(a - b) * ps.reciprocal(b - e)
        - ps.reciprocal(a - e) * (ps.reciprocal(a - b) + ps.reciprocal(b - e)),
        ps.dependent("u", "power", a + b, Fraction(-2, 3)) ** 3 * (a + b) ** 2 - 1,
    ],
    ids=str,
)
def test_a_zero_is_seen_to_be_zero(zero):
    assert zero != 0
    assert zero.evaluate(POINT) == pytest.approx(0, abs=1e-12)
    assert zero.reduce() == 0
    assert (zero * ps.cos(M) + a).equals(a)
    assert not (zero + eta - 1).equals(0)


def test_reduction_cancels():
    assert ((a**2 - b**2) * ps.reciprocal(a + b)).reduce() == a - b
    assert (s**3).reduce() == s - s * c**2
    assert ((1 - e**2) ** 2 / eta**3).reduce() == eta


def test_a_limit_expands_what_hides_its_variable():
    root = ps.sqrt((1 - e**2).truncate(12, e))
    assert eta.truncate(6, e) == root.truncate(6, e)
    assert ((1 - eta) / e**4).truncate(4, e) == ((1 - root) / e**4).truncate(4, e)
    assert beta.truncate(7, e) == (e / (1 + root)).truncate(7, e)
    assert eta * (1 + e).truncate(4, e) == (root * (1 + e)).truncate(4, e)
    assert eta + e.truncate(3, e) == root.truncate(3, e) + e
    assert ps.reciprocal(1 - eta) * (1 + e).truncate(4, e) == ((1 + e) / (1 - root)).truncate(2, e)
    assert str((eta * eps).truncate(2, eps)) == "eps*eta + O(eps^3)"
    assert (E - M).truncate(2, e) == (e * ps.sin(M) + e**2 * ps.sin(2 * M) / 2).truncate(2, e)
    assert ps.cos(E).truncate(5, e).average(M) == (-e / 2).truncate(5, e)
    expanded = ps.reciprocal(n1 - n2 + e).truncate(3, e)
    assert (expanded * (n1 - n2 + e)).equals(1) and len(expanded) == 4


def test_a_relation_leaves_a_limited_variable_alone():
    f = (1 + s**2 + s**4).truncate(3, s)
    assert f.reduce() == f
    with pytest.raises(ps.LimitError):
        (1 + e**2).truncate(3, e).subs({e**2: 1 - a**2})


def test_a_limit_in_a_variable_that_is_free_of_the_others():
    L, G = ps.variables("L G")
    x = ps.dependent("x", "sqrt", 1 - G**2 / L**2)
    assert str((L * (1 + x) ** 3).truncate(1, x)) == "L + 3*L*x + O(x^2)"
    for tied in (L * G, ps.dependent("ratio", G / L)):
        with pytest.raises(ps.PoissonError, match="vary together"):
            tied.truncate(1, x)


def test_substitution_follows_the_dependence():
    assert eta.subs({e: Fraction(3, 5)}) == Fraction(4, 5)
    assert beta.subs({e: Fraction(1, 2)}) == 2 - ps.sqrt(3)
    assert float(eta.subs({e: 0.6})) == pytest.approx(0.8)
    assert eta.subs({e: 2 * a}).evaluate({a: 0.3}) == pytest.approx(0.8)
    assert (c + s).subs({i: ps.pi / 2}) == 1
    assert float(K.subs({a: Fraction(1, 2)})) == pytest.approx(float(mpmath.ellipk(0.25)))
    assert (eta * e).subs({eta: a}) == a * e
    for f, x in ((eta**3, e), (K, a), (ps.reciprocal(a + eta), e), (ps.sin(E), e)):
        taylor = f + eps * f.diff(x) + eps**2 * f.diff(x, 2) / 2
        shifted = f.subs({x: (x + eps).truncate(2, eps)})
        assert shifted.limits == eps.truncate(2, eps).limits
        assert shifted.evaluate(POINT | {"eps": 0.5}) == pytest.approx(
            taylor.evaluate(POINT | {"eps": 0.5})
        )


def test_means_and_integrals_follow_closed_forms():
    assert (s**2 * eta).average(i) == eta / 2
    assert (c * s).integrate(i) == -ps.cos(2 * i) / 4
    assert (eta * a).integrate(a) == eta * a**2 / 2
    assert ps.cos(E).integrate(E) == ps.sin(E)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: eta.integrate(e), "depends on e"),
        (lambda: ps.cos(E).average(M), "depends on M"),
        (lambda: ps.cos(E - M).average(E), "moves with it"),
        (lambda: (eta * e).integrate(eta), "depends on"),
        (lambda: ps.cos(E).time_integral({M: 1}), "depends on M"),
        (lambda: ps.reciprocal(a + b).integrate(a), "divisor a \\+ b"),
        (lambda: K.truncate(3, a), "cannot be expanded"),
        (lambda: (s * c).truncate(3, s), "treat c as a constant"),
        (lambda: s.truncate(3, s).diff(i), "depends on i"),
        (lambda: eta + ps.dependent("eta", "sqrt", 1 - a**2), "two different variables"),
        (lambda: eta * ps.angles("e"), "two different variables"),
        (lambda: eta.evaluate({e: 2.0}), "has no value"),
        (lambda: eta.subs({e: 2.0}), "has no value"),
        (lambda: ps.dependent("u", "nonesuch", e), "no function is named"),
        (lambda: ps.dependent("u", "cos_sin", M), "2 value"),
        (lambda: ps.dependent("u", "sqrt", e.truncate(2, e)), "exact series"),
        (lambda: ps.reciprocal(2 + ps.cos(M)), "holds no angle"),
        (lambda: ps.reciprocal(a - b).subs({a: b}), "a - b becomes zero"),
        (lambda: ps.reciprocal(a - b).evaluate({a: 1.0, b: [1, 2]}), "a - b is zero"),
    ],
)
def test_what_cannot_be_followed_is_refused(attempt, message):
    with pytest.raises(ps.PoissonError, match=message):
        attempt()


def test_a_package_supplies_a_function_by_entry_point(tmp_path):
    (tmp_path / "extra.py").write_text(
        "import poisson\n"
        "class Twice(poisson.Function):\n"
        "    name = 'twice'\n"
        "    def evaluate(self, x): return [2 * x]\n"
        "twice = Twice()\n"
    )
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[poisson.functions]\ntwice = extra:twice\n")
    script = "import poisson as ps; print(float(ps.dependent('u', 'twice', 1.5)))"
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "3.0\n"
    )


def test_a_function_gives_its_code():
    class Hypotenuse(ps.Function):
        def to_sympy(self, x, y):
            return [(x**2 + y**2) ** Fraction(1, 2)]

    (code,) = Hypotenuse().code("numpy", "1 + 2", "4")
    assert eval(code, {"numpy": np}) == 5
    assert Hypotenuse().code("c", "a", "b") == ["sqrt(pow((a), 2) + pow((b), 2))"]


def test_divisors_are_factored_and_normalised():
    assert ps.reciprocal(10 * n2 - 4 * n1) == -ps.reciprocal(2 * n1 - 5 * n2) / 2
    assert (
        ps.reciprocal(e * (a**2 - b**2) / 3) == 3 * ps.reciprocal(a - b) * ps.reciprocal(a + b) / e
    )
    assert ps.reciprocal((a + b) ** 2) == ps.reciprocal(a + b) ** 2
    assert ps.reciprocal(ps.sqrt(2) * a + 2 * b) == ps.reciprocal(a + ps.sqrt(2) * b) / ps.sqrt(2)
    assert 1 / ps.reciprocal(a + b) == a + b
    assert ps.reciprocal(1 + ps.reciprocal(a + b)).equals((a + b) * ps.reciprocal(a + b + 1))
    assert ps.reciprocal(a + b).subs({b: a}) == 1 / (2 * a)


def test_a_thousand_divisors():
    harmonics = [(j, k) for j in range(1, 41) for k in range(1, 26)]
    f = ps.total(ps.cos(j * M - k * g) / j for j, k in harmonics)
    integral = f.time_integral({M: n1, g: n2})
    assert integral.time_derivative({M: n1, g: n2}).reduce() == f
    point = {"M": 0.3, "g": 1.1, "n1": 1.0, "n2": math.e}
    direct = sum(math.sin(j * 0.3 - k * 1.1) / (j * (j - k * math.e)) for j, k in harmonics)
    assert (integral * (1 + a)).evaluate(point | {"a": 1}) == pytest.approx(2 * direct)


@pytest.mark.parametrize("rates", [(1.3, 0.4), (Fraction(13, 10), Fraction(2, 5)), (n1, 2 * n2)])
def test_time_integrals_meet_quadrature(rates):
    f = 2 + t**2 * ps.sin(2 * M - 5 * g) + M * ps.cos(g) + t * g
    integral = f.time_integral(dict(zip((M, g), rates, strict=True)))

    def along(series, time):
        time = float(time)
        return series.evaluate({t: time, M: 1 + 1.3 * time, g: 0.4 * time, n1: 1.3, n2: 0.2})

    area = mpmath.quad(lambda time: along(f, time), [0, 1, 2, 3])
    assert along(integral, 3) - along(integral, 0) == pytest.approx(float(area))


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ({M: 5, g: 2}, {}),
        ({M: 0.1 * 3 * 5, g: 0.6}, {}),
        ({M: 5 * n1, g: 2 * n1}, {}),
        ({M: 5.001, g: 2}, {"smallest_divisor": 0.01}),
    ],
)
def test_a_small_divisor_is_reported_with_its_argument(rates, options):
    with pytest.raises(ps.DivisorError, match=r"argument 2\*M - 5\*g"):
        (ps.cos(M) + ps.sin(2 * M - 5 * g)).time_integral(rates, **options)


def test_a_divisor_that_is_small_in_a_limit_costs_order_even_if_unseen():
    rates = {M: 1 + e**2, g: 1}
    f = ps.cos(M) + e**4 * ps.cos(M - g)
    low, high = (f.truncate(order, e).time_integral(rates) for order in (3, 6))
    assert low == high.truncate(1, e)
    with pytest.raises(ps.PoissonError, match="no frequency"):
        f.time_derivative({M: 1})


@pytest.mark.parametrize(
    ("series", "images"),
    [
        ((1 + a * ps.reciprocal(n1 - n2)).truncate(0, a), {n1: n2 + a}),
        ((1 + a * ps.reciprocal(n1 - n2)).truncate(0, a), {n1: b + a, n2: b}),
        ((1 + a / s).truncate(0, a), {i: a}),
    ],
)
def test_a_divisor_that_was_cut_off_may_become_small(series, images):
    with pytest.raises(ps.LimitError, match="no term can be vouched for"):
        series.subs(images)


def test_small_shifts_pass_a_divisor_that_was_cut_off():
    f = n1 + a**2 * ps.reciprocal(n1 - n2) / s
    images = {n1: n1 + a * n2, n2: n2 - a * n1, i: i + a}
    assert f.truncate(1, a).subs(images) == (n1 + a * n2).truncate(1, a)


def test_an_exponential_that_was_cut_off_may_have_any_power():
    phase = ps.exp(ps.I * M).to_exponential()
    f = (phase + a * ps.cos(g)).truncate(0, a).subs({g: M})
    with pytest.raises(ps.LimitError):
        f.subs({phase: a})


def test_a_commensurability_in_floats_costs_an_order():
    f = (ps.cos(M) + e**3 * ps.cos(M - g)).truncate(2, e)
    assert f.time_integral({M: 1.0, g: 1.0 + e}).limits[0].order == 2


@pytest.mark.parametrize(
    ("rates", "least"),
    [
        ({M: eta**2, g: 3 - 3 * e**2}, 0),
        ({M: 0.1 * n1, g: 0.3 * n1}, 0),
        ({M: 1, g: ps.pi}, 0.2),
    ],
)
def test_disguised_small_divisors(rates, least):
    with pytest.raises(ps.DivisorError, match=r"3\*M - g"):
        ps.cos(3 * M - g).time_integral(rates, smallest_divisor=least)


def test_a_divisor_that_is_zero_by_a_relation():
    with pytest.raises(ps.DivisorError):
        ps.reciprocal(eta**2 + e**2 - 1)


def test_a_frequency_may_depend_on_an_angle_that_stands_still():
    integral = (c * ps.cos(2 * g)).time_integral({g: 1 - 5 * c**2, i: 0})
    assert integral == c * ps.sin(2 * g) * ps.reciprocal(1 - 5 * c**2) / 2


def test_a_dependent_angle_stands_still_with_its_arguments():
    f, rates = t * ps.cos(g + E), {g: 2, M: 0}
    assert f.time_integral(rates) == t * ps.sin(g + E) / 2 + ps.cos(g + E) / 4


def test_roots_keep_the_sign_of_a_cosine():
    assert ps.sqrt(eta**2) == eta
    assert ps.sqrt(c**4) == c**2
    assert not ps.dependent("size", "sqrt", c**2).equals(c)
    for signed in (c, M):
        with pytest.raises(ps.PoissonError, match="need the sign"):
            ps.sqrt(signed**2)


def test_a_function_of_real_arguments_is_real_or_has_no_value():
    with pytest.raises(ps.PoissonError, match="no real value"):
        eta.subs({e: 2})


@pytest.mark.parametrize("key", [e**2, ps.cos(i)])
def test_a_pattern_is_not_replaced_in_only_some_places(key):
    with pytest.raises(ps.PoissonError, match="inside a definition"):
        (key * eta * c).subs({key: b})


def test_reduction_finds_one_form_beside_negative_powers():
    assert ((1 / e - e) / eta**7 + (e - 1 / e) / eta**5).reduce() == e / eta**5


def test_an_angle_whose_sine_has_no_end_stays_defined():
    u = ps.dependent("u", M + e * ps.sin(M), angles="u")
    assert ps.cos(u).expand_definitions() == ps.cos(u)


def test_a_function_may_set_its_values_in_latex():
    class Bessel(ps.Function):
        name = "bessel"

        def latex(self, name):
            return r"\mathcal{J}" if name == "J" else None

    ps.register_function(Bessel())
    x = ps.variables("x")
    assert ps.dependent("J", "bessel", x).latex() == r"\mathcal{J}"
    assert ps.dependent("J1", "bessel", x).latex() == "J_{1}"
    assert ps.variables("J").latex() == "J"


def test_a_divisor_in_normal_form_is_not_rescaled():
    x = ps.variables("x")
    for k in range(1, 300):
        polynomial = 1.0 + complex(math.sin(k), math.cos(k * k)) * x
        (term,) = ps.reciprocal(polynomial).terms()
        assert (term.coefficient, dict(term.divisors)) == (1, {polynomial: 1})


@pytest.mark.parametrize(
    "zero", [ps.dependent("c0 s0", "cos_sin", 0)[1], ps.dependent("log1", "log", 1)]
)
@pytest.mark.parametrize("operation", [ps.sqrt, lambda f: 1 / f])
def test_no_power_is_expanded_about_a_constant_that_is_zero(zero, operation):
    x = ps.variables("x")
    with pytest.raises(ps.PoissonError, match="which is zero"):
        operation((zero + x).truncate(3, x))
    assert operation((zero + x**2).truncate(3, x).expand_definitions()).equals(operation(x**2))
