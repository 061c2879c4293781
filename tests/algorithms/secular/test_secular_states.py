"""The states and the equations of the linear secular theory."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import giant_planets

import algorithms as al
import kepler_processor as kp
import poisson as ps

PAIR = kp.Elements(*np.array([[1, 2.37], [0.05, 0.04], [0.03, 0.02], [1, 4], [2, 0.5], [0, 2]]))


def miss(ours, true):
    """The largest relative error of each planet's vector."""
    return (np.linalg.norm(ours - true, axis=-1) / np.linalg.norm(true, axis=-1)).max(axis=0)


def integrated(masses, start, times, mu=1.0):
    """Return the true states, their mean motions, and the theory that has those."""
    true = giant_planets.integrate(masses, *start, times, mu=mu, tolerance=1e-9)
    _, _, _, node, omega, M = kp.elements_from_state(*true, mu=mu * (1 + masses))
    n = np.polyfit(times, np.unwrap(node + omega + M, axis=0), 1)[0]
    return true, n, al.laplace_lagrange(masses, np.cbrt(mu * (1 + masses) / n**2), n)


def pair(mass, elements=PAIR):
    masses = mass * np.array([1.0, 2.0])
    start = kp.state_from_elements(elements, mu=1 + masses)
    return masses, start, al.laplace_lagrange(masses, elements.a)


def test_the_giant_planets_for_a_thousand_years():
    start, times = giant_planets.states(), np.linspace(0, 1000, 1001)
    true, _, theory = integrated(giant_planets.MASSES, start, times, giant_planets.MU)
    for ours, exact in zip(theory.states(*start, times), true, strict=True):
        assert miss(ours[:1], exact[:1]).max() < 1e-13
        assert (miss(ours, exact) < [0.007, 0.016, 0.009, 0.006]).all()


@pytest.mark.slow
def test_the_error_over_a_secular_time_is_of_first_order_in_the_masses():
    errors = []
    for mass in (8e-4, 4e-4):
        (masses, start, _), times = pair(mass), np.linspace(0, 0.8 / mass, 2000)
        true, n, theory = integrated(masses, start, times)
        errors.append(miss(theory.states(*start, times)[0], true[0]).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.2)
    fixed = kp.state_from_elements(PAIR._replace(M=PAIR.M + n * times[:, None]))[0]
    assert miss(fixed, true[0]).max() > 4 * errors[1]


def test_the_velocities_are_the_rates_of_the_positions():
    _, start, theory = pair(1e-6)
    r, v = theory.states(*start, 1e6 + np.array([-1e-3, 0, 1e-3]))
    assert (r[2] - r[0]) / 2e-3 == pytest.approx(v[1], abs=1e-5)


def test_the_states_follow_the_elements_of_the_solution():
    _, start, theory = pair(1e-7)
    times = np.linspace(-3e7, 3e7, 7)
    e, i, node, varpi = theory.solution(PAIR.e, PAIR.i, PAIR.Omega, PAIR.Omega + PAIR.omega, times)
    found = kp.elements_from_state(*theory.states(*start, times))
    z, zeta = e * np.exp(1j * varpi), i * np.exp(1j * node)
    assert np.ptp(z.real, axis=0).min() > 0.01
    assert found.e * np.exp(1j * (found.Omega + found.omega)) == pytest.approx(z, abs=1e-4)
    assert found.i * np.exp(1j * found.Omega) == pytest.approx(zeta, abs=1e-4)


@pytest.mark.parametrize("times", [3.0, [], [1.0], [[1.0, 2.0, -3.0]] * 4])
def test_the_shapes(times):
    _, start, theory = pair(1e-4)
    assert [x.shape for x in theory.states(*start, times)] == [(*np.shape(times), 2, 3)] * 2


def test_no_state_depends_on_the_units_the_frame_or_the_order_of_the_planets():
    (r, v), masses, times = giant_planets.states(), giant_planets.MASSES, np.array([0, 1e3, 1e5])
    a = np.array([5.2, 9.55, 19.2, 30.1])
    n = np.sqrt(giant_planets.MU * (1 + masses) / a**3)
    expected = al.laplace_lagrange(masses, a, n).states(r, v, times)
    metres, seconds, order = 1.495978707e11, 3.15576e7, [2, 0, 3, 1]
    turn = Rotation.from_rotvec([2.5, 0.3, -1]).as_matrix()

    def changed(r, v):
        return metres * r[..., order, :] @ turn, metres / seconds * v[..., order, :] @ turn

    in_si = al.laplace_lagrange(masses[order], a[order] * metres, n[order] / seconds)
    found = in_si.states(*changed(r, v), times * seconds)
    for ours, other in zip(found, changed(*expected), strict=True):
        assert miss(ours, other).max() < 1e-9


def test_a_lone_planet_keeps_its_ellipse():
    start, times = kp.Elements(2.0, 0.2, 2.5, 1.0, 2.0, 3.0), np.array([0, 40.0])
    r, v = kp.state_from_elements(start, mu=1.01)
    found = al.laplace_lagrange([0.01], [2.0]).states([r], [v], times)
    true = giant_planets.integrate([0.01], r, v, times)
    assert np.array(found) == pytest.approx(true, abs=1e-10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"e": np.array([0.4, 0])}, "an e or an inclination passes"),
        ({"i": np.array([0.6, 0])}, "an e or an inclination passes"),
        ({"a": np.array([1, 1.05])}, "planets 1 and 2 have orbits that can cross"),
        ({"a": np.array([1, 1.5874])}, "planets 1 and 2 are in the 2:1 resonance"),
    ],
)
def test_a_poor_model_is_warned_of(change, message):
    _, start, theory = pair(1e-5, PAIR._replace(**change))
    with pytest.warns(RuntimeWarning, match=message):
        theory.states(*start, 1.0)


def test_axes_that_the_masses_cannot_explain_are_warned_of():
    _, (r, v), theory = pair(1e-5, PAIR)
    with pytest.warns(RuntimeWarning, match="differ from the theory's by 5%"):
        theory.states(r * 1.05, v / 1.05**0.5, 1.0)


def test_bad_states():
    masses, (r, v), theory = pair(1e-4)
    in_degrees = al.laplace_lagrange(masses, PAIR.a, np.degrees(PAIR.a**-1.5))
    for call, message in [
        (lambda: theory.states(r[0], v[0], 1), "x, y and z of 2 planets"),
        (lambda: theory.states(r[::-1], v[::-1], 1), "its order and its units"),
        (lambda: in_degrees.states(r, v, 1), "in radians"),
        (lambda: theory.states(r, 2 * v, 1), "not elliptic"),
        (lambda: theory.states(r, 0 * v, 1), "no angular momentum"),
        (lambda: theory.states(r, v, np.nan), "finite"),
    ]:
        with pytest.raises(ps.PoissonError, match=message):
            call()


def test_the_equations_are_the_rates_of_the_solution(tmp_path):
    theory, step = pair(1e-4)[2], 0.5
    ps.save(theory.collection(), tmp_path / "rates.pst")
    rates = ps.load(tmp_path / "rates.pst")
    assert rates == theory.collection() and len(rates) == 8
    e, i, node, varpi = theory.solution(PAIR.e, PAIR.i, PAIR.Omega, PAIR.omega, [-step, 0, step])
    parts = e * np.sin(varpi), e * np.cos(varpi), i * np.sin(node), i * np.cos(node)
    paths = {f"{x}{j + 1}": y[:, j] for x, y in zip("hkpq", parts, strict=True) for j in (0, 1)}
    for name, (before, _, after) in paths.items():
        rate = rates[f"rate_{name}"]
        assert [limit.order for limit in rate.limits] == [3]
        found = rate.evaluate({x: path[1] for x, path in paths.items()})
        assert found == pytest.approx((after - before) / (2 * step), rel=1e-7, abs=0)
    assert "k_{2}" in theory._repr_latex_() and "rate_q2" in ps.to_code(rates, "c")
