"""The normal modes of a quadratic Hamiltonian.

A mode has variables x and y in which it is x y eigenvalue/{x, y}. They are not scaled to make that
bracket 1, so that no root is needed but the eigenvalues, and a reversible problem stays real.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import partial
from itertools import count
from typing import NamedTuple, TypeAlias

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.numbers import is_number, magnitude, sign, to_nine_digits
from algorithms._perturbation.phase_space import PhaseSpace
from algorithms.normalisation.equilibria._eigenvalues import Eigenspace, eigenspaces, units_of
from poisson.internal.algebra import reduced

# Scales a vector so that its leading coordinate is 1, or else its leading momentum.
Scaling: TypeAlias = Callable[[Column], Column]


class Kind(Enum):
    SADDLE = 0
    FOCUS = 1  # always followed by its conjugate
    CONJUGATE_FOCUS = 2
    CENTRE = 3


class Mode(NamedTuple):
    """The state, coordinates first, gains x of_x + y of_y. x grows as exp(eigenvalue t)."""

    kind: Kind
    eigenvalue: ps.Series
    of_x: Column
    of_y: Column
    bracket: ps.Series  # {x, y}: i times a positive number at a centre, and else positive


def skew(u: Column, v: Column) -> ps.Series:
    """Return the symplectic product of two states, whose coordinates come first."""
    n = len(u) // 2
    return reduced(ps.sum_of_products(zip(u, [*v[n:], *(-x for x in v[:n])], strict=True)))


def normal_modes(quadratic: ps.Series, space: PhaseSpace) -> list[Mode]:
    """Return a mode for each pair. Coupled ones come saddles first, and then by size."""
    n, names = len(space.momenta), (f"root{j}" for j in count(1))
    matrix = matrices.jacobian(list(space.field(quadratic).values()), space.variables)
    modes = {}
    for pairs in matrices.blocks(
        lambda i, j: any(matrix[i + a][j + b] for a in (0, n) for b in (0, n)), n
    ):
        places = [*pairs, *(j + n for j in pairs)]
        block = [[matrix[i][j] for j in places] for i in places]
        for j, mode in zip(pairs, _modes_of_block(block, names), strict=True):
            of_x, of_y = (
                [v[places.index(i)] if i in places else ps.Series(0) for i in range(2 * n)]
                for v in (mode.of_x, mode.of_y)
            )
            modes[j] = mode._replace(of_x=of_x, of_y=of_y)
    return [modes[j] for j in range(n)]


def _modes_of_block(matrix: Matrix, names: Iterator[str]) -> list[Mode]:
    """Return the modes of coupled pairs, whose eigenvalues come with opposites and conjugates."""
    zero, one = ps.Series(0), ps.Series(1)
    if len(matrix) == 2:  # a pair that is normal already may have a frequency of any sign
        (a, b), (c, _) = matrix
        if not a and b == -c:
            return [Mode(Kind.CENTRE, ps.I * b, [one, ps.I], [one, -ps.I], ps.I / 2)]
        if not b and not c:
            return [Mode(Kind.SADDLE, a, [one, zero], [zero, one], one)]
    spaces, groups = eigenspaces(matrix, names), list[list[Mode]]()
    unit = partial(matrices.with_unit_lead, preferred=len(matrix) // 2, units=units_of(matrix))
    while spaces:
        value, vectors = spaces.pop(0)
        kind = _kind(value)
        if kind is Kind.CENTRE:
            if value:
                _take(spaces, -value)
            groups += [[mode] for mode in _centres(ps.I * value.imag, vectors, matrix, unit)]
            continue
        opposite = _take(spaces, -value)
        if sign(value.real) < 0:
            (value, vectors), opposite = opposite, Eigenspace(value, vectors)
        if kind is Kind.SADDLE:
            real = [
                [[x.real for x in unit(v)] for v in side] for side in (vectors, opposite.vectors)
            ]
            groups += [[mode] for mode in _hyperbolic(kind, value.real, unit, *real)]
            continue
        for mirrored in (value.conjugate(), -value.conjugate()):
            _take(spaces, mirrored)
        for mode in _hyperbolic(kind, value, unit, vectors, opposite.vectors):
            mirror = Mode(
                kind, value.conjugate(), _conjugate(mode.of_x), _conjugate(mode.of_y), one
            )
            first, second = (mode, mirror) if sign(value.imag) > 0 else (mirror, mode)
            groups.append([first, second._replace(kind=Kind.CONJUGATE_FOCUS)])
    groups.sort(key=lambda group: (group[0].kind.value, -magnitude(group[0].eigenvalue)))
    return [mode for group in groups for mode in group]


def _kind(value: ps.Series) -> Kind:
    # Rounding may move an eigenvalue off its axis, by much more when another is near.
    floor = magnitude(value) * 2 ** (-value.precision / 2) if value.precision else 0
    if magnitude(value.real) <= floor:
        return Kind.CENTRE
    return Kind.SADDLE if magnitude(value.imag) <= floor else Kind.FOCUS


def _take(spaces: list[Eigenspace], value: ps.Series) -> Eigenspace:
    """Remove and return the eigenspace whose value is nearest to this one."""
    return spaces.pop(min(range(len(spaces)), key=lambda j: magnitude(spaces[j].value - value)))


def _conjugate(vector: Column) -> Column:
    return [x.conjugate() for x in vector]


def _scaled(vector: Column, factor: ps.Series) -> Column:
    return [reduced(x * factor) for x in vector]


def _apart_from(mode: Mode, vector: Column) -> Column:
    """Take out of a vector its share in a mode."""
    x, y = skew(vector, mode.of_y) * mode.bracket, -skew(vector, mode.of_x) * mode.bracket
    return [
        reduced(u - x * v - y * w) for u, v, w in zip(vector, mode.of_x, mode.of_y, strict=True)
    ]


def _centres(
    value: ps.Series, vectors: list[Column], matrix: Matrix, unit: Scaling
) -> Iterator[Mode]:
    """Split an imaginary or zero eigenspace into modes, by a symplectic Gram-Schmidt process."""
    for _ in range(len(vectors) if value else len(vectors) // 2):
        candidates = list(vectors) if value else _turning(vectors, matrix)
        # Where the form is indefinite, every one of the vectors may be null in it.
        candidates += [
            [x + factor * y for x, y in zip(u, v, strict=True)]
            for j, u in enumerate(vectors)
            for v in vectors[:j]
            for factor in (1, ps.I)
        ]
        scores = [to_nine_digits(magnitude(skew(v, _conjugate(v)))) for v in candidates]
        chosen = next(
            v for v, score in zip(candidates, scores, strict=True) if score >= max(scores) / 16
        )
        of_x = unit(chosen)
        size = ps.reciprocal(skew(of_x, _conjugate(of_x))).imag
        if sign(size) > 0:
            mode = Mode(Kind.CENTRE, value, of_x, _conjugate(of_x), ps.I * size)
        else:
            mode = Mode(Kind.CENTRE, -value, _conjugate(of_x), of_x, -ps.I * size)
        yield mode
        vectors = [_apart_from(mode, v) for v in vectors]


def _turning(vectors: list[Column], matrix: Matrix) -> list[Column]:
    """At a zero frequency, offer the modes that turn each (q, p) as the other frequencies do.

    Any choice makes the quadratic part vanish, but only this one respects a symmetry of rotation.
    """
    n, offered = len(matrix) // 2, []
    ratios = [_ratio_of_units(matrix[j][n + j], -matrix[n + j][j]) for j in range(n)]
    for v in vectors:
        turned = [
            *(-x * ratio for x, ratio in zip(v[n:], ratios, strict=True)),
            *(x * ps.reciprocal(ratio) for x, ratio in zip(v[:n], ratios, strict=True)),
        ]
        products = ([magnitude(a * b) for a, b in zip(row, turned, strict=True)] for row in matrix)
        sums = zip(matrices.times(matrix, turned), products, strict=True)
        if all(magnitude(x) <= 1e-9 * sum(terms) for x, terms in sums):
            offered.append([x + ps.I * y for x, y in zip(v, turned, strict=True)])
    return offered


def _ratio_of_units(of_momentum: ps.Series, of_coordinate: ps.Series) -> ps.Series:
    """Return q/p on the circles of H = (of_momentum p^2 + of_coordinate q^2)/2, or else 1."""
    if of_momentum and of_coordinate and is_number(of_momentum) and is_number(of_coordinate):
        with suppress(ps.PoissonError):  # there may be no exact root
            return ps.sqrt(of_momentum / of_coordinate).real or ps.Series(1)
    return ps.Series(1)


def _hyperbolic(
    kind: Kind, value: ps.Series, unit: Scaling, growing: list[Column], falling: list[Column]
) -> Iterator[Mode]:
    """Pair the eigenvectors of a value and of its opposite, by the same process."""
    for _ in range(len(growing)):
        v, w = max(
            ((v, w) for v in growing for w in falling),
            key=lambda pair: to_nine_digits(magnitude(skew(*pair))),
        )
        of_x, of_y = unit(v), unit(w)
        bracket = ps.reciprocal(skew(of_x, of_y))
        factor = bracket if kind is Kind.FOCUS else ps.Series(sign(bracket))
        mode = Mode(kind, value, of_x, _scaled(of_y, factor), reduced(bracket / factor))
        yield mode
        growing, falling = ([_apart_from(mode, u) for u in side] for side in (growing, falling))
