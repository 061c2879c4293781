"""Series as a list of steps over one work array, in which no power or harmonic is formed twice."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple

from poisson._algebra.complex_forms import partner_of, to_trigonometric
from poisson._core.functions import function_named
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._numerical.compiled_sums import float_coefficients
from poisson._numerical.dependents import is_computed, require_values
from poisson._terms.body import Body
from poisson._terms.symbols import Symbol

ONE, ZERO = 0, 1  # the first two places; as a pair they are the cosine and sine of no angle


class Step(NamedTuple):
    """Operations of one kind that wait only for earlier steps. They fill places from `start` on.

    product: w[a] w[b].   inverse: 1/w[a].   root: w[a]^(1/b).   sum: of c w[a] w[b] 2^p.
    wave: cos and sin of w[a].   turn, back: cos and sin of the sum or difference of two waves.
    conjugate: of w[a].   call: one value of a named function, at the places of its arguments.
    """

    kind: str
    start: int
    operations: list[Any]

    @property
    def width(self) -> int:
        """The number of places that one operation fills."""
        return 2 if self.kind in ("wave", "turn", "back") else 1


class Schedule:
    """`inputs` stand from place 2 on; `outputs` are the places of the sums."""

    def __init__(self, functions: Sequence[Series], inputs: Sequence[Symbol]) -> None:
        require_values(functions, inputs)
        self.inputs = inputs
        self.is_complex = any(s.partner for s in inputs)
        self.functions: list[str] = []
        self._nodes: list[tuple[int, str, Any]] = [(0, "given", None)] * (2 + len(inputs))
        given = {s: 2 + j for j, s in enumerate(inputs) if not is_computed(s, inputs)}
        self._known = dict[Any, int](given)
        outputs = [self._sum(to_trigonometric(make(f._body))._body) for f in functions]
        self.steps, places = self._ordered()
        self.outputs, self.size = [places[node] for node in outputs], len(places)

    def _node(self, kind: str, operation: Any, needs: Sequence[int], key: Any = None) -> int:
        key = (kind, operation) if key is None else key
        if key not in self._known:
            self._known[key] = len(self._nodes)
            level = 1 + max((self._nodes[node][0] for node in needs), default=0)
            self._nodes.append((level, kind, operation))
            if kind in ("wave", "turn", "back"):
                self._nodes.append((level, kind, None))  # the sine
        return self._known[key]

    def _value(self, s: Symbol) -> int:
        if s in self._known:
            return self._known[s]
        if not s.definition:
            partner = self._known[partner_of(s)]
            return self._node("conjugate", (partner, 0), [partner])
        name, arguments, names, _ = s.definition
        if any(x.imag for x in arguments):
            raise PoissonError(
                f"{s}, {s.describe()}, has a complex argument, which code cannot take"
            )
        places = tuple(self._sum(to_trigonometric(x)._body) for x in arguments)
        if not places:  # a constant, such as pi
            value = float(function_named(name).evaluate()[names.index(s.name)])
            return self._node("sum", ((value, ONE, ONE, 0),), [])
        self.functions += [name] * (name not in self.functions)
        return self._node("call", (name, names.index(s.name), places), places)

    def _root(self, base: int, n: int) -> int:
        return base if n == 1 else self._node("root", (base, n), [base])

    def _product(self, a: int, b: int) -> int:
        return a or b if ONE in (a, b) else self._node("product", (a, b), (a, b))

    def _power(self, base: int, n: int) -> int:
        if n < 0:
            return self._power(self._node("inverse", (base, 0), [base]), -n)
        if n < 2:
            return base if n else ONE
        if ("power", base, n) not in self._known:
            halves = self._power(base, n // 2), self._power(base, n - n // 2)
            self._known["power", base, n] = self._product(*halves)
        return self._known["power", base, n]

    def _multiple(self, angle: int, k: int) -> int:
        if k == 1:
            return self._node("wave", (angle, 0), [angle])
        if ("multiple", angle, k) not in self._known:
            halves = self._multiple(angle, k // 2), self._multiple(angle, k - k // 2)
            self._known["multiple", angle, k] = self._node("turn", halves, halves)
        return self._known["multiple", angle, k]

    def _sum(self, body: Body) -> int:
        if body in self._known:
            return self._known[body]
        frame, count = body.frame, len(body.frame.powers)
        bases = [self._root(self._value(s), unit) for s, unit in frame.unit_of.items()]
        angles = list(map(self._value, frame.angles))
        below = []
        for denominator in body.labels.denominators:
            inverses = (self._power(self._sum(d.polynomial), -n) for d, n in denominator)
            below.append(reduce(self._product, inverses, ONE))
        monomials: dict[Any, int] = {}
        harmonics: dict[Any, int] = {}
        terms = []
        floats, shifts = (x.tolist() for x in float_coefficients(body))
        rows = map(tuple, body.terms.rows().tolist())
        for row, value, shift in zip(rows, floats, shifts, strict=True):
            exponents, multipliers = row[:count], row[count:-3]
            if exponents not in monomials:
                monomials[exponents] = reduce(
                    self._product, map(self._power, bases, exponents), ONE
                )
            if multipliers not in harmonics:
                harmonics[multipliers] = self._harmonic(angles, multipliers)
            factor = self._product(monomials[exponents], below[row[-2]])
            coefficient = value * 1j if body.labels.radicands[row[-1]] < 0 else value
            terms.append((coefficient, factor, harmonics[multipliers] + row[-3], shift))
        self.is_complex |= any(n < 0 for n in body.labels.radicands)
        needs = [node for term in terms for node in term[1:3]]
        return self._node("sum", terms or [(0.0, ONE, ONE, 0)], needs, body)

    def _harmonic(self, angles: Sequence[int], multipliers: Sequence[int]) -> int:
        node = ONE
        for angle, k in zip(angles, multipliers, strict=True):
            if k:
                pair = node, self._multiple(angle, abs(k))
                kind = "turn" if k > 0 else "back"
                node = pair[1] if node == ONE and k > 0 else self._node(kind, pair, pair)
        return node

    def _ordered(self) -> tuple[list[Step], dict[int, int]]:
        order = sorted(range(len(self._nodes)), key=lambda node: self._nodes[node][:2])
        places = {node: place for place, node in enumerate(order)}
        steps = []
        for (level, kind), group in groupby(order, key=lambda node: self._nodes[node][:2]):
            nodes = list(group)
            operations = [x for node in nodes if (x := self._nodes[node][2]) is not None]
            if kind == "sum":
                operations = [
                    [(c, places[a], places[b], p) for c, a, b, p in x] for x in operations
                ]
            elif kind == "call":
                operations = [(f, j, [places[a] for a in given]) for f, j, given in operations]
            elif kind in ("product", "turn", "back"):
                operations = [(places[a], places[b]) for a, b in operations]
            else:
                operations = [(places[a], b) for a, b in operations]
            steps += [Step(kind, places[nodes[0]], operations)] * bool(level)
        return steps, places
