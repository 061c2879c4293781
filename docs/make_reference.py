"""Write reference.md, beside this file, from the signatures and docstrings of the public names.

A class is public if a package exports it, or if a public function or member is annotated as
returning it.
"""

import ast
import inspect
import re
import sys
import textwrap
import typing
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import algorithms
import kepler_processor
import poisson

PAGE = Path(__file__).with_name("reference.md")
PACKAGES = {"ps": poisson, "kp": kepler_processor, "al": algorithms}

# Users know the classes of these modules as Series, Variable and dict.
UNLISTED = ("poisson._core.value", "poisson._terms.by_name", "algorithms._arguments")

# A heading, its pages, and its modules. A name goes under the longest that begins its own module.
TOPICS = [
    ("Series", "series limits own-theory", "poisson"),
    (
        "Dependent variables",
        "dependence",
        "poisson._substitution.dependence poisson._core.functions",
    ),
    ("Numerical work", "numerical", "poisson._numerical"),
    ("Input", "input", "poisson.io.parsing poisson.io.theories"),
    ("Files and output", "files output", "poisson.io"),
    (
        "Large problems",
        "large",
        "poisson._terms.cluster poisson._base.memory poisson._base.threads poisson.io.saved.shards",
    ),
    ("Two-body motion", "kepler", "kepler_processor"),
    ("Special functions", "special-functions", "kepler_processor.special"),
    ("Disturbing functions", "disturbing", "kepler_processor.disturbing"),
    ("Planetary systems", "systems secular", "kepler_processor.systems algorithms.secular"),
    (
        "Normalisation",
        "normalisation forcing maps",
        "algorithms.normalisation algorithms._perturbation algorithms.frequencies",
    ),
    (
        "Orbits, satellites and flybys",
        "orbit satellite flyby",
        "algorithms.orbit algorithms.satellite algorithms.two_centres",
    ),
    ("Lindstedt's method", "lindstedt", "algorithms.lindstedt"),
    ("The restricted problem", "restricted", "algorithms.restricted"),
    ("The Moon", "moon", "algorithms.lunar"),
    ("Planets", "planets inverse-distances", "algorithms.planetary algorithms.inverse_distances"),
    ("Gauss rings", "rings", "algorithms.rings"),
    ("Taylor's method", "taylor equations", "algorithms.taylor algorithms.equations"),
    (
        "Short-term theories",
        "picard two-anomalies ephemerides",
        "algorithms.picard algorithms.two_anomalies algorithms.chebyshev",
    ),
]
# Instances, which have no docstring of their own.
CONSTANTS = {
    "ps.I": "The imaginary unit, as an exact series.",
    "ps.pi": "The symbol π, by whose twelfths an angle may be shifted exactly.",
}
ELEMENTS = ("a", "e", "i", "Omega", "omega", "M")
INTRODUCTION = """# Reference

Every public name of `poisson` (`ps`), `kepler_processor` (`kp`) and `algorithms` (`al`). `help()`
on a name gives its formula and an example. A class with no prefix is not imported or called: it
is what a function returns. Arguments after `*` are given by name. `make reference` writes this
page from the docstrings.
"""


class Entry(NamedTuple):
    name: str
    call: str
    summary: str  # empty if nothing documents it


def is_ours(value: Any) -> bool:
    module = getattr(value, "__module__", None) or ""
    return module.split(".")[0] in (package.__name__ for package in PACKAGES.values())


def has_public_constructor(cls: type) -> bool:
    if not {"__init__", "__new__"} & vars(cls).keys():
        return False
    parameters = inspect.signature(cls).parameters.values()
    return not any(x.name[0] == "_" or x.kind is x.VAR_POSITIONAL for x in parameters)


def unwrapped(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else inspect.unwrap(member)


def docstring(value: Any) -> str:
    text = inspect.getdoc(value) or ""
    return "" if text.startswith(f"{value.__name__}(") else text  # the one that a dataclass makes


def summary(value: Any) -> str:
    return " ".join(docstring(value).split("\n\n")[0].split())


def call(name: str, function: Any) -> str:
    """Return the name with its arguments and their defaults."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    return name + str(inspect.Signature(parameters))


@cache
def classes_by_name() -> dict[str, type]:
    packages = tuple(package.__name__ for package in PACKAGES.values())
    modules = [x for name, x in sorted(sys.modules.items()) if name.split(".")[0] in packages]
    values = [value for module in modules for value in vars(module).values()]
    return {x.__name__: x for x in values if inspect.isclass(x) and is_ours(x)}


def classes_in(annotation: Any, owner: Any) -> Iterator[type]:
    """Yield our classes in an annotation. The owner's module may import them only for mypy."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        names = classes_by_name() | vars(sys.modules[owner.__module__])
        found = [names.get(word) for word in re.findall(r"\w+", annotation)]
        yield from (value for value in found if inspect.isclass(value) and is_ours(value))
    elif arguments := typing.get_args(annotation):
        for argument in (typing.get_origin(annotation), *arguments):
            yield from classes_in(argument, owner)
    elif inspect.isclass(annotation) and is_ours(annotation):
        yield annotation


def assigned_attributes(cls: type) -> list[str]:
    """Return the attributes that the class's own code sets on `self`."""
    nodes = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls))))
    return [
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


def members(cls: type, exported: list[Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the annotations of the fields, and the methods; not those of an exported base."""
    fields: dict[str, Any] = {}
    methods: dict[str, Any] = {}
    listed_apart = {x for base in cls.__mro__[1:] if base in exported for x in base.__mro__}
    for base in reversed([x for x in cls.__mro__ if is_ours(x) and x not in listed_apart]):
        fields |= dict.fromkeys(assigned_attributes(base)) | inspect.get_annotations(base)
        own = [(name, x) for name, x in vars(base).items() if inspect.isfunction(unwrapped(x))]
        methods |= dict(sorted(own, key=lambda item: unwrapped(item[1]).__code__.co_firstlineno))
    # A function that NumPy finds as a method is listed once, as the function.
    functions = [getattr(poisson, name) for name in poisson.__all__]
    methods = {n: x for n, x in methods.items() if not any(unwrapped(x) is f for f in functions)}
    return (
        {name: x for name, x in fields.items() if name[0] != "_" and name not in methods},
        {name: x for name, x in methods.items() if name[0] != "_" or name == "__call__"},
    )


def public_objects() -> dict[str, Any]:
    """Return the exported names with their prefixes, and the classes that they return."""
    found = {
        f"{prefix}.{name}": getattr(package, name)
        for prefix, package in PACKAGES.items()
        for name in package.__all__
    }
    queue = [value for name, value in found.items() if name not in CONSTANTS]
    for value in queue:
        fields, methods = members(value, []) if inspect.isclass(value) else ({}, {"": value})
        annotations = [(annotation, value) for annotation in fields.values()]
        for function in map(unwrapped, methods.values()):
            annotations.append((inspect.get_annotations(function).get("return"), function))
        for annotation, owner in annotations:
            for cls in classes_in(annotation, owner):
                if (
                    cls not in queue
                    and cls.__module__ not in UNLISTED
                    and not cls.__name__.startswith("_")
                ):
                    queue.append(cls)
                    found[cls.__name__] = cls
    return found


def field_summary(cls: type, name: str) -> str:
    """Return the sentence of the class's docstring that names the field, or a page that does."""
    if name in ELEMENTS and {"e", "Omega"} <= inspect.get_annotations(cls).keys():
        return "Keplerian elements."
    text = " ".join(docstring(cls).split(">>>")[0].split())
    sentences = re.split(r"(?<=\.)(?<!\.\.\.) ", text)
    for pattern in (rf"`{name}\b", rf"\b{name}\b"):
        for sentence in sentences:
            if re.search(pattern, sentence):
                return sentence
    for page in next(pages for heading, pages, _ in TOPICS if heading == topic_of(cls)).split():
        if f"`{name}`" in PAGE.with_name(f"{page}.md").read_text(encoding="utf-8"):
            return f"See {page}.md."
    return ""


def member_entries(cls: type, exported: list[Any]) -> Iterator[Entry]:
    fields, methods = members(cls, exported)
    for name in fields:
        yield Entry(name, name, field_summary(cls, name))
    for name, member in methods.items():
        function = unwrapped(member)
        plain = isinstance(member, property | cached_property)
        text = summary(function) or (field_summary(cls, name) if plain else "")
        yield Entry(name, name if plain else call(name, function), text)


def entry(name: str, value: Any) -> Entry:
    if name in CONSTANTS:
        return Entry(name, name, CONSTANTS[name])
    if inspect.isclass(value) and not ("." in name and has_public_constructor(value)):
        return Entry(name, name, summary(value))
    return Entry(name, call(name, value), summary(value))


def undocumented() -> list[str]:
    """Return the names with no docstring, and the fields that nothing explains."""
    objects = public_objects()
    exported = [x for x in objects.values() if inspect.isclass(x)]
    missing = [name for name, value in objects.items() if not entry(name, value).summary]
    for cls in exported:
        entries = member_entries(cls, exported)
        missing += [f"{cls.__name__}.{x.name}" for x in entries if not x.summary]
    return missing


def topic_of(value: Any) -> str:
    matches = [
        (len(module), heading)
        for heading, _, modules in TOPICS
        for module in modules.split()
        if value.__module__.startswith(module)
    ]
    if not matches:
        raise LookupError(f"add the module {value.__module__} to TOPICS in {__file__}")
    return max(matches)[1]


def escaped(text: str) -> str:
    """Keep Markdown from reading a formula outside backticks as emphasis, a link or a tag."""
    return re.sub(r"`[^`]*`|([*<\[])", lambda match: "\\" * bool(match[1]) + match[0], text)


def table(heading: str, entries: list[Entry]) -> list[str]:
    """Fields that one sentence explains share a row."""
    rows: dict[str, list[str]] = {}
    for x in entries:
        rows.setdefault(x.summary, []).append(f"`{x.call}`")
    cells = [(", ".join(calls), escaped(text)) for text, calls in rows.items()]
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells]
    return [f"| {heading} | summary |", "| --- | --- |", *lines, ""] if lines else []


def page() -> str:
    objects = public_objects()
    exported = [x for x in objects.values() if inspect.isclass(x)]
    anchors = [re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x, _, _ in TOPICS]
    contents = [f"- [{topic[0]}](#{x})" for topic, x in zip(TOPICS, anchors, strict=True)]
    lines = [INTRODUCTION, *contents, ""]
    for heading, pages, _ in TOPICS:
        names = [name for name, value in objects.items() if topic_of(value) == heading]
        names.sort(key=lambda name: name.split(".")[-1].lower())
        classes = [name for name in names if inspect.isclass(objects[name])]
        links = ", ".join(f"[{x}.md]({x}.md)" for x in pages.split())
        lines += [f"## {heading}", "", f"See {links}.", ""]
        lines += table("name", [entry(x, objects[x]) for x in names if x not in classes])
        for name in classes:
            _, signature, text = entry(name, objects[name])
            lines += [f"### `{name}`", ""]
            lines += [(f"`{signature}`. " if signature != name else "") + escaped(text), ""]
            lines += table("member", list(member_entries(objects[name], exported)))
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    for missing in undocumented():
        print(f"{missing} is not documented", file=sys.stderr)
