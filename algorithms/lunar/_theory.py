"""The main problem of lunar theory, as the user meets it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._ellipses import LAPLACE_LIMIT
from algorithms.lunar import _variables
from algorithms.lunar._displacements import orders_lost
from algorithms.lunar._main_problem import MainProblem, undisturbed_amplitudes
from algorithms.lunar._ratio import (
    LARGEST_STABLE_RATIO,
    Ratio,
    exact_number,
    guarded_ratio,
    order_or_number,
)
from algorithms.lunar._variables import ANGLES, SMALL, F, anomaly, e, gamma
from poisson import DivisorError, PoissonError, Series
from poisson.internal.arguments import real_array, real_number, together, whole_number
from poisson.internal.types import Floats
from poisson.internal.work import warn

_FLOAT_BITS = 53
_LEAST_M_IN_FLOATS = 1 / 20  # below it the small divisors take too many of their digits
_NOISE = 2.0**-44  # of floats, relative to the norm of the terms of one degree
_MOST_STEPS = 200
_KOZAI_LIMIT = 0.3357  # sin(i/2) at cos^2 i = 3/5


@dataclass(frozen=True)
class LunarTheory:
    """The Moon's geocentric motion, as series in Delaunay's arguments D, l, l' and F.

    `longitude` is the true longitude less the mean, and `latitude` is from the ecliptic, both in
    radians. `distance` is in units of a, where n^2 a^3 = G(E + M). `perigee_rate` and `node_rate`
    are in units of n. `m` is the variable or the number, and `degree` the one asked for.

    >>> import algorithms as al
    >>> al.lunar_theory(1, order=1).latitude.without_limits()
    2*gamma*sin(F) + 3*gamma*m*sin(2*D - F)/4
    """

    longitude: Series
    latitude: Series
    distance: Series
    perigee_rate: Series
    node_rate: Series
    m: Series
    degree: int

    def collection(self) -> dict[str, Series]:
        """Return every series by name, for `save`, `to_latex` and `to_code`.

        >>> import algorithms as al
        >>> list(al.lunar_theory(1, order=1).collection())
        ['longitude', 'latitude', 'distance', 'perigee_rate', 'node_rate']
        """
        return {name: f for name, f in vars(self).items() if name not in ("m", "degree")}

    def constants(self, in_longitude: float, in_latitude: float) -> dict[str, float]:
        """Return the e and gamma that give sin l and sin F these amplitudes, in radians.

        >>> import algorithms as al
        >>> al.lunar_theory(1, order=1).constants(0.11, 0.09)
        {'e': 0.055, 'gamma': 0.045}
        """
        wanted = [
            real_number(x, f"the amplitude in {name}", "from 0 to 1", lambda x: (x >= 0) & (x <= 1))
            for x, name in ((in_longitude, "longitude"), (in_latitude, "latitude"))
        ]
        amplitudes = undisturbed_amplitudes(max(self.degree, 1))
        values = np.zeros(2)
        for _ in range(_MOST_STEPS):
            found = ps.evaluate(amplitudes, {e: values[0], gamma: values[1]})
            change = np.subtract(wanted, found) / 2
            values += change
            if (abs(change) <= 4 * np.spacing(values)).all():
                return {e.name: float(values[0]), gamma.name: float(values[1])}
        raise PoissonError("no small e and gamma give these amplitudes")

    def position(self, values: Mapping[Any, Any], times: Any = 0.0) -> Floats:
        """Return x, y and z over a, along the last axis, at times in units of 1/n.

        The values are those of e, e', gamma, alpha and a literal m, and of D, l, l' and F at time
        0. Arrays broadcast. The axes are fixed: x points to the mean Sun of time 0, and z to the
        pole of the ecliptic.

        >>> import algorithms as al
        >>> values = {"e": 0.055, "e'": 0.017, "gamma": 0.045, "alpha": 0.0026}
        >>> values |= {"D": 0, "l": 0, "l'": 0, "F": 0}
        >>> al.lunar_theory(2, m=0.0748).position(values).round(2)
        array([0.93, 0.  , 0.  ])
        """
        numbers = self._numbers(values)
        _warn_of_divergence(numbers)
        time, *arrays = together(real_array(times, "the times"), *numbers.values())
        start = dict(zip(numbers, arrays, strict=True))
        m, perigee, node = ps.evaluate([self.m, self.perigee_rate, self.node_rate], start)
        rates = zip(ANGLES, (1 - m, 1 - perigee, m, 1 - node), strict=True)
        now = start | {angle.name: start[angle.name] + rate * time for angle, rate in rates}
        excess, latitude, r = ps.evaluate([self.longitude, self.latitude, self.distance], now)
        longitude, projection = start["D"] + time + excess, r * np.cos(latitude)
        xyz = projection * np.cos(longitude), projection * np.sin(longitude), r * np.sin(latitude)
        return np.stack(np.broadcast_arrays(*xyz), axis=-1)

    def _numbers(self, values: Mapping[Any, Any]) -> dict[str, Floats]:
        if not isinstance(values, Mapping):
            raise PoissonError(f"the values must map names to numbers, but are {values!r}")
        given = {str(x): value for x, value in values.items()}
        small = [x.name for x in (*SMALL, *self.m.variables)]
        angles = [x.name for x in ANGLES]
        if missing := [name for name in (*small, *angles) if name not in given]:
            raise PoissonError(f"no value is given for {', '.join(missing)}")
        if "m" in given and "m" not in small:
            own = float(self.m)
            real_array(given["m"], "m", f"{own}, as in the derivation", lambda x: x == own)
        return {
            name: real_array(given[name], name, "between -1 and 1", lambda x: abs(x) < 1)
            for name in small
        } | {name: real_array(given[name], name) for name in angles}


def _warn_of_divergence(numbers: Mapping[str, Floats]) -> None:
    size = {name: float(abs(x).max(initial=0)) for name, x in numbers.items()}
    eccentricity, of_the_sun = size["e"], size["e'"]
    causes = {
        f"an eccentricity is past the Laplace limit, {LAPLACE_LIMIT}": (
            max(eccentricity, of_the_sun) > LAPLACE_LIMIT
        ),
        "past an inclination of 39 degrees a near-circular orbit is unstable": (
            size["gamma"] > _KOZAI_LIMIT
        ),
        "the Moon gets as far as the Sun": size["alpha"] * (1 + eccentricity) >= 1 - of_the_sun,
        f"m is past {LARGEST_STABLE_RATIO}, where the perigee's rate is singular": (
            size.get("m", 0) > LARGEST_STABLE_RATIO
        ),
    }
    if cause := next((text for text, holds in causes.items() if holds), None):
        warn(
            f"the series of the lunar theory diverge at these values: {cause}", kp.DivergenceWarning
        )


def lunar_theory(
    degree: int,
    *,
    order: int | None = None,
    m: Any = None,
    mass_ratio: Any = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> LunarTheory:
    """Solve the main problem through a total `degree` in e, e', gamma and alpha = a/a'.

    The Earth, the Moon and the Sun are points, and the Sun keeps to an ellipse of eccentricity e'
    about the centre of mass of the other two. Give an `order` for exact series in m = n'/n, or a
    number `m` for floats, or for numbers of `precision` bits. `mass_ratio` is the Moon's mass over
    the Earth's. As in Delaunay's theory, e and gamma = sin(i/2) are such that sin l in longitude
    and sin F in latitude have the amplitudes of the undisturbed ellipse.

    The rates hold only even degrees, and those of an even `degree` stop short of it.

    Each finished degree is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> D, l = ps.angles("D l")
    >>> al.lunar_theory(1, order=2).longitude.harmonic(2 * D - l)
    15*e*m*sin(2*D - l)/4 + 263*e*m^2*sin(2*D - l)/16 + O((alpha, e, e', gamma)^2) + O(m^3)
    """
    degree = whole_number(degree, "the degree", least=0, most=_bounds.LUNAR_DEGREE)
    given = order_or_number(order, m)
    real_number(mass_ratio, "the mass ratio", "0 or more", lambda x: x >= 0)
    masses = exact_number(mass_ratio, "the mass ratio")
    lost = min(degree, 1) + sum(map(orders_lost, range(2, degree + 1)))
    # Among the unknown terms are some in every variable, whether the known ones hold it or not.
    anything = 1 + ps.total(SMALL) * ps.cos(ps.total(ANGLES))

    if isinstance(given, Fraction):
        bits = _bounds.read_bits(
            _FLOAT_BITS if precision is None else precision, _bounds.LUNAR_BITS
        )
        in_floats = precision is None and abs(given) >= _LEAST_M_IN_FLOATS
        ratio = Ratio.numerical(given, bits) if in_floats else guarded_ratio(given, bits, lost + 2)
        value = Series(given).with_precision(bits)

        def finished(f: Series) -> Series:
            if in_floats:
                return f.chop(_NOISE * f.norm()).series if f else f
            return f.chop(math.ldexp(float(given) ** 2, -bits)).series.with_precision(bits)

    elif precision is not None:
        raise PoissonError("a precision is for a numerical m; series in m are exact")
    else:
        ratio, value = Ratio.literal(max(given, 2) + lost), _variables.m
        anything = (anything + value).truncate(given, value)

        def finished(f: Series) -> Series:
            return f.truncate(given, _variables.m)

    def joined(parts: Iterable[Series], through: int, unknown: Series) -> Series:
        unknown = unknown.truncate(through, *SMALL)
        return ps.total([*map(finished, parts), unknown - unknown])

    stages = Checkpoint.open(
        checkpoint,
        "lunar_theory",
        order=None if isinstance(given, Fraction) else given,
        m=given if isinstance(given, Fraction) else None,
        mass_ratio=masses,
        precision=precision,
        # Except in floats, the degree sets how many spare orders or digits are carried.
        degree=None if ratio.m.precision == _FLOAT_BITS else degree,
    )
    try:
        problem = MainProblem(ratio, degree, masses, stages)
    except DivisorError as error:
        raise DivisorError(
            f"m = {m} is resonant with a term of degree {degree} or less; change m, or the degree"
        ) from error
    longitude, latitude, distance = (
        joined((f[d] for d in range(degree + 1)), degree, anything)
        for f in (problem.longitude, problem.latitude, problem.distance)
    )
    perigee_rate, node_rate = (
        joined(
            (int(d == 0) - part for d, part in problem.rates[angle].items()),
            max(degree - 1 + degree % 2, 0),
            anything.average(),
        )
        for angle in (anomaly, F)
    )
    return LunarTheory(longitude, latitude, distance, perigee_rate, node_rate, value, degree)
