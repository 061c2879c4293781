"""The formats in which series are saved. See docs/files.md."""
