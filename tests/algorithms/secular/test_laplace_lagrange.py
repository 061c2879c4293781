import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm
from support.convergence import observed_order
from support.flows import error_of_theory

import algorithms as al
import kepler_processor as kp
import poisson as ps

MASSES, AXES = [9.54786e-4, 2.85837e-4], [5.202545, 9.554841]


def test_the_published_frequencies_of_jupiter_and_saturn():
    theory = al.laplace_lagrange(MASSES, AXES, [30.3374, 12.1890])
    assert theory.perihelion_frequencies == pytest.approx([9.63435e-4, 6.09908e-3], rel=1e-6)
    assert theory.node_frequencies == pytest.approx([0, -7.06251e-3], rel=1e-6)


def test_the_solution_from_initial_elements():
    theory = al.laplace_lagrange([1e-3, 3e-4, 5e-5], [9.5, 5.2, 19.2])
    start = np.array([[0.05, 0.04, 0.01], [1, 2, 3], [0.02, 0.03, 0.01], [4, 5, 0.5]])
    e, i, node, varpi = (x[1] for x in theory.solution(*start[[0, 2, 3, 1]], [0, 1e6]))
    for matrix, (size, angle), ours in (
        (theory.A, start[:2], e * np.exp(1j * varpi)),
        (theory.B, start[2:], i * np.exp(1j * node)),
    ):
        assert ours == pytest.approx(expm(1e6j * matrix) @ (size * np.exp(1j * angle)), abs=1e-13)


def states(system, axes, small):
    """Heliocentric states, for Poincaré variables of this size."""
    values, rng = {}, np.random.default_rng(1)
    for n, action in enumerate(system.betas * np.sqrt(system.mus * axes), start=1):
        values |= {f"Lambda{n}": action, f"lam{n}": rng.uniform(0, 6)}
        values |= {f"{name}{n}": small * math.sqrt(action) * rng.uniform(-1, 1) for name in "XYUV"}
    return values, *system.to_states(values)


def energy(system, positions, velocities):
    m = np.array([system.central_mass, *system.masses])
    r, v = (np.vstack([np.zeros(3), x]) for x in (positions, velocities))
    kinetic = m @ ((v - m @ v / m.sum()) ** 2).sum(axis=1) / 2
    return kinetic - system.G * sum(
        m[j] * m[k] / np.linalg.norm(r[j] - r[k])
        for j, k in itertools.combinations(range(len(m)), 2)
    )


@pytest.mark.parametrize(("frame", "mass"), [("heliocentric", 0.1), ("jacobi", 1e-7)])
def test_the_hamiltonian_is_the_energy(frame, mass):
    system = kp.PlanetarySystem([mass, 2 * mass, mass], central_mass=1.5, G=2.0, frame=frame)
    hamiltonian = system.hamiltonian(1, harmonic=6)

    def error_at(small):
        values, *state = states(system, np.array([0.004, 0.06, 1.0]), small)
        assert system.from_states(*state) == pytest.approx(values, rel=1e-9)
        return hamiltonian.evaluate(values | {"eps": 1}) - energy(system, *state)

    assert observed_order(error_at, 0.04) == pytest.approx(2, abs=0.2)


def test_the_secular_hamiltonian_is_the_mean_energy():
    system = kp.PlanetarySystem(MASSES)
    secular, grid = (
        system.secular_hamiltonian(AXES, 4),
        np.linspace(0, math.tau, 64, endpoint=False),
    )

    def error_at(small):
        values = states(system, np.array(AXES), small)[0]
        positions = system.to_states(values | {"lam1": grid[:, None], "lam2": grid})[0]
        mean = np.mean(1 / np.linalg.norm(positions[..., 0, :] - positions[..., 1, :], axis=-1))
        return secular.evaluate(values) + math.prod(MASSES) * mean

    assert observed_order(error_at, 0.04) == pytest.approx(6, abs=0.1)


def test_the_hamiltonian_is_ready_for_normalisation():
    system = kp.PlanetarySystem(MASSES)
    hamiltonian = system.hamiltonian(2, harmonic=1, resonances={(1, 2): (2, 1)})
    mean = al.deprit(
        hamiltonian, system.coordinates, system.momenta, parameter="eps", order=1
    ).normal_form
    values = states(system, np.array(AXES), 0.05)[0]
    assert mean.coefficients("eps")[1].evaluate(values) == pytest.approx(
        system.secular_hamiltonian(AXES, 2).evaluate(values), rel=1e-11, abs=0
    )


def test_jupiter_and_saturn_normalise_to_degree_6():
    system = kp.PlanetarySystem(MASSES)
    space, secular = (
        (system.coordinates[2:], system.momenta[2:]),
        system.secular_hamiltonian(AXES, 6),
    )
    result = al.birkhoff(secular, *space, degree=6)
    frequencies = [float(f.coefficient(1)) for f in result.frequencies.values()]
    theory = al.laplace_lagrange(MASSES, AXES)
    assert sorted(-x for x in frequencies) == pytest.approx(
        sorted([*theory.perihelion_frequencies, *theory.node_frequencies]), rel=2e-3, abs=1e-18
    )
    assert abs(sum(frequencies)) < 1e-18 and result.normal_form.homogeneous_part(3)
    equations = al.hamilton_equations(secular.without_limits() * 1e5, *space)
    scaled = al.birkhoff(secular * 1e5, *space, degree=6)

    def error_at(small):
        start = {x: states(system, np.array(AXES), small)[0][x.name] for x in equations}
        return error_of_theory(scaled, equations, start, 2.0)

    assert observed_order(error_at, 0.04) == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.laplace_lagrange([1e-3, 1e-3], [1, 1]), "same axis"),
        (lambda: al.laplace_lagrange([1e-3], [1, 2]), "each planet"),
        (lambda: kp.PlanetarySystem([-1, 1]), "positive"),
        (lambda: kp.PlanetarySystem(MASSES).secular_hamiltonian([2, 1], 2), "rising order"),
        (lambda: kp.PlanetarySystem(MASSES).to_states({}), "Lambda1"),
        (
            lambda: kp.PlanetarySystem(MASSES).hamiltonian(1, resonances={(2, 1): (2, 1)}),
            "inner, outer",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
