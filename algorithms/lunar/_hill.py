"""Hill's theory: the part of the Moon's motion that depends on m alone (Roy, §9.11).

On axes that turn with the Sun, the variation orbit is the periodic solution

    x + iy = the sum of a_j exp i(2j + 1)D,    D = (1 - m) t + constant.

Small oscillations about it, in its plane and out of it, have the arguments l and F. The rates of
those are 1 less the rates of the perigee and of the node. `_variation.py` has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.lunar import _variables
from algorithms.lunar._motion import Instants, vectors
from algorithms.lunar._ratio import Ratio, guarded_ratio, read_ratio
from algorithms.lunar._variables import D, m_hill
from algorithms.lunar._variation import variation_orbit
from poisson import Series
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import ByVariable, Real, Reals, States


@dataclass(frozen=True)
class HillTheory(ShownAsEquations):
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
    _m: Series = field(repr=False)  # n'/n: a number, or in the variable of the series

    def collection(self) -> dict[str, Series]:
        """Return every series by name, for `save`, `to_latex` and `to_code`.

        >>> import algorithms as al
        >>> list(al.hill_lunar_theory(order=2).collection())
        ['perigee_rate', 'node_rate', 'c', 'g', 'scale', 'x', 'y', 'a_minus1', 'a_1']
        """
        names = "perigee_rate", "node_rate", "c", "g", "scale", "x", "y"
        a = {f"a_{'minus' * (j < 0)}{abs(j)}": f for j, f in self.amplitudes.items() if j}
        return {name: getattr(self, name) for name in names} | a

    def states(self, values: ByVariable[Reals], times: Reals = 0.0) -> States:
        """Return the positions and velocities on the variation orbit, with x, y and z last.

        The values are those of D at time 0, and of a literal m or m_hill. As in `LunarTheory`, the
        units are a and 1/n, and the axes are fixed, with x towards the Sun of time 0. So the
        position is (`x` + i `y`) exp(imt).

        >>> import algorithms as al
        >>> position, velocity = al.hill_lunar_theory(m=0.0748).states({"D": 0})
        >>> float(position[0].round(4)), float(velocity[1].round(4))
        (0.9919, 1.0108)
        """
        at = Instants(values, times, self._m, (), {D: 1 - self._m})
        x, y = ps.evaluate([self.x, self.y], at.now)
        w, turn = x + 1j * y, np.exp(1j * at.m * at.times)
        w_rate = at.derivative(self.x) + 1j * (at.derivative(self.y) + at.m * w)
        return vectors(w * turn, 0), vectors(w_rate * turn, 0)


def hill_lunar_theory(
    order: int | None = None,
    *,
    m: Real | None = None,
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
    given, bits = read_ratio(order, m, precision)
    if isinstance(given, Fraction):
        value = given / (1 + given) if synodic else given
        # The rates are of the order of m^2, and are found as differences from 1.
        ratio, sidereal = guarded_ratio(value, bits, 2), Series(value).with_precision(bits)
    else:
        ratio = Ratio.literal(max(given, 2))
        sidereal = m_hill * ps.reciprocal(1 + m_hill) if synodic else _variables.m

    def finished(f: Series) -> Series:
        if isinstance(given, Fraction):
            return f.chop(2.0**-bits * float(value) ** 2).series.with_precision(bits)
        f = f.truncate(given, _variables.m)
        if synodic:
            f = f.subs({_variables.m: m_hill / (1 + m_hill).truncate(given, m_hill)})
        return f

    problem = {"m": ratio.m} if isinstance(given, Fraction) else {"order": max(given, 2)}
    stages = Checkpoint.open(checkpoint, "hill_lunar_theory", precision=precision, **problem)
    orbit = variation_orbit(replace(ratio, stages=stages))
    x, y, anomalistic, draconic = orbit.x, orbit.y, orbit.normal.frequency, orbit.vertical.frequency

    def amplitude(j: int) -> Series:
        argument = (2 * j + 1) * D
        return ps.sum_of_products([(x, ps.cos(argument)), (y, ps.sin(argument))], average=D)

    scale, harmonics = amplitude(0), len(x.collect(D))
    amplitudes = {j: finished(amplitude(j) / scale) for j in range(-harmonics, harmonics + 1)}
    return HillTheory(
        perigee_rate=finished(1 - anomalistic),
        node_rate=finished(1 - draconic),
        c=finished(anomalistic / (1 - ratio.m)),
        g=finished(draconic / (1 - ratio.m)),
        scale=finished(scale),
        amplitudes={j: f for j, f in amplitudes.items() if f},
        x=finished(x),
        y=finished(y),
        _m=sidereal,
    )
