"""From a tree to a series."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpy2 import mpq

from poisson._algebra import arithmetic, complex_forms, elementary, further_functions
from poisson._algebra import powers as _powers
from poisson._algebra.divisors import reciprocal
from poisson._base.numbers import EXACT, Rational, simplest
from poisson._core.arguments import as_series
from poisson._core.value import Series, make, variable_of
from poisson._errors import DivisorError, LimitError, PoissonError
from poisson._terms.body import constant
from poisson._terms.labels import Denominator, denominator_product, radical_product
from poisson._terms.remainder import Orders, grading_of, lowest_orders
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol
from poisson.io.building import Builder
from poisson.io.parsing import sizes, tree
from poisson.io.parsing.tree import Call, Node, Number, Power, Product, Sum, terms_of

_I = make(constant(0, 1))
_FUNCTIONS: Mapping[str, Callable[[Series], Series]] = {
    "cos": elementary.cos,
    "sin": elementary.sin,
    "exp": elementary.exp,
    "log": elementary.log,
    "atan": elementary.atan,
    **{
        name: getattr(further_functions, name)
        for name in ("tan", "sinh", "cosh", "tanh", "asin", "acos", "asinh", "acosh", "atanh")
    },
}


class PlacedError(Exception):
    """An error of the engine, with the place of the term that caused it."""

    def __init__(self, error: PoissonError, at: int) -> None:
        self.error, self.at = error, at

    def advising(self, cure: str) -> PoissonError:
        """Return the error, with this cure in place of the engine's for a missing limit."""
        message = re.sub(r"set one first, as in f\.truncate.*", cure, str(self.error))
        return type(self.error)(message)


class TooShortError(PlacedError):
    """The failure of a power or a function whose operand is known only to these `orders`.

    `place` tells the operand from the others of its expression.
    """

    def __init__(self, error: PoissonError, at: int, place: int, orders: Orders) -> None:
        super().__init__(error, at)
        self.place, self.orders = place, orders


class _Flat(NamedTuple):
    """A factor that is a single term, and so joins others without the engine."""

    value: Rational = 1
    powers: tuple[tuple[Symbol, Rational], ...] = ()
    multipliers: tuple[tuple[Symbol, int], ...] = ()
    is_sine: bool = False
    denominator: Denominator = ()
    radicand: int = 1
    is_inexact: bool = False


def limit_of(order: tree.Order, symbols: Mapping[str, Symbol | None]) -> Orders:
    weights = {}
    for name, weight in order.weights.items():
        if (s := symbols[name]) is None or s.is_angle:
            raise PoissonError(f"{name} is no power variable, and takes no limit")
        weights[s] = weight
    grading, scale = grading_of(weights)
    return {grading: simplest(order.degree * scale)}


@dataclass
class Expansion:
    """`symbols` has None for the imaginary unit. What has no end stops at the `working` limits."""

    symbols: Mapping[str, Symbol | None]
    phases: list[Symbol]
    precision: int
    working: Orders
    longest: int = 0  # the most terms that a power or a function has had
    _factors: dict[tuple[Node, int], _Flat | Series] = field(default_factory=dict)

    def series(self, node: Node) -> Series:
        builders, others = (Builder(), Builder()), []
        for term in terms_of(node):
            try:
                flat, rest = self._gathered(term)
                if rest:
                    others.append(self._product([self._unfolded(flat), *rest]))
                else:
                    builders[flat.is_inexact].add(*flat[:-1])
            except PoissonError as error:
                raise PlacedError(error, term.at) from None
        exact, inexact = builders
        sums = [exact.body(EXACT), *([inexact.body(self.precision)] if inexact.values else [])]
        unknown = [f for f in others if f._remainder and not f]
        # An order alone would say that the unknown terms are constants, not like those before them.
        total = arithmetic.add([*map(make, sums), *(f for f in others if f or not f._remainder)])
        orders = lowest_orders({}, *map(arithmetic.orders_of, unknown))
        return arithmetic.add([arithmetic.limit(total, orders), *unknown])

    def _gathered(self, term: Product) -> tuple[_Flat, list[Series]]:
        """Multiply the factors that are single terms, and return the others beside them."""
        value, rest = term.number, list[Series]()
        is_inexact = term.is_inexact and self.precision < EXACT
        powers: tuple[tuple[Symbol, Rational], ...] = ()
        wave, denominator, radicand = _NO_WAVE, _NO_WAVE.denominator, 1
        for key in term.factors:
            factor = self._factors.get(key)
            if factor is None:
                factor = self._factor(*key)
                if not isinstance(key[0], Number):
                    self._factors[key] = factor
            if isinstance(factor, Series):
                rest.append(factor)
            elif factor.multipliers and wave.multipliers:
                rest.append(self._unfolded(factor))
            else:
                value, powers = value * factor.value, powers + factor.powers
                is_inexact = is_inexact or factor.is_inexact
                if factor.value != 1:
                    sizes.require_modest_number(value)
                wave = factor if factor.multipliers else wave
                if factor.denominator:
                    denominator = denominator_product(denominator, factor.denominator)
                if factor.radicand != 1:
                    scale, radicand = radical_product(radicand, factor.radicand)
                    value *= scale
        if is_inexact and abs(radicand) > 1:
            rest.append(self._unfolded(_Flat(radicand=radicand)))
            radicand = 1
        flat = _Flat(
            value, powers, wave.multipliers, wave.is_sine, denominator, radicand, is_inexact
        )
        return flat, rest

    def _unfolded(self, factor: _Flat | Series) -> Series:
        if isinstance(factor, Series):
            return factor
        builder = Builder()
        builder.add(*factor[:-1])
        return make(builder.body(self.precision if factor.is_inexact else EXACT))

    def _product(self, factors: list[Series]) -> Series:
        if len(factors) > 3 and not self.working and not any(f._remainder for f in factors):
            sizes.require_modest_factors(factors)
        product = factors[0]
        for factor in factors[1:]:
            if len(product) > 1 and len(factor) > 1 and self.working:
                product = arithmetic.limit(product, self.working)
            sizes.require_modest_product(product, factor)
            product *= factor
        return product

    def _factor(self, node: Node, exponent: Rational) -> _Flat | Series:
        """Return a node to a power."""
        if isinstance(node, tree.Name):
            s = self.symbols[node.name]
            if s is not None and (not s.is_angle or (exponent >= 0 and exponent.denominator == 1)):
                return _Flat(powers=((s, exponent),))
        elif isinstance(node, Number):
            is_inexact = node.is_inexact and self.precision < EXACT
            if exponent == 1:
                radicand = -1 if node.is_imaginary else 1
                return _Flat(node.value, radicand=radicand, is_inexact=is_inexact)
            if exponent == -1 and node.value and not node.is_imaginary:
                return _Flat(1 / mpq(node.value), is_inexact=is_inexact)
        elif isinstance(node, Power):
            with _placed(node.at):
                inner = self._exponent(node.exponent)
                if isinstance(inner, Series):
                    power = self._general_power(node, inner)
                    return self._flattened(self._power(power, exponent, node))
                if abs(exponent) == 1 or (exponent.denominator == inner.denominator == 1):
                    return self._factor(node.base, simplest(inner * exponent))
        elif isinstance(node, Call) and node.function == "sqrt" and abs(exponent) == 1:
            with _placed(node.at):
                return self._factor(node.argument, mpq(exponent, 2))
        elif isinstance(node, Call) and exponent == 1 and (wave := self._wave(node)):
            return wave
        elif isinstance(node, Sum | Product) and len(terms := terms_of(node)) == 1:
            # Factor by factor, so that a product of divisors is not multiplied out.
            (term,) = terms
            if abs(exponent) == 1 and term.number:
                number = term.number if exponent > 0 else 1 / mpq(term.number)
                factors = [(factor, side * int(exponent)) for factor, side in term.factors]
                flat, rest = self._gathered(Product(number, factors, term.at, term.is_inexact))
                return self._product([self._unfolded(flat), *rest]) if rest else flat
        return self._flattened(self._power(self._value(node), exponent, node))

    def _general_power(self, node: Power, exponent: Series) -> Series:
        """Return such as 2^x or (1 + x)^y."""
        base = arithmetic.limit(self.series(node.base), self.working)
        exponent = arithmetic.limit(exponent, self.working)
        for operand in (base, exponent):
            sizes.require_modest_power(operand, None)
        return self._applied(lambda f: further_functions.general_power(f, exponent), base, node)

    def _exponent(self, node: Node) -> Rational | Series:
        value = tree.constant_value(node)
        if value is None:
            series = self.series(node)
            if self.working and (series._remainder or not series._body.is_constant):
                return series
            value = _powers.constant_exponent(series).real
        if value.denominator > 2**62:
            raise PoissonError(
                "an exponent is a plain fraction, such as 3/2, whose denominator is at most 2^62"
            )
        return simplest(mpq(value))

    def _wave(self, call: Call) -> _Flat | None:
        if call.function not in ("cos", "sin"):
            return None
        multipliers = []
        for term in terms_of(call.argument):
            flat, rest = self._gathered(term)
            is_monomial = not rest and flat == _Flat(flat.value, flat.powers)
            if not is_monomial or len(flat.powers) != 1 or flat.value.denominator != 1:
                return None
            ((s, exponent),) = flat.powers
            if not s.is_angle or exponent != 1:
                return None
            multipliers.append((s, int(flat.value)))
        return _Flat(multipliers=tuple(multipliers), is_sine=call.function == "sin")

    def _flattened(self, f: Series) -> _Flat | Series:
        if f._remainder or f._approximate or len(f._body.terms) != 1:
            return f
        (term,) = raw_terms(f._body)
        ((radicand, value),) = term.parts.items()
        return _Flat(value, *term[1:], radicand, f._body.precision < EXACT)

    def _power(self, base: Series, exponent: Rational, node: Node) -> Series:
        if exponent == 1:
            return base
        is_whole = exponent.denominator == 1
        if is_whole and exponent < 0 and _is_literal_divisor(base):
            if base._body.is_constant or base._body.has_divisors or exponent < -sizes.MOST_ORDER:
                sizes.require_modest_power(base, -exponent)
            if any(s in base._body.symbols for grading in self.working for s, _ in grading):
                sizes.require_modest_power(arithmetic.limit(base, self.working), exponent)
            return reciprocal(base) ** int(-exponent)
        if not base.limits and not base and exponent < 0:
            raise DivisorError("division by zero")
        if len(base) > 1 and self.working:
            exact, base = base, arithmetic.limit(base, self.working)
            if not base and not exact._remainder and not (is_whole and exponent > 0):
                depths = {w: max(n, 1) for w, n in self.working.items()}
                base = arithmetic.to_relative_order(exact, depths)
        if base._remainder or len(base) == 1 or (is_whole and exponent > 0):
            sizes.require_modest_power(base, exponent)
        if is_whole and exponent < 0 and base._remainder and not _powers.leading_monomial(base):
            return self._applied(reciprocal, base, node) ** int(-exponent)
        return self._applied(lambda f: _powers.power(f, exponent), base, node)

    def _applied(self, function: Callable[[Series], Series], operand: Series, node: Node) -> Series:
        """Return the function of an operand, which may be too short to show how it starts."""
        try:
            value = function(operand)
        except PoissonError as error:
            orders = arithmetic.orders_of(operand)
            if orders and (not operand or min(orders.values()) <= 0):
                raise TooShortError(error, _start_of(node), id(node), orders) from None
            raise
        self.longest = max(self.longest, len(value))
        return value

    def _value(self, node: Node) -> Series:
        if isinstance(node, Sum | Product):
            return self.series(node)
        if isinstance(node, tree.Pi):
            return variable_of(elementary.PI)
        if isinstance(node, tree.Name):
            return _I if (s := self.symbols[node.name]) is None else variable_of(s)
        if isinstance(node, tree.Order):
            return arithmetic.limit(as_series(0), limit_of(node, self.symbols))
        if isinstance(node, tree.Foreign):
            return self._foreign(node)
        if isinstance(node, Call) and node.function != "sqrt":
            try:
                with _placed(node.at):
                    return self._function(node, self.series(node.argument))
            except PlacedError as placed:
                if not (node.otherwise and self.working) or isinstance(placed, TooShortError):
                    raise
                return self._foreign(node.otherwise)
        return self._unfolded(self._factor(node, 1))

    def _function(self, call: Call, argument: Series) -> Series:
        name = call.function
        if argument._remainder is None:
            try:
                value = _FUNCTIONS[name](argument)
                has_phases = name == "exp" and self.phases
                return complex_forms.to_exponential(value, self.phases) if has_phases else value
            except LimitError:
                if not self.working:
                    raise
        argument = arithmetic.limit(argument, self.working)
        sizes.require_modest_power(argument, None)
        return self._applied(_FUNCTIONS[name], argument, call)

    def _foreign(self, node: tree.Foreign) -> Series:
        if not self.working:
            raise LimitError(f"{node.text} is no Poisson series; give an order, to expand it")
        grading, order = next(iter(self.working.items()))
        expanded = node.expansion({s.name: weight for s, weight in grading}, math.ceil(order))
        return arithmetic.limit(self.series(expanded), {grading: order})


_NO_WAVE = _Flat()


def _is_literal_divisor(f: Series) -> bool:
    """Say whether f is an exact sum with no angle, but for those inside definitions."""
    frame = f._body.frame
    has_angles = frame.angles or any(s.is_angle or s.is_phase for s in frame.powers)
    return len(f) > 1 and f._remainder is None and not has_angles


def _start_of(node: Node) -> int:
    return node.at if isinstance(node, Call | Power) else terms_of(node)[0].at


@contextmanager
def _placed(at: int) -> Iterator[None]:
    try:
        yield
    except PoissonError as error:
        raise PlacedError(error, at) from None
