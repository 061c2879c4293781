"""Lie transforms, in the forms of Deprit (1969) and Hori (1966)."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import poisson as ps
from algorithms.normalisation._homological import scale_of
from algorithms.normalisation._lie import CanonicalChange, LieSeries
from algorithms.normalisation._perturbed import Perturbed
from algorithms.normalisation._phase_space import Field, along
from algorithms.normalisation._result import Normalisation
from poisson.internal import progress


def deprit(
    hamiltonian: object,
    angles: Any,
    actions: Any,
    *,
    parameter: Any,
    order: int,
    fast: Any = None,
    resonances: Any = (),
    tolerance: object = 0,
    form: Literal["deprit", "hori"] = "deprit",
) -> Normalisation:
    """Remove the fast angles from a Hamiltonian through an order, by a Lie transform.

    The generator W starts at the first order in the parameter eps. The old variables x follow
    eps dx/d(eps) = {x, W} from the new ones at eps = 0. In Hori's form they are exp(L) of the new
    ones, with L f = {f, W}. The new variables keep the old names. For the arguments, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.deprit(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=4)
    >>> rotor.normal_form
    I^2/2 + eps^2/(4*I^2) + 5*eps^4/(64*I^6) + O(eps^5)
    """
    if form not in ("deprit", "hori"):
        raise ps.PoissonError(f"the form is 'deprit' or 'hori', not {form!r}")
    problem = Perturbed.read(hamiltonian, angles, actions, parameter, order)
    inert, parts, equation = problem.split(fast, resonances, tolerance)
    triangle = (_HoriTriangle if form == "hori" else _DepritTriangle)(parts[0])
    normal, generators = [parts[0]], list[ps.Series]()
    with progress("Lie transform", len(parts) - 1) as advance:
        for part in parts[1:]:
            known = triangle.extend(part)
            scale = scale_of(*zip(generators, reversed(triangle.rows[0][1:-1]), strict=True))
            kept, solution = equation.periodic(known, scale)
            generators.append(triangle.weight() * solution)
            triangle.close(problem.space.field(generators[-1]), kept - known)
            normal.append(kept)
            advance()
    reach = len(generators)
    generator = problem.grading.cut(ps.total(generators), reach)
    change = (LieSeries if form == "hori" else DepritTransform)(
        generator, problem.space, problem.grading, reach
    )
    return problem.result(inert + ps.total(normal), [change], [equation])


class _Triangle:
    """rows[k][n] is the part of order n in the kth Lie derivative, for n >= k."""

    def __init__(self, unperturbed: ps.Series) -> None:
        self.rows = [[unperturbed]]
        self.fields: list[Field] = []
        self.within: ps.Series | None = None

    def weight(self) -> int:
        """Return the factor by which the newest generator exceeds the solution of its equation."""
        return 1

    def _brackets(self, k: int, n: int) -> Iterator[ps.Series]:
        """Yield what the known generators make of row k - 1 at order n."""
        for j, field in enumerate(self.fields[: n - k + 1], start=1):
            yield along(field, self.rows[k - 1][n - j], self.within)

    def _open(self, part: ps.Series) -> int:
        self.rows[0].append(part)
        n = len(self.rows)
        self.rows.append([ps.Series(0)] * n)
        return n


class _HoriTriangle(_Triangle):
    """Row k is L^k f / k!."""

    def extend(self, part: ps.Series) -> ps.Series:
        """Take the next order of f, and transform it but for the generator of that order."""
        n = self._open(part)
        for k in range(1, n + 1):
            self.rows[k].append(ps.total(self._brackets(k, n)) / k)
        return ps.total(row[n] for row in self.rows)

    def close(self, field: Field, effect: ps.Series) -> None:
        """Take the generator of the newest order, with what it adds to the transform."""
        self.fields.append(field)
        self.rows[1][-1] += effect


class _DepritTriangle(_Triangle):
    """Row k is (d/d eps + L)^k f, times eps^k."""

    def weight(self) -> int:
        return len(self.rows) - 1

    def extend(self, part: ps.Series) -> ps.Series:
        n = self._open(part)
        for k in range(1, n + 1):
            self.rows[k].append(
                ps.total([(n - k + 1) * self.rows[k - 1][n], *self._brackets(k, n)])
            )
        return self.rows[n][n] / math.factorial(n)

    def close(self, field: Field, effect: ps.Series) -> None:
        self.fields.append(field)
        for k, row in enumerate(self.rows[1:], start=1):
            row[-1] += math.perm(self.weight(), k) * effect


class DepritTransform(CanonicalChange):
    """The flow in eps of a generator that itself depends on eps."""

    def to_new(self, f: ps.Series) -> ps.Series:
        triangle = _DepritTriangle(f)
        triangle.fields, triangle.within = self._fields(), self._limited(f)
        return ps.total(
            [triangle.within, *(triangle.extend(ps.Series(0)) for _ in triangle.fields)]
        )

    def to_old(self, f: ps.Series) -> ps.Series:
        """The result g is constant along the flow: eps dg/d(eps) + {g, W} = 0."""
        fields, within, parts = self._fields(), self._limited(f), [f]
        for n in range(1, self.order + 1):
            earlier = zip(fields, reversed(parts), strict=False)
            parts.append(-ps.total(along(field, g, within) for field, g in earlier) / n)
        return ps.total([within, *parts[1:]])

    def _fields(self) -> list[Field]:
        return [self.space.field(part) for (part,) in self.orders().values()]
