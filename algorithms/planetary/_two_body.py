"""The two-body problem in the variables of the planetary theory (Brumberg, chapter 7, §3).

With no masses, the theory's steps give p and w exactly, as series in A = alpha exp(i lam) and
B = beta exp(i lam). To link these to the Keplerian elements, the Keplerian state is resolved into
the modes of a circular orbit. A and B are the parts of those modes that turn once in a revolution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import VariableDict
from algorithms.planetary._bodies import Body
from algorithms.planetary._derivation import Settings, derive
from algorithms.planetary._secular import with_conjugates
from poisson.internal.algebra import TermClasses
from poisson.internal.arguments import read_variables, whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import SeriesLike


@dataclass(frozen=True)
class LaplaceVariables(ShownAsEquations):
    """Keplerian motion in A = alpha exp(i lam), B = beta exp(i lam) and their conjugates.

    `p` and `w` are those of `planetary_theory`. `from_keplerian` gives the four variables in the
    kappa and zeta of `kepler_processor.Orbit(elements="laplace")`, and `to_keplerian` is its
    inverse. `longitude_shift` is lam less the Keplerian mean longitude, in kappa and zeta.
    `laplace_variables` has an example.
    """

    p: ps.Series
    w: ps.Series
    from_keplerian: VariableDict[ps.Series]
    to_keplerian: VariableDict[ps.Series]
    longitude_shift: ps.Series

    def collection(self) -> dict[str, ps.Series]:
        """Return p, w, A, ..., kappa, ... and longitude_shift by name.

        >>> import algorithms as al
        >>> al.laplace_variables(1).collection()["kappa"]
        A + O((A, A_bar, B, B_bar)^2)
        """
        links = {str(x): f for x, f in (self.from_keplerian | self.to_keplerian).items()}
        return {"p": self.p, "w": self.w, **links, "longitude_shift": self.longitude_shift}


def laplace_variables(degree: int) -> LaplaceVariables:
    """Solve the two-body problem by the planetary theory's iteration, exactly through a degree.

    The variables are the mean parts of the modes of a circular orbit, which they keep when there
    are perturbations. They differ from the Keplerian ones from the third degree on.

    >>> import algorithms as al
    >>> two_body = al.laplace_variables(3)
    >>> two_body.p.truncate(1, "A", "A_bar", "B", "B_bar")
    -A/2 + 3*A_bar/2 + O((A, A_bar, B, B_bar)^2)
    >>> two_body.from_keplerian["A"]
    kappa - 3*kappa^2*kappa_bar/4... + O((kappa, kappa_bar, zeta, zeta_bar)^4)
    """
    degree = whole_number(degree, "the degree", least=1, most=_bounds.PLANETARY_DEGREE)
    body = Body(1, 0.0, 1.0)
    (solution,) = derive(Settings(degree, 1, 1.0, 0.0), [body])
    fast = [*ps.conjugate_variables("A A_bar"), *ps.conjugate_variables("B B_bar")]
    # Every term has as many turns of the longitude as its variables bring, so it can be set to 0.
    images: dict[ps.Variable, SeriesLike] = {
        **dict(zip(body.slow, fast, strict=True)),
        body.longitude: 0,
    }
    horizontal, w = (f.subs(images).truncate(degree, *fast) for f in solution.position)

    orbit = kp.Orbit(elements="laplace")
    keplerian = read_variables([orbit[x] for x in ("kappa", "kappa_bar", "zeta", "zeta_bar")])
    x, y, z, vx, vy, vz = (
        f.subs({"lam": 0}) for f in (*orbit.coordinates(degree), *orbit.velocities(degree))
    )
    mean = _turning(x + ps.I * y, 0, keplerian)
    shift = ps.log(mean).imag
    back = ps.exp(-ps.I * shift)
    plane, plane_rate = (x + ps.I * y) * back, (vx + ps.I * vy) * back
    state = [plane, z, plane_rate, vz, plane.conjugate(), plane_rate.conjugate()]
    modes = [
        ps.sum_of_products((c.subs(images), f) for c, f in zip(row, state, strict=True))
        for row in body.reference.to_modes[2:]
    ]
    link = with_conjugates(fast[::2], [_turning(f, 1, keplerian) for f in modes])
    inverse = ps.revert(dict(zip(keplerian, link.values(), strict=True)))
    names = dict(zip(keplerian, fast, strict=True))
    to_keplerian = VariableDict((k, inverse[k].subs(names)) for k in keplerian)
    return LaplaceVariables(1 - horizontal, w, VariableDict(link.items()), to_keplerian, shift)


def _turning(f: ps.Series, turns: int, variables: Sequence[ps.Variable]) -> ps.Series:
    """Return the terms that turn so many times in one revolution."""
    classes = TermClasses(f, [dict(zip(variables, (1, -1, 1, -1), strict=True))])
    return classes.selected([key == (turns,) for key in classes.keys])
