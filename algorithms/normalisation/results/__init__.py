"""What a normalisation returns, and the variables in which it is read."""
