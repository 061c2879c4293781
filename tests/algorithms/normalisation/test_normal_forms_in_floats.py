"""Normalisations in floats: their digits, their units, and what rounding leaves of a zero."""

import math
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps
from algorithms.normalisation.results import _checked

x, y, z, px, py, pz, k, e, eps = ps.variables("x y z px py pz k e eps")
I1, I2, Q1, Q2, P1, P2, L, G, T = ps.variables("I1 I2 Q1 Q2 P1 P2 L G T")
l, g, f, phi1, phi2 = ps.angles("l g f phi1 phi2")
PLANE = [x, y], [px, py]
EARTH, JUPITER = Fraction(3, 10**6), Fraction(1, 1048)

# The distance and the mean motion of Jupiter, and the mass of a Trojan.
UNITS = {
    "normalised": (1.0, 1.0, 1.0),
    "au": (5.2026, 0.52969, 4e-12),
    "SI": (7.785e11, 1.6785e-8, 7.9e18),
    "cgs": (7.785e13, 1.6785e-8, 7.9e21),
}
physical = pytest.mark.parametrize("units", list(UNITS.values())[1:], ids=list(UNITS)[1:])


def at_l4(mu, length=1, n=1, mass=1):
    r1, r2 = (
        ps.dependent(name, "sqrt", (x - place * length) ** 2 + y**2)
        for name, place in (("r1", -mu), ("r2", 1 - mu))
    )
    gravity = mass * n**2 * length**3 * ((1 - mu) / r1 + mu / r2)
    hamiltonian = (px**2 + py**2) / (2 * mass) + n * (y * px - x * py) - gravity
    a, b = (Fraction(1, 2) - mu) * length, ps.sqrt(3) / 2 * length
    return hamiltonian, {x: a, y: b, px: -b * mass * n, py: a * mass * n}


def l4(mu, degree, units=(), **options):
    hamiltonian, point = at_l4(mu, *units)
    return al.birkhoff(hamiltonian, *PLANE, degree=degree, at=point, **options)


def coefficients(series, floor=0):
    found = {str(term.unit): complex(term.coefficient) for term in series.terms()}
    return {name: value for name, value in found.items() if abs(value) > floor}


def assert_termwise(found, expected, rel):
    assert coefficients(found) == pytest.approx(coefficients(expected, 1e-50), rel=rel, abs=0)


def test_a_small_mass_at_l4_takes_more_bits():
    form = l4(EARTH, 8).normal_form
    assert form.precision == 53 and form.coefficient(I2**4) == pytest.approx(55258.5076, abs=1e-4)
    assert_termwise(form, l4(EARTH, 8, precision=400).normal_form, 1e-15)


def test_deprits_closed_form_at_a_tiny_mass():
    """Deprit and Deprit-Bartholomé (1967). Floats cannot even tell the slow mode from rest."""
    mu = Fraction(1, 10**20)
    with mpmath.workprec(300):
        root = mpmath.sqrt(1 - 27 * mpmath.mpf(mu.denominator - 1) / mu.denominator**2)
        a, b = (1 + root) / 2, (1 - root) / 2  # the squares of the frequencies
        expected = [
            b * (81 - 696 * a + 124 * a**2) / (144 * (1 - 2 * a) ** 2 * (1 - 5 * a)),
            -mpmath.sqrt(a * b) * (43 + 64 * a * b)
            / (6 * (1 - 2 * a) * (1 - 2 * b) * (1 - 5 * a) * (1 - 5 * b)),
            a * (81 - 696 * b + 124 * b**2) / (144 * (1 - 2 * b) ** 2 * (1 - 5 * b)),
        ]  # fmt: skip
    form = l4(mu, 4).normal_form
    found = [form.coefficient(term) for term in (I1**2, I1 * I2, I2**2)]
    assert found == pytest.approx(list(map(float, expected)), rel=1e-14, abs=0)


def test_the_transformations_are_checked_too():
    result, fine = l4(EARTH, 5), l4(EARTH, 5, precision=300)
    for pick in (
        lambda run: run.to_new(px),
        lambda run: run.to_old(Q2),
        lambda run: run.generator,
        lambda run: run.divisors[0].frequency,
    ):
        assert pick(result).precision == 53
        assert_termwise(pick(result), pick(fine), 1e-15)
    assert_termwise(result.to_new(at_l4(EARTH)[0]), result.hamiltonian, 1e-14)
    assert result.sizes({I1: 1e-9, I2: 1e-9}) == pytest.approx(fine.sizes({I1: 1e-9, I2: 1e-9}))


def test_a_checked_result_maps_points_and_pickles():
    result = pickle.loads(pickle.dumps(l4(JUPITER, 4)))
    new = {I1: 1e-10, I2: 2e-11, phi1: 0.3, phi2: 1.0}
    old = result.to_old(new)
    assert isinstance(old[x], float)
    assert [result.to_new(old)[name] for name in new] == pytest.approx(list(new.values()), rel=1e-7)


def test_a_system_takes_more_bits():
    hamiltonian, point = at_l4(EARTH)
    run = partial(
        al.birkhoff_system, al.hamilton_equations(hamiltonian, *PLANE), degree=3, at=point
    )
    result, fine = run(), run(precision=300)
    assert_termwise(result.frequencies[phi2], fine.frequencies[phi2], 1e-15)
    assert_termwise(result.new_from_old["u2"], fine.new_from_old["u2"], 1e-15)
    assert not result.normal_form["A1"] and len(result.integrals) == 2
    assert isinstance(result.to_old({"A1": 1e-6, "A2": 1e-6, phi1: 0.0, phi2: 1.0})[y], float)


def test_a_torus_near_a_fold_takes_more_bits():
    """The frequency L - L^3/3 has its greatest value, 2/3, at L = 1."""
    hamiltonian, gap = L**2 / 2 - L**4 / 12 + eps * ps.cos(l), Fraction(1, 10**10)
    run = partial(
        al.kolmogorov,
        hamiltonian,
        l,
        L,
        frequencies=[Fraction(2, 3) - gap],
        parameter=eps,
        order=2,
        near={L: 0.9},
    )
    result, fine = run(), run(precision=200)
    assert (result.normal_form.precision, fine.normal_form.precision) == (53, 200)
    assert_termwise(result.normal_form, fine.normal_form, 1e-15)
    assert_termwise(result.solution[l], fine.solution[l], 1e-14)
    assert len(result.generator) == 4


def test_frequencies_too_close_for_floats_are_no_resonance():
    def hamiltonian(gap):
        coupled = (px**2 + py**2 + x**2 + 2 * y**2) / 2 + x * y / 3
        return coupled + (1 + gap) * (pz**2 + z**2) / 2 + (T**2 + G**2) / 2 + z**3 * G

    space, gap = ([x, y, z, G], [px, py, pz, T]), Fraction(1, 10**20)
    result = al.birkhoff(hamiltonian(gap), *space, degree=4)
    assert result.smallest_divisors(count=1)[0].frequency == pytest.approx(1e-20, rel=1e-9, abs=0)
    with pytest.raises(ps.DivisorError, match=r"\(0, 0, 1, -1\)"):
        al.birkhoff(hamiltonian(0), *space, degree=4)


def test_stages_of_53_bits_resume_to_the_checked_result(tmp_path):
    expected = l4(EARTH, 6, checkpoint=tmp_path / "whole")
    shutil.copytree(tmp_path / "whole", tmp_path / "part", ignore=shutil.ignore_patterns("[12]*"))
    assert {path.name[:2] for path in (tmp_path / "part").iterdir()} == {"53", "pr"}
    resumed = l4(EARTH, 6, checkpoint=tmp_path / "part")
    assert resumed.normal_form == expected.normal_form and resumed.divisors == expected.divisors
    shutil.rmtree(tmp_path / "part")
    assert resumed.generator == expected.generator


def test_precisions_in_several_threads():
    hamiltonian = (px**2 + py**2 + x**2 + 2 * y**2) / 2 + x * y / 3 + x**3

    def run(bits):
        return al.birkhoff(hamiltonian, *PLANE, degree=3, precision=bits).normal_form

    precisions, before = [70, 400] * 8, mpmath.mp.prec
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, precisions)) == [run(70), run(400)] * 8
    assert mpmath.mp.prec == before


def test_precision_reaches_the_floats_in_a_definition_and_in_the_point():
    assert l4(1 / 1048, 4, UNITS["SI"], precision=100).normal_form.precision == 100


@physical
@pytest.mark.parametrize("degree", [4, 8])
def test_l4_is_the_same_in_any_units(units, degree):
    length, n, mass = units
    action = mass * n * length**2
    form = l4(1 / 1048, degree, units).normal_form.without_limits()
    scaled = form.with_precision(None).subs({I1: I1 * Fraction(action), I2: I2 * Fraction(action)})
    assert_termwise(scaled / Fraction(action * n), l4(JUPITER, degree).normal_form, 1e-10)


@physical
def test_the_transformation_at_l4_is_the_same_in_any_units(units):
    length, n, mass = units
    action = mass * n * length**2
    point = {phi1: 0.3, phi2: 1.1}
    plain = l4(JUPITER, 4).to_old(point | {I1: 1e-6, I2: 1e-7})
    found = l4(1 / 1048, 4, units).to_old(point | {I1: 1e-6 * action, I2: 1e-7 * action})
    assert found[x] / length == pytest.approx(plain[x], rel=1e-12)
    assert found[py] / (mass * n * length) == pytest.approx(plain[py], rel=1e-12)


def rescaled(series, scales):
    return series.subs({name: name / scale for name, scale in scales.items()})


def in_units(hamiltonian, units):
    """Return H(q, p) for coordinates that are lengths, with the scales of its variables."""
    length, n, mass = units
    scales = {x: length, y: length, px: mass * n * length, py: mass * n * length}
    return mass * (n * length) ** 2 * rescaled(hamiltonian, scales), scales


def system_in_units(system, scales, n):
    return {name: n * scales[name] * rescaled(rate, scales) for name, rate in system.items()}


def turned(hamiltonian):
    c, s = math.cos(0.4), math.sin(0.4)
    return hamiltonian.subs(
        {x: c * x + s * y, y: c * y - s * x, px: c * px + s * py, py: c * py - s * px}
    )


TWO_TO_ONE = (px**2 + x**2) + (py**2 + y**2) / 2


@physical
def test_rounding_and_a_weak_resonance_are_told_apart_in_any_units(units):
    for run in (
        lambda h: al.birkhoff(h, *PLANE, degree=6),
        lambda h: al.birkhoff_system(al.hamilton_equations(h, *PLANE), degree=4),
    ):
        free = TWO_TO_ONE + x**3 + y**4
        assert len(run(in_units(turned(free), units)[0]).integrals) == 2
        with pytest.raises(ps.DivisorError, match=r"\(1, -2\)"):
            run(in_units(turned(free + 1e-9 * x * y**2), units)[0])


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_the_unit_of_one_mode_or_parameter_hides_no_resonance(unit):
    resonant = 1.0 * TWO_TO_ONE + x**3 + y**3 + x * y**2 / 1000
    with pytest.raises(ps.DivisorError):
        al.birkhoff(rescaled(resonant, {y: unit, py: 1 / unit}), *PLANE, degree=3)
    with pytest.raises(ps.DivisorError):
        al.birkhoff(TWO_TO_ONE + unit * k * x**3 + x * y**2 / unit, *PLANE, degree=3)
    with pytest.raises(ps.DivisorError):
        al.birkhoff_system({x: -2 * x + unit * y**2 + x**2 / unit, y: -y}, degree=2)
    forced = L + G + eps * (unit * L**2 * ps.cos(l) + L / unit * ps.cos(l - g))
    for method in al.deprit, al.zeipel, al.arnold:
        with pytest.raises(ps.DivisorError):
            method(forced, [l, g], [L, G], parameter=eps, order=1)


@physical
@pytest.mark.parametrize("degree", [2, 4])
def test_an_equilibrium_is_judged_alike_in_any_units(units, degree):
    well = (px**2 + py**2) / 2 + x**2 + 3 * y**2 + x**3 + x * y**2
    al.birkhoff(in_units(well + 1e-13 * x, units)[0], *PLANE, degree=degree)
    for tiny in units, tuple(1 / value for value in units):
        with pytest.raises(ps.PoissonError, match="no equilibrium: the rate of px"):
            al.birkhoff(in_units(well + 1e-8 * x, tiny)[0], *PLANE, degree=degree)


@pytest.mark.parametrize("scale", [1e-18, 1e18])
def test_the_modes_of_a_system_are_the_same_in_any_units(scale):
    system = {x: y + z / 3 + x * y, y: -x + z**2, z: -z + x / 2 + y * z, T: 2.0 * T + x + T**2}
    scales = {x: 1.0, y: scale, z: 1 / scale, T: 1.0}
    plain, scaled = (
        al.birkhoff_system(each, degree=3)
        for each in (
            system_in_units(system, dict.fromkeys(scales, 1.0), 1),
            system_in_units(system, scales, scale),
        )
    )
    for name, rate in plain.normal_form.items():
        assert_termwise(scaled.normal_form[name] / scale, rate, 1e-11)
    assert len(scaled.integrals) == len(plain.integrals)


def test_a_zero_frequency_keeps_its_symmetry_in_any_units():
    gap = (x - y) ** 2 + (px - py) ** 2
    hamiltonian = -gap / 2 + gap**2 + (y**2 + py**2) ** 2
    plain, scaled = (
        al.birkhoff(in_units(hamiltonian, units)[0], *PLANE, degree=4).normal_form
        for units in (UNITS["normalised"], (1e3, 1.0, 1e-6))
    )
    assert_termwise(scaled, plain, 1e-12)


@pytest.mark.parametrize(("action", "n"), [(8e47, 1.7e-8), (8e54, 1.7e-8), (1e-34, 1e15)])
@pytest.mark.parametrize("name", ["deprit", "zeipel", "arnold", "kolmogorov", "averaging"])
def test_perturbed_problems_are_the_same_in_any_units(name, action, n):
    hamiltonian = L**2 / 2 + 1.3 * G + G**2 / 4 + eps * (G * ps.cos(l - g) + L**2 * ps.sin(l))

    def mapped(action, n):
        scaled = action * n * rescaled(hamiltonian, {L: action, G: action})
        options = {"parameter": eps, "order": 2}
        point = {l: 0.3, g: 1.1, L: 0.7 * action, G: 0.4 * action, eps: 1e-3}
        if name == "averaging":
            result = al.krylov_bogoliubov(al.hamilton_equations(scaled, [l, g], [L, G]), **options)
        elif name == "kolmogorov":
            result = al.kolmogorov(
                scaled, [l, g], [L, G], frequencies=[0.7 * n, 1.5 * n], **options
            )
        else:
            result = getattr(al, name)(scaled, [l, g], [L, G], **options)
        old = result.to_old({l: 0.3, g: 1.1, eps: 1e-3} if name == "kolmogorov" else point)
        return [old[l], old[g], old[L] / action, old[G] / action]

    assert mapped(action, n) == pytest.approx(mapped(1.0, 1.0), rel=1e-12)


def test_the_linear_elliptic_problem_stays_linear_in_the_actions():
    mu, order = 1 / 1048, 8
    tide = (
        -(x**2) / 8 + 5 * y**2 / 8 + 3 * math.sqrt(3) / 4 * (1 - 2 * mu) * x * y + (x**2 + y**2) / 2
    )
    circular = (px**2 + py**2 + x**2 + y**2) / 2 + y * px - x * py - tide
    modes = al.birkhoff(circular, *PLANE, degree=2)
    solution = {name: series.without_limits() for name, series in modes.solution.items()}
    pulse = 1 - 1 / (1 + e.truncate(order, e) * ps.cos(f))
    hamiltonian = T + circular.subs(solution) + pulse * tide.subs(solution)
    result = al.deprit(hamiltonian, [phi1, phi2, f], [I1, I2, T], parameter=e, order=order)
    assert all(
        sum(n for name, n in term.powers.items() if name != "e") == 1
        for term in result.normal_form.terms()
    )
    assert set(result.frequencies[phi2].variables) == {e}

    def matrix(series):
        rates = al.hamilton_equations(series, *PLANE)
        return np.array(
            [[float(rate.coefficient(name)) for name in rates] for rate in rates.values()]
        )

    steady, pulsing, eccentricity = matrix(circular), matrix(tide), 0.05

    def rates(anomaly, state):
        share = 1 - 1 / (1 + eccentricity * math.cos(anomaly))
        return ((steady + share * pulsing) @ state.reshape(4, 4)).ravel()

    end = solve_ivp(rates, (0, math.tau), np.eye(4).ravel(), "DOP853", rtol=1e-13, atol=1e-13).y[
        :, -1
    ]
    slow = np.angle(np.linalg.eigvals(end.reshape(4, 4))).max() / math.tau
    assert result.frequencies[phi2].evaluate({e: eccentricity}) == pytest.approx(-slow, abs=1e-10)


@pytest.mark.parametrize("mu", [1 / 1048, 0.012, JUPITER])
def test_deprit_goes_on_from_the_solution_of_birkhoff(mu):
    hamiltonian, point = at_l4(mu)
    shifted = {name: value + name.truncate(4, *PLANE) for name, value in point.items()}
    local = hamiltonian.subs(shifted)
    modes = al.birkhoff(local.homogeneous_part(2), *PLANE, degree=2)
    solution = {name: series.without_limits() for name, series in modes.solution.items()}
    polar = ps.total(eps**n * local.homogeneous_part(n + 2).subs(solution) for n in range(3))
    result = al.deprit(polar, [phi1, phi2], [I1, I2], parameter=eps, order=2)
    expected = l4(mu, 4).normal_form
    found = result.normal_form.without_limits().subs({eps: 1})
    assert_termwise(found, expected - expected.coefficient(1), 1e-8)


def test_a_planetary_resonance_leaves_two_degrees_of_freedom():
    system = kp.PlanetarySystem([1e-5, 2e-5])
    hamiltonian = system.hamiltonian(2, resonances={(1, 2): (3, 2)})
    planar = hamiltonian.subs(dict.fromkeys(["U1", "V1", "U2", "V2"], 0))
    polar = al.change_variables(planar, {("Y1", "X1"): (phi1, I1), ("Y2", "X2"): (phi2, I2)})
    angles = [*system.coordinates[:2], phi1, phi2]
    actions = [*system.momenta[:2], I1, I2]
    result = al.resonant_variables(polar, angles, actions, [(-2, 3, 1, 0), (-2, 3, 0, 1)])
    assert len(result.remaining[0]) == len(result.integrals) == 2


COUPLED = (px**2 + py**2 + x**2 + 2 * y**2) / 2 + x * y / 3


@pytest.mark.parametrize(
    ("hamiltonian", "size"),
    [
        (COUPLED + (pz**2 + k**2 * z**2) / 2 + x * z**2, 3),
        (COUPLED + k * x**3 + e * x * y**2, 2),
        ((COUPLED + x**3 + k * x * y).truncate(1, k), 2),
    ],
    ids=["rounded divisors", "parameters", "limit"],
)
def test_the_check_keeps_every_term_beside_parameters(hamiltonian, size):
    run = partial(al.birkhoff, hamiltonian, [x, y, z][:size], [px, py, pz][:size], degree=4)
    found, fine = run().normal_form, run(precision=200).normal_form
    point = {I1: 0.3, I2: 0.4, "I3": 0.5, k: 0.6, e: 0.7}
    assert (len(found), found.limits, found.precision) == (len(fine), fine.limits, 53)
    assert found.evaluate(point) == pytest.approx(float(fine.evaluate(point)), rel=1e-14)


def test_repeated_frequencies_have_the_same_modes_at_every_precision():
    twice = COUPLED + COUPLED.subs({x: z, y: G, px: pz, py: T})
    hamiltonian = (twice + x**3 + z * y**2).subs({x: x + z, pz: pz - px})
    result = al.birkhoff(hamiltonian, [x, y, z, G], [px, py, pz, T], degree=3)
    assert (hamiltonian.subs(result.old_from_new) - result.hamiltonian).norm() < 1e-13


def test_a_result_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr(_checked, "PRECISIONS", _checked.PRECISIONS[:2])
    with pytest.raises(ps.PoissonError, match="does not settle in 117 bits"):
        l4(EARTH, 8)
    with pytest.warns(RuntimeWarning, match="may have lost digits"):
        l4(3e-6, 8)
