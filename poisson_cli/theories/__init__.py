"""The commands that derive theories."""
