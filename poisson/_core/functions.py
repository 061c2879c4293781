"""Named functions, by which dependent variables are defined."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpc, mpfr
from numpy.typing import NDArray

from poisson._core.value import Series
from poisson._errors import NoExpansionError, PoissonError

if TYPE_CHECKING:
    import sympy

_ENTRY_POINTS = "poisson.functions"


class Function:
    """The rules of a named function. Subclass it, give what you need, and register it.

    A series holds only the function's name, so it pickles, and finds the rules again by that name.
    A function may have several values that are closed under differentiation, as the cosine and
    sine are; so every rule returns a sequence, with an item for each value. `value_count` and
    `argument_count` say how many values and arguments it has.

    >>> import numpy as np, poisson as ps
    >>> class Tanh(ps.Function):
    ...     name = "tanh"
    ...     def evaluate(self, x):
    ...         return [np.tanh(x)]
    ...     def derivative(self, values, arguments, index):
    ...         return [1 - values[0] ** 2]
    >>> ps.register_function(Tanh())
    >>> x = ps.variables("x")
    >>> ps.dependent("T", "tanh", 2 * x).diff(x)
    2 - 2*T^2
    """

    name: str
    value_count: int = 1
    argument_count: int = 1
    positive_values: tuple[int, ...] = ()  # the places of the values that are never negative

    def evaluate(self, *arguments: NDArray[np.inexact[Any]]) -> Sequence[NDArray[Any]]:
        """Return the values at NumPy arrays of floats, which may be complex."""
        raise self._lacks("numerical value")

    def evaluate_precisely(self, *arguments: mpfr | mpc) -> Sequence[mpfr | mpc]:
        """Return the values at gmpy2 numbers, to the precision of the current gmpy2 context."""
        raise self._lacks("value at multiple precision")

    def derivative(
        self, values: Sequence[Series], arguments: Sequence[Series], index: int
    ) -> Sequence[Series | int]:
        """Return the partial derivatives by argument `index`, given the dependent variables.

        The formulas must hold for arguments that vary independently of one another.
        """
        raise self._lacks("derivative")

    def expand(self, *arguments: Series) -> Sequence[Series]:
        """Return the values as series, or raise a PoissonError if they are none.

        Arguments that hold a limited variable come with limits; the others are exact.
        """
        raise NoExpansionError(f"the function {self.name} has no expansion")

    def relations(
        self, values: Sequence[Series], arguments: Sequence[Series]
    ) -> Mapping[Series, Series]:
        """Return rules such as {u**2: 1 - e**2}: a power of a value, and what it equals.

        For an angle, a rule may also give its cosine or its sine. Such rules serve only to tell
        whether a series is zero.
        """
        return {}

    def to_sympy(self, *arguments: sympy.Expr) -> Sequence[sympy.Expr]:
        """Return the values as SymPy expressions."""
        raise self._lacks("SymPy form")

    def latex(self, name: str) -> str | None:
        """Return the LaTeX for a value of this name, or None to set it as any other name."""
        return None

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        """Return the values as code in "c", "fortran" or "numpy", given that of the arguments.

        Unless overridden, this prints `to_sympy`.
        """
        return _source_code(self.to_sympy, language, arguments)

    def support_code(self, language: str) -> str:
        """Return the definitions of any routines that `code` calls."""
        return ""

    def _lacks(self, what: str) -> PoissonError:
        return PoissonError(f"the function {self.name} has no {what}")


class FunctionWithRoots(Function):
    """A function with arguments that are square roots of the others, there only to be named.

    Its derivatives by the other arguments are total, and those by the roots are zero. So the engine
    must never move a root apart from its square.
    """

    def squares(self, arguments: Sequence[Series]) -> Mapping[int, Series]:
        """Return the square of each argument that is a root, by its place."""
        raise NotImplementedError


class WithSlopes:
    """A second base for a `Function`. Without it, an inexact argument costs a second evaluation."""

    def slopes(self, values: Sequence[Any], arguments: Sequence[Any], index: int) -> Sequence[Any]:
        """Bound |d value / d argument| for each value, given arrays of both.

        A bound may be a few times too large. One that is far too large only costs time. An empty
        list says that no bound is known at these arguments.
        """
        raise NotImplementedError


def _source_code(
    formula: Callable[..., Sequence[Any]], language: str, arguments: Sequence[str]
) -> list[str]:
    """Print a formula in a programming language, at arguments already written in it."""
    import sympy
    from sympy.printing.numpy import NumPyPrinter

    printers = {
        "c": sympy.ccode,
        "fortran": lambda x: sympy.fcode(
            x.evalf(17) if x.is_number else x, standard=2003, source_format="free"
        ),
        "numpy": NumPyPrinter().doprint,
    }
    if language not in printers:
        raise PoissonError(f"the languages are {', '.join(printers)}, not {language!r}")
    names = [f"argument_{index}_" for index in range(len(arguments))]
    lines = [printers[language](value) for value in formula(*map(sympy.Symbol, names))]
    for name, argument in zip(names, arguments, strict=True):
        lines = [line.replace(name, f"({argument})") for line in lines]
    return lines


_functions: dict[str, Function] = {}


def register_function(function: Function) -> None:
    """Make a function known by its name. See `Function` for an example.

    A package can instead list an instance under the entry point group "poisson.functions", which
    lets a fresh process find it. Registering a class again, as notebooks do, replaces it.
    """
    if not isinstance(function, Function) or not isinstance(getattr(function, "name", 0), str):
        raise PoissonError(f"expected an instance of Function with a name, not {function!r}")
    known = type(_functions.get(function.name, function))
    if (known.__module__, known.__qualname__) != (
        type(function).__module__,
        type(function).__qualname__,
    ):
        raise PoissonError(f"another function is already registered as {function.name}")
    _functions[function.name] = function


def is_registered(name: str) -> bool:
    return name in _functions


def function_named(name: str) -> Function:
    if name not in _functions:
        from importlib import metadata  # slow to import, and seldom needed

        for entry_point in metadata.entry_points(group=_ENTRY_POINTS, name=name):
            register_function(entry_point.load())
    if name not in _functions:
        raise PoissonError(
            f"no function is named {name!r}; the known ones are {', '.join(sorted(_functions))}, "
            "and register_function() adds others"
        )
    return _functions[name]
