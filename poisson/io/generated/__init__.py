"""Series as standalone code."""
