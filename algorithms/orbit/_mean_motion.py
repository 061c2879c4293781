"""The numerical integration of the mean equations, in variables that are regular on every ellipse.

They refer to Hansen's ideal axes, which lie in the plane of the orbit and never turn about its
normal. Let chi be the angle from the node to the first axis, and psi that from there to the
perigee. The variables are

    log(a/a0),    e cos psi,    e sin psi,    M + psi - n0 t,    and the quaternion of the axes.

None of them moves without the perturbation, so the steps are as long as the slow angles allow.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

import kepler_processor as kp
import poisson as ps
from poisson.internal.types import Floats

# From the six elements and the time to `_flow.regular_rates`, without Kepler's mean motion.
Rates: TypeAlias = Callable[..., Floats]

_TOLERANCE = 3e-14  # of a step, which is near the least that DOP853 takes
_FASTEST = 0.05  # the change of log a or of e over a radian of the orbit, past which it is no mean
_MOST_ECCENTRIC = 1 - 1e-6
_MOST_EVALUATIONS = 10**7


def advanced(start: Sequence[float], times: Floats, rates: Rates, mu: float) -> Floats:
    """Return the mean elements at these times, as [element, time], from those at time 0."""
    from scipy.integrate import solve_ivp

    system = _System(start, rates, mu)
    turns = times * system.speed  # the time in radians of the orbit, whatever the units
    found = np.repeat(system.initial[:, None], len(times), axis=1)
    for is_chosen in (turns > 0, turns < 0):
        if is_chosen.any():
            sizes, places = np.unique(np.abs(turns[is_chosen]), return_inverse=True)
            wanted = np.copysign(sizes, turns[is_chosen][0])
            options: dict[str, Any] = {"rtol": _TOLERANCE, "atol": _TOLERANCE / 10}
            solution = solve_ivp(
                system, (0, wanted[-1]), system.initial, "DOP853", wanted, **options
            )
            if not solution.success:
                raise system.failure()
            found[:, is_chosen] = solution.y[:, places]
    return np.array(system.elements(found, turns)[0])


class _System:
    def __init__(self, start: Sequence[float], rates: Rates, mu: float) -> None:
        a, e, i, node, omega, M = start
        self.axis, self.speed, self._rates = a, math.sqrt(mu / a) / a, rates
        sine, cosine, x, y = (
            math.sin(i / 2),
            math.cos(i / 2),
            math.cos(node / 2),
            math.sin(node / 2),
        )
        in_plane = e * math.cos(omega), e * math.sin(omega), M + omega
        self.initial = np.array([0, *in_plane, sine * x, sine * y, cosine * y, cosine * x])
        self._count = 0
        self._reached: tuple[float, Sequence[Any]] = 0.0, start

    def elements(self, y: Floats, turns: Any) -> tuple[kp.Elements, Any, Any]:
        """Return the elements, chi and psi. The quaternion turns by Omega, i and chi."""
        growth, k, h, lag, q1, q2, q3, q4 = y
        plus, minus, psi = np.arctan2(q3, q4), np.arctan2(q2, q1), np.arctan2(h, k)
        i, chi = 2 * np.arctan2(np.hypot(q1, q2), np.hypot(q3, q4)), plus - minus
        angles = plus + minus, chi + psi, lag + turns - psi
        return kp.Elements(self.axis * np.exp(growth), np.hypot(k, h), i, *angles), chi, psi

    def __call__(self, turns: float, y: Floats) -> Floats:
        self._count += 1
        if self._count > _MOST_EVALUATIONS:
            raise ps.PoissonError(
                f"the mean equations take too many steps past the time {turns / self.speed:.6g}; "
                "ask for a shorter span, or remove the fastest of their angles"
            )
        # A trial step may leave the ellipses. With no value there, the integrator takes a shorter.
        with np.errstate(all="ignore"):
            elements, chi, psi = self.elements(y, turns)
        if not (elements.e < _MOST_ECCENTRIC and abs(y[0]) < 100):
            return np.full(8, math.nan)
        try:
            rates = self._rates(*elements, turns / self.speed) / self.speed
        except ps.PoissonError:
            return np.full(8, math.nan)
        of_axis, of_e, of_apse, of_i, of_node, of_longitude = rates.tolist()
        if not max(abs(of_axis), abs(of_e)) < _FASTEST * math.exp(-1.5 * y[0]):
            return np.full(8, math.nan)
        self._reached = turns / self.speed, elements
        cos, sin = math.cos(psi), math.sin(psi)
        in_plane = of_e * cos - of_apse * sin, of_e * sin + of_apse * cos
        cos, sin = math.cos(chi), math.sin(chi)
        wx, wy = (of_i * cos + of_node * sin) / 2, (of_node * cos - of_i * sin) / 2
        q1, q2, q3, q4 = y[4:].tolist()
        turning = q4 * wx - q3 * wy, q4 * wy + q3 * wx, q1 * wy - q2 * wx, -q1 * wx - q2 * wy
        return np.array([of_axis, *in_plane, math.expm1(-1.5 * y[0]) + of_longitude, *turning])

    def failure(self) -> ps.PoissonError:
        time, (a, e, *_) = self._reached
        return ps.PoissonError(
            f"the mean motion ends near the time {time:.6g}, at a = {a:.6g} and e = {e:.6g}: the "
            "orbit decays, escapes or becomes a line there, and changes too fast to be averaged"
        )
