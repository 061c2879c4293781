"""Putting series for variables, and the dependent variables that follow them."""
