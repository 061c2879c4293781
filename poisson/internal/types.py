"""The kinds of argument that public calls take, and of the arrays that they return."""

from poisson._base.arrays import Floats, States
from poisson._core.types import (
    ByVariable,
    Dictionary,
    Number,
    Numbers,
    Real,
    Reals,
    SeriesLike,
    VariableLike,
    Variables,
    Weights,
)
