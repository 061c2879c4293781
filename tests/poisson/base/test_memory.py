import os
import pickle
import re
import resource
import subprocess
import sys

import pytest

import poisson as ps
from poisson._base.memory import memory_limit
from poisson._base.threads import usable_cores

x, y, z = ps.variables("x y z")


def powers(variable, count):
    return ps.total(variable**k for k in range(count))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_product_past_the_budget_gives_an_estimate_and_spares_its_operands(room, threads):
    f, g = powers(x, 3000), powers(y, 3000)
    before = pickle.loads(pickle.dumps((f, g)))
    ps.set_threads(threads)
    room(40)
    for _ in range(3):  # nothing stays behind
        with pytest.raises(ps.MemoryBudgetError, match="memory budget") as refusal:
            f * g
        terms = float(re.search(r"about (\S+) terms", str(refusal.value))[1])
        assert terms == pytest.approx(9e6, rel=0.2) and isinstance(refusal.value, MemoryError)
        assert len(f * g.truncate(400, y).without_limits()) == 3000 * 401
    assert (f, g) == before
    ps.set_memory_budget(None)
    assert len(f * g) == 9_000_000


def test_working_memory_follows_the_result_and_not_the_pairs(room):
    f = (1 + x + y + z).to_float() ** 50
    room(16)
    assert len(f) ** 2 > 5e8 and len(f * f) == 176_851


def test_a_long_sum_holds_few_of_its_parts(room):
    f = powers(x, 500) * powers(y, 200)
    room(110)
    assert ps.total(f * k for k in range(100)) == 4950 * f  # the parts alone take 160 MB


@pytest.mark.parametrize("operation", [lambda f: f + f * z, lambda f: f.terms(), str])
def test_other_operations_keep_the_budget_too(room, operation):
    f = powers(x, 1000) * powers(y, 1000)
    room(30)
    with pytest.raises(ps.MemoryBudgetError, match="needs at least"):
        operation(f)
    assert f.coefficient(x * y**999) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the size of a process")
def test_the_default_budget_counts_the_whole_process():
    script = (
        "import numpy, poisson as ps\n"
        "ps._base.memory.share_process_limit(600_000_000)\n"
        "f, g = (ps.total(x**k for k in range(3000)) for x in ps.variables('x y'))\n"
        "print(len(f * g))\n"
        "ballast = numpy.ones(45_000_000)\n"
        "f * g\n"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "9000000\n" and "budget is 510 MB" in run.stderr


def lay_out_groups(root, groups, files):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (root / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/\n", {"memory.max": "5000000"}),
        ("0::/job/step\n", {"job/memory.max": "5000000", "job/step/memory.max": "max"}),
        ("5:cpu:/a\n4:memory:/b\n", {"memory/b/memory.limit_in_bytes": "5000000\n"}),
        ("0::/job\n", {"job/memory.high": "5000000", "job/memory.max": "7000000"}),
        ("0::/job/step\n", {"job/memory.high": "5000000", "job/step/memory.high": "max"}),
        ("4:memory:/host/box/job\n", {"memory/job/memory.limit_in_bytes": "5000000"}),
        ("4:memory:/hidden\n", {"memory/memory.limit_in_bytes": "5000000"}),
    ],
)
def test_the_limit_of_a_container_is_found(tmp_path, groups, files):
    assert memory_limit(tmp_path) > 5e6
    lay_out_groups(tmp_path, groups, files)
    assert memory_limit(tmp_path) == 5_000_000


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step\n", {"job/step/cpu.max": "250000 100000\n"}, 3),
        ("0::/job/step\n", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "max 100000"}, 1),
        ("0::/job/step\n", {"cpu.max": "800 100", "job/step/cpu.max": "400 100"}, 4),
        ("0::/job\n", {"job/cpu.max": "max 100000", "other/cpu.max": "100 100"}, 64),
        (
            "2:cpu,cpuacct:/a\n",
            {"cpu/a/cpu.cfs_quota_us": "20", "cpu/a/cpu.cfs_period_us": "10"},
            2,
        ),
        ("2:cpu:/a\n", {"cpu/a/cpu.cfs_quota_us": "-1", "cpu/a/cpu.cfs_period_us": "10"}, 64),
        ("no such line\n", {"cpu.max": "500 100"}, 5),
    ],
)
def test_the_quota_of_a_nested_group_is_found(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    lay_out_groups(tmp_path, groups, files)
    assert usable_cores(tmp_path / "sys/fs/cgroup", tmp_path / "proc/self/cgroup") == cores


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_the_default_budget_follows_ulimit(monkeypatch, kind):
    limits = {kind: (10**9, resource.RLIM_INFINITY)}
    monkeypatch.setattr(resource, "getrlimit", lambda x: limits.get(x, [resource.RLIM_INFINITY]))
    ps.set_memory_budget(None)
    assert ps.get_memory_budget() == 850_000_000


def test_a_budget_is_a_size():
    for given, size in ("1.5 GB", 15 * 10**8), ("512MiB", 2**29), (3e9, 3 * 10**9):
        ps.set_memory_budget(given)
        assert ps.get_memory_budget() == size
    for given in 0, -1, 4, "much", "2 GBs", 1j, []:
        with pytest.raises(ps.PoissonError, match="number of bytes"):
            ps.set_memory_budget(given)
