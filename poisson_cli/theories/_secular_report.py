"""The report on a secular or resonant theory."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import algorithms as al
import poisson as ps
from poisson.internal.work import progress
from poisson_cli.theories._secular_names import Names
from poisson_cli.theories._system_output import aligned, figures

_Section = Callable[[al.SecularTheory, Names], Iterator[str]]


def report(theory: al.SecularTheory, names: Names, settings: Mapping[str, Any]) -> str:
    """A part that cannot be measured says why, for the theory is sound without it."""
    sections: dict[str, _Section] = {"secular frequencies": _frequencies}
    if theory.resonances:  # whose secular frequencies would take long to measure
        sections = {"librations": _librations, "equilibria": _equilibria}
    sections["commensurabilities"] = _commensurabilities
    parts = [list(_settings(theory, names, settings)), list(_bodies(theory, names))]
    with progress("Report", len(sections)) as advance:
        for what, section in sections.items():
            try:
                with names.in_messages():
                    parts.append(list(section(theory, names)))
            except ps.PoissonError as error:
                parts.append([f"No {what}: {error}"])
            advance()
    return "\n\n".join("\n".join(lines) for lines in parts)


def _settings(theory: al.SecularTheory, names: Names, given: Mapping[str, Any]) -> Iterator[str]:
    frame = "Jacobi" if theory.system.frame == "jacobi" else "heliocentric"
    planar = "" if any(x.name[0] == "U" for x in theory.momenta) else ", planar"
    yield f"Degree {theory.degree}, order {theory.mass_order} in the masses, {frame} frame{planar}"
    further = [
        f"{x} = {given[x]:.10g}" for x in ("tolerance", "light_speed", "J2", "radius") if x in given
    ]
    further += [f"the precession of {names.outward[j - 1]}" for j in given.get("precession", ())]
    if further:
        yield f"With {', '.join(further)}"
    if theory.resonances:
        yield f"Keeping {' and '.join(map(names.resonance, theory.resonances))}"


def _bodies(theory: al.SecularTheory, names: Names) -> Iterator[str]:
    return aligned(
        {
            "body": [str(j + 1) for j in range(len(names.order))],
            "name": names.outward,
            "mass": figures(theory.system.masses, 7),
            "mean axis": figures(theory.axes, 10),
            "mean motion": figures(theory.mean_motions, 10),
        }
    )


def _period(rate: float) -> float:
    return math.tau / abs(rate) if rate else math.inf


def _frequencies(theory: al.SecularTheory, _: Names) -> Iterator[str]:
    g, s = theory.perihelion_frequencies, theory.node_frequencies
    yield "Secular frequencies of the modes, in the unit of the mean motions"
    yield from aligned(
        {
            "mode": [f"{x}{j + 1}" for x, own in (("g", g), ("s", s)) for j in range(len(own))],
            "frequency": figures([*g, *s], 7),
            "last degree added": figures(
                [*theory.last_degree.perihelion, *theory.last_degree.node], 2
            ),
            "period": figures(map(_period, [*g, *s]), 6),
        }
    )


def _commensurabilities(theory: al.SecularTheory, names: Names) -> Iterator[str]:
    near, other = theory.commensurabilities, "other " if theory.resonances else ""
    if not near:
        yield f"No {other}commensurability is near"
        return
    yield f"Nearest {other}commensurabilities; a resonance begins at the strength 0.25"
    yield from aligned(
        {
            "commensurability": [names.resonance(x.multipliers) for x in near],
            "period": figures((_period(x.rate) for x in near), 6),
            "strength": figures((x.strength for x in near), 2),
        }
    )


def _degrees(angle: float) -> str:
    return "-" if math.isnan(angle) else f"{round(math.degrees(angle), 1) % 360:.1f}"


def _librations(theory: al.SecularTheory, names: Names) -> Iterator[str]:
    yield "Resonances, with their relative half-widths in the mean motions"
    yield from aligned(
        {
            "resonance": [names.resonance(k) for k in theory.resonances],
            "libration period": figures(theory.libration_periods, 6),
            "half-width": ["-" if math.isnan(x) else f"{x:.4g}" for x in theory.widths],
        }
    )
    angles = theory.librations
    yield "\nCritical angles, in degrees; lam and varpi have the numbers of the bodies above"
    yield from aligned(
        {
            "angle": [f"theta{a} = {x.angle}" for a, x in enumerate(angles, 1)],
            "motion": ["librates" if x.librates else "circulates" for x in angles],
            "centre": [_degrees(x.centre) for x in angles],
            "amplitude": [_degrees(x.amplitude) for x in angles],
            "period": figures((x.period for x in angles), 6),
        }
    )


def _equilibria(theory: al.SecularTheory, names: Names) -> Iterator[str]:
    if not (found := theory.equilibria):
        yield "No equilibrium was found at the system's own integrals"
        return
    columns = {"kind": ["stable" if x.is_stable else "unstable" for x in found]}
    for a, angle in enumerate(found[0].angles, 1):
        columns[f"theta{a}"] = [_degrees(x.angles[angle]) for x in found]
    for j in range(len(names.order)):
        columns[f"e{j + 1}"] = [f"{np.asarray(x.elements.e)[j]:.5f}" for x in found]
    columns["periods"] = [", ".join(figures(x.periods, 6)) or "-" for x in found]
    yield "Equilibria at the system's own integrals, with the periods of small oscillations"
    yield from aligned(columns)
