"""Sets of arguments of the planetary disturbing function."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import one_of, read_harmonic, read_order
from kepler_processor.disturbing import _planetary
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.disturbing._planetary import Argument, Indirect, indirect_amplitude
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import whole_number
from poisson.internal.types import Real
from poisson.internal.work import each, progress, require_memory

_AMPLITUDE = 2000  # bytes, for the shortest series with its own Laplace coefficient


def _longitudes(order: int, resonance: object, harmonic: object) -> list[tuple[int, int]]:
    """Return the multipliers of lam1 and lam2, with one of each pair of opposite sign."""
    if resonance is not None and harmonic is not None:
        raise ps.PoissonError("give a resonance or a harmonic, but not both")
    if resonance is None:
        top = 0 if harmonic is None else read_harmonic(harmonic)
        what = f"the disturbing function through the order {order} and the harmonic {top}"
        _limits.require_terms((top + 1) * order**7 / 1500, what, bits=order)
        require_memory(_AMPLITUDE * top * (order + 1) ** 3 / 8, what)
        return [
            (k1, k2)
            for k2 in range(top + 1)
            for k1 in range(max(-top, -k2 - order), min(top, order - k2) + 1)
            if (k2, -k1) >= (0, 0)
        ]
    if not isinstance(resonance, tuple | list) or len(resonance) != 2:
        raise ps.PoissonError(
            f"a resonance is a pair (p, q), for p lam2 - q lam1, not {resonance!r}"
        )
    p, q = (whole_number(x, "a number of a resonance", least=1) for x in resonance)
    if p <= q:
        raise ps.PoissonError(
            "the inner planet makes p turns while the outer makes q, so p must exceed q; not "
            f"{p}:{q}"
        )
    _planetary.require_amplitude(order - (p - q), order)
    if p - q <= order:
        require_memory(_AMPLITUDE * order**3 / 12, f"a resonance through the order {order}")
    return [(-q * times, p * times) for times in range(1, order // (p - q) + 1)]


def _arguments(lam1: int, lam2: int, order: int) -> Iterator[Argument]:
    """Yield the arguments within the order that obey d'Alembert's rules, but not both k and -k."""
    for node1, node2, varpi1 in product(range(-order, order + 1), repeat=3):
        varpi2 = -lam1 - lam2 - node1 - node2 - varpi1
        k = Argument(lam1, lam2, varpi1, varpi2, node1, node2)
        is_first_of_pair = lam1 or lam2 or k[2:] >= (0, 0, 0, 0)
        if (node1 + node2) % 2 == 0 and k.degree <= order and is_first_of_pair:
            yield k


def disturbing_terms(
    order: int,
    *,
    resonance: tuple[int, int] | None = None,
    harmonic: int | None = None,
    power: int = 1,
    indirect: Indirect | None = None,
    alpha: Real | None = None,
) -> dict[tuple[int, ...], ps.Series]:
    """Return the amplitude of each argument through an order, as `direct_part` gives them.

    By default these are the secular terms. `resonance=(p, q)` gives those in p lam2 - q lam1 and
    its multiples, and `harmonic` all with neither longitude multiplied by more than that.
    `indirect` adds that kind of `indirect_part`.

    >>> import kepler_processor as kp
    >>> list(kp.disturbing_terms(1, resonance=(2, 1)))
    [(-1, 2, -1, 0, 0, 0), (-1, 2, 0, -1, 0, 0)]
    """
    last, n, ratio = read_order(order), pair.read_power(power), pair.read_ratio(alpha)
    if indirect is not None:
        one_of(indirect, "the kind of indirect part", get_args(Indirect))
        if n != 1:
            raise ps.PoissonError("an indirect part goes only with the first power of 1/distance")
    longitudes = _longitudes(last, resonance, harmonic)
    arguments = [k for x in longitudes for k in sorted(_arguments(*x, last), key=_sort_key)]

    def amplitude_of(k: Argument) -> ps.Series:
        direct = _planetary.direct_amplitude(k, last, n, ratio)
        return direct + indirect_amplitude(k, last, indirect, ratio) if indirect else direct

    terms = {}
    with progress("The disturbing function", len(arguments)) as advance:
        for k, amplitude in zip(arguments, each(amplitude_of, arguments), strict=True):
            if amplitude:
                terms[tuple(map(int, k))] = pair.checked(amplitude, ratio)
            advance()
    return terms


def _sort_key(k: Argument) -> tuple[int, ...]:
    return k.degree, abs(k.node1) + abs(k.node2), -abs(k.varpi1), -abs(k.varpi2), -abs(k.node1)


def disturbing_function(
    order: int,
    *,
    resonance: tuple[int, int] | None = None,
    harmonic: int | None = None,
    power: int = 1,
    indirect: Indirect | None = None,
    alpha: Real | None = None,
) -> ps.Series:
    """Return the sum of `disturbing_terms`, each times the cosine of its argument.

    A `harmonic` cuts an infinite Fourier series, so the sum is then marked approximate.

    >>> import kepler_processor as kp
    >>> kp.disturbing_function(0, harmonic=1)
    b_1o2_0/2 + b_1o2_1*cos(lam1 - lam2) + O((e1, e2, s1, s2)) [approximate]
    """
    if harmonic is not None and alpha is None:  # each harmonic has a variable of its own
        top = read_harmonic(harmonic)
        require_memory(8 * top**2, f"the disturbing function through the harmonic {top}")
    terms = disturbing_terms(
        order, resonance=resonance, harmonic=harmonic, power=power, indirect=indirect, alpha=alpha
    )
    total = ps.total(amplitude.without_limits() * cosine_of(k) for k, amplitude in terms.items())
    total = total.truncate(order, pair.SMALL)
    total = total if harmonic is None else as_approximate(total)
    return pair.checked(total, pair.read_ratio(alpha))


def cosine_of(k: tuple[int, ...]) -> ps.Series:
    return ps.cos(ps.total(n * angle for n, angle in zip(k, pair.ANGLES, strict=True)))
