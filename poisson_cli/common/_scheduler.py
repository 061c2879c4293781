"""The option --scheduler, which every command takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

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
