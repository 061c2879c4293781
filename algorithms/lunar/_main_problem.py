"""The main problem, by the method of Euler, Hill and Brown (Roy, §§9.8 and 9.11).

On axes that turn with the mean Sun, whose force is (X, Y, 0) - Q (x, y, z), the equations are

    x'' - 2m y' - m^2 x = X - (1/r^3 + Q) x
    y'' + 2m x' - m^2 y = Y - (1/r^3 + Q) y
    z''                 =   - (1/r^3 + Q) z.

The part of degree 0 in e, e', gamma and alpha is the variation orbit. Each higher degree is a small
displacement from it, driven by the residual that the lower degrees leave in these equations. At an
odd degree there are two more steps. The rates of l and F are corrected so that no secular term
arises, and a free oscillation is added so that e and gamma keep Delaunay's meaning.

The longitude and the latitude are polar angles. The angle A of a point (x, y) follows degree by
degree from E(A) = (x E(y) - y E(x))/(x^2 + y^2), where E multiplies each part by its degree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import kepler_processor as kp
import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.graded import Graded, KnownParts
from algorithms._perturbation.orders import solve_by_orders
from algorithms.lunar._displacements import Displacements
from algorithms.lunar._ratio import Ratio, Vector
from algorithms.lunar._sun import solar_force
from algorithms.lunar._variables import ANGLES, SMALL, F, anomaly, e, gamma
from algorithms.lunar._variation import variation_orbit
from poisson import Series, Variable


@dataclass(frozen=True)
class _Mode:
    """A free oscillation: the eccentricity, seen in longitude, or the inclination, in latitude."""

    constant: Variable
    angle: Variable
    shape: Vector  # for a unit of the constant
    coordinate: Graded
    amplitude: Series  # of the sine of the angle in that coordinate, in the undisturbed ellipse


class MainProblem:
    """The solution through one degree. `rates` holds the parts of those of l and F, by degree."""

    def __init__(self, ratio: Ratio, degree: int, mass_ratio: Fraction, stages: Checkpoint) -> None:
        self._ratio, self._degree = ratio, degree
        self._orbit = orbit = variation_orbit(replace(ratio, stages=stages))
        self._linear = Displacements(orbit, ratio)
        self._known = KnownParts(ratio.chop)
        self._position: list[Vector] = [(orbit.x, orbit.y, Series(0))]
        self.rates = {angle: {0: self._linear.time.rates[angle]} for angle in (anomaly, F)}

        x, y, z = map(self._coordinate, range(3))
        projection_squared = x * x + y * y
        radius_squared = projection_squared + z * z
        earth = radius_squared.power(Fraction(-3, 2), self._radius(-3), self._radius(-2))
        self._residuals = self._equations((x, y, z), radius_squared, earth, mass_ratio)
        self.distance = self._root(radius_squared)
        self.longitude, E_longitude = self._angle(x, y, projection_squared, self._variation())
        projection = self._root(projection_squared)
        self.latitude, E_latitude = self._angle(projection, z, radius_squared, Series(0))
        self._modes = self._free_modes()

        # A checkpoint keeps the results, and the products that the higher degrees build on.
        products = projection, projection_squared, radius_squared, earth
        self._saved = [self.distance, E_longitude, E_latitude, *products] if stages.folder else []
        degrees = range(1, degree + 1)
        solve_by_orders("The main problem", degrees, self._solve, self._accept, stages, "degree")

    def _solve(self, degree: int) -> tuple[Vector, Vector, Vector]:
        """Return the position, the new parts of the rates if any, and the other parts to save."""
        self._position.append((Series(0),) * 3)
        force = tuple(f[degree] for f in self._residuals)
        has_free_part = degree % 2 == 1
        if has_free_part and degree > 1:
            for mode in self._modes:
                force = self._without_resonance(force, mode, degree)
        self._displace(self._linear.forced(force, degree))
        if has_free_part:
            for mode in self._modes:
                wanted = mode.amplitude.homogeneous_part(degree, *SMALL)
                missing = wanted - _sine_amplitude(mode.coordinate[degree], mode.angle)
                self._displace(tuple(f * missing / 2 for f in mode.shape))
        rates = tuple(x[degree - 1] for x in self.rates.values() if has_free_part and degree > 1)
        return self._position[degree], rates, tuple(f[degree] for f in self._saved)

    def _accept(self, degree: int, solution: tuple[Vector, Vector, Vector]) -> None:
        position, rates, saved = solution
        self._position[degree:] = [position]
        for by_degree, rate in zip(self.rates.values(), rates, strict=False):
            by_degree[degree - 1] = rate
        self._known.of_degree[degree].update(zip(self._saved, saved, strict=True))

    def _displace(self, displacement: Vector) -> None:
        pairs = zip(self._position[-1], displacement, strict=True)
        self._position[-1] = tuple(old + change for old, change in pairs)
        self._known.forget(len(self._position) - 1)

    def _without_resonance(self, force: Vector, mode: _Mode, degree: int) -> Vector:
        """Correct the rate of the mode's angle, so that the force does no mean work on the mode.

        The linear equations are self-adjoint, so their solution then has no secular term.
        """
        m, rate = self._ratio.m, self._linear.time.derivative
        x, y, z = (f.diff(mode.angle) for f in mode.shape)
        # What a unit change in the rate of the angle adds to the left sides of the equations.
        inertia = (2 * (rate(x) - m * y), 2 * (rate(y) + m * x), 2 * rate(z))

        def work(vector: Vector) -> Series:
            resonant = (f.harmonic(mode.angle, *ANGLES[1:]) for f in vector)
            return ps.sum_of_products(zip(resonant, mode.shape, strict=True), average=True)

        change = work(force) / work(inertia)
        self.rates[mode.angle][degree - 1] = change / mode.constant
        return tuple(f - change * g for f, g in zip(force, inertia, strict=True))

    def _coordinate(self, axis: int) -> Graded:
        return Graded(self._known, lambda d: self._position[d][axis])

    def _derivative(self, f: Graded) -> Graded:
        """Differentiate by time, with the parts of the rates of l and F that are known."""

        def part(d: int) -> Series:
            corrections = (
                (f[d - j].diff(angle), rate)
                for angle, rates in self.rates.items()
                for j, rate in rates.items()
                if 0 < j < d
            )
            return self._linear.time.derivative(f[d]) + ps.sum_of_products(corrections)

        return Graded(self._known, part)

    def _equations(
        self, position: Sequence[Graded], radius_squared: Graded, earth: Graded, masses: Fraction
    ) -> list[Graded]:
        """Return the right side less the left side of each equation. `earth` is 1/r^3."""
        (x, y, z), m, rate = position, self._ratio.m, self._derivative
        sun_x, sun_y, sun_inward = solar_force(x, y, radius_squared, m, self._degree, masses)
        inward, vx, vy = earth + sun_inward, rate(x), rate(y)
        return [
            sun_x - inward * x + x.times(m**2) + vy.times(2 * m) - rate(vx),
            sun_y - inward * y + y.times(m**2) - vx.times(2 * m) - rate(vy),
            (z * inward + rate(rate(z))).times(-1),
        ]

    def _radius(self, exponent: int) -> Series:
        """Return r^exponent on the variation orbit, for the exponent 1 or a negative one."""
        x, y, inverse = self._orbit.x, self._orbit.y, self._orbit.inverse_radius
        power = (x * x + y * y) * inverse if exponent == 1 else inverse**-exponent
        return self._ratio.chop(power)

    def _root(self, square: Graded) -> Graded:
        return square.power(Fraction(1, 2), self._radius(1), self._radius(-2))

    def _variation(self) -> Series:
        """Return the periodic part of the longitude on the variation orbit."""
        x, y, time = self._orbit.x, self._orbit.y, self._linear.time
        return time.integral((x * time.derivative(y) - y * time.derivative(x)) * self._radius(-2))

    def _angle(self, x: Graded, y: Graded, square: Graded, leading: Series) -> list[Graded]:
        """Return the polar angle A and E(A), given x^2 + y^2 and the part of A of degree 0."""
        E_angle = (y.times_degree() * x - x.times_degree() * y).divided_by(square, self._radius(-2))
        return [Graded(self._known, lambda d: E_angle[d] / d if d else leading), E_angle]

    def _free_modes(self) -> list[_Mode]:
        """Scale the free displacements to give 2 sin l in longitude and 2 sin F in latitude."""
        centre, latitude = undisturbed_amplitudes(max(self._degree, 1))
        eccentric, inclined = self._linear.eccentric(), self._linear.inclined()
        moment = self._orbit.x * eccentric[1] - self._orbit.y * eccentric[0]
        l_scale = 2 / _sine_amplitude(moment * self._radius(-2), anomaly)
        F_scale = 2 / _sine_amplitude(inclined[2] * self._radius(-1), F)
        return [
            _Mode(e, anomaly, tuple(f * l_scale for f in eccentric), self.longitude, centre),
            _Mode(gamma, F, tuple(f * F_scale for f in inclined), self.latitude, latitude),
        ]


def undisturbed_amplitudes(degree: int) -> Vector:
    """Return an ellipse's amplitudes of sin l in longitude and of sin F in latitude.

    The latitude has the sine sin i sin(F + f - l), where sin i = 2 gamma sqrt(1 - gamma^2).
    """
    centre = kp.equation_of_centre(degree).rename({"M": anomaly.name})
    centre = centre.without_limits().truncate(degree, *SMALL)
    half_cosine = ps.sqrt((1 - gamma**2).truncate(degree, *SMALL))
    height = 2 * gamma * half_cosine * ps.sin(F + centre)
    latitude = ps.atan(height / ps.sqrt(1 - height**2))
    return _sine_amplitude(centre, anomaly), _sine_amplitude(latitude.truncate(degree, *SMALL), F)


def _sine_amplitude(f: Series, angle: Variable) -> Series:
    return ps.sum_of_products([(f, 2 * ps.sin(angle))], average=True)
