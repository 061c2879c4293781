"""Series as text, LaTeX and pictures."""

from poisson._core.value import leading_text
from poisson.io.equations import equations_text
from poisson.io.latex.formulas import broken_lines, latex_document, series_latex_with_breaks
from poisson.io.latex.names import title_latex
from poisson.io.latex.notebook import ShownAsEquations, notebook_equations
from poisson.io.plots import require_matplotlib
