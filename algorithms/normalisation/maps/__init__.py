"""Normal forms of symplectic maps about a fixed point."""
