"""Reading the user's forces, and closing a system that holds powers of 1/r."""

import math
from collections.abc import Collection, Mapping

import poisson as ps
from algorithms.equations._reading import by_name, read_list, read_series
from poisson.internal.algebra import exact_in, is_polynomial_in


class Polynomials:
    """A reader of polynomials in a physical state, the time and the user's auxiliary unknowns.

    `seen` keeps all that it has read, so that their names and precisions can be checked later.
    """

    def __init__(self, state: Collection[str], auxiliary: object) -> None:
        rates = by_name(auxiliary, "the auxiliary equations")
        if clash := [name for name in rates if name in state or name == "t"]:
            raise ps.PoissonError(f"{', '.join(clash)} cannot be an auxiliary unknown; rename it")
        self._names = [*state, "t", *rates]
        self.seen: list[ps.Series] = [ps.variables(name) for name in rates]
        self.auxiliary = {name: self.scalar(f, f"the rate of {name}") for name, f in rates.items()}

    def scalar(self, given: object, what: str) -> ps.Series:
        f = read_series(given, what)
        for name in self._names:
            x = ps.variables(name)
            if any(other.name == name and other != x for other in f.variables):
                raise ps.PoissonError(_not_polynomial(what, name))
            shift = -math.floor(f.lowest_degree(x)) if name == "r" and f else 0
            if not is_polynomial_in(f * x**shift if shift > 0 else f, [x]):
                raise ps.PoissonError(_not_polynomial(what, name))
        if exact_in(f, map(ps.variables, self._names)).limits != f.limits:
            raise ps.PoissonError(f"{what} has a limit in the unknowns; use without_limits()")
        self.seen.append(f)
        return f

    def vector(self, given: object, what: str) -> list[ps.Series]:
        listed = [0, 0, 0] if given is None else read_list(given, what, 3)
        return [self.scalar(f, what) for f in listed]

    def force_function(self, given: object, what: str, velocities: Collection[str]) -> ps.Series:
        f = self.scalar(given, what)
        if found := [x.name for x in f.variables if x.name in velocities]:
            raise ps.PoissonError(f"{what} must not depend on the velocity, but holds {found[0]}")
        return f


def _not_polynomial(what: str, name: str) -> str:
    return (
        f"{what} is not a polynomial in {name}; give the function of {name} an auxiliary unknown "
        "with an equation of its own"
    )


def with_radius(rates: Mapping[str, ps.Series], radial_rate: ps.Series) -> dict[str, ps.Series]:
    """Write 1/r as inverse_r, and add the equations of r and inverse_r as far as they are used."""
    r, inverse = ps.variables("r inverse_r")

    def polynomial(f: ps.Series) -> ps.Series:
        parts = f.coefficients(r).items()
        return ps.total(c * (r**n if n >= 0 else inverse**-n) for n, c in parts) if f else f

    closed = {name: polynomial(f) for name, f in rates.items()}
    for x, rate in (r, radial_rate), (inverse, -radial_rate / r**2):
        if any(x in f.variables for f in closed.values()):
            closed[x.name] = polynomial(rate)
    return closed
