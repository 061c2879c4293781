"""Sending large products, and the entries of tables, to the workers of a Dask cluster."""

from __future__ import annotations

import os
import pickle
import socket
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from poisson._base.memory import get_memory_budget, memory_limit, share_process_limit
from poisson._base.numbers import read_number
from poisson._base.workers import memory_limits, require_same_program, requiring_workers
from poisson._errors import PoissonError
from poisson._kernel import native
from poisson._terms.frames import Form

Result = TypeVar("Result")

_TASKS_FOR_EACH_THREAD = 4  # so that the last to finish holds the others up only briefly
_OPERANDS_KEPT = 8
_SHARE_FOR_OPERANDS = 0.1  # of a worker's memory; a product's own work takes several times as much
_LOST = "the work was cut off: the Dask client is closed, or its scheduler is gone"


@dataclass(eq=False)
class _Kept:
    """An operand that stays on the workers, for the next products that may take it."""

    terms: native.Terms
    size: int = 0
    future: Any = None


def _kept_among(operands: Iterable[_Kept], terms: native.Terms) -> _Kept:
    return next((x for x in operands if x.terms is terms or x.terms.equals(terms)), _Kept(terms))


@dataclass
class _Cluster:
    client: Any
    least_pairs: float
    operands: list[_Kept] = field(default_factory=list)  # the last used comes last

    @property
    def tasks(self) -> int:
        if self.client.status != "running":
            raise PoissonError(_LOST)
        try:
            threads: int = sum(self.client.nthreads().values())
        except OSError:
            raise PoissonError(_LOST) from None
        return _TASKS_FOR_EACH_THREAD * max(threads, 1)

    def send(self, packed: _Operand) -> Any:
        """Return a future for a value. As a task, it outlives any worker that holds it."""
        import dask

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return self.client.submit(packed, pure=False)

    def send_once(self, *factors: native.Terms) -> list[Any]:
        """Return the factors' futures. Earlier operands make room before new ones are sent."""
        needed: list[_Kept] = []
        for terms in factors:
            needed.append(_kept_among(needed + self.operands, terms))
        fresh = {x: _Operand.of(x.terms) for x in set(needed) if x.future is None}
        for kept, packed in fresh.items():
            kept.size = packed.data.nbytes
        spare = [x for x in self.operands if x not in needed]
        limits = memory_limits(self.client) if spare else []  # asking takes a round trip
        room = _SHARE_FOR_OPERANDS * min([get_memory_budget(), *limits])
        room -= sum(x.size for x in set(needed))
        del spare[: max(len(spare) + len(set(needed)) - _OPERANDS_KEPT, 0)]
        while spare and sum(x.size for x in spare) > room:
            del spare[0]
        self.operands = spare  # a worker forgets a value when its future is dropped
        for kept, packed in fresh.items():
            kept.future = self.send(packed)
        self.operands += dict.fromkeys(needed)
        return [x.future for x in needed]

    def results(
        self, function: Callable[..., Result], calls: Iterable[Sequence[Any]]
    ) -> Iterator[Result]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        task = _Task(function, _this_process())
        futures = [self.client.submit(task, *arguments, pure=False) for arguments in calls][::-1]
        try:
            with requiring_workers(self.client, lambda: self.client.cancel(futures.copy())):
                while futures:
                    packed = futures[-1].result()
                    futures.pop()
                    yield packed.value()
        except KilledWorker as error:
            raise PoissonError(f"the workers die, perhaps for want of memory: {error}") from None
        except CancelledError:
            raise PoissonError(_LOST) from None
        finally:
            for future in futures:
                future.release()


_current: ContextVar[_Cluster | None] = ContextVar("cluster", default=None)


@contextmanager
def distributed(client: Any, *, least_pairs: float = 1e9) -> Iterator[None]:
    """Within the block, share large work among the workers of a `dask.distributed.Client`.

    Products of at least `least_pairs` pairs of terms, alone or within brackets and algorithms, are
    split by slices of the result. Tables and expansions are split by entry. Results are the same,
    bit for bit, as without it. The block covers only the thread that entered it.

    >>> import poisson as ps, kepler_processor as kp
    >>> from dask.distributed import Client
    >>> client = Client(host="tcp://127.0.0.1", processes=False, dashboard_address="127.0.0.1:0")
    >>> with client, ps.distributed(client):
    ...     kp.hansen_table(-3, 2, 1)[3]
    7*e/2 + O(e^2)
    """
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise PoissonError(f"distributed() takes a dask.distributed.Client, not {client!r}")
    if client.status != "running" or client.asynchronous:
        raise PoissonError("the Dask client must be open, and not asynchronous")
    number = read_number(least_pairs)
    if number is None or number.imaginary or number.real < 0:
        raise PoissonError(f"least_pairs is a number that is not negative, not {least_pairs!r}")
    require_same_program(client)
    token = _current.set(_Cluster(client, number.real))
    try:
        yield
    finally:
        _current.reset(token)


def multiply(
    a: native.Terms,
    b: native.Terms,
    limits: Sequence[tuple[Form, int]],
    precision: int = 0,
    postponed: bool = False,
) -> native.Terms:
    cluster = _current.get()
    if (
        cluster is None
        or min(len(a), len(b)) < 2
        or 2 * len(a) * len(b) < cluster.least_pairs
        or native.count_pairs(a, b, limits) < cluster.least_pairs
    ):
        return native.multiply(a, b, limits, 0, 1, precision, postponed)
    count, operands = cluster.tasks, cluster.send_once(a, b)
    calls = ((*operands, limits, j, count, precision, postponed) for j in range(count))
    return native.add(list(cluster.results(_share, calls)), precision, postponed)


def each(function: Callable[[Any], Result], items: Sequence[Any]) -> Iterator[Result]:
    """Yield the function of each item in order, from the cluster's workers if there are any."""
    cluster = _current.get()
    if cluster is None or len(items) < 2:
        yield from map(function, items)
        return
    # Neighbours go together, since they share what is cached. The function is sent once.
    size, sent = -(-len(items) // (4 * cluster.tasks)), cluster.send(_Operand.of(function))
    batches = ((sent, _Operand.of(items[j : j + size])) for j in range(0, len(items), size))
    for batch in cluster.results(_batch, batches):
        yield from batch


@dataclass(frozen=True, repr=False, eq=False)
class _Operand:
    """A value on its way to or from a worker, pickled by us.

    Dask would look through the value for tasks, and would unpickle it while it talks to its peers,
    where an error such as a full memory budget ends the worker.
    """

    data: NDArray[np.uint8]  # Dask sends an array without copying it

    @classmethod
    def of(cls, value: object) -> _Operand:
        import cloudpickle

        try:
            return cls(np.frombuffer(cloudpickle.dumps(value), np.uint8))
        except (TypeError, pickle.PicklingError) as error:
            raise PoissonError(
                "the function cannot be sent to the workers, or its result back, since it holds "
                "something that does not pickle"
            ) from error

    def value(self) -> Any:
        return pickle.loads(self.data.data)

    def __call__(self) -> _Operand:
        return self


@dataclass(frozen=True)
class _Task:
    function: Callable[..., Any]
    sender: tuple[str, int]

    def __call__(self, *arguments: Any) -> _Operand:
        if self.sender != _this_process():
            from distributed import get_worker

            # Dask's threads do the sharing, and its nanny would kill a worker past its limit.
            native.set_threads(1)
            if limit := get_worker().memory_manager.memory_limit:
                share_process_limit(min(limit, memory_limit()))
        values = (x.value() if isinstance(x, _Operand) else x for x in arguments)
        return _Operand.of(self.function(*values))


def _share(*arguments: Any) -> native.Terms:
    return native.multiply(*arguments)


def _batch(function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
    return [function(item) for item in items]


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()
