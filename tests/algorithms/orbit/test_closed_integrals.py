"""The algebra of closed forms, against values at points and against quadrature."""

import math
import random

import numpy as np
import pytest

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms import conversion, expansions
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.averaging import Averaging

ORBIT = kp.Orbit()
e, eta, M, f, E, omega = (ORBIT[x] for x in ("e", "eta", "M", "f", "E", "omega"))
rho, phi, log_rho = ORBIT["rho"], ORBIT["phi"], ORBIT["log_rho"]
GRID = np.linspace(0, math.tau, 400, endpoint=False)


def at(x, eccentricity=0.45, anomaly=GRID):
    return x.evaluate({e: eccentricity, M: anomaly, omega: 0.7}) + 0 * anomaly


def random_form(rng, most_phi=0):
    def term():
        wave = rng.choice([ps.cos, ps.sin])
        m, anomaly = rng.randint(0, 3), rng.choice([f, f, E])
        shape = rho ** rng.randint(-4, 3) * ORBIT["rho_rate"] ** rng.randint(0, 2)
        centre = phi ** rng.randint(0, most_phi) * log_rho ** rng.randint(0, most_phi)
        return (
            rng.randint(1, 5)
            * eta ** rng.randint(-2, 2)
            * shape
            * centre
            * wave(m * (anomaly + omega))
        )

    return ps.total(term() for _ in range(3))


@pytest.mark.parametrize("seed", range(10))
def test_the_canonical_form_keeps_the_value_and_divides_by_no_e(seed):
    x = random_form(random.Random(seed), 1)
    y = simplify(conversion.to_plain(x, ORBIT))
    assert at(conversion.to_public(y, ORBIT)) == pytest.approx(at(x), rel=1e-10, abs=1e-10)
    assert y.lowest_degree(plain.e) >= 0 and simplify(y) == y


def test_a_zero_has_no_terms():
    zeros = [
        rho * ps.cos(f) - ps.cos(E) + e,
        rho * (1 + e * ps.cos(f)) - eta**2,
        ps.reciprocal(1 + eta) * e**2 + eta - 1,
        rho**2 * ps.cos(2 * f + 2 * omega) - 2 * (rho * ps.cos(f + omega)) ** 2 + rho**2,
    ]
    assert not any(simplify(conversion.to_plain(x, ORBIT)) for x in zeros)


@pytest.mark.parametrize("gauge", ["f", "M"])
@pytest.mark.parametrize("seed", range(8))
def test_the_mean_and_the_integral_give_back_the_integrand(seed, gauge):
    x = random_form(random.Random(seed))
    mean, integral, refusal = Averaging(gauge, None, []).of_public(x, ORBIT)
    assert refusal is None
    assert at(mean) == pytest.approx(at(x).mean(), abs=1e-9)
    assert at(integral.diff(M) + mean) == pytest.approx(at(x), rel=1e-8, abs=1e-8)
    weight = 1 if gauge == "M" else at(eta / rho**2)
    assert (at(integral) * weight).mean() == pytest.approx(0, abs=1e-9)
    # The integral has a limit at e = 0, although its terms may not.
    assert at(integral, 1e-9, GRID[:3]) == pytest.approx(at(integral, 1e-12, GRID[:3]), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_every_derivative_is_integrated_again(seed):
    y = random_form(random.Random(seed), 2)
    mean, integral, refusal = Averaging("M", None, []).of_public(y.diff(M), ORBIT)
    assert refusal is None and not mean
    assert np.ptp(at(integral - y)) < 1e-8 * np.ptp(at(y))


@pytest.mark.parametrize("x", [phi, log_rho, phi * ps.sin(f) / rho, phi * ps.sin(2 * (f + omega))])
def test_a_dilogarithm_is_refused_but_its_mean_is_found(x):
    mean, _, refusal = Averaging("f", None, []).of_public(x, ORBIT)
    assert "no integral in closed form" in refusal and "e_order" in refusal
    assert at(mean) == pytest.approx(at(x).mean(), abs=1e-12)


@pytest.mark.parametrize("x", [phi, phi**2, log_rho, phi * ps.sin(2 * (f + omega)), ps.sqrt(rho)])
def test_an_expansion_errs_at_the_next_power_of_e(x):
    mean, integral, _ = Averaging("f", 4, []).of_public(x, ORBIT)
    large, small = (
        np.abs(at(integral.diff(M) + mean - x, y, GRID[::10])).max() for y in (0.02, 0.01)
    )
    assert integral.is_approximate and 4.9 < math.log2(large / small) < 6.1


def test_a_mean_is_exact_or_marked_although_its_expansion_has_no_term():
    averaging = Averaging("f", 0, [])
    assert averaging.of_public(phi**2, ORBIT).mean.is_approximate
    assert averaging.of_public(log_rho, ORBIT).mean == ORBIT.mean(log_rho)


def test_a_mean_with_no_closed_form_is_named():
    with pytest.raises(ps.PoissonError, match=r"the term phi\^2 has no mean.*e_order=8"):
        Averaging("f", None, []).of_public(phi**2, ORBIT)


def test_an_exponential_is_not_expanded():
    steep = ps.dependent("steep", "exp", -300 * (rho - 1))
    mean = ORBIT.mean(expansions.in_eccentric_anomaly(steep * ps.cos(f), ORBIT, 6))
    assert at(mean, 0.03)[0] == pytest.approx(at(steep * ps.cos(f), 0.03).mean(), rel=1e-9)
