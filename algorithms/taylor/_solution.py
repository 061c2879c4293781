"""The solution of a polynomial system as one series in the time (Brumberg, chapter 4, §1).

With x = the sum of x_k t^k, the equation dx/dt = f(x) gives x_(k+1) = f_k/(k + 1). The coefficient
f_k of the polynomial f needs only x_0, ..., x_k, and comes from `_recurrences.py`.
"""

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import VariableDict
from algorithms.taylor._problem import Problem, read_problem
from poisson.internal.algebra import with_limit
from poisson.internal.arguments import whole_number
from poisson.internal.types import ByVariable, SeriesLike, VariableLike
from poisson.internal.work import require_memory

_LEAST_BYTES = 200  # of one coefficient, which is a series


def taylor_solution(
    equations: ByVariable[SeriesLike],
    initial: ByVariable[SeriesLike],
    order: int = 20,
    *,
    time: VariableLike | None = None,
) -> VariableDict[ps.Series]:
    """Solve dx/dt = equations[x] with x(0) = initial[x] as series through t^order.

    The right-hand sides are polynomials in the unknowns and the time. Their coefficients and the
    initial values are numbers of any kind, or series in other variables. `time` names the
    independent variable: by default that of ready-made `Equations`, or else t.

    >>> import algorithms as al, poisson as ps
    >>> x, y, a = ps.variables("x y a")
    >>> al.taylor_solution({x: y, y: -x - x**3}, {x: 1, y: 0}, order=6)[x]
    1 - t^2 + t^4/3 - 13*t^6/90 + O(t^7)
    >>> al.taylor_solution({x: x**2}, {x: a}, order=2)[x]
    a + a^2*t + a^3*t^2 + O(t^3)
    """
    order = whole_number(order, "the order", least=0, most=_bounds.TAYLOR_ORDER)
    problem = read_problem(equations, initial, time)
    _require_meaningful_limits(problem)
    nodes = len(problem.equations) + len(problem.recurrences.operations)
    require_memory(_LEAST_BYTES * nodes * order, f"the series through the order {order}")
    state = problem.state(ps.Series(0))
    expansions = problem.recurrences.expand(state, ps.Series(1), order, ps.sum_of_products)
    powers = [problem.time**k for k in range(order + 1)]
    sums = (ps.sum_of_products(zip(powers, terms, strict=True)) for terms in expansions)
    limited = (with_limit(f, order + 1, {problem.time: 1}) for f in sums)
    return VariableDict(zip(problem.equations, limited, strict=False))


def _require_meaningful_limits(problem: Problem) -> None:
    """Check that the unknown terms of the equations stay past their limits along the solution."""
    moving = {x.name for x in (*problem.equations, problem.time)}
    data = [*problem.initial, *problem.recurrences.weights]
    for x, f in problem.equations.items():
        for limit in f.limits:
            if moving & limit.weights.keys():
                raise ps.LimitError(
                    f"the equation for {x} is known only to {limit}, which says nothing of its "
                    "solution in powers of the time; solve its without_limits() if that is meant"
                )
            if any(g.lowest_degree(dict(limit.weights)) < 0 for g in data):
                raise ps.LimitError(
                    f"the equation for {x} is known only to {limit}, and a coefficient or an "
                    "initial value has a negative degree in that; rescale the unknowns"
                )
