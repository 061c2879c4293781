"""Means and integrals over M in closed form, by Jefferys's algorithm (Brumberg, chapter 2, §1).

An expression is first written as A(rho) + B(rho) rho', with rho = r/a. The second part is a
derivative as it stands. In the first, dM = rho^2 df/eta makes a polynomial in cos f of each power
below -1, and dM = rho dE makes a polynomial in cos E of the others.
"""

from typing import NamedTuple

import poisson as ps
from kepler_processor.orbits._motion_function import NAMES, kepler_motion
from kepler_processor.orbits._variables import Variables

_ANGLE = ps.angles("_anomaly")


class _Primitive(NamedTuple):
    """The integral periodic + mean M + centre (f - M) + logarithm log rho."""

    periodic: ps.Series
    mean: ps.Series
    centre: ps.Series
    logarithm: ps.Series


class ClosedForm:
    """The operations on the closed forms of one orbit, given its Keplerian variables."""

    def __init__(self, variables: Variables) -> None:
        self.v = v = variables
        self.M, self.e, self.eta = v["M"], v["e"], v["eta"]
        self.f, self.E, self.rho, self.rate, self.phi, self.log_rho = (v[name] for name in NAMES)
        self.rules = kepler_motion.relations([v[n] for n in NAMES], [self.M, self.e, self.eta])

    def simplify(self, series: ps.Series) -> ps.Series:
        """Write the anomalies through rho, rho', f - M and M, which is a canonical form."""
        waves = {key: value for key, value in self.rules.items() if key.collect().keys() != {1}}
        series = series.subs(waves)
        # With their sines and cosines gone, the anomalies stand only as powers.
        for angle in (self.f, self.E):
            parts = series.coefficients(angle)
            series = _total_like(
                series, [part * self.rules[angle] ** n for n, part in parts.items()]
            )
        return series.reduce()

    def integral(self, series: ps.Series) -> ps.Series:
        parts = self._by_powers(series, "integrated")
        terms = []
        # By parts, from the highest power of f - M down.
        for k in range(max((k for k, _ in parts), default=0), -1, -1):
            if (factor := parts.pop((k, 0), None)) is None:
                continue
            periodic, mean, centre, logarithm = self._primitive(factor)
            if k and (mean or logarithm):
                raise self._unsupported(factor * self.phi**k, "integrated")
            terms += [(periodic + centre * self.phi / (k + 1)) * self.phi**k]
            terms += [mean * self.M + logarithm * self.log_rho]
            if k:
                lower = self.simplify(-k * periodic * self.phi.diff(self.M))
                parts[k - 1, 0] = lower + parts.get((k - 1, 0), 0)
        for (k, j), factor in parts.items():
            raise self._unsupported(factor * self.phi**k * self.log_rho**j, "integrated")
        return _total_like(series, terms)

    def mean(self, series: ps.Series) -> ps.Series:
        terms = []
        for (k, j), factor in self._by_powers(series, "averaged").items():
            if k + j > 1:
                raise self._unsupported(factor * self.phi**k * self.log_rho**j, "averaged")
            terms.append(self._weighted_mean(factor, self.phi**k * self.log_rho**j))
        return _total_like(series, terms).reduce()

    def _weighted_mean(self, factor: ps.Series, weight: ps.Series) -> ps.Series:
        """Return the mean of factor times 1, f - M or log rho, the last two by parts."""
        periodic, mean, centre, logarithm = self._primitive(factor)
        if weight == 1:
            return mean
        by_parts = -self._primitive(self.simplify(periodic * weight.diff(self.M))).mean
        # The means of log rho over M and over f; the second less the first is that of phi' log rho.
        over_M = 1 - self.eta + self.v["log_mid"]
        over_f = 2 * self.v["log_eta"] - self.v["log_mid"]
        if weight == self.phi:
            return by_parts - logarithm * (over_f - over_M)
        return by_parts + mean * over_M + centre * (over_f - over_M)

    def _by_powers(self, series: ps.Series, done: str) -> dict[tuple[int, int], ps.Series]:
        """Return what multiplies each power of f - M and of log rho, if it is within the class."""
        moving = {self.f, self.E, self.rho, self.rate, self.phi, self.log_rho}

        def foreign(f: ps.Series) -> list[ps.Variable]:
            return [x for x in f.variables if x not in moving and self.M in x.variables]

        if any(x != self.M for x in foreign(series)):  # the square of a root may be within it
            series = series.reduce()
        others = foreign(series)
        other_names = {x.name for x in others} - {str(self.M)}
        may_vanish = {str(x) for x in (self.rate, self.phi, self.log_rho)}

        def is_unsupported(term: ps.Term) -> bool:
            powers = [(name, n) for name, n in term.powers.items() if name in map(str, moving)]
            return (
                str(self.M) in term.multipliers
                or not other_names.isdisjoint({*term.powers, *term.multipliers})
                or any(n.denominator != 1 or (n < 0 and name in may_vanish) for name, n in powers)
                or any(self.M in divisor.variables for divisor in term.divisors)
            )

        if unsupported := series.select(is_unsupported):
            raise self._unsupported(unsupported, done)
        simple = self.simplify(series)
        if secular := simple.select(lambda term: str(self.M) in term.powers):
            raise self._unsupported(secular, done)
        return {
            (int(k), int(j)): factor
            for k, part in simple.coefficients(self.phi).items()
            for j, factor in part.coefficients(self.log_rho).items()
        }

    def _unsupported(self, series: ps.Series, done: str) -> ps.PoissonError:
        term, own = series.terms()[0], {str(self.v[name]): self.v[name] for name in NAMES}
        for x in series.variables:
            if own.get(x.name, x) != x:
                return ps.PoissonError(
                    f"the series cannot be {done} in closed form, for its {x} is not that of the "
                    f"orbit: a value was put for {self.e} or {self.M}; put that in afterwards"
                )
        return ps.PoissonError(
            f"the term {term.coefficient * term.unit} cannot be {done} over {self.M} in closed "
            f"form, which takes whole powers of {self.rho} and {self.rate}, and sines and cosines "
            f"of {self.f} and {self.E}; for a series in {self.e}, use its own methods "
            "truncate(), then average() or integrate()"
        )

    def _primitive(self, factor: ps.Series) -> _Primitive:
        """Integrate A(rho) + B(rho) rho' over M, as the module's docstring says."""
        zero = ps.Series(0)
        parts = factor.coefficients(self.rate)
        plain, with_rate = (parts.get(j, zero).coefficients(self.rho) for j in (0, 1))
        inverse = (1 + self.e * ps.cos(_ANGLE)) / self.eta**2  # 1/rho, of f
        direct = 1 - self.e * ps.cos(_ANGLE)  # rho, of E
        by_f = ps.total(x * inverse ** (-n - 2) / self.eta for n, x in plain.items() if n < -1)
        by_E = ps.total(x * direct ** (n + 1) for n, x in plain.items() if n >= -1)
        centre, drift = by_f.average(_ANGLE), by_E.average(_ANGLE)
        in_f = (by_f - centre).integrate(_ANGLE)
        in_E = (by_E - drift).integrate(_ANGLE) + drift * self.e * ps.sin(_ANGLE)
        in_f += ps.total(x * inverse ** (-n - 1) / (n + 1) for n, x in with_rate.items() if n < -1)
        in_E += ps.total(x * direct ** (n + 1) / (n + 1) for n, x in with_rate.items() if n > -1)
        # The constants are dropped, for they may be infinite at e = 0 where the rest is not.
        periodic = ps.total(
            (x - x.average(_ANGLE)).reduce().subs({_ANGLE: angle})
            for x, angle in ((in_f, self.f), (in_E, self.E))
        )
        return _Primitive(
            periodic, (centre + drift).reduce(), centre.reduce(), with_rate.get(-1, zero).reduce()
        )


def _total_like(series: ps.Series, terms: list[ps.Series]) -> ps.Series:
    """Add up terms, keeping the limits, precision and mark of the series even if there are none."""
    return ps.total([series - series, *terms])
