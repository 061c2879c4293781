"""Print each requirement of pyproject.toml at its lowest version, for `make test-oldest`."""

import tomllib
from pathlib import Path

table = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
requirements = {*table["build-system"]["requires"], *table["project"]["dependencies"]}
requirements.update(*table["project"]["optional-dependencies"].values())
print(*sorted(x.replace(">=", "==") for x in requirements), sep="\n")
