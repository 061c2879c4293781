"""The functions of M and e in which closed forms are written (Brumberg, chapter 2, §1).

They are closed under differentiation. With rho = r/a and eta = sqrt(1 - e^2),

    df/dM = eta/rho^2,    dE/dM = 1/rho,    d^2 rho/dM^2 = eta^2/rho^3 - 1/rho^2,
    df/de = sin f (1/rho + 1/eta^2),    dE/de = sin E/rho,    d rho/de = -cos f.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import gmpy2
import numpy as np

import poisson as ps
from kepler_processor._arguments import eccentricities, order_for_limits
from kepler_processor.orbits import _elliptic, _motion_code
from kepler_processor.orbits._two_body import radius_at, solve_kepler
from poisson.internal.algebra import FunctionWithRoots, WithSlopes
from poisson.internal.arguments import about_zero, real_array

Values = Sequence[ps.Series]

NAMES = ("f", "E", "rho", "rho_rate", "phi", "log_rho")


def _eccentric_anomaly(M: Any, e: Any, bits: int) -> Any:
    """Solve Kepler's equation in gmpy2, as `solve_kepler` does, in the turn about zero."""
    reduced = gmpy2.atan2(*gmpy2.sin_cos(M))
    size = abs(reduced)
    E = min(size + e, gmpy2.const_pi(), size / (1 - e), gmpy2.cbrt(12 * size))
    while True:
        sine, cosine = gmpy2.sin_cos(E)
        step = (E - e * sine - size) / (1 - e * cosine)
        E -= step
        if step <= gmpy2.div_2exp(E, bits):  # the steps go down, until rounding stops them
            return -E if reduced < 0 else E


class KeplerMotion(FunctionWithRoots, WithSlopes):
    """Of (M, e, eta): f, E, rho = r/a, d rho/dM, phi = f - M, and log rho.

    eta is an argument only so that the rules can name it; the derivative by e includes its change.
    """

    name = "kepler_motion"
    value_count = len(NAMES)
    argument_count = 3
    positive_values = (NAMES.index("rho"),)

    def squares(self, arguments: Values) -> Mapping[int, ps.Series]:
        return {2: 1 - arguments[1] ** 2}

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        M = real_array(np.real_if_close(arguments[0]), "the mean anomaly")
        e = eccentricities(np.real_if_close(arguments[1]))
        E = np.asarray(solve_kepler(about_zero(M), e))
        rho, e_cos = radius_at(E, e), e * np.cos(E)
        # Near the apocentre sin E has few digits. One step of Newton's from there restores them.
        beyond, lag = np.arctan2(np.sin(M), -np.cos(M)), np.arcsin(np.sin(E))
        lag -= (lag + e * np.sin(lag) - beyond) / (1 + e * np.cos(lag))
        e_sin = e * np.sin(np.where(np.abs(E) > 2.5, lag, E))
        phi = 2 * np.arctan2(e_sin, np.sqrt((1 - e) * (1 + e)) + rho) + e_sin
        log_rho = np.where(e < 0.5, np.log1p(-e_cos), np.log(rho))
        return M + phi, M + e_sin, rho, e_sin / rho, phi, log_rho

    def slopes(self, values: Sequence[Any], arguments: Sequence[Any], index: int) -> Sequence[Any]:
        """Bound the formulas of `derivative`, with every sine and cosine at 1."""
        q, e = 1 / np.real(values[NAMES.index("rho")]), np.real(arguments[1])
        if index == 0:
            return q**2, q, e * q, 3 * e * q**3, 3 * e * q**2, e * q**2
        if index == 1:
            of_f = q + 1 / ((1 - e) * (1 + e))
            return of_f, q, np.ones_like(q), q**2, of_f, q
        return [np.zeros_like(q)] * len(NAMES)

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        M, e, _ = arguments
        if not isinstance(M, gmpy2.mpfr) or not isinstance(e, gmpy2.mpfr) or not 0 <= e < 1:
            real_array(M, "the mean anomaly")
            eccentricities(e)
        bits = gmpy2.get_context().precision
        # Kepler's equation cancels as e nears 1, and so does sin E near the apocentre.
        small = (1 - e) * (abs(gmpy2.sin(M)) if abs(M) > 1 else 1)
        with gmpy2.context(precision=bits + 16 - gmpy2.get_exp(gmpy2.mpfr(small))):
            sine, cosine = gmpy2.sin_cos(_eccentric_anomaly(M, e, bits))
            rho, e_sin = 1 - e * cosine, e * sine
            phi = 2 * gmpy2.atan2(e_sin, gmpy2.sqrt((1 - e) * (1 + e)) + rho) + e_sin
            values = M + phi, M + e_sin, rho, e_sin / rho, phi, gmpy2.log1p(-e * cosine)
        return [+x for x in values]

    def derivative(self, values: Values, arguments: Values, index: int) -> list[ps.Series | int]:
        (f, E, rho, rate, _, _), (_, _, eta) = values, arguments
        if index == 0:
            of_f = eta / rho**2
            return [of_f, 1 / rho, rate, eta**2 / rho**3 - 1 / rho**2, of_f - 1, rate / rho]
        if index == 1:
            of_f = ps.sin(f) * (1 / rho + ps.reciprocal(eta) ** 2)
            of_rho, of_rate = -ps.cos(f), eta * ps.sin(f) / rho**2
            return [of_f, ps.sin(E) / rho, of_rho, of_rate, of_f, of_rho / rho]
        return [0] * len(NAMES)

    def relations(self, values: Values, arguments: Values) -> Mapping[ps.Series, ps.Series]:
        (f, E, rho, rate, phi, _), (M, e, eta) = values, arguments
        if not e:  # a circle, where e is the series 0
            return {f: M, E: M, rho: e + 1, rate: e, phi: e, values[-1]: e}
        over_e = ps.reciprocal(e)
        return {
            ps.cos(f): (eta**2 / rho - 1) * over_e,
            ps.sin(f): eta * rate * over_e,
            ps.cos(E): (1 - rho) * over_e,
            ps.sin(E): rho * rate * over_e,
            f: M + phi,
            E: M + rho * rate,
            rate**2: 2 / rho - 1 - eta**2 / rho**2,
        }

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        return [f"kepler_motion_({j}, {arguments[0]}, {arguments[1]})" for j in range(len(NAMES))]

    def support_code(self, language: str) -> str:
        return _motion_code.KEPLER[language]

    def expand(self, *arguments: ps.Series) -> Values:
        M, e, _ = arguments
        order = order_for_limits(e)
        phi, rho = _elliptic.equation_of_centre(order), _elliptic.radius_power(1, order)
        parts = _elliptic.eccentric_minus_mean(order), rho, rho.diff("M"), phi, ps.log(rho)
        kepler, rho, rate, phi, log_rho = (part.subs({"e": e, "M": M}) for part in parts)
        return M + phi, M + kepler, rho, rate, phi, log_rho


kepler_motion = KeplerMotion()
ps.register_function(kepler_motion)
