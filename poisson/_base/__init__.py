"""What knows nothing of series: numbers, arrays, warnings, and the machine's resources."""
