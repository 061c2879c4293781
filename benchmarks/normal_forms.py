"""Birkhoff's normal form."""

import runpy
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from harness import Ratio, race, require

import algorithms as al
import poisson as ps

EXAMPLES = Path(__file__).parents[1] / "examples"


def birkhoff() -> Iterator[Ratio]:
    """N1. celmech starts from complex variables, while our time includes the change to them."""
    from celmech.poisson_series import PoissonSeries, PSTerm, birkhoff_normalize

    degree, ratio = 12, Fraction(34, 21)
    q1, q2, p1, p2 = ps.variables("q1 q2 p1 p2")
    exact = (p1**2 + q1**2) / 2 + ratio * (p2**2 + q2**2) / 2 + q1**2 * q2 - q2**3 / 3
    floats = exact.to_float()

    def term(coefficient: float, k: list[int], k_bar: list[int]) -> PoissonSeries:
        return PSTerm(coefficient, k, k_bar, [], []).as_series()

    x1, x2 = (term(0.5**0.5, k, [0, 0]) + term(0.5**0.5, [0, 0], k) for k in ([1, 0], [0, 1]))
    parts = {n: PoissonSeries(2, 0) for n in range(degree + 1)}
    parts[2] = term(1.0, [1, 0], [1, 0]) + term(float(ratio), [0, 1], [0, 1])
    parts[3] = x1 * x1 * x2 + x2 * x2 * x2 * (-1 / 3)
    times, (*ours, theirs) = race(
        lambda: al.birkhoff(floats, [q1, q2], [p1, p2], degree=degree).normal_form,
        lambda: al.birkhoff(exact, [q1, q2], [p1, p2], degree=degree).normal_form,
        lambda: birkhoff_normalize(np.array([1, float(ratio)]), parts, degree)[1],
    )
    I1, I2 = ps.variables("I1 I2")
    terms = [term for part in theirs.values() for term in part.terms]
    expected = ps.total(x.C.real * I1 ** int(x.k[0]) * I2 ** int(x.k[1]) for x in terms)
    for form in ours:
        errors = [abs(x.coefficient / expected.coefficient(x.unit) - 1) for x in form.terms()]
        require(len(form) == len(expected) and max(errors) < 1e-8, "N1")
    yield Ratio("N1 Birkhoff, floats", times[0], "celmech", times[2], 50)
    yield Ratio("N1 Birkhoff, exact", times[1], "celmech", times[2], 20)


def centre_manifold() -> Iterator[Ratio]:
    """No peer takes a saddle, so the ratio shows how the cost grows."""
    reduction = runpy.run_path(str(EXAMPLES / "centre_manifold.py"))["reduction"]
    times, (high, low) = race(lambda: reduction(16).hamiltonian, lambda: reduction(12).hamiltonian)
    require((high - low).norm() < 1e-10 * low.norm(), "the centre manifold")
    yield Ratio("L1 to degree 16", times[0], "ours to degree 12", times[1])


def halo() -> Iterator[Ratio]:
    times, (high, low) = race(
        lambda: al.restricted_problem(0.012150585).halo("L1", 0.02, order=25),
        lambda: al.restricted_problem(0.012150585).halo("L1", 0.02, order=15),
    )
    require(abs(high.period - low.period) < 1e-8, "the halo's period")
    yield Ratio("Halo to order 25", times[0], "ours to order 15", times[1])
