"""The three Lie transforms of the zonal problem: parallax, mean anomaly and perigee.

Each order of a transform has a known part, from which it keeps K and finds the generator W:

    parallax (Deprit 1981)   (df/dt) dW/df = known - K,   K = q^2 times the mean of known/q^2 over f
    mean anomaly             (dM/dt) dW/dM = known - K,   K = the mean of known over M
    perigee                  (dg/dt) dW/dg = known - K,   K = the mean of known over the perigee g

The first two rates are Kepler's, and the third is that of the first order in J2.
"""

from collections.abc import Sequence

import kepler_processor as kp
import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.lie_transform import LieTransform, Solver, lie_transform
from algorithms._perturbation.triangles import Flow
from algorithms.satellite._algebra import (
    FIXED_PERIGEE,
    by_multiple,
    in_partial_fractions,
    over_q,
    simplify,
)
from algorithms.satellite._flow import flow_of
from algorithms.satellite._variables import G, R, eta, f, mu, phi, q, s, u
from poisson.internal.algebra import Frequencies

_SPEED = mu**2 / G**3  # df/dt over q^2, and dM/dt over eta^3
_KEPLER = Frequencies({f: _SPEED, u: _SPEED})


def zonal_hamiltonian(zonals: Sequence[int], order: int) -> list[ps.Series]:
    """Return the orders of v^2/2 - mu/r (1 - the sum of J_n (R/r)^n P_n(sine of latitude))."""
    parts = [-((mu * eta / G) ** 2) / 2, *[ps.Series(0)] * order]
    inverse_radius = mu * q / G**2
    for n in zonals:
        harmonic = ps.variables(f"J{n}") * R**n * kp.legendre(n, s * ps.sin(u))
        parts[1 if n == 2 else 2] += simplify(mu * inverse_radius ** (n + 1) * harmonic)
    return parts


def eliminate(
    parts: Sequence[ps.Series], stages: Checkpoint
) -> tuple[list[ps.Series], list[list[Flow]]]:
    """Return the orders of the secular Hamiltonian, and the flows of each of the transforms."""

    def transform(name: str, parts: Sequence[ps.Series], solve: Solver) -> LieTransform:
        title, saved = f"Removing the {name}", stages.within(name)
        return lie_transform(title, parts, solve, flow_of, saved, in_closed_form=True)

    parallax = transform("parallax", parts, _without_parallax)
    anomaly = transform("anomaly", parallax.hamiltonian, _without_anomaly)
    kepler, *slow = anomaly.hamiltonian
    # At a fixed anomaly, u = g + f moves as the perigee does.
    precession = Frequencies({u: flow_of(slow[0])(u - f)})

    def without_perigee(known: ps.Series, _: object) -> tuple[ps.Series, ps.Series]:
        kept, generator = known.average(u), simplify(precession.integral(known))
        return in_partial_fractions(kept), in_partial_fractions(generator)

    # Dividing by the perigee's rate costs an order, so the last generator is needed too.
    perigee = transform("perigee", slow, without_perigee)
    long_period = [*perigee.flows, flow_of(perigee.generators[-1])]
    return [kepler, *perigee.hamiltonian], [parallax.flows, anomaly.flows, long_period]


def _steady_and_integral(x: ps.Series) -> tuple[ps.Series, ps.Series]:
    """Return the mean of x over f at a fixed perigee, and the time integral of q^2 (x - mean)."""
    steady = by_multiple(x, FIXED_PERIGEE).get(0, ps.Series(0))
    return steady, _KEPLER.integral(x - steady)


def _without_parallax(known: ps.Series, _: object) -> tuple[ps.Series, ps.Series]:
    """Leave the anomaly only in a factor q^2."""
    # Every bracket of the perturbation keeps that factor, so the divisions have no remainder.
    once = over_q(known, FIXED_PERIGEE)
    steady, integral = _steady_and_integral(over_q(once.quotient, FIXED_PERIGEE).quotient)
    return simplify(q**2 * steady), integral


def _without_anomaly(known: ps.Series, _: object) -> tuple[ps.Series, ps.Series | None]:
    """Integrate by parts from the highest power of phi down, with dphi/dM = q^2/eta^3 - 1.

    The generator is None if only the mean has a closed form.
    """
    by_power = known.coefficients(phi)
    periodic, pieces, is_closed = ps.Series(0), [], True
    for k in range(int(max(by_power, default=0)), -1, -1):
        left = by_power.get(k, ps.Series(0)) - (k + 1) * periodic * ((q**2 - eta**3) * _SPEED)
        once = over_q(left, FIXED_PERIGEE)
        twice = over_q(once.quotient, FIXED_PERIGEE)
        steady, periodic = _steady_and_integral(twice.quotient)
        pieces += [periodic * phi**k, steady * phi ** (k + 1) / ((k + 1) * _SPEED)]
        mean = simplify(eta**3 * steady + once.even + eta**2 * twice.even)  # q has the mean eta^2
        is_closed &= not (once.odd or twice.odd or twice.even or (k and mean))
        # Only terms that are odd in the anomaly may be left out of the mean.
        if (once.odd or twice.odd) if k % 2 else k and (twice.even or mean):
            raise ps.PoissonError("at this order the theory has no closed form in f and f - M")
    return mean, ps.total(pieces) if is_closed else None
