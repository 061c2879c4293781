"""The option --scheduler, which every command takes."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any

import typer

import poisson as ps

_SECONDS_TO_CONNECT = 5

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share large work with this Dask scheduler's workers."),
]


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ps.PoissonError("--scheduler needs Dask; install the extra 'cluster'") from None
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ps.PoissonError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            raise ps.PoissonError(f"the Dask scheduler at {address} has no workers")
        with ps.distributed(client):
            yield


def add_scheduler_option(app: typer.Typer) -> None:
    for command in app.registered_commands:
        assert command.callback
        command.callback = _with_scheduler(command.callback)
    for group in app.registered_groups:
        assert group.typer_instance
        add_scheduler_option(group.typer_instance)


def _with_scheduler(command: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(command)
    def wrapped(*, scheduler: str | None = None, **options: Any) -> Any:
        with on_cluster(scheduler):
            return command(**options)

    signature, kind = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    option = inspect.Parameter("scheduler", kind, default=None, annotation=Scheduler)
    vars(wrapped)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), option]
    )
    wrapped.__annotations__ = {**command.__annotations__, "scheduler": Scheduler}
    return wrapped
