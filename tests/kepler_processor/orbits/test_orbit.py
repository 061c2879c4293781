import itertools
import math

import numpy as np
import pytest
from numpy.polynomial import chebyshev, legendre
from scipy.special import eval_chebyu, eval_gegenbauer
from support import two_body
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps

SETS = ["keplerian", "keplerian_sine", "delaunay", "laplace", "equinoctial", "poincare"]
ANGLES = (0.7, 2.1, 1.3)


def elements_at(small, elements, angles=ANGLES):
    """The sets that are exact in the inclination meet a retrograde one."""
    return (small, 2.4 if elements in ("keplerian", "delaunay") else 1.5 * small, *angles)


@pytest.mark.parametrize("elements", SETS)
@pytest.mark.parametrize(("order", "power"), [(0, 0), (1, -3), (4, 0), (5, 2)])
@pytest.mark.parametrize("which", [0, 1])
def test_coordinates_and_velocities_meet_the_motion(elements, order, power, which):
    orbit = kp.Orbit("1", elements=elements)
    vector = (orbit.coordinates, orbit.velocities)[which](order, power=power)

    def error_at(small):
        point = elements_at(small, elements)
        state = two_body.state(*point)
        ours = ps.evaluate(vector, two_body.values(elements, *point, "1"))
        return np.linalg.norm(ours - state[which] * np.linalg.norm(state[0]) ** power)

    assert observed_order(error_at) == pytest.approx(order + 1, abs=0.15)


@pytest.mark.parametrize("elements", ["keplerian", "delaunay"])
def test_closed_forms_hold_past_the_laplace_limit(elements):
    orbit, point = kp.Orbit(elements=elements), (0.9, 2.4, *ANGLES)
    for vector, expected in zip(
        (orbit.coordinates(), orbit.velocities()), two_body.state(*point), strict=True
    ):
        ours = ps.evaluate(vector, two_body.values(elements, *point))
        assert ours == pytest.approx(expected, abs=1e-11)


def test_a_closed_form_expands_to_the_series():
    orbit = kp.Orbit("b")
    for closed, series in zip(orbit.velocities(power=2), orbit.velocities(5, power=2), strict=True):
        assert closed.truncate(5, orbit["e"]).equals(series)


@pytest.mark.parametrize(
    "sets", [*itertools.product(SETS[:2], repeat=2), ("poincare", "laplace"), (SETS[4], SETS[2])]
)
@pytest.mark.parametrize("order", [1, 4])
def test_mutual_cosine(sets, order):
    cosine = kp.mutual_cosine(
        *(kp.Orbit(n, elements=x) for n, x in zip("12", sets, strict=True)), order
    )

    def error_at(small):
        points = elements_at(small, sets[0]), elements_at(0.8 * small, sets[1], (4.0, 0.3, 2.2))
        first, second = (two_body.state(*point)[0] for point in points)
        values = two_body.values(sets[0], *points[0], "1") | two_body.values(
            sets[1], *points[1], "2"
        )
        exact = first @ second / np.linalg.norm(first) / np.linalg.norm(second)
        return cosine.evaluate(values) - exact

    assert observed_order(error_at, 0.01) == pytest.approx(order + 1, abs=0.25)


@pytest.mark.parametrize(("of_e", "of_s"), [(0, -3), (-4, 1), (-4, 5), (-2, -2)])
def test_negative_powers_convert_to_the_order_claimed(of_e, of_s):
    e, s = ps.variables("e s")
    converted = kp.Orbit(elements="keplerian_sine").convert(e**of_e * s**of_s + s, 2)

    def error_at(small):
        half = math.sin(math.asin(small) / 2)
        return converted.evaluate({e: small, "sin_i": small}) - small**of_e * half**of_s - half

    assert observed_order(error_at, 0.1) > 2.9


def test_a_fractional_order_is_not_rounded_up():
    e, s = ps.variables("e s")
    (limit,) = kp.Orbit(elements="keplerian_sine").convert(ps.sqrt(e) * s, 1).limits
    assert limit.order == 1.5


def test_poincare_variables_are_canonical():
    orbit = kp.Orbit(elements="poincare")
    mu, action = orbit["mu"], orbit["Lambda"]
    position = [x * action**2 / mu for x in orbit.coordinates(4)]
    velocity = [x * mu / action for x in orbit.velocities(4)]
    space = [orbit[x] for x in ("lam", "Y", "V")], [orbit[x] for x in ("Lambda", "X", "U")]
    for (i, x), (j, v) in itertools.product(enumerate(position), enumerate(velocity)):
        bracket = ps.bracket(x, v, *space)
        assert bracket.equals(int(i == j)) and bracket.limits[0].order >= 4


@pytest.mark.parametrize("n", [-3, 1, 2])
def test_powers_of_the_speed(n):
    def error_at(e):
        speed = np.linalg.norm(two_body.state(e, 0, 0, 0, 1.3)[1])
        return kp.speed_power(n, 4).evaluate({"e": e, "M": 1.3}) - speed**n

    assert observed_order(error_at) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("target", "source"), list(itertools.permutations(["mean", "eccentric", "true"], 2))
)
def test_anomalies(target, source):
    def error_at(e):
        (x, y, _), _ = two_body.state(e, 0, 0, 0, 0.9)
        f, E = math.atan2(y, x), math.atan2(y / math.sqrt(1 - e**2), x + e)
        exact = {"mean": 0.9, "eccentric": E, "true": f}
        ours = kp.anomaly_difference(target, source, 4).evaluate({"e": e, "M": 0.9, "E": E, "f": f})
        return ours - exact[target] + exact[source]

    if (target, source) == ("mean", "eccentric"):  # Kepler's equation has no remainder
        assert abs(error_at(0.5)) < 1e-12
    else:
        assert observed_order(error_at, 0.01) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("n", [0, 1, 2, 7])
def test_polynomials_of_a_series(n):
    x, point = ps.variables("x") * ps.cos(ps.angles("H")), {"x": 0.8, "H": 0.4}
    value, unit = x.evaluate(point), [0] * n + [1]
    ours = [
        kp.legendre(n, x),
        kp.gegenbauer(n, 1.5, x),
        *(kp.chebyshev(n, x, kind=k) for k in (1, 2)),
    ]
    assert ps.evaluate(ours, point) == pytest.approx(
        [
            legendre.legval(value, unit),
            eval_gegenbauer(n, 1.5, value),
            chebyshev.chebval(value, unit),
            eval_chebyu(n, value),
        ]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.Orbit(elements="polar"), "'equinoctial'"),
        (lambda: kp.Orbit("poincare"), "write elements='poincare'"),
        (lambda: kp.Orbit(elements=np.arange(2)), "'equinoctial'"),
        (
            lambda: kp.Orbit(elements="poincare").convert(ps.variables("a").truncate(3, "a"), 2),
            "a limit in a",
        ),
        (lambda: kp.state_from_elements({1, 0.1, 0.2, 0.3, 0.4, 0.5}), "the elements are"),
        (lambda: kp.state_from_elements(np.array(1.0)), "the elements are"),
        (lambda: kp.Orbit()["h"], "a variable of the keplerian"),
        (lambda: kp.Orbit(elements="poincare").coordinates(), "need an order"),
        (lambda: kp.Orbit().coordinates(-1), "negative"),
        (lambda: kp.Orbit(elements="equinoctial").convert(ps.variables("e"), 2), "d'Alembert"),
        (lambda: kp.mutual_cosine(kp.Orbit(), kp.Orbit(), 2), "different labels"),
        (lambda: kp.anomaly_difference("true", "mid", 2), "'mid'"),
        (lambda: kp.legendre(-1, 1), "negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
