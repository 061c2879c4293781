"""Series as text, as LaTeX and as SymPy expressions."""
