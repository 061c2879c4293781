"""The value of a series at one point, exactly or to a chosen precision, by substitution."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from poisson import _complex, _constants, _images, _program, _ring, _substitution
from poisson._body import Body
from poisson._errors import DivisorError, PoissonError
from poisson._numbers import Number
from poisson._series import Series, make
from poisson._symbols import Symbol

Numbers = Mapping[Symbol, Series]

_GUARD_BITS = (32, 96, 288, 864, 2592)


def _independent(numbers: Numbers) -> dict[Symbol, Series]:
    given = {s: x.without_limits() for s, x in numbers.items()}
    given = {s: x for s, x in given.items() if not _program.is_computed(s, numbers)}
    return {_complex.partner_of(s): x.conjugate() for s, x in given.items() if s.partner} | given


def rational_value(f: Series, numbers: Numbers) -> Fraction | None:
    try:
        value = _substitution.substitute(f.without_limits(), _independent(numbers))
    except DivisorError:
        raise
    except PoissonError:
        return None
    rational: Fraction | None = _constants.number_in(value._body)
    return rational


def rounded_value(f: Series, numbers: Numbers, bits: int) -> Number:
    """Add guard bits until two results agree, since the terms may cancel to any extent."""
    given, previous = _independent(numbers), None
    for guard in _GUARD_BITS:
        working = bits + guard
        try:
            images = {s: _at_precision(x, {}, working) for s, x in given.items()}
            value = _at_precision(f, images, working)._body
        except DivisorError:
            if guard == _GUARD_BITS[-1]:
                raise
            continue
        if previous is not None and _agree(previous, value, bits):
            break
        previous = value
    return _constants.number_in(_ring.converted(value, bits))


def _agree(a: Body, b: Body, bits: int) -> bool:
    """Zeros never agree: each may be all that rounding has left."""
    difference, size = (sum(map(abs, x.values())) for x in (_ring.subtract(a, b), b))
    return bool(difference * 2**bits < size)


def _at_precision(f: Series, images: Numbers, bits: int) -> Series:
    # Constants such as pi have no variable whose value would bring them to numbers.
    constants = {
        u: _images.at_arguments(
            u, [_at_precision(x, {}, bits) for x in u.definition.arguments], {}, bits
        )
        for u in f._body.symbols
        if u.definition and all(s.definition for s in u.depends_on)
    }
    return _substitution.substitute(make(_ring.converted(f._body, bits)), {**constants, **images})
