import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support.convergence import observed_order
from support.flows import error_of_theory

import algorithms as al
import poisson as ps

q, p, q1, q2, p1, p2, I, k = ps.variables("q p q1 q2 p1 p2 I k")
phi = ps.angles("phi")
z, z_bar = ps.conjugate_variables("z z_bar")
FORMS = [(q, p), (phi, I), (z, z_bar)]


@pytest.mark.parametrize("route", list(itertools.permutations(FORMS[1:])))
@pytest.mark.parametrize("order", [None, 3, 4])
def test_changes_between_the_three_forms(route, order):
    f = (1 + q + k * p) ** 5 + ps.I * q
    f = f if order is None else f.truncate(order, q, p).truncate(3, k)
    root = math.sqrt(0.5)
    point = {
        q: 0.6,
        p: 0.8,
        phi: math.atan2(0.6, 0.8),
        I: 0.5,
        z: (0.8 + 0.6j) * root,
        z_bar: (0.8 - 0.6j) * root,
        k: 0.3,
    }
    changed, old = f, (q, p)
    for new in (*route, (q, p)):
        changed, old = al.change_variables(changed, {old: new}), new
        assert changed.evaluate(point) == pytest.approx(f.evaluate(point))
    assert changed == f


def test_the_forms_are_canonical():
    for form, bracket in (((phi, I), 1), ((z, z_bar), -ps.I)):
        images = [al.change_variables(x, {(q, p): form}) for x in (q, p)]
        assert ps.bracket(*images, *form) == bracket


@given(st.lists(st.tuples(*[st.integers(-7, 7)] * 3), min_size=1, max_size=2))
def test_resonant_variables_are_canonical_and_leave_cyclic_angles(combinations):
    minors = (
        np.linalg.det(np.array(combinations)[:, columns])
        for columns in itertools.combinations(range(3), len(combinations))
    )
    is_primitive = math.gcd(*map(round, minors)) == 1
    assume(all(map(any, combinations)))
    angles, actions = ps.angles("a b c"), ps.variables("A B C")
    waves = [
        ps.cos(ps.total(n * x for n, x in zip(row, angles, strict=True))) for row in combinations
    ]
    hamiltonian = actions[0] * actions[1] + actions[2] * ps.total(waves)
    if not is_primitive:
        with pytest.raises(ps.PoissonError, match="basis"):
            al.resonant_variables(hamiltonian, angles, actions, combinations)
        return
    result = al.resonant_variables(hamiltonian, angles, actions, combinations)
    new = ps.angles("theta1 theta2 theta3"), ps.variables("J1 J2 J3")
    assert ps.is_canonical(result.old_from_new, *new, old_coordinates=angles, old_momenta=actions)
    assert result.to_old(result.normal_form) == hamiltonian
    assert result.remaining[0] == new[0][: len(combinations)]
    assert [ps.bracket(x, hamiltonian, angles, actions) for x in result.integrals] == [0] * (
        3 - len(combinations)
    )


def test_a_resonant_normal_form_reduces_to_one_degree_of_freedom():
    hamiltonian = (p1**2 + q1**2) / 2 + p2**2 + q2**2 + q1**2 * q2 + q2**3
    space = [q1, q2], [p1, p2]
    normal = al.birkhoff(hamiltonian, *space, degree=5, resonances=[(2, -1)])
    reduced = normal.then(al.resonant_variables(normal.normal_form, *normal.remaining, [(2, -1)]))
    assert [len(side) for side in reduced.remaining] == [1, 1]
    assert reduced.to_old(reduced.normal_form).equals(hamiltonian)
    system = al.hamilton_equations(hamiltonian, *space)

    def error_at(size):
        return error_of_theory(
            reduced, system, dict(zip(system, size * np.array([0.3, -0.5, 0.4, 0.2]), strict=True))
        )

    assert observed_order(error_at, 0.01) == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("is_real", [True, False])
def test_frequency_analysis_finds_the_terms(is_real):
    frequencies = np.array([1.2345, 0.0, 0.31 if is_real else -0.31, 1.3, 2.9])
    amplitudes = np.array([2 - 1j, 1.5, 0.3j, 0.01 + 0.01j, 1e-6])
    times = 1000 + 0.4 * np.arange(3001)
    signal = np.exp(1j * np.outer(times, frequencies)) @ amplitudes
    found = al.frequency_analysis(times, signal.real if is_real else signal, count=5)
    assert found.frequencies == pytest.approx(frequencies, abs=1e-9)
    assert found.amplitudes == pytest.approx(amplitudes, abs=1e-9)
    assert len(al.frequency_analysis(times, np.ones(len(times)), count=3).frequencies) == 1


def test_a_normal_form_meets_the_measured_frequency():
    hamiltonian = (p**2 + q**2) / 2 + q**3 / 3
    times, field = (
        np.linspace(0, 400, 2000),
        ps.vector_field(al.hamilton_equations(hamiltonian, q, p)),
    )
    result = al.birkhoff(hamiltonian, q, p, degree=6)

    def error_at(size):
        orbit = solve_ivp(field, (0, 400), [size, 0], "DOP853", times, rtol=1e-12, atol=1e-14).y
        (measured,) = al.frequency_analysis(times, orbit[1] + 1j * orbit[0]).frequencies
        return measured - result.frequencies["phi1"].evaluate(result.to_new({q: size, p: 0.0}))

    assert observed_order(error_at, 0.1) == pytest.approx(6, abs=0.3)


def test_a_long_run_shows_progress_on_a_terminal():
    script = (
        "import poisson as ps, algorithms as al; ps._base.progress._DELAY = 0; "
        "q, p = ps.variables('q p'); "
        "al.birkhoff(p**2 + q**2 + q**3, q, p, degree=24)"
    )
    screen, terminal = os.openpty()
    subprocess.check_call(
        [sys.executable, "-c", script], stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    assert b"Birkhoff's method" in shown


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.change_variables(ps.cos(phi), {(phi, I): (q, p)}), "not regular"),
        (lambda: al.change_variables(q * I, {(q, p): (phi, I)}), "parameter I"),
        (lambda: al.change_variables(q, {(q, p): (I, phi)}), "a pair is"),
        (lambda: al.hamilton_equations(q, [q], [q]), "twice"),
        (lambda: al.frequency_analysis(np.arange(20.0) ** 2, np.ones(20)), "evenly"),
        (lambda: al.frequency_analysis(np.arange(20.0), np.ones(21)), "one length"),
        (lambda: al.frequency_analysis(np.arange(20.0), np.full(20, np.nan)), "finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


def test_a_resonance_among_some_of_the_modes():
    q3, p3 = ps.variables("q3 p3")
    space = [q1, q2, q3], [p1, p2, p3]
    hamiltonian = (p1**2 + q1**2) / 2 + p2**2 + q2**2 + 5 * (p3**2 + q3**2) + q1**2 * (q2 + q3)
    normal = al.birkhoff(hamiltonian, *space, degree=4, resonances=[(2, -1, 0)])
    reduced = normal.then(al.resonant_variables(normal.normal_form, *normal.remaining, [(2, -1)]))
    assert set(map(str, reduced.frequencies)) == {"theta1", "theta2", "phi3"}
    point = reduced.to_new(dict.fromkeys(space[0] + space[1], 0.01))
    polar = normal.to_new(dict.fromkeys(space[0] + space[1], 0.01))
    assert reduced.sizes({x: point[x] for x in ("J1", "J2", "I3")}) == pytest.approx(
        normal.sizes({x: polar[x] for x in ("I1", "I2", "I3")})
    )
