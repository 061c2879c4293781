"""Putting series for variables (Brumberg's TAYLOR and SUBST).

What is put for a variable is its image. `substitute` first tries `taylor_shift`, which serves maps
near the identity. Otherwise `substituted_limits` finds the limits of the result, `putting_numbers`
puts in any floats, and `apply` treats the known terms:

- a divisor is substituted in, and inverted again;
- an angle's image is angles + constant + small, and its harmonics are expanded in the small part;
- a power is raised from the image, each power once;
- a dependent variable follows its arguments, by `images`.

A cap is a set of limits past which no term need be formed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives, elementary, powers
from poisson._algebra.divisors import reciprocal
from poisson._algebra.expansions import Small
from poisson._base.numbers import EXACT, Rational
from poisson._core import definitions
from poisson._core.arguments import all_symbols
from poisson._core.value import Series, make, variable_of
from poisson._errors import DivisorError, PoissonError
from poisson._substitution import putting_numbers, substituted_limits, taylor_shift
from poisson._substitution.images import at_arguments
from poisson._terms import columns, ring
from poisson._terms.body import ONE, Body, unit_term
from poisson._terms.labels import NO_LABELS, Denominator, Divisor
from poisson._terms.remainder import INFINITY, Orders, Remainder, lowest_orders, plus
from poisson._terms.symbols import Symbol, in_order, placeholder


def substitute(f: Series, mapping: Mapping[Symbol, Series]) -> Series:
    """Replace all the variables at once, and derive the limits of the result."""
    present = all_symbols(f)
    images = {s: g for s, g in mapping.items() if s in present and g != variable_of(s)}
    if not images:
        return f
    return arithmetic.in_full_range(
        lambda f, *values: _substitute(f, dict(zip(images, values, strict=True))),
        f,
        *images.values(),
    )


def _substitute(f: Series, images: dict[Symbol, Series]) -> Series:
    approximate = f._approximate or any(g._approximate for g in images.values())
    if (near := taylor_shift.shifted(f, images)) is not None:
        return make(near._body, near._remainder, approximate)
    remainder = None
    if f._remainder:
        for u in f._remainder.limited:
            if u not in images and not u.depends_on.isdisjoint(images):
                images[u] = _Substitution(images, {}).image(u)
        remainder, has_numbers = substituted_limits.remainder_after(f, images)
        approximate |= has_numbers
    body = putting_numbers.with_numbers_summed(f._body, images, substitute, apply)
    if remainder is None:
        result = apply(body, images, {})
    else:
        if _may_have_poles(body, images):
            result = arithmetic.with_guard_orders(
                remainder.orders, lambda cap: apply(body, images, cap)
            )
        else:
            result = apply(body, images, remainder.orders)
        result += arithmetic.unknown(remainder, EXACT)
    return make(result._body, result._remainder, approximate)


def apply(body: Body, images: Mapping[Symbol, Series], cap: Orders) -> Series:
    """Substitute in known terms, forming nothing past `cap`."""
    return _Substitution(images, cap, body.precision).apply(body)


def over(denominator: Denominator, inverses: Mapping[Divisor, Series]) -> Series:
    """Return 1/denominator, with these series in place of the reciprocals of some divisors."""
    kept = make(unit_term(denominator=tuple(x for x in denominator if x[0] not in inverses)))
    return math.prod((inverses[d] ** n for d, n in denominator if d in inverses), start=kept)


def _may_have_poles(body: Body, images: Mapping[Symbol, Series]) -> bool:
    """Say whether a factor may have a negative degree, so that others need a higher order."""
    bodies = [body, *(g._body for g in images.values())]
    return any(b.inner_symbols or min(b.lowest_exponents().values(), default=0) < 0 for b in bodies)


class _Substitution:
    """One substitution in known terms, with the images and powers that it has formed so far."""

    def __init__(
        self, images: Mapping[Symbol, Series], cap: Orders, precision: int = EXACT
    ) -> None:
        self.given = images
        self.cap = cap
        self._images = dict(images)
        self._known_powers: dict[tuple[Symbol, Rational], Series] = {}
        self._inverses: dict[Divisor, Series] = {}
        self._arguments: dict[Symbol, elementary.Argument] = {}
        self._taylor_factors: dict[Symbol, list[Series]] = {}
        # The precision of the result. If it is finite, irrational values may be rounded to it.
        self.precision = min([precision, *(g._body.precision for g in images.values())])

    @cached_property
    def working(self) -> Orders:
        """The limits to which an endless expansion of an exact series is taken."""
        return {**lowest_orders({}, *map(arithmetic.orders_of, self.given.values())), **self.cap}

    def changes(self, s: Symbol) -> bool:
        return s in self.given or not s.depends_on.isdisjoint(self.given)

    def image(self, s: Symbol) -> Series:
        if s not in self._images:
            arguments = definitions.definition_of(s).arguments
            new = [self.apply(x._body, capped=False) for x in arguments]
            self._images[s] = at_arguments(s, new, self.working, substitute)
        return self._images[s]

    def apply(self, body: Body, *, capped: bool = True) -> Series:
        cap = self.cap if capped else {}
        if body.labels.symbols.isdisjoint(self.given):
            return self._in_numerator(body, cap)
        pairs = []
        for denominator, numerator in columns.by_denominator(body).items():
            changed = [d for d, _ in denominator if not d.symbols.isdisjoint(self.given)]
            factor = over(denominator, {d: self._inverse(d) for d in changed})
            pairs.append((self._in_numerator(numerator, _cap_of_cofactor(factor, cap)), factor))
        return arithmetic.sum_of_products(pairs, cap)

    def _inverse(self, divisor: Divisor) -> Series:
        if divisor not in self._inverses:
            image = self.apply(divisor.polynomial, capped=False)
            if arithmetic.is_zero(image) or (image._remainder is None and image.equals(0)):
                raise DivisorError(f"the divisor {make(divisor.polynomial)} becomes zero")
            if image._remainder is None:
                image = arithmetic.to_working_order(image, self.working)
            self._inverses[divisor] = reciprocal(image)
        return self._inverses[divisor]

    def _in_numerator(self, body: Body, cap: Orders) -> Series:
        angles = [s for s in body.frame.angles if self.changes(s)]
        for s in angles:
            if s not in self._arguments:
                self._arguments[s] = elementary.split_argument(self.image(s))
            if self._arguments[s].is_shifted:
                body = self._shifted(body, s)
        moving = [s for s in angles if not arithmetic.is_zero(self._arguments[s].rest)]
        known = self._by_taylor(body, moving, cap)
        tails = [self._tail(body, s, moving, cap, known) for s in moving]
        return arithmetic.add([known, *tails]) if tails else known

    def _shifted(self, body: Body, s: Symbol) -> Body:
        try:
            return _shifted(body, s, self._arguments[s])
        except PoissonError:
            if self.precision >= body.precision:
                raise
            return _shifted(ring.converted(body, self.precision), s, self._arguments[s])

    def _by_taylor(self, body: Body, moving: Sequence[Symbol], cap: Orders) -> Series:
        """Expand in the small part of each angle's image. `_tail` bounds the rest."""
        if not moving:
            symbols = [s for s in body.frame.powers if self.changes(s)]
            symbols = [s for s in symbols if not self._becomes_monomial(body, s)]
            if len(symbols) > 1 and self._is_polynomial(body, symbols, cap):
                return self._all_at_once(body, symbols, cap)
            return self._by_powers(body, symbols, cap)
        s, others = moving[0], moving[1:]
        if s not in body.frame.angle_column:
            return self._by_taylor(body, others, cap)
        pairs = [(self._by_taylor(body, others, cap), make(ONE))]
        for factor in self._factors_of(s):
            body = derivatives.harmonic_derivative(body, s)
            pairs.append((self._by_taylor(body, others, _cap_of_cofactor(factor, cap)), factor))
        return arithmetic.sum_of_products(pairs, cap)

    def _factors_of(self, s: Symbol) -> list[Series]:
        """Return the powers of an angle's small shift, each over its factorial."""
        if s not in self._taylor_factors:
            rest = self._arguments[s].rest
            rest = arithmetic.limit(rest, self.cap if rest._remainder else self.working)
            small = Small(rest, f"the expansion in the shift of the angle {s}")
            self._taylor_factors[s] = list(small.taylor_factors())
        return self._taylor_factors[s]

    def _tail(
        self, body: Body, s: Symbol, moving: Sequence[Symbol], cap: Orders, known: Series
    ) -> Series:
        """Bound the terms of Taylor's series in the shift of s that were not formed.

        The derivatives that were taken say nothing of them, for any one may vanish at the image,
        as that of cos(M) does at 0. With a free phase added to each moving angle no harmonics
        cancel, and every derivative is then of the same degrees as the function itself.
        """
        periodic = columns.selected(body, columns.varies(body, [s]))
        if not periodic:
            return make(periodic)
        others = [x for x in moving if x is not s and x in periodic.frame.angle_column]
        unformed = self._factors_of(s)[0]._remainder
        assert unformed is not None
        reached = arithmetic.orders_of(known)
        if len(reached) == 1 and reached.keys() == unformed.orders.keys():
            # Higher terms of the function could not lower the limit that the sum has already.
            cap = {w: n - unformed.orders[w] for w, n in reached.items()}
        phases = {x: placeholder(f"phase of {x}", is_angle=True) for x in (s, *others)}
        free = columns.remapped(periodic, {}, {x: {x: 1, phase: 1} for x, phase in phases.items()})
        tail = self._by_taylor(free, [], cap) * arithmetic.unknown(unformed, EXACT)
        for x in others:
            tail = arithmetic.sum_of_products((tail, y) for y in [make(ONE), *self._factors_of(x)])
        if tail._remainder is None:
            return tail
        floors = {x: low for x, low in tail._remainder.floors.items() if x not in phases.values()}
        return make(tail._body, Remainder(tail._remainder.orders, floors))

    def _becomes_monomial(self, body: Body, s: Symbol) -> bool:
        """Say whether s becomes a number times a monomial, which needs no product."""
        g = self.image(s)
        if g._remainder or not g._body.is_monomial or g._body.labels is not NO_LABELS:
            return False
        if g._body.precision < EXACT and not g._body.terms.floating:
            return False
        return body.frame.unit_of[s] == 1 or (g._body.values() == [1] and not g._body.inner_symbols)

    def _is_polynomial(self, body: Body, symbols: Sequence[Symbol], cap: Orders) -> bool:
        """Say whether the images are exact, are raised to whole powers, and lower no degree."""
        images = {s: self.image(s) for s in body.frame.powers if self.changes(s)}
        lows = body.lowest_exponents()
        return (
            all(g._remainder is None for g in images.values())
            and all(body.frame.unit_of[s] == 1 and lows[s] >= 0 and images[s] for s in symbols)
            and not (cap and _may_have_poles(body, images))
        )

    def _all_at_once(self, body: Body, symbols: Sequence[Symbol], cap: Orders) -> Series:
        """Take one variable at a time through the whole body, which needs few products."""
        held = {s: placeholder(index) for index, s in enumerate(symbols)}
        images = {held[s]: self.image(s)._body for s in symbols}
        body = self._relabelled(columns.remapped(body, {s: {held[s]: 1} for s in symbols}, {}))
        # A variable that is still held counts at the lowest degree of its image.
        orders = {
            (*w, *((s, int(g.degree_range(w)[0])) for s, g in images.items())): order
            for w, order in cap.items()
        }
        for s, image in reversed(images.items()):
            products, power, reached = [], ONE, 0
            for exponent, part in columns.by_exponent(body, s).items():
                step = powers.power(arithmetic.limit(make(image), cap), exponent - reached)._body
                power, reached = ring.multiply(power, step, cap), exponent
                products.append((part, power))
            body = ring.sum_of_products(products, orders) if products else body
        return arithmetic.limit(make(body), cap)

    def _by_powers(self, body: Body, symbols: Sequence[Symbol], cap: Orders) -> Series:
        if not symbols:
            return make(self._relabelled(body))
        pairs = []
        for exponent, part in columns.by_exponent(body, symbols[0]).items():
            factor = self._power(symbols[0], exponent)
            if not arithmetic.is_zero(factor):
                pairs.append(
                    (self._by_powers(part, symbols[1:], _cap_of_cofactor(factor, cap)), factor)
                )
            else:  # a pole in another variable is still an error
                self._require_no_pole(part, symbols[1:])
        zero = make(ring.scaled(body, 0))
        return arithmetic.sum_of_products([*pairs, (zero, zero)], cap)

    def _require_no_pole(self, body: Body, symbols: Sequence[Symbol]) -> None:
        lowest = body.lowest_exponents()
        for s in symbols:
            if lowest.get(s, 0) < 0 and arithmetic.is_zero(self.image(s)):
                self._power(s, lowest[s])

    def _power(self, s: Symbol, exponent: Rational) -> Series:
        if (s, exponent) not in self._known_powers:
            g = self.image(s)
            try:
                power = self._new_power(s, g, exponent)
            except PoissonError:
                if exponent.denominator == 1 or self.precision >= g._body.precision:
                    raise
                power = self._new_power(s, g.with_precision(self.precision), exponent)
            self._known_powers[s, exponent] = power
        return self._known_powers[s, exponent]

    def _new_power(self, s: Symbol, g: Series, exponent: Rational) -> Series:
        if exponent == 0:
            return make(ONE)
        if exponent < 0 and arithmetic.is_zero(g):
            raise DivisorError(f"{s} becomes zero, but stands to the power {exponent}")
        if g._remainder is None and len(g) < 2 and not g._body.frame.angles:
            return powers.power(g, exponent)
        step = mpq(1 if exponent > 0 else -1, exponent.denominator)
        if exponent == step == 1:
            return g
        if exponent == step:
            try:
                exact = g._remainder is None
                return powers.power(
                    arithmetic.to_working_order(g, self.working) if exact else g, step
                )
            except PoissonError as error:
                raise type(error)(f"{s} stands to the power {exponent}, and {error}") from None
        # From the power just below, if it is at hand; else from two halves.
        count = int(exponent / step)
        if not self.cap and (s, exponent - step) not in self._known_powers:
            powers.require_room_for_power(self._power(s, step), count)
        first = 1 if (s, exponent - step) in self._known_powers else count // 2
        pair = self._power(s, first * step), self._power(s, (count - first) * step)
        return arithmetic.sum_of_products([pair], self.cap)

    def _relabelled(self, body: Body) -> Body:
        """Apply the images that are monomials, and the integer combinations of angles."""
        monomials: dict[Symbol, Mapping[Symbol, Rational]] = {}
        for s in in_order(s for s in body.frame.powers if self.changes(s)):
            number, monomials[s], _ = powers.split_monomial(self.image(s)._body)
            body = ring.converted(body, min(body.precision, number.precision))
            (value,) = number.values()
            if value != 1 and s in body.frame.power_column:
                body = columns.times_powers_of(body, s, value)
        angles = {s: self._arguments[s].multipliers for s in body.frame.angles if self.changes(s)}
        precisions = [self._arguments[s].rest._body.precision for s in angles]
        body = ring.converted(body, min([body.precision, *precisions]))
        return columns.remapped(body, monomials, angles) if monomials or angles else body


def _cap_of_cofactor(factor: Series, cap: Orders) -> Orders:
    """Return the cap for what is to be multiplied by this factor."""
    lows = {w: arithmetic.lowest_degree(factor, w) for w in cap}
    if arithmetic.holds_implicitly(factor._body, {s for w in cap for s, _ in w}):
        return cap
    return {w: plus(n, -lows[w]) for w, n in cap.items() if abs(lows[w]) < INFINITY}


def _shifted(body: Body, s: Symbol, argument: elementary.Argument) -> Body:
    """Add the argument's constant to the angle s in every sine and cosine."""
    if body.precision < argument.rest._body.precision == EXACT:  # the sines may then be irrational
        number, rest = (
            ring.converted(x, body.precision) for x in (argument.number, argument.rest._body)
        )
        argument = argument._replace(number=number, rest=make(rest))
    parts = []
    for (multiple,), part in columns.by_multipliers(body, [s]).items():
        cosine, sine = argument.shift_cos_and_sin(multiple) if multiple else (ONE, None)
        parts.append((part, cosine))
        if sine:
            parts.append((columns.turned(part), sine))
    return ring.sum_of_products(parts) if parts else body
