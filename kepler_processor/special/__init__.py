"""The special functions of celestial mechanics, as series and as numbers."""
