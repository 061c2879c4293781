import codecs
import gzip
import hashlib
import pickle
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.series_kinds import any_series, showcase

import poisson as ps
from poisson.internal.files import replacing

SAVED = Path(__file__).with_name("saved")
SUFFIXES = ["pst", "psb", "csv", "json"]
e, a = ps.variables("e a")
M = ps.angles("M")
SMALL = (0.5 + 1.25 * e * ps.cos(M) - 1e-7 * e**2 * ps.sin(2 * M)).truncate(2, e)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


def assert_same(loaded, f):
    assert loaded == f and loaded.precision == f.precision
    if f.limits:
        assert loaded._remainder == f._remainder


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(f=any_series())
def test_round_trips(folder, suffix, f):
    f.save(path := folder / f"series.{suffix}")
    assert_same(ps.load(path), f)


@pytest.mark.parametrize("suffix", [*SUFFIXES, "pst.gz", "CSV.gz"])
def test_collections(tmp_path, suffix):
    for collection in (showcase(), {"long": 7**200_000 * e / 3**9500, "1": a}, {"a": ps.Series(0)}):
        ps.save(collection, path := tmp_path / f"theory.{suffix}")
        loaded = ps.load(path)
        assert list(loaded) == list(collection)
        for name, f in collection.items():
            assert_same(loaded[name], f)
    ps.save({}, path)
    assert ps.load(path) == {}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_every_version_open(suffix):
    assert ps.load(SAVED / f"version1.{suffix}") == showcase()


def test_dependent_variables_work_in_a_fresh_process():
    script = (
        "import sys, poisson as ps; theory = ps.load(sys.argv[1]); "
        "assert 'kepler_processor' not in sys.modules; "
        "f = theory[\"Laplace b'\"] + theory['closed form']; exec(ps.to_code(f, 'numpy')); "
        "print(f.evaluate({'e': 1, \"α'\": 0.5, 'e1': 0.3, 'M1': 2.0}), series(2.0, 1, 0.3, 0.5))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, SAVED / "version1.psb"])
    f = showcase()["Laplace b'"] + showcase()["closed form"]
    expected = f.evaluate({"e": 1, "α'": 0.5, "e1": 0.3, "M1": 2.0})
    assert list(map(float, printed.split())) == pytest.approx([expected] * 2, rel=1e-13)


@pytest.mark.parametrize("suffix", ["pst", "psb"])
def test_every_cut_and_every_altered_byte_is_seen(tmp_path, suffix):
    SMALL.save(path := tmp_path / f"series.{suffix}")
    data = path.read_bytes().removesuffix(b"\n")
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(ps.PoissonError):
                ps.load(path)


def resealed(data, suffix):
    """Give altered contents a true checksum, so that the fuzzing gets past it."""
    if suffix == "pst":
        head, _, rest = data.partition(b"\n")
        lines = b"".join(
            b" ".join(line.split()) + b"\n" for line in rest.split(b"\n")[:-2] if line.split()
        )
        return head + b"\n" + lines + b"sha256 " + hashlib.sha256(lines).hexdigest().encode()
    if suffix == "psb":
        sealed = (SAVED / "version1.psb").read_bytes()[:16] + zlib.compress(data)
        return sealed + hashlib.sha256(sealed).digest()
    return data


PATCHES = [
    b"",
    b"0",
    b"1",
    b"-1",
    b"7",
    b"9" * 25,
    b"0.5",
    b"null",
    b"[]",
    b"{}",
    b'"',
    b'"M"',
    b",",
    b"\n",
    b" ",
    b"\xff",
    b"sin",
    b"nan",
]


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=3 * settings().max_examples)
@given(random=st.randoms(use_true_random=False), edits=st.integers(1, 3))
def test_malformed_files_give_only_our_own_errors(folder, suffix, random, edits):
    data = (SAVED / f"version1.{suffix}").read_bytes()
    data = zlib.decompress(data[16:-32]) if suffix == "psb" else data
    for _ in range(edits):
        place, patch = random.randrange(len(data)), random.choice(PATCHES)
        length = len(patch) if suffix == "psb" else random.choice([0, 1, 1, 2, 5])
        data = data[:place] + patch + data[place + length :]
    (path := folder / "malformed").write_bytes(resealed(data, suffix))
    try:
        loaded = ps.load(path)
    except ps.PoissonError as error:
        assert "malformed" in str(error)
    else:
        assert str(loaded)


def with_semicolons(text):
    head, first, *rest = text.splitlines()
    cells, _, details = first.partition(',"')
    rows = [row.replace(",", ";").replace(".", ",") for row in (cells, *rest)]
    return "\n".join(["sep=;", head.replace(",", ";"), f'{rows[0]};"{details}', *rows[1:]]).encode()


def with_capital_header(text):
    head, _, rest = text.partition("\n")
    return f"{head.upper()}\n{rest}".encode()


AS_SAVED = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "CRLF and blanks": lambda text: text.replace("\n", "  \r\n\r\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "title in a code page": lambda text: f"Théorie, coefficients à 5°\n\n{text}".encode("cp1252"),
    "capital header": with_capital_header,
    "semicolons": with_semicolons,
}


@pytest.mark.parametrize(
    ("suffix", "way"),
    [
        (suffix, way)
        for suffix, count in (("json", 5), ("pst", 7), ("csv", 8))
        for way in list(AS_SAVED)[:count]
    ],
)
def test_files_as_people_save_them(tmp_path, suffix, way):
    SMALL.save(path := tmp_path / f"series.{suffix}")
    path.write_bytes(AS_SAVED[way](path.read_text()))
    assert ps.load(path) == SMALL


def test_tables_from_elsewhere(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "Coefficient\tPower of e\tFunction\tmultiple of M\n1/2\t2\tSIN\t3\n-4\t\t\t\n"
    )
    assert ps.load(path) == e**2 * ps.sin(3 * M) / 2 - 4
    path.write_text("e;M;function;coefficient\n1;2;cos;0,25\n")
    assert ps.load(path, variables="e", angles="M") == 0.25 * e * ps.cos(2 * M)
    path.write_text(",coefficient,power of A,power of a\n0,3,1,2\n")
    assert ps.load(path, variables="a") == 3 * ps.variables("A") * a**2
    path.write_text('[{"coefficient": 2, "power of e": "1/2", "divisor": "e + a"}]')
    assert ps.load(path) == 2 * ps.sqrt(e) * ps.reciprocal(e + a)


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    ps.save({"=1+1": e, "'x": a}, path := tmp_path / "table.csv")
    assert [line.split(",")[0] for line in path.read_text().splitlines()[1:]] == ["'=1+1", "''x"]
    assert ps.load(path) == {"=1+1": e, "'x": a}


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "empty"),
        (b"1 + e", "parse"),
        (pickle.dumps(e), "not text"),
        (gzip.compress(b"coefficient\n1\n")[:-5], "gzip"),
        (b"poisson-series format 2\n", "version 2.*upgrade"),
        (b"n,power,coefficient\n1,2,3\n", "'n' is not understood"),
        (b"COEFFICIENT,POWER OF E\n1,2\n", "may be e or E"),
        (b"coefficient,power of e\n\n1,2\n01-Feb,3\n", "line 4"),
        (b"coefficient,power of e\n1,5,2\n", "3 cells"),
        (b'coefficient,power of e\n"1,234",2\n', "thousands"),
        (b"coefficient,multiple of M\n1,2\n", "'function'"),
        (b"coefficient,details\n1,\n", "restore that row"),
        (b"coefficient,details\n1,{\n", "cut or altered"),
        (b"coefficient,power of e,details\n", "no rows"),
        (b"coefficient,power of e,\n1,5,2\n", "no heading"),
        (b"coefficient;power of e\n1.234;1\n0,5;2\n", "1.234 may part thousands"),
        (b"coefficient\tpower of e\n1,234\t1\n0.5\t2\n", "1,234 may part thousands"),
        (b'[{"coefficient": NaN}]', "'NaN' is not a number"),
        (b'[{"coefficient": 1, "power of e": false}]', "neither a number nor text"),
        (b"[" * 100_000 + b"]", "no saved series"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_files(tmp_path, contents, message):
    (path := tmp_path / "file").write_bytes(contents)
    with pytest.raises(ps.PoissonError, match=message):
        ps.load(path)


def test_an_exact_table_that_a_spreadsheet_rounded_is_refused(tmp_path):
    (123456789012345678 * e).save(path := tmp_path / "table.csv")
    path.write_text(path.read_text().replace("123456789012345678", "1.23457E+17"))
    with pytest.raises(ps.PoissonError, match="rounded"):
        ps.load(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_saved_can_be_loaded(tmp_path, suffix):
    (long := 10**1_000_001 * e).save(path := tmp_path / f"series.{suffix}")
    assert ps.load(path) == long
    nested = e
    for depth in range(51):
        deepest, nested = nested, ps.dependent(f"u{depth}", "exp", nested)
    deepest.save(path)
    for f, message in ((nested, "over 50 deep"), (e.with_precision(5 * 10**6), "at most 4000000")):
        with pytest.raises(ps.PoissonError, match=message):
            f.save(path)
    assert ps.load(path) == deepest


def test_a_failed_save_loses_nothing(tmp_path):
    SMALL.save(path := tmp_path / "series.pst")
    for bad in ({"f": e, "g": "text"}, {"two\nlines": e}):
        with pytest.raises(ps.PoissonError):
            ps.save(bad, path)
    assert ps.load(path) == SMALL and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("path", [5, None, "a\0"])
def test_what_is_no_path_is_not_written(path):
    with pytest.raises(ps.PoissonError, match="path of a file"), replacing(path):
        pass
