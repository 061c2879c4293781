"""CSV and JSON as other programs and people write them."""

import json
import re

import pytest

import poisson as ps
from poisson.internal.files import read_any

e, a, b = ps.variables("e a b")
LONG = "0.12345678901234567890123456789"


@pytest.fixture
def load(tmp_path):
    def load(text, read=ps.load):
        (path := tmp_path / "table").write_text(text, encoding="utf-8")
        return read(path)

    return load


@pytest.mark.parametrize(
    "text",
    [
        f"series,coefficient,power of e\na,1/3,1\nb,0.5,1\nc,{LONG},1\n",
        '[{"series": "a", "coefficient": "1/3", "power of e": 1},'
        ' {"series": "b", "coefficient": 0.5, "power of e": 1},'
        f' {{"series": "c", "coefficient": {LONG}, "power of e": 1}}]',
        f"a = e/3\nb = 0.5 e\nc = {LONG} e\n",
    ],
    ids=["csv", "json", "typed"],
)
def test_each_series_has_its_own_precision(load, text):
    named = load(text, read_any)
    assert (named["a"], named["b"]) == (e / 3, 0.5 * e)
    assert [f.precision for f in named.values()] == [None, 53, 98]


def test_a_decimal_in_a_divisor_makes_only_its_own_series_inexact(load):
    named = load("series,coefficient,divisor\nf,1,0.3 a + b\ng,1/3,a1e2 + b\n")
    assert [f.precision for f in named.values()] == [53, None]
    assert named["f"].evaluate({a: 10, b: 1}) == pytest.approx(1 / 4)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_divisor_keeps_a_precision_that_its_series_has_not(tmp_path, suffix):
    rough, fine = ps.reciprocal(a + 0.1 * b), ps.reciprocal((a - b / 3).with_precision(200))
    named = {
        "finer divisor": (fine**2 * rough * ps.reciprocal(a + b) + e).to_float(),
        "rougher divisor": rough.with_precision(100) / 3,
        "exact series": rough.with_precision(None) / 3,
    }
    ps.save(named, path := tmp_path / f"table.{suffix}")
    assert ps.load(path) == named


@pytest.mark.parametrize("number", ["1e-400", "0." + "0" * 400 + "1", "(1 + 1e-400j)"])
def test_a_coefficient_below_the_floats_is_not_lost(load, number):
    for text in (f"coefficient,power of e\n{number},1\n", f"{number} e"):
        with pytest.raises(ps.PoissonError, match="too small for a float"):
            load(text, read_any)


def test_a_blank_name_is_the_one_above(load):
    expected = {"f": 1 + 2 * e, "g": 3 * e + 4 * e**2}
    assert load("series,coefficient,power of e\nf,1,0\n,2,1\ng,3,1\n ,4,2\n") == expected
    rows = [{"series": "f", "coefficient": 1}, {"series": None, "coefficient": 2, "power of e": 1}]
    assert load(json.dumps(rows)) == {"f": expected["f"]}
    assert load("series,coefficient,power of e\n,1,0\n,2,1\n") == expected["f"]
    with pytest.raises(ps.PoissonError, match="first row has no name"):
        load("series,coefficient\n,1\nf,2\n")


def test_a_saved_table_whose_names_were_merged(load, tmp_path):
    named = {"f": (1 + 2 * e).truncate(1, e), "g": a + e}
    ps.save(named, path := tmp_path / "saved.csv")
    assert load(re.sub(r"(?m)^(\w)(,.*\n)\1,", r"\1\2,", path.read_text())) == named


def test_a_program_with_one_kind_of_number_may_write_the_json(load, tmp_path):
    f = (e * ps.reciprocal(a - 2 * b) ** 2 / 3).truncate(2, {e: 2, "x": 1})
    f.save(path := tmp_path / "saved.json")
    text = json.dumps(json.loads(path.read_text(), parse_int=float))
    assert '"version": 1.0' in text and load(text) == f
    with pytest.raises(ps.PoissonError, match=r"version 1\.5"):
        load(text.replace('"version": 1.0', '"version": 1.5'))


def test_remarks_are_skipped(load):
    assert load('coefficient,power of e,Remarks\n2,1,"1,234.5 à peu près"\n3,0\n') == 3 + 2 * e


@pytest.mark.parametrize("text", ["coefficient;power of e\n1.234;1\n", "coefficient\ta\n1,234\t0"])
def test_a_mark_that_may_part_thousands_gives_a_warning(load, text):
    with pytest.warns(UserWarning, match="may part thousands"):
        assert load(text, lambda path: ps.load(path, variables="a")).evaluate({e: 1}) == 1.234
    assert load("coefficient;power of e\n1.234;1\n0.5;0\n") == 0.5 + 1.234 * e


def test_the_name_of_a_series_is_one_line(load):
    assert list(load("series,coefficient\nold q,1\nold\xa0q,2\n")) == ["old q"]
    with pytest.raises(ps.PoissonError, match="control character"):
        load("series,coefficient\n\x1b[32mf,1\n")
