"""The description of a perturbed orbit, in TOML or as a gravity file, read and checked whole."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import real_number, whole_number
from poisson.internal.files import read_text
from poisson.internal.types import States
from poisson.internal.work import warn
from poisson_cli.common import _toml as toml
from poisson_cli.common._toml import errors_in
from poisson_cli.theories import _orbit_forces as forces
from poisson_cli.theories._orbit_forces import FIELD_ORDER, Body, Force
from poisson_cli.theories._orbit_formulas import Formulas, free_variables
from poisson_cli.theories._states import read_state

_ORDERS = ["order", "e_order", "periodic_order"]
_METHOD = ["parameter", "elements", "rates", "fast", "remove", "resonances"]
_FORCES = ["potential", "acceleration", "harmonics", "gravity", "body"]
_KEYS = [*_ORDERS, *_METHOD, *_FORCES, "axes", "functions", "angles", "exact", "values", "start"]


@dataclass(frozen=True)
class OrbitProblem:
    R: ps.Series
    orbit: kp.Orbit
    options: Mapping[str, Any]  # of al.orbit_theory
    constants: Sequence[str]  # all that a propagator needs
    turning: Sequence[str]  # those of them that are angles which turn
    values: Mapping[str, float]
    bodies: Sequence[Body]
    start: Mapping[str, Any] | None
    gravity_file: Path | None

    def theory(self, checkpoint: Path | None) -> Any:
        return al.orbit_theory(self.R, self.orbit, checkpoint=checkpoint, **self.options)

    def known_values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the constants that have values. Kepler's third law gives a body's mean motion."""
        values = {**self.values, **given}
        for label in (body.orbit.label for body in self.bodies):
            mu, other, a = (values.get(x) for x in ("mu", f"mu{label}", f"a{label}"))
            if mu and other is not None and a:
                cube = real_number(a, f"a{label}", "positive", lambda x: x > 0) ** 3
                values.setdefault(f"n{label}", math.sqrt(abs(mu + other) / cube))
        return {x: values[x] for x in self.constants if x in values}

    def all_values(self, given: Mapping[str, Any]) -> dict[str, float]:
        values = {x: real_number(y, x) for x, y in self.known_values(given).items()}
        if missing := [x for x in self.constants if x not in values]:
            advice = ", as NAME=VALUE or in the table [values]"
            if self.gravity_file and {"theta", "theta_rate"} & set(missing):
                advice += (
                    ". theta is the angle of the prime meridian at the time 0, and theta_rate its "
                    "rate, which a gravity file does not give; --max-m 0 needs neither"
                )
            raise ps.PoissonError(f"states need a value for {', '.join(missing)}{advice}")
        real_number(values["mu"], "mu", "positive", lambda x: x > 0)
        return values

    def first_state(self, given: Mapping[str, Any] | None, values: Mapping[str, float]) -> States:
        with errors_in("the start"):
            state: States | None = read_state(given or self.start or {}, values["mu"])
            if state is not None:
                kp.elements_from_state(*state, mu=values["mu"])  # refuses all but an ellipse
        if state is None:
            raise ps.PoissonError("states need --start, --start-elements or the table [start]")
        if self.gravity_file and (r := math.hypot(*state[0])) < values.get("R", 0) / 2:
            raise ps.PoissonError(
                f"the start is at r = {r:.7g}, deep inside the radius R = {values['R']:.7g}. A "
                "gravity file is in metres and seconds; for other units give both mu and R"
            )
        return state


def read_problem(path: Path, orders: Mapping[str, int], field: Mapping[str, Any]) -> OrbitProblem:
    """`orders` and `field` take the place of the file's keys, and of those of its [gravity]."""
    try:
        table = toml.read_toml(path)
    except ps.PoissonError:
        if "end_of_head" not in read_text(path).lower() and path.suffix.lower() != ".gfc":
            raise
    else:
        with errors_in(str(path)):
            return _problem(table, path.parent, orders, field)
    if "degree" not in field:
        raise ps.PoissonError(f"{path} is a gravity file, so give the last --degree to take of it")
    return _problem({"gravity": {"file": str(path)}}, Path(), orders, field)


def _problem(
    table: Mapping[str, Any], folder: Path, orders: Mapping[str, int], field: Mapping[str, Any]
) -> OrbitProblem:
    toml.require_keys(table, "an orbit", [], _KEYS)
    options = _orders(table, orders)
    elements: Any = _word(table, "elements", "keplerian", "delaunay")
    orbit, bodies = kp.Orbit(elements=elements), _bodies(table)
    literal = forces.read_harmonics(table.get("harmonics", []))
    with errors_in("harmonics"):
        named = [forces.harmonic(*pair) for pair in literal]
    named += [body.tide(options["order"]) for body in bodies]
    gravity_file = None
    if "gravity" in table:
        settings = {**_subtable(table, "gravity"), **field}
        gravity_file = forces.gravity_path(settings, folder)
        named.append(forces.gravity(gravity_file, settings, literal, options["order"]))
    elif field:
        raise ps.PoissonError("--degree, --max-m and --epoch are for a gravity file; it has none")

    given = {
        name: toml.read_number(x, f"{name}, in values,", is_angle=True)
        for name, x in toml.read_by_name(table, "values").items()
    }
    small = toml.read_orders(table, "parameter") if "parameter" in table else {}
    formulas = _formulas(table, orbit, bodies, [*given, *small])
    typed = _typed_forces(table, formulas)
    if gravity_file and FIELD_ORDER.name in {*free_variables(typed), *given}:
        raise ps.PoissonError(f"{FIELD_ORDER} counts the orders of a gravity file; rename yours")
    zeros = {x: 0 for body in bodies for x in body.zeros}
    parts = [typed[0] + ps.total(x.R for x in named), *typed[1:]]
    parts = [f.subs({x: 0 for x in zeros if x in f.variables}) for f in parts]
    if not any(parts):
        raise ps.PoissonError(f"there is no force; give any of the keys {', '.join(_FORCES)}")

    rates = _rates(table, formulas, bodies, free_variables(parts))
    constants = ["mu", *free_variables([*parts, *rates.values()])]
    # An option may leave the tesseral harmonics out, and the planet's rotation with them.
    spare = ["theta", "theta_rate"] if gravity_file else []
    for key, names in (("parameter", small), ("values", given)):
        _require_constants(key, [x for x in names if x not in spare], constants, formulas)
    weights = _weights(small, named, typed, formulas, options["order"])
    options |= _arguments(table, orbit, rates) | {
        "parameter": {x: n for x, n in weights.items() if x in constants},
        "acceleration": [orbit.convert(x) for x in parts[1:]] if any(parts[1:]) else None,
        "axes": _word(table, "axes", "radial", "velocity"),
    }
    own = {name: x for force in named for name, x in force.values.items()}
    if twice := [x for x in given if x in own and x not in ("mu", "R")]:
        raise ps.PoissonError(f"{twice[0]} has a value both in values and in its [[body]]")
    values = own | given | ({FIELD_ORDER.name: 1} if gravity_file else {})
    turning = [x.name for x, rate in rates.items() if rate]
    R, start = orbit.convert(parts[0]), _start(table)
    return OrbitProblem(R, orbit, options, constants, turning, values, bodies, start, gravity_file)


def _orders(table: Mapping[str, Any], given: Mapping[str, int]) -> dict[str, Any]:
    orders = {"order": 1, **toml.read_numbers(table, _ORDERS)}
    if "order" in given and "periodic_order" in orders:
        orders["periodic_order"] = min(orders["periodic_order"], given["order"])
    orders |= given
    whole_number(orders["order"], "the order", least=1)
    return orders


def _word(table: Mapping[str, Any], key: str, *allowed: str) -> str:
    if (word := str(table.get(key, allowed[0])).strip().lower()) not in allowed:
        advice = ". A state goes in the table [start]" * isinstance(table[key], list | dict)
        raise ps.PoissonError(f"the key {key} is {' or '.join(allowed)}, not {table[key]}{advice}")
    return word


def _subtable(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table[key], dict):
        raise ps.PoissonError(f"{key} is a table headed [{key}], in single brackets")
    return toml.in_lower_case(table[key], key)


def _start(table: Mapping[str, Any]) -> dict[str, Any] | None:
    if "start" not in table:
        return None
    start = _subtable(table, "start")
    toml.require_keys(start, "start", [], ["position", "velocity", "elements"])
    with errors_in("start"):
        read_state(start, 1.0)  # for its checks; mu may yet come from an argument
    return start


def _bodies(table: Mapping[str, Any]) -> list[Body]:
    bodies: list[Body] = []
    for place, given in toml.read_tables(table, "body"):
        with errors_in(place):
            body = forces.read_body(given)
            if any(body.orbit == other.orbit for other in bodies):
                raise ps.PoissonError("each body needs a label of its own")
        bodies.append(body)
    return bodies


def _formulas(
    table: Mapping[str, Any], orbit: kp.Orbit, bodies: Sequence[Body], constants: Sequence[str]
) -> Formulas:
    if not isinstance(exact := table.get("exact", False), bool):
        raise ps.PoissonError("the key exact is true or false, with no quotes")
    angles = toml.read_names(table, "angles") if "angles" in table else []
    angles += toml.read_by_name(table, "rates")
    formulas = Formulas(orbit, [x.orbit for x in bodies], constants, angles, exact)
    for name, given in toml.read_by_name(table, "functions").items():
        with errors_in(f"the function {name}"):
            formulas.define(name, given)
    return formulas


def _typed_forces(table: Mapping[str, Any], formulas: Formulas) -> list[ps.Series]:
    """Return the potential, and the parts of the acceleration if there is one."""
    given = {"potential": table.get("potential", 0)}
    if "acceleration" in table:
        if not isinstance(parts := table["acceleration"], list) or len(parts) != 3:
            raise ps.PoissonError('acceleration is a list of three formulas, such as ["k/r", 0, 0]')
        given |= {f"part {j} of acceleration": x for j, x in enumerate(parts, 1)}
    elif "axes" in table:
        raise ps.PoissonError("the key axes is for an acceleration, and there is none")
    found = []
    for place, text in given.items():
        with errors_in(place):
            found.append(formulas.read(text))
    return found


def _rates(
    table: Mapping[str, Any],
    formulas: Formulas,
    bodies: Sequence[Body],
    held: Mapping[str, ps.Variable],
) -> dict[ps.Variable, ps.Series]:
    """The meridian and the other bodies turn, unless their rates are given as 0."""
    usual = {"theta": "theta_rate"} | {x.orbit["M"].name: f"n{x.orbit.label}" for x in bodies}
    rates: dict[ps.Variable, ps.Series] = {
        x: ps.variables([usual[name]]) for name, x in held.items() if x.is_angle and name in usual
    }
    for name, given in toml.read_by_name(table, "rates").items():
        with errors_in(f"the rate of {name}"):
            if name in held:
                rates[held[name]] = formulas.read(given)
            elif name != "theta" or "gravity" not in table:
                raise ps.PoissonError("it is no angle of the forces that could turn with the time")
    return rates


def _require_constants(
    key: str, names: Sequence[str], constants: Sequence[str], formulas: Formulas
) -> None:
    for name in (x for x in names if x not in constants):
        if name in formulas.meanings:
            cause = "is a variable of an orbit, so a constant needs another name"
        elif name.lower() in _KEYS:
            cause = "is a key that goes above the first table"
        else:
            cause = f"is no constant of the forces, which hold {', '.join(constants)}"
        raise ps.PoissonError(f"{name}, in {key}, {cause}")


def _weights(
    given: Mapping[str, int],
    named: Sequence[Force],
    typed: Sequence[ps.Series],
    formulas: Formulas,
    order: int,
) -> dict[str, int]:
    """Add to the parameters that were given those which the forces imply."""
    weights = {name: n for force in named for name, n in force.orders.items()} | dict(given)
    for f in filter(None, typed):
        held = [name for name, x in free_variables([f]).items() if not x.is_angle]
        if weights.keys().isdisjoint(held):
            held = [name for name in held if name not in formulas.meanings]  # a body's elements
            if len(held) != 1:
                advice = f"one of {', '.join(held)}" if held else "and put it in as a factor"
                raise ps.PoissonError(
                    f"give the key parameter, the small constant of a force, {advice}"
                )
            weights[held[0]] = 1
    if late := [name for name, n in weights.items() if n > order]:
        warn(f"{late[0]} is of the order {weights[late[0]]}, so the order {order} leaves it out")
    return weights


def _arguments(
    table: Mapping[str, Any], orbit: kp.Orbit, rates: Mapping[ps.Variable, ps.Series]
) -> dict[str, Any]:
    """Read what becomes of each angle."""
    own = [x for x in orbit.variables.values() if x.is_angle and x.variables == (x,)]

    def resonance(given: Any) -> Any:
        with errors_in("resonances"):
            if isinstance(given, list):
                return [toml.read_whole(k, "each entry of a resonance") for k in given]
            return ps.parse(given, angles=[*own, *rates]) if isinstance(given, str) else given

    resonances, remove = table.get("resonances", []), table.get("remove", [])
    groups = remove if isinstance(remove, list) else toml.read_names(table, "remove")
    return {
        "rates": rates,
        "fast": toml.read_names(table, "fast") if "fast" in table else (),
        "remove": [toml.read_names({"remove": x}, "remove") for x in groups],
        "resonances": [
            resonance(x) for x in (resonances if isinstance(resonances, list) else [resonances])
        ],
    }
