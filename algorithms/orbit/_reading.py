"""Reading the arguments of `orbit_theory` into a `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import (
    is_collection,
    is_list_of,
    lowest_precision,
    read_mapping,
    require_among,
)
from algorithms._closed_forms import conversion
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.averaging import read_e_order
from algorithms._perturbation import lattice
from algorithms._perturbation.grading import Grading
from algorithms.orbit._elements import Notation, in_keplerian
from algorithms.orbit._problem import Problem, own_angles
from poisson.internal.algebra import is_polynomial_in, with_simple_ratios
from poisson.internal.arguments import as_series, read_variables


def read_problem(
    R: Any,
    orbit: Any,
    *,
    parameter: Any,
    acceleration: Any = None,
    axes: Any = "radial",
    rates: Any = None,
    fast: Any = (),
    remove: Any = (),
    resonances: Any = (),
    e_order: Any = None,
) -> Problem:
    orbit = read_orbit(orbit)
    given = [as_series(0 if R is None else R), *_read_acceleration(acceleration, axes)]
    turning = _read_rates(rates, given, orbit)
    precision = lowest_precision([*given, *turning.values()])
    forces = [_read_force(x, orbit, turning) for x in given]
    _require_own_variables(forces[0], orbit)
    turning = {x: with_simple_ratios(rate) for x, rate in turning.items()}

    angles = [*own_angles(orbit), *turning]
    combinations = lattice.read_combinations(resonances, angles)
    quick = list(read_variables(fast, *angles))
    require_among([x for x in quick if x != angles[0]], turning, "the angles that turn")
    # An angle that is in resonance with the mean anomaly moves as fast as that does.
    resonant = {x for k in combinations if k[0] for x, j in zip(angles, k, strict=True) if j}
    quick = [x for x in turning if x in quick or (x in resonant and turning[x])]
    grading = _read_grading(parameter, orbit, forces, turning, quick)
    # An angle that stays in resonance with a fast one is slow if its rate is small.
    quick = [x for x in quick if grading.part(turning[x], 0)]

    names = {x.name for y in (*forces, *turning, *turning.values()) for x in y.variables}
    own = {x.name for x in kp.Orbit(orbit.label).variables.values()}
    removals = _read_removals(remove, angles, quick, has_acceleration=len(forces) > 1)
    return Problem(
        Notation(orbit, frozenset(names - own)),
        grading,
        forces[0],
        forces[1:],
        axes,
        turning,
        quick,
        removals,
        combinations,
        read_e_order(e_order),
        precision,
    )


def read_orbit(orbit: Any) -> kp.Orbit:
    orbit = kp.Orbit() if orbit is None else orbit
    if not isinstance(orbit, kp.Orbit):
        raise ps.PoissonError(f"expected an Orbit, such as kp.Orbit(), not {orbit!r}")
    if orbit.elements not in ("keplerian", "delaunay"):
        raise ps.PoissonError(
            f"the {orbit.elements} elements have no closed forms; use the keplerian or the "
            "delaunay ones. The propagator is regular at e = 0 and i = 0 all the same"
        )
    return orbit


def _read_acceleration(acceleration: Any, axes: Any) -> list[ps.Series]:
    if not isinstance(axes, str) or axes not in ("radial", "velocity"):
        raise ps.PoissonError(f"`axes` is 'radial' or 'velocity', not {axes!r}")
    if acceleration is None:
        return []
    if isinstance(acceleration, str | ps.Series) or not is_list_of(acceleration, 3):
        raise ps.PoissonError(f"an acceleration is a list of three parts, not {acceleration!r}")
    return list(map(as_series, acceleration))


def _read_force(x: ps.Series, orbit: kp.Orbit, turning: Iterable[ps.Variable]) -> ps.Series:
    own, keplerian = orbit.variables.values(), kp.Orbit(orbit.label).variables.values()
    for limit in x.limits:
        if limited := [y for y in own if y.name in limit.weights]:
            raise ps.PoissonError(
                f"the force has the limit {limit}; give it in closed form, with no order in "
                f"{limited[0]}. Where an expansion is needed, e_order makes it"
            )
    x = in_keplerian(x.to_trigonometric(), orbit)
    # The closed forms of a body on a circle are its mean anomaly and constants.
    for y in x.variables:
        if len(y.variables) > 1 and y not in keplerian and y in x.variables:
            with suppress(ps.PoissonError):
                x = x.expand_definitions(y)
    names = {y.name: y for y in keplerian}
    for y in x.variables:
        if names.get(y.name, y) != y:
            raise ps.PoissonError(
                f"the force holds a variable {y} that is not the orbit's own {y}: it is of another "
                "set of elements, or a value was put for an element, or a constant has that name"
            )
        if y.name.startswith("_"):
            raise ps.PoissonError(f"names such as {y} are kept for the derivation; rename() it")
    moving = {*own_angles(kp.Orbit(orbit.label)), *turning}
    for angle in (y for y in x.variables if y.is_angle and moving.intersection(y.variables)):
        if x.degree({angle: 1}) > 0:
            raise ps.PoissonError(
                f"the force must be periodic, but has {angle} outside a sine or cosine"
            )
    return with_simple_ratios(x)


def _require_own_variables(R: ps.Series, orbit: kp.Orbit) -> None:
    """A function of another orbit's elements alone would give a theory of no force at all."""
    own = kp.Orbit(orbit.label).variables
    if R and {x for name, x in own.items() if name != "mu"}.isdisjoint(R.variables):
        raise ps.PoissonError(
            f"the disturbing function holds none of the orbit's variables, such as {own['a']} or "
            f"{own['rho']}; give the Orbit that it is written in, or convert() it to this one"
        )


def _read_rates(
    rates: Any, forces: Sequence[ps.Series], orbit: kp.Orbit
) -> dict[ps.Variable, ps.Series]:
    """Return the rate of each angle that turns.

    A planet's meridian theta and another body's mean anomaly turn unless they are told not to.
    """
    given = read_mapping({} if rates is None else rates, "`rates`", *forces)
    own = {*orbit.variables.values(), *kp.Orbit(orbit.label).variables.values()}
    held = dict.fromkeys(y for x in forces for y in x.variables)
    for x, rate in given.items():
        if not x.is_angle or x in own or len(x.variables) > 1 or x not in held:
            raise ps.PoissonError(
                f"`rates` is for the angles of the force that turn with the time, and {x} is none"
            )
        if any(y.is_angle or y in own - {orbit["mu"]} for y in rate.variables):
            raise ps.PoissonError(f"the rate of {x} must be constant, but it is {rate}")
    names = {x.name for x in held}
    for x in held:
        if x.is_angle and x not in own and x not in given and len(x.variables) == 1:
            body = conversion.orbit_of(x)
            if x.name == "theta":
                given[x] = ps.variables("theta_rate")
            elif body and any(y.name in names for y in body.variables.values() if y != x):
                given[x] = ps.variables([f"n{body.label}"])
    in_plain = {orbit["mu"]: plain.mu}
    return {x: rate.subs(in_plain) for x, rate in given.items() if rate}


def _read_grading(
    parameter: Any,
    orbit: kp.Orbit,
    forces: Sequence[ps.Series],
    rates: Mapping[ps.Variable, ps.Series],
    fast: Sequence[ps.Variable],
) -> Grading:
    """Read the small parameters. The rate of a slow angle is one, of the first order by default."""
    if parameter is None:
        raise ps.PoissonError(
            "name the small parameters of the force, as in parameter=J2 or parameter={J2: 1, k: 2}"
        )
    state = [*orbit.variables.values(), *kp.Orbit(orbit.label).variables.values()]
    grading = Grading.read(parameter, state, *forces, *rates.values())
    held = {y for x in forces for y in x.variables}
    for x, rate in rates.items():
        large = grading.part(grading.polynomial(rate, _bounds.ORBIT_ORDER, f"the rate of {x}"), 0)
        if large and x not in fast:
            new = [y for y in large.variables if y not in held | {ps.pi} and len(y.variables) == 1]
            grading = Grading({**grading.weights, **dict.fromkeys(new, 1)})
            if plain.mu in new or grading.part(large, 0) or not is_polynomial_in(large, new):
                raise ps.PoissonError(
                    f"the rate of {x} holds no small parameter. If {x} is slower than the orbit, "
                    f"give its rate as a variable of its own, whose value the propagator takes. If "
                    f"it is not, list it in `fast`, with an e_order"
                )
    return grading


def _read_removals(
    remove: Any, angles: Sequence[ps.Variable], fast: Sequence[ps.Variable], has_acceleration: bool
) -> list[list[ps.Variable]]:
    """Return the angles of each transform after the first, as `Problem.angles` has them."""
    items = [remove] if isinstance(remove, str | ps.Series) or not is_collection(remove) else remove
    groups = [read_variables(item, *angles) for item in items]
    for group in groups:
        require_among(group, angles, "the angles that move")
    own = dict(zip(angles[1:3], (plain.u, plain.h), strict=True))
    found = [[own.get(x, x) for x in group if x not in (angles[0], *fast)] for group in groups]
    if any(found) and has_acceleration:
        raise ps.PoissonError(
            "with an acceleration only the short periods are removed; leave `remove` out, and the "
            "propagator integrates the mean equations"
        )
    return [group for group in found if group]
