"""Series of every kind that input and output must carry."""

from fractions import Fraction

from hypothesis import strategies as st

import kepler_processor as kp
import poisson as ps
from support.random_series import KINDS, series_of, x, y, z


@st.composite
def any_series(draw):
    kinds = draw(st.lists(st.sampled_from(sorted(KINDS)), min_size=1, max_size=2))
    f = ps.total(draw(series_of(kind)) for kind in kinds) / draw(st.sampled_from([1, 3, -(10**30)]))
    limits = st.tuples(st.integers(0, 4), st.sampled_from([[z], [x, z], {y: 1, z: Fraction(3, 2)}]))
    for order, over in draw(st.lists(limits, max_size=2)):
        try:
            f = f.truncate(order, over)
        except ps.PoissonError:
            continue
    return (
        f.chop(1e-3, sizes={x: 0.3, y: 0.2, z: 0.5}).series if draw(st.integers(0, 5)) == 0 else f
    )


def showcase():
    """Something of everything. The saved fixtures hold it, so it never changes."""
    (e, n1, n2, alpha), (M, g) = ps.variables("e n1 n2 α'"), ps.angles("M g")
    w, w_bar = ps.conjugate_variables("w w_bar")
    orbit = kp.Orbit("1")
    return {
        "limited": ((1 + e * ps.cos(M) / n1) ** 3).truncate(2, e).truncate(4, {e: 1, n2: 2}),
        "floats": (0.1 * e + 1e-300j * ps.sin(2 * M - g) + 1e-9 * e**2).chop(1e-305).series,
        "precise": (e / 3 + ps.I * M * ps.cos(g)).with_precision(200),
        "roots": ps.sqrt(2 * e) + (1 + ps.sqrt(-3)) * n1 ** Fraction(-2, 3) + ps.pi,
        "echeloned": ps.cos(2 * M - 5 * g)
        * ps.reciprocal(2 * n1 - 5 * n2) ** 2
        * ps.reciprocal(n1 + n2),
        "Laplace b'": kp.laplace_symbol(1.5, 2, alpha).diff(alpha) * e,
        "closed form": orbit["rho"] ** -2 * ps.cos(orbit["f"]) * orbit["eta"] + orbit["phi"],
        "complex": (w**2 * w_bar * ps.cos(M)).to_exponential(),
        '=M as a power, "quoted"': ps.variables("M") ** 2**40,
        "approximate": (1 + e).truncate(1, e).subs({e: Fraction(1, 2)}) * n1,
        "zero": ps.Series(0),
    }
