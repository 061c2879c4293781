"""The main problem of lunar theory (Roy, §9.8): its result, and the call that derives it.

The longitude less the mean longitude, the latitude and the distance are each a sum of terms

    c(m) e^p e'^q gamma^r alpha^s (sin or cos)(i D + j l + k l' + h F),

whose degree is p + q + r + s. `_main_problem.py` finds them degree by degree.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.lunar import _variables
from algorithms.lunar._displacements import orders_lost
from algorithms.lunar._main_problem import MainProblem, undisturbed_amplitudes
from algorithms.lunar._motion import Instants, vectors
from algorithms.lunar._ratio import Ratio, exact_number, guarded_ratio, read_ratio
from algorithms.lunar._variables import ANGLES, SMALL, F, anomaly, e, gamma
from poisson import DivisorError, PoissonError, Series
from poisson.internal.arguments import real_number, whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import ByVariable, Floats, Real, Reals, States

_FLOAT_BITS = 53
_LEAST_M_IN_FLOATS = 1 / 20  # below it the small divisors take too many of their digits
_NOISE = 2.0**-44  # of floats, relative to the norm of the terms of one degree
_MOST_STEPS = 200


@dataclass(frozen=True)
class LunarTheory(ShownAsEquations):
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

    def constants(self, in_longitude: Real, in_latitude: Real) -> dict[str, float]:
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
        # The amplitudes begin with 2e and 2 gamma, so half of each error corrects its constant.
        values = np.zeros(2)
        for _ in range(_MOST_STEPS):
            found = ps.evaluate(amplitudes, {e: values[0], gamma: values[1]})
            change = np.subtract(wanted, found) / 2
            values += change
            if (abs(change) <= 4 * np.spacing(values)).all():
                return {e.name: float(values[0]), gamma.name: float(values[1])}
        raise PoissonError("no small e and gamma give these amplitudes")

    def position(self, values: ByVariable[Reals], times: Reals = 0.0) -> Floats:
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
        return vectors(*self._place(self._instants(values, times)))

    def states(self, values: ByVariable[Reals], times: Reals = 0.0) -> States:
        """Return the positions, as `position` does, and the velocities in units of n a.

        The velocities are the derivatives of the series by time.

        >>> import algorithms as al
        >>> values = {"e": 0.055, "e'": 0.017, "gamma": 0.045, "alpha": 0.0026}
        >>> values |= {"D": 0, "l": 0, "l'": 0, "F": 0}
        >>> al.lunar_theory(2, m=0.0748).states(values)[1].round(2) + 0
        array([0.  , 1.07, 0.1 ])
        """
        at = self._instants(values, times)
        w, z = self._place(at)
        dL, dB, dr = map(at.derivative, (self.longitude, self.latitude, self.distance))
        # Differentiate w = r cos B exp(iL) and z = r sin B. The mean longitude has the rate 1.
        rho, growth = abs(w), dr / np.hypot(abs(w), z)
        w_rate = w * (growth - dB * z / rho + 1j * (1 + dL))
        return vectors(w, z), vectors(w_rate, growth * z + dB * rho)

    def _instants(self, values: object, times: object) -> Instants:
        rates = 1 - self.m, 1 - self.perigee_rate, self.m, 1 - self.node_rate
        return Instants(values, times, self.m, SMALL, dict(zip(ANGLES, rates, strict=True)))

    def _place(self, at: Instants) -> tuple[Floats, Floats]:
        """Return x + iy and z."""
        excess, latitude, r = ps.evaluate([self.longitude, self.latitude, self.distance], at.now)
        longitude = at.start["D"] + at.times + excess
        return r * np.cos(latitude) * np.exp(1j * longitude), r * np.sin(latitude)


def lunar_theory(
    degree: int,
    *,
    order: int | None = None,
    m: Real | None = None,
    mass_ratio: Real = 0,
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
    given, bits = read_ratio(order, m, precision)
    real_number(mass_ratio, "the mass ratio", "0 or more", lambda x: x >= 0)
    masses = exact_number(mass_ratio, "the mass ratio")
    lost = min(degree, 1) + sum(map(orders_lost, range(2, degree + 1)))
    # The limits must record that the omitted terms hold every variable, even if the known do not.
    omitted = 1 + ps.total(SMALL) * ps.cos(ps.total(ANGLES))

    if isinstance(given, Fraction):
        in_floats = precision is None and abs(given) >= _LEAST_M_IN_FLOATS
        ratio = Ratio.numerical(given, bits) if in_floats else guarded_ratio(given, bits, lost + 2)
        value = Series(given).with_precision(bits)

        def finished(f: Series) -> Series:
            if in_floats:
                return f.chop(_NOISE * f.norm()).series if f else f
            return f.chop(math.ldexp(float(given) ** 2, -bits)).series.with_precision(bits)

    else:
        ratio, value = Ratio.literal(max(given, 2) + lost), _variables.m
        omitted = (omitted + value).truncate(given, value)

        def finished(f: Series) -> Series:
            return f.truncate(given, _variables.m)

    def joined(parts: Iterable[Series], through: int, unknown: Series) -> Series:
        """Add up the parts of each degree, with the limit that cutting off `unknown` leaves."""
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
        joined((f[d] for d in range(degree + 1)), degree, omitted)
        for f in (problem.longitude, problem.latitude, problem.distance)
    )
    # The rates are 1 less those of l and F, and are known through the last even degree found.
    through, steady = max(degree - 1 + degree % 2, 0), omitted.average()
    perigee_rate, node_rate = (
        joined((int(d == 0) - part for d, part in problem.rates[angle].items()), through, steady)
        for angle in (anomaly, F)
    )
    return LunarTheory(longitude, latitude, distance, perigee_rate, node_rate, value, degree)
