"""Sundman's (1901) condition for the expansion in the eccentricities to converge."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import poisson as ps
from poisson.internal import checked_on_evaluation

_LAPLACE_LIMIT = 0.6627434193491816


class DivergenceWarning(UserWarning):
    """An expansion of a disturbing function was summed where it does not converge.

    With w the least root of w = e cosh w, let F and f be sqrt(1 + e^2) cosh w plus and minus
    e + sinh w. It converges for coplanar orbits where alpha F(e1) < f(e2).
    """


def _radii(e: Any) -> tuple[Any, Any]:
    """Return the least and greatest sizes of r/a, for complex eccentricities of this size."""
    size = np.minimum(np.abs(e), _LAPLACE_LIMIT)
    w = size * 1.0
    for _ in range(40):  # Newton's steps rise to the least root
        w = w - (w - size * np.cosh(w)) / np.maximum(1 - size * np.sinh(w), 1e-6)
    middle, reach = np.sqrt(1 + size**2) * np.cosh(w), size + np.sinh(w)
    return middle - reach, np.where(np.abs(e) < _LAPLACE_LIMIT, middle + reach, np.inf)


def _check(ratio: float | None, values: Mapping[str, Any]) -> None:
    alpha = values.get("alpha") if ratio is None else ratio
    if alpha is None:
        return
    alpha, e1, e2 = (
        np.asarray(x, dtype=np.complex128)
        for x in (alpha, values.get("e1", 0), values.get("e2", 0))
    )
    (_, farthest), (nearest, outermost) = _radii(e1), _radii(e2)
    if np.any((np.abs(alpha) * farthest >= nearest) | np.isinf(outermost)):
        warnings.warn(
            "these eccentricities and alpha break Sundman's condition, so the expansion diverges "
            "and more orders will not help; see legendre_expansion() and crossing_expansion()",
            DivergenceWarning,
            stacklevel=3,
        )


def watched(f: ps.Series, ratio: ps.Series | None) -> ps.Series:
    return checked_on_evaluation(f, partial(_check, None if ratio is None else float(ratio)))
