"""The public Series and Variable: the manual of their methods, each of which delegates its work."""

from __future__ import annotations

import sys
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn

from poisson import _protocols
from poisson._algebra import (
    arithmetic,
    complex_forms,
    derivatives,
    further_functions,
    powers,
    selection,
    truncation,
)
from poisson._algebra.selection import Term
from poisson._calculus import harmonics, integrals, motion
from poisson._core import arguments, comparison
from poisson._core.limit import Limit, limits_of
from poisson._core.types import (
    ByVariable,
    Number,
    Numbers,
    Real,
    SeriesLike,
    VariableLike,
    Variables,
    Weights,
)
from poisson._core.value import Value, VariableValue, use_classes
from poisson._errors import OperandError, PoissonError
from poisson._numerical import checks, chopping, evaluation
from poisson._numerical.chopping import Chopped
from poisson._numerical.program import Program
from poisson._substitution import dependence, relations, renaming, rewriting
from poisson._terms.remainder import Orders
from poisson._terms.symbols import in_order
from poisson.io import sympy as sympy_form
from poisson.io.latex import formulas, notebook

if TYPE_CHECKING:
    import sympy

    from poisson.io.files.reading import FilePath
    from poisson.io.saved.saving import SavedFormat


class Series(Value):
    """A Poisson series: a sum of terms c x^i y^j ... cos or sin(k M + l g + ...).

    A series is an immutable value. It is exact, or it carries limits within which every term is
    right. Build one from `variables`, `angles` and numbers; `Series(number)` is a constant. `==` is
    structural and includes the limits, while `equals` is mathematical. Wherever a method takes a
    variable, its name will do.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> 1 / (1 - e * ps.cos(M)).truncate(2, e)
    1 + e*cos(M) + e^2/2 + e^2*cos(2*M)/2 + O(e^3)
    """

    __slots__ = ()

    _hash: int
    _program: Program
    _check: checks.Check

    def __new__(cls, value: SeriesLike = 0) -> Series:
        return arguments.as_series(value)

    def __eq__(self, other: object) -> bool:
        return comparison.same(self, other)

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            self._hash = comparison.hash_of(self)
            return self._hash

    def __float__(self) -> float:
        return _protocols.as_float(self)

    def __complex__(self) -> complex:
        return _protocols.as_complex(self)

    def __int__(self) -> int:
        return _protocols.as_int(self)

    def __format__(self, specification: str) -> str:
        return _protocols.formatted(self, specification)

    def _sympy_(self) -> Any:
        return _protocols.refuse_sympify(sys._getframe(1).f_code.co_name)

    @staticmethod
    def _from_sympy(constant: object) -> Series:
        from poisson.io.parsing.from_sympy import from_sympy  # the parser loads on first use

        return from_sympy(constant)

    def _expanded_for_limits(self, orders: Orders) -> Series:
        return dependence.expanded_for_limits(self, orders)

    def __pos__(self) -> Series:
        return self

    def __neg__(self) -> Series:
        return arithmetic.scale(self, -1)

    def __add__(self, other: SeriesLike) -> Series:
        g = arguments.operand(other)
        return NotImplemented if g is None else arithmetic.add([self, g])

    __radd__ = __add__

    def __sub__(self, other: SeriesLike) -> Series:
        g = arguments.operand(other)
        return NotImplemented if g is None else arithmetic.add([self, -g])

    def __rsub__(self, other: SeriesLike) -> Series:
        return (-self).__add__(other)

    def __mul__(self, other: SeriesLike) -> Series:
        if isinstance(other, Series):
            return arithmetic.multiply(self, other)
        return arithmetic.times_number(self, other, divide=False)

    __rmul__ = __mul__

    def __truediv__(self, other: SeriesLike) -> Series:
        if isinstance(other, Series):
            return powers.divide(self, other)
        return arithmetic.times_number(self, other, divide=True)

    def __rtruediv__(self, other: SeriesLike) -> Series:
        g = arguments.operand(other)
        return NotImplemented if g is None else powers.divide(g, self)

    def __pow__(self, exponent: SeriesLike) -> Series:
        if type(exponent) is int:
            return powers.power(self, exponent)
        g = arguments.operand(exponent)
        return NotImplemented if g is None else further_functions.general_power(self, g)

    def __rpow__(self, base: SeriesLike) -> Series:
        g = arguments.operand(base)
        return NotImplemented if g is None else further_functions.general_power(g, self)

    def __xor__(self, other: object) -> NoReturn:
        raise OperandError("^ is no power in Python; write e**2, or ps.parse('e^2')")

    __rxor__ = __xor__

    def equals(self, other: SeriesLike) -> bool:
        """Decide mathematical equality within the common limits, by relations and across divisors.

        >>> a, b = ps.variables("a b")
        >>> (ps.reciprocal(a + b) * (1 / a + 1 / b)).equals(1 / (a * b))
        True
        """
        return relations.equals(self, arguments.as_series(other))

    @property
    def variables(self) -> tuple[Variable, ...]:
        """All variables and angles by name, with those inside limits, definitions and divisors.

        >>> (e * ps.cos(M)).variables
        (M, e)
        """
        return arguments.variables_in(self)

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits of validity; none for an exact series.

        >>> (1 + e).truncate(3, e).limits
        (O(e^4),)
        """
        return limits_of(self._remainder)

    @property
    def is_approximate(self) -> bool:
        """Whether terms were dropped by size, or a number was put for a limited variable.

        >>> (1 + e).truncate(3, e).subs({e: 0.5}).is_approximate
        True
        """
        return self._approximate

    def truncate(self, order: Real, *over: Weights) -> Series:
        """Keep the terms through a weighted degree, and remember that the rest are unknown.

        Give the variables that count, or a dictionary of their positive weights. Limits over
        different variables stack; a limit is never raised.

        >>> a = ps.variables("a")
        >>> ((1 + a + e) ** 3).truncate(1, a, e)
        1 + 3*a + 3*e + O((a, e)^2)
        >>> ((1 + a + e) ** 3).truncate(0, a).truncate(1, e)
        1 + 3*e + O(a) + O(e^2)
        """
        return truncation.truncate(self, order, over)

    def truncate_like(self, other: SeriesLike) -> Series:
        """Take on the limits of another series as well.

        >>> ((1 + e) ** 3).truncate_like(e.truncate(1, e))
        1 + 3*e + O(e^2)
        """
        return arithmetic.limit(self, arithmetic.orders_of(arguments.as_series(other)))

    def degree(self, *over: Weights) -> int | Fraction | float:
        """Return the highest weighted degree of a known term, or -inf if there is none.

        Variables are given as to `truncate`; with none, all the power variables count.

        >>> (e + e**3).degree(e), (e + e**3).lowest_degree(e)
        (3, 1)
        """
        return selection.degrees(self, over)[1]

    def lowest_degree(self, *over: Weights) -> int | Fraction | float:
        """Return the lowest weighted degree of a known term, or inf if there is none.

        >>> (e**2 + 1 / e).lowest_degree({e: 2})
        -2
        """
        return selection.degrees(self, over)[0]

    def terms(self) -> list[Term]:
        """Return the terms, in the order in which they print.

        >>> [term.coefficient for term in ((1 + e) ** 2).terms()]
        [Fraction(1, 1), Fraction(2, 1), Fraction(1, 1)]
        """
        return selection.terms(self)

    def coefficient(self, term: SeriesLike) -> Any:
        """Return the number in front of exactly this term, of the kind that `Term` describes.

        >>> ((e * ps.cos(M)) ** 2).coefficient(e**2 * ps.cos(2 * M))
        Fraction(1, 2)
        """
        return selection.coefficient(self, arguments.as_series(term))

    def coefficients(self, variable: VariableLike) -> dict[int | Fraction, Series]:
        """Return what multiplies each power of a variable, by rising exponent.

        >>> ((1 + e * ps.cos(M)) ** 2).coefficients(e)
        {0: 1, 1: 2*cos(M), 2: 1/2 + cos(2*M)/2}
        """
        return selection.coefficients(self, arguments.as_symbol(variable, self))

    def collect(self, *variables: Variables) -> dict[Series, Series]:
        """Return what multiplies each monomial and harmonic in these variables and angles.

        With none given, collect by harmonic in all the angles. The products add up to the series.

        >>> ((1 + e * ps.cos(M)) ** 2).collect(M)
        {1: 1 + e^2/2, cos(M): 2*e, cos(2*M): e^2/2}
        """
        return selection.collect(self, arguments.as_symbols(variables, self))

    def select(self, predicate: Callable[[Term], object]) -> Series:
        """Keep the terms for which a function of a `Term` is true. The limits stay.

        >>> ((1 - e) ** 3).select(lambda term: term.coefficient > 0)
        1 + 3*e^2
        """
        return selection.select(self, predicate)

    def homogeneous_part(self, degree: Real, *over: Weights) -> Series:
        """Return the terms of one weighted degree, with variables given as to `degree`.

        >>> ((1 + e) ** 3).truncate(2, e).homogeneous_part(2, e)
        3*e^2
        """
        return selection.homogeneous_part(self, degree, over)

    def harmonic(self, argument: SeriesLike, *angles: Variables) -> Series:
        """Return the sines and cosines of one argument. If angles are named, only they must match.

        >>> g = ps.angles("g")
        >>> f = ps.cos(M) + ps.sin(M + g) + ps.cos(2 * M)
        >>> f.harmonic(M), f.harmonic(M, M)
        (cos(M), cos(M) + sin(M + g))
        """
        chosen = arguments.as_symbols(angles, self)
        return selection.harmonic(self, arguments.as_series(argument), chosen)

    def diff(self, variable: VariableLike, count: int = 1) -> Series:
        """Return the partial derivative, `count` times over, with the chain rule for definitions.

        >>> (e**2 * ps.cos(M)).truncate(4, e).diff(e)
        2*e*cos(M) + O(e^4)
        """
        return derivatives.repeated_diff(self, arguments.as_symbol(variable, self), count)

    def integrate(self, variable: VariableLike) -> Series:
        """Return the antiderivative that adds no constant. By an angle, it may be secular.

        >>> (e + M * ps.sin(M)).integrate(M)
        sin(M) - M*cos(M) + M*e
        """
        return integrals.integrate(self, arguments.as_symbol(variable, self))

    def average(self, *angles: Variables) -> Series:
        """Return the mean over a turn of each of these angles, or of all if none is given.

        >>> ((1 + e * ps.cos(M)) ** 2).average(M)
        1 + e^2/2
        """
        every = [s for s in in_order(self._body.symbols) if s.is_angle and not s.definition]
        return integrals.average(self, arguments.as_symbols(angles, self) if angles else every)

    def scale_harmonics(
        self,
        factor: Callable[..., SeriesLike],
        *angles: Variables,
        largest: SeriesLike | None = None,
    ) -> Series:
        """Multiply each exp(i (j M + k g + ...)) by factor(j, k, ...), for these angles in turn.

        A sine or cosine holds both signs of its argument. So an even factor just multiplies it,
        and the factor i k gives the derivative. If the factor holds a variable in which the series
        is limited, `largest` says how large it can be for the unknown terms, such as 1 or 1/e.

        >>> (ps.cos(M) + ps.sin(2 * M)).scale_harmonics(lambda k: k**2, M)
        cos(M) + 4*sin(2*M)
        >>> g, (n, nu) = ps.angles("g"), ps.variables("n nu")
        >>> integral = lambda j, k: ps.reciprocal(ps.I * (j * n + k * nu))
        >>> ps.cos(2 * M - 5 * g).scale_harmonics(integral, M, g)
        sin(2*M - 5*g)/(2*n - 5*nu)
        """
        return harmonics.scale_harmonics(self, factor, arguments.as_symbols(angles, self), largest)

    def time_derivative(
        self, frequencies: ByVariable[SeriesLike], *, time: VariableLike = "t"
    ) -> Series:
        """Return df/dt = ∂f/∂t + the sum of frequencies[M] ∂f/∂M. Every angle needs a frequency.

        >>> n, t = ps.variables("n t")
        >>> (t * ps.sin(M)).time_derivative({M: n})
        sin(M) + n*t*cos(M)
        """
        return motion.time_derivative(self, frequencies, time)

    def time_integral(
        self,
        frequencies: ByVariable[SeriesLike],
        *,
        time: VariableLike = "t",
        smallest_divisor: Real = 0,
    ) -> Series:
        """Return the antiderivative under `time_derivative`, for constant frequencies.

        Literal frequencies give literal divisors. A numerical divisor that is zero, within rounding
        of zero or below `smallest_divisor` raises a `DivisorError` that names its argument.

        >>> g, (n, nu) = ps.angles("g"), ps.variables("n nu")
        >>> (1 + ps.cos(2 * M - 5 * g)).time_integral({M: n, g: nu})
        sin(2*M - 5*g)/(2*n - 5*nu) + t
        """
        return motion.time_integral(self, frequencies, time, smallest_divisor)

    def subs(
        self, mapping: ByVariable[SeriesLike] | VariableLike, value: SeriesLike | None = None
    ) -> Series:
        """Put series or numbers for variables, all at once, and derive the new limits.

        An angle takes what `cos` takes. A key may also be a product of powers, such as e**2, or the
        sine or cosine of one angle. Definitions and divisors follow their variables.
        `f.subs(x, value)` is short for `f.subs({x: value})`.

        >>> g, s = ps.angles("g"), ps.variables("s")
        >>> (e * ps.cos(M)).subs({e: 2 * e, M: M + g})
        2*e*cos(M + g)
        >>> (e**3 * ps.cos(2 * M)).subs({e**2: 3, ps.sin(M): s})
        3*e - 6*e*s^2
        """
        images = mapping if value is None else {mapping: value}
        return checks.carried(self, lambda f: rewriting.subs(f, images))

    def rename(self, mapping: ByVariable[VariableLike]) -> Series:
        """Give variables new names, all at once, and keep their kinds and definitions.

        >>> (e * ps.cos(M)).truncate(2, e).rename({e: "e1", M: "M1"})
        e1*cos(M1) + O(e1^3)
        """
        return checks.carried(self, lambda f: renaming.rename(f, mapping))

    def reduce(self) -> Series:
        """Apply the relations of dependent variables, and cancel divisors. A zero comes out as 0.

        >>> eta = ps.dependent("eta", "sqrt", 1 - e**2)
        >>> ((1 - e**2) / eta + eta**3).reduce()
        2*eta - e^2*eta
        """
        return relations.reduce(self)

    def expand_definitions(self, *variables: Variables) -> Series:
        """Put their closed forms for these dependent variables, or for all that have one.

        Those that have only an endless expansion, and divisors, are expanded by `truncate`.

        >>> c, s = ps.dependent("c s", "cos_sin", M)
        >>> (c * s).expand_definitions()
        sin(2*M)/2
        """
        return dependence.expand_definitions(self, arguments.as_symbols(variables, self))

    def conjugate(self) -> Series:
        """Return the complex conjugate. Variables are real, but for `conjugate_variables`.

        >>> (1 + ps.I * e).conjugate()
        1 - 1j*e
        """
        return complex_forms.conjugate(self)

    @property
    def real(self) -> Series:
        """The real part, (f + f*)/2.

        >>> ((1 + ps.I * e) ** 2).real
        1 - e^2
        """
        return complex_forms.real_part(self)

    @property
    def imag(self) -> Series:
        """The imaginary part, (f - f*)/2i.

        >>> ((1 + ps.I * e) ** 2).imag
        2*e
        """
        return complex_forms.imaginary_part(self)

    def to_exponential(self, *angles: Variables) -> Series:
        """Write these angles, or all, through powers of the variables exp(i angle).

        >>> ps.sin(M).to_exponential()
        1j*exp(1j*(-M))/2 - 1j*exp(1j*M)/2
        """
        return complex_forms.to_exponential(self, arguments.as_symbols(angles, self))

    def to_trigonometric(self) -> Series:
        """Undo `to_exponential`.

        >>> (ps.cos(M).to_exponential() ** 2).to_trigonometric()
        1/2 + cos(2*M)/2
        """
        return complex_forms.to_trigonometric(self)

    def norm(self, sizes: ByVariable[Number] | None = None) -> float:
        """Return the sum of the amplitudes of the terms, which bounds the series at these sizes.

        An amplitude is the absolute value of a term without its sine or cosine. A variable with no
        size counts as 1, but those of divisors must be given.

        >>> (1 - 2 * e * ps.cos(M)).norm({e: 0.25})
        1.5
        """
        return chopping.norm(self, sizes)

    def chop(self, threshold: Real, *, sizes: ByVariable[Number] | None = None) -> Chopped:
        """Drop the terms whose amplitudes, as in `norm`, are below a threshold.

        >>> ((1 + e) ** 2).chop(0.1, sizes={e: 0.25})
        Chopped(series=1 + 2*e [approximate], dropped=0.0625)
        """
        return chopping.chop(self, threshold, sizes)

    def evaluate(self, values: ByVariable[Numbers], *, precision: int | None = None) -> Any:
        """Sum the known terms. Spare values are ignored, and arrays broadcast.

        Exact values give a Fraction if the sum is rational, and a float if not. Otherwise the
        result has the lowest precision among the series and the values, or else `precision` bits.

        >>> f = 1 - e * ps.cos(M)
        >>> f.evaluate({e: Fraction(1, 3), M: 0}), f.evaluate({"e": [0.25, 0.5], "M": 0})
        (Fraction(2, 3), array([0.75, 0.5 ]))
        >>> f.evaluate({e: 1, M: 1}, precision=80)
        mpfr('0.45969769413186028259906333',80)
        """
        return evaluation.evaluate([self], values, precision=precision)[0]

    def latex(
        self,
        *,
        group: str | None = None,
        names: ByVariable[str] | None = None,
        digits: int | None = None,
    ) -> str:
        r"""Return the series as one formula for math mode. `to_latex` describes the options.

        >>> print((e**2 * ps.cos(2 * M) / 3).truncate(3, e).latex())
        \frac{1}{3} e^{2} \cos 2 M + O(e^{4})
        """
        return formulas.series_latex(self, group, names, digits)

    def _repr_latex_(self) -> str:
        return notebook.notebook_series(self)

    def save(self, path: FilePath, *, format: SavedFormat | None = None) -> None:
        """Write the series to a file, as `poisson.save` does."""
        from poisson.io.saved.saving import save

        save(self, path, format=format)

    def to_sympy(self, *, definitions: bool = False) -> sympy.Expr:
        """Return the known terms for SymPy. `definitions` writes dependent variables out.

        >>> (e**2 * ps.cos(2 * M) / 3).truncate(3, e).to_sympy()
        e**2*cos(2*M)/3
        """
        return sympy_form.to_sympy(self._body, definitions)


class Variable(Series, VariableValue):
    """A series that is a single variable or angle, and can say what it is.

    >>> import poisson as ps
    >>> M = ps.angles("M")
    >>> M.name, M.is_angle
    ('M', True)
    """

    __slots__ = ()

    def __new__(cls, *given: object) -> Variable:
        raise PoissonError("variables are declared by variables(), angles() and dependent()")

    @property
    def name(self) -> str:
        """The name, as it prints."""
        return self._symbol.name

    @property
    def is_angle(self) -> bool:
        """Whether it may stand in sines and cosines."""
        return self._symbol.is_angle


use_classes(Series, Variable)
