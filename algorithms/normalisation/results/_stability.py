"""The remainder of Birkhoff's normal form, and the time for which it keeps the actions still.

Stop the normal form at the degree n - 1. The first terms left over are those that the generator W_n
would remove: each term of W_n, times its divisor. A term with the argument k.phi moves the action
I_j at k_j times its size. With each amplitude sqrt(2 I_j) at most rho R_j, the sums of absolute
values give

    |remainder| <= C_n rho^n,    |dI_j/dt|/R_j^2 <= B_n rho^n.

Twice that is allowed, for the higher degrees. An orbit that starts within rho_0 then needs at least

    T = (rho^2 - rho_0^2)/(4 B_n rho^n)

to reach rho, which is longest at rho^2 = rho_0^2 n/(n - 2). The best n is the one with the longest
time (Giorgilli and Skokos, Astronomy and Astrophysics 317, 254, 1997).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import poisson as ps
from algorithms._arguments import listed
from algorithms._perturbation.changes import Point
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.phase_space import PhaseSpace, numbered
from poisson.internal.algebra import largest_coefficient, log_size
from poisson.internal.types import Floats

_LOG_ALLOWANCE = math.log(2)  # for the degrees past the first of the remainder
_SLOWEST_FALL = 0.25  # of a series in a parameter, over two orders
_LARGEST_LINEAR = 0.5  # of the quadratic generator, which is 1 at the edge of Mathieu's tongue
_LOG_RANGE = 700.0  # of floats


@dataclass(frozen=True)
class Stability:
    """An estimate of how long the orbits that start near an equilibrium or fixed point stay near.

    Those that start within `radius` stay within `outer` for at least `time`, which for a map is
    a number of steps. That follows from the normal form stopped at `degree`, whose `remainder`
    is about this large within `outer`. If `wants_higher_degree`, the best degree was the last
    that could be judged, and a longer derivation may give a longer time or a larger radius.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.variables("q p")
    >>> found = al.birkhoff((p**2 + q**2) / 2 + q**3, [q], [p], degree=8).stability(0.01)
    >>> found.degree, found.wants_higher_degree
    (7, True)
    """

    radius: float
    outer: float
    time: float
    degree: int
    remainder: float
    wants_higher_degree: bool


class Terms(NamedTuple):
    """The terms that one degree of the generator removes."""

    logs: Floats  # of their sizes, where every amplitude is 1
    powers: Floats  # of each amplitude, as [term, mode]
    multipliers: Floats  # of each mode's angle, without their signs


def removed_terms(
    orders: Mapping[int, Sequence[ps.Series]],
    space: PhaseSpace,
    equation: HomologicalEquation,
    values: Point,
    is_map: bool,
    limits: Sequence[ps.Limit],
) -> dict[int, Terms]:
    """Return the terms of each degree that has any, from the generator in Q and P.

    `limits` are the normal form's.
    """
    count = len(space.momenta)
    us, vs, forced = numbered("_u", count), numbered("_v", count), equation.angles[count:]
    images = dict[ps.Variable, ps.Series]()  # with u and v = amplitude times exp(+-i phi)
    for (Q, P), u, v in zip(space.pairs, us, vs, strict=True):
        images |= {Q: (u - v) / (2 * ps.I), P: (u + v) / 2}
    rates = np.array([complex(_at(f, values, ())).real for f in equation.frequencies])
    _require_convergent(orders, limits, values, [*space.variables, *forced])
    found = {}
    for n, (part,) in sorted(orders.items()):
        if n < 3 or not (part := _at(part, values, [*space.variables, *forced])):
            continue
        # The scale keeps coefficients of more bits within the range of floats.
        scale = largest_coefficient(part)
        terms = (part / scale).to_float().subs(images).terms()
        a, b = (
            np.array([[float(t.powers.get(x.name, 0)) for x in xs] for t in terms])
            for xs in (us, vs)
        )
        others = np.array([[t.multipliers.get(x.name, 0) for x in forced] for t in terms])
        # A sine or cosine of the forcing is two terms of half its size, with opposite multipliers.
        angles = [(a - b) @ rates[:count] + sign * (others @ rates[count:]) for sign in (1, -1)]
        divisors = np.abs(2 * np.sin(np.array(angles) / 2) if is_map else angles).mean(axis=0)
        sizes = np.abs([complex(t.coefficient) for t in terms]) * divisors
        if (is_term := (sizes > 0) & (a != b).any(axis=1)).any():
            logs = np.log(sizes[is_term]) + log_size(scale) * math.log(2)
            found[n] = Terms(logs, (a + b)[is_term], np.abs(a - b)[is_term])
    if not found:
        raise ps.PoissonError(
            "no term was removed through this degree, so nothing tells the size of the remainder; "
            "derive a higher degree, unless the problem is in normal form already"
        )
    return found


def _require_convergent(
    orders: Mapping[int, Sequence[ps.Series]],
    limits: Sequence[ps.Limit],
    values: Point,
    variables: Sequence[ps.Variable],
) -> None:
    """The degrees say nothing of a series in a parameter, which diverges in a tongue of resonance.

    So the generator's lowest degree past the first must fall with its orders in that parameter.
    The quadratic one has no dimension, and must be small too.
    """
    n, part = next(((n, f) for n, (f,) in sorted(orders.items()) if n > 1 and f), (0, ps.Series(0)))
    for limit in (x for x in limits if x.weights.keys() <= values.keys()):
        parts = (part.homogeneous_part(k, limit.weights) for k in range(math.ceil(limit.order)))
        sizes = [float(_at(f, values, variables).norm()) for f in parts][n == 2 :]
        earlier, last = sum(sizes[-4:-2]), sum(sizes[-2:])
        if 0 < _SLOWEST_FALL * earlier < last or (n == 2 and sum(sizes) > _LARGEST_LINEAR):
            raise ps.PoissonError(
                f"the series in {listed(limit.weights)} does not converge at these values, so the "
                "point may be unstable even in the linear motion; flow_map and birkhoff_map need "
                "no series in a parameter"
            )


def _at(f: ps.Series, values: Point, variables: Sequence[ps.Variable]) -> ps.Series:
    """Put numbers for all but these variables."""
    f = f.without_limits()
    others = [x for x in f.variables if x not in variables]
    if missing := [
        x for x in others if len(x.variables) == 1 and x.name not in values and not _is_constant(x)
    ]:
        raise ps.PoissonError(
            f"the estimate needs numbers for {listed(missing)}; give them in `values`"
        )
    return f.subs({x: float(x.evaluate(values)) for x in others}) if others else f


def _is_constant(x: ps.Variable) -> bool:
    """Say whether this is a dependent variable that stands for a number, such as a root."""
    try:
        x.evaluate({})
    except ps.PoissonError:
        return False
    return True


class _Degree(NamedTuple):
    n: int
    remainder: float  # log C_n
    drift: float  # log B_n


class Estimates:
    """The times of stability for amplitudes in the ratios `shape`. Radii and times are in logs."""

    def __init__(self, terms: Mapping[int, Terms], shape: Floats) -> None:
        self.degrees = []
        for n, (logs, powers, multipliers) in terms.items():
            logs = logs + powers @ np.log(shape)
            sizes, top = np.exp(logs - logs.max()), logs.max() + _LOG_ALLOWANCE
            drift = (sizes @ multipliers / shape**2).max()
            self.degrees.append(_Degree(n, top + math.log(sizes.sum()), top + math.log(drift)))
        # A symmetry may leave every other degree all but empty, so each is judged with the next.
        self.following = [*self.degrees[1:], self._extrapolated()]

    def _extrapolated(self) -> _Degree:
        """Guess the degree after the last, from the two before it of its own parity."""
        if len(self.degrees) < 4:
            return self.degrees[-1]
        a, b = self.degrees[-4], self.degrees[-2]
        return _Degree(2 * b.n - a.n, 2 * b.remainder - a.remainder, 2 * b.drift - a.drift)

    def _options(self, radius: float, outer: float | None) -> list[tuple[float, int, float, float]]:
        """List for each degree the time, its place, the outer radius and the remainder."""
        options = []
        for j, both in enumerate(zip(self.degrees, self.following, strict=True)):
            n = both[0].n
            end = radius + math.log(n / (n - 2)) / 2 if outer is None else outer
            room = 2 * end + math.log(-math.expm1(2 * (radius - end)) / 2)
            drift = max(x.drift + x.n * end for x in both)
            options.append((room - drift, j, end, max(x.remainder + x.n * end for x in both)))
        return options

    def of_radius(self, radius: float, outer: float | None) -> Stability:
        if outer is not None and outer <= radius:
            raise ps.PoissonError(f"the outer radius, {outer}, must be larger than {radius}")
        options = self._options(math.log(radius), outer and math.log(outer))
        time, j, end, remainder = max(options)
        last = self.degrees[-1]
        # Where the last degree is all but empty, the one before it is the last with a say.
        is_last = j == len(options) - 1 or (
            j == len(options) - 2
            and last.drift + last.n * end < self.degrees[j].drift + self.degrees[j].n * end
        )
        degree = self.degrees[j].n - 1
        return Stability(radius, outer or _exp(end), _exp(time), degree, _exp(remainder), is_last)

    def of_time(self, time: float, outer: float | None) -> Stability:
        """Find the largest radius by bisection, since the time falls as the radius grows."""
        end = None if outer is None else math.log(outer)
        low, high = -_LOG_RANGE, _LOG_RANGE if end is None else end - 1e-12

        def lasts(radius: float) -> bool:
            return max(self._options(radius, end))[0] >= math.log(time)

        if not lasts(low):
            raise ps.PoissonError(
                f"no radius can be shown to stay within {outer} for the time {time:g}; leave "
                "`outer` out, or derive a higher degree"
            )
        for _ in range(64):
            middle = (low + high) / 2
            low, high = (middle, high) if lasts(middle) else (low, middle)
        return self.of_radius(math.exp(low), outer)


def _exp(log: float) -> float:
    return math.exp(log) if log < _LOG_RANGE else math.inf
