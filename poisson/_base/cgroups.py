"""The limits that Linux's control groups put on a container, or on a job of a batch system."""

import os
from collections.abc import Iterator
from pathlib import Path

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def memory_limits(mount: Path, membership: Path) -> Iterator[int]:
    """Yield each limit in bytes. memory.high counts, since past it a process almost halts."""
    for folder in _groups("memory", mount, membership):
        for name in "memory.max", "memory.high", "memory.limit_in_bytes":
            yield from _numbers(folder / name)


def processor_quotas(mount: Path, membership: Path) -> Iterator[float]:
    """Yield each quota as a number of cores."""
    for folder in _groups("cpu", mount, membership):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            match [number for name in names for number in _numbers(folder / name)]:
                case [quota, period] if quota > 0 and period > 0:
                    yield quota / period


def _groups(controller: str, mount: Path, membership: Path) -> Iterator[Path]:
    """Yield the folders of the process's group and of all above it, whose limits bind it too.

    Version 2 has one tree, and version 1 has one for each controller.
    """
    trees = {"": mount, controller: mount / controller}
    paths = dict.fromkeys(trees, "/")
    for line in _text(membership).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        paths |= dict.fromkeys(controllers.split(","), path)
    for key, tree in trees.items():
        # A container may be told its path on the host, but see only the tree from its own group on.
        parts = Path(paths[key]).parts[1:]
        while parts and not os.path.isdir(tree.joinpath(*parts)):
            parts = parts[1:]
        for depth in range(len(parts) + 1):
            yield tree.joinpath(*parts[:depth])


def _numbers(file: Path) -> list[int]:
    """Return the integers in a file: none if it is missing, or if it says "max"."""
    try:
        return [int(word) for word in _text(file).split()]
    except ValueError:
        return []


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""
