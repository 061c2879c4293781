"""Series as LaTeX, from one name to a whole document."""
