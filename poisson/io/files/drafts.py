"""A temporary file that replaces its target once it is complete, and is removed otherwise."""

import os
import secrets
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# A batch system or a closed terminal ends a process by these, and Python then runs no `finally`.
_ENDINGS = (signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)

_named: dict[Path, int] = {}  # the drafts that have names, and the process that writes each


@contextmanager
def draft_of(target: Path) -> Iterator[BinaryIO]:
    """Yield a new file beside the target, with its owner and mode, and put it in place at the end.

    Where the system allows it, the draft has no name until it is whole, so that not even SIGKILL
    leaves it behind.
    """
    draft = target.with_name(f".poisson-{secrets.token_hex(6)}.part")
    mode = 0o600 if target.exists() else 0o666  # the umask applies
    with ExitStack() as cleanup:
        unnamed = descriptor = _open_unnamed(target.parent, mode)
        if descriptor is None:
            cleanup.enter_context(_removed_in_the_end(draft))
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        with open(descriptor, "wb") as stream:
            _copy_access(target, descriptor)
            yield stream
            stream.flush()
            _copy_access(target, descriptor)  # hours may have passed
            if unnamed is not None:
                cleanup.enter_context(_removed_in_the_end(draft))
                # The folder's descriptor is ignored, but only with one does Python follow the link.
                os.link(f"/proc/self/fd/{descriptor}", draft, src_dir_fd=descriptor)
            os.fsync(descriptor)
        draft.replace(target)


def _open_unnamed(folder: Path, mode: int) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):  # a network's file system, for one, has no such files
            return os.open(folder, os.O_WRONLY | os.O_TMPFILE, mode)
    return None


def _copy_access(target: Path, descriptor: int) -> None:
    """Copy as much of the owner, the group, the access list and the mode as we are allowed to."""
    try:
        old = target.stat()
    except FileNotFoundError:
        return
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    if hasattr(os, "getxattr"):
        with suppress(OSError):
            name = "system.posix_acl_access"
            os.setxattr(descriptor, name, os.getxattr(target, name))
    mode = stat.S_IMODE(old.st_mode)
    if os.fstat(descriptor).st_gid != old.st_gid:  # our group gets no more than anyone had
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):
        os.fchmod(descriptor, mode)


@contextmanager
def _removed_in_the_end(draft: Path) -> Iterator[None]:
    """Only the main thread can catch a signal. One that the program handles is left to it."""
    is_main = threading.current_thread() is threading.main_thread()
    caught = [x for x in _ENDINGS if is_main and signal.getsignal(x) == signal.SIG_DFL]
    _named[draft] = os.getpid()
    try:
        for number in caught:
            signal.signal(number, _remove_drafts_and_end)
        yield
    finally:
        with suppress(OSError):
            draft.unlink()
        del _named[draft]
        for number in caught:
            if signal.getsignal(number) is _remove_drafts_and_end:
                signal.signal(number, signal.SIG_DFL)


def _remove_drafts_and_end(number: int, _: object) -> None:
    for draft, process in list(_named.items()):
        if process == os.getpid():  # a forked child leaves its parent's alone
            with suppress(OSError):
                draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    raise SystemExit(128 + number)  # the first process of a container survives the signal
