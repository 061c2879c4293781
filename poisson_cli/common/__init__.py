"""What the commands share: options, values and output."""
