import math
import pickle
import re
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kepler_processor as kp
import poisson as ps

orbit = kp.Orbit()
e, eta, M, f, E, omega = (orbit[x] for x in ("e", "eta", "M", "f", "E", "omega"))
rho, rate, phi, log_rho = (orbit[x] for x in ("rho", "rho_rate", "phi", "log_rho"))
POINT = {"e": 0.9, "omega": 0.4}


@st.composite
def terms(draw):
    small = st.integers(-2, 2)
    argument = draw(st.integers(0, 3)) * f + draw(small) * E + draw(small) * omega
    wave = draw(st.sampled_from([ps.cos, ps.sin]))(argument)
    factor = draw(st.integers(1, 5)) * e ** draw(st.integers(0, 1)) * eta ** draw(small)
    return factor * rho ** draw(st.integers(-5, 3)) * rate ** draw(st.integers(0, 2)) * wave


integrands = st.lists(terms(), min_size=1, max_size=3).map(ps.total)


def quadrature(integrand, start, end):
    """Integrate over M between two values of E, as a number to compare with."""
    nodes, weights = np.polynomial.legendre.leggauss(300)
    E = start + (end - start) * (nodes + 1) / 2
    values = integrand.evaluate(POINT | {"M": E - POINT["e"] * np.sin(E)})
    parts = values * (1 - POINT["e"] * np.cos(E)) * weights * (end - start) / 2
    return pytest.approx(parts.sum(), abs=1e-10 * np.abs(parts).sum() + 1e-12)


def test_published_means():
    assert orbit.mean(rho**-3) == eta**-3
    assert orbit.mean(ps.cos(2 * f) / rho**3) == 0
    assert orbit.mean(ps.cos(f) / rho**4) == e / eta**5
    for j in range(7):
        expected = (-e * ps.reciprocal(1 + eta)) ** j * (1 + j * eta)
        assert orbit.mean(ps.cos(j * f)).equals(expected)


@settings(max_examples=40)
@given(integrands)
def test_an_integral_gives_back_its_integrand_and_meets_quadrature(integrand):
    integral = orbit.integrate(integrand)
    assert orbit.simplify(integral.diff(M) - integrand) == 0
    ends = np.array([-0.7, 2.5])
    values = integral.evaluate(POINT | {"M": ends - 0.9 * np.sin(ends)}) * np.ones(2)
    assert values[1] - values[0] == quadrature(integrand, *ends)


@settings(max_examples=30)
@given(integrands, st.sampled_from([1, phi, log_rho]))
def test_means_meet_quadrature(integrand, weight):
    mean = orbit.mean(integrand * weight)
    assert not {M, f, E, rho} & set(mean.variables)
    assert math.tau * mean.evaluate(POINT) == quadrature(integrand * weight, -math.pi, math.pi)


def test_integration_by_parts():
    integrand = (phi**2 * ps.cos(f)).diff(M)
    assert orbit.simplify(orbit.integrate(integrand).diff(M) - integrand) == 0


@pytest.mark.parametrize(("n", "m"), [(-5, 2), (-1, 3), (0, 4), (3, 1), (-2, 1)])
def test_hansen_coefficients_for_k_0(n, m):
    closed = kp.hansen_closed_form(n, m)
    assert closed.truncate(8, e).equals(kp.hansen(n, m, 0, 8))
    assert closed.evaluate({e: 0.95}) == pytest.approx(kp.hansen_value(n, m, 0, 0.95), rel=1e-11)


@pytest.mark.parametrize(("n", "m"), [(-1, 30), (0, -8), (3, 5), (6, 20)])
def test_hansen_coefficients_for_k_0_keep_their_digits_at_small_e(n, m):
    closed = kp.hansen_closed_form(n, m)
    for size in (0, 0.01, 0.5):
        expected = pytest.approx(kp.hansen_value(n, m, 0, size), rel=1e-12, abs=0)
        assert closed.evaluate({e: size}) == expected


@pytest.mark.parametrize("element", ["a", "e", "i", "M", "omega", "Omega", *"LGHlgh"])
def test_partial_derivatives_meet_differences(element):
    x, _, z = orbit.coordinates()
    function = orbit["a"] * (x * rate + z * phi + ps.sin(E) * log_rho * eta)
    mu, keplerian = 1.7, {"a": 1.2, "e": 0.8, "i": 1.1, "M": 0.5, "omega": 0.4, "Omega": 2.0}
    L = math.sqrt(mu * 1.2)
    delaunay = {"L": L, "G": 0.6 * L, "H": 0.6 * L * math.cos(1.1), "l": 0.5, "g": 0.4, "h": 2.0}

    def moved(step):
        if element in keplerian:
            v = keplerian | {element: keplerian[element] + step}
        else:
            L, G, H, *angles = (delaunay | {element: delaunay[element] + step}).values()
            sizes = L**2 / mu, math.sqrt(1 - (G / L) ** 2), math.acos(H / G)
            v = dict(zip(keplerian, (*sizes, *angles), strict=True))
        return v | {"s": math.sin(v["i"] / 2), "mu": mu}

    difference = (function.evaluate(moved(1e-6)) - function.evaluate(moved(-1e-6))) / 2e-6
    assert orbit.diff(function, element).evaluate(moved(0)) == pytest.approx(difference, rel=1e-7)


@pytest.mark.parametrize(
    "term", [ps.cos(M), ps.sqrt(rho), 1 / rate, M * rho, phi**2, ps.reciprocal(1 + rho)]
)
@pytest.mark.parametrize("operation", [orbit.mean, orbit.integrate])
def test_a_term_outside_the_class_is_named(term, operation):
    with pytest.raises(ps.PoissonError, match=re.escape(f"the term {term} cannot")):
        operation(rho + term)


def test_a_truncated_series_is_sent_to_its_own_methods():
    with pytest.raises(ps.PoissonError, match=r"average\(\)"):
        orbit.mean(rho.truncate(2, e))


def test_a_precise_value_keeps_the_phase_of_a_large_anomaly():
    with mpmath.workdps(50):
        reduced = float((10**20 + 1) % (2 * mpmath.pi))
    precise = rho.evaluate({e: 0.99, M: 10**20 + 1}, precision=200)
    assert precise == pytest.approx(rho.evaluate({e: 0.99, M: reduced}))


def test_a_closed_form_refuses_a_complex_anomaly():
    with pytest.raises(ps.PoissonError, match="real"):
        rho.evaluate({e: 0.5, M: 1j}, precision=100)


def test_a_closed_form_refuses_a_hyperbola():
    with pytest.raises(ps.PoissonError):
        rho.evaluate({e: 1.5, M: 1.0})


def test_a_closed_form_opens_in_a_fresh_process():
    script = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).evaluate({'e': 0.5, 'M': 0.0}))"
    )
    assert (
        float(subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(rho)))
        == 0.5
    )
