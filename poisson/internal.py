"""What the project's packages share. Nothing here is promised to users."""

from poisson._numbers import rational_number, whole_number
from poisson.io.files import replacing
from poisson.io.latex import broken_lines, latex_document, series_latex_with_breaks

__all__ = [
    "broken_lines",
    "latex_document",
    "rational_number",
    "replacing",
    "series_latex_with_breaks",
    "whole_number",
]
