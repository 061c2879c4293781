"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

_PACKAGES = ("poisson", "kepler_processor", "algorithms", "functools")  # for cached_property


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn from the first caller outside the project, so that each such line warns once."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
