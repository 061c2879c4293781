"""Reading a SymPy expression."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from poisson._base.numbers import EXACT, read_number
from poisson._core.arguments import as_series
from poisson._core.types import Real, Variables, Weights
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms.symbols import checked_name
from poisson.io.parsing import tree
from poisson.io.parsing.declarations import read_declared, to_series
from poisson.io.parsing.expansion import PlacedError
from poisson.io.parsing.names import FUNCTIONS, FURTHER_FUNCTIONS
from poisson.io.parsing.sizes import require_modest_order
from poisson.io.parsing.tree import Call, Foreign, Node, Number, Order
from poisson.io.spelling import as_known

if TYPE_CHECKING:
    from sympy import Basic


def from_sympy(
    expression: Basic | Real | complex,
    *,
    variables: Variables | Iterable[Basic] = (),
    angles: Variables | Iterable[Basic] = (),
    order: Real | None = None,
    over: Weights | Iterable[Basic] | None = None,
) -> Series:
    """Return a SymPy expression as a series. The options are those of `parse`.

    One that is no Poisson series needs an order, or an O term of its own. Functions that the engine
    lacks are then expanded by SymPy.

    >>> import poisson as ps, sympy
    >>> e, M = sympy.symbols("e M")
    >>> ps.from_sympy(e * sympy.cos(M) ** 2)
    e/2 + e*cos(2*M)/2
    >>> ps.from_sympy(sympy.besselj(1, e) * sympy.sin(M), order=3)
    e*sin(M)/2 - e^3*sin(M)/16 + O(e^4)
    """
    import sympy

    if isinstance(expression, sympy.Poly):
        expression = expression.as_expr()
    if not isinstance(expression, sympy.Expr):
        if read_number(expression) is None:
            raise PoissonError(
                f"expected a SymPy expression, not {expression!r}; parse() reads text"
            )
        return as_series(expression)
    floats = (read_number(x) for x in expression.atoms(sympy.Float))
    precision = min((x.precision for x in floats if x), default=EXACT)
    declared = read_declared(variables, angles)
    try:
        return to_series(_Reader(declared).node(expression), declared, precision, order, over)
    except PlacedError as placed:
        raise placed.advising("give an order") from None
    except RecursionError:
        raise PoissonError("the expression is nested too deeply") from None


class _Reader:
    def __init__(self, declared: Collection[str]) -> None:
        self._declared = declared
        self._nodes: dict[Any, Node] = {}
        self._symbols: dict[str, Any] = {}

    def node(self, x: Any) -> Node:
        if x not in self._nodes:
            self._nodes[x] = self._new_node(x)
        return self._nodes[x]

    def _name(self, x: Any) -> str:
        is_declared = x.name in self._declared
        return str(x.name) if is_declared else as_known(checked_name(x.name), self._declared)

    def _new_node(self, x: Any) -> Node:
        import sympy

        if x.is_Add:
            return tree.Sum([term for part in x.args for term in tree.terms_of(self.node(part))])
        if x.is_Mul:
            return tree.Product(1, [(self.node(factor), 1) for factor in x.args])
        if x.is_Pow:
            return tree.Power(self.node(x.base), self.node(x.exp))
        if x.is_Symbol:
            if self._symbols.setdefault(x.name, x) != x:
                raise PoissonError(f"two different SymPy symbols are named {x.name}")
            return tree.Name(self._name(x))
        if (x.is_Rational or x.is_Float) and (number := read_number(x)):
            return Number(number.real, bool(x.is_Float))
        if x is sympy.I or x is sympy.pi:
            return tree.IMAGINARY_UNIT if x is sympy.I else tree.Pi()
        if x.is_Order:
            return self._order(x)
        if x is sympy.E:
            return Call("exp", Number(1))
        name = x.func.__name__
        if name in FUNCTIONS and x.func is getattr(sympy, name, None):
            return Call(name, self.node(x.args[0]))
        if name in FURTHER_FUNCTIONS and x.func is getattr(sympy, name, None) and x.free_symbols:
            # SymPy can also expand them about a branch point, as acos(1 - x).
            argument = self.node(x.args[0])
            return Call(name, argument, otherwise=None if x.has(sympy.Order) else self._foreign(x))
        return self._foreign(x)

    def _foreign(self, x: Any) -> Foreign:
        import sympy

        if not x.free_symbols:
            raise PoissonError(
                f"a series cannot hold {x} exactly; take its value with evalf(), or use a symbol"
            )
        if x.has(sympy.Piecewise, sympy.Order, sympy.Indexed, sympy.MatrixSymbol):
            raise PoissonError(
                f"cannot read {x}, which has cases, indices, or an O term inside a function"
            )
        waves = x.atoms(sympy.sin, sympy.cos)
        outside = x.xreplace(dict.fromkeys(waves, sympy.Dummy())).free_symbols & x.free_symbols
        parts = [self.node(part) for part in (*outside, *waves)]
        return Foreign(str(x), parts, lambda weights, order: self._expanded(x, weights, order))

    def _order(self, x: Any) -> Order:
        base, degree = x.expr.as_base_exp() if x.expr != 1 else (None, 0)
        is_power = base in (None, *x.variables) and hasattr(degree, "denominator")
        if len(x.variables) != 1 or any(x.point) or not is_power:
            raise PoissonError(
                f"{x} is no limit of a series, which is a power of one variable about 0"
            )
        exponent = mpq(int(degree.numerator), int(degree.denominator))
        return Order({self._name(x.variables[0]): 1}, exponent)

    def _expanded(self, x: Any, weights: dict[str, int], order: int) -> Node:
        import sympy
        from sympy.core.function import AppliedUndef

        require_modest_order(order)
        t = sympy.Dummy(positive=True)
        scaling = {s: s * t ** weights.get(self._name(s), 0) for s in x.free_symbols}
        scaled = x.subs(scaling, simultaneous=True)
        try:
            expansion = sympy.series(scaled, t, 0, order).removeO()
        except (NotImplementedError, ValueError, TypeError, sympy.PoleError):
            expansion = x
        is_plain = not expansion.has(sympy.log(t)) and not expansion.atoms(AppliedUndef)
        node = _Reader(self._declared).node(expansion.subs(t, 1).doit()) if is_plain else None
        if node is None or any(_needs_sympy(part) for part in tree.walk(node)):
            raise PoissonError(
                f"{x} has no expansion in {', '.join(weights)} that is a Poisson series"
            )
        return node


def _needs_sympy(node: Node) -> bool:
    return isinstance(node, Foreign) or (isinstance(node, Call) and node.otherwise is not None)
