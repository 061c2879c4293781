"""Linear canonical changes to resonant angles."""

import poisson as ps
from algorithms._arguments import listed
from algorithms._perturbation import lattice, matrices
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.phase_space import Field, PhaseSpace, numbered, require_unused
from algorithms.normalisation.results._linear import Substitution
from algorithms.normalisation.results._result import Derivation, InSteps, Normalisation
from poisson.internal import lattices
from poisson.internal.algebra import as_approximate, exact_in, is_polynomial_in
from poisson.internal.types import SeriesLike, Variables


def resonant_variables(
    hamiltonian: SeriesLike, angles: Variables, actions: Variables, combinations: Combinations
) -> InSteps:
    """Change to the angles theta1, theta2, ..., the first of which are these combinations.

    Each combination is a series such as 2*l - g, or its integers. Further angles are chosen to make
    an integer matrix K of determinant 1 or -1. Then theta = K angles, and the old actions are K^T J
    in the new ones J1, J2, ... The result's `remaining` lists the pairs that are not cyclic.

    Where an old action has a root or a negative power and becomes a sum, it stays as a dependent
    variable of its old name. A limit in it is then dropped, and the series marked approximate.

    >>> import algorithms as al, poisson as ps
    >>> (l, g), (L, G) = ps.angles("l g"), ps.variables("L G")
    >>> reduced = al.resonant_variables(L**2 + G + ps.cos(2 * l - g), [l, g], [L, G], [2 * l - g])
    >>> reduced.normal_form, reduced.remaining, reduced.integrals
    (cos(theta1) - J1 + 4*J1^2 + 4*J1*J2 + J2^2, ((theta1,), (J1,)), (2*G + L,))
    """
    series = ps.Series(hamiltonian)
    old = PhaseSpace.read(angles, actions, series)
    if not all(x.is_angle for x in old.coordinates) or any(x.is_angle for x in old.momenta):
        raise ps.PoissonError(
            f"expected angles and then their actions, not {listed(old.variables)}"
        )
    n, chosen = len(old.momenta), lattice.read_combinations(combinations, old.coordinates)
    rows = lattices.completed(chosen, n)
    if rows is None:
        raise ps.PoissonError(
            f"the combinations {listed(chosen)} are no part of a basis of the angles: they must be "
            "independent, and neither they nor any sum of them may have a common factor to spare"
        )
    new = PhaseSpace(tuple(numbered("theta", n, is_angle=True)), tuple(numbered("J", n)))
    require_unused(new.variables, [series], old.variables)
    matrix = [list(map(ps.Series, row)) for row in rows]
    inverse = matrices.inverse(matrix)
    assert inverse is not None
    change = _LinearChange(_images(old, inverse, matrix, new), _images(new, matrix, inverse, old))
    changed = change.to_new(series)
    constants = [p for q, p in new.pairs if q not in changed.variables]
    return Normalisation(changed, Derivation([change], constants=constants, space=new))


def _images(
    space: PhaseSpace, matrix: matrices.Matrix, inverse: matrices.Matrix, other: PhaseSpace
) -> Field:
    transposed = list(zip(*inverse, strict=True))
    images = [
        *matrices.times(matrix, other.coordinates),
        *matrices.times(transposed, other.momenta),
    ]
    return dict(zip(space.variables, images, strict=True))


class _LinearChange(Substitution):
    def to_new(self, f: ps.Series) -> ps.Series:
        return _substituted(f, self.forward)

    def to_old(self, f: ps.Series) -> ps.Series:
        # What stayed as a dependent variable is the plain action again.
        names = {x.name: x for x in self.old}
        stayed = {
            x: names[x.name]
            for x in f.variables
            if x.name in names and x not in self.new and x != names[x.name]
        }
        if stayed:
            stand_ins = {x: ps.variables(f"_{x}") for x in stayed}
            f = _substituted(f.subs(stand_ins), self.backward)
            return f.subs({stand_ins[x]: plain for x, plain in stayed.items()})
        return _substituted(f, self.backward)


def _substituted(f: ps.Series, images: Field) -> ps.Series:
    actions = [x for x in images if not x.is_angle]
    named = {
        x: ps.dependent(x.name, images[x])
        for x in actions
        if not is_polynomial_in(f, [x])
        and (len(images[x]) > 1 or float(images[x].terms()[0].coefficient) < 0)
    }
    names = set(map(str, actions))
    limited = {name for limit in f.limits if limit.weights.keys() & names for name in limit.weights}
    if named and limited:
        f = as_approximate(exact_in(f, [x for x in f.variables if x.name in limited]))
    return f.subs({**images, **named})
