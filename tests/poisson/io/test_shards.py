import shutil
from fractions import Fraction
from pathlib import Path

import gmpy2
import numpy as np
import pytest
from support.large_factors import FACTORS, a, x, y

import poisson as ps

F, G = FACTORS["harmonics"]
VALUES = {"x": 0.1, "y": np.array([0.2, -0.3]), "z": 0.4, "a": 1, "b": 2}


@pytest.fixture
def store(tmp_path):
    return ps.sharded_product(F, G, tmp_path / "product", shards=5)


@pytest.mark.parametrize("kind", FACTORS)
def test_the_shards_add_up_to_the_product_bit_for_bit(kind, tmp_path):
    f, g = FACTORS[kind]
    store = ps.sharded_product(f, g, tmp_path, shards=7)
    assert store.total() == f * g and len(store) == len(f * g)
    assert kind in ("monomial", "zero") or max(map(len, store)) < len(store) * 0.6


def test_a_store_is_filtered_and_evaluated_by_shard(store, tmp_path):
    whole, opened = F * G, ps.ShardedSeries(store.folder)
    assert opened.total(lambda f: f.truncate(3, x)) == whole.truncate(3, x)
    assert opened.map(lambda f: f.average(a), tmp_path / "mean").total() == whole.average(a)
    assert opened.evaluate(VALUES) == pytest.approx(whole.evaluate(VALUES), rel=1e-13)
    exact = {"x": Fraction(1, 3), "y": 2, "z": 1, "a": 0, "b": 0}
    assert opened.evaluate(exact) == whole.evaluate(exact)
    precise = [f.evaluate({**exact, "a": 1}, precision=200) for f in (opened, whole)]
    assert abs(gmpy2.mpq(precise[0]) / gmpy2.mpq(precise[1]) - 1) < 1e-55


def test_a_product_past_the_memory_budget_can_be_written(tmp_path, room):
    f, g = (ps.total(v**k for k in range(1500)) for v in (x, y))
    room(25)
    with pytest.raises(ps.MemoryBudgetError, match="sharded_product"):
        f * g
    assert len(ps.sharded_product(f, g, tmp_path, shards=12)) == 1500**2


def test_a_run_that_was_cut_off_is_finished_and_no_other_takes_its_folder(store):
    for name in "contents.psb", "shard-000003.psb":
        (store.folder / name).unlink()
    kept = (store.folder / "shard-000001.psb").stat().st_ino
    with pytest.raises(ps.PoissonError, match="unfinished"):
        ps.ShardedSeries(store.folder)
    with pytest.raises(ps.PoissonError, match=r"different problem.*second factor"):
        ps.sharded_product(F, G + 1, store.folder, shards=5)
    with pytest.raises(ps.PoissonError, match="different problem"):
        store.map(lambda f: f, store.folder)
    assert ps.sharded_product(F, G, store.folder, shards=5).total() == F * G
    assert (store.folder / "shard-000001.psb").stat().st_ino == kept


def test_damage_and_foreign_folders_are_named(store, tmp_path):
    first, second = (store.folder / f"shard-00000{k}.psb" for k in (1, 2))
    shutil.copy(first, second)
    with pytest.raises(ps.PoissonError, match=r"shard-000002\.psb is not the shard"):
        store.total()
    first.write_bytes(first.read_bytes()[:-9])
    with pytest.raises(ps.PoissonError, match=r"shard-000001\.psb.*checksum"):
        store.evaluate(VALUES)
    with pytest.raises(ps.PoissonError, match="holds other files"):
        ps.sharded_product(F, G, tmp_path)
    with pytest.raises(ps.PoissonError, match="cannot use the folder"):
        ps.sharded_product(F, G, first)
    with pytest.raises(ps.PoissonError, match="not the folder of a sharded series"):
        ps.ShardedSeries(tmp_path / "absent")
    ps.save({"sharded series": 2}, store.folder / "contents.psb")
    with pytest.raises(ps.PoissonError, match="format 1"):
        ps.ShardedSeries(store.folder)


@pytest.mark.parametrize(("megabytes", "others"), [(12, 0), (2, 0), (3, 3000)])
def test_the_default_shards_fit_a_small_budget(tmp_path, room, megabytes, others):
    f, g = (ps.total(v**k for k in range(1000)) for v in (x, y))
    in_use = f * ps.total(y**k for k in range(others))
    room(megabytes)
    with pytest.raises(ps.MemoryBudgetError, match=r"one shard of 1 .* more `shards`"):
        ps.sharded_product(f, g, tmp_path / "one", shards=1)
    store = ps.sharded_product(f, g, tmp_path / "default")
    ps.set_memory_budget(None)
    assert len(store) == 10**6 and len(in_use) == 1000 * others
    assert ps.sharded_product(f, g, store.folder).shards == store.shards > 1


@pytest.mark.parametrize("count", [3, 17, 100])
def test_more_shards_are_smaller(tmp_path, count):
    f, g = (ps.total(v**k for k in range(1000)) for v in (x, y))
    sizes = [len(shard) for shard in ps.sharded_product(f, g, tmp_path, shards=count)]
    assert sum(sizes) == 10**6 and max(sizes) < 1.5 * 10**6 / count


@pytest.mark.parametrize("kept", [[0], [0, 1, 2], [1, 3], [4], [0, 1, 2, 3, 4]])
def test_a_run_begun_by_a_version_that_cuts_elsewhere_ends_right(store, tmp_path, kept):
    sixths = list(ps.sharded_product(F, G, tmp_path / "sixths", shards=6))
    other_cut = [0 * F, sixths[0] + sixths[1], sixths[2], sixths[3] + sixths[4], sixths[5]]
    (store.folder / "contents.psb").unlink()
    for index, shard in enumerate(other_cut):
        (path := store.folder / f"shard-{index:06}.psb").unlink()
        if index in kept:
            ps.save(shard, path)
    assert ps.sharded_product(F, G, store.folder).total() == F * G


def test_bad_functions_and_paths_are_named(store, tmp_path):
    for call in (lambda: store.total(0), lambda: store.map(3, tmp_path / "image")):
        with pytest.raises(ps.PoissonError, match="expected a function"):
            call()
    assert not (tmp_path / "image").exists()
    with pytest.raises(ps.PoissonError, match="path of a folder"):
        ps.sharded_product(F, G, "a\0")
    with pytest.raises(ps.PoissonError, match="not the folder"):
        ps.ShardedSeries("a" * 5000)


def test_a_store_of_format_1_still_opens():
    store = ps.ShardedSeries(Path(__file__).parent / "saved" / "shards_1")
    assert store.total() == (1 + x / 3) ** 2 * (y + ps.cos(a)).truncate(2, y)


def test_too_many_shards_are_refused_before_any_work(tmp_path, room):
    with pytest.raises(ps.PoissonError, match="shards must be at most 1000000"):
        ps.sharded_product(F, G, tmp_path, shards=10**9)
    room(100)
    with pytest.raises(ps.MemoryBudgetError, match="list of 1000000 shards"):
        ps.sharded_product(F, G, tmp_path, shards=10**6)
    assert not list(tmp_path.iterdir())


def test_shards_whose_values_cancel_are_summed_again(tmp_path):
    store = ps.sharded_product((1 - x) ** 120, (1 + y) ** 120, tmp_path, shards=4)
    assert all(map(len, store))
    xs, ys = np.array([[-0.5], [0.75], [1.0]]), np.array([0.25, 0.5])
    expected = (1 - xs) ** 120 * (1 + ys) ** 120
    found = store.evaluate({x: xs, y: ys, "spare": [1, 2, 3, 4, 5]})
    assert found == pytest.approx(expected, rel=1e-10, abs=0) and found.dtype == float
    lone, turned = (store.evaluate({x: 0.75, y: value}) for value in (0.5, 0.5 + 0.25j))
    assert type(lone) is float and lone == pytest.approx(0.375**120, rel=1e-14, abs=0)
    assert turned == pytest.approx((0.375 + 0.0625j) ** 120, rel=1e-12, abs=0)
    precise = store.evaluate({x: Fraction(2, 3), y: Fraction(-1, 2)}, precision=100)
    assert precise.precision == 100 and abs(gmpy2.mpq(precise) * 6**120 - 1) < 2**-99


def test_cancelling_shards_warn_if_they_have_values_only_in_floats(tmp_path):
    class Rough(ps.Function):
        name = "only_in_floats"

        def evaluate(self, value):
            return [value]

    ps.register_function(Rough())
    f = (1 + y) ** 120 * ps.dependent("T", Rough.name, y)
    store = ps.sharded_product((1 - x) ** 120, f, tmp_path, shards=4)
    with pytest.warns(RuntimeWarning, match="cancel"):
        store.evaluate({x: 0.75, y: 0.5})
