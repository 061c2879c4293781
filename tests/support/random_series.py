"""Small random series of every kind, for property tests."""

from fractions import Fraction

import gmpy2
from hypothesis import strategies as st

import poisson as ps

x, y, z = ps.variables("x y z")
A, B = ps.angles("A B")
u = ps.dependent("u", "sqrt", 3 - x**2 + y)
c, s = ps.dependent("c s", "cos_sin", A)

PRECISION = 160
# Dyadic, so that sums and products of a few floats are exact, and laws hold to the bit.
_DYADIC = [1, -1, 2, 3, Fraction(1, 2), Fraction(-5, 4)]

# The factors that the terms of each kind may hold.
KINDS = {
    "rational": [1, Fraction(1, 3), Fraction(-2, 7), 10**25],
    "float": [1.0, 0.75],
    "gaussian": [1, ps.I, Fraction(1, 3) + ps.I],
    "complex": [1.0, 1j, 0.5 - 2j],
    "mpfr": [gmpy2.mpfr(1, PRECISION), gmpy2.mpfr(2**20 + 1, PRECISION)],
    "mpc": [gmpy2.mpc(1, 0, PRECISION), gmpy2.mpc(2**20, 3, PRECISION)],
    "roots": [1, ps.sqrt(2), ps.sqrt(6) + 1, ps.sqrt(-15)],
    "fractional": [1, ps.sqrt(x), x ** Fraction(-2, 3), ps.sqrt(2 * y)],
    "secular": [1, A, A * B, B**2],
    "dependent": [1, u, 1 / u, c, s * u],
    "echeloned": [
        1,
        ps.reciprocal(x + y),
        ps.reciprocal(2 * x - 5 * z),
        ps.reciprocal(1 + 5 * y**2),
    ],
    "exponential": [1, ps.cos(A).to_exponential(), ps.sin(A - B).to_exponential()],
}


@st.composite
def series_of(draw, kind, lowest=-1):
    terms = []
    for _ in range(draw(st.integers(1, 3))):
        term = draw(st.sampled_from(_DYADIC)) * ps.Series(draw(st.sampled_from(KINDS[kind])))
        for variable in (x, y, z):
            term *= variable ** draw(st.integers(lowest, 2))
        wave = draw(st.sampled_from([ps.cos, ps.sin]))
        terms.append(term * wave(draw(st.integers(-2, 2)) * A + draw(st.integers(-1, 1)) * B))
    return ps.total(terms)
