"""Integrals, means, motion in time, and Poisson brackets."""
