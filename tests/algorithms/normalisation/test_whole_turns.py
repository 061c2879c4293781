"""A point whose angle is some turns away from the equilibrium."""

import math

import gmpy2
import numpy as np
import pytest

import algorithms as al
import poisson as ps

q, p = ps.angles("q"), ps.variables("p")


@pytest.mark.parametrize(("sign", "start"), [(-1, 0), (1, ps.pi)])
def test_a_pendulum_has_one_action_on_every_turn(sign, start):
    normal = al.birkhoff(p**2 / 2 + sign * ps.cos(q), [q], [p], degree=8, at={q: start})
    angles = float(start) - 0.1 + math.tau * np.arange(-2, 3)
    energy = 1 - math.cos(0.1)
    action = pytest.approx(energy + energy**2 / 16 + 3 * energy**3 / 256, rel=1e-8)
    assert list(normal.to_new({q: angles, p: 0.0})["I1"]) == [action] * 5
    assert normal.to_new({q: float(angles[0]), p: 0.0})["I1"] == action
    assert float(normal.to_new({q: gmpy2.mpfr(angles[0], 100), p: 0})["I1"]) == action


def test_an_angle_that_stands_as_a_power_keeps_its_turns():
    normal = al.birkhoff((p**2 + q**2) / 2, [q], [p], degree=4)
    assert normal.to_new({q: 6.0, p: 0.0})["I1"] == pytest.approx(18)
