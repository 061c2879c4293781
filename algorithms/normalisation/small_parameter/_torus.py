"""The steps of Kolmogorov's method (Brumberg, chapter 8, §4).

About the unperturbed torus p = 0, with the frequencies w,

    H = constant + w . p + A(q) + B(q) . p + p . C(q) p/2 + ...

The torus is invariant once A and B are gone. A step applies two Lie series. The first generator is
X(q) + xi . q, and the second Y(q) . p, with

    w . dX/dq = A - <A>,    <C> xi = <B - C dX/dq>,    w . dY/dq = B,

where <> is the mean over the angles, and the last B is what the first series leaves. The
translation xi keeps the frequencies at w. What remains of A and B is of twice the order.
"""

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, scale_of
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.phase_space import PhaseSpace
from algorithms.normalisation.small_parameter._perturbed import mean_of


def inverse_twist(twist: Matrix) -> Matrix:
    inverse = matrices.inverse(twist)
    if inverse is None:
        raise ps.PoissonError(
            "the twist is degenerate: the second derivatives of the unperturbed part by the "
            f"actions, {twist}, have no inverse, so the frequencies cannot be held fixed; arnold() "
            "takes a degenerate system, and `near` another point to start from"
        )
    return inverse


class Torus:
    """The Hamiltonian about the torus, and the generators of the steps taken so far."""

    def __init__(
        self,
        H: ps.Series,
        space: PhaseSpace,
        grading: Grading,
        equation: HomologicalEquation,
        last: int,
    ) -> None:
        self.space, self.grading, self.equation, self.last = space, grading, equation, last
        self.hamiltonian = self.first = H
        self.zero = dict.fromkeys(space.momenta, ps.Series(0))
        self.generators: list[ps.Series] = []
        self.order = 0  # through which the present step removes A and B
        self.inverse = inverse_twist(self._C())
        self._clear()

    def solve(self, n: int) -> tuple[ps.Series, list[ps.Series]]:
        """Take step n. Return the new Hamiltonian, and the two generators that led to it."""
        self.order, (angles, momenta) = min(2**n - 1, self.last), self.space
        X, C = self._solution(self._at_torus(self.hamiltonian)), self._C()
        C_dX = matrices.times(C, [X.diff(q) for q in angles])
        target = [self._mean(b - c) for b, c in zip(self._B(), C_dX, strict=True)]
        # <C> is its order zero, whose inverse is known, and small terms that an iteration takes in.
        mean_C, xi = [list(map(self._mean, row)) for row in C], [ps.Series(0)] * len(angles)
        for _ in range(self.order // 2 + 1):
            sides = zip(target, matrices.times(mean_C, xi), strict=True)
            errors = [self.grading.exact(a - b, self.order) for a, b in sides]
            corrections = matrices.times(self.inverse, errors)
            xi = [(x + y).reduce() for x, y in zip(xi, corrections, strict=True)]
        self._apply(X + combined(xi, angles))
        self._apply(combined(list(map(self._solution, self._B(), momenta)), momenta))
        self._clear()
        return self.hamiltonian, self.generators[-2:]

    def accept(self, n: int, step: tuple[ps.Series, list[ps.Series]]) -> None:
        self.hamiltonian, self.generators[2 * (n - 1) :] = step

    def _apply(self, generator: ps.Series) -> None:
        self.generators.append(generator)
        self.hamiltonian = flowed(self.hamiltonian, self.space.field(generator))

    def _solution(self, f: ps.Series, p: ps.Variable | None = None) -> ps.Series:
        """Divide A, or else the factor of p in B . p, by the frequencies."""
        products = self.space.products((x, self.first) for x in self.generators)
        terms = (g if p is None else g.diff(p) for g in products)
        return self.equation.periodic(f, scale_of(terms)).solution

    def _at_torus(self, f: ps.Series) -> ps.Series:
        return self.grading.exact(self.grading.cut(f, self.order).subs(self.zero), self.order)

    def _mean(self, f: ps.Series) -> ps.Series:
        return self.grading.exact(mean_of(f, self.space.coordinates), self.order)

    def _B(self) -> Column:
        rates = zip(self.space.momenta, self.equation.frequencies, strict=True)
        return [self._at_torus(self.hamiltonian.diff(p)) - w for p, w in rates]

    def _C(self) -> Matrix:
        H, momenta = self.grading.cut(self.hamiltonian, self.order), self.space.momenta
        rows = matrices.jacobian([H.diff(p) for p in momenta], momenta)
        return [list(map(self._at_torus, row)) for row in rows]

    def _clear(self) -> None:
        """Remove what should have cancelled, for divisors and rounding could hide a zero."""
        A = self._at_torus(self.hamiltonian)
        self.hamiltonian -= A - self._mean(A) + combined(self._B(), self.space.momenta)
