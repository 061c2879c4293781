"""Running generated code."""

import shutil
import subprocess

import pytest


def compiled_output(folder, compiler, name, source, flags):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    (folder / name).write_text(source, encoding="ascii")
    command = [
        compiler,
        "-O2",
        "-Wall",
        "-Werror",
        "-pedantic",
        *flags,
        name,
        "-o",
        "program",
        "-lm",
    ]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[:2000]
    parts = list(map(float, subprocess.check_output([folder / "program"]).split()))
    return [complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
