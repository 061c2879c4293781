"""The frequencies g and s at the system's own amplitudes.

The mean equations are integrated, and the solution is resolved along the linear modes. The
amplitude of each mode is then nearly one pure tone, whose frequency `frequency_analysis` finds.
Unlike Birkhoff's normal form, this holds near a secular resonance too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from algorithms.frequencies._frequency_analysis import frequency_analysis
from algorithms.secular.derivation._modes import LinearModes
from algorithms.secular.derivation._planets import Complexes
from algorithms.secular.motion._flow import MeanFlow
from poisson.internal.types import Floats

_BEATS = 10  # of the two nearest frequencies, in the span of the integration
_FEWEST_TURNS, _MOST_TURNS = 30, 400  # of the fastest motion, in that span
_MOST_RESONANT_TURNS = 2000  # a libration is far faster than the secular motion
_SAMPLES = 12  # to each of those turns
_SEED = 1e-7  # the least amplitude of a mode; one with none has no tone
_SAME = 0.05  # of the resolution, within which two tones are one
_FAINTEST = 0.01  # of a mode's own tone, beside one that is forced in it
_WEAK = 0.02  # of the largest eccentricity or inclination


class Frequencies(NamedTuple):
    """A value for each g in `perihelion`, and for each s in `node`, in the order of the modes.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([1, 2.9], 0.1, 0.05, [0, 2], [1, 3], 0))
    >>> system = kp.PlanetarySystem([1e-4, 1e-4])
    >>> theory = al.secular_theory(system, *states, degree=4, mass_order=1)
    >>> (theory.last_degree.perihelion / theory.perihelion_frequencies).round(3)
    array([0.02 , 0.003])
    """

    perihelion: Floats
    node: Floats


class Measured(NamedTuple):
    """`drift` is the change from the first half of the span to the second."""

    frequencies: Frequencies
    drift: Frequencies


def sample_times(flow: MeanFlow, modes: Sequence[LinearModes]) -> Floats:
    fastest = max(flow.fastest_rate, *(np.abs(x.frequencies).max() for x in modes))
    gaps = np.concatenate([np.diff(np.unique(x.frequencies)) for x in modes])
    most = _MOST_RESONANT_TURNS if flow.equations.angles else _MOST_TURNS
    turns = np.clip(_BEATS * fastest / gaps.min(initial=fastest), _FEWEST_TURNS, most)
    return np.linspace(0, turns * math.tau / fastest, int(turns * _SAMPLES))


def measured_frequencies(flow: MeanFlow, modes: Sequence[LinearModes], times: Floats) -> Measured:
    """A planar theory has one set of modes, and no s."""
    amplitudes = [x.amplitudes(z) for x, z in zip(modes, flow.start[2:], strict=False)]
    amplitudes = [np.where(np.abs(a) < _SEED, _SEED, a) for a in amplitudes]
    signals = _signals(flow, modes, amplitudes, times)
    if not flow.equations.angles:
        # A weak mode may be drowned by what the others force in it. So it is raised above that,
        # which changes the frequencies only by the square of a small amplitude.
        raised = [_raised(*each) for each in zip(modes, amplitudes, signals, strict=True)]
        if not np.array_equal(raised, amplitudes):
            signals = _signals(flow, modes, raised, times)
    half = len(times) // 2
    whole, first, second = (
        [
            _tones(flow, mode, times[part], signal[part])
            for mode, signal in zip(modes, signals, strict=True)
        ]
        + [np.zeros(0)] * (2 - len(modes))
        for part in (slice(None), slice(half), slice(half, None))
    )
    drift = (b - a for a, b in zip(first, second, strict=True))
    return Measured(Frequencies(*whole), Frequencies(*drift))


def _signals(
    flow: MeanFlow, modes: Sequence[LinearModes], amplitudes: Sequence[Complexes], times: Floats
) -> list[Complexes]:
    """Return the amplitude of each mode as [time, mode], from these at the time 0."""
    x, *y = (mode.vectors @ a for mode, a in zip(modes, amplitudes, strict=True))
    initial = flow.equations.state_of(flow.start._replace(x=x, y=y[0] if y else flow.start.y))
    points = flow.equations.point_of(flow.states(times, initial), flow.start.lam)
    return [mode.amplitudes(z) for mode, z in zip(modes, points[2:], strict=False)]


def _raised(mode: LinearModes, amplitudes: Complexes, signal: Complexes) -> Complexes:
    least, most = np.abs(signal).min(axis=0), np.abs(signal).max(axis=0)
    is_drowned = (least < most / 3) & (most < _WEAK * most.max()) & (mode.frequencies != 0)
    return np.where(is_drowned, 3 * most * amplitudes / np.abs(amplitudes), amplitudes)


def _tones(flow: MeanFlow, mode: LinearModes, times: Floats, signal: Complexes) -> Floats:
    """Return each mode's strongest tone, unless a mode with more action has that one.

    Near a secular resonance, what one mode forces in another can be stronger than that one's own
    tone. A mode that symmetry keeps still, as the tilt of the whole system is, has the frequency 0.
    """
    planets = flow.equations.planets
    weights = planets.actions * (planets.system.masses > 0)
    actions = weights @ mode.vectors**2 * (np.abs(signal) ** 2).mean(axis=0)
    is_of_planets = (planets.system.masses > 0) @ mode.vectors**2 > 1e-20
    same, found, taken = _SAME * math.tau / np.ptp(times), np.zeros(len(actions)), list[float]()
    for j in (j for j in np.argsort(-actions, kind="stable") if mode.frequencies[j]):
        tones, sizes = frequency_analysis(times, signal[:, j], count=4)
        is_free = np.abs(tones[:, None] - np.array(taken)).min(axis=1, initial=np.inf) > same
        found[j] = tones[(is_free & (np.abs(sizes) > _FAINTEST * abs(sizes[0]))).argmax()]
        # A kept resonance does give several planets one frequency.
        taken += [found[j]] if is_of_planets[j] and not flow.equations.angles else []
    return found
