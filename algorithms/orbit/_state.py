"""The osculating state as a closed form in the mean elements, and the mean elements in the state.

The corrections of r, dr/dt and G give the radius and two components of the velocity, and three
small turns give the directions. Then the energy calibrates the result. Since the Hamiltonian keeps
its value,

    v^2/2 - mu/r - R = K - the sum of nu (the correction of Theta),

where K is the mean Hamiltonian, and Theta the momentum of an angle that turns at the rate nu. The
right side has a smaller error than the corrections. So the speed is scaled to meet it on the way to
the state, and the axis on the way back.

Each step is a named dependent variable, so that one definition serves both the propagator and
generated code, and nothing is multiplied out.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import poisson as ps
from algorithms._closed_forms import variables as plain
from algorithms.equations._vectors import cross, dot
from algorithms.orbit._corrections import REGULAR, TURNS, Change
from algorithms.orbit._derivation import Derivation
from algorithms.orbit._flow import Elements
from algorithms.orbit._short_periods import KEPLER
from poisson.internal.algebra import unmarked

Vector: TypeAlias = Sequence[ps.Series]
Images: TypeAlias = Mapping[ps.Variable, ps.Series]
Potential: TypeAlias = Callable[[ps.Series, Vector], ps.Series]  # R, from r and its direction

COORDINATES = ("x", "y", "z", "vx", "vy", "vz")


class _Polar(NamedTuple):
    radius: ps.Series
    radial_speed: ps.Series
    transverse_speed: ps.Series
    outward: Vector
    forward: Vector

    def cartesian(self) -> tuple[list[ps.Series], list[ps.Series]]:
        axes = zip(self.outward, self.forward, strict=True)
        velocity = [self.radial_speed * x + self.transverse_speed * y for x, y in axes]
        return [self.radius * x for x in self.outward], velocity


@dataclass(frozen=True, eq=False)
class StateMaps:
    """The two maps of one theory. `potential` may give R in a shorter form than the general one."""

    derivation: Derivation
    potential: Potential | None = None
    _regular: dict[Change, dict[str, ps.Series]] = field(default_factory=dict)

    @cached_property
    def forward(self) -> Change:
        d = self.derivation
        return Change([*d.short, *d.long], d.periodic_order)

    @cached_property
    def backward(self) -> Change:
        d = self.derivation
        return Change([*d.short, *d.long], d.periodic_order, backward=True)

    def regular(self, change: Change) -> dict[str, ps.Series]:
        """Return the six regular corrections, in the elements."""
        if change not in self._regular:
            problem = self.derivation.problem
            # An expansion would cancel in partial fractions, where harmonics lose their factor e.
            found = change.canonical if problem.e_order is None else change.__getitem__
            self._regular[change] = {x: self.in_elements(found(x)) for x in REGULAR}
        return self._regular[change]

    def in_elements(self, x: ps.Series) -> ps.Series:
        """Take the known terms alone: a limit in a constant would expand every later step."""
        return self.derivation.problem.notation.in_elements(unmarked(x))

    def osculating(self, now: Images) -> dict[str, ps.Series]:
        """Return x, y, z, vx, vy and vz. `now` may give the angles as functions of the time."""
        state, named = self._moved(self.forward, now), self._named
        position, velocity = state.cartesian()
        if self.derivation.field is None:
            notation = self.derivation.problem.notation
            energy = self.derivation.hamiltonian - self._work(self.forward)
            potential = -notation.keplerian["mu"] / state.radius - self._R(*state[::3])
            square = named("speed_squared", state.radial_speed**2 + state.transverse_speed**2)
            kinetic = named("kinetic", self.in_elements(energy).subs(now) - potential)
            scale = named("calibration", "sqrt", 2 * kinetic / square)
            velocity = [scale * x for x in velocity]
        return dict(zip(COORDINATES, position + velocity, strict=True))

    def mean(self) -> dict[str, ps.Series]:
        """Return a, e, i, Omega, omega and M, from the variables x, y, z, vx, vy and vz."""
        notation, named = self.derivation.problem.notation, self._named
        state, (given, radius) = self._coordinates, self.of_the_state
        at_state = dict(zip(notation.elements, given, strict=True))
        position, velocity = self._moved(self.backward, at_state).cartesian()
        mean, _ = self._elements(
            self._vector("mean_position", position), self._vector("mean_velocity", velocity), "mean"
        )
        if self.derivation.field is None:
            # The mean Theta is the osculating one plus its correction on this way.
            work = self.in_elements(self._work(self.backward)).subs(at_state)
            R = self._R(radius, self._vector("direction", (x / radius for x in state[:3])))
            energy = named("energy", -notation.keplerian["mu"] / (2 * given.a) - R - work)
            mean = mean._replace(a=self._calibrated_axis(mean, energy))
        return mean._asdict()

    @cached_property
    def of_the_state(self) -> tuple[Elements, ps.Series]:
        """The osculating elements and the radius, from the variables x, y, z, vx, vy and vz."""
        return self._elements(self._coordinates[:3], self._coordinates[3:], "osculating")

    @cached_property
    def _coordinates(self) -> Sequence[ps.Variable]:
        return ps.variables([self._name(x) for x in COORDINATES])

    def _calibrated_axis(self, mean: Elements, energy: ps.Series) -> ps.Series:
        """Solve K = energy for a. Each step of the iteration gains an order."""
        d, axis = self.derivation, mean.a
        mu = d.problem.notation.keplerian["mu"]
        perturbation = self.in_elements(d.hamiltonian - KEPLER)
        for step in range(1, max(d.order - d.periodic_order, 1) + 1):
            at = dict(zip(d.problem.notation.elements, mean._replace(a=axis), strict=True))
            value = d.problem.notation.elsewhere(perturbation, at, f"step{step}")
            kepler = self._named(f"kepler_energy_{step}", energy - value)
            axis = self._named(f"axis_{step}", -mu / (2 * kepler))
        return axis

    def _work(self, change: Change) -> ps.Series:
        rotation = self.derivation.problem.rotation
        return ps.total(change.orders(rotation)) if rotation else rotation

    def _R(self, radius: ps.Series, direction: Vector) -> ps.Series:
        """R depends on the position alone, so it is found on a polar circle through that."""
        if self.potential:
            return self.potential(radius, direction)
        problem, (x, y, z) = self.derivation.problem, direction
        v, level = problem.notation.keplerian, self._named("level", "sqrt", x**2 + y**2)
        latitude, longitude = self._angle("latitude", z, level), self._angle("longitude", y, x)
        circle: dict[str, ps.Series | int] = {"a": radius, "e": 0, "s": ps.sqrt(2) / 2, "M": 0}
        images = {v[name]: x for name, x in circle.items()}
        R = unmarked(problem.grading.exact(problem.R, self.derivation.order))
        images |= {v["omega"]: latitude, v["Omega"]: longitude}
        return problem.notation.elsewhere(R, images, "here")

    def _moved(self, change: Change, now: Images) -> _Polar:
        """Apply the corrections to the state on the ellipse."""
        notation, named = self.derivation.problem.notation, self._named
        v, delta = notation.keplerian, self.regular(change)
        delta = {x: named(f"delta_{x}", y.subs(now)) for x, y in delta.items()}
        G, radial = (notation.in_elements(x) for x in (plain.G, plain.mu * plain.sigma / plain.G))
        radius = named("r", (v["a"] * v["rho"]).subs(now) + delta["r"])
        radial_speed = named("r_dot", radial.subs(now) + delta["r_dot"])
        transverse_speed = named("r_u_dot", (G.subs(now) + delta["G"]) / radius)
        plane = (x.subs(now) for x in (*notation.cos_and_sin, v["Omega"], v["omega"] + v["f"]))
        axes = self._turned(self._axes(*plane), [delta[x] for x in TURNS])
        return _Polar(radius, radial_speed, transverse_speed, *axes)

    def _axes(self, cos: ps.Series, sin: ps.Series, node: ps.Series, u: ps.Series) -> list[Vector]:
        """Return the radial, transverse and normal directions."""
        to_node = ps.cos(node), ps.sin(node), ps.Series(0)
        pairs = list(zip(to_node, (-cos * ps.sin(node), cos * ps.cos(node), sin), strict=True))
        return [
            self._vector("radial", (x * ps.cos(u) + y * ps.sin(u) for x, y in pairs)),
            self._vector("transverse", (y * ps.cos(u) - x * ps.sin(u) for x, y in pairs)),
            self._vector("normal", (sin * ps.sin(node), -sin * ps.cos(node), cos)),
        ]

    def _turned(self, axes: Sequence[Vector], turn: Vector) -> list[Vector]:
        """Turn the first two axes by the unit quaternion whose vector part is turn/2."""
        x, y, z = turn
        w = self._named("turn_scalar", "sqrt", 4 - x**2 - y**2 - z**2)
        columns = {
            "outward": (2 - y**2 - z**2, x * y + w * z, x * z - w * y),
            "forward": (x * y - w * z, 2 - x**2 - z**2, y * z + w * x),
        }
        rows = list(zip(*axes, strict=True))
        return [
            self._vector(name, (dot(column, row) / 2 for row in rows))
            for name, column in columns.items()
        ]

    def _elements(self, r: Vector, v: Vector, kind: str) -> tuple[Elements, ps.Series]:
        """Return the elements of a state, and its radius.

        Where e or sin i is zero, one angle is arbitrary, and the next is counted from it.
        """

        def named(stem: str, *definition: str | ps.Series) -> ps.Variable:
            return self._named(f"{kind}_{stem}", *definition)

        def angle(stem: str, y: ps.Series, x: ps.Series) -> ps.Variable:
            return self._angle(f"{kind}_{stem}", y, x)

        mu = self.derivation.problem.notation.keplerian["mu"]
        radius, normal = named("r", "sqrt", dot(r, r)), self._vector(f"{kind}_G", cross(r, v))
        G = named("G", "sqrt", dot(normal, normal))
        tilt = named("tilt", "sqrt", normal[0] ** 2 + normal[1] ** 2)
        kappa = named("kappa", G**2 / (mu * radius) - 1)
        sigma = named("sigma", G * dot(r, v) / (mu * radius))
        axis = named("a", 1 / named("inverse_axis", 2 / radius - dot(v, v) / mu))
        e, f = named("e", "sqrt", kappa**2 + sigma**2), angle("f", sigma, kappa)
        node = angle("Omega", normal[0], -normal[1])
        across = (r[1] * ps.cos(node) - r[0] * ps.sin(node)) * normal[2] + r[2] * tilt
        u = angle("u", across / G, r[0] * ps.cos(node) + r[1] * ps.sin(node))
        E = angle("E", named("eta", "sqrt", 1 - e**2) * ps.sin(f), e + ps.cos(f))
        name = self._name(f"{kind}_M")
        M = ps.dependent([name], E - e * ps.sin(E), angles=[name])
        return Elements(axis, e, angle("i", tilt, normal[2]), node, u - f, M), radius

    def _name(self, stem: str) -> str:
        return self.derivation.problem.notation.name(stem)

    def _named(self, stem: str, *definition: str | ps.Series) -> ps.Variable:
        given: list[Any] = [x if isinstance(x, str) else unmarked(x) for x in definition]
        return ps.dependent([self._name(stem)], *given)

    def _angle(self, stem: str, y: ps.Series, x: ps.Series) -> ps.Variable:
        name = self._name(stem)
        return ps.dependent([name], "atan2", y, x, angles=[name])

    def _vector(self, stem: str, vector: Iterable[ps.Series]) -> Vector:
        return [self._named(f"{stem}_{axis}", x) for axis, x in zip("xyz", vector, strict=True)]
