"""The canonical form of a closed form, in which a zero has no terms.

A function is a polynomial in phi = f - M and log w. Each of its coefficients is

    a trigonometric polynomial in f and u  +  the sum over k > 0 of (A_k + B_k e sin f) w^k,

where w = r/p, and A_k and B_k hold u but not f. So negative powers of r are expanded, and positive
ones are in partial fractions. These identities do the rest:

    e^2 = 1 - eta^2,    eta beta = 1 - beta,    2 beta = 1 + e^2 beta^2,    c^2 = 1 - s^2.

Each harmonic jf keeps the factor e^j. Lower powers of e remain only where the function is singular
at e = 0, or where phi and log w cancel the singularity.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import poisson as ps
from algorithms._closed_forms.variables import M, beta, c, e, eta, f, q, s, sigma, u, w
from poisson.internal.algebra import TermClasses, unknown_part

FIXED_PERIGEE = {f: 1, u: 1}  # how the angles move with f

_ANOMALIES = {f: 1, M: 1}
_ONE = ps.Series(1)
_multiple = ps.variables("_multiple")


def simplify(x: ps.Series) -> ps.Series:
    """Return the canonical form."""
    held = x.variables
    if c in held and x.degree(c) > 1:
        classes = TermClasses(x, [{c: 1}])  # and not subs, for a divisor may hold c too
        x = _scaled(classes, [_in_sine(k // 2) for (k,) in classes.keys])
    if w in held:
        x = _in_fractions_of_q(x)
    # The engine makes the first multiplier of a harmonic positive, which need not be that of f.
    signs = TermClasses(x, [_ANOMALIES])
    if not signs.keys or signs.keys[0][0] >= 0:
        return _in_fractions_of_eta(x, 1)
    halves = {sign: [(j < 0) == (sign < 0) for (j,) in signs.keys] for sign in (1, -1)}
    return ps.total(_in_fractions_of_eta(signs.selected(y), sign) for sign, y in halves.items())


def _in_fractions_of_eta(x: ps.Series, sign: int) -> ps.Series:
    """Rewrite the powers of e, eta and beta, in terms whose multiples of f have this sign."""
    excess = {e: 1, f: -sign, M: -sign}
    classes = TermClasses(x, [excess])
    if any(k > 1 for (k,) in classes.keys):
        x = _scaled(classes, [_rewriting(max(k // 2, 0), 0, 0) for (k,) in classes.keys])
    if beta not in x.variables and all(k >= 0 for (k,) in classes.keys):
        return x
    classes = TermClasses(x, [excess, {eta: 1}, {beta: 1}])
    return _scaled(classes, [_rewriting(k // 2, m, n) for k, m, n in classes.keys])


def _scaled(classes: TermClasses, factors: list[ps.Series]) -> ps.Series:
    """Multiply each class by its factor. Most factors are 1, and those classes go together."""
    stays = [factor is _ONE for factor in factors]
    if all(stays):
        return classes.selected(stays)
    pairs = (pair for pair in zip(classes.parts(), factors, strict=True) if pair[1] is not _ONE)
    return ps.sum_of_products([*pairs, (classes.selected(stays), 1)])


@cache
def _in_sine(k: int) -> ps.Series:
    return ((1 - s**2) / c**2) ** k if k > 0 else _ONE


@cache
def _rewriting(k: int, m: int, n: int) -> ps.Series:
    """Return the factor that turns e^2k eta^m beta^n into its partial fractions."""
    factor = _fractions(k, m, n) / ps.Series(e ** (2 * k) * eta**m * beta**n)
    return _ONE if factor == 1 else factor


@cache
def _fractions(k: int, m: int, n: int) -> ps.Series:
    """Return e^2k eta^m beta^n in partial fractions, with a pole at e = 0 in powers of e alone."""
    if k > 0:  # e^2 = 1 - eta^2
        return _fractions(k - 1, m, n) - _fractions(k - 1, m + 2, n)
    if k < 0 and m > 0:  # eta = 1 - e^2 beta
        return _fractions(k, m - 1, n) - _fractions(k + 1, m - 1, n + 1)
    if k < 0 and m < 0:
        return _fractions(k, m + 1, n) + _fractions(k + 1, m, n + 1)
    if k < 0 and n:  # 2 beta = 1 + e^2 beta^2
        return (_fractions(k, 0, n - 1) + _fractions(k + 1, 0, n + 1)) / 2
    if n and m > 0:  # eta beta = 1 - beta
        return _fractions(0, m - 1, n - 1) - _fractions(0, m - 1, n)
    if n and m < 0:
        return _fractions(0, m, n - 1) - _fractions(0, m + 1, n)
    return ps.Series(e ** (2 * k) * eta**m * beta**n)


def _in_fractions_of_q(x: ps.Series) -> ps.Series:
    """Expand the negative powers of w, and leave with the positive ones only 1 and e sin f.

    A harmonic T = cos(jf + y) is T(0) cos jf + T'(0) sin(jf)/j.
    """
    classes = TermClasses(x, [{w: 1}, _ANOMALIES])
    pairs = [
        (part, _power_of_q(max(-k, 0)))
        for k, part in _by_power_of_w(classes.selected([k <= 0 or not j for k, j in classes.keys]))
    ]
    if waves := classes.selected([k > 0 and j != 0 for k, j in classes.keys]):
        classes = TermClasses(waves, [_ANOMALIES])
        marked = classes.scaled([_multiple ** abs(j) for (j,) in classes.keys])
        for is_sine, y in enumerate((marked, marked.diff(f) + marked.diff(M))):
            classes = TermClasses(y.subs({f: 0, M: M - f}), [{_multiple: 1}, {w: 1}])
            factors = (_wave_factor(is_sine, j, k) for j, k in classes.keys)
            pairs += zip(classes.parts(), factors, strict=True)
    return ps.sum_of_products(pairs) + unknown_part(x)


def _by_power_of_w(x: ps.Series) -> Iterator[tuple[int, ps.Series]]:
    classes = TermClasses(x, [{w: 1}])
    return zip((k for (k,) in classes.keys), classes.parts(), strict=True)


@cache
def _power_of_q(k: int) -> ps.Series:
    """Return (q w)^k, which is 1."""
    return (q * w) ** k


@cache
def _wave_factor(is_sine: int, j: int, k: int) -> ps.Series:
    return _wave(is_sine, j, k) / ((e * _multiple) ** j * w**k * (j if is_sine else 1))


@cache
def _wave(is_sine: int, j: int, k: int) -> ps.Series:
    """Return e^j w^k times cos jf or sin jf in partial fractions, by e w cos f = 1 - w."""
    if not k or not j:
        return e**j * w**k * (ps.sin if is_sine else ps.cos)(j * f)
    if j == 1:
        return sigma * w**k if is_sine else w ** (k - 1) - w**k
    twice = 2 * (_wave(is_sine, j - 1, k - 1) - _wave(is_sine, j - 1, k))
    return twice - (1 - eta**2) * _wave(is_sine, j - 2, k)


class Division(NamedTuple):
    """The dividend is q `quotient` + `even` + sigma `odd`; f moves neither of the last two."""

    quotient: ps.Series
    even: ps.Series
    odd: ps.Series


def over_q(x: ps.Series) -> Division:
    """Divide a trigonometric polynomial by q at a fixed perigee, from the highest harmonic down.

    A harmonic cos(kf + x) is 2 cos f cos((k - 1)f + x) - cos((k - 2)f + x), and cos f = (q - 1)/e.
    """
    cos, sin, zero = ps.cos(f), ps.sin(f), unknown_part(x)
    left, quotient = defaultdict(lambda: zero, _by_multiple(x)), []
    for k in range(max(left, default=0), 1, -1):
        top = simplify(left[k])
        lowered = top * cos - (top.diff(f) + top.diff(u)) * sin / k
        quotient.append(2 * lowered / e)
        left[k - 1] -= quotient[-1]
        left[k - 2] -= 2 * lowered * cos - top
    along, across = (steady_part(2 * left[1] * y / e) for y in (cos, sin))
    return Division(
        simplify(ps.total([*quotient, along])), simplify(left[0] - along), simplify(across)
    )


def steady_part(x: ps.Series) -> ps.Series:
    """Return the mean of a trigonometric polynomial over f, at a fixed perigee."""
    classes = TermClasses(x, [FIXED_PERIGEE])
    return classes.selected([not k for (k,) in classes.keys])


def _by_multiple(x: ps.Series) -> dict[int, ps.Series]:
    """Return the terms of each frequency at a fixed perigee, whatever its sign."""
    classes, parts = TermClasses(x, [FIXED_PERIGEE]), dict[int, ps.Series]()
    for (k,), part in zip(classes.keys, classes.parts(), strict=True):
        parts[abs(k)] = parts.get(abs(k), 0) + part
    return parts
