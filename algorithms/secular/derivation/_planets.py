"""The planets of a theory, their complex variables as arrays, and which terms move which planet.

The variables are those of `PlanetarySystem.expansion`. A Hamiltonian is a dictionary of series by
the planets that each couples. One that holds a test particle is per unit of its mass, and moves
that particle alone.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

import kepler_processor as kp
import poisson as ps
from poisson.internal.algebra import FloatClasses
from poisson.internal.lattices import Vector, orthogonal
from poisson.internal.types import Floats, States

Complexes: TypeAlias = NDArray[np.complex128]
Group: TypeAlias = tuple[int, ...]  # planets, numbered from 1
Parts: TypeAlias = Mapping[Group, ps.Series]


class Point(NamedTuple):
    """Values of the variables, with the planets along the last axis."""

    lam: Floats
    delta: Floats
    x: Complexes
    y: Complexes

    def moved(self, step: "Point", factor: float = 1.0) -> Self:
        return type(self)(*(a + factor * b for a, b in zip(self, step, strict=True)))

    def about(self, delta: Floats) -> Self:
        """Return the same point in the variables of an expansion whose centre is at this delta."""
        root = np.sqrt(1 + delta)
        return type(self)(
            self.lam, (self.delta - delta) / (1 + delta), self.x / root, self.y / root
        )


@dataclass(frozen=True, eq=False)
class Planets:
    """A system about given axes, and the resonances that are kept."""

    system: kp.PlanetarySystem
    axes: Floats
    resonances: Sequence[Vector]

    @cached_property
    def expansion(self) -> Any:
        """For its variables and constants, which do not depend on the degree."""
        return self.system.expansion(self.axes, 0)

    @property
    def actions(self) -> Floats:
        return np.asarray(self.expansion.actions)

    @property
    def kepler_motions(self) -> Floats:
        return np.asarray(self.expansion.mean_motions)

    @property
    def variables(self) -> Mapping[int, Any]:
        return dict(self.expansion.variables)

    @property
    def numbers(self) -> range:
        return range(1, len(self.axes) + 1)

    @cached_property
    def fast_forms(self) -> NDArray[np.int64]:
        """Rows that are all orthogonal to a harmonic just when it is secular or resonant."""
        return np.array(orthogonal(self.resonances, len(self.axes)), dtype=np.int64)

    def about(self, delta: Floats) -> Self:
        return type(self)(self.system, self.axes * (1 + delta) ** 2, self.resonances)

    def particles_in(self, group: Iterable[int]) -> list[int]:
        return [j for j in group if not self.system.masses[j - 1]]

    def moved_by(self, group: Group) -> Sequence[int]:
        return self.particles_in(group) or group

    def acting_on(self, j: int, parts: Parts) -> ps.Series:
        return ps.total(f for group, f in parts.items() if j in self.moved_by(group))

    def harmonics(self, f: ps.Series) -> tuple[FloatClasses, NDArray[np.int64]]:
        """Sort the terms by harmonic, and return the multipliers as [harmonic, planet]."""
        held = [j for j, v in self.variables.items() if v.lam in f.variables]
        classes = FloatClasses(f, [{self.variables[j].lam: 1} for j in held] or [{}])
        k = np.zeros((len(classes.keys), len(self.axes)), dtype=np.int64)
        if held and classes.keys:
            k[:, np.array(held) - 1] = classes.keys
        return classes, k

    def is_kept(self, k: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Say for each harmonic whether it stays in the mean Hamiltonian."""
        return np.asarray(~(k @ self.fast_forms.T).any(axis=-1))

    def shares(self, k: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the multipliers of the bodies that each harmonic moves."""
        is_particle = self.system.masses == 0
        has_particle = (k[..., is_particle] != 0).any(axis=-1, keepdims=True)
        return np.asarray(k * (has_particle == is_particle))

    def is_secular(self, k: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(~k.any(axis=1))

    def curvatures(self, shares: NDArray[np.int64]) -> Floats:
        """Return A for each harmonic, where a resonance is the pendulum -A J^2/2 + its terms."""
        return np.asarray(3 * shares**2 @ (self.kepler_motions / self.actions))

    def point_of(self, values: Mapping[str, Any]) -> Point:
        """Read Poincaré's variables by name."""
        Lambda, lam, X, Y, U, V = (
            np.stack(np.broadcast_arrays(*(values[f"{name}{j}"] for j in self.numbers)), axis=-1)
            for name in ("Lambda", "lam", "X", "Y", "U", "V")
        )
        root = np.sqrt(self.actions)
        return Point(lam, Lambda / self.actions - 1, (X - 1j * Y) / root, (U - 1j * V) / root)

    def values_of(self, point: Point) -> dict[str, Any]:
        """Undo `point_of`."""
        x, y = (z * np.sqrt(self.actions) for z in (point.x, point.y))
        named = {"Lambda": self.actions * (1 + point.delta), "lam": point.lam}
        named |= {"X": x.real, "Y": -x.imag, "U": y.real, "V": -y.imag}
        return {f"{name}{j}": z[..., j - 1] for name, z in named.items() for j in self.numbers}

    def states_of(self, point: Point) -> States:
        return self.system.to_states(self.values_of(point))

    def sizes(self, eccentricities: Floats, inclinations: Floats, delta: float) -> dict[Any, float]:
        """Return typical sizes of the variables, for `norm` and `chop`."""
        return {
            z: float(size)
            for v, e, i in zip(self.variables.values(), eccentricities, inclinations, strict=True)
            for z, size in zip(v[1:], (delta, e, e, i, i), strict=True)
        }


def resonance_name(k: Sequence[int]) -> str:
    """Return "the 5:2 resonance of planets 1 and 2", or the like for more planets."""
    planets, multipliers = resonance_entry(k)
    listed = f"{', '.join(map(str, planets[:-1]))} and {planets[-1]}"
    name = "{}:{}".format(*multipliers) if len(planets) == 2 else str(multipliers)
    return f"the {name} resonance of planets {listed}"


def resonance_entry(k: Sequence[int]) -> tuple[Group, Vector]:
    """Return the key and the value that stand for a resonance in `resonances=`."""
    planets = tuple(j + 1 for j, n in enumerate(k) if n)
    multipliers = tuple(int(n) for n in k if n)
    return planets, (multipliers[1], -multipliers[0]) if len(planets) == 2 else multipliers
