"""The heliocentric N-body problem, made polynomial by further unknowns for each pair of bodies.

With d = 1/r for the relative position r and velocity v of a pair (Brumberg, chapter 3, §1), each of
the two accelerates the other by its GM times d^3 r, and d' = -d^3 r.v. The central body's own
acceleration is subtracted from those of the others.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, Literal

import poisson as ps
from algorithms import _bounds
from algorithms.equations._equations import TOO_CLOSE, Equations, has_vanished, require_free_names
from algorithms.equations._reading import (
    Components,
    is_number,
    read_list,
    read_positive,
    read_series,
    read_vector,
)
from algorithms.equations._values import value_of
from algorithms.equations._vectors import Values, Vector, declare, difference, dot, length, pick
from poisson.internal.types import SeriesLike
from poisson.internal.work import require_memory

Pair = tuple[int, int]


def nbody_equations(
    masses: Components,
    *,
    form: Literal["polynomial", "quadratic"] = "polynomial",
    mu: SeriesLike = 1,
) -> Equations:
    """Return the equations of bodies 1, 2, ... relative to a central body 0, whose GM is mu.

    The masses are in units of the central one, and may be zero or literal. The unknowns are x1,
    y1, z1, vx1, vy1, vz1, x2, ..., and the inverse distances d0_1, d0_2, d1_2, ...:

        r_i'' = -mu (1 + m_i) d0_i^3 r_i + mu sum of m_j (di_j^3 (r_j - r_i) - d0_j^3 r_j)
        di_j' = -di_j^3 (r_j - r_i).(v_j - v_i)

    That is of degree five (Brumberg, chapter 3, §1). The quadratic form has ten more unknowns for
    each pair. `energy` is that about the barycentre, in units of the central mass.

    >>> import algorithms as al, poisson as ps
    >>> al.nbody_equations([0, ps.variables("m")])["vx1"]
    -d0_1^3*x1 - d0_2^3*m*x2 - d1_2^3*m*x1 + d1_2^3*m*x2
    """
    if form not in ("polynomial", "quadratic"):
        raise ps.PoissonError(f"the form is 'polynomial' or 'quadratic', not {form!r}")
    _bounds.require_few_bodies(masses)
    given = [read_series(m, "a mass") for m in read_list(masses, "the masses")]
    if not given:
        raise ps.PoissonError("the masses must name at least one body besides the central one")
    if negative := [m for m in given if is_number(m) and m.evaluate({}) < 0]:
        raise ps.PoissonError(f"a mass must not be negative, but is {negative[0]}")
    # Each body's acceleration has terms from every body with mass, and each term has a column for
    # the inverse distances and the coordinates of them all.
    heavy = 1 + sum(map(bool, given))
    require_memory(9 * len(given) * heavy * 3 * heavy, f"the equations of {len(given)} bodies")
    return NBody([ps.Series(1), *given], read_positive(mu, "mu"), form == "quadratic")


def _names(prefix: str, label: object) -> list[str]:
    return [f"{prefix}{axis}{label}" for axis in "xyz"]


def _label(pair: Pair) -> str:
    return f"{pair[0]}_{pair[1]}"


def _relative(values: Values, prefix: str, pair: Pair) -> Vector:
    """Return the position (no prefix) or the velocity ("v") of the second body from the first."""
    first, second = ([values[n] if i else 0 for n in _names(prefix, i)] for i in pair)
    return difference(second, first)


class NBody(Equations):
    def __init__(self, masses: Sequence[ps.Series], mu: ps.Series, quadratic: bool) -> None:
        self._masses, self._mu, self._quadratic = masses, mu, quadratic
        self._bodies = range(1, len(masses))
        # Two bodies without mass do not see each other, and may pass through one point.
        everyone = range(len(masses))
        self._pairs = [(i, j) for i, j in combinations(everyone, 2) if masses[i] or masses[j]]
        rates = self._derivatives()
        require_free_names([*rates, "t"], [*masses, mu])
        super().__init__(rates, time="t", given=[*masses, mu])

    def _derivatives(self) -> dict[str, ps.Series]:
        names = [name for i in self._bodies for name in _names("", i) + _names("v", i)]
        x = dict(zip(names, declare(names), strict=True))
        inertial = [[ps.Series(0)] * 3 for _ in self._masses]
        for i, j in self._pairs:
            label = _label((i, j))
            if self._quadratic:
                pull = declare(_names("f", label))
            else:
                pull = [ps.variables(f"d{label}") ** 3 * c for c in _relative(x, "", (i, j))]
            for body, gm in (i, self._mu * self._masses[j]), (j, -self._mu * self._masses[i]):
                inertial[body] = [a + gm * c for a, c in zip(inertial[body], pull, strict=True)]
        rates: dict[str, ps.Series] = {}
        for i in self._bodies:
            rates.update(zip(_names("", i), _relative(x, "v", (0, i)), strict=True))
            rates.update(zip(_names("v", i), difference(inertial[i], inertial[0]), strict=True))
        for pair in self._pairs:
            label, r, v = _label(pair), _relative(x, "", pair), _relative(x, "v", pair)
            if self._quadratic:
                acceleration = difference(inertial[pair[1]], inertial[pair[0]])
                rates |= _quadratic_rates(label, v, acceleration)
            else:
                rates[f"d{label}"] = -(ps.variables(f"d{label}") ** 3) * dot(r, v)
        return rates

    def _read_state(self, position: object, velocity: object) -> dict[str, ps.Series]:
        given: dict[str, ps.Series] = {}
        for prefix, rows, what in ("", position, "position"), ("v", velocity, "velocity"):
            listed = read_list(rows, f"the {what} of each body", len(self._bodies))
            for i, row in zip(self._bodies, listed, strict=True):
                vector = read_vector(row, f"the {what} of body {i}")
                given.update(zip(_names(prefix, i), vector, strict=True))
        return given

    def _unknowns(self, given: Values) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for pair in self._pairs:
            label, r, v = _label(pair), _relative(given, "", pair), _relative(given, "v", pair)
            if not any(r):
                raise ps.PoissonError(f"{_collision(pair)}: they start at the same point")
            d = values[f"d{label}"] = 1 / length(r)
            if self._quadratic:
                scalars = {"b": d**2, "c": d**3, "p": d**2 * dot(r, v), "w": dot(v, v)}
                values |= {f"{letter}{label}": x for letter, x in scalars.items()}
                values.update(zip(_names("f", label), (d**3 * x for x in r), strict=True))
                values.update(zip(_names("g", label), (d**2 * x for x in r), strict=True))
        return values

    def _state(self, values: Values) -> tuple[Any, Any]:
        positions = [pick(values, _names("", i)) for i in self._bodies]
        return positions, [pick(values, _names("v", i)) for i in self._bodies]

    def _energy(self, values: Values) -> Any:
        m, mu = [value_of(m, values) for m in self._masses], value_of(self._mu, values)
        # About the barycentre, the kinetic energy is the sum of m_i m_j v_ij^2 over twice the mass.
        kinetic = potential = 0
        for i, j in self._pairs:
            v = _relative(values, "v", (i, j))
            kinetic += m[i] * m[j] * dot(v, v)
            potential -= m[i] * m[j] / length(_relative(values, "", (i, j)))
        return kinetic / (2 * sum(m)) + mu * potential

    def _inverses(self, values: Values) -> dict[str, Any]:
        return {f"d{_label(pair)}": length(_relative(values, "", pair)) for pair in self._pairs}

    def _singularity(self, values: Values) -> str | None:
        distances = {pair: length(_relative(values, "", pair)) for pair in self._pairs}
        lost = [p for p, r in distances.items() if has_vanished(r, values[f"d{_label(p)}"])]
        if not lost:
            return None
        pair = min(lost, key=distances.__getitem__)
        return f"{_collision(pair)}: their distance is {distances[pair]:.3g} {TOO_CLOSE}"


def _quadratic_rates(label: str, v: Vector, acceleration: Vector) -> dict[str, ps.Series]:
    """Differentiate d, b = d^2, c = d^3, p = b r.v, w = v.v, f = c r and g = b r for one pair.

    The accelerations are linear in the vectors f, which closes the system at degree two.
    """
    d, b, c, p, w = (ps.variables(f"{letter}{label}") for letter in "dbcpw")
    f, g = declare(_names("f", label)), declare(_names("g", label))
    rates = {
        d: -p * d,
        b: -2 * p * b,
        c: -3 * p * c,
        p: b * w - 2 * p**2 + dot(g, acceleration),
        w: 2 * dot(v, acceleration),
    }
    rates |= {x: c * speed - 3 * p * x for x, speed in zip(f, v, strict=True)}
    rates |= {x: b * speed - 2 * p * x for x, speed in zip(g, v, strict=True)}
    return {x.name: rate for x, rate in rates.items()}


def _collision(pair: Pair) -> str:
    i, j = pair
    return f"bodies {i} and {j} collide" if i else f"body {j} collides with the central body"
