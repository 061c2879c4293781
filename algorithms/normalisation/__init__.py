"""Normal forms and averaging. The public names are those of `algorithms`."""
