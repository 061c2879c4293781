"""The rate at which the error of an expansion falls."""

import math


def observed_order(error_at, small=0.02):
    """Return p for an error that falls as the pth power of its parameter."""
    return math.log2(abs(error_at(small)) / abs(error_at(small / 2)))
