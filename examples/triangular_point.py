"""L4 of the planar circular restricted problem: the mass ratio at which Arnold's test fails."""

from fractions import Fraction

from scipy.optimize import brentq

import algorithms as al
import poisson as ps

x, y, px, py, I1, I2 = ps.variables("x y px py I1 I2")


def normal_form(mu):
    # Synodic variables about the barycentre. A dependent variable expands about any point.
    r1, r2 = (
        ps.dependent(name, "sqrt", (x - at) ** 2 + y**2)
        for name, at in (("r1", -mu), ("r2", 1 - mu))
    )
    H = (px**2 + py**2) / 2 + y * px - x * py - (1 - mu) / r1 - mu / r2
    place = {x: Fraction(1, 2) - mu, y: ps.sqrt(3) / 2}
    point = {**place, px: -place[y], py: place[x]}
    return al.birkhoff(H, [x, y], [px, py], degree=4, at=point).normal_form


def arnold_determinant(mu):
    """The part of second degree in the actions, where that of first degree vanishes."""
    K = normal_form(mu)
    return K.homogeneous_part(2, I1, I2).evaluate({I1: -K.coefficient(I2), I2: K.coefficient(I1)})


print("Sun and Jupiter: K =", normal_form(Fraction(1, 1048)))
critical = brentq(arnold_determinant, 0.009, 0.012, xtol=1e-15)
print(f"The determinant vanishes at mu = {critical:.13f}")

# Deprit and Deprit-Bartholomé (1967) give it as a polynomial in the product of the frequencies.
square = 27 * critical * (1 - critical) / 4
assert abs(644 * square**2 - 541 * square + 36) < 1e-8
