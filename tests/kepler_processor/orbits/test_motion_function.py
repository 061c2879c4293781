"""The values of the closed forms of Kepler's motion, where rounding is hardest on them."""

import math

import gmpy2
import mpmath
import pytest

import kepler_processor as kp

ORBIT = kp.Orbit()
NAMES = ("f", "E", "rho", "rho_rate", "phi", "log_rho")

mp = mpmath.MPContext()
mp.dps = 120


def true_values(M, e):
    M, e = mp.mpf(M), mp.mpf(e)
    low, high = M - 1, M + 1
    for _ in range(500):
        E = (low + high) / 2
        low, high = (E, high) if E - e * mp.sin(E) < M else (low, E)
    rho, beta = 1 - e * mp.cos(E), e / (1 + mp.sqrt(1 - e**2))
    f = E + 2 * mp.atan2(beta * mp.sin(E), 1 - beta * mp.cos(E))
    return f, E, rho, e * mp.sin(E) / rho, f - M, mp.log(rho)


@pytest.mark.parametrize("e", [1e-12, 0.3, 1 - 1e-9])
@pytest.mark.parametrize("M", [1e-12, -0.8, 2.9, math.pi, -3.14159, 2 * math.pi, 1e6 + 0.5])
def test_every_value_keeps_its_relative_accuracy(M, e):
    precise = {"M": gmpy2.mpfr(M, 150), "e": gmpy2.mpfr(e, 150)}
    for name, true in zip(NAMES, true_values(M, e), strict=True):
        assert abs(ORBIT[name].evaluate({"M": M, "e": e}) / true - 1) < 1e-14, name
        assert abs(mp.mpf(str(ORBIT[name].evaluate(precise))) / true - 1) < 1e-43, name
