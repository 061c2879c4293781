"""Forced problems, against monodromy matrices, integrations, and the form with dummy actions."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import algorithms as al
import kepler_processor as kp
import poisson as ps

x, y, px, py, e, d, I1, I2, L, G, J, N = ps.variables("x y px py e d I1 I2 L G J N")
s, t, l, g, phi1, phi2 = ps.angles("s t l g phi1 phi2")
PAIRS, STATE = ([x, y], [px, py]), [x, y, px, py]
RATES = {s: Fraction(27, 11), t: Fraction(53, 13)}
FREE = (px**2 + x**2) / 2 + Fraction(10, 17) * (py**2 + y**2) / 2
PARAMETRIC = e * (x**2 * ps.cos(s) + x * y * ps.sin(t) + y * py * ps.cos(s - t) + y**2) / 4
FORCES = e * (x * ps.cos(t) + py * ps.sin(s) + y / 3)
NONLINEAR = x**2 * y * (1 + ps.cos(s)) / 4 + y**4 / 8 + e * x**5 * ps.sin(t)
WHOLE = FREE + PARAMETRIC + FORCES + NONLINEAR


def equations(hamiltonian):
    return al.hamilton_equations(hamiltonian, *PAIRS)


def canonical(hamiltonian, degree, forcing=RATES, **options):
    return al.birkhoff(hamiltonian, *PAIRS, degree=degree, forcing=forcing, **options)


def as_system(hamiltonian, degree, forcing=RATES, **options):
    return al.birkhoff_system(equations(hamiltonian), degree=degree - 1, forcing=forcing, **options)


both = pytest.mark.parametrize("method", [canonical, as_system])


def integrated(system, forcing, point, time):
    field = ps.vector_field(
        {**system, **forcing}, time="time", parameters={z: point[z] for z in (e, d) if z in point}
    )
    start = [point[z] for z in (*system, *forcing)]
    end = solve_ivp(field, (0, time), start, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    return point | dict(zip((*system, *forcing), end, strict=True))


def conjugacy_error(result, system, forcing, size, time=3):
    """Compare the given motion with that of the normal form, where all that is small is `size`."""
    start = dict(zip(system, size * np.array([0.7, -0.4, 0.5, 0.9]), strict=True))
    start |= {e: size, d: size, s: 0.3, t: 1.1}
    end, new = integrated(system, forcing, start, time), result.to_new(start)
    rates = {z: f.without_limits() for z, f in result.system.items()}
    fixed = {e: size, d: size}

    def field(time, state):
        angles = {
            z: start[z] + float(ps.Series(rate).evaluate(fixed)) * time
            for z, rate in forcing.items()
        }
        return ps.evaluate(
            list(rates.values()), dict(zip(rates, state, strict=True)) | angles | fixed
        )

    first = np.array([new[z] for z in rates])
    last = solve_ivp(field, (0, time), first, "DOP853", rtol=1e-12, atol=1e-15).y[:, -1]
    old = result.to_old(dict(zip(rates, last, strict=True)) | {z: end[z] for z in (e, d, s, t)})
    return max(abs(old[z] - end[z]) for z in system)


def order_of_error(result, system, forcing=RATES):
    large, small = (conjugacy_error(result, system, forcing, size) for size in (0.004, 0.002))
    return np.log2(large / small)


def restricted(mu, order):
    r1, r2 = (ps.dependent(f"r{j + 1}", "sqrt", (x + mu - j) ** 2 + y**2) for j in (0, 1))
    potential = (x**2 + y**2) / 2 + (1 - mu) / r1 + mu / r2
    H = ((px + y) ** 2 + (py - x) ** 2) / 2 - potential / (1 + e * ps.cos(s)).truncate(order, e)
    place = {x: Fraction(1, 2) - mu, y: ps.sqrt(3) / 2}
    return canonical(H, 2, {s: 1}, at={**place, px: -place[y], py: place[x]})


@pytest.mark.parametrize("mu", [Fraction(1, 1048), 0.01215, 3e-6])
def test_the_exponents_at_l4_of_the_elliptic_problem_are_those_of_the_monodromy_matrix(mu):
    result, c = restricted(mu, 8), 27**0.5 / 4 * (1 - 2 * float(mu))

    def variations(f, state):
        pull = np.array([[0.75, c], [c, 2.25]]) / (1 + 0.04 * np.cos(f))
        matrix = np.block([[np.zeros((2, 2)), np.eye(2)], [pull, np.array([[0, 2], [-2, 0]])]])
        return (matrix @ state.reshape(4, 4)).ravel()

    orbit = solve_ivp(
        variations, (0, 2 * np.pi), np.eye(4).ravel(), "DOP853", rtol=1e-13, atol=1e-14
    )
    multipliers = np.linalg.eigvals(orbit.y[:, -1].reshape(4, 4))
    for rate in result.frequencies.values():
        exponent = rate.subs({I1: 0, I2: 0})
        assert [str(limit) for limit in exponent.limits] == ["O(e^9)"]
        assert min(abs(multipliers - np.exp(2j * np.pi * exponent.evaluate({e: 0.04})))) < 1e-10
    # What rounding leaves of the forces does not move the point.
    assert result.old_from_new[x].subs(dict.fromkeys(result.new_from_old, 0)).degree(e) == 0


def test_the_checked_floats_agree_with_a_run_in_many_bits():
    H = (WHOLE + x * y / 5).truncate(2, e)  # its eigenvalues need more than square roots
    found, fine = canonical(H, 4), canonical(H, 4, precision=200)
    assert found.normal_form.precision == 53
    for name, f in found.collection().items():
        assert f.limits == fine.collection()[name].limits
        assert (f - fine.collection()[name].to_float()).norm() < 1e-13 * f.norm()
    point = {x: 0.01, y: 0.02, px: 0.0, py: 0.01, e: 0.05, s: 1.0, t: 2.0}
    assert found.to_new(point)["Q1"] == pytest.approx(float(fine.to_new(point)["Q1"]), rel=1e-12)


@both
@pytest.mark.parametrize(
    ("degree", "bits"), [(3, None), pytest.param(4, 53, marks=pytest.mark.slow)]
)
def test_the_error_falls_as_the_first_degree_left_out(method, degree, bits):
    result = method(WHOLE.truncate(degree - 1, e), degree, precision=bits)
    assert {f.precision for f in result.old_from_new.values()} == {bits}
    assert order_of_error(result, equations(WHOLE)) == pytest.approx(degree, abs=0.3)


@both
@pytest.mark.parametrize(
    ("rate", "resonance"),
    [(2 + d, 2 * phi1 - s), (1 + d, phi1 - s), (Fraction(41, 20), (2, 0, -1, 0))],
    ids=["parametric", "primary", "near"],
)
def test_a_kept_resonance_gives_the_same_motion(method, rate, resonance):
    H = (WHOLE + e * x * ps.cos(s)).to_float()
    forcing = {s: ps.Series(rate), t: RATES[t]}
    limited = {z: ps.Series(f).truncate(2, d, e) for z, f in forcing.items()}
    result = method(H, 3, limited, resonances=[resonance])
    assert s in result.frequencies[phi1].variables
    assert order_of_error(result, equations(H), forcing) == pytest.approx(3, abs=0.3)


def test_a_damped_system_with_a_real_mode():
    system = {
        x: px,
        y: -y + x**2 + e * ps.cos(t),
        px: -x * (1 + e * ps.cos(s)) - Fraction(6, 5) * px + y * py + e * ps.sin(s),
        py: py / 7 + x * y * ps.sin(t) + e * x,
    }
    limited = {z: f.truncate(2, e) for z, f in system.items()}
    result = al.birkhoff_system(limited, degree=2, forcing=RATES)
    assert order_of_error(result, system) == pytest.approx(3, abs=0.3)


def test_conjugate_variables_give_the_frequencies_of_the_real_system():
    (z, z_bar), (w, w_bar) = ps.conjugate_variables("z z_bar"), ps.conjugate_variables("w w_bar")
    H = WHOLE.truncate(2, e)
    complex_form = al.change_variables(H, {(x, px): (z, z_bar), (y, py): (w, w_bar)})
    system = {z: ps.I * complex_form.diff(z_bar), w: ps.I * complex_form.diff(w_bar)}
    result = al.birkhoff_system(system, degree=1, forcing=RATES)
    real = canonical(H, 2)
    for angle, f in real.frequencies.items():
        assert result.frequencies[angle].subs({"A1": 0, "A2": 0}) == f.subs({I1: 0, I2: 0})
    forced = (real.solution[px] + ps.I * real.solution[x]).subs({I1: 0, I2: 0}) / ps.sqrt(2)
    assert forced and forced.equals(result.solution[z].subs({"A1": 0, "A2": 0}))


def test_a_saddle():
    H = WHOLE - x**2
    assert order_of_error(canonical(H.truncate(2, e), 3), equations(H)) > 2.7


@both
def test_forced_terms_of_degree_three_need_no_parameter(method):
    H = FREE + NONLINEAR.subs({e: 1})
    assert order_of_error(method(H, 5), equations(H)) == pytest.approx(5, abs=0.3)


def test_the_normal_form_is_that_of_the_problem_with_dummy_actions():
    polar = al.change_variables(
        PARAMETRIC + FORCES + d * NONLINEAR.subs({e: 0}), {(x, px): (l, L), (y, py): (g, G)}
    )
    H = L + Fraction(10, 17) * G + RATES[s] * J + RATES[t] * N + polar
    dummy = al.deprit(H, [l, g, s, t], [L, G, J, N], parameter=[e, d], order=3).normal_form
    given = FREE + PARAMETRIC + FORCES + d * NONLINEAR.subs({e: 0})
    found = canonical(given.truncate(3, e, d), 6).normal_form
    assert len(found) > 12 and found.equals(dummy.subs({J: 0, N: 0, L: I1, G: I2}))


def test_without_forced_terms_the_result_is_the_autonomous_one():
    H = FREE + x**2 * y + y**4
    plain = al.birkhoff(H, *PAIRS, degree=5)
    assert canonical(H, 5).collection() == plain.collection()
    plain = al.birkhoff_system(equations(H), degree=5)
    assert as_system(H, 6).collection() == plain.collection()


@both
@pytest.mark.parametrize("kept", [False, True])
def test_every_term_shown_survives_a_longer_derivation(method, kept):
    H = FREE + e * x * ps.cos(s) + e * x * y * ps.sin(t) + x**3 + x**4 + x**5 + x**6 + x**7
    options = {"forcing": {**RATES, s: 1}, "resonances": [phi1 - s]} if kept else {}
    longer = method(H.truncate(3, e), 4, **options)
    for cut in (H.truncate(2, e), H.truncate(3, e).truncate(4, *STATE), H.truncate(5, e, *STATE)):
        shorter = method(cut, 3, **options)
        for name, f in shorter.collection().items():
            assert f.limits and f.equals(longer.collection()[name]), name
        assert all(any(map(f.equals, shorter.integrals)) for f in longer.integrals)


def test_the_forced_solution_brings_unknown_degrees_down():
    H = (FREE + e * x * ps.cos(s) + x**4).truncate(6, e).truncate(5, *STATE)
    assert "O(e^2)" in map(str, canonical(H, 4).normal_form.limits)


@pytest.mark.parametrize(
    "options", [{}, {"forcing": {**RATES, s: 2}, "resonances": [2 * phi1 - s]}]
)
def test_the_integrals_are_constant(options):
    H, forcing = WHOLE.truncate(2, e), options.get("forcing", RATES)
    integrals = canonical(H, 4, **options).integrals
    assert len(integrals) == 2
    for f in integrals:
        known = f.without_limits()
        rate = ps.total(known.diff(z) * v for z, v in {**equations(WHOLE), **forcing}.items())
        assert len(f) > 20 and rate and not rate.truncate_like(f)


def test_literal_rates_give_the_numerical_result():
    n, w = ps.variables("n w")
    H = (FREE + (w**2 - 1) * x**2 / 2 + PARAMETRIC + FORCES).truncate(2, e)
    literal = canonical(H, 2, {s: n, t: RATES[t]})
    values = {n: RATES[s], w: 4}
    assert literal.normal_form.subs(values).equals(canonical(H.subs({w: 4}), 2).normal_form)
    assert (2 * phi1 - s, 2 * w - n) in literal.divisors


@both
def test_floats_in_physical_units(method):
    length, momentum, rate = 1.5e11, 3e28, 2e-7
    units = {x: x / length, y: y / length, px: px / momentum, py: py / momentum}
    H = WHOLE.truncate(2, e)
    scaled = H.subs(units) * (length * momentum * rate)
    found = method(scaled, 4, {z: float(f) * rate for z, f in RATES.items()})
    point = {x: 0.01, y: 0.02, px: -0.01, py: 0.01, e: 0.05, s: 1.0, t: 2.0}
    exact = method(H, 4)
    new = found.to_new(point | {z: point[z] / f.coefficient(z) for z, f in units.items()})
    for angle, f in exact.frequencies.items():
        expected = f.evaluate(exact.to_new(point)) * rate
        assert found.frequencies[angle].evaluate(new) == pytest.approx(expected, rel=1e-12, abs=0)


@both
@pytest.mark.parametrize("options", [{}, {"forcing": {**RATES, t: 1}, "resonances": [phi1 - t]}])
def test_checkpoints_and_saving(method, options, tmp_path):
    H, folder = WHOLE.truncate(2, e), tmp_path / "run"
    plain = method(H, 3, **options)
    assert method(H, 3, checkpoint=folder, **options).collection() == plain.collection()
    stages = sorted(folder.glob("*step*"))
    stages[-1].unlink()
    times = [path.stat().st_mtime_ns for path in stages[:-1]]
    resumed = method(H, 3, checkpoint=folder, **options)
    assert times == [path.stat().st_mtime_ns for path in stages[:-1]]
    assert (resumed.collection(), resumed.divisors) == (plain.collection(), plain.divisors)
    ps.save(plain.collection(), tmp_path / "theory.psb")
    assert ps.load(tmp_path / "theory.psb") == plain.collection()
    assert pickle.loads(pickle.dumps(plain)).solution == plain.solution
    with pytest.raises(ps.PoissonError, match="forcing"):
        method(H, 3, checkpoint=folder, **{**options, "forcing": {s: 5, t: 1}})


@both
def test_empty_forcing_shares_a_checkpoint_with_none(method, tmp_path):
    first = method(FREE + x**3, 4, None, checkpoint=tmp_path)
    assert method(FREE + x**3, 4, {}, checkpoint=tmp_path).normal_form == first.normal_form


@both
@pytest.mark.parametrize(
    ("H", "options", "error", "words"),
    [
        (FREE + PARAMETRIC, {}, ps.LimitError, "no small parameter.*truncate"),
        (FREE + FORCES, {}, ps.LimitError, "no small parameter.*truncate"),
        ((WHOLE + x * ps.cos(s)).truncate(2, e), {}, ps.LimitError, "no small parameter"),
        ((WHOLE + x).truncate(2, e), {}, ps.PoissonError, "no equilibrium"),
        (WHOLE.truncate(2, e), {"forcing": {s: 2, t: 7}}, ps.DivisorError, r"2\*phi1 - s"),
        (WHOLE.truncate(2, e).to_float(), {"forcing": {s: 7, t: 1.0}}, ps.DivisorError, "phi1 - t"),
        (WHOLE.truncate(2, e), {"tolerance": 0.5}, ps.DivisorError, "tolerance"),
        (WHOLE.truncate(2, e), {"resonances": [(2, -1)]}, ps.PoissonError, "phi1, phi2, s, t"),
        (FREE + s * x**3, {}, ps.PoissonError, "periodic"),
        (
            FREE + x**3 * ps.dependent("r", "sqrt", 2 + ps.cos(s)),
            {},
            ps.PoissonError,
            "Fourier series",
        ),
        (FREE + (x**3 / e).truncate(2, e), {}, ps.PoissonError, "power series"),
        (FREE, {"forcing": {e: 1}}, ps.PoissonError, "forcing angle"),
        (FREE, {"forcing": {s: x}}, ps.PoissonError, "real constant"),
        (FREE, {"forcing": {phi1: 3}}, ps.PoissonError, "rename"),
        (FREE, {"forcing": [s]}, ps.PoissonError, "dictionary"),
        (FREE, {"at": {x: ps.cos(s)}}, ps.PoissonError, "must be constant"),
    ],
)
def test_errors_say_what_is_wrong(method, H, options, error, words):
    with pytest.raises(error, match=words):
        method(H, 3, **options)


ROTORS = L**2 / 2 + G + e * (G * ps.cos(l - s) + L * ps.cos(g + t) + ps.cos(l - g) + ps.sin(s - t))


@pytest.mark.parametrize("method", [al.deprit, al.zeipel])
@pytest.mark.parametrize("options", [{}, {"fast": [l, g, t]}, {"resonances": [l - s]}])
def test_a_small_parameter_gives_what_dummy_actions_do(method, options, tmp_path):
    forcing, options = {s: ps.variables("n") + e, t: 3}, {"parameter": e, "order": 2, **options}
    whole = method(ROTORS + forcing[s] * J + 3 * N, [l, g, s, t], [L, G, J, N], **options)
    for _ in range(2):
        found = method(ROTORS, [l, g], [L, G], forcing=forcing, checkpoint=tmp_path, **options)
        assert found.normal_form == whole.normal_form.subs({J: 0, N: 0})
        assert found.old_from_new == {z: whole.old_from_new[z] for z in (l, g, L, G)}
        assert found.divisors == whole.divisors and list(found.frequencies) == [l, g]
    shown = [*found.collection().values(), *found.integrals]
    assert {str(z) for f in shown for z in f.variables} == {*"lgLGesnt"}
    rates = {**al.hamilton_equations(ROTORS, [l, g], [L, G]), **forcing}
    assert len(found.integrals) == 2
    for f in found.integrals:
        assert ps.total(f.diff(z) * rate for z, rate in rates.items()).equals(0)
    with pytest.raises(ps.PoissonError, match="forcing"):
        method(ROTORS, [l, g], [L, G], forcing={s: 2, t: 3}, checkpoint=tmp_path, **options)


def test_closed_forms_and_a_second_call_that_removes_a_slow_forcing():
    D = kp.Orbit(elements="delaunay")
    angles, actions = [D[z] for z in "lgh"], [D[z] for z in "LGH"]
    oblate = D.convert(kp.geopotential(2, 0).subs({"C_2_0": 1}))
    H = -(D["mu"] ** 2) / (2 * D["L"] ** 2) + d**2 * oblate * (1 + ps.cos(t))
    options = {"parameter": d, "order": 2}
    first = al.deprit(H, angles, actions, fast=angles[:1], forcing={t: d}, **options)
    second = al.deprit(first.normal_form, angles, actions, fast=[t], forcing={t: d}, **options)
    whole = [*angles, t], [*actions, J]
    one = al.deprit(H + d * J, *whole, fast=angles[:1], **options)
    two = al.deprit(one.normal_form, *whole, fast=[t], **options)
    assert second.normal_form.equals(two.normal_form.subs({J: 0}))
    node = first.then(second).to_new(D["h"])
    assert t in node.variables and node.equals(one.then(two).to_new(D["h"]))


@pytest.mark.parametrize("method", [al.deprit, al.zeipel])
def test_the_mean_over_a_fast_forcing_holds_kapitzas_potential(method):
    H = e * (px**2 / 2 + x**2 * ps.cos(s))
    result = method(H, [x], [px], parameter=e, order=3, forcing={s: 1})
    assert result.normal_form == (e * px**2 / 2 + e**3 * x**2).truncate(3, e)
    with pytest.raises(ps.DivisorError, match="g - s"):
        method(G + e * ps.cos(g - s), [g], [G], parameter=e, order=1, forcing={s: 1})


def test_no_time_of_stability_is_given_inside_a_tongue():
    (x, p, e), M = ps.variables("x p e"), ps.angles("M")
    H = (p * p + (1 + e * ps.cos(M)) * x * x) / 2 + x**4 / 4
    normal = al.birkhoff(H.truncate(4, e), [x], [p], degree=6, forcing={M: 2.02})
    assert normal.stability(0.001, values={e: 0.005}).time > 1e6
    for inside in (0.041, 0.06):  # the tongue begins at e = 0.04
        with pytest.raises(ps.PoissonError, match="does not converge"):
            normal.stability(0.001, values={e: inside})
    with pytest.raises(ps.PoissonError, match=r"forcing=\{M: rate\}"):
        al.birkhoff(H, [x], [p], degree=4)
