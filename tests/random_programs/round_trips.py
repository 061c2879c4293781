"""Does a result come back whole from text, from the saved formats, from pickle and from SymPy?"""

import pickle

import sympy

import poisson as ps
from random_programs.agreement import SUMMING_BITS, Mismatch
from random_programs.points import Outside, mp
from random_programs.summing import (
    definition_of,
    least_precision,
    size_of,
    terms_of,
    value_of,
    variables_of,
)

SUFFIXES = ("pst", "psb", "csv", "json")


def _require_same(series, back):
    if back != series or back.precision != series.precision:
        raise Mismatch(f"it comes back as {back}")


def _require_whole(series, back):
    _require_same(series, back)
    # What the unknown terms may hold is not printed, and == ignores it.
    if back._remainder != series._remainder:
        raise Mismatch(f"{series._remainder} comes back as {back._remainder}")


def through_text(series, point):
    back = ps.parse(str(series), variables=series.variables)
    precisions = {divisor.precision for term in terms_of(series) for divisor in term.divisors}
    if str(series) == "0":  # which has no digits to tell its precision
        back = back.with_precision(series.precision)
    # Text cannot give a divisor a precision of its own, by docs/input.md.
    if precisions <= {None, series.precision} or back.limits != series.limits:
        _require_same(series, back)
    else:
        _require_value(series, lambda: value_of(back, point), point, f"it comes back as {back}")


def through_pickle(series):
    _require_whole(series, pickle.loads(pickle.dumps(series)))


def through_file(series, path):
    series.save(path)
    _require_whole(series, ps.load(path))
    path.unlink()


def through_sympy(series, point):
    """SymPy keeps no limits and may regroup the divisors, so only the value must come back."""
    back = ps.from_sympy(series.to_sympy(), variables=series.variables)
    if back != series.without_limits():
        _require_value(series, lambda: value_of(back, point), point, f"it comes back as {back}")


def through_sympy_definitions(series, point):
    functions = {d.function for d in map(definition_of, variables_of(series).values()) if d}
    # SymPy has no function for Kepler's equation.
    if functions <= {"pi", "phase"} or "kepler_motion" in functions:
        return
    expression = series.to_sympy(definitions=True)

    def value():
        values = {x: sympy.Float(point[x.name], 40) for x in expression.free_symbols}
        return mp.mpc(*(mp.mpf(str(x)) for x in expression.xreplace(values).n(40).as_real_imag()))

    _require_value(series, value, point, f"it is written out as {expression}")


def _require_value(series, value, point, message):
    bits = min(least_precision(series) or 100, 100) - 16
    with mp.workprec(SUMMING_BITS):
        try:
            expected, size = value_of(series, point), size_of(series, point)
        except (Outside, ZeroDivisionError):
            return
        if not abs(value() - expected) <= mp.ldexp(size + 1, -bits):
            raise Mismatch(message)
