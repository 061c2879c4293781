"""Two-body motion: in numbers, as series and in closed form."""
