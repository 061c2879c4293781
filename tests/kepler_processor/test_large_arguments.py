"""An order, a degree or an index that is far too large is refused before any work, or answered."""

import math
from fractions import Fraction

import mpmath
import pytest
from scipy.special import eval_legendre

import kepler_processor as kp
import poisson as ps

x, e, alpha = ps.variables("x e alpha")
orbit, SECULAR = kp.Orbit(), (0,) * 6

# Each call, with a size that is within its limit but past a budget of 200 MB.
CALLS = {
    "eccentric_minus_mean": (kp.eccentric_minus_mean, 2000),
    "equation_of_centre": (kp.equation_of_centre, 2000),
    "radius_power": (lambda n: kp.radius_power(2, n), 2000),
    "radius_cos": (lambda n: kp.radius_cos(0, 1, n), 2000),
    "radius_sin": (lambda n: kp.radius_sin(2, 2, n), 2000),
    "speed_power": (lambda n: kp.speed_power(1, n), 2000),
    "anomaly_difference": (lambda n: kp.anomaly_difference("true", "eccentric", n), 5000),
    "hansen": (lambda n: kp.hansen(1, 1, 1, n), 2000),
    "hansen_table": (lambda n: kp.hansen_table(1, 1, n), 2000),
    "newcomb": (lambda n: kp.newcomb(1, 1, n, 1), 2000),
    "hansen_closed_form": (lambda n: kp.hansen_closed_form(n, 2), 5000),
    "hansen_closed_form, m > n": (lambda n: kp.hansen_closed_form(n, 2 * n), 5000),
    "hansen_value": (lambda n: kp.hansen_value(2, 2, 3, 0.5, derivative=n), 900),
    "kaula_inclination": (lambda n: kp.kaula_inclination(n, 0, n // 2), 200_000),
    "generalised_inclination": (lambda n: kp.generalised_inclination(n, 0, 0), 200_000),
    "kaula_eccentricity": (lambda n: kp.kaula_eccentricity(2, 1, 1, n), 2000),
    "laplace_series": (lambda n: kp.laplace_series(0.5, 1, n), 200_000),
    "laplace_symbol": (lambda n: kp.laplace_symbol(0.5, 1).truncate(n, alpha), 200_000),
    "legendre": (lambda n: kp.legendre(n, x), 200_000),
    "gegenbauer": (lambda n: kp.gegenbauer(n, 2, x), 200_000),
    "chebyshev": (lambda n: kp.chebyshev(n, x), 200_000),
    "fg_series": (kp.fg_series, 500),
    "fg_derivatives": (kp.fg_derivatives, 500),
    "pericentre_series": (kp.pericentre_series, 5000),
    "coordinates": (kp.Orbit(elements="poincare").coordinates, 300),
    "velocities": (orbit.velocities, 2000),
    "convert": (lambda n: orbit.convert(orbit["rho"], n), 2000),
    "mean": (lambda n: orbit.mean(orbit["rho"] ** n), 5000),
    "integrate": (lambda n: orbit.integrate(ps.cos(n * orbit["E"])), 5000),
    "simplify": (lambda n: orbit.simplify(ps.cos(n * orbit["f"])), 5000),
    "mutual_cosine": (lambda n: kp.mutual_cosine(kp.Orbit("1"), kp.Orbit("2"), n), 300),
    "direct_part": (lambda n: kp.direct_part(SECULAR, n), 100),
    "indirect_part": (lambda n: kp.indirect_part(SECULAR, n, kind="inner"), 2000),
    "disturbing_terms": (kp.disturbing_terms, 60),
    "resonance": (lambda n: kp.disturbing_terms(n, resonance=(2, 1)), 100),
    "harmonic": (lambda n: kp.disturbing_terms(2, harmonic=n), 200_000),
    "disturbing_function": (lambda n: kp.disturbing_function(0, harmonic=n), 20_000),
    "legendre_expansion": (kp.legendre_expansion, 50),
    "legendre_expansion, order": (lambda n: kp.legendre_expansion(2, n), 300),
    "distance_power": (lambda n: kp.distance_power(n, alpha=0.5), 300),
    "distance_power, degree": (lambda n: kp.distance_power(0, degree=n), 5000),
    "departure_expansion": (lambda n: kp.departure_expansion(n, harmonic=1), 100),
    "departure_expansion, harmonic": (lambda n: kp.departure_expansion(0, harmonic=n), 20_000),
    "crossing_expansion": (kp.crossing_expansion, 100),
    "crossing_expansion, harmonic": (lambda n: kp.crossing_expansion(0, harmonic=n), 20_000),
    "geopotential": (lambda n: kp.geopotential(n, 2), 5000),
    "geopotential, order": (lambda n: kp.geopotential(2, 0, n), 2000),
    "third_body": (kp.third_body, 50),
    "solid_harmonics": (lambda n: kp.solid_harmonics([1, 2, 3], n), 5000),
    "solid_harmonic_gradients": (lambda n: kp.solid_harmonic_gradients([x, 2, 3], n), 5000),
}


@pytest.fixture(autouse=True)
def small_budget():
    ps.set_memory_budget("200MB")
    yield
    ps.set_memory_budget(None)


@pytest.mark.parametrize("name", CALLS)
def test_a_size_past_the_limit_is_refused(name):
    for size in (10**6, 10**9, 10**30):
        with pytest.raises(ps.PoissonError, match=r"at most \d+|2\^62"):
            CALLS[name][0](size)


@pytest.mark.parametrize("name", CALLS)
def test_a_size_past_the_budget_is_refused_by_its_estimate(name):
    call, size = CALLS[name]
    with pytest.raises(ps.MemoryBudgetError, match="would need"):
        call(size)


@pytest.mark.parametrize(
    "call",
    [
        lambda: kp.hansen_value(10**6, 2, 3, 0.5),
        lambda: kp.hansen_value(2, 10**6, 10**6, 0.5),
        lambda: kp.hansen_value(2, 2, 10**9, 1 - 1e-9),
        lambda: kp.hansen_value(2, 2, 10**30, 0.5),
        lambda: kp.kaula_eccentricity_value(10**6, 1, 1, 0.1),
        lambda: kp.distance_power(1, alpha=0.5, power=10**6),
        lambda: kp.kaula_value(10**9, 2, 1, 0.5),
        lambda: kp.generalised_inclination_value(10**30, 2, 1, 0.5),
        lambda: kp.laplace_coefficient(10**6, 1, 0.5),
        lambda: kp.laplace_coefficient(0.5, 10**30, 0.5),
        lambda: kp.laplace_coefficient(0.5, 1, 0.5, 10**6),
        lambda: kp.legendre(10**9, 0.5),
    ],
)
def test_numbers_have_limits_too(call):
    with pytest.raises(ps.PoissonError, match=r"at most \d+"):
        call()


def test_large_indices_that_cost_little_are_answered():
    n = 10**6
    assert kp.radius_power(10**30, 1) == (1 - 10**30 * e * ps.cos(ps.angles("M"))).truncate(1, e)
    assert kp.hansen(2, 0, 10 * n, n) == ps.Series(0).truncate(n, e)
    assert kp.hansen_closed_form(-3, n) == 0
    assert kp.hansen_value(2, 2, n, 0.5) == kp.laplace_coefficient(0.5, n, 0.5) == 0
    assert kp.laplace_series(-1, 0, n) == (2 + 2 * alpha**2).truncate(n, alpha)
    assert kp.laplace_series(Fraction(1, 2), n, 3) == ps.Series(0).truncate(3, alpha)
    assert len(kp.anomaly_difference("mean", "eccentric", n)) == 1
    assert float(kp.legendre(n, 0.3)) == pytest.approx(eval_legendre(n, 0.3), rel=1e-8)
    assert float(kp.chebyshev(n, 0.3)) == pytest.approx(math.cos(n * math.acos(0.3)), rel=1e-8)
    value = kp.generalised_inclination_value(n, 0, 0, 1e-5)
    with mpmath.workdps(30):
        exact = mpmath.hyp2f1(-n, n + 1, 1, mpmath.sin(mpmath.mpf(1e-5) / 2) ** 2)
    assert value == pytest.approx(float(exact), abs=1e-12)


def test_a_long_range_is_no_state():
    with pytest.raises(ps.PoissonError, match="a, e, i"):
        kp.state_from_elements(range(10**30))
    with pytest.raises(ps.PoissonError, match="x, y, z"):
        kp.solid_harmonics(range(10**30), 2)
