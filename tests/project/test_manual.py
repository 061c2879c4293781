"""The README and docs/: their code blocks, their links, and the names that they give."""

import hashlib
import importlib.util
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pytest
from support.published_data import published

import algorithms as al
import kepler_processor as kp
import poisson as ps

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^ *```$", re.MULTILINE)
# These lines make an environment and install into it, which is for test_install.py.
INSTALLING = re.compile(r"(make|pip|python3 -m venv) |\. \.venv/bin/activate$")
# A block names a published file as $POISSON_DATA/vsop87/VSOP87A.ear, or as data/vsop87/VSOP87A.ear.
PUBLISHED = re.compile(r"(?:\$POISSON_DATA|\bdata)/([\w./]+)")
REFERENCE = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))


class Block(NamedTuple):
    page: Path
    line: int
    language: str
    text: str


def read(page):
    return page.read_text(encoding="utf-8")


def blocks_of(page):
    text = read(page)
    for match in FENCE.finditer(text):
        body = re.sub(rf"(?m)^{match[1]}", "", match[3])
        yield Block(page, text.count("\n", 0, match.start()) + 1, match[2].strip(), body)


BLOCKS = [block for page in PAGES for block in blocks_of(page)]


def each_block(language):
    chosen = [block for block in BLOCKS if block.language == language]
    return pytest.mark.parametrize("block", chosen, ids=lambda x: f"{x.page.name}:{x.line}")


def run(command, folder, text=""):
    """Run in a folder that has the examples, and the published files that the text names."""
    shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    for name in PUBLISHED.findall(text):
        (folder / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(published(name), folder / "data" / name)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "POISSON_DATA": "data"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def shell(script, folder):
    return run(["bash", "-euo", "pipefail", "-c", script], folder, script)


def test_every_block_is_of_a_kind_that_is_run():
    tested_here = {"sh", "console", "python", "toml", "text", "math"}
    for block in BLOCKS:
        is_doctest = block.language == "pycon" and block.text.startswith(">>> ")
        assert is_doctest or block.language in tested_here, block


@pytest.mark.slow
@each_block("sh")
def test_shell_commands_succeed(block, tmp_path):
    lines = [line for line in block.text.splitlines() if not INSTALLING.match(line)]
    if not lines:
        pytest.skip("the block only installs")
    shell("\n".join(lines), tmp_path)


@each_block("console")
def test_commands_print_what_is_shown(block, tmp_path):
    before, *commands = re.split(r"(?m)^\$ ", block.text)
    assert commands and not before
    for command, _, output in (text.partition("\n") for text in commands):
        assert shell(command, tmp_path) == output


@pytest.mark.slow
@each_block("python")
def test_scripts_succeed(block, tmp_path):
    if "celmech" in block.text and not importlib.util.find_spec("celmech"):
        pytest.skip("celmech, of the extra 'bench', is not installed")
    (tmp_path / "script.py").write_text(block.text, encoding="utf-8")
    run([sys.executable, "script.py"], tmp_path, block.text)


@pytest.mark.slow
@each_block("toml")
def test_input_files_are_accepted_by_their_command(block, tmp_path):
    (tmp_path / "input.toml").write_text(block.text, encoding="utf-8")
    keys = tomllib.loads(block.text)
    if "hamiltonian" in keys:
        method = keys.get("method", "birkhoff" if "degree" in keys else "deprit")
        assert shell(f"poisson normalise input.toml --method {method}", tmp_path)
    elif "secular" in keys:
        assert shell("poisson secular input.toml", tmp_path)
    else:
        assert shell("poisson planets input.toml", tmp_path)


@each_block("text")
def test_samples_of_saved_files_load_and_are_written_back(block, tmp_path):
    title, *lines, last = block.text.splitlines()
    assert last == "sha256 ...", "a text block should be a saved file; mark output as console"
    body = "".join(f"{line}\n" for line in lines)
    text = f"{title}\n{body}sha256 {hashlib.sha256(body.encode()).hexdigest()}\n"
    (tmp_path / "sample").write_text(text)
    load = al.ChebyshevEphemeris.load if "ephemeris" in title else ps.load
    load(tmp_path / "sample").save(tmp_path / "again")
    assert (tmp_path / "again").read_text() == text


@each_block("math")
def test_a_rendered_series_is_the_latex_of_the_call_before_it(block):
    above = "\n".join(read(block.page).splitlines()[: block.line - 1])
    call = re.findall(r"`([^`\n]+)`", above)[-1]
    assert eval(call, {"ps": ps, "kp": kp, "al": al}) == block.text.strip()


def anchors(page):
    """The anchors that GitHub gives to the headings."""
    found = []
    for heading in re.findall(r"(?m)^#+ (.*)", FENCE.sub("", read(page))):
        found.append(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"))
    return {f"{x}-{n}" if n else x for x in found for n in range(found.count(x))}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "examples/tutorial.ipynb"], ids=lambda x: x.name)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", read(page)))
    for link in re.findall(r"\]\(([^)\s]+)\)", prose):
        if not re.match(r"\w+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = read(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"| [docs/{page.name}]" not in readme] == []


def test_the_reference_is_current():
    assert read(ROOT / "docs" / "reference.md") == REFERENCE["page"](), "run make reference"


def test_every_public_name_and_member_is_documented():
    assert REFERENCE["undocumented"]() == []


def test_the_reference_finds_classes_that_are_only_returned(monkeypatch):
    monkeypatch.setattr(al, "__all__", ["zonal_theory", "deprit"])
    monkeypatch.setattr(ps, "__all__", ["Series"])
    expected = {"ZonalTheory", "ZonalPropagator", "Normalisation", "Divisor", "Term"}
    assert expected <= REFERENCE["public_objects"]().keys()


@pytest.mark.parametrize("page", ["brumberg.md", "conventions.md"])
def test_the_names_in_an_index_exist(page):
    objects = REFERENCE["public_objects"]()
    known = set(objects)
    for cls in filter(lambda x: isinstance(x, type), objects.values()):
        fields, methods = REFERENCE["members"](cls, [])
        known |= {f"{cls.__name__}.{name}" for name in fields | methods}
    names = set(re.findall(r"`((?:ps|kp|al|[A-Z]\w+)\.\w+)", read(ROOT / "docs" / page)))
    assert names and names - known == set()
