"""What a Dask cluster's workers are: their version, their memory, and whether any is left."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from poisson._errors import PoissonError

_PATIENCE = 20.0  # seconds; a nanny starts a dead worker again within a few
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"


def require_same_program(client: Any) -> None:
    """Shares of one product fit together only if the same program cuts them all."""

    def version() -> str | None:  # local, so that it reaches a worker that lacks the package
        from importlib import metadata

        try:
            return metadata.version("poisson-series")
        except metadata.PackageNotFoundError:
            return None

    for worker, theirs in client.run(version).items():
        if theirs != version():
            raise PoissonError(
                f"the worker {worker} has {theirs or 'no version'} of poisson-series, but this "
                f"process has {version()}; install the same on all"
            )


def memory_limits(client: Any) -> list[int]:
    return [x["memory_limit"] for x in _workers(client) if x["memory_limit"]]


@contextmanager
def requiring_workers(client: Any, cancel: Callable[[], object]) -> Iterator[None]:
    """Call `cancel`, and raise an error, if no worker can go on. Dask would wait for ever."""
    from concurrent.futures import CancelledError

    import dask
    from dask.utils import parse_timedelta

    patience = parse_timedelta(dask.config.get(_PATIENCE_SETTING, None)) or _PATIENCE
    ended, deserted = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        with suppress(Exception):  # the client is closing, which the waiting thread will report
            while not ended.wait(min(patience / 4, 1)):
                if _can_go_on(client):
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > patience:
                    deserted.set()
                    cancel()
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except CancelledError:
        if not deserted.is_set():
            raise
        raise PoissonError(
            f"the Dask cluster has had no worker left for {patience:g} s: all are gone, or paused "
            "for want of memory; start workers with more memory, or to wait longer set Dask's "
            f"{_PATIENCE_SETTING}"
        ) from None
    finally:
        ended.set()


def _workers(client: Any) -> list[dict[str, Any]]:
    return list(client.scheduler_info(n_workers=-1).get("workers", {}).values())


def _can_go_on(client: Any) -> bool:
    """A paused worker still finishes its task, and one in a batch system's queue will come."""
    workers = _workers(client)
    on_order = set(getattr(client.cluster, "requested", ())) - {x["name"] for x in workers}
    return bool(on_order) or any(
        x["status"] == "running" or x["metrics"].get("task_counts", {}).get("executing")
        for x in workers
    )
