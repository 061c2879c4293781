"""From typed text or SymPy, through a tree, to a series."""
