"""The commands that read, convert, sum and draw series."""
