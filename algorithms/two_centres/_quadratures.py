"""The three quadratures of the separated motion, as series in eps = c/p.

With the rates of f and phi by tau from `_separation.py`, they are

    tau = the integral of df/(df/dtau) = the integral of dphi/(dphi/dtau),
    t   = the integral of (1/u^2 + eps^2 eta^2) dtau,
    w   = the integral of (1/(1 - eta^2) - eps^2 u^2/(1 + eps^2 u^2)) p_w dtau,

where w is the longitude and p_w its momentum. Each integrand is a Fourier series in f plus one in
phi. Its mean gives a drift, and the rest the periodic terms. The first line ties phi to f, and is
solved for phi by iteration.
"""

from fractions import Fraction

import poisson as ps
from algorithms.two_centres._separation import factors
from algorithms.two_centres._variables import COS_I, ETA, FOCAL, ROOT, e, eps, f, phi, theta, u

_INVERSE_ROOT = Fraction(-1, 2)


def quadratures(order: int) -> list[dict[str, ps.Series]]:
    """Return the constants, the drifts for each radian of f, and the periodic terms."""
    # Odd powers are absent, so the next one is known too.
    A, B, N, Q = (x.truncate(order + 1, eps) for x in factors())
    by_f = (1 + A * u + B * u**2) ** _INVERSE_ROOT  # sqrt(N) dtau/df
    by_phi = (Q + FOCAL * ETA**2) ** _INVERSE_ROOT

    # Both give the same tau, which ties phi to f.
    (f_mean, f_wave), (phi_mean, phi_wave) = _integral(by_f, f), _integral(by_phi, phi)
    advance, f_wave, phi_wave = (x / phi_mean for x in (f_mean, f_wave, phi_wave))
    lead = f_wave - phi_wave.subs({phi: theta})
    for _ in range(order // 2 - 1):
        lead = f_wave - phi_wave.subs({phi: theta + lead})

    def along_orbit(in_f: ps.Series, in_phi: ps.Series) -> tuple[ps.Series, ps.Series]:
        (f_mean, f_wave), (phi_mean, phi_wave) = _integral(in_f, f), _integral(in_phi, phi)
        wave = f_wave + phi_mean * lead + phi_wave.subs({phi: theta + lead})
        return f_mean + phi_mean * advance, wave

    # Taking atan(cos i tan phi) off the longitude leaves a multiple of its divisor, 1 - eta^2.
    at_pole, divisor = ps.sqrt(Q + FOCAL), ps.variables("divisor")
    regular = (at_pole * (Q + FOCAL * (1 - divisor)) ** _INVERSE_ROOT - 1) / divisor
    node = along_orbit(
        -at_pole * by_f * (eps * u) ** 2 / (1 + (eps * u) ** 2).truncate_like(N),
        regular.subs({divisor: 1 - ETA**2}),
    )
    # The terms in 1/u^2 and 1/u integrate to e_star sinh H - H.
    time = along_orbit((by_f - 1 + A * u / 2) / u**2, (eps * ETA) ** 2 * by_phi)

    constants = {
        "e_star": e * N,
        "n": ROOT**3 * N ** Fraction(3, 2),
        "energy": (e**2 - 1) * N / 2,
        "polar_momentum": COS_I * ps.sqrt(N) * at_pole,
    }
    drifts = {"omega": advance - 1, "Omega": COS_I * node[0], "M": ROOT**3 * N * time[0]}
    periodic = {"phi": lead, "Omega": COS_I * node[1], "M": ROOT**3 * N * time[1]}
    groups = constants, drifts, periodic
    return [{name: x.truncate_like(N) for name, x in group.items()} for group in groups]


def _integral(integrand: ps.Series, angle: ps.Series) -> tuple[ps.Series, ps.Series]:
    """Return the mean of the integrand, and the integral of the rest."""
    integrand = integrand.subs({u: 1 + e * ps.cos(f)})
    mean = integrand.average(angle)
    return mean, (integrand - mean).integrate(angle)
