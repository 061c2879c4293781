"""An orbit about a unit mass under any further force, by numerical integration."""

import numpy as np
from scipy.integrate import solve_ivp


def integrated(force, position, velocity, times, mu=1.0):
    """Return the positions and velocities. The force is a function of the time and the state."""

    def rates(t, y):
        r, v = y[:3], y[3:]
        return np.concatenate([v, force(t, r, v) - mu * r / (r @ r) ** 1.5])

    start = np.concatenate([position, velocity]).astype(float)
    scale = np.repeat([np.linalg.norm(position), np.linalg.norm(velocity)], 3)
    span = (0, times[-1])
    states = solve_ivp(rates, span, start, "DOP853", times, rtol=3e-14, atol=1e-15 * scale).y.T
    return states[:, :3], states[:, 3:]


def gradient(potential):
    """Return the force of a function R(t, x, y, z), by steps along the imaginary axis."""

    def force(t, r, _):
        step = 1e-30 * np.linalg.norm(r)
        return potential(t, *(r[:, None] + 1j * step * np.eye(3))).imag / step

    return force


def along_radius(parts):
    """Return the force whose radial, transverse and normal parts are a function of the state."""

    def force(t, r, v):
        outward, normal = r / np.linalg.norm(r), np.cross(r, v)
        normal /= np.linalg.norm(normal)
        return np.asarray(parts(t, r, v)) @ np.array([outward, np.cross(normal, outward), normal])

    return force
