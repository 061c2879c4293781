"""Declaring once the options that many commands take.

Typer makes one option of each parameter of a command. Here a parameter whose type is a dataclass
stands for all the fields of that class, and every command also gains --scheduler.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

import typer

from poisson_cli.common._scheduler import Scheduler, on_cluster


def add_shared_options(app: typer.Typer) -> None:
    for command in app.registered_commands:
        assert command.callback
        command.callback = _with_shared_options(command.callback)
    for group in app.registered_groups:
        assert group.typer_instance
        add_shared_options(group.typer_instance)


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    own = signature(command).parameters
    groups: dict[str, Any] = {x: p.annotation for x, p in own.items() if is_dataclass(p.annotation)}

    @wraps(command)
    def wrapped(*, scheduler: str | None = None, **options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{x: options.pop(x) for x in signature(group).parameters})
        with on_cluster(scheduler):
            command(**options)

    flat: list[Parameter] = []
    for name, parameter in own.items():
        flat += signature(groups[name]).parameters.values() if name in groups else [parameter]
    flat.append(Parameter("scheduler", Parameter.KEYWORD_ONLY, default=None, annotation=Scheduler))
    vars(wrapped)["__signature__"] = Signature([x.replace(kind=x.KEYWORD_ONLY) for x in flat])
    wrapped.__annotations__ = {x.name: x.annotation for x in flat}
    return wrapped
