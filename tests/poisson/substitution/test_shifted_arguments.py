"""Taylor's series in a small shift of an angle, or of the argument of a dependent variable."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps

e, a, d, x, alpha = ps.variables("e a d x alpha")
M, g = ps.angles("M g")
ORBIT, DELAUNAY = kp.Orbit(), kp.Orbit(elements="delaunay")

mp = mpmath.MPContext()
mp.dps = 40


def order_of(f):
    (limit,) = f.limits
    return limit.order


def test_a_derivative_that_vanishes_leaves_its_limit():
    assert ps.cos(M).subs({M: e.truncate(1, e)}) == ps.Series(1).truncate(1, e)
    shifted = (ps.cos(M - g) + e * ps.sin(g)).subs({g: M + e.truncate(1, e)})
    assert shifted == (1 + e * ps.sin(M)).truncate(1, e)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    "formula",
    [
        lambda m, M, g, e: m.cos(M - g),
        lambda m, M, g, e: 4 * m.cos(M - g) - m.cos(2 * M - 2 * g),
        lambda m, M, g, e: 2 * m.sin(M - g) - m.sin(2 * M - 2 * g) + e**5 * m.cos(g),
        lambda m, M, g, e: (1 - m.cos(M - g)) / e**2 + m.sin(g),
    ],
)
def test_the_error_of_a_shifted_angle_falls_as_its_limit_says(formula, order):
    result = formula(ps, M, g, e).subs({M: g + e.truncate(order, e)})

    def error(size):
        size = mp.mpf(size)
        true = formula(mp, 1 + size + size ** (order + 1), mp.mpf(1), size)
        return float(true - mp.mpf(str(result.evaluate({e: float(size), g: 1}, precision=130))))

    assert observed_order(error, 1e-3) > order_of(result) - 0.1
    assert order_of(result) >= order - 1


def test_each_angle_costs_only_the_terms_that_hold_it():
    f = (e**2 * ps.cos(M) + ps.cos(g)).subs({M: M + e.truncate(1, e), g: g + e.truncate(3, e)})
    assert order_of(f) == 4


def test_unknown_terms_keep_a_variable_that_cancels_in_the_known_ones():
    f = ((ps.cos(M) - 1) / a).subs({M: e.truncate(1, e)})
    assert not f
    assert order_of(f.subs({a: e})) == 1


def closed_forms(mean, eccentricity):
    E = mp.findroot(lambda E: E - eccentricity * mp.sin(E) - mean, mean)
    rho, eta = 1 - eccentricity * mp.cos(E), mp.sqrt(1 - eccentricity**2)
    f = mp.atan2(eta * mp.sin(E), mp.cos(E) - eccentricity)
    rate = eccentricity * mp.sin(E) / rho
    return {"f": f, "E": E, "rho": rho, "rho_rate": rate, "phi": f - mean, "log_rho": mp.log(rho)}


def coefficients(series, values):
    parts = series.coefficients(d)
    return [float(parts[k].evaluate(values)) if k in parts else 0 for k in range(order_of(series))]


def test_the_second_derivative_of_the_true_anomaly_by_e():
    series = ps.cos(ORBIT["f"]).subs({e: Fraction(1, 2) + d.truncate(2, d)})
    true = mp.taylor(lambda e: mp.cos(closed_forms(1, e)["f"]), 0.5, 2)
    assert coefficients(series, {M: 1.0}) == pytest.approx([float(c) for c in true], rel=1e-12)
    assert float(true[2]) == pytest.approx(1.48144, abs=1e-5)


@pytest.mark.parametrize("name", ["f", "E", "rho", "rho_rate", "phi", "log_rho"])
@pytest.mark.parametrize("start", [Fraction(1, 2), 0.5, e, a])
@pytest.mark.parametrize("limit_first", [True, False])
def test_closed_forms_move_with_both_of_their_arguments(name, start, limit_first):
    step = d.truncate(3, d) if limit_first else d
    series = ORBIT[name].subs({e: start + step, M: M + 2 * step}).truncate(3, d)
    true = mp.taylor(lambda d: closed_forms(1 + 2 * d, 0.5 + d)[name], 0, 3)
    found = coefficients(series, {M: 1.0, e: 0.5, a: 0.5})
    assert found == pytest.approx([float(c) for c in true], rel=1e-11)


@pytest.mark.parametrize("name", ["phi", "rho", "rho_rate"])
def test_closed_forms_move_with_delaunays_actions(name):
    series = DELAUNAY[name].subs({"G": DELAUNAY["G"] + d.truncate(3, d)})
    true = mp.taylor(lambda G: closed_forms(1, mp.sqrt(1 - G**2 / 4))[name], 1.75, 3)
    found = coefficients(series, {"l": 1.0, "L": 2.0, "G": 1.75})
    assert found == pytest.approx([float(c) for c in true], rel=1e-11)


def test_a_limit_that_is_met_gives_taylors_series():
    eta, rho, f = ORBIT["eta"], ORBIT["rho"], ORBIT["f"]
    assert eta.subs({e: e + d}).truncate(1, d) == (eta - d * e / eta).truncate(1, d)
    moved = (d * rho).truncate(2, d).subs({e: a + d})
    assert moved == (d * rho - d**2 * ps.cos(f)).subs({e: a}).truncate(2, d)


def test_a_function_that_is_stationary_at_the_start():
    first, second = (ORBIT["rho"].subs({e: 0.3, M: d.truncate(n, d)}) for n in (1, 2))
    assert coefficients(first, {}) == pytest.approx([0.7, 0])
    assert coefficients(second, {}) == pytest.approx([0.7, 0, 0.3 / (2 * 0.7**2)])


@pytest.mark.parametrize("start", [0.6, Fraction(3, 5), a])
def test_a_laplace_coefficient_about_any_ratio(start):
    series = kp.laplace_symbol(0.5, 0).subs({alpha: start + d}).truncate(2, d)
    true = mp.taylor(lambda alpha: 4 * mp.ellipk(alpha**2) / mp.pi, mp.mpf(3) / 5, 2)
    assert coefficients(series, {a: 0.6}) == pytest.approx([float(c) for c in true], rel=1e-12)


def test_a_shift_of_a_planets_action():
    H = kp.PlanetarySystem([1e-3, 3e-4]).hamiltonian(0).without_limits()
    point = {"Lambda1": 1e-3, "Lambda2": 4e-4, "eps": 1.0}
    series = H.subs({"Lambda1": 1e-3 * (1 + d.truncate(2, d))})

    def error(size):
        true = H.evaluate(point | {"Lambda1": 1e-3 * (1 + size)})
        return series.evaluate(point | {"d": size}) - true

    assert observed_order(error, 2e-3) == pytest.approx(3, abs=0.05)


def test_a_function_with_only_a_derivative_has_a_taylor_series():
    class Bell(ps.Function):
        name = "bell"

        def evaluate(self, x):
            return [np.exp(-(x**2))]

        def derivative(self, values, arguments, index):
            return [-2 * arguments[0] * values[0]]

    ps.register_function(Bell())
    bell = ps.dependent("bell", "bell", d)
    assert coefficients(bell.truncate(1, d), {}) == [1, 0]
    assert coefficients(bell.truncate(4, d), {}) == pytest.approx([1, 0, -1, 0, 0.5])


def test_no_taylor_series_is_taken_at_a_singularity():
    with pytest.raises(ps.PoissonError, match="cannot be expanded"):
        ps.dependent("u", "log", e).truncate(2, e)


def test_a_number_for_eta_does_not_change_the_orbit():
    f = ORBIT["f"].subs({ORBIT["eta"]: 1})
    true = mp.diff(lambda M: closed_forms(M, mp.mpf(0.5))["f"], 1)
    assert f.diff(M).evaluate({M: 1.0, e: 0.5}) == pytest.approx(float(true), rel=1e-13)
    assert float(f.evaluate({M: 1, e: 0.5}, precision=100)) == float(closed_forms(1, 0.5)["f"])


def test_the_anomalies_of_a_circle():
    assert ORBIT["f"].subs({e: 0}).equals(M)
    assert ORBIT["rho"].subs({e: 0}).equals(1)


def test_a_divisor_is_expanded_far_enough_beside_a_pole():
    f = ps.reciprocal(1 + x) / x**5
    assert f.truncate(-3, x) == ((1 - x + x**2) / x**5).truncate(-3, x)


def test_unknown_terms_vanish_with_all_the_variables_of_their_limit():
    rates = {M: 1 + e, g: Fraction(1, 3) + 2 * a}
    f = ps.cos(M - g).truncate(2, e, a).time_integral(rates).subs({"t": 0})
    assert f.subs({e: 0, a: 0}) == 3 * ps.sin(M - g) / 2
    with pytest.raises(ps.DivisorError):
        (1 + e**2 / a).truncate(1, e).truncate(1, a).subs({a: 0})


@pytest.mark.parametrize("suffix", ["pst", "psb", "csv", "json"])
@pytest.mark.parametrize("key", [e**2, e ** Fraction(1, 2), e * x])
def test_a_limit_made_by_naming_a_monomial_is_saved(key, suffix, tmp_path):
    f = (x * e**2 + x * e**4).truncate(2, e).subs({key: a})
    f.save(tmp_path / f"f.{suffix}")
    assert ps.load(tmp_path / f"f.{suffix}") == f


def test_an_anomaly_that_is_small_with_the_eccentricity():
    series = ps.cos(ORBIT["f"]).subs({M: e.truncate(3, e)})
    assert series == (1 - e**2 / 2 - 2 * e**3).truncate(3, e)


def test_a_zero_in_disguise_is_not_expanded_without_end():
    product = ORBIT["rho_rate"].subs({M: 0}) * e.truncate(3, e)
    assert not product and order_of(product) >= 4


@pytest.mark.parametrize(
    "meet",
    [
        lambda f, G: f.truncate(1, G),
        lambda f, G: f + G.truncate(1, G),
        lambda f, G: f * (1 + G).truncate(1, G),
    ],
)
def test_a_limited_dependent_variable_is_not_expanded_where_it_is_large(meet):
    with pytest.raises(ps.LimitError, match="cannot both hold"):
        meet((2 + DELAUNAY["e"]).truncate(1, DELAUNAY["e"]), DELAUNAY["G"])


def test_an_exponential_is_never_taken_for_a_small_variable():
    f = (1 + e).truncate(1, e)
    for image in ((ps.cos(M) + e).truncate(1, e), ps.exp(ps.I * M)):
        with pytest.raises(ps.LimitError, match="no term can be vouched for"):
            f.subs({e: image.to_exponential()})
    assert f.subs({e: a * ps.exp(ps.I * M).to_exponential()}).limits == a.truncate(1, a).limits
