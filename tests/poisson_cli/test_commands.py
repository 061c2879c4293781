import cmath
import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from importlib import metadata
from pathlib import Path

import pytest
from support import newcomb_recurrence
from support.typesetting import typeset

import kepler_processor as kp

COMMAND = [sys.executable, "-m", "poisson_cli"]
HANSEN = "hansen --n -3 --m 2 --order 4"


def test_text(run):
    assert run(f"{HANSEN} --k 2") == "X(n=-3, m=2, k=2) = 1 - 5*e^2/2 + 13*e^4/16 + O(e^5)\n"
    assert len(run(HANSEN).splitlines()) == 9
    assert run("expand centre --order 1") == "f - M = 2*e*sin(M) + O(e^2)\n"
    assert run("expand radius --order 1") == "r/a = 1 - e*cos(M) + O(e^2)\n"


def test_hansen_as_csv_and_json(run):
    line = "hansen --n -3..-2 --m 0,2 --k -1..4 --order 9"
    header, *rows = csv.reader(run(f"{line} --format csv").splitlines())
    assert header == ["n", "m", "k", "power", "coefficient"]
    assert rows == [
        [str(x) for x in (n, m, k, power, value)]
        for n in (-3, -2)
        for m in (0, 2)
        for k in range(-1, 5)
        for power, value in newcomb_recurrence.hansen(n, m, k, 9).items()
    ]
    table = json.loads(run(f"{line} --format json"))
    assert table["order"] == 9
    assert [[str(row[column]) for column in header] for row in table["rows"]] == rows


def test_newcomb(run):
    rows = list(
        csv.DictReader(run("newcomb --n -4..4 --m 0..4 --order 8 --format csv").splitlines())
    )
    assert len(rows) == 9 * 5 * 45
    for row in rows:
        indices = (int(row[column]) for column in ("n", "m", "rho", "sigma"))
        assert Fraction(row["coefficient"]) == newcomb_recurrence.newcomb(*indices)


def rows_of(run, line):
    return json.loads(run(f"{line} --format json"))["rows"]


def test_tables_of_numbers(run):
    assert rows_of(run, "hansen --n -3 --m 0 --k 0 --e 0.6") == [
        {"n": -3, "m": 0, "k": 0, "e": 0.6, "value": pytest.approx(0.8**-3)}
    ]
    (row,) = rows_of(run, "kaula --l 2 --m 0 --p 1 --inclination 90deg")
    assert (row["inclination"], row["value"]) == pytest.approx((math.pi / 2, 1 / 4))
    assert rows_of(run, "kaula --l 2 --p 1 --q 0 --e 3/5")[0]["value"] == pytest.approx(0.8**-3)
    assert run("laplace --s -1 --j 0 --alpha 0.5 --derivative 0,1 --format csv") == (
        "s,j,derivative,alpha,value\n-1,0,0,0.5,2.5\n-1,0,1,0.5,2.0\n"
    )


def test_tables_of_disturbing_functions(run):
    family = "disturbing --argument 1-j,j,-1,0,0,0 --order 1"
    assert (
        run(family) == "[e1*cos((1 - j)*lam1 + j*lam2 - varpi1)] = -alpha*b_1o2_j'/2 - b_1o2_j*j\n"
    )
    assert run(f"{family} --format csv").endswith("1 - j,j,-1,0,0,0,1,0,0,0,0,1/2,j,0,1,-1\n")
    rows = rows_of(
        run, f"disturbing --resonance 2:1 --order 1 --indirect inner --alpha {2 ** (-2 / 3)}"
    )
    assert [row["coefficient"] for row in rows] == pytest.approx([-1.19049369785, 0.428389834144])
    assert "\n2,2,C,0,0,4,cos,2,2,2,-2,3\n" in run("geopotential --l 2 --order 0 --format csv")


def test_tables_of_polynomials(run):
    assert run("kaula --l 1..2 --m 2 --p 0") == "F(l=2, m=2, p=0) = 3*c^4\n"
    assert run("kaula --l 2 --p 0 --q 1 --order 1") == "G(l=2, p=0, q=1) = 7*e/2 + O(e^2)\n"
    assert run("laplace --s 3/2 --j 1 --order 1").endswith("= 3*alpha + O(alpha^2)\n")
    assert "g,4,1,1,0,6\n" in run("fg --order 4 --format csv")


@pytest.mark.parametrize(
    "elements", ["keplerian", "keplerian_sine", "delaunay", "laplace", "equinoctial", "poincare"]
)
def test_the_rows_of_the_coordinates_add_up_to_their_series(run, elements):
    orbit = kp.Orbit(elements=elements)
    point = {name: 0.1 * n for n, name in enumerate(orbit.variables, start=1)}
    total = 0
    rows = rows_of(run, f"expand coordinates --order 3 --elements {elements} --velocity")
    for row in (row for row in rows if row["series"] == "vy/(n*a)"):
        names = list(row)[1:-1]
        powers, angles = names[: names.index("function")], names[names.index("function") + 1 :]
        angle = sum(row[name] * point[name] for name in angles)
        wave = getattr(cmath, row["function"])(angle * (1j if row["function"] == "exp" else 1))
        top, _, bottom = row["coefficient"].partition("/")
        size = math.prod(point[name] ** Fraction(row[name]) for name in powers)
        total += complex(top) / int(bottom or 1) * size * wave
    series = orbit.velocities(3)[1]
    values = {x: point[x.name] for x in series.to_sympy().free_symbols}
    assert total == pytest.approx(complex(series.to_sympy().subs(values)))


@pytest.mark.parametrize(
    ("suffix", "form"), [("txt", "text"), ("tex", "latex"), ("CSV", "csv"), ("json", "json")]
)
def test_the_suffix_picks_the_format(run, tmp_path, suffix, form):
    assert run(f"{HANSEN} -o table.{suffix}") == ""
    assert (tmp_path / f"table.{suffix}").read_text() == run(f"{HANSEN} --format {form}")


@pytest.mark.parametrize(
    "line",
    [
        "hansen --n -10,-3,10 --m 0,2,10 --order 20",
        "hansen --n -3 --m 2 --order 80 --k 30..36",
        "newcomb --n -4..4 --m 0..4 --order 8",
        "expand centre --order 40",
        "hansen --n -30,3 --m 0..9 --e 1e-9,0.9",
        "kaula --l 2..9 --normalised",
        "kaula --l 2..5 --q -3..3 --order 12",
        "laplace --s 1/2,3/2 --j 0..9 --derivative 0..2 --order 30",
        "fg --order 16",
        "disturbing --resonance 3:1 --order 4 --indirect heliocentric",
        "geopotential --l 2..4 --order 2",
        "expand coordinates --order 6 --elements laplace",
        "expand coordinates --order 5 --elements poincare --velocity --power -2",
        "expand radius --n -2..1 --m -1..1 --anomaly eccentric --order 9",
    ],
)
def test_latex_fits_its_pages(run, tmp_path, line):
    log = typeset(run(f"{line} --standalone"), tmp_path)
    assert re.search(r"\(\d+ pages", log)


def test_the_heading_of_a_kaula_table_defines_its_symbols(run):
    heading = run("kaula --l 2 --normalised --format latex").splitlines()[0]
    assert all(x in heading for x in (r"\bar P", r"\bar F", r"\psi =", r"s = \sin(i/2)"))


def test_a_fragment_fits_a_narrow_column(run, tmp_path):
    fragment = run("hansen --n -3 --m 2 --order 20 --format latex")
    typeset(
        f"\\documentclass[twocolumn]{{article}}\\begin{{document}}\n{fragment}\\end{{document}}",
        tmp_path,
    )


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("hansen --n 1 --m 1 --order -1", 1, "order must not be negative"),
        ("newcomb --n 1 --m 1 --order -1", 1, "order must not be negative"),
        ("hansen --n 1.5 --m 1 --order 2", 2, "--n"),
        (f"{HANSEN} --k 4..0", 2, "write 0..4"),
        (f"{HANSEN} --k 0..99999999999", 2, "million"),
        ("hansen --n 1 --order 2", 2, "--m"),
        (f"{HANSEN} --format xml", 2, "xml"),
        (f"{HANSEN} -o table.pdf", 2, "suffix .pdf"),
        (f"{HANSEN} --format csv --standalone", 2, "LaTeX"),
        (f"{HANSEN} -o missing/table.csv", 1, "cannot write missing/table.csv"),
        (f"{HANSEN} -o .", 1, "cannot write"),
        ("hansen --n 1 --m 1", 2, "either --order"),
        (f"{HANSEN} --e 0.5", 2, "either --order"),
        ("hansen --n 1 --m 1 --e 1", 1, "below 1"),
        ("hansen --n 1 --m 1 --e nan", 1, "finite"),
        ("hansen --n 1 --m 1 --e half", 2, "--e"),
        ("kaula --l 2 --m 3", 1, "from 0 to l = 2"),
        ("kaula --l -1", 1, "must not be negative"),
        ("kaula --l 2 --order 3", 2, "--q"),
        ("kaula --l 2 --q 0 --order 3 --m 1", 2, "--m"),
        ("kaula --l 2 --inclination 3grad", 2, "63.4deg"),
        ("laplace --s 1/2 --j 0 --alpha 1.2", 1, "alpha must be"),
        ("laplace --s 1/0 --j 0 --order 2", 2, "--s"),
        ("laplace --s 1e5000 --j 0 --alpha 0.5", 2, "--s"),
        ("laplace --s 1/2 --j 1 --alpha 0.5 --derivative 2000", 1, "range of floats"),
        (f"hansen --n 1 --m 1 --order {10**20}", 1, "below 2^62"),
        ("fg --order -1", 1, "must not be negative"),
        ("expand coordinates --order 1 --elements polar", 2, "polar"),
        ("disturbing --order 2", 2, "one of --argument"),
        ("disturbing --order 2 --argument -1,2,0,0,0,0", 1, "first rule"),
        ("disturbing --order 0 --argument -1,2,-1,0,0,0", 1, "rule of degrees"),
        ("disturbing --order 2 --resonance 2/1", 2, "5:2"),
        ("geopotential --l 2 --m 3 --order 1", 1, "from 0 to l"),
        ("expand nothing", 2, "nothing"),
    ],
)
def test_bad_input_gives_one_line(run, tmp_path, line, status, message):
    error = run(line, status)
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("trouble", "status"), [(KeyboardInterrupt, 130), (MemoryError, 1)])
def test_a_file_is_replaced_only_by_a_complete_one(run, tmp_path, monkeypatch, trouble, status):
    (target := tmp_path / "table.csv").write_text("earlier work")
    target.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(target)
    line, table = "hansen --n 1..2 --m 0 --order 3 -o link.csv", kp.hansen

    def fails_midway(n, m, k, order):
        if n == 2:
            raise trouble
        return table(n, m, k, order)

    with monkeypatch.context() as patch:
        patch.setattr(kp, "hansen", fails_midway)
        run(line, status)
    assert target.read_text() == "earlier work"
    run(line)
    assert target.read_text().startswith("n,m,k") and target.stat().st_mode & 0o777 == 0o640
    assert link.is_symlink() and len(list(tmp_path.iterdir())) == 2


def test_every_example_in_the_help_runs(run, monkeypatch):
    examples, pending = set(), [""]
    while pending:
        command = pending.pop()
        page = re.sub(r"\x1b\[[0-9;]*m", "", run(f"{command} --help"))
        found = re.findall(r"^\s*poisson (.*\S)\s*$", page, re.MULTILINE)
        assert found, f"poisson {command} shows no example"
        examples.update(found)
        listed = page.partition("Commands")[2].partition("Examples")[0]
        pending += [
            f"{command} {name}" for name in re.findall(r"^[│|] (\w+) ", listed, re.MULTILINE)
        ]
    assert len(examples) > 6
    for name in ("pendulum", "jupiter_saturn", "earth_satellite", "resonant_pair"):
        shutil.copy(Path(__file__).parents[2] / "examples" / f"{name}.toml", ".")
    Path("field.gfc").write_text(
        "product_type gravity_field\nmodelname small\nearth_gravity_constant 3.986e14\n"
        "radius 6378136.3\nmax_degree 3\nerrors no\nend_of_head\n"
        + "".join(
            f"gfc {l} {m} {1e-5**l + (l > 1) * 1e-5} 0\n"
            for l in range(4)
            for m in range(l + 1)
            if l != 1
        )
    )
    for example in sorted(examples, key=lambda line: ".toml" not in line):
        run(example)


def test_help_and_version_import_neither_sympy_nor_scipy():
    for option, answer in (("--help", "hansen"), ("--version", metadata.version("poisson-series"))):
        command = [sys.executable, "-X", "importtime", "-m", "poisson_cli", option]
        result = subprocess.run(command, capture_output=True, text=True, check=True)
        assert answer in result.stdout
        assert not re.search(r"\| +(sympy|scipy)\b", result.stderr)


def test_a_closed_pipe_is_no_traceback():
    line = "hansen --n -5..5 --m 0..3 --order 20"
    with subprocess.Popen(
        [*COMMAND, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_long_work_shows_progress_on_a_terminal(tmp_path):
    script = (
        "import time, kepler_processor as kp, poisson_cli; table = kp.hansen; "
        "kp.hansen = lambda *a: time.sleep(0.1) or table(*a); "
        "poisson_cli.main('hansen --n 1..3 --m 0 --order 2'.split())"
    )
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    output = subprocess.check_output(
        [sys.executable, "-c", script], stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    assert b"Hansen coefficients" in shown and b"Hansen" not in output
