"""The errors that the project raises."""


class PoissonError(Exception):
    """The base of every error that the project raises.

    >>> import poisson as ps
    >>> ps.cos(ps.angles("M") / 2)
    Traceback (most recent call last):
    poisson._errors.PoissonError: M has the multiplier 1/2 in a sine or cosine...
    """


class LimitError(PoissonError):
    """A limit of validity is missing, or too low for what was asked.

    >>> import poisson as ps
    >>> e = ps.variables("e")
    >>> (1 + e).truncate(2, e).coefficient(e**3)
    Traceback (most recent call last):
    poisson._errors.LimitError: e^3 lies past the limit O(e^3)...
    """


class DivisorError(PoissonError, ZeroDivisionError):
    """A divisor is zero, or smaller than the caller allows.

    >>> import poisson as ps
    >>> a, b = ps.angles("a b")
    >>> ps.cos(2 * a - b).time_integral({a: 1, b: 2})
    Traceback (most recent call last):
    poisson._errors.DivisorError: the argument 2*a - b has the frequency 0...
    """


class MemoryBudgetError(MemoryError, PoissonError):
    """An operation would pass the memory budget. Its operands are unharmed.

    >>> import poisson as ps
    >>> x, y = ps.variables("x y")
    >>> f, g = (ps.total(z**k for k in range(3000)) for z in (x, y))
    >>> ps.set_memory_budget("50 MB")
    >>> f * g
    Traceback (most recent call last):
    poisson._errors.MemoryBudgetError: this product would have about 9...e+06 terms...
    >>> ps.set_memory_budget(None)
    """


class FloatOverflowError(PoissonError):
    """A coefficient is too large for a float."""


class NotRealError(PoissonError):
    """A dependent variable is taken where its function is not real."""


class NoExpansionError(PoissonError):
    """A named function gives no expansion of its own, so Taylor's series must serve."""


class OperandError(PoissonError, TypeError):
    """An operator or a format that does not apply to a series, as Python's own would not."""


class SingularError(PoissonError):
    """The Jacobian of a system has no inverse at its start."""
