"""Normal forms of maps, against their iterates and the normal forms of flows."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from support.convergence import observed_order
from support.flows import advance

import algorithms as al
import poisson as ps

q, p, x, y, px, py, a, I1, I2, Q1, P1 = ps.variables("q p x y px py a I1 I2 Q1 P1")
theta, psi, phi1 = ps.angles("theta psi phi1")
PAIRS = [x, y], [px, py]
CUBIC = x**3 / 3 - x * y**2 + y**3 / 5 + x**2 * y**2 / 7


def kick_and_drift(potential, coordinates=(x, y), momenta=(px, py)):
    kicked = {b: b - potential.diff(c) for c, b in zip(coordinates, momenta, strict=True)}
    return {c: c + kicked[b] for c, b in zip(coordinates, momenta, strict=True)} | kicked


def well(angle):
    """The stiffness at which a kick and a drift turn by this angle."""
    return 2 - 2 * math.cos(angle)


def henon(angle, kick=q**2):
    c, s = math.cos(angle), math.sin(angle)
    return {q: c * q + s * (p + kick), p: -s * q + c * (p + kick)}


def step(images, point):
    return {z: f.evaluate(point) for z, f in images.items()}


def error_of_step(result, images, size):
    """Take one step by the normal form, as the manual states it, and one by the map."""
    start = dict(zip(images, size * np.array([0.9, -0.6, 0.5, 0.8, -0.7, 0.4]), strict=False))
    new = result.to_new(start)
    new = {str(z): new[z] for z in result.system}
    for j, angle in enumerate(map(float, result.rotation.values()), start=1):
        z = complex(new[f"P{j}"], new[f"Q{j}"]) * np.exp(1j * angle)
        new |= {f"Q{j}": z.imag, f"P{j}": z.real}
    ours, theirs = result.to_old(advance(result.system, new, 1.0)), step(images, start)
    return np.linalg.norm([ours[z] - theirs[z] for z in images])


def largest(f):
    return max((abs(term.coefficient) for term in f.terms()), default=0)


FOCUS = {x: x + y, y: y - x, px: (px + py) / 2, py: (py - px) / 2}
SHEAR = {x: x + px * py, y: y + px**2 / 2}
KICK = {**SHEAR, px: px - CUBIC.diff(x).subs(SHEAR), py: py - CUBIC.diff(y).subs(SHEAR)}
MAPS = {
    "centres": (kick_and_drift(x**2 / 3 + 7 * y**2 / 8 + x * y / 5 + CUBIC), ()),
    "saddle and centre": (kick_and_drift(-(x**2) / 3 + y**2 / 3 + x * y / 5 + CUBIC), ()),
    "saddles": (kick_and_drift(-(x**2) / 3 - y**2 / 7 + x * y / 9 + CUBIC), ()),
    "flipping saddle": (kick_and_drift(5 * x**2 / 2 + y**2 / 3 + x * y / 5 + CUBIC), ()),
    "focus": ({z: f.subs(KICK) for z, f in FOCUS.items()}, ()),
    "near a third": (kick_and_drift(well(2.1) * x**2 / 2 + y**2 / 3 + CUBIC), [(3, 0)]),
    "sum resonance": (
        kick_and_drift((well(1.3) * x**2 + well(math.pi - 0.64) * y**2) / 2 + CUBIC),
        [(1, 2)],
    ),
    "two resonances": (
        kick_and_drift((well(2.1) * x**2 + y**2 * 2) / 2 + CUBIC),
        [(3, 0), (0, 4)],
    ),
    "centre manifold": (kick_and_drift(-(x**2) / 3 + y**2 / 3 + x * y / 5 + CUBIC), [(0, 1)]),
    "half a turn": ({q: -q - p**2, p: -p - (q + p**2) ** 2}, [(2,)]),
    "identity": ({q: q + (p + q**2) ** 2, p: p + q**2}, [(1,)]),
}


@pytest.mark.parametrize("degree", [4, 5])
@pytest.mark.parametrize("name", MAPS)
def test_the_error_of_a_step_falls_as_the_degree(name, degree):
    images, resonances = MAPS[name]
    pairs = PAIRS if x in images else ([q], [p])
    result = al.birkhoff_map(images, *pairs, degree=degree, resonances=resonances)
    order = observed_order(lambda size: error_of_step(result, images, size), 0.008)
    assert degree - 0.4 < order < degree + 1.4


def test_three_degrees_of_freedom():
    potential = x**2 / 3 + 7 * y**2 / 8 + 4 * q**2 / 7 + q * x / 9 + CUBIC + q * x * y
    images = kick_and_drift(potential, [x, y, q], [px, py, p])
    result = al.birkhoff_map(images, [x, y, q], [px, py, p], degree=5)
    assert observed_order(lambda size: error_of_step(result, images, size), 0.004) > 4.7


def test_frequencies_turn_the_angles_of_many_iterates():
    images = MAPS["centres"][0]
    result, point = al.birkhoff_map(images, *PAIRS, degree=10), {x: 0.01, y: 0.01, px: 0, py: 0}
    start = result.to_new(point)
    for _ in range(200):
        point = step(images, point)
    end = result.to_new(point)
    for angle, rate in result.frequencies.items():
        miss = end[angle] - start[angle] - 200 * rate.evaluate(start)
        assert abs(math.remainder(miss, 2 * math.pi)) < 1e-9
    assert [end[I1], end[I2]] == pytest.approx([start[I1], start[I2]], rel=1e-10)


@pytest.mark.parametrize("resonances", [(), [(1, -2)]])
def test_the_map_of_a_flow_has_the_normal_form_of_its_hamiltonian(resonances):
    H = (px**2 + x**2) * 0.55 + (py**2 + y**2) * 0.26 + CUBIC
    flow = al.flow_map(al.hamilton_equations(H, *PAIRS), 1, degree=5)
    ours = al.birkhoff_map(flow, *PAIRS, degree=6, resonances=resonances)
    theirs = al.birkhoff(H, *PAIRS, degree=6, resonances=resonances)
    assert largest(ours.normal_form - theirs.normal_form) < 1e-10 * largest(theirs.normal_form)
    assert largest(ours.generator - theirs.generator) < 1e-10 * largest(theirs.generator)


def test_a_strong_saddle_warns_in_floats_and_is_right_in_more_bits():
    H = (p**2 - q**2) / 2 + q**3
    system, true = al.hamilton_equations(H, [q], [p]), al.birkhoff(H, [q], [p], degree=6)
    with pytest.warns(RuntimeWarning, match="few digits of the terms of degree 6"):
        al.birkhoff_map(al.flow_map(system, 10, degree=5), [q], [p], degree=6)
    fine = al.birkhoff_map(al.flow_map(system, 10, degree=5, precision=120), [q], [p], degree=6)
    assert largest(fine.normal_form - 10 * true.normal_form) < 1e-14


@pytest.mark.parametrize(("time", "k"), [(math.pi, 2), (2 * math.pi, 1)])
def test_a_period_map_whose_linear_part_is_the_identity_within_rounding(time, k):
    system = al.hamilton_equations((p**2 + q**2) / 2 + q**4, [q], [p])
    flow = al.flow_map(system, time, degree=3)
    found = al.birkhoff_map(flow, [q], [p], degree=4, resonances=[(k,)]).normal_form
    assert largest(found - 1.5 * time * I1**2) < 1e-13


def test_a_period_map_about_a_point_away_from_the_origin():
    """Kapitza's pendulum stands upside down. Its action is kept along a numerical orbit."""
    H = p**2 / 2 - (0.01 + 0.3 * ps.cos(psi)) * ps.cos(theta)
    system, top = al.hamilton_equations(H, [theta], [p]), {theta: math.pi}
    flow = al.flow_map(system, 2 * ps.pi, degree=7, at=top, forcing={psi: 1})
    result = al.birkhoff_map(flow, [theta], [p], degree=8, at=top)
    start = {theta: math.pi + 0.02, p: 0.0}
    end = advance({**system, psi: 1}, {**start, psi: 0.0}, 20 * math.pi)
    assert result.to_new(end)[I1] == pytest.approx(result.to_new(start)[I1], rel=1e-9)


def test_the_standard_map_with_angles_and_whole_turns():
    images = kick_and_drift(-ps.cos(theta) / 2, [theta], [p])
    result = al.birkhoff_map(images, [theta], [p], degree=8)
    assert observed_order(lambda size: error_of_step(result, images, size), 0.2) > 7.7
    turning = al.birkhoff_map(images, [theta], [p], degree=8, at={p: 2 * ps.pi})
    assert largest(turning.normal_form - result.normal_form) < 1e-14
    saddle = al.birkhoff_map(images, [theta], [p], degree=4, at={theta: math.pi})
    assert saddle.normal_form.coefficient(I1) == pytest.approx(math.log(2))


def test_a_resonance_with_no_term_is_no_error():
    """A third of a linear period of a flow is resonant, but the terms of that resonance cancel."""
    H = (q**2 + p**2) / 2 + q**3 / 3
    third = al.flow_map(al.hamilton_equations(H, [q], [p]), 2 * math.pi / 3, degree=3)
    twist = al.birkhoff_map(third, [q], [p], degree=3).normal_form
    assert twist.coefficient(I1) == pytest.approx(2 * math.pi / 3)


def test_a_dependent_variable_in_the_map():
    images = kick_and_drift(ps.dependent("r", "sqrt", 1 + q**2 + q**3), [q], [p])
    result = al.birkhoff_map(images, [q], [p], degree=5)
    assert observed_order(lambda size: error_of_step(result, images, size)) > 4.7


def test_a_kept_resonance_keeps_only_its_multiples_and_gives_an_integral():
    images = henon(2 * math.pi / 5 + 0.01)
    result = al.birkhoff_map(images, [q], [p], degree=6, resonances=[(5,)])
    assert {t.multipliers.get("phi1", 0) for t in result.normal_form.terms()} == {0, 5}
    assert float(result.rotation[phi1]) == pytest.approx(2 * math.pi / 5)
    assert result.normal_form.coefficient(I1) == pytest.approx(0.01)
    integral = result.to_old(result.normal_form)
    assert largest(integral.subs(images) - integral) < 1e-12
    low = al.birkhoff_map(images, [q], [p], degree=4, resonances=[(5,)])
    assert low.normal_form.limits[0].order == Fraction(5, 2)


def test_divisors_are_angles_less_their_whole_turns():
    result = al.birkhoff_map(henon(1.25), [q], [p], degree=5)
    argument, angle = result.smallest_divisors(count=1)[0]
    assert argument == 5 * phi1 and angle == pytest.approx(6.25 - 2 * math.pi)


def test_more_bits_and_checked_floats():
    images = MAPS["centres"][0]
    fine = al.birkhoff_map(images, *PAIRS, degree=6, precision=200).normal_form
    floats = al.birkhoff_map(images, *PAIRS, degree=6).normal_form
    assert (fine.precision, floats.precision) == (200, 53)
    assert all(t.coefficient == float(fine.coefficient(t.unit)) for t in floats.terms())
    one = al.birkhoff_map(kick_and_drift(q**2 / 2, [q], [p]), [q], [p], degree=2, precision=200)
    with gmpy2.context(precision=200):
        assert abs(one.normal_form.coefficient(I1) - gmpy2.const_pi() / 3) < 1e-58


def test_a_parameter_in_the_nonlinear_terms_stays_literal():
    literal = al.birkhoff_map(henon(1.0, a * q**2), [q], [p], degree=6).normal_form
    numerical = al.birkhoff_map(henon(1.0, 3 * q**2), [q], [p], degree=6).normal_form
    assert largest(literal.subs({a: 3}) - numerical) < 1e-13 * largest(numerical)


def in_units(images, length, action):
    units = {x: length, y: length * 1e3, px: action / length, py: action / length / 1e3}
    scaled = {z: z / unit for z, unit in units.items()}
    return {z: f.subs(scaled) * units[z] for z, f in images.items()}


DIAGONAL = {x: 2 * KICK[x], y: 3 * KICK[y], px: KICK[px] / 2, py: KICK[py] / 3}


@pytest.mark.parametrize(("length", "action"), [(1.5e11, 4e15), (1e-9, 1e-30)])
@pytest.mark.parametrize("images", [MAPS["centres"][0], MAPS["saddle and centre"][0], DIAGONAL])
def test_no_judgement_depends_on_the_units(images, length, action):
    plain = al.birkhoff_map(images, *PAIRS, degree=6).normal_form
    found = al.birkhoff_map(in_units(images, length, action), *PAIRS, degree=6).normal_form
    back = found.subs({I1: action * I1, I2: action * I2}) / action
    assert largest(back - plain) < 1e-10 * largest(plain)
    for slip, message in [
        (1e-7 * px, "symplectic"),
        (1e-7 * x * px, "symplectic"),
        (1e-7, "fixed"),
    ]:
        with pytest.raises(ps.PoissonError, match=f"not {message}"):
            wrong = {**images, px: images[px] + slip}
            al.birkhoff_map(in_units(wrong, length, action), *PAIRS, degree=4)


def test_a_limited_map_serves_through_one_more_degree():
    images = {z: f.truncate(3, q, p) for z, f in henon(1.0).items()}
    whole = al.birkhoff_map(henon(1.0), [q], [p], degree=4)
    assert al.birkhoff_map(images, [q], [p], degree=4).normal_form == whole.normal_form
    with pytest.raises(ps.LimitError, match="needed through degree 4"):
        al.birkhoff_map(images, [q], [p], degree=5)


def test_the_collection_is_saved(tmp_path):
    images = kick_and_drift(3 * q**2 / 2 + q**3, [q], [p])
    theory = al.birkhoff_map(images, [q], [p], degree=4, resonances=[(3,)]).collection()
    assert float(theory["rotation phi1"]) == pytest.approx(2 * math.pi / 3)
    ps.save(theory, tmp_path / "map.psb")
    assert dict(ps.load(tmp_path / "map.psb")) == theory


@pytest.mark.parametrize(
    ("images", "options", "error", "message"),
    [
        (henon(2 * math.pi / 3), {}, ps.DivisorError, r"\(3,\), or 3\*phi1"),
        ({q: p, p: -q + p**2}, {}, ps.DivisorError, r"\(4,\), or 4\*phi1"),
        (henon(1.58), {"tolerance": 0.1}, ps.DivisorError, "within the tolerance 0.1"),
        ({q: q + p, p: p}, {}, ps.PoissonError, "cannot be diagonalised"),
        ({q: 2 * q, p: p}, {}, ps.PoissonError, "not symplectic"),
        ({q: p, p: -q + p + q**3}, {}, ps.PoissonError, "not symplectic.*degree 2"),
        (henon(1.0), {"at": {q: 0.1}}, ps.PoissonError, "not fixed"),
        ({q: p, p: -q + a * p}, {}, ps.PoissonError, "depends on a"),
        ({q: p}, {}, ps.PoissonError, "no image of p"),
        ({q: p, p: -q, a: a}, {}, ps.PoissonError, "a is not one of"),
        ({q: ps.I * p, p: ps.I * q}, {}, ps.PoissonError, "must be real"),
        ({q: p, p: -ps.variables("delta_q")}, {}, ps.PoissonError, "displacement delta_q"),
        (henon(1.0, Q1 * q**2), {}, ps.PoissonError, "name of one of the new"),
    ],
)
def test_errors(images, options, error, message):
    with pytest.raises(error, match=message):
        al.birkhoff_map(images, [q], [p], degree=4, **options)
