"""The eigenvectors of a linear part: exact or literal where possible, else in floats."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms._perturbation import matrices
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.numbers import (
    DefectiveError,
    NotExactError,
    is_number,
    magnitude,
    signed_root,
    to_nine_digits,
)
from algorithms._perturbation.units import balancing, is_rounding
from poisson.internal.algebra import complex_rational, rounding


class Eigenspace(NamedTuple):
    value: ps.Series
    vectors: list[Column]


def eigenspaces(matrix: Matrix, root_names: Iterator[str]) -> list[Eigenspace]:
    """Diagonalise a matrix. A root of parameters becomes a variable with the next name."""
    entries = [x for row in matrix for x in row]
    precision = lowest_precision(entries)
    if precision and all(map(is_number, entries)):
        return _numerical(matrix, precision)
    if factor := _common_monomial(entries):
        numbers = [[x / factor for x in row] for row in matrix]
        return [Eigenspace(x * factor, vectors) for x, vectors in eigenspaces(numbers, root_names)]
    size = matrices.pivot_size(matrices.largest_entry(matrix))
    spaces = []
    for value, count in _exact_values(matrix, root_names).items():
        vectors = matrices.null_space(_minus(matrix, value), count, size, 0)
        if vectors is None:
            raise _defective(value)
        spaces.append(Eigenspace(value, [list(map(ps.Series, vector)) for vector in vectors]))
    return spaces


def may_differ_by_release(values: Sequence[ps.Series], vectors: Iterable[Column]) -> bool:
    """Say whether a checkpoint of another release may have these modes in another order or scale.

    That is so where rounding decides between equal eigenvalues, or the units between entries. The
    stages of such a problem have `balanced` in their names, so that no others are read.
    """
    if any(max(map(magnitude, v)) > 1e11 for v in vectors):  # beside the leading entry, which is 1
        return True
    sizes = [to_nine_digits(magnitude(x)) for x in values if x.precision]
    return len(set(sizes)) < len(sizes)


def units_of(matrix: Matrix) -> list[Fraction] | None:
    """Return the units that balance a matrix, if its eigenvectors are found in floats."""
    entries = [x for row in matrix for x in row]
    if not lowest_precision(entries):
        return None
    factor = _common_monomial(entries) or 1
    numbers = [[x / factor for x in row] for row in matrix]
    return balancing(numbers) if all(is_number(x) for row in numbers for x in row) else None


def _common_monomial(entries: list[ps.Series]) -> ps.Series | None:
    """Return the product of parameters of which every entry is a multiple, if there is one."""
    lead = next((x for x in entries if not is_number(x)), None)
    if lead is None or len(lead) > 1 or (term := lead.terms()[0]).multipliers or term.divisors:
        return None
    factor: ps.Series = term.unit.with_precision(None)
    return factor if all(is_number(x / factor) for x in entries) else None


def _minus(matrix: list[list[Any]], value: Any) -> list[list[Any]]:
    """Subtract a multiple of the identity."""
    return [[x - value if i == j else x for j, x in enumerate(row)] for i, row in enumerate(matrix)]


def _defective(value: object) -> ps.PoissonError:
    return DefectiveError(
        f"the linear part cannot be diagonalised: its eigenvalue {value} is repeated, exactly or "
        "within rounding, and has too few eigenvectors; the linear motion then has secular terms"
    )


def _exact_values(matrix: Matrix, root_names: Iterator[str]) -> Counter[ps.Series]:
    """Return the eigenvalues with their multiplicities: of a triangle, of order 2, or by SymPy."""
    n = len(matrix)
    for triangle in (matrix, list(map(list, zip(*matrix, strict=True)))):
        if not any(triangle[i][j] for i in range(n) for j in range(i)):
            return Counter(matrix[j][j] for j in range(n))
    if n > 2:
        return _roots_by_sympy(matrix, root_names)
    (a, b), (c, d) = matrix  # with the eigenvalues (a + d)/2 +- sqrt((a - d)^2/4 + b c)
    if a == d and b == -c:
        half_gap = ps.I * b
    elif is_rounding(square := (a - d) ** 2 / 4 + b * c, [a * a, d * d, b * c]):
        half_gap = ps.Series(0)
    elif square.imag and not is_number(square):
        raise _too_literal()
    else:
        half_gap = signed_root(square, next(root_names))
    return Counter([(a + d) / 2 + half_gap, (a + d) / 2 - half_gap])


def _too_literal() -> ps.PoissonError:
    return ps.PoissonError(
        "the eigenvalues of the linear part have no closed form in its parameters that a series "
        "can hold; put numbers for those parameters, or uncouple the linear part first"
    )


def _roots_by_sympy(matrix: Matrix, root_names: Iterator[str]) -> Counter[ps.Series]:
    import sympy

    variables = {x.name: x for row in matrix for entry in row for x in entry.variables}
    failure = _too_literal() if variables else NotExactError()
    if lowest_precision(x for row in matrix for x in row):
        raise failure
    exact = sympy.Matrix([[entry.to_sympy() for entry in row] for row in matrix])
    exact = exact.subs({x: sympy.Symbol(x.name, positive=True) for x in exact.free_symbols})
    polynomial = exact.charpoly(sympy.Dummy())
    roots = sympy.roots(polynomial, cubics=False, quartics=False, quintics=False)
    if sum(roots.values()) < len(matrix):
        raise failure
    known_roots: dict[ps.Series, ps.Series] = {}

    def read(x: Any) -> ps.Series:
        if x.is_Rational or x is sympy.I:
            return ps.Series(x) if x.is_Rational else ps.I
        if x.is_Symbol:
            return variables[x.name]
        if x.is_Add or x.is_Mul:
            parts = map(read, x.args)
            return ps.total(parts) if x.is_Add else math.prod(parts, start=ps.Series(1))
        if not x.is_Pow or not x.exp.is_Rational or x.exp.q > 2:
            raise failure
        base = read(x.base)
        if x.exp.q == 2:
            if base not in known_roots:
                known_roots[base] = signed_root(base, next(root_names))
            base = known_roots[base]
        return (base if x.exp > 0 else ps.reciprocal(base)) ** abs(int(x.exp.p))

    roots = {sympy.sqrtdenest(value): count for value, count in roots.items()}
    bases = (x.base for value in roots for x in value.atoms(sympy.Pow) if x.exp is sympy.S.Half)
    if not variables and any(x.is_real and not x.is_Rational for x in bases):
        raise failure  # before the inner roots are read, for which large numbers are factored
    return Counter({read(value): count for value, count in roots.items()})


def _numerical(matrix: Matrix, precision: int) -> list[Eigenspace]:
    units = balancing(matrix)
    balanced = [
        [x * (units[j] / units[i]) for j, x in enumerate(row)] for i, row in enumerate(matrix)
    ]
    if precision == 53:
        floats = np.array([[complex(x) for x in row] for row in balanced])
        values = np.linalg.eigvals(floats if floats.imag.any() else floats.real)
        return _by_elimination(floats.tolist(), values.tolist(), units, precision, complex)
    import mpmath

    context = mpmath.MPContext()  # the global one is shared among threads
    context.prec = precision
    rows = [[_to_mpmath(x, context) for x in row] for row in balanced]
    found = context.eig(context.matrix(rows), right=False) if len(rows) > 1 else rows[0]
    return _by_elimination(rows, list(found), units, precision, context.mpc)


def _to_mpmath(x: ps.Series, context: Any) -> Any:
    parts = complex_rational(x) or ()
    return context.mpc(*(context.mpf(int(x.numerator)) / int(x.denominator) for x in parts))


def _by_elimination(
    rows: list[list[Any]],
    values: list[Any],
    units: list[Fraction],
    precision: int,
    number: Callable[..., Any],
) -> list[Eigenspace]:
    """Group the eigenvalues that are equal within rounding, and find the null space of each."""
    scale = max(abs(x) for row in rows for x in row)
    noise = scale / int(1 / rounding(precision))
    clusters: list[list[Any]] = []
    for value in values:
        near = [cluster for cluster in clusters if abs(cluster[0] - value) <= noise]
        if near:
            near[0].append(value)
        else:
            clusters.append([value])
    spaces, columns = [], []
    for cluster in clusters:
        mean = sum(cluster) / len(cluster)
        value = number(*(part if abs(part) > noise else 0 for part in (mean.real, mean.imag)))
        vectors = matrices.null_space(
            _minus(rows, value),
            len(cluster),
            lambda x: to_nine_digits(abs(x)),
            (noise * scale) ** 0.5,
        )
        if vectors is None:
            raise _defective(complex(value))
        columns += [(complex(value), [complex(x) for x in vector]) for vector in vectors]
        numbers = [[ps.Series(number(x)).with_precision(precision) for x in v] for v in vectors]
        scaled = [[x * unit for x, unit in zip(v, units, strict=True)] for v in numbers]
        spaces.append(Eigenspace(ps.Series(value).with_precision(precision), scaled))
    # Rounding splits a repeated eigenvalue, but leaves its eigenvectors all but parallel.
    _, singular, directions = np.linalg.svd(np.array([vector for _, vector in columns]).T)
    if singular[-1] < singular[0] * max(2 ** (-0.4 * precision), 1e-14):
        raise _defective(f"{columns[int(np.abs(directions[-1]).argmax())][0]:.6g}")
    # In one order at every precision, since that decides the modes of a repeated eigenvalue.
    return sorted(
        spaces, key=lambda x: (-to_nine_digits(complex(x.value).imag), -complex(x.value).real)
    )
