"""Hill's theory: the part of the Moon's motion that depends on m alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import poisson as ps
from algorithms import _bounds
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.lunar import _variables
from algorithms.lunar._ratio import Ratio, guarded_ratio, order_or_number
from algorithms.lunar._saved_steps import SavingRatio
from algorithms.lunar._variables import D, m_hill
from algorithms.lunar._variation import variation_orbit
from poisson import PoissonError, Series
from poisson.internal.work import progress


@dataclass(frozen=True)
class HillTheory:
    """The variation orbit, and the motions of perigee and node of the orbits near it.

    `perigee_rate` and `node_rate` are in units of n. `c` and `g` are the rates of the anomaly l and
    of the argument of latitude F, in units of n - n'. On axes that turn with the Sun, in units of
    a, the orbit is `x` + i `y` = `scale` times the sum of `amplitudes[j]` exp i(2j + 1)D. So
    `scale` is Hill's a_0/a, and `amplitudes[j]` his a_j/a_0.

    >>> import algorithms as al
    >>> al.hill_lunar_theory(order=3).amplitudes[-1]
    -19*m^2/16 - 97*m^3/24 + O(m^4)
    """

    perigee_rate: Series
    node_rate: Series
    c: Series
    g: Series
    scale: Series
    amplitudes: Mapping[int, Series]
    x: Series
    y: Series

    def collection(self) -> dict[str, Series]:
        """Return every series by name, for `save`, `to_latex` and `to_code`.

        >>> import algorithms as al
        >>> list(al.hill_lunar_theory(order=2).collection())
        ['perigee_rate', 'node_rate', 'c', 'g', 'scale', 'x', 'y', 'a_minus1', 'a_1']
        """
        named = {name: f for name, f in vars(self).items() if isinstance(f, Series)}
        return named | {
            f"a_{'minus' * (j < 0)}{abs(j)}": f for j, f in self.amplitudes.items() if j
        }


def hill_lunar_theory(
    order: int | None = None,
    *,
    m: Any = None,
    synodic: bool = False,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> HillTheory:
    """Derive Hill's theory: exact through an `order` in m = n'/n, or at a number `m`.

    With `synodic`, the parameter is Hill's n'/(n - n'), in which the series converge faster: they
    are in the variable `m_hill`, and a number `m` is its value. Numbers come as floats, or with
    `precision` bits. The length a is that of n^2 a^3 = G(E + M).

    Each finished step is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al
    >>> al.hill_lunar_theory(order=4).perigee_rate
    3*m^2/4 + 225*m^3/32 + 4071*m^4/128 + O(m^5)
    >>> al.hill_lunar_theory(order=3, synodic=True).c
    1 + m_hill - 3*m_hill^2/4 - 201*m_hill^3/32 + O(m_hill^4)
    >>> round(float(al.hill_lunar_theory(m=0.080848933808312, synodic=True).c), 14)
    1.07158327741601
    """
    given = order_or_number(order, m)
    if isinstance(given, Fraction):
        bits = _bounds.read_bits(53 if precision is None else precision, _bounds.LUNAR_BITS)
        value = given / (1 + given) if synodic else given
        # The rates are of the order of m^2, and are found as differences from 1.
        ratio = guarded_ratio(value, bits, 2)
    elif precision is not None:
        raise PoissonError("a precision is for a numerical m; series in m are exact")
    else:
        ratio = Ratio.literal(max(given, 2))

    def finished(f: Series) -> Series:
        if isinstance(given, Fraction):
            return f.chop(2.0**-bits * float(value) ** 2).series.with_precision(bits)
        f = f.truncate(given, _variables.m)
        if synodic:
            f = f.subs({_variables.m: m_hill / (1 + m_hill).truncate(given, m_hill)})
        return f

    problem = {"m": ratio.m} if isinstance(given, Fraction) else {"order": max(given, 2)}
    stages = Checkpoint.open(checkpoint, "hill_lunar_theory", precision=precision, **problem)
    with progress("Hill's theory", 1):
        orbit = variation_orbit(SavingRatio(ratio.m, stages))
    x, y, anomalistic, draconic = orbit.x, orbit.y, orbit.normal.frequency, orbit.vertical.frequency

    def amplitude(j: int) -> Series:
        return (x * ps.cos((2 * j + 1) * D) + y * ps.sin((2 * j + 1) * D)).average()

    scale, reach = amplitude(0), len(x.collect(D))
    amplitudes = {j: finished(amplitude(j) / scale) for j in range(-reach, reach + 1)}
    return HillTheory(
        perigee_rate=finished(1 - anomalistic),
        node_rate=finished(1 - draconic),
        c=finished(anomalistic / (1 - ratio.m)),
        g=finished(draconic / (1 - ratio.m)),
        scale=finished(scale),
        amplitudes={j: f for j, f in amplitudes.items() if f},
        x=finished(x),
        y=finished(y),
    )
