import math
import pickle
from decimal import Decimal
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
from support.convergence import observed_order
from support.oblate_planet import integrated

import algorithms as al
import kepler_processor as kp
import poisson as ps

L, G, H, mu, R, J2, J3 = ps.variables("L G H mu R J2 J3")
theory = cache(al.zonal_theory)


def harmonics(size, zonals):
    return {n: size if n == 2 else (-2.0, 1.5, 1.0)[n % 3] * size**2 for n in zonals}


@cache
def planet(order, size, zonals=(2,)):
    values = {f"J{n}": J for n, J in harmonics(size, zonals).items()}
    return theory(order, zonals=zonals).propagator(mu=1, R=1, **values)


def start(e, degrees):
    return kp.state_from_elements((1.1 / (1 - e), e, math.radians(degrees), 0.4, 1.0, 2.0))


def position_errors(e, degrees, size, span, zonals=(2,)):
    times = np.linspace(0, span * (1 - e) ** -1.5, 200)
    true, _ = integrated(*start(e, degrees), times, harmonics(size, zonals))
    found = (planet(n, size, zonals).states(*start(e, degrees), times)[0] for n in (1, 2, 3))
    return np.array([np.linalg.norm(x - true, axis=1).max() for x in found])


def test_brouwers_hamiltonian():
    k, c, x = J2 * R**2 / 2, H / G, L / G
    second = (
        Fraction(15, 32) * x**5 * (1 - 18 * c**2 / 5 + c**4)
        + Fraction(3, 8) * x**6 * (1 - 3 * c**2) ** 2
        - Fraction(15, 32) * x**7 * (1 - 2 * c**2 - 7 * c**4)
    )
    published = (
        -(mu**2) / (2 * L**2)
        - mu**4 * k / (L**3 * G**3) * (3 * c**2 - 1) / 2
        - mu**6 * k**2 / L**10 * second
    )
    assert theory(2).secular_hamiltonian == published.truncate(2, J2)
    assert theory(3).secular_hamiltonian.truncate(2, J2) == published.truncate(2, J2)


def test_roys_first_order_rates():
    n, p, sin2 = mu**2 / L**3, G**2 / mu, 1 - H**2 / G**2
    size, rates = 3 * J2 * R**2 / (2 * p**2), theory(1).rates
    assert rates["M"].equals(n * (1 + size * (1 - 3 * sin2 / 2) * G / L))
    assert rates["omega"].equals(n * size * (2 - 5 * sin2 / 2))
    assert rates["Omega"].equals(-n * size * H / G)


def test_roys_long_period_terms_of_the_third_harmonic():
    a, e = ps.variables("a e")
    i, omega = ps.angles("i omega")
    size = J3 / J2 * R / a * ps.sin(omega) / 2
    found = theory(1, zonals=(2, 3)).long_period
    of_e, of_i = (J3 * found[x].without_limits().diff(J3) for x in "ei")
    assert of_e.equals(-size * ps.sin(i))
    assert of_i.equals(size * e * ps.reciprocal(1 - e**2) * ps.cos(i))


def test_the_limits_count_higher_harmonics_twice():
    third = theory(3, zonals=(2, 3, 4))
    assert third.secular_hamiltonian.without_limits().degree(J3) == 2
    assert third.secular_hamiltonian.subs({J3: 0, "J4": 0}).equals(theory(3).secular_hamiltonian)
    with pytest.raises(ps.LimitError):
        third.corrections["r"].coefficient(J2 * J3)
    # With J3 as large as J2, the unknown term J3^2/J2 is of the first order.
    with pytest.raises(ps.LimitError):
        theory(2, zonals=(2, 3)).secular_hamiltonian.subs({J3: J2}).coefficient(J2)


def test_the_critical_divisor_is_literal_and_only_in_the_long_periods():
    assert "(4 - 5*sin_i^2)" in str(theory(2).long_period["omega"])
    assert not any("4 - 5" in str(f) for f in theory(2).short_period.values())


@pytest.mark.parametrize("name", ["r", "r_dot", "G", "turn_radial", "turn_normal"])
def test_the_regular_corrections_divide_by_neither_e_nor_the_sine(name):
    f = theory(3, zonals=(2, 3, 4)).corrections[name].without_limits()
    assert f and f.lowest_degree("e") >= 0 and f.lowest_degree("sin_i") >= 0


@pytest.mark.parametrize("order", [2, 3])
def test_the_corrections_of_every_element_agree_with_the_state(order):
    mean, zonals = kp.Elements(1.7, 0.3, 0.7, 0.4, 1.0, 2.0), (2, 3)

    def in_all_sets(elements):
        position, velocity = kp.state_from_elements(elements)
        r, L = np.linalg.norm(position), math.sqrt(elements.a)
        u = elements.omega + kp.Orbit()["f"].evaluate(elements._asdict())
        more = {"L": L, "G": L * math.sqrt(1 - elements.e**2), "r": r, "u": u}
        return elements._asdict() | more | {"r_dot": position @ velocity / r}

    def errors(size):
        true = in_all_sets(kp.elements_from_state(*planet(order, size, zonals).to_osculating(mean)))
        values = mean._asdict() | {"mu": 1, "R": 1, "J2": size, "J3": -2 * size**2}
        corrections = theory(order, zonals=zonals).corrections
        return {
            name: true[name] - x - corrections[name].evaluate(values)
            for name, x in in_all_sets(mean).items()
        }

    large, small = errors(2e-3), errors(1e-3)
    assert abs(large.pop("r")) < 1e-14  # the state is made from this one
    for name in large:
        assert math.log2(abs(large[name] / small[name])) == pytest.approx(order, abs=0.1), name


def test_the_two_changes_make_up_the_whole_at_first_order():
    first = theory(2, zonals=(2, 3, 4))
    for name, whole in first.corrections.items():
        assert whole.equals(first.short_period[name] + first.long_period[name]), name


@pytest.mark.parametrize("degrees", [0, 35, 98, 180])
@pytest.mark.parametrize("e", [0, 0.01, 0.7])
def test_the_periodic_error_falls_at_its_order(e, degrees):
    large, small = (position_errors(e, degrees, size, 10) for size in (0.004, 0.002))
    assert np.log2(large / small) == pytest.approx([2, 2, 3], abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [0, 35, 98])
@pytest.mark.parametrize("e", [0, 0.01, 0.7])
def test_the_drift_falls_at_its_order(e, degrees):
    # Over a time of the order of 1/J2, a drift of J2^(n + 1) makes an error of J2^n.
    large, small = (position_errors(e, degrees, size, 1.5 / size) for size in (0.006, 0.003))
    assert np.log2(large / small) == pytest.approx([1, 2, 3], abs=0.25)


@pytest.mark.parametrize(("e", "degrees"), [(0, 0), (0.01, 98), (0.7, 35)])
def test_the_error_falls_as_fast_with_higher_harmonics(e, degrees):
    zonals = (2, 3, 4, 5)
    large, small = (position_errors(e, degrees, size, 10, zonals) for size in (0.004, 0.002))
    assert np.log2(large / small) == pytest.approx([2, 2, 3], abs=0.2)


@pytest.mark.slow
def test_the_drift_falls_as_fast_with_higher_harmonics():
    errors = [position_errors(0.1, 40, size, 1.5 / size, (2, 3, 4, 5)) for size in (0.01, 0.005)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx([1, 2, 3], abs=0.25)


@pytest.mark.slow
def test_the_fourth_order_gains_another():
    def error(size):
        times = np.linspace(0, 20, 50)
        true, _ = integrated(*start(0.2, 35), times, {2: size})
        return np.abs(planet(4, size).states(*start(0.2, 35), times)[0] - true).max()

    assert observed_order(error, 0.01) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("order", [2, 3, 6, pytest.param(12, marks=pytest.mark.slow)])
def test_the_equatorial_hamiltonian_meets_the_radial_action(order):
    energy, momentum = Fraction(-1, 4), Fraction(5, 4)

    @mpmath.workdps(20 + 6 * order)
    def error(size):
        # r^3 times the square of the radial velocity
        cubic = [2 * mpmath.mpf(float(energy)), 2, -(float(momentum) ** 2), size]
        inner, low, high = sorted(
            x.real for x in mpmath.polyroots(cubic, extraprec=100, maxsteps=200)
        )

        def integrand(r):
            return mpmath.sqrt(cubic[0] * (r - inner) * (r - low) * (r - high) / r**3)

        action = Fraction(str(mpmath.quad(integrand, [low, high]).real / mpmath.pi))
        point = {L: momentum + action, G: momentum, H: momentum, mu: 1, R: 1, J2: Fraction(size)}
        return theory(order).secular_hamiltonian.evaluate(point) - energy

    assert observed_order(error, 2**-12) == pytest.approx(order + 1, abs=0.01)


def test_mean_elements_go_there_and_back_over_arrays():
    rng = np.random.default_rng(1)
    e, i = np.array([0, 0, 1e-9, 0.1, 0.9]), np.array([0, math.pi, 1.7, 0.5, 2.5])
    state = kp.state_from_elements((1.1 / (1 - e), e, i, *rng.uniform(0, 6, (3, 5))))
    propagator = planet(3, 1e-3, (2, 3, 4))
    mean = propagator.to_mean(*state)
    assert np.allclose(propagator.to_osculating(mean), state, rtol=0, atol=1e-12)
    positions, _ = propagator.states(*state, np.array([0.0, 3.0])[:, None])
    alone, _ = propagator.states(state[0][3], state[1][3], 3.0)
    assert positions.shape == (2, 5, 3) and positions[1, 3] == pytest.approx(alone, abs=1e-12)


def test_the_mean_hamiltonian_is_the_osculating_energy():
    position, velocity = start(0.3, 50)
    a, e, i, *_ = planet(1, 1e-3).to_mean(position, velocity)
    r, momentum = np.linalg.norm(position), math.sqrt(a * (1 - e**2))
    energy = velocity @ velocity / 2 - 1 / r + 1e-3 * (1.5 * (position[2] / r) ** 2 - 0.5) / r**3
    point = {L: math.sqrt(a), G: momentum, H: momentum * math.cos(i), mu: 1, R: 1, J2: 1e-3}
    assert theory(1).secular_hamiltonian.evaluate(point) == pytest.approx(energy, rel=1e-14)


def test_units_and_a_sun_synchronous_node():
    earth = theory(2).propagator(mu=3.986004418e14, R=6378137, J2=1.08263e-3)
    mean = kp.Elements(7.078e6, 0.001, math.radians(98.19), 0, 0, 0)
    assert earth.rates(mean)["Omega"] * 365.2422 * 86400 == pytest.approx(math.tau, rel=4e-3)
    again = pickle.loads(pickle.dumps(earth)).to_mean(*earth.to_osculating(mean, 5e3))
    assert again.a == pytest.approx(mean.a, rel=1e-13)
    assert again.Omega == pytest.approx(5e3 * earth.rates(mean)["Omega"], rel=1e-9)


@pytest.mark.parametrize("kind", [np.float32, Fraction, Decimal])
def test_numbers_of_any_type_are_worked_in_double_precision(kind):
    def after_ten_days(kind):
        earth = theory(2).propagator(mu=kind(398600), R=6378.1363, J2=1e-3)
        position, velocity = (list(map(kind, x)) for x in ([7000, 0, 0], [0, 5, 5.75]))
        return earth.states(position, velocity, 864000)[0]

    assert after_ten_days(kind) == pytest.approx(after_ten_days(float), rel=1e-12)


@pytest.mark.parametrize("degrees", [math.degrees(math.atan(2)), 63.4, 116.6])
@pytest.mark.parametrize("e", [0, 0.7])
def test_the_critical_inclination_is_refused_with_the_reason(e, degrees):
    with pytest.raises(ps.DivisorError, match=r"too near a critical one.*4 - 5 sin\^2 i"):
        planet(2, 1e-3).states(*start(e, degrees), 1.0)


def test_an_orbit_a_degree_from_the_critical_is_answered_well():
    assert position_errors(0.1, 62.4, 1e-3, 30)[2] < 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.zonal_theory(0), "order must be at least 1"),
        (lambda: al.zonal_theory(zonals=4), "zonals lists degrees"),
        (lambda: al.zonal_theory(zonals=[1]), "at least 2"),
        (lambda: theory(1).propagator(mu=1, R=1, J2=1e-3, J3=0), "has the harmonics J2, but"),
        (lambda: theory(1).propagator(mu=-1, R=1, J2=1e-3), "mu must be positive"),
        (lambda: theory(1, zonals=(3,)).propagator(mu=1, R=1, J2=0, J3=1), "J2 must not be 0"),
        (lambda: planet(1, 1e-3).to_mean([2, 0, 0], [0, 2, 0]), "not elliptic"),
        (lambda: planet(1, 1e-3).to_mean([2, 0], [0, 0.5]), "x, y and z"),
        (lambda: planet(1, 1e-3).to_mean([0, 0, 0], [0, 0.5, 0]), "no angular momentum"),
        (lambda: planet(1, 1e-3).to_mean([0.01, 0, 0], [0, 9, 3]), "too large"),
        (lambda: planet(1, 1e-3).states(*start(0, 0), [math.nan]), "times must be finite"),
        (lambda: planet(1, 1e-3).to_osculating([2, 1.5, 0, 0, 0, 0]), "eccentricity"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()


def test_corrections_are_derived_after_pickling():
    again = pickle.loads(pickle.dumps(al.zonal_theory(1)))
    assert again.corrections["r"] == theory(1).corrections["r"]


def test_the_theory_is_saved_whole(tmp_path):
    collection = theory(2, zonals=(2, 3)).collection()
    ps.save(collection, tmp_path / "theory.pst")
    assert dict(ps.load(tmp_path / "theory.pst")) == collection


def test_a_checkpoint_of_the_first_order_serves_the_second(tmp_path):
    for order in (1, 2, 3):
        resumed = al.zonal_theory(order, zonals=[3], checkpoint=tmp_path)
        assert resumed.collection() == theory(order, zonals=(2, 3)).collection()


def test_the_abridged_stages_of_a_high_order_serve_any_other(tmp_path):
    true = theory(6).secular_hamiltonian
    for order in (5, 5, 4, 6):
        assert al.zonal_theory(order, checkpoint=tmp_path).secular_hamiltonian.equals(true)
    (tmp_path / "anomaly-order-6.psb").unlink()
    for path in tmp_path.glob("perigee*"):
        path.unlink()
    assert al.zonal_theory(6, checkpoint=tmp_path).secular_hamiltonian == true


@cache
def generated(order):
    code, constants = {}, ["mu", "R", "J2", "J3"]
    inputs = {
        "state": [*kp.Elements._fields, "t"],
        "mean_elements": ["x", "y", "z", "vx", "vy", "vz"],
    }
    for name, arguments in inputs.items():
        series = getattr(theory(order, zonals=(2, 3)), name)
        exec(ps.to_code(series, "numpy", name=name, arguments=constants + arguments), code)
    return code["state"], code["mean_elements"]


@pytest.mark.parametrize(("e", "degrees"), [(0, 0), (0.01, 98), (0.7, 35), (0, 180)])
def test_generated_code_goes_from_a_state_to_the_motion(e, degrees):
    state, mean_elements = generated(3)

    def errors(size):
        planet_values = 1, 1, *harmonics(size, (2, 3)).values()
        mean = mean_elements(*planet_values, *np.ravel(start(e, degrees)))
        true = planet(3, size, (2, 3)).to_mean(*start(e, degrees))
        found = state(*planet_values, *mean, 10.0)
        later = np.ravel(planet(3, size, (2, 3)).to_osculating(true, 10.0))
        return np.array([np.abs(found - later).max(), abs(mean[0] - true.a)])

    # The axis is calibrated, and so is right to one order more.
    assert all(np.log2(errors(8e-3) / errors(4e-3)) > [2.8, 3.8])


def test_generated_code_checks_the_inclination():
    (state, mean_elements), propagator = generated(2), planet(2, 1e-3, (2, 3))
    values, verdicts = (1, 1, *harmonics(1e-3, (2, 3)).values()), set()
    for degrees in [62, 63, 63.2, 63.3, 63.4, math.degrees(math.atan(2)), 63.5, 116.55, 118]:
        mean = kp.Elements(1.2, 0.01, math.radians(degrees), 0.4, 1.0, 2.0)
        with np.errstate(all="ignore"):
            has_value = np.isfinite(state(*values, *mean, 0.0)).all()
        try:
            propagator.to_osculating(mean)
        except ps.DivisorError:
            verdicts.add(("refused", has_value, abs(degrees - 63.43) < 0.1 or degrees == 116.55))
        else:
            assert has_value
    assert ("refused", False, True) in verdicts and ("refused", True, True) not in verdicts
    with np.errstate(all="ignore"):
        assert np.isnan(mean_elements(*values, *np.ravel(start(0.01, 63.43)))).all()


def test_states_are_by_time_and_body():
    model, starts = planet(2, 1e-3), np.array([start(0.1, math.degrees(i)) for i in (0.3, 0.8)])
    positions, velocities = starts.swapaxes(0, 1)
    both = np.array(model.states(positions, velocities, [[0], [1], [2], [3]]))
    assert both.shape == (2, 4, 2, 3)
    assert both[:, :, 1] == pytest.approx(np.array(model.states(*starts[1], [0, 1, 2, 3])))
    assert both[:, 3, 1] == pytest.approx(np.array(model.states(*starts[1], 3)))
