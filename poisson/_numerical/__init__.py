"""Series at numbers: their sums, and the sizes of their terms."""
