"""Poisson series with exact or floating coefficients, right in every term within their limits."""

from importlib import import_module
from typing import TYPE_CHECKING

from poisson import _protocols
from poisson._algebra import elementary
from poisson._algebra.divisors import reciprocal
from poisson._algebra.elementary import atan, cos, exp, log, sin, sqrt
from poisson._algebra.further_functions import (
    acos,
    acosh,
    asin,
    asinh,
    atanh,
    cosh,
    sinh,
    tan,
    tanh,
)
from poisson._algebra.selection import Term
from poisson._algebra.sums import total
from poisson._base.memory import get_memory_budget, set_memory_budget
from poisson._base.numbering import exponents_to_number, number_to_exponents
from poisson._base.threads import get_threads, set_threads
from poisson._calculus.canonical import bracket, is_canonical
from poisson._calculus.harmonics import sum_of_products
from poisson._core import value as _value
from poisson._core.declarations import angles, conjugate_variables, variables
from poisson._core.functions import Function, register_function
from poisson._core.limit import Limit
from poisson._errors import DivisorError, LimitError, MemoryBudgetError, PoissonError
from poisson._numerical.cutoff import chopped_product
from poisson._numerical.evaluation import evaluate, evaluator, vector_field
from poisson._numerical.fourier import fourier_power
from poisson._series import Series, Variable
from poisson._substitution import standard_functions
from poisson._substitution.dependence import dependent
from poisson._substitution.reversion import revert
from poisson._substitution.solving import solve
from poisson._terms import body
from poisson._terms.cluster import distributed

# Readers and writers load on first use, from these modules of poisson.io.
_IN_AND_OUT = {
    "to_code": "generated.export",
    "to_latex": "latex.pages",
    "from_sympy": "parsing.from_sympy",
    "parse": "parsing.typed",
    "plot_error": "plots",
    "plot_orders": "plots",
    "plot_spectrum": "plots",
    "load": "saved.saving",
    "save": "saved.saving",
    "ShardedSeries": "saved.shards",
    "sharded_product": "saved.shards",
    "read_iers": "theories.iers",
    "Theory": "theories.theory",
    "read_vsop87": "theories.vsop87",
}

if TYPE_CHECKING:
    from poisson.io.generated.export import to_code
    from poisson.io.latex.pages import to_latex
    from poisson.io.parsing.from_sympy import from_sympy
    from poisson.io.parsing.typed import parse
    from poisson.io.plots import plot_error, plot_orders, plot_spectrum
    from poisson.io.saved.saving import load, save
    from poisson.io.saved.shards import ShardedSeries, sharded_product
    from poisson.io.theories.iers import read_iers
    from poisson.io.theories.theory import Theory
    from poisson.io.theories.vsop87 import read_vsop87
else:

    def __getattr__(name):
        if name not in _IN_AND_OUT:
            raise AttributeError(f"module 'poisson' has no attribute {name!r}")
        return getattr(import_module(f"poisson.io.{_IN_AND_OUT[name]}"), name)

    def __dir__():
        return sorted({*globals(), *_IN_AND_OUT})


__version__ = "0.1.0"

I: Series = _value.make(body.IMAGINARY_UNIT)
pi: Series = _value.variable_of(elementary.PI)

standard_functions.register_standard_functions()
_protocols.give_numpy_its_methods(Series)
set_threads()
set_memory_budget()

__all__ = [
    "DivisorError",
    "Function",
    "I",
    "Limit",
    "LimitError",
    "MemoryBudgetError",
    "PoissonError",
    "Series",
    "ShardedSeries",
    "Term",
    "Theory",
    "Variable",
    "acos",
    "acosh",
    "angles",
    "asin",
    "asinh",
    "atan",
    "atanh",
    "bracket",
    "chopped_product",
    "conjugate_variables",
    "cos",
    "cosh",
    "dependent",
    "distributed",
    "evaluate",
    "evaluator",
    "exp",
    "exponents_to_number",
    "fourier_power",
    "from_sympy",
    "get_memory_budget",
    "get_threads",
    "is_canonical",
    "load",
    "log",
    "number_to_exponents",
    "parse",
    "pi",
    "plot_error",
    "plot_orders",
    "plot_spectrum",
    "read_iers",
    "read_vsop87",
    "reciprocal",
    "register_function",
    "revert",
    "save",
    "set_memory_budget",
    "set_threads",
    "sharded_product",
    "sin",
    "sinh",
    "solve",
    "sqrt",
    "sum_of_products",
    "tan",
    "tanh",
    "to_code",
    "to_latex",
    "total",
    "variables",
    "vector_field",
]
