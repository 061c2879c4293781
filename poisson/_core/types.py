"""The few kinds of argument that public calls take, named for editors and type checkers.

They describe a correct call. The functions that read arguments take any `object`, since it is
their job to refuse the rest with a clear error.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, SupportsComplex, SupportsFloat, TypeAlias, TypeVar

from numpy.typing import NDArray

from poisson._core.value import Series, Variable

Key = TypeVar("Key", covariant=True)
Item = TypeVar("Item", covariant=True)

# An int, a float or a Fraction, or their kin in NumPy, gmpy2, mpmath and SymPy.
Real: TypeAlias = SupportsFloat
Number: TypeAlias = SupportsFloat | SupportsComplex | complex

# One number, an array of them, or nested lists.
Reals: TypeAlias = Real | NDArray[Any] | Sequence["Reals"]
Numbers: TypeAlias = Number | NDArray[Any] | Sequence["Numbers"]

SeriesLike: TypeAlias = Series | Number

# A variable or its name. Any series that is one variable alone will do, such as orbit["e"].
VariableLike: TypeAlias = Series | str
Variables: TypeAlias = VariableLike | Iterable[VariableLike]


class Dictionary(Protocol[Key, Item]):
    """A mapping. Unlike `Mapping`, it takes one whose keys are all variables, or all names."""

    def keys(self) -> Iterable[Key]: ...

    def values(self) -> Iterable[Item]: ...

    def items(self) -> Iterable[tuple[Key, Item]]: ...


ByVariable: TypeAlias = Dictionary[VariableLike, Item]

# The variables that count towards a degree, or their weights.
Weights: TypeAlias = Variables | ByVariable[Real]


if TYPE_CHECKING:

    class VariableOrTuple(Variable, tuple[Variable, ...]):  # type: ignore[misc]
        """What a declaration returns: a variable for one name, and a tuple for several.

        No type checker can count the names in a string, so it is told that the result is both.
        """

else:
    VariableOrTuple = Variable | tuple[Variable, ...]
