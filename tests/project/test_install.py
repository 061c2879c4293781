"""The README as a newcomer follows it, in a fresh environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
INSTALL, *COMMANDS = re.findall(r"(?ms)^```sh\n(.*?)^```", README)
(SESSION,) = re.findall(r"(?ms)^```console\n\$ (.*?)\n(.*?)^```", README)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout"),
]


def shell(script, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    script = f'python3() {{ "{sys.executable}" "$@"; }}\n{script}'
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository of the tracked files as they stand, committed or not."""
    for name in shell("git ls-files", ROOT).splitlines():
        if (ROOT / name).exists():
            (tmp_path / "clone" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "clone" / name)
    identity = "-c user.name=test -c user.email=test@localhost"
    shell(f"git init -q; git add .; git {identity} commit -qm copy", tmp_path / "clone")
    return tmp_path / "clone"


@pytest.mark.parametrize(
    "installing",
    [
        "pip install .",
        "pip wheel --no-deps -w ../wheels . && pip install ../wheels/*.whl",
        'pip install "git+file://$PWD"',
    ],
    ids=["clone", "wheel", "git"],
)
def test_the_readme_works_as_written(clone, tmp_path, installing):
    assert "pip install .\n" in INSTALL
    shell(INSTALL.replace("pip install .", installing), clone)
    for package in "poisson", "kepler_processor", "algorithms", "poisson_cli":
        shutil.rmtree(clone / package)
    (work := tmp_path / "work").mkdir()
    shutil.copy(clone / "README.md", work)
    active = ". ../clone/.venv/bin/activate\n"
    assert shell(active + SESSION[0], work) == SESSION[1]
    shell(active + "".join(COMMANDS) + "python -m doctest README.md", work)
    assert {"hansen.tex", "newcomb.csv"} <= {file.name for file in work.iterdir()}
    assert "extra 'cluster'" in shell(active + "! poisson fg --order 1 --scheduler x 2>&1", work)
