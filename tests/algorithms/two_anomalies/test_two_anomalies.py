from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import roots_legendre
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps
from algorithms import hansen_integral, slow_perturber_integral

BODY, SUN = kp.Orbit(), kp.Orbit("1")
E, f, rho, e, M, omega = (BODY[name] for name in ("E", "f", "rho", "e", "M", "omega"))
E1, f1, rho1, e1, M1 = (SUN[name] for name in ("E", "f", "rho", "e", "M"))
nu = ps.variables("nu")
u, w, theta = ps.angles("u w theta")
ENDS = np.linspace(0.3, 9.3, 7)
OMEGA = 0.7

# Each integrand as a series, and again in plain NumPy.
TIDE = (
    rho**2 / rho1**3 * (1 + 3 * ps.cos(2 * (f + omega - f1))),
    lambda a, b: a["rho"] ** 2 / b["rho"] ** 3 * (1 + 3 * np.cos(2 * (a["f"] + OMEGA - b["f"]))),
)
ECCENTRIC = (
    ps.cos(2 * E - E1) + ps.sin(E + 2 * E1) + ps.cos(omega),
    lambda a, b: np.cos(2 * a["E"] - b["E"]) + np.sin(a["E"] + 2 * b["E"]) + np.cos(OMEGA),
)
TRUE = (ps.cos(f - 2 * f1) / rho**3, lambda a, b: np.cos(a["f"] - 2 * b["f"]) / a["rho"] ** 3)


def place(mean, eccentricity):
    E = newton(lambda E: E - eccentricity * np.sin(E) - mean, mean, tol=1e-14, maxiter=200)
    beta = eccentricity / (1 + np.sqrt(1 - eccentricity**2))
    f = E + 2 * np.arctan2(beta * np.sin(E), 1 - beta * np.cos(E))
    return {"M": mean, "E": E, "f": f, "rho": 1 - eccentricity * np.cos(E)}


def error(integral, function, ratio, e, e1, anomaly="E"):
    """The largest departure from Gauss's quadrature, over six arcs of the body's motion."""
    nodes, weights = roots_legendre(120)
    half = np.diff(ENDS)[:, None] / 2
    mean = ENDS[:-1, None] + half * (1 + nodes)
    exact = (half * function(place(mean, e), place(1.1 + ratio * mean, e1))) @ weights
    own, other = place(ENDS, e)[anomaly], 1.1 + ratio * ENDS
    values = {"e": e, "e1": e1, "M": ENDS, "M1": other, "theta": other, "omega": OMEGA, "nu": ratio}
    values |= {"u": own, "w": other + ratio * (own - ENDS)}
    return np.abs(np.diff(integral.evaluate(values)) - exact).max()


def by_parts(F, order, ratio=nu, body=BODY, perturber=SUN):
    return slow_perturber_integral(F, body, perturber, ratio=ratio, order=order)


def hansen(F, order, ratio=nu, body=BODY, perturber=SUN, angles=(u, w), **options):
    return hansen_integral(F, body, perturber, ratio=ratio, order=order, angles=angles, **options)


@pytest.mark.parametrize("order", [0, 1, 2, 4])
@pytest.mark.parametrize("case", [TIDE, ECCENTRIC], ids=["tide", "eccentric"])
def test_the_error_by_parts_falls_with_the_ratio_at_large_eccentricities(case, order):
    integral = by_parts(case[0], order)
    assert integral.limits == nu.truncate(order, nu).limits
    rate = observed_order(lambda x: error(integral, case[1], x, 0.75, 0.3), 0.006)
    assert rate == pytest.approx(order + 1, abs=0.15)


def test_by_parts_meets_quadrature_for_a_numerical_ratio():
    integral = by_parts(TIDE[0], 6, ratio=0.01)
    assert "approximate" in str(integral)
    assert error(integral, TIDE[1], 0.01, 0.75, 0.055) < 1e-10


def test_negative_powers_of_the_radius_have_a_closed_form_only_at_first():
    integral = by_parts(TRUE[0], 0)
    rate = observed_order(lambda x: error(integral, TRUE[1], x, 0.5, 0.3), 0.004)
    assert rate == pytest.approx(1, abs=0.1)
    with pytest.raises(ps.PoissonError, match=r"order 1.*truncate"):
        by_parts(TRUE[0], 1)
    expanded = by_parts(TRUE[0].truncate(3, e), 3)
    rate = observed_order(lambda x: error(expanded, TRUE[1], x, x, 0.3), 0.005)
    assert rate == pytest.approx(4, abs=0.15)


def test_an_integral_that_ends_has_no_limit():
    integral = by_parts(rho + ps.cos(f1) / rho1**2, 3)
    assert not integral.limits
    assert (integral.diff(M) + nu * integral.diff(M1)).equals(rho + ps.cos(f1) / rho1**2)


def test_by_parts_expands_the_divisor_of_two_uniform_angles():
    integral = by_parts(ps.cos(u - 2 * w), 5, body=u, perturber=w)
    assert integral == ps.sin(u - 2 * w) / (1 - 2 * nu).truncate(5, nu)


@pytest.mark.parametrize("order", [0, 1, 4])
@pytest.mark.parametrize(("anomaly", "letter"), [("eccentric", "E"), ("true", "f")])
@pytest.mark.parametrize("case", [TIDE, ECCENTRIC, TRUE], ids=["tide", "eccentric", "true"])
def test_the_error_of_hansens_device_falls_with_the_eccentricities(case, anomaly, letter, order):
    integral = hansen(case[0], order, anomaly=anomaly)
    assert e.truncate(order, e, e1).limits[0] in integral.limits
    rate = observed_order(lambda x: error(integral, case[1], 0.37, x, 0.6 * x, letter), 0.01)
    assert rate == pytest.approx(order + 1, abs=0.15)


def test_hansens_device_meets_quadrature_for_a_minor_planet():
    assert error(hansen(TIDE[0], 16, ratio=0.3871), TIDE[1], 0.3871, 0.2, 0.048) < 1e-11


@pytest.mark.parametrize("ratio", [0.3871, -2.7183])
def test_hansens_device_passes_the_laplace_limit_of_the_body(ratio):
    integral = hansen(rho**2 * ps.cos(2 * f - theta), 22, ratio=ratio, perturber=theta)

    def function(a, b):
        return a["rho"] ** 2 * np.cos(2 * a["f"] - b["M"])

    assert error(integral, function, ratio, 0.7, 0) < 2e-5


def test_hansens_device_can_be_repeated_for_a_double_integral():
    first = hansen(ECCENTRIC[0] + M1, 3)
    second = hansen(first, 3)
    assert second.degree(u) == 3
    rate = second.time_derivative({u: 1, w: nu, omega: 0})
    assert rate.equals(first * (1 - e * ps.cos(u)))


def test_a_pole_in_the_eccentricity_costs_no_order():
    assert hansen(rho * ps.cos(E1) / e, 2).equals(hansen(rho * ps.cos(E1), 3) / e)
    assert e.truncate(2, e, e1).limits[0] in hansen(rho * ps.cos(E1) / e, 2).limits


def test_the_two_devices_agree_term_by_term():
    lag = kp.eccentric_minus_mean(2).without_limits().truncate(2, e, e1)
    F = ps.cos(2 * E - E1).truncate(2, e, e1)
    F -= F.average(M)
    through_hansen = hansen(F, 3).subs({u: M + lag, w: M1 + nu * lag})
    difference = through_hansen.truncate(2, nu) - by_parts(F, 2)
    assert len(by_parts(F, 2)) > 10
    assert not difference


def test_a_commensurability_is_named():
    with pytest.raises(ps.DivisorError, match=r"u - 2\*w"):
        hansen(ps.cos(E - 2 * E1), 1, ratio=Fraction(1, 2))


@pytest.mark.parametrize("device", [by_parts, hansen])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order": -1}, "order"),
        ({"ratio": 0}, "other than 0"),
        ({"ratio": rho}, "constant"),
        ({"ratio": 1j}, "real"),
        ({"perturber": BODY}, "different labels"),
        ({"perturber": E1}, "uniformly"),
        ({"body": kp.Orbit(elements="poincare")}, "keplerian"),
        ({"F": ps.cos(ps.angles("E1"))}, "would not move"),
    ],
)
def test_bad_input_is_named(device, changes, message):
    with pytest.raises(ps.PoissonError, match=message):
        device(**{"F": ECCENTRIC[0], "order": 1} | changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: by_parts(E * ps.cos(f1), 1), "periodic"),
        (lambda: hansen(rho, 1, angles=(u, u)), "two different"),
        (lambda: hansen(rho, 1, angles=(u, omega)), "in use"),
        (lambda: hansen(rho, 1, anomaly="elliptic"), "anomaly"),
        (lambda: hansen(rho, 1, body=theta), "must be an Orbit"),
    ],
)
def test_what_one_device_refuses(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
