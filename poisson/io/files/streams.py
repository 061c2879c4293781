"""Writing to what is already open: standard output, and the descriptors that paths may name."""

import errno
import io
import os
import re
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, BinaryIO

_MOST_LINKS = 40  # as many as Linux follows


class _Outlet(io.RawIOBase):
    """Passes bytes on to another's stream, and leaves it open. None stands for a closed one.

    The buffer that is put around it repeats a short write until all is written or an error comes.
    Python's own standard output has no buffer under PYTHONUNBUFFERED, and drops the rest unseen.
    """

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else int(self._stream.fileno())

    def write(self, data: Any) -> int:
        if self._stream is None:
            raise OSError(errno.EBADF, "standard output is closed")
        while (count := self._stream.write(data)) is None:  # a full pipe, set not to block
            select.select([], [self._stream], [])
        return int(count)


def _standard_output() -> BinaryIO:
    """Return a stream of bytes that come after all that was printed."""
    if sys.stdout is None:
        return io.BufferedWriter(_Outlet(None))
    sys.stdout.flush()
    return io.BufferedWriter(_Outlet(getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)))


def _is_text_alone(stream: Any) -> bool:
    """As in a notebook, or under `redirect_stdout`."""
    return stream is not None and not hasattr(stream, "buffer")


@contextmanager
def checked_standard_output() -> Iterator[None]:
    """Within the block, whatever is printed arrives whole, or an OSError is raised."""
    if _is_text_alone(sys.stdout):
        yield
        return
    given: Any = sys.stdout or io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    by_line = given.line_buffering or given.write_through
    checked = io.TextIOWrapper(_standard_output(), given.encoding, given.errors, None, by_line)
    with checked, redirect_stdout(checked):
        yield


def open_stream(path: str) -> BinaryIO | None:
    """Open the descriptor that a path such as /dev/stdout or /dev/fd/3 names, if it names one.

    Such a path may lead on to a file, such as a job's log, which others write too. So the bytes go
    where the descriptor stands, and the file is neither emptied nor replaced.
    """
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        if match := re.fullmatch(r"/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d{1,9})", path):
            is_ours = match[1] is None or os.path.samefile(f"/proc/{match[1]}", "/proc/self")
            return _descriptor(int(match[2])) if is_ours else open(path, "ab")
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _descriptor(number: int) -> BinaryIO:
    if number == 1 and not _is_text_alone(sys.stdout):
        return _standard_output()
    if number == 2 and sys.stderr:
        sys.stderr.flush()
    return io.BufferedWriter(_Outlet(io.FileIO(number, "w", closefd=False)))
