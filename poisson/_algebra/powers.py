"""Powers and quotients (Brumberg's EXPAND and RAISE)."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic, branches, constants
from poisson._algebra.expansions import Small
from poisson._base.memory import require_memory
from poisson._base.numbers import EXACT, Rational, Scalar, entry, fraction, short_text, simplest
from poisson._core import definitions
from poisson._core.value import Series, make
from poisson._errors import DivisorError, LimitError, PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import ONE, Body, constant, unit_term
from poisson._terms.frames import degree_form
from poisson._terms.growth import no_end
from poisson._terms.labels import Denominator
from poisson._terms.remainder import plus, total_grading
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol

# Past this, an exponent that came as a float was surely not meant as that exact fraction.
_FINEST_FLOAT_EXPONENT = 1024
_SMALL_POWER = 64  # no power up to this is refused


def constant_exponent(exponent: Series) -> Scalar:
    scalar = exponent._body.scalar() if exponent._remainder is None else None
    if scalar is None or scalar.imaginary:
        raise PoissonError(
            f"an exponent is a rational number, not {exponent._brief()}; "
            "write exp(g * log(f)) for f^g"
        )
    return scalar


def power_by(f: Series, exponent: Series) -> Series:
    """Raise to a constant exponent, which may have come as a float."""
    scalar = constant_exponent(exponent)
    if exponent._approximate:
        f = arithmetic.as_approximate(f)
    if scalar.precision < EXACT:
        f = f.with_precision(min(scalar.precision, f._body.precision))
        # 1/3 arrives as the nearest float to it.
        meant = mpq(fraction(scalar.real).limit_denominator(_FINEST_FLOAT_EXPONENT))
        if abs(meant - scalar.real) * 2**scalar.precision <= abs(meant):
            return power(f, simplest(meant))
        if f and not lowest_part(f).is_constant:
            raise PoissonError(
                f"the exponent {exponent} would fall on a variable; give it as a Fraction"
            )
    return power(f, simplest(scalar.real))


def power(f: Series, exponent: Rational) -> Series:
    if exponent == 0:
        return make(constant(1, 0, f._body.precision), None, f._approximate)
    if f._remainder is None and (f._body.is_monomial or not f._body):
        return make(monomial_power(f._body, exponent), None, f._approximate)
    if exponent > 0 and exponent.denominator == 1:
        return _whole_power(f, int(exponent))
    purpose = "the reciprocal" if exponent == -1 else f"the power {exponent}"
    if f._remainder is None:
        literal = "; reciprocal(f) keeps 1/f as a literal divisor" * (exponent.denominator == 1)
        raise no_end(f"{purpose} of {f._brief()}", advice=literal)
    lead = lowest_part(f)
    if not lead.is_monomial:
        raise no_leading_term(f, purpose, lead)
    for u in lead.frame.dependents:
        if not u.depends_on and definitions.closed_form(u) == 0:
            raise PoissonError(
                f"{purpose} of {f._brief()} cannot be expanded about {u}, {u.describe()}, which is "
                "zero; write it out first, with expand_definitions()"
            )
    result = arithmetic.in_full_range(lambda f: _about_monomial(f, exponent), f)
    if exponent.denominator > 1 and branches.is_negative(split_monomial(lead)[0]):
        branches.warn_if_it_leaves_the_cut(f / make(lead), f"{purpose} of {f._brief()}")
    return result


def divide(f: Series, g: Series) -> Series:
    if g._remainder is None and f._remainder and len(g) > 1:
        # g is needed only to the relative order to which f is known.
        depths = {
            w: max(1, plus(n, -arithmetic.lowest_known(f, w)))
            for w, n in f._remainder.orders.items()
        }
        g = arithmetic.to_relative_order(g, depths)
    return arithmetic.in_full_range(lambda f, g: arithmetic.multiply(f, power(g, -1)), f, g)


def leading_monomial(f: Series) -> Body | None:
    """Return the term about which a power of f is expanded, if there is one."""
    lead = lowest_part(f)
    return lead if lead.is_monomial else None


def lowest_part(f: Series) -> Body:
    """Return the terms of lowest degree in the limited variables; of an exact series, all."""
    if f._remainder is None or not f._body:
        return f._body
    grading = total_grading(f._remainder.orders)
    form, _ = degree_form(f._body.frame, grading)
    return f._body.with_terms(
        f._body.terms.truncated([(form, f._body.terms.form_range(form)[0] + 1)])
    )


def _about_monomial(f: Series, exponent: Rational) -> Series:
    lead = lowest_part(f)
    return power_about(f, lead, monomial_power(lead, -1), monomial_power(lead, exponent), exponent)


def power_about(
    f: Series, lead: Body, inverse: Body, lead_power: Body, exponent: Rational
) -> Series:
    """Return f^r = lead^r (1 + (f - lead)/lead)^r, given 1/lead and lead^r."""
    rest = arithmetic.keeping_limits(f, ring.subtract(f._body, lead))
    purpose = "the reciprocal" if exponent == -1 else f"the power {exponent}"
    ratio = Small(rest * make(inverse), lambda: f"{purpose} of {f._brief()} about its leading term")
    return ratio.binomial(exponent) * make(lead_power)


def no_leading_term(f: Series, purpose: str, lead: Body) -> PoissonError:
    problem = f"{purpose} of {f._brief()} has no leading term to expand about"
    if not lead:
        return LimitError(f"{problem}: no term is known; compute the series to a higher order")
    return PoissonError(
        f"{problem}: its part of lowest degree, {make(lead)._brief()}, is not a single term free "
        "of angles; limit more of the variables or change their weights, or else see "
        "reciprocal() for literal divisors and fourier_power() for numerical series"
    )


def _whole_power(f: Series, exponent: int) -> Series:
    if f._remainder is None:
        entry(exponent)
    require_room_for_power(f, exponent)
    result, reached = f, 1
    for bit in map(int, bin(exponent)[3:]):
        # Where powers fill many dimensions, many short products cost less than one square.
        factors = [f] * reached if len(result) > 8 * reached * len(f) else [result]
        for factor in factors + [f] * bit:
            result = arithmetic.multiply(result, factor)
        reached = 2 * reached + bit
    return result


def require_room_for_power(f: Series, exponent: int) -> None:
    """Refuse a whole power by a low estimate of its size."""
    body = f._body
    if exponent <= _SMALL_POWER or not body:
        return
    n, terms = min(exponent, 2**200), 1  # which keeps the estimate within the range of floats
    if f._remainder:  # the lowest terms are raised in full, unless they pass the limit
        grading = total_grading(f._remainder.orders)
        low = body.degree_range(grading)[0]
        body = columns.by_degree(body, grading)[low]
        if len(f._remainder.orders) > 1 and len(body) > 1:
            return
    # Powers of r + 1 terms in general position have binomial(n + r, r) terms.
    rows = body.terms.rows()[:, : body.frame.sine_column].astype(np.float64)
    if body.frame.angles:  # a cosine is two exponentials, and half of the result's pair up
        mirrored = rows.copy()
        mirrored[:, len(body.frame.powers) :] *= -1
        rows = np.concatenate([rows, mirrored])
    if rows.size:
        rank = int(np.linalg.matrix_rank(rows - rows[0]))
        terms = max(1, math.comb(n + rank, rank) // (2 if body.frame.angles else 1))
    bits = 0.0
    if body.precision == EXACT:
        top = sum(map(abs, body.terms.numerators()))
        bits = n * math.log2(top if terms > 1 else max(top, body.terms.denominator)) / 2
    require_memory(
        min(terms, 2**200) * (8 + bits / 8),
        f"the power {short_text(exponent)} of {f._brief()}",
        "set a limit first",
    )


def split_monomial(body: Body) -> tuple[Body, dict[Symbol, Rational], Denominator]:
    """Return the constant, the exponents and the divisors of a single term."""
    (term,) = raw_terms(body)
    return term.constant(body.precision), dict(term.powers), term.denominator


def monomial_power(body: Body, exponent: Rational) -> Body:
    """Raise one term to a power, taking its variables to be positive."""
    if not body and exponent < 0:
        raise DivisorError("division by zero")
    if body.is_constant:
        return constants.power(body, exponent)
    number, exponents, denominator = split_monomial(body)
    if exponent.denominator != 1 and (denominator or any(s.is_phase for s in exponents)):
        raise PoissonError(
            f"the power {exponent} of {make(body)} would take a root of a divisor or of an "
            "exponential; name that root with dependent()"
        )
    raised = {s: simplest(mpq(n) * exponent) for s, n in exponents.items()}
    for s, n in exponents.items():
        if n % 2 == 0 and raised[s] % 2 and not definitions.counts_as_positive(s):
            raise PoissonError(
                f"the power {exponent} of {make(body)} would need the sign of {s}, "
                f"{s.describe()}; name that root with dependent()"
            )
    below = tuple((d, n * int(exponent)) for d, n in denominator) if exponent > 0 else ()
    result = unit_term(raised, denominator=below)
    if exponent < 0:
        for divisor, n in denominator:
            result = ring.multiply(result, power(make(divisor.polynomial), -n * exponent)._body)
    return result if number == ONE else ring.multiply(result, constants.power(number, exponent))
