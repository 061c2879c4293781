"""The parts of the layout's rule that import-linter, in `make lint`, cannot hold."""

import ast
import inspect
import tomllib
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import poisson as ps
from poisson import _series
from poisson._core.value import Value

ROOT = Path(__file__).parents[2]
RULE = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
PACKAGES = RULE["root_packages"]
(LAYERS,) = [x["layers"][::-1] for x in RULE["contracts"] if x.get("containers") == ["poisson"]]


@cache
def nodes_under(*folders):
    """Return the imports, calls and attributes in some folders, each with its file."""
    return [
        (path.relative_to(ROOT), node)
        for path in sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Call | ast.Attribute)
    ]


def test_no_folder_of_the_source_has_over_20_files():
    kinds = (".py", ".pyi", ".cpp", ".hpp", ".txt")
    files = [x for package in PACKAGES for x in (ROOT / package).rglob("*") if x.suffix in kinds]
    assert {x: n for x, n in Counter(x.parent for x in files).items() if n > 20} == {}


def test_no_cycle_runs_through_an_init():
    """import-linter finds the cycles among siblings. The rest need a file to import from above."""
    found = []
    for path, node in nodes_under(*PACKAGES):
        if isinstance(node, ast.Call | ast.Attribute):
            continue
        above = {".".join(folder.parts): ROOT / folder for folder in path.parents}
        if isinstance(node, ast.Import):
            found += [path for x in node.names if x.name in above]
        elif isinstance(node, ast.ImportFrom) and (folder := above.get(node.module)):
            modules = {x.name.partition(".")[0] for x in folder.iterdir()}
            found += [path for x in node.names if x.name not in modules]
    assert found in ([], [Path("poisson_cli/__main__.py")])  # which nothing imports


def test_every_layer_but_internal_is_closed_to_higher_packages():
    closed = {name for x in RULE["contracts"] for name in x.get("forbidden_modules", [])}
    assert [x for x in LAYERS if f"poisson.{x}" not in closed] == ["internal"]


def test_higher_packages_do_not_reach_into_a_series():
    private = {"_body", "_remainder", "_approximate", "_symbol"}
    assert [
        f"{path}:{node.lineno}"
        for path, node in nodes_under(*PACKAGES)
        if path.parts[0] != "poisson"
        and getattr(node, "attr", None) in private
        and ast.unparse(node.value) != "self"
    ] == []


def layer_of(method):
    """Return the place of the highest layer to which a method of Series hands its work."""
    code = getattr(method, "fget", method).__code__
    used = [vars(_series).get(name) for name in code.co_names]
    names = [*(x.__name__ for x in used if inspect.ismodule(x)), *code.co_names]
    return max((LAYERS.index(x.split(".")[1]) for x in names if "poisson." in x), default=0)


@pytest.mark.parametrize("layer", LAYERS[LAYERS.index("_core") : LAYERS.index("_protocols")])
def test_a_layer_calls_upward_only_by_the_methods_that_the_value_lists(layer):
    # The source alone cannot tell these from the members of numbers, bodies and NumPy's functions.
    shared_names = {"conjugate", "degree", "latex", "real", "reduce", "terms", "variables"}
    upward = {
        name
        for name, method in vars(ps.Series).items()
        if name[0] != "_" and name not in {*vars(Value), *shared_names}
        if layer_of(method) > LAYERS.index(layer)
    }
    assert "save" in upward or layer == "io"
    imported = {"self", "np", *(x.stem for x in (ROOT / "poisson").rglob("*.py"))}
    found = [
        f"{path}:{node.lineno}: {ast.unparse(node)}"
        for path, node in nodes_under(f"poisson/{layer}")
        if (getattr(node, "attr", None) in upward and ast.unparse(node.value) not in imported)
        or (isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Series")
    ]
    assert found == []


def test_the_value_lists_few_such_methods_and_each_with_its_reason():
    listed = [name for name, x in vars(Value).items() if getattr(x, "__isabstractmethod__", False)]
    assert len(listed) == 6
    assert all(getattr(Value, name).__doc__ and name in vars(ps.Series) for name in listed)


def test_values_are_made_as_the_public_classes():
    e = ps.variables("e")
    assert (type(e), type(ps.I), type(ps.sqrt(e))) == (ps.Variable, ps.Series, ps.Series)
    assert not hasattr(e, "__dict__")
