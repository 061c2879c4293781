"""Substitution for more than a variable: for a monomial, or for the sine and cosine of an angle.

Each is rewritten as a placeholder, and the general substitution does the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic, complex_forms
from poisson._base.memory import require_memory
from poisson._base.numbers import Rational, entry
from poisson._core.arguments import as_mapping, as_series, as_symbol, lone_symbol, name_in
from poisson._core.value import Series, make, variable_of
from poisson._errors import PoissonError
from poisson._substitution import substitution
from poisson._terms import columns, ring
from poisson._terms.body import ONE, Body, canonical_form, unit_term
from poisson._terms.frames import embedding, frame_of, merged
from poisson._terms.remainder import INFINITY, POLYNOMIAL, Floor, Remainder, grading_of, with_phases
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol, placeholder


def subs(f: Series, mapping: object, *, are_identities: bool = False) -> Series:
    """Substitute, for keys of any of the kinds that `Series.subs` takes.

    A key that also stands inside a definition or a divisor is refused, unless the rules are
    identities, which hold whether or not they are applied there.
    """
    images: dict[Symbol, Series] = {}
    trigonometric: dict[Symbol, dict[bool, Symbol]] = {}
    original = f
    for key, value in as_mapping(mapping, "a substitution").items():
        if name_in(key) is not None or lone_symbol(key):
            s = as_symbol(key, original)
        else:
            s = placeholder(key)
            exponents, angle, is_sine = _read_pattern(key, original)
            if not are_identities:
                _require_explicit(original, key, [angle] if angle else list(exponents))
            if angle:
                trigonometric.setdefault(angle, {})[is_sine] = s
            else:
                f = _with_monomial_named(f, exponents, s)
        if s in images:
            raise PoissonError(f"the variable {s} is given twice")
        images[s] = as_series(value)
    for angle, names in trigonometric.items():
        f = complex_forms.to_trigonometric(f, [angle])
        f = _with_cos_and_sin_named(f, angle, names.get(False), names.get(True))
    return substitution.substitute(f, images)


def _require_explicit(f: Series, key: object, symbols: list[Symbol]) -> None:
    if f._body.opaque_symbols.issuperset(symbols):
        raise PoissonError(
            f"cannot substitute for {key}: {symbols[0]} also stands inside a definition or a "
            "divisor; substitute for the variable itself, or expand those first"
        )


def _read_pattern(key: object, f: Series) -> tuple[dict[Symbol, Rational], Symbol | None, bool]:
    """Return the exponents of a monomial, or else an angle and whether the key is its sine."""
    if isinstance(key, Series) and key._remainder is None and len(key) == 1:
        (term,) = raw_terms(key._body)
        for s, _ in (*term.powers, *term.multipliers):
            as_symbol(variable_of(s), f)
        if term.parts == {1: 1} and not term.denominator:
            if term.powers and not term.multipliers:
                return dict(term.powers), None, False
            if not term.powers and [k for _, k in term.multipliers] == [1]:
                return {}, term.multipliers[0][0], term.is_sine
    raise PoissonError(
        f"cannot substitute for {key!r}: a key is a variable, a product of powers of variables, "
        "or the sine or cosine of one angle"
    )


def _with_monomial_named(f: Series, exponents: Mapping[Symbol, Rational], name: Symbol) -> Series:
    """Take from each term the highest power of the monomial that it holds, of either sign."""
    body = f._body
    pattern = unit_term(exponents)
    frame = merged(merged(body.frame, pattern.frame), frame_of({name: 1}))
    shape = len(frame.powers), len(frame.angles)
    terms = body.terms.repacked(*shape, embedding(body.frame, frame))
    steps = {frame.power_column[s]: entry(n * frame.unit_of[s]) for s, n in exponents.items()}
    held = [terms.form_values([(column, 1)]) * np.sign(n) for column, n in steps.items()]
    sizes = [abs(n) for n in steps.values()]
    up = reduce(np.minimum, [np.maximum(x, 0) // n for x, n in zip(held, sizes, strict=True)])
    down = reduce(np.minimum, [np.maximum(-x, 0) // n for x, n in zip(held, sizes, strict=True)])
    count = frame.power_column[name]
    forms = [list(form) for form in embedding(frame, frame)]
    for column, n in steps.items():
        forms[column].append((count, -n))
    terms = terms.with_column(count, up - down).repacked(*shape, forms)
    body = canonical_form(frame, terms, body.precision, body.labels)
    remainder = f._remainder and _remainder_with_name(arithmetic.bounds_of(f), exponents, name)
    return make(body, remainder, f._approximate)


def _remainder_with_name(
    remainder: Remainder, exponents: Mapping[Symbol, Rational], name: Symbol
) -> Remainder:
    """Restate the limits once the unknown terms, too, have the monomial taken out as `name`."""
    floors = dict(with_phases(remainder.floors, exponents))
    if not exponents.keys() <= floors.keys():
        return remainder
    # A negative power of the monomial needs every variable to go against its exponent there.
    inverted = all(floors[s].low <= -n or n < 0 for s, n in exponents.items())
    floors[name] = Floor(-INFINITY, 1) if inverted else POLYNOMIAL
    for s, n in exponents.items():
        floors[s] = Floor(min(floors[s].low, 0), floors[s].unit * int(n.denominator))
    orders = {}
    for grading, order in remainder.orders.items():
        weights: dict[Symbol, Rational] = dict(grading)
        weight = sum(weights.get(s, 0) * n for s, n in exponents.items())
        if weight < 0:
            raise PoissonError(
                f"cannot substitute for {make(unit_term(exponents))}, which has a negative degree "
                "in a limit; substitute for its reciprocal"
            )
        if weight:
            weights[name] = weight
            if len(exponents) == 1:  # what is left of the variable is below one step
                ((s, n),) = exponents.items()
                order -= weights.pop(s) * (n - mpq(1, floors[s].unit or 1) if floors[s].unit else n)
        new, scale = grading_of(weights)
        orders[new] = order * scale
    return Remainder(orders, floors)


def _with_cos_and_sin_named(
    f: Series, angle: Symbol, cosine: Symbol | None, sine: Symbol | None
) -> Series:
    """Write the multiples of an angle as polynomials in its cosine and sine."""
    c = unit_term({cosine: 1}) if cosine else unit_term((), {angle: 1})
    s = unit_term({sine: 1}) if sine else unit_term((), {angle: 1}, True)
    # Both obey y(k + 2) = 2 cos(2x) y(k) - y(k - 2), which keeps an unnamed one to the first power.
    square = ring.multiply(c, c) if cosine else ring.subtract(ONE, ring.multiply(s, s))
    double = ring.subtract(ring.scaled(square, 2), ONE)
    harmonics = [(ONE, ring.scaled(ONE, 0)), (c, s), (double, ring.scaled(ring.multiply(c, s), 2))]

    def harmonic(k: int) -> tuple[Body, Body]:
        while len(harmonics) <= abs(k):
            last, before = harmonic(len(harmonics) - 2), harmonic(len(harmonics) - 4)
            twice = [ring.scaled(ring.multiply(double, y), 2) for y in last]
            harmonics.append(
                (ring.subtract(twice[0], before[0]), ring.subtract(twice[1], before[1]))
            )
        return harmonics[abs(k)][0], ring.scaled(harmonics[abs(k)][1], -1 if k < 0 else 1)

    parts = [(ring.scaled(f._body, 0), ONE)]
    # The harmonic k has k/2 coefficients of k bits, and all the lower harmonics are kept.
    (form,) = columns.multiplier_forms(f._body, [angle])
    highest = max(map(abs, f._body.terms.form_range(form))) if f._body else 0
    require_memory(highest**3 / 24, f"the polynomial for the multiple {highest} of {angle}")
    for (k,), part in columns.by_multipliers(f._body, [angle]).items():
        for amplitude, factor in zip((part, columns.turned(part)), harmonic(k), strict=True):
            parts.append((columns.remapped(amplitude, {}, {angle: {}}), factor))
    remainder = f._remainder
    if remainder and angle in remainder.floors:
        names = dict.fromkeys(filter(None, (cosine, sine)), POLYNOMIAL)
        remainder = Remainder(remainder.orders, {**remainder.floors, **names})
    return make(ring.sum_of_products(parts), remainder, f._approximate)
