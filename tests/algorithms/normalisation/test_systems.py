from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq
from support.convergence import observed_order
from support.flows import advance, error_of_theory
from support.typesetting import typeset

import algorithms as al
import poisson as ps

x, y, z, r, w, eps, A1, A2 = ps.variables("x y z r w eps A1 A2")
phi, psi, chi, phi1, phi2 = ps.angles("phi psi chi phi1 phi2")
(a, a_bar), (b, b_bar) = ps.conjugate_variables("a a_bar"), ps.conjugate_variables("b b_bar")

SYSTEMS = {
    "centre": {x: y + x * y, y: -2 * x + x**2 - y**3},
    "damped": {x: y, y: -x - y / 5 + x**2},
    "zero eigenvalue": {x: y + z * x, y: -x + y**2, z: x**2 - z**2},
    "coupled": {x: y + z / 3 + x * y, y: -x + z**2, z: -z + x / 2 + y * z},
    "node": {x: -x + y**2, y: x - Fraction(17, 7) * y + x**2},
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("degree", [1, 4])
def test_polynomial_systems_meet_their_motion(name, degree):
    system = SYSTEMS[name]
    result = al.birkhoff_system(system, degree=degree)

    def error_at(size):
        start = dict(zip(system, size * np.array([0.5, -0.4, 0.7]), strict=False))
        return error_of_theory(result, system, start)

    assert observed_order(error_at, 0.01) == pytest.approx(degree + 1, abs=0.2)
    for old, image in result.old_from_new.items():
        assert (result.to_old(image) - old).norm() < 1e-10


@pytest.mark.parametrize("one", [1, 1.0])
def test_a_secular_system_with_a_zero_frequency(one):
    system = {
        a: ps.I * (-one * (a - b) + a**2 * b_bar + b * b_bar * a),
        b: ps.I * (2 * (a - b) * one + b**2 * a_bar),
    }
    result = al.birkhoff_system(system, degree=5)
    assert [result.frequencies[angle].coefficient(1) for angle in (phi1, phi2)] == pytest.approx(
        [-3, 0]
    )
    assert len(result.integrals) == 2
    whole = system | {key.conjugate(): rate.conjugate() for key, rate in system.items()}

    def error_at(size):
        constants = {A1: size, A2: 0.7 * size}
        rates = ps.evaluate([result.frequencies[angle] for angle in (phi1, phi2)], constants)
        start, end = (
            {
                u: f.evaluate(constants | {phi1: 0.3 + t * rates[0], phi2: 1 + t * rates[1]})
                for u, f in result.solution.items()
            }
            for t in (0, 4)
        )
        return abs(advance(whole, start, 4)["a"] - end[a])

    assert observed_order(error_at, 0.05) == pytest.approx(7, abs=0.2)


def test_frequency_corrections_agree_with_the_hamiltonian_method():
    hamiltonian = (y**2 + w**2 * x**2) / 2 + x**3
    canonical = al.birkhoff(hamiltonian, x, y, degree=6)
    plain = al.birkhoff_system(al.hamilton_equations(hamiltonian, x, y), degree=5)
    action = plain.to_new(canonical.integrals[0]).subs({"u1": A1, "u_bar1": A1})
    expected = canonical.frequencies[phi1].subs({"I1": action})
    assert plain.frequencies[phi1].equals(expected) and expected.degree(A1) == 4


def test_a_resonant_system():
    system = {a: ps.I * (a + a_bar * b), b: ps.I * (2 * b + a**2 + a * b)}
    with pytest.raises(ps.DivisorError, match=r"\(2, -1\)"):
        al.birkhoff_system(system, degree=2)
    result = al.birkhoff_system(system, degree=2, resonances=[2 * phi1 - phi2])
    assert result.normal_form[A2].equals(-(A1**2) * ps.sin(2 * phi1 - phi2))


def van_der_pol():
    force = eps * (1 - (r * ps.sin(phi)) ** 2) * r * ps.cos(phi)
    return {r: force * ps.cos(phi), phi: 1 - force * ps.sin(phi) / r}


def test_the_period_of_van_der_pols_cycle(tmp_path):
    result = al.krylov_bogoliubov(van_der_pol(), parameter=eps, order=5)

    def error_at(small):
        radius = brentq(
            lambda x: result.system[r].evaluate({r: x, eps: small}), 1.5, 2.5, xtol=1e-15
        )
        classical = 1 - small**2 / 16 + 17 * small**4 / 3072
        return result.frequencies[phi].evaluate({r: radius, eps: small}) - classical

    assert observed_order(error_at, 0.1) == pytest.approx(6, abs=0.1)
    formula = al.krylov_bogoliubov(van_der_pol(), parameter=eps, order=2).latex()
    document = rf"\documentclass{{article}}\begin{{document}}\[{formula}\]\end{{document}}"
    typeset(document, tmp_path)


SLOW_ANGLE = {
    x: eps * (ps.sin(phi + chi) + x * ps.cos(chi) + ps.cos(phi - psi)),
    phi: x**2 + eps * ps.cos(phi),
    psi: -1 + eps * x * ps.sin(phi - psi),
    chi: eps * (x + ps.cos(psi)),
}


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (van_der_pol(), {"order": 4}),
        (SLOW_ANGLE, {"order": 1}),
        (SLOW_ANGLE, {"order": 3}),
        (SLOW_ANGLE, {"order": 2, "fast": ["phi"]}),
        (SLOW_ANGLE, {"order": 2, "resonances": [phi - psi]}),
    ],
)
def test_averaging_meets_the_motion(system, options):
    result = al.krylov_bogoliubov(system, parameter=eps, **options)
    start = dict(zip(system, [1.3, 0.4, 2.0, 0.9], strict=False))
    rate = observed_order(
        lambda small: error_of_theory(result, system, start | {eps: small}),
        0.02 if r in system else 0.002,
    )
    assert rate == pytest.approx(options["order"] + 1, abs=0.15)
    if "resonances" not in options:
        assert all(phi not in rate.variables for rate in result.system.values())
    assert all(result.to_old(image).equals(old) for old, image in result.old_from_new.items())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.birkhoff_system({x: 1 + y, y: -x}, degree=2), "no equilibrium"),
        (lambda: al.birkhoff_system({x: y, y: x**2}, degree=2), "cannot be diagonalised"),
        (lambda: al.birkhoff_system({x: ps.I * x}, degree=2), "conjugate_variables"),
        (lambda: al.birkhoff_system({x: (x + x**2).truncate(1, x)}, degree=2), "too low"),
        (lambda: al.birkhoff_system([x], degree=2), "dictionary"),
        (lambda: al.birkhoff_system({x: -x}, degree=2).hamiltonian, "not Hamiltonian"),
        (lambda: al.krylov_bogoliubov({x: 1 + eps, phi: 1}, parameter=eps, order=1), "only angles"),
        (lambda: al.krylov_bogoliubov({x: eps}, parameter=eps, order=1), "no fast angle"),
        (
            lambda: al.krylov_bogoliubov(
                {x: eps * ps.cos(phi - psi), phi: 1, psi: 1}, parameter=eps, order=1
            ),
            r"\(1, -1\)",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


def test_large_coefficients_of_a_high_degree_make_no_false_integral():
    result = al.birkhoff_system({x: y, y: -x + 1e4 * x**2, z: -0.01 * z}, degree=5)
    (energy,) = result.integrals
    assert energy.coefficient(x**2) == pytest.approx(1) and not energy.imag
    assert np.isrealobj(result.to_old({A1: 1e-6, phi1: 1.0, "u2": 0.1})[y])


def test_a_system_in_very_different_units():
    result = al.birkhoff_system({x: 1e20 * y, y: -1e-20 * (x + x**3)}, degree=3)
    assert result.frequencies[phi1].coefficient(A1**2) == pytest.approx(3 / 8)


def test_a_linear_system_keeps_its_limit_in_a_parameter():
    result = al.birkhoff_system({x: (y + w**2 * x).truncate(1, w), y: -x}, degree=1)
    for f in (result.normal_form[A1], result.old_from_new[x], *result.integrals):
        assert w.truncate(1, w).limits[0] in f.limits


def test_averaging_supplies_the_conjugate_equations():
    system = {a: eps * a_bar * ps.exp(ps.I * phi), phi: 1}
    result = al.krylov_bogoliubov(system, parameter=eps, order=2)
    assert result.normal_form[a] == (ps.I * eps**2 * a).truncate(2, eps)
