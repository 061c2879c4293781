"""Running long work: memory, progress, warnings, the cluster and the kernel's own loops."""

from poisson._base.memory import require_memory
from poisson._base.progress import progress
from poisson._base.underflow import SilentUnderflow, if_floats_suffice
from poisson._base.warnings import warn
from poisson._kernel import native
from poisson._terms.cluster import each

FloatRecurrences = native.Recurrences
