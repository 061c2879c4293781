"""A system of planets gives the same in any units, and its Hamiltonian says what it leaves out."""

import math

import numpy as np
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps

G_CGS, SUN, AU, YEAR = 6.674e-8, 1.989e33, 1.495978707e13, 3.15576e7
MASSES, AXES = np.array([1.898e30, 5.68e29]), np.array([7.785e13, 1.4335e14])
ARCSECONDS = 180 * 3600 / math.pi

# The units of mass, length and time, in cgs.
UNITS = {"au": (SUN, AU, YEAR), "SI": (1e3, 1e2, 1.0), "cgs": (1.0, 1.0, 1.0)}


def jupiter_and_saturn(mass, length, time):
    """Return the system, its axes and actions, and the factor from frequencies to arcsec/yr."""
    G = G_CGS * mass * time**2 / length**3
    system, axes = kp.PlanetarySystem(MASSES / mass, central_mass=SUN / mass, G=G), AXES / length
    actions = dict(zip(system.momenta, system.betas * np.sqrt(system.mus * axes), strict=False))
    return system, axes, actions, ARCSECONDS * YEAR / time


def by_second_derivatives(system, axes, actions):
    H, point = system.hamiltonian(2), {**actions, "eps": 1}
    rates = [
        np.linalg.eigvalsh([[H.diff(a).diff(b).evaluate(point) for a in pair] for b in pair])
        for pair in (system.momenta[2:4], system.momenta[4:])
    ]
    return -np.concatenate(rates)


def by_normal_form(system, secular):
    result = al.birkhoff(secular, system.coordinates[2:], system.momenta[2:], degree=2)
    return [-float(f.coefficient(1)) for f in result.frequencies.values()]


def by_laplace_lagrange(system, axes, actions):
    theory = al.laplace_lagrange(MASSES / SUN, axes, np.sqrt(system.mus / axes**3))
    return [*theory.perihelion_frequencies, *theory.node_frequencies]


ROUTES = {
    "derivatives": by_second_derivatives,
    "hamiltonian": lambda system, axes, actions: by_normal_form(
        system, system.hamiltonian(2).subs({**actions, "eps": 1})
    ),
    "secular": lambda system, axes, _: by_normal_form(system, system.secular_hamiltonian(axes, 2)),
    "Laplace-Lagrange": by_laplace_lagrange,
}


@pytest.mark.parametrize("route", ROUTES)
def test_the_secular_frequencies_agree_across_units(route):
    found = {}
    for name, units in UNITS.items():
        *problem, factor = jupiter_and_saturn(*units)
        found[name] = np.sort(ROUTES[route](*problem)) * factor
    assert found["au"] == pytest.approx([-25.095, 0, 3.441, 21.654], rel=2e-3, abs=1e-10)
    for name in ("SI", "cgs"):
        assert found[name] == pytest.approx(found["au"], rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(
    ("units", "bits"), [(UNITS["SI"], 53), (UNITS["cgs"], 53), ((1e-80, 1e-50, 1.0), 64)]
)
def test_the_fourth_degree_is_the_same_in_any_units(units, bits):
    def fourth_degree(mass, length, time):
        system, axes, actions, _ = jupiter_and_saturn(mass, length, time)
        small = system.coordinates[2:] + system.momenta[2:]
        size = math.sqrt(actions[system.momenta[1]])
        point = {x: 0.01 * n * size for n, x in enumerate(small, start=1)}
        forms = system.hamiltonian(4), system.secular_hamiltonian(axes, 4)
        parts = [H.homogeneous_part(4, small) for H in forms]
        energies = [float(f.evaluate({**point, **actions, "eps": 1})) for f in parts]
        return forms, np.array(energies) * mass * length**2 / time**2

    forms, energies = fourth_degree(*units)
    # About given axes no power of an action is formed, so floats hold the secular form.
    assert [H.precision for H in forms] == [bits, 53] and not any(H.is_approximate for H in forms)
    assert energies == pytest.approx([fourth_degree(*UNITS["au"])[1][0]] * 2, rel=1e-10)


@pytest.mark.parametrize(("degree", "resonance"), [(2, (3, 2)), (4, (2, 1))])
def test_rounding_leaves_dalemberts_rule_whole(degree, resonance):
    system = kp.PlanetarySystem([1e-5, 2e-5])
    (l1, l2, Y1, Y2, V1, V2), (L1, L2, X1, X2, U1, U2) = system.coordinates, system.momenta
    planar = system.hamiltonian(degree, resonances={(1, 2): resonance}).subs(
        dict.fromkeys([U1, U2, V1, V2], 0)
    )
    (g1, g2), (G1, G2) = ps.angles("g1 g2"), ps.variables("G1 G2")
    polar = al.change_variables(planar, {(Y1, X1): (g1, G1), (Y2, X2): (g2, G2)})
    critical = resonance[0] * l2 - resonance[1] * l1
    reduced = al.resonant_variables(
        polar, [l1, l2, g1, g2], [L1, L2, G1, G2], [critical + g1, critical + g2]
    )
    assert len(reduced.remaining[0]) == len(reduced.integrals) == 2


def test_jacobis_frame_is_limited_in_the_masses():
    system = kp.PlanetarySystem([1e-3, 3e-4], frame="jacobi")
    H = system.hamiltonian(2)
    assert "O(eps^2)" in map(str, H.limits) and not H.is_approximate
    with pytest.raises(ps.LimitError):
        H.homogeneous_part(2, "eps")
    assert system.secular_hamiltonian([5.2, 9.55], 2).is_approximate
    assert len(kp.PlanetarySystem([1e-3], frame="jacobi").hamiltonian(2).limits) == 1
    assert len(kp.PlanetarySystem([1e-3, 3e-4]).hamiltonian(2).limits) == 1


@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
def test_a_last_harmonic_marks_the_hamiltonian(frame):
    system = kp.PlanetarySystem([1e-3, 3e-4], frame=frame)
    assert all(system.hamiltonian(1, harmonic=n).is_approximate for n in (0, 2))
    assert not system.hamiltonian(1, resonances={(1, 2): (2, 1)}).is_approximate


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kp.PlanetarySystem(np.ones(10**6)), "at most 100000"),
        (lambda: kp.PlanetarySystem([1e200], central_mass=1e200), "other units"),
        (lambda: kp.PlanetarySystem([1, 1]).hamiltonian(10**6), "at most 10000"),
        (lambda: kp.PlanetarySystem([1, 1]).hamiltonian(1000), "memory budget"),
        (lambda: kp.PlanetarySystem([1, 1]).hamiltonian(2, harmonic=10**9), "at most"),
        (lambda: kp.PlanetarySystem([1, 1]).hamiltonian(2, resonances=[(1, 2)]), "dictionary"),
        (lambda: kp.PlanetarySystem([1, 1]).secular_hamiltonian([1, 2], 1000), "memory budget"),
        (lambda: al.laplace_lagrange(np.ones(10**6), np.ones(10**6)), "at most 100000"),
        (
            lambda: al.laplace_lagrange([1e-3], [1]).solution([1.5], [0], [0], [0], 0),
            "small e",
        ),
    ],
)
def test_what_is_out_of_reach_is_refused(call, message):
    with pytest.raises(ps.PoissonError, match=message):
        call()
