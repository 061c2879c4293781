from fractions import Fraction
from functools import partial

import pytest
from support.convergence import observed_order
from support.flows import advance, error_of_theory

import algorithms as al
import poisson as ps

l, g = ps.angles("l g")
L, G, eps, e, w, X, Y = ps.variables("L G eps e w X Y")
SPACE = [l, g], [L, G]
METHODS = {"zeipel": al.zeipel, "deprit": al.deprit, "hori": partial(al.deprit, form="hori")}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
with_arnold = pytest.mark.parametrize(
    "method", [*METHODS.values(), al.arnold], ids=[*METHODS, "arnold"]
)

TWISTED = L**2 / 2 + G**2 + eps * (G * ps.cos(l - g) + ps.sin(l) + L) + eps**2 * L * ps.cos(g)
LINEAR = L + Fraction(13, 8) * G + eps * (L * G * ps.cos(l - g) + L**2 * ps.sin(l) + G**2)
# The frequency of g appears only once l has gone.
DEGENERATE = -1 / (2 * L**2) + eps * (G**2 * L / 2 + G * ps.cos(l + g)) + eps**2 * G * ps.cos(2 * g)
START = {l: 0.3, g: 1.1, L: 1.2, G: -0.7}


def rate_of_error(result, hamiltonian, small, start=START, space=SPACE):
    system = al.hamilton_equations(hamiltonian, *space)
    return observed_order(lambda x: error_of_theory(result, system, start | {eps: x}), small)


@with_arnold
def test_the_published_rotor(method):
    result = method(L**2 / 2 + eps * ps.cos(l), l, L, parameter=eps, order=6)
    published = (
        L**2 / 2 + eps**2 / (4 * L**2) + 5 * eps**4 / (64 * L**6) + 9 * eps**6 / (128 * L**10)
    )
    assert result.normal_form == published.truncate(6, eps)


def test_the_methods_agree_with_literal_divisors():
    first, *others = (
        method(TWISTED, *SPACE, parameter=eps, order=4).normal_form
        for method in (*METHODS.values(), al.arnold)
    )
    assert any(term.divisors for term in first.homogeneous_part(4, eps).terms())
    assert not {l, g} & set(first.variables)
    for other in others:
        assert other.equals(first) and other.limits == first.limits == eps.truncate(4, eps).limits


@every_method
@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (TWISTED, {"order": 2}),
        (LINEAR, {"order": 4}),
        (DEGENERATE, {"order": 3, "fast": l}),
        (LINEAR, {"order": 3, "resonances": [l - g]}),
    ],
)
def test_transformations_are_exactly_canonical_and_inverse(method, hamiltonian, options):
    result = method(hamiltonian, *SPACE, parameter=eps, **options)
    forward, backward = result.old_from_new, result.new_from_old
    assert ps.is_canonical(forward, *SPACE) and ps.is_canonical(backward, *SPACE)
    for x in forward:
        back = backward[x].subs(forward)
        assert back.equals(x) and back.limits[0].order == options["order"] + 1
    assert hamiltonian.subs(forward).equals(result.normal_form)
    assert result.to_old(result.normal_form).equals(hamiltonian)
    assert len(result.integrals) == 3 - len(options)
    assert all(ps.bracket(x, hamiltonian, *SPACE).equals(0) for x in result.integrals)


@with_arnold
@pytest.mark.parametrize(("hamiltonian", "order"), [(TWISTED, 1), (TWISTED, 3), (1.0 * LINEAR, 4)])
def test_the_error_falls_as_the_order(method, hamiltonian, order):
    result = method(hamiltonian, *SPACE, parameter=eps, order=order)
    # Arnold's divisors hold eps, and 13 l - 8 g has no other frequency.
    claimed = order + 1 - (method is al.arnold and hamiltonian is not TWISTED)
    assert result.old_from_new[L].limits[0].order == claimed
    assert rate_of_error(result, hamiltonian, 0.002) == pytest.approx(claimed, abs=0.15)


@every_method
def test_short_periods_go_first_and_long_ones_next(method):
    with pytest.raises(ps.DivisorError, match=r"\(0, 2\), or 2\*g.*fast"):
        method(DEGENERATE, *SPACE, parameter=eps, order=2)
    short = method(DEGENERATE, *SPACE, parameter=eps, order=3, fast=[l])
    assert short.remaining == ((g,), (G,))
    both = short.then(method(short.normal_form, *SPACE, parameter=eps, order=3))
    assert both.remaining == ((), ()) and len(both.generator) == len(both.integrals) == 2
    assert both.normal_form.equals(
        al.arnold(DEGENERATE, *SPACE, parameter=eps, order=3).normal_form
    )
    assert both.old_from_new[G].limits[0].order == 3
    assert ps.is_canonical(both.old_from_new, *SPACE)
    assert rate_of_error(both, DEGENERATE, 0.001) == pytest.approx(3, abs=0.15)
    assert both.smallest_divisors(START | {eps: 0.01}, count=1)[0].argument == 2 * g


def test_arnold_takes_a_remainder_of_order_m_to_2m_less_1():
    hamiltonian = L**2 / 2 + eps * G**2 / 2 + eps**2 * (ps.cos(g) + G * ps.cos(l))
    result = al.arnold(hamiltonian, *SPACE, parameter=eps, order=5)
    assert [x.lowest_degree(eps) + 1 for x in result.generator] == [2, 3, 5]
    assert ps.is_canonical(result.old_from_new, *SPACE)
    assert rate_of_error(result, hamiltonian, 0.004) == pytest.approx(5, abs=0.2)


@every_method
def test_slow_cartesian_pairs_and_weighted_parameters(method):
    hamiltonian = (
        L**2 / 2 + eps * (X * ps.cos(l) + Y * L * ps.sin(2 * l) + X**2) + w * Y**2 * ps.cos(l)
    )
    space = [l, Y], [L, X]
    result = method(hamiltonian, *space, parameter={eps: 1, w: 2}, order=3)
    system = al.hamilton_equations(hamiltonian, *space)
    start = {l: 0.3, L: 1.2, X: 0.5, Y: -0.4}
    rate = observed_order(
        lambda x: error_of_theory(result, system, start | {eps: x, w: x**2}), 0.004
    )
    assert rate == pytest.approx(4, abs=0.15)


@with_arnold
@pytest.mark.parametrize("limited", [e, G, [e, eps]], ids=str)
def test_other_limits_go_through(method, limited):
    hamiltonian = L**2 / 2 + (1 + e + G) * G + eps * (1 + e + G) ** 4 * ps.cos(l - g) * G
    whole = method(hamiltonian, *SPACE, parameter=eps, order=2).normal_form
    cut = method(hamiltonian.truncate(3, limited), *SPACE, parameter=eps, order=2).normal_form
    assert cut.equals(whole) and len(cut.limits) == 2 and cut.homogeneous_part(2, eps)


@every_method
def test_roots_of_actions_and_exponential_forms(method):
    hamiltonian = L + eps * (2 * L) ** Fraction(3, 2) * ps.sin(l) ** 3
    result = method(hamiltonian.to_exponential(), l, L, parameter=eps, order=4)
    q, p = ps.variables("q p")
    birkhoff = al.birkhoff((p**2 + q**2) / 2 + eps * q**3, q, p, degree=6).normal_form
    assert result.normal_form.without_limits() == birkhoff.without_limits().rename({"I1": L})


GOLDEN = Fraction(987, 610)


def error_on_the_torus(result, hamiltonian, small, frequencies):
    angles = {l: 0.3, g: 1.1}
    later = {x: angles[x] + 2 * float(rate) for x, rate in zip(angles, frequencies, strict=True)}
    start, end = (result.to_old(point | {eps: small}) for point in (angles, later))
    reached = advance(al.hamilton_equations(hamiltonian, *SPACE), start, 2)
    return sum(abs(reached[x] - end[x]) for x in reached)


@pytest.mark.parametrize(("order", "small"), [(0, 1e-3), (1, 1e-3), (3, 2e-3), (7, 0.04)])
def test_kolmogorovs_remainder_squares_at_each_step(order, small):
    result = al.kolmogorov(TWISTED, *SPACE, frequencies=[1, -GOLDEN], parameter=eps, order=order)
    rate = observed_order(lambda x: error_on_the_torus(result, TWISTED, x, [1, -GOLDEN]), small)
    assert rate == pytest.approx(order + 1, abs=0.2)
    assert result.normal_form.precision is None
    assert result.frequencies[g].equals(-GOLDEN)
    if order == 7:
        assert [x.lowest_degree(eps) for x in result.generator] == [1, 1, 2, 2, 4, 4]


def test_kolmogorovs_torus_solves_the_equations_exactly():
    result = al.kolmogorov(TWISTED, *SPACE, frequencies={l: 1, g: w}, parameter=eps, order=2)
    for x, rate in al.hamilton_equations(TWISTED, *SPACE).items():
        difference = result.solution[x].time_derivative({l: 1, g: w}) - rate.subs(result.solution)
        assert difference.equals(0) and difference.limits[0].order == 3
    new = [l, g], ps.variables("delta_L delta_G")
    assert ps.is_canonical(result.old_from_new, *new, old_coordinates=[l, g], old_momenta=[L, G])
    assert result.to_old(result.old_from_new[L]).equals(L)


@pytest.mark.parametrize(
    ("frequency", "near", "precision"), [(1, 1, None), (1.1, 1, 53), (2, 0.8, 53)]
)
def test_a_torus_of_a_hamiltonian_that_is_no_polynomial(frequency, near, precision):
    hamiltonian = -1 / (2 * L**2) + G**2 / 2 + eps * (ps.sqrt(L) * ps.cos(l - g) + G * ps.sin(g))
    wanted = [frequency, -GOLDEN]
    result = al.kolmogorov(
        hamiltonian, *SPACE, frequencies=wanted, parameter=eps, order=3, near={L: near, G: -GOLDEN}
    )
    assert result.normal_form.precision == precision
    rate = observed_order(lambda x: error_on_the_torus(result, hamiltonian, x, wanted), 0.004)
    assert rate == pytest.approx(4, abs=0.15)


@with_arnold
@pytest.mark.parametrize(
    ("hamiltonian", "message"),
    [
        (TWISTED.truncate(1, eps), "too low"),
        (L + G + eps * ps.cos(l - g), r"\(1, -1\), or -g \+ l.*resonances"),
        (L + ps.cos(g) + eps * ps.cos(l), "actions alone"),
        (L + eps * l, "periodic"),
        (L + ps.sqrt(eps) * ps.cos(l), "power series in eps"),
        (L + e * ps.cos(l), "does not hold the parameter eps"),
        (L + eps * ps.dependent("bump", "exp", ps.cos(l)), "no finite Fourier series"),
    ],
)
def test_bad_hamiltonians(method, hamiltonian, message):
    with pytest.raises(ps.PoissonError, match=message):
        method(hamiltonian, *SPACE, parameter=eps, order=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.deprit(TWISTED, [L, G], [l, g], parameter=eps, order=1), "come before"),
        (lambda: al.deprit(TWISTED, [l], [L, G], parameter=eps, order=1), "as many"),
        (lambda: al.deprit(TWISTED, *SPACE, parameter=L, order=1), "small parameter"),
        (lambda: al.deprit(TWISTED, *SPACE, parameter=eps, order=-1), "negative"),
        (lambda: al.deprit(TWISTED, *SPACE, parameter=eps, order=1, fast=L), "not one of"),
        (lambda: al.deprit(TWISTED, *SPACE, parameter=eps, order=1, form="lie"), "'hori'"),
        (
            lambda: al.arnold(L + eps * (G + ps.cos(g)), *SPACE, parameter=eps, order=2),
            "not a perturbation",
        ),
        (
            lambda: al.kolmogorov(LINEAR, *SPACE, frequencies=[1, 2], parameter=eps, order=1),
            "twist is degenerate",
        ),
        (
            lambda: al.kolmogorov(TWISTED, *SPACE, frequencies=[1, 1], parameter=eps, order=1),
            "choose others",
        ),
        (
            lambda: al.kolmogorov(TWISTED, *SPACE, frequencies=[1], parameter=eps, order=1),
            "for each of",
        ),
        (
            lambda: al.kolmogorov(DEGENERATE, *SPACE, frequencies=[1, 2], parameter=eps, order=1),
            "near=",
        ),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


@every_method
def test_a_second_call_on_the_remaining_pairs_moves_the_cyclic_angles(method):
    short = method(DEGENERATE, *SPACE, parameter=eps, order=3, fast=[l])
    whole, reduced = (
        short.then(method(short.normal_form, *space, parameter=eps, order=3))
        for space in (SPACE, short.remaining)
    )
    assert all(reduced.old_from_new[x].equals(f) for x, f in whole.old_from_new.items())
    assert reduced.frequencies == whole.frequencies
    assert len(reduced.smallest_divisors({L: [1.0, 2.0], G: 1, eps: 0.1}, count=2)) == 2
    with pytest.raises(ps.PoissonError, match="takes g and G for constants"):
        short.then(method(short.normal_form, l, L, parameter=eps, order=3))


def averaged(hamiltonian, angles, actions, **options):
    return al.krylov_bogoliubov(al.hamilton_equations(hamiltonian, angles, actions), **options)


@pytest.mark.parametrize("method", [*METHODS.values(), averaged], ids=[*METHODS, "averaging"])
@pytest.mark.parametrize(
    ("perturbation", "pair", "limited"),
    [
        (X * ps.cos(l) + Y * L * ps.sin(l) + X**2 + Y**6 * ps.cos(l), (Y, X), [X, Y]),
        (G + (ps.sqrt(G) + L * G**6) * ps.cos(l + g) + G * ps.cos(2 * g), (g, G), [G]),
    ],
    ids=["cartesian", "polar"],
)
def test_limits_in_poincares_variables(method, perturbation, pair, limited):
    hamiltonian = L**2 / 2 + eps * perturbation
    whole, cut = (
        method(f, [l, pair[0]], [L, pair[1]], parameter=eps, order=2, fast=[l])
        for f in (hamiltonian, hamiltonian.truncate(5, limited))
    )
    for name in ("system", "old_from_new", "new_from_old"):
        found = getattr(cut, name)
        assert all(found[x].equals(f) for x, f in getattr(whole, name).items())
    assert cut.old_from_new[l].homogeneous_part(2, eps)


@every_method
@pytest.mark.parametrize("power", [3, 6])
def test_unknown_terms_are_transformed_too(method, power):
    result = method(L + eps * X * ps.cos(l), [l, Y], [L, X], parameter=eps, order=3)
    found = result.to_new((Y**power).truncate(power - 1, Y))
    assert not found and not ((Y + eps) ** power).truncate_like(found)


def test_a_twist_in_very_different_units():
    hamiltonian = 1e15 * L**2 / 2 + G**2 / 2 + eps * ps.cos(g)
    result = al.kolmogorov(hamiltonian, *SPACE, frequencies=[1, 2], parameter=eps, order=1)
    assert (result.solution[G] - 2 + eps * ps.cos(g) / 2).norm() < 1e-15


@pytest.mark.parametrize("order", [0, 1, 2])
def test_arnolds_transformation_allows_for_slow_terms_past_the_order(order):
    hamiltonian = L + eps * G**2 / 2 + eps**2 * ps.cos(g)
    low, high = (al.arnold(hamiltonian, *SPACE, parameter=eps, order=n) for n in (order, 4))
    assert low.old_from_new[G].equals(high.old_from_new[G])
