import math
import pickle
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from support.convergence import observed_order

import kepler_processor as kp
import poisson as ps
from poisson.internal.algebra import as_approximate

j, alpha, e1, e2, s1, s2 = ps.variables("j alpha e1 e2 s1 s2")
ANGLES = ps.angles("lam1 lam2 varpi1 varpi2 Omega1 Omega2")


def configuration(ratio, e, i, anomalies=(0.5, 2.2)):
    """Return the values of every variable, and the two states for a2 = GM = 1."""
    orbits = (
        kp.Elements(ratio, e, i, 1.0, 2.0, anomalies[0]),
        kp.Elements(1.0, 0.8 * e, 0.6 * i, 4.0, 0.3, anomalies[1]),
    )
    point, states = {"alpha": ratio}, [kp.state_from_elements(x) for x in orbits]
    for n, x, (r, _) in zip("12", orbits, states, strict=True):
        lam = x.Omega + x.omega + x.M
        departure = 1 - (r[..., 0] + 1j * r[..., 1]) * np.exp(-1j * lam) / x.a
        values = {
            "e": x.e,
            "s": math.sin(x.i / 2),
            "M": x.M,
            "omega": x.omega,
            "Omega": x.Omega,
            "varpi": x.Omega + x.omega,
            "lam": lam,
        }
        values |= {"p": departure, "q": np.conj(departure), "w": r[..., 2] / x.a}
        point |= {name + n: value for name, value in values.items()}
    return point, states


def error_of(series, power, *arguments):
    point, ((inner, _), (outer, _)) = configuration(*arguments)
    return series.evaluate(point) - np.linalg.norm(inner - outer) ** -power


def test_published_coefficients():
    ratio = 2 ** (-2 / 3)
    first, second = (-1, 2, -1, 0, 0, 0), (-1, 2, 0, -1, 0, 0)
    assert kp.direct_part(first, 1, alpha=ratio).coefficient(e1) == pytest.approx(
        -1.19049369785, abs=1e-11
    )
    assert kp.direct_part(second, 1).diff(e2).evaluate({alpha: ratio}) == pytest.approx(
        1.68831088404, abs=1e-11
    )
    total = kp.disturbing_terms(1, resonance=(2, 1), indirect="inner", alpha=ratio)[second]
    assert total.coefficient(e2) == pytest.approx(0.428389834144, abs=1e-12)


@pytest.mark.parametrize(("order", "power"), [(0, 1), (3, 1), (2, 3), (2, 2)])
@pytest.mark.parametrize(
    "route",
    [
        lambda order, power: kp.disturbing_function(order, harmonic=9, power=power, alpha=0.05),
        lambda order, power: kp.legendre_expansion(9, order, power=power),
        lambda order, power: kp.distance_power(order, power=power, degree=9),
        lambda order, power: kp.distance_power(order, power=power, alpha=0.05),
        lambda order, power: kp.departure_expansion(order, harmonic=9, power=power),
    ],
    ids=["Laplace", "Legendre", "literal power", "numerical power", "departures"],
)
def test_each_route_meets_the_distance(route, order, power):
    series = route(order, power)
    rate = observed_order(lambda small: error_of(series, power, 0.05, small, 2 * small), 0.01)
    assert rate == pytest.approx(order + 1, abs=0.2)


def test_a_high_order_at_a_large_ratio():
    grid = np.linspace(0, math.tau, 128, endpoint=False)
    for argument in ((0, 0), (-2, 5)):
        terms = (
            kp.disturbing_terms(7, resonance=(5, 2)) if any(argument) else kp.disturbing_terms(7)
        )

        def error_at(small, terms=terms, argument=argument):
            point, ((inner, _), (outer, _)) = configuration(
                0.6, small, small, (grid[:, None], grid)
            )
            wave = np.exp(-1j * (argument[0] * point["lam1"] + argument[1] * point["lam2"]))
            exact = np.mean(wave / np.linalg.norm(inner - outer, axis=-1)) * (1 + any(argument))
            slow = [point[str(x)] for x in ANGLES[2:]]
            ours = sum(
                f.evaluate(point) * np.exp(1j * np.dot(k[2:], slow))
                for k, f in terms.items()
                if k[:2] == argument
            )
            return (ours if any(argument) else ours.real) - exact

        assert observed_order(error_at, 0.02) == pytest.approx(8 + any(argument), abs=0.1)


@pytest.mark.parametrize("power", [1, 3])
def test_the_routes_agree_exactly(power):
    order, degree = 3, 3
    legendre = kp.legendre_expansion(degree, order, power=power)
    assert legendre == kp.distance_power(order, power=power, degree=degree)
    laplace = kp.disturbing_function(order, harmonic=degree + order, power=power)
    assert as_approximate(legendre) == laplace.truncate(degree, alpha)
    images = {}
    for n, lam, varpi in zip("12", ANGLES[:2], ANGLES[2:4], strict=True):
        orbit = kp.Orbit(n)
        in_longitudes = {orbit["M"]: lam - varpi, orbit["omega"]: varpi - orbit["Omega"]}
        x, y, z = (f.subs(in_longitudes).truncate_like(laplace) for f in orbit.coordinates(order))
        departure = 1 - (x + ps.I * y) * ps.exp(-ps.I * lam)
        images |= {f"p{n}": departure, f"q{n}": departure.conjugate(), f"w{n}": z}
    departures = kp.departure_expansion(order, harmonic=degree + 1, power=power).truncate(
        degree, alpha
    )
    assert (departures.without_limits().to_trigonometric().subs(images)).equals(legendre)
    closed = kp.legendre_expansion(degree, power=power, averaged=True)
    assert closed.truncate_like(legendre) == legendre.average(*ANGLES[:2])


@pytest.mark.parametrize("averaged", [False, True])
def test_legendres_route_is_closed_in_the_eccentricities(averaged):
    series, grid = (
        kp.legendre_expansion(4, averaged=averaged),
        np.linspace(0, math.tau, 200, endpoint=False),
    )

    def error_at(ratio):
        point, ((inner, _), (outer, _)) = configuration(
            ratio, 0.75, 2.0, (grid[:, None], grid) if averaged else (0.5, 2.2)
        )
        return series.evaluate(point) - np.mean(1 / np.linalg.norm(inner - outer, axis=-1))

    assert observed_order(error_at, 0.01) == pytest.approx(5, abs=0.15)


def test_the_departures_differentiate_by_alpha_and_evaluate_precisely():
    series, point = kp.departure_expansion(1, harmonic=1), configuration(0.5, 0.1, 0.1)[0]
    ends = [series.evaluate(point | {"alpha": 0.5 + step}) for step in (-1e-6, 1e-6)]
    assert series.diff(alpha).evaluate(point) == pytest.approx((ends[1] - ends[0]) / 2e-6)
    assert complex(series.evaluate(point, precision=100)) == pytest.approx(series.evaluate(point))
    assert "F_{-1/2,-1/2;1}" in kp.departure_expansion(0, harmonic=0, power=3).latex()


def test_hori_and_yuasas_route():
    series = [kp.crossing_expansion(count) for count in range(4)]
    for count, f in enumerate(series[:3]):
        assert observed_order(lambda i, f=f: error_of(f, 1, 0.7, 0.3, i), 0.04) == pytest.approx(
            2 * count + 2, abs=0.1
        )
    crossing = [abs(error_of(f, 1, 0.95, 0.3, 0.5, (3.0, 0.1))) for f in series]
    assert all(later < earlier / 2 for earlier, later in pairwise(crossing))
    point = configuration(0.3, 0.2, 0.5)[0]
    assert kp.crossing_expansion(1, harmonic=25).evaluate(point) == pytest.approx(
        series[1].evaluate(point), rel=1e-10
    )


@pytest.mark.parametrize("rest", [(0, 0, 0, 0), (-1, 0, 0, 0), (1, -1, -1, -1), (0, 1, -2, 0)])
def test_a_family_holds_its_members(rest):
    family = kp.direct_part((-sum(rest) - j, j, *rest), 4)
    point = {alpha: 0.5, e1: 0.05, e2: 0.04, s1: 0.03, s2: 0.02}
    for member in (-2, 1, 3):
        one = kp.direct_part((-sum(rest) - member, member, *rest), 4)
        assert family.evaluate(point | {j: member}) == pytest.approx(one.evaluate(point), rel=1e-11)
        assert family.subs({j: member}).truncate(6, alpha) == one.truncate(6, alpha)


def test_numbers_for_alpha_keep_their_precision():
    argument = (-2, 5, -1, 0, -1, -1)
    literal = kp.direct_part(argument, 5).evaluate(
        {alpha: Fraction(1, 2), e1: Fraction(1, 32), e2: 0, s1: 1, s2: 1}, precision=200
    )
    for bits in (53, 150):
        numerical = kp.direct_part(
            argument, 5, alpha=ps.Series(0.5).with_precision(bits).coefficient(1)
        )
        value = numerical.evaluate({e1: Fraction(1, 32), e2: 0, s1: 1, s2: 1})
        assert numerical.precision == bits and abs(value - literal) < 2.0 ** (14 - bits)


@pytest.mark.parametrize("kind", ["inner", "outer", "heliocentric", "jacobi"])
def test_indirect_parts(kind):
    options = {"order": 3, "harmonic": 4, "alpha": 0.5}
    series = kp.disturbing_function(**options, indirect=kind) - kp.disturbing_function(**options)

    def error_at(small):
        point, ((r1, v1), (r2, v2)) = configuration(0.5, small, 2 * small)
        exact = (
            v1 @ v2
            if kind == "heliocentric"
            else r1 @ r2 / np.linalg.norm(r1 if kind == "outer" else r2) ** 3
        )
        return series.evaluate(point) + exact

    assert observed_order(error_at, 0.01) == pytest.approx(4, abs=0.15)


def test_a_warning_where_the_expansion_diverges():
    amplitude, point = kp.direct_part((0, 0, 1, -1, 0, 0), 2), {alpha: 0.6, s1: 0, s2: 0}
    amplitude.evaluate(point | {e1: 0.1, e2: 0.1})
    for values in ({e1: 0.15, e2: [0.0, 0.15]}, {alpha: 1e-3, e1: 0, e2: 0.7}):
        with pytest.warns(kp.DivergenceWarning, match="Sundman"):
            amplitude.evaluate(point | values)
    with pytest.warns(kp.DivergenceWarning):
        kp.disturbing_function(2, alpha=0.6).evaluate(configuration(0.6, 0.3, 0)[0])
    assert pickle.loads(pickle.dumps(amplitude)) == amplitude


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.direct_part((-1, 2, 0, 0, 0, 0), 2), "first rule.*add up to 0"),
        (lambda: kp.direct_part((j, j, 0, 0, 0, 0), 2), "first rule"),
        (lambda: kp.direct_part((-1, 2, 0, 0, -1, 0), 2), "second rule.*even sum"),
        (lambda: kp.direct_part((1, -1), 2), "six multipliers"),
        (lambda: kp.direct_part((j / 2, -j / 2, 0, 0, 0, 0), 2), "literal multiplier"),
        (lambda: kp.direct_part((0,) * 6, 2, alpha=1.2), "below 1"),
        (lambda: kp.direct_part((-j, j, 0, 0, 0, 0), 2).truncate(2, alpha), "put an integer"),
        (lambda: kp.indirect_part((0,) * 6, 2, kind="barycentric"), "'jacobi'"),
        (lambda: kp.disturbing_terms(2, resonance=(1, 2)), "must exceed"),
        (lambda: kp.distance_power(2), "either a degree"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
