"""The members of an orbit theory, its files, and what it refuses."""

import dataclasses
import math
import pickle
from functools import cache

import numpy as np
import pytest
from support.forced_orbit import integrated
from support.published_data import published

import algorithms as al
import kepler_processor as kp
import poisson as ps

ORBIT, DELAUNAY = kp.Orbit(), kp.Orbit(elements="delaunay")
k, J2, nu, theta = *ps.variables("k J2 nu"), ps.angles("theta")
a, e, eta, mu, rho = (ORBIT[name] for name in ("a", "e", "eta", "mu", "rho"))
x, y, z = (a * axis for axis in ORBIT.coordinates())
r = a * rho
OBLATE = kp.geopotential(2, 0).subs({"C_2_0": -J2})
TURNING = k * (x * ps.cos(theta) + z * ps.sin(theta))
VALUES = {"mu": 1, "k": 1e-4, "nu": 2e-3, "theta": 0.3}
START = kp.state_from_elements((1.3, 0.2, 0.7, 0.4, 1, 2))
COORDINATES = ["x", "y", "z", "vx", "vy", "vz"]


@cache
def turning(order=2):
    return al.orbit_theory(TURNING, parameter=k, order=order, rates={theta: nu})


def test_the_first_order_is_the_mean_of_lagranges_equations():
    R = OBLATE + k * x * z
    theory = al.orbit_theory(R, parameter=[J2, k])
    assert theory.hamiltonian.equals(-mu / (2 * a) - ORBIT.mean(R))
    for element, rate in kp.lagrange_equations(ORBIT.mean(R)).items():
        assert theory.equations[element].equals(rate), element


def test_delaunays_equations_are_hamiltons():
    theory = al.orbit_theory(DELAUNAY.convert(OBLATE + k * x), DELAUNAY, parameter=[J2, k], order=2)
    pairs = [DELAUNAY[q] for q in "lgh"], [DELAUNAY[p] for p in "LGH"]
    for variable, rate in al.hamilton_equations(theory.hamiltonian, *pairs).items():
        assert theory.equations[variable].equals(rate), variable


def test_poynting_and_robertsons_decay():
    speed = ps.sqrt(mu / a)
    drag = -2 * k * speed * ORBIT["rho_rate"] / r**2, -k * speed * eta / (rho * r**2), 0
    rates = al.orbit_theory(0, acceleration=drag, parameter=k).equations
    assert rates[a].equals(-k * (2 + 3 * e**2) / (a * eta**3))
    assert rates[e].equals(-5 * k * e / (2 * a**2 * eta))


def test_the_mean_drag_meets_quadrature_at_any_height_of_the_scale():
    air = ps.dependent("air", "exp", 150 * (1 - r))
    drag = -k * air * mu / a * (2 / rho - 1), 0, 0
    found = al.orbit_theory(0, acceleration=drag, axes="velocity", parameter=k, e_order=3).equations
    true, anomalies = kp.gauss_equations(drag, axes="velocity"), np.arange(200) * math.tau / 200

    def error(element, eccentricity):
        point = {a: 1.0, e: eccentricity, mu: 1, k: 1}
        mean = true[element].evaluate(point | {"M": anomalies}).mean()
        return abs(found[element].evaluate(point) / mean - 1)

    for element in (a, e):
        assert math.log2(error(element, 0.1) / error(element, 0.05)) == pytest.approx(4, abs=0.35)


def test_the_two_corrections_undo_each_other_in_every_element():
    def misses(size):
        theory, values = turning(), VALUES | {"k": size, "nu": 20 * size}
        mean = {"a": 1.3, "e": 0.2, "i": 0.7, "Omega": 0.4, "omega": 1.0, "M": 2.0}

        def moved(elements, corrections):
            point = values | elements | {"s": math.sin(elements["i"] / 2)}
            return {name: v + corrections[name].evaluate(point) for name, v in elements.items()}

        osculating = moved(mean, theory.corrections)
        state = theory.propagator(values).to_osculating(list(mean.values()))
        true, back = kp.elements_from_state(*state), moved(osculating, theory.inverse_corrections)
        pairs = (back.values(), mean.values()), (osculating.values(), true)
        return np.array([np.abs(np.subtract([*u], [*v])).max() for u, v in pairs])

    assert np.log2(misses(2e-4) / misses(1e-4)) == pytest.approx([3, 3], abs=0.2)


@pytest.mark.parametrize(("eccentricity", "i"), [(0, 0), (0.1, 1), (0, math.pi), (0.6, 2.5)])
def test_the_generated_maps_are_those_of_the_propagator(eccentricity, i):
    theory, code = turning(), {}
    for name in ("state", "mean_elements"):
        arguments = [*VALUES, *(kp.Elements._fields if name == "state" else COORDINATES)]
        exec(generated(name, tuple(arguments)), code)  # both into one module
    start = kp.state_from_elements((1.3, eccentricity, i, 0.4, 1, 2))
    mean = theory.propagator(VALUES).to_mean(*start)
    assert code["state"](*VALUES.values(), *mean) == pytest.approx(np.ravel(start), abs=1e-13)
    found = code["mean_elements"](*VALUES.values(), *np.ravel(start))
    assert found[0] == pytest.approx(mean.a, abs=1e-10)
    assert np.allclose(kp.state_from_elements(found), kp.state_from_elements(mean), atol=1e-8)


@cache
def generated(name, arguments):
    return ps.to_code(getattr(turning(), name), "numpy", name=name, arguments=arguments)


def test_states_are_by_time_and_body_and_go_backward():
    propagator = turning().propagator(VALUES)
    starts = np.array([START, kp.state_from_elements((1, 0, 0, 0, 0, 1))]).swapaxes(0, 1)
    both = np.array(propagator.states(*starts, [[50], [0], [-50], [50]]))
    assert both.shape == (2, 4, 2, 3) and both[:, 1] == pytest.approx(starts, abs=1e-13)
    assert both[:, 0, 1] == pytest.approx(np.array(propagator.states(*starts[:, 1], 50)), abs=1e-12)
    earlier = turning().propagator(VALUES | {"theta": 0.3 - 50 * VALUES["nu"]})
    assert np.array(earlier.states(*both[:, 2, 0], 50)) == pytest.approx(starts[:, 0], abs=1e-9)


def test_the_states_are_the_same_in_any_units_and_with_floats():
    def states(length, time, R):
        values = {"mu": length**3 / time**2, "R": length, "k": 1e-5 / time**2}
        start = START[0] * length, START[1] * length / time
        theory = al.orbit_theory(R, parameter={J2: 1, k: 2}, order=2)
        found = theory.propagator(values, J2=1e-3).states(*start, [30 * time, 300 * time])
        return found[0] / length

    exact = states(1, 1, OBLATE * 37 / 100 + k * x * z * 3 / 10)
    for units in [(6.4e8, 800.0), (4e-5, 2.5e-5)]:
        assert states(*units, 0.37 * OBLATE + 0.3 * k * x * z) == pytest.approx(exact, abs=1e-10)


def test_floats_leave_no_residue_of_a_zero():
    R = kp.geopotential(3, 1).subs({"C_3_1": k, "S_3_1": 0, "theta": 0})
    exact = al.orbit_theory(R * 27 / 25000, parameter=k, order=2).hamiltonian
    rounded = al.orbit_theory(R * 1.08e-3, parameter=k, order=2).hamiltonian
    assert rounded.precision == 53 and len(rounded) == len(exact)


def test_a_label_and_constants_with_the_names_of_the_derivation():
    orbit, names = kp.Orbit("1"), ["beta", "G", "p1", "r1", "i1", "e", "w"]
    R = k * math.prod(ps.variables(names)) * orbit["a"] * orbit.coordinates()[2]
    values = dict.fromkeys(names, 1) | {"mu1": 1, "k": 1e-4}
    found = al.orbit_theory(R, orbit, parameter=k, order=2).propagator(values).states(*START, 30)
    plain = al.orbit_theory(k * z, parameter=k, order=2).propagator(mu=1, k=1e-4).states(*START, 30)
    assert np.array(found) == pytest.approx(np.array(plain), abs=1e-13)


def test_limits_of_the_force_carry_over_or_are_refused():
    known = (k * z / (1 - k.truncate(2, k))).truncate(2, k)
    assert al.orbit_theory(known, parameter=k, order=2).hamiltonian.limits
    with pytest.raises(ps.LimitError):
        al.orbit_theory(known, parameter=k, order=3)
    tilt = ps.variables("tilt")
    R = k * (z + x * ps.sin(tilt.truncate(2, tilt)))
    found = al.orbit_theory(R, parameter=k, order=2)
    whole = al.orbit_theory(k * (z + x * tilt), parameter=k, order=2)
    for series, true in (
        (found.hamiltonian, whole.hamiltonian),
        (found.corrections["G"], whole.corrections["G"]),
    ):
        assert "tilt^3" in str(series.limits) + str(series) and series.equals(true)


@pytest.mark.parametrize("remove", [[], ["M'"]])
def test_the_propagator_takes_the_known_terms_of_a_limited_force(remove):
    R = kp.third_body(2).subs({"s'": 0, "Omega'": 0, "omega'": 0}).truncate(1, "e'")
    values = {"mu": 1, "mu'": 1e-4, "a'": 1, "e'": 0.01, "M'": 0, "n'": 1e-2}
    limited, known = (
        al.orbit_theory(x, parameter={"mu'": 2}, order=2, remove=remove)
        for x in (R, R.without_limits())
    )
    found, true = (x.propagator(values).states(*START, 30) for x in (limited, known))
    assert np.allclose(found, true, rtol=0, atol=1e-13) and len(limited.hamiltonian.limits) == 2
    state = values | dict(zip(COORDINATES, np.ravel(START), strict=True))
    assert limited.mean_elements["a"].evaluate(state) == known.mean_elements["a"].evaluate(state)


def test_a_theory_is_saved_typeset_and_pickled(tmp_path):
    theory = turning(1)
    for suffix in ("pst", "psb", "json", "csv"):
        ps.save(theory, tmp_path / f"theory.{suffix}")
        assert dict(ps.load(tmp_path / f"theory.{suffix}")) == theory.collection()
    ps.save(theory.mean_elements, tmp_path / "map.psb")
    assert dict(ps.load(tmp_path / "map.psb")) == theory.mean_elements
    assert r"\theta" in ps.to_latex(theory) and "aligned" in theory._repr_latex_()
    again = pickle.loads(pickle.dumps(theory))
    assert again.corrections["u"] == theory.corrections["u"]
    propagator = pickle.loads(pickle.dumps(theory.propagator(VALUES)))
    assert propagator.to_mean(*START) == again.propagator(VALUES).to_mean(*START)


@pytest.mark.parametrize(
    ("R", "options"),
    [
        (OBLATE + k * x, {"parameter": {J2: 1, k: 2}}),
        (OBLATE + k * z**2, {"parameter": {J2: 1, k: 2}, "remove": ["omega"]}),
        (OBLATE, {"parameter": {J2: 1, k: 2}, "acceleration": (0, k, 0), "e_order": 1}),
    ],
)
def test_a_checkpoint_resumes_to_each_higher_order(R, options, tmp_path):
    for order in (1, 2, 3, 2):
        resumed = al.orbit_theory(R, order=order, checkpoint=tmp_path, **options)
        fresh = al.orbit_theory(R, order=order, **options)
        assert resumed.collection(corrections=False) == fresh.collection(corrections=False)
        if order < 3:
            assert resumed.corrections["G"] == fresh.corrections["G"]


def test_a_missing_generator_stays_missing_in_a_checkpoint(tmp_path):
    for _ in range(2):
        theory = al.orbit_theory(OBLATE + k * z**2, parameter=[J2, k], order=2, checkpoint=tmp_path)
        with pytest.raises(ps.PoissonError, match=r"the term .*phi.*e_order=8.*periodic_order=1"):
            theory.corrections["r"]
    with pytest.raises(ps.PoissonError, match="at the order 2, the term"):
        al.orbit_theory(OBLATE + k * z**2, parameter=[J2, k], order=3, checkpoint=tmp_path)


def test_a_gravity_field_goes_straight_in():
    field = kp.read_icgem(published("icgem/g007_eigen_05c_coef")).truncated(3)
    position, spin = ps.variables("x y z"), 7.292e-5
    harmonics = kp.solid_harmonics(position, 3)
    U = 0
    for (l, m), (cosine, sine) in harmonics.items():
        norm = math.sqrt((2 - (m == 0)) * (2 * l + 1) / math.perm(l + m, 2 * m)) * (l > 0)
        U += norm * field.radius**l * (field.C[l, m] * cosine + field.S[l, m] * sine)
    pull = ps.evaluator([field.mu * U.diff(axis) for axis in position], position)

    def force(t, r, _):
        c, s = math.cos(spin * t), math.sin(spin * t)
        turn = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
        return pull(*(turn @ r)) @ turn

    start, times = ([7e6, 0, 0], [0, 5e3, 5.7e3]), np.linspace(0, 2e4, 20)
    true, _ = integrated(force, *start, times, mu=field.mu)
    found = al.orbit_theory(field, order=2).propagator(theta=0, theta_rate=spin)
    zonal = al.orbit_theory(field.truncated(3, 0), order=2).propagator()
    whole, part = (np.abs(x.states(*start, times)[0] - true).max() for x in (found, zonal))
    assert whole < 0.1 * part and whole < 50


def test_a_high_degree_does_not_overflow():
    field = kp.read_icgem(published("icgem/g007_eigen_05c_coef"))
    C = np.zeros((31, 31))
    C[0, 0], C[30, 0] = 1, 1e-7
    field = dataclasses.replace(field, C=C, S=0 * C)
    point = {mu: field.mu, "R": field.radius, a: 7e6, e: 0.05, "s": 0.5, "omega": 1.0, "eps": 1}
    true = kp.geopotential(field).evaluate(point | {"M": np.arange(100) * math.tau / 100}).mean()
    found = (al.orbit_theory(field).hamiltonian + mu / (2 * a)).evaluate(point)
    assert found == pytest.approx(-true, rel=1e-9)


TIDE = kp.third_body(2)
DISTANCE = ps.dependent("distance", "sqrt", 100 + r**2 - 20 * x)


@pytest.mark.parametrize(
    ("R", "options", "message"),
    [
        (k * x, {"parameter": None}, "name the small parameters"),
        (k * x + y, {}, "must vanish with the small parameters k"),
        (x / k, {}, "power series in k"),
        (k * x, {"order": 0}, "at least 1"),
        (k * x, {"order": 2, "periodic_order": 3}, "periodic_order must be at most 2"),
        (k * x, {"e_order": 10**6}, "e_order must be at most"),
        (k * x, {"orbit": kp.Orbit(elements="poincare")}, "have no closed forms"),
        (k * x.truncate(3, e), {}, "give it in closed form"),
        (k * x.subs({e: ps.Series(1) / 10}), {}, "not the orbit's own"),
        (DELAUNAY.convert(k * x), {}, "not the orbit's own"),
        (k * x, {"orbit": kp.Orbit("1")}, "none of the orbit's variables"),
        (k * x * ORBIT["M"], {}, "must be periodic"),
        (k * ORBIT["s"], {}, "as a function of the position"),
        (k * ps.variables("_w"), {}, "kept for the derivation"),
        (k * ps.sqrt(r), {}, "no integral in closed form.*e_order=8"),
        (k / DISTANCE, {"e_order": 2}, "Expand it first"),
        (k * ps.dependent("bump", "exp", ps.cos(ORBIT["omega"])), {}, "plain sines and cosines"),
        (k * ps.dependent("bump", "exp", ps.cos(ORBIT["Omega"])), {}, "neither a Fourier series"),
        (k * x, {"acceleration": (k, k)}, "three parts"),
        (k * x, {"axes": "tangent"}, "'radial' or 'velocity'"),
        (k * x, {"acceleration": (k, 0, 0), "remove": ["omega"]}, "only the short periods"),
        (k * x, {"rates": {"omega": nu}}, "omega is none"),
        (TURNING, {"rates": {theta: 0.1}}, "holds no small parameter"),
        (TURNING, {"rates": {theta: 2 * ps.pi / nu}}, "holds no small parameter"),
        (TURNING, {"rates": {theta: ps.pi}}, "holds no small parameter"),
        (TURNING, {"rates": {theta: nu * e}}, "must be constant"),
        (TURNING, {"fast": [theta]}, "holds theta too.*e_order"),
        (TURNING, {"remove": [theta]}, "give it a higher order"),
        (TURNING, {"remove": ["psi"]}, "not one of the angles"),
        (TURNING, {"resonances": [theta / 2]}, "integer combination"),
        (
            TIDE + OBLATE,
            {"parameter": {J2: 2, "mu'": 3}, "order": 3, "remove": ["omega"]},
            "come before",
        ),
        (
            TIDE + OBLATE,
            {"parameter": {J2: 1, "mu'": 2}, "order": 2, "remove": ["M'"]},
            "another angle moves",
        ),
        (
            TIDE.subs({"e'": ps.Series(1) / 10}),
            {"parameter": {"mu'": 2}, "order": 2, "remove": ["M'"]},
            "put it in afterwards|literal eccentricity",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_problems(R, options, message):
    with pytest.raises(ps.PoissonError, match=message):
        al.orbit_theory(R, **{"parameter": k} | options)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"nu": None}, "nu must be"),
        ({"mu": -1}, "mu must be positive"),
        ({"J2": 1}, "has no J2"),
        ({"k": 0.3}, "no small perturbation"),
        ({"nu": 0.8}, "List theta in `fast`"),
    ],
)
def test_bad_values(values, message):
    with pytest.raises(ps.PoissonError, match=message):
        turning(1).propagator(VALUES | values).states(*START, 1.0)


def test_the_propagator_needs_every_value_and_a_force_of_the_position():
    with pytest.raises(ps.PoissonError, match="needs a value for nu, theta"):
        turning(1).propagator(mu=1, k=1e-3)
    theory = al.orbit_theory(k * a * eta**2 / r**3, parameter=k)
    for use in (lambda: theory.propagator(mu=1, k=1e-3), lambda: theory.state):
        with pytest.raises(ps.PoissonError, match="depends on the velocity"):
            use()


def test_what_a_theory_takes_for_small_is_measured():
    with pytest.warns(RuntimeWarning, match="theta is taken to be slow"):
        turning(1).propagator(VALUES | {"nu": 0.4}).states(*START, 1.0)
    secular = al.orbit_theory(OBLATE, parameter=J2, order=2, remove=["omega"])
    critical = kp.state_from_elements((1.3, 0.01, math.atan(2), 0, 1, 2))
    with pytest.raises(ps.DivisorError, match="critical inclination"):
        secular.propagator(mu=1, R=1, J2=1e-3).states(*critical, 1.0)
    fast = al.orbit_theory(TURNING, parameter=k, rates={theta: nu}, fast=[theta], e_order=2)
    with pytest.raises(ps.DivisorError, match="add any argument that turns slowly"):
        fast.propagator(VALUES | {"nu": 1.3**-1.5 + 1e-4}).states(*START, 1.0)
    with pytest.warns(RuntimeWarning, match="Raise e_order"):
        fast.propagator(VALUES | {"nu": 0.21}).states(*START, 1.0)
    with pytest.raises(ps.DivisorError, match="Laplace limit"):
        fast.propagator(VALUES).states(*kp.state_from_elements((1, 0.7, 1, 0, 0, 0)), 1.0)


def test_an_orbit_that_falls_in_gives_the_time():
    brake = al.orbit_theory(0, acceleration=(0, -k / r**4, 0), parameter=k, e_order=2)
    # On a circle da/dt = -2 k a^(-5/2), so the fall from a = 1 takes 1/(7 k).
    with pytest.raises(ps.PoissonError, match=r"the mean motion ends near the time 142\d"):
        brake.propagator(mu=1, k=1e-4).mean_elements((1, 0, 0, 0, 0, 0), 2000)
