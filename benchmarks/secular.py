"""Secular theories of planetary systems."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from harness import Ratio, race, require
from support import nbody

import algorithms as al


def secular_hamiltonian() -> Iterator[Ratio]:
    """The first order in the masses, for the four giants, with numbers for coefficients."""
    from celmech import Poincare, PoincareHamiltonian, disturbing_function
    from celmech.poincare import PoincareParticle

    # celmech needs an infinite gamma at the poles, where SciPy now gives NaN.
    disturbing_function.gamma = lambda x: math.inf if x <= 0 and x == int(x) else math.gamma(x)
    system, *states = nbody.giants(4)
    values = system.from_states(*states)
    # Its reader of simulations fails with REBOUND 5, so it is given the variables themselves.
    names = {"Lambda": "Lambda", "l": "lam", "kappa": "X", "eta": "Y", "sigma": "U", "rho": "V"}
    planets = [
        PoincareParticle(
            G=system.G,
            m=m,
            Mstar=system.central_mass,
            **{theirs: values[f"{ours}{j}"] for theirs, ours in names.items()},
        )
        for j, m in enumerate(system.masses, start=1)
    ]
    variables = Poincare(system.G, planets)
    axes = [p.a for p in variables.particles[1:]]

    def by_celmech(degree: int) -> object:
        from sympy.core.cache import clear_cache

        clear_cache()
        model = PoincareHamiltonian(variables)
        kepler = model.H
        for j, k in combinations(range(1, 5), 2):
            model.add_secular_terms(min_order=2, max_order=degree, indexIn=j, indexOut=k)
        return (model.H - kepler).xreplace(model.H_params)

    for degree in (4, 6):
        times, (ours, theirs) = race(
            lambda d=degree: system.secular_hamiltonian(axes, d),
            lambda d=degree: by_celmech(d),
            rounds=3 if degree == 4 else 1,
        )
        mine = (ours - ours.coefficient(1)).evaluate(values)
        require(abs(mine / float(theirs.xreplace(dict(variables.qp))) - 1) < 1e-9, "four planets")
        yield Ratio(f"Four planets, degree {degree}", times[0], "celmech", times[1], 30)


def secular_theory() -> Iterator[Ratio]:
    """The frequencies, beside those of an integration over the span that the theory takes."""
    for count, years, expected in ((2, 1.4e6, 28.0435), (4, 1.3e7, 28.277)):

        def by_theory(count: int = count) -> float:
            return al.secular_theory(*nbody.giants(count)).perihelion_frequencies[-1]

        def by_rebound(count: int = count, years: float = years) -> float:
            simulation, saturn = nbody.simulation_of(*nbody.giants(count)), []
            simulation.integrator, times = "whfast", np.linspace(0, 365.25 * years, 8192)
            for time in times:
                simulation.integrate(time)
                vector = simulation.particles[2].orbit().evec
                saturn.append(complex(vector.x, vector.y))
            return np.abs(al.frequency_analysis(times, saturn).frequencies[0])

        times, found = race(by_theory, by_rebound, rounds=1)
        errors = np.multiply(found, nbody.ARCSECONDS_A_YEAR) / expected - 1
        require(np.abs(errors).max() < 0.01, "the frequency of Saturn")
        yield Ratio(f"g and s of {count} giants", times[0], "REBOUND's WHFast", times[1])
