"""A folder that holds the finished parts of one piece of work, and says which piece that is."""

import os
from collections.abc import Mapping
from pathlib import Path

from poisson._core.arguments import as_series
from poisson._errors import PoissonError
from poisson.io.files.reading import FilePath
from poisson.io.saved.saving import load, save

PROBLEM = "problem.psb"


def as_folder(folder: FilePath) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder) or "\0" in str(folder):
        raise PoissonError(f"expected the path of a folder, not {folder!r}")
    return Path(folder).absolute()


def claim_folder(folder: FilePath, problem: Mapping[str, object]) -> Path:
    """Make the folder if need be, and check that whatever is in it belongs to this problem.

    The problem is series and numbers by name, so a choice among words goes into a name. It is
    stored whole, not as a hash, so that any later version can still recognise it.
    """
    path, wanted = as_folder(folder), {name: as_series(value) for name, value in problem.items()}
    try:
        path.mkdir(parents=True, exist_ok=True)
        names = [file.name for file in path.iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise PoissonError(f"cannot use the folder {folder}: {error.strerror}") from None
    if not names:
        save(wanted, path / PROBLEM)
        return path
    found = load(path / PROBLEM) if PROBLEM in names else None
    if not isinstance(found, Mapping):
        raise PoissonError(f"the folder {folder} holds other files; give a new or an empty one")
    for name in {**found, **wanted}:
        if name not in found or name not in wanted or found[name] != wanted[name]:
            raise PoissonError(
                f"the folder {folder} belongs to a different problem, which differs in "
                f"'{name}'; give a new or an empty one"
            )
    return path
