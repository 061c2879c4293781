"""The Hamiltonian about given axes, against the energy of the bodies and the literal expansion."""

import math

import numpy as np
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps

AXES = np.array([1.0, 4.0, 15.0])


def energy(system, r, v):
    m, m0 = system.masses, system.central_mass
    recoil = -(m @ v) / (m0 + m.sum())
    kinetic = m0 * recoil @ recoil / 2 + m @ ((v + recoil) ** 2).sum(axis=1) / 2
    pairs = sum(m[j] * m[k] / math.dist(r[j], r[k]) for j in range(len(m)) for k in range(j))
    return kinetic - system.G * (m0 * m @ (1 / np.linalg.norm(r, axis=1)) + pairs)


def point(system, axes, size, delta, names="XYUV", seed=1):
    random, values = np.random.default_rng(seed), {"eps": 1}
    for j, action in enumerate(system.betas * np.sqrt(system.mus * axes), start=1):
        values |= {f"dLambda{j}": action * delta * random.normal(), f"lam{j}": 3 * random.normal()}
        values |= {f"{x}{j}": action**0.5 * size * random.normal() * (x in names) for x in "XYUV"}
    return values


def error(system, hamiltonian, size, delta, names="XYUV"):
    points = [point(system, AXES, size, delta, names, seed) for seed in range(5)]
    return max(
        abs(hamiltonian.evaluate(x) - energy(system, *system.to_states(x, axes=AXES)))
        for x in points
    )


def three_planets(mass, frame="heliocentric"):
    return kp.PlanetarySystem([mass, 2 * mass, mass], central_mass=1.5, G=2.0, frame=frame)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_the_error_falls_with_the_next_degree_in_the_eccentricities(degree):
    system = three_planets(1e-2)
    H = system.hamiltonian(degree, axes=AXES, harmonic=24, action_degree=0)
    slope = math.log2(error(system, H, 0.004, 0) / error(system, H, 0.002, 0))
    assert slope == pytest.approx(degree + 1, abs=0.15)


@pytest.mark.parametrize("action_degree", [0, 1, 3])
def test_the_error_falls_with_the_next_degree_in_the_actions(action_degree):
    system = three_planets(1e-2)
    H = system.hamiltonian(0, axes=AXES, harmonic=26, action_degree=action_degree)
    slope = math.log2(error(system, H, 0, 0.01) / error(system, H, 0, 0.005))
    assert slope == pytest.approx(action_degree + 1, abs=0.1)
    assert ps.Limit({f"dLambda{j}": 1 for j in (1, 2, 3)}, action_degree + 1) in H.limits


def test_the_frame_of_jacobi_is_right_to_the_second_order_in_the_masses():
    errors = []
    for mass in (2e-2, 1e-2):
        system = three_planets(mass, "jacobi")
        H = system.hamiltonian(3, axes=AXES, harmonic=14)
        first_order = H.without_limits().truncate(1, "eps")
        errors.append([error(system, f, 1e-3, 1e-5) / mass for f in (first_order, H)])
    assert np.log2(np.divide(*errors)) == pytest.approx([2, 3], abs=0.15)
    assert ps.Limit({"eps": 1}, 3) in H.limits


def test_a_planar_hamiltonian_has_no_inclinations():
    system = three_planets(1e-2)
    H = system.hamiltonian(4, axes=AXES, harmonic=20, planar=True)
    assert not any(x.name[0] in "UV" for x in H.variables)
    assert error(system, H, 2e-3, 1e-5, "XY") < 1e-14


@pytest.mark.parametrize("given", [{(1, 2): (5, 2)}, [(-4, 10)], "series"])
def test_a_resonance_agrees_with_the_literal_expansion(given):
    system, axes = kp.PlanetarySystem([1e-3, 3e-4]), np.array([5.2, 9.55])
    first, second = system.coordinates[:2]
    resonances = 5 * second - 2 * first if given == "series" else given
    H = system.hamiltonian(4, axes=axes, resonances=resonances, action_degree=3)
    values = point(system, axes, 0.05, 1e-4)
    values |= system.from_states(*system.to_states(values, axes=axes))
    literal = system.hamiltonian(4, resonances={(1, 2): (5, 2)})
    ours, theirs = (f.diff(first).evaluate(values) for f in (H, literal))
    assert ours == pytest.approx(theirs, rel=1e-10, abs=0) and not H.is_approximate


def test_axes_close_together_agree_with_the_laplace_coefficient():
    for alpha in (0.9985, 0.9995):  # on each side of the change of method
        system = kp.PlanetarySystem([1e-9, 1e-9])
        terms = system.expansion([alpha, 1], 2, action_degree=0).terms((1, 2))
        v = system.expansion([alpha, 1], 2).variables[1]
        expected = -1e-18 * alpha * kp.laplace_coefficient(1.5, 1, alpha) / 8
        assert terms.coefficient(v.x * v.x_bar) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_test_particle_is_the_limit_of_a_small_mass(place, frame):
    def rates(mass):
        masses = np.where(np.arange(3) == place, mass, 1e-2)
        system, j = kp.PlanetarySystem(masses, frame=frame), place + 1
        H = system.hamiltonian(2, axes=AXES, harmonic=3)
        values = point(system, AXES, 0.05, 0)
        slopes = ps.evaluate([H.diff(f"dLambda{j}"), H.diff(f"X{j}"), H.diff(f"lam{j}")], values)
        return np.divide(slopes, system.betas[place] ** np.array([0, 0.5, 1]))

    assert rates(0) == pytest.approx(rates(1e-12), rel=1e-8, abs=0)


def test_a_restricted_problem_goes_straight_into_a_normalisation():
    system = kp.PlanetarySystem([0, 1e-3])
    assert [x.name for x in system.displaced_momenta] == ["dLambda1", "dLambda2", "X1", "U1"]
    H = system.hamiltonian(2, axes=[0.4, 1], harmonic=3)
    pairs = system.coordinates, system.displaced_momenta
    mean = al.deprit(H, *pairs, parameter="eps", order=1, fast=system.coordinates[:2]).normal_form
    values = point(system, np.array([0.4, 1]), 0.05, 0)
    secular = system.hamiltonian(2, axes=[0.4, 1])
    assert mean.evaluate(values) == pytest.approx(secular.evaluate(values), rel=1e-13)
    assert al.hamilton_equations(secular, *pairs)["lam2"].evaluate({}) == pytest.approx(1.001**0.5)


def precessions(axis, **options):
    """Return the rates of varpi and Omega of a nearly circular orbit in the plane."""
    system = kp.PlanetarySystem([1e-3], central_mass=2.0, G=3.0)
    H = system.hamiltonian(2, axes=[axis], **options)
    return [-2 * H.coefficient(ps.parse(f"eps*{x}1^2")) for x in "XU"]


def test_further_terms_give_the_classical_precessions():
    a, mu = 1.7, 3.0 * 2.001
    n, orbit = math.sqrt(mu / a**3), kp.Orbit()
    assert precessions(a, light_speed=100) == pytest.approx([3 * n * mu / (1e4 * a), 0])
    oblate = 1.5 * n * 1e-3 * (0.2 / a) ** 2
    assert precessions(a, J2=1e-3, radius=0.2) == pytest.approx([oblate, -oblate])
    assert precessions(a, precession={1: (0.3, -0.2)}) == pytest.approx([0.3, -0.2])
    # R = k r^2 makes the epicycle slower than the orbit by -3k/n.
    disc = {1: 1e-4 * (orbit["a"] * orbit["rho"]) ** 2}
    assert precessions(a, potentials=disc) == pytest.approx([3e-4 / n, 0])


def test_the_periodic_terms_of_the_oblateness_are_its_potential():
    system = kp.PlanetarySystem([0])
    H = system.hamiltonian(6, axes=[2.0], harmonic=10, J2=1e-3, radius=1.0, action_degree=3)
    values = point(system, np.array([2.0]), 0.01, 1e-3)
    r = system.to_states(values, axes=[2.0])[0][0]
    expected = 1e-3 * (1.5 * r[2] ** 2 / (r @ r) - 0.5) / (r @ r) ** 1.5
    assert H.diff("eps").evaluate(values) == pytest.approx(expected, rel=1e-8)


def test_the_result_does_not_depend_on_the_units():
    def rate(length, mass, time):
        system = kp.PlanetarySystem(
            [1e-3 * mass, 3e-4 * mass], central_mass=mass, G=length**3 / (mass * time**2)
        )
        axes = np.array([1, 1.6]) * length
        H = system.hamiltonian(
            6, axes=axes, resonances={(1, 2): (2, 1)}, planar=True, action_degree=5
        )
        return float(H.diff("dLambda1").evaluate(point(system, axes, 0.1, 0.01))) * time

    assert rate(1.5e13, 2e33, 5e6) == pytest.approx(rate(1, 1, 1), rel=1e-13)


def test_the_displacements_go_to_states_and_back():
    system = three_planets(1e-3, "jacobi")
    values = point(system, AXES, 0.1, 0.01)
    back = system.from_states(*system.to_states(values, axes=AXES), axes=AXES)
    assert back["dLambda2"] == pytest.approx(values["dLambda2"], rel=1e-11)


ORBIT = kp.Orbit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": None, "planar": True}, "planar needs an expansion about given axes"),
        ({"axes": [1, 1]}, "rising order"),
        ({"axes": [1, 2, 3]}, "each of the 2 planets"),
        ({"action_degree": -1}, "action_degree"),
        ({"planar": "no"}, "True or False"),
        ({"J2": 1e-3}, "together"),
        ({"light_speed": 0}, "speed of light"),
        ({"precession": {3: 1.0}}, "at most 2"),
        ({"precession": [1.0, 2.0]}, "dictionary"),
        ({"precession": {1: (1, 2, 3)}}, "rates of varpi and Omega"),
        ({"potentials": {1: ps.variables("k") * ORBIT["a"]}}, "holds k"),
        ({"potentials": {1: ORBIT.coordinates()[0]}}, "symmetric about the z axis"),
        ({"potentials": {1: ORBIT.coordinates()[2]}}, "symmetric about the z axis"),
        ({"potentials": {1: kp.radius_power(2, 1)}}, "known only to"),
        ({"resonances": {(1, 2): (2, 3)}}, "p must exceed q"),
        ({"resonances": {(2, 1): (3, 2)}}, "from the innermost"),
        ({"resonances": [(3, 2)]}, "no resonance"),
        ({"resonances": [(-1, 1)]}, "must turn faster"),
        ({"resonances": [(-3, 2)]}, "must turn faster"),
        ({"resonances": [(-1, 2), (-2, 3)]}, "at most 1 independent"),
        ({"resonances": "3:2"}, "dictionary such as"),
        ({"resonances": [ps.angles("lam1") / 2]}, "integer combination"),
        ({"harmonic": 400_000, "degree": 12}, "memory budget"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ps.PoissonError, match=message):
        kp.PlanetarySystem([1e-3, 1e-3]).hamiltonian(**{"degree": 2, "axes": [1, 2], **options})


def test_a_test_particle_needs_axes():
    with pytest.raises(ps.PoissonError, match="test particle needs"):
        kp.PlanetarySystem([0, 1e-3]).hamiltonian(2)
