"""The `poisson` command. It exports nothing but its entry point."""

from poisson_cli._main import main

__all__ = ["main"]
