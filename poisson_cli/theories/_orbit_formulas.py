"""The formula of a force, as a series in the closed forms of the Keplerian elements."""

import re
from collections.abc import Container, Iterable
from decimal import Decimal
from itertools import accumulate, count
from typing import Any

import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import normal_name

_CALL = re.compile(r"(?<![^\W\d])(exp|log|ln|sqrt|atan|arctan)\s*\(", re.IGNORECASE)
_SYNONYMS = {"ln": "log", "arctan": "atan"}
_SPEED = ps.dependent("speed", "sqrt", 2 / kp.Orbit()["rho"] - 1)  # as in kp.gauss_equations
# These would be taken for constants, which they are not.
_MISLEADING = {
    "i": "write the inclination through s = sin(i/2) and c = cos(i/2)",
    "t": "the time enters through angles that turn, whose rates the key rates gives",
}


class Formulas:
    """Reads formulas, and knows the names that are no constants in them."""

    def __init__(
        self,
        orbit: kp.Orbit,
        bodies: Iterable[kp.Orbit],
        constants: Iterable[str],
        angles: Iterable[str],
        exact: bool,
    ) -> None:
        self.meanings = _of_orbit(orbit.elements == "delaunay")
        self.meanings |= {x.name: x for body in bodies for x in body.variables.values()}
        own = [x for x, y in self.meanings.items() if isinstance(y, ps.Variable) and y.is_angle]
        self._angles, self._constants, self._exact = {*angles, *own}, set(constants), exact
        self._calls: dict[tuple[str, str], ps.Series] = {}

    def define(self, name: str, given: Any) -> None:
        if name in self.meanings or name in self._constants or name in self._angles:
            raise ps.PoissonError(f"{name} is a variable already; give the function another name")
        if any(name == x.name for f in self.meanings.values() for x in f.variables):
            raise ps.PoissonError(f"{name} is used before it is defined")
        f = self.read(given, name)
        if any(name == x.name and x.variables == (x,) for x in f.variables):
            raise ps.PoissonError(f"{name} is defined through itself")
        self.meanings[name] = f

    def read(self, given: Any, name: str | None = None) -> ps.Series:
        """A formula that is one call with no finite series takes the name, if there is one."""
        if isinstance(given, bool) or not isinstance(given, str | int | Decimal):
            raise ps.PoissonError(f"expected a number or a formula in quotes, not {given!r}")
        text = re.sub(r"#.*", "", normal_name(str(given)))
        start = 0
        while call := _CALL.search(text, start):
            start = call.end()
            depths = accumulate((x == "(") - (x == ")") for x in text[start:])
            end = next((j + 1 for j, depth in enumerate(depths, start) if depth < 0), None)
            if end is None or self._is_finite(text[call.start() : end]):
                continue
            is_whole = not (text[: call.start()] + text[end:]).strip()
            function = _SYNONYMS.get(call[1].lower(), call[1].lower())
            # Blanks keep the lines and the columns that an error gives.
            argument = self.read(re.sub(r".", " ", text[:start]) + text[start : end - 1])
            variable = self._function(function, argument, name if is_whole else None)
            stand_in = f"({variable})".ljust(end - call.start())
            text, start = text[: call.start()] + stand_in + text[end:], call.start()
        return self._in_elements(self._parsed(text))

    def _function(self, function: str, argument: ps.Series, name: str | None) -> ps.Series:
        key = function, str(argument)
        if key not in self._calls:
            taken = {*self.meanings, *self._constants}
            name = name or next(x for j in count(1) if (x := f"{function}_{j}") not in taken)
            self._calls[key] = self.meanings[name] = ps.dependent([name], function, argument)
        return self._calls[key]

    def _is_finite(self, text: str) -> bool:
        try:
            self._in_elements(self._parsed(text))
        except ps.PoissonError:
            return False
        return True

    def _parsed(self, text: str) -> ps.Series:
        # A declared e would make 2e-3 ambiguous, and an undeclared one is read the same.
        powers = self.meanings.keys() - self._angles - {"e"}
        # A constant may be an angle, so it is declared only if it looks like a product, as rs does.
        powers |= {x for x in self._constants - self._angles if _is_like_product(x, self.meanings)}
        angles = sorted(self._angles)
        return ps.parse(text, variables=sorted(powers), angles=angles, exact=self._exact)

    def _in_elements(self, f: ps.Series) -> ps.Series:
        for x in f.variables:
            if x.name in _MISLEADING:
                raise ps.PoissonError(f"a formula cannot hold {x}: {_MISLEADING[x.name]}")
        images = {x: self.meanings[x.name] for x in f.variables if x.name in self.meanings}
        f = f.subs(images)
        return f.subs({_SPEED**2: 2 / kp.Orbit()["rho"] - 1}) if _SPEED in f.variables else f


def _is_like_product(name: str, names: Container[str]) -> bool:
    letters = re.findall(r"[^\W\d]\d*'*", name)
    return len(letters) > 1 and all(x in names for x in letters)


def _of_orbit(has_delaunay: bool) -> dict[str, ps.Series]:
    v = kp.Orbit()
    a, unit = v["a"], ps.sqrt(v["mu"] / v["a"])
    names: dict[str, ps.Series] = {**v.variables, "r": a * v["rho"]}
    names |= {name: a * x for name, x in zip("xyz", v.coordinates(), strict=True)}
    names |= {f"v{name}": unit * x for name, x in zip("xyz", v.velocities(), strict=True)}
    names |= {"v": unit * _SPEED, "r_dot": unit * v["rho_rate"]}
    if has_delaunay:
        G = a * unit * v["eta"]
        names |= {"L": a * unit, "G": G, "H": G * (1 - 2 * v["s"] ** 2)}
        names |= {"l": v["M"], "g": v["omega"], "h": v["Omega"]}
    return names


def free_variables(series: Iterable[ps.Series]) -> dict[str, ps.Variable]:
    """Return by name the independent variables that are no elements of the orbit, nor its mu."""
    own = {*kp.Orbit().variables.values(), ps.pi}
    held = (x for f in series for x in f.variables)
    return {x.name: x for x in sorted(held, key=str) if x.variables == (x,) and x not in own}
