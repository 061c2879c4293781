"""Everything here runs on a cluster of processes that the test starts on this machine."""

import os
import signal
import socket
import threading
import time

import dask
import pytest
from distributed import Client, LocalCluster, get_worker
from support.large_factors import FACTORS, a, b, x, y, z

import algorithms as al
import kepler_processor as kp
import poisson as ps
from poisson_cli import main

pytestmark = pytest.mark.slow


def local_cluster(workers, memory="600 MB"):
    return LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        # With no dashboard Dask still serves HTTP, on a fixed port that may be taken.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=memory,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster) as client:
        yield client


def executed(client, prefix):
    """The number of tasks of one kind that have been finished so far."""

    def count(dask_scheduler):
        known = dask_scheduler.task_prefixes.items()
        return sum(x.state_counts["memory"] for name, x in known if prefix in name)

    return client.run_on_scheduler(count)


@pytest.mark.parametrize("kind", FACTORS)
def test_products_are_the_same_bit_for_bit(client, kind):
    f, g = FACTORS[kind]
    before = executed(client, "Task")
    with ps.distributed(client, least_pairs=1000):
        product = f * g
    assert product == f * g
    assert executed(client, "Task") - before == (0 if kind in ("monomial", "zero") else 8)


def test_brackets_and_algorithms_are_the_same(client):
    f, g = FACTORS["floats"]
    hamiltonian = (x**2 + y**2) / 2 + x**3 / 3 + 0.1 * x * y**3

    def work():
        return ps.bracket(f, g, [a, b], [x, y]), al.birkhoff(
            hamiltonian, [x], [y], degree=14
        ).normal_form

    with ps.distributed(client, least_pairs=100):
        shared = work()
    assert shared == work()


@pytest.mark.parametrize("kind", ["floats", "bits"])
def test_what_rounding_leaves_of_a_zero_is_dropped_there_too(client, kind):
    f, before = FACTORS[kind][0], executed(client, "Task")
    with ps.distributed(client, least_pairs=1000):
        assert not ps.bracket(f, f / 49, [a], [x])
    assert executed(client, "Task") > before


def test_an_operand_is_sent_once(client):
    f, g = FACTORS["dense"]
    before = executed(client, "Operand")
    with ps.distributed(client, least_pairs=1000):
        assert f * g == g * f != f * f
    assert executed(client, "Operand") - before == 2


def test_tables_and_expansions_are_shared_by_entry(client):
    def work():
        return kp.hansen_table(-3, 2, 12), kp.disturbing_function(4, resonance=(3, 1))

    before = executed(client, "Task")
    with ps.distributed(client):
        shared = work()
    assert shared == work() and executed(client, "Task") - before > 25


def test_workers_write_and_read_shards(client, tmp_path):
    f, g = FACTORS["floats"]
    values = {"x": 0.1, "y": 0.2, "z": 0.3, "a": 1, "b": 2}
    local = ps.sharded_product(f, g, tmp_path / "local", shards=6)
    with ps.distributed(client):
        store = ps.sharded_product(f, g, tmp_path / "shared", shards=6)
        value, low = store.evaluate(values), store.total(lambda s: s.truncate(2, z))
        readers = store.total(lambda s: x ** os.getpid())
    assert list(store) == list(local) and value == local.evaluate(values)
    assert low == (f * g).truncate(2, z) and not readers.coefficient(x ** os.getpid())


def test_errors_of_workers_come_back_as_they_are(client):
    f, g = (ps.total(v**k for k in range(17_000)) for v in (x, y))
    with ps.distributed(client, least_pairs=1000):
        with pytest.raises(ps.MemoryBudgetError, match="budget is 510 MB"):
            f * g
        assert (1 + x) ** 50 * (1 - x) ** 50 == (1 - x**2) ** 50


def test_commands_take_a_scheduler(client, capsys):
    command, address = (
        ["hansen", "--n", "-3..0", "--m", "2", "--order", "6"],
        client.scheduler.address,
    )
    assert main(command) == 0
    local = capsys.readouterr().out
    for arguments in [*command, "--scheduler", address], ["--scheduler", address, *command]:
        before = executed(client, "Task")
        assert main(arguments) == 0
        assert capsys.readouterr().out == local and executed(client, "Task") > before


def test_an_expression_may_begin_with_a_minus_after_the_scheduler(client, capsys):
    address = client.scheduler.address
    for option in ["--scheduler", address], [f"--scheduler={address}"]:
        assert main([*option, "calc", "-x+1"]) == 0
        assert capsys.readouterr().out == "1 - x\n"


def test_a_closed_client_is_named(client):
    f, g = FACTORS["dense"]
    with (
        Client(client.scheduler.address, set_as_default=False) as other,
        ps.distributed(other, least_pairs=1000),
    ):
        other.close()
        with pytest.raises(ps.PoissonError, match="client is closed"):
            f * g


def test_a_scheduler_lost_midway_is_named(tmp_path):
    store, begun = ps.sharded_product(*FACTORS["dense"], tmp_path / "a", shards=4), tmp_path / "b"
    with (
        local_cluster(1) as cluster,
        Client(cluster.scheduler_address, set_as_default=False, timeout=2) as other,
    ):

        def close():
            while not begun.exists():
                time.sleep(0.01)
            cluster.close()

        closer = threading.Thread(target=close, daemon=True)
        closer.start()
        with ps.distributed(other), pytest.raises(ps.PoissonError, match="scheduler is gone"):
            store.total(lambda f: begun.touch() or time.sleep(1) or f)
        closer.join()


def test_a_function_that_cannot_be_sent_is_named(client, tmp_path):
    store, lock = ps.sharded_product(*FACTORS["dense"], tmp_path, shards=2), threading.Lock()
    with ps.distributed(client), pytest.raises(ps.PoissonError, match="does not pickle"):
        store.total(lambda f: lock and f)


def test_a_scheduler_that_does_not_answer_is_named(capsys, monkeypatch):
    monkeypatch.setattr("poisson_cli.common._scheduler._SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*silent.getsockname())
        assert main(["fg", "--order", "2", "--scheduler", address]) == 1
    assert f"cannot reach a Dask scheduler at '{address}'" in capsys.readouterr().err
    with pytest.raises(ps.PoissonError, match="takes a dask"), ps.distributed(address):
        pass


@pytest.mark.parametrize("to_disk", [False, True])
def test_a_worker_killed_midway_changes_nothing(client, tmp_path, to_disk):
    f = FACTORS["floats"][0] * (1 + x * ps.cos(a) + y * ps.sin(b) + z) ** 6
    client.wait_for_workers(2)
    victim, before, at_death = min(client.run(os.getpid).values()), executed(client, "Task"), []

    def kill():
        while (done := executed(client, "Task") - before) < 2:
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        at_death.append(done)

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    with ps.distributed(client, least_pairs=1000):
        product = (
            ps.sharded_product(f, f + 1, tmp_path, shards=8).total() if to_disk else f * (f + 1)
        )
    killer.join()
    assert at_death[0] < 8 and product == f * (f + 1)


def held_by_workers(client):
    """The bytes of the operands on the workers, once those that were let go have gone."""
    client.submit(int, pure=False).result()

    def size(dask_worker):
        return sum(x.data.nbytes for x in dask_worker.data.values() if hasattr(x, "data"))

    return sum(client.run(size).values())


def powers(variable, count):
    return ps.total(variable**k for k in range(count))


def test_large_operands_do_not_pile_up_on_a_worker():
    f = powers(x, 2000) * powers(y, 1500)
    with local_cluster(1, "500 MB") as cluster, Client(cluster) as client:
        process = client.run(os.getpid)
        with ps.distributed(client, least_pairs=1000):
            for k in range(1, 6):
                assert (k * f) * (1 - x) == k * (1 - x**2000) * powers(y, 1500)
                assert (
                    45e6 < held_by_workers(client) < 100e6
                )  # the last stays, and one may be going
        assert client.run(os.getpid) == process


def test_an_operand_too_large_for_a_worker_is_an_error_that_spares_it():
    f = powers(x, 2500) * powers(y, 2000)
    with local_cluster(1, "350 MB") as cluster, Client(cluster) as client:
        process = client.run(os.getpid)
        with ps.distributed(client, least_pairs=1000), pytest.raises(ps.MemoryBudgetError):
            f * (1 - x)
        assert client.run(os.getpid) == process


@pytest.mark.parametrize("trouble", ["gone", "paused", "gone midway"])
def test_having_no_worker_left_is_an_error(trouble, tmp_path):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    def close_the_worker(shard):
        get_worker().loop.add_callback(get_worker().close)
        time.sleep(1)
        return shard

    store = ps.sharded_product(*FACTORS["dense"], tmp_path, shards=4)
    with (
        local_cluster(1) as cluster,
        Client(cluster.scheduler_address, set_as_default=False) as client,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "1 s"}),
        ps.distributed(client, least_pairs=1000),
    ):
        if trouble == "gone":
            cluster.scale(0)
        elif trouble == "paused":
            client.run(pause)
        while trouble != "gone midway" and any(
            x["status"] == "running" for x in client.scheduler_info()["workers"].values()
        ):
            time.sleep(0.01)
        with pytest.raises(ps.PoissonError, match="no worker left for 1 s"):
            store.total(close_the_worker)


def test_workers_on_order_are_waited_for(monkeypatch):
    f, g = FACTORS["dense"]
    with local_cluster(0) as cluster, Client(cluster) as client:
        monkeypatch.setattr(LocalCluster, "requested", {"in the queue"})
        arrival = threading.Timer(1.5, cluster.scale, [1])
        arrival.start()
        with (
            dask.config.set({"distributed.scheduler.no-workers-timeout": "0.2 s"}),
            ps.distributed(client, least_pairs=1000),
        ):
            product = f * g
        arrival.join()
    assert product == f * g
