"""The three Lie transforms of the zonal problem: parallax, mean anomaly and perigee."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import kepler_processor as kp
import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.triangles import Flow, HoriTriangle
from algorithms.satellite._algebra import (
    FIXED_PERIGEE,
    G,
    R,
    cancelled,
    eta,
    mu,
    normal,
    over_q,
    phi,
    q,
    s,
    steady_and_integral,
    u,
)
from algorithms.satellite._flow import flow_of

# Takes the known part of one order, and returns what stays of it and the generator.
Solver: TypeAlias = Callable[[ps.Series], tuple[ps.Series, ps.Series | None]]

_SPEED = mu**2 / G**3  # df/dt over q^2, and dM/dt over eta^3


class Elimination(NamedTuple):
    hamiltonian: list[ps.Series]  # by order
    flows: list[Flow]


def zonal_hamiltonian(zonals: Sequence[int], order: int) -> list[ps.Series]:
    """Return the orders of v^2/2 - mu/r (1 - the sum of J_n (R/r)^n P_n(sine of latitude))."""
    parts = [-((mu * eta / G) ** 2) / 2, *[ps.Series(0)] * order]
    inverse_radius = mu * q / G**2
    for n in zonals:
        harmonic = ps.variables(f"J{n}") * R**n * kp.legendre(n, s * ps.sin(u))
        parts[1 if n == 2 else 2] += normal(mu * inverse_radius ** (n + 1) * harmonic)
    return parts


def _no_closed_form() -> ps.PoissonError:
    return ps.PoissonError("at this order the theory has no closed form in f and f - M")


def _eliminate(
    parts: Sequence[ps.Series], solve: Solver, generators: int, stages: Checkpoint
) -> Elimination:
    triangle, new = HoriTriangle(parts[0]), [parts[0]]

    def solved(part: ps.Series) -> tuple[ps.Series, ps.Series, list[ps.Series], list[ps.Series]]:
        known = triangle.extend(part)
        kept, generator = solve(known)
        return known, kept, [] if generator is None else [generator], triangle.newest()

    for order, part in enumerate(parts[1:], start=1):
        known, kept, closed_form, newest = stages.stage(f"order-{order}", solved, part)
        triangle.restore(newest)
        new.append(kept)
        if order <= generators:
            if not closed_form:
                raise _no_closed_form()
            triangle.close(flow_of(closed_form[0]), kept - known)
    return Elimination(new, triangle.flows)


def without_parallax(parts: Sequence[ps.Series], stages: Checkpoint) -> Elimination:
    """Leave the anomaly only in a factor 1/r^2 (Deprit 1981)."""

    def solve(known: ps.Series) -> tuple[ps.Series, ps.Series]:
        # Each bracket with a function of the state keeps the factor, so nothing remains.
        once = over_q(known, FIXED_PERIGEE)
        steady, integral = steady_and_integral(over_q(once.quotient, FIXED_PERIGEE).quotient)
        return normal(q**2 * steady), integral / _SPEED

    return _eliminate(parts, solve, len(parts) - 2, stages)


def without_anomaly(parts: Sequence[ps.Series], stages: Checkpoint) -> Elimination:
    """Average over the mean anomaly."""
    return _eliminate(parts, _mean_and_generator, len(parts) - 2, stages)


def _mean_and_generator(known: ps.Series) -> tuple[ps.Series, ps.Series | None]:
    """Integrate by parts from the highest power of phi down, with dphi/dM = q^2/eta^3 - 1."""
    by_power = known.coefficients(phi)
    periodic, pieces, is_closed = ps.Series(0), [], True
    for k in range(int(max(by_power, default=0)), -1, -1):
        left = by_power.get(k, ps.Series(0)) - (k + 1) * periodic * (q**2 - eta**3)
        once = over_q(left, FIXED_PERIGEE)
        twice = over_q(once.quotient, FIXED_PERIGEE)
        steady, periodic = steady_and_integral(twice.quotient)
        pieces += [periodic * phi**k, steady * phi ** (k + 1) / (k + 1)]
        mean = normal(eta**3 * steady + once.even + eta**2 * twice.even)  # q has the mean eta^2
        is_closed &= not (once.odd or twice.odd or twice.even or (k and mean))
        # Only terms that are odd in the anomaly may be left out of the mean.
        if (once.odd or twice.odd) if k % 2 else k and (twice.even or mean):
            raise _no_closed_form()
    return mean, ps.total(pieces) / _SPEED if is_closed else None


def without_perigee(parts: Sequence[ps.Series], stages: Checkpoint) -> Elimination:
    """Average over the argument of perigee, whose rate is of the first order."""
    # At a fixed anomaly u moves as the perigee does.
    slowness = ps.reciprocal(flow_of(parts[1])(u - ps.angles("f")))

    def solve(known: ps.Series) -> tuple[ps.Series, ps.Series]:
        kept = known.average(u)
        return cancelled(kept), cancelled(normal((known - kept).integrate(u) * slowness))

    slow = _eliminate(parts[1:], solve, len(parts) - 2, stages)
    return Elimination([parts[0], *slow.hamiltonian], slow.flows)
