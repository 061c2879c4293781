"""Series made ready for the kernel to sum, given the values of what stands in their terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

from poisson._algebra import complex_forms
from poisson._base.numbers import FLOAT, working_precision
from poisson._core.value import Series, make
from poisson._kernel import native
from poisson._substitution.rounded_coefficients import has_removable_poles
from poisson._terms import columns
from poisson._terms.body import Body, Integers
from poisson._terms.symbols import Symbol, in_order

if TYPE_CHECKING:
    from poisson._kernel._evaluator import PreciseEvaluator

EXACT_RADIUS, UNKNOWN_RADIUS = -(2**60), 2**60  # as in _kernel/evaluation/balls.hpp

# A long series of floats has been rounded on its way, so what its terms cancel is lost for good.
# It is summed again only if its error exceeds this many roundings of each term.
_MOST_FLOATS_TAKEN_AS_EXACT, _EXCUSED_ROUNDINGS = 64, 2**13


class CompiledSums:
    """The kernel's inputs are the `roots`, the `divisors` and the `angles`, in that order.

    A root (s, n) is the nth root of the variable s, and most often n is 1. `below` sums the
    divisors. With `exponential`, sines and cosines are written as powers of exp(i angle).
    `is_final` says that the sums are results, and not arguments or divisors.
    """

    def __init__(
        self, functions: Sequence[Series], exponential: bool = False, *, is_final: bool = False
    ) -> None:
        in_form = complex_forms.to_exponential if exponential else complex_forms.to_trigonometric
        self.bodies = bodies = [in_form(make(f._body))._body for f in functions]
        self.has_imaginary = any(n < 0 for body in bodies for n in body.labels.radicands)
        self.roots = list({x: None for body in bodies for x in body.frame.unit_of.items()})
        self.divisors = sorted({d for body in bodies for d in body.labels.divisors})
        self.angles = in_order({s for body in bodies for s in body.frame.angles})
        self.below = None
        if self.divisors:
            self.below = CompiledSums([make(d.polynomial) for d in self.divisors], exponential)
        self.kernel, self._order = self._compile(is_final)
        self._precise: dict[int, PreciseEvaluator] = {}

    def with_divisors(self) -> list[CompiledSums]:
        return [self, *self.below.with_divisors()] if self.below else [self]

    @property
    def symbols(self) -> list[Symbol]:
        """The variables whose values are needed, in the divisors too."""
        return [s for x in self.with_divisors() for s in (*(s for s, _ in x.roots), *x.angles)]

    def _compile(self, is_final: bool) -> tuple[native.Evaluator, Integers]:
        input_of: dict[Any, int] = {x: i for i, x in enumerate([*self.roots, *self.divisors])}
        monomials, harmonics = _SparseRows(), _SparseRows()
        tables, values = [np.empty((6, 0), dtype=np.int64)], [np.empty(0)]
        for index, body in enumerate(self.bodies):
            frame, rows = body.frame, body.terms.rows()
            count = len(frame.powers)
            exponent_columns = [*range(count), frame.divisor_column]
            distinct, monomial = columns.distinct_rows(rows[:, exponent_columns])
            below = [[(input_of[d], -n) for d, n in x] for x in body.labels.denominators]
            monomial += monomials.add(
                [input_of[root] for root in frame.unit_of.items()],
                distinct[:, :-1],
                [below[label] for label in distinct[:, -1].tolist()] if len(below) > 1 else None,
            )
            distinct, harmonic = columns.distinct_rows(rows[:, count : frame.sine_column])
            harmonic += harmonics.add([self.angles.index(s) for s in frame.angles], distinct)
            is_imaginary = np.array([n < 0 for n in body.labels.radicands])
            part = 2 * index + is_imaginary[rows[:, frame.radical_column]]
            floats, exponents = float_coefficients(body)
            is_long = body.terms.floating and len(rows) > _MOST_FLOATS_TAKEN_AS_EXACT
            is_excused = is_final and is_long and not has_removable_poles(body)
            roundings = np.full(len(rows), -_EXCUSED_ROUNDINGS if is_excused else _roundings(body))
            sine = rows[:, frame.sine_column]
            tables.append(np.stack([part, monomial, harmonic, sine, exponents, roundings]))
            values.append(floats)
        table = np.concatenate(tables, axis=1)
        order = np.lexsort((table[1], table[0]))
        kernel = native.Evaluator(
            monomials.arrays(),
            harmonics.arrays(),
            table.take(order, axis=1),
            np.concatenate(values)[order],
            len(self.bodies),
            len(input_of),
            len(self.angles),
        )
        return kernel, order

    def precise(self, bits: int) -> PreciseEvaluator:
        """Return the kernel's sums in this many bits. Each is still to be divided by its body's
        denominator: whole coefficients keep an exact sum exact.
        """
        if bits not in self._precise:
            balls = [ball for body in self.bodies for ball in _numerators(body, bits)]
            in_turn = [balls[term] for term in self._order.tolist()]
            self._precise[bits] = self.kernel.precise(in_turn, bits // 64)
        return self._precise[bits]


def float_coefficients(body: Body) -> tuple[NDArray[np.float64], Integers]:
    """Return the real factor of each row as c 2^n, where n is 0 unless no float can hold it."""
    radicands = [abs(n) for n in body.labels.radicands]
    labels = body.column(body.frame.radical_column) if max(radicands) > 1 else None
    if body.terms.floating or (body.terms.fits_floats() and max(radicands) < 1e100):
        floats = body.terms.floats()
        if labels is None:
            return floats, np.zeros(len(floats), dtype=np.int64)
        if np.abs(floats).max() < 1e250:
            roots = np.sqrt(list(map(float, radicands)))
            return floats * roots[labels], np.zeros(len(floats), dtype=np.int64)
    with working_precision(2 * FLOAT):
        numbers = list(map(gmpy2.mpfr, body.values()))
        if labels is not None:
            numbers = [x * gmpy2.sqrt(radicands[j]) for x, j in zip(numbers, labels, strict=True)]
        pairs = [(0, x) if 1e-300 < abs(x) < 1e300 else gmpy2.frexp(x) for x in numbers]
        return np.array([float(x) for _, x in pairs]), np.array([n for n, _ in pairs], np.int64)


def _roundings(body: Body) -> int:
    """Count the roundings in `float_coefficients`."""
    if not {1, -1}.issuperset(body.labels.radicands):
        return 4
    terms = body.terms
    return int(not terms.floating and (terms.bits > FLOAT or terms.denominator.bit_count() > 1))


def _numerators(body: Body, bits: int) -> list[tuple[int, int, int]]:
    if body.terms.floating:
        mantissas, exponents = np.frexp(body.terms.floats())
        wholes = np.ldexp(mantissas, FLOAT).astype(np.int64).tolist()
        pairs = zip(wholes, exponents.tolist(), strict=True)
        return [(m, n - FLOAT, EXACT_RADIUS) for m, n in pairs]
    roots = [gmpy2.isqrt(abs(n) << 2 * bits) for n in body.labels.radicands]
    labels = body.column(body.frame.radical_column).tolist()
    return [
        (m, 0, EXACT_RADIUS)
        if abs(body.labels.radicands[j]) == 1
        else (m * roots[j], -bits, m.bit_length() - bits)
        for m, j in zip(body.terms.numerators(), labels, strict=True)
    ]


class _SparseRows:
    """Rows of (input, exponent) pairs, as the kernel takes them."""

    def __init__(self) -> None:
        self.pieces = [np.empty((3, 0), dtype=np.int64)]
        self.count = 0

    def add(
        self, inputs: Sequence[int], matrix: Integers, extra: Sequence[Any] | None = None
    ) -> int:
        """Append rows, each perhaps with further pairs, and return the index of the first."""
        first = self.count
        row, column = np.nonzero(matrix)
        held = np.array(inputs, np.int64)[column]
        self.pieces.append(np.stack([row + first, held, matrix[row, column]]))
        if extra:
            entries = [(i, *pair) for i, pairs in enumerate(extra, first) for pair in pairs]
            self.pieces.append(np.array(entries, dtype=np.int64).reshape(-1, 3).T)
        self.count += len(matrix)
        return first

    def arrays(self) -> list[Integers]:
        entries = np.concatenate(self.pieces, axis=1)
        order = np.argsort(entries[0], kind="stable")
        rows, inputs, exponents = np.ascontiguousarray(entries[:, order])
        return [np.searchsorted(rows, np.arange(self.count + 1)), inputs, exponents]
