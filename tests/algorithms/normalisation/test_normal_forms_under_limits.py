"""Normalisations of problems that have a limit in something other than their small parameter."""

import pickle
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from support.convergence import observed_order
from support.flows import advance

import algorithms as al
import kepler_processor as kp
import poisson as ps

M, g = ps.angles("M g")
L, K, x, y, z, k, eps = ps.variables("L K x y z k eps")
q1, q2, p1, p2, Q2, I2 = ps.variables("q1 q2 p1 p2 Q2 I2")
PLANE = [q1, q2], [p1, p2]
SPACE = [M, y], [L, x]


def averaged(hamiltonian, angles, actions, **options):
    return al.krylov_bogoliubov(al.hamilton_equations(hamiltonian, angles, actions), **options)


METHODS = {
    "deprit": partial(al.deprit, fast=[M]),
    "hori": partial(al.deprit, form="hori", fast=[M]),
    "zeipel": partial(al.zeipel, fast=[M]),
    "averaging": partial(averaged, fast=[M]),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
with_arnold = pytest.mark.parametrize(
    "method", [*METHODS.values(), al.arnold], ids=[*METHODS, "arnold"]
)

FORCED = L + eps * (x + x * y) * ps.cos(M)
RICH = L**2 / 2 + eps * (
    (x + y / 2 + x * y + y**3 + x**2 * y + x**4) * ps.cos(M) + (y + L * x**2 - x**3) * ps.sin(M)
)


def oscillators(first, second):
    return first * (p1**2 + q1**2) / 2 + second * (p2**2 + q2**2) / 2


@with_arnold
@pytest.mark.parametrize("order", [2, 4])
def test_the_change_is_the_identity_when_the_parameter_is_zero(method, order):
    result = method(FORCED.truncate(2, x, y), *SPACE, parameter=eps, order=order)
    point = {M: 0.3, L: 1.0, x: 0.1, y: 0.2, eps: 0}
    for mapped in result.to_new(point), result.to_old(point):
        assert [mapped[name] for name in point] == list(point.values())
    for images in result.old_from_new, result.new_from_old, result.solution:
        assert all(f.subs({eps: 0}).without_limits() == name for name, f in images.items())
    f = x**5 + L * y
    assert result.to_new(f).subs({eps: 0}).without_limits() == f


@every_method
def test_each_order_keeps_its_own_degree(method):
    whole, cut = (method(f, *SPACE, parameter=eps, order=3) for f in (RICH, RICH.truncate(3, x, y)))
    for name in "old_from_new", "new_from_old":
        for variable in x, y:
            expected = getattr(whole, name)[variable].truncate(3, eps, x, y)
            assert getattr(cut, name)[variable] == expected
    f = x * y + eps * L * x
    assert cut.to_new(f) == whole.to_new(f).truncate(4, eps, x, y)
    assert cut.to_old(f) == whole.to_old(f).truncate(4, eps, x, y)


@every_method
@pytest.mark.parametrize("degree", [2, 3])
def test_the_error_falls_as_the_weighted_limit(method, degree):
    """The whole problem gives the new system, so that the error is that of the change."""
    cut = method(RICH.truncate(degree, x, y), *SPACE, parameter=eps, order=3)
    new_system = method(RICH, *SPACE, parameter=eps, order=3).system
    system = al.hamilton_equations(RICH, *SPACE)

    def error_at(small):
        start = {M: 0.3, L: 1.2, x: 0.7 * small, y: -0.4 * small, eps: small}
        ours = cut.to_old(advance(new_system, cut.to_new(start), 2.0))
        theirs = advance(system, start, 2.0)
        return np.hypot(ours[x] - theirs["x"], ours[y] - theirs["y"])

    assert observed_order(error_at, 0.004) == pytest.approx(degree + 1, abs=0.15)


def test_a_point_takes_terms_that_no_one_limit_holds():
    """With no linear terms no order costs a degree, so only x itself needs a weighted limit."""
    hamiltonian = L + eps * (ps.cos(M) * L + x * y * ps.cos(M))
    whole, cut = (
        al.deprit(f, *SPACE, parameter=eps, order=3, fast=[M])
        for f in (hamiltonian, hamiltonian.truncate(1, x, y))
    )
    point = {M: 0.3, L: 1.2, x: 0.0, y: 0.0, eps: 0.1}
    assert cut.to_new(point) == pytest.approx(whole.to_new(point), abs=1e-15)
    assert cut.to_new(point | {x: 0.25})[x] == 0.25


def test_two_steps_keep_the_weighted_limit():
    hamiltonian = RICH + K + eps * K**2 / 2 + eps**2 * ps.cos(g)
    space, results = ([M, g, y], [L, K, x]), []
    for f in hamiltonian, hamiltonian.truncate(3, x, y):
        first = al.deprit(f, *space, parameter=eps, order=2, fast=[M])
        results.append(first.then(al.zeipel(first.normal_form, *space, parameter=eps, order=2)))
    whole, cut = results
    assert cut.old_from_new[x].equals(whole.old_from_new[x])
    assert cut.old_from_new[x].coefficient(eps * x * ps.sin(M) / L) == -1
    assert pickle.loads(pickle.dumps(cut)).new_from_old == cut.new_from_old


def test_a_torus_under_a_limit_in_a_parameter():
    hamiltonian = L**2 / 2 + eps * (1 + k + k**2 * L) * ps.cos(M)
    whole, cut = (
        al.kolmogorov(f, M, L, frequencies=[2], parameter=eps, order=3)
        for f in (hamiltonian, hamiltonian.truncate(1, k))
    )
    assert cut.solution == {name: f.truncate(1, k) for name, f in whole.solution.items()}
    assert cut.to_new({M: 0.3, L: 2.5, k: 0.1, eps: 0})["delta_L"] == 0.5


@pytest.mark.slow
def test_jupiters_mean_eccentricity():
    system = kp.PlanetarySystem([9.54786e-4, 2.85837e-4])
    space = system.coordinates, system.momenta
    hamiltonian = system.hamiltonian(2, harmonic=1)
    actions = system.betas * np.sqrt(system.mus * np.array([5.202545, 9.554841]))
    point = dict.fromkeys(map(str, [*space[0], *space[1]]), 1e-4)
    point |= {"Lambda1": actions[0], "Lambda2": actions[1], "lam1": 0.6, "lam2": 0.9, "eps": 1.0}
    point |= {"X1": 5.5e-3, "Y2": 1.5e-3}
    first, second = (al.deprit(hamiltonian, *space, parameter="eps", order=n) for n in (1, 2))
    means = [result.to_new(point)["X1"] for result in (first, second)]
    assert means[1] == pytest.approx(5.5e-3, rel=5e-3)
    assert abs(means[1] - means[0]) < 0.02 * abs(means[0] - point["X1"])
    assert second.to_old(second.to_new(point))["X1"] == pytest.approx(point["X1"], rel=1e-5)


def test_a_map_with_no_known_correction_is_refused():
    result = al.deprit(
        (FORCED + eps * ps.cos(M)).truncate(0, x, y), *SPACE, parameter=eps, order=1, fast=[M]
    )
    point = {M: 0.3, L: 1.0, x: 0.1, y: 0.2}
    assert result.to_new(point | {eps: 0})[x] == 0.1
    with pytest.raises(ps.LimitError, match="no term of it is known"):
        result.to_new(point | {eps: 0.01})


def test_a_normal_form_is_not_emptied_by_its_last_order():
    result = al.deprit(RICH.truncate(1, x, y), *SPACE, parameter=eps, order=3, fast=[M])
    whole = al.deprit(RICH, *SPACE, parameter=eps, order=3, fast=[M])
    assert result.normal_form.equals(whole.normal_form)
    assert result.frequencies[M].subs({eps: 0}).without_limits() == L


def test_a_variable_whose_rate_is_unknown_is_no_integral():
    system = {M: 1, z: eps * ps.cos(M), x: (eps * x).truncate(0, x)}
    (integral,) = al.krylov_bogoliubov(system, parameter=eps, order=1).integrals
    assert z in integral.variables and x not in integral.without_limits().variables


def test_unknown_terms_at_order_zero_do_not_blur_constant_frequencies():
    hamiltonian = FORCED + Fraction(13, 8) * K + eps * y * ps.cos(M - g)
    whole, cut = (
        al.deprit(f, [M, g, y], [L, K, x], parameter=eps, order=1)
        for f in (hamiltonian, hamiltonian.truncate(2, x, y))
    )
    assert cut.old_from_new[x] == whole.old_from_new[x].truncate(1, x, y)


@pytest.mark.parametrize("method", [al.deprit, al.zeipel])
def test_the_normal_form_has_a_value_where_the_limited_actions_vanish(method):
    hamiltonian = L + L**2 / 2 + K / 3 + K**2 + eps * (1 + L + K) * ps.cos(M - g)
    result = method(hamiltonian.truncate(2, L, K), [M, g], [L, K], parameter=eps, order=2)
    assert result.normal_form.subs({L: 0, K: 0}) == (27 * eps**2 / 16).truncate(2, eps)


@pytest.mark.parametrize(
    ("hamiltonian", "combination"),
    [
        (oscillators(k, 1) + k * q1**3, r"\(2, 0\)"),
        (oscillators(1, 2 + k) + k * q1**2 * q2, r"\(2, -1\)"),
        (oscillators(1.0, 1 + k) + k * q1 * q2, r"\(1, -1\)"),
    ],
)
def test_a_frequency_wholly_past_a_limit_is_refused(hamiltonian, combination):
    cut, message = hamiltonian.truncate(0, k), combination + ".*wholly past the limit O.k"
    result = al.birkhoff(cut, *PLANE, degree=3)
    assert result.normal_form.coefficient(I2) == hamiltonian.coefficient(q2**2) * 2
    for ask in (
        lambda: result.old_from_new,
        lambda: result.generator,
        lambda: result.to_new(dict.fromkeys([q1, q2, p1, p2, k], 0.1)),
        lambda: al.birkhoff(cut, *PLANE, degree=4),
        lambda: al.birkhoff_system(al.hamilton_equations(cut, *PLANE), degree=2).old_from_new,
    ):
        with pytest.raises(ps.LimitError, match="wholly past the limit"):
            ask()
    with pytest.raises(ps.LimitError, match=message):
        _ = result.new_from_old


def test_a_frequency_past_a_limit_may_be_kept():
    cut = (oscillators(k, 1) + k * q1**3 + q2**4).truncate(0, k)
    result = al.birkhoff(cut, *PLANE, degree=4, resonances=[(1, 0)])
    assert result.normal_form.without_limits() == I2 + 3 * I2**2 / 2
    system = {x: y, y: -x, z: (k * z + x**2).truncate(0, k)}
    with pytest.raises(ps.LimitError, match=r"\(0, 1\).*resonances"):
        al.birkhoff_system(system, degree=3)
    assert al.birkhoff_system(system, degree=3, resonances=[(0, 1)]).old_from_new[z]


def test_an_exact_zero_eigenvalue_beside_a_limit_is_allowed():
    system = {x: (y + k * x).truncate(0, k), y: -x, z: z**2}
    assert al.birkhoff_system(system, degree=2).normal_form["u2"].equals(ps.variables("u2") ** 2)


@pytest.mark.parametrize(
    "method", [al.deprit, al.zeipel, al.arnold, partial(averaged, fast=[M, g])]
)
def test_a_fast_frequency_wholly_past_a_limit_is_refused(method):
    cut = (L + k * K**2 + eps * (ps.cos(M) + k * ps.cos(g))).truncate(0, k)
    with pytest.raises(ps.LimitError, match=r"\(0, 1\).*wholly past"):
        method(cut, [M, g], [L, K], parameter=eps, order=2)
    with pytest.raises(ps.LimitError, match="wholly past"):
        _ = method(cut, [M, g], [L, K], parameter=eps, order=1).old_from_new


def test_a_slow_angle_of_only_unknown_terms_costs_nothing():
    cut = (L + k * K**2 + eps * (L * ps.cos(M) + k * ps.cos(g))).truncate(0, k)
    result = al.deprit(cut, [M, g], [L, K], parameter=eps, order=2, fast=[M])
    assert result.old_from_new[L].coefficient(eps * L * ps.cos(M)) == -1


@pytest.mark.parametrize(
    "hamiltonian",
    [
        oscillators(1, k) + k**3 * q2**2 + q2**4,
        oscillators(1, k) + k**3 * q1**2 + q1**2 * q2 + k * q2**3,
        oscillators(1, 2 + k) + k**3 * q1**2 + q1**2 * q2,
    ],
)
def test_a_small_frequency_costs_an_order_at_each_degree(hamiltonian):
    cut, whole = (al.birkhoff(hamiltonian.truncate(n, k), *PLANE, degree=4) for n in (2, 5))
    assert cut.normal_form.equals(whole.normal_form) and cut.generator.equals(whole.generator)
    for name in "old_from_new", "new_from_old":
        assert all(f.equals(getattr(whole, name)[x]) for x, f in getattr(cut, name).items())
    assert cut.old_from_new[q2].coefficient(Q2) == 1
    point = {q1: 1e-6, q2: 2e-6, p1: -1e-6, p2: 1e-6, k: 0.01}
    assert cut.to_new(point)[Q2] == pytest.approx(whole.to_new(point)[Q2], rel=1e-3)


def test_an_uncertain_eigenvalue_limits_the_exact_equations_too():
    def run(rate):
        return al.birkhoff_system({x: -x + y**2, y: rate}, degree=2).old_from_new[x]

    rate = -(3 + k) * y
    assert run(rate.truncate(0, k)) == run(rate).truncate(0, k)


def test_a_limit_that_counts_a_parameter_and_the_variables():
    hamiltonian = (1 + k) * (p1**2 + q1**2) / 2 + k**2 * q1**2 + q1**3 + k * q1**4
    joint, plain = (
        al.birkhoff(f, q1, p1, degree=4)
        for f in (hamiltonian.truncate(6, k, q1, p1), hamiltonian.truncate(2, k))
    )
    assert joint.normal_form == plain.normal_form and joint.old_from_new == plain.old_from_new


def test_birkhoffs_method_after_averaging_under_a_limit():
    hamiltonian = L**2 / 2 + eps * (L * (x**2 + y**2) + x**3 + (x * y + y**3 + x**4) * ps.cos(M))

    def run(f):
        first = al.deprit(f, *SPACE, parameter=eps, order=2, fast=[M])
        return first.then(al.birkhoff(first.normal_form, y, x, degree=3))

    cut, whole = run(hamiltonian.truncate(3, x, y)), run(hamiltonian)
    for name in "solution", "new_from_old":
        assert all(f and f.equals(getattr(whole, name)[v]) for v, f in getattr(cut, name).items())
    assert cut.old_from_new[x].degree("Q1", "P1") == 2


def test_sizes_leave_out_an_order_that_is_unknown():
    result = al.deprit(FORCED.truncate(1, x, y), *SPACE, parameter=eps, order=3, fast=[M])
    assert list(result.sizes()) == [1, 2]
