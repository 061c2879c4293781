"""Sums, products, powers, functions and derivatives, each with the limits of its result."""
