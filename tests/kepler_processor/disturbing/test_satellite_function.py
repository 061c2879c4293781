import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import lpmv
from support import two_body
from support.convergence import observed_order
from support.flows import advance

import kepler_processor as kp
import poisson as ps

orbit = kp.Orbit()
ANGLES = (1.1, 0.7, 2.1, 1.3)


def harmonic(l, m, position, interior=False):
    (x, y, z), r = position, np.linalg.norm(position, axis=0)
    return (
        (-1) ** m
        * lpmv(m, l, z / r)
        * np.exp(1j * m * np.arctan2(y, x))
        * r ** (l if interior else -l - 1)
    )


@pytest.mark.parametrize("interior", [False, True])
def test_cunninghams_harmonics_and_gradients(interior):
    position = np.array([[0.6, -1.0], [-0.7, 0.2], [0.5, 0.9]])
    values = kp.solid_harmonics(position, 8, interior=interior)
    for (l, m), (cosine, sine) in kp.solid_harmonic_gradients(
        position, 8, interior=interior
    ).items():
        expected, scale = harmonic(l, m, position, interior), math.perm(l + m, m)
        assert values[l, m][0] + 1j * values[l, m][1] == pytest.approx(expected, abs=1e-12 * scale)
        steps = 1e-6 * np.eye(3)[:, :, None]
        differences = [
            harmonic(l, m, position + h, interior) - harmonic(l, m, position - h, interior)
            for h in steps
        ]
        assert np.array(cosine) + 1j * np.array(sine) == pytest.approx(
            np.array(differences) / 2e-6, abs=1e-6 * scale
        )


@pytest.mark.parametrize("interior", [False, True])
def test_the_same_recurrences_take_series(interior):
    position = ps.variables("x y z")
    values = kp.solid_harmonics(position, 3, interior=interior)
    for index, gradients in kp.solid_harmonic_gradients(position, 3, interior=interior).items():
        for f, gradient in zip(values[index], gradients, strict=True):
            assert all(f.diff(x).equals(slope) for x, slope in zip(position, gradient, strict=True))


def test_cunninghams_route_agrees_with_kaulas():
    kaula = kp.geopotential(3, 1, 2).subs({"mu": 1, "R": 1, "a": 1, "theta": 0})
    cosine, sine = kp.solid_harmonics(orbit.coordinates(2), 3)[3, 1]
    assert kaula.equals(ps.variables("C_3_1") * cosine + ps.variables("S_3_1") * sine)


@pytest.mark.parametrize(("l", "m"), [(2, 0), (3, 0), (2, 2), (3, 2), (4, 1)])
@pytest.mark.parametrize("tilted", [False, True])
def test_the_potential_of_a_rotating_planet(l, m, tilted):
    to_planet = Rotation.from_euler("ZXZ", [0.9, 0.4, 0.25] if tilted else [0, 0, 0.25]).inv()
    constants = {
        "mu": 3,
        "R": 0.5,
        "a": 2,
        f"C_{l}_{m}": 0.7,
        f"S_{l}_{m}": -0.2,
        "theta": 0.25,
        "Omega_eq": 0.9,
        "s_eq": math.sin(0.2),
    }

    def error_of(series, e):
        exact = (
            harmonic(l, m, to_planet.apply(2 * two_body.state(e, *ANGLES)[0]))
            * 3
            * 0.5**l
            * (0.7 + 0.2j)
        )
        return series.evaluate(constants | two_body.values("keplerian", e, *ANGLES)) - exact.real

    assert abs(error_of(kp.geopotential(l, m, tilted=tilted), 0.8)) < 1e-10
    series = kp.geopotential(l, m, 2, tilted=tilted)
    assert observed_order(lambda e: error_of(series, e), 0.001) == pytest.approx(3, abs=0.15)


def test_a_third_body():
    far = (0.5, 0.2, 3.0, 4.0, 0.6)
    closed = kp.third_body(3)

    def point_for(a, e, far):
        return (
            {"a": a, "a'": 1, "mu'": 2}
            | two_body.values("keplerian", e, *ANGLES)
            | two_body.values("keplerian", *far, "'")
        )

    def error_at(a):
        r, other = a * two_body.state(0.6, *ANGLES)[0], two_body.state(*far)[0]
        size = np.linalg.norm(other)
        return closed.evaluate(point_for(a, 0.6, far)) - 2 * (
            1 / np.linalg.norm(r - other) - 1 / size - r @ other / size**3
        )

    assert observed_order(error_at, 0.004) == pytest.approx(4, abs=0.1)
    series = kp.third_body(3, 2)
    assert series.equals(closed) and series.limits[0].order == 3
    third = kp.Orbit("'")
    assert kp.third_body(3, 2, position=[third["a"] * x for x in third.coordinates(2)]).equals(
        series
    )


def tide(orbit, order):
    """The potential of the acceleration eps (y, x + z, y - 1)."""
    x, y, z = orbit.coordinates(order)
    a = orbit.convert(kp.Orbit()["a"], order).without_limits()
    return ps.variables("eps") * (a**2 * y * (x + z) - a * z)


def elements_after(time, start, eps, elements):
    def field(_, state):
        x, y, z = state[:3]
        return [
            *state[3:],
            *(-state[:3] / np.linalg.norm(state[:3]) ** 3 + eps * np.array([y, x + z, y - 1])),
        ]

    end = solve_ivp(
        field,
        (0, time),
        np.concatenate(kp.state_from_elements(start)),
        "DOP853",
        rtol=1e-13,
        atol=1e-14,
    ).y[:, -1]
    a, *others = kp.elements_from_state(end[:3], end[3:])
    return two_body.values(elements, *others, L=math.sqrt(a)) | {"a": a, "mu": 1.0, "eps": eps}


def distance(ours, theirs, names):
    return sum(abs(math.remainder(ours[str(x)] - theirs[str(x)], math.tau)) for x in names)


@pytest.mark.parametrize("elements", ["keplerian", "delaunay"])
def test_lagranges_equations_in_closed_form(elements):
    start, orbit = (1.2, 0.7, *ANGLES), kp.Orbit(elements=elements)
    rates = kp.lagrange_equations(tide(orbit, None), orbit)
    ours = advance(rates, elements_after(1e-300, start, 0.01, elements), 1.0)
    assert distance(ours, elements_after(1.0, start, 0.01, elements), rates) < 1e-10


@pytest.mark.parametrize("elements", ["equinoctial", "poincare"])
def test_lagranges_equations_in_non_singular_elements(elements):
    orbit = kp.Orbit(elements=elements)
    rates = kp.lagrange_equations(tide(orbit, 4), orbit)

    def error_at(small):
        start = (1.2, small, small, *ANGLES[1:])
        ours = advance(rates, elements_after(1e-300, start, 1e-4, elements), 1.0)
        return distance(ours, elements_after(1.0, start, 1e-4, elements), rates)

    assert observed_order(error_at, 0.08) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize(
    ("elements", "order", "e"),
    [("keplerian", None, 0.6), ("keplerian", 9, 0.03), ("equinoctial", 6, 0.01)],
)
def test_perturbations_of_first_order(elements, order, e):
    orbit, start = (
        kp.Orbit(elements=elements),
        (1.2, e, 1.1 if elements == "keplerian" else e, *ANGLES[1:]),
    )
    secular, periodic = kp.first_order_perturbations(tide(orbit, order), orbit)
    anomaly = "M" if elements == "keplerian" else "lam"

    def error_at(eps):
        first = elements_after(1e-300, start, eps, elements)
        mean = first | {str(x): first[str(x)] - f.evaluate(first) for x, f in periodic.items()}
        later = mean | {str(x): mean[str(x)] + 3 * f.evaluate(mean) for x, f in secular.items()}
        later[anomaly] += 3 * mean["a"] ** -1.5
        ours = {str(x): later[str(x)] + f.evaluate(later) for x, f in periodic.items()}
        return distance(ours, elements_after(3.0, start, eps, elements), periodic)

    assert observed_order(error_at, 2e-5) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("order", [None, 2])
def test_the_perturbations_as_a_collection(order, tmp_path):
    found = kp.first_order_perturbations(kp.geopotential(2, 0, order))
    (secular, periodic), named = found, found.collection()
    assert named["secular_Omega"] == secular[orbit["Omega"]] and len(named) == 12
    assert named["periodic_e"] == periodic[orbit["e"]]
    ps.save(named, tmp_path / "theory.psb")
    assert ps.load(tmp_path / "theory.psb") == named
    assert "periodic_omega" in ps.to_code(named, "c")
    assert found._repr_latex_().count("&=") == 12 and r"\Omega" in ps.to_latex(named)


def test_a_planetary_function_serves_either_body():
    a1, a2, n2 = ps.variables("a1 a2 n2")
    R = kp.disturbing_function(2, resonance=(2, 1)).subs({"alpha": a1 / a2}) / a2
    still = dict.fromkeys(["varpi2", "Omega2"], 0)
    periodic = kp.first_order_perturbations(
        R, kp.Orbit("1"), frequencies={"lam2": n2, **still}
    ).periodic
    rate = kp.lagrange_equations(R, kp.Orbit("1"))[a1]
    n1 = ps.sqrt(ps.variables("mu1") / a1**3)
    assert rate and periodic[a1].time_derivative(
        {"M1": n1, "lam2": n2, "omega1": 0, "Omega1": 0, **still}
    ).equals(rate)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.solid_harmonics([0, 0, 0], 2), "origin"),
        (lambda: kp.solid_harmonics([1, 0], 2), r"\(x, y, z\)"),
        (lambda: kp.solid_harmonics([1, 0, 0], 200), "range of floats"),
        (lambda: kp.geopotential(2, 3), "from 0 to l"),
        (lambda: kp.lagrange_equations(kp.disturbing_function(2), kp.Orbit("1")), "a1/a2"),
        (
            lambda: kp.lagrange_equations(
                kp.geopotential(2, 0, 2), kp.Orbit(elements="equinoctial")
            ),
            "convert",
        ),
        (lambda: kp.first_order_perturbations(kp.geopotential(2, 2, 1)), "theta has no frequency"),
        (
            lambda: kp.first_order_perturbations(kp.geopotential(2, 2), frequencies={"theta": 1}),
            "give the function an order",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
