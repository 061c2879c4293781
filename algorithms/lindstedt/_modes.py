"""The linear modes that a solution holds, and the terms that each mode would feel as secular.

Each mode has a `clock`: an angle for a centre, and for a real mode the logarithm of its variable.
A saddle's two modes share a clock and run opposite ways, and a locked centre runs on another's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import poisson as ps
from algorithms._arguments import is_collection, listed
from algorithms._perturbation import matrices
from algorithms._perturbation.lattice import read_combinations
from algorithms._perturbation.units import is_rounding
from algorithms.normalisation.equilibria._system_modes import SystemInModes
from poisson.internal.arguments import whole_number


class Component(NamedTuple):
    """One complex or real variable of the linear system; a centre has two."""

    mode: int  # counted from 0
    vector: Sequence[ps.Series]  # its part in each unknown
    row: Sequence[ps.Series]  # and its value from those
    clock: int
    multiple: int  # of the clock, at which it runs
    first: ps.Series  # its part of the first degree; 0 if the solution leaves the mode out
    role: str  # "sets" the clock's rate, "follows" one that is set, is "locked", or is "left out"


@dataclass
class Modes:
    """`rates` are the clocks' rates over i, and `forms` count each clock in a term."""

    components: list[Component] = field(default_factory=list)
    clocks: list[ps.Variable] = field(default_factory=list)
    rates: list[ps.Series] = field(default_factory=list)
    forms: list[dict[ps.Variable, int]] = field(default_factory=list)
    amplitudes: list[ps.Variable] = field(default_factory=list)
    gaps: dict[int, ps.Series] = field(default_factory=dict)  # a locked mode's own frequency, less

    def new_clock(
        self, name: ps.Variable, eigenvalue: ps.Series, form: dict[ps.Variable, int]
    ) -> int:
        self.clocks.append(name)
        self.rates.append(-ps.I * eigenvalue)
        self.forms.append(form)
        return len(self.clocks) - 1


def read_modes(system: SystemInModes, wanted: object, resonances: object) -> Modes:
    values = [system.eigenvalues[group[0]] for group in system.groups]
    is_centre = [
        len(g) == 2 and is_rounding(x.real, [x.imag])
        for g, x in zip(system.groups, values, strict=True)
    ]
    is_real = [len(g) == 1 and bool(x) for g, x in zip(system.groups, values, strict=True)]
    chosen = _chosen(wanted, [a or b for a, b in zip(is_centre, is_real, strict=True)], values)
    locks = _locks(resonances, system.angles, [j for j in chosen if is_centre[j]])
    old, new = list(system.change.forward), list(system.change.backward)
    vectors = matrices.jacobian([system.change.forward[x] for x in old], new)
    rows = matrices.jacobian([system.change.backward[u] for u in new], old)
    modes, clock_of = Modes(), dict[int, int]()

    def add(j: int, u: ps.Variable, clock: int, multiple: int, first: ps.Series, role: str) -> None:
        place = new.index(u)
        vector = [row[place] for row in vectors]
        modes.components.append(Component(j, vector, rows[place], clock, multiple, first, role))

    for j, (group, value, angle) in enumerate(
        zip(system.groups, values, system.angles, strict=True)
    ):
        if j not in chosen:
            for u, name in zip(group, (angle, ps.angles(f"{angle}_bar")), strict=False):
                add(
                    j,
                    u,
                    modes.new_clock(name, system.eigenvalues[u], {}),
                    1,
                    ps.Series(0),
                    "left out",
                )
        elif is_centre[j]:
            master, multiple = locks.get(j, (j, 1))
            if master == j:
                clock_of[j] = modes.new_clock(angle, ps.I * value.imag, {angle: 1})
            else:
                modes.gaps[j] = value.imag - multiple * values[master].imag
            modes.amplitudes.append(size := ps.variables(f"A{j + 1}"))
            first = size * ps.exp(ps.I * multiple * system.angles[master]).to_exponential()
            roles = ("sets", "follows") if master == j else ("locked", "follows")
            add(j, group[0], clock_of[master], multiple, first, roles[0])
            add(j, group[1], clock_of[master], -multiple, first.conjugate(), roles[1])
        else:
            (u,) = group
            modes.amplitudes.append(u)
            free = (k for k in clock_of if is_real[k] and len(modes.forms[clock_of[k]]) == 1)
            partner = next((k for k in free if is_rounding(value + values[k], [value])), None)
            if partner is None:
                clock_of[j] = modes.new_clock(angle, value, {u: 1})
                add(j, u, clock_of[j], 1, u, "sets")
            else:
                modes.forms[clock_of[partner]][u] = -1
                add(j, u, clock_of[partner], -1, u, "follows")
    return modes


def _chosen(wanted: object, is_possible: Sequence[bool], values: Sequence[ps.Series]) -> list[int]:
    if wanted is None:
        chosen = [j for j, x in enumerate(is_possible) if x]
    else:
        given = list(wanted) if is_collection(wanted) else [wanted]  # type: ignore[call-overload]
        chosen = [
            whole_number(j, "the number of a mode", least=1, most=len(values)) - 1 for j in given
        ]
    if not chosen or not all(is_possible[j] for j in chosen):
        raise ps.PoissonError(
            f"a solution holds modes whose eigenvalues are imaginary, or real and not zero, and "
            f"these are {listed(values)}; birkhoff_system takes any others"
        )
    return chosen


def _locks(
    resonances: object, angles: Sequence[ps.Variable], centres: Sequence[int]
) -> dict[int, tuple[int, int]]:
    """Return for each locked mode the one that it follows, and the ratio of their frequencies."""
    locks: dict[int, tuple[int, int]] = {}
    for k in read_combinations(resonances, angles):
        places = [j for j, n in enumerate(k) if n]
        first, second = places[0], places[-1]
        is_pair = len(places) == 2 and {*places} <= {*centres} and k[first] * k[second] < 0
        if not is_pair or k[first] % k[second] or second in locks:
            raise ps.PoissonError(
                f"the resonance {k} must lock one centre of the solution to a whole multiple of "
                "the frequency of an earlier one, as (0, 1, -1) does; birkhoff_system keeps any"
            )
        locks[second] = first, -k[first] // k[second]
    if any(master in locks for master, _ in locks.values()):
        raise ps.PoissonError("lock each mode to one that is not itself locked")
    return locks
