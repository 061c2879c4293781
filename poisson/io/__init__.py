"""Series in and out: text, files, LaTeX, SymPy, generated code, plots and published theories."""
