import math
import pickle
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import giant_planets
from support.convergence import observed_order

import algorithms as al
import kepler_processor as kp
import poisson as ps
from algorithms.planetary import _fit

N = [1, 0.2914142]
LONGITUDES, ALPHA, BETA = [0.4, 2.2, 5], np.array([1, 0.6j, -0.7]), np.array([0.3j, 0.4, -0.2])
SAVED = Path(__file__).parent / "saved"


def error(motion, revolutions=1000):
    """The greatest distance from a numerical integration, for each body."""
    times = np.linspace(0, 2 * np.pi * revolutions, 50)
    equations = al.nbody_equations(motion.theory.masses)
    start = equations.initial(*motion.states(0))
    true = equations.state(al.taylor_integration(equations, start, times[-1], keep=times)(times))[0]
    return np.linalg.norm(motion.position(times) - true, axis=-1).max(axis=0)


def moving(theory, size, **options):
    count = len(theory.masses)
    return theory.motion(LONGITUDES[:count], size * ALPHA[:count], size * BETA[:count], **options)


@cache
def pair(degree, order):
    return al.planetary_theory([1e-3, 6e-4], N, degree, order)


@pytest.mark.parametrize("degree", [1, 4, 7])
def test_with_no_mass_the_series_are_the_keplerian_processors(degree):
    theory, link = al.planetary_theory([0, 0], N, degree), al.laplace_variables(degree)
    x, y, z = kp.Orbit(elements="laplace").coordinates(degree)
    lam = ps.angles("lam")
    for j, (p, w) in enumerate(zip(theory.p, theory.w, strict=True), start=1):
        assert p.precision is None and not p.is_approximate
        images = {f"lam{j}": 0}
        for slow, fast in ("alpha", "A"), ("beta", "B"):
            images[f"{slow}{j}"] = link.from_keplerian[fast]
            images[f"{slow}_bar{j}"] = link.from_keplerian[f"{fast}_bar"]
        turn = ps.exp(ps.I * lam).to_exponential() * ps.exp(ps.I * link.longitude_shift)
        ours = ((1 - p.subs(images)) * turn, w.subs(images))
        for f, g in zip(ours, (x + ps.I * y, z), strict=True):
            assert (f - g).limits == g.limits and not f - g


def test_the_link_to_the_keplerian_variables_goes_both_ways():
    link = al.laplace_variables(6)
    for name, f in link.from_keplerian.items():
        assert f.subs(link.to_keplerian).without_limits() == name
    assert link.longitude_shift.lowest_degree() == 4
    assert link.w.subs(link.from_keplerian).equals(kp.Orbit(elements="laplace").coordinates(6)[2])


@pytest.mark.parametrize("e", [0, 0.3, 0.95])
def test_jordans_variables_solve_the_variational_equations(e):
    jordan = al.jordan_variables()

    def at(matrix, M):
        return np.array([[float(f.evaluate({"e": e, "M": M})) for f in row] for row in matrix])

    def rates(M, variations):
        r = kp.state_from_elements((1, e, 0, 0, 0, M))[0]
        dr, dv = variations.reshape(2, 3, 6)
        tide = 3 * np.outer(r, r) / (r @ r) ** 2.5 - np.eye(3) / (r @ r) ** 1.5
        return np.concatenate([dv, tide @ dr]).ravel()

    run = solve_ivp(rates, (1, 5), at(jordan.matrix, 1).ravel(), "DOP853", rtol=1e-12, atol=1e-12)
    flow = at(jordan.inverse, 5) @ run.y[:, -1].reshape(6, 6)
    assert abs(flow - (np.eye(6) + 4 * at(jordan.form, 0))).max() < 1e-9


@pytest.mark.parametrize("m", [1e-3, 1e-6])
@pytest.mark.parametrize(("shares", "n"), [([1, 0.3], N), ([0.2, 1e-5, 1], [0.37, 1.7, 0.011])])
def test_the_first_order_frequencies_are_laplace_and_lagranges(m, shares, n):
    masses = m * np.array(shares)
    theory = al.planetary_theory(masses, n)
    classical = al.laplace_lagrange(masses, np.cbrt((1 + masses) / np.square(n)), n)
    assert theory.perihelion_frequencies == pytest.approx(
        classical.perihelion_frequencies, rel=m, abs=0
    )
    assert theory.node_frequencies == pytest.approx(classical.node_frequencies, rel=m, abs=0)


def test_the_intermediate_orbit_is_plane_and_turns_with_the_system():
    theory = pair(1, 2)
    for p in theory.intermediate_orbit:
        assert len(p) > 20 and not p.diff("lam1") + p.diff("lam2")
    assert not theory.motion([0, 1]).position([0, 5, 50])[..., 2].any()


def test_the_secular_system_holds_only_slow_variables():
    system = pair(3, 2).secular_system
    assert [str(x) for x in system] == ["alpha1", "alpha2", "beta1", "beta2", "lam1", "lam2"]
    assert not any(x.is_angle for f in system.values() for x in f.variables)
    assert {sum(term.powers.values()) for term in system["alpha1"].terms()} == {1, 3}
    assert system["lam2"].coefficient(1) == N[1] and system["lam2"].degree() == 2


def test_the_moon_has_hills_orbit_and_motions():
    m = 0.07480133
    hill = al.hill_lunar_theory(m=Fraction(m))
    theory = al.planetary_theory([0], [m], tolerance=1e-14).with_moon(1, 1, order=28)
    assert theory.perihelion_frequencies[1] == pytest.approx(float(hill.perigee_rate), abs=1e-13)
    assert theory.node_frequencies[1] == pytest.approx(float(hill.node_rate), abs=1e-13)
    D = np.linspace(0, 6, 25)
    ours = (1 - theory.intermediate_orbit[1].evaluate({"lam1": 0, "lam2": D})) * np.exp(1j * D)
    assert abs(ours - hill.x.evaluate({"D": D}) - 1j * hill.y.evaluate({"D": D})).max() < 1e-13


@pytest.mark.slow
def test_a_moon_with_mass_meets_numerical_integration_among_planets():
    planets, share = al.planetary_theory([1e-4, 1e-6], [0.04, 0.0117123], 2), 0.1

    def miss(**options):
        theory = planets.with_moon(1, 1, order=6, **{"mass_ratio": share / (1 - share), **options})
        motion, times = moving(theory, 1e-4), np.linspace(0, 60, 20)
        split = np.array([[1, 0, -share], [0, 1, 0], [1, 0, 1 - share]])
        equations = al.nbody_equations([1e-4 * (1 - share), 1e-6, 1e-4 * share])
        start = equations.initial(split @ motion.position(0), split @ motion.velocity(0))
        true = equations.state(al.taylor_integration(equations, start, 60)(times))[0]
        return abs(true[:, 2] - true[:, 0] - motion.position(times)[:, 2]).max() / theory.axes[2]

    misses = [miss(legendre_degree=degree) for degree in (2, 3, 4)]
    # What is left comes of taking the planet and its moon for one mass in the planets' theory.
    assert misses[0] > 300 * misses[1] > 900 * misses[2] and misses[2] < 4e-7
    assert miss(mass_ratio=0) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_error_falls_with_the_masses(order):
    def miss(m):
        theory = al.planetary_theory([m, 0.6 * m], N, 1, order).with_minor_planet(0.0771828)
        return error(moving(theory, 0))

    assert np.log2(miss(1e-3) / miss(5e-4)) == pytest.approx([order + 1] * 3, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_error_falls_with_the_eccentricities(degree):
    theory = al.planetary_theory([1e-12, 1e-12], N, degree).with_minor_planet(0.0771828)
    rates = np.log2(error(moving(theory, 4e-3)) / error(moving(theory, 2e-3)))
    assert rates == pytest.approx([degree + 1] * 3, abs=0.15)


@pytest.mark.slow
def test_the_error_falls_with_both_together():
    # With e as small as m, the terms in m^2 e and m e^2 count as much as those in e^3.
    def miss(m):
        return error(
            moving(al.planetary_theory([m, 0.6 * m], N, 3, 3, tolerance=1e-3), 3 * m), 100
        ).max()

    assert observed_order(miss, 1e-3) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("method", ["birkhoff", "taylor"])
def test_the_states_meet_an_integration_in_si(method):
    mu, n = 1.32712e20, 1.99e-7
    theory = al.planetary_theory([1e-5, 6e-6], n * np.array(N), 3, mu=mu, tolerance=1e-2)
    motion, times = moving(theory, 0.005, method=method), np.linspace(0, 20 / n, 12)
    positions, velocities = motion.states(times)
    true = giant_planets.integrate(theory.masses, positions[0], velocities[0], times, mu=mu)
    assert abs(positions - true[0]).max() < 1e-6 * theory.axes[0]
    assert abs(velocities - true[1]).max() < 1e-6 * theory.axes[0] * n
    assert (positions == motion.position(times)).all()
    assert (velocities == motion.velocity(times)).all()
    for given, shape in (Fraction(1, 2), ()), (times.reshape(3, 4), (3, 4)), ([], (0,)):
        assert [x.shape for x in motion.states(given)] == [(*shape, 2, 3)] * 2


def test_the_energy_stays_while_the_eccentricities_are_exchanged():
    # Over a secular period, this holds only if the mean sizes of the orbits follow the actions.
    theory = al.planetary_theory([1e-7, 6e-8], N, 5, tolerance=1e-3)
    motion, equations = moving(theory, 0.003), al.nbody_equations(theory.masses)
    times = np.linspace(0, 7 / theory.perihelion_frequencies[0], 40)
    states = zip(*motion.states(times), strict=True)
    energy = np.array([equations.energy(equations.initial(*state)) for state in states])
    assert np.ptp(energy / energy[0]) < 1e-7 * 0.003**2 / 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "orbits", "n", "tolerance"),
    [
        (1, [None, (0.4, 2.5, 1, 2)], 0.0813131, 1e-5),
        (1, [(0.1, 0.2, 3, 1), (0.2, 0.5, 1, 2)], 0.0813131, 1e-5),
        (2, [None, (0.08, 0.5, 1, 2)], N[1], 1e-6),
    ],
)
def test_about_an_ellipse_the_error_falls_with_the_masses(order, orbits, n, tolerance):
    def miss(m):
        masses = [m, m if orbits[0] else 0]
        theory = al.planetary_theory(masses, [n, 1], 1, order, orbits=orbits, tolerance=tolerance)
        return error(moving(theory, 0), 30)[1]

    assert observed_order(miss, 2e-3) == pytest.approx(order + 1, abs=0.15)


@pytest.mark.slow
def test_birkhoffs_method_meets_taylor_steps():
    theory = pair(3, 2).with_minor_planet(0.0771828)
    times = np.array([-2, 0, 1, 3]) / theory.perihelion_frequencies[-1]

    def miss(size):
        a, b = (moving(theory, size, method=x).position(times) for x in ("birkhoff", "taylor"))
        return abs(a - b).max()

    # The longitudes lack the rates of degree 4.
    assert observed_order(miss, 0.01) == pytest.approx(4, abs=0.3)


@pytest.mark.slow
def test_a_fit_recovers_the_constants_and_the_mean_motions():
    true = moving(al.planetary_theory([1e-3, 6e-4], N, 2, mu=40).with_minor_planet(0.0771828), 0.05)
    rough = al.planetary_theory([1e-3, 6e-4, 0], [1.02, 0.28, 0.08], 2, mu=40)
    fit = rough.fit(true.position(0), true.velocity(0))
    assert fit.theory.mean_motions == pytest.approx([*N, 0.0771828], rel=1e-11)
    assert abs(fit.alpha - true.alpha).max() < 1e-11 > abs(fit.beta - true.beta).max()
    assert abs(fit.position(300) - true.position(300)).max() < 1e-8


@pytest.mark.slow
def test_a_fit_over_an_arc_does_not_drift():
    start = moving(pair(3, 2), 0.03)
    states, times = (start.position(0), start.velocity(0)), np.linspace(0, 3000, 77)
    theory = al.planetary_theory(start.theory.masses, [1.01, 0.29], 2, tolerance=1e-3)
    true = giant_planets.integrate(theory.masses, *states, times, tolerance=1e-10)[0]
    at_once, over_arc = (theory.fit(*states, arc=arc).position(times) for arc in (None, 1500))
    assert abs(over_arc - true).max() < 5e-3 < abs(at_once - true).max() / 10


def test_a_fit_that_does_not_settle_is_stopped(monkeypatch):
    monkeypatch.setattr(_fit, "_MOST_DERIVATIONS", 1)
    theory = al.planetary_theory([1e-4, 0], [1, 0.09], tolerance=1e-2)
    with pytest.raises(ps.PoissonError, match="do not settle: after 1 corrections"):
        theory.fit([[1, 0, 0], [0, 5, 0]], [[0, 1, 0], [-0.447, 0, 0]])


@pytest.mark.parametrize(
    ("n", "degree", "message"),
    [
        ([2, 1], 1, r"\(1, -2\).* n1 - 2\*n2 is 0,"),
        ([2.001, 1], 1, r"\(1, -2\).* is 0\.001,"),
        ([5.00001, 2], 3, r"\(2, -5\).* 2\*n1 - 5\*n2 is 2e-05,"),
        ([1.001, 1], 1, r"\(1, -1\).* is 0\.001"),
    ],
)
def test_a_close_commensurability_is_reported(n, degree, message):
    with pytest.raises(ps.DivisorError, match=message):
        al.planetary_theory([1e-3, 1e-3], n, degree)


def test_a_commensurability_may_be_too_close_only_at_large_eccentricities():
    theory = al.planetary_theory([1e-3, 1e-3], [5.01, 2], 3, tolerance=1e-3)
    assert np.isfinite(moving(theory, 0.01).position(5)).all()
    with pytest.raises(ps.DivisorError, match=r"\(2, -5\).* is 0\.02,"):
        moving(theory, 0.15)


def saved_motion():
    theory = al.planetary_theory([1e-3], [0.05], tolerance=0.1).with_moon(
        1, 1, order=2, mass_ratio=0.01
    )
    return moving(theory.with_minor_planet(0.7, orbit=(0.001, 0.1, 1, 2)), 0.01)


@pytest.mark.parametrize("suffix", [".pst", ".psb", ".json"])
def test_a_motion_saves_and_loads(tmp_path, suffix):
    motion, path = saved_motion(), tmp_path / f"motion{suffix}"
    motion.save(path)
    for copy in al.PlanetaryMotion.load(path), pickle.loads(pickle.dumps(motion)):
        assert copy.theory.p == motion.theory.p and copy.method == "taylor"
        assert (copy.velocity([3, 70]) == motion.velocity([3, 70])).all()
    assert (
        al.PlanetaryTheory.load(path).with_minor_planet(0.3).w
        == motion.theory.with_minor_planet(0.3).w
    )


def test_a_file_of_format_1_still_opens():
    ours, saved = saved_motion(), al.PlanetaryMotion.load(SAVED / "planetary_motion_1.psb.gz")
    assert abs(saved.position([0, 9]) - ours.position([0, 9])).max() < 1e-4


def test_an_unsound_file_is_named(tmp_path):
    path = tmp_path / "theory.pst"
    pair(1, 2).save(path)
    entries = ps.load(path)
    for changed, message in [
        (entries, "no constants"),
        ({**entries, "planetary_theory": 2}, "format 2"),
        ({**entries, "bodies": 3}, "lacks the entry mean_motion3"),
        ({**entries, "mass1": -1}, "masses must be"),
        ({**entries, "bodies": 1}, "belongs to none"),
        (ps.Series(1), "no planetary theory"),
    ]:
        ps.save(changed, path)
        with pytest.raises(ps.PoissonError, match=f"theory.pst.*{message}"):
            al.PlanetaryMotion.load(path)


def test_the_exported_series_give_the_motion():
    theory = al.planetary_theory([1e-3, 6e-4], N, 2, mu=3, tolerance=1e-3)
    motion, series, scope = moving(theory, 0.03), theory.collection(), {}
    exec(ps.to_code(series, "numpy", name="planets"), scope)
    values = {}
    for j, (lam, a, b) in enumerate(
        zip(motion.longitudes, motion.alpha, motion.beta, strict=True), 1
    ):
        own = {"lam": lam, "k": a.real, "h": -a.imag, "q": -2 * b.imag, "p": -2 * b.real}
        values |= {f"{name}{j}": value for name, value in own.items()}
    sums = dict(zip(series, np.array(scope["planets"](**values)), strict=True))
    assert [sums[f"{x}2"] for x in "xyz"] == pytest.approx(motion.position(0)[1], abs=1e-13)
    # The velocity is the derivative of the position along the exported rates.
    rate = sum(series["z1"].diff(x).evaluate(values) * sums[f"rate_{x}"] for x in values)
    assert rate == pytest.approx(motion.velocity(0)[0, 2], rel=1e-5)
    assert r"\cos" in ps.to_latex(series["z1"])


@pytest.mark.parametrize(
    ("derive", "first"),
    [
        (lambda: al.planetary_theory([0], [1], 2), "x_{1}"),
        (lambda: al.laplace_variables(2), "p "),
        (al.jordan_variables, "matrix"),
    ],
)
def test_a_theory_is_saved_and_shown_by_its_collection(derive, first, tmp_path):
    theory = derive()
    ps.save(theory.collection(), tmp_path / "theory.pst")
    assert ps.load(tmp_path / "theory.pst") == theory.collection()
    assert first in theory._repr_latex_().partition("&=")[0].partition("{aligned}")[2]
    assert first in ps.to_latex(theory.collection())


def test_the_exported_matrices_of_jordan_are_inverse():
    series, scope = al.jordan_variables().collection(), {}
    exec(ps.to_code(series, "numpy", name="jordan"), scope)
    values = dict(zip(series, scope["jordan"](e=0.4, M=1.3), strict=True))
    matrix, inverse = (
        np.array([[values.get(f"{name}{i}_{j}", 0) for j in range(1, 7)] for i in range(1, 7)])
        for name in ("matrix", "inverse")
    )
    assert abs(matrix @ inverse - np.eye(6)).max() < 1e-13


def test_the_exported_link_leads_from_the_elements_to_the_position():
    series, kappa, zeta = al.laplace_variables(5).collection(), 0.01 + 0.004j, 0.003 - 0.008j
    at = {
        "kappa": kappa,
        "kappa_bar": kappa.conjugate(),
        "zeta": zeta,
        "zeta_bar": zeta.conjugate(),
    }
    fast = {name: series[name].evaluate(at) for name in ("A", "A_bar", "B", "B_bar")}
    x, y, z = (f.evaluate(at | {"lam": 0}) for f in kp.Orbit(elements="laplace").coordinates(8))
    turn = np.exp(1j * series["longitude_shift"].evaluate(at))
    assert (1 - series["p"].evaluate(fast)) * turn == pytest.approx(x + 1j * y, abs=1e-10)
    assert series["w"].evaluate(fast) == pytest.approx(z, abs=1e-10)
    assert series["kappa"].evaluate(fast) == pytest.approx(kappa, abs=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.planetary_theory([], []), "one number for each planet"),
        (lambda: al.planetary_theory([-1e-3], [1]), "masses must be from 0"),
        (lambda: al.planetary_theory([0, 0], [1]), r"shape \(2,\)"),
        (lambda: al.planetary_theory([0], [0]), "positive"),
        (lambda: al.planetary_theory([0], [1], 0), "degree must be at least 1"),
        (lambda: al.planetary_theory([0], [1], orbits=[(1, 0, 0, 0)]), "eccentricity"),
        (
            lambda: pair(1, 2).with_minor_planet(0.5, orbit=(0.5, 0, 0, 0)),
            "planets 1 and 3 overlap",
        ),
        (lambda: pair(1, 2).with_moon(3, 100), r"one of \[1, 2\]"),
        (lambda: pair(1, 2).with_moon(1, 2), "no small perturbation"),
        (lambda: pair(1, 2).motion([0, 0], [0.1, "a"]), "alpha must be"),
        (lambda: pair(1, 2).motion([0, 0], method="euler"), "'birkhoff' or 'taylor'"),
        (lambda: pair(1, 2).motion([0, 0]).position(math.nan), "finite"),
        (lambda: pair(1, 2).motion([0, 0]).states("noon"), "the times"),
        (lambda: pair(1, 2).fit([[1, 0, 0], [2, 0, 0]], [[0, 1, 0], [0, 3, 0]]), "body 2"),
        (lambda: saved_motion().theory.motion([0] * 3, method="birkhoff"), "no equilibrium"),
        (lambda: pair(1, 2).motion([0, 0], [Fraction(9, 10), 0.1j]), "diverge for alpha"),
        (lambda: saved_motion().theory.perihelion_frequencies, "no equilibrium"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
