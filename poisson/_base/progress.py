"""A progress bar on a terminal's stderr, which appears only once the work has proved long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY = 0.5
_terminal = threading.Lock()  # held by the outermost bar


@contextmanager
def progress(description: str, steps: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step."""
    if sys.stderr is None or not sys.stderr.isatty() or not _terminal.acquire(blocking=False):
        yield lambda: None
        return
    try:
        yield from _delayed_bar(description, steps)
    finally:
        _terminal.release()


def _delayed_bar(description: str, steps: int) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    bar = Progress(
        SpinnerColumn(),
        *Progress.get_default_columns()[:3],
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(description, total=steps if steps > 1 else None)
    timer = threading.Timer(_DELAY, bar.start)
    timer.start()
    try:
        yield lambda: bar.advance(task)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
