"""Writing a file so that it is either whole or untouched."""

import errno
import io
import os
import stat
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from poisson._errors import PoissonError
from poisson.io.files.drafts import draft_of
from poisson.io.files.reading import FilePath
from poisson.io.files.streams import open_stream


@contextmanager
def replacing(path: FilePath) -> Iterator[TextIO]:
    """Yield a text file, as `replacing_bytes` does a binary one."""
    with replacing_bytes(path) as stream, as_text(stream) as text:
        yield text


@contextmanager
def as_text(stream: Any) -> Iterator[TextIO]:
    text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    try:
        yield text
    finally:
        text.detach()  # flushes, and leaves the closing to the owner


@contextmanager
def replacing_bytes(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once the block has ended without error.

    A path that cannot be written is reported on entry, before any work is spent on its contents.
    A device, a pipe or an open descriptor cannot be replaced, and is written as it stands.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise PoissonError(f"expected the path of a file, not {path!r}")
    try:
        with _opened(Path(path)) as stream:
            yield stream
    except OSError as error:
        raise PoissonError(f"cannot write {path}: {error.strerror or error}") from None


def _opened(path: Path) -> AbstractContextManager[BinaryIO]:
    if stream := open_stream(str(path)):
        return stream
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            return path.open("wb")
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    return draft_of(Path(os.path.realpath(path)))  # a link stays a link
