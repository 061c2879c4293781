"""Periodic and quasi-periodic solutions about an equilibrium, by the method of Lindstedt."""
