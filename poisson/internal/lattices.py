"""Lattices of integer vectors."""

from poisson._base.lattices import Vector, completed, dot, orthogonal, unit, with_positive_lead
