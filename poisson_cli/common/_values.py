"""Values given as name=value, and what is computed at them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Rational
from typing import Any

import numpy as np
import typer

import poisson as ps
from poisson.internal.arguments import normal_name

_POINTS_IN_A_RANGE = 500
_MOST_DIGITS = 10**8
_PLAIN = re.compile(r"\s*[-+]?[0.]*[1-9][0-9.]*\s*")  # a bare number other than zero


def _number(text: str, precision: int | None) -> Any:
    bare = text.strip().removesuffix("deg").removesuffix("°")
    try:
        number = ps.parse(bare, precision=precision) * (1 if bare == text.strip() else ps.pi / 180)
        return number.evaluate({}, precision=precision)
    except ps.PoissonError as error:
        raise typer.BadParameter(f"{text!r} is not a number: {error}") from None


def assignments(given: Sequence[str] | None, precision: int | None = None) -> dict[str, Any]:
    """Read such as e=0.1, M=pi/3, i=30deg, the list e=0.1,0.2, and the range e=0..0.5."""
    values: dict[str, Any] = {}
    for item in given or ():
        name, sign, text = (part.strip() for part in normal_name(item).partition("="))
        if not sign or not name or name in values:
            raise typer.BadParameter(f"{item!r} is not name=value, or repeats a name")
        pieces = re.split(r",|\.\.", text)
        if re.search("deg|°", text) and (bare := next(filter(_PLAIN.fullmatch, pieces), None)):
            raise typer.BadParameter(f"in {item!r}, {bare} would be in radians; put deg after each")
        if ".." in text:
            ends = [complex(_number(end, None)).real for end in text.split("..", 1)]
            values[name] = np.linspace(ends[0], ends[1], _POINTS_IN_A_RANGE)
        else:
            numbers = [_number(piece, precision) for piece in text.split(",")]
            values[name] = numbers if len(numbers) > 1 else numbers[0]
    return values


def with_dates(source: object, values: Mapping[str, Any]) -> dict[str, Any]:
    """For a published theory, jd stands for the time and all the angles."""
    if not isinstance(source, ps.Theory) or "jd" not in values:
        return dict(values)
    return {**source.arguments(values["jd"]), **values}


def require_printable(series: Iterable[ps.Series], point: Mapping[str, Any]) -> None:
    """Exact values give an exact sum, whose digits grow with the exponents."""
    for f in series:
        held = [x for x in f.variables if x.name in point]
        if f and f.precision is None and all(isinstance(point[x.name], Rational) for x in held):
            digits = 0.0
            for x in (x for x in held if not x.is_angle):
                value = point[x.name]
                size = max(abs(value.numerator), value.denominator)
                digits += max(f.degree(x), -f.lowest_degree(x)) * math.log10(size)
            if digits > _MOST_DIGITS:
                raise ps.PoissonError(
                    f"the exact sum would have about {digits:.0e} digits, and the most is "
                    f"{_MOST_DIGITS:.0e}; give the values as decimals"
                )


def spelt(value: Any) -> str:
    if np.ndim(value):
        return ", ".join(map(spelt, np.ravel(value).tolist()))
    return str(ps.Series(value)).partition(" [")[0] if hasattr(value, "denominator") else str(value)
