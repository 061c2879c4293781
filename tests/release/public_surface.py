"""What a program may use of the packages and the command, and what of that has been lost.

Run on a release, this script writes its surface to public_surface.json:

    PYTHONPATH=<a built checkout of the release>:docs python -P tests/release/public_surface.py

A surface is a dictionary. Each key spells a use, such as `poisson.Series.chop().dropped` or
`$ poisson hansen --order`, so it holds neither a private module nor the name of a class that is
only returned. Each value lists what is promised of that use.
"""

import dataclasses
import inspect
import json
import re
import sys
import tomllib
import typing
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path

import typer
from make_reference import UNLISTED, assigned_attributes

RECORD = Path(__file__).with_suffix(".json")
PACKAGES = ("poisson", "kepler_processor", "algorithms", "poisson_cli")

# Python calls these to build an object; no program spells them.
PLUMBING = {
    *("__init__", "__new__", "__post_init__", "__setattr__", "__delattr__", "__replace__"),
    *("__reduce__", "__getstate__", "__setstate__", "__getnewargs__", "__copy__", "__deepcopy__"),
    *("__repr__", "__annotate__", "__annotate_func__"),
}


def is_ours(value):
    return (getattr(value, "__module__", None) or "").split(".")[0] in PACKAGES


def values_in_our_modules():
    modules = [x for name, x in sorted(sys.modules.items()) if name.split(".")[0] in PACKAGES]
    return [value for module in modules for value in vars(module).values()]


def parameters_of(function):
    """Return the signature in pieces, such as ["order", "*", "sizes=None"]."""
    pieces, previous = [], None
    for x in inspect.signature(function).parameters.values():
        if previous is x.POSITIONAL_ONLY and x.kind is not x.POSITIONAL_ONLY:
            pieces.append("/")
        if x.kind is x.KEYWORD_ONLY and previous not in (x.KEYWORD_ONLY, x.VAR_POSITIONAL):
            pieces.append("*")
        pieces.append(str(x.replace(annotation=x.empty)))
        previous = x.kind
    return pieces + ["/"] * (previous is inspect.Parameter.POSITIONAL_ONLY)


def is_public(name):
    is_protocol = name.endswith("__") or name.startswith("_repr_")
    return not name.startswith("_") or (is_protocol and name not in PLUMBING)


class Library:
    """The surface of some exported values, given by their full names."""

    def __init__(self, exported):
        self.surface = {}
        self.names = {x: name for name, x in exported.items() if inspect.isclass(x)}
        self.classes = {x.__name__: x for x in values_in_our_modules() if inspect.isclass(x)}
        for name, value in exported.items():
            if inspect.isclass(value):
                self.add_class(name, value, ())
                self.add_constructor(name, value)
            elif callable(value):
                self.add_function(name, value, ())
            else:
                self.surface[name] = []

    def add_function(self, key, function, within):
        self.surface[f"{key}(...)"] = parameters_of(function)
        returned = inspect.get_annotations(function).get("return")
        self.add_results(f"{key}()", returned, function, within)

    def add_constructor(self, key, cls):
        """One that needs a private argument is for our own code alone."""
        if any({"__init__", "__new__"} & vars(x).keys() for x in cls.__mro__ if is_ours(x)):
            pieces = parameters_of(cls)
            if all("=" in x for x in pieces if x.startswith("_")):
                self.surface[f"{key}(...)"] = [x for x in pieces if not x.startswith("_")]

    def add_results(self, key, annotation, owner, within):
        for cls in self.classes_in(annotation, owner):
            if (
                is_ours(cls)
                and cls not in (*self.names, *within)
                and cls.__module__ not in UNLISTED
            ):
                self.add_class(key, cls, (*within, cls))

    def classes_in(self, annotation, owner):
        """The owner's module may import a class for mypy alone, so it is also sought by name."""
        annotation = getattr(annotation, "__forward_arg__", annotation)
        if isinstance(annotation, str):
            known = self.classes | vars(sys.modules[owner.__module__])
            return [x for x in map(known.get, re.findall(r"\w+", annotation)) if inspect.isclass(x)]
        if arguments := typing.get_args(annotation):
            parts = typing.get_origin(annotation), *arguments
            return [cls for part in parts for cls in self.classes_in(part, owner)]
        return [annotation] if inspect.isclass(annotation) else []

    def add_class(self, key, cls, within):
        bases = [x for x in cls.__mro__[1:-1] if x in self.names or not is_ours(x)]
        self.surface[f"{key} bases"] = [
            self.names.get(x, x.__name__) for x in bases if x is not typing.Generic
        ]
        if issubclass(cls, tuple):
            self.surface[f"{key} unpacks"] = list(cls._fields)
        elif dataclasses.is_dataclass(cls):
            fields = [x.name for x in dataclasses.fields(cls)]
            self.surface[f"{key} fields"] = list(filter(is_public, fields))
        if cls.__hash__ is not None:
            self.surface[f"hash({key})"] = []
        members = {}
        for base in reversed(list(filter(is_ours, cls.__mro__))):
            annotations = inspect.get_annotations(base)
            for name in (*assigned_attributes(base), *annotations, *vars(base)):
                members[name] = annotations.get(name), base
        for name, (annotation, base) in members.items():
            if is_public(name) and name != "__hash__":
                self.add_member(f"{key}.{name}", getattr(cls, name, None), annotation, base, within)

    def add_member(self, key, member, annotation, base, within):
        """A field and a property are one to the user, so either may become the other."""
        if key.endswith("__") and not key.endswith("__call__"):
            if inspect.isfunction(member):  # an operator, whose arguments have no names in use
                self.surface[key] = []
            return
        if inspect.isfunction(member) or inspect.ismethod(member):
            self.add_function(key, member, within)
            return
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            annotation = inspect.get_annotations(getter).get("return")
        self.surface[key] = []
        self.add_results(key, annotation, base, within)


def choices_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, Enum):
        return [x.value for x in annotation]
    return [x for part in typing.get_args(annotation) for x in choices_in(part)]


def promises_of(parameter, command):
    """Return what holds of an option or an argument of a command."""
    found = ["a switch" if getattr(parameter, "is_flag", False) else "takes a value"]
    found += ["repeats"] * (parameter.multiple or parameter.nargs == -1)
    annotation = typing.get_type_hints(command.callback)[parameter.name]
    found += [f"choice {x}" for x in choices_in(annotation)]
    if not parameter.required:
        found.append(f"default {getattr(parameter.default, 'value', parameter.default)}")
    return found


def command_surface(key, command):
    surface, required = {}, []
    arguments = [x for x in command.params if x.param_type_name == "argument"]
    for x in command.params:
        is_argument = x in arguments
        names = [f"<{arguments.index(x) + 1}>"] if is_argument else [*x.opts, *x.secondary_opts]
        surface |= {f"{key} {name}": promises_of(x, command) for name in names}
        required += names[:1] * x.required
    for name in command.context_settings.get("help_option_names", ()):
        surface[f"{key} {name}"] = []
    surface[f"{key} requires"] = required
    for name, subcommand in getattr(command, "commands", {}).items():
        surface |= command_surface(f"{key} {name}", subcommand)
    return surface


def project_table():
    checkout = Path(import_module("poisson").__file__).parents[1]
    return tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def current_surface():
    packages = map(import_module, PACKAGES)
    exported = {f"{x.__name__}.{name}": getattr(x, name) for x in packages for name in x.__all__}
    surface = Library(exported).surface
    apps = [x for x in values_in_our_modules() if isinstance(x, typer.Typer)]
    (app,) = {x for x in apps if x.registered_groups}
    surface |= command_surface("$ poisson", typer.main.get_command(app))
    project = project_table()
    groups = {"scripts": project["scripts"], **project["entry-points"]}
    surface |= {f"entry points of {group}": list(names) for group, names in groups.items()}
    return surface | {"extras": list(project["optional-dependencies"])}


class Signature:
    """The pieces of `parameters_of`, sorted by the way in which a call gives them."""

    def __init__(self, pieces):
        named = [x for x in pieces if x != "/" and not x.startswith("*")]
        self.defaults = dict(x.partition("=")[::2] for x in named)  # "" where there is none
        names = [x.partition("=")[0] for x in pieces]
        star = next((j for j, x in enumerate(names) if x.startswith("*")), len(names))
        self.by_position = [x for x in names[:star] if x != "/"]
        self.unnamed = names[: names.index("/")] if "/" in names else []
        self.rest = {re.match(r"\*+", x)[0] for x in names if re.match(r"\*+\w", x)}


def broken_calls(old_pieces, new_pieces):
    old, new = Signature(old_pieces), Signature(new_pieces)
    for name, default in old.defaults.items():
        if name not in new.defaults:
            yield f"{name} is gone"
        elif default and new.defaults[name] != default:
            yield f"{name} has lost its default {default}"
        elif name in new.unnamed and name not in old.unnamed:
            yield f"{name} cannot be given by name"
    for name, default in new.defaults.items():
        if not default and name not in old.defaults:
            yield f"{name} is new, and required"
    # Where *args follows, a further parameter would take the first of them.
    kept = new.by_position if "*" in old.rest else new.by_position[: len(old.by_position)]
    if kept != old.by_position:
        yield f"the positions were those of {', '.join(old.by_position)}"
    yield from (f"{stars}arguments are gone" for stars in old.rest - new.rest)


def broken_promises(key, old, new):
    if key.endswith("(...)"):
        return list(broken_calls(old, new))
    if key.endswith(" requires"):
        return [f"{x} is newly required" for x in new if x not in old]
    if key.endswith((" fields", " unpacks")):  # a longer tuple would break an unpacking
        kept = new[: len(old)] if key.endswith(" fields") else new
        return [] if kept == old else [f"they were {', '.join(old)}"]
    return [f"'{x}' is gone" for x in old if x not in new]


def losses(released, current):
    """Return a line for each thing that a program written for the release would miss."""
    return [
        f"{key}: {loss}"
        for key, old in released.items()
        for loss in (broken_promises(key, old, current[key]) if key in current else ["gone"])
    ]


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(x)}" for key, x in current_surface().items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
