import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support.published_data import published
from support.typesetting import typeset

FOLDER = Path(__file__).parents[2] / "examples"
EXAMPLES = sorted(FOLDER.glob("*.py"))
NOTEBOOK = FOLDER / "tutorial.ipynb"
ARGUMENTS = {
    "beyond_the_moon": ["3"],
    "centre_manifold": ["9"],
    "laskar": ["4", "5"],
    "low_orbit": ["8"],
    "jupiter_saturn": ["3", "60000"],
}


@pytest.mark.slow
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_an_example_passes_its_own_check(script, tmp_path):
    arguments = ARGUMENTS.get(script.stem, [])
    if script.stem in ("earth_distance", "great_inequality"):
        arguments = [published("vsop87/VSOP87B.ear").parent]
    if script.stem == "frozen_orbits":
        arguments = [published("icgem/GrazLGM300c.truncated")]
    command = [sys.executable, script, *arguments]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and run.stdout, run.stderr
    for document in list(tmp_path.glob("*.tex")):
        typeset(document.read_text(), tmp_path)


def shown(notebook):
    """What each cell shows, with floats left out, whose last digits depend on the machine."""
    return [
        re.sub(r"\d+\.\d+(e-\d+)?", "", output.get("text") or output.data["text/plain"])
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") != "stderr"
    ]


@pytest.mark.slow
def test_the_notebook_runs_and_shows_what_is_committed(tmp_path, monkeypatch):
    if not shutil.which("cc"):
        pytest.skip("cc is not installed")
    monkeypatch.delenv("MPLBACKEND")  # so that the figure is shown in its cell
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))  # hides the user's kernels
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    committed = shown(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert committed and shown(notebook) == committed
    typeset((tmp_path / "spin.tex").read_text(), tmp_path)


def test_the_notebook_holds_no_path_of_a_machine():
    assert not re.search(r"""[\s"'(](/\w+/|[A-Z]:\\)""", NOTEBOOK.read_text(encoding="utf-8"))
