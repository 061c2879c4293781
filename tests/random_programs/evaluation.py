"""Does `evaluate` agree with the sum of the terms?"""

import warnings

import kepler_processor as kp
from random_programs.agreement import SUMMING_BITS, Mismatch
from random_programs.points import Outside, mp, number
from random_programs.summing import least_precision, size_of, value_of, variables_of

_BITS = 90


def check(series, point):
    with mp.workprec(SUMMING_BITS):
        try:
            expected, size = value_of(series, point), size_of(series, point)
        except (Outside, ZeroDivisionError):
            return
        values = {name: float(x) for name, x in point.items() if name in variables_of(series)}
        bits = least_precision(series)
        if abs(expected) < mp.ldexp(size + 1, -200):  # a zero such as sin(pi) has no digits to keep
            size += 1
        elif bits is None:  # terms that cancel must cost no digits
            size = abs(expected)
        for precision, good_bits in [(None, 30), (_BITS, min(_BITS, bits or _BITS) - 12)]:
            if precision is None and size and not 1e-300 < size < 1e300:  # no float can hold it
                continue
            # A point may lie past the Laplace limit; the known terms have their sum all the same.
            with warnings.catch_warnings(action="ignore", category=kp.DivergenceWarning):
                value = series.evaluate(values, precision=precision)
            if not abs(number(value) - expected) <= mp.ldexp(size, -good_bits):
                raise Mismatch(
                    f"evaluate({values}, precision={precision}) gives {value}, "
                    f"but the terms come to {mp.nstr(expected, 30)}"
                )
