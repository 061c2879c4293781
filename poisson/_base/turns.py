"""Angles as numbers: taking whole turns off one, and the rotation by three of them."""

import math
from typing import Any

import gmpy2
import numpy as np

from poisson._base.arrays import Floats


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


def orbit_axes(i: Any, Omega: Any, omega: Any) -> Floats:
    """Return as rows the unit vectors to the pericentre, a quarter turn on, and to the pole.

    The angles are floats, or arrays of one shape, whose axes then come first. This is the transpose
    of SciPy's `Rotation.from_euler("ZXZ", [Omega, i, omega])`, which is too slow for the step of an
    integration and for long arrays.
    """
    cos, sin = (math.cos, math.sin) if isinstance(i, float) else (np.cos, np.sin)
    ci, cn, cw, si, sn, sw = cos(i), cos(Omega), cos(omega), sin(i), sin(Omega), sin(omega)
    pericentre = cw * cn - sw * sn * ci, cw * sn + sw * cn * ci, sw * si
    ahead = -sw * cn - cw * sn * ci, -sw * sn + cw * cn * ci, cw * si
    axes = np.array([pericentre, ahead, (si * sn, -si * cn, ci)])
    return axes if axes.ndim == 2 else np.moveaxis(axes, (0, 1), (-2, -1))
