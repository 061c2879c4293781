"""The variational equations of Keplerian motion in Jordan's form (Brumberg, chapter 9, §1).

The equations δr'' = -δr/r^3 + 3 r (r.δr)/r^5 have periodic coefficients. The periodic change of
variables in `algorithms._ellipses.variations` takes them to dX1/dM = -3/2 X2, with the other X
constant. The factor is that of Kepler's third law, δn/n = -3/2 δa/a.
"""

from dataclasses import dataclass

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import variations
from poisson.internal.display import ShownAsEquations


@dataclass(frozen=True)
class JordanVariables(ShownAsEquations):
    """The change (δr, δv) = matrix X, with X = inverse (δr, δv), after which dX/dM = form X.

    Matrices are tuples of rows. `jordan_variables` describes X, and has an example.
    """

    matrix: tuple[tuple[ps.Series, ...], ...]
    inverse: tuple[tuple[ps.Series, ...], ...]
    form: tuple[tuple[ps.Series, ...], ...]

    def collection(self) -> dict[str, ps.Series]:
        """Return the entries that are not zero, by row and column: matrix1_1, ..., form1_2.

        >>> import algorithms as al
        >>> al.jordan_variables().collection()["matrix3_5"]
        rho*cos(f)
        """
        return {
            f"{name}{i}_{j}": f
            for name in ("matrix", "inverse", "form")
            for i, row in enumerate(getattr(self, name), 1)
            for j, f in enumerate(row, 1)
            if f
        }


def jordan_variables(label: str = "") -> JordanVariables:
    """Bring the variational equations about any ellipse to constant coefficients.

    The entries are in closed form, in the variables of `kepler_processor.Orbit(label)`. Lengths are
    in units of a and times in units of 1/n; x points to the pericentre and z along the angular
    momentum. X holds a shift along the orbit, a relative change of its size, two changes of its
    shape, which at e = 0 are those of e cos ϖ and e sin ϖ, and two tilts, δz = X5 x + X6 y. Only
    the first varies: dX1/dM = -3/2 X2.

    >>> import algorithms as al
    >>> jordan = al.jordan_variables()
    >>> jordan.matrix[2][4], jordan.form[0][1]
    (rho*cos(f), -3/2)
    """
    orbit = kp.Orbit(label)
    e, f, rho, eta = (orbit[name] for name in ("e", "f", "rho", "eta"))
    state = rho * ps.cos(f), rho * ps.sin(f), -ps.sin(f) / eta, (e + ps.cos(f)) / eta
    columns, rows = variations(*state, 1 / rho, eta)
    form = [[ps.Series(-3) / 2 if (i, j) == (0, 1) else 0 for j in range(6)] for i in range(6)]
    matrices = zip(*columns, strict=True), rows, form
    return JordanVariables(*(tuple(tuple(map(ps.Series, row)) for row in x) for x in matrices))
