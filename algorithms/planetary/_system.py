"""Summing a theory's states."""

from collections.abc import Sequence

import numpy as np

import poisson as ps
from algorithms.planetary._bodies import Body, Solution, unmarked
from algorithms.planetary._secular import Complexes
from poisson.internal.types import Floats


def semi_major_axes(mu: float, bodies: Sequence[Body]) -> Floats:
    def axis(body: Body) -> float:
        gm = mu * (bodies[body.moon.planet - 1].mass if body.moon else 1 + body.mass)
        return float(gm ** (1 / 3) * body.mean_motion ** (-2 / 3)) or 1.0

    return np.array([axis(body) for body in bodies])


class States:
    """Positions and velocities in units of each body's a and n a, as [point, body, axis]."""

    def __init__(self, solutions: Sequence[Solution]) -> None:
        bodies = [s.body for s in solutions]
        variables = [body.longitude for body in bodies] + [x for body in bodies for x in body.slow]
        self._sums = [
            ps.evaluator([unmarked(f) for s in solutions for f in s.state[j : j + 2]], variables)
            for j in (0, 2)
        ]

    def __call__(self, longitudes: Floats, slow: Complexes, *, rates: bool = False) -> Floats:
        pairs = zip(*np.split(slow, 2), strict=True)
        values = [x for alpha, beta in pairs for x in (alpha, alpha.conj(), beta, beta.conj())]
        sums = self._sums[rates](*longitudes, *values)
        return np.stack([sums[::2].real.T, sums[::2].imag.T, sums[1::2].real.T], axis=-1)
