"""The conditions for the expansions to converge, checked where a series takes numbers."""

import math
from typing import Any

import numpy as np

import poisson as ps
from poisson.internal.algebra import checked_on_evaluation
from poisson.internal.work import warn

_LAPLACE_LIMIT = 0.6627434193491816


class DivergenceWarning(UserWarning):
    """An expansion of elliptic motion or of a disturbing function was summed where it diverges.

    One in e and M converges at every M only for e below the Laplace limit, 0.6627. For two orbits
    the condition is Sundman's (1901). With w the least root of w = e cosh w, let F and f be
    sqrt(1 + e^2) cosh w plus and minus e + sinh w. It converges for coplanar orbits where
    alpha F(e1) < f(e2).
    """


def _largest(x: Any) -> float:
    return abs(x) if isinstance(x, float) else float(np.abs(x).max(initial=0))


def _laplace_limit(*parts: Any) -> None:
    """The eccentricity is one number, or the length of a vector of two."""
    known = [x for x in parts if x is not None]
    e = np.hypot(*map(abs, known)) if len(known) == 2 else max(known, default=0.0)
    if _largest(e) > _LAPLACE_LIMIT:
        warn(
            "the eccentricity is past the Laplace limit, 0.6627, so this series diverges at some "
            "mean anomalies and more orders will not help; use a closed form, or hansen_value()",
            DivergenceWarning,
        )


def _radii(e: Any) -> tuple[Any, Any]:
    """Return the least and greatest sizes of r/a, for complex eccentricities of this size."""
    w, library = e, math if isinstance(e, float) else np
    for _ in range(40):  # Newton's steps rise to the least root
        step = (e * library.cosh(w) - w) / (1 - e * library.sinh(w))
        w = w + step
        if _largest(step) < 1e-7:
            break
    middle, reach = (1 + e * e) ** 0.5 * library.cosh(w), e + library.sinh(w)
    return middle - reach, middle + reach


def _can_meet(alpha: Any, e1: Any, e2: Any) -> Any:
    """Say whether complex eccentricities of these sizes can make the distance zero."""
    return alpha * _radii(e1)[1] >= _radii(e2)[0]


def _sundman(*given: Any) -> None:
    values = [0.0 if x is None else x for x in given]
    alpha, e1, e2 = map(_largest, values)
    # The largest of each make the worst case, so the points need a look only if that fails.
    is_past_laplace = max(e1, e2) >= _LAPLACE_LIMIT
    if is_past_laplace or (_can_meet(alpha, e1, e2) and np.any(_can_meet(*map(np.abs, values)))):
        warn(
            "these eccentricities and alpha break Sundman's condition, so the expansion diverges "
            "and more orders will not help; see legendre_expansion() and crossing_expansion()",
            DivergenceWarning,
        )


def _legendre(inner: Any, outer: Any) -> None:
    if inner is not None and outer is not None and np.any(np.abs(inner) >= np.abs(outer)):
        warn(
            "the inner body gets as far from the centre as the outer one, so the expansion in the "
            "ratio of their distances diverges; see crossing_expansion()",
            DivergenceWarning,
        )


def within_laplace_limit(f: ps.Series, *eccentricity: ps.Series) -> ps.Series:
    return checked_on_evaluation(f, _laplace_limit, eccentricity)


def within_sundman(f: ps.Series, alpha: ps.Series, e1: ps.Series, e2: ps.Series) -> ps.Series:
    return checked_on_evaluation(f, _sundman, (alpha, e1, e2))


def within_radius(f: ps.Series, inner: ps.Series, outer: ps.Series) -> ps.Series:
    return checked_on_evaluation(f, _legendre, (inner, outer))
