import math

import mpmath
import numpy as np
import pytest
from support import two_body
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps


def test_published_f_and_g():
    mu, sigma, epsilon = ps.variables("mu0 sigma0 epsilon0")
    f, g = kp.fg_derivatives(5)
    assert f[2:] == [
        -mu,
        3 * sigma * mu,
        -15 * sigma**2 * mu + 3 * epsilon * mu + mu**2,
        105 * sigma**3 * mu - sigma * (45 * epsilon * mu + 15 * mu**2),
    ]
    assert g[2:] == [0, -mu, 6 * sigma * mu, -45 * sigma**2 * mu + 9 * epsilon * mu + mu**2]


@pytest.mark.parametrize("order", [1, 3, 6])
@pytest.mark.parametrize("speed", [1, 2])  # an ellipse and a hyperbola
def test_f_and_g_meet_the_motion(order, speed):
    r, v = np.array([0.6, 0.8, 0]), speed * np.array([-0.3, 0.9, 0.2])

    def error_at(t):
        point = {"mu0": 1, "sigma0": r @ v, "epsilon0": v @ v - 1, "t": t}
        f, g = ps.evaluate(kp.fg_series(order), point)
        return np.linalg.norm(f * r + g * v - two_body.propagate(r, v, t)[0])

    assert observed_order(error_at, 0.05) == pytest.approx(order + 1, abs=0.2)


def test_published_series_at_the_pericentre():
    e, M = ps.variables("e M")
    a = [1, 1 + 3 * e, 1 + 24 * e + 45 * e**2, 1 + 117 * e + 1107 * e**2 + 1575 * e**3]
    b = [1, 1 + 9 * e, 1 + 54 * e + 225 * e**2, 1 + 243 * e + 4131 * e**2 + 11025 * e**3]
    pole = ps.reciprocal(1 - e)
    cosine, sine = 1 - e, M * pole
    for k in range(1, 5):
        cosine += (-1) ** k * a[k - 1] * M ** (2 * k) * pole ** (3 * k - 1) / math.factorial(2 * k)
        sine += (
            (-1) ** k
            * b[k - 1]
            * M ** (2 * k + 1)
            * pole ** (3 * k + 1)
            / math.factorial(2 * k + 1)
        )
    x, y = kp.pericentre_series(9)
    assert x.limits[0].order == y.limits[0].order == 10
    assert x.equals(cosine) and y.equals(kp.Orbit()["eta"] * sine)


@pytest.mark.parametrize("order", [0, 3, 4])
def test_series_at_the_pericentre_meet_the_motion(order):
    def error_at(M):
        ours = ps.evaluate(kp.pericentre_series(order), {"e": 0.7, "M": M})
        return np.linalg.norm(ours - two_body.state(0.7, 0, 0, 0, M)[0][:2])

    assert observed_order(error_at, 0.01) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("e", [0, 1e-9, 0.5, 0.99, 1 - 1e-12])
def test_keplers_equation(e):
    means = [1e-200, 1e-12, -1e-4, 1, math.pi, -3.2, 1000.5]
    with mpmath.workdps(60):
        for M, E in zip(means, kp.solve_kepler(means, e), strict=True):
            E = mpmath.mpf(E)
            assert abs((E - e * mpmath.sin(E) - M) / (1 - e * mpmath.cos(E)) / E) < 1e-15
    assert kp.solve_kepler(0, e) == 0


@pytest.mark.parametrize("e", [0, 1e-10, 0.3, 0.95])
@pytest.mark.parametrize("i", [0, 1e-10, 1, math.pi / 2, 2.5, math.pi])
def test_elements_and_states(e, i):
    given = kp.Elements(a=2.0, e=e, i=i, Omega=4.0, omega=5.0, M=2.0)
    r, v = kp.state_from_elements(given, mu=8)
    assert np.array([r, v]) / 2 == pytest.approx(np.array(two_body.state(*given[1:])), abs=1e-10)
    found = kp.elements_from_state(r, v, mu=8)
    assert found[:3] == pytest.approx(given[:3], abs=1e-13)
    assert np.array(kp.state_from_elements(found, mu=8)) == pytest.approx(
        np.array([r, v]), abs=1e-13
    )
    if e > 0.1 and 0.1 < i < 3:
        assert found == pytest.approx(given)
    if e == 0:
        assert found.omega == 0
    if i in (0, math.pi):
        assert found.Omega == 0


def test_arrays_of_elements_broadcast():
    e, M = np.array([[0.1], [0.5]]), np.array([1.0, 2.0, 3.0])
    found = kp.elements_from_state(*kp.state_from_elements((1, e, 0.3, 1, 2, M)))
    assert np.array([found.e, found.M]) == pytest.approx(np.array(np.broadcast_arrays(e, M)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.solve_kepler(1, 1), "below 1"),
        (lambda: kp.solve_kepler(math.nan, 0.5), "finite"),
        (lambda: kp.solve_kepler([1, 2], [0.1, 0.2, 0.3]), "broadcast"),
        (lambda: kp.state_from_elements((-1, 0, 0, 0, 0, 0)), "positive"),
        (lambda: kp.state_from_elements((1, 0)), "a, e, i"),
        (lambda: kp.elements_from_state([1, 0, 0], [0, 2, 0]), "escape"),
        (lambda: kp.elements_from_state([1, 0, 0], [0.1, 0, 0]), "angular momentum"),
        (lambda: kp.elements_from_state([1, 0], [0, 1]), "x, y and z"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
