"""Resonances of two mean motions, near which a mean over both orbits does not hold."""

import math


def nearby_resonance(ratio: float, alpha: float, mass: float, e: float) -> str | None:
    """Return the resonance that two bodies are in, such as "3:2", among those of orders up to 3.

    `ratio` and `alpha` are the smaller mean motion and axis over the larger, and the perturbing
    mass is in units of the central one. As a pendulum, the resonance j : j - k has the relative
    half-width sqrt(12 mass f e^k) in the mean motion (Murray and Dermott, Solar System Dynamics,
    chapter 8), where f is within a factor of 2 of 0.7 alpha (alpha/(1 - alpha))^k.
    """
    if 1 - alpha < (mass / 3) ** (1 / 3):  # horseshoe orbits reach about a Hill radius
        return "1:1"
    if ratio < 0.2 or max(ratio, alpha) > 0.95:
        return None
    for k in (1, 2, 3):
        j = max(round(k / (1 - ratio)), k + 1)
        strength = 0.7 * alpha * (e * alpha / (1 - alpha)) ** k
        if abs(ratio * j / (j - k) - 1) < math.sqrt(12 * mass * strength):
            return f"{j}:{j - k}"
    return None
