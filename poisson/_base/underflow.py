"""Terms lost to underflow: a warning, and the approximate mark.

The kernel sees a loss, but only a series can carry the mark. So `note` records the loss against the
public call that is running, and `make` asks `report` about it. Every series of floats that the
call makes from then on is marked, and a call that makes none leaves no trace.
"""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from types import FrameType
from typing import TypeVar

from poisson._base.warnings import warn
from poisson._errors import FloatOverflowError, PoissonError

Result = TypeVar("Result")


@dataclass
class _Loss:
    call: FrameType
    is_reported: bool = False


class _State(threading.local):
    loss: _Loss | None = None
    watch: SilentUnderflow | None = None


state = _State()


class SilentUnderflow:
    """A block in which underflow gives no warning and no mark. `happened` tells of it afterwards.

    It is for work that drops tiny terms anyway, or that has a better way to fall back on.
    """

    happened = False

    def __enter__(self) -> SilentUnderflow:
        self._outer, state.watch = state.watch, self
        return self

    def __exit__(self, *error: object) -> None:
        state.watch = self._outer


def if_floats_suffice(work: Callable[[], Result]) -> Result | None:
    """Return the result of the work, or None if a coefficient leaves the range of floats in it."""
    with SilentUnderflow() as underflow:
        try:
            result = work()
        except PoissonError as error:  # a lost term may cause any error, as a zero divisor does
            if underflow.happened or isinstance(error, FloatOverflowError):
                return None
            raise
    return None if underflow.happened else result


def note() -> None:
    """Record that a coefficient has lost some or all of its digits."""
    if state.watch:
        state.watch.happened = True
        return
    *_, call = takewhile(_is_in_engine, _stack())
    if state.loss is None or state.loss.call is not call:
        state.loss = _Loss(call)


def report() -> bool:
    """Say whether the running call has lost a term, and warn of it once."""
    loss = state.loss
    if loss is None or loss.call not in _stack():
        state.loss = None
        return False
    if not loss.is_reported:
        loss.is_reported = True
        warn(
            "a coefficient is too small for floats, and has lost some or all of its digits; use "
            "exact coefficients or with_precision(), or rescale the variables"
        )
    return True


def _is_in_engine(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] == "poisson"


def _stack() -> Iterator[FrameType]:
    """Yield the frames from the caller's outward."""
    frame = inspect.currentframe()
    while frame and (frame := frame.f_back):
        yield frame
