"""Pictures of series. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from poisson._algebra import complex_forms
from poisson._algebra.sums import total
from poisson._base.arrays import Floats
from poisson._base.memory import require_memory
from poisson._base.numbers import FLOAT
from poisson._base.underflow import SilentUnderflow
from poisson._core.arguments import as_grading, as_mapping, as_series, by_symbol
from poisson._core.types import (
    ByVariable,
    Number,
    Numbers,
    Reals,
    SeriesLike,
    VariableLike,
    Weights,
)
from poisson._core.value import Series, make, variable_of
from poisson._errors import PoissonError
from poisson._numerical.evaluation import evaluate
from poisson._terms import columns as _columns
from poisson._terms.body import Body, canonical_form
from poisson._terms.frames import frame_of
from poisson._terms.remainder import total_grading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED_PEAKS = 5
_BYTES_FOR_A_POINT, _BYTES_FOR_A_PEAK = 100, 600  # roughly what Matplotlib takes


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise PoissonError(
            "plots need Matplotlib; install the extra, poisson-series[plot]"
        ) from None


def _axes(given: Axes | None, x: str, y: str) -> Axes:
    if given is None:
        require_matplotlib()
        from matplotlib import pyplot

        given = pyplot.subplots(layout="constrained")[1]
    given.set_yscale("log")
    given.set_xlabel(x, parse_math=False)
    given.set_ylabel(y, parse_math=False)
    given.grid(alpha=0.3)
    return given


def _require_something(values: Any) -> None:
    if not np.any(np.asarray(values) > 0):
        raise PoissonError("every value to be drawn is zero, and the scale is logarithmic")


def _require_room(points: int, bytes_each: int) -> None:
    require_memory(points * bytes_each, f"a plot of {points} points", "draw fewer")


def _amplitudes(f: Series, values: Mapping[Any, Any]) -> tuple[list[list[int]], Floats]:
    """Return the multipliers of each argument, and its amplitude."""
    angles = f._body.frame.angles
    if f._body.precision > FLOAT and values:
        # Putting in floats would lose the digits of terms that cancel, which `evaluate` keeps.
        with suppress(PoissonError):  # the other way names the fault, or takes series as values
            return _summed_amplitudes(f._body, values)
    with SilentUnderflow():  # an amplitude below all floats is not drawn
        numbers = f.subs(values).to_float()
    body = numbers._body
    if body.frame.powers or body.has_divisors:
        pure_angles = set(angles).difference(body.frame.powers)
        missing = [x for x in numbers.variables if x._symbol not in pure_angles]
        raise PoissonError(
            "a spectrum needs a number for each power variable, but "
            f"{', '.join(map(str, missing))} has none"
        )
    rows, classes = _columns.classify(body, _columns.multiplier_forms(body, angles))
    amplitudes = np.zeros(len(rows))
    np.hypot.at(amplitudes, classes, body.terms.floats())  # squares might leave the range
    return rows, amplitudes


def _summed_amplitudes(body: Body, values: Mapping[Any, Any]) -> tuple[list[list[int]], Floats]:
    frame = body.frame
    forms = [*_columns.multiplier_forms(body, frame.angles), [(frame.sine_column, 1)]]
    rows, classes = _columns.classify(body, forms)
    bare = frame_of(frame.unit_of, [])
    columns = [[(j, 1)] for j in range(len(frame.powers))]
    columns += [[], [(frame.divisor_column, 1)], [(frame.radical_column, 1)]]
    parts = body.terms.partitioned(classes, len(rows))
    repacked = (part.repacked(len(bare.powers), 0, columns) for part in parts)
    factors = [make(canonical_form(bare, x, body.precision, body.labels)) for x in repacked]
    amplitudes: dict[tuple[int, ...], float] = {}
    for row, factor in zip(rows, evaluate(factors, values, precision=FLOAT), strict=True):
        if np.ndim(factor):
            raise PoissonError("a spectrum is drawn at one point")
        if factor:
            argument = tuple(row[:-1])
            amplitudes[argument] = math.hypot(amplitudes.get(argument, 0), abs(factor))
    return list(map(list, amplitudes)), np.array(list(amplitudes.values()))


def plot_spectrum(
    series: SeriesLike,
    values: ByVariable[SeriesLike] | None = None,
    *,
    frequencies: ByVariable[SeriesLike] | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw the amplitude of each argument, at these values of the power variables; return the axes.

    The amplitude joins the sine and the cosine. It stands over the argument's frequency, if those
    of the angles are given, and else over its rank. The largest are labelled.

    >>> import poisson as ps
    >>> axes = ps.plot_spectrum(ps.parse("e cos M + e^2 sin 2M"), {"e": 0.1}, frequencies={"M": 1})
    >>> axes.lines[0].get_ydata().round(3)
    array([0.1 , 0.01])
    """
    f = complex_forms.to_trigonometric(as_series(series).without_limits())
    angles = f._body.frame.angles
    point = as_mapping({} if values is None else values, "the values")
    sizes = {x: value for x, value in point.items() if str(x) not in map(str, angles)}
    rows, amplitudes = _amplitudes(f, sizes)
    _require_something(amplitudes)
    _require_room(len(rows), _BYTES_FOR_A_PEAK)
    order = np.argsort(-amplitudes, kind="stable")
    multipliers = np.array(rows).reshape(len(rows), len(angles))[order]
    if frequencies is None:
        places = np.arange(1.0, len(order) + 1)
    else:
        rates = by_symbol(frequencies, "the frequencies", f)
        if missing_rates := [s.name for s in angles if s not in rates]:
            raise PoissonError(f"the angle {missing_rates[0]} has no frequency")
        places = np.abs(multipliers @ [float(as_series(rates[s]).evaluate(point)) for s in angles])
    axes = _axes(axes, "rank" if frequencies is None else "frequency", "amplitude")
    heights = amplitudes[order]
    (dots,) = axes.plot(places, heights, "o", markersize=4 if len(order) < 200 else 1.5)
    bottom = heights[heights > 0].min() / 3
    axes.vlines(places, bottom, heights, color=dots.get_color(), linewidth=0.5, alpha=0.4)
    for place, height, k in zip(places, heights, multipliers[:_LABELLED_PEAKS], strict=False):
        label = str(total(int(n) * variable_of(s) for n, s in zip(k, angles, strict=True)))
        axes.annotate(
            label, (place, height), (4, 2), textcoords="offset points", fontsize=8, parse_math=False
        )
    return axes


def _orders(f: Series, over: Any) -> dict[Any, Series]:
    if over is None and f._remainder:
        grading, scale = total_grading(f._remainder.orders), 1
    else:
        grading, scale = as_grading(() if over is None else (over,), f)
    return {float(n / scale): make(x) for n, x in _columns.by_degree(f._body, grading).items()}


def plot_orders(
    series: SeriesLike,
    sizes: ByVariable[Number] | None = None,
    *,
    over: Weights | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw the `norm` of the terms of each degree, at these sizes; return the axes.

    The degree counts the variables `over`; by default those of the limits, or else all.

    >>> import poisson as ps
    >>> ps.plot_orders(ps.parse("1/(1 - e) + O(e^3)"), {"e": 0.5}).lines[0].get_ydata()
    array([1.  , 0.5 , 0.25])
    """
    norms = {degree: part.norm(sizes) for degree, part in _orders(as_series(series), over).items()}
    _require_something(list(norms.values()))
    axes = _axes(axes, "order", "sum of amplitudes")
    axes.plot(list(norms), list(norms.values()), "o-")
    axes.xaxis.get_major_locator().set_params(integer=True)
    return axes


def plot_error(
    series: SeriesLike,
    reference: Series | Numbers,
    values: ByVariable[Series | Numbers],
    *,
    against: VariableLike | Reals | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw the distance of a series from a reference, at arrays of values; return the axes.

    The reference is an array of true values, or another series. The horizontal axis is the variable
    or the array `against`; by default the one variable that is given an array.

    >>> import numpy as np, poisson as ps
    >>> e = np.array([0.1, 0.2])
    >>> ps.plot_error(ps.parse("1 + e"), 1 / (1 - e), {"e": e}).lines[0].get_ydata().round(4)
    array([0.0111, 0.05  ])
    """
    point = {str(x): value for x, value in as_mapping(values, "the values").items()}
    if against is None:
        varying = [name for name, value in point.items() if np.ndim(value)]
        if len(varying) != 1:
            raise PoissonError(
                f"{len(varying)} variables are given arrays, so say in `against` what to draw the "
                "error over"
            )
        against = varying[0]
    is_name = isinstance(against, str | Series)
    if is_name and str(against) not in point:
        raise PoissonError(f"no value is given for {against}")
    truth = reference.evaluate(point) if isinstance(reference, Series) else reference
    ours = as_series(series).evaluate(point)
    try:
        places = np.asarray(point[str(against)] if is_name else against, dtype=np.float64)
        difference = np.asarray(ours, np.complex128) - np.asarray(truth, np.complex128)
        errors = np.broadcast_to(np.abs(difference), places.shape)
    except (TypeError, ValueError):
        raise PoissonError(
            "the reference and the values must be numbers, in arrays of one length"
        ) from None
    _require_room(errors.size, _BYTES_FOR_A_POINT)
    _require_something(errors)
    axes = _axes(axes, str(against) if is_name else "", "error")
    axes.plot(places.ravel(), np.where(errors > 0, errors, math.nan).ravel(), linewidth=1)
    # One point where the error happens to vanish must not flatten all the rest.
    axes.set_ylim(bottom=max(axes.get_ylim()[0], np.percentile(errors[errors > 0], 1) / 100))
    return axes
