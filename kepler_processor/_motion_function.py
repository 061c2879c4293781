"""The functions of M and e in which closed forms are written."""

from collections.abc import Mapping, Sequence
from typing import Any

import gmpy2
import numpy as np

import poisson as ps
from kepler_processor import _elliptic, _support_code
from kepler_processor._arguments import eccentricities, order_to_fill
from kepler_processor._two_body import radius_at, solve_kepler, true_minus_eccentric
from poisson.internal import FunctionWithRoots, real_array

Values = Sequence[ps.Series]

NAMES = ("f", "E", "rho", "rho_rate", "phi", "log_rho")


class KeplerMotion(FunctionWithRoots):
    """Of (M, e, eta): f, E, rho = r/a, d rho/dM, phi = f - M, and log rho.

    eta is an argument only so that the rules can name it; the derivative by e is the whole of it.
    """

    name = "kepler_motion"
    value_count = len(NAMES)
    argument_count = 3
    positive_values = (NAMES.index("rho"),)

    def squares(self, arguments: Values) -> Mapping[int, ps.Series]:
        return {2: 1 - arguments[1] ** 2}

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        M, e = np.real_if_close(arguments[0]), eccentricities(np.real_if_close(arguments[1]))
        E = np.asarray(solve_kepler(M, e))
        rho, phi = radius_at(E, e), true_minus_eccentric(E, e) + e * np.sin(E)
        return M + phi, E, rho, e * np.sin(E) / rho, phi, np.log(rho)

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        M, e, _ = arguments
        real_array(M, "the mean anomaly")
        reduced = gmpy2.atan2(gmpy2.sin(M), gmpy2.cos(M))  # a float would lose a large M's phase
        E = gmpy2.mpfr(solve_kepler(reduced, e))
        for _ in range(gmpy2.get_context().precision.bit_length()):
            E -= (E - e * gmpy2.sin(E) - reduced) / (1 - e * gmpy2.cos(E))
        rho, e_sin = 1 - e * gmpy2.cos(E), e * gmpy2.sin(E)
        phi = 2 * gmpy2.atan2(e_sin, gmpy2.sqrt((1 - e) * (1 + e)) + rho) + e_sin
        return M + phi, M + e_sin, rho, e_sin / rho, phi, gmpy2.log(rho)

    def derivative(
        self, values: Values, arguments: Values, index: int
    ) -> Sequence[ps.Series | int]:
        (f, E, rho, rate, _, _), (_, _, eta) = values, arguments
        over_eta = ps.reciprocal(eta)
        if index == 0:
            of_f = eta / rho**2
            return of_f, 1 / rho, rate, eta**2 / rho**3 - 1 / rho**2, of_f - 1, rate / rho
        if index == 1:
            of_f = ps.sin(f) * (1 / rho + over_eta**2)
            return (
                of_f,
                ps.sin(E) / rho,
                -ps.cos(f),
                eta * ps.sin(f) / rho**2,
                of_f,
                -ps.cos(f) / rho,
            )
        return [0] * len(NAMES)

    def relations(self, values: Values, arguments: Values) -> Mapping[ps.Series, ps.Series]:
        (f, E, rho, rate, phi, _), (M, e, eta) = values, arguments
        if not e:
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
        return _support_code.KEPLER[language]

    def expand(self, *arguments: ps.Series) -> Values:
        M, e, _ = arguments
        order = order_to_fill(e)
        phi, rho = _elliptic.equation_of_centre(order), _elliptic.radius_power(1, order)
        parts = _elliptic.eccentric_minus_mean(order), rho, rho.diff("M"), phi, ps.log(rho)
        kepler, rho, rate, phi, log_rho = (part.subs({"e": e, "M": M}) for part in parts)
        return M + phi, M + kepler, rho, rate, phi, log_rho


kepler_motion = KeplerMotion()
ps.register_function(kepler_motion)
