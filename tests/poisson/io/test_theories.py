import math
import os
import pickle
import re
from pathlib import Path

import erfa
import numpy as np
import pytest
from support.published_data import published

import kepler_processor as kp
import poisson as ps
from poisson.internal.files import read_any

DATES = 2451545.0 + np.linspace(-50, 50, 101) * 365.25
EARTH, JUPITER = (1.75347045953, 6283.0758499914), (0.59954649739, 529.6909650946)
# Coordinate, power of T, multipliers of the Earth and Jupiter, A, B, and turns of precession.
INVENTED_TERMS = [
    (1, 0, 1, 0, 1.25, 0.5, 1),
    (1, 0, 12, -15, 0.003, 2.0, -1),
    (1, 1, 0, 0, 0.02, 0.0, 0),
    (3, 0, 1, -14, 1e-5, 4.0, 1),
]


def invented_vsop87(version):
    """Return a file in the published layout, and the sums of its A cos(B + CT) at the dates."""
    lines, sums, T = [], {1: 0, 3: 0}, (DATES - 2451545) / 365250
    for key in dict.fromkeys(term[:2] for term in INVENTED_TERMS):
        terms = [term[2:] for term in INVENTED_TERMS if term[:2] == key]
        lines.append(
            f" VSOP87 VERSION {' ABCDE'[version]}{version}    VULCAN    VARIABLE {key[0]} (XYZ)    "
            f"   *T**{key[1]}{len(terms):7} {'TERMS' if terms[1:] else 'TERM '}    INVENTED"
        )
        for rank, (j, k, A, B, turns) in enumerate(terms, start=1):
            start, rate = (j * x + k * y for x, y in zip(EARTH, JUPITER, strict=True))
            C = rate + turns * 0.2438174835 * (version == 3)
            S, K = -A * math.sin(B - start), A * math.cos(B - start)
            multipliers = "".join(f"{n:3}" for n in (0, 0, j, 0, k, *[0] * 7))
            phase = B if C >= 0 else math.tau - B
            lines.append(
                f" {version}3{key[0]}{key[1]}{rank:5}{multipliers}"
                f"{S:15.11f}{K:18.11f}{A:18.11f}{phase:14.11f}{abs(C):20.11f} "
            )
            sums[key[0]] += T ** key[1] * A * np.cos(B + C * T)
    return "\n".join(lines) + "\n", sums


@pytest.mark.parametrize(
    ("version", "names"), list(enumerate(["ak", "xz", "lr", "xz", "lr", "xz"]))
)
def test_every_version_of_vsop87(tmp_path, version, names):
    text, sums = invented_vsop87(version)
    for data in (
        text.encode(),
        f"Théorie\n\n{text.lower()}\n".replace("\n", "\r\n").encode("cp1252"),
        text.encode("utf-16"),
    ):
        (path := tmp_path / "theory").write_bytes(data)
        values = ps.read_vsop87(path).evaluate(DATES)
        assert "".join(values) == names
        assert np.array(list(values.values())) == pytest.approx(
            np.array(list(sums.values())), abs=1e-10
        )


INVENTED_TABLE = """Table 9.9: An invented X coordinate

Polynomial part (unit milliarcsecond)

 - 2. + 30.5 t - 0.25 t^2

Non-polynomial part (unit microarcsecond)
  Sum_i[A_i * sin(ARG) + B_i * cos(ARG)]
---------
    i    A_i    B_i    l    l'   F    D   Om L_Me L_Ve  L_E L_Ma  L_J L_Sa  L_U L_Ne  p_A
---------
j = 0  Number of terms = 2
    1  -700.50   3.25    0    0    0    0    1    0    0    0    0    0    0    0    0    0
    2    11.00   0.00    1   -2    3   -4    0    5   -6    7   -8    9  -10   11  -12   13

 j = 2  Number  of terms = 1
    3     0.00  40.00    0    1    0    0    0    0    0    0    0    0    0    0    0    0
"""


def test_a_table_in_the_layout_of_the_iers(tmp_path):
    t = (DATES - 2451545) / 36525
    names = ["l", "lp", "f", "d", "om", "me", "ve", "e", "ma", "ju", "sa", "ur", "ne", "pa"]
    angles = np.array([getattr(erfa, f"fa{name}03")(t) for name in names])
    expected = (
        1000 * (-2 + 30.5 * t - 0.25 * t**2) - 700.5 * np.sin(angles[4]) + 3.25 * np.cos(angles[4])
    )
    expected += 11 * np.sin(
        [1, -2, 3, -4, 0, 5, -6, 7, -8, 9, -10, 11, -12, 13] @ angles
    ) + 40 * t**2 * np.cos(angles[1])
    spreadsheet = re.sub(
        r"(?m)^ +\d+ .*", lambda row: ";".join(row[0].replace(".", ",").split()), INVENTED_TABLE
    )
    padded, from_the_web = spreadsheet.replace("\n", ";;\n"), INVENTED_TABLE.replace(" ", "\xa0")
    for text in (INVENTED_TABLE, INVENTED_TABLE.upper(), spreadsheet, padded, from_the_web):
        (path := tmp_path / "table").write_bytes(text.encode())
        assert ps.read_iers(path).evaluate(DATES)["X"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Expression for the Y coordinate of the CIP", "Y"),
        ("My copy\n\nExpression for the quantity\ns(t)+XY/2", "s_plus_XY_2"),
        ("Table 9.9: Invented nutation in \nobliquity", "deps"),
        ("Something else", "value"),
    ],
)
def test_the_title_of_a_table_names_its_series(tmp_path, title, name):
    text = INVENTED_TABLE.replace("Table 9.9: An invented X coordinate", title)
    (path := tmp_path / "table").write_text(text)
    assert list(ps.read_iers(path)) == [name]


@pytest.mark.parametrize("read", [ps.read_iers, read_any])
@pytest.mark.parametrize("file", [None, "iers/2003/tab5.3b.txt"])
def test_a_table_in_another_layout_is_told_which_are_read(tmp_path, read, file):
    rows = "".join(f"{n} 0 -2 1 6.85 0.0003\n" for n in range(4))
    (path := tmp_path / "table").write_text(f"Invented nutation\n\nTerm L F D Period In\n{rows}")
    with pytest.raises(ps.PoissonError, match=r"tables 5.2 and 5.3 of the IERS .*2010.* 2003"):
        read(published(file) if file else path)


def test_terms_under_a_damaged_first_header_are_not_taken_for_a_title(tmp_path):
    for read, text in (
        (ps.read_vsop87, invented_vsop87(1)[0][3:]),
        (ps.read_iers, INVENTED_TABLE.replace("j = 0", "j 0")),
    ):
        (path := tmp_path / "file").write_text(text)
        with pytest.raises(ps.PoissonError, match="this term has no header"):
            read(path)


@pytest.mark.parametrize(
    ("read", "old", "new", "message"),
    [
        (ps.read_vsop87, "      2 TERMS", "      3 TERMS", "states 3 terms, but 2"),
        (ps.read_vsop87, " 12  0-15", " 12  0-16", "line 3.*frequency"),
        (ps.read_vsop87, " 12  0-15", " 12-15", "line 3: expected a term"),
        (ps.read_vsop87, " 1330", " 1320", "another version, coordinate"),
        (ps.read_vsop87, "VSOP87", "ELP", "no header"),
        (ps.read_iers, "terms = 1", "terms = 2", "states 2 terms, but 1"),
        (ps.read_iers, "F    D", "D    F", "columns should be"),
        (ps.read_iers, "A_i    B_i", "B_i    A_i", "sine should come before"),
        (ps.read_iers, "30.5 t", "30.5 u", "no polynomial"),
        (ps.read_iers, "3.25", "3.2x", "line 13"),
        (ps.read_iers, "j = 2", "j = 0", "repeats"),
    ],
)
def test_damaged_files(tmp_path, read, old, new, message):
    text = INVENTED_TABLE if read is ps.read_iers else invented_vsop87(1)[0]
    (path := tmp_path / "file").write_text(text.replace(old, new))
    with pytest.raises(ps.PoissonError, match=message):
        read(path)


def vsop87_files():
    folder = Path(os.environ.get("POISSON_DATA", "data"), "vsop87")
    found = [x.name for x in folder.glob("VSOP87*") if x.suffix.lower() not in (".chk", ".txt")]
    return sorted(found) or ["VSOP87A.ear"]


@pytest.mark.parametrize("file", vsop87_files())
def test_the_check_values_of_vsop87(file):
    theory = ps.read_vsop87(published(f"vsop87/{file}"))
    version, body = theory.title.split()
    title = rf"{version} +{'EARTH-MOON' if file.endswith('.emb') else body}"
    rates = {
        f"{name}'": f.time_derivative(theory.frequencies, time=theory.time) / theory.days_per_unit
        for name, f in theory.items()
    }
    checks = re.findall(
        rf"{title}\s+JD(\S+).*\n(.*\n.*)", published("vsop87/vsop87.chk").read_text()
    )
    assert len(checks) == 10
    for date, lines in checks:
        expected = re.findall(r"(\w'?)\s+(-?\d*\.\d+)", lines)
        assert len(expected) == 6
        for name, value in expected:
            ours = {**theory, **rates}[name].evaluate(theory.arguments(float(date)))
            assert (ours % math.tau if name == "l" else ours) == pytest.approx(
                float(value), abs=1e-9
            )


def check_values(version, body):
    """Return the dates of the published check values, and the coordinates and rates at each."""
    text = published("vsop87/vsop87.chk").read_text()
    dates, lines = zip(*re.findall(rf"{version} +{body}\s+JD(\S+).*\n(.*\n.*)", text), strict=True)
    table = np.array([re.findall(r"-?\d*\.\d+", x) for x in lines], float)
    return np.array(dates, float), table[:, :3], table[:, 3:]


# Each version is a separate fit, cut at its own amplitude, and they agree only to that precision.
@pytest.mark.parametrize(
    ("file", "version", "body", "position_error", "velocity_error"),
    [
        ("VSOP87A.ear", "VSOP87A", "EARTH", 1e-9, 1e-10),
        ("VSOP87C.nep", "VSOP87C", "NEPTUNE", 1e-9, 1e-10),
        ("VSOP87E.sun", "VSOP87E", "SUN", 1e-9, 1e-10),
        ("VSOP87B.ear", "VSOP87A", "EARTH", 3e-7, 1e-8),
        ("VSOP87D.ura", "VSOP87C", "URANUS", 1e-4, 1e-7),
        ("VSOP87.mar", "VSOP87A", "MARS", 1e-6, 1e-8),
        ("VSOP87.jup", "VSOP87A", "JUPITER", 1e-5, 3e-8),
    ],
)
def test_states_meet_the_rectangular_check_values(
    file, version, body, position_error, velocity_error
):
    dates, positions, velocities = check_values(version, body)
    ours = ps.read_vsop87(published(f"vsop87/{file}")).states(dates)
    assert ours[0] == pytest.approx(positions, abs=position_error, rel=0)
    assert ours[1] == pytest.approx(velocities, abs=velocity_error, rel=0)


@pytest.mark.parametrize(("file", "body"), [("VSOP87B.ear", "EARTH"), ("VSOP87D.ura", "URANUS")])
def test_states_meet_the_spherical_check_values(file, body):
    dates, coordinates, rates = check_values(file[:7], body)
    expected = erfa.s2pv(*coordinates.T, *rates.T)
    positions, velocities = ps.read_vsop87(published(f"vsop87/{file}")).states(dates)
    assert positions == pytest.approx(expected["p"], abs=1e-8, rel=0)
    assert velocities == pytest.approx(expected["v"], abs=3e-9, rel=0)


def invented_motion(tmp_path, version, coordinates):
    """Read a file in which each coordinate is c + rate T + A cos(lambda3), given (c, rate, A)."""
    lines = []
    for index, (constant, rate, amplitude) in enumerate(coordinates, start=1):
        for power, terms in enumerate([[(0, constant), (1, amplitude)], [(0, rate)]]):
            lines.append(
                f" VSOP87 VERSION {' ABCDE'[version]}{version} VULCAN VARIABLE {index} (XYZ) "
                f"*T**{power} {len(terms)} TERMS"
            )
            for j, A in terms:
                numbers = " ".join(f"{x:.11f}" for x in (0, A, A, j * EARTH[0], j * EARTH[1]))
                lines.append(f" {version}3{index}{power} 1 0 0 {j}{' 0' * 9} {numbers}")
    (path := tmp_path / "theory").write_text("\n".join(lines))
    return ps.read_vsop87(path)


def elements(e):
    k, h = (-0.6 * e, 0.01, 1e-4), (0.8 * e, -0.01, 1e-4)
    return [(2, 0.1, 0.01), (1, 900, 0.1), k, h, (0.3, 1, 0.02), (-0.4, 0.5, 0.03)]


COORDINATES = [(1, 900, 0.1), (0.3, 2, 0.4), (2, 1, 0.5)]


@pytest.mark.parametrize(
    ("version", "coordinates"),
    [(0, elements(0)), (0, elements(0.7)), *((j, COORDINATES) for j in range(1, 6))],
)
def test_velocities_are_the_derivatives_of_positions_by_days(tmp_path, version, coordinates):
    theory, step = invented_motion(tmp_path, version, coordinates), 2.0**-6
    after, before = theory.states(DATES + step)[0], theory.states(DATES - step)[0]
    assert theory.states(DATES)[1] == pytest.approx((after - before) / (2 * step), abs=1e-8)


@pytest.mark.parametrize("e", [0, 0.2, 0.998])
def test_positions_from_elliptic_elements(tmp_path, e):
    theory = invented_motion(tmp_path, 0, elements(e))
    a, l, k, h, q, p = theory.evaluate(DATES).values()
    varpi, node, i = np.arctan2(h, k), np.arctan2(p, q), 2 * np.arcsin(np.hypot(q, p))
    expected = kp.state_from_elements(
        kp.Elements(a, np.hypot(k, h), i, node, varpi - node, l - varpi)
    )
    assert theory.states(DATES)[0] == pytest.approx(expected[0], abs=1e-10)


@pytest.mark.parametrize("dates", [2451545, [2451545.0], [], np.full((2, 4), 2451545.0)])
@pytest.mark.parametrize(("version", "constants"), [(0, [2, 0, 0, 0, 0, 0]), (2, [0, 0, 2])])
def test_states_have_the_shape_of_the_dates(tmp_path, version, constants, dates):
    theory = invented_motion(tmp_path, version, [(c, 0, 0) for c in constants])
    positions, velocities = pickle.loads(pickle.dumps(theory)).states(dates)
    assert positions.shape == velocities.shape == (*np.shape(dates), 3)
    assert np.allclose(positions, [2, 0, 0]) and np.allclose(velocities, 0)


def test_states_are_refused_where_there_is_no_motion(tmp_path):
    (path := tmp_path / "table").write_text(INVENTED_TABLE)
    for theory, date, message in (
        (ps.read_iers(path), 2451545, r"not the motion of a body.*evaluate\(\)"),
        (invented_motion(tmp_path, 1, COORDINATES[:2]), 2451545, "lacks z"),
        (invented_motion(tmp_path, 0, elements(0.7)), 1e7, "not those of an ellipse"),
        (invented_motion(tmp_path, 1, COORDINATES), math.nan, "finite number"),
    ):
        with pytest.raises(ps.PoissonError, match=message):
            theory.states(date)


def test_a_theory_is_saved_exported_and_shown(tmp_path):
    theory = invented_motion(tmp_path, 1, COORDINATES)
    ps.save(theory.collection(), tmp_path / "theory.pst")
    assert ps.load(tmp_path / "theory.pst") == dict(theory)
    exec(ps.to_code(theory.collection(), "numpy"), code := {})
    point = theory.arguments(DATES)
    positions = code["series"](T=point["T"], lambda3=point["lambda3"])
    assert pytest.approx(theory.states(DATES)[0]) == positions.T
    assert f"z &= {theory['z'].latex()}" in theory._repr_latex_()
    theory.collection().clear()
    assert len(theory) == 3


@pytest.mark.parametrize(
    ("file", "name", "expected", "bound"),
    [
        ("tab5.3a", "dpsi", erfa.nut06a(DATES, 0)[0], 3),
        ("tab5.3b", "deps", erfa.nut06a(DATES, 0)[1], 1),
        ("tab5.2a", "X", erfa.xy06(DATES, 0)[0], 0.01),
        # ERFA has this X from the matrix of precession and nutation, and not from the series.
        ("2003/tab5.2a", "X", erfa.xys00a(DATES, 0)[0], 5),
    ],
    ids=["longitude", "obliquity", "pole", "pole of 2003"],
)
def test_the_tables_of_the_iers_meet_erfa(file, name, expected, bound):
    ours = ps.read_iers(published(f"iers/{file}.txt")).evaluate(DATES)[name]
    assert ours == pytest.approx(np.degrees(expected) * 3600e6, abs=bound, rel=0)
