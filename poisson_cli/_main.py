"""Runs a command, and turns whatever goes wrong into one line and an exit status."""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from poisson import PoissonError
from poisson.internal.files import checked_standard_output
from poisson_cli._commands import app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return 0 for success, 1 for a failure and 2 for bad usage.

    >>> main(["expand", "kepler", "--order", "1"])
    E - M = e*sin(M) + O(e^2)
    0
    """
    given = list(sys.argv[1:] if arguments is None else arguments)
    _guard_leading_minus(given)
    try:
        with checked_standard_output(), _warnings_in_one_line():
            status = app(given or ["--help"], prog_name="poisson", standalone_mode=False)
    except PoissonError as error:
        return 1 if _is_closed_pipe(error) else _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; ask for a lower order or a smaller table", 1)
    except UnicodeEncodeError as error:
        return _fail(f"the output has a letter that {error.encoding} lacks; set PYTHONUTF8=1", 1)
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        return 1 if _is_closed_pipe(error) else _fail(f"cannot write: {error.strerror}", 1)
    except Exception as error:
        # Typer's usage errors have no public class that is the same in all its versions.
        if not hasattr(error, "format_message"):
            raise
        return _fail(error.format_message(), 2)
    return status if isinstance(status, int) else 0


def _guard_leading_minus(given: list[str]) -> None:
    """An expression that begins with a minus is no option."""
    option, equals, _ = "".join(given[:1]).partition("=")
    start = 0 if option != "--scheduler" else 1 if equals else 2
    command, expression = [*given[start:], "", ""][:2]
    if command == "calc" and re.match(r"-(?!-|[oh]$)", expression):
        given[start + 1] = " " + expression


@contextmanager
def _warnings_in_one_line() -> Iterator[None]:
    """Python would add a file and a line of our source, which tell the user nothing."""

    def line(message: object, *_: object, **__: object) -> str:
        return f"poisson: warning: {' '.join(str(message).split())}\n"

    usual, warnings.formatwarning = warnings.formatwarning, line
    try:
        yield
    finally:
        warnings.formatwarning = usual


def _is_closed_pipe(error: Exception) -> bool:
    """A reader such as `head` has had enough, which needs no message."""
    return isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError)


def _fail(message: str, status: int) -> int:
    if sys.stderr:
        with suppress(OSError):  # it may be the very file that is full
            print(f"poisson: error: {' '.join(message.split())}", file=sys.stderr)
    return status
