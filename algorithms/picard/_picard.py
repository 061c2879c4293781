"""Reading the problem, and going through the span segment by segment."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import positive_number, read_span, read_vector
from algorithms._ellipses import ROUNDING, ellipse_of, mean_motion
from algorithms.picard._bases import Basis, ChebyshevBasis, Failure, PoissonBasis
from algorithms.picard._perturbers import PerturberLike, read_perturbers
from algorithms.picard._schemes import SCHEMES
from algorithms.picard._segment import Piece, Problem, Segment
from algorithms.picard._solution import PicardSolution
from poisson.internal.arguments import whole_number
from poisson.internal.types import Real, Reals, States
from poisson.internal.work import SilentUnderflow, progress, require_memory

_BASES: dict[str, type[Basis]] = {"chebyshev": ChebyshevBasis, "poisson": PoissonBasis}
_REVOLUTIONS = 2.2  # in the longest segment that is tried unasked
_MOST_HALVINGS = 10
_LEAST_SEGMENT_BYTES = 4000  # six series, with the objects that hold them


def picard_solution(
    position: Reals,
    velocity: Reals,
    span: Reals,
    *,
    perturbers: Iterable[PerturberLike],
    mu: Real = 1.0,
    scheme: int = 4,
    form: Literal["chebyshev", "poisson"] = "chebyshev",
    tolerance: Real | None = None,
    segments: int | None = None,
    max_iterations: int = 100,
) -> PicardSolution:
    """Return the perturbed motion of a body about a central one, from its state at the start.

    The departure s from the osculating ellipse xi, of radius rho, is found by iterating on
    s'' + S s = Q(s, t) (Broucke; Brumberg, chapter 7, §1). In the schemes 1 to 4, S is 0, n^2,
    mu/rho^3, and the gradient of mu xi/rho^3. `form` is "chebyshev" or "poisson". `span` is the
    end time, from 0, or (start, end), and may run backwards.

    A perturber is (GM, position, velocity), and then keeps to its ellipse under mu + GM; or it is
    (GM, function), where the function gives positions at an array of times. The iteration ends when
    no position changes by more than `tolerance`, a length, by default 1e-12 of the semi-major axis.
    `segments` fixes a number of equal parts of the span; otherwise a part that fails is halved.

    >>> import algorithms as al
    >>> planet = (1e-3, [0, 2, 0], [-0.7, 0, 0])
    >>> motion = al.picard_solution([1, 0, 0], [0, 1, 0.1], (0, 10), perturbers=[planet])
    >>> motion.position(10).round(6), motion.iterations
    (array([-0.936564, -0.407472, -0.04094 ]), 7)
    """
    state = read_vector(position, "the position"), read_vector(velocity, "the velocity")
    start, end = read_span(span)
    gm = positive_number(mu, "mu")
    if whole_number(scheme, "the scheme") not in SCHEMES:
        raise ps.PoissonError("the scheme must be 1, 2, 3 or 4")
    if not isinstance(form, str) or form not in _BASES:
        raise ps.PoissonError(f'the form must be "chebyshev" or "poisson", not {form!r}')
    a = float(ellipse_of(*state, gm, "the body").a)
    error = 1e-12 * a if tolerance is None else positive_number(tolerance, "the tolerance")
    if error < 16 * ROUNDING * a:
        raise ps.PoissonError(
            f"the tolerance {error:g} is lost in rounding; ask for {32 * ROUNDING * a:.0e} or more"
        )
    bodies = [body for body in read_perturbers(perturbers, gm, (start, end)) if body.gm]
    limit = whole_number(max_iterations, "max_iterations", least=1)
    problem = Problem(gm, bodies, start, int(scheme), _BASES[form], error, limit)

    revolutions = abs(end - start) * mean_motion(gm, a) / math.tau
    if revolutions > _bounds.PICARD_REVOLUTIONS:
        raise ps.PoissonError(
            f"{revolutions:.3g} revolutions are too many for a short-term theory, which takes at "
            f"most {_bounds.PICARD_REVOLUTIONS}; are the span and mu in the same units?"
        )
    if segments is None:
        count, halvings = math.ceil(revolutions / _REVOLUTIONS), _MOST_HALVINGS
    else:
        most = _bounds.PICARD_SEGMENTS
        count, halvings = whole_number(segments, "the number of segments", least=1, most=most), 0
    require_memory(count * _LEAST_SEGMENT_BYTES, f"{count} segments", "take a shorter span")
    length = abs(end - start) / count
    if revolutions / count < 16 * ROUNDING or length < 4 * math.ulp(max(abs(start), abs(end))):
        raise ps.PoissonError(
            f"a segment of length {length:.3g} is too short: it is lost in the rounding of the "
            "time or of the mean anomaly"
        )
    breaks, pieces = [start], []
    # What underflows is far below the tolerance.
    with progress("Picard's iteration", count) as advance, SilentUnderflow():
        for stop in np.linspace(start, end, count + 1)[1:].tolist():
            for time, piece in _pieces(problem, state, breaks[-1], stop, halvings):
                breaks.append(time)
                pieces.append(piece)
            state = pieces[-1].final_state
            advance()
    return PicardSolution(
        tuple(breaks),
        tuple(piece.coordinates for piece in pieces),
        tuple(piece.frequency for piece in pieces),
        tuple(piece.changes for piece in pieces),
        error,
    )


def _pieces(
    problem: Problem, state: States, begin: float, end: float, halvings: int
) -> list[tuple[float, Piece]]:
    """Solve from begin to end, in halves if need be. Return each end time with its piece."""
    segment = Segment(problem, state, begin, end)
    try:
        return [(end, segment.solve())]
    except Failure as failure:
        cause = str(failure)
    if not halvings:
        segment.explain_failure()
        raise ps.PoissonError(
            f"from the time {begin:.10g} to {end:.10g}, {cause}; take more segments, a higher "
            "scheme or a larger tolerance"
        )
    middle = (begin + end) / 2
    first = _pieces(problem, state, begin, middle, halvings - 1)
    return first + _pieces(problem, first[-1][1].final_state, middle, end, halvings - 1)
