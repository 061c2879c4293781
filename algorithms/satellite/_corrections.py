"""The periodic corrections of each element, and their passage to the public variables.

A Lie transform with the generator W changes any function x of the state by

    exp(L) x - x = {x, W} + {{x, W}, W}/2 + ...,    L x = {x, W}.

Each element is written as a closed form, and taken through the transforms in turn. The corrections
of Hill's variables are Izsak's form of the theory (Brumberg, chapter 8, §3).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import kepler_processor as kp
import poisson as ps
from algorithms._perturbation.triangles import Flow, HoriTriangle
from algorithms.satellite._algebra import FIXED_LATITUDE, in_partial_fractions, over_q, simplify
from algorithms.satellite._flow import FRAME, h, i
from algorithms.satellite._variables import G, beta, c, e, eta, f, mu, phi, q, s, sigma, u

ORBIT = kp.Orbit()
INCLINATION = ps.angles("i")
COS_I, SIN_I = ps.dependent("cos_i sin_i", "cos_sin", INCLINATION)
P = ps.dependent("p", ORBIT["a"] * ORBIT["eta"] ** 2)

TURNS = ("turn_radial", "turn_transverse", "turn_normal")
REGULAR = ("r", "r_dot", "G", *TURNS)  # at e = 0, and at i = 0 and 180 degrees
_FUNCTIONS = {
    "a": G**2 / (mu * eta**2),
    "e": e,
    "i": i,
    "Omega": h,
    "omega": u - f,
    "M": f - phi,
    "L": G / eta,
    "G": G,
    "r_dot": mu * sigma / G,
    "u": u,
}
_NAMES = ("a", "e", "i", "Omega", "omega", "M", "L", "G", "r", "r_dot", "u", *TURNS)
_over_q = ps.variables("over_q")


class Corrections(Mapping[str, ps.Series]):
    """Old elements less new ones, as functions of the new. Each is derived when first read."""

    def __init__(
        self,
        changes: Sequence[Sequence[Flow]],
        order: int,
        limited: Callable[[ps.Series, int], ps.Series],
    ) -> None:
        self._changes, self._order, self._limited = changes, order, limited
        self._known: dict[str, ps.Series] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)

    def __contains__(self, name: object) -> bool:
        return name in _NAMES

    def __repr__(self) -> str:
        return f"<corrections of {', '.join(self)}>"

    def __getitem__(self, name: str) -> ps.Series:
        if name not in _NAMES:
            raise KeyError(f"there are corrections of {', '.join(self)}, but not of {name!r}")
        if name not in self._known:
            for found, x in self._derived(name).items():
                self._known[found] = self._limited(
                    in_elements(in_partial_fractions(x)), self._order
                )
        return self._known[name]

    def _orders(self, x: ps.Series) -> list[ps.Series]:
        """Return the orders 1, 2, ... of the correction of x."""
        parts = [ps.Series(0)] * self._order
        for flows in self._changes:
            parts = list(map(HoriTriangle(x, flows).extend, parts))
        return parts

    def _derived(self, name: str) -> dict[str, ps.Series]:
        if name == "r":
            # 1/r = mu q/G^2 is a polynomial, as r is not. So correct that, and then invert it.
            return {name: G**2 / mu * _radius([G**2 / mu * x for x in self._orders(mu * q / G**2)])}
        if name in TURNS:
            # The old frame is the new one times the quaternion (turn/2, w). The scalar part of that
            # product holds -turn.frame/2.
            parts = ps.total(self._orders(FRAME[3]))
            return {turn: -2 * parts.diff(x) for turn, x in zip(TURNS, FRAME[:3], strict=True)}
        return {name: ps.total(self._orders(_FUNCTIONS[name]))}


def _radius(changes: Sequence[ps.Series]) -> ps.Series:
    """Return 1/(q + the changes) - 1/q, in partial fractions of q."""
    orders = [ps.Series(_over_q)]
    for _ in changes:
        orders.append(-_over_q * ps.sum_of_products(zip(changes, reversed(orders), strict=False)))
    by_power = ps.total(orders[1:]).coefficients(_over_q)
    pieces, whole = [], ps.Series(0)
    for k in range(int(max(by_power, default=0)), 0, -1):
        whole, even, odd = over_q(simplify(whole + by_power.get(k, 0)), FIXED_LATITUDE)
        pieces.append(simplify(even + sigma * odd) * _over_q**k)
    return ps.total([*pieces, whole])


def in_elements(x: ps.Series) -> ps.Series:
    """Pass to the public variables. High powers of eta would cancel in floats at a small e."""
    by_eta = (
        (y, eta ** (m % 2) * (1 - e**2) ** (m // 2) if m > 0 else eta**m)
        for m, y in x.coefficients(eta).items()
    )
    return ps.sum_of_products(by_eta).subs(
        {
            eta: ORBIT["eta"],
            beta: ps.reciprocal(1 + ORBIT["eta"]),
            phi: ORBIT["phi"],
            f: ORBIT["f"],
            u: ORBIT["f"] + ORBIT["omega"],
            s: SIN_I,
            c: COS_I,
            G: ps.sqrt(mu * P),
            _over_q: ORBIT["rho"] / ORBIT["eta"] ** 2,
        }
    )
