"""Operations on series that are too sharp or too narrow to promise to users."""

from poisson._algebra import limits_along_flows
from poisson._algebra.arithmetic import as_approximate, unmarked
from poisson._algebra.derivatives import is_polynomial_in
from poisson._algebra.divisors import divisors_of, with_inverses
from poisson._algebra.expansions import powers_within_limits
from poisson._algebra.selection import complex_rational, largest_coefficient
from poisson._algebra.staircase import sum_by_orders
from poisson._algebra.sums import total_in_most_bits
from poisson._algebra.term_classes import TermClasses
from poisson._algebra.truncation import exact_in, with_limit
from poisson._algebra.unknown_terms import lowest_possible_degree, may_hold, part_of_order
from poisson._calculus.frequencies import Frequencies
from poisson._calculus.harmonics import unknown_part
from poisson._core.functions import FunctionWithRoots, WithSlopes
from poisson._numerical.agreement import agreement, lifted
from poisson._numerical.checks import checked_on_evaluation
from poisson._numerical.cutoff import Cutoff
from poisson._numerical.float_classes import FloatClasses
from poisson._numerical.ratios import with_simple_ratios
from poisson._substitution.matrices import (
    best_units,
    eliminate,
    inverse,
    largest_entry,
    log_size,
    pivot_size,
    power_of_two,
    reduced,
    rounding,
)
from poisson._substitution.putting_numbers import without_rounding
