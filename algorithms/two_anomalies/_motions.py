"""The two motions of an integrand, and the checks that both devices share."""

from dataclasses import dataclass

import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import as_series


@dataclass(frozen=True)
class Motion:
    """A Keplerian orbit, or with no orbit an angle that advances uniformly."""

    M: ps.Series
    orbit: kp.Orbit | None

    @property
    def eccentricities(self) -> list[ps.Series]:
        return [self.orbit["e"]] if self.orbit else []

    def moves(self, series: ps.Series) -> bool:
        return self.M in series.variables

    def mean_and_periodic_integral(self, series: ps.Series) -> tuple[ps.Series, ps.Series]:
        """Return the mean over M, and that integral of the rest whose own mean is zero."""
        if self.orbit is None or not self.is_closed_form(series):
            mean = series.average(self.M)
            return mean, (series - mean).integrate(self.M)
        parts = self.orbit.integrate(series).coefficients(self.M)
        mean, periodic = (parts.get(k, series - series) for k in (1, 0))
        return mean, periodic - self.orbit.mean(periodic)

    def is_closed_form(self, series: ps.Series) -> bool:
        return any(x != self.M and self.M in x.variables for x in series.variables)


def read_problem(
    integrand: object, body: object, perturber: object, ratio: object
) -> tuple[ps.Series, Motion, Motion, ps.Series]:
    series, nu = as_series(integrand), as_series(ratio)
    first, second = _read_motion(body, "body", series), _read_motion(perturber, "perturber", series)
    if first.M == second.M:
        raise ps.PoissonError(
            f"the body and the perturber both move with {first.M}; give the orbits different labels"
        )
    if first.moves(nu) or second.moves(nu) or not nu or nu.imag:
        raise ps.PoissonError(
            f"the ratio of the mean motions must be a real constant other than 0, but is {nu}"
        )
    return series, first, second, nu


def is_plain_angle(x: object) -> bool:
    return isinstance(x, ps.Variable) and x == ps.angles([x.name])


def _read_motion(given: object, role: str, series: ps.Series) -> Motion:
    if isinstance(given, kp.Orbit) and given.elements == "keplerian":
        motion, own = Motion(given["M"], given), list(given.variables.values())
    elif isinstance(given, ps.Variable) and is_plain_angle(given):
        motion, own = Motion(given, None), [given]
    else:
        raise ps.PoissonError(
            f"the {role} must be an Orbit in the keplerian elements, or an angle that advances "
            f"uniformly, not {given!r}"
        )
    # A plain angle named E would otherwise be integrated as a constant, with no warning.
    moving = {str(x): x for x in own if motion.moves(x)}
    for x in series.variables:
        if x.name in moving and x != moving[x.name]:
            raise ps.PoissonError(
                f"the variable {x} of the integrand is not the {role}'s own, and so would not "
                "move; put the one that the Orbit gives in its place, with subs()"
            )
    return motion
