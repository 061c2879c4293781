"""Readers of published theories."""
