import math
import pickle
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from scipy.optimize import brentq
from support.convergence import observed_order
from support.flows import error_of_theory

import algorithms as al
import poisson as ps

q, p, q1, q2, q3, p1, p2, p3, k, w = ps.variables("q p q1 q2 q3 p1 p2 p3 k w")
I1, I2, I3, Q1, Q2, P1, P2 = ps.variables("I1 I2 I3 Q1 Q2 P1 P2")
phi1, phi2 = ps.angles("phi1 phi2")
PLANE = [q1, q2], [p1, p2]
CUBIC = q1**2 * q2 - q2**3 / 3
ODD = CUBIC + q1 * p2**2 / 2 + p1**3 / 5 + q1 * q2 * p1 * p2


def oscillators(first, second):
    return first * (p1**2 + q1**2) / 2 + second * (p2**2 + q2**2) / 2


def polynomial(x, *coefficients):
    return ps.total(Fraction(c) * x**n for n, c in enumerate(coefficients, start=1))


def restricted_problem_at_l4(mu, degree=4):
    """The planar problem in the rotating frame, with the origin of all four variables at L4."""
    x, y = (z.truncate(degree, q1, q2) for z in (q1, q2))
    height = ps.sqrt(3) / 2
    potential = mu * 0
    for mass, offset in ((1 - mu, Fraction(1, 2)), (mu, Fraction(-1, 2))):
        potential += mass * ((x + offset) ** 2 + (y + height) ** 2) ** Fraction(-1, 2)
    centrifugal = (Fraction(1, 2) - mu) * q1 + height * q2
    return (p1**2 + p2**2) / 2 + q2 * p1 - q1 * p2 - centrifugal - potential


def test_published_normal_forms():
    angle = ps.angles("q")
    pendulum = polynomial(I1, 1, "-1/16", "-1/256", "-5/8192", "-33/262144", "-63/2097152")
    for x, cosine in ((angle, ps.cos(angle)), (q, ps.cos(q.truncate(12, q)))):
        result = al.birkhoff(p**2 / 2 + 1 - cosine, [x], [p], degree=12)
        assert result.normal_form == pendulum.truncate(6, I1)
    quartic = al.birkhoff((p**2 + q**2) / 2 + q**4, q, p, degree=10).normal_form
    assert quartic == polynomial(I1, 1, "3/2", "-17/4", "375/16", "-10689/64").truncate(5, I1)


def test_the_critical_mass_at_l4():
    def arnold_determinant(mu):
        form = al.birkhoff(restricted_problem_at_l4(mu), *PLANE, degree=4).normal_form
        on_the_level = {I1: -form.coefficient(I2), I2: form.coefficient(I1)}
        return form.homogeneous_part(2, I1, I2).evaluate(on_the_level)

    mu = brentq(arnold_determinant, 0.009, 0.012, xtol=1e-15)
    x = 27 * mu * (1 - mu) / 4
    assert mu == pytest.approx(0.0109136676772, abs=1e-13)
    assert 644 * x**2 - 541 * x + 36 == pytest.approx(0, abs=1e-9)


PROBLEMS = {
    "uncoupled": oscillators(1, Fraction(34, 21)) + ODD,
    "root of two": oscillators(1, 1) + q2**2 / 2 + ODD,
    "skewed": oscillators(1, 3) + q1 * p1 / 2 + ODD,
    "coupled": oscillators(1, 1) + (q1**2 + q2**2) * Fraction(3, 4) + q1 * q2 / 2 + ODD,
    "nested roots": oscillators(1, 2) + q1 * q2 / 3 + ODD,
    "indefinite": restricted_problem_at_l4(0.005, 5).without_limits(),
    "saddle": (p1**2 - 2 * q1**2) / 2 + oscillators(0, 1) + ODD,
    "coupled saddle": (p1**2 + p2**2) / 2 + q2 * p1 - q1 * p2 - 2.1 * q1**2 + 1.05 * q2**2 + ODD,
    "focus": restricted_problem_at_l4(0.2, 5).without_limits(),
    "exact focus": (q1 * p1 + q2 * p2) / 3 + q2 * p1 - q1 * p2 + ODD,
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("degree", [2, 5])
def test_the_error_falls_as_the_degree(name, degree):
    result = al.birkhoff(PROBLEMS[name], *PLANE, degree=degree)
    system = al.hamilton_equations(PROBLEMS[name], *PLANE)

    def error_at(size):
        start = dict(zip(system, size * np.array([0.3, -0.5, 0.4, 0.2]), strict=True))
        return error_of_theory(result, system, start, 1.0)

    small = 2e-4 if name == "indefinite" else 4e-3
    assert observed_order(error_at, small) == pytest.approx(degree, abs=0.25)


@pytest.mark.parametrize(
    ("hamiltonian", "resonances"),
    [
        *(
            (PROBLEMS[name], ())
            for name in ("uncoupled", "root of two", "coupled", "saddle", "exact focus")
        ),
        (oscillators(1, 2) + ODD, [(2, -1)]),
        (oscillators(1, w) + k * CUBIC, ()),
        (q1 * p1 + 2 * q2 * p2 + ODD, [2 * phi1 - phi2]),
    ],
)
def test_transformations_are_exactly_canonical_and_inverse(hamiltonian, resonances):
    result = al.birkhoff(hamiltonian, *PLANE, degree=4, resonances=resonances)
    forward, new = result.old_from_new, ([Q1, Q2], [P1, P2])
    assert result.normal_form.precision is None
    assert ps.is_canonical(forward, *new, old_coordinates=PLANE[0], old_momenta=PLANE[1])
    for x, image in result.new_from_old.items():
        assert image.subs(forward).equals(x) and image.limits[0].order == 4
    assert result.to_new(hamiltonian).equals(result.hamiltonian)
    assert hamiltonian.subs(forward).equals(result.hamiltonian)
    assert len(result.integrals) == 2 - len(resonances)
    for integral in result.integrals:
        rate = ps.bracket(integral, hamiltonian, *PLANE)
        assert integral and rate.equals(0) and rate.limits[0].order == 5


def test_the_generator_acts_degree_by_degree():
    hamiltonian = PROBLEMS["uncoupled"]
    result = al.birkhoff(hamiltonian, *PLANE, degree=4)
    f = hamiltonian.rename({q1: Q1, q2: Q2, p1: P1, p2: P2}).truncate(4, Q1, Q2, P1, P2)
    for degree in (3, 4):
        generator, term = result.generator.homogeneous_part(degree), f
        for n in (1, 2):
            term = ps.bracket(term, generator, [Q1, Q2], [P1, P2]) / n
            f += term
    assert f.equals(result.hamiltonian) and f.limits[0].order == 5


@pytest.mark.parametrize(
    ("hamiltonian", "values"),
    [
        (oscillators(1, w) + k * CUBIC, {w: Fraction(7, 5), k: 2}),
        ((p1**2 + p2**2 + q1**2) / 2 + k * q2**2 / 2 + CUBIC, {k: 3}),
        ((p1**2 + p2**2 + q1**2) / 2 + (k + w) * q2**2 / 2 + CUBIC, {k: 2, w: 5}),
        (oscillators(1, 1 - w) + CUBIC, {w: Fraction(17, 7)}),
        (oscillators(1, 1) + k * (q1 - q2) ** 2 / 2 + CUBIC, {k: Fraction(3, 4)}),
        (oscillators(1, 0) + (p2**2 - w**2 * q2**2) / 2 + CUBIC, {w: 3}),
        (oscillators(1.0, w) + CUBIC, {w: 1.7}),
    ],
)
def test_literal_parameters_commute_with_numbers(hamiltonian, values):
    literal = al.birkhoff(hamiltonian, *PLANE, degree=5)
    numerical = al.birkhoff(hamiltonian.subs(values), *PLANE, degree=5)
    point = {I1: 0.02, I2: 0.03, q1: 0.01, q2: 0.02, p1: -0.03, p2: 0.01}
    for pick in (lambda result: result.normal_form, lambda result: result.integrals[1]):
        expected = pick(numerical).evaluate(point)
        assert pick(literal).evaluate(point | values) == pytest.approx(expected, rel=1e-12)


def test_a_limit_in_a_parameter_goes_through():
    hamiltonian = oscillators(1, Fraction(7, 5)) + k * q1**2 + (1 + k + k**2) * CUBIC
    whole = al.birkhoff(hamiltonian, *PLANE, degree=4).normal_form
    limited = al.birkhoff(hamiltonian.truncate(1, k), *PLANE, degree=4).normal_form
    assert limited == whole.truncate(1, k)


def test_precisions():
    exact = restricted_problem_at_l4(Fraction(1, 100))
    forms = [
        al.birkhoff(exact, *PLANE, degree=4, precision=n).normal_form for n in (None, 150, 300)
    ]
    assert [form.precision for form in forms] == [53, 150, 300]
    assert (forms[0] - forms[2]).norm() < 1e-15 and (forms[1] - forms[2]).norm() < 1e-40
    with gmpy2.context(precision=300):
        fast = gmpy2.sqrt((1 + gmpy2.sqrt(1 - gmpy2.mpq(27 * 99, 10000))) / 2)
        assert abs(forms[2].coefficient(I1) - fast) < 1e-85
    assert forms[0].coefficient(I2) < 0


def test_an_equilibrium_away_from_the_origin():
    angle = ps.angles("q")
    top = al.birkhoff(p**2 / 2 - ps.cos(angle), angle, p, degree=4, at={angle: ps.pi})
    assert top.normal_form.equals(1 + I1 + I1**2 / 16)
    hamiltonian = p**2 / 2 + 1 / (2 * q**2) - 1 / q  # radial motion, with H = -1/(2 (1 + I)^2)
    radial = al.birkhoff(hamiltonian, q, p, degree=8, at={q: 1})
    assert radial.normal_form == -((1 + I1).truncate(4, I1) ** -2) / 2
    radial = al.birkhoff(hamiltonian, q, p, degree=4, at={q: 1})
    system = al.hamilton_equations(hamiltonian, q, p)
    rate = observed_order(lambda x: error_of_theory(radial, system, {q: 1 + x, p: x}), 0.004)
    assert rate == pytest.approx(4, abs=0.2)


def test_a_resonance_is_an_error_only_when_a_term_has_it():
    with pytest.raises(ps.DivisorError, match=r"\(2, -2\).*resonances"):
        al.birkhoff(oscillators(1, 1) + CUBIC, *PLANE, degree=4)
    assert al.birkhoff(oscillators(1, 1) + CUBIC, *PLANE, degree=3).normal_form.equals(I1 + I2)
    al.birkhoff(oscillators(1, 1) + q1**3 + q2**4, *PLANE, degree=8)
    near = oscillators(1, 2.001) + CUBIC
    assert al.birkhoff(near, *PLANE, degree=3).smallest_divisors(count=1) == [
        (2 * phi1 - phi2, pytest.approx(-0.001))
    ]
    with pytest.raises(ps.DivisorError, match=r"\(2, -1\).*tolerance 0.01"):
        al.birkhoff(near, *PLANE, degree=3, tolerance=0.01)
    kept = al.birkhoff(near, *PLANE, degree=3, tolerance=0.01, resonances=[(2, -1)])
    assert kept.normal_form.harmonic(2 * phi1 - phi2)


def test_rounding_at_a_resonance_is_no_error():
    """Two separate oscillators, of frequencies 1 and 2, seen along turned axes."""
    c, s = math.cos(0.4), math.sin(0.4)
    turn = {q1: c * q1 + s * q2, q2: c * q2 - s * q1, p1: c * p1 + s * p2, p2: c * p2 - s * p1}
    hamiltonian = oscillators(2, 1) + q1**3 + q2**4
    turned = al.birkhoff(hamiltonian.subs(turn), *PLANE, degree=8).normal_form
    assert (turned - al.birkhoff(hamiltonian, *PLANE, degree=8).normal_form).norm() < 1e-10


@pytest.mark.parametrize("one", [1, 1.0])
def test_a_zero_frequency_with_a_symmetry_of_rotation(one):
    qs, moments = [q1, q2, q3], [p1, p2, p3]
    gaps = [(qs[i] - qs[j]) ** 2 + (moments[i] - moments[j]) ** 2 for i, j in ((0, 1), (1, 2))]
    hamiltonian = -one * (gaps[0] + gaps[1]) / 2 + gaps[0] ** 2 + (q3**2 + p3**2) ** 2
    result = al.birkhoff(hamiltonian, qs, moments, degree=2)
    assert [result.normal_form.coefficient(x) for x in (I1, I2, I3)] == pytest.approx([-3, -1, 0])
    fourth = al.birkhoff(hamiltonian, qs, moments, degree=4)
    total = ps.total(x**2 / 2 for x in qs + moments)
    assert (ps.total(fourth.integrals) - total).norm() < 1e-12


@pytest.mark.parametrize("one", [1, 1.0])
@pytest.mark.parametrize("second", [1, -1])
def test_repeated_frequencies_in_skew_variables(one, second):
    skew = {q1: q1 + q2, p2: p2 - p1 + q2}
    hamiltonian = (oscillators(one, second) + CUBIC).subs(skew)
    result = al.birkhoff(hamiltonian, *PLANE, degree=3)
    assert (result.to_new(hamiltonian) - result.hamiltonian).norm() < 1e-12
    assert sorted(result.normal_form.coefficient(x) for x in (I1, I2)) == pytest.approx([second, 1])


def test_points_either_way():
    result = al.birkhoff(PROBLEMS["saddle"] + k * q2**4, *PLANE, degree=7)
    old = {q1: np.array([1e-3, 2e-3]), q2: 2e-3, p1: -1e-3, p2: 1e-3, k: 2}
    new = result.to_new(old)
    energy = (PROBLEMS["saddle"] + k * q2**4).evaluate(old)
    assert result.normal_form.evaluate(new) == pytest.approx(energy, rel=1e-12)
    polar = {x: new[x] for x in (Q1, P1, phi2, I2, k)}
    for point in (new, polar):
        assert result.to_old(point)[q1] == pytest.approx(old[q1], rel=1e-12)
    assert result.solution[q1].evaluate(polar) == pytest.approx(old[q1], rel=1e-12)
    with pytest.raises(ps.PoissonError, match="disagree"):
        result.to_old(new | {"phi2": 0.1})


def test_sizes_show_where_the_series_stops_improving():
    result = al.birkhoff((p**2 + q**2) / 2 + q**4, q, p, degree=20)
    for action, is_falling in ((0.001, True), (0.3, False)):
        sizes = result.sizes({I1: action})
        assert list(sizes) == list(range(3, 21)) and (sizes[20] < sizes[18]) == is_falling


def test_a_result_shows_and_pickles():
    result = al.birkhoff((p**2 + q**2) / 2 + q**4, q, p, degree=4)
    assert repr(result) == "Normalisation(K = I1 + 3*I1^2/2 + O(I1^3))"
    assert result.latex() == r"K = I_{1} + \frac{3}{2} I_{1}^{2} + O(I_{1}^{3})"
    assert result.latex() in result._repr_latex_()
    assert result.frequencies == {phi1: (1 + 3 * I1).truncate(1, I1)}
    assert pickle.loads(pickle.dumps(result)).old_from_new == result.old_from_new


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (oscillators(1, 2) + q2, {}, "no equilibrium: the rate of p2"),
        (oscillators(1, 2), {"at": {q1: 0.5}}, "no equilibrium"),
        (oscillators(1, 0) + p2**2 + q2**4, {}, "cannot be diagonalised"),
        (oscillators(1, 0) + 1.0 * p2**2, {}, "cannot be diagonalised"),
        (q1 * p2 - q2 * p1 + q1**2 + q2**2, {}, "cannot be diagonalised"),
        (restricted_problem_at_l4((1 - math.sqrt(23 / 27)) / 2), {}, "cannot be diagonalised"),
        ((oscillators(1, 3) + CUBIC).truncate(3, q1, q2), {}, "too low"),
        (oscillators(1, 3) + ps.sqrt(q1), {}, "power series in q1"),
        (oscillators(1, 3) + I1 * CUBIC, {}, "parameter I1"),
        (oscillators(1, 3) + ps.I * CUBIC, {}, "must be real"),
        (oscillators(1, 3) + k * q1**2 - w * q1**2, {}, "sign of"),
        (oscillators(1, 3), {"degree": 1}, "at least 2"),
        (oscillators(1, 3), {"resonances": (3, -1)}, "list of combinations"),
        (oscillators(1, 3), {"resonances": [(1, 2, 3)]}, "an integer for each"),
        (oscillators(1, 3), {"tolerance": -1}, "tolerance"),
        (oscillators(1, 3), {"at": {k: 1}}, "k is not one of"),
    ],
)
def test_bad_input(hamiltonian, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.birkhoff(hamiltonian, *PLANE, **({"degree": 4} | options))


@pytest.mark.parametrize("degree", [2, 4])
def test_a_limit_in_a_parameter_costs_no_degree(degree):
    hamiltonian = oscillators(1, Fraction(17, 7)) + k**2 * q1 * q2 + CUBIC
    result = al.birkhoff(hamiltonian.truncate(1, k), *PLANE, degree=degree)
    whole = al.birkhoff(hamiltonian.subs({k: 0}), *PLANE, degree=degree)
    assert result.old_from_new[q1] == whole.old_from_new[q1].truncate(1, k)
    assert result.integrals[0] == whole.integrals[0].truncate(1, k)


@pytest.mark.parametrize(
    "hamiltonian",
    [
        oscillators(Fraction(17, 7), 1) + k * (q1 * q2 + q1 * p1) + CUBIC,
        (p1**2 - 2.0 * q1**2) / 2 + oscillators(0, 1) + k * (q1 * q2 + p1**2) + CUBIC,
        k * (oscillators(2.4, 1) + (q1 * q2 + p1 * p2) / 3 + CUBIC) + k**2 * q1 * q2,
    ],
    ids=["centres", "saddle", "secular"],
)
def test_the_modes_are_expanded_under_a_limit(hamiltonian):
    result = al.birkhoff(hamiltonian.truncate(3, k), *PLANE, degree=3)
    point = {I1: 0.3, I2: 0.2, q1: 0.3, q2: 0.5, p1: -0.4, p2: 0.2}
    for pick in (lambda result: result.normal_form, lambda result: result.integrals[0]):

        def error_at(small, pick=pick):
            numerical = al.birkhoff(hamiltonian.subs({k: small}), *PLANE, degree=3)
            return abs(pick(numerical).evaluate(point) - pick(result).evaluate(point | {k: small}))

        (claimed,) = (limit.order for limit in pick(result).limits if "k" in limit.weights)
        assert claimed >= 2 and observed_order(error_at, 0.01) > claimed - 0.1


def test_units_hide_neither_a_resonance_nor_a_force():
    heavy = (p1**2 + p2**2) / 2e11 + 1e11 * ((q1**2 + q2**2) / 2 + q1**3 + q1**2 * q2**2 / 1000)
    with pytest.raises(ps.DivisorError, match=r"\(2, -2\)"):
        al.birkhoff(heavy, *PLANE, degree=4)
    resonant = p1**2 * q2 - q1**2 * q2 - 2 * q1 * p1 * p2
    with pytest.raises(ps.DivisorError, match=r"\(2, -1\)"):
        al.birkhoff(oscillators(1.0, 2) + 100 * resonant + 1e16 * q1**10, *PLANE, degree=10)
    with pytest.raises(ps.PoissonError, match="no equilibrium"):
        al.birkhoff(1e12 * p**2 + 1e-12 * (q**2 + q), q, p, degree=2)


def test_odd_degrees_that_are_all_rounding_are_no_resonance():
    a, b = ps.angles("a b")
    potential = ps.cos(a) + 4 * ps.cos(b) + (ps.cos(a) + 1) * (ps.cos(b) + 1)
    floats, exact = (
        al.birkhoff((p1**2 + p2**2) / 2 + potential, [a, b], [p1, p2], degree=5, at={a: x, b: x})
        for x in (math.pi, ps.pi)
    )
    assert (floats.normal_form - exact.normal_form).norm() < 1e-13


def test_sizes_read_the_action_of_a_saddle():
    result = al.birkhoff(PROBLEMS["saddle"], *PLANE, degree=4)
    expected = result.sizes({Q1: 0.1, P1: 0.1, I2: 0.01})
    assert result.sizes({I1: 0.01, I2: 0.01}) == pytest.approx(expected)
