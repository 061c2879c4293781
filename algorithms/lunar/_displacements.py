"""Small displacements from the variation orbit: the free ones, and those that a force drives.

In the plane, let N lie along the normal and v s along the tangent, v being the speed and w the rate
at which the tangent turns. Jacobi's integral leaves one equation of Hill's and two quadratures:

    J' = v f_tangent,    N'' + theta N = f_normal - 2w J/v,    s' = 2w N/v + J/v^2.

Here f is the force, and J the change that its work makes in Jacobi's integral. Out of the plane, z
obeys Hill's second equation. `_variation.py` has the coefficients of both.
"""

from functools import partial
from itertools import product

from algorithms.lunar._ratio import Ratio, Vector
from algorithms.lunar._variables import D, F, anomaly, m, sun_anomaly
from algorithms.lunar._variation import VariationOrbit
from poisson import Series, sum_of_products
from poisson.internal.algebra import Frequencies, TermClasses

_ZERO = Series(0)


def divisor_order(degree: int) -> int:
    """Return the highest power of m that a frequency begins with, in the terms of one degree.

    The argument i D + j l + k l' + 2p F has the degree |j| + |k| + |2p| at least, and one more for
    an odd i. Its frequency is (i + j + 2p) + (k - i) m + 3/4 (2p - j) m^2 + O(m^3), where the last
    part vanishes only with the others if j = p = 0.
    """
    orders = [1]
    for j, twice_p in product(range(-degree, degree + 1), range(0, degree + 1, 2)):
        k = -j - twice_p
        if (j or twice_p) and abs(j) + abs(k) + twice_p + k % 2 <= degree:
            orders.append(3 if j == twice_p else 2)
    return max(orders)


def orders_lost(degree: int) -> int:
    """Return how many orders in m the small divisors of one degree cost."""
    return max(2 * divisor_order(degree), divisor_order(degree + 1))


class Displacements:
    """The linear equations that the terms of every degree obey."""

    def __init__(self, orbit: VariationOrbit, ratio: Ratio) -> None:
        self._orbit, self._chop = orbit, ratio.chop
        rates = (1 - ratio.m, orbit.normal.frequency, ratio.m, orbit.vertical.frequency)
        self.time = Frequencies(dict(zip((D, anomaly, sun_anomaly, F), rates, strict=True)))
        self._coupling = ratio.chop(2 * orbit.turning * orbit.inverse_speed)
        self._inverse_square = ratio.chop(orbit.inverse_speed**2)
        # N and s' for J = 1 and no force: the neighbouring periodic orbit.
        self._wider_orbit = self._normal_and_rate(_ZERO, Series(1), 0)

    def eccentric(self) -> Vector:
        """Return the free displacement with the argument l, to an arbitrary scale."""
        normal = self._orbit.normal.cosine
        return (*self._on_axes(normal, self._integral(self._coupling * normal, 0)), _ZERO)

    def inclined(self) -> Vector:
        """Return the free displacement with the argument F, to an arbitrary scale."""
        return _ZERO, _ZERO, self._orbit.vertical.sine

    def forced(self, force: Vector, degree: int) -> Vector:
        """Return a displacement that keeps the mean motion, for a force with no resonant part."""
        (fx, fy, fz), (tx, ty) = force, self._orbit.tangent
        tangential = self._chop(sum_of_products([(tx, fx), (ty, fy)]))
        normal = self._chop(sum_of_products([(tx, fy), (-ty, fx)]))
        # At m = 0 every frequency is a whole number. The even ones have small divisors only in the
        # quadratures, and the odd ones only in Hill's equation. So solving for them separately
        # loses fewer orders in m.
        slow, resonant = divisor_order(degree), divisor_order(degree + 1)
        even = self._in_plane(_of_parity(tangential, 0), _of_parity(normal, 0), slow, 0)
        odd = self._in_plane(_of_parity(tangential, 1), _of_parity(normal, 1), 0, resonant)
        z = self._orbit.vertical.forced(fz, partial(self._integral, loss=resonant))
        return (*self._on_axes(even[0] + odd[0], even[1] + odd[1]), self._chop(z))

    def _in_plane(self, tangential: Series, normal: Series, slow: int, resonant: int) -> Vector:
        """Return N and s. Divisors are at least m^slow in quadratures, and else m^resonant."""
        work = self._integral(self._orbit.speed * tangential, slow)
        across, shift_rate = self._normal_and_rate(normal, work, resonant)
        # The constant of Jacobi's integral is that which leaves no drift along the orbit.
        constant = -shift_rate.average() / self._wider_orbit[1].average()
        across += constant * self._wider_orbit[0]
        return across, self._integral(shift_rate + constant * self._wider_orbit[1], slow)

    def _normal_and_rate(self, force: Series, work: Series, loss: int) -> Vector:
        """Return N and s'."""
        h = self._chop(force - self._coupling * work)
        normal = self._chop(self._orbit.normal.forced(h, partial(self._integral, loss=loss)))
        shift_rate = sum_of_products([(self._coupling, normal), (self._inverse_square, work)])
        return normal, self._chop(shift_rate)

    def _integral(self, f: Series, loss: int) -> Series:
        """Integrate the periodic terms, of which no frequency is smaller than m^loss."""
        return self.time.integral(self._chop(f), largest=m**-loss)

    def _on_axes(self, normal: Series, shift: Series) -> Vector:
        along, (tx, ty) = self._chop(self._orbit.speed * shift), self._orbit.tangent
        x = sum_of_products([(tx, along), (-ty, normal)])
        return self._chop(x), self._chop(sum_of_products([(ty, along), (tx, normal)]))


def _of_parity(f: Series, parity: int) -> Series:
    classes = TermClasses(f, [{D: 1, anomaly: 1, F: 1}])
    return classes.selected([k % 2 == parity for (k,) in classes.keys])
