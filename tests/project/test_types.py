"""The public calls have real types, so that an editor completes them and mypy checks them."""

import doctest
import inspect
import subprocess
import sys
import typing
from collections import ChainMap
from functools import cache
from pathlib import Path
from typing import Any

import make_reference as reference
import numpy as np
import pytest
import rebound
import sympy
from matplotlib.axes import Axes

ROOT = Path(__file__).parents[2]
OPERATORS = [f"__{r}{x}__" for r in ("", "r") for x in ("add", "sub", "mul", "truediv", "pow")]

BY_PRECISION = "a Fraction, float, complex, mpfr, mpc or series, as the coefficients are"
BY_VALUES = "a number of any kind or an array, as the series and the values are"
# The results whose type depends on what the arguments hold, and not on their types.
UNTYPED_RESULTS = {
    "ps.Series.coefficient": BY_PRECISION,
    "ps.Term.coefficient": BY_PRECISION,
    "ps.Series.evaluate": BY_VALUES,
    "Divisor.frequency": "a series, or its value at the numbers or arrays given",
}


@cache
def all_names():
    """A module may import a name for mypy alone."""
    modules = [
        x
        for name, x in sys.modules.items()
        if name.split(".")[0] in ("poisson", "kepler_processor", "algorithms")
    ]
    ours = {name: x for module in modules for name, x in vars(module).items()}
    others = {"sympy": sympy, "Basic": sympy.Basic, "Axes": Axes, "Simulation": rebound.Simulation}
    return ours | others


def is_vague(annotation, owner, seen=()):
    """Say whether a type is, or contains, Any or object. An array's dtype does not count."""
    annotation = getattr(annotation, "__forward_arg__", annotation)
    if isinstance(annotation, str):
        names = ChainMap(vars(sys.modules[owner.__module__]), all_names())
        return annotation not in seen and is_vague(
            eval(annotation, {}, names), owner, (*seen, annotation)
        )
    if any(annotation is x for x in (Any, object, inspect.Parameter.empty)):
        return True
    if typing.get_origin(annotation) in (np.ndarray, np.typing.NDArray, typing.Literal):
        return False
    parts = annotation if isinstance(annotation, list) else typing.get_args(annotation)
    return any(is_vague(x, owner, seen) for x in parts)


@cache
def public_types():
    """Say for each public parameter, and for each result or field, whether its type is vague."""
    parameters, results = {}, {}

    def add(name, function):
        for variant in typing.get_overloads(function) or [function]:
            signature = inspect.signature(variant)
            for x in signature.parameters.values():
                if x.name not in ("self", "cls"):
                    key = f"{name}({x.name})"
                    parameters[key] = parameters.get(key) or is_vague(x.annotation, function)
            results[name] = results.get(name) or is_vague(signature.return_annotation, function)

    objects = reference.public_objects()
    classes = [x for x in objects.values() if inspect.isclass(x)]
    for name, value in objects.items():
        if inspect.isclass(value):
            fields, methods = reference.members(value, classes)
            special = ["__getitem__", *OPERATORS]
            # The constructor of a named tuple takes the fields, which are counted below.
            if "." in name and reference.has_public_constructor(value) and tuple not in value.mro():
                special += ["__init__", "__new__"]
            methods |= {x: vars(value)[x] for x in special if x in vars(value)}
            for member, method in methods.items():
                add(f"{name}.{member}", reference.unwrapped(method))
            results |= {f"{name}.{x}": is_vague(kind, value) for x, kind in fields.items()}
        elif name not in reference.CONSTANTS:
            add(name, value)
    return parameters, results


def test_vague_types_are_found_inside_others():
    vague = [Any, "object", dict[str, list[Any]], int | list["Any"], typing.Callable[[Any], int]]
    assert all(is_vague(x, is_vague) for x in vague)
    assert not any(is_vague(x, is_vague) for x in ["Reals", "Weights", np.typing.NDArray[Any]])


def test_under_a_twentieth_of_the_public_parameters_are_vague():
    parameters, _ = public_types()
    vague = [name for name, is_so in parameters.items() if is_so]
    assert len(parameters) > 500
    assert len(vague) < len(parameters) / 20, "\n".join(vague)


def test_no_public_result_is_vague_without_a_reason():
    _, results = public_types()
    assert {name for name, is_so in results.items() if is_so} == UNTYPED_RESULTS.keys()


@pytest.mark.slow
def test_strict_mypy_accepts_the_readme_and_sees_a_misspelt_member(tmp_path, monkeypatch):
    pytest.importorskip("mypy")
    examples = doctest.DocTestParser().get_examples((ROOT / "README.md").read_text("utf-8"))
    script = "".join(x.source for x in examples)
    uses = ["e.name", "f.average", "al.birkhoff(p, [q], [p], degree=4).normal_form", "f.latex"]
    slips = [use + "x" for use in uses]
    assert "al.birkhoff" in script
    (tmp_path / "right.py").write_text(script + "\n".join(uses), encoding="utf-8")
    (tmp_path / "wrong.py").write_text(script + "\n".join(slips), encoding="utf-8")
    # mypy reads the packages on this path as installed ones, as a user has them.
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "right.py", "wrong.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    errors = [line for line in run.stdout.splitlines() if ": error: " in line]
    assert len(errors) == len(slips), run.stdout + run.stderr
    for error, slip in zip(errors, slips, strict=True):
        assert error.startswith("wrong.py") and f'no attribute "{slip.split(".")[-1]}"' in error
