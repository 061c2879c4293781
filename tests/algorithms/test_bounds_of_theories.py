"""Orders, degrees, counts and spans that could never be finished are refused before any work."""

from functools import cache

import numpy as np
import pytest

import algorithms as al
import kepler_processor as kp
import poisson as ps

x, y, nu = ps.variables("x y nu")
u, w, L = ps.angles("u w L")
BODY = kp.Orbit()
CIRCLE = [1, 0, 0], [0, 1, 0]
OSCILLATOR = {x: y, y: -x}, {x: 1, y: 0}


@cache
def planet():
    return al.planetary_theory([0], [0.05])


def perturbations(*order):
    return al.coordinate_perturbations([0], [CIRCLE[0]], [CIRCLE[1]], 1, *order)


CALLS = {
    "zonal order": al.zonal_theory,
    "zonal degree": lambda n: al.zonal_theory(zonals=[n]),
    "zonal degrees": lambda n: al.zonal_theory(zonals=range(2, n)),
    "flyby": al.flyby_theory,
    "Hill": al.hill_lunar_theory,
    "Hill's precision": lambda n: al.hill_lunar_theory(m=0.07, precision=n),
    "lunar degree": lambda n: al.lunar_theory(n, m=0.07),
    "lunar order": lambda n: al.lunar_theory(1, order=n),
    "lunar precision": lambda n: al.lunar_theory(1, m=0.07, precision=n),
    "planetary degree": lambda n: al.planetary_theory([0], [1], n),
    "planetary order": lambda n: al.planetary_theory([1e-3, 1e-4], [1, 0.29], 1, n),
    "planets": lambda n: al.planetary_theory(range(n), [1]),
    "moon's planet": lambda n: planet().with_moon(n, 1),
    "moon's order": lambda n: planet().with_moon(1, 1, order=n),
    "Legendre degree": lambda n: planet().with_moon(1, 1, legendre_degree=n),
    "Laplace's variables": al.laplace_variables,
    "coordinates": perturbations,
    "their sum": lambda n: perturbations().position(1, mass_order=n),
    "their rates": lambda n: perturbations().velocity(1, mass_order=n),
    "bodies": lambda n: al.nbody_equations(range(n)),
    "by parts": lambda n: al.slow_perturber_integral(ps.cos(L), BODY, L, ratio=nu, order=n),
    "Hansen": lambda n: al.hansen_integral(ps.cos(L), BODY, L, ratio=nu, order=n, angles=(u, w)),
    "Taylor's series": lambda n: al.taylor_solution(*OSCILLATOR, n),
    "Taylor's precision": lambda n: al.taylor_integration(*OSCILLATOR, 1, precision=n),
    "Chebyshev": lambda n: al.ChebyshevEphemeris.fit(np.sin, 1, tolerance=1e-9, degree=n),
    "Picard": lambda n: al.picard_solution(*CIRCLE, 1, perturbers=[], segments=n),
}


@pytest.mark.parametrize("power", [6, 9, 30, 5000])
@pytest.mark.parametrize("name", CALLS)
def test_a_vast_whole_number_is_refused_with_the_limit(name, power):
    with pytest.raises(ps.PoissonError, match=r"at most \d"):
        CALLS[name](10**power)


@pytest.mark.parametrize(
    "call",
    [
        lambda: al.taylor_integration(*OSCILLATOR, 1e30),
        lambda: al.picard_solution(*CIRCLE, 1e30, perturbers=[]),
        lambda: al.ring_evolution((1, 0.1, 0.5, 0, 0), 1e30, al.GaussRing(0.01, 4)),
        lambda: planet().fit([[7.4, 0, 0]], [[0, 0.37, 0]], arc=1e30),
        lambda: al.planetary_theory([0], [1], orbits=[(1 - 1e-9, 0, 0, 0)]),
        lambda: al.two_body_equations().initial([1, 1, 0], [0, 1, 0], precision=10**9),
    ],
)
def test_a_vast_range_is_refused_with_the_limit(call):
    with pytest.raises(ps.PoissonError, match=r"at most \d"):
        call()


def test_steps_that_lengthen_may_cover_any_span():
    assert al.taylor_integration({x: -(x**2)}, {x: 1}, 1e100)(1e100)[x] == pytest.approx(1e-100)


@pytest.mark.parametrize(
    "call",
    [
        lambda: al.taylor_solution(*OSCILLATOR, 100_000),
        lambda: al.taylor_integration(*OSCILLATOR, 1, precision=100_000),
        lambda: al.ChebyshevEphemeris.fit(np.sin, 1, tolerance=1e-9, degree=5000),
        lambda: al.picard_solution(*CIRCLE, 1, perturbers=[], segments=100_000),
        lambda: al.nbody_equations([1] * 1000),
        lambda: planet().fit([[7.4, 0, 0]], [[0, 0.37, 0]], arc=1e9),
    ],
)
def test_work_past_the_memory_budget_is_refused_by_an_estimate(call):
    ps.set_memory_budget("50 MB")
    with pytest.raises(ps.MemoryBudgetError, match="would need"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda given: al.zonal_theory(zonals=given),
        lambda given: al.ring_evolution((1, 0.1, 0.5, 0, 0), 1, given),
        lambda given: al.picard_solution(*CIRCLE, 1, perturbers=given),
        lambda given: al.planetary_theory([0], [1], orbits=given),
        lambda given: al.planetary_theory(given, [1]),
        lambda given: al.nbody_equations(given),
        lambda given: al.ChebyshevEphemeris([0, 1], [[[1]]], given),
        lambda given: al.taylor_integration(*OSCILLATOR, 1).ephemeris(given, tolerance=1e-9),
    ],
)
@pytest.mark.parametrize("given", [np.array(3), 3])
def test_a_lone_number_is_no_list(call, given):
    with pytest.raises(ps.PoissonError):
        call(given)
