"""Disturbing functions. The public names are those of `kepler_processor`."""
