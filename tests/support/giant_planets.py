"""The Sun and the four giant planets, and an integration of them that owes nothing to ours."""

import erfa
import numpy as np
from scipy.integrate import solve_ivp

MU = 0.01720209895**2 * 365.25**2  # au^3 / year^2
MASSES = 1 / np.array([1047.3486, 3497.898, 22902.98, 19412.24])
TIGHTEST = 2.3e-14  # SciPy takes no relative tolerance under 100 roundings


def states():
    """Heliocentric positions and velocities at J2000, in au and years (Simon et al. 1994)."""
    planets = erfa.plan94(2451545.0, 0.0, [5, 6, 7, 8])
    return planets["p"], planets["v"] * 365.25


def integrate(masses, positions, velocities, times, *, mu=1.0, tolerance=TIGHTEST):
    """Return heliocentric positions and velocities as [time, body, axis], by DOP853."""
    masses, count = np.asarray(masses, dtype=float), len(masses)

    def rates(_, state):
        r = state[: 3 * count].reshape(count, 3)
        central = r * ((r * r).sum(axis=1) ** -1.5)[:, None]
        apart = r[None] - r[:, None]
        weights = masses * ((apart * apart).sum(axis=2) + np.eye(count)) ** -1.5
        pull = (weights[:, :, None] * apart).sum(axis=1) - central - masses @ central
        return np.concatenate([state[3 * count :], mu * pull.ravel()])

    start = np.concatenate([np.ravel(positions), np.ravel(velocities)])
    run = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=tolerance, atol=1e-17)
    return run.y.T.reshape(len(times), 2, count, 3).swapaxes(0, 1)
