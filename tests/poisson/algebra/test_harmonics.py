"""Sums of products, their means, and harmonics scaled by a function of their multipliers."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps
from poisson._terms import ring

e, m, n, nu = ps.variables("e m n nu")
M, g, h = ps.angles("M g h")
eta = ps.dependent("eta", "sqrt", 1 - e**2)

FORMS = {
    "plain": lambda f: f,
    "limited": lambda f: f.truncate(2, e),
    "two limits": lambda f: (f * (1 + m)).truncate(2, e).truncate(0, m),
    "dependent": lambda f: f * eta,
    "divisor": lambda f: f * ps.reciprocal(n - nu),
    "complex": lambda f: f * (ps.sqrt(2) + ps.I),
    "exponential": lambda f: f.to_exponential(),
    "half exponential": lambda f: f.to_exponential(M),
    "limited exponential": lambda f: f.truncate(2, e).to_exponential(),
}


def poisson_series(draw):
    def term():
        argument = sum(draw.randint(-2, 2) * x for x in (M, g, h))
        size = Fraction(draw.randint(1, 9), draw.randint(1, 4)) * e ** draw.randint(0, 3)
        return size * draw.choice([ps.cos, ps.sin])(argument)

    return 1 + ps.total(term() for _ in range(12))


@pytest.mark.parametrize("second", FORMS)
@pytest.mark.parametrize("first", FORMS)
def test_a_mean_of_products_is_the_mean_of_their_sum(first, second):
    draw = random.Random(first + second)
    pairs = [tuple(FORMS[x](poisson_series(draw)) for x in (first, second)) for _ in range(2)]
    whole = ps.total(f * g for f, g in pairs)
    assert ps.sum_of_products(pairs) == whole
    for angles in ([M], [g, "h"], True):
        mean = ps.sum_of_products(pairs, average=angles)
        expected = whole.average() if angles is True else whole.average(angles)
        assert mean.limits == expected.limits and mean.equals(expected)
    cap = e.truncate(1, e)
    assert ps.sum_of_products(pairs, within=cap, average=M).equals(whole.average(M) + 0 * cap)
    assert ps.sum_of_products(pairs, within=cap).limits == whole.truncate_like(cap).limits


@pytest.mark.parametrize("form", ["plain", "exponential", "half exponential"])
def test_a_mean_in_si_floats_meets_quadrature(form):
    draw = random.Random(1)
    a, b = (FORMS[form](size * poisson_series(draw)) for size in (1.3e20, 6.7e-11))
    values = {e: 0.3, g: 0.4, h: 1.1, M: np.linspace(0, 2 * np.pi, 16, endpoint=False)}
    mean = ps.sum_of_products([(a, b)], average=M)
    expected = np.mean(a.evaluate(values) * b.evaluate(values))
    assert mean.precision == 53 and mean.evaluate(values | {M: 0}) == pytest.approx(expected, 1e-13)


@pytest.mark.parametrize("form", ["plain", "exponential"])
def test_a_mean_forms_only_the_pairs_that_cancel(form, monkeypatch):
    f = FORMS[form](ps.total(ps.cos(k * M) / k for k in range(1, 201)))
    formed, multiply = [], ring.multiply
    monkeypatch.setattr(
        ring,
        "multiply",
        lambda a, b, *rest: formed.append(len(a) * len(b)) or multiply(a, b, *rest),
    )
    mean = ps.sum_of_products([(f, f)], average=M)
    assert sum(formed) == len(f)
    assert mean == sum(Fraction(1, 2 * k**2) for k in range(1, 201))


def test_means_with_nothing_to_cancel_keep_their_limits_and_precision():
    assert ps.sum_of_products([]) == ps.sum_of_products([], average=True) == 0
    mean = ps.sum_of_products([(ps.cos(M).truncate(2, e), 0.5 * e * ps.cos(2 * M))], average=M)
    assert str(mean) == "O(e^4) [53 bits]"


def test_an_angle_within_a_closed_form_may_cancel_in_the_product():
    r = kp.Orbit()["rho"]
    assert ps.sum_of_products([(r * ps.cos(M), ps.cos(M) / r)], average=M) == Fraction(1, 2)
    with pytest.raises(ps.PoissonError, match="cannot average over M"):
        ps.sum_of_products([(r, ps.cos(M))], average=M)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.sum_of_products((e, m)), "pairs such as"),
        (lambda: ps.sum_of_products([(e, m, n)]), "pairs such as"),
        (lambda: ps.sum_of_products([(e, "m")]), "a series or a number"),
        (lambda: ps.sum_of_products([(e, m)], within=3), "within"),
        (lambda: ps.sum_of_products([(e, m)], average=e), "only an angle"),
        (lambda: ps.sum_of_products([(M * ps.cos(M), ps.cos(2 * M))], average=M), "secular"),
        (lambda: ps.sum_of_products([(ps.cos(M), ps.variables("M"))], average=True), "named M"),
        (lambda: ps.cos(M).scale_harmonics(2, M), "function of the multipliers"),
        (lambda: ps.cos(M).scale_harmonics(abs), "name the angles"),
        (lambda: ps.cos(M).scale_harmonics(lambda k: k, M, g), "2 multipliers"),
        (lambda: ps.cos(M).scale_harmonics(lambda k: None, M), "a series or a number"),
        (lambda: e.scale_harmonics(abs, e), "only an angle"),
        (lambda: (M * ps.cos(M)).scale_harmonics(abs, M), "secular"),
        (lambda: kp.Orbit()["rho"].scale_harmonics(abs, M), "depends on M"),
        (lambda: (1 + ps.cos(M)).scale_harmonics(lambda k: Fraction(1, k), M), r"zero.*\(0,\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


@pytest.mark.parametrize("form", FORMS)
def test_factors_that_are_known_operators(form):
    f = FORMS[form](poisson_series(random.Random(form)))
    assert f.scale_harmonics(lambda j, k: ps.I * k, M, g).equals(f.diff(g))
    assert f.scale_harmonics(lambda j, k: -j * k, "g", "M").equals(f.diff(g).diff(M))
    assert f.scale_harmonics(lambda k: k == 0, M).equals(f.average(M))
    shifted = f.scale_harmonics(lambda k: ps.I**k, M)
    assert shifted.equals(f.to_trigonometric().subs({M: M + ps.pi / 2}))
    periodic, rates = f - f.average(), {M: n, g: nu, h: 1}
    integral = periodic.scale_harmonics(
        lambda j, k, l: ps.reciprocal(ps.I * (j * n + k * nu + l)), M, g, h
    )
    assert integral.limits == f.limits and integral.time_derivative(rates).equals(periodic)


@pytest.mark.parametrize("form", ["plain", "exponential", "half exponential"])
def test_any_factor_meets_the_discrete_fourier_transform(form):
    def factor(j, k):
        return 1e30 * math.exp(0.3 * j) / (2.5 + k + 1j)

    f = FORMS[form](poisson_series(random.Random(2)))
    grid, k = np.linspace(0, 2 * np.pi, 8, endpoint=False), np.fft.fftfreq(8, 1 / 8)
    values = {e: 0.3, h: 0.7, M: grid[:, None], g: grid}
    expected = np.fft.ifft2(np.fft.fft2(f.evaluate(values)) * np.vectorize(factor)(k[:, None], k))
    assert f.scale_harmonics(factor, M, g).evaluate(values) == pytest.approx(expected, 1e-12)


def test_unknown_harmonics_may_have_a_smaller_divisor(tmp_path):
    def response(j, k):
        return 1 / (j + k * m).truncate(6, m) ** 2

    whole = ps.cos(M) + m**3 * ps.cos(g)
    with pytest.raises(ps.LimitError, match="largest=1/m"):
        whole.truncate(2, m).scale_harmonics(response, M, g)
    cut = whole.truncate(2, m).scale_harmonics(response, M, g, largest=m**-2)
    assert str(cut) == "cos(M) + O(m)" and cut.equals(whole.scale_harmonics(response, M, g))
    cut.save(tmp_path / "f.pst")
    assert ps.load(tmp_path / "f.pst") == cut


def test_unknown_terms_survive_zero_factors_and_may_hold_any_divisor():
    f = (ps.cos(M) + e**3 * ps.cos(M - g)).truncate(2, e)
    assert str(f.scale_harmonics(lambda j, k: k, M, g)) == "O(e^3)"
    scaled = f.scale_harmonics(lambda j, k: ps.reciprocal(j * n + k * nu) ** 2, M, g)
    with pytest.raises(ps.LimitError):  # n - nu would be of the order of e^2
        scaled.subs({n: nu + e**2})


def test_a_small_divisor_may_lie_at_multipliers_that_no_known_term_has():
    whole, rates = ps.cos(M) + m**2 * ps.cos(2 * M - 5 * g), {"slow": [m]}

    def directly(j, k):
        return 1 if 5 * j + 2 * k else 1 / m

    def frequency(j, k):
        return ps.Series(5 * j + 2 * k or rates["slow"][0])

    for factor in (directly, lambda j, k: 1 / frequency(j, k), lambda j, k, x=m: x ** -(k == 5)):
        with pytest.raises(ps.LimitError, match="largest"):
            whole.truncate(1, m).scale_harmonics(factor, M, g)
    assert str(whole.truncate(1, m).scale_harmonics(directly, M, g, largest=1 / m)) == (
        "cos(M) + O(m)"
    )


@pytest.mark.parametrize(
    "operation",
    [
        lambda x, f: x.average(f),
        lambda x, f: x.integrate(f),
        lambda x, f: x.scale_harmonics(lambda k: int(k == 0), f),
        lambda x, f: ps.sum_of_products([(x, ps.cos(f))], average=f),
    ],
)
def test_what_moves_with_an_anomaly_is_no_constant_over_it(operation):
    orbit = kp.Orbit()
    f = orbit["f"]
    hidden = ps.dependent("w", ps.cos(f) * orbit["rho"])
    for moving in (1 / orbit["rho"], orbit["phi"], ps.cos(orbit["E"]), hidden):
        with pytest.raises(ps.PoissonError, match="moves with it"):
            operation(moving * ps.cos(f), f)
    written_out = (1 + e * ps.cos(f)) / orbit["eta"] ** 2
    assert operation(written_out * kp.Orbit("2")["rho"], f)
    assert written_out.average(f) == orbit["eta"] ** -2


def test_no_mean_is_taken_if_average_is_false():
    assert ps.sum_of_products([(e, ps.cos(M))], average=False) == e * ps.cos(M)
