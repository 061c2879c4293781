"""The frequencies of a motion that is given as numbers."""
