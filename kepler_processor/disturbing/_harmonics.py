"""Solid harmonics by Cunningham's (1970) recurrences (Brumberg, chapter 5, §2).

The interior harmonics V_lm = r^l P_l^m(sin latitude) exp(i m longitude) follow from V_00 = 1 by

    V_(l+1,l+1) = (2l + 1) (x + iy) V_ll,
    (l - m + 1) V_(l+1,m) = (2l + 1) z V_lm - (l + m) r^2 V_(l-1,m).

The exterior ones are 1/r times the interior ones at the inverse point (x, y, z)/r^2. The same code
runs on numbers, arrays and series.
"""

# A number is a `SeriesLike` too; the first overload that fits is meant.
# mypy: disable-error-code="overload-overlap"

import sys
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from kepler_processor import _limits
from poisson.internal.arguments import as_result, real_array, together, whole_number
from poisson.internal.types import Floats, SeriesLike
from poisson.internal.work import require_memory, warn

T = TypeVar("T")
Table: TypeAlias = dict[tuple[int, int], tuple[T, T]]  # the cosine and sine parts, by (l, m)
Gradients: TypeAlias = Table[tuple[T, T, T]]
# A series converts to a float, and so is a `Real`; this is a position that holds none.
Numerical: TypeAlias = Sequence[float | Fraction | Sequence[float] | NDArray[Any]] | NDArray[Any]
Position: TypeAlias = Sequence[SeriesLike] | Numerical

_ENTRY = 200  # bytes, for the key and the pair of one harmonic


def _read_degree(degree: object) -> int:
    return whole_number(degree, "the degree", least=0, most=_limits.DEGREE)


def _read_position(position: Any) -> list[Any]:
    is_sequence = np.iterable(position) and hasattr(position, "__len__")
    if not is_sequence or isinstance(position, ps.Series) or len(list(islice(position, 4))) != 3:
        raise ps.PoissonError(
            f"a position is (x, y, z), each a number, an array or a series, not {position!r}"
        )
    if any(isinstance(x, ps.Series) for x in position):
        return list(map(ps.Series, position))
    return list(together(*(real_array(x, "the position") for x in position)))


def _inverse_radius(square: Any) -> Any:
    if not isinstance(square, ps.Series):
        if not square.all():
            raise ps.PoissonError("an exterior harmonic has no value at the origin")
        return square**-0.5
    square = square.reduce()
    if square.limits or len(square) < 2:
        return square ** Fraction(-1, 2)
    return 1 / ps.dependent("r", "sqrt", square)


def _warn_of_underflow(radius: Any, power: int) -> None:
    if (power * np.log2(radius[radius > 0]) < sys.float_info.min_exp).any():
        warn(
            f"r^{power} is below the range of floats, so the harmonics of the highest degrees lose "
            "their digits or are 0; give the position in units of the body's radius"
        )


def _table(position: Any, degree: int, interior: bool) -> dict[tuple[int, int], Any]:
    x, y, z = _read_position(position)
    size = _ENTRY + 16 * (1 if isinstance(x, ps.Series) else x.size)
    require_memory(degree**2 / 2 * size, f"the harmonics through the degree {degree}")
    square = x * x + y * y + z * z
    if not isinstance(square, ps.Series):
        _warn_of_underflow(np.hypot(np.hypot(x, y), z), degree if interior else -degree - 1)
    if interior:
        start = 0 * square + 1
    else:
        start = _inverse_radius(square)
        square = start * start
        x, y, z = x * square, y * square, z * square
    table, zero = {(0, 0): (start, 0 * start)}, (0 * start, 0 * start)
    for l in range(degree):
        cosine, sine = table[l, l]
        _as_results((cosine, sine))  # an overflow ends the work here
        for m in range(l + 1):
            table[l + 1, m] = tuple(
                ((2 * l + 1) * z * last - (l + m) * square * before) / (l - m + 1)
                for last, before in zip(table[l, m], table.get((l - 1, m), zero), strict=True)
            )
        turned = x * cosine - y * sine, x * sine + y * cosine
        table[l + 1, l + 1] = tuple((2 * l + 1) * part for part in turned)
    return table


def _as_results(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_results, value))
    return value if isinstance(value, ps.Series) else as_result(value, "a harmonic of this degree")


@overload
def solid_harmonics(
    position: Numerical, degree: int, *, interior: bool = False
) -> Table[float | Floats]: ...
@overload
def solid_harmonics(
    position: Position, degree: int, *, interior: bool = False
) -> Table[ps.Series]: ...
def solid_harmonics(position: Position, degree: int, *, interior: bool = False) -> Table[Any]:
    """Return {(l, m): (cosine part, sine part)} of P_l^m(sin latitude) exp(i m longitude)/r^(l+1).

    `interior` gives r^l in place of 1/r^(l+1). They are not normalised, and have no factor (-1)^m.
    The position is (x, y, z), as numbers, arrays or series. Where the radius of exact series is no
    series, it is the dependent variable r.

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.solid_harmonics(ps.variables("x y z"), 2, interior=True)[2, 2]
    (3*x^2 - 3*y^2, 6*x*y)
    """
    with np.errstate(over="ignore", invalid="ignore"):
        table = _table(position, _read_degree(degree), interior)
    return {index: _as_results(parts) for index, parts in table.items()}


@overload
def solid_harmonic_gradients(
    position: Numerical, degree: int, *, interior: bool = False
) -> Gradients[float | Floats]: ...
@overload
def solid_harmonic_gradients(
    position: Position, degree: int, *, interior: bool = False
) -> Gradients[ps.Series]: ...
def solid_harmonic_gradients(
    position: Position, degree: int, *, interior: bool = False
) -> Gradients[Any]:
    """Return the gradients of the cosine and sine parts of `solid_harmonics`, by (l, m).

    Each is a sum of harmonics of the neighbouring degree, so none is singular at the poles.

    >>> import kepler_processor as kp
    >>> kp.solid_harmonic_gradients([0, 0, 2], 0)[0, 0][0][2]
    -0.25
    """
    top, gradients = _read_degree(degree), {}
    with np.errstate(over="ignore", invalid="ignore"):
        table = _table(position, top + (not interior), interior)
        zero = (0 * table[0, 0][0],) * 2
        for l in range(top + 1):
            for m in range(l + 1):
                # With V of the neighbouring degree and k = `vertical`, d/dz gives k V_m,
                # d/dx + i d/dy gives -V_(m+1), and d/dx - i d/dy gives k (k - 1) V_(m-1).
                beside, vertical = (l - 1, l + m) if interior else (l + 1, m - l - 1)
                up, level, down = (table.get((beside, m + step), zero) for step in (1, 0, -1))
                down = [vertical * (vertical - 1) * part for part in down] if m else [-up[0], up[1]]
                of_cosine = (down[0] - up[0]) / 2, -(up[1] + down[1]) / 2, vertical * level[0]
                of_sine = (down[1] - up[1]) / 2, (up[0] + down[0]) / 2, vertical * level[1]
                gradients[l, m] = _as_results((of_cosine, of_sine))
    return gradients
