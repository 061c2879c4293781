"""The periodic corrections of each element.

A Lie transform with the generator W changes any function x of the state by

    exp(L) x - x = {x, W} + {{x, W}, W}/2 + ...,    L x = {x, W},

and -W undoes it. Each element is written as a closed form, and taken through the transforms in
turn. The corrections of Hill's variables are Izsak's form of a theory (Brumberg, chapter 8, §3).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import poisson as ps
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.variables import G, c, eta, mu, q, sigma, u, w
from algorithms.orbit._flow import ELEMENTS, FRAME
from algorithms.orbit._long_periods import in_partial_fractions
from algorithms.orbit._transforms import Transform, carried
from poisson.internal.algebra import divisors_of

TURNS = ("turn_radial", "turn_transverse", "turn_normal")
REGULAR = ("r", "r_dot", "G", *TURNS)  # at e = 0, and at i = 0 and 180 degrees
NAMES = ("a", "e", "i", "Omega", "omega", "M", "L", "G", "H", "r", "r_dot", "u", *TURNS)

_FUNCTIONS = ELEMENTS._asdict() | {
    "L": G / eta,
    "G": G,
    "H": G * c,
    "r_dot": mu * sigma / G,
    "u": u,
}


class Change:
    """Transforms made one after another, through an order; or, `backward`, their inverse."""

    def __init__(self, transforms: Sequence[Transform], order: int, backward: bool = False) -> None:
        self._transforms = transforms[::-1] if backward else transforms
        self.order, self._backward = order, backward
        self._known: dict[str, ps.Series] = {}

    def orders(self, x: ps.Series) -> list[ps.Series]:
        """Return the orders 1, 2, ... of the correction of x."""
        parts = [x, *[ps.Series(0)] * self.order]
        for transform in self._transforms:
            parts = carried(parts, transform.flows(self.order, backward=self._backward))
        return parts[1:]

    def __getitem__(self, name: str) -> ps.Series:
        """Return a correction in the plain variables. That of r is not in canonical form."""
        if name not in self._known:
            self._known |= self._derived(name)
        return self._known[name]

    def _derived(self, name: str) -> dict[str, ps.Series]:
        if name == "r":
            # 1/r = mu q/G^2 is a polynomial, as r is not. So correct that, and then invert it.
            changes = [G**2 / mu * x for x in self.orders(mu * q / G**2)]
            orders = [ps.Series(w)]
            for _ in changes:
                orders.append(-w * ps.sum_of_products(zip(changes, reversed(orders), strict=False)))
            return {name: G**2 / mu * ps.total(orders[1:])}
        if name in TURNS:
            # The old frame is the new one times the quaternion (turn/2, w). The scalar part of that
            # product holds -turn.frame/2.
            parts = ps.total(self.orders(FRAME[3]))
            return {turn: -2 * parts.diff(x) for turn, x in zip(TURNS, FRAME[:3], strict=True)}
        return {name: ps.total(self.orders(_FUNCTIONS[name]))}

    def canonical(self, name: str) -> ps.Series:
        x = simplify(self[name]) if name == "r" else self[name]
        # Only the critical divisor 4 - 5 sin^2 i, and its like, gain by partial fractions.
        divisors = divisors_of(x)
        is_simple = divisors and all(len(y.variables) == 1 for y in divisors)
        return in_partial_fractions(x) if is_simple else x


class Corrections(Mapping[str, ps.Series]):
    """Old elements less new ones, as functions of the new. Each is derived when first read."""

    def __init__(
        self,
        change: Change,
        public: Callable[[ps.Series, int], ps.Series],
        names: Sequence[str] = NAMES,
    ) -> None:
        self._change, self._public, self._names = change, public, names
        self._known: dict[str, ps.Series] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __repr__(self) -> str:
        return f"<corrections of {', '.join(self)}>"

    def __getitem__(self, name: str) -> ps.Series:
        key = str(name) if isinstance(name, ps.Variable) else name
        if key not in self._names:
            raise KeyError(f"there are corrections of {', '.join(self)}, but not of {name!r}")
        if key not in self._known:
            self._known[key] = self._public(self._change.canonical(key), self._change.order)
        return self._known[key]
