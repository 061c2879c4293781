"""The folders of the kernel are layers, in the order that CMakeLists.txt lists them."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

KERNEL = Path(__file__).parents[3] / "poisson" / "_kernel"
BUILD = (KERNEL / "CMakeLists.txt").read_text(encoding="utf-8")
FOLDERS = re.search(r"foreach\(folder (.*)\)", BUILD)[1].split()
INCLUDES = {
    path.relative_to(KERNEL): [
        Path(name) for name in re.findall(r'#include "(.*)"', path.read_text(encoding="utf-8"))
    ]
    for path in KERNEL.rglob("*.[ch]pp")
}


def test_every_source_is_in_a_folder_that_is_built():
    assert {str(path.parent) for path in INCLUDES} == set(FOLDERS)


def test_a_folder_includes_only_from_itself_and_from_those_before_it():
    upward = [
        (path, header)
        for path, headers in INCLUDES.items()
        for header in headers
        if FOLDERS.index(header.parent.name) > FOLDERS.index(path.parent.name)
    ]
    assert upward == []


def test_no_headers_include_one_another_in_a_cycle():
    assert set(TopologicalSorter(INCLUDES).static_order()) == set(INCLUDES)
