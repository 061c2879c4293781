"""Taking whole turns off an angle."""

import math
from typing import Any

import gmpy2
import numpy as np


def about_zero(angle: Any) -> Any:
    """Reduce a number or an array, or its real part, to the range from -pi to pi.

    The arctangent of the sine and cosine is used, since subtracting a rounded 2 pi would add an
    error for each turn. An angle that is already in the range is returned as it came.
    """
    real = np.asarray(np.real(angle), dtype=np.float64)
    is_within = np.abs(real) <= math.pi
    if is_within.all():
        return angle
    if isinstance(angle, gmpy2.mpfr):
        with gmpy2.context(precision=angle.precision):
            return gmpy2.atan2(*gmpy2.sin_cos(angle))
    reduced = np.where(is_within, real, np.arctan2(np.sin(real), np.cos(real)))[()]
    return reduced + 1j * np.imag(angle) if np.iscomplexobj(angle) else reduced
