"""Published files, which the project does not carry."""

import os
from pathlib import Path

import pytest


def published(name):
    path = Path(os.environ.get("POISSON_DATA", "data")).resolve() / name
    if not path.is_file():
        pytest.skip(f"there is no {name} under the folder that POISSON_DATA names")
    return path
