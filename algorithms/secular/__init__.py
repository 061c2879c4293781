"""Secular theories of planets. The public names are those of `algorithms`."""
