"""The finished stages of a derivation, kept in a folder. See docs/checkpoints.md."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeAlias, TypeVar, cast

import poisson as ps
from poisson.internal.files import claim_folder

# Raise this when a stage changes its name or its meaning, so that old folders are not misread.
VERSION = 1

Folder: TypeAlias = str | os.PathLike[str] | None

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Checkpoint:
    """Without a folder it keeps nothing, so a method is written once for both cases."""

    folder: Path | None = None
    prefix: str = ""

    @classmethod
    def open(cls, folder: Folder, method: str, /, **problem: object) -> Self:
        """Claim the folder. The problem must hold everything on which any stage depends."""
        if folder is None:
            return cls()
        whole = {"checkpoint_format": VERSION, "method": method, **problem}
        entries = dict(x for name, value in whole.items() for x in flattened(name, value))
        path = claim_folder(folder, entries)
        try:
            tempfile.TemporaryFile(dir=path, prefix=".").close()
        except OSError as error:
            raise ps.PoissonError(
                f"cannot write in the folder {folder}: {error.strerror}"
            ) from None
        return cls(path)

    def within(self, name: str) -> Self:
        """Return the same checkpoint, for stages whose names begin with this one."""
        return replace(self, prefix=f"{self.prefix}{name}-")

    def subfolder(self, name: str) -> Folder:
        """Return the place for a further problem, which builds on this one."""
        return self.folder and self.folder / name

    def stage(self, name: str, compute: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Read what `compute` returned in an earlier run, or else call it and write that.

        The result is series in nested lists or tuples, which are all read back as lists. Whatever
        else `compute` changes, the caller must be able to restore from the result.
        """
        if self.folder is None:
            return compute(*args, **kwargs)
        name = self.prefix + name
        path = self.folder / f"{name}.psb"
        if path.exists():
            return cast(T, _read(path, name))
        result = compute(*args, **kwargs)
        ps.save(dict(flattened(name, result)), path)
        return result


NO_CHECKPOINT = Checkpoint()


def flattened(name: str, value: Any) -> Iterator[tuple[str, ps.Series]]:
    """Yield named series for numbers, series, text, and lists or dictionaries of those."""
    if isinstance(value, str):
        yield f"{name}: {value}", ps.Series(1)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from flattened(f"{name}[{key}]", item)
    elif not isinstance(value, ps.Series) and hasattr(value, "__len__"):
        for j, item in enumerate(value):
            yield from flattened(f"{name}[{j}]", item)
        yield f"length of {name}", ps.Series(len(value))
    elif value is not None:
        yield name, ps.Series(value)


def nested(entries: Mapping[str, ps.Series], name: str) -> Any:
    """Undo `flattened`, for lists."""
    if name in entries:
        return entries[name]
    length = int(entries[f"length of {name}"].coefficient(1))
    return [nested(entries, f"{name}[{j}]") for j in range(length)]


def _read(path: Path, name: str) -> Any:
    try:
        entries = ps.load(path)
        return nested(entries if isinstance(entries, Mapping) else {}, name)
    except MemoryError:  # the file is sound, and the budget too low
        raise
    except (ps.PoissonError, KeyError) as error:
        cause = "it holds something else" if isinstance(error, KeyError) else error
        raise ps.PoissonError(
            f"a stage of the checkpoint cannot be read ({cause}); "
            f"delete {path}, and that stage is derived again"
        ) from None
