"""The commands that make tables."""
