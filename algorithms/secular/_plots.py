"""Pictures of a secular or resonant theory. Matplotlib is imported only when one is drawn."""

import math
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms.secular.motion._sections import Portrait
from poisson.internal.arguments import real_array
from poisson.internal.display import require_matplotlib
from poisson.internal.types import Floats, States

_LEVELS = 16


def _new_axes(rows: int) -> Any:
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(rows, sharex=True, layout="constrained")[1]


def integrated_states(integration: Any, count: int, times: Floats) -> States:
    """Read the states of an integration, or run a copy of a REBOUND simulation to find them."""
    if hasattr(integration, "integrate") and hasattr(integration, "particles"):
        simulation, start = integration.copy(), integration.t
        # The copy's bodies are matched once, for two axes may change places later.
        first = kp.PlanetarySystem.from_rebound(simulation)[1]
        places = np.linalg.norm(first[:, None] - _relative(simulation, "xyz"), axis=2).argmin(
            axis=1
        )
        found = []
        for time in times.tolist():
            simulation.integrate(start + time)
            found.append([_relative(simulation, name)[places] for name in ("xyz", "vxyz")])
        integration = np.swapaxes(found, 0, 1)
    states = real_array(integration, "the integration")
    if states.shape != (2, len(times), count, 3):
        raise ps.PoissonError(
            "the integration is a REBOUND simulation, or positions and velocities that each have "
            f"the shape {(len(times), count, 3)}; not {states.shape}"
        )
    return states[0], states[1]


def _relative(simulation: Any, name: str) -> Floats:
    vectors = np.array([getattr(p, name) for p in simulation.particles])
    return np.asarray(vectors[1:] - vectors[0])


def draw_elements(
    times: Floats, theory: kp.Elements, integration: kp.Elements | None, axes: Any
) -> list[Any]:
    top, bottom = axes = _new_axes(2) if axes is None else axes
    for panel, name, unit in ((top, "e", 1), (bottom, "i", math.degrees(1))):
        for j, values in enumerate(getattr(theory, name).T):
            (line,) = panel.plot(times, unit * values, label=f"planet {j + 1}")
            if integration is not None:
                other = unit * getattr(integration, name)[:, j]
                panel.plot(times, other, ".", color=line.get_color(), markersize=2, alpha=0.4)
    for panel in axes:  # or a constant would be drawn to the scale of its rounding
        panel.set_ylim(0, 1.05 * panel.dataLim.ymax or 1)
    top.set_ylabel("eccentricity")
    bottom.set(ylabel="inclination (degrees)", xlabel="time")
    title = None if integration is None else "lines: theory\ndots: integration"
    top.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return list(axes)


def draw_portrait(
    portrait: Portrait, path: tuple[Floats, Floats], title: str, angle: str, axes: Any
) -> Any:
    """The angle runs over the turn that has the centre of libration in its middle."""
    axes = _new_axes(1) if axes is None else axes
    count = len(portrait.angles) - 1
    columns = portrait.energy.max(axis=0).argmax() + np.arange(-(count // 2), count // 2 + 1)
    degrees, energy = columns * 360 / count, portrait.energy[:, columns % count]
    grid = degrees, portrait.offsets, energy
    # Levels at even steps of the offset from the centre do not crowd at the edges.
    levels = np.unique(energy.max() - np.ptp(energy) * np.linspace(0, 1, _LEVELS)[1:-1] ** 2)
    axes.contour(*grid, levels=levels, colors="0.65", linewidths=0.7, linestyles="solid")
    axes.contour(*grid, levels=[portrait.separatrix], colors="C3", linestyles="solid")
    axes.plot([], [], color="C3", label="edge of libration")
    angles = (np.degrees(path[0]) - degrees[0]) % 360 + degrees[0]
    axes.plot(angles, path[1], ".", markersize=1.5, label="the system")
    axes.set(xlabel=f"{angle} (degrees)", ylabel="offset of the mean motions", title=title)
    axes.legend(loc="upper right", markerscale=5)
    return axes
