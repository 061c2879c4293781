"""Finite sums of terms, and what is known of the terms left out."""
