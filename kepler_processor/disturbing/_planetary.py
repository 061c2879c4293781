"""One argument of the planetary disturbing function, in Laplace coefficients.

This is the classical expansion (Murray and Dermott, Solar System Dynamics, chapter 6).
With theta the true longitudes, Psi = cos psi - cos(theta1 - theta2) and rho = r/a,

    (a2/Delta)^n = the sum over m, j and l of binomial(-n/2, m) (-2 alpha Psi)^m rho1^m rho2^(-n-m)
                   (rho1/rho2 - 1)^l alpha^l D^l b_{n/2+m}^j exp(ij(theta1 - theta2)) / (2 l!).

Psi holds the inclinations, and Hansen coefficients the eccentricities. While the sums are formed,
m, j and l are the exponents of three markers, so that each takes a few products of series.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

from numpy.typing import NDArray

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import one_of, read_order
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.orbits import _elliptic
from kepler_processor.special._laplace import derivative_symbol
from poisson.internal.algebra import TermClasses, complex_rational
from poisson.internal.arguments import read_variables, whole_number
from poisson.internal.types import Real

Multiplier: TypeAlias = int | ps.Series
Multipliers: TypeAlias = Sequence[Multiplier] | NDArray[Any]
Indirect: TypeAlias = Literal["inner", "outer", "heliocentric", "jacobi"]

_MARKERS: tuple[ps.Variable, ...] = ps.variables("_m _j _l")
_M, _J, _L = _MARKERS
# exp(i theta1), and the like for the nodes; that of theta2 follows from d'Alembert's rule.
_TURNS = _THETA, _NODE1, _NODE2 = ps.variables("_theta _node1 _node2")
(_PHASE,) = read_variables(pair.phase(_elliptic.M))


class Argument(NamedTuple):
    """The multipliers of the six angles."""

    lam1: Multiplier
    lam2: Multiplier
    varpi1: int
    varpi2: int
    node1: int
    node2: int

    @property
    def degree(self) -> int:
        """The lowest degree in the eccentricities and inclinations."""
        return sum(map(abs, self[2:]))


def _read_argument(given: Any) -> Argument:
    if (not isinstance(given, list | tuple) and not getattr(given, "ndim", 0)) or len(given) != 6:
        raise ps.PoissonError(
            "an argument is six multipliers, of lam1, lam2, varpi1, varpi2, Omega1 and Omega2, "
            f"not {given!r}"
        )
    numbers = [
        x.coefficient(1) if isinstance(x, ps.Series) and not x.variables else x for x in given
    ]
    numbers = [int(x) if isinstance(x, Fraction) and x.denominator == 1 else x for x in numbers]
    lam1, lam2 = (
        _literal(x) if isinstance(x, ps.Series) else whole_number(x, "a multiplier")
        for x in numbers[:2]
    )
    slow = (whole_number(x, "the multiplier of a pericentre or a node") for x in numbers[2:])
    argument = Argument(lam1, lam2, *slow)
    if (total := ps.total(argument)) != 0:
        raise ps.PoissonError(
            f"the argument {tuple(given)} breaks d'Alembert's first rule, that of rotation: its "
            f"multipliers must add up to 0, but give {total}"
        )
    if (argument.node1 + argument.node2) % 2:
        raise ps.PoissonError(
            f"the argument {tuple(given)} breaks d'Alembert's second rule, that of reflection: the "
            "multipliers of the nodes must have an even sum"
        )
    return argument


def _literal(x: ps.Series) -> ps.Series:
    letter, *others = x.variables
    is_linear = x.degree() == 1 and x.lowest_degree() >= 0 and len(x - x.coefficient(1)) == 1
    is_whole = all(getattr(term.coefficient, "denominator", 0) == 1 for term in x.terms())
    is_free = not letter.is_angle and letter not in (*pair.SMALL, pair.alpha)
    if others or x.limits or not (is_free and is_linear and is_whole):
        raise ps.PoissonError(
            f"a literal multiplier is such as 1 - j, in one power variable, not {x}"
        )
    return x


def direct_part(
    argument: Multipliers, order: int, *, power: int = 1, alpha: Real | None = None
) -> ps.Series:
    """Return the amplitude of one cosine in (a2/Delta)^power, with its negative argument collected.

    The argument multiplies (lam1, lam2, varpi1, varpi2, Omega1, Omega2), and body 1 is inside. The
    order is the total degree in e1, e2, s1 and s2, with s = sin(i/2). The Laplace coefficients are
    those of `laplace_symbol`, or numbers if alpha = a1/a2 is given. The multipliers of the
    longitudes may be literal, as in (1 - j, j, -1, 0, 0, 0).

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.direct_part((-1, 2, -1, 0, 0, 0), 1)
    -2*b_1o2_2*e1 - alpha*b_1o2_2'*e1/2 + O((e1, e2, s1, s2)^2)
    >>> j = ps.variables("j")
    >>> kp.direct_part((1 - j, j, -1, 0, 0, 0), 1)
    -alpha*b_1o2_j'*e1/2 - b_1o2_j*e1*j + O((e1, e2, s1, s2)^2)
    """
    ratio, k = pair.read_ratio(alpha), _read_argument(argument)
    amplitude = direct_amplitude(k, read_order(order), pair.read_power(power), ratio)
    return pair.checked(amplitude, ratio)


def require_amplitude(excess: int, order: int) -> None:
    """An amplitude has over excess^6/4000 terms, through so many degrees past its lowest."""
    if excess >= 0:
        what = f"the disturbing function through the order {order}"
        _limits.require_terms(excess**6 / 4000 + order**3 / 100, what, bits=order)
        _limits.require_elliptic(order)


def direct_amplitude(k: Argument, order: int, n: int, ratio: ps.Series | None) -> ps.Series:
    """Form the sum of the module's docstring, and put a Laplace coefficient for each (m, j, l)."""
    within, pairs = _remainder(order), []
    require_amplitude(order - k.degree, order)
    nodes = abs(k.node1) + abs(k.node2)
    for m in range((order - abs(k.varpi1) - abs(k.varpi2)) // 2 + 1 if k.degree <= order else 0):
        if (inclined := _inclination_factors(m, order).get((k.node1, k.node2))) is not None:
            factor = pair.binomial(Fraction(-n, 2), m) * (-2) ** m / (1 if any(k) else 2)
            eccentric = _eccentricity_factor(k[:4], m, n, order - max(2 * m, nodes), order)
            pairs.append((inclined * factor, eccentric))
    marked = ps.sum_of_products(pairs, within=within).without_limits()
    centre = k.lam1 + k.varpi1
    classes = TermClasses(marked, [{marker: 1} for marker in _MARKERS])
    symbols = [_symbol(n + 2 * m, centre + j, l) for m, j, l in classes.keys]
    if ratio is None:
        return classes.times(symbols) + within
    if not isinstance(centre, int):
        raise ps.PoissonError(
            "with a literal multiplier, alpha stays literal too; evaluate() takes both"
        )
    values = [_value(symbol, ratio, ratio.precision) for symbol in symbols]
    numbers = classes.weighted(values)
    exact = numbers.subs({pair.alpha: ratio.with_precision(None), **dict.fromkeys(_MARKERS, 1)})
    return exact.with_precision(ratio.precision) + within


@lru_cache(maxsize=64)
def _remainder(order: int) -> ps.Series:
    """Return 0, known through this degree in the eccentricities and inclinations."""
    return ps.Series(0).truncate(order, pair.SMALL)


@lru_cache(maxsize=8192)
def _symbol(twice_s: int, j: Multiplier, count: int) -> ps.Variable:
    if (j if isinstance(j, int) else j.terms()[-1].coefficient) < 0:
        j = -j  # b^-j is b^j
    return derivative_symbol(Fraction(twice_s, 2), j, count, pair.alpha)


@lru_cache(maxsize=8192)
def _value(symbol: ps.Variable, ratio: ps.Series, precision: int) -> Any:
    value = symbol.evaluate({pair.alpha: ratio.coefficient(1)})
    return (complex_rational(ps.Series(value)) or [0])[0]


@lru_cache(maxsize=16)
def _cosine(order: int) -> ps.Series:
    """Return cos psi. With w = exp(i theta), a body has x + iy = r (c^2 w + s^2 node^2/w)."""
    level, height = [], []
    for s, w, node in ((pair.s1, _THETA, _NODE1), (pair.s2, ps.Series(1), _NODE2)):
        level.append([(1 - s**2) * v + s**2 * u**2 / v for v, u in ((w, node), (1 / w, 1 / node))])
        height.append(s * ps.sqrt((1 - s**2).truncate(order, pair.SMALL)) * (w / node - node / w))
    (x1, y1), (x2, y2) = level
    return ps.total([(x1 * y2 + y1 * x2) / 2, -height[0] * height[1]]).truncate(order, pair.SMALL)


@lru_cache(maxsize=128)
def _psi_power(m: int, order: int) -> ps.Series:
    if m == 0:
        return 1 + _remainder(order)
    psi = _cosine(order) - (_THETA + 1 / _THETA) / 2
    return ps.sum_of_products([(_psi_power(m - 1, order), psi)], within=_remainder(order))


@lru_cache(maxsize=128)
def _inclination_factors(m: int, order: int) -> dict[tuple[Any, Any], ps.Series]:
    """Return (alpha Psi)^m by the multipliers of the nodes. That of theta1 is taken from j."""
    marked = (_psi_power(m, order).without_limits() * (pair.alpha * _M) ** m).subs({_THETA: 1 / _J})
    return {
        (first, second): factor
        for first, part in marked.coefficients(_NODE1).items()
        for second, factor in part.coefficients(_NODE2).items()
    }


@lru_cache(maxsize=4096)
def _eccentricity_factor(k: tuple[Any, ...], m: int, n: int, degree: int, order: int) -> ps.Series:
    """Return the part of rho1^m rho2^(-n-m) times the sum of (rho1/rho2 - 1)^l (alpha D)^l/l!."""
    (lam1, lam2, varpi1, varpi2), pairs = k, []
    for t in range(degree + 1):
        inner = _hansen(m + t, lam1, varpi1, order, pair.e1) * _taylor_weight(t, degree)
        pairs.append((inner, _hansen(-n - m - t, lam2, varpi2, order, pair.e2)))
    return ps.sum_of_products(pairs, within=_remainder(degree)).without_limits()


@lru_cache(maxsize=1024)
def _taylor_weight(t: int, degree: int) -> ps.Series:
    """Return the factor of (rho1/rho2)^t in that sum, from the terms l = t + k up to the degree."""
    weights = (Fraction((-1) ** k, math.factorial(k)) for k in range(degree - t + 1))
    terms = ((pair.alpha * _L) ** (t + k) * weight for k, weight in enumerate(weights))
    return ps.total(terms) / math.factorial(t)


@lru_cache(maxsize=16384)
def _hansen(n: int, lam: Multiplier, varpi: int, order: int, e: ps.Variable) -> ps.Series:
    """Return the known terms of X_k^{n,m}, for k = lam and m = lam + varpi."""
    if isinstance(lam, int):
        sign = -1 if lam + varpi < 0 else 1
        turned, harmonic = _elliptic.radius_phase(n, sign * (lam + varpi), order), sign * lam
    else:
        turned = _elliptic.radius_phase(n, 0, order) * _centre_phase(lam + varpi, order)
        harmonic = -varpi
    classes = TermClasses(turned.without_limits(), [{_PHASE: 1}])
    chosen = classes.selected([key == (harmonic,) for key in classes.keys])
    (part,) = chosen.coefficients(_PHASE).values() or [ps.Series(0)]
    return part.rename({_elliptic.e: e.name})


@lru_cache(maxsize=64)
def _centre_phase(m: ps.Series, order: int) -> ps.Series:
    """Return exp(i m (f - M)), for a literal m."""
    return ps.exp(m * (ps.I * _elliptic.equation_of_centre(order)).to_exponential())


def indirect_part(
    argument: Multipliers, order: int, *, kind: Indirect, alpha: Real | None = None
) -> ps.Series:
    """Return the amplitude of one cosine in the indirect part, in the units of `direct_part`.

    The disturbing function is G m/a2 times the sum of the two parts. For the "inner" body, in
    heliocentric elements, the indirect part is -a2 r1.r2/r2^3; for the "outer" one, -a2 r1.r2/r1^3.
    The Hamiltonian holds -G m1 m2/a2 times the sum. In canonical "heliocentric" coordinates its
    part is -a2 v1.v2/(G m0), and in those of "jacobi" the same as the inner one, to first order in
    the masses.

    >>> import kepler_processor as kp
    >>> kp.indirect_part((-1, 2, 0, -1, 0, 0), 1, kind="inner")
    -2*alpha*e2 + O((e1, e2, s1, s2)^2)
    """
    one_of(kind, "the kind of indirect part", get_args(Indirect))
    k = _read_argument(argument)
    if not isinstance(k.lam1, int):
        raise ps.PoissonError(
            "the indirect part has terms for only a few values of a literal multiplier; give "
            "integers"
        )
    return indirect_amplitude(k, read_order(order), kind, pair.read_ratio(alpha))


def indirect_amplitude(k: Argument, order: int, kind: str, ratio: ps.Series | None) -> ps.Series:
    within, alpha = _remainder(order), pair.alpha if ratio is None else ratio
    _limits.require_elliptic(order)
    inclined = _cosine(order).without_limits()
    for turn, multiple in zip(_TURNS, (k.lam1 + k.varpi1, k.node1, k.node2), strict=True):
        inclined = inclined.coefficients(turn).get(multiple, ps.Series(0))  # type: ignore[arg-type]
    if not inclined:
        return within
    if kind == "heliocentric":  # a velocity is the derivative of the position by the longitude
        powers, factor = (1, 1), k.lam1 * k.lam2 * alpha ** Fraction(-1, 2)
    else:
        powers, factor = ((-2, 1), -(alpha**-2)) if kind == "outer" else ((1, -2), -alpha)
    first = _hansen(powers[0], k.lam1, k.varpi1, order, pair.e1) * factor * (2 if any(k) else 1)
    second = _hansen(powers[1], k.lam2, k.varpi2, order, pair.e2)
    return ps.sum_of_products([(first * inclined, second)], within=within) + within
