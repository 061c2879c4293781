"""Position and velocity as closed forms in the mean elements and the time.

The angles advance at their secular rates. The corrections of r, dr/dt and G then give the radius
and two components of the velocity, and three small turns give the directions. Last, the velocity is
scaled so that the energy equals the secular Hamiltonian.

Each step is a named dependent variable, so that one definition serves both the propagator and
generated code, and nothing is multiplied out.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import kepler_processor as kp
import poisson as ps
from algorithms.satellite._corrections import COS_I, ORBIT, REGULAR, SIN_I, TURNS, P, in_elements
from algorithms.satellite._variables import G, R, c, e, eta, mu
from poisson.internal.types import Floats

Vector = Sequence[ps.Series]
Named = Mapping[str, ps.Series]

TIME = ps.variables("t")
_G = ps.sqrt(mu * P)


def state_series(
    hamiltonian: ps.Series, rates: Named, corrections: Named, zonals: Sequence[int]
) -> dict[str, ps.Series]:
    angles = {x: ORBIT[x] + in_mean_elements(rate) * TIME for x, rate in rates.items()}
    now = {x: ps.dependent(f"{x}_t", angle, angles=f"{x}_t") for x, angle in angles.items()}
    change = {
        name: ps.dependent(f"delta_{name}", corrections[name].without_limits().subs(now))
        for name in REGULAR
    }
    f, rho = (ORBIT[name].subs(now) for name in ("f", "rho"))
    radius = ps.dependent("r", ORBIT["a"] * rho + change["r"])
    radial_speed = ps.dependent("r_dot", _G / P * e * ps.sin(f) + change["r_dot"])
    transverse_speed = ps.dependent("r_u_dot", (_G + change["G"]) / radius)
    outward, forward = _turned(_axes(now["Omega"], now["omega"] + f), [change[x] for x in TURNS])

    # The speed is that of the mean energy, whose error is an order smaller than the corrections'.
    harmonics = (
        ps.variables(f"J{n}") * (R / radius) ** n * kp.legendre(n, outward[2]) for n in zonals
    )
    potential = -mu / radius * (1 - ps.total(harmonics))
    square = ps.dependent("speed_squared", radial_speed**2 + transverse_speed**2)
    kinetic = ps.dependent("kinetic", in_mean_elements(hamiltonian) - potential)
    scale = ps.dependent("calibration", "sqrt", 2 * kinetic / square)
    position = {axis: radius * x for axis, x in zip("xyz", outward, strict=True)}
    return position | {
        f"v{axis}": scale * (radial_speed * x + transverse_speed * y)
        for axis, x, y in zip("xyz", outward, forward, strict=True)
    }


def energy_defect(state: Named) -> ps.Series:
    """Return the mean energy less that of the state before its calibration, over mu/r."""
    step = {x.name: x for x in state["vx"].variables}
    return (step["kinetic"] - step["speed_squared"] / 2) * step["r"] / mu


def in_mean_elements(x: ps.Series) -> ps.Series:
    """Take the known terms of a function of L, G and H."""
    return in_elements(x.without_limits().subs({"L": G / eta, "H": G * c}))


def at_planet(series: Iterable[ps.Series], J: Mapping[int, float]) -> Callable[..., Floats]:
    """Return a function of the six mean elements and the time, in units that make mu = R = 1."""
    arguments = ["mu", "R", *(f"J{n}" for n in J), *kp.Elements._fields, "t"]
    return partial(ps.evaluator(list(series), arguments), 1.0, 1.0, *J.values())


def _named(name: str, vector: Iterable[ps.Series]) -> Vector:
    return [ps.dependent(f"{name}_{axis}", x) for axis, x in zip("xyz", vector, strict=True)]


def _axes(node: ps.Series, u: ps.Series) -> list[Vector]:
    """Return the radial, transverse and normal directions of the mean orbit."""
    to_node = ps.cos(node), ps.sin(node), ps.Series(0)
    beyond = -COS_I * ps.sin(node), COS_I * ps.cos(node), SIN_I
    pairs = list(zip(to_node, beyond, strict=True))
    return [
        _named("radial", (x * ps.cos(u) + y * ps.sin(u) for x, y in pairs)),
        _named("transverse", (y * ps.cos(u) - x * ps.sin(u) for x, y in pairs)),
        _named("normal", (SIN_I * ps.sin(node), -SIN_I * ps.cos(node), COS_I)),
    ]


def _turned(axes: Sequence[Vector], turn: Vector) -> list[Vector]:
    """Turn the first two axes by the unit quaternion whose vector part is turn/2."""
    x, y, z = turn
    w = ps.dependent("turn_scalar", "sqrt", 4 - x**2 - y**2 - z**2)
    columns = {
        "outward": (2 - y**2 - z**2, x * y + w * z, x * z - w * y),
        "forward": (x * y - w * z, 2 - x**2 - z**2, y * z + w * x),
    }
    rows = list(zip(*axes, strict=True))
    return [
        _named(name, (ps.sum_of_products(zip(column, row, strict=True)) / 2 for row in rows))
        for name, column in columns.items()
    ]
