"""Normal forms and averaging in a small parameter."""
