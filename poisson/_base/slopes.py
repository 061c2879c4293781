"""How a costly named function tells what the error of an argument makes of its values."""

from collections.abc import Sequence
from typing import Any


class WithSlopes:
    """A second base for a `Function`. Without it, an inexact argument costs a second evaluation."""

    def slopes(self, values: Sequence[Any], arguments: Sequence[Any], index: int) -> Sequence[Any]:
        """Bound |d value / d argument| for each value, given arrays of both.

        A bound may be a few times too large. One that is far too large only costs time. An empty
        list says that no bound is known at these arguments.
        """
        raise NotImplementedError
