from fractions import Fraction

import mpmath
import pytest
from support import newcomb_recurrence
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps

e, M = ps.variables("e"), ps.angles("M")


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(60):
        yield


def anomalies(size, mean):
    """Return r/a, the true anomaly and the eccentric one."""
    size = mpmath.mpf(size)
    E = mpmath.findroot(lambda E: E - size * mpmath.sin(E) - mean, mean)
    f = 2 * mpmath.atan(mpmath.sqrt((1 + size) / (1 - size)) * mpmath.tan(E / 2))
    return 1 - size * mpmath.cos(E), f, E


def value(series, size, mean=0):
    return mpmath.mpf(str(series.evaluate({e: size, M: mean}, precision=200)))


def test_published_first_terms():
    sin = ps.sin
    kepler = (e - e**3 / 8) * sin(M) + e**2 / 2 * sin(2 * M) + 3 * e**3 / 8 * sin(3 * M)
    centre = (2 * e - e**3 / 4) * sin(M) + 5 * e**2 / 4 * sin(2 * M) + 13 * e**3 / 12 * sin(3 * M)
    assert kp.eccentric_minus_mean(3) == kepler.truncate(3, e)
    assert kp.equation_of_centre(3) == centre.truncate(3, e)


def test_published_means():
    eta = ps.sqrt((1 - e**2).truncate(20, e))
    assert kp.radius_power(-3, 20).average(M) == eta**-3
    assert not kp.radius_cos(-3, 2, 20).average(M)
    assert kp.radius_cos(-4, 1, 20).average(M).equals(e * eta**-5)
    for j in range(5):
        assert kp.hansen(0, j, 0, 20).equals((-e / (1 + eta)) ** j * (1 + j * eta))


def test_the_classical_iterations_give_the_same_series():
    order = 12
    kepler = ps.revert({M: (M - e * ps.sin(M)).truncate(order, e)})[M]
    assert kepler - M == kp.eccentric_minus_mean(order)
    f = M + kp.equation_of_centre(order)
    rate = (1 + e * ps.cos(f)) ** 2 * (1 - e**2).truncate(order, e) ** Fraction(-3, 2)
    assert f.diff(M) == rate


@pytest.mark.parametrize("order", [0, 1, 4, 9])
@pytest.mark.parametrize(
    ("expand", "direct"),
    [
        (kp.equation_of_centre, lambda r, f, E: f - 0.7),
        (kp.eccentric_minus_mean, lambda r, f, E: E - 0.7),
        (lambda order: kp.radius_power(-5, order), lambda r, f, E: r**-5),
        (lambda order: kp.radius_cos(2, 3, order), lambda r, f, E: r**2 * mpmath.cos(3 * f)),
        (lambda order: kp.radius_sin(-3, -2, order), lambda r, f, E: r**-3 * mpmath.sin(-2 * f)),
        (
            lambda order: kp.radius_cos(-1, 4, order, anomaly="eccentric"),
            lambda r, f, E: mpmath.cos(4 * E) / r,
        ),
        (
            lambda order: kp.radius_sin(0, 1, order, anomaly="eccentric"),
            lambda r, f, E: mpmath.sin(E),
        ),
    ],
)
def test_errors_fall_at_the_order_claimed(expand, direct, order):
    series = expand(order)
    assert series.limits == e.truncate(order, e).limits
    rate = observed_order(
        lambda size: value(series, size, 0.7) - direct(*anomalies(size, 0.7)), 1e-5
    )
    assert rate == pytest.approx(order + 1, abs=0.02)


@pytest.mark.parametrize(
    ("n", "m", "k"), [(-3, 2, 2), (2, 0, 1), (-5, 3, -1), (4, -2, 3), (1, 1, 0)]
)
def test_hansen_series_meet_quadrature(n, m, k):
    def quadrature(size):
        size = mpmath.mpf(size)

        def integrand(E):
            r = 1 - size * mpmath.cos(E)
            phase = (mpmath.cos(E) - size + 1j * mpmath.sqrt(1 - size**2) * mpmath.sin(E)) / r
            return (r ** (n + 1) * phase**m * mpmath.expj(-k * (E - size * mpmath.sin(E)))).real

        return mpmath.quad(integrand, [0, mpmath.pi]) / mpmath.pi

    assert abs(value(kp.hansen(n, m, k, 40), 0.2) - quadrature(0.2)) < 1e-24
    if k:  # for k = 0 and this n the series ends
        order = abs(k - m) + 5
        rate = observed_order(
            lambda size: value(kp.hansen(n, m, k, order), size) - quadrature(size), 1e-3
        )
        assert rate == pytest.approx(order + 1, abs=0.02)


@pytest.mark.parametrize("n", [-40, -3, -1, 0, 1, 2, 7])
@pytest.mark.parametrize("m", [-6, -1, 0, 1, 2, 10**6])
def test_hansen_series_meet_newcombs_recurrence(n, m):
    order = 13
    for k in range(m - order - 2, m + order + 3):
        expected = ps.total(v * e**p for p, v in newcomb_recurrence.hansen(n, m, k, order).items())
        assert kp.hansen(n, m, k, order) == expected.truncate(order, e)
    for rho, sigma in [(0, 0), (3, 0), (0, 4), (5, 6), (-1, 3)]:
        assert kp.newcomb(n, m, rho, sigma) == newcomb_recurrence.newcomb(n, m, rho, sigma)


def test_a_high_order():
    expected = newcomb_recurrence.hansen(-3, 2, 5, 70)
    assert {t.powers["e"]: t.coefficient for t in kp.hansen(-3, 2, 5, 70).terms()} == expected


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: kp.hansen(1, 1, 1, -1), "order must not be negative"),
        (lambda: kp.equation_of_centre(-2), "order must not be negative"),
        (lambda: kp.hansen(0.5, 1, 1, 3), "n must be an integer"),
        (lambda: kp.radius_cos(1, 1, 3, anomaly="mean"), "anomaly"),
    ],
)
def test_bad_arguments(attempt, message):
    with pytest.raises(ps.PoissonError, match=message):
        attempt()
