"""The command in a shell: its output arrives whole, or its status says that it did not."""

import os
import shlex
import subprocess
import sys

import pytest

POISSON = f"{shlex.quote(sys.executable)} -m poisson_cli"
LONG = "calc '(1 + x + y)^30'"


@pytest.fixture
def shell(tmp_path):
    def shell(script, unbuffered=""):
        return subprocess.run(
            ["bash", "-c", f'poisson() {{ {POISSON} "$@"; }}; {script}'],
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            capture_output=True,
            text=True,
            timeout=120,
        )

    return shell


def test_a_log_is_appended_to(shell, run, tmp_path):
    (tmp_path / "job.log").write_text("earlier\n")
    shell("(poisson fg --order 2 -o /dev/stdout; echo later) >> job.log")
    assert (tmp_path / "job.log").read_text() == f"earlier\n{run('fg --order 2')}later\n"


@pytest.mark.parametrize(
    "line", ["fg --order 2", "calc x/3", "calc x/3 --format csv", "satellite --order 1"]
)
def test_a_dash_is_standard_output(run, tmp_path, line):
    assert run(f"{line} -o -") == run(f"{line} --output=-") == run(line) != ""
    assert not list(tmp_path.iterdir())


def test_a_file_may_be_named_by_a_dash(run):
    assert run("calc x/3 --format saved -o ./-") == ""
    assert run("convert ./- -") == "x/3\n"


@pytest.mark.parametrize(
    ("line", "unbuffered"),
    [
        (LONG, "1"),
        (LONG, ""),
        (f"{LONG} --format saved", "1"),
        (f"{LONG} -o /dev/stdout", "1"),
        ("hansen --n 1..3 --m 0 --order 6 --format json", "1"),
        ("hansen --help", "1"),
    ],
)
def test_output_past_the_limit_on_files_is_a_failure(shell, line, unbuffered):
    done = shell(f"ulimit -f 1; poisson {line} > file", unbuffered)
    assert done.returncode == 1
    assert done.stderr.startswith("poisson: error: cannot write") and done.stderr.count("\n") == 1


def test_a_file_past_the_limit_leaves_the_old_one(shell, tmp_path):
    (path := tmp_path / "work.txt").write_text("earlier work")
    assert shell(f"ulimit -f 1; poisson {LONG} -o work.txt").returncode == 1
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier work"


def test_a_closed_output_fails_only_a_command_that_needs_it(shell, tmp_path):
    assert shell("poisson calc x -o x.txt >&-").returncode == 0
    assert (tmp_path / "x.txt").read_text() == "x\n"
    done = shell("poisson calc x >&-")
    assert done.returncode == 1 and "standard output is closed" in done.stderr


def test_a_reader_that_has_had_enough_causes_no_message(shell):
    done = shell("set -o pipefail; poisson calc '(1 + x + y)^120' -o /dev/stdout | head -c 1")
    assert (done.returncode, done.stdout, done.stderr) == (1, "1", "")


def test_a_warning_is_one_line():
    script = (
        "import warnings, kepler_processor as kp, poisson_cli; table = kp.hansen; "
        "kp.hansen = lambda *a: warnings.warn('take\\ncare') or table(*a); "
        "poisson_cli.main('hansen --n 1 --m 0 --k 0 --order 2'.split())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout and done.stderr == "poisson: warning: take care\n"
