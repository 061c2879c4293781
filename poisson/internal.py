"""What the project's packages share. Nothing here is promised to users."""

from poisson._algebra.expansions import powers_within_limits
from poisson._algebra.staircase import sum_by_orders
from poisson._algebra.term_classes import TermClasses
from poisson._algebra.unknown_terms import lowest_possible_degree, may_hold, part_of_order
from poisson._base.arrays import (
    Floats,
    as_result,
    positive_array,
    real_array,
    real_number,
    together,
)
from poisson._base.memory import require_memory
from poisson._base.numbers import rational_number, read_precision, whole_number
from poisson._base.progress import progress
from poisson._base.slopes import WithSlopes
from poisson._base.underflow import SilentUnderflow, if_floats_suffice
from poisson._base.warnings import warn
from poisson._core.functions import FunctionWithRoots
from poisson._core.text import leading_text
from poisson._errors import NotRealError
from poisson._kernel import native
from poisson._numerical.agreement import agreement, lifted
from poisson._numerical.checks import checked_on_evaluation
from poisson._substitution.putting_numbers import without_rounding
from poisson._terms.cluster import each
from poisson._terms.symbols import normal_name
from poisson._toolkit import (
    as_approximate,
    complex_rational,
    exact_in,
    is_polynomial_in,
    largest_coefficient,
    read_variables,
    sum_of_products,
    with_limit,
)
from poisson.io.detection import read_any
from poisson.io.equations import equations_text
from poisson.io.files.reading import read_text
from poisson.io.files.streams import checked_standard_output
from poisson.io.files.writing import replacing, replacing_bytes
from poisson.io.latex.formulas import broken_lines, latex_document, series_latex_with_breaks
from poisson.io.latex.names import title_latex
from poisson.io.plots import require_matplotlib
from poisson.io.saved.saving import write_saved
from poisson.io.saved.spreadsheets import spreadsheet_text
from poisson.io.saved.work_folders import claim_folder
from poisson.io.spelling import as_known

FloatRecurrences = native.Recurrences

__all__ = [
    "FloatRecurrences",
    "Floats",
    "FunctionWithRoots",
    "NotRealError",
    "SilentUnderflow",
    "TermClasses",
    "WithSlopes",
    "agreement",
    "as_approximate",
    "as_known",
    "as_result",
    "broken_lines",
    "checked_on_evaluation",
    "checked_standard_output",
    "claim_folder",
    "complex_rational",
    "each",
    "equations_text",
    "exact_in",
    "if_floats_suffice",
    "is_polynomial_in",
    "largest_coefficient",
    "latex_document",
    "leading_text",
    "lifted",
    "lowest_possible_degree",
    "may_hold",
    "normal_name",
    "part_of_order",
    "positive_array",
    "powers_within_limits",
    "progress",
    "rational_number",
    "read_any",
    "read_precision",
    "read_text",
    "read_variables",
    "real_array",
    "real_number",
    "replacing",
    "replacing_bytes",
    "require_matplotlib",
    "require_memory",
    "series_latex_with_breaks",
    "spreadsheet_text",
    "sum_by_orders",
    "sum_of_products",
    "title_latex",
    "together",
    "warn",
    "whole_number",
    "with_limit",
    "without_rounding",
    "write_saved",
]
