"""`deprit`, `zeipel` and `krylov_bogoliubov` on the closed forms of an orbit."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

ORBIT, D = kp.Orbit(), kp.Orbit(elements="delaunay")
l, g, h, L, G, H, mu = (D[name] for name in ("l", "g", "h", "L", "G", "H", "mu"))
J2, k = ps.variables("J2 k")
PAIRS = [l, g, h], [L, G, H]
KEPLER = -(mu**2) / (2 * L**2)
OBLATE = kp.geopotential(2, 0).subs({"C_2_0": -J2})
x, y, z = (ORBIT["a"] * axis for axis in ORBIT.coordinates())
METHODS = {"deprit": al.deprit, "hori": partial(al.deprit, form="hori"), "zeipel": al.zeipel}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@each_method
def test_the_oblate_planet_has_the_secular_hamiltonian_of_the_zonal_theory(method):
    short = method(KEPLER - D.convert(OBLATE), *PAIRS, parameter=J2, order=3, fast=[l])
    secular = method(short.normal_form, *PAIRS, parameter=J2, order=3, fast=[g])
    assert secular.normal_form.equals(al.zonal_theory(3).secular_hamiltonian)
    assert [divisor.argument for divisor in short.divisors] == [l]


def error_of_change(result, equations, start, values):
    """Set the mean motion, mapped back, beside the true one."""

    def moved(system, point):
        field = ps.vector_field(system, parameters=values)
        run = solve_ivp(
            field, (0, 4), [point[str(v)] for v in system], "DOP853", rtol=1e-13, atol=1e-14
        )
        return dict(zip(map(str, system), run.y[:, -1], strict=True))

    found = result.to_old(moved(result.system, result.to_new(start | values)) | values)
    return max(abs(found[name] - true) for name, true in moved(equations, start).items())


@each_method
@pytest.mark.parametrize("R", [OBLATE.subs({J2: k, "R": 1}), k * x * z], ids=["oblate", "tide"])
def test_the_error_falls_at_the_next_order(R, method):
    hamiltonian = KEPLER - D.convert(R)
    result = method(hamiltonian, *PAIRS, parameter=k, order=2, fast=[l])
    start = {"l": 1.0, "g": 0.3, "h": 0.2, "L": 1.0, "G": 0.85, "H": 0.5}
    equations = al.hamilton_equations(hamiltonian, *PAIRS)
    large, small = (
        error_of_change(result, equations, start, {"mu": 1, "k": s}) for s in (1e-3, 5e-4)
    )
    assert math.log2(large / small) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("order", [1, 2])
def test_gausss_equations_are_averaged(order):
    equations = kp.gauss_equations((k, k, k))
    result = al.krylov_bogoliubov(equations, parameter=k, order=order)
    start = {"a": 1.0, "e": 0.5, "s": 0.4, "M": 1.0, "omega": 0.3, "Omega": 0.2}
    large, small = (
        error_of_change(result, equations, start, {"mu": 1, "k": s}) for s in (1e-3, 5e-4)
    )
    assert math.log2(large / small) == pytest.approx(order + 1, abs=0.15)
    assert result.normal_form["e"].without_limits().lowest_degree("e") >= 0


def test_browns_hamiltonian_comes_from_two_calls():
    body, (n, Theta, eps) = kp.Orbit("'"), ps.variables("n' Theta eps")
    tide = D.convert(kp.third_body(2).subs({"s'": 0}))
    hamiltonian = KEPLER + eps * n * Theta - eps**2 * tide
    pairs = [*PAIRS[0], body["M"]], [*PAIRS[1], Theta]
    once = al.deprit(hamiltonian, *pairs, parameter=eps, order=3, fast=[l]).normal_form
    twice = al.deprit(once, *pairs, parameter=eps, order=3, fast=[body["M"]]).normal_form
    whole = al.orbit_theory(tide, D, parameter={n: 1, "mu'": 2}, order=3, remove=[body["M"]])
    found = twice.without_limits().subs({eps: 1, Theta: 0})
    assert found.equals(whole.hamiltonian.without_limits()) and found.degree("mu'") == 2


BOTH = KEPLER - D.convert(OBLATE.subs({J2: k, "R": 1}) + k * z**2)


@each_method
def test_the_last_mean_needs_no_generator(method, tmp_path):
    for _ in range(2):
        result = method(BOTH, *PAIRS, parameter=k, order=2, fast=[l], checkpoint=tmp_path)
        assert not result.normal_form.is_approximate and result.normal_form.degree(k) == 2
        with pytest.raises(ps.LimitError, match=r"the term .*phi.* no integral.*e_order=8"):
            result.to_new(L)
    with pytest.raises(ps.PoissonError, match=r"the term .*phi.* no integral.*e_order=8"):
        method(BOTH, *PAIRS, parameter=k, order=3, fast=[l], checkpoint=tmp_path)


def test_an_order_in_e_serves_those_terms_alone():
    closed = al.deprit(BOTH, *PAIRS, parameter=k, order=2, fast=[l])
    result = al.deprit(BOTH, *PAIRS, parameter=k, order=2, fast=[l], e_order=12)
    assert result.normal_form == closed.normal_form and result.generator.is_approximate
    start = {"l": 1.0, "g": 0.3, "h": 0.2, "L": 1.0, "G": 0.9, "H": 0.5}
    equations = al.hamilton_equations(BOTH, *PAIRS)
    large, small = (
        error_of_change(result, equations, start, {"mu": 1, "k": s}) for s in (1e-3, 5e-4)
    )
    assert math.log2(large / small) == pytest.approx(3, abs=0.15)


def test_a_second_fast_angle_takes_an_expansion():
    theta, Theta = ps.angles("theta"), ps.variables("Theta")
    hamiltonian = KEPLER + Theta / 7 - D.convert(k * (x * ps.cos(theta) + y * ps.sin(theta)))
    pairs = [*PAIRS[0], theta], [*PAIRS[1], Theta]
    options = {"parameter": k, "order": 1, "fast": [l, theta]}
    with pytest.raises(ps.PoissonError, match=r"another angle moves with l.*e_order"):
        al.deprit(hamiltonian, *pairs, **options)
    result = al.deprit(hamiltonian, *pairs, e_order=8, **options)
    start = {"l": 1.0, "g": 0.3, "h": 0.2, "theta": 0.0, "L": 1.0, "G": 0.995, "H": 0.5, "Theta": 0}
    equations = al.hamilton_equations(hamiltonian, *pairs)
    large, small = (
        error_of_change(result, equations, start, {"mu": 1, "k": s}) for s in (2e-5, 1e-5)
    )
    assert math.log2(large / small) == pytest.approx(2, abs=0.15)


def test_floats_give_the_exact_result_rounded():
    exact, rounded = (
        al.deprit(KEPLER - D.convert(OBLATE) * factor, *PAIRS, parameter=J2, order=3, fast=[l])
        for factor in (ps.Series(37) / 100, 0.37)
    )
    assert rounded.normal_form.precision == 53 and len(rounded.normal_form) == len(
        exact.normal_form
    )
    point = {l: 1.0, g: 0.3, L: 1, G: 0.8, H: 0.3, mu: 1, "R": 1, J2: 0.1}
    values = (ps.evaluate([x.normal_form, x.generator], point) for x in (exact, rounded))
    assert np.allclose(*values, rtol=1e-11, atol=0)


def test_what_is_no_closed_form_is_refused():
    with pytest.raises(ps.DivisorError, match="resonant"):
        al.deprit(KEPLER - D.convert(k * z**2), *PAIRS, parameter=k, order=1)
    with pytest.raises(ps.PoissonError, match="outside a sine or cosine"):
        al.deprit(KEPLER + k * D["f"], *PAIRS, parameter=k, order=1, fast=[l])
    with pytest.raises(ps.PoissonError, match="no finite Fourier series"):
        al.arnold(KEPLER + k * D["rho"], *PAIRS, parameter=k, order=1)
