"""The variables of a pair of planets, of which the first is the inner one."""

import math
from fractions import Fraction
from functools import lru_cache

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import fraction_of_one
from kepler_processor.orbits._convergence import within_sundman
from kepler_processor.orbits._orbit import Orbit, mutual_cosine
from poisson.internal.arguments import as_series, whole_number

ORBITS = Orbit("1"), Orbit("2")
alpha: ps.Variable = ps.variables("alpha")
SMALL: tuple[ps.Variable, ...] = ps.variables("e1 e2 s1 s2")
e1, e2, s1, s2 = SMALL
ANGLES: tuple[ps.Variable, ...] = ps.angles("lam1 lam2 varpi1 varpi2 Omega1 Omega2")
lam1, lam2 = ANGLES[:2]


def read_power(power: object) -> int:
    return whole_number(power, "the power of 1/distance", least=1)


def read_ratio(given: object) -> ps.Series | None:
    """Read a number for alpha, if there is one. Laplace coefficients of a rational are floats."""
    if given is None:
        return None
    is_number = hasattr(given, "__float__") and not getattr(given, "ndim", False)
    if isinstance(given, ps.Series) or not is_number:
        raise ps.PoissonError(f"alpha is one number, or None to leave it literal, not {given!r}")
    if not fraction_of_one(given, "alpha, the inner axis over the outer,"):
        raise ps.PoissonError("alpha must be above 0")
    number = as_series(given)
    return number.with_precision(number.precision or 53)


def checked(f: ps.Series, ratio: ps.Series | None) -> ps.Series:
    """Return f, which warns where it takes numbers that break Sundman's condition."""
    return within_sundman(f, alpha if ratio is None else ratio, e1, e2)


def binomial(exponent: Fraction, k: int) -> Fraction:
    return math.prod(((exponent - i) / (i + 1) for i in range(k)), start=Fraction(1))


def phase(angle: ps.Series) -> ps.Series:
    """Return exp(i angle), in exponential form."""
    return ps.exp(ps.I * angle).to_exponential()


def in_longitudes(f: ps.Series) -> ps.Series:
    """Change from M and omega to the longitudes lam and varpi."""
    images: dict[ps.Series, ps.Series] = {}
    for orbit, lam, varpi in zip(ORBITS, ANGLES[:2], ANGLES[2:4], strict=True):
        images |= {orbit["M"]: lam - varpi, orbit["omega"]: varpi - orbit["Omega"]}
    return f.subs(images)


@lru_cache(maxsize=16)
def cosine_series(order: int) -> ps.Series:
    """Return the cosine of the angle between the planets, through a total degree."""
    _limits.require_terms(order**5 / 120, f"the cosine through the order {order}", bits=order)
    return in_longitudes(mutual_cosine(*ORBITS, order)).without_limits().truncate(order, SMALL)
